//! Moving the machines that are all known from two rails to one, where they cost less than half.

use std::borrow::Cow;

use flipsieve_campaign::Bits;
use flipsieve_netlist::{StateBit, StuckFaults};

use super::simulator::Group;
use super::unknowns::RailModel;
use super::{StuckModel, StuckSimulator};
use crate::lanes::{LANES, Lanes};
use crate::upsets::block::Block;
use crate::upsets::layout::Chunk;

/// About how many times as long a cycle takes on rails.
const COST_OF_RAILS: usize = 3;

/// The chunks of the memories: where those for 1 start, and how many there are. Those for 0 follow, and
/// then the tags.
struct Chunks {
    first: Chunk,
    count: Chunk,
}

impl RailModel<'_> {
    /// Moves to `known` the machines of `on_rails` that can go, if that pays. The fault-free one must be all
    /// known, and so must all inputs to come. `faults` are those of the netlist itself.
    pub fn hand_over<'s>(
        &'s self,
        on_rails: &mut StuckSimulator<'_>,
        known: &mut Option<StuckSimulator<'s>>,
        faults: &'s StuckFaults,
    ) {
        let chunks = self.chunks();
        let movable: Vec<Lanes> =
            on_rails.groups.iter().map(|group| self.known_lanes(&group.block, &chunks)).collect();
        let moving: usize = movable.iter().map(|lanes| lanes.count()).sum();
        let (here, there) = (on_rails.live_count(), known.as_ref().map_or(0, StuckSimulator::live_count));
        let halves = |lanes: usize| lanes.div_ceil(LANES / 2 - 1);
        let cost = |moved: usize| COST_OF_RAILS * halves(here - moved) + halves(there + moved);
        if cost(moving) >= cost(0) {
            return;
        }

        let model =
            self.plain.get_or_init(|| StuckModel::new(Cow::Owned(self.netlist.clone()), self.model.simd));
        let known = match known.take().filter(|known| !known.is_done()) {
            Some(running) => known.insert(running),
            None => known.insert(StuckSimulator::new(model, faults, [], &self.fault_free_state(on_rails))),
        };
        let groups = on_rails.groups.iter_mut().zip(movable).filter(|(_, lanes)| lanes.any());
        known.adopt(groups.map(|(Group { block, faults, .. }, lanes)| {
            block.live &= !lanes;
            (self.on_one_rail(block, lanes, &chunks, model), faults.clone())
        }));
    }

    fn chunks(&self) -> Chunks {
        let doubled = &self.model.netlist;
        let start =
            |bank: usize| self.model.layout.difference(StateBit(doubled.memory_start(bank) as u32)).chunk;
        match self.netlist.memories.len() {
            0 => Chunks { first: 0, count: 0 },
            banks => Chunks { first: start(0), count: start(banks) - start(0) },
        }
    }

    fn known_lanes(&self, block: &Block, &Chunks { first, count }: &Chunks) -> Lanes {
        let mut known = block.live;
        if !known.any() {
            return known;
        }
        for &at in &self.registers {
            known &= block.registers[2 * at] | block.registers[2 * at + 1];
        }
        for counter in &block.registers[2 * self.netlist.registers.len()..] {
            known &= !counter.unlike_first();
        }
        // A bit that is known differs from the fault-free one on both rails, or on neither.
        for chunk in block.memory.sorted_chunks() {
            let other = match (chunk - first) / count {
                0 => block.memory.rows(chunk + count),
                1 => block.memory.rows(chunk - count),
                _ => &[],
            };
            for (bit, &row) in block.memory.rows(chunk).iter().enumerate() {
                known &= !(row ^ other.get(bit).copied().unwrap_or(Lanes::NONE));
            }
        }
        known
    }

    fn fault_free_state(&self, on_rails: &StuckSimulator<'_>) -> Bits {
        let (registers, ones) = (self.netlist.registers.len(), self.model.netlist.registers.len());
        let bit = |bit: usize| match bit.checked_sub(registers) {
            None => on_rails.fault_free_register(2 * bit + 1),
            Some(stored) => on_rails.memories.contents.get(ones + stored),
        };
        (0..self.netlist.state_bits()).map(bit).collect()
    }

    /// The `lanes` of `block`, as `model` has them.
    fn on_one_rail(
        &self,
        block: &Block,
        lanes: Lanes,
        chunks: &Chunks,
        model: &StuckModel<'_>,
    ) -> Box<Block> {
        let mut plain = Block::new(0);
        plain.registers = (0..self.netlist.registers.len()).map(|at| block.registers[2 * at + 1]).collect();
        (plain.live, plain.failed, plain.alarmed) = (lanes, block.failed & lanes, block.alarmed & lanes);
        for chunk in
            block.memory.sorted_chunks().into_iter().filter(|chunk| chunk - chunks.first < chunks.count)
        {
            let rows: Vec<Lanes> = block.memory.rows(chunk).iter().map(|&row| row & lanes).collect();
            let first = model.layout.difference(StateBit(self.netlist.registers.len() as u32)).chunk;
            plain.memory.store(first + chunk - chunks.first, &rows);
        }
        plain
    }
}
