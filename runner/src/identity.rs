//! What makes two runs the same campaign.

use std::collections::BTreeMap;
use std::path::Path;

use flipsieve_campaign::spec::{BOARD_OPTIONS, Record, Shard};
use flipsieve_diagnostics::quoted;
use flipsieve_results::store::Identity;
use flipsieve_results::{Inputs, copies};
use serde_json::Value;

use crate::plan::Plan;

/// The files' contents count, and not their paths.
const OF_FILES: [&str; 2] = ["vectors", "faults"];
/// These apply to the outcomes once all are there.
pub const OF_THE_OUTPUT: [&str; 20] = [
    "result",
    "trap",
    "done",
    "timeout",
    "write-sff",
    "mission",
    "scrub-interval",
    "flip-flop-scrub-interval",
    "by-alarm",
    "prove",
    "time-limit",
    "rows",
    "fit-per-flip-flop",
    "fit-per-memory-bit",
    "fit-per-net",
    "pulse-width",
    "clock-period",
    "fit-per-lut-bit",
    "fail-above",
    "min-coverage",
];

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
    /// The `recorded` options that count in this scope.
    pub fn options(self, recorded: &Record, shard: Option<Shard>) -> BTreeMap<String, String> {
        let counts = |key: &str| match key {
            "backend" | "no-pruning" => self >= Self::Run,
            // It often changes nothing, and the fingerprint tells where it does.
            "pessimistic" => false,
            _ if OF_THE_OUTPUT.contains(&key) => self == Self::Folder,
            _ => !OF_FILES.contains(&key) && !BOARD_OPTIONS.contains(&key),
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

/// The name of the faults' fingerprint among an identity's derived hashes.
pub const FAULTS: &str = "set of faults";

/// The identity of `plan`.
pub fn identity(plan: &Plan<'_>, scope: Scope) -> Identity {
    let (spec, inputs) = (&plan.setup.spec, copies::describe(plan.originals()));
    let mut identity = of_recorded(&spec.record(), &inputs, scope, spec.shard);
    identity.derived.insert(FAULTS.to_owned(), plan.fingerprint());
    identity
}

/// As much of a campaign's identity as its summary tells.
pub fn of_recorded(options: &Record, inputs: &Inputs, scope: Scope, shard: Option<Shard>) -> Identity {
    let mut files = BTreeMap::<String, String>::new();
    for file in &inputs.design {
        let name = Path::new(&file.path).file_name().unwrap_or_default().to_string_lossy();
        files.entry(format!("the design's file {}", quoted(&name))).or_default().push_str(&file.sha256);
    }
    for (key, file) in OF_FILES.into_iter().zip([&inputs.vectors, &inputs.faults]) {
        files.extend(file.as_ref().map(|file| (format!("the file of --{key}"), file.sha256.clone())));
    }
    let derived = [(Identity::DESIGN.to_owned(), inputs.design_hash.clone())].into();
    Identity { options: scope.options(options, shard), files, derived }
}
