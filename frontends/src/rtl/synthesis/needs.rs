//! Once all processes have run: what drives the rest, which temporaries are state, and what is to be said.

use std::collections::{BTreeMap, BTreeSet};

use flipsieve_diagnostics::{Result, listed, quoted};
use flipsieve_netlist::{Clock, Driver, Net};
use foldhash::HashMap;

use super::declare::{Class, Drive, Variable};
use super::{Refusal, Synthesis};
use crate::rtl::constant::{X, Z};

pub struct Needs {
    is_needed: Vec<bool>,
    /// The slot that each variable's net is of.
    slots: HashMap<Net, usize>,
    /// The nets that have been asked about, with their values if those are fixed.
    constants: HashMap<Net, Option<bool>>,
    /// The slots of variables that nothing assigns, and that have no initial value.
    unassigned: Vec<usize>,
}

impl Needs {
    /// Whether a port, a register, a memory or a cell depends on `net`.
    pub fn has(&self, net: Net) -> bool {
        self.is_needed.get(net.index()) == Some(&true)
    }

    /// The value of a register's `initial` net.
    pub fn initial_value(&self, initial: Net) -> Option<bool> {
        self.constants.get(&initial).copied().flatten()
    }
}

impl Synthesis<'_> {
    pub(super) fn settle(&mut self) -> Needs {
        // A register wins over a temporary.
        self.spare_registers.sort_by_key(|register| (register.slot, register.is_temporary));
        for register in std::mem::take(&mut self.spare_registers) {
            if self.drives[register.slot] == Drive::None {
                self.drives[register.slot] = Drive::Register(self.registers.len());
                self.registers.push(register);
            }
        }
        for variable in &self.variables {
            let pull = crate::verilog::pull_of(variable.node["netType"].name());
            self.pulls
                .extend(pull.into_iter().flat_map(|pull| variable.slots().map(move |slot| (slot, pull))));
        }
        self.drive_joins();
        let slots = self.nets.iter().copied().zip(0..).filter(|&(net, _)| net != X).collect();
        let mut needs =
            Needs { is_needed: Vec::new(), slots, constants: HashMap::default(), unassigned: Vec::new() };
        self.drive_the_rest(&mut needs);
        needs.is_needed = self.find_needed(&needs.slots);
        for register in &self.registers {
            for net in register.loaded.into_iter().chain([self.initial[register.slot]]) {
                self.fixed_value(net, &mut needs);
            }
        }
        for slot in (0..self.drives.len()).filter(|&slot| matches!(self.drives[slot], Drive::Latch { .. })) {
            self.fixed_value(self.initial[slot], &mut needs);
        }
        for variable in self.variables.iter().filter(|variable| variable.class == Class::Local) {
            if variable
                .slots()
                .any(|slot| matches!(self.drives[slot], Drive::Several { .. }) && needs.has(self.nets[slot]))
            {
                self.lessons.forgetful.insert(variable.node.address());
            }
        }
        // A port of the top is no memory.
        for array in 0..self.arrays.len() {
            if self.is_top_port(&self.variables[self.arrays[array].variable]) {
                self.make_registers(array);
            }
        }
        needs
    }

    /// A variable that nothing assigns keeps its initial value, and is otherwise unknown and so 0.
    fn drive_the_rest(&mut self, needs: &mut Needs) {
        let mut started = Vec::new();
        for slot in 0..self.drives.len() {
            let variable = self.owner(slot);
            let is_output = variable.port.is_some_and(|port| port["direction"].text() == "Out");
            let is_fed = !is_output && (variable.port.is_some() || self.is_top_port(variable));
            let is_left_to_the_option =
                self.input.options.undriven.is_some() && !variable.node["type"].text().starts_with("reg");
            let value = match (variable.node["netType"].name(), self.drives[slot]) {
                ("supply0", _) => Net::ZERO,
                ("supply1", _) => Net::ONE,
                (_, drive) if drive != Drive::None || variable.class == Class::Automatic => continue,
                _ if variable.class == Class::Net || is_fed => continue,
                _ if self.initial[slot] != X => self.initial[slot],
                _ if is_left_to_the_option => continue,
                _ => {
                    needs.unassigned.push(slot);
                    Net::ZERO
                }
            };
            started.extend((value > Z).then_some(slot));
            self.drives[slot] = Drive::Logic(value);
        }
        for slot in started {
            let value = self
                .fixed_value(self.initial[slot], needs)
                .map_or_else(|| self.gates.open_net(), Net::constant);
            if value > Z {
                let (what, span) =
                    ("an initial value that is not constant".to_owned(), self.owner(slot).span);
                self.refusals.push(Refusal {
                    net: value,
                    what,
                    help: "declare it as a `wire`, or give it its value with `assign`",
                    span,
                });
            }
            self.drives[slot] = Drive::Logic(value);
        }
    }

    /// The value of `net`, if constants decide it by way of other nets.
    fn fixed_value(&self, net: Net, needs: &mut Needs) -> Option<bool> {
        if let Some(&known) = needs.constants.get(&net) {
            return known;
        }
        // A loop ends here.
        needs.constants.insert(net, None);
        let value = match self.gates.logic.driver(net) {
            Driver::Constant(value) => Some(value),
            Driver::Gate(kind, pins) => {
                let values: Vec<Option<bool>> =
                    pins.iter().map(|&pin| self.fixed_value(pin, needs)).collect();
                let with = |guesses: usize| {
                    kind.evaluate(
                        values.iter().enumerate().map(|(at, value)| value.unwrap_or(guesses >> at & 1 == 1)),
                    )
                };
                (1..1 << pins.len()).all(|guesses| with(guesses) == with(0)).then(|| with(0))
            }
            _ => match needs.slots.get(&net).map(|&slot| self.drives[slot]) {
                Some(Drive::Logic(source)) => self.fixed_value(source, needs),
                _ => None,
            },
        };
        needs.constants.insert(net, value);
        value
    }

    fn find_needed(&self, slots: &HashMap<Net, usize>) -> Vec<bool> {
        let is_seen = |variable: &&Variable<'_>| variable.port.is_some() || self.is_top_port(variable);
        let mut stack: Vec<Net> = self
            .variables
            .iter()
            .filter(is_seen)
            .flat_map(|variable| &self.nets[variable.slots()])
            .copied()
            .collect();
        stack.extend(
            self.registers
                .iter()
                .filter(|register| !register.is_temporary)
                .map(|register| self.nets[register.slot]),
        );
        for write in self.arrays.iter().flat_map(|array| &array.writes) {
            stack.extend(write.port.nets().chain(write.clock.net()));
        }
        stack.extend(
            self.instances
                .iter()
                .flat_map(|instance| &instance.cell)
                .flat_map(|cell| &cell.pins)
                .flat_map(|(_, nets)| nets),
        );
        let ports: HashMap<Net, usize> = self
            .reads
            .iter()
            .enumerate()
            .flat_map(|(at, port)| port.data.iter().map(move |&net| (net, at)))
            .collect();

        let mut is_needed = vec![false; self.gates.logic.net_count()];
        while let Some(net) = stack.pop() {
            if std::mem::replace(&mut is_needed[net.index()], true) {
                continue;
            }
            stack.extend(self.gates.pins(net));
            stack.extend(ports.get(&net).into_iter().flat_map(|&port| &self.reads[port].address));
            match slots.get(&net).map(|&slot| self.drives[slot]) {
                Some(Drive::Logic(source)) => stack.push(source),
                Some(Drive::Bus(bus)) => stack.extend(&self.buses[bus]),
                Some(Drive::Latch { data, open }) => stack.extend([data, open]),
                Some(Drive::Register(register)) => {
                    let register = &self.registers[register];
                    stack.extend(
                        [register.data, register.set, register.reset]
                            .into_iter()
                            .chain(Clock::net(register.clock)),
                    );
                }
                _ => {}
            }
        }
        is_needed
    }

    /// Refuses what cannot be state, and returns what was assumed.
    pub(super) fn check(&mut self, needs: &Needs) -> Result<Vec<String>> {
        self.check_weak_drivers()?;
        let mut warnings = std::mem::take(&mut self.warnings);
        for (slot, &drive) in self.drives.iter().enumerate() {
            let variable = self.owner(slot);
            let refuse = |problem: &str, help| {
                Err(self.error(
                    self.assigned_at(variable),
                    format!("{} {problem}", quoted(&variable.name)),
                    help,
                ))
            };
            match drive {
                Drive::Several { is_register: true } => {
                    return refuse("has several drivers", "assign it in one block only");
                }
                Drive::Register(register) if needs.has(self.nets[slot]) => {
                    if self.initial[slot] > Z && needs.initial_value(self.initial[slot]).is_none() {
                        return refuse(
                            "has an initial value that is not constant",
                            "give it a number, or none",
                        );
                    }
                    if self.registers[register].loaded.is_some_and(|net| needs.initial_value(net).is_none()) {
                        warnings.push(format!("{} is reset asynchronously to a signal, and is taken to follow it while the reset lasts", self.about(variable)));
                    }
                }
                _ => {}
            }
        }
        for variable in
            self.variables.iter().filter(|variable| variable.stale.is_some_and(|net| needs.has(net)))
        {
            warnings.push(format!(
                "{} can be read before it is written, and is then 0: it keeps no value between calls",
                self.about(variable)
            ));
        }
        let mut unassigned = BTreeMap::<&str, BTreeSet<&str>>::new();
        for variable in
            needs.unassigned.iter().filter(|&&slot| needs.has(self.nets[slot])).map(|&slot| self.owner(slot))
        {
            unassigned.entry(self.scopes[variable.scope].module).or_default().insert(variable.node.name());
        }
        warnings.extend(unassigned.into_iter().map(|(module, names)| {
            format!("in {}, bits of {} are never assigned: read as 0", quoted(module), listed(names))
        }));
        for port in self.reads.iter().filter(|port| port.data.iter().any(|&net| needs.has(net))) {
            let (array, variable) =
                (&self.arrays[port.memory], &self.variables[self.arrays[port.memory].variable]);
            if !array.is_written && array.contents.iter().all(Option::is_none) {
                let (module, name) =
                    (quoted(self.scopes[variable.scope].module), quoted(variable.node.name()));
                warnings.push(format!("in {module}, the memory {name} is never assigned: read as 0"));
            }
        }
        warnings.extend(self.first_open.map(|span| {
            format!(
                "the RTL leaves values open, first near {}: an assigned `x` and an arm missing under `full_case` are taken as 0, \
                 and the first matching arm wins under `parallel_case`; the synthesized netlist may differ there, and can be given instead",
                span.place(self.input.sources)
            )
        }));
        warnings.dedup();
        Ok(warnings)
    }
}
