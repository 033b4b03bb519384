//! Memories on two rails, as a vendor's model of an SRAM has them.
//!
//! A read at an unknown address is unknown. A write that may or may not happen keeps the bits that it would
//! not change. One at an unknown address *wipes* the memory: every word becomes unknown. So that this costs
//! no more than any other write, a machine counts its wipes, and each word is tagged with the count at its
//! last write.

use std::ops::Range;

use flipsieve_netlist::{Driver, GateKind, Logic, Net, Netlist, Ram, ReadPort, Register, WritePort};

use super::gates::{Rails, join, not};

/// The memories of a netlist on rails: those for 1, then those for 0, and then the tags.
pub struct Banks {
    count: usize,
    /// For each memory that is written, its memory of tags and the registers that count its wipes.
    pub tags: Vec<Option<(usize, Range<usize>)>>,
    counters: Vec<Vec<Net>>,
}

/// An address, with its unknown bits at 0, and whether it has none.
fn address(logic: &mut Logic, bits: &[Net], rails: &[Rails]) -> (Vec<Net>, Net) {
    let known: Vec<Net> = bits.iter().map(|bit| join(logic, GateKind::Or, rails[bit.index()])).collect();
    (bits.iter().map(|bit| rails[bit.index()][1]).collect(), join(logic, GateKind::And, known))
}

fn read(doubled: &mut Netlist, memory: usize, address: &[Net]) -> Vec<Net> {
    let driver = Driver::Read(doubled.reads.len() as u32);
    let data: Vec<Net> = (0..doubled.memories[memory].width).map(|_| doubled.logic.add(driver)).collect();
    doubled.reads.push(ReadPort { memory, address: address.to_vec(), data: data.clone() });
    data
}

impl Banks {
    /// Gives `doubled` the memories of `netlist`, and counters that last for so many `cycles`.
    pub fn new(netlist: &Netlist, doubled: &mut Netlist, cycles: u32) -> Self {
        let empty = |ram: &Ram| Ram { writes: Vec::new(), ..*ram };
        doubled.memories.extend(netlist.memories.iter().chain(&netlist.memories).map(empty));
        let (width, mut tags, mut counters) = (cycles.max(1).ilog2() as usize + 1, Vec::new(), Vec::new());
        for ram in &netlist.memories {
            let first = doubled.registers.len();
            let registers = first..first + if ram.writes.is_empty() { 0 } else { width };
            let counter: Vec<Net> =
                registers.clone().map(|at| doubled.logic.add(Driver::State(at as u32))).collect();
            doubled.registers.extend(counter.iter().map(|&output| Register {
                output,
                next: output,
                init: false,
            }));
            counters.push(counter);
            tags.push((!ram.writes.is_empty()).then(|| {
                doubled.memories.push(Ram { width, ..empty(ram) });
                (doubled.memories.len() - 1, registers)
            }));
        }
        Self { count: netlist.memories.len(), tags, counters }
    }

    /// Whether the word at `address` has been written since the last wipe.
    fn is_fresh(&self, doubled: &mut Netlist, memory: usize, address: &[Net]) -> Net {
        let Some((tags, _)) = self.tags[memory] else { return Net::ONE };
        let tag = read(doubled, tags, address);
        doubled.logic.is_same(&tag, &self.counters[memory])
    }

    /// The rails of the data of `port`.
    pub fn read(&self, doubled: &mut Netlist, port: &ReadPort, rails: &[Rails]) -> Vec<Rails> {
        let (address, is_known) = address(&mut doubled.logic, &port.address, rails);
        let is_fresh = self.is_fresh(doubled, port.memory, &address);
        let [zeros, ones] = [self.count, 0].map(|first| read(doubled, first + port.memory, &address));
        let logic = &mut doubled.logic;
        let is_inside = logic.is_below(&address, doubled.memories[port.memory].depth);
        let (is_valid, is_outside) = (logic.both(is_known, is_fresh), not(logic, is_inside));
        let bit = |(zero, one)| {
            let [zero, one] = [zero, one].map(|rail| logic.both(rail, is_valid));
            [join(logic, GateKind::Or, [zero, is_outside]), one]
        };
        zeros.into_iter().zip(ones).map(bit).collect()
    }

    /// Adds the write ports of `ram`, which is number `memory`.
    pub fn write(&self, doubled: &mut Netlist, memory: usize, ram: &Ram, rails: &[Rails]) {
        let Some((tags, registers)) = self.tags[memory].clone() else { return };
        let (counter, mut wipes) = (&self.counters[memory], Vec::new());
        for (number, port) in ram.writes.iter().enumerate() {
            let (address, is_known) = address(&mut doubled.logic, &port.address, rails);
            let is_fresh = self.is_fresh(doubled, memory, &address);
            let logic = &mut doubled.logic;
            let mut enables: Vec<Net> = port.enable.iter().map(|enable| rails[enable.index()][0]).collect();
            enables.dedup();
            let is_idle = join(logic, GateKind::And, enables);
            let [may_write, is_unknown, is_stale] = [is_idle, is_known, is_fresh].map(|net| not(logic, net));
            let is_inside = logic.is_below(&address, ram.depth);
            wipes.push(join(logic, GateKind::And, [may_write, is_unknown, is_inside]));
            let clears = join(logic, GateKind::And, [may_write, is_known, is_stale]);

            let whole = |data: Vec<Net>| WritePort {
                address: address.clone(),
                enable: vec![clears; data.len()],
                data,
            };
            doubled.memories[tags].writes.push(whole(counter.clone()));
            for (rail, bank) in [self.count + memory, memory].into_iter().enumerate() {
                let bit = |(data, enable): (&Net, &Net)| {
                    let (data, [is_off, is_on]) = (rails[data.index()][rail], rails[enable.index()]);
                    let [may_be_on, lowers] = [is_off, data].map(|net| not(logic, net));
                    let changes = join(logic, GateKind::Or, [is_on, lowers]);
                    let writes = join(logic, GateKind::And, [is_known, may_be_on, changes]);
                    // A wiped word is cleared before any port writes it. The first can do both at once.
                    let writes =
                        join(logic, GateKind::Or, [writes, if number == 0 { clears } else { Net::ZERO }]);
                    (logic.both(data, is_on), writes)
                };
                let (data, enable) = port.data.iter().zip(&port.enable).map(bit).unzip();
                let ports = &mut doubled.memories[bank].writes;
                ports.push(WritePort { address: address.clone(), data, enable });
                if number > 0 {
                    ports.insert(0, whole(vec![Net::ZERO; ram.width]));
                }
            }
        }
        let mut carry = join(&mut doubled.logic, GateKind::Or, wipes);
        for Register { output, next, .. } in &mut doubled.registers[registers] {
            *next = doubled.logic.gate(GateKind::Xor, &[*output, carry]);
            carry = doubled.logic.both(*output, carry);
        }
    }
}
