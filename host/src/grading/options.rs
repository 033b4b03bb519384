//! The options of `flipsieve grade`. They come to a campaign's, with another fault model.

use std::path::PathBuf;

use clap::Args;
use flipsieve_netlist::{Design, Diagnostic, Result, Sited};
use flipsieve_results::store::Shard;
use flipsieve_setup::{FaultOptions, InitName, parse_share};
use serde::Serialize;

use super::CoreOptions;
use crate::options::{CampaignOptions, ComparisonOptions, WorkloadOptions};
use crate::verdict::{VerdictOptions, parse_threshold};

/// The key that the recorded options of a grading have, and those of an upset campaign lack.
pub const MODEL_KEY: &str = "fault-model";

const INIT_HELP: &str = "The first value of state bits that the design gives none. Inputs that are x are then \
                         read as 0 [default: both are unknown]";

/// The options that only stuck-at faults have.
#[derive(Debug, Clone, Copy, Args, Serialize)]
#[serde(rename_all = "kebab-case", tag = "fault-model", rename = "stuck-at")]
pub struct StuckOptions {
    /// Take each vector's inputs to be followed by the state bits, and observe every next state
    #[arg(long, help_heading = "Workload")]
    pub full_scan: bool,
    /// Keep inputs that are x unknown, although --init is given
    #[arg(long, help_heading = "Workload")]
    pub three_valued: bool,
    /// Pass unknown values through a cell gate by gate, as its function is written
    #[arg(long, help_heading = "Workload")]
    pub pessimistic: bool,
    /// Whether a fault is detected at any output although there are alarms, as in a folder of format 1.
    #[arg(skip)]
    #[serde(skip)]
    pub detects_at_any_output: bool,
}

#[derive(Debug, Clone, Args)]
#[command(next_help_heading = "Faults (default: both values on every net and pin)")]
struct Extent {
    /// A list with the columns `site,stuck`, such as an earlier undetected.csv; or an ITC'99 .fau file
    #[arg(long, value_name = "FILE", group = "extent")]
    faults: Option<PathBuf>,
    /// Every fault
    #[arg(long, group = "extent")]
    exhaustive: bool,
    /// This many different faults, at random
    #[arg(long, value_name = "N", groups = ["extent", "sampled"])]
    sample: Option<u64>,
    /// A sample large enough to give the fault coverage to within this, such as 0.01
    #[arg(long, value_name = "SHARE", groups = ["extent", "sampled"], value_parser = parse_share)]
    margin: Option<f64>,
    /// The confidence of --margin and of every interval [default: 0.95]
    #[arg(long, value_name = "SHARE", requires = "sampled", conflicts_with_all = ["faults", "exhaustive"], value_parser = parse_share)]
    confidence: Option<f64>,
    /// Grade only these sites (* and ? are wildcards; a cell's name means all its pins)
    #[arg(long, value_name = "GLOB")]
    only: Vec<String>,
    /// Never grade these sites
    #[arg(long, value_name = "GLOB")]
    skip: Vec<String>,
}

#[derive(Debug, Clone, Args)]
#[command(mut_arg("reset", |reset| reset.help("An input to assert in the first cycles, and never again")))]
#[command(mut_arg("init", |init| init.help(INIT_HELP)))]
pub struct GradeOptions {
    #[command(flatten)]
    workload: WorkloadOptions,
    #[command(flatten)]
    stuck: StuckOptions,
    #[command(flatten)]
    extent: Extent,
    #[command(flatten)]
    rules: ComparisonOptions,
    /// Exit with status 1 if the fault coverage may be below this; with --alarm, the diagnostic coverage
    #[arg(long, value_name = "RATE", value_parser = parse_threshold, help_heading = "Judging the results")]
    min_coverage: Option<f64>,
    /// The seed of all that is drawn at random [default: 1]
    #[arg(long, value_name = "N", help_heading = "Running")]
    seed: Option<u64>,
    /// How many threads to use [default: one for each core]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024), help_heading = "Running")]
    threads: Option<u16>,
    /// Run only the I-th of N parts of the grading, for `flipsieve merge`
    #[arg(long, value_name = "I/N", help_heading = "Long runs")]
    shard: Option<Shard>,
    #[command(flatten)]
    cores: CoreOptions,
}

impl From<GradeOptions> for CampaignOptions {
    fn from(options: GradeOptions) -> Self {
        let GradeOptions { workload, stuck, extent, rules, min_coverage, seed, threads, shard, cores } =
            options;
        let Extent { faults, exhaustive, sample, margin, confidence, only, skip } = extent;
        Self {
            workload,
            faults: FaultOptions {
                faults,
                exhaustive,
                sample,
                margin,
                confidence,
                only,
                skip,
                ..FaultOptions::default()
            },
            rules,
            verdict: VerdictOptions { min_coverage, ..VerdictOptions::default() },
            stuck: Some(stuck),
            seed,
            threads,
            shard,
            cores,
            ..Self::default()
        }
    }
}

impl CampaignOptions {
    /// The sites of `design`, if this is a grading.
    pub fn sited(&self, design: &Design) -> Result<Option<Sited>> {
        let init = self.workload.start.init.unwrap_or_default();
        if self.stuck.is_some_and(|stuck| stuck.full_scan) && init != InitName::Zero {
            let message =
                "--init one or random cannot be used with --full-scan, whose vectors give the state";
            return Err(
                Diagnostic::new(message).help("leave it out; `--init zero` has x in the vectors read as 0")
            );
        }
        self.stuck.map(|stuck| Sited::new(design, stuck.full_scan)).transpose()
    }

    /// Whether values can be unknown.
    pub fn is_three_valued(&self) -> bool {
        self.stuck.is_some_and(|stuck| stuck.three_valued || self.workload.start.init.is_none())
    }
}
