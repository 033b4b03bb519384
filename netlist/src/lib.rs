//! The circuit type, its sites, and the one lowering that every back end starts from.
//!
//! This crate is internal to flipsieve and has no stable API.

mod again;
mod arithmetic;
mod builder;
mod circuit;
mod design;
mod force;
pub mod hierarchy;
mod logic;
mod lower;
mod module;
mod names;
mod netlist;
mod origin;
pub mod pattern;
mod port;
mod reduced;
mod sat;
mod shape;
mod simplify;
mod simulator;
mod sites;
mod size;
mod state;
mod storage;
mod survey;

pub use arithmetic::Division;
pub use builder::CircuitBuilder;
pub use circuit::{Bus, Circuit, Origin, Pad};
pub use design::Design;
pub use force::{Force, StuckFaults};
pub use hierarchy::{Drive, Outline, Protected};
pub use logic::{Driver, GateKind, Logic, Net, Operation, Operator};
pub use lower::{ClockDomain, Effect, Events, Lowered, ResetInput};
pub use netlist::{Netlist, Ram, ReadPort, Register, WritePort};
pub use origin::{ALARM_NOTE, Level, ReadOptions, StoredElaboration};
pub use port::{IndexRange, Port};
pub use shape::{Shape, Types};
pub use simplify::{KeptNets, Simplifier};
pub use simulator::Simulator;
pub use sites::{Boundary, Cell, SiteIndex, StuckAtSites, TimedSite, TimedSites};
pub use state::{StateBit, StateIndex, StatePlace};
pub use storage::{Clock, Edge, FlipFlop, Latch, Memory, MemoryWrite};
pub use survey::{AsyncReset, Reach};
