//! When a run saves its progress, and what.
//!
//! Each worker saves its own unit, so there is no thread to start or wait for. Until the first
//! save is due, nothing touches the disk.

use std::io;
use std::ops::Range;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Mutex, MutexGuard, OnceLock};
use std::time::{Duration, Instant};

use flipsieve_campaign::{Faults, Keeper, Outcomes, Share, Store};

use super::batch::{Packer, Unpacked};
use super::{Identity, PROGRESS_FOLDER, Progress, StoreError, sheet};
use crate::Destination;

/// A unit works this many times as long as its last state took to save, before it saves the next.
const WORK_PER_SAVE: u32 = 30;
/// But no longer than this, in case the disk only stalled.
const MOST_WORK: Duration = Duration::from_secs(60);

/// How a run is to save its progress.
#[derive(Clone, Copy)]
pub struct Saving<'a> {
    /// The campaign's folder.
    pub destination: &'a Destination,
    /// An earlier run's progress, or else where this run's goes once it has some.
    pub progress: &'a OnceLock<Progress>,
    /// Is asked at the first save.
    pub identity: &'a (dyn Fn() -> Identity + Sync),
    /// Hears that there is progress on disk from now on, and how many outcomes an earlier run left.
    pub on_start: &'a (dyn Fn(&Progress, Option<u64>) + Sync),
    /// The time before the first save, and between saves.
    pub interval: Duration,
    /// Once this is set, the run saves and stops.
    pub interrupted: &'a AtomicBool,
}

/// Saves one run of some faults.
pub struct Saver<'a> {
    saving: Saving<'a>,
    faults: &'a dyn Faults,
    /// When the run began, and its units.
    begun: OnceLock<(Instant, Vec<Share>)>,
    restored: OnceLock<Unpacked>,
    /// The units that ended before the first save, each with its clocks.
    early: Mutex<Vec<(usize, u64)>>,
    failure: OnceLock<StoreError>,
}

impl<'a> Saver<'a> {
    /// One for a run of `faults`.
    pub fn new(saving: Saving<'a>, faults: &'a dyn Faults) -> Self {
        let (begun, restored, early, failure) = Default::default();
        Self { saving, faults, begun, restored, early, failure }
    }

    /// The board clocks of earlier runs. If saving has failed, the run has left outcomes out.
    pub fn finish(self) -> Result<u64, StoreError> {
        let clocks = self.restored.get().map_or(0, |restored| restored.clocks);
        self.failure.into_inner().map_or(Ok(clocks), Err)
    }

    fn begun(&self) -> &(Instant, Vec<Share>) {
        self.begun.get().expect("a run begins before its units do")
    }

    fn early(&self) -> MutexGuard<'_, Vec<(usize, u64)>> {
        self.early.lock().expect("no thread panics while it saves")
    }

    fn ordinals(&self, unit: usize) -> Vec<Range<u64>> {
        self.faults.ordinals(&self.begun().1[unit])
    }

    /// The progress on disk, which the first to ask creates. Each who asks helps to save the early units.
    fn progress(&self, outcomes: &Outcomes) -> Option<&Progress> {
        let Saving { destination, progress, identity, on_start, .. } = self.saving;
        let turn = self.early();
        if progress.get().is_none() && self.failure.get().is_none() {
            let create = || Progress::create(destination.claim()?, identity(), &self.begun().1);
            match create() {
                Ok(created) => on_start(progress.get_or_init(|| created), None),
                Err(error) => _ = self.failure.set(error),
            }
        }
        drop(turn);
        let progress = progress.get().filter(|_| self.failure.get().is_none())?;
        for (unit, clocks) in std::iter::from_fn(|| self.early().pop()) {
            self.check(progress, self.append(progress, outcomes, (unit, &mut None), clocks));
        }
        Some(progress)
    }

    /// Moves from the `unsaved` ordinals of `unit` to the log those that have an outcome. They are listed when they
    /// are first needed.
    fn append(
        &self,
        progress: &Progress,
        outcomes: &Outcomes,
        (unit, unsaved): (usize, &mut Option<Vec<Range<u64>>>),
        clocks: u64,
    ) -> io::Result<()> {
        if let Some(sheet) = self.begun().1[unit].sheet(outcomes) {
            let is_saved = unsaved.replace(Vec::new()).is_some_and(|before| before.is_empty());
            return if is_saved { Ok(()) } else { progress.append(&sheet::pack(&sheet)) };
        }
        let mut packer = Packer::new(|record: &[u8]| progress.append(record));
        if outcomes.has_singles() {
            let unsaved = unsaved.get_or_insert_with(|| self.ordinals(unit));
            take_known(unsaved, outcomes, |run| packer.add(run.clone(), outcomes, run.start))?;
        }
        packer.finish(clocks)
    }

    fn check(&self, progress: &Progress, written: io::Result<()>) {
        if let Err(cause) = written {
            self.failure
                .get_or_init(|| StoreError::Save { path: progress.campaign().join(PROGRESS_FOLDER), cause });
        }
    }
}

/// Takes from `ordinals` those that have an outcome, and gives them to `take` in runs.
fn take_known(
    ordinals: &mut Vec<Range<u64>>,
    outcomes: &Outcomes,
    mut take: impl FnMut(Range<u64>) -> io::Result<()>,
) -> io::Result<()> {
    for Range { mut start, end } in std::mem::take(ordinals) {
        while start < end {
            let is_known = outcomes.has(start);
            let change = (start + 1..end).find(|&at| outcomes.has(at) != is_known).unwrap_or(end);
            if is_known {
                take(start..change)?
            } else {
                ordinals.push(start..change)
            }
            start = change;
        }
    }
    Ok(())
}

impl Store for Saver<'_> {
    fn begin(&self, shares: &mut Vec<Share>, outcomes: &Outcomes) -> bool {
        if let Some(progress) = self.saving.progress.get() {
            *shares = progress.shares();
            match progress.load(outcomes) {
                Ok(found) => (self.saving.on_start)(
                    progress,
                    Some(self.restored.get_or_init(|| found).outcomes.min(outcomes.count())),
                ),
                Err(error) => _ = self.failure.set(error),
            }
        }
        self.begun.get_or_init(|| (Instant::now(), shares.clone()));
        self.failure.get().is_none()
    }

    fn keep_unit(&self, number: usize, outcomes: &Outcomes, run: &mut dyn FnMut(&dyn Keeper) -> bool) -> u64 {
        let (mut unsaved, mut kept) = (None, None);
        if let Some(progress) = self.restored.get().and(self.saving.progress.get()) {
            if let Some(sheet) = self.begun().1[number].sheet(outcomes) {
                return sheet.count();
            }
            if outcomes.has_singles() {
                let (missing, mut known) = (unsaved.insert(self.ordinals(number)), 0);
                let counted = take_known(missing, outcomes, |run| {
                    known += run.end - run.start;
                    Ok(())
                });
                if counted.is_ok() && missing.is_empty() {
                    return known;
                }
            }
            kept = progress.state(number);
        }
        let first_save = self.begun().0 + self.saving.interval;
        let is_early = |now| self.saving.progress.get().is_none() && now < first_save;
        let now = Instant::now();
        let due = if is_early(now) { first_save } else { now + self.saving.interval };
        let status = Status { unsaved, clocks: 0, due, state: StateIs::NotOffered };
        let unit = UnitKeeper { saver: self, number, outcomes, kept, status: Mutex::new(status) };
        // What a back end said just before it failed is not to be trusted.
        if run(&unit) {
            let mut status = unit.status();
            if is_early(Instant::now()) {
                self.early().push((number, status.clocks));
            } else if let Some(progress) = unit.save_outcomes(&mut status)
                && status.unsaved.as_ref().is_some_and(Vec::is_empty)
            {
                progress.forget_state(number);
            }
        }
        0
    }

    fn is_stopping(&self) -> bool {
        self.saving.interrupted.load(Relaxed) || self.failure.get().is_some()
    }
}

/// How far a back end has come with its next state.
#[derive(Clone, Copy, PartialEq)]
enum StateIs {
    /// It has never asked whether one is wanted, so it may keep none.
    NotOffered,
    Offered,
    WantedSince(Instant),
    /// The run has been interrupted, and the last one is saved.
    Final,
}

struct Status {
    /// The ordinals whose outcomes are not in the log.
    unsaved: Option<Vec<Range<u64>>>,
    /// The board clocks that are not in it.
    clocks: u64,
    due: Instant,
    state: StateIs,
}

struct UnitKeeper<'a> {
    saver: &'a Saver<'a>,
    number: usize,
    outcomes: &'a Outcomes,
    kept: Option<Vec<u8>>,
    status: Mutex<Status>,
}

impl UnitKeeper<'_> {
    fn status(&self) -> MutexGuard<'_, Status> {
        self.status.lock().expect("no thread panics while it saves")
    }

    fn is_interrupted(&self) -> bool {
        self.saver.saving.interrupted.load(Relaxed)
    }

    /// Returns the progress if they are in it.
    fn save_outcomes(&self, status: &mut Status) -> Option<&Progress> {
        let progress = self.saver.progress(self.outcomes)?;
        let clocks = std::mem::take(&mut status.clocks);
        self.saver.check(
            progress,
            self.saver.append(progress, self.outcomes, (self.number, &mut status.unsaved), clocks),
        );
        status.due = Instant::now() + self.saver.saving.interval;
        self.saver.failure.get().is_none().then_some(progress)
    }
}

impl Keeper for UnitKeeper<'_> {
    fn wants_state(&self) -> bool {
        let (mut status, now) = (self.status(), Instant::now());
        if status.state == StateIs::Final || self.saver.failure.get().is_some() {
            return false;
        }
        let is_wanted = now >= status.due || self.is_interrupted();
        status.state = if is_wanted { StateIs::WantedSince(now) } else { StateIs::Offered };
        is_wanted
    }

    fn keep_state(&self, state: Vec<u8>) {
        let (mut status, is_final) = (self.status(), self.is_interrupted());
        let making =
            if let StateIs::WantedSince(then) = status.state { then.elapsed() } else { Duration::ZERO };
        if let Some(progress) = self.save_outcomes(&mut status) {
            let (start, interval) = (Instant::now(), self.saver.saving.interval);
            self.saver.check(progress, progress.keep_state(self.number, &state));
            let work = (making + start.elapsed()) * WORK_PER_SAVE;
            status.due = Instant::now() + work.min(MOST_WORK).max(interval);
        }
        status.state = if is_final { StateIs::Final } else { StateIs::Offered };
    }

    fn kept_state(&self) -> Option<&[u8]> {
        self.kept.as_deref()
    }

    fn keep_outcomes(&self, clocks: u64) {
        let mut status = self.status();
        status.clocks += clocks;
        if Instant::now() >= status.due {
            self.save_outcomes(&mut status);
        }
    }

    fn is_cancelled(&self) -> bool {
        self.saver.failure.get().is_some()
            || self.is_interrupted() && matches!(self.status().state, StateIs::NotOffered | StateIs::Final)
    }
}
