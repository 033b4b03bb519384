//! Stand-ins for a board, behind the driver's link: a cycle-accurate model, and Verilator.
//!
//! This crate is internal to flipsieve and has no stable API.

mod bus;
mod model;
mod verilator;

pub use bus::{BusCycle, BusLink, StandIn};
pub use model::BoardModel;
pub use verilator::{Verilated, VerilatedBoard};
