//! A campaign as a value. Each field is the option of `run` or `grade` that has its name.
#![allow(missing_docs, reason = "the commands' help describes the options")]

mod check;
mod hours;
mod rows;
mod shard;
mod text;

use std::path::PathBuf;
use std::thread;
use std::time::Duration;

use flipsieve_diagnostics::{Result, Source};
use flipsieve_netlist::{Circuit, Design, ReadOptions};
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value, json};

pub use self::hours::Hours;
pub use self::rows::Rows;
pub use self::shard::Shard;
use crate::bits::Bits;
use crate::faults::Window;
use crate::initial::Init;
use crate::rules::RuleOptions;
use crate::workload::FixedInputs;

const DEFAULT_RESET_CYCLES: u32 = 1;
const DEFAULT_TIME_LIMIT: u32 = 300;
pub const DEFAULT_CONFIDENCE: f64 = 0.95;
/// The options that say which board ran a campaign. They change no result, so a board may come back
/// elsewhere, or be replaced.
pub const BOARD_OPTIONS: [&str; 7] =
    ["mode", "workload-depth", "lanes", "no-pruning", "build", "link", "verify"];
/// A folder lists the design's files as its inputs, and the others do not outlast a run.
const UNRECORDED: &str = "design file-list liberty library-file include library-folder libext library \
                          token-file ca-file server-wait threads shard";

/// Options by their names, as `summary.json` records them.
pub type Record = Map<String, Value>;

/// All that the command, a config file, the library or a stored folder says of a campaign.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case", default)]
pub struct CampaignSpec {
    #[serde(flatten)]
    pub design: ReadOptions,
    #[serde(flatten)]
    pub workload: WorkloadSpec,
    #[serde(flatten)]
    pub start: StartSpec,
    #[serde(flatten)]
    pub faults: FaultSpec,
    #[serde(flatten)]
    pub rules: RuleOptions,
    #[serde(flatten)]
    pub thresholds: Thresholds,
    /// The name of the fault model, unless the faults are upsets.
    pub fault_model: Option<String>,
    pub scrub: Option<u32>,
    pub full_scan: bool,
    pub memory_cells: bool,
    pub three_valued: bool,
    pub pessimistic: bool,
    pub by_alarm: bool,
    #[serde(flatten)]
    pub software: SoftwareSpec,
    pub write_sff: bool,
    pub sff_scope: Option<String>,
    pub prove: bool,
    pub time_limit: Option<u32>,
    /// Whether a grading with alarms detects a fault at any output, as those of format 1 did.
    #[serde(skip)]
    pub detects_at_any_output: bool,
    #[serde(flatten)]
    pub cores: CoreSpec,
    pub backend: Option<BackendName>,
    pub mode: Option<ModeName>,
    pub workload_depth: Option<u32>,
    pub lanes: Option<u32>,
    pub no_pruning: bool,
    #[serde(serialize_with = "text::path")]
    pub build: Option<PathBuf>,
    pub link: Option<String>,
    pub verify: Option<u64>,
    pub seed: Option<u64>,
    pub rows: Option<Rows>,
    pub threads: Option<u16>,
    pub shard: Option<Shard>,
}

/// The outputs that tell what a program does.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct SoftwareSpec {
    pub result: Option<String>,
    pub trap: Option<String>,
    pub done: Option<String>,
    pub timeout: Option<u32>,
}

impl CampaignSpec {
    /// What the paths in a file of the standard fault format start with.
    pub fn sff_scope<'a>(&'a self, design: &'a Design) -> &'a str {
        self.sff_scope.as_deref().map_or(design.circuit.top(), |scope| scope.trim_end_matches('.'))
    }

    pub fn seed(&self) -> u64 {
        self.seed.unwrap_or(1)
    }

    /// How long proofs may take.
    pub fn time_limit(&self) -> Duration {
        Duration::from_secs(self.time_limit.unwrap_or(DEFAULT_TIME_LIMIT).into())
    }

    pub fn rows(&self) -> Rows {
        self.rows.unwrap_or(Rows::ALL)
    }

    pub fn threads(&self) -> usize {
        self.threads.map_or_else(|| thread::available_parallelism().map_or(1, usize::from), usize::from)
    }

    /// Whether a fault list gets a copy in the folder. It needs none where `results.csv` is one.
    pub fn keeps_list(&self) -> bool {
        self.faults.is_narrowed() || self.rows() != Rows::ALL || self.shard.is_some()
    }

    /// The options that a folder records.
    pub fn record(&self) -> Record {
        let mut record = given(self);
        record.retain(|key, _| UNRECORDED.split(' ').all(|other| other != key));
        record
    }

    /// The spec with these options. The error says which of them it cannot take.
    pub fn from_record(record: Record) -> std::result::Result<Self, String> {
        let known = json!(Self::default());
        match record.keys().find(|&key| known.get(key).is_none()) {
            Some(key) => Err(format!("there is no option --{key}")),
            None => Self::deserialize(record).map_err(|error| error.to_string()),
        }
    }
}

/// The `options` that are set, by name.
pub fn given(options: impl Serialize) -> Record {
    let Value::Object(mut all) = json!(options) else { panic!("options are a struct") };
    all.retain(|_, value| ![json!(null), json!(false), json!([])].contains(value));
    all
}

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case", default)]
pub struct WorkloadSpec {
    #[serde(serialize_with = "text::path")]
    pub vectors: Option<PathBuf>,
    pub scope: Option<String>,
    pub allow_mismatch: bool,
    pub random_vectors: Option<u64>,
    pub cycles: Option<u64>,
}

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case", default)]
pub struct StartSpec {
    pub reset: Vec<String>,
    pub reset_cycles: Option<u32>,
    pub hold: Vec<String>,
    pub init: Option<Init>,
}

impl StartSpec {
    /// The inputs that the reset and the held values drive. It fills in the reset's length.
    pub fn fixed_inputs(&mut self, design: &Design) -> Result<FixedInputs> {
        if !self.reset.is_empty() {
            self.reset_cycles.get_or_insert(DEFAULT_RESET_CYCLES);
        }
        FixedInputs::new(design, &self.hold, &self.reset, self.reset_cycles.unwrap_or(0))
    }

    /// The state bits to which neither the design nor `--init` gives a first value.
    pub fn unset(&self, circuit: &Circuit) -> Bits {
        circuit.for_each_bit(|bit| self.init.is_none() && circuit.state_init(bit).is_none()).collect()
    }
}

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case", default)]
pub struct FaultSpec {
    #[serde(serialize_with = "text::path")]
    pub faults: Option<PathBuf>,
    pub exhaustive: bool,
    pub sample: Option<u64>,
    pub margin: Option<f64>,
    pub confidence: Option<f64>,
    pub uniform: bool,
    pub min_per_register: Option<u64>,
    pub multiplicity: Option<usize>,
    pub adjacent: bool,
    pub spread: Option<u32>,
    pub only: Vec<String>,
    pub skip: Vec<String>,
    pub window: Option<Window>,
}

impl FaultSpec {
    /// Reads the file of `--faults`.
    pub fn list(&self) -> Result<Option<Source>> {
        self.faults.as_ref().map(|path| Source::read(path, "a fault list")).transpose()
    }

    pub fn is_narrowed(&self) -> bool {
        !self.only.is_empty() || !self.skip.is_empty() || self.window.is_some()
    }
}

/// The raw rates and the thresholds, which turn a campaign's figures into a decision.
#[derive(Debug, Clone, Copy, Default, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub struct Thresholds {
    pub fit_per_flip_flop: Option<f64>,
    pub fit_per_memory_bit: Option<f64>,
    pub fit_per_net: Option<f64>,
    pub pulse_width: Option<Hours>,
    pub clock_period: Option<Hours>,
    pub fit_per_lut_bit: Option<f64>,
    pub mission: Option<Hours>,
    pub scrub_interval: Option<Hours>,
    pub flip_flop_scrub_interval: Option<Hours>,
    pub fail_above: Option<f64>,
    pub min_coverage: Option<f64>,
}

/// The protected cores, and how to reach their vendors.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case", default)]
pub struct CoreSpec {
    pub core: Vec<String>,
    pub drop_at_vendors: bool,
    #[serde(serialize_with = "text::path")]
    pub token_file: Option<PathBuf>,
    #[serde(serialize_with = "text::path")]
    pub ca_file: Option<PathBuf>,
    pub server_wait: Option<u64>,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum BackendName {
    #[default]
    Fast,
    Model,
    Verilator,
    Board,
    VerilatorVhdl,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum ModeName {
    Autonomous,
    HostPaced,
}
