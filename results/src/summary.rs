//! `summary.json`.

use serde::{Deserialize, Serialize};
use serde_json::{Map, Value, json};

use crate::RawRates;
use crate::alarms::Prompt;
use crate::analysis::{Analysis, Part};
use crate::system::SystemRun;

/// What a file is to the design.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Role {
    /// The command line or a file list names it.
    Source,
    /// It is named with `-v`, so its modules are read only if something needs them.
    Library,
    /// It is a cell library.
    Liberty,
    /// Another file includes it, loads a memory from it, or needs the module that it is named after.
    Included,
}

/// A file that a campaign read.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct InputFile {
    /// The path as the user gave it.
    pub path: String,
    /// What `sha256sum` prints for it.
    pub sha256: String,
    /// Its copy, relative to the campaign's folder.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub copy: Option<String>,
    /// That of the copy, if it is not the file but what was sampled from it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub copy_sha256: Option<String>,
    /// What it is to the design, if it is one of the design's files. The minimal layout lacks it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub role: Option<Role>,
}

/// How the design is read from its copies, with all that file lists said. Paths are relative to
/// the campaign's folder.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Reading {
    /// The folder that stands for the working directory.
    pub folder: String,
    /// Where `include` looks.
    pub include: Vec<String>,
    /// What the names of modules' files may end in.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub libext: Vec<String>,
    /// The VHDL libraries that were named, each with a copy that is in it.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub libraries: Vec<(String, String)>,
    /// The macros.
    pub define: Vec<String>,
    /// The top module, if it was named.
    pub top: Option<String>,
}

/// The files that a campaign read.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Inputs {
    /// Those of the design.
    pub design: Vec<InputFile>,
    /// The workload, unless it was generated.
    pub vectors: Option<InputFile>,
    /// The fault list, unless it was generated.
    pub faults: Option<InputFile>,
    /// The hash of the design that its files gave. The minimal layout lacks it.
    pub design_hash: Option<String>,
    /// How to read the design again. The minimal layout lacks it.
    pub reading: Option<Reading>,
    /// What Yosys or GHDL has made of the design, if either had a part. Format 1 lacks it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub elaborated: Option<InputFile>,
    /// Their names and versions.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub tools: Vec<String>,
    /// What the fault-free run was compared with, if the workload holds outputs.
    #[serde(default)]
    pub checked: Option<Checked>,
    /// How far a circuit from VHDL was compared with GHDL's simulation of it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub import_check: Option<flipsieve_netlist::hierarchy::ImportCheck>,
}

/// How much of the fault-free run was compared with the outputs in a file of vectors.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub struct Checked {
    /// The output bits that the file has known values of.
    pub outputs: usize,
    /// All output bits.
    pub of: usize,
    /// The cycles in which it has any.
    pub cycles: usize,
}

impl Inputs {
    /// The paths of the copies, relative to the campaign's folder.
    pub fn copies(&self) -> impl Iterator<Item = &String> {
        self.design
            .iter()
            .chain(&self.vectors)
            .chain(&self.faults)
            .chain(&self.elaborated)
            .filter_map(|file| file.copy.as_ref())
    }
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
    /// The weighted rates, with their intervals.
    pub estimates: Value,
    /// The files of the folder that are made from the outcomes, besides `results.csv`.
    pub reports: Vec<String>,
    /// The FPGA clocks that it took, on a board or a stand-in.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub board_clocks: Option<u64>,
    /// What ran it, if it is a cosimulation.
    #[serde(flatten)]
    pub system: Option<SystemRun>,
    /// The seed of all that was drawn at random.
    pub seed: u64,
    /// Every option, with defaults filled in.
    pub options: Value,
    /// The words of a command that repeats the campaign in the folder `inputs.reading.folder`.
    pub command: Vec<String>,
    /// The files that were read.
    pub inputs: Inputs,
    /// What was assumed.
    pub warnings: Vec<String>,
}

impl Summary {
    /// The file's name.
    pub const FILE: &str = "summary.json";
    /// The format that this release writes.
    pub const FORMAT: u32 = 2;

    /// Whether a folder of this `format` can be opened.
    pub fn is_readable(format: u64) -> bool {
        (1..=Self::FORMAT.into()).contains(&format)
    }

    /// The counts in `analysis`.
    pub fn counts(analysis: &Analysis) -> Map<String, Value> {
        let classes: Map<_, _> =
            analysis.classes.iter().map(|class| (class.name.clone(), class.portion.count.into())).collect();
        if let Some(lifting) = &analysis.lifting {
            return [("classes".to_owned(), classes.into())].into_iter().chain(lifting.counts()).collect();
        }
        let [right, wrong] = analysis
            .table
            .map(|[no_alarm, alarm]| json!({ "no_alarm": no_alarm.count, "alarm": alarm.count }));
        let counts = [
            ("classes", classes.into()),
            ("table", json!({ "right_output": right, "wrong_output": wrong })),
            ("alarms_after_failure", analysis.alarms_after_failure.count.into()),
        ];
        let graded = analysis.coverage.iter().flat_map(|coverage| {
            let untestable = json!({ "unobservable": coverage.unobservable, "constant": coverage.constant });
            let collapsed = json!({ "faults": coverage.collapsed, "detected": coverage.collapsed_detected });
            [("collapsed", collapsed), ("untestable", untestable)]
        });
        counts.into_iter().chain(graded).map(|(name, value)| (name.to_owned(), value)).collect()
    }

    /// Its headline rates.
    pub fn estimates(analysis: &Analysis, raw: &RawRates) -> Value {
        let classes: Map<_, _> =
            analysis.classes.iter().map(|class| (class.name.clone(), json!(class.portion.rate))).collect();
        let weight_key = analysis.words.weight.replace(' ', "_");
        let weight = |part: &Part| (!analysis.is_of_listed_upsets()).then(|| part.weight());
        let prompt_coverage = |prompt: &Prompt| prompt.coverage.map(|coverage| coverage.rate);
        if let Some(coverage) = &analysis.coverage {
            return json!({
                "method": analysis.method,
                "confidence": analysis.confidence,
                "classes": classes,
                "fault_coverage": coverage.fault.rate,
                "test_coverage": coverage.test.map(|test| test.rate),
                "diagnostic_coverage": analysis.diagnostic_coverage.map(|coverage| coverage.rate),
                "cut_off": analysis.timing.cut_off,
                "without_late_alarms":
                    analysis.prompt().map(|prompt| json!({ "diagnostic_coverage": prompt_coverage(prompt) })),
            });
        }
        let kind = |kind: &Part| {
            (kind.name.clone(), json!({ "sites": kind.sites, "faults": kind.faults(), "rate": kind.rate }))
        };
        json!({
            "method": analysis.method,
            "confidence": analysis.confidence,
            "classes": classes,
            "kinds": analysis.kinds.iter().filter(|kind| kind.sites > 0).map(kind).collect::<Map<_, _>>(),
            &weight_key: weight(&analysis.whole),
            "diagnostic_coverage": analysis.diagnostic_coverage.map(|coverage| coverage.rate),
            "fit": raw.total(analysis),
            "cut_off": analysis.timing.cut_off,
            "without_late_alarms": analysis.prompt().map(|prompt| json!({
                "failure_rate": prompt.rate,
                &weight_key: weight(&analysis.judged_whole()),
                "diagnostic_coverage": prompt_coverage(prompt),
                "fit": raw.judged_total(analysis),
            })),
        })
    }

    /// The file's text.
    pub fn to_json(&self) -> String {
        serde_json::to_string_pretty(self).expect("a summary is plain data") + "\n"
    }
}
