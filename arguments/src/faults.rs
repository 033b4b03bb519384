//! The options that choose faults.

use std::path::PathBuf;

use clap::Args;
use flipsieve_campaign::Window;
use flipsieve_campaign::spec::FaultSpec;

use crate::values::parse_share;

/// Which faults to run.
#[derive(Debug, Clone, Args)]
#[command(next_help_heading = "Faults (default: --exhaustive up to a million, else --margin 0.01)")]
pub struct FaultArguments {
    /// A list with the columns `cycle,flops`, or `cycle,site` for another fault model, such as an earlier results.csv
    #[arg(long, value_name = "FILE", group = "extent")]
    faults: Option<PathBuf>,
    /// Every site in every cycle
    #[arg(long, group = "extent")]
    exhaustive: bool,
    /// This many different faults, at random
    #[arg(long, value_name = "N", group = "extent")]
    sample: Option<u64>,
    /// A sample large enough to give rates to within this, such as 0.01
    #[arg(long, value_name = "SHARE", group = "extent", value_parser = parse_share)]
    margin: Option<f64>,
    /// The confidence of --margin and of every interval [default: 0.95]
    #[arg(long, value_name = "SHARE", conflicts_with = "exhaustive", value_parser = parse_share)]
    confidence: Option<f64>,
    /// Draw every fault with the same chance, and not flip-flops and memories apart. With --faults: the list was drawn so
    #[arg(long, conflicts_with = "exhaustive")]
    uniform: bool,
    /// Add to a sample until each register and memory has this many faults
    #[arg(long, value_name = "N", conflicts_with_all = ["faults", "exhaustive"], value_parser = clap::value_parser!(u64).range(1..))]
    min_per_register: Option<u64>,
    /// Upset this many bits in each fault [default: 1]
    #[arg(long, value_name = "K", conflicts_with = "faults")]
    multiplicity: Option<usize>,
    /// Make them neighbours in one register or memory word
    #[arg(long, conflicts_with = "faults")]
    adjacent: bool,
    /// Let them accumulate: after the first, each comes 1 to this many cycles later
    #[arg(long, value_name = "CYCLES", conflicts_with_all = ["faults", "exhaustive"], value_parser = clap::value_parser!(u32).range(1..))]
    spread: Option<u32>,
    /// Hit only these state bits or sites (* and ? are wildcards; a bus's name means all its bits)
    #[arg(long, value_name = "GLOB")]
    only: Vec<String>,
    /// Never hit these
    #[arg(long, value_name = "GLOB")]
    skip: Vec<String>,
    /// Hit only in these cycles, TO excluded
    #[arg(long, value_name = "FROM:TO")]
    window: Option<Window>,
}

impl From<FaultArguments> for FaultSpec {
    fn from(given: FaultArguments) -> Self {
        let FaultArguments { faults, exhaustive, sample, margin, confidence, uniform, .. } = given;
        Self {
            faults,
            exhaustive,
            sample,
            margin,
            confidence,
            uniform,
            min_per_register: given.min_per_register,
            multiplicity: given.multiplicity,
            adjacent: given.adjacent,
            spread: given.spread,
            only: given.only,
            skip: given.skip,
            window: given.window,
        }
    }
}
