//! The options that say what goes onto a board or a stand-in.

use clap::Args;
use clap::builder::{PossibleValue, RangedU64ValueParser};
use flipsieve_arguments::one_of;
use flipsieve_campaign::MOST_PULSE_STEPS;
use flipsieve_campaign::spec::ModeName;
use flipsieve_runner::builds::{ModeOptions, check_depth};

#[derive(Clone, Copy, Args)]
pub struct ModeArguments {
    /// Who paces the experiments on a board or a stand-in [default: autonomous]
    #[arg(long, value_parser = one_of::<ModeName>(modes()))]
    pub mode: Option<ModeName>,
    /// How many cycles of workload an autonomous build holds at a time, a power of two. Longer
    /// workloads run in windows [default: 1024, or what suits the board]
    #[arg(long, value_name = "CYCLES", value_parser = |text: &str| check_depth(text.parse().unwrap_or(0)))]
    pub workload_depth: Option<u32>,
}

/// `--pulse-steps`, which a campaign takes from its workload and a build must be told.
#[derive(Clone, Copy, Args)]
pub struct PulseArgument {
    /// Room for waveforms with pulses on a reset between two edges; `run` says how many steps one needs
    #[arg(long, value_name = "N", default_value_t = 0, value_parser = RangedU64ValueParser::<usize>::new().range(..=MOST_PULSE_STEPS as u64))]
    pub pulse_steps: usize,
}

impl From<ModeArguments> for ModeOptions {
    fn from(ModeArguments { mode, workload_depth }: ModeArguments) -> Self {
        Self { mode, workload_depth }
    }
}

fn modes() -> [PossibleValue; 2] {
    [
        PossibleValue::new("autonomous").help("The board holds the workload, and runs whole experiments"),
        PossibleValue::new("host-paced")
            .help("The host sends every vector and reads every output: small, and slow"),
    ]
}
