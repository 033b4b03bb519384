//! Moving the live lanes of some blocks, in order, into as few as hold them.

use super::Group;
use crate::lanes::{LANES, Tile};
use crate::layout::Difference;
use crate::upsets::block::{Block, CAPACITY};

/// The first group must have been stepped to the end, for the fault-free state in its lane 0.
#[inline(always)]
#[expect(clippy::vec_box, reason = "blocks are large, and are moved about")]
pub fn repack(groups: &[Group]) -> Vec<Box<Block>> {
    let registers = groups[0].block.registers.len();
    let live: usize = groups.iter().map(|group| group.block.live.count()).sum();
    let mut blocks: Vec<_> = (0..live.div_ceil(CAPACITY).max(1)).map(|_| Block::new(registers)).collect();

    let (mut from, mut to) = (Box::new(Tile::EMPTY), Box::new(Tile::EMPTY));
    let mut words = Vec::with_capacity(live);
    for rows in (0..registers).step_by(64).map(|start| start..registers.min(start + 64)) {
        let mut fault_free = 0;
        words.clear();
        for (number, Group { block, .. }) in groups.iter().enumerate() {
            from.0[..rows.len()].copy_from_slice(&block.registers[rows.clone()]);
            from.transpose();
            fault_free = if number == 0 { *from.word(0) } else { fault_free };
            words.extend(block.live.iter().map(|lane| *from.word(lane)));
        }
        for (number, block) in blocks.iter_mut().enumerate() {
            *to.word(0) = fault_free;
            words[number * CAPACITY..].iter().zip(1..LANES).for_each(|(&word, lane)| *to.word(lane) = word);
            to.transpose();
            block.registers[rows.clone()].copy_from_slice(&to.0[..rows.len()]);
        }
    }

    let (mut places, mut moved) = ([0; LANES], 0);
    for Group { block, .. } in groups {
        for lane in block.live.iter() {
            (places[lane], moved) = (moved, moved + 1);
        }
        let (failed, alarmed) = (block.failed & block.live, block.alarmed & block.live);
        let place = |lane: usize| (places[lane] / CAPACITY, 1 + places[lane] % CAPACITY);
        failed.iter().map(place).for_each(|(number, lane)| blocks[number].failed.set(lane, true));
        alarmed.iter().map(place).for_each(|(number, lane)| blocks[number].alarmed.set(lane, true));
        for chunk in block.memory.sorted_chunks() {
            for (bit, &row) in block.memory.rows(chunk).iter().enumerate() {
                for (number, lane) in (row & block.live).iter().map(place) {
                    blocks[number].memory.toggle(lane, Difference { chunk, bits: 1 << bit });
                }
            }
        }
    }
    blocks
}
