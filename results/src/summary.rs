//! `summary.json`.

use flipsieve_campaign::{Class, Tally};
use serde::Serialize;
use serde_json::{Map, Value, json};

/// A file that a campaign read.
#[derive(Debug, Clone, Serialize)]
pub struct InputFile {
    /// The path as the user gave it.
    pub path: String,
    /// What `sha256sum` prints for it.
    pub sha256: String,
    /// Its copy, relative to the campaign's folder.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub copy: Option<String>,
}

/// The files that a campaign read.
#[derive(Debug, Clone, Serialize)]
pub struct Inputs {
    /// Those of the design.
    pub design: Vec<InputFile>,
    /// The workload, unless it was generated.
    pub vectors: Option<InputFile>,
    /// The fault list, unless it was generated.
    pub faults: Option<InputFile>,
}

/// What a campaign found, and all that it takes to repeat it.
#[derive(Debug, Clone, Serialize)]
pub struct Summary {
    /// The version of the folder's format.
    pub format: u32,
    /// The version of flipsieve.
    pub version: &'static str,
    /// The design's top module.
    pub top: String,
    /// How many faults were run.
    pub faults: u64,
    /// How long the workload is.
    pub cycles: u32,
    /// How many state bits the design has.
    pub state_bits: usize,
    /// What the fault model counts, such as `classes`.
    #[serde(flatten)]
    pub counts: Map<String, Value>,
    /// The FPGA clocks that it took, on a board or a stand-in.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub board_clocks: Option<u64>,
    /// The seed of all that was drawn at random.
    pub seed: u64,
    /// Every option, with defaults filled in.
    pub options: Value,
    /// The files that were read.
    pub inputs: Inputs,
    /// What was assumed.
    pub warnings: Vec<String>,
}

impl Summary {
    /// The file's name.
    pub const FILE: &str = "summary.json";
    /// The format that this release writes.
    pub const FORMAT: u32 = 1;

    /// The counts of an upset campaign.
    pub fn upset_counts(tally: &Tally) -> Map<String, Value> {
        let classes: Map<_, _> =
            Class::ALL.iter().map(|&class| (class.name().to_owned(), tally.count(class).into())).collect();
        let row = |[no_alarm, alarm]: [u64; 2]| json!({ "no_alarm": no_alarm, "alarm": alarm });
        let counts = [
            ("classes", classes.into()),
            ("table", json!({ "right_output": row(tally.table[0]), "wrong_output": row(tally.table[1]) })),
            ("alarms_after_failure", tally.alarms_after_failure.into()),
        ];
        counts.into_iter().map(|(name, value)| (name.to_owned(), value)).collect()
    }

    /// The file's text.
    pub fn to_json(&self) -> String {
        serde_json::to_string_pretty(self).expect("a summary is plain data") + "\n"
    }
}
