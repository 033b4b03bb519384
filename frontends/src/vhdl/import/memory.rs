//! Arrays that are only ever read and written a word at a time, as memories.
//!
//! GHDL describes an array as one wide register for each process that writes it. Its next value is the old
//! one, passed through insertions and through multiplexers that choose between them.

use flipsieve_diagnostics::Result;
use flipsieve_netlist::{IndexRange, Logic, Memory, MemoryWrite, Net, ReadPort, WritePort};
use foldhash::{HashMap, HashSet};

use super::{Importer, cells};
use crate::vhdl::dump::{Cell, Word};
use crate::vhdl::shape::Shape;

/// Shorter arrays are flip-flops, under the same names.
const FEWEST_WORDS: usize = 16;

pub struct Array<'a> {
    wire: usize,
    registers: Vec<usize>,
    /// The cells whose value is the whole array.
    members: HashSet<usize>,
    pub reads: Vec<usize>,
    dimensions: Vec<IndexRange>,
    word: &'a Shape,
}

impl Array<'_> {
    /// The cells that the memory replaces.
    pub fn cells(&self) -> impl Iterator<Item = usize> {
        self.members.iter().chain(&self.reads).copied()
    }

    fn depth(&self) -> usize {
        self.dimensions.iter().map(|range| range.width()).product()
    }

    /// Each dimension with the bits from one of its elements to the next.
    fn strides(&self) -> impl Iterator<Item = (IndexRange, usize)> {
        let mut stride = self.depth() * self.word.width();
        self.dimensions.iter().map(move |&range| {
            stride /= range.width();
            (range, stride)
        })
    }

    /// Puts the bits of a vector in the order of their indices, or back.
    fn by_index<T>(&self, mut word: Vec<T>) -> Vec<T> {
        if matches!(self.word, Shape::Array { range: Some(bits), element } if bits.left < bits.right && element.bit().is_some())
        {
            word.reverse();
        }
        word
    }

    fn shape(&self) -> flipsieve_netlist::Shape {
        let dimensions = self.dimensions.iter().map(|range| (range.lowest(), range.width())).collect();
        let (first_bit, mut parts) = match &self.word.leaves("")[..] {
            [only] if only.name.is_empty() => (only.range.map(IndexRange::lowest), Vec::new()),
            leaves => (Some(0), leaves.iter().flat_map(crate::vhdl::shape::Leaf::bits).collect()),
        };
        parts.sort();
        flipsieve_netlist::Shape {
            dimensions,
            first_bit,
            parts: parts.into_iter().map(|(_, name)| name).collect(),
        }
    }
}

/// The pins through which the whole array enters a cell that can update it.
fn passed<'a>(cell: &'a Cell<'_>) -> &'a [Word] {
    match cell.kind {
        "$mux2" | "$pmux" => &cell.inputs[1..],
        "$dyn_insert" | "$dyn_insert_en" => &cell.inputs[..1],
        _ => &[],
    }
}

fn is_insertion(cell: &Cell<'_>) -> bool {
    cell.kind.starts_with("$dyn_insert")
}

impl<'a> Importer<'a, '_> {
    /// The memory that the cell `wire` stands for, if it is one.
    pub fn as_memory(&self, wire: usize) -> Option<Array<'a>> {
        let (unit, all) = (self.unit, &self.unit.cells);
        let source = unit.driver(*all[wire].inputs.first().filter(|_| all[wire].is_wire())?);
        let word @ Shape::Array { .. } = self.shape(wire)? else { return None };
        let is_joint = |index: usize| all[index].kind == "$mem_multiport";
        let mut registers =
            unit.cone([source], |index| if is_joint(index) { all[index].inputs.clone() } else { Vec::new() });
        let mut members: HashSet<usize> = registers.iter().copied().chain([wire]).collect();
        registers.retain(|&index| !is_joint(index));
        if !registers.iter().all(|&index| matches!(all[index].kind, "$dff" | "$idff")) {
            return None;
        }
        let (mut pending, mut reads): (Vec<usize>, _) = (members.iter().copied().collect(), Vec::new());
        while let Some(index) = pending.pop() {
            for &reader in &self.readers[index] {
                match all[reader].kind {
                    "$dyn_extract" | "$extract" => reads.push(reader),
                    _ if members.contains(&reader) => {}
                    _ if passed(&all[reader]).contains(&all[index].outputs[0]) => {
                        members.insert(reader);
                        pending.push(reader);
                    }
                    _ => return None,
                }
            }
        }
        reads.sort_unstable();
        let is_member = |word: &Word| members.contains(&unit.driver(*word));
        // A `case` that lists every value has such a default.
        let is_open = |word: &Word| unit.source(*word).kind == "$const_X";
        let is_closed = registers.iter().all(|&index| is_member(&all[index].inputs[1]))
            && members
                .iter()
                .flat_map(|&index| passed(&all[index]))
                .all(|word| is_member(word) || is_open(word));
        let mut array = Array { wire, registers, members, reads, dimensions: Vec::new(), word };
        // A word is the largest element that no access is wider than, or has a computed index in.
        while let Shape::Array { range: Some(range), element } = array.word
            && element.bit().is_none()
            && is_closed
        {
            array.dimensions.push(*range);
            array.word = element;
            if array.depth() >= FEWEST_WORDS
                && array.cells().all(|index| self.is_word_access(&array, &all[index]))
            {
                return Some(array);
            }
        }
        None
    }

    /// Whether `cell` stays within a word, if it reads or writes a part of `array`.
    fn is_word_access(&self, array: &Array<'_>, cell: &Cell<'_>) -> bool {
        let part = match cell.kind {
            "$extract" | "$dyn_extract" => cell.outputs[0],
            _ if is_insertion(cell) => cell.inputs[1],
            _ => return true,
        };
        let is_of_a_dimension = |index: &cells::Index| {
            array.strides().any(|(range, stride)| (range.width(), stride) == (index.count, index.step))
        };
        let width = array.word.width();
        cell.parameters[0] as usize % width + part.width <= width
            && cells::indices(self.unit, cell).is_some_and(|indices| indices.iter().all(is_of_a_dimension))
    }

    /// GHDL counts words from the right, and a memory from the lowest index.
    fn address(&mut self, array: &Array<'_>, cell: &Cell<'_>) -> Vec<Net> {
        let indices = cells::indices(self.unit, cell).expect("the access has been checked");
        indices.iter().for_each(|&index| self.assume_in_range(index, cell.span));
        let (values, width) = (&self.values, array.depth().next_power_of_two().ilog2() as usize);
        self.module.build(cell.span, |logic| {
            array.strides().fold(Vec::new(), |outer, (range, stride)| {
                let fixed = cells::number(cell.parameters[0] as usize / stride % range.width());
                let from_right = indices
                    .iter()
                    .find(|index| index.step == stride && range.width() > 1)
                    .map_or(&fixed, |index| &values[&index.value]);
                let own = match range.left > range.right {
                    true => from_right.clone(),
                    false => logic.subtract(&cells::number(range.width() - 1), from_right),
                };
                let rows = logic.multiply(
                    &Logic::extend(&outer, width, false),
                    &Logic::extend(&cells::number(range.width()), width, false),
                );
                logic.add_words(&rows, &own)
            })
        })
    }

    pub fn add_memory(&mut self, array: &Array<'_>) -> Result<()> {
        let all = &self.unit.cells;
        let (name, span) = (self.name(array.wire), all[array.wire].span);
        let (width, depth, mut init) = (array.word.width(), array.depth(), Vec::new());
        if self.note_storage(array.wire) {
            let laid_out = self.initial(all[array.wire].inputs.get(1).copied(), width * depth, span)?;
            for address in 0..depth {
                let start: usize = (array.strides())
                    .map(|(range, stride)| {
                        let index = address * width / stride % range.width();
                        stride * if range.left > range.right { index } else { range.width() - 1 - index }
                    })
                    .sum();
                init.extend(array.by_index(laid_out[start..start + width].to_vec()));
            }
        } else {
            let high: Vec<usize> =
                array.word.leaves("").iter().flat_map(crate::vhdl::shape::Leaf::left_bound).collect();
            let places = array.by_index((0..width).collect());
            self.note_left_bound(&name, high.into_iter().map(|place| places[place]).collect());
        }
        let mut writes = Vec::new();
        for register in array.registers.iter().map(|&index| &all[index]) {
            let clock = self.clock(register.inputs[0], span)?;
            writes.extend(self.writes(array, register).into_iter().map(|port| MemoryWrite { clock, port }));
        }
        self.note_types(&name, array.word, false);
        let memory =
            self.module.memory(Memory { name, shape: array.shape(), width, depth, init, writes, span });

        for cell in array.reads.iter().map(|&index| &all[index]) {
            let (stored, address): (Vec<Net>, _) =
                ((0..width).map(|_| self.module.net("", cell.span)).collect(), self.address(array, cell));
            let word = self.read_through(array, cell, &address, &stored);
            for (&net, &bit) in
                self.values[&cell.outputs[0]].iter().zip(&word[cell.parameters[0] as usize % width..])
            {
                self.module.assign(net, bit, cell.span);
            }
            self.module.read_port(ReadPort { memory, address, data: array.by_index(stored) }, cell.span);
        }
        Ok(())
    }

    /// The cells between the stored array and `word`, each after those that it reads.
    fn updates(&self, word: Word) -> Vec<&'a Cell<'a>> {
        let all = &self.unit.cells;
        self.unit
            .cone([self.unit.driver(word)], |index| passed(&all[index]).to_vec())
            .into_iter()
            .map(|index| &all[index])
            .collect()
    }

    /// What an insertion writes to a word, and for each bit whether it does so while `is_passed` is high.
    fn inserted(&mut self, array: &Array<'_>, cell: &Cell<'_>, is_passed: Net) -> [Vec<Net>; 2] {
        let (data, width) = (&self.values[&cell.inputs[1]], array.word.width());
        let own = cell.inputs.get(3).map_or(Net::ONE, |enable| self.values[enable][0]);
        let enable = self.module.build(cell.span, |logic| logic.both(is_passed, own));
        let below = vec![Net::ZERO; cell.parameters[0] as usize % width];
        [data, &vec![enable; data.len()]]
            .map(|part| Logic::extend(&[&below[..], part].concat(), width, false))
    }

    /// The word that `read` gets, of which the memory has `stored`. A variable has what its process has just written.
    fn read_through(
        &mut self,
        array: &Array<'_>,
        read: &Cell<'_>,
        address: &[Net],
        stored: &[Net],
    ) -> Vec<Net> {
        let mut words: HashMap<Word, Vec<Net>> = HashMap::default();
        for cell in self.updates(read.inputs[0]) {
            let word = match passed(cell) {
                [] => stored.to_vec(),
                [old] if is_insertion(cell) => {
                    let written = self.address(array, cell);
                    let is_hit = self.module.build(cell.span, |logic| logic.equals(address, &written));
                    let [data, enable] = self.inserted(array, cell, is_hit);
                    self.module.build(cell.span, |logic| {
                        (0..stored.len())
                            .map(|at| logic.choose(enable[at], words[old][at], data[at]))
                            .collect()
                    })
                }
                [default, choices @ ..] => self.module.build(cell.span, |logic| {
                    let arms = self.values[&cell.inputs[0]].iter().zip(choices);
                    arms.fold(words[default].clone(), |other, (&select, choice)| {
                        logic.choose_word(select, &other, &words[choice])
                    })
                }),
            };
            words.insert(cell.outputs[0], word);
        }
        words.remove(&read.inputs[0]).expect("it is the last")
    }

    /// A port for each insertion, enabled while the multiplexers pass it on to the `register`.
    fn writes(&mut self, array: &Array<'_>, register: &Cell<'_>) -> Vec<WritePort> {
        let mut reaches = HashMap::from_iter([(register.inputs[1], Net::ONE)]);
        let mut ports = Vec::new();
        for cell in self.updates(register.inputs[1]).into_iter().rev().filter(|cell| !passed(cell).is_empty())
        {
            let is_passed = reaches[&cell.outputs[0]];
            let mut choices = vec![Net::ONE];
            if is_insertion(cell) {
                let [data, enable] = self.inserted(array, cell, is_passed).map(|word| array.by_index(word));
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
