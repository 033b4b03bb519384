//! Fault simulation with cores whose netlists stay with their vendors.
//!
//! This crate is internal to flipsieve and has no stable API.

pub mod transport;
