//! A copy that runs the fault-free system first, so that faulty copies know what is right and how long it takes.

use std::time::{Duration, Instant};

use crate::error::{Error, Result};
use crate::journal::Entry;
use crate::process::{self, Watchdog};
use crate::propagation::{Forker, system_error};
use crate::trail::{Checkpoint, Pause, Record, Trail};

pub struct ReferenceRun {
    pub checkpoints: Vec<Checkpoint>,
    pub pauses: Vec<Pause>,
    watchdog: Option<Watchdog>,
    began: Instant,
}

impl ReferenceRun {
    pub fn new(forker: &Forker) -> Result<Self> {
        let watchdog = forker.patience.map(Watchdog::start).transpose().map_err(system_error)?;
        Ok(Self { checkpoints: Vec::new(), pauses: Vec::new(), watchdog, began: Instant::now() })
    }

    /// The watchdog rests at gate level, as a faulty copy's does.
    pub fn watch(&self, is_running: bool) {
        self.watchdog.iter().for_each(|watchdog| watchdog.set(is_running));
    }

    /// Returns only if the run cannot serve.
    pub fn finish(&mut self, trail: &Trail, at_gate_level: Duration, forker: &Forker) -> Error {
        if self.checkpoints.is_empty() {
            return Error::with_help(
                "the system passes no checkpoint, so no wrong output could show",
                "give the application's output to `checkpoint`",
            );
        }
        let (checkpoints, time) =
            (std::mem::take(&mut self.checkpoints), self.began.elapsed() - at_gate_level);
        let pauses = std::mem::take(&mut self.pauses);
        forker.journal.add(&Entry::ReferenceRan(Record { checkpoints, pauses, end: trail.position(), time }));
        process::leave()
    }
}
