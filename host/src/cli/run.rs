//! `flipsieve run`.

use std::path::PathBuf;

use anyhow::Result;
use clap::{ArgMatches, Args};
use flipsieve_setup::ForceOption;

use super::DesignOptions;
use super::launch::{Launch, LongRunOptions};
use crate::options::CampaignOptions;

/// Inject upsets, and classify what each one does
#[derive(Args)]
#[command(
    after_help = "Example:\n  flipsieve run examples/framer/framer.bench --random-vectors 1000 --alarm alarm"
)]
pub struct Run {
    #[command(flatten)]
    design: DesignOptions,
    /// The folder for the results [default: a fresh campaign-NNN]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    #[command(flatten)]
    force: ForceOption,
    #[command(flatten)]
    campaign: CampaignOptions,
    #[command(flatten)]
    long_run: LongRunOptions,
}

impl Run {
    pub fn execute(self, matches: &ArgMatches) -> Result<()> {
        let Self { design, out, force: ForceOption { force }, campaign, long_run } = self;
        Launch { design, out, force, campaign, long_run }.execute::<Self>(matches)
    }
}
