//! The figures that only a cosimulation has.

use flipsieve_diagnostics::{counted, grouped};
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

use super::{Bar, Chart, Portion};

/// How far the faults of a cosimulation came.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct SystemErrors {
    /// Those that made an output pin differ.
    pub sensitized: Portion,
    /// The sensitized faults by their first wrong transaction, with `masked` for none.
    pub errors: Vec<Bar>,
    /// The faults by what decided their class.
    pub events: Vec<Bar>,
}

impl SystemErrors {
    /// Its entries in `summary.json`.
    pub(crate) fn counts(&self) -> [(String, Value); 3] {
        let by_label = |bars: &[Bar]| -> Map<_, _> {
            bars.iter().map(|bar| (bar.label.clone(), bar.portion.count.into())).collect()
        };
        [
            ("sensitized".to_owned(), self.sensitized.count.into()),
            ("errors".to_owned(), by_label(&self.errors).into()),
            ("events".to_owned(), by_label(&self.events).into()),
        ]
    }

    /// Its line in the terminal.
    pub fn in_words(&self) -> String {
        let errors =
            occurring(&self.errors).map(|bar| format!("{} {}", bar.label, grouped(bar.portion.count)));
        let (faults, errors) =
            (counted(self.sensitized.count, "fault"), errors.collect::<Vec<_>>().join(", "));
        if errors.is_empty() {
            format!("sensitized: {faults}")
        } else {
            format!("sensitized: {faults} ({errors})")
        }
    }

    /// Its charts in the report.
    pub fn charts(&self) -> Vec<Chart> {
        let chart =
            |key, title, caption, bars| Chart::new(key, title, caption, occurring(bars).cloned().collect());
        vec![
            chart(
                "errors",
                "First wrong transaction",
                "The faults that change an output pin, by what first goes wrong. A masked one changes no transaction.",
                &self.errors,
            ),
            chart("events", "Deciding event", "What fixed the class, where an event did.", &self.events),
        ]
    }
}

fn occurring(bars: &[Bar]) -> impl Iterator<Item = &Bar> {
    bars.iter().filter(|bar| bar.portion.count > 0)
}
