//! What every kind of campaign does before and after it runs: its options, the choice of faults, and
//! the record of both in its folder.
//!
//! This crate is internal to flipsieve and has no stable API.

mod choice;
pub mod copies;
mod design_options;
mod folder;
mod import_check;
mod options;
mod out_file;
pub mod recorded;
mod selection;
mod start;
mod upsets;

pub use choice::{Choice, as_set};
pub use design_options::{DesignOptions, Level};
pub use folder::{RESULTS_FILE, check_kind, commit, destination, is_bad_input};
pub use import_check::check_import;
pub use options::{FaultOptions, all_cores, as_path, as_text, parse_fraction, parse_pair, parse_share};
pub use out_file::{ForceOption, OutFile, Seal, write_files};
pub use selection::Selection;
pub use start::{InitName, StartOptions};
pub use upsets::Upsets;
