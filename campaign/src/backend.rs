//! What a back end is given, and how its work is shared out.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};

use flipsieve_netlist::Design;

use crate::{Bits, FaultSet, Outcome, Outcomes, Rules, Share, Unit, Workload, parallel};

/// Everything that decides a campaign's results.
#[derive(Debug, Clone, Copy)]
pub struct Campaign<'a> {
    /// The design under test.
    pub design: &'a Design,
    /// Every state bit's value in cycle 0.
    pub initial: &'a Bits,
    /// The inputs in each cycle.
    pub workload: &'a Workload,
    /// What counts as a difference.
    pub rules: &'a Rules,
}

/// One worker that finds out what upsets do: a thread of the fast engine, or a board.
pub trait Backend: Send {
    /// How it can fail.
    type Error: Send;

    /// Gives `sink` the outcome of each fault of `unit`, in any order. Once the sink says that the
    /// run is cancelled, it may return with some left out.
    fn run(&mut self, unit: &Unit<'_>, sink: &Sink<'_>) -> Result<(), Self::Error>;
}

/// Is told how many more faults have been dealt with.
pub type Progress<'a> = &'a (dyn Fn(u64) + Sync);

/// Saves one unit's progress.
pub trait Keeper: Sync {
    /// Whether a save is due, or the run is being interrupted.
    fn wants_state(&self) -> bool;

    /// Saves `state` in the place of the unit's earlier one, with the outcomes so far.
    fn keep_state(&self, state: Vec<u8>);

    /// The last state that an earlier run saved.
    fn kept_state(&self) -> Option<&[u8]>;

    /// Counts a board's `clocks`, and saves the outcomes so far if a save is due.
    fn keep_outcomes(&self, _clocks: u64) {}

    /// Whether the run is stopping, and has all that it wants of this unit.
    fn is_cancelled(&self) -> bool {
        false
    }
}

/// Saves a run's progress, and holds that of an earlier run.
pub trait Store: Sync {
    /// Puts an earlier run's shares and outcomes in the place of these. Returns whether to go on.
    fn begin(&self, shares: &mut Vec<Share>, outcomes: &Outcomes) -> bool;

    /// Has `run` do the unit of the share with this `number`, and say whether that went well. If
    /// an earlier run has finished the unit, it only returns how many faults that has.
    fn keep_unit(&self, number: usize, outcomes: &Outcomes, run: &mut dyn FnMut(&dyn Keeper) -> bool) -> u64;

    /// Whether no more units are to be started.
    fn is_stopping(&self) -> bool;
}

/// Where a back end puts what it finds for one unit.
pub struct Sink<'a> {
    outcomes: &'a Outcomes,
    progress: Progress<'a>,
    cancelled: &'a AtomicBool,
    keeper: Option<&'a dyn Keeper>,
}

impl<'a> Sink<'a> {
    /// One that fills `outcomes`. Without a `keeper`, nothing is saved.
    pub fn new(
        outcomes: &'a Outcomes,
        progress: Progress<'a>,
        cancelled: &'a AtomicBool,
        keeper: Option<&'a dyn Keeper>,
    ) -> Self {
        Self { outcomes, progress, cancelled, keeper }
    }

    /// Takes the outcome of the fault with this ordinal.
    #[inline]
    pub fn record(&self, ordinal: u64, outcome: Outcome) {
        self.outcomes.set(ordinal, outcome);
    }

    /// Takes the first output that it made wrong, from a back end that knows.
    #[inline]
    pub fn record_first_wrong_output(&self, ordinal: u64, output: Option<usize>) {
        self.outcomes.set_first_wrong_output(ordinal, output);
    }

    /// Takes the first cycle in which it made an output unknown. This comes before its outcome.
    pub fn record_first_unknown(&self, ordinal: u64, cycle: u32) {
        self.outcomes.set_first_unknown(ordinal, cycle);
    }

    /// Moves the progress bar on by `faults`.
    pub fn advance(&self, faults: u64) {
        (self.progress)(faults);
    }

    /// Whether the outcomes are no longer wanted.
    pub fn is_cancelled(&self) -> bool {
        self.cancelled.load(Relaxed) || self.keeper.is_some_and(Keeper::is_cancelled)
    }

    /// For a back end that keeps no state: the indices of the faults in `unit` that have no outcome
    /// from an earlier run. The progress bar moves on by the others.
    pub fn missing(&self, unit: &Unit<'_>) -> Vec<usize> {
        let missing: Vec<_> = (0..unit.len()).filter(|&at| !self.outcomes.has(unit.ordinal(at))).collect();
        self.advance((unit.len() - missing.len()) as u64);
        missing
    }

    /// For such a back end: says that the outcomes so far are fit to be saved, and that a board has
    /// spent `clocks` more on them.
    pub fn keep_outcomes(&self, clocks: u64) {
        if let Some(keeper) = self.keeper {
            keeper.keep_outcomes(clocks);
        }
    }

    /// Whether to call [`Self::keep_state`] now. It is cheap. Ask it before [`Self::is_cancelled`]:
    /// a run that is interrupted is cancelled only once the state has been kept.
    #[inline]
    pub fn wants_state(&self) -> bool {
        self.keeper.is_some_and(Keeper::wants_state)
    }

    /// Saves `state` in the place of the unit's earlier one, with all outcomes recorded so far.
    pub fn keep_state(&self, state: Vec<u8>) {
        if let Some(keeper) = self.keeper {
            keeper.keep_state(state);
        }
    }

    /// The last state that an earlier run kept for this same unit. The outcomes that were recorded
    /// before it are in place. Those recorded after it may be, and can be recorded again.
    pub fn kept_state(&self) -> Option<&[u8]> {
        self.keeper?.kept_state()
    }
}

/// Runs all `faults`, each worker on a thread. The first worker to fail cancels the others.
pub fn execute<B: Backend>(
    faults: &FaultSet,
    workers: &mut [B],
    progress: Progress<'_>,
) -> Result<Outcomes, B::Error> {
    execute_in_parts(faults, workers.len(), workers, progress, None)
}

/// The same, with the faults split as for `parts` workers. With a `store`, the run goes on where an
/// earlier one stopped, and leaves outcomes out if the store stops it.
pub fn execute_in_parts<B: Backend>(
    faults: &FaultSet,
    parts: usize,
    workers: &mut [B],
    progress: Progress<'_>,
    store: Option<&dyn Store>,
) -> Result<Outcomes, B::Error> {
    let (outcomes, mut shares) = (Outcomes::new(faults.len()), faults.split(parts));
    let cancelled = AtomicBool::new(store.is_some_and(|store| !store.begin(&mut shares, &outcomes)));
    let next = AtomicUsize::new(0);
    let results = parallel::each(workers.iter_mut().take(shares.len()), |worker| {
        let mut result = Ok(());
        while !cancelled.load(Relaxed) && !store.is_some_and(Store::is_stopping) {
            let number = next.fetch_add(1, Relaxed);
            let Some(share) = shares.get(number) else { break };
            let mut run = |keeper: Option<&dyn Keeper>| {
                let sink = Sink::new(&outcomes, progress, &cancelled, keeper);
                result =
                    worker.run(&faults.unit(share), &sink).inspect_err(|_| cancelled.store(true, Relaxed));
                result.is_ok()
            };
            match store {
                Some(store) => progress(store.keep_unit(number, &outcomes, &mut |keeper| run(Some(keeper)))),
                None => _ = run(None),
            }
        }
        result
    });
    results.into_iter().collect::<Result<(), _>>()?;
    Ok(outcomes)
}
