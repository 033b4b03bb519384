//! Finding and running outside programs, caching what they build, and leaving none of them behind.
//!
//! This crate is internal to flipsieve and has no stable API.

mod cache;
mod error;
mod ghdl;
mod program;
mod scratch;
mod signals;
mod tally;
mod tool;
mod yosys;

pub use cache::Cache;
pub use error::{ToolError, is_of_the_disk, last_lines};
pub use ghdl::Ghdl;
pub use program::Program;
pub use scratch::{Scratch, write_file};
pub use signals::{Hold, INTERRUPTED, Signal};
pub use tally::{Tally, checksum, file_checksum};
pub use tool::{Output, Tool, is_installed, on_path};
pub use yosys::Yosys;
