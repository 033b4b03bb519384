//! A run that saves its progress, from what it finds in its folder to what it leaves there.

use std::path::Path;
use std::sync::OnceLock;
use std::time::{Duration, Instant};

use anyhow::Result;
use flipsieve_campaign::Outcomes;
use flipsieve_netlist::Diagnostic;
use flipsieve_netlist::wording::{counted, grouped, quoted};
use flipsieve_results::Destination;
use flipsieve_results::store::{ELABORATED_FILE, Identity, PROGRESS_FOLDER, Progress, Saver, Saving};
use flipsieve_setup::DesignOptions;
use flipsieve_tools::{Hold, INTERRUPTED};

use super::{Interrupted, Scope, identity, is_finished};
use crate::backends::Observer;
use crate::boards;
use crate::finished::Ready;

const INTERVAL_VARIABLE: &str = "FLIPSIEVE_SAVE_SECONDS";
const DEFAULT_INTERVAL: Duration = Duration::from_secs(3);
const LONGEST_INTERVAL_SECONDS: f64 = 1e6;
/// Results that took this long are forced onto the disk before their progress is deleted.
const WORTH_A_SYNC: Duration = Duration::from_secs(300);

/// One run in its folder.
pub struct Session<'a> {
    pub destination: Destination,
    design_options: &'a DesignOptions,
    progress: OnceLock<Progress>,
    started: Instant,
    is_resumed: bool,
    /// Whether the outcomes that it has taken over are yet to be confirmed.
    pub is_from_earlier_release: bool,
}

impl<'a> Session<'a> {
    pub fn new(destination: Destination, design_options: &'a DesignOptions) -> Self {
        Self {
            destination,
            design_options,
            progress: OnceLock::new(),
            started: Instant::now(),
            is_resumed: false,
            is_from_earlier_release: false,
        }
    }

    /// Takes over the progress in the folder, if it has any. Returns whether any work is left.
    pub fn resume(&mut self, ready: &Ready<'_>) -> Result<bool> {
        let Some(folder) = self.destination.folder() else { return Ok(true) };
        let identity = |scope| identity(&ready.plan, ready.all_faults(), self.design_options, scope);
        if !Progress::is_in(folder) {
            return Ok(!is_finished(folder, &identity(Scope::Folder), &ready.plan)?);
        }
        // Progress that holds no circuit may be from a release that made other gates of the RTL.
        let (mut identity, circuit) =
            (identity(Scope::Run), folder.join(PROGRESS_FOLDER).join(ELABORATED_FILE));
        let is_unvouched = !ready.plan.design.circuit.elaborations().is_empty()
            && !circuit.exists()
            && ready.plan.grading().is_none();
        let hash = identity.derived.get(Identity::DESIGN).cloned();
        identity.derived.retain(|name, _| !is_unvouched || name != Identity::DESIGN);
        let progress = Progress::open(folder, &identity)?;
        self.is_from_earlier_release = !progress.is_of_design(hash.as_ref());
        if self.is_from_earlier_release {
            progress.forget_states();
        }
        (self.progress, self.is_resumed) = (progress.into(), true);
        Ok(true)
    }

    /// Runs what is left. Returns all outcomes, and the board clocks of this run and those before it.
    pub fn run(&self, ready: &Ready<'_>, observer: &dyn Observer) -> Result<(Outcomes, Option<u64>)> {
        let (mut hold, faults) = (OnceLock::new(), &ready.plan.faults);
        let on_start = |progress: &Progress, restored: Option<u64>| {
            // Until there is progress to save, a signal need not wait.
            hold.get_or_init(Hold::listen);
            if restored.is_none()
                && let Some(circuit) = flipsieve_frontends::elaborated(&ready.plan.design.circuit)
            {
                progress.keep_circuit(&circuit);
            }
            let folder = progress.campaign().display();
            observer.note(&match restored {
                None => format!("saving progress in `{folder}`, for --resume"),
                Some(count) => {
                    let all = counted(faults.len(), "fault");
                    format!("resuming in `{folder}`, which has the outcomes of {} of {all}", grouped(count))
                }
            });
        };
        let saving = Saving {
            destination: &self.destination,
            progress: &self.progress,
            identity: &|| identity(&ready.plan, ready.all_faults(), self.design_options, Scope::Run),
            on_start: &on_start,
            interval: interval()?,
            interrupted: &INTERRUPTED,
        };
        let saver = Saver::new(saving, faults);
        let ran = ready.run(Some(&saver), observer);
        if let Some(progress) =
            self.progress.get().filter(|_| ran.as_ref().is_err_and(boards::is_untrustworthy))
        {
            progress.discard_this_run()?;
            let path = progress.campaign().join(PROGRESS_FOLDER);
            let earlier = format!(". If the same board ran before, delete `{}` too", path.display());
            let earlier = if self.is_resumed { &earlier } else { "" };
            observer.note(&format!(
                "what this run had saved is deleted, since the board cannot be trusted{earlier}"
            ));
            return ran;
        }
        let earlier_clocks = saver.finish()?;
        // A signal also ends a stand-in's process, which is then no news.
        if let Some(signal) = hold.take().and_then(Hold::release) {
            return Err(Interrupted(signal).into());
        }
        ran.map(|(outcomes, clocks)| (outcomes, clocks.map(|clocks| clocks + earlier_clocks)))
    }

    /// The folder, if it holds progress of this run's.
    pub fn saved_in(&self) -> Option<&Path> {
        self.progress.get().map(Progress::campaign).filter(|folder| Progress::is_in(folder))
    }

    /// Deletes the progress, now that the results are in the folder.
    pub fn close(&self) -> Result<()> {
        let Some(progress) = self.progress.get() else { return Ok(()) };
        if self.is_resumed || self.started.elapsed() > WORTH_A_SYNC {
            self.destination.sync()?;
        }
        progress.remove();
        Ok(())
    }
}

fn interval() -> Result<Duration, Diagnostic> {
    let text = std::env::var(INTERVAL_VARIABLE).unwrap_or_default();
    let seconds = text.parse().ok().filter(|seconds| (0.0..=LONGEST_INTERVAL_SECONDS).contains(seconds));
    seconds.map(Duration::from_secs_f64).or(text.is_empty().then_some(DEFAULT_INTERVAL)).ok_or_else(|| {
        Diagnostic::new(format!("{INTERVAL_VARIABLE} is {}", quoted(&text)))
            .help("unset it, or give the seconds between saves, from 0 to a million")
    })
}
