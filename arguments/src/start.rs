//! How a design starts, and the inputs that options drive.

use clap::Args;
use flipsieve_campaign::Init;
use flipsieve_campaign::spec::StartSpec;

use crate::values::{one_of, parse_pair};

/// The reset, the held inputs and the initial state.
#[derive(Debug, Clone, Args)]
pub struct StartArguments {
    /// An input to assert in the first cycles, which get no upsets, and never again
    #[arg(long, value_name = "NAME[:low]")]
    reset: Vec<String>,
    /// How many cycles --reset lasts [default: 1]
    #[arg(long, value_name = "N", requires = "reset")]
    reset_cycles: Option<u32>,
    /// An input to keep at one value
    #[arg(long, value_name = "PIN=VALUE", value_parser = parse_pair)]
    hold: Vec<String>,
    /// The first value of state bits that the design gives none [default: zero]
    #[arg(long, value_parser = one_of::<Init>(["zero", "one", "random"]))]
    init: Option<Init>,
}

impl From<StartArguments> for StartSpec {
    fn from(StartArguments { reset, reset_cycles, hold, init }: StartArguments) -> Self {
        Self { reset, reset_cycles, hold, init }
    }
}
