//! What is unknown when a grading starts, and what the fault-free run leaves unknown.

use flipsieve_campaign::{Bits, Workload};

/// The bits that are unknown are 1 here.
#[derive(Debug, Clone)]
pub struct Unknowns {
    /// State bits, in cycle 0.
    pub initial: Bits,
    /// Inputs, in each cycle.
    pub inputs: Workload,
}

impl Unknowns {
    /// Whether anything is unknown.
    pub fn any(&self) -> bool {
        let has_unknown = |cycle| self.inputs.vector(cycle).iter().any(|&word| word != 0);
        self.initial.any() || (0..self.inputs.cycles()).any(has_unknown)
    }
}

/// What the fault-free run leaves unknown.
#[derive(Debug, Clone)]
pub struct Survey {
    /// For each output, in how many cycles it was to be compared and was unknown.
    pub unknown_cycles: Vec<u32>,
    /// For each memory, the first cycle in which it may have been written at an unknown address.
    pub first_wipes: Vec<Option<u32>>,
}
