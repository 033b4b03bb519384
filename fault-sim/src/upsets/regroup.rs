//! Merging equal states, and packing the rest into full blocks.

use std::hash::{BuildHasher, Hasher};
use std::ops::Range;

use hashbrown::HashTable;
use serde::{Deserialize, Serialize};

use super::block::{Block, Blocks, CAPACITY};
use super::layout::{Chunk, Difference, Layout};
use super::sleepers::Sleepers;
use super::tracks::{Identity, Tracks};
use crate::Simd;
use crate::lanes::{LANES, Lanes, Tile, Width, keep_rows_whole};

const LONGEST_INTERVAL: u32 = 256;
/// Packing states into fewer halves of blocks pays only if those have room for new ones.
const SPARE_LANES: usize = 32;
/// Roughly what regrouping takes, in vector operations: for each state, for each of its
/// differences, and for each register of each block.
const STATE_COST: usize = 40;
const DIFFERENCE_COST: usize = 8;
const REGISTER_COST: usize = 8;

/// A state outside any block.
#[derive(Clone, Serialize, Deserialize)]
struct State {
    differences: Range<usize>,
    identity: Identity,
    /// The index of its fault, if that has flips to come.
    waiting: Option<usize>,
}

/// States outside any block, and the differences that they index.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct UnpackedStates {
    states: Vec<State>,
    differences: Vec<Difference>,
}

/// Decides when to regroup, and does it.
pub struct Regrouper<'a> {
    layout: &'a Layout,
    simd: Simd,
    /// The cost of taking one block through one cycle.
    step_cost: usize,
    interval: u32,
    cycles_since: u32,
    blocks_then: usize,
    loose: UnpackedStates,
    index: HashTable<(u64, usize)>,
    hasher: foldhash::fast::FixedState,
    /// One block's differences with their lanes, chunk by chunk.
    scattered: Vec<(usize, Difference)>,
    tile: Box<Tile>,
    tiles: Vec<Option<Box<Tile>>>,
}

impl<'a> Regrouper<'a> {
    pub fn new(layout: &'a Layout, simd: Simd, step_cost: usize) -> Self {
        Self {
            layout,
            simd,
            step_cost,
            interval: 4,
            cycles_since: 0,
            blocks_then: 1,
            loose: UnpackedStates::default(),
            index: HashTable::new(),
            hasher: Default::default(),
            scattered: Vec::new(),
            tile: Box::new(Tile::EMPTY),
            tiles: vec![None; layout.registers.div_ceil(64)],
        }
    }

    /// Regroups `blocks` if that is likely to pay. Called once in each cycle.
    pub fn consider(&mut self, blocks: &mut Blocks, sleepers: &mut Sleepers, tracks: &mut Tracks) {
        self.cycles_since += 1;
        let before = blocks.all.len();
        let halves: usize = blocks.all.iter().map(|block| Width::of(block.live).halves()).sum();
        if halves < 2 {
            return;
        }
        let live: usize = blocks.all.iter().map(|block| block.live.count()).sum();
        let has_grown = before > 4 * self.blocks_then + 4;
        let is_sparse =
            halves >= 2 * (live / (LANES / 2 - SPARE_LANES) + 1) && self.cycles_since >= self.interval / 8;
        if self.cycles_since < self.interval && !has_grown && !is_sparse {
            return;
        }

        self.regroup(blocks, sleepers, tracks);

        // Needless lanes piled up evenly, so on average each was simulated for half the interval.
        let needless = (live - self.loose.states.len())
            .max(halves.saturating_sub((self.loose.states.len() + 1).div_ceil(LANES / 2)) * LANES / 2);
        let waste = needless * self.interval as usize / 2 * self.step_cost / CAPACITY;
        let cost = live * STATE_COST
            + self.loose.differences.len() * DIFFERENCE_COST
            + before * self.layout.registers * REGISTER_COST;
        if waste > 2 * cost {
            self.interval = self.interval.div_ceil(2);
        } else if waste < cost / 2 {
            self.interval = LONGEST_INTERVAL.min(self.interval * 2);
        }
    }

    /// Regroups `blocks` now, and returns their states.
    pub fn regroup(
        &mut self,
        blocks: &mut Blocks,
        sleepers: &mut Sleepers,
        tracks: &mut Tracks,
    ) -> &UnpackedStates {
        self.loose.states.clear();
        self.loose.differences.clear();
        self.index.clear();
        self.simd.run(
            #[inline(always)]
            || {
                for block in &blocks.all {
                    self.unpack(block, sleepers, tracks);
                }
                self.pack(blocks);
            },
        );
        (self.cycles_since, self.blocks_then) = (0, blocks.all.len());
        &self.loose
    }

    /// Fills `blocks` with the states that [`Self::regroup`] returned.
    pub fn restore(&mut self, loose: UnpackedStates, blocks: &mut Blocks) {
        self.loose = loose;
        self.pack(blocks);
    }

    /// Adds the states of `block` to `self.loose.states`, unless they are there already or can sleep.
    #[inline(always)]
    fn unpack(&mut self, block: &Block, sleepers: &mut Sleepers, tracks: &mut Tracks) {
        for (rows, chunk) in block.registers.chunks(64).zip(0..) {
            self.scatter(chunk, rows, block.live);
        }
        for chunk in block.memory.sorted_chunks() {
            self.scatter(chunk, block.memory.rows(chunk), block.live);
        }

        // A counting sort by lane, after which `ends[lane]` is where that lane's differences end.
        let mut ends = [0; LANES + 1];
        self.scattered.iter().for_each(|&(lane, _)| ends[lane + 1] += 1);
        ends[0] = self.loose.differences.len();
        (1..=LANES).for_each(|lane| ends[lane] += ends[lane - 1]);
        self.loose.differences.resize(ends[LANES], Difference::default());
        for (lane, difference) in self.scattered.drain(..) {
            self.loose.differences[ends[lane]] = difference;
            ends[lane] += 1;
        }

        let range = |lane: usize| ends[lane - 1]..ends[lane];
        for &(lane, fault) in &block.waiting {
            self.loose.states.push(State {
                differences: range(lane),
                identity: block.identity(lane),
                waiting: Some(fault),
            });
        }
        for lane in (block.live & !block.waiting_lanes()).iter() {
            match self.loose.differences[range(lane)] {
                [only] if self.layout.is_memory(only.chunk) => {
                    sleepers.add(only, block.identity(lane), tracks)
                }
                _ => self.add_or_merge(range(lane), block.identity(lane), tracks),
            }
        }
    }

    #[inline(always)]
    fn scatter(&mut self, chunk: Chunk, rows: &[Lanes], live: Lanes) {
        let mut lanes = Lanes::NONE;
        for &row in rows {
            lanes |= row;
            keep_rows_whole();
        }
        if (lanes & live).any() {
            self.tile.0[..rows.len()].copy_from_slice(rows);
            self.tile.0[rows.len()..].fill(Lanes::NONE);
            self.tile.transpose();
            for lane in (lanes & live).iter() {
                self.scattered.push((lane, Difference { chunk, bits: *self.tile.word(lane) }));
            }
        }
    }

    #[inline(always)]
    fn add_or_merge(&mut self, range: Range<usize>, identity: Identity, tracks: &mut Tracks) {
        let differences = &self.loose.differences[range.clone()];
        let mut hasher = self.hasher.build_hasher();
        hasher.write_u8(identity.shown());
        differences.iter().for_each(|difference| {
            hasher.write_u128(u128::from(difference.chunk) << 64 | u128::from(difference.bits))
        });
        let hash = hasher.finish();
        // The hash only finds candidates. States merge if they are equal, bit for bit.
        let is_twin = |&(other_hash, other): &(u64, usize)| {
            let other = &self.loose.states[other];
            other_hash == hash
                && other.identity.shown() == identity.shown()
                && self.loose.differences[other.differences.clone()] == *differences
        };
        match self.index.find(hash, is_twin) {
            Some(&(_, twin)) => {
                let twin = &mut self.loose.states[twin].identity;
                twin.track = tracks.merge(twin.track, identity.track);
            }
            None => {
                self.index.insert_unique(hash, (hash, self.loose.states.len()), |&(hash, _)| hash);
                self.loose.states.push(State { differences: range, identity, waiting: None });
            }
        }
    }

    /// Refills `blocks` with `self.loose.states`.
    #[inline(always)]
    fn pack(&mut self, blocks: &mut Blocks) {
        blocks
            .all
            .resize_with(self.loose.states.len().div_ceil(CAPACITY), || Block::new(self.layout.registers));
        let mut used = vec![false; self.tiles.len()];
        for (number, (block, states)) in
            blocks.all.iter_mut().zip(self.loose.states.chunks(CAPACITY)).enumerate()
        {
            block.vacate();
            for (state, lane) in states.iter().zip(1..) {
                block.occupy(lane, state.identity);
                block.waiting.extend(state.waiting.map(|fault| (lane, fault)));
                let differences = &self.loose.differences[state.differences.clone()];
                for &difference in differences {
                    let Some(tile) = self.tiles.get_mut(difference.chunk as usize) else {
                        block.memory.toggle(lane, difference);
                        continue;
                    };
                    *tile.get_or_insert_with(|| Box::new(Tile::EMPTY)).word(lane) = difference.bits;
                    used[difference.chunk as usize] = true;
                }
                if let (&[Difference { chunk, bits }], None, 0) =
                    (differences, state.waiting, state.identity.shown())
                    && bits.is_power_of_two()
                {
                    block.joinable.set(lane, true);
                    blocks.homes[chunk as usize * 64 + bits.trailing_zeros() as usize] =
                        (number as u32, lane as u32);
                }
            }
            for ((rows, tile), used) in block.registers.chunks_mut(64).zip(&mut self.tiles).zip(&mut used) {
                match tile.as_mut().filter(|_| std::mem::take(used)) {
                    Some(tile) => {
                        tile.transpose();
                        rows.copy_from_slice(&tile.0[..rows.len()]);
                        tile.0.fill(Lanes::NONE);
                    }
                    None => rows.fill(Lanes::NONE),
                }
            }
        }
    }
}
