//! Three values on two rails: one net says that a value is 0, another that it is 1, and neither that it is
//! unknown.

mod cells;
mod gates;
mod memory;

use std::ops::Range;

use flipsieve_campaign::{Bits, bit_of};
use flipsieve_netlist::{Driver, Force, GateKind, Net, Netlist, Register, StuckFaults};
use foldhash::HashMap;

use self::cells::Cells;
use self::gates::{Rails, constant, gate, join, not};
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
#[derive(Debug)]
pub struct OnRails {
    pub netlist: Netlist,
    pub faults: StuckFaults,
    /// For each memory that is written, its memory of tags and the registers that count its wipes.
    pub tags: Vec<Option<(usize, Range<usize>)>>,
    /// Whether some cell is known more often than its gates would make it.
    pub has_exact_cells: bool,
}

impl OnRails {
    /// Each net of the `faults` `is_forced`, and others may be. Faults inside a cell must be left to
    /// [`ThreeValued::pessimistic`].
    pub fn new(netlist: &Netlist, faults: &StuckFaults, is_forced: &[bool], options: ThreeValued) -> Self {
        Self::trusting(netlist, faults, is_forced, options, vec![false; is_forced.len()])
    }

    /// The same for machines in which some inputs and registers are known, as `is_known` says of their nets. Such a
    /// register has one rail, and so has all logic that reads nothing else. If one can become unknown, a last output is
    /// high when it is about to.
    pub fn trusting(
        netlist: &Netlist,
        faults: &StuckFaults,
        is_forced: &[bool],
        options: ThreeValued,
        mut is_known: Vec<bool>,
    ) -> Self {
        let (mut places, mut count) = (Vec::new(), 0);
        for register in &netlist.registers {
            places.push(count);
            count += if is_known[register.output.index()] { 1 } else { 2 };
        }
        is_known[..2].fill(true);
        let cells = (!options.pessimistic).then(|| Cells::new(&netlist.logic, is_forced));
        let unwired = Register { output: Net::ZERO, next: Net::ZERO, init: false };
        let mut doubled = Netlist { registers: vec![unwired; count as usize], ..Netlist::default() };
        let banks = Banks::new(netlist, &mut doubled, options.cycles);

        let mut given = HashMap::default();
        let (mut rails, mut ports, mut has_exact_cells) = (vec![constant(false); is_forced.len()], 0, false);
        for net in netlist.logic.nets() {
            let (first_new, logic) = (doubled.logic.net_count(), &mut doubled.logic);
            let mut own = match netlist.logic.driver(net) {
                Driver::Constant(value) => constant(value),
                Driver::State(at) if is_known[net.index()] => {
                    [logic.add(Driver::State(places[at as usize])); 2]
                }
                Driver::State(at) => [0, 1].map(|rail| logic.add(Driver::State(places[at as usize] + rail))),
                Driver::Gate(kind, pins) if pins.iter().all(|pin| is_known[pin.index()]) => {
                    is_known[net.index()] = true;
                    [logic.gate(kind, &pins.iter().map(|pin| rails[pin.index()][1]).collect::<Vec<_>>()); 2]
                }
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
                source => *given.entry(net).or_insert([0, 1].map(|_| logic.add(source))),
            };
            if is_known[net.index()] {
                own[0] = not(&mut doubled.logic, own[1]);
            }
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
        let mut leaks = Vec::new();
        for (register, &place) in netlist.registers.iter().zip(&places) {
            let ([output, next], is_trusted) =
                ([register.output, register.next], is_known[register.output.index()]);
            for (own, rail) in doubled.registers[place as usize..].iter_mut().zip(usize::from(is_trusted)..2)
            {
                (own.output, own.next) = (rails[output.index()][rail], rails[next.index()][rail]);
            }
            if is_trusted && !is_known[next.index()] {
                leaks.push(doubled.logic.gate(GateKind::Nor, &rails[next.index()]));
            }
        }
        doubled.inputs = netlist.inputs.iter().flat_map(|net| given[net]).collect();
        doubled.outputs = netlist.outputs.iter().flat_map(|net| rails[net.index()]).collect();
        if !leaks.is_empty() {
            doubled.outputs.push(join(&mut doubled.logic, GateKind::Or, leaks));
        }

        let mut forced = StuckFaults::default();
        for forces in faults.iter() {
            forced.push(forces.iter().flat_map(|&Force { net, value }| {
                let forced =
                    |rail: bool| Force { net: rails[net.index()][usize::from(rail)], value: value == rail };
                [forced(true), forced(false)].into_iter().take(if is_known[net.index()] { 1 } else { 2 })
            }));
        }
        Self { netlist: doubled, faults: forced, tags: banks.tags, has_exact_cells }
    }
}

/// For each net, whether one of the `faults` sits on it.
pub fn sites(netlist: &Netlist, faults: &StuckFaults) -> Vec<bool> {
    let mut is_site = vec![false; netlist.logic.net_count()];
    faults.iter().flatten().for_each(|force| is_site[force.net.index()] = true);
    is_site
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
