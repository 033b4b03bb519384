//! Classes of faults that no test can tell apart, and faults that no test can show.

use flipsieve_campaign::Bits;
use flipsieve_netlist::{Driver, Force, GateKind, Net, Netlist, StuckFaults};
use foldhash::HashMap;

use crate::program::stages::{StageOrder, has_one_reader, pins};

/// Why the circuit's structure rules out every test of a fault.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Untestable {
    /// No path leads from it to an output that is compared.
    Unobservable,
    /// It forces a constant to the value that it has.
    Constant,
}

/// Faults, with equivalent ones taken together.
#[derive(Debug)]
pub struct Classes {
    /// The class of each fault.
    pub of_fault: Vec<u32>,
    /// A fault of each. They go by the order of their nets, which keeps a block's faults in few stages.
    pub faults: StuckFaults,
}

fn number(force: Force) -> usize {
    2 * force.net.index() + usize::from(force.value)
}

/// For each net and value, the last fault on the way to the outputs that is the same as that one.
fn equivalents(netlist: &Netlist, has_one_reader: &[bool], collapse: bool) -> Vec<Force> {
    let mut last: Vec<Force> =
        netlist.logic.nets().flat_map(|net| [false, true].map(|value| Force { net, value })).collect();
    for net in netlist.logic.nets().rev().filter(|_| collapse) {
        let Driver::Gate(kind, pins) = netlist.logic.driver(net) else { continue };
        let deciding: &[bool] = match kind {
            _ if pins.len() == 1 => &[false, true],
            GateKind::And | GateKind::Nand => &[false],
            GateKind::Or | GateKind::Nor => &[true],
            _ => &[],
        };
        for &pin in pins.iter().filter(|pin| has_one_reader[pin.index()]) {
            for &value in deciding {
                last[number(Force { net: pin, value })] =
                    last[number(Force { net, value: value ^ kind.inverts() })];
            }
        }
    }
    last
}

impl Classes {
    /// The equivalence classes of `faults`. Without `collapse`, only faults with the same forces share one.
    pub fn new(netlist: &Netlist, faults: &StuckFaults, collapse: bool) -> Self {
        const NONE: u32 = u32::MAX;
        let has_one_reader = has_one_reader(netlist);
        let last = equivalents(netlist, &has_one_reader, collapse);
        let mut singles = vec![NONE; last.len()];
        let mut others: HashMap<&[Force], u32> = HashMap::default();
        for forces in faults.iter() {
            match *forces {
                [force] => singles[number(last[number(force)])] = 0,
                _ => _ = others.insert(forces, 0),
            }
        }

        let mut classes = StuckFaults::default();
        for net in StageOrder::new(netlist, &has_one_reader).order {
            for force in [false, true].map(|value| Force { net, value }) {
                if singles[number(force)] != NONE {
                    singles[number(force)] = classes.len() as u32;
                    classes.push([force]);
                }
            }
        }
        let mut sorted: Vec<&[Force]> = others.keys().copied().collect();
        sorted.sort_unstable();
        for forces in sorted {
            others.insert(forces, classes.len() as u32);
            classes.push(forces.iter().copied());
        }
        let class = |forces: &[Force]| match *forces {
            [force] => singles[number(last[number(force)])],
            _ => others[forces],
        };
        Self { of_fault: faults.iter().map(class).collect(), faults: classes }
    }
}

/// One of `faults` for each class that may show at an output, and which of those each fault is the same as.
pub fn distinct_faults(netlist: &Netlist, faults: &StuckFaults) -> (StuckFaults, Vec<Option<u32>>) {
    let classes = Classes::new(netlist, faults, true);
    let hidden = untestable(netlist, &classes.faults, &netlist.outputs.iter().map(|_| true).collect());
    let (mut distinct, mut numbers) = (StuckFaults::default(), Vec::new());
    for (forces, hidden) in classes.faults.iter().zip(hidden) {
        numbers.push(hidden.is_none().then_some(distinct.len() as u32));
        if hidden.is_none() {
            distinct.push(forces.iter().copied());
        }
    }
    (distinct, classes.of_fault.iter().map(|&class| numbers[class as usize]).collect())
}

/// For each of `faults`, why it is untestable, if that is evident.
pub fn untestable(netlist: &Netlist, faults: &StuckFaults, observed: &Bits) -> Vec<Option<Untestable>> {
    let (reaches, constants) = (reaching(netlist, observed), constants(netlist));
    let judge = |forces: &[Force]| {
        if !forces.iter().any(|force| reaches[force.net.index()]) {
            return Some(Untestable::Unobservable);
        }
        forces
            .iter()
            .all(|force| constants[force.net.index()] == Some(force.value))
            .then_some(Untestable::Constant)
    };
    faults.iter().map(judge).collect()
}

/// The nets with a path, over any number of cycles, to an output that is `observed`.
fn reaching(netlist: &Netlist, observed: &Bits) -> Vec<bool> {
    let (mut reaches, mut is_read) =
        (vec![false; netlist.logic.net_count()], vec![false; netlist.memories.len()]);
    let outputs = netlist.outputs.iter().enumerate().filter(|&(output, _)| observed.get(output));
    let mut open: Vec<Net> = outputs.map(|(_, &net)| net).collect();
    while let Some(net) = open.pop() {
        if std::mem::replace(&mut reaches[net.index()], true) {
            continue;
        }
        match netlist.logic.driver(net) {
            Driver::State(register) => open.push(netlist.registers[register as usize].next),
            Driver::Read(port) => {
                let port = &netlist.reads[port as usize];
                open.extend(&port.address);
                if !std::mem::replace(&mut is_read[port.memory], true) {
                    open.extend(netlist.memories[port.memory].writes.iter().flat_map(|write| write.nets()));
                }
            }
            _ => open.extend(pins(netlist, net)),
        }
    }
    reaches
}

/// The value of each net that constants alone decide.
fn constants(netlist: &Netlist) -> Vec<Option<bool>> {
    let mut values: Vec<Option<bool>> = Vec::with_capacity(netlist.logic.net_count());
    for net in netlist.logic.nets() {
        let value = match netlist.logic.driver(net) {
            Driver::Constant(value) => Some(value),
            Driver::Gate(kind, pins) => {
                let mut known = pins.iter().map(|pin| values[pin.index()]);
                match kind {
                    GateKind::Mux => values[pins[0].index()]
                        .and_then(|select| values[pins[1 + usize::from(select)].index()]),
                    _ if known.clone().all(|value| value.is_some()) => Some(kind.evaluate(known.flatten())),
                    GateKind::And | GateKind::Nand => {
                        known.any(|value| value == Some(false)).then_some(kind.inverts())
                    }
                    GateKind::Or | GateKind::Nor => {
                        known.any(|value| value == Some(true)).then_some(!kind.inverts())
                    }
                    _ => None,
                }
            }
            _ => None,
        };
        values.push(value);
    }
    values
}
