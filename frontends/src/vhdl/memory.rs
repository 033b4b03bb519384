//! Arrays that are only ever read and written a word at a time, as memories.
//!
//! GHDL describes an array as one wide register. Its next value is the old one, passed through
//! insertions and through multiplexers that choose between them.

use foldhash::{HashMap, HashSet};

use super::cells::{self, Index};
use super::dump::{Cell, Word};
use super::import::Importer;
use super::shape::Shape;
use flipsieve_netlist::{IndexRange, Logic, Memory, MemoryWrite, Net, ReadPort, Result, WritePort};

/// Shorter arrays are flip-flops, under the same names.
const FEWEST_WORDS: usize = 16;

pub struct Array {
    wire: usize,
    register: usize,
    /// The cells between the wire and the register, each after those that it reads.
    updates: Vec<usize>,
    pub reads: Vec<usize>,
    words: IndexRange,
    bits: IndexRange,
}

impl Array {
    /// The cells that the memory replaces.
    pub fn cells(&self) -> impl Iterator<Item = usize> {
        [self.wire, self.register].into_iter().chain(self.updates.iter().chain(&self.reads).copied())
    }

    /// Puts the bits of a word in the order of their indices, or back.
    fn by_index<T>(&self, mut word: Vec<T>) -> Vec<T> {
        if self.bits.left < self.bits.right {
            word.reverse();
        }
        word
    }
}

/// The pins through which the whole array enters a cell that can update it.
fn passed<'a>(cell: &'a Cell<'_>) -> &'a [Word] {
    match cell.kind {
        "$mux2" | "$pmux" => &cell.inputs[1..],
        "$dyn_insert" => &cell.inputs[..1],
        _ => &[],
    }
}

impl Importer<'_, '_> {
    /// The memory that the cell `wire` stands for, if it is one.
    pub fn as_memory(&self, wire: usize) -> Option<Array> {
        let (unit, all) = (self.unit, &self.unit.cells);
        let register = unit.driver(*all[wire].inputs.first().filter(|_| all[wire].is_wire())?);
        let Shape::Array { range: Some(words), element } = self.shape(wire)? else { return None };
        let [leaf] = &element.leaves("")[..] else { return None };
        let bits = leaf.range.filter(|_| leaf.name.is_empty())?;
        if words.width() < FEWEST_WORDS
            || !matches!(all[register].kind, "$dff" | "$idff")
            || self.readers[register] != [wire]
        {
            return None;
        }
        let mut updates =
            unit.cone([unit.driver(all[register].inputs[1])], |index| passed(&all[index]).to_vec());
        updates.retain(|&index| index != wire);
        let inner: HashSet<usize> = updates.iter().copied().chain([register]).collect();
        let reads: Vec<usize> =
            self.readers[wire].iter().copied().filter(|index| !inner.contains(index)).collect();

        let is_word_access = |cell: &Cell<'_>, part: Word| {
            self.word_index(cell).is_some_and(|index| {
                let fits = cell.parameters[0] as usize + part.width <= bits.width();
                fits && index.step == bits.width() && index.count == words.width()
            })
        };
        let is_update = |&index: &usize| {
            let cell = &all[index];
            let is_private = self.readers[index].iter().all(|reader| inner.contains(reader));
            is_private
                && !passed(cell).is_empty()
                && (cell.kind != "$dyn_insert" || is_word_access(cell, cell.inputs[1]))
        };
        let is_read = |&index: &usize| {
            all[index].kind == "$dyn_extract" && is_word_access(&all[index], all[index].outputs[0])
        };
        let is_memory = updates.iter().all(is_update) && reads.iter().all(is_read);
        is_memory.then_some(Array { wire, register, updates, reads, words: *words, bits })
    }

    fn word_index(&self, cell: &Cell<'_>) -> Option<Index> {
        let [index] = cells::indices(self.unit, *cell.inputs.last()?)?[..] else { return None };
        Some(index)
    }

    /// GHDL counts words from the right, and a memory from the lowest index.
    fn address(&mut self, array: &Array, cell: &Cell<'_>) -> Vec<Net> {
        let index = self.word_index(cell).expect("the access has been checked");
        self.assume_in_range(index, cell.span);
        let from_right = &self.values[&index.value];
        if array.words.left > array.words.right {
            return from_right.clone();
        }
        self.module.build(cell.span, |logic| logic.subtract(&cells::number(index.count - 1), from_right))
    }

    pub fn add_memory(&mut self, array: &Array) -> Result<()> {
        let all = &self.unit.cells;
        let (register, span) = (&all[array.register], all[array.wire].span);
        let (width, depth) = (array.bits.width(), array.words.width());
        let init = self.initial(register.inputs.get(2).copied(), width * depth, span)?;
        let mut words: Vec<_> = init.chunks(width).map(|word| array.by_index(word.to_vec())).collect();
        if array.words.left < array.words.right {
            words.reverse();
        }
        let clock = self.clock(register.inputs[0], span)?;
        let writes = self.writes(array).into_iter().map(|port| MemoryWrite { clock, port }).collect();
        let (name, shape) = (
            self.name(array.wire),
            flipsieve_netlist::Shape::plain(array.words.lowest(), depth, Some(array.bits.lowest())),
        );
        let memory =
            self.module.memory(Memory { name, shape, width, depth, init: words.concat(), writes, span });

        for cell in array.reads.iter().map(|&index| &all[index]) {
            let word: Vec<Net> = (0..width).map(|_| self.module.net("", cell.span)).collect();
            for (&net, &bit) in self.values[&cell.outputs[0]].iter().zip(&word[cell.parameters[0] as usize..])
            {
                self.module.assign(net, bit, cell.span);
            }
            let address = self.address(array, cell);
            self.module.read_port(ReadPort { memory, address, data: array.by_index(word) }, cell.span);
        }
        Ok(())
    }

    /// A port for each insertion, enabled while the multiplexers pass it on to the register.
    fn writes(&mut self, array: &Array) -> Vec<WritePort> {
        let all = &self.unit.cells;
        let mut reaches = HashMap::from_iter([(all[array.register].inputs[1], Net::ONE)]);
        let mut ports = Vec::new();
        for cell in array.updates.iter().rev().map(|&index| &all[index]) {
            let is_passed = reaches[&cell.outputs[0]];
            let mut choices = vec![Net::ONE];
            if cell.kind == "$dyn_insert" {
                let placed = |part: &[Net]| {
                    let from_offset = [&vec![Net::ZERO; cell.parameters[0] as usize], part].concat();
                    array.by_index(Logic::extend(&from_offset, array.bits.width(), false))
                };
                let data = &self.values[&cell.inputs[1]];
                let (data, enable) = (placed(data), placed(&vec![is_passed; data.len()]));
                ports.push(WritePort { address: self.address(array, cell), data, enable });
            } else {
                let select = &self.values[&cell.inputs[0]];
                choices[0] = self.module.build(cell.span, |logic| {
                    let any = logic.reduce_or(select);
                    logic.invert(any)
                });
                choices.extend(select);
            }
            self.module.build(cell.span, |logic| {
                for (&word, is_chosen) in passed(cell).iter().zip(choices) {
                    let (through_here, known) =
                        (logic.both(is_passed, is_chosen), reaches.entry(word).or_insert(Net::ZERO));
                    *known = logic.either(*known, through_here);
                }
            });
        }
        ports.reverse();
        ports
    }
}
