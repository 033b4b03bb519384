//! One cycle of one block.

use flipsieve_campaign::{Campaign, bit_of};

use super::UpsetEngine;
use super::block::Block;
use super::layout::Layout;
use super::memory::Memories;
use super::tracks::Tracks;
use crate::lanes::{Lanes, Width, keep_rows_whole};
use crate::{Program, Simd};

/// The fault-free machine, and the means to take blocks through its present cycle.
pub struct Stepper<'a> {
    campaign: Campaign<'a>,
    program: &'a Program,
    simd: Simd,
    has_alarms: bool,
    slots: Vec<Lanes>,
    /// The fault-free registers in this cycle and the next, as all zeros or all ones.
    state: Vec<u64>,
    next_state: Vec<u64>,
    /// The slot of each register's next state, and what the fault-free machine has there.
    next_slots: Vec<(usize, u64)>,
    outputs: Vec<u32>,
    care: Vec<u32>,
    pub memories: Memories<'a>,
}

impl<'a> Stepper<'a> {
    /// The machine in cycle 0.
    pub fn new(engine: &UpsetEngine<'a>, layout: &'a Layout) -> Self {
        let UpsetEngine { campaign, program, simd, .. } = *engine;
        let state: Vec<u64> =
            (0..layout.registers).map(|bit| u64::from(campaign.initial.get(bit)).wrapping_neg()).collect();
        let outputs = vec![0; program.outputs.len().div_ceil(32)];
        Self {
            campaign,
            program,
            simd,
            has_alarms: campaign.rules.alarms().any(),
            slots: program.new_slots(),
            next_state: state.clone(),
            state,
            next_slots: program.next_states.iter().map(|signal| (signal.slot as usize, 0)).collect(),
            care: outputs.clone(),
            outputs,
            memories: Memories::new(layout, campaign.initial.clone()),
        }
    }

    /// Takes `block` through `cycle`, and frees the lanes that are settled. The `first` block of a
    /// cycle also shows what the fault-free machine does.
    pub fn step(&mut self, cycle: u32, block: &mut Block, first: bool, tracks: &mut Tracks) {
        self.simd.run(
            #[inline(always)]
            || {
                let was_empty = !block.live.any();
                self.settle(cycle, block, Width::of(block.live));
                if first {
                    self.follow_fault_free(cycle);
                }
                self.compare(cycle, block, tracks);
                self.clock(block, was_empty);
            },
        );
    }

    /// The fault-free state, packed.
    pub fn state(&self) -> Vec<u32> {
        let mut bits = self.memories.contents.clone();
        self.state.iter().enumerate().for_each(|(bit, &value)| bits.set(bit, value != 0));
        bits.words().to_vec()
    }

    pub fn set_state(&mut self, words: &[u32]) {
        self.memories.contents = (0..32 * words.len()).map(|bit| bit_of(words, bit)).collect();
        (0..)
            .zip(&mut self.state)
            .for_each(|(bit, value)| *value = u64::from(bit_of(words, bit)).wrapping_neg());
    }

    /// The fault-free outputs in the cycle that has been stepped.
    pub fn outputs(&self) -> &[u32] {
        &self.outputs
    }

    /// How many bits of the fault-free state that cycle changes.
    pub fn changes(&self) -> usize {
        self.state.iter().zip(&self.next_state).map(|(now, next)| (now ^ next) as usize & 1).sum::<usize>()
            + self.memories.changes()
    }

    /// Moves the fault-free machine on, after the last block of a cycle.
    pub fn end_cycle(&mut self) {
        std::mem::swap(&mut self.state, &mut self.next_state);
        self.memories.end_cycle();
    }

    #[inline(always)]
    fn settle(&mut self, cycle: u32, block: &mut Block, width: Width) {
        let program = self.program;
        let vector = self.campaign.workload.vector(cycle);
        for (input, slot) in self.slots[program.inputs.clone()].iter_mut().enumerate() {
            *slot = Lanes::splat(bit_of(vector, input));
            keep_rows_whole();
        }
        for ((slot, &differs), &fault_free) in
            self.slots[program.registers.clone()].iter_mut().zip(&block.registers).zip(&self.state)
        {
            *slot = differs ^ Lanes([fault_free; _]);
            keep_rows_whole();
        }
        self.memories.start_block();
        for (stage, port) in program.reads.iter().enumerate() {
            program.evaluate(stage, &mut self.slots, width);
            self.memories.read(port, &mut self.slots, block, width);
        }
        program.evaluate(program.reads.len(), &mut self.slots, width);
    }

    #[inline(always)]
    fn follow_fault_free(&mut self, cycle: u32) {
        let value =
            |signal: &crate::program::Signal| self.slots[signal.slot as usize].get(0) ^ signal.inverted;
        for (word, signals) in self.outputs.iter_mut().zip(self.program.outputs.chunks(32)) {
            *word = signals.iter().rev().fold(0, |word, signal| word << 1 | u32::from(value(signal)));
        }
        self.campaign.rules.care(cycle, &self.outputs, &mut self.care);
        let registers = self.next_state.iter_mut().zip(&mut self.next_slots);
        for ((next, (slot, stored)), signal) in registers.zip(&self.program.next_states) {
            *stored = (self.slots[*slot].0[0] & 1).wrapping_neg();
            *next = *stored ^ u64::from(signal.inverted).wrapping_neg();
        }
    }

    #[inline(always)]
    fn compare(&mut self, cycle: u32, block: &mut Block, tracks: &mut Tracks) {
        let (mut wrong, mut alarming) = (Lanes::NONE, Lanes::NONE);
        let (alarms, watched) = (self.campaign.rules.alarms(), block.live & !block.failed);
        for (output, signal) in self.program.outputs.iter().enumerate() {
            if bit_of(&self.care, output) {
                let differs = self.slots[signal.slot as usize].unlike_first();
                if alarms.get(output) {
                    alarming |= differs;
                } else if (differs & watched & !wrong).any() {
                    (differs & watched & !wrong)
                        .iter()
                        .for_each(|lane| tracks.fail(block.tracks[lane], cycle, output));
                    wrong |= differs;
                }
            }
        }
        for lane in (alarming & block.live & !block.alarmed).iter() {
            tracks.alarm(block.tracks[lane], cycle);
        }
        block.failed |= wrong;
        block.alarmed |= alarming;
        block.live &= !(block.failed & (block.alarmed | Lanes::splat(!self.has_alarms)));
        let live = block.live;
        block.waiting.retain(|&(lane, _)| live.get(lane));
    }

    #[inline(always)]
    fn clock(&mut self, block: &mut Block, was_empty: bool) {
        for (memory, ports) in self.program.writes.iter().enumerate() {
            self.memories.write(memory, ports, &self.slots, block);
        }
        // No register of an empty block differs, and none is about to.
        if was_empty && !block.live.any() {
            return block.joinable = Lanes::NONE;
        }
        let (live, mut any, mut several) = (block.live, Lanes::NONE, Lanes::NONE);
        for (row, &(slot, fault_free)) in block.registers.iter_mut().zip(&self.next_slots) {
            let differs = (self.slots[slot] ^ Lanes([fault_free; _])) & live;
            several |= any & differs;
            any |= differs;
            *row = differs;
            keep_rows_whole();
        }
        let busy = block.memory.lanes | block.waiting_lanes();
        block.live &= any | busy;
        block.joinable = any & !(several | busy | block.failed | block.alarmed);
    }
}
