//! The bit-parallel fault simulator.
//!
//! This crate is internal to flipsieve and has no stable API.

mod fault_free;
mod lanes;
mod layout;
mod luts;
mod program;
mod simd;
mod stuck;
mod transients;
mod upsets;

pub use fault_free::{Step, run_fault_free};
pub use luts::LutEngine;
pub use simd::Simd;
pub use stuck::{
    Grader, GraderOptions, MachineOutputs, Machines, StuckEngine, Surroundings, Survey, ThreeValued,
    Unknowns, Untestable, distinct_faults,
};
pub use transients::{TransientEngine, TransientModel};
pub use upsets::{Prepared, UpsetEngine, UpsetModel};

/// The parts of the pattern-parallel engine, for a netlist that is spread over several processes.
pub mod packets {
    pub use crate::lanes::{LANES, Lanes};
    pub use crate::stuck::{Classes, Regions, Tracer, Watch, untestable};
}
