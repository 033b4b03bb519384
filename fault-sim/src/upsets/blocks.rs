//! The states that have a lane.

use flipsieve_netlist::StateBit;

use super::block::Block;
use super::tracks::{Identity, Track};
use crate::lanes::{Lanes, SetLanes};
use crate::layout::Layout;

pub struct Blocks {
    /// There is always one.
    #[expect(clippy::vec_box, reason = "blocks are large, and are moved about")]
    pub all: Vec<Box<Block>>,
    /// For each register, the block and lane that last differed in it alone. It is only a hint.
    homes: Vec<(u32, u32)>,
}

/// The search for free lanes during one cycle.
pub struct Vacancies {
    /// The block after the one that `lanes` are of.
    next_block: usize,
    lanes: SetLanes,
}

impl Blocks {
    pub fn new(registers: usize) -> Self {
        Self { all: vec![Block::new(registers)], homes: vec![(0, 0); registers] }
    }

    #[inline]
    pub fn any_live(&self) -> bool {
        self.all.iter().any(|block| block.live.any())
    }

    /// What they take besides the first.
    pub fn spare_bytes(&self) -> usize {
        self.all[1..].iter().map(|block| block.bytes()).sum()
    }

    pub fn drop_empty(&mut self) {
        while self.all.len() > 1 && self.all.pop_if(|block| !block.live.any()).is_some() {}
    }

    pub fn vacancies(&self) -> Vacancies {
        Vacancies { next_block: 0, lanes: Lanes::NONE.iter() }
    }

    /// Gives `identity` a lane that has the fault-free state, and returns the block and the lane.
    #[inline]
    pub fn occupy(&mut self, vacancies: &mut Vacancies, identity: Identity) -> (usize, usize) {
        loop {
            if let Some(lane) = vacancies.lanes.next() {
                self.all[vacancies.next_block - 1].occupy(lane, identity);
                return (vacancies.next_block - 1, lane);
            }
            if vacancies.next_block == self.all.len() {
                self.all.push(Block::new(self.homes.len()));
            }
            *vacancies = Vacancies {
                next_block: vacancies.next_block + 1,
                lanes: self.all[vacancies.next_block].free().iter(),
            };
        }
    }

    /// Inverts `bit` in a lane that has just been occupied.
    #[inline]
    pub fn upset_alone(&mut self, (number, lane): (usize, usize), bit: StateBit, layout: &Layout) {
        let block = &mut self.all[number];
        block.toggle(lane, layout.difference(bit));
        if let Some(home) = self.homes.get_mut(bit.index()) {
            block.joinable.set(lane, true);
            *home = (number as u32, lane as u32);
        }
    }

    /// The track of a lane that is known to differ in `bit` alone, and to have shown nothing.
    #[inline]
    pub fn track_of_lone(&mut self, bit: StateBit) -> Option<&mut Track> {
        let &(number, lane) = self.homes.get(bit.index())?;
        let (block, lane) = (self.all.get_mut(number as usize)?, lane as usize);
        (block.joinable.get(lane) && block.registers[bit.index()].get(lane)).then(|| &mut block.tracks[lane])
    }

    pub fn for_each_track(&mut self, mut visit: impl FnMut(&mut Track)) {
        for block in &mut self.all {
            block.live.iter().for_each(|lane| visit(&mut block.tracks[lane]));
        }
    }
}
