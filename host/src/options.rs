//! The options of a campaign, as the command line takes them and `summary.json` records them.

use std::path::PathBuf;

use clap::{Args, ValueEnum};
use flipsieve_board::links::LinkAddress;
use flipsieve_campaign::{Deadline, RuleOptions, Strobe};
use flipsieve_results::store::Shard;
use flipsieve_setup::{FaultOptions, StartOptions, as_path, as_text, parse_pair};
use serde::{Serialize, Serializer};

use crate::grading::{CoreOptions, StuckOptions};
use crate::hardware::ModeOptions;
use crate::rows::Rows;
use crate::verdict::VerdictOptions;

#[derive(Debug, Clone, Default, Args, Serialize)]
#[serde(rename_all = "kebab-case")]
pub struct CampaignOptions {
    #[command(flatten)]
    #[serde(flatten)]
    pub workload: WorkloadOptions,
    #[command(flatten)]
    #[serde(flatten)]
    pub faults: FaultOptions,
    #[command(flatten)]
    #[serde(flatten)]
    pub rules: ComparisonOptions,
    #[command(flatten)]
    #[serde(flatten)]
    pub verdict: VerdictOptions,
    /// Given, the faults are stuck-at faults and not upsets.
    #[arg(skip)]
    #[serde(flatten)]
    pub stuck: Option<StuckOptions>,
    /// Only a grading has any.
    #[arg(skip)]
    #[serde(flatten)]
    pub cores: CoreOptions,

    /// What runs the campaign. All give the same results
    #[arg(long, value_enum, default_value_t, help_heading = "Running")]
    pub backend: BackendName,
    #[command(flatten, next_help_heading = "Running")]
    #[serde(flatten)]
    pub mode: ModeOptions,
    /// The folder that `flipsieve build` wrote, for `--backend board`
    #[arg(long, value_name = "DIR", help_heading = "Running")]
    #[serde(serialize_with = "as_path")]
    pub build: Option<PathBuf>,
    /// Where the board is: usb, usb:SERIAL, serial:PATH or mmap:PATH [default: the only one on USB]
    #[arg(long, value_name = "LINK", help_heading = "Running")]
    #[serde(serialize_with = "as_text")]
    pub link: Option<LinkAddress>,
    /// Also run this many of a board's faults in software, and stop at a difference [default: 100 on `board`, else up to a million]
    #[arg(long, value_name = "N", help_heading = "Running")]
    pub verify: Option<u64>,
    /// The seed of all that is drawn at random [default: 1]
    #[arg(long, value_name = "N", help_heading = "Running")]
    pub seed: Option<u64>,
    /// How many threads, or stand-in boards, to use [default: one for each core]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024), help_heading = "Running")]
    #[serde(skip)]
    pub threads: Option<u16>,

    /// The classes that get rows in results.csv, with commas; or none. All figures stay exact [default: all]
    #[arg(long, value_name = "CLASSES", help_heading = "Long runs")]
    #[serde(serialize_with = "as_text")]
    pub rows: Option<Rows>,
    /// Run only the I-th of N parts of the campaign, for `flipsieve merge`
    #[arg(long, value_name = "I/N", help_heading = "Long runs")]
    #[serde(skip)]
    pub shard: Option<Shard>,
}

impl CampaignOptions {
    pub fn seed(&self) -> u64 {
        self.seed.unwrap_or(1)
    }

    pub fn confidence(&self) -> f64 {
        self.faults.confidence()
    }

    /// Whether a fault list gets a copy. It needs none where `results.csv` is one.
    pub fn keeps_list(&self) -> bool {
        self.faults.is_narrowed() || self.rows() != Rows::ALL || self.shard.is_some()
    }

    /// The subcommand that takes them.
    pub fn subcommand(&self) -> &'static str {
        if self.stuck.is_some() { "grade" } else { "run" }
    }

    pub fn rows(&self) -> Rows {
        self.rows.unwrap_or(Rows::ALL)
    }
}

#[derive(Debug, Clone, Default, Args, Serialize)]
#[serde(rename_all = "kebab-case")]
#[command(next_help_heading = "Workload")]
pub struct WorkloadOptions {
    /// The inputs in each cycle: rows of 0 and 1, a table with a header of names, or a VCD, FST or GHW waveform
    #[arg(long, value_name = "FILE", group = "workload")]
    #[serde(serialize_with = "as_path")]
    pub vectors: Option<PathBuf>,
    /// The design's instance in the waveform, such as tb.dut [default: found by its ports]
    #[arg(long, value_name = "PATH", requires = "vectors", conflicts_with_all = ["random_vectors", "cycles"])]
    pub scope: Option<String>,
    /// Go on even if the fault-free outputs differ from those in --vectors, or from GHDL's simulation
    #[arg(long)]
    pub allow_mismatch: bool,
    /// This many cycles of random inputs
    #[arg(long, value_name = "N", group = "workload")]
    pub random_vectors: Option<u64>,
    /// This many cycles of a design whose inputs, if any, --reset and --hold drive
    #[arg(long, value_name = "N", group = "workload")]
    pub cycles: Option<u64>,
    #[command(flatten)]
    #[serde(flatten)]
    pub start: StartOptions,
}

impl WorkloadOptions {
    /// Forgets where the vectors were to come from.
    pub fn clear_source(&mut self) -> &mut Self {
        (self.vectors, self.random_vectors, self.cycles) = (None, None, None);
        self
    }
}

#[derive(Debug, Clone, Default, Args, Serialize)]
#[serde(rename_all = "kebab-case")]
#[command(next_help_heading = "What counts as a failure")]
pub struct ComparisonOptions {
    /// Outputs that signal a detected error
    #[arg(long, value_name = "GLOB")]
    pub alarm: Vec<String>,
    /// An alarm counts only up to this many cycles after the wrong output; with `none`, however late [default: thresholds give a late one no credit]
    #[arg(long, value_name = "N|none")]
    #[serde(serialize_with = "as_deadline")]
    pub alarm_deadline: Option<Deadline>,
    /// Outputs that are never compared
    #[arg(long, value_name = "GLOB")]
    pub ignore: Vec<String>,
    /// Compare these outputs only while the fault-free SIGNAL is high
    #[arg(long, value_name = "GLOB=SIGNAL", value_parser = parse_pair)]
    pub valid: Vec<String>,
    /// Compare outputs only in these cycles, TO excluded
    #[arg(long, value_name = "FROM:TO[:STEP]")]
    #[serde(serialize_with = "as_text")]
    pub strobe: Option<Strobe>,
}

fn as_deadline<S: Serializer>(deadline: &Option<Deadline>, serializer: S) -> Result<S::Ok, S::Error> {
    match deadline {
        Some(Deadline::Cycles(cycles)) => cycles.serialize(serializer),
        _ => deadline.map(|_| "none").serialize(serializer),
    }
}

impl ComparisonOptions {
    pub fn rules(&self) -> RuleOptions {
        let Self { alarm, alarm_deadline, ignore, valid, strobe } = self.clone();
        let valid = valid
            .iter()
            .filter_map(|pair| pair.rsplit_once('='))
            .map(|(outputs, signal)| (outputs.into(), signal.into()));
        RuleOptions { alarm, alarm_deadline, ignore, valid: valid.collect(), strobe }
    }
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, ValueEnum, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum BackendName {
    /// The bit-parallel engine
    #[default]
    Fast,
    /// A cycle-accurate board in software
    Model,
    /// The emitted Verilog under Verilator
    Verilator,
    /// An FPGA board that holds the bitstream of --build
    Board,
}

impl BackendName {
    pub fn name(self) -> String {
        self.to_possible_value().expect("none is hidden").get_name().to_owned()
    }
}
