//! Reads and writes of a block. All lanes with one address are served together.

use flipsieve_campaign::Bits;

use super::block::Block;
use super::layout::{Layout, WordPart};
use super::sleepers::Sleepers;
use crate::lanes::{Lanes, Tile, Width, keep_rows_whole, ones};
use crate::program::{Read, Signal, Write};

/// A write of the fault-free machine. It is applied once every block has seen the old word.
struct PendingWrite {
    part: WordPart,
    written: u64,
    value: u64,
}

/// The fault-free contents of the memories, and the states that sleep in them.
pub struct Memories<'a> {
    layout: &'a Layout,
    /// Indexed by state bit.
    pub contents: Bits,
    pub sleepers: Sleepers,
    /// Whether the last block had too few free lanes for the sleepers that it had to wake.
    pub overslept: bool,
    /// The lanes that can write.
    pub clocked: Lanes,
    pending: Vec<PendingWrite>,
    addresses: Vec<usize>,
    word: Box<Tile>,
}

impl<'a> Memories<'a> {
    pub fn new(layout: &'a Layout, contents: Bits) -> Self {
        let (pending, addresses, word) = (Vec::new(), Vec::new(), Box::new(Tile::EMPTY));
        Self {
            layout,
            contents,
            sleepers: Sleepers::default(),
            overslept: false,
            clocked: Lanes::ALL,
            pending,
            addresses,
            word,
        }
    }

    /// Forgets what the block before did.
    #[inline(always)]
    pub fn start_block(&mut self) {
        self.overslept = false;
        self.pending.clear();
    }

    #[inline(always)]
    pub fn read(&mut self, port: &Read, slots: &mut [Lanes], block: &mut Block, width: Width) {
        let usual = address_of(&port.address, slots, 0);
        // A free lane has so far computed just what a sleeper would have, so one can wake in it now.
        for part in self.layout.word(port.memory, usual) {
            if self.sleepers.any_in(part.chunk) {
                for lane in (block.free() & width.lanes()).iter() {
                    let Some((difference, identity)) = self.sleepers.wake(part.chunk) else { break };
                    block.occupy(lane, identity);
                    block.memory.toggle(lane, difference);
                }
                self.overslept |= self.sleepers.any_in(part.chunk);
            }
        }

        // Every lane gets the word at lane 0's address, and those with another address then put that right.
        for (part, data_slots) in port.data_slots.chunks(64).enumerate() {
            let value = self.stored(port.memory, usual, part);
            for (bit, &slot) in data_slots.iter().enumerate() {
                slots[slot as usize] = Lanes::splat(value >> bit & 1 == 1);
                keep_rows_whole();
            }
        }
        let (mut unserved, differing) = (width.lanes(), block.memory.lanes & block.live);
        while let Some(lane) = unserved.iter().next() {
            let address = address_of(&port.address, slots, lane);
            let lanes = lanes_like(&port.address, slots, lane);
            unserved &= !lanes;
            for (part, data_slots) in port.data_slots.chunks(64).enumerate() {
                let unlike = self.stored(port.memory, address, part) ^ self.stored(port.memory, usual, part);
                ones(unlike).for_each(|bit| slots[data_slots[bit] as usize] ^= lanes);
            }
            let suspects = lanes & differing;
            if suspects.any() {
                for part in self.layout.word(port.memory, address) {
                    let rows = block.memory.rows_for(part.chunk, suspects);
                    for (&slot, &row) in port.data_slots[part.columns].iter().zip(rows) {
                        slots[slot as usize] ^= row & suspects;
                        keep_rows_whole();
                    }
                }
            }
        }
    }

    /// The fault-free value of the `part`-th 64 bits of a word. Past the memory's end it is 0.
    #[inline(always)]
    fn stored(&self, memory: usize, address: usize, part: usize) -> u64 {
        let part = self.layout.word(memory, address).nth(part);
        part.map_or(0, |part| self.contents.field(part.first_bit, part.columns.len()))
    }

    /// Applies all write `ports` of one memory.
    #[inline(always)]
    pub fn write(&mut self, memory: usize, ports: &[Write], slots: &[Lanes], block: &mut Block) {
        let mut addresses = std::mem::take(&mut self.addresses);
        for port in ports {
            let mut writers = Lanes::NONE;
            for enable in &port.enable {
                writers |= enable.read(slots);
            }
            writers &= block.live | Lanes::FIRST;
            while let Some(lane) = writers.iter().next() {
                addresses.push(address_of(&port.address, slots, lane));
                writers &= !lanes_like(&port.address, slots, lane);
            }
        }
        addresses.sort_unstable();
        addresses.dedup();
        for address in addresses.drain(..) {
            for part in self.layout.word(memory, address) {
                self.write_part(address, part, ports, slots, block);
            }
        }
        self.addresses = addresses;
    }

    #[inline(always)]
    fn write_part(
        &mut self,
        address: usize,
        part: WordPart,
        ports: &[Write],
        slots: &[Lanes],
        block: &mut Block,
    ) {
        self.load(&part, block);
        let rows = &mut self.word.0[..part.columns.len()];
        let (mut written, mut value) = (0, 0);
        for port in ports {
            let lanes = lanes_at(&port.address, slots, address) & self.clocked;
            for (bit, (row, column)) in rows.iter_mut().zip(part.columns.clone()).enumerate() {
                let enabled = lanes & port.enable[column].read(slots);
                *row = enabled.choose(*row, port.data[column].read(slots));
                written |= u64::from(enabled.get(0)) << bit;
            }
        }
        for (bit, row) in rows.iter_mut().enumerate() {
            value |= u64::from(row.get(0)) << bit;
            *row = row.unlike_first() & block.live;
        }
        block.memory.store(part.chunk, rows);
        if written != 0 {
            self.pending.push(PendingWrite { part, written, value });
        }
    }

    /// Puts each lane's value of `part` into `self.word`.
    #[inline(always)]
    fn load(&mut self, part: &WordPart, block: &Block) {
        let value = self.contents.field(part.first_bit, part.columns.len());
        for (bit, row) in self.word.0[..part.columns.len()].iter_mut().enumerate() {
            *row = Lanes::splat(value >> bit & 1 == 1);
            keep_rows_whole();
        }
        for (row, &differs) in self.word.0.iter_mut().zip(block.memory.rows(part.chunk)) {
            *row ^= differs & block.live;
            keep_rows_whole();
        }
    }

    /// How many bits the fault-free machine's writes are about to change.
    pub fn changes(&self) -> usize {
        let changes = |write: &PendingWrite| {
            ones(write.written)
                .filter(|bit| self.contents.get(write.part.first_bit + bit) != (write.value >> bit & 1 == 1))
                .count()
        };
        self.pending.iter().map(changes).sum()
    }

    /// Applies the fault-free machine's writes, after the last block of a cycle.
    pub fn end_cycle(&mut self) {
        for PendingWrite { part, written, value } in self.pending.drain(..) {
            ones(written).for_each(|bit| self.contents.set(part.first_bit + bit, value >> bit & 1 == 1));
            self.sleepers.overwrite(part.chunk, written);
        }
    }
}

/// The address in `lane`. One that is too large to hold stays too large for any memory.
#[inline(always)]
fn address_of(address: &[Signal], slots: &[Lanes], lane: usize) -> usize {
    let bit = |signal: &Signal| usize::from(slots[signal.slot as usize].get(lane) ^ signal.inverted);
    address.iter().rev().fold(0usize, |value, signal| value.saturating_mul(2) | bit(signal))
}

/// The lanes that have the same address as `lane`.
#[inline(always)]
fn lanes_like(address: &[Signal], slots: &[Lanes], lane: usize) -> Lanes {
    let mut unlike = Lanes::NONE;
    for signal in address {
        let row = &slots[signal.slot as usize];
        unlike |= *row ^ Lanes::splat(row.get(lane));
    }
    !unlike
}

/// The lanes whose address is `value`.
#[inline(always)]
fn lanes_at(address: &[Signal], slots: &[Lanes], mut value: usize) -> Lanes {
    let mut unlike = Lanes::NONE;
    for signal in address {
        unlike |= signal.read(slots) ^ Lanes::splat(value & 1 == 1);
        value >>= 1;
    }
    !unlike & Lanes::splat(value == 0)
}
