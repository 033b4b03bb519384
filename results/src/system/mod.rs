//! What a cosimulation supplies: its rows, its figures and its words.

mod figures;
mod finding;
mod table;

use std::time::Duration;

use flipsieve_campaign::FaultSet;
use flipsieve_netlist::Sited;
use serde::{Serialize, Serializer};

pub use self::figures::{Lifting, SystemFigures};
pub use self::finding::{Event, Finding, Lifted, SystemClass};
pub use self::table::SystemTable;
use crate::UpsetScope;

/// The faults of a cosimulation, one for each row.
#[derive(Clone, Copy)]
pub enum SystemFaults<'a> {
    /// Stuck-at faults, by number.
    Stuck {
        /// The design's sites.
        sited: &'a Sited,
        /// The fault in each row.
        numbers: &'a [u32],
        /// The faults that those stand for.
        population: &'a [u32],
    },
    /// Upsets, and what they could hit.
    Upsets(&'a FaultSet, UpsetScope<'a>),
}

/// What a cosimulation took.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize)]
pub struct Effort {
    /// The cycles of the fault-free run.
    pub cycles: u64,
    /// Its transactions.
    pub transactions: u64,
    /// Its checkpoints.
    pub checkpoints: u64,
    /// How many copies of the system followed an error.
    pub propagations: u64,
    /// The time at gate level.
    #[serde(rename = "gate_level_seconds", serialize_with = "as_seconds")]
    pub gate_level: Duration,
    /// The time in those copies.
    #[serde(rename = "propagating_seconds", serialize_with = "as_seconds")]
    pub propagating: Duration,
}

fn as_seconds<S: Serializer>(time: &Duration, serializer: S) -> Result<S::Ok, S::Error> {
    serializer.serialize_f64(time.as_secs_f64())
}

/// What `summary.json` says of a cosimulation's run.
#[derive(Debug, Clone, Serialize)]
pub struct SystemRun {
    /// The program that held the system, as it was called.
    pub program: String,
    /// What it took.
    pub effort: Effort,
}
