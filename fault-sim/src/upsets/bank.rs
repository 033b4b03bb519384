//! A program's slots, which blocks take turns in. Only the registers that differ from the block before are written.

use std::ops::{BitAnd, BitOr, BitXor};

use bytemuck::{Pod, cast_slice, cast_slice_mut};
use flipsieve_campaign::bit_of;

use super::block::Block;
use crate::lanes::{Lanes, keep_rows_whole, ones};
use crate::program::Program;

/// Of 64 registers, up to this many are picked out one by one.
const MOST_PICKED: u32 = 40;

/// What a slot holds: all lanes, or just the first 128.
pub trait Slot: Pod + BitAnd<Output = Self> + BitOr<Output = Self> + BitXor<Output = Self> {
    const IS_NARROW: bool = size_of::<Self>() < size_of::<Lanes>();

    fn of(lanes: Lanes) -> Self;
    fn lanes(self) -> Lanes;
    fn all(value: bool) -> Self;
    fn first(&self) -> bool;
    fn is_zero(self) -> bool;
}

impl Slot for Lanes {
    #[inline(always)]
    fn of(lanes: Lanes) -> Self {
        lanes
    }

    #[inline(always)]
    fn lanes(self) -> Lanes {
        self
    }

    #[inline(always)]
    fn all(value: bool) -> Self {
        Self::splat(value)
    }

    #[inline(always)]
    fn first(&self) -> bool {
        self.get(0)
    }

    #[inline(always)]
    fn is_zero(self) -> bool {
        !self.any()
    }
}

impl Slot for u128 {
    #[inline(always)]
    fn of(lanes: Lanes) -> Self {
        Self::from(lanes.0[1]) << 64 | Self::from(lanes.0[0])
    }

    #[inline(always)]
    fn lanes(self) -> Lanes {
        Lanes([self as u64, (self >> 64) as u64, 0, 0, 0, 0, 0, 0])
    }

    #[inline(always)]
    fn all(value: bool) -> Self {
        Self::from(value).wrapping_neg()
    }

    #[inline(always)]
    fn first(&self) -> bool {
        self & 1 == 1
    }

    #[inline(always)]
    fn is_zero(self) -> bool {
        self == 0
    }
}

pub struct Bank<'a> {
    pub program: &'a Program,
    pub slots: Vec<Lanes>,
    /// For narrow slots, wide ones through which the memory ports are served.
    wide: Vec<Lanes>,
    /// For each register, what lane 0 of its slot holds, and whether other lanes may differ.
    held: Vec<u64>,
    mixed: Vec<u64>,
    /// The slots of the next states, and which of those are inverted.
    next_slots: Vec<u32>,
    inversions: Vec<u64>,
}

impl<'a> Bank<'a> {
    pub fn new(program: &'a Program) -> Self {
        let (slots, zeros) = (program.new_slots(), vec![0; program.registers.len().div_ceil(64)]);
        let packed = |signals: &[crate::program::Signal]| {
            signals.iter().rev().fold(0, |bits, signal| bits << 1 | u64::from(signal.inverted))
        };
        Self {
            program,
            slots,
            wide: Vec::new(),
            held: zeros.clone(),
            mixed: zeros,
            next_slots: program.next_states.iter().map(|signal| signal.slot).collect(),
            inversions: program.next_states.chunks(64).map(packed).collect(),
        }
    }

    #[inline(always)]
    pub fn get<S: Slot>(&self, slot: u32) -> S {
        cast_slice(&self.slots)[slot as usize]
    }

    /// Puts in the inputs, and the registers of `block` around the fault-free `state`.
    #[inline(always)]
    pub fn load<S: Slot>(&mut self, vector: &[u32], state: &[u64], block: &Block) {
        let slots: &mut [S] = cast_slice_mut(&mut self.slots);
        for (input, slot) in slots[self.program.inputs.clone()].iter_mut().enumerate() {
            *slot = S::all(bit_of(vector, input));
            keep_rows_whole();
        }
        let chunks = slots[self.program.registers.clone()].chunks_mut(64).zip(block.registers.chunks(64));
        for (chunk, (slots, rows)) in chunks.enumerate() {
            let (values, differing) = (state[chunk], block.differing[chunk]);
            let stale = std::mem::replace(&mut self.held[chunk], values) ^ values
                | std::mem::replace(&mut self.mixed[chunk], differing);
            if (stale | differing).count_ones() > MOST_PICKED {
                for (bit, (slot, &row)) in slots.iter_mut().zip(rows).enumerate() {
                    *slot = S::of(row) ^ S::all(values >> bit & 1 == 1);
                    keep_rows_whole();
                }
                continue;
            }
            for bit in ones(stale & !differing) {
                slots[bit] = S::all(values >> bit & 1 == 1);
            }
            for bit in ones(differing) {
                slots[bit] = S::of(rows[bit]) ^ S::all(values >> bit & 1 == 1);
            }
        }
    }

    /// Lets `serve` read and write wide slots, of which it needs these `inputs` and sets these `outputs`.
    #[inline(always)]
    pub fn widened<S: Slot>(
        &mut self,
        inputs: impl Iterator<Item = u32>,
        outputs: &[u32],
        serve: impl FnOnce(&mut [Lanes]),
    ) {
        if !S::IS_NARROW {
            return serve(&mut self.slots);
        }
        let narrow: &mut [S] = cast_slice_mut(&mut self.slots);
        if self.wide.is_empty() {
            self.wide = bytemuck::zeroed_vec(narrow.len());
        }
        for slot in inputs {
            self.wide[slot as usize] = narrow[slot as usize].lanes();
        }
        serve(&mut self.wide);
        for &slot in outputs {
            narrow[slot as usize] = S::of(self.wide[slot as usize]);
        }
    }

    /// Gives `block` the next differences, and `state` the next fault-free registers. Returns the lanes that differ in
    /// any register, and in several.
    #[inline(always)]
    pub fn clock<S: Slot>(&self, state: &mut [u64], block: &mut Block) -> [Lanes; 2] {
        let (slots, live): (&[S], _) = (cast_slice(&self.slots), S::of(block.live));
        let (mut any, mut several) = (S::zeroed(), S::zeroed());
        for (chunk, (nexts, rows)) in
            self.next_slots.chunks(64).zip(block.registers.chunks_mut(64)).enumerate()
        {
            let (mut values, mut differing) = (0, block.differing[chunk]);
            // Where most differ, finding out which would cost more than it saves. A regrouping starts afresh.
            if differing.count_ones() > MOST_PICKED {
                for (&next, row) in nexts.iter().zip(rows).rev() {
                    let slot = &slots[next as usize];
                    let unlike = (*slot ^ S::all(slot.first())) & live;
                    values = values << 1 | u64::from(slot.first());
                    (any, several, *row) = (any | unlike, several | any & unlike, unlike.lanes());
                    keep_rows_whole();
                }
                differing = u64::MAX >> (64 - nexts.len());
            } else {
                let before = std::mem::take(&mut differing);
                for slot in nexts.iter().rev().map(|&next| &slots[next as usize]) {
                    values = values << 1 | u64::from(slot.first());
                    differing =
                        differing << 1 | u64::from(!((*slot ^ S::all(slot.first())) & live).is_zero());
                    keep_rows_whole();
                }
                for bit in ones(before | differing) {
                    let unlike = (slots[nexts[bit] as usize] ^ S::all(values >> bit & 1 == 1)) & live;
                    (any, several, rows[bit]) = (any | unlike, several | any & unlike, unlike.lanes());
                }
            }
            (state[chunk], block.differing[chunk]) = (values ^ self.inversions[chunk], differing);
        }
        [any.lanes(), several.lanes()]
    }
}
