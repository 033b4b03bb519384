//! What makes two runs the same campaign.

use std::collections::BTreeMap;
use std::path::Path;

use flipsieve_campaign::FaultSet;
use flipsieve_netlist::sha256;
use flipsieve_netlist::wording::quoted;
use flipsieve_results::Inputs;
use flipsieve_results::store::{Identity, Shard};
use flipsieve_setup::{DesignOptions, copies};
use serde_json::{Map, Value};

use crate::finished::recorded_options;
use crate::hardware::OF_THE_BOARD;
use crate::plan::Plan;

/// The files' contents count, and not their paths.
const OF_FILES: [&str; 2] = ["vectors", "faults"];
/// These apply to the outcomes once all are there.
pub const OF_THE_OUTPUT: [&str; 5] =
    ["rows", "fit-per-flip-flop", "fit-per-memory-bit", "fail-above", "min-coverage"];
/// Options and files decide the faults, so this many are enough to notice that they were drawn otherwise.
const FAULTS_COMPARED: u64 = 4096;

/// What is to be the same. Each needs all that those before it need.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Scope {
    /// The outcomes, as among shards.
    Campaign,
    /// Which of them are found, and by what.
    Run,
    /// What is written.
    Folder,
}

impl Scope {
    /// Those of the `recorded` options that count.
    pub fn options(self, recorded: &Map<String, Value>, shard: Option<Shard>) -> BTreeMap<String, String> {
        let counts = |key: &str| match key {
            "backend" => self >= Self::Run,
            // It often changes nothing, and the fingerprint tells where it does.
            "pessimistic" => false,
            _ if OF_THE_OUTPUT.contains(&key) => self == Self::Folder,
            _ => !OF_FILES.contains(&key) && !OF_THE_BOARD.contains(&key),
        };
        let options = recorded.iter().filter(|(key, _)| counts(key));
        let shard =
            shard.filter(|_| self >= Self::Run).map(|shard| ("--shard".to_owned(), shard.to_string()));
        options.map(|(key, value)| (format!("--{key}"), in_words(value))).chain(shard).collect()
    }
}

/// A recorded option's value.
pub fn in_words(value: &Value) -> String {
    match value {
        Value::Null => "not given".to_owned(),
        Value::Bool(_) => "given".to_owned(),
        Value::String(text) => format!("`{text}`"),
        other => other.to_string(),
    }
}

/// That of `plan`, whose campaign has these `faults` in all its shards.
pub fn identity(plan: &Plan<'_>, faults: &FaultSet, design: &DesignOptions, scope: Scope) -> Identity {
    let (recorded, inputs) = (recorded_options(design, &plan.options), copies::describe(plan.originals()));
    let mut identity = of_recorded(&recorded, &inputs, scope, plan.options.shard);
    identity.derived.extend([fingerprint(plan, faults)]);
    identity
}

/// As much of it as a summary tells.
pub fn of_recorded(
    options: &Map<String, Value>,
    inputs: &Inputs,
    scope: Scope,
    shard: Option<Shard>,
) -> Identity {
    let mut files = BTreeMap::<String, String>::new();
    for file in &inputs.design {
        let name = Path::new(&file.path).file_name().unwrap_or_default().to_string_lossy();
        files.entry(format!("the design's file {}", quoted(&name))).or_default().push_str(&file.sha256);
    }
    for (key, file) in OF_FILES.into_iter().zip([&inputs.vectors, &inputs.faults]) {
        files.extend(file.as_ref().map(|file| (format!("the file of --{key}"), file.sha256.clone())));
    }
    let derived = inputs.design_hash.iter().map(|hash| (Identity::DESIGN.to_owned(), hash.clone())).collect();
    Identity { options: scope.options(options, shard), files, derived }
}

/// A name and a hash for `faults`, which are those of `plan` in all its shards.
pub fn fingerprint(plan: &Plan<'_>, faults: &FaultSet) -> (String, String) {
    let mut bytes = faults.len().to_le_bytes().to_vec();
    for ordinal in (0..faults.len()).step_by((faults.len() / FAULTS_COMPARED + 1) as usize) {
        for flip in faults.get(ordinal).flips() {
            bytes.extend([flip.cycle, flip.bit.0].map(u32::to_le_bytes).as_flattened());
        }
    }
    bytes.extend(plan.has_odd_events.then_some(2));
    // Another release might collapse a grading's faults otherwise.
    if let Some(grading) = plan.grading() {
        let numbers = grading.choice.numbers().iter().chain(&grading.collapsed);
        bytes.extend(numbers.flat_map(|number| number.to_le_bytes()));
        bytes.extend(grading.has_exact_cells().then_some(1));
    }
    ("set of faults".to_owned(), sha256(&bytes))
}
