//! 511 faulty states, each stored as its difference from the fault-free state in lane 0.

use super::differences::MemoryDifferences;
use super::tracks::{Identity, Track};
use crate::lanes::{LANES, Lanes, ones};
use crate::layout::Difference;

/// How many faulty states a block holds.
pub const CAPACITY: usize = LANES - 1;

pub struct Block {
    /// For each register, the lanes in which it differs. Only live lanes do.
    pub registers: Vec<Lanes>,
    /// A bit for each register that may have such lanes.
    pub differing: Vec<u64>,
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
            differing: vec![0; registers.div_ceil(64)],
            memory: MemoryDifferences::default(),
            live: Lanes::NONE,
            failed: Lanes::NONE,
            alarmed: Lanes::NONE,
            joinable: Lanes::NONE,
            waiting: Vec::new(),
            tracks: [Track::default(); LANES],
        })
    }

    /// Empties the block.
    #[inline(always)]
    pub fn vacate(&mut self) {
        (self.live, self.joinable) = (Lanes::NONE, Lanes::NONE);
        self.waiting.clear();
        self.memory.clear();
        for (rows, differing) in self.registers.chunks_mut(64).zip(&mut self.differing) {
            ones(std::mem::take(differing)).for_each(|bit| rows[bit] = Lanes::NONE);
        }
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

    /// Inverts some bits of one lane.
    #[inline(always)]
    pub fn toggle(&mut self, lane: usize, difference: Difference) {
        let Difference { chunk, bits } = difference;
        let Some(differing) = self.differing.get_mut(chunk as usize) else {
            return self.memory.toggle(lane, difference);
        };
        *differing |= bits;
        ones(bits).for_each(|bit| self.registers[64 * chunk as usize + bit].toggle(lane));
    }

    pub fn bytes(&self) -> usize {
        size_of::<Self>() + (self.registers.len() + self.memory.rows) * size_of::<Lanes>()
    }
}
