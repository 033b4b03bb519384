//! The ways to protect storage.

use flipsieve_netlist::Circuit;

/// How some storage is protected.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Protection {
    /// A parity bit for each register or word.
    Parity,
    /// Two copies of it and of the logic before it, which are compared.
    Duplication,
    /// Three copies and one voter. The logic stays single.
    Tmr,
    /// Three copies of it, of its voter and of the logic before it.
    Distributed,
    /// Three copies of it and of the logic before it, with voters only at the outputs.
    WholeCircuit,
    /// For a memory, check bits that correct one upset in a word and detect two.
    Secded,
}

impl Protection {
    /// Whether it puts a fault right. Otherwise it only raises the alarm.
    pub fn corrects(self) -> bool {
        !matches!(self, Self::Parity | Self::Duplication)
    }

    /// Whether it adds check bits, and no copies.
    pub fn is_code(self) -> bool {
        matches!(self, Self::Parity | Self::Secded)
    }

    /// Whether each reader gets the copies' vote.
    pub(super) fn votes(self) -> bool {
        matches!(self, Self::Tmr | Self::Distributed)
    }

    pub(super) fn copies(self) -> usize {
        if self == Self::Tmr { 3 } else { self.lanes() }
    }

    /// How many copies the logic has.
    pub fn lanes(self) -> usize {
        match self {
            Self::Parity | Self::Secded | Self::Tmr => 1,
            Self::Duplication => 2,
            Self::Distributed | Self::WholeCircuit => 3,
        }
    }

    /// The copy of the logic that feeds this `copy` of the storage.
    pub(super) fn lane_of(self, copy: usize) -> usize {
        copy % self.lanes()
    }
}

/// What to protect, and how.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Selection {
    /// For each flip-flop.
    pub flip_flops: Vec<Option<Protection>>,
    /// For each memory. Its read registers are protected with it.
    pub memories: Vec<Option<Protection>>,
    /// For the logic of all outputs, even where no protected storage leads to it.
    pub logic: Option<Protection>,
}

impl Selection {
    /// The same `protection`, or none, for all of `circuit`.
    pub fn all(circuit: &Circuit, protection: Option<Protection>) -> Self {
        Self {
            flip_flops: vec![protection; circuit.flip_flops().len()],
            memories: vec![protection; circuit.memories().len()],
            logic: protection,
        }
    }

    /// The protection of each part that has one.
    pub fn protections(&self) -> impl Iterator<Item = Protection> {
        self.flip_flops.iter().chain(&self.memories).chain([&self.logic]).copied().flatten()
    }
}
