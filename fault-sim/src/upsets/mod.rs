//! The upset engine.
//!
//! It simulates faulty states, not faults. A [`sweep`] goes forward through time with every live
//! state in a lane of a [`block`], whose lane 0 is the fault-free machine. Faults that reach the
//! same state have the same future, so they share a lane: a new upset joins the lane that holds
//! just its bit, and now and then [`regroup`] merges all equal lanes and closes the gaps.
//! [`tracks`] remembers who shares what. Upsets in a [`memory`] word need no lane until the
//! fault-free machine reads it, and are [`sleepers`] until then.

pub(crate) mod block;
mod fault_free;
pub(crate) mod layout;
pub(crate) mod memory;
mod regroup;
mod sleepers;
mod snapshot;
mod step;
mod sweep;
mod tracks;

use std::convert::Infallible;

use flipsieve_campaign::{Backend, Campaign, FaultSet, Keeper, Share, Sink};

use crate::{Program, Simd};

/// What one worker's blocks may take; regrouping and saving them can take five times as much again.
/// Faults that do not fit wait for another sweep.
const DEFAULT_BUDGET_BYTES: usize = 48 << 20;
/// The vector operations between two looks at the sink, which take about a millisecond.
const DEFAULT_WORK_PER_LOOK: usize = 1 << 19;

/// One thread's worth of the fast back end.
#[derive(Debug, Clone, Copy)]
pub struct UpsetEngine<'a> {
    campaign: Campaign<'a>,
    program: &'a Program,
    simd: Simd,
    budget_bytes: usize,
    work_per_look: usize,
}

impl<'a> UpsetEngine<'a> {
    /// An engine for `campaign`, whose netlist `program` was compiled from.
    pub fn new(campaign: Campaign<'a>, program: &'a Program, simd: Simd) -> Self {
        Self {
            campaign,
            program,
            simd,
            budget_bytes: DEFAULT_BUDGET_BYTES,
            work_per_look: DEFAULT_WORK_PER_LOOK,
        }
    }

    /// The engine with another limit on the memory of its live states. Results stay the same.
    #[must_use]
    pub fn with_budget(self, budget_bytes: usize) -> Self {
        Self { budget_bytes, ..self }
    }

    /// The engine that asks after every cycle whether to save its state or to stop.
    #[must_use]
    pub fn attentive(self) -> Self {
        Self { work_per_look: 0, ..self }
    }
}

impl Backend for UpsetEngine<'_> {
    type Faults = FaultSet;
    type Error = Infallible;

    fn run(&mut self, faults: &FaultSet, share: &Share, sink: &Sink<'_>) -> Result<(), Infallible> {
        let unit = &faults.unit(share);
        let layout = layout::Layout::new(self.campaign.design.netlist());
        let mut done = 0;
        if let Some(snapshot) =
            sink.keeper.and_then(Keeper::kept_state).and_then(snapshot::Snapshot::from_bytes)
        {
            sink.advance(snapshot.first as u64);
            done = sweep::Sweep::resume(self, &layout, unit, snapshot).run(sink);
        }
        while done < unit.len() && !sink.is_cancelled() {
            done = sweep::Sweep::new(self, &layout, unit, done).run(sink);
        }
        Ok(())
    }
}
