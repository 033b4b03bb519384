//! Follows the faults of a gate-level core through a transaction-level system, on Linux.
//!
//! The [`Core`] runs with all its faults at once. Where a fault makes a transaction wrong, a forked copy of
//! the process goes on with that one, until it is clear what harm it does. `include/flipsieve.h` is the
//! same interface for C, and `include/flipsieve_tlm.h` wraps that for SystemC.
//!
//! ```no_run
//! use flipsieve_cosim::{Core, Response, Transaction};
//!
//! let mut core = Core::open(["cipher.v", "--reset", "presetn:low", "--out", "campaign"])?;
//! core.use_apb("")?;
//! core.start()?;
//! for block in [b"8 bytes ", b"and more"] {
//!     core.transport(&Transaction::write(0x10, block))?;
//!     core.transport(&Transaction::idle(50))?;
//!     let reply = core.transport(&Transaction::read(0x18, 8))?;
//!     if reply.response() != Response::Ok {
//!         core.detected()?;
//!     }
//!     core.full_checkpoint(reply.data())?;
//! }
//! print!("{}", core.finish()?);
//! # Ok::<(), flipsieve_cosim::Error>(())
//! ```
#![cfg(all(target_os = "linux", any(target_arch = "x86_64", target_arch = "aarch64")))]

mod adapter;
mod adapters;
mod campaign;
mod core;
mod design;
mod error;
mod exchange;
mod ffi;
mod figures;
mod finding;
mod folder;
mod gate_level;
mod journal;
mod lifting;
mod options;
mod outcomes;
mod ports;
mod process;
mod propagation;
mod report;
mod table;
mod trail;
mod transaction;
mod unknowns;

pub use adapter::{Adapter, Inputs, Outputs, State};
pub use error::Error;
pub use finding::Class;
pub use ports::Pin;
pub use report::Report;
pub use transaction::{Command, Reply, Response, Transaction};

pub use self::core::Core;
