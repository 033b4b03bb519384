//! The readers of design files.
//!
//! This crate is internal to flipsieve and has no stable API.

mod aiger;
mod bench;
mod blif;
mod cells;
mod edif;
mod elaborator;
mod file_list;
mod format;
#[cfg(test)]
mod fuzz;
mod liberty;
mod reading;
mod rtl;
mod search;
mod stored;
mod verilog;
mod vhdl;
mod yosys_json;

pub use elaborator::ReadError;
pub use reading::{from_bench, from_sources, read, simulation};
pub use stored::elaborated;
pub use vhdl::Simulation;
