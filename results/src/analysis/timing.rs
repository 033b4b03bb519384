//! Wrong outputs against alarms, and how much of the credit rests on alarms that came late.

use flipsieve_diagnostics::counted;
use serde::{Deserialize, Serialize};

use super::{Analysis, Part, Portion, Rate};

/// What the times of a campaign's alarms add to its figures.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Timing {
    /// The figures with no credit for an alarm that follows the wrong output, unless the user gave a deadline.
    pub prompt: Option<Prompt>,
    /// How many faults are left out of the coverage, since their deadline falls after the workload's end.
    pub cut_off: u64,
    /// What other deadlines would give, the shortest first.
    pub trials: Vec<Trial>,
}

/// A campaign's figures if only an alarm counts that is no later than the wrong output.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Prompt {
    /// The failure rate.
    pub rate: Rate,
    /// The failure rate of each of [`Analysis::kinds`]. A folder of format 1 has none.
    pub kinds: Vec<Rate>,
    /// The diagnostic coverage, if any fault has a wrong output.
    pub coverage: Option<Portion>,
}

/// The pessimistic ends of the figures that one deadline would give.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Trial {
    /// The deadline in cycles.
    pub deadline: u32,
    /// The diagnostic coverage, unless most wrong outputs would be left out.
    pub coverage: Option<f64>,
    /// The failure rate.
    pub rate: f64,
}

pub fn are_most_cut_off(cut_off: u64, wrong_outputs: u64) -> bool {
    4 * cut_off > 3 * wrong_outputs
}

impl Analysis {
    /// The figures with no credit for late alarms, where those are judged.
    pub fn prompt(&self) -> Option<&Prompt> {
        self.timing.prompt.as_ref()
    }

    /// The figures with no credit for late alarms, if they differ from the others.
    pub fn stricter(&self) -> Option<&Prompt> {
        self.prompt().filter(|prompt| {
            self.alarms_after_failure.count > 0 || prompt.coverage != self.diagnostic_coverage
        })
    }

    /// The whole design, with the failure rate that thresholds and comparisons are judged on.
    pub fn judged_whole(&self) -> Part {
        Part { rate: self.prompt().map_or(self.whole.rate, |prompt| prompt.rate), ..self.whole.clone() }
    }

    /// The kinds of site with the failure rates that are judged, if those are known.
    pub fn judged_kinds(&self) -> Option<Vec<Part>> {
        let Some(prompt) = self.stricter() else { return Some(self.kinds.clone()) };
        let kinds = self.kinds.iter().zip(&prompt.kinds).map(|(kind, &rate)| Part { rate, ..kind.clone() });
        (prompt.kinds.len() == self.kinds.len()).then(|| kinds.collect())
    }

    /// The diagnostic coverage that thresholds and comparisons are judged on.
    pub fn judged_diagnostic_coverage(&self) -> Option<Portion> {
        self.prompt().map_or(self.diagnostic_coverage, |prompt| prompt.coverage)
    }

    /// How many faults the diagnostic coverage is a share of.
    pub fn covered_among(&self) -> u64 {
        let wrong: u64 = self.table[1].iter().map(|portion| portion.count).sum();
        wrong.saturating_sub(self.timing.cut_off)
    }

    /// The share of all wrong outputs that had an alarm, if so many are cut off that the rest say little.
    pub fn coverage_with_cut_off(&self) -> Option<f64> {
        let [silent, alarmed] = self.table[1].map(|portion| portion.count);
        are_most_cut_off(self.timing.cut_off, silent + alarmed)
            .then(|| alarmed as f64 / (silent + alarmed) as f64)
    }

    /// A sentence on the faults that the diagnostic coverage leaves out, if it leaves out any.
    pub fn cut_off_in_words(&self) -> Option<String> {
        (self.timing.cut_off > 0).then(|| {
            format!(
                "the diagnostic coverage leaves out {} whose deadline falls after the workload's end",
                counted(self.timing.cut_off, "fault")
            )
        })
    }
}
