//! Reads and writes of a block. All lanes with one address are served together.

use flipsieve_campaign::Bits;

use super::block::Block;
use crate::lanes::{Lanes, Tile, keep_rows_whole, ones};
use crate::layout::{Layout, WordPart};
use crate::program::{Read, Signal, Write};

/// A write of the fault-free machine. It is applied once every block has seen the old word.
struct PendingWrite {
    first_bit: usize,
    changed: u64,
}

/// The fault-free contents of the memories.
pub struct Memories<'a> {
    layout: &'a Layout,
    /// Indexed by state bit.
    pub contents: Bits,
    /// The lanes that can write.
    pub clocked: Lanes,
    pending: Vec<PendingWrite>,
    undo: Vec<PendingWrite>,
    addresses: Vec<usize>,
    word: Box<Tile>,
}

impl<'a> Memories<'a> {
    pub fn new(layout: &'a Layout, contents: Bits) -> Self {
        let (pending, addresses, word) = (Vec::new(), Vec::new(), Box::new(Tile::EMPTY));
        Self { layout, contents, undo: Vec::new(), clocked: Lanes::ALL, pending, addresses, word }
    }

    /// Forgets what the block before did.
    #[inline(always)]
    pub fn start_block(&mut self) {
        self.pending.clear();
    }

    #[inline(always)]
    pub fn read(&mut self, port: &Read, slots: &mut [Lanes], block: &Block) {
        let usual = address_of(&port.address, slots, 0);
        // Every lane gets the word at lane 0's address, and those with another address then put that right.
        for (part, data_slots) in port.data_slots.chunks(64).enumerate() {
            let value = self.stored(port.memory, usual, part);
            for (bit, &slot) in data_slots.iter().enumerate() {
                slots[slot as usize] = Lanes::splat(value >> bit & 1 == 1);
                keep_rows_whole();
            }
        }
        let like_usual = lanes_like(&port.address, slots, 0);
        self.add_differences(port, usual, like_usual & block.live, slots, block);
        let mut unserved = block.live & !like_usual;
        while let Some(lane) = unserved.next_from(0) {
            let address = address_of(&port.address, slots, lane);
            let lanes = lanes_like(&port.address, slots, lane) & unserved;
            unserved ^= lanes;
            for (part, data_slots) in port.data_slots.chunks(64).enumerate() {
                let unlike = self.stored(port.memory, address, part) ^ self.stored(port.memory, usual, part);
                for bit in ones(unlike) {
                    slots[data_slots[bit] as usize] ^= lanes;
                }
            }
            self.add_differences(port, address, lanes, slots, block);
        }
    }

    /// Inverts the data of `port` where one of the `lanes` has another word at `address`.
    #[inline(always)]
    fn add_differences(&self, port: &Read, address: usize, lanes: Lanes, slots: &mut [Lanes], block: &Block) {
        if (lanes & block.memory.lanes).any() {
            for part in self.layout.word(port.memory, address) {
                for (&slot, &row) in
                    port.data_slots[part.columns].iter().zip(block.memory.rows_for(part.chunk, lanes))
                {
                    slots[slot as usize] ^= row & lanes;
                    keep_rows_whole();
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
            for enable in &port.distinct_enables {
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
        let (stored, rows) =
            (self.contents.field(part.first_bit, part.columns.len()), &mut self.word.0[..part.columns.len()]);
        let (mut changed, differences, live) = (0, block.memory.rows(part.chunk), block.live);
        for (number, port) in ports.iter().enumerate() {
            let (lanes, is_last) =
                (lanes_at(&port.address, slots, address) & self.clocked, number + 1 == ports.len());
            let signals = port.enable[part.columns.clone()].iter().zip(&port.data[part.columns.clone()]);
            for (bit, (row, (enable, data))) in rows.iter_mut().zip(signals).enumerate() {
                let was_high = stored >> bit & 1 == 1;
                let old = match differences.get(bit) {
                    _ if number > 0 => *row,
                    Some(&differs) => differs ^ Lanes::splat(was_high),
                    None => Lanes::splat(was_high),
                };
                let new = (lanes & enable.read(slots)).choose(old, data.read(slots));
                changed |= u64::from(is_last && new.get(0) != was_high) << bit;
                *row = if is_last { new.unlike_first() & live } else { new };
                keep_rows_whole();
            }
        }
        block.memory.store(part.chunk, rows);
        self.pending.extend((changed != 0).then_some(PendingWrite { first_bit: part.first_bit, changed }));
    }

    /// Applies the fault-free machine's writes, after the last block of a cycle.
    #[inline(always)]
    pub fn end_cycle(&mut self) {
        for PendingWrite { first_bit, changed } in self.pending.drain(..) {
            self.contents.toggle(first_bit, changed);
            self.undo.push(PendingWrite { first_bit, changed });
        }
    }

    /// Takes back the writes since [`Self::keep_writes`], for another block to run the same cycles.
    pub fn rewind(&mut self) {
        self.undo.drain(..).for_each(|write| self.contents.toggle(write.first_bit, write.changed));
    }

    pub fn keep_writes(&mut self) {
        self.undo.clear();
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
