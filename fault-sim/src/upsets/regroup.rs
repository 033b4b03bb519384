//! Merging equal states, putting to sleep those that can, and packing the rest into full blocks.

use std::hash::{BuildHasher, Hasher};
use std::ops::Range;

use hashbrown::HashTable;

use super::block::{Block, CAPACITY};
use super::blocks::Blocks;
use super::sleepers::{Sleeper, Sleepers};
use super::tracks::{Identity, Tracks};
use super::uses::{Fate, Uses};
use crate::Simd;
use crate::lanes::{LANES, Lanes, Tile, Width, ones};
use crate::layout::{Chunk, Difference};

const LONGEST_INTERVAL: u32 = 256;
/// A shorter sleep costs more than its lane.
const PATIENCE: u32 = 6;
/// Packing states into fewer halves of blocks pays only if those have room for new ones.
const SPARE_LANES: usize = 32;
/// Roughly what regrouping takes, in vector operations: for each state, for each of its
/// differences, and for each register of each block.
const STATE_COST: usize = 40;
const DIFFERENCE_COST: usize = 8;
const REGISTER_COST: usize = 2;
/// Transposing a tile takes as long as moving this many bits one by one.
const TRANSPOSING_COST: usize = 200;
/// So many states are packed bit by bit.
const FEW_STATES: usize = 32;

/// A state outside any block.
struct State {
    differences: Range<usize>,
    identity: Identity,
    /// The index of its fault, if that has flips to come.
    waiting: Option<usize>,
}

/// States outside any block, and the differences that they index.
#[derive(Default)]
struct UnpackedStates {
    states: Vec<State>,
    differences: Vec<Difference>,
}

/// Decides when to regroup, and does it.
pub struct Regrouper<'a> {
    uses: &'a Uses,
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
    pub fn new(uses: &'a Uses, simd: Simd, step_cost: usize) -> Self {
        Self {
            uses,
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
            tiles: vec![None; uses.layout.registers.div_ceil(64)],
        }
    }

    /// Regroups `blocks` if that is likely to pay. Called before each cycle, which is `now`.
    pub fn consider(&mut self, blocks: &mut Blocks, sleepers: &mut Sleepers, tracks: &mut Tracks, now: u32) {
        self.cycles_since += 1;
        let before = blocks.all.len();
        let halves: usize = blocks.all.iter().map(|block| Width::of(block.live).halves()).sum();
        let live: usize = blocks.all.iter().map(|block| block.live.count()).sum();
        if live == 0 {
            return;
        }
        let has_grown = before > 4 * self.blocks_then + 4;
        let is_sparse =
            halves >= 2 * (live / (LANES / 2 - SPARE_LANES) + 1) && self.cycles_since >= self.interval / 8;
        if self.cycles_since < self.interval && !has_grown && !is_sparse {
            return;
        }

        let awake = self.regroup(blocks, sleepers, tracks, (now, PATIENCE));

        // Needless lanes piled up evenly, so on average each was simulated for half the interval.
        let needless = if halves == 1 { 0 } else { live - awake };
        let needless = needless.max(halves.saturating_sub(awake.div_ceil(LANES / 2 - 1)) * LANES / 2);
        let waste = needless * self.interval as usize / 2 * self.step_cost / CAPACITY;
        let cost = live * STATE_COST
            + self.loose.differences.len() * DIFFERENCE_COST
            + before * self.uses.layout.registers * REGISTER_COST;
        if waste > 2 * cost {
            self.interval = self.interval.div_ceil(2);
        } else if waste < cost / 2 {
            self.interval = LONGEST_INTERVAL.min(self.interval * 2);
        }
    }

    /// Regroups `blocks` as cycle `now` starts, and returns how many states are needed within `patience` cycles.
    /// With no patience, all go to sleep.
    pub fn regroup(
        &mut self,
        blocks: &mut Blocks,
        sleepers: &mut Sleepers,
        tracks: &mut Tracks,
        (now, patience): (u32, u32),
    ) -> usize {
        self.loose.states.clear();
        self.loose.differences.clear();
        self.index.clear();
        let mut awake = 0;
        self.simd.run(
            #[inline(always)]
            || {
                for block in &blocks.all {
                    self.unpack(block, tracks);
                }
                self.loose.states.retain(|&State { ref differences, identity, waiting }| {
                    let differences = &mut self.loose.differences[differences.clone()];
                    let fate = match waiting {
                        None => sleepers.offer((differences, identity), (now, patience), self.uses, tracks),
                        Some(_) if patience > 0 => None,
                        Some(_) => {
                            sleepers
                                .add(now, Sleeper { differences: (*differences).into(), identity, waiting });
                            Some(Fate::Wakes(now))
                        }
                    };
                    awake += usize::from(
                        fate.is_none_or(|fate| matches!(fate, Fate::Wakes(wake) if wake - now < patience)),
                    );
                    fate.is_none()
                });
                self.pack(blocks);
            },
        );
        (self.cycles_since, self.blocks_then) = (0, blocks.all.len());
        awake
    }

    /// Adds the states of `block` to `self.loose.states`, unless they are there already.
    #[inline(always)]
    fn unpack(&mut self, block: &Block, tracks: &mut Tracks) {
        if !block.live.any() {
            return;
        }
        for ((rows, &differing), chunk) in block.registers.chunks(64).zip(&block.differing).zip(0..) {
            self.scatter(chunk, rows, differing, block.live);
        }
        for chunk in block.memory.sorted_chunks() {
            let rows = block.memory.rows_for(chunk, block.live);
            self.scatter(chunk, rows, u64::MAX.unbounded_shr(64 - rows.len() as u32), block.live);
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
            self.add_or_merge(range(lane), block.identity(lane), tracks);
        }
    }

    /// Notes the differences of each `live` lane in `chunk`, of whose `rows` only the `differing` ones have any.
    #[inline(always)]
    fn scatter(&mut self, chunk: Chunk, rows: &[Lanes], differing: u64, live: Lanes) {
        let (mut lanes, mut used) = (Lanes::NONE, 0);
        for bit in ones(differing) {
            lanes |= rows[bit];
            used |= u64::from((rows[bit] & live).any()) << bit;
        }
        lanes &= live;
        if lanes.count() * used.count_ones() as usize <= TRANSPOSING_COST {
            for lane in lanes.iter() {
                let bits = ones(used).fold(0, |bits, bit| bits | u64::from(rows[bit].get(lane)) << bit);
                self.scattered.push((lane, Difference { chunk, bits }));
            }
            return;
        }
        self.tile.0[..rows.len()].copy_from_slice(rows);
        self.tile.0[rows.len()..].fill(Lanes::NONE);
        self.tile.transpose();
        for lane in lanes.iter() {
            self.scattered.push((lane, Difference { chunk, bits: *self.tile.word(lane) }));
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
        let count = self.loose.states.len().div_ceil(CAPACITY).max(1);
        blocks.all.resize_with(count, || Block::new(self.uses.layout.registers));
        for (block, states) in blocks.all.iter_mut().zip(self.loose.states.chunks(CAPACITY).chain([&[][..]]))
        {
            block.vacate();
            for (state, lane) in states.iter().zip(1..) {
                block.occupy(lane, state.identity);
                block.waiting.extend(state.waiting.map(|fault| (lane, fault)));
                for &difference in &self.loose.differences[state.differences.clone()] {
                    match self.tiles.get_mut(difference.chunk as usize).filter(|_| states.len() > FEW_STATES)
                    {
                        Some(tile) => {
                            *tile.get_or_insert_with(|| Box::new(Tile::EMPTY)).word(lane) = difference.bits;
                            block.differing[difference.chunk as usize] |= difference.bits;
                        }
                        None => block.toggle(lane, difference),
                    }
                }
            }
            let chunks = block.registers.chunks_mut(64).zip(&mut self.tiles).zip(&block.differing);
            for ((rows, tile), &differing) in chunks.filter(|_| states.len() > FEW_STATES) {
                if let Some(tile) = tile.as_mut().filter(|_| differing != 0) {
                    tile.transpose();
                    for bit in ones(differing) {
                        rows[bit] = std::mem::take(&mut tile.0[bit]);
                    }
                }
            }
        }
    }
}
