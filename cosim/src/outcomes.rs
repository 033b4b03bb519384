//! What became of each machine, and from that the class of each fault.

use serde::{Deserialize, Serialize};

use crate::finding::{Class, Event, Finding, TransactionError};
use crate::gate_level::Roster;

/// How a faulty system ended.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub enum SystemOutcome {
    /// It was the fault-free system again at a full checkpoint, after this many in all.
    Rejoined(usize),
    Unharmed,
    /// Its output was right, but it had to recover, or took another time.
    Recovered,
    WrongOutput,
    Assertion,
    Crash,
    /// Its watchdog ended it.
    Hang,
    Deadlock,
    Deadline,
}

impl SystemOutcome {
    fn class(self) -> (Class, Option<Event>) {
        match self {
            Self::Rejoined(_) | Self::Unharmed => (Class::Benign, None),
            Self::Recovered => (Class::Recoverable, None),
            Self::WrongOutput => (Class::Corruption, Some(Event::Checkpoint)),
            Self::Assertion => (Class::Unrecoverable, Some(Event::Assertion)),
            Self::Crash => (Class::Unrecoverable, Some(Event::Crash)),
            Self::Hang | Self::Deadlock => (Class::Unrecoverable, Some(Event::Hang)),
            Self::Deadline => (Class::Unrecoverable, Some(Event::Deadline)),
        }
    }

    fn gravity(self) -> u8 {
        match self {
            Self::Rejoined(_) | Self::Unharmed => 0,
            Self::Recovered => 1,
            Self::Assertion | Self::Crash | Self::Hang | Self::Deadlock | Self::Deadline => 2,
            Self::WrongOutput => 3,
        }
    }
}

#[derive(Debug, Clone, Copy)]
pub struct Fate {
    /// The latest. Before any, a machine has been the fault-free one since the start.
    pub verdict: SystemOutcome,
    pub error: Option<(u64, TransactionError)>,
    pub is_sensitized: bool,
    pub saw_unknown: bool,
}

impl Fate {
    pub const UNTOUCHED: Self =
        Self { verdict: SystemOutcome::Rejoined(0), error: None, is_sensitized: false, saw_unknown: false };

    /// Whether its class is still to be found.
    pub fn is_open(&self) -> bool {
        matches!(self.verdict, SystemOutcome::Rejoined(_))
    }

    /// Whether no copy has been through what comes after this many checkpoints with it.
    pub fn is_unexplored(&self, checkpoints: usize) -> bool {
        matches!(self.verdict, SystemOutcome::Rejoined(rejoined) if rejoined <= checkpoints)
    }
}

/// A finding for each fault of `roster`.
pub fn findings(roster: &Roster, fates: &[Fate]) -> Vec<Finding> {
    let finding = |first: &Option<u32>| {
        let fates =
            first.map_or(&[Fate::UNTOUCHED][..], |first| &fates[first as usize..][..roster.per_fault]);
        let worst = fates
            .iter()
            .max_by_key(|fate| (fate.verdict.gravity(), fate.error.is_some()))
            .expect("there is one");
        let (class, event) = worst.verdict.class();
        let is_doubtful = event.is_some() && fates.iter().any(|fate| fate.saw_unknown);
        Finding {
            class: if is_doubtful { Class::PossiblyDetected } else { class },
            sensitized: worst.is_sensitized,
            error: worst.error,
            event,
        }
    };
    roster.first.iter().map(finding).collect()
}
