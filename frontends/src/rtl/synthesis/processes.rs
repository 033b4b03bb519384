//! Running each process, and noting what it drives.

use flipsieve_diagnostics::{Diagnostic, Result, Span};
use flipsieve_netlist::{Clock, Edge, Net};
use foldhash::{HashMap, HashSet};

use super::arrays::Write;
use super::declare::{Class, Drive};
use super::flow::{Assigned, Changes};
use super::gates::known;
use super::selects::Selected;
use super::strengths::{Strength, strengths};
use super::tautology::Effort;
use super::{Step, Stop, Synthesis, Word, unmodelled};
use crate::rtl::tree::Tree;

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum Timing {
    /// A variable's initial value, or an `initial` block.
    Initial,
    #[default]
    Continuous,
    Clocked,
}

/// An edge that a clocked process waits for.
pub struct Event {
    pub net: Net,
    pub edge: Edge,
    /// The variables' nets that it is computed from.
    leaves: Vec<Net>,
    /// How many events the process had read before this one, if it reads it.
    pub read_order: Option<usize>,
}

impl Event {
    pub fn clock(&self) -> Clock {
        Clock::Net(self.net, self.edge)
    }
}

/// The process that is running.
#[derive(Default)]
pub struct Process {
    pub scope: usize,
    pub span: Span,
    timing: Timing,
    pub events: Vec<Event>,
    /// The subroutines that are running.
    pub calls: Vec<u64>,
    /// The values that placeholders stand for.
    pub handed: Vec<Word>,
    pub is_in_pattern: bool,
    /// Whether it has passed a delay, and whether an `initial` block has then given a bit another value.
    pub has_waited: bool,
    pub changes_later: bool,
    pub rounds: usize,
    /// The keys that are assigned in branches which are ruled out.
    pub ruled_out: HashSet<usize>,
    /// The read port for each memory and address.
    pub reads: HashMap<(usize, Word), usize>,
    pub writes: Vec<Write>,
    /// How it drives a 0 and a 1.
    pub strengths: [Strength; 2],
}

impl Process {
    pub fn is_initial(&self) -> bool {
        self.timing == Timing::Initial
    }

    pub fn is_clocked(&self) -> bool {
        self.timing == Timing::Clocked
    }

    pub fn note_read(&mut self, net: Net) {
        if let Some(at) =
            self.events.iter().position(|event| event.read_order.is_none() && event.leaves.contains(&net))
        {
            self.events[at].read_order =
                Some(self.events.iter().filter(|event| event.read_order.is_some()).count());
        }
    }
}

impl<'a> Synthesis<'a> {
    /// Runs everything. After an error it goes on, to learn all that there is to learn.
    pub(super) fn execute(&mut self) -> Result<()> {
        let mut results = Vec::new();
        for index in 0..self.variables.len() {
            let variable = &self.variables[index];
            let on_port = variable
                .port
                .filter(|port| port["direction"].text() == "Out")
                .and_then(|port| port["initializer"].present());
            let timing = if variable.class == Class::Net { Timing::Continuous } else { Timing::Initial };
            if let Some(initializer) = variable.node["initializer"]
                .present()
                .or(on_port)
                .filter(|_| variable.class != Class::Automatic)
            {
                let (scope, span, valid) = (variable.scope, variable.span, 0..variable.of.width as i64);
                self.next_strengths = strengths(variable.node);
                results.push(self.run(initializer, scope, Some(span), timing, |this| {
                    let value = this.value(initializer).or_else(|stop| match stop {
                        Stop::Unmodelled(what) => Ok(this.refused(&what, valid.end as usize)),
                        error => Err(error),
                    })?;
                    this.write(index, &[Selected { when: Net::ONE, offset: 0, valid }], &value, false);
                    Ok(())
                }));
            }
        }
        for at in 0..self.items.len() {
            let (item, scope) = self.items[at];
            let (body, timing) = (valid(&item["body"]), Timing::Continuous);
            self.next_strengths = strengths(item);
            results.push(match (item.kind(), item["procedureKind"].text()) {
                (_, "Final") => Ok(()),
                (_, "Initial") => self.run(item, scope, None, Timing::Initial, |this| this.statement(body)),
                (_, "AlwaysComb" | "AlwaysLatch") => {
                    self.run(item, scope, None, timing, |this| this.statement(body))
                }
                ("ProceduralBlock", _) => self.run(item, scope, None, timing, |this| this.always(body)),
                ("ContinuousAssign", _) => {
                    self.run(item, scope, None, timing, |this| this.value(&item["assignment"]).map(drop))
                }
                _ => self
                    .run(item, scope, None, timing, |this| this.alias(item["netReferences"].list().iter())),
            });
        }
        for at in 0..self.instances.len() {
            results.push(self.connect(at));
        }
        for array in 0..self.arrays.len() {
            if self.arrays[array].is_written && !self.arrays[array].is_addressed {
                self.make_registers(array);
            }
        }
        results.into_iter().collect()
    }

    fn always(&mut self, body: Tree<'a>) -> Step {
        let timing = &body["timing"];
        let events = match timing.kind() {
            _ if matches!(body.kind(), "ConcurrentAssertion" | "ImmediateAssertion")
                || body.kind() == "Block" && body["body"].kind().ends_with("Assertion") =>
            {
                return Ok(());
            }
            "ImplicitEvent" => &[],
            "SignalEvent" => std::slice::from_ref(timing),
            "EventList" => timing["events"].list(),
            _ => return unmodelled("an `always` block that does not start with `@`"),
        };
        if events.iter().all(|event| event["edge"].text() == "None") {
            let (listed, read) = (symbols(timing), symbols(&body["stmt"]));
            // Synthesis makes logic of it, but a simulator makes a register that stores at each change.
            if !listed.is_empty() && listed.is_disjoint(&read) && self.reads_a_variable(&body["stmt"]) {
                return unmodelled("a sensitivity list that has nothing of what it reads");
            }
            return self.statement(&body["stmt"]);
        }
        let (mut found, mut gate) = (Vec::new(), None);
        for event in events {
            let mut edge = match event["edge"].text() {
                "PosEdge" => Edge::Rising,
                "NegEdge" => Edge::Falling,
                _ => return unmodelled("a block that waits for an edge and for any change"),
            };
            let mut net = known(self.slice(&event["expr"], 0..1)?[0]);
            if let Some(inverse) = self.gates.inverted(net) {
                (net, edge) = (inverse, edge.opposite());
            }
            let mut leaves = Vec::new();
            self.gates.leaves(net, &mut leaves);
            gate = gate.or(event["iff"].present().map(|condition| (condition, found.len())));
            found.push(Event { net, edge, leaves, read_order: None });
        }
        let is_enabled = gate.map_or(Ok(Net::ONE), |(condition, _)| self.truth(condition))?;
        // The other events need no leave of the one with `iff`.
        let others = found.iter().enumerate().filter(|(at, _)| gate.is_some_and(|(_, gated)| gated != *at));
        let others: Vec<(Net, Edge)> = others.map(|(_, event)| (event.net, event.edge)).collect();
        let is_enabled = others.into_iter().fold(is_enabled, |any, (net, edge)| {
            let is_active = if edge == Edge::Rising { net } else { self.gates.not(net) };
            self.gates.or(any, is_active)
        });
        (self.process.events, self.process.timing) = (found, Timing::Clocked);
        self.branch(&[is_enabled], true, &mut |this, arm| {
            if arm == 0 { this.statement(&body["stmt"]) } else { Ok(()) }
        })
    }

    fn reads_a_variable(&self, statement: Tree<'a>) -> bool {
        let mut is_found = false;
        statement.walk(&mut |node| {
            if node.kind() == "Assignment" {
                node["right"].walk(&mut |inner| is_found |= matches!(self.resolve(inner), Some(Ok(_))));
            }
        });
        is_found
    }

    /// Has `run` execute `item` as a process of its own, at `span` or else where it seems to be.
    pub(super) fn run(
        &mut self,
        item: Tree<'a>,
        scope: usize,
        span: Option<Span>,
        timing: Timing,
        run: impl FnOnce(&mut Self) -> Step,
    ) -> Result<()> {
        let span = span.unwrap_or_else(|| self.locate(item, scope));
        let strengths = std::mem::take(&mut self.next_strengths);
        self.process = Process { scope, span, timing, strengths, ..Process::default() };
        self.gates.logic.share_gates_from_here();
        self.gate_spans.push((self.gates.logic.net_count(), span, scope));
        let ran = run(self);
        let mut changes = self.flow.finish();
        changes.retain(|&(key, assigned)| {
            assigned.when != Net::ZERO && !self.is_fresh(self.owners[key / 2] as usize)
        });
        let finished = ran.and_then(|()| match self.process.timing {
            Timing::Clocked => self.clock(&changes),
            _ if self.process.changes_later => unmodelled("a delay between two values of a variable"),
            _ => {
                self.by_slot(&changes).into_iter().for_each(|(slot, assigned, _)| self.hold(slot, assigned));
                Ok(())
            }
        });
        match finished {
            Ok(()) => Ok(()),
            Err(Stop::Error(error)) => Err(error),
            Err(Stop::Unmodelled(what)) => self.give_up(item, &what),
        }
    }

    /// What each slot ends up with, and whether `<=` assigns it.
    pub(super) fn by_slot(&mut self, changes: &Changes) -> Vec<(usize, Assigned, bool)> {
        let last = |keys: &[(usize, Assigned)]| match *keys {
            [(key, first), (_, last)] => {
                (key / 2, self.merge(last.when, first, Assigned::always(last.value)), true)
            }
            _ => (keys[0].0 / 2, keys[0].1, keys[0].0 % 2 == 1),
        };
        changes.chunk_by(|a, b| a.0 / 2 == b.0 / 2).map(last).collect()
    }

    /// Gives a slot what a process with no clock has `assigned`.
    fn hold(&mut self, slot: usize, Assigned { value, when }: Assigned) {
        if self.process.is_initial() {
            self.initial[slot] = self.gates.mux(when, self.initial[slot], value);
        } else if when == Net::ONE || self.gates.is_always(when, Effort::Thorough) {
            self.drive_with_strengths(slot, value);
        } else {
            self.drive(slot, Drive::Latch { data: known(value), open: when });
        }
    }

    pub(super) fn drive(&mut self, slot: usize, new: Drive) {
        let is_register = |drive| match drive {
            Drive::Register(register) => !self.registers[register].is_temporary,
            other => other == Drive::Several { is_register: true },
        };
        self.drives[slot] = match (self.drives[slot], new, self.owner(slot).node["netType"].name()) {
            (Drive::None, ..) => new,
            (Drive::Logic(a), Drive::Logic(b), "wand" | "triand") => {
                Drive::Logic(self.gates.and(known(a), known(b)))
            }
            (Drive::Logic(a), Drive::Logic(b), "wor" | "trior") => {
                Drive::Logic(self.gates.or(known(a), known(b)))
            }
            (Drive::Logic(a), Drive::Logic(b), _) if self.owner(slot).class == Class::Net => {
                self.buses.push(vec![a, b]);
                Drive::Bus(self.buses.len() - 1)
            }
            (Drive::Bus(bus), Drive::Logic(more), _) => return self.buses[bus].push(more),
            (old, ..) => Drive::Several { is_register: is_register(old) || is_register(new) },
        };
    }

    /// The variables that `item` assigns anywhere, each with whether it uses `<=`.
    fn targets(&self, item: Tree<'a>, called: &mut HashSet<u64>, found: &mut Vec<(usize, bool)>) {
        item.walk(&mut |node| {
            let mut left =
                vec![if node["op"].text().ends_with("crement") { &node["operand"] } else { &node["left"] }];
            left.retain(|_| node.kind() == "Assignment" || node.kind() == "UnaryOp");
            while let Some(part) = left.pop() {
                let variable =
                    self.resolve(part).and_then(|found| found.inspect_err(|&inner| left.push(inner)).ok());
                found.extend(variable.map(|variable| (variable, node["isNonBlocking"].is_true())));
                left.extend(part["value"].present().into_iter().chain(part["operands"].list()));
                left.extend(part["streams"].list().iter().map(|stream| &stream["operand"]));
            }
            if let Some(subroutine) = self
                .subroutine(node["subroutine"].link().0)
                .filter(|subroutine| called.insert(subroutine.address()))
            {
                self.targets(subroutine, called, found);
            }
        });
    }

    /// The variables of an instance that `item` assigns.
    fn static_targets(&self, item: Tree<'a>) -> Vec<(usize, bool)> {
        let mut found = Vec::new();
        self.targets(item, &mut HashSet::default(), &mut found);
        found.retain(|&(variable, _)| {
            matches!(self.variables[variable].class, Class::Net | Class::Static)
                && self.variables[variable].of.is_bits()
        });
        found
    }

    /// Where the first variable that `item` assigns seems to be assigned.
    fn locate(&self, item: Tree<'a>, scope: usize) -> Span {
        let targets = self.static_targets(item);
        let own = targets
            .iter()
            .map(|&(variable, _)| &self.variables[variable])
            .find(|variable| variable.scope == scope);
        own.map_or(self.scopes[scope].span, |variable| self.assigned_at(variable))
    }

    /// Refuses a process that has `what`: at once if it has state, and else where what it assigns is needed.
    fn give_up(&mut self, item: Tree<'a>, what: &str) -> std::result::Result<(), Diagnostic> {
        let (mut targets, is_initial) = (self.static_targets(item), self.process.is_initial());
        targets.sort_by_key(|&(variable, is_nonblocking)| (variable, !is_nonblocking));
        targets.dedup_by_key(|&mut (variable, _)| variable);
        let unknown = self.refused(&format!("a block with {what}"), 1)[0];
        for (index, is_nonblocking) in targets {
            let variable = &self.variables[index];
            if variable.array.is_some() || is_nonblocking && !is_initial {
                let message = format!(
                    "the block that assigns {} has {what}, which cannot be modelled",
                    self.about(variable)
                );
                let help = "if only a simulator needs the block, put it under `ifndef SYNTHESIS; else give a synthesized netlist";
                return Err(self.error(self.assigned_at(variable), message, help));
            }
            for slot in variable.slots() {
                if is_initial && self.owner(slot).class != Class::Net {
                    self.initial[slot] = unknown
                } else {
                    self.drive(slot, Drive::Logic(unknown))
                }
            }
        }
        Ok(())
    }
}

/// The addresses of the symbols that `node` names.
fn symbols(node: Tree<'_>) -> HashSet<u64> {
    let mut found = HashSet::default();
    node.walk(&mut |inner| found.extend(inner["symbol"].present().map(|symbol| symbol.link().0)));
    found
}

/// A statement in which slang has found a harmless error is whole all the same.
fn valid(statement: Tree<'_>) -> Tree<'_> {
    if statement.kind() == "Invalid" { &statement["child"] } else { statement }
}
