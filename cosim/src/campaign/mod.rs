//! A running campaign. The system's code is the same in every process, but its calls mean something else in
//! each of three kinds: the [`reference_run`], the [`fault_free`] process itself, and the [`faulty`] copies.

mod fault_free;
mod faulty;
mod reference_run;

use std::time::{Duration, Instant};

use self::fault_free::FaultFree;
use self::faulty::Faulty;
use self::reference_run::ReferenceRun;
use crate::design::DesignUnderTest;
use crate::error::{Error, Result, sorted};
use crate::exchange::Wiring;
use crate::gate_level::GateLevel;
use crate::journal::Entry;
use crate::lifting::Answer;
use crate::options::Options;
use crate::outcomes::SystemOutcome;
use crate::propagation::Forker;
use crate::trail::{Pause, Trail};
use crate::{Command, Reply, Report, Transaction, process};

enum Role {
    ReferenceRun(ReferenceRun),
    FaultFree(Box<FaultFree>),
    Faulty(Faulty),
}

/// The machines for which a new copy stands, and the answer with which it goes on.
struct Branch {
    members: Vec<u32>,
    answer: Answer,
}

impl Branch {
    /// Makes a copy for each answer and the machines that gave it, and returns its own in each.
    fn fork(answers: &mut [(Answer, Vec<u32>)], forker: &mut Forker) -> Result<Option<Self>> {
        let groups: Vec<&[u32]> = answers.iter().map(|(_, machines)| &machines[..]).collect();
        let copy = forker.propagate(&groups)?.map(|number| answers[number].clone());
        Ok(copy.map(|(answer, members)| Self { members, answer }))
    }
}

pub struct Campaign {
    role: Role,
    gate_level: GateLevel,
    gate_level_time: Duration,
    trail: Trail,
    forker: Forker,
    timeout: u64,
}

impl Campaign {
    /// Returns first in the reference run, and when that is over in this process.
    pub fn start(options: &Options, dut: &DesignUnderTest) -> Result<Self> {
        let mut forker = Forker::new(options)?;
        let (role, gate_level) = match forker.run_reference()? {
            Some(record) => {
                let chosen = dut.choose(record.end.cycles).map_err(sorted)?;
                let (gate_level, roster) = GateLevel::new(dut, Some(chosen.among(dut)), options.spec.seed())?;
                (Role::FaultFree(Box::new(FaultFree::new(record, chosen, roster))), gate_level)
            }
            None => {
                let built = GateLevel::new(dut, None, options.spec.seed());
                let begun = built.and_then(|(gate_level, _)| {
                    Ok((Role::ReferenceRun(ReferenceRun::new(&forker)?), gate_level))
                });
                begun.unwrap_or_else(|error| fail(&forker, error))
            }
        };
        let (gate_level_time, trail) = (Duration::ZERO, Trail::default());
        Ok(Self { role, gate_level, gate_level_time, trail, forker, timeout: options.timeout })
    }

    /// Ends a copy with `error`, which the fault-free process then returns.
    pub fn escalate(&self, error: Error) -> Error {
        if matches!(self.role, Role::FaultFree(_)) { error } else { fail(&self.forker, error) }
    }

    pub fn transport(&mut self, wiring: Wiring<'_>, request: &Transaction) -> Result<Reply> {
        let is_idle = request.command() == Command::Idle;
        let mut limit = if is_idle { request.length() } else { self.timeout };
        match &mut self.role {
            Role::Faulty(faulty) => {
                faulty.enter_core(&mut self.gate_level);
                limit = limit.min(faulty.cycles_left(&self.trail, self.timeout).saturating_add(1));
            }
            Role::ReferenceRun(reference_run) => reference_run.watch(false),
            Role::FaultFree(_) => {}
        }
        self.trail.request(request, wiring.held.words());
        let began = Instant::now();
        let answers = self.gate_level.exchange(wiring, request, limit)?;
        self.gate_level_time += began.elapsed();

        let answer = match &mut self.role {
            Role::ReferenceRun(_) => answers.fault_free,
            Role::Faulty(faulty) => faulty.branch(answers, &mut self.forker)?,
            Role::FaultFree(own) => {
                match own.branch(answers, &self.trail, &mut self.gate_level, &mut self.forker)? {
                    Branch { members, answer } if members.is_empty() => answer,
                    Branch { members, answer } => {
                        let faulty = Faulty::new(members, own.record.clone(), &self.forker);
                        let faulty = faulty.unwrap_or_else(|error| fail(&self.forker, error));
                        // Freeing it would copy its pages.
                        std::mem::forget(std::mem::replace(&mut self.role, Role::Faulty(faulty)));
                        answer
                    }
                }
            }
        };
        self.trail.cycles += answer.cycles;
        self.trail.transactions += u64::from(!is_idle);
        match &mut self.role {
            Role::Faulty(faulty) => faulty.leave_core(&self.trail, self.timeout, &self.forker),
            Role::FaultFree(own) => own.note(&answer, &self.trail)?,
            Role::ReferenceRun(reference_run) => reference_run.watch(true),
        }
        Ok(answer.reply())
    }

    pub fn checkpoint(&mut self, output: &[u8], is_full: bool) -> Result<()> {
        let (number, checkpoint) = self.trail.checkpoint(output);
        match &mut self.role {
            Role::ReferenceRun(reference_run) => reference_run.checkpoints.push(checkpoint),
            Role::FaultFree(own) => own.check(number, checkpoint)?,
            Role::Faulty(faulty) => faulty.check(number, checkpoint, is_full, &self.forker),
        }
        Ok(())
    }

    pub fn paused(&mut self, waiting: u64, is_starved: bool) {
        let pause = Pause { checkpoints: self.trail.checkpoints, waiting };
        match &mut self.role {
            Role::ReferenceRun(reference_run) => reference_run.pauses.push(pause),
            Role::Faulty(faulty) if is_starved => faulty.starve(pause, &self.forker),
            Role::Faulty(_) | Role::FaultFree(_) => {}
        }
    }

    pub fn recovered(&mut self) {
        self.trail.recoveries += 1;
    }

    /// Returns only in the fault-free system, where it must not happen.
    pub fn detected(&self) -> Error {
        self.stop(SystemOutcome::Assertion);
        Error::with_help(
            format!("the system detects an error in the fault-free core, after {} cycles", self.trail.cycles),
            "check the adapter's pins, --reset and --timeout, and that whatever the core issues has a taker",
        )
    }

    /// Ends the process if it is a faulty copy.
    pub fn stop(&self, verdict: SystemOutcome) {
        if let Role::Faulty(faulty) = &self.role {
            faulty.decide(verdict, &self.forker);
        }
    }

    pub fn finish(&mut self, options: &Options, dut: &DesignUnderTest) -> Result<Report> {
        match &mut self.role {
            Role::ReferenceRun(reference_run) => {
                Err(reference_run.finish(&self.trail, self.gate_level_time, &self.forker))
            }
            Role::FaultFree(own) => own.finish(&self.trail, self.gate_level_time, options, dut),
            Role::Faulty(faulty) => faulty.finish(&self.trail, &self.forker),
        }
    }
}

fn fail(forker: &Forker, error: Error) -> ! {
    forker.journal.add(&Entry::Failed(error));
    process::leave()
}
