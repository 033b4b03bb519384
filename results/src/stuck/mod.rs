//! What stuck-at faults supply: their rows, their figures and their words.

mod coverage;
mod figures;
mod modules;
mod table;
mod undetected;

use flipsieve_campaign::{Class, Outcome, Outcomes, Rules, Sighting};
use flipsieve_netlist::Sited;

pub use self::coverage::{Coverage, Formula};
pub use self::figures::StuckFigures;
pub(crate) use self::modules::Modules;
pub(crate) use self::table::Speller;
pub use self::table::{StuckTable, UndetectedTable};
pub use self::undetected::Undetected;

/// What a stuck-at fault means to the user.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum StuckClass {
    /// An alarm came in time or, in a grading with no alarms, a compared output differed.
    Detected,
    /// No compared output differed.
    Undetected,
    /// A functional output was unknown where the fault-free one was known, and none was surely wrong.
    PossiblyDetected,
    /// A functional output differed, with no alarm in time. Only a grading with alarms has these.
    Failure,
}

impl StuckClass {
    /// Every class.
    pub const ALL: [Self; 4] = [Self::Detected, Self::Undetected, Self::PossiblyDetected, Self::Failure];

    /// The class as `results.csv` spells it.
    pub fn name(self) -> &'static str {
        match self {
            Self::Detected => "detected",
            Self::Undetected => "undetected",
            Self::PossiblyDetected => "possibly-detected",
            Self::Failure => "failure",
        }
    }
}

/// What detects a fault.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Detector {
    /// A tester, which sees every compared output.
    Tester,
    /// The design's alarms, up to so many cycles after an output may be wrong.
    Alarms(Option<u32>),
}

impl Detector {
    /// The one that `rules` ask for.
    pub fn of(rules: &Rules) -> Self {
        if rules.alarms().any() { Self::Alarms(rules.alarm_deadline()) } else { Self::Tester }
    }

    /// The class of a fault with this `outcome`, whose first `unknown` output came in that cycle.
    #[inline]
    pub fn class(self, outcome: Outcome, unknown: Option<u32>) -> StuckClass {
        match (outcome, self) {
            (Outcome::Vanished, _) => StuckClass::Undetected,
            (Outcome::Lingering, _) => StuckClass::PossiblyDetected,
            (Outcome::Seen(_), Self::Tester) => StuckClass::Detected,
            (Outcome::Seen(seen), Self::Alarms(deadline)) => {
                let at_worst = Sighting { failure_cycle: unknown.or(seen.failure_cycle), ..seen };
                match (Outcome::Seen(at_worst).class(deadline), seen.failure_cycle) {
                    (Class::Detected, _) => StuckClass::Detected,
                    (_, Some(_)) => StuckClass::Failure,
                    (_, None) => StuckClass::PossiblyDetected,
                }
            }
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
    /// What detects them.
    pub detector: Detector,
}

impl Graded<'_> {
    #[inline]
    fn class(&self, collapsed: u32) -> StuckClass {
        self.detector
            .class(self.outcomes.get(collapsed.into()), self.outcomes.first_unknown(collapsed.into()))
    }
}
