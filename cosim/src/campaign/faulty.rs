//! A copy that got a wrong answer. Its core keeps the faults that gave it, and it forks again where they differ.

use std::rc::Rc;

use super::Branch;
use crate::error::Result;
use crate::exchange::Answers;
use crate::gate_level::GateLevel;
use crate::journal::Entry;
use crate::lifting::Answer;
use crate::outcomes::SystemOutcome;
use crate::process::{self, Watchdog};
use crate::propagation::{Forker, system_error};
use crate::trail::{Checkpoint, Pause, Record, Trail};

pub struct Faulty {
    /// The machines that it stands for, sorted.
    members: Vec<u32>,
    /// Whether the core has no others. Most copies end before they use it again.
    is_narrowed: bool,
    record: Rc<Record>,
    watchdog: Watchdog,
}

impl Faulty {
    pub fn new(members: Vec<u32>, record: Rc<Record>, forker: &Forker) -> Result<Self> {
        let watchdog =
            Watchdog::start(forker.patience.expect("the reference run has set it")).map_err(system_error)?;
        Ok(Self { members, is_narrowed: false, record, watchdog })
    }

    /// Time at gate level is bounded by the deadline, so the watchdog rests.
    pub fn enter_core(&mut self, gate_level: &mut GateLevel) {
        self.watchdog.set(false);
        if !std::mem::replace(&mut self.is_narrowed, true) {
            gate_level.narrow_to(&self.members);
        }
    }

    pub fn leave_core(&self, trail: &Trail, timeout: u64, forker: &Forker) {
        if trail.cycles > self.deadline(timeout) {
            self.decide(SystemOutcome::Deadline, forker);
        }
        self.watchdog.set(true);
    }

    fn deadline(&self, timeout: u64) -> u64 {
        (2 * self.record.end.cycles).saturating_add(timeout)
    }

    pub fn cycles_left(&self, trail: &Trail, timeout: u64) -> u64 {
        self.deadline(timeout) - trail.cycles
    }

    /// Goes on with one of the answers of its members, and leaves each other to a copy.
    pub fn branch(&mut self, answers: Answers, forker: &mut Forker) -> Result<Answer> {
        let Answers { fault_free, mut others, unknown, .. } = answers;
        if !unknown.is_empty() {
            forker.journal.add(&Entry::SawUnknown(unknown));
        }
        let is_other =
            |machine: &u32| others.iter().any(|(_, machines)| machines.binary_search(machine).is_ok());
        let like_fault_free: Vec<u32> =
            self.members.iter().copied().filter(|machine| !is_other(machine)).collect();
        let (mut answer, mut members) = match like_fault_free.is_empty() {
            true => others.pop().expect("there are members"),
            false => (fault_free, like_fault_free),
        };
        if !others.is_empty() {
            if let Some(branch) = Branch::fork(&mut others, forker)? {
                // Timers are not inherited.
                *self = Self::new(Vec::new(), self.record.clone(), forker)?;
                Branch { members, answer } = branch;
            }
            (self.members, self.is_narrowed) = (members, false);
        }
        Ok(answer)
    }

    pub fn check(&self, number: usize, checkpoint: Checkpoint, is_full: bool, forker: &Forker) {
        match self.record.checkpoints.get(number).filter(|right| right.output == checkpoint.output) {
            None => self.decide(SystemOutcome::WrongOutput, forker),
            // The same requests have gone to the same machines in the fault-free process, which takes them back.
            Some(right) if is_full && right.position == checkpoint.position => {
                self.decide(SystemOutcome::Rejoined(number + 1), forker)
            }
            Some(_) => {}
        }
    }

    /// Running out of events is also how many a system ends, with its servers waiting. It is a deadlock if
    /// more processes wait than when the fault-free system next paused, or if that went on to stop itself.
    pub fn starve(&self, pause: Pause, forker: &Forker) {
        let next = self.record.pauses.partition_point(|right| right.checkpoints < pause.checkpoints);
        if self.record.pauses.get(next).is_none_or(|right| pause.waiting > right.waiting) {
            self.decide(SystemOutcome::Deadlock, forker);
        }
    }

    pub fn finish(&self, trail: &Trail, forker: &Forker) -> ! {
        let Record { checkpoints, end, .. } = &*self.record;
        let verdict = if trail.checkpoints < checkpoints.len() {
            SystemOutcome::WrongOutput
        } else if (trail.cycles, trail.recoveries) == (end.cycles, end.recoveries) {
            SystemOutcome::Unharmed
        } else {
            SystemOutcome::Recovered
        };
        self.decide(verdict, forker)
    }

    pub fn decide(&self, verdict: SystemOutcome, forker: &Forker) -> ! {
        forker.journal.add(&Entry::Decided(self.members.clone(), verdict));
        process::leave()
    }
}
