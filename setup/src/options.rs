//! The options that choose faults, and how values are read and recorded.

use std::fmt::Display;
use std::path::PathBuf;

use clap::Args;
use flipsieve_campaign::Window;
use flipsieve_netlist::Source;
use serde::{Serialize, Serializer};

pub const DEFAULT_CONFIDENCE: f64 = 0.95;

/// Which faults to run.
#[derive(Debug, Clone, Default, Args, Serialize)]
#[serde(rename_all = "kebab-case")]
#[command(next_help_heading = "Faults (default: --exhaustive up to a million, else --margin 0.01)")]
pub struct FaultOptions {
    /// A list with the columns `cycle,flops`, such as an earlier results.csv
    #[arg(long, value_name = "FILE", group = "extent")]
    #[serde(serialize_with = "as_path")]
    pub faults: Option<PathBuf>,
    /// Every bit in every cycle
    #[arg(long, group = "extent")]
    pub exhaustive: bool,
    /// This many different faults, at random
    #[arg(long, value_name = "N", group = "extent")]
    pub sample: Option<u64>,
    /// A sample large enough to give rates to within this, such as 0.01
    #[arg(long, value_name = "SHARE", group = "extent", value_parser = parse_share)]
    pub margin: Option<f64>,
    /// The confidence of --margin and of every interval [default: 0.95]
    #[arg(long, value_name = "SHARE", conflicts_with = "exhaustive", value_parser = parse_share)]
    pub confidence: Option<f64>,
    /// Draw every fault with the same chance, and not flip-flops and memories apart. With --faults: the list was drawn so
    #[arg(long, conflicts_with = "exhaustive")]
    pub uniform: bool,
    /// Add to a sample until each register and memory has this many faults
    #[arg(long, value_name = "N", conflicts_with_all = ["faults", "exhaustive"], value_parser = clap::value_parser!(u64).range(1..))]
    pub min_per_register: Option<u64>,
    /// Upset this many bits in each fault [default: 1]
    #[arg(long, value_name = "K", conflicts_with = "faults")]
    pub multiplicity: Option<usize>,
    /// Make them neighbours in one register or memory word
    #[arg(long, conflicts_with = "faults")]
    pub adjacent: bool,
    /// Let them accumulate: after the first, each comes 1 to this many cycles later
    #[arg(long, value_name = "CYCLES", conflicts_with_all = ["faults", "exhaustive"], value_parser = clap::value_parser!(u32).range(1..))]
    pub spread: Option<u32>,
    /// Upset only these state bits (* and ? are wildcards; a bus's name means all its bits)
    #[arg(long, value_name = "GLOB")]
    pub only: Vec<String>,
    /// Never upset these state bits
    #[arg(long, value_name = "GLOB")]
    pub skip: Vec<String>,
    /// Upset only in these cycles, TO excluded
    #[arg(long, value_name = "FROM:TO")]
    #[serde(serialize_with = "as_text")]
    pub window: Option<Window>,
}

impl FaultOptions {
    /// The confidence of the intervals.
    pub fn confidence(&self) -> f64 {
        self.confidence.unwrap_or(DEFAULT_CONFIDENCE)
    }

    /// The file of `--faults`.
    pub fn list(&self) -> flipsieve_netlist::Result<Option<Source>> {
        self.faults.as_ref().map(|path| Source::read(path, "a fault list")).transpose()
    }

    /// Whether `--only`, `--skip` or `--window` is given.
    pub fn is_narrowed(&self) -> bool {
        !self.only.is_empty() || !self.skip.is_empty() || self.window.is_some()
    }

    /// Forgets which faults were asked for.
    pub fn clear_extent(&mut self) -> &mut Self {
        (self.faults, self.exhaustive, self.sample, self.margin) = (None, false, None, None);
        self
    }
}

/// The default of `--threads`.
pub fn all_cores() -> usize {
    std::thread::available_parallelism().map_or(1, usize::from)
}

/// `0.01` or `1%`, from 0 to 1.
pub fn parse_fraction(text: &str) -> Option<f64> {
    let share = match text.strip_suffix('%') {
        Some(percent) => percent.trim().parse::<f64>().map(|percent| percent / 100.0),
        None => text.parse(),
    };
    share.ok().filter(|share| (0.0..=1.0).contains(share))
}

/// The same, but neither 0 nor 1.
pub fn parse_share(text: &str) -> Result<f64, &'static str> {
    let share = parse_fraction(text).filter(|&share| share > 0.0 && share < 1.0);
    share.ok_or("give a share between 0 and 1, such as 0.01 or 1%")
}

/// `NAME=VALUE`.
pub fn parse_pair(text: &str) -> Result<String, String> {
    match text.rsplit_once('=') {
        Some((left, right)) if !left.is_empty() && !right.is_empty() => Ok(text.to_owned()),
        _ => Err("give two parts, joined by `=`".into()),
    }
}

/// Records a value as it is typed.
pub fn as_text<S: Serializer>(value: &Option<impl Display>, serializer: S) -> Result<S::Ok, S::Error> {
    value.as_ref().map(ToString::to_string).serialize(serializer)
}

/// A path need not be UTF-8, as JSON must.
pub fn as_path<S: Serializer>(path: &Option<PathBuf>, serializer: S) -> Result<S::Ok, S::Error> {
    as_text(&path.as_ref().map(|path| path.display()), serializer)
}
