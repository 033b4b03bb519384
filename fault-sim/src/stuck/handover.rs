//! Moving machines from two rails to one, where they cost a third.
//!
//! Soon after the reset, most registers are known for good in the fault-free run. A machine in which those are known
//! too goes on in a netlist that trusts them to stay so. If one does not, its fault is run again on two rails.

use std::cell::OnceCell;

use flipsieve_campaign::Bits;

use super::grader::Rails;
use super::rails::{OnRails, state_on_rails};
use super::reference::Reference;
use super::simulator::Group;
use super::slice::{Feed, Slice};
use super::{StuckModel, StuckSimulator};
use crate::Simd;
use crate::lanes::{LANES, Lanes};
use crate::upsets::block::Block;

/// About how many times as long a cycle takes on rails.
const COST_OF_RAILS: usize = 3;
/// What is still unknown after this share of the workload is not waited for.
const PATIENCE: u32 = 8;

/// A slice that is compiled for three values and, once some machines can move, for trusting its registers.
pub struct RailModel<'a> {
    slice: &'a Slice,
    rails: &'a Rails,
    is_site: Vec<bool>,
    model: StuckModel,
    trusting: OnceCell<StuckModel>,
    /// For each net, whether it is an input or a register that is trusted.
    is_trusted: Vec<bool>,
    /// The cycle from which on the fault-free machine has all of those known.
    pub trusted_from: u32,
}

impl<'a> RailModel<'a> {
    pub fn new(slice: &'a Slice, rails: &'a Rails, reference: &Reference, simd: Simd) -> Self {
        let is_site: Vec<bool> = slice.nets.iter().map(|net| rails.is_site[net.index()]).collect();
        let OnRails { netlist, faults, .. } =
            OnRails::new(&slice.netlist, &slice.faults, &is_site, rails.values);
        let registers = slice
            .netlist
            .registers
            .iter()
            .zip(&slice.registers)
            .map(|(own, &at)| (own.output, Feed::Register(at)));
        let (mut is_trusted, mut trusted_from) = (vec![false; is_site.len()], 0);
        for (net, source) in
            slice.netlist.inputs.iter().copied().zip(slice.feeds.iter().copied()).chain(registers)
        {
            if reference.known_from(source) <= rails.values.cycles.div_ceil(PATIENCE) {
                (is_trusted[net.index()], trusted_from) =
                    (true, trusted_from.max(reference.known_from(source)));
            }
        }
        let model = StuckModel::simplified(&netlist, &faults, simd);
        Self { slice, rails, is_site, model, trusting: OnceCell::new(), is_trusted, trusted_from }
    }

    /// The machines of the `chosen` faults in cycle 0, with the slice's `initial` state but for the `unknown` bits.
    pub fn start(&self, chosen: &[u32], initial: &Bits, unknown: &Bits) -> StuckSimulator<'_> {
        let initial = state_on_rails(&self.slice.netlist, &self.model.netlist, initial, unknown);
        StuckSimulator::new(&self.model, chosen.iter().copied(), &initial)
    }

    /// Moves to `trusting` the machines of `on_rails` that can go, if that pays. It must be [`Self::trusted_from`] by now.
    pub fn hand_over<'s>(
        &'s self,
        on_rails: &mut StuckSimulator<'_>,
        trusting: &mut Option<StuckSimulator<'s>>,
    ) {
        let movable: Vec<Lanes> =
            on_rails.groups.iter().map(|group| self.known_lanes(&group.block)).collect();
        let moving: usize = movable.iter().map(|lanes| lanes.count()).sum();
        let (here, there) = (on_rails.live_count(), trusting.as_ref().map_or(0, StuckSimulator::live_count));
        let halves = |lanes: usize| lanes.div_ceil(LANES / 2 - 1);
        let cost = |moved: usize| COST_OF_RAILS * halves(here - moved) + halves(there + moved);
        if cost(moving) >= cost(0) {
            return;
        }

        let model = self.trusting.get_or_init(|| {
            let Slice { netlist, faults, .. } = self.slice;
            let OnRails { netlist, faults, .. } =
                OnRails::trusting(netlist, faults, &self.is_site, self.rails.values, self.is_trusted.clone());
            StuckModel::simplified(&netlist, &faults, self.model.simd)
        });
        let trusting = match trusting.take().filter(|running| !running.is_done()) {
            Some(running) => trusting.insert(running),
            None => {
                let registers = self.kept_registers().map(|at| on_rails.fault_free_register(at));
                let stored = (self.model.layout.registers..self.model.layout.bits)
                    .map(|bit| on_rails.memories.contents.get(bit));
                trusting.insert(StuckSimulator::new(model, [], &registers.chain(stored).collect()))
            }
        };
        let groups = on_rails.groups.iter_mut().zip(movable).filter(|(_, lanes)| lanes.any());
        trusting.adopt(groups.map(|(Group { block, faults, .. }, lanes)| {
            block.live &= !lanes;
            (self.moved(block, lanes, model), faults.clone())
        }));
    }

    fn is_trusted(&self, register: usize) -> bool {
        self.slice
            .netlist
            .registers
            .get(register)
            .is_some_and(|register| self.is_trusted[register.output.index()])
    }

    /// The registers on rails that the trusting netlist has too.
    fn kept_registers(&self) -> impl Iterator<Item = usize> {
        (0..self.model.layout.registers).filter(|&at| at % 2 == 1 || !self.is_trusted(at / 2))
    }

    fn known_lanes(&self, block: &Block) -> Lanes {
        let trusted = (0..self.slice.registers.len()).filter(|&at| self.is_trusted(at));
        trusted.fold(block.live, |known, at| known & (block.registers[2 * at] | block.registers[2 * at + 1]))
    }

    /// The `lanes` of `block`, as `model` has them.
    fn moved(&self, block: &Block, lanes: Lanes, model: &StuckModel) -> Box<Block> {
        let mut moved = Block::new(0);
        moved.registers = self.kept_registers().map(|at| block.registers[at]).collect();
        (moved.live, moved.failed, moved.alarmed) = (lanes, block.failed & lanes, block.alarmed & lanes);
        for chunk in block.memory.sorted_chunks() {
            let rows: Vec<Lanes> = block.memory.rows(chunk).iter().map(|&row| row & lanes).collect();
            moved.memory.store(chunk - (self.model.layout.chunks - model.layout.chunks) as u32, &rows);
        }
        moved
    }
}
