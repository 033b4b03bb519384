//! Where a campaign's faults come from, for any fault model.

use flipsieve_campaign::spec::{DEFAULT_CONFIDENCE, FaultSpec};
use flipsieve_diagnostics::{Source, counted, grouped};

use crate::analysis::Method;

/// Where a campaign's faults come from.
#[derive(Debug, Clone)]
pub struct Selection {
    /// How they were chosen.
    pub method: Method,
    /// How they were chosen, in words.
    pub words: String,
    /// The confidence of the intervals.
    pub confidence: f64,
}

impl Selection {
    /// The selection that `spec` has made by this `method`.
    pub fn new(method: Method, words: String, spec: &FaultSpec) -> Self {
        Self { method, words, confidence: spec.confidence.unwrap_or(DEFAULT_CONFIDENCE) }
    }

    /// The selection of a `list` with `count` faults.
    pub fn listed(list: &Source, count: u64, spec: &FaultSpec) -> Self {
        let among =
            if spec.is_narrowed() { format!("of the {} in", grouped(count)) } else { "from".to_owned() };
        Self::new(Method::Listed, format!("{among} {}", list.path().display()), spec)
    }

    /// The warning for a sample of `count` from a population of only `size`.
    pub fn oversized(count: u64, size: u128) -> String {
        format!("--sample {count} is more than the {} there are, so each is run once", counted(size, "fault"))
    }
}
