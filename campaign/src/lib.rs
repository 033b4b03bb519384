//! The words that every back end shares: a campaign's spec, workload, faults, comparison rules and outcomes.
//!
//! This crate is internal to flipsieve and has no stable API.

mod backend;
mod bits;
mod def_use;
mod faults;
mod glob;
mod initial;
mod named;
mod outcome;
mod outcomes;
pub mod parallel;
mod random;
mod registers;
mod rules;
pub mod settling;
pub mod sff;
mod shares;
mod sheet;
pub mod spec;
mod stuck_list;
mod table;
mod workload;

pub use backend::{Backend, BoardWork, Campaign, Keeper, Progress, Sink, Store, execute};
pub use bits::{Bits, bit_of};
pub use def_use::{DefUse, Fate};
pub use faults::{
    Extent, Fault, FaultSet, Flip, LogicSites, Population, SiteWords, Sites, Stratum, Targets, Unit,
    UpsetSites, Window, draw_sample, read_fault_list, sample_size, split_evenly,
};
pub use glob::select_names;
pub use initial::{Init, initial_state};
pub use outcome::{Class, Effect, FlatOutcome, Outcome, Sighting};
pub use outcomes::Outcomes;
pub use registers::{Kind, Register, Registers, module_of, split_any_index};
pub use rules::{Deadline, RuleOptions, Rules, Strobe};
pub use shares::{Faults, PermanentFaults, Share};
pub use sheet::{Run, Sheet};
pub use stuck_list::read_stuck_list;
pub use table::{DELIMITERS, Heading, Row, for_each_row, guard_cell, unguard_cell};
pub use workload::{
    Activity, Expected, FixedInputs, Ghw, MOST_PULSE_STEPS, Pins, Recording, VectorFile, VectorReader,
    Workload, free_resets,
};
