//! One pass through the workload, injecting faults as their cycles come.

use std::borrow::Cow;
use std::ops::Range;

use flipsieve_campaign::{Fault, Sink, Unit};
use flipsieve_netlist::StateBit;

use super::UpsetEngine;
use super::block::{Block, Blocks};
use super::layout::Layout;
use super::regroup::Regrouper;
use super::snapshot::Snapshot;
use super::step::Stepper;
use super::tracks::{Identity, Track, Tracks};
use crate::lanes::{Lanes, SetLanes};

/// The search for free lanes during one cycle's injections.
struct Vacancies {
    /// The block after the one that `lanes` are of.
    next_block: usize,
    lanes: SetLanes,
}

pub struct Sweep<'a> {
    layout: &'a Layout,
    unit: &'a Unit<'a>,
    /// The cycles that are still to run.
    cycles: Range<u32>,
    budget_bytes: usize,
    step_cost: usize,
    work_per_look: usize,
    stepper: Stepper<'a>,
    regrouper: Regrouper<'a>,
    blocks: Blocks,
    tracks: Tracks,
    /// The indices in the unit of this sweep's first fault, and of the one after its last.
    first: usize,
    end: usize,
    /// The track of each fault injected so far.
    injected: Vec<Track>,
}

impl<'a> Sweep<'a> {
    /// A sweep for the faults of `unit` from index `first` on.
    pub fn new(engine: &UpsetEngine<'a>, layout: &'a Layout, unit: &'a Unit<'a>, first: usize) -> Self {
        Self {
            layout,
            unit,
            cycles: 0..engine.campaign.workload.steps(),
            budget_bytes: engine.budget_bytes,
            step_cost: engine.program.cost(),
            work_per_look: engine.work_per_look,
            stepper: Stepper::new(engine, layout),
            regrouper: Regrouper::new(layout, engine.simd, engine.program.cost()),
            blocks: Blocks { all: Vec::new(), homes: vec![(0, 0); layout.registers] },
            tracks: Tracks::default(),
            first,
            end: unit.len(),
            injected: Vec::with_capacity(unit.len() - first),
        }
    }

    /// The sweep that `snapshot` was taken of.
    pub fn resume(
        engine: &UpsetEngine<'a>,
        layout: &'a Layout,
        unit: &'a Unit<'a>,
        snapshot: Snapshot<'_>,
    ) -> Self {
        let mut sweep = Self::new(engine, layout, unit, snapshot.first);
        (sweep.cycles.start, sweep.end) = (snapshot.cycle, snapshot.end);
        (sweep.injected, sweep.tracks) = (snapshot.injected.into_owned(), snapshot.tracks.into_owned());
        sweep.stepper.set_state(&snapshot.state);
        sweep.stepper.memories.sleepers = snapshot.sleepers.into_owned();
        sweep.regrouper.restore(snapshot.live.into_owned(), &mut sweep.blocks);
        sweep
    }

    fn snapshot(&mut self, cycle: u32) -> Vec<u8> {
        let live =
            self.regrouper.regroup(&mut self.blocks, &mut self.stepper.memories.sleepers, &mut self.tracks);
        let snapshot = Snapshot {
            cycle,
            first: self.first,
            end: self.end,
            state: self.stepper.state(),
            injected: Cow::Borrowed(&self.injected),
            tracks: Cow::Borrowed(&self.tracks),
            live: Cow::Borrowed(live),
            sleepers: Cow::Borrowed(&self.stepper.memories.sleepers),
        };
        snapshot.to_bytes()
    }

    /// Gives `sink` the outcomes of as many faults as fit the budget, and returns the index of the next.
    pub fn run(mut self, sink: &Sink<'_>) -> usize {
        let (mut reported, mut work) = (0, 0);
        for cycle in self.cycles.clone() {
            self.step(cycle);
            self.regrouper.consider(&mut self.blocks, &mut self.stepper.memories.sleepers, &mut self.tracks);
            self.continue_waiting_faults(cycle);
            self.inject(cycle);

            let all_injected = self.first + self.injected.len() == self.end;
            let is_live = |block: &Block| block.live.any();
            if all_injected
                && self.stepper.memories.sleepers.is_empty()
                && !self.blocks.all.iter().any(|block| is_live(block))
            {
                break;
            }
            work += self.blocks.all.len().max(1) * self.step_cost;
            if work >= self.work_per_look {
                work = 0;
                if let Some(keeper) = sink.keeper.filter(|keeper| keeper.wants_state()) {
                    keeper.keep_state(self.snapshot(cycle + 1));
                }
                if sink.is_cancelled() {
                    return self.first;
                }
                // Faults that were all injected early are not done until their cycles are.
                let by_time = (self.end - self.first) as u64 * u64::from(cycle) / u64::from(self.cycles.end);
                let done = self.injected.len().min(by_time as usize).max(reported);
                sink.advance((done - std::mem::replace(&mut reported, done)) as u64);
            }
        }

        let in_lanes =
            self.blocks.all.iter().flat_map(|block| block.differing().iter().map(|lane| block.tracks[lane]));
        in_lanes.chain(self.stepper.memories.sleepers.tracks()).for_each(|track| self.tracks.linger(track));
        let outcome = self.tracks.resolve();
        for (&track, index) in self.injected.iter().zip(self.first..) {
            let (ordinal, (outcome, output)) = (self.unit.ordinal(index), outcome(track));
            sink.outcomes.set(ordinal, outcome);
            sink.outcomes.set_first_wrong_output(ordinal, output);
        }
        sink.advance((self.injected.len() - reported) as u64);
        self.first + self.injected.len()
    }

    /// Takes every state through `cycle`. Some block always runs, for the fault-free machine.
    fn step(&mut self, cycle: u32) {
        let all = &mut self.blocks.all;
        let mut number = 0;
        while number < all.len().max(1) || self.stepper.memories.overslept {
            if number == all.len() {
                all.push(Block::new(self.layout.registers));
            }
            self.stepper.step(cycle, &mut all[number], number == 0, &mut self.tracks);
            number += 1;
        }
        self.stepper.end_cycle();
        while all.len() > 1 && all.pop_if(|block| !block.live.any()).is_some() {}
    }

    /// Applies the later flips of faults that accumulate.
    fn continue_waiting_faults(&mut self, cycle: u32) {
        for block in self.blocks.all.iter_mut().filter(|block| !block.waiting.is_empty()) {
            let mut waiting = std::mem::take(&mut block.waiting);
            waiting.retain(|&(lane, index)| {
                let fault = self.unit.fault(index);
                fault.bits_in(cycle).for_each(|bit| flip(self.layout, block, lane, bit));
                fault.last_cycle() > cycle
            });
            block.waiting = waiting;
        }
    }

    /// Injects the faults that start in `cycle`.
    fn inject(&mut self, cycle: u32) {
        let mut vacancies = Vacancies { next_block: 0, lanes: Lanes::NONE.iter() };
        for index in self.first + self.injected.len()..self.end {
            let fault = self.unit.fault(index);
            if fault.cycle != cycle {
                break;
            }
            match self.place(&fault, index, &mut vacancies) {
                Some(track) => self.injected.push(track),
                None => return self.end = index,
            }
        }
    }

    /// Finds `fault` a state to share or a lane of its own, unless the budget is spent.
    #[inline]
    fn place(&mut self, fault: &Fault<'_>, index: usize, vacancies: &mut Vacancies) -> Option<Track> {
        let only_bit = fault.only_bit();
        if let Some(bit) = only_bit {
            let Some(&(number, lane)) = self.blocks.homes.get(bit.index()) else {
                return Some(
                    self.stepper.memories.sleepers.inject(self.layout.difference(bit), &mut self.tracks),
                );
            };
            if let Some(block) = self.blocks.all.get(number as usize)
                && block.joinable.get(lane as usize) & block.registers[bit.index()].get(lane as usize)
            {
                return Some(block.tracks[lane as usize]);
            }
        }

        let (number, lane) = self.free_lane(vacancies)?;
        let (block, track) = (&mut self.blocks.all[number], self.tracks.start());
        block.occupy(lane, Identity::fresh(track));
        if let Some(bit) = only_bit {
            block.registers[bit.index()].toggle(lane);
            block.joinable.set(lane, true);
            self.blocks.homes[bit.index()] = (number as u32, lane as u32);
        } else {
            fault.bits_in(fault.cycle).for_each(|bit| flip(self.layout, block, lane, bit));
            block.waiting.extend((fault.last_cycle() > fault.cycle).then_some((lane, index)));
        }
        Some(track)
    }

    #[inline]
    fn free_lane(&mut self, vacancies: &mut Vacancies) -> Option<(usize, usize)> {
        loop {
            if let Some(lane) = vacancies.lanes.next() {
                return Some((vacancies.next_block - 1, lane));
            }
            let all = &mut self.blocks.all;
            if vacancies.next_block == all.len() {
                if !self.injected.is_empty()
                    && all.iter().map(|block| block.bytes()).sum::<usize>() > self.budget_bytes
                {
                    return None;
                }
                all.push(Block::new(self.layout.registers));
            }
            *vacancies = Vacancies {
                next_block: vacancies.next_block + 1,
                lanes: all[vacancies.next_block].free().iter(),
            };
        }
    }
}

fn flip(layout: &Layout, block: &mut Block, lane: usize, bit: StateBit) {
    match block.registers.get_mut(bit.index()) {
        Some(row) => row.toggle(lane),
        None => block.memory.toggle(lane, layout.difference(bit)),
    }
}
