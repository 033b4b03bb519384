//! The array inside a RAM cell. A block RAM's ports can differ in width, and a word is as wide as the widest.

use flipsieve_netlist::{Clock, Memory, MemoryWrite, Net, ReadPort, Shape, WritePort};

use super::cell::{Cell, NOWHERE};

impl Cell<'_> {
    /// Adds a memory whose words of `width` bits have these `contents`, and returns its index.
    pub fn memory(
        &mut self,
        name: &str,
        width: usize,
        contents: Vec<Option<bool>>,
        writes: Vec<MemoryWrite>,
    ) -> usize {
        let depth = contents.len() / width;
        let (name, shape) = (name.to_owned(), Shape::plain(0, depth, (width > 1).then_some(0)));
        self.module.memory(Memory { name, shape, width, depth, init: contents, writes, span: NOWHERE })
    }

    /// The word of `width` bits at `address` in the memory with this index.
    pub fn read(&mut self, memory: usize, address: &[Net], width: usize) -> Vec<Net> {
        let data = self.inner_nets(width);
        self.module.read_port(ReadPort { memory, address: address.to_vec(), data: data.clone() }, NOWHERE);
        data
    }

    /// Adds a LUT RAM, and returns its index.
    pub fn lut_ram(
        &mut self,
        name: &str,
        contents: Vec<bool>,
        (clock, enable): (Clock, Net),
        address: &[Net],
        data: &[Net],
    ) -> usize {
        let port =
            WritePort { address: address.to_vec(), data: data.to_vec(), enable: vec![enable; data.len()] };
        self.memory(
            name,
            data.len(),
            contents.into_iter().map(Some).collect(),
            vec![MemoryWrite { clock, port }],
        )
    }
}

/// What a port does when it reads a word that it writes.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum WriteMode {
    NewData,
    OldData,
    NoChange,
}

/// A cell's only memory. Widths from 9 up are of bytes, each with a parity bit on top, which narrower ports do not see.
/// An address counts data bits, and a port ignores those of its bits that lie within its width.
pub struct BlockRam {
    width: usize,
    writes: Vec<MemoryWrite>,
}

fn data_bits(width: usize) -> usize {
    width - width / 9
}

impl BlockRam {
    pub fn new(widths: impl IntoIterator<Item = usize>) -> Self {
        Self { width: widths.into_iter().fold(1, usize::max), writes: Vec::new() }
    }

    /// The bits of `address` that select a part of a word for a port of `width`, and those that select the word.
    fn split<'a>(&self, address: &'a [Net], width: usize) -> (&'a [Net], &'a [Net]) {
        let (within, word) = address.split_at(data_bits(self.width).ilog2() as usize);
        (&within[data_bits(width).ilog2() as usize..], word)
    }

    /// Where in a word the bits of `part` lie, for a port of `width`.
    fn places(&self, width: usize, part: usize) -> impl Iterator<Item = usize> + use<> {
        let skips_parity = self.width >= 9 && width < 9;
        (part * width..(part + 1) * width).map(move |place| place + if skips_parity { place / 8 } else { 0 })
    }

    /// Adds a write port with an enable for each of its bytes, and returns its number.
    pub fn write(
        &mut self,
        cell: &mut Cell<'_>,
        clock: Clock,
        address: &[Net],
        data: &[Net],
        enables: &[Net],
    ) -> usize {
        let (within, word) = self.split(address, data.len());
        let mut port = WritePort {
            address: word.to_vec(),
            data: vec![Net::ZERO; self.width],
            enable: vec![Net::ZERO; self.width],
        };
        for part in 0..1 << within.len() {
            let is_selected = cell.logic(|logic| logic.is_equal(within, part));
            let enables: Vec<Net> =
                enables.iter().map(|&enable| cell.logic(|logic| logic.both(enable, is_selected))).collect();
            for (bit, place) in self.places(data.len(), part).enumerate() {
                (port.data[place], port.enable[place]) = (data[bit], enables[bit / 9]);
            }
        }
        self.writes.push(MemoryWrite { clock, port });
        self.writes.len() - 1
    }

    /// What a port of `width` reads. It sees what the write port `through` is writing to the same word.
    pub fn read(
        &self,
        cell: &mut Cell<'_>,
        address: &[Net],
        width: usize,
        through: Option<usize>,
    ) -> Vec<Net> {
        let (within, word) = self.split(address, width);
        let mut word = cell.read(0, word, self.width);
        if let Some(WritePort { data, enable, .. }) = through.map(|number| &self.writes[number].port) {
            (0..self.width)
                .for_each(|place| word[place] = cell.choose(enable[place], word[place], data[place]));
        }
        let parts: Vec<Vec<Net>> = (0..1 << within.len())
            .map(|part| self.places(width, part).map(|place| word[place]).collect())
            .collect();
        (0..width)
            .map(|bit| cell.select(within, &parts.iter().map(|part| part[bit]).collect::<Vec<_>>()))
            .collect()
    }

    /// Adds the memory. Its `contents` are bytes of nine bits.
    pub fn finish(self, cell: &mut Cell<'_>, contents: &[bool]) {
        let bits = contents.chunks(9).flat_map(|byte| &byte[..if self.width >= 9 { 9 } else { 8 }]);
        cell.memory("mem", self.width, bits.copied().map(Some).collect(), self.writes);
    }
}
