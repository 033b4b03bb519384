//! Hardening: a pass from a circuit to one that survives upsets, and its HDL.

mod apart;
mod draft;
mod plan;
mod read_register;
mod replica;
mod secded;
mod write;

use flipsieve_diagnostics::{Diagnostic, Result, counted, quoted};
use flipsieve_hdl_templates::Hdl;
use flipsieve_netlist::{Circuit, Design, Net, Pad, Port};
use foldhash::HashSet;

use draft::{Draft, live_nets};
use plan::{Plan, Role};
use replica::Replica;

/// How a memory is protected.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum MemoryProtection {
    /// Three copies, with voted reads.
    Tmr,
    /// Check bits that correct one upset in a word and detect two.
    Secded,
}

/// The storage to protect.
#[derive(Debug, Clone)]
pub struct Selection {
    /// For each flip-flop, whether it gets TMR with voted feedback.
    pub flip_flops: Vec<bool>,
    /// For each memory. Its read registers are protected with it.
    pub memories: Vec<Option<MemoryProtection>>,
}

/// What to triplicate.
#[derive(Debug, Clone)]
pub enum Scheme {
    /// Some storage. The logic stays single.
    Storage(Selection),
    /// All storage and logic, with voters only at the outputs.
    WholeCircuit,
}

/// What to do to a design.
#[derive(Debug, Clone)]
pub struct Hardening {
    /// What is protected, and how.
    pub scheme: Scheme,
    /// The name of an output to add, which is high while copies disagree or a word cannot be corrected.
    pub alarm: Option<String>,
    /// The initial value of bits that have none, where copies or check bits must agree from the start.
    pub start: bool,
}

/// The size of a circuit.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Size {
    /// Its flip-flops.
    pub flip_flops: usize,
    /// The bits of its memories.
    pub memory_bits: usize,
    /// Its [two-input gates](Circuit::two_input_gates).
    pub gates: usize,
}

impl Size {
    /// Its flip-flops and memory bits.
    pub fn state_bits(self) -> usize {
        self.flip_flops + self.memory_bits
    }

    fn of(circuit: &Circuit) -> Self {
        let flip_flops = circuit.flip_flops().len();
        Self { flip_flops, memory_bits: circuit.state_count() - flip_flops, gates: circuit.two_input_gates() }
    }
}

/// How synthesis is kept from undoing the redundancy of some storage.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Guard {
    /// It must stay just as it is.
    Apart,
    /// It must not be merged with its copies, but may move into a block RAM.
    InRam,
}

/// A hardened circuit.
#[derive(Debug)]
pub struct Hardened {
    circuit: Circuit,
    /// The order of the original's ports.
    port_order: Vec<String>,
    pads: Vec<Pad>,
    /// Whether its last output is an added alarm.
    has_alarm: bool,
    guards: Vec<Option<Guard>>,
    memory_guards: Vec<Option<Guard>>,
    /// For each of the original's flip-flops, whether it is protected.
    pub is_protected: Vec<bool>,
    /// The size of the original.
    pub before: Size,
    /// The size now.
    pub after: Size,
    /// What the user has to know.
    pub warnings: Vec<String>,
}

impl Hardened {
    /// The circuit as one module or entity, and a warning for each port that it has to rename.
    pub fn emit(&self, hdl: Hdl) -> Result<(String, Vec<String>)> {
        write::write(self, hdl)
    }
}

impl Hardening {
    /// Hardens `design`.
    pub fn apply(&self, design: &Design) -> Result<Hardened> {
        let mut warnings = Vec::new();
        // The hardened file has no VHDL types, so it spells out where they start.
        let has_left_bounds = !design.circuit.types().left_bounds.is_empty();
        let spelt_out =
            has_left_bounds.then(|| Design::new(design.circuit.with_left_bounds())).transpose()?;
        let design = spelt_out.as_ref().unwrap_or(design);
        let source = &tidy(design, &mut warnings);
        let mut new = Rebuilt::new(source, None);
        (new.start, new.is_final) = (self.start, true);
        new.may_settle = design.lowered.domains.len() == 1 && design.lowered.events.is_none();
        let is_protected = match &self.scheme {
            Scheme::Storage(selection) => {
                let mut plan = Plan::new(source, selection);
                let values = Replica::add(source, &plan, &mut new, None);
                new.add_outputs(source, |_, _, net| values[net.index()]);
                warnings.append(&mut plan.warnings);
                plan.flip_flops.iter().map(|&role| role != Role::Plain).collect()
            }
            Scheme::WholeCircuit => {
                let plan = Plan::plain(source);
                let replicas = [0, 1, 2].map(|copy| Replica::add(source, &plan, &mut new, Some(copy)));
                new.add_outputs(source, |new, name, net| {
                    let copies = replicas.each_ref().map(|values| values[net.index()]);
                    new.alarms.push((new.draft.disagree(copies), Vec::new()));
                    new.draft.vote(name, copies)
                });
                vec![true; source.flip_flops().len()]
            }
        };
        if let Some(name) = &self.alarm {
            new.add_alarm(source, name)?;
        }
        if new.has_added_start {
            warnings.push(format!(
                "protected bits with no initial value now start at {}, so that their copies and check bits agree; \
                 where the hardware ignores initial values, reset or write them before use",
                u8::from(self.start)
            ));
        }
        let Rebuilt { draft, guards, memory_guards, .. } = new;
        let circuit = draft.builder.finish(Vec::new());
        let (before, after) = (Size::of(&design.circuit), Size::of(&circuit));
        let port_order = design.circuit.port_order().to_vec();
        Ok(Hardened {
            circuit,
            port_order,
            pads: design.circuit.pads().to_vec(),
            has_alarm: self.alarm.is_some(),
            guards,
            memory_guards,
            is_protected,
            before,
            after,
            warnings,
        })
    }
}

/// The design's circuit, with a net for every clock, and equal logic as equal nets.
fn tidy(design: &Design, warnings: &mut Vec<String>) -> Circuit {
    let source = &design.circuit;
    let clock = design.lowered.domains.iter().find(|domain| domain.input.is_none()).map(|domain| {
        let numbered = (2..).map(|number| format!("clock{number}"));
        let mut names = [design.clock_name(domain).unwrap_or("clock").to_owned()].into_iter().chain(numbered);
        names.find(|name| !has_port(source, name)).expect("there is no end to them")
    });
    warnings.extend(clock.iter().map(|name| {
        let flip_flops = counted(source.flip_flops().len(), "flip-flop");
        format!("the input {} is added, as the clock of the {flip_flops}", quoted(name))
    }));
    let mut new = Rebuilt::new(source, clock.as_deref());
    let values = Replica::add(source, &Plan::plain(source), &mut new, None);
    new.add_outputs(source, |_, _, net| values[net.index()]);
    new.draft.builder.finish(Vec::new())
}

fn has_port(circuit: &Circuit, name: &str) -> bool {
    circuit.inputs().iter().chain(circuit.outputs()).any(|port| port.name.eq_ignore_ascii_case(name))
}

/// A circuit that is being made from another.
struct Rebuilt {
    draft: Draft,
    /// For each of the source's nets, the new one if it is an input or a constant, and else 0.
    inputs: Vec<Net>,
    added_clock: Net,
    guards: Vec<Option<Guard>>,
    memory_guards: Vec<Option<Guard>>,
    /// Each net that tells of an upset. If nets are listed with it, it counts only where one is used.
    alarms: Vec<(Net, Vec<Net>)>,
    start: bool,
    has_added_start: bool,
    /// Whether voted copies may disagree until the first clock edge.
    may_settle: bool,
    /// Whether this is the circuit that is written out.
    is_final: bool,
}

impl Rebuilt {
    /// A circuit with the inputs of `source`, after a new `clock`.
    fn new(source: &Circuit, clock: Option<&str>) -> Self {
        let mut draft = Draft::new(source.top());
        let added_clock = clock.map_or(Net::ZERO, |name| {
            let net = draft.net(name);
            draft.builder.input(Port::scalar(name, net));
            net
        });
        let mut inputs = vec![Net::ZERO; source.logic().net_count()];
        inputs[Net::ONE.index()] = Net::ONE;
        for port in source.inputs() {
            port.bits().for_each(|(name, net)| inputs[net.index()] = draft.net(&name));
            let nets = port.nets.iter().map(|net| inputs[net.index()]).collect();
            draft.builder.input(Port { nets, ..port.clone() });
        }
        Self {
            draft,
            inputs,
            added_clock,
            guards: Vec::new(),
            memory_guards: Vec::new(),
            alarms: Vec::new(),
            start: false,
            has_added_start: false,
            may_settle: false,
            is_final: false,
        }
    }

    /// The initial value of a bit that needs one.
    fn start(&mut self, given: Option<bool>) -> bool {
        self.has_added_start |= given.is_none();
        given.unwrap_or(self.start)
    }

    fn add_outputs(&mut self, source: &Circuit, mut value: impl FnMut(&mut Self, &str, Net) -> Net) {
        for port in source.outputs() {
            let nets = port.bits().map(|(name, net)| value(self, &name, net)).collect();
            self.draft.builder.output(Port { nets, ..port.clone() });
        }
    }

    fn add_alarm(&mut self, source: &Circuit, name: &str) -> Result<()> {
        if name.is_empty() || has_port(source, name) {
            let message = format!("--alarm-output {} is empty or the name of a port", quoted(name));
            return Err(Diagnostic::new(message).help("choose a new name"));
        }
        // An alarm on a read that only its register uses would keep the memory out of a block RAM.
        let live: HashSet<Net> = live_nets(self.draft.builder.circuit()).into_iter().collect();
        let counts = |values: &[Net]| values.is_empty() || values.iter().any(|net| live.contains(net));
        let alarms = self.alarms.iter().filter(|(_, values)| counts(values)).map(|&(alarm, _)| alarm);
        let alarm = self.draft.any(alarms.filter(|&alarm| alarm != Net::ZERO).collect());
        self.draft.builder.output(Port::scalar(name, alarm));
        Ok(())
    }
}
