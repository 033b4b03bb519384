//! The stuck-at engine.
//!
//! Faults are [`collapse`]d into classes. For a sequential circuit, the fault-free [`mod@reference`] then lets the [`screen`]
//! drop most of those that cannot show. The rest are run fault-parallel, on the [`mod@slice`] that they can reach, by the
//! [`simulator`]: each block of lanes runs the [`model`]'s compiled logic, but for a [`patch`] in the place
//! of each stage that holds its faults, and as faults are dropped the rest are packed again. A
//! combinational one is run pattern-parallel, by [`tracing`]. Unknown values need no engine of their own:
//! [`rails`] turns the netlist into one that has two nets for each, until the [`handover`]. [`machines`] closes the loop, for
//! inputs that depend on outputs.

mod collapse;
mod engine;
mod grader;
mod handover;
mod machines;
mod model;
mod pass;
mod patch;
mod rails;
mod reference;
mod screen;
mod simulator;
mod slice;
mod tracing;
mod unknowns;
mod watch;

use flipsieve_campaign::Bits;

use crate::simd::Simd;
pub use collapse::{Classes, Untestable, distinct_faults, untestable};
pub use engine::StuckEngine;
pub use grader::Grader;
pub use machines::{MachineOutputs, Machines, Surroundings};
use model::StuckModel;
pub use rails::ThreeValued;
use simulator::StuckSimulator;
pub use tracing::{Regions, Tracer};
pub use unknowns::{Survey, Unknowns};
pub use watch::Watch;

/// How to grade.
#[derive(Debug, Clone)]
pub struct GraderOptions {
    /// The vector instructions.
    pub simd: Simd,
    /// The outputs that are ever compared.
    pub observed: Bits,
    /// Given, values can be unknown.
    pub three_valued: Option<ThreeValued>,
    /// Whether equivalent faults are simulated once. Outcomes do not depend on it.
    pub collapse: bool,
    /// Whether a combinational circuit has a pattern in each lane, and not a fault. Nor on this.
    pub pattern_parallel: bool,
    /// Whether the faults that cannot show in the workload are left out. Nor on this.
    pub screen: bool,
}
