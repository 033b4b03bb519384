//! The options that the command and a cosimulation share. Each group becomes a part of a campaign's spec.
//!
//! This crate is internal to flipsieve and has no stable API.

mod design;
mod faults;
mod start;
mod values;

use clap::Args;

pub use self::design::DesignArguments;
pub use self::faults::FaultArguments;
pub use self::start::StartArguments;
pub use self::values::{one_of, parse_fraction, parse_pair, parse_share};

/// `--force`.
#[derive(Debug, Clone, Copy, Default, Args)]
pub struct ForceArgument {
    /// Replace files that flipsieve did not write, or that have been edited since
    #[arg(long)]
    pub force: bool,
}
