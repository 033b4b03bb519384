//! `flipsieve merge`.

use std::path::PathBuf;

use anyhow::Result;
use clap::Args;
use flipsieve_setup::ForceOption;
use flipsieve_setup::recorded::given;
use serde_json::json;

use super::launch::conclude;
use super::terminal;
use crate::long_runs::merge;
use crate::rows::Rows;
use crate::verdict::VerdictOptions;

/// Join the shards of a campaign into its results
#[derive(Args)]
#[command(
    after_help = "Rows, raw rates and thresholds that are not given are those that the shards were run with.\n\n\
    Example:\n  flipsieve merge shard-1 shard-2 shard-3 --out campaign"
)]
pub struct Merge {
    /// The folders that `run --shard` or `grade --shard` has written
    #[arg(value_name = "DIR", required = true)]
    shards: Vec<PathBuf>,
    /// The folder for the results
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
    #[command(flatten)]
    force: ForceOption,
    /// The classes that get rows in results.csv, with commas; or all, or none
    #[arg(long, value_name = "CLASSES")]
    rows: Option<Rows>,
    /// How many threads to use [default: one for each core]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024))]
    threads: Option<u16>,
    #[command(flatten)]
    verdict: VerdictOptions,
}

impl Merge {
    pub fn execute(self) -> Result<()> {
        let options = given([json!(self.verdict), json!({ "rows": self.rows.map(|rows| rows.to_string()) })]);
        merge(&self.shards, &self.out, self.force.force, options, self.threads, |finished| {
            terminal::warn(&finished.plan.warnings);
            conclude(&finished.plan, finished.analysis(), finished.board_clocks, &self.out)
        })
    }
}
