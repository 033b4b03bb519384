//! `flipsieve grade`.

use std::path::PathBuf;

use anyhow::Result;
use clap::{ArgMatches, Args};
use flipsieve_setup::ForceOption;

use super::DesignOptions;
use super::launch::{Launch, LongRunOptions};
use crate::grading::GradeOptions;

/// Find which stuck-at faults a workload detects
#[derive(Args)]
#[command(after_help = "Example:\n  flipsieve grade examples/framer/framer.bench --random-vectors 1000")]
pub struct Grade {
    #[command(flatten)]
    design: DesignOptions,
    /// The folder for the results [default: a fresh campaign-NNN]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    #[command(flatten)]
    force: ForceOption,
    #[command(flatten)]
    grading: GradeOptions,
    #[command(flatten)]
    long_run: LongRunOptions,
}

impl Grade {
    pub fn execute(self, matches: &ArgMatches) -> Result<()> {
        let Self { design, out, force: ForceOption { force }, grading, long_run } = self;
        Launch { design, out, force, campaign: grading.into(), long_run }.execute::<Self>(matches)
    }
}
