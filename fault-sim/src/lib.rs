//! The bit-parallel fault simulator.
//!
//! This crate is internal to flipsieve and has no stable API.

mod lanes;
mod program;
mod simd;
mod upsets;

pub use program::Program;
pub use simd::Simd;
pub use upsets::UpsetEngine;
