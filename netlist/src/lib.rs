//! The circuit type, its readers, and the one lowering that every back end starts from.
//!
//! This crate is internal to flipsieve and has no stable API.

mod builder;
mod circuit;
mod design;
mod diagnostic;
mod logic;
mod lower;
mod names;
mod netlist;
mod read;
mod simulator;
mod source;
mod state;
pub mod wording;

pub use builder::CircuitBuilder;
pub use circuit::{Circuit, Clock, Edge, FlipFlop, IndexRange, Memory, MemoryWrite, Port};
pub use design::Design;
pub use diagnostic::{Diagnostic, Result};
pub use logic::{Driver, GateKind, Logic, Net};
pub use lower::{ClockDomain, Lowered, lower};
pub use netlist::{Netlist, Ram, ReadPort, Register, WritePort};
pub use simulator::Simulator;
pub use source::{Source, Span, hex};
pub use state::{StateBit, StateIndex, StatePlace};
