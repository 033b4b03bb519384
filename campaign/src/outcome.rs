//! What an upset did, and the class that follows.

use std::hint::select_unpredictable;

/// What one upset did, compared with the fault-free run.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Outcome {
    /// The state rejoined the fault-free one, and no output ever differed.
    Vanished,
    /// No output ever differed, but the final state does.
    Lingering,
    /// An output differed.
    Seen(Sighting),
}

/// The first cycles in which outputs differed.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Sighting {
    /// The first in which a functional output did.
    pub failure_cycle: Option<u32>,
    /// The first in which an alarm output did.
    pub alarm_cycle: Option<u32>,
}

crate::named! {
    /// What an upset means to the user.
    Class {
        /// No output differed, and the final state is the fault-free one.
        Silent = "silent",
        /// No output differed, but the final state does.
        Latent = "latent",
        /// A functional output differed, with no alarm in time.
        Failure = "failure",
        /// An alarm output differed in time.
        Detected = "detected",
    }
}

impl Outcome {
    /// The outcome of a finished experiment. The final state counts only if nothing was seen.
    #[inline]
    pub fn new(sighting: Sighting, final_state_differs: bool) -> Self {
        match (sighting != Sighting::default(), final_state_differs) {
            (true, _) => Self::Seen(sighting),
            (false, true) => Self::Lingering,
            (false, false) => Self::Vanished,
        }
    }

    /// When outputs differed, if they did.
    #[inline]
    pub fn sighting(self) -> Sighting {
        match self {
            Self::Seen(sighting) => sighting,
            _ => Sighting::default(),
        }
    }

    /// The class. An alarm counts unless it comes more than `alarm_deadline` cycles after the failure.
    #[inline]
    pub fn class(self, alarm_deadline: Option<u32>) -> Class {
        match self {
            Self::Vanished => Class::Silent,
            Self::Lingering => Class::Latent,
            Self::Seen(Sighting { alarm_cycle: None, .. }) => Class::Failure,
            Self::Seen(Sighting { failure_cycle: Some(failure), alarm_cycle: Some(alarm) })
                if alarm_deadline.is_some_and(|deadline| alarm > failure.saturating_add(deadline)) =>
            {
                Class::Failure
            }
            Self::Seen(_) => Class::Detected,
        }
    }
}

/// An outcome as plain numbers.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct FlatOutcome {
    /// Its class.
    pub class: Class,
    /// One more than the cycle of the failure, or 0 if there is none.
    pub failure: u32,
    /// One more than the cycle of the alarm, or 0 if there is none.
    pub alarm: u32,
}

const VANISHED: u64 = u64::MAX;
const LINGERING: u64 = u64::MAX - 1;

/// An outcome and the output that first showed it, packed.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash)]
pub struct Effect {
    /// It is 0 for no outcome.
    pub(crate) outcome: u64,
    /// One more than the first output that went wrong, or 0 where that is not known.
    pub(crate) output: u16,
}

impl Effect {
    /// Only the first 65,535 outputs can be named.
    #[inline]
    pub fn new(outcome: Outcome, first_wrong_output: Option<usize>) -> Self {
        let pack = |cycle: Option<u32>| cycle.map_or(0, |cycle| u64::from(cycle) + 1);
        let outcome = match outcome {
            Outcome::Vanished => VANISHED,
            Outcome::Lingering => LINGERING,
            Outcome::Seen(seen) => pack(seen.failure_cycle) << 32 | pack(seen.alarm_cycle),
        };
        Self {
            outcome,
            output: first_wrong_output.and_then(|output| u16::try_from(output + 1).ok()).unwrap_or(0),
        }
    }

    /// The outcome.
    #[inline]
    pub fn outcome(self) -> Outcome {
        let unpack = |half: u64| (half as u32).checked_sub(1);
        match self.outcome {
            VANISHED => Outcome::Vanished,
            LINGERING => Outcome::Lingering,
            seen => Outcome::Seen(Sighting { failure_cycle: unpack(seen >> 32), alarm_cycle: unpack(seen) }),
        }
    }

    /// The outcome as plain numbers. It takes no branch, which in long loops would mostly be mispredicted.
    #[inline]
    pub fn flat(self, alarm_deadline: Option<u32>) -> FlatOutcome {
        let seen = select_unpredictable(self.outcome < LINGERING, self.outcome, 0);
        let (failure, alarm) = ((seen >> 32) as u32, seen as u32);
        let is_in_time =
            (failure == 0) | (alarm <= failure.saturating_add(alarm_deadline.unwrap_or(u32::MAX)));
        let unseen = select_unpredictable(self.outcome == LINGERING, Class::Latent, Class::Silent);
        let shown = select_unpredictable((alarm != 0) & is_in_time, Class::Detected, Class::Failure);
        FlatOutcome { class: select_unpredictable(seen == 0, unseen, shown), failure, alarm }
    }

    /// The first of the outputs that differ in the failure cycle, if that is known.
    #[inline]
    pub fn first_wrong_output(self) -> Option<usize> {
        usize::from(self.output).checked_sub(1)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn seen(failure_cycle: Option<u32>, alarm_cycle: Option<u32>) -> Outcome {
        Outcome::new(Sighting { failure_cycle, alarm_cycle }, true)
    }

    #[test]
    fn the_deadline_counts_from_the_failure() {
        assert_eq!(seen(Some(4), Some(6)).class(Some(2)), Class::Detected);
        assert_eq!(seen(Some(4), Some(7)).class(Some(2)), Class::Failure);
        assert_eq!(seen(Some(4), Some(70)).class(None), Class::Detected);
        assert_eq!(seen(None, Some(70)).class(Some(0)), Class::Detected);
    }

    #[test]
    fn outcomes_survive_packing() {
        let all = [
            Outcome::Vanished,
            seen(None, None),
            seen(Some(0), None),
            seen(None, Some(0)),
            seen(Some(1), Some(9)),
        ];
        for outcome in all {
            let effect = Effect::new(outcome, Some(3));
            assert_eq!((effect.outcome(), effect.first_wrong_output()), (outcome, Some(3)));
            let Sighting { failure_cycle, alarm_cycle } = outcome.sighting();
            let [failure, alarm] =
                [failure_cycle, alarm_cycle].map(|cycle| cycle.map_or(0, |cycle| cycle + 1));
            for deadline in [None, Some(7), Some(8)] {
                assert_eq!(
                    effect.flat(deadline),
                    FlatOutcome { class: outcome.class(deadline), failure, alarm }
                );
            }
        }
    }
}
