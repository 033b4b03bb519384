//! Running a plan on the fast engine.

use std::convert::Infallible;

use flipsieve_campaign::{Backend, FaultSet, Outcomes, Store, execute_in_parts};

use crate::plan::Plan;

/// Hears how a run is going.
pub trait Observer: Sync {
    /// The input has been checked, and this is what will run.
    fn planned(&self, _plan: &Plan<'_>) {}
    /// Something slow has begun.
    fn note(&self, _text: &str) {}
    /// This many more faults have been dealt with.
    fn advance(&self, _faults: u64) {}
}

/// An observer that says nothing.
pub struct Quiet;

impl Observer for Quiet {}

pub fn run_fast(
    plan: &Plan<'_>,
    faults: &FaultSet,
    engine: impl Backend<Error = Infallible> + Clone,
    store: Option<&dyn Store>,
    observer: &dyn Observer,
) -> Outcomes {
    let mut workers = vec![engine; plan.threads];
    let Ok(outcomes) =
        execute_in_parts(faults, plan.threads, &mut workers, &|faults| observer.advance(faults), store);
    outcomes
}
