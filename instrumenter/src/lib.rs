//! Turning a design into one that faults can be injected into, and printing it as HDL.
//!
//! This crate is internal to flipsieve and has no stable API.

mod build;
mod emit;
pub mod harden;
mod instrumented;
mod interface;
mod mask_chain;
mod ram_shapes;
pub mod rtl;
mod twin;

pub use build::{Build, FileSet};
pub use instrumented::{Instrumented, Pins};
