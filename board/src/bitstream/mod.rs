//! From an instrumented design to a programmed board.

mod advice;
mod block_ram;
mod clocking;
mod error;
mod flow;
mod load;
mod report;
mod sources;

pub use advice::{misses_timing, too_large};
pub use block_ram::{RamShape, choose_depth};
pub use clocking::{Clocking, megahertz};
pub use error::BitstreamError;
pub use flow::{BuildOutcome, has_tools, run_script};
pub use load::Loading;
pub use report::{Report, Resource, Usage};
pub use sources::Target;
