//! What an upset did, and the class that follows.

use std::hint::select_unpredictable;
use std::sync::OnceLock;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicU16, AtomicU32, AtomicU64};

use bytemuck::zeroed_vec;
use flipsieve_diagnostics::{Result, counted, diagnostic, grouped};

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
const MISSING: u64 = 0;

/// The outcome of each fault of a set, by ordinal. Threads fill it in any order.
#[derive(Debug)]
pub struct Outcomes {
    packed: Vec<AtomicU64>,
    /// One more than the first output that went wrong, or 0 where that is not known.
    first_wrong_outputs: Vec<AtomicU16>,
    /// One more than the first cycle with an unknown output, or 0. Few campaigns have any.
    first_unknowns: OnceLock<Vec<AtomicU32>>,
}

const BYTES_PER_FAULT: u64 = 10;

impl Outcomes {
    /// Refuses a campaign whose outcomes the system has no memory for.
    pub fn check_room(faults: u64) -> Result<()> {
        Vec::<u8>::new().try_reserve_exact((faults * BYTES_PER_FAULT) as usize).map_err(|_| {
            let megabytes = grouped(faults * BYTES_PER_FAULT / 1_000_000);
            diagnostic!(
                "the outcomes of {} take {megabytes} MB, which is not to be had",
                counted(faults, "fault")
            )
            .help("sample them with --margin 0.01, or run them in parts with --only or --window")
        })
    }

    /// Room for this many, with none known.
    pub fn new(faults: u64) -> Self {
        // Zeroed pages come from the system untouched, so the workers share the cost of first using them.
        const { assert!(MISSING == 0) };
        Self {
            packed: zeroed_vec(faults as usize),
            first_wrong_outputs: zeroed_vec(faults as usize),
            first_unknowns: OnceLock::new(),
        }
    }

    /// Takes the outcome of the fault with this ordinal.
    #[inline]
    pub fn set(&self, ordinal: u64, outcome: Outcome) {
        let pack = |cycle: Option<u32>| cycle.map_or(0, |cycle| u64::from(cycle) + 1);
        let packed = match outcome {
            Outcome::Vanished => VANISHED,
            Outcome::Lingering => LINGERING,
            Outcome::Seen(seen) => pack(seen.failure_cycle) << 32 | pack(seen.alarm_cycle),
        };
        self.packed[ordinal as usize].store(packed, Relaxed);
    }

    /// Whether the fault with this ordinal has an outcome yet.
    #[inline]
    pub fn has(&self, ordinal: u64) -> bool {
        self.packed[ordinal as usize].load(Relaxed) != MISSING
    }

    /// The outcome of the fault with this ordinal.
    ///
    /// # Panics
    /// If the back end gave none: a gap must never pass for a result.
    #[inline]
    pub fn get(&self, ordinal: u64) -> Outcome {
        let unpack = |half: u64| (half as u32).checked_sub(1);
        match self.packed[ordinal as usize].load(Relaxed) {
            MISSING => panic!("the back end gave no outcome for fault {ordinal}"),
            VANISHED => Outcome::Vanished,
            LINGERING => Outcome::Lingering,
            seen => Outcome::Seen(Sighting { failure_cycle: unpack(seen >> 32), alarm_cycle: unpack(seen) }),
        }
    }

    /// A fault's outcome as plain numbers. It takes no branch, which in long loops would mostly be mispredicted.
    #[inline]
    pub fn flat(&self, ordinal: u64, alarm_deadline: Option<u32>) -> FlatOutcome {
        let packed = self.packed[ordinal as usize].load(Relaxed);
        assert!(packed != MISSING, "the back end gave no outcome for fault {ordinal}");
        let seen = select_unpredictable(packed < LINGERING, packed, 0);
        let (failure, alarm) = ((seen >> 32) as u32, seen as u32);
        let is_in_time =
            (failure == 0) | (alarm <= failure.saturating_add(alarm_deadline.unwrap_or(u32::MAX)));
        let unseen = select_unpredictable(packed == LINGERING, Class::Latent, Class::Silent);
        let shown = select_unpredictable((alarm != 0) & is_in_time, Class::Detected, Class::Failure);
        FlatOutcome { class: select_unpredictable(seen == 0, unseen, shown), failure, alarm }
    }

    /// Notes the first of the outputs that differ in a fault's failure cycle. Only the first 65,535 can be named.
    #[inline]
    pub fn set_first_wrong_output(&self, ordinal: u64, output: Option<usize>) {
        let stored = output.and_then(|output| u16::try_from(output + 1).ok()).unwrap_or(0);
        self.first_wrong_outputs[ordinal as usize].store(stored, Relaxed);
    }

    /// That output, if it is known.
    #[inline]
    pub fn first_wrong_output(&self, ordinal: u64) -> Option<usize> {
        usize::from(self.first_wrong_outputs[ordinal as usize].load(Relaxed)).checked_sub(1)
    }

    /// Notes the first `cycle` in which a fault made a functional output unknown, before any was surely wrong.
    pub fn set_first_unknown(&self, ordinal: u64, cycle: u32) {
        let cycles = self.first_unknowns.get_or_init(|| zeroed_vec(self.packed.len()));
        cycles[ordinal as usize].store(cycle + 1, Relaxed);
    }

    /// That cycle, if there is one. It is noted only where an alarm's deadline counts from it.
    #[inline]
    pub fn first_unknown(&self, ordinal: u64) -> Option<u32> {
        self.first_unknowns.get()?[ordinal as usize].load(Relaxed).checked_sub(1)
    }

    /// Whether any fault has such a cycle.
    pub fn has_unknowns(&self) -> bool {
        self.first_unknowns.get().is_some()
    }

    /// Every outcome, by ordinal.
    pub fn iter(&self) -> impl Iterator<Item = Outcome> {
        (0..self.packed.len() as u64).map(|ordinal| self.get(ordinal))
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
        let outcomes = Outcomes::new(5);
        all.iter().zip(0..).for_each(|(&outcome, ordinal)| outcomes.set(ordinal, outcome));
        assert!(outcomes.iter().eq(all));
        for (outcome, ordinal) in all.into_iter().zip(0..) {
            let Sighting { failure_cycle, alarm_cycle } = outcome.sighting();
            let [failure, alarm] =
                [failure_cycle, alarm_cycle].map(|cycle| cycle.map_or(0, |cycle| cycle + 1));
            for deadline in [None, Some(7), Some(8)] {
                assert_eq!(
                    outcomes.flat(ordinal, deadline),
                    FlatOutcome { class: outcome.class(deadline), failure, alarm }
                );
            }
        }
    }
}
