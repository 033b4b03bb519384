//! 511 faulty states, each stored as its difference from the fault-free state in lane 0.

use foldhash::HashMap;

use super::layout::{Chunk, Difference};
use super::tracks::{Identity, Track};
use crate::lanes::{LANES, Lanes, ones};

/// How many faulty states a block holds.
pub const CAPACITY: usize = LANES - 1;

pub struct Block {
    /// For each register, the lanes in which it differs. Only live lanes do.
    pub registers: Vec<Lanes>,
    pub memory: MemoryDifferences,
    pub live: Lanes,
    pub failed: Lanes,
    pub alarmed: Lanes,
    /// Lanes that have shown nothing and differ in exactly one register, which new upsets may join.
    pub joinable: Lanes,
    /// Lanes whose faults have flips to come, each with its fault's index in the unit.
    pub waiting: Vec<(usize, usize)>,
    pub tracks: [Track; LANES],
}

impl Block {
    pub fn new(registers: usize) -> Box<Self> {
        Box::new(Self {
            registers: vec![Lanes::NONE; registers],
            memory: MemoryDifferences::default(),
            live: Lanes::NONE,
            failed: Lanes::NONE,
            alarmed: Lanes::NONE,
            joinable: Lanes::NONE,
            waiting: Vec::new(),
            tracks: [Track::default(); LANES],
        })
    }

    /// Empties the block, except for its registers.
    pub fn vacate(&mut self) {
        (self.live, self.joinable) = (Lanes::NONE, Lanes::NONE);
        self.waiting.clear();
        self.memory = MemoryDifferences::default();
    }

    /// The lanes that equal the fault-free machine and are nobody's. A settled state may have
    /// left differences in memory, and its lane is then out of use until the next regrouping.
    #[inline(always)]
    pub fn free(&self) -> Lanes {
        !(self.live | self.memory.lanes | Lanes::FIRST)
    }

    #[inline(always)]
    pub fn waiting_lanes(&self) -> Lanes {
        let mut lanes = Lanes::NONE;
        self.waiting.iter().for_each(|&(lane, _)| lanes.set(lane, true));
        lanes
    }

    #[inline(always)]
    pub fn occupy(&mut self, lane: usize, identity: Identity) {
        self.tracks[lane % LANES] = identity.track;
        self.live.set(lane, true);
        self.failed.set(lane, identity.failed);
        self.alarmed.set(lane, identity.alarmed);
    }

    #[inline(always)]
    pub fn identity(&self, lane: usize) -> Identity {
        Identity {
            track: self.tracks[lane % LANES],
            failed: self.failed.get(lane),
            alarmed: self.alarmed.get(lane),
        }
    }

    /// The lanes whose state differs.
    pub fn differing(&self) -> Lanes {
        self.registers.iter().fold(self.memory.lanes, |any, &row| any | row) & self.live
    }

    pub fn bytes(&self) -> usize {
        size_of::<Self>() + (self.registers.len() + self.memory.rows) * size_of::<Lanes>()
    }
}

/// The memory words in which some lane of a block differs: never a copy of a memory.
#[derive(Default)]
pub struct MemoryDifferences {
    chunks: HashMap<Chunk, DifferingChunk>,
    /// For each lane, in how many chunks it differs. Empty until one does.
    counts: Vec<u32>,
    /// The lanes whose count is not 0.
    pub lanes: Lanes,
    rows: usize,
}

#[derive(Default)]
struct DifferingChunk {
    /// For each bit up to the last that differs, the lanes in which it does.
    rows: Vec<Lanes>,
    lanes: Lanes,
}

impl MemoryDifferences {
    /// For the first bits of `chunk`, the lanes in which each differs. The rest differ in none.
    #[inline(always)]
    pub fn rows(&self, chunk: Chunk) -> &[Lanes] {
        self.chunks.get(&chunk).map_or(&[], |differing| &differing.rows)
    }

    /// The rows of `chunk` if any of these `lanes` differs in it, and otherwise none.
    #[inline(always)]
    pub fn rows_for(&self, chunk: Chunk, lanes: Lanes) -> &[Lanes] {
        let differing = self.chunks.get(&chunk).filter(|differing| (differing.lanes & lanes).any());
        differing.map_or(&[], |differing| &differing.rows)
    }

    /// The chunks that differ, in order.
    pub fn sorted_chunks(&self) -> Vec<Chunk> {
        let mut chunks: Vec<Chunk> = self.chunks.keys().copied().collect();
        chunks.sort_unstable();
        chunks
    }

    /// Inverts some bits of one lane.
    pub fn toggle(&mut self, lane: usize, Difference { chunk, bits }: Difference) {
        let differing = self.chunks.entry(chunk).or_default();
        let length = differing.rows.len().max(bits.ilog2() as usize + 1);
        self.rows += length - differing.rows.len();
        differing.rows.resize(length, Lanes::NONE);
        ones(bits).for_each(|bit| differing.rows[bit].toggle(lane));
        let differs = !differing.lanes.get(lane) || differing.rows.iter().any(|row| row.get(lane));
        if differs != differing.lanes.get(lane) {
            differing.lanes.toggle(lane);
            self.count(lane, differs);
        }
    }

    /// Replaces the differences of `chunk`.
    #[inline(always)]
    pub fn store(&mut self, chunk: Chunk, rows: &[Lanes]) {
        let mut lanes = Lanes::NONE;
        for &row in rows {
            lanes |= row;
        }
        let mut differing = self.chunks.remove(&chunk).unwrap_or_default();
        self.rows -= differing.rows.len();
        for lane in (lanes ^ differing.lanes).iter() {
            self.count(lane, lanes.get(lane));
        }
        if lanes.any() {
            differing.rows.clear();
            differing.rows.extend_from_slice(rows);
            self.rows += rows.len();
            self.chunks.insert(chunk, DifferingChunk { lanes, ..differing });
        }
    }

    fn count(&mut self, lane: usize, one_more: bool) {
        self.counts.resize(LANES, 0);
        self.counts[lane] = if one_more { self.counts[lane] + 1 } else { self.counts[lane] - 1 };
        self.lanes.set(lane, self.counts[lane] > 0);
    }
}

/// The live states.
pub struct Blocks {
    #[expect(clippy::vec_box, reason = "blocks are large, and are moved about")]
    pub all: Vec<Box<Block>>,
    /// For each register, the block and lane that last differed in it alone. It is only a hint.
    pub homes: Vec<(u32, u32)>,
}
