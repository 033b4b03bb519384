//! Fault simulation with cores whose netlists stay with their vendors.
//!
//! This crate is internal to flipsieve and has no stable API.

mod designer;
mod payload;
mod pins;
pub mod transport;
mod vendor;

use flipsieve_diagnostics::Diagnostic;
use flipsieve_netlist::StuckFaults;

pub use designer::{Chip, ChipOptions, CoreError, Vendor, Vendors};
pub use vendor::CoreService;

/// Tracing takes only faults that force one net.
fn check_single(faults: &StuckFaults) -> Result<(), Diagnostic> {
    if faults.iter().all(|forces| forces.len() < 2) {
        return Ok(());
    }
    Err(Diagnostic::new("a net is both a clock and data, which cannot be graded with protected cores")
        .help("give the logic that reads the clock an input of its own"))
}
