//! What stuck-at faults supply: their rows, their figures and their words.

mod coverage;
mod figures;
mod modules;
mod table;

use flipsieve_campaign::{Outcome, Outcomes};
use flipsieve_netlist::Sited;

pub use self::coverage::{Coverage, Formula};
pub use self::figures::StuckFigures;
pub(crate) use self::modules::Modules;
pub(crate) use self::table::Speller;
pub use self::table::{StuckTable, UndetectedTable};

/// What a stuck-at fault means to the user.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum StuckClass {
    /// A compared output differed, be it a functional one or an alarm.
    Detected,
    /// None did.
    Undetected,
    /// None did for certain, but one was unknown where the fault-free one was known.
    PossiblyDetected,
}

impl StuckClass {
    /// Every class. Only a three-valued grading has the last.
    pub const ALL: [Self; 3] = [Self::Detected, Self::Undetected, Self::PossiblyDetected];

    /// The class of an outcome of the stuck-at engine.
    #[inline]
    pub fn of(outcome: Outcome) -> Self {
        match outcome {
            Outcome::Seen(_) => Self::Detected,
            Outcome::Vanished => Self::Undetected,
            Outcome::Lingering => Self::PossiblyDetected,
        }
    }

    /// The class as `results.csv` spells it.
    pub fn name(self) -> &'static str {
        match self {
            Self::Detected => "detected",
            Self::Undetected => "undetected",
            Self::PossiblyDetected => "possibly-detected",
        }
    }
}

/// The faults of a finished grading. A fault's number is twice its site, plus the value at which that is stuck.
#[derive(Clone, Copy)]
pub struct Graded<'a> {
    /// The design's sites.
    pub sited: &'a Sited,
    /// The number of the fault in each row.
    pub numbers: &'a [u32],
    /// For each row, the collapsed fault that was run in its place.
    pub collapsed: &'a [u32],
    /// What each collapsed fault did.
    pub outcomes: &'a Outcomes,
}

impl Graded<'_> {
    #[inline]
    fn outcome(&self, row: usize) -> Outcome {
        self.outcomes.get(self.collapsed[row].into())
    }
}
