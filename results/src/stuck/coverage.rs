//! The figures that only a grading has.

use std::fmt::Write;

use flipsieve_campaign::guard_cell;
use serde::{Deserialize, Serialize};

use super::{StuckClass, Undetected};
use crate::analysis::{Analysis, Bar, Portion, Rate};
use crate::ranking::without_noise;

/// How well a workload tests a design.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Coverage {
    /// The detected faults, of all.
    pub fault: Portion,
    /// The same, of those that are not untestable, if there are any.
    pub test: Option<Portion>,
    /// How many faults were run once equivalent ones were collapsed.
    pub collapsed: u64,
    /// How many of those are detected.
    pub collapsed_detected: u64,
    /// How many faults cannot reach a compared output.
    pub unobservable: u64,
    /// How many hold a constant at its own value.
    pub constant: u64,
    /// The two together, for each of [`Analysis::modules`].
    pub untestable_by_module: Vec<u64>,
    /// The fault coverage after some numbers of vectors.
    pub curve: Vec<Bar>,
    /// The faults that are not detected, the most pressing first. A folder of format 1 has none.
    #[serde(default)]
    pub undetected: Vec<Undetected>,
}

/// A coverage, and how it comes about.
#[derive(Debug, Clone, PartialEq)]
pub struct Formula {
    /// Such as `fault coverage`.
    pub name: &'static str,
    /// What is divided, and by what.
    pub words: [&'static str; 2],
    /// The same in numbers.
    pub counts: [u64; 2],
    /// The result.
    pub rate: Rate,
}

impl Coverage {
    /// The name of the file that has it by module.
    pub const FILE: &str = "modules.csv";

    /// How many faults no workload can detect, as far as the design's structure shows.
    pub fn untestable(&self) -> u64 {
        self.unobservable + self.constant
    }

    /// Whether [`Self::undetected`] had no room for some faults.
    pub(crate) fn is_list_cut(&self) -> bool {
        self.undetected.iter().any(|list| list.faults.len() < list.count)
    }

    /// The coverages of the grading with this `analysis`.
    pub(crate) fn formulas(&self, analysis: &Analysis) -> Vec<Formula> {
        let all = analysis.whole.faults();
        let formula = |name, words, Portion { count, rate }, among| Formula {
            name,
            words,
            counts: [count, among],
            rate,
        };
        let fault = formula("fault coverage", ["detected", "faults"], self.fault, all);
        let test = self.test.map(|test| {
            formula("test coverage", ["detected", "(faults − untestable)"], test, all - self.untestable())
        });
        // A sample of the faults is no fair sample of the collapsed ones.
        let collapsed = analysis.is_exact().then(|| {
            let value = self.collapsed_detected as f64 / self.collapsed as f64;
            let share =
                Portion { count: self.collapsed_detected, rate: Rate { value, low: value, high: value } };
            formula("collapsed coverage", ["detected", "faults, both collapsed"], share, self.collapsed)
        });
        let diagnostic = analysis.diagnostic_coverage.map(|share| {
            let words = ["wrong output and alarm in time", "wrong output"];
            formula("diagnostic coverage", words, share, analysis.covered_among())
        });
        [Some(fault), test, collapsed, diagnostic].into_iter().flatten().collect()
    }

    /// The text of [`Self::FILE`].
    pub(crate) fn by_module(&self, analysis: &Analysis) -> String {
        let classes: Vec<&str> = analysis.classes.iter().map(|class| class.name.as_str()).collect();
        let mut text =
            format!("module,faults,{},untestable,fault_coverage,test_coverage\n", classes.join(","));
        for (part, untestable) in analysis.modules.iter().zip(&self.untestable_by_module) {
            let (faults, detected) = (part.faults(), part.counts[StuckClass::Detected as usize]);
            text += &guard_cell(&part.name);
            for count in [&faults].into_iter().chain(&part.counts).chain([untestable]) {
                write!(text, ",{count}").expect("a string takes any text");
            }
            for among in [faults, faults.saturating_sub(*untestable)] {
                text.push(',');
                text.extend((among > 0).then(|| without_noise(detected as f64 / among as f64).to_string()));
            }
            text.push('\n');
        }
        text
    }
}
