//! Three values on two rails: one net says that a value is 0, another that it is 1, and neither that it is
//! unknown.

mod cells;
mod gates;
mod memory;

use std::ops::Range;

use flipsieve_campaign::{Bits, bit_of};
use flipsieve_netlist::{Driver, Force, GateKind, Net, Netlist, Register, StuckFaults};

use self::cells::Cells;
use self::gates::{Rails, constant, gate};
use self::memory::Banks;

/// How unknown values are modelled.
#[derive(Debug, Clone, Copy)]
pub struct ThreeValued {
    /// The most cycles that will be run.
    pub cycles: u32,
    /// Whether the gates inside a cell are taken one by one.
    pub pessimistic: bool,
}

/// A netlist and its faults on two rails. Each input, output and register becomes two in a row: the one for
/// 0, and the one for 1. The registers that [`memory`] needs follow those.
pub struct OnRails {
    pub netlist: Netlist,
    pub faults: StuckFaults,
    /// For each memory that is written, its memory of tags and the registers that count its wipes.
    pub tags: Vec<Option<(usize, Range<usize>)>>,
    /// Whether some cell is known more often than its gates would make it.
    pub has_exact_cells: bool,
}

impl OnRails {
    /// Faults inside a cell must be left to [`ThreeValued::pessimistic`].
    pub fn new(netlist: &Netlist, faults: &StuckFaults, options: ThreeValued) -> Self {
        let mut is_forced = vec![false; netlist.logic.net_count()];
        faults.iter().flatten().for_each(|force| is_forced[force.net.index()] = true);
        let cells = (!options.pessimistic).then(|| Cells::new(&netlist.logic, &is_forced));
        let unwired = Register { output: Net::ZERO, next: Net::ZERO, init: false };
        let mut doubled =
            Netlist { registers: vec![unwired; 2 * netlist.registers.len()], ..Netlist::default() };
        let banks = Banks::new(netlist, &mut doubled, options.cycles);

        let (mut rails, mut ports, mut has_exact_cells) = (vec![constant(false); is_forced.len()], 0, false);
        for net in netlist.logic.nets() {
            let (first_new, logic) = (doubled.logic.net_count(), &mut doubled.logic);
            let own = match netlist.logic.driver(net) {
                Driver::Constant(value) => constant(value),
                Driver::State(register) => [0, 1].map(|rail| logic.add(Driver::State(2 * register + rail))),
                Driver::Gate(kind, pins) => {
                    let exact = cells.as_ref().and_then(|cells| cells.exactly(logic, &rails, kind, pins));
                    has_exact_cells |= exact.is_some();
                    let pins: Vec<Rails> = pins.iter().map(|pin| rails[pin.index()]).collect();
                    exact.unwrap_or_else(|| gate(logic, kind, &pins))
                }
                Driver::Read(port) => {
                    for port in &netlist.reads[ports..ports.max(port as usize + 1)] {
                        let data = banks.read(&mut doubled, port, &rails);
                        port.data.iter().zip(data).for_each(|(net, own)| rails[net.index()] = own);
                        ports += 1;
                    }
                    rails[net.index()]
                }
                source => [0, 1].map(|_| logic.add(source)),
            };
            // A fault must force nothing that another net shares.
            let is_shared = |rail: Net| rail.index() < first_new || own[0] == own[1];
            rails[net.index()] = own.map(|rail| match is_forced[net.index()] && is_shared(rail) {
                true => doubled.logic.gate(GateKind::Buf, &[rail]),
                false => rail,
            });
        }
        for (memory, ram) in netlist.memories.iter().enumerate() {
            banks.write(&mut doubled, memory, ram, &rails);
        }
        for (pair, register) in doubled.registers.chunks_mut(2).zip(&netlist.registers) {
            for (rail, own) in pair.iter_mut().enumerate() {
                (own.output, own.next) =
                    (rails[register.output.index()][rail], rails[register.next.index()][rail]);
            }
        }
        let of = |nets: &[Net]| nets.iter().flat_map(|net| rails[net.index()]).collect();
        (doubled.inputs, doubled.outputs) = (of(&netlist.inputs), of(&netlist.outputs));

        let mut forced = StuckFaults::default();
        for forces in faults.iter() {
            forced.push(forces.iter().flat_map(|&Force { net, value }| {
                [false, true]
                    .map(|rail| Force { net: rails[net.index()][usize::from(rail)], value: value == rail })
            }));
        }
        Self { netlist: doubled, faults: forced, tags: banks.tags, has_exact_cells }
    }
}

fn is_on_rail(values: &[u32], unknown: &[u32], bit: usize, rail: bool) -> bool {
    !bit_of(unknown, bit) && bit_of(values, bit) == rail
}

/// The first `count` of some `values` on two rails.
pub fn values_on_rails(count: usize, values: &[u32], unknown: &[u32]) -> Bits {
    (0..count).flat_map(|bit| [false, true].map(|rail| is_on_rail(values, unknown, bit, rail))).collect()
}

/// A state of `netlist` as one of `doubled`, which is the same on rails.
pub fn state_on_rails(netlist: &Netlist, doubled: &Netlist, values: &Bits, unknown: &Bits) -> Bits {
    let (registers, mut state) = (netlist.registers.len(), Bits::zeros(doubled.state_bits()));
    let stored = netlist.state_bits() - registers;
    for bit in 0..registers + stored {
        let places = match bit.checked_sub(registers) {
            None => [2 * bit, 2 * bit + 1],
            Some(at) => [stored + at, at].map(|at| doubled.registers.len() + at),
        };
        state.set(places[usize::from(values.get(bit))], !unknown.get(bit));
    }
    state
}
