//! The classes of stuck-at faults.

use flipsieve_campaign::{Class, Outcome, Rules, Sighting, named};

named! {
    /// What a stuck-at fault means to the user.
    StuckClass {
        /// An alarm came in time or, in a grading with no alarms, a compared output differed.
        Detected = "detected",
        /// No compared output differed.
        Undetected = "undetected",
        /// A functional output was unknown where the fault-free one was known, and none was surely wrong.
        PossiblyDetected = "possibly-detected",
        /// A functional output differed, with no alarm in time. Only a grading with alarms has these.
        Failure = "failure",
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
