//! Many faulty machines in step with the fault-free one, each fault in a lane.

mod repack;

use std::ops::Range;

use flipsieve_campaign::{Bits, bit_of};

use self::repack::repack;
use super::StuckModel;
use super::patch::{Patch, Patcher};
use crate::lanes::{LANES, Lanes, Width, keep_rows_whole};
use crate::program::Signal;
use crate::upsets::block::{Block, CAPACITY};
use crate::upsets::memory::Memories;

/// Packing the faults again takes about as long as this many cycles of each block.
const REPACK_CYCLES: usize = 10;
/// Patches are compiled once the run is this old, since the first ones are soon thrown away.
const CYCLES_BEFORE_COMPILING: usize = 12;

/// Some faults, and their machines. Unlike an upset's, the block's registers hold values and not differences.
pub struct Group {
    pub block: Box<Block>,
    /// The fault in each lane from 1 on.
    pub faults: Vec<u32>,
    patch: Patch,
    pub noted: Lanes,
}

impl Group {
    /// Computes the logic from the inputs and registers in `slots`.
    #[inline(always)]
    pub fn settle(
        &mut self,
        model: &StuckModel,
        slots: &mut [Lanes],
        memories: &mut Memories<'_>,
        width: Width,
    ) {
        memories.start_block();
        self.patch.run(
            model,
            slots,
            width,
            #[inline(always)]
            |port, slots| memories.read(&model.program.reads[port], slots, &self.block),
        );
    }
}

/// The outputs of one group in one cycle.
pub(super) struct View<'v> {
    signals: &'v [Signal],
    slots: &'v [Lanes],
    pub block: &'v mut Block,
    /// For the watcher's own marks, which packing clears.
    pub noted: &'v mut Lanes,
    faults: &'v [u32],
}

impl View<'_> {
    /// Lane 0 has the fault-free value. Lanes that are not live have any.
    #[inline(always)]
    pub fn output(&self, output: usize) -> Lanes {
        self.signals[output].read(self.slots)
    }

    #[inline(always)]
    pub fn output_count(&self) -> usize {
        self.signals.len()
    }

    #[inline(always)]
    pub fn fault(&self, lane: usize) -> u32 {
        self.faults[lane - 1]
    }
}

/// Steps a circuit through vectors with many stuck-at faults at once.
pub struct StuckSimulator<'a> {
    model: &'a StuckModel,
    patcher: Patcher<'a>,
    pub slots: Vec<Lanes>,
    pub memories: Memories<'a>,
    /// There is always one, for the fault-free machine.
    pub groups: Vec<Group>,
    /// The half blocks that have been stepped, and that packing would have saved.
    waste: usize,
    cycles: usize,
}

impl<'a> StuckSimulator<'a> {
    /// Starts from the `initial` state, with those of the model's faults whose numbers are `chosen`.
    pub fn new(model: &'a StuckModel, chosen: impl IntoIterator<Item = u32>, initial: &Bits) -> Self {
        let mut chosen: Vec<u32> = chosen.into_iter().collect();
        // A block's faults should lie in few stages.
        let place = |fault: u32| {
            model.faults.get(fault as usize).first().map(|force| model.stage_order.places[force.net.index()])
        };
        chosen.sort_by_cached_key(|&fault| place(fault));
        let (patcher, slots) = Patcher::new(model);
        let memories = Memories::new(&model.layout, initial.clone());
        let mut simulator = Self { model, patcher, slots, memories, groups: Vec::new(), waste: 0, cycles: 0 };
        let start = || {
            let mut block = Block::new(model.layout.registers);
            block
                .registers
                .iter_mut()
                .enumerate()
                .for_each(|(bit, row)| *row = Lanes::splat(initial.get(bit)));
            block
        };
        simulator.fill(std::iter::repeat_with(start), &chosen);
        simulator
    }

    /// Makes the groups from `blocks` whose lanes hold `faults` in order.
    fn fill(&mut self, blocks: impl Iterator<Item = Box<Block>>, faults: &[u32]) {
        self.groups.clear();
        for (faults, mut block) in
            faults.chunks(CAPACITY).chain(faults.is_empty().then_some(faults)).zip(blocks)
        {
            (1..=faults.len()).for_each(|lane| block.live.set(lane, true));
            let all = &self.model.faults;
            let forces = faults
                .iter()
                .zip(1..)
                .flat_map(|(&fault, lane)| all.get(fault as usize).iter().map(move |&force| (lane, force)));
            self.groups.push(Group {
                block,
                faults: faults.to_vec(),
                noted: Lanes::NONE,
                patch: self.patcher.patch(forces, &mut self.slots),
            });
        }
    }

    /// The faults that have not been dropped.
    pub fn live(&self) -> impl Iterator<Item = u32> {
        self.groups.iter().flat_map(|group| group.block.live.iter().map(|lane| group.faults[lane - 1]))
    }

    pub fn live_count(&self) -> usize {
        self.groups.iter().map(|group| group.block.live.count()).sum()
    }

    /// Whether every fault has been dropped.
    pub fn is_done(&self) -> bool {
        !self.groups.iter().any(|group| group.block.live.any())
    }

    /// The fault-free machine's value of `register`, between two cycles.
    pub fn fault_free_register(&self, register: usize) -> bool {
        self.groups[0].block.registers[register].get(0)
    }

    /// Takes in more machines that are in the same cycle: blocks, each with the fault in each lane from 1 on.
    pub fn adopt(&mut self, blocks: impl Iterator<Item = (Box<Block>, Vec<u32>)>) {
        for (block, faults) in blocks {
            let patch = self.patcher.patch(std::iter::empty(), &mut self.slots);
            self.groups.push(Group { block, faults, patch, noted: Lanes::NONE });
        }
        // This makes their patches too.
        self.pack();
    }

    /// Group `number`, with the fault-free state in its lane 0. An empty one, which was not stepped, is
    /// made anew, and so is one past the last. Only for faults that force nothing.
    pub fn revive(&mut self, number: usize) -> &mut Group {
        if self.groups.get(number).is_none_or(|group| number > 0 && !group.block.live.any()) {
            let mut block = Block::new(0);
            block.registers =
                self.groups[0].block.registers.iter().map(|row| Lanes::splat(row.get(0))).collect();
            let patch = self.patcher.patch(std::iter::empty(), &mut self.slots);
            let group = Group { block, faults: Vec::new(), patch, noted: Lanes::NONE };
            self.groups.splice(number..self.groups.len().min(number + 1), [group]);
        }
        &mut self.groups[number]
    }

    /// Counts `cycles` that are about to be run.
    pub fn age(&mut self, cycles: usize) {
        self.cycles += cycles;
        if self.cycles > CYCLES_BEFORE_COMPILING {
            self.groups.iter_mut().for_each(|group| group.patch.compile(self.model, &mut self.slots));
        }
    }

    /// Takes every group through `cycles`. `watch` sees each in each cycle, and may clear live lanes.
    #[inline(always)]
    pub(super) fn run<'v>(
        &mut self,
        cycles: Range<u32>,
        vector: impl Fn(u32) -> &'v [u32],
        mut watch: impl FnMut(u32, &mut View<'_>),
    ) {
        self.consider_packing(cycles.len());
        self.age(cycles.len());
        let Self { model, slots, memories, groups, .. } = self;
        let mut shifted = Vec::with_capacity(model.shifted.len());
        model.simd.run(
            #[inline(always)]
            || {
                // A group runs all the cycles in a row, and so stays in the cache.
                for (number, group) in groups.iter_mut().enumerate() {
                    if number > 0 && !group.block.live.any() {
                        continue;
                    }
                    memories.rewind();
                    slots[model.program.registers.clone()].copy_from_slice(&group.block.registers);
                    for cycle in cycles.clone() {
                        settle(model, group, vector(cycle), slots, memories);
                        let Group { block, faults, noted, .. } = group;
                        watch(
                            cycle,
                            &mut View { signals: &model.program.outputs, slots, block, noted, faults },
                        );
                        clock(model, block, slots, memories, &mut shifted);
                    }
                    group.block.registers.copy_from_slice(&slots[model.program.registers.clone()]);
                }
            },
        );
        memories.keep_writes();
    }

    /// Packs the live faults into fewer blocks, once not doing so has cost as much as it takes.
    pub fn consider_packing(&mut self, cycles_ahead: usize) {
        let lives = || self.groups.iter().map(|group| group.block.live).filter(|live| live.any());
        let halves: usize = lives().map(|live| Width::of(live).halves()).sum();
        let live: usize = lives().map(Lanes::count).sum();
        let needed = 2 * (live / CAPACITY) + (live % CAPACITY).div_ceil(LANES / 2 - 1).min(2);
        self.waste += halves.saturating_sub(needed) * cycles_ahead;
        if self.waste > halves * REPACK_CYCLES {
            self.pack();
        }
    }

    fn pack(&mut self) {
        let faults: Vec<u32> = self.live().collect();
        let blocks = self.model.simd.run(
            #[inline(always)]
            || repack(&self.groups),
        );
        self.fill(blocks.into_iter(), &faults);
        self.waste = 0;
    }
}

#[inline(always)]
fn settle(
    model: &StuckModel,
    group: &mut Group,
    vector: &[u32],
    slots: &mut [Lanes],
    memories: &mut Memories<'_>,
) {
    let (program, width) = (&model.program, Width::of(group.block.live));
    for (input, slot) in slots[program.inputs.clone()].iter_mut().enumerate() {
        *slot = Lanes::splat(bit_of(vector, input));
        keep_rows_whole();
    }
    group.settle(model, slots, memories, width);
}

/// Puts the next state into the slots of the registers.
#[inline(always)]
fn clock(
    model: &StuckModel,
    block: &mut Block,
    slots: &mut [Lanes],
    memories: &mut Memories<'_>,
    shifted: &mut Vec<Lanes>,
) {
    let program = &model.program;
    for (memory, ports) in program.writes.iter().enumerate() {
        memories.write(memory, ports, slots, block);
    }
    memories.end_cycle();
    shifted.clear();
    for &at in &model.shifted {
        shifted.push(program.next_states[at].read(slots));
    }
    for (slot, signal) in program.registers.clone().zip(&program.next_states) {
        slots[slot] = signal.read(slots);
        keep_rows_whole();
    }
    for (&at, &value) in model.shifted.iter().zip(&*shifted) {
        slots[program.registers.start + at] = value;
    }
}
