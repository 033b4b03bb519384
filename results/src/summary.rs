//! `summary.json`.

use std::io;
use std::path::Path;

use flipsieve_campaign::spec::{CampaignSpec, Record};
use flipsieve_diagnostics::{Result, Source, diagnostic};
use flipsieve_netlist::Circuit;
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value, json};

use crate::analysis::{Analysis, Evidence, Part, Prompt};
use crate::folder::FolderKind;
use crate::inputs::Inputs;
use crate::{RawRates, upgrade};

/// What a campaign found, and all that it takes to repeat it.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Summary {
    /// The version of the folder's format.
    pub format: u32,
    /// The version of flipsieve.
    pub version: String,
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
    /// The protected cores.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub cores: Vec<CoreTraffic>,
    /// The weighted rates, with their intervals.
    pub estimates: Value,
    /// The files of the folder that are made from the outcomes, besides `results.csv`.
    pub reports: Vec<String>,
    /// The FPGA clocks that it took, on a board or a stand-in.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub board_clocks: Option<u64>,
    /// The faults that the board ran.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub board_experiments: Option<u64>,
    /// The others, whose outcomes follow from those and from the fault-free run.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub inferred_faults: Option<u64>,
    /// The bytes of an autonomous board's commands and records, unless the run was resumed.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub board_bytes: Option<u64>,
    /// In a cosimulation, the program that held the system.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub program: Option<String>,
    /// In a cosimulation, the time and the work that it took.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub effort: Option<Value>,
    /// The seed of all that was drawn at random.
    pub seed: u64,
    /// Every option, with defaults filled in.
    pub options: Record,
    /// The words of a command that repeats the campaign in the folder `inputs.reading.folder`.
    pub command: Vec<String>,
    /// The files that were read.
    pub inputs: Inputs,
    /// What was assumed.
    pub warnings: Vec<String>,
}

/// A protected core, and what went to its vendor and back.
#[derive(Debug, Clone, Serialize, Deserialize)]
#[expect(missing_docs, reason = "the names say it")]
pub struct CoreTraffic {
    pub instance: String,
    pub url: String,
    pub label: String,
    pub sent_bytes: u64,
    pub received_bytes: u64,
    pub round_trips: u64,
}

impl Summary {
    /// The file's name.
    pub const FILE: &str = FolderKind::CAMPAIGN.index;

    /// The summary of a campaign on `circuit`, as yet without its options, inputs and warnings.
    pub fn new(circuit: &Circuit, cycles: u32, spec: &CampaignSpec, analysis: &Analysis) -> Self {
        Self {
            format: upgrade::FORMAT,
            version: env!("CARGO_PKG_VERSION").to_owned(),
            top: circuit.top().to_owned(),
            faults: analysis.whole.faults(),
            cycles,
            state_bits: circuit.state_count(),
            counts: Self::counts(analysis),
            estimates: Self::estimates(analysis, &spec.thresholds.into()),
            seed: spec.seed(),
            ..Self::default()
        }
    }

    /// Reads the summary in `folder`.
    pub fn read(folder: &Path) -> Result<Self> {
        let path = folder.join(Self::FILE);
        let (shown, text) =
            (path.display(), Source::read(&path, "a folder that `flipsieve run` has written")?);
        upgrade::read(text.text().as_bytes()).map_err(|error| match error.kind() {
            io::ErrorKind::Unsupported => diagnostic!("cannot use `{shown}`: {error}")
                .help("use the version that wrote it, or a later one"),
            _ => diagnostic!("`{shown}` is not a campaign's summary: {error}")
                .help("restore the folder as `flipsieve run` wrote it, or run the campaign again"),
        })
    }

    /// The counts in `analysis`.
    pub fn counts(analysis: &Analysis) -> Map<String, Value> {
        let classes: Map<_, _> =
            analysis.classes.iter().map(|class| (class.name.clone(), class.portion.count.into())).collect();
        if let Some(system) = &analysis.system {
            return [("classes".to_owned(), classes.into())].into_iter().chain(system.counts()).collect();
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
            let mut untestable =
                json!({ "unobservable": coverage.unobservable, "constant": coverage.constant });
            let proofs =
                coverage.proofs.as_deref().inspect(|_| untestable["proved"] = coverage.proved.into());
            let collapsed = json!({ "faults": coverage.collapsed, "detected": coverage.collapsed_detected });
            [("collapsed", collapsed), ("untestable", untestable)].into_iter().chain(proofs.map(Self::proofs))
        });
        let mechanisms =
            (!analysis.mechanisms.is_empty()).then(|| ("mechanisms", json!(analysis.mechanisms)));
        counts
            .into_iter()
            .chain(graded)
            .chain(mechanisms)
            .chain(analysis.software.as_ref().map(|software| ("software", json!(software))))
            .map(|(name, value)| (name.to_owned(), value))
            .collect()
    }

    /// The key and the value that count each verdict by what it rests on.
    pub fn proofs(evidence: &[Evidence]) -> (&'static str, Value) {
        let mut verdicts = json!({});
        evidence.iter().for_each(|row| verdicts[&row.verdict][&row.basis] = row.count.into());
        ("proofs", verdicts)
    }

    /// Whether `flipsieve prove` wrote it.
    pub fn is_of_proofs(&self) -> bool {
        self.counts.contains_key("proofs") && !self.counts.contains_key("classes")
    }

    /// Its headline rates.
    fn estimates(analysis: &Analysis, raw: &RawRates) -> Value {
        let classes: Map<_, _> =
            analysis.classes.iter().map(|class| (class.name.clone(), json!(class.portion.rate))).collect();
        let weight_key = analysis.words.weight.replace(' ', "_");
        let weight = |part: &Part| (!analysis.is_of_list_alone()).then(|| part.weight());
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
        let mut estimates = json!({
            "method": analysis.method,
            "confidence": analysis.confidence,
            "classes": classes,
            "kinds": analysis.kinds.iter().filter(|kind| kind.sites > 0).map(kind).collect::<Map<_, _>>(),
            &weight_key: weight(&analysis.whole),
            "diagnostic_coverage": analysis.diagnostic_coverage.map(|coverage| coverage.rate),
            "fit": raw.total(analysis),
            "outlook": raw.outlook(analysis),
            "cut_off": analysis.timing.cut_off,
            "without_late_alarms": analysis.prompt().map(|prompt| json!({
                "failure_rate": prompt.rate,
                &weight_key: weight(&analysis.judged_whole()),
                "diagnostic_coverage": prompt_coverage(prompt),
                "fit": raw.judged_total(analysis),
            })),
        });
        if let Some(critical) = &analysis.critical {
            estimates["critical_bits"] = critical.total().into();
        }
        estimates
    }
}
