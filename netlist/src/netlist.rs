//! The plain form that back ends run: one clock, logic, registers and memories.

use serde::{Deserialize, Serialize};

use crate::{Driver, GateKind, Logic, Net};

/// A bit that takes the value of `next` on every clock.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Register {
    /// The stored value.
    pub output: Net,
    /// The value to store.
    pub next: Net,
    /// The value at power-up.
    pub init: bool,
}

/// An asynchronous read. An address past the last word reads as 0.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct ReadPort {
    /// The index of the memory.
    pub memory: usize,
    /// The address, least significant bit first.
    pub address: Vec<Net>,
    /// The word, bit 0 first.
    pub data: Vec<Net>,
}

/// A write on the clock. An address past the last word writes nothing.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct WritePort {
    /// The address, least significant bit first.
    pub address: Vec<Net>,
    /// The word, bit 0 first.
    pub data: Vec<Net>,
    /// For each bit of the word, whether it is written.
    pub enable: Vec<Net>,
}

impl WritePort {
    /// Every net that the port reads.
    pub fn nets(&self) -> impl Iterator<Item = Net> {
        self.address.iter().chain(&self.data).chain(&self.enable).copied()
    }
}

/// A word-addressed memory.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Ram {
    /// Bits in a word.
    pub width: usize,
    /// Words in the memory.
    pub depth: usize,
    /// Where two ports write one bit, the later in this list wins.
    pub writes: Vec<WritePort>,
}

/// A synchronous circuit with one clock.
///
/// Every gate comes after its pins, and the data of a read port after its address, so one pass
/// over the nets settles the logic.
#[derive(Debug, Clone, Default)]
pub struct Netlist {
    /// The nets and gates.
    pub logic: Logic,
    /// The inputs, in the order of a vector's bits.
    pub inputs: Vec<Net>,
    /// The outputs.
    pub outputs: Vec<Net>,
    /// The registers. They are the first state bits, in this order.
    pub registers: Vec<Register>,
    /// The memories. Their bits are the remaining state bits, word by word.
    pub memories: Vec<Ram>,
    /// The read ports of all memories, in the order of their data nets.
    pub reads: Vec<ReadPort>,
}

impl Netlist {
    /// The number of register and memory bits.
    pub fn state_bits(&self) -> usize {
        self.memory_start(self.memories.len())
    }

    /// The index of the first state bit of memory `memory`.
    pub fn memory_start(&self, memory: usize) -> usize {
        self.registers.len() + self.memories[..memory].iter().map(|ram| ram.width * ram.depth).sum::<usize>()
    }

    /// This netlist with a new net for each of the `sites`, while which is high the site's nets are inverted.
    /// `source` gives its driver. Returns those nets too, which are not yet among the inputs or the registers.
    pub fn with_inverters(
        &self,
        sites: &[&[Net]],
        source: impl Fn(usize) -> Driver<'static>,
    ) -> (Self, Vec<Net>) {
        let mut logic = Logic::default();
        let controls: Vec<Net> = (0..sites.len()).map(|site| logic.add(source(site))).collect();
        let mut control_of = vec![Net::ZERO; self.logic.net_count()];
        for (nets, &control) in sites.iter().zip(&controls) {
            nets.iter().for_each(|net| control_of[net.index()] = control);
        }
        // Each net as its driver gives it, and as its readers see it.
        let (mut driven, mut seen) = (vec![Net::ZERO, Net::ONE], vec![Net::ZERO, Net::ONE]);
        for net in self.logic.nets().skip(2) {
            let own = match self.logic.driver(net) {
                Driver::Gate(GateKind::Buf, &[pin]) => seen[pin.index()],
                Driver::Gate(kind, pins) => {
                    logic.gate(kind, &Vec::from_iter(pins.iter().map(|pin| seen[pin.index()])))
                }
                driver => logic.add(driver),
            };
            driven.push(own);
            seen.push(logic.differ(own, control_of[net.index()]));
        }
        let mut netlist = Self { logic, ..self.clone() };
        let Self { inputs, outputs, registers, memories, reads, .. } = &mut netlist;
        let (mut sources, mut sinks) = (Vec::from_iter(inputs), Vec::from_iter(outputs));
        for Register { output, next, .. } in registers {
            sources.push(output);
            sinks.push(next);
        }
        for ReadPort { address, data, .. } in reads {
            sources.extend(data);
            sinks.extend(address);
        }
        for WritePort { address, data, enable } in memories.iter_mut().flat_map(|ram| &mut ram.writes) {
            sinks.extend(address.iter_mut().chain(data).chain(enable));
        }
        sources.into_iter().for_each(|net| *net = driven[net.index()]);
        sinks.into_iter().for_each(|net| *net = seen[net.index()]);
        (netlist, controls)
    }

    /// The nets whose values leave the logic: outputs, next states and what the write ports read.
    pub fn sinks(&self) -> impl Iterator<Item = Net> {
        let writes = self.memories.iter().flat_map(|ram| &ram.writes).flat_map(WritePort::nets);
        self.outputs.iter().copied().chain(self.registers.iter().map(|register| register.next)).chain(writes)
    }
}
