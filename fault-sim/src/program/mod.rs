//! A netlist compiled for simulation: three-input operations on slots of lanes.
//!
//! [`cover`] finds few three-input functions that compute the logic, [`schedule`] orders them into
//! runs of one function and gives them slots, and [`evaluate`] executes the runs.

mod cover;
mod evaluate;
mod schedule;
mod truth;

use std::ops::Range;

use flipsieve_netlist::Netlist;

use crate::lanes::Lanes;

/// A value in a slot, perhaps inverted.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Signal {
    pub slot: u32,
    pub inverted: bool,
}

impl Signal {
    #[inline(always)]
    pub fn read(self, slots: &[Lanes]) -> Lanes {
        slots[self.slot as usize] ^ Lanes::splat(self.inverted)
    }
}

/// The byte offsets of an operation's three operands and its result.
#[derive(Debug, Clone, Copy)]
struct Operation([u32; 4]);

/// Operations that share a truth table.
#[derive(Debug, Clone, Copy)]
struct Run {
    table: u8,
    length: u32,
}

/// Some runs, and the read port that is served after them.
#[derive(Debug)]
pub(crate) struct Stage {
    runs: Vec<Run>,
    operations: Range<usize>,
    pub read: Option<Read>,
}

#[derive(Debug)]
pub(crate) struct Read {
    pub memory: usize,
    pub address: Vec<Signal>,
    pub data_slots: Vec<u32>,
}

#[derive(Debug)]
pub(crate) struct Write {
    pub address: Vec<Signal>,
    pub data: Vec<Signal>,
    pub enable: Vec<Signal>,
}

/// A compiled netlist. Slot 0 is the constant 0; the inputs and then the registers follow it.
#[derive(Debug)]
pub struct Program {
    /// Every operation's offsets are those of slots below `slot_count`.
    operations: Vec<Operation>,
    slot_count: usize,
    pub(crate) stages: Vec<Stage>,
    pub(crate) inputs: Range<usize>,
    pub(crate) registers: Range<usize>,
    pub(crate) outputs: Vec<Signal>,
    pub(crate) next_states: Vec<Signal>,
    /// The write ports of each memory.
    pub(crate) writes: Vec<Vec<Write>>,
}

impl Program {
    /// Compiles `netlist`.
    pub fn compile(netlist: &Netlist) -> Self {
        schedule::schedule(netlist, &cover::Cover::new(netlist))
    }

    /// Room for one evaluation.
    pub(crate) fn new_slots(&self) -> Vec<Lanes> {
        vec![Lanes::NONE; self.slot_count]
    }

    /// Roughly how many vector operations one cycle takes.
    pub(crate) fn cost(&self) -> usize {
        self.operations.len() + 3 * self.registers.len() + self.inputs.len() + self.outputs.len()
    }
}
