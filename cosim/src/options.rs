//! The options that a system's program passes on.

use std::ffi::OsString;
use std::path::PathBuf;

use clap::{Arg, CommandFactory, FromArgMatches, Parser};
use flipsieve_arguments::{DesignArguments, FaultArguments, ForceArgument, StartArguments};
use flipsieve_campaign::spec::CampaignSpec;
use flipsieve_diagnostics::{Diagnostic, Result};
use flipsieve_models::FaultModel;
use flipsieve_models::stuck_at::StuckAt;
use serde::Serialize;

const FAULTS: &str = "Faults (default: every stuck-at fault)";
const FOR_UPSETS: [&str; 5] = ["window", "multiplicity", "adjacent", "uniform", "min_per_register"];

/// Follow the faults of a gate-level core through the system around it
#[derive(Debug, Clone, Parser, Serialize)]
#[serde(rename_all = "kebab-case")]
#[command(no_binary_name = true, override_usage = "PROGRAM DESIGN... [OPTIONS]")]
pub struct Options {
    /// What the arguments say of the campaign.
    #[arg(skip)]
    #[serde(skip)]
    pub spec: CampaignSpec,
    #[command(flatten)]
    #[serde(skip)]
    design: DesignArguments,
    /// The folder for the results [default: a fresh campaign-NNN]
    #[arg(long, value_name = "DIR")]
    #[serde(skip)]
    pub out: Option<PathBuf>,
    #[command(flatten)]
    #[serde(skip)]
    pub force: ForceArgument,
    #[command(flatten, next_help_heading = "Start")]
    #[serde(skip)]
    start: StartArguments,
    /// Treat as unknown the state that neither the design nor --init sets
    #[arg(long, help_heading = "Start")]
    three_valued: bool,
    /// Run upsets: by default all, up to a million, and else --margin 0.01
    #[arg(long, help_heading = FAULTS)]
    pub upsets: bool,
    #[command(flatten)]
    #[serde(skip)]
    faults: FaultArguments,

    /// A transaction that has not ended after this many cycles times out
    #[arg(long, value_name = "CYCLES", default_value_t = 1000, value_parser = clap::value_parser!(u64).range(1..), help_heading = "Running")]
    pub timeout: u64,
    /// A system that computes this long without clocking the core, or waits five times as long, has hung
    /// [default: 1, and ten times what the fault-free system takes]
    #[arg(long, value_name = "SECONDS", value_parser = parse_seconds, help_heading = "Running")]
    pub hang_seconds: Option<f64>,
    /// How many errors to propagate at once [default: one for each core]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024), help_heading = "Running")]
    #[serde(skip)]
    threads: Option<u16>,
    /// Go on although the program has other threads, which its forked copies will lack
    #[arg(long, help_heading = "Running")]
    pub allow_threads: bool,
    /// The seed of all that is drawn at random
    #[arg(long, value_name = "N", default_value_t = 1, help_heading = "Running")]
    seed: u64,
}

impl Options {
    /// Reads `arguments`, which lack the program's name. The text of `--help` comes back as an error.
    pub fn parse(arguments: impl IntoIterator<Item = impl Into<OsString> + Clone>) -> Result<Self> {
        let matches = Self::command().mut_args(for_both_models).try_get_matches_from(arguments);
        let mut options =
            matches.and_then(|matches| Self::from_arg_matches(&matches)).map_err(as_diagnostic)?;
        options.spec = CampaignSpec {
            design: options.design.clone().into(),
            start: options.start.clone().into(),
            faults: options.faults.clone().into(),
            three_valued: options.three_valued,
            seed: Some(options.seed),
            threads: options.threads,
            ..CampaignSpec::default()
        };
        if !options.upsets {
            StuckAt.check(&options.spec, false)?;
        }
        Ok(options)
    }
}

fn as_diagnostic(error: clap::Error) -> Diagnostic {
    let text = error.to_string();
    let (first, rest) = text.split_once("\n\n").unwrap_or((&text, ""));
    Diagnostic::new(first.trim_start_matches("error: ")).help(rest.trim())
}

/// The options that choose faults are `run`'s, which knows only upsets.
fn for_both_models(option: Arg) -> Arg {
    let of_faults = option.get_help_heading().is_some_and(|heading| heading.starts_with("Faults"));
    let option = if of_faults { option.help_heading(FAULTS) } else { option };
    match option.get_id().as_str() {
        "faults" => option.help("A list with the columns `site,stuck`, or with --upsets `cycle,flops`, such as an earlier results.csv"),
        "exhaustive" => option.help("Every fault"),
        "only" => option.help("Only these sites, or with --upsets these state bits (* and ? are wildcards)"),
        "skip" => option.help("Never these sites or state bits"),
        "spread" => option.hide(true).requires("upsets"),
        id if FOR_UPSETS.contains(&id) => option.requires("upsets"),
        _ => option,
    }
}

fn parse_seconds(text: &str) -> std::result::Result<f64, &'static str> {
    const MOST: f64 = 1e9;
    text.parse()
        .ok()
        .filter(|&seconds| seconds > 0.0 && seconds <= MOST)
        .ok_or("give a time above 0, such as 10 or 0.5")
}
