//! The plain form that back ends run: one clock, logic, registers and memories.

use serde::{Deserialize, Serialize};

use crate::{Logic, Net};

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

    /// The nets whose values leave the logic: outputs, next states and what the write ports read.
    pub fn sinks(&self) -> impl Iterator<Item = Net> {
        let writes = self.memories.iter().flat_map(|ram| &ram.writes).flat_map(WritePort::nets);
        self.outputs.iter().copied().chain(self.registers.iter().map(|register| register.next)).chain(writes)
    }
}
