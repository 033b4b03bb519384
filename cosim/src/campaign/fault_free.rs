//! The process that the user started. Its system is fault-free, and its core has every fault that is still open.

use std::rc::Rc;
use std::time::{Duration, Instant};

use flipsieve_diagnostics::counted;
use foldhash::HashSet;

use super::Branch;
use crate::design::{Chosen, DesignUnderTest};
use crate::error::{Error, Result, sorted};
use crate::exchange::Answers;
use crate::folder::{self, Effort};
use crate::gate_level::{GateLevel, Roster};
use crate::journal::Entry;
use crate::lifting::Answer;
use crate::options::Options;
use crate::outcomes::{Fate, SystemOutcome, findings};
use crate::propagation::{Forker, system_error, unreported};
use crate::trail::{Checkpoint, Record, Trail};
use crate::{Report, Response};

pub struct FaultFree {
    pub record: Rc<Record>,
    chosen: Chosen,
    roster: Roster,
    fates: Vec<Fate>,
    propagations: u64,
    propagating: Duration,
    timeouts: u64,
}

fn unrepeatable(when: &str) -> Error {
    Error::with_help(
        format!("two fault-free runs of the system differ {when}"),
        "make it depend on nothing that changes: the time, its process id, unseeded random numbers, a pipe or a socket",
    )
}

impl FaultFree {
    pub fn new(record: Record, chosen: Chosen, roster: Roster) -> Self {
        let (record, fates) = (Rc::new(record), vec![Fate::UNTOUCHED; roster.machines]);
        Self { record, chosen, roster, fates, propagations: 0, propagating: Duration::ZERO, timeouts: 0 }
    }

    /// Propagates each wrong answer. In this process the branch has no members.
    pub fn branch(
        &mut self,
        mut answers: Answers,
        trail: &Trail,
        gate_level: &mut GateLevel,
        forker: &mut Forker,
    ) -> Result<Branch> {
        answers.sensitized.iter().for_each(|&machine| self.fates[machine as usize].is_sensitized = true);
        answers.unknown.iter().for_each(|&machine| self.fates[machine as usize].saw_unknown = true);
        answers.others.retain_mut(|(answer, machines)| {
            machines.retain(|&machine| self.fates[machine as usize].is_unexplored(trail.checkpoints));
            let mut lifted = None;
            for &machine in machines.iter() {
                let mut lift = || *lifted.get_or_insert_with(|| answer.lifted(&answers.fault_free));
                self.fates[machine as usize].error.get_or_insert_with(|| (trail.cycles, lift()));
            }
            !machines.is_empty()
        });
        if !answers.others.is_empty() {
            let began = Instant::now();
            if let Some(branch) = Branch::fork(&mut answers.others, forker)? {
                std::mem::forget(answers);
                return Ok(branch);
            }
            self.collect(
                answers.others.iter().flat_map(|(_, machines)| machines).copied().collect(),
                forker,
            )?;
            gate_level.retain(|machine| self.fates[machine as usize].is_open());
            self.propagating += began.elapsed();
        }
        Ok(Branch { members: Vec::new(), answer: answers.fault_free })
    }

    /// Reads what the copies have reported of the `awaited` machines.
    fn collect(&mut self, mut awaited: HashSet<u32>, forker: &Forker) -> Result<()> {
        for entry in forker.journal.take().map_err(system_error)? {
            match entry {
                Entry::Decided(machines, verdict) => {
                    for machine in machines.into_iter().filter(|machine| awaited.remove(machine)) {
                        self.fates[machine as usize].verdict = verdict;
                    }
                }
                Entry::SawUnknown(machines) => {
                    machines.iter().for_each(|&machine| self.fates[machine as usize].saw_unknown = true);
                }
                Entry::Forked(copies) => self.propagations += copies as u64,
                Entry::Failed(error) => return Err(error),
                Entry::ReferenceRan(_) => unreachable!("the reference run is over"),
            }
        }
        if awaited.is_empty() { Ok(()) } else { Err(unreported()) }
    }

    /// Notes the fault-free `answer`, with which `trail` ends.
    pub fn note(&mut self, answer: &Answer, trail: &Trail) -> Result<()> {
        self.timeouts += u64::from(answer.response == Some(Response::Timeout));
        if trail.cycles > self.record.end.cycles { Err(unrepeatable("in length")) } else { Ok(()) }
    }

    pub fn check(&self, number: usize, checkpoint: Checkpoint) -> Result<()> {
        match self.record.checkpoints.get(number) == Some(&checkpoint) {
            true => Ok(()),
            false => Err(unrepeatable(&format!("at checkpoint {}", number + 1))),
        }
    }

    pub fn finish(
        &self,
        trail: &Trail,
        gate_level: Duration,
        options: &Options,
        dut: &DesignUnderTest,
    ) -> Result<Report> {
        if (trail.checkpoints, trail.position()) != (self.record.checkpoints.len(), self.record.end) {
            return Err(unrepeatable("at the end"));
        }
        let findings = findings(&self.roster, &self.fates);
        let machines = |&first: &u32| &self.fates[first as usize..][..self.roster.per_fault];
        let was_timed_out = |fates: &&[Fate]| fates.iter().any(|fate| fate.verdict == SystemOutcome::Hang);
        let hangs = self.roster.first.iter().flatten().map(machines).filter(was_timed_out).count();
        let warnings = [
            (hangs > 0).then(|| {
                format!(
                    "the system ran on without clocking the core under {}; if it was only slow, raise --hang-seconds",
                    counted(hangs, "fault")
                )
            }),
            (self.timeouts > 0).then(|| {
                format!("{} of the fault-free core timed out; see --timeout", counted(self.timeouts, "transaction"))
            }),
        ];
        let effort = Effort {
            cycles: trail.cycles,
            transactions: trail.transactions,
            checkpoints: trail.checkpoints as u64,
            propagations: self.propagations,
            gate_level,
            propagating: self.propagating,
        };
        let warnings: Vec<String> = warnings.into_iter().flatten().collect();
        folder::write(options, dut, &self.chosen, &findings, &effort, &warnings).map_err(sorted)
    }
}
