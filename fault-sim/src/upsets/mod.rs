//! The upset engine.
//!
//! It simulates faulty states, not faults, and only while they matter. From the fault-free run of the [`model`] come
//! the [`uses`] of each bit. The [`feed`] turns faults into [`sleepers`], which wake when a bit in which they differ
//! is read. A [`sweep`] goes forward through time with every state that is awake in a lane of a [`block`], whose lane 0
//! is the fault-free machine. Faults that reach the same state have the same future, so now and then [`regroup`]
//! merges equal lanes, puts back to sleep those that can, and closes the gaps. [`tracks`] remembers who shares what.

mod bank;
pub(crate) mod block;
mod blocks;
mod calendar;
mod differences;
mod feed;
pub(crate) mod memory;
mod model;
mod regroup;
mod sleepers;
mod step;
mod sweep;
mod tracks;
mod uses;

use std::convert::Infallible;

use flipsieve_campaign::{Backend, Campaign, DefUse, Effect, Fate, FaultSet, Keeper, Share, Sink};
use flipsieve_netlist::StateBit;

use self::feed::Load;
pub(crate) use self::feed::States;
pub use self::model::{Prepared, UpsetModel};
pub(crate) use self::step::Stepper;
use self::sweep::Sweep;

/// What one worker's blocks may take; regrouping and saving them can take five times as much again.
/// Faults that do not fit wait for another sweep.
const DEFAULT_BUDGET_BYTES: usize = 48 << 20;
/// The vector operations between two looks at the sink, which take about a millisecond.
const DEFAULT_WORK_PER_LOOK: usize = 1 << 19;

/// The tracks of so many runs stay in the cache.
const DEFAULT_RUNS_PER_COMPACTION: usize = 1 << 16;

/// One thread's worth of the fast back end.
#[derive(Debug, Clone, Copy)]
pub struct UpsetEngine<'a> {
    pub(crate) campaign: Campaign<'a>,
    pub(crate) model: &'a UpsetModel,
    budget_bytes: usize,
    work_per_look: usize,
    runs_per_compaction: usize,
}

impl<'a> UpsetEngine<'a> {
    /// An engine for `campaign`, which `model` was made of.
    pub fn new(campaign: Campaign<'a>, model: &'a UpsetModel) -> Self {
        Self {
            campaign,
            model,
            budget_bytes: DEFAULT_BUDGET_BYTES,
            work_per_look: DEFAULT_WORK_PER_LOOK,
            runs_per_compaction: DEFAULT_RUNS_PER_COMPACTION,
        }
    }

    /// What becomes of each of the `states`, unless `sink` cancels that.
    pub(crate) fn follow(self, states: &States, sink: &Sink<'_>) -> Option<Vec<Effect>> {
        Sweep::new(self, Load::States(states), None).run(sink).map(|(feed, tracks)| feed.effects(tracks))
    }

    /// The engine with another limit on the memory of its live states. Results stay the same.
    #[must_use]
    pub fn with_budget(self, budget_bytes: usize) -> Self {
        Self { budget_bytes, ..self }
    }

    /// The engine that asks after every cycle whether to save its state or to stop, and tidies up as often as it can.
    #[must_use]
    pub fn attentive(self) -> Self {
        Self { work_per_look: 0, runs_per_compaction: 0, ..self }
    }
}

impl DefUse for UpsetEngine<'_> {
    fn fate_of_bit(&self, bit: StateBit, now: u32) -> Fate {
        self.model.uses.fate_of_bit(bit, now)
    }

    fn fate_of_bits(&self, bits: &mut Vec<StateBit>, now: u32) -> Fate {
        let uses = &self.model.uses;
        let mut differences = uses.layout.differences(bits.iter().copied());
        let fate = uses.fate(&mut differences, now, 0);
        bits.retain(|&bit| {
            let own = uses.layout.difference(bit);
            differences[differences.partition_point(|left| left.chunk < own.chunk)].bits & own.bits != 0
        });
        fate
    }
}

impl Backend for UpsetEngine<'_> {
    type Faults = FaultSet;
    type Error = Infallible;

    fn split(&self, faults: &FaultSet, workers: usize) -> Vec<Share> {
        // All of a share's registers may wake in one cycle, each in a lane that has every register.
        let registers = self.model.uses.layout.registers;
        faults.split_for_sweeps(
            workers,
            registers,
            (DEFAULT_BUDGET_BYTES / (registers / 4 + 1)).max(block::CAPACITY),
        )
    }

    fn run(&mut self, faults: &FaultSet, share: &Share, sink: &Sink<'_>) -> Result<(), Infallible> {
        let (unit, kept) = (&faults.unit(share), sink.keeper.and_then(Keeper::kept_state));
        if let Some((feed, tracks)) = Sweep::new(*self, Load::Upsets(unit), kept).run(sink) {
            feed.finish(unit, tracks, sink.outcomes);
        }
        Ok(())
    }
}
