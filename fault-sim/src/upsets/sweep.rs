//! Passes through the workload, which give states a lane as they wake.

use flipsieve_campaign::{Sink, Unit};
use flipsieve_netlist::StateBit;
use serde::{Deserialize, Serialize};

use super::UpsetEngine;
use super::block::Block;
use super::blocks::Blocks;
use super::feed::{Feed, Intake, Load};
use super::regroup::Regrouper;
use super::sleepers::{Sleeper, Sleepers};
use super::step::Stepper;
use super::tracks::{Identity, Tracks};
use super::uses::Uses;
use crate::program::Machines;

/// Change the number with the meaning of anything in a [`Ledger`].
const TAG: &[u8] = concat!("sweep 2 ", env!("CARGO_PKG_VERSION"), "\n").as_bytes();

/// All that there is to a unit while no state has a lane. Another process can go on from it.
#[derive(Serialize, Deserialize)]
struct Ledger {
    /// The cycle that is about to start.
    now: u32,
    feed: Feed,
    sleepers: Sleepers,
    tracks: Tracks,
}

pub struct Sweep<'a> {
    engine: UpsetEngine<'a>,
    uses: &'a Uses,
    load: Load<'a>,
    step_cost: usize,
    stepper: Stepper<'a>,
    regrouper: Regrouper<'a>,
    blocks: Blocks,
    ledger: Ledger,
    due: (Vec<u32>, Vec<Sleeper>),
    /// The faults that the progress bar has been told of.
    reported: u64,
}

impl<'a> Sweep<'a> {
    /// It goes on from the state that was `kept`, unless that is another version's.
    pub fn new(engine: UpsetEngine<'a>, load: Load<'a>, kept: Option<&[u8]>) -> Self {
        let (uses, steps) = (&engine.model.uses, engine.campaign.workload.steps());
        let ledger =
            kept.and_then(|bytes| postcard::from_bytes(bytes.strip_prefix(TAG)?).ok()).unwrap_or_else(|| {
                let (feed, sleepers) = (Feed::new(load, uses.layout.bits), Sleepers::new(uses.layout.bits));
                Ledger { now: 0, feed, sleepers, tracks: Tracks::default() }
            });
        let step_cost = engine.model.phases.program(steps / 2, Machines::Few).cost();
        Self {
            engine,
            uses,
            load,
            step_cost,
            stepper: Stepper::new(engine),
            regrouper: Regrouper::new(uses, engine.model.phases.simd, step_cost),
            blocks: Blocks::new(uses.layout.registers),
            ledger,
            due: Default::default(),
            reported: 0,
        }
    }

    /// Follows the whole load to its end, unless `sink` cancels that. Faults past the budget wait for another pass.
    pub fn run(mut self, sink: &Sink<'_>) -> Option<(Feed, Tracks)> {
        loop {
            if !self.pass(sink) {
                return None;
            }
            if matches!(self.ledger.feed, Feed::Grid(_)) {
                self.compact();
            }
            let Ledger { now, feed, sleepers, tracks } = &mut self.ledger;
            (*now, *sleepers) = (0, Sleepers::new(self.uses.layout.bits));
            if !feed.start_sweep(self.load, &mut Intake { uses: self.uses, sleepers, tracks }) {
                break;
            }
        }
        sink.advance(self.load.len() as u64 - self.reported);
        Some((self.ledger.feed, self.ledger.tracks))
    }

    /// Goes on until every state is settled, and says whether it got there.
    fn pass(&mut self, sink: &Sink<'_>) -> bool {
        let (steps, mut work) = (self.engine.campaign.workload.steps(), 0);
        loop {
            if !self.blocks.any_live() {
                let Ledger { now, feed, sleepers, .. } = &mut self.ledger;
                let listed = if let Feed::List(list) = feed { list.next(self.load) } else { None };
                let Some(next) = sleepers.next(*now).into_iter().chain(listed).min() else { return true };
                *now = next;
            }
            self.inject();
            self.wake();
            let Ledger { now, sleepers, tracks, .. } = &mut self.ledger;
            if *now == steps {
                // No bit is read any more, so this settles every state.
                self.regrouper.regroup(&mut self.blocks, sleepers, tracks, (steps, 0));
            } else if self.blocks.any_live() {
                self.step();
                work += self.blocks.all.len() * self.step_cost;
            }
            if work > self.engine.work_per_look {
                work = 0;
                if !self.look(sink) {
                    return false;
                }
            }
        }
    }

    /// Saves the state if that is wanted, moves the progress bar, and says whether to go on.
    fn look(&mut self, sink: &Sink<'_>) -> bool {
        if let Some(keeper) = sink.keeper.filter(|keeper| keeper.wants_state()) {
            let Ledger { now, sleepers, tracks, .. } = &mut self.ledger;
            self.regrouper.regroup(&mut self.blocks, sleepers, tracks, (*now, 0));
            keeper.keep_state(postcard::to_extend(&self.ledger, TAG.to_vec()).expect("it is plain data"));
        }
        // Faults that have struck are not done until their cycles are, which can be long after the unit's own.
        let (now, end) = (self.ledger.now, self.engine.campaign.workload.cycles());
        let cycles = if let Load::Upsets(unit) = self.load { unit.cycles(end) } else { 0..end };
        let until = |end: u32| {
            self.load.len() as u128 * u128::from(now.clamp(cycles.start, end) - cycles.start)
                / u128::from(end - cycles.start)
        };
        let by_time = (until(cycles.end) + until(end)) / 2;
        let done = self.ledger.feed.struck(now).min(by_time as u64).max(self.reported);
        sink.advance(done - std::mem::replace(&mut self.reported, done));
        !sink.is_cancelled()
    }

    fn inject(&mut self) {
        let Ledger { now, feed, sleepers, tracks } = &mut self.ledger;
        let (budget, lane_bytes) = (self.engine.budget_bytes, self.uses.layout.registers / 8 + 1);
        if self.blocks.any_live() && self.blocks.spare_bytes() + sleepers.bytes > budget {
            feed.cut(*now);
        }
        match feed {
            Feed::List(list) => list.inject(
                self.load,
                *now,
                (budget / lane_bytes).max(1),
                &mut Intake { uses: self.uses, sleepers, tracks },
            ),
            Feed::Grid(grid)
                if grid.recent.len() > self.engine.runs_per_compaction.max(2 * sleepers.len()) =>
            {
                self.compact()
            }
            Feed::Grid(_) => {}
        }
    }

    /// Gives a lane to each state that is due.
    fn wake(&mut self) {
        let Self {
            uses, blocks, due: (bits, others), ledger: Ledger { now, feed, sleepers, tracks }, ..
        } = self;
        let mut vacancies = blocks.vacancies();
        sleepers.others.take(*now, others);
        for sleeper in others.drain(..) {
            sleepers.bytes -= sleeper.bytes();
            let (number, lane) = blocks.occupy(&mut vacancies, sleeper.identity);
            let block = &mut blocks.all[number];
            sleeper.differences.iter().for_each(|&difference| block.toggle(lane, difference));
            block.waiting.extend(sleeper.waiting.map(|index| (lane, index)));
        }
        sleepers.lone_bits.take(*now, bits);
        for bit in bits.drain(..).map(StateBit) {
            let track = sleepers.wake_lone(bit);
            if let Some(shared) = blocks.track_of_lone(bit) {
                *shared = tracks.merge(*shared, track);
            } else {
                let (number, lane) = blocks.occupy(&mut vacancies, Identity::fresh(track));
                blocks.upset_alone((number, lane), bit, &uses.layout);
            }
            if let Feed::Grid(grid) = feed {
                grid.add_runs(bit, *now, &mut Intake { uses, sleepers, tracks });
            }
        }
    }

    /// Takes every state that has a lane through a cycle.
    fn step(&mut self) {
        let Ledger { now, sleepers, tracks, .. } = &mut self.ledger;
        self.stepper.step(*now, &mut self.blocks.all, tracks);
        for block in self.blocks.all.iter_mut().filter(|block| !block.waiting.is_empty()) {
            let Load::Upsets(unit) = self.load else { unreachable!("only upsets accumulate") };
            continue_waiting_faults(block, unit, self.uses, *now);
        }
        *now += 1;
        self.blocks.drop_empty();
        self.regrouper.consider(&mut self.blocks, sleepers, tracks, *now);
    }

    /// Forgets the tracks that only lead to others.
    fn compact(&mut self) {
        let (Ledger { feed, sleepers, tracks, .. }, mut live) = (&mut self.ledger, Vec::new());
        self.blocks.for_each_track(|track| live.push(*track));
        sleepers.for_each_track(|track| live.push(*track));
        let number = tracks.compact(&live);
        self.blocks.for_each_track(|track| *track = number(*track));
        sleepers.for_each_track(|track| *track = number(*track));
        if let Feed::Grid(grid) = feed {
            grid.renumber(number);
        }
    }
}

/// Applies the later flips of faults that accumulate.
fn continue_waiting_faults(block: &mut Block, unit: &Unit<'_>, uses: &Uses, cycle: u32) {
    let mut waiting = std::mem::take(&mut block.waiting);
    waiting.retain(|&(lane, index)| {
        let fault = unit.fault(index);
        fault.bits_in(cycle).for_each(|bit| block.toggle(lane, uses.layout.difference(bit)));
        fault.last_cycle() > cycle
    });
    block.waiting = waiting;
}
