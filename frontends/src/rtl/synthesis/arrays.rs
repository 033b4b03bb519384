//! Unpacked arrays that are memories.
//!
//! Each is taken for one until a use shows that it is not: see `docs/rtl.md`, which has the rules.

use std::ops::Range;
use std::rc::Rc;

use flipsieve_diagnostics::{Result, grouped, quoted};
use flipsieve_netlist::{IndexRange, Logic, MemoryWrite, Net, ReadPort, WritePort};

use super::declare::{Class, Variable};
use super::gates::known;
use super::selects::Selected;
use super::{Step, Synthesis, Word};
use crate::rtl::constant::{X, Z, from_integer, is_known};
use crate::rtl::tree::Tree;
use crate::rtl::types::Type;

const MOST_BITS: usize = 1 << 28;
/// A larger array stays a memory even where synthesis would make flip-flops of it, if that can be modelled.
const MOST_FLIP_FLOPS: usize = 1 << 16;

pub struct Array {
    pub variable: usize,
    pub dimensions: Vec<IndexRange>,
    pub word: Rc<Type>,
    /// The initial value of each bit, laid out as the variable's type has it. It is empty if none has one.
    pub contents: Vec<Option<bool>>,
    pub writes: Vec<MemoryWrite>,
    /// Whether a process assigns it, if only in a branch that is ruled out.
    pub is_written: bool,
    /// Whether one does so at an address that is not constant.
    pub is_addressed: bool,
}

/// A write of the process that is running.
pub struct Write {
    pub array: usize,
    pub port: WritePort,
    is_blocking: bool,
}

impl Array {
    pub fn depth(&self) -> usize {
        self.dimensions.iter().map(|range| range.width()).product()
    }

    fn is_small(&self) -> bool {
        self.depth() * self.word.width <= MOST_FLIP_FLOPS
    }
}

/// The offset in an array's layout of the word at `address`, which counts each index upwards from its lowest.
pub fn word_offset(dimensions: &[IndexRange], width: usize, mut address: usize) -> usize {
    let (mut offset, mut stride) = (0, width);
    for range in dimensions.iter().rev() {
        let index = address % range.width();
        offset += stride * if range.left >= range.right { index } else { range.width() - 1 - index };
        (address, stride) = (address / range.width(), stride * range.width());
    }
    offset
}

impl<'a> Synthesis<'a> {
    /// Makes a memory of the next `variable`, if it can be one.
    pub(super) fn add_array(&mut self, variable: &Variable<'a>) -> Result<Option<usize>> {
        let (dimensions, word) = variable.of.words();
        let is_ruled_out = variable.node.has_attribute("mem2reg")
            || self.lessons.registers.contains(&variable.node.address());
        if dimensions.is_empty() || !word.is_bits() || variable.class != Class::Static || is_ruled_out {
            return Ok(None);
        }
        if variable.of.width > MOST_BITS {
            let depth = dimensions.iter().fold(1_usize, |depth, range| depth.saturating_mul(range.width()));
            let message =
                format!("the memory {} has {depth} words of {} bits", quoted(&variable.name), word.width);
            return Err(self.error(
                variable.span,
                message,
                &format!("give it from 1 to {} bits", grouped(MOST_BITS)),
            ));
        }
        let (variable, word, contents, writes) = (self.variables.len(), word.clone(), Vec::new(), Vec::new());
        self.arrays.push(Array {
            variable,
            dimensions,
            word,
            contents,
            writes,
            is_written: false,
            is_addressed: false,
        });
        Ok(Some(self.arrays.len() - 1))
    }

    pub(super) fn make_registers(&mut self, array: usize) {
        self.lessons.registers.insert(self.variables[self.arrays[array].variable].node.address());
    }

    pub(super) fn make_registers_if_small(&mut self, array: usize) {
        if self.arrays[array].is_small() {
            self.make_registers(array);
        }
    }

    /// The memory and the address, if `node` is one of its words.
    pub(super) fn memory_word(&mut self, mut node: Tree<'a>) -> Step<Option<(usize, Word)>> {
        let mut selectors = Vec::new();
        while node.kind() == "ElementSelect" {
            selectors.push(&node["selector"]);
            node = &node["value"];
        }
        let array = self.resolve(node).and_then(|found| self.variables[found.ok()?].array);
        let is_word = |&array: &usize| {
            self.arrays[array].dimensions.len() == selectors.len() && !self.process.is_initial()
        };
        let Some(array) = array.filter(is_word) else { return Ok(None) };

        let (mut address, mut is_beyond) = (Vec::new(), Net::ZERO);
        let width = self.arrays[array].depth().next_power_of_two().ilog2().max(1) as usize;
        for (range, selector) in self.arrays[array].dimensions.clone().into_iter().zip(selectors.iter().rev())
        {
            let (index, is_signed) = (self.operand(selector)?, self.type_of(selector).is_signed);
            let mut index = self.distance(&index, is_signed, range.lowest(), range.width());
            let logic = &mut self.gates.logic;
            // A memory checks its own last address, so one dimension needs no comparison.
            let (needed, is_checked) =
                (range.width().next_power_of_two().ilog2() as usize, selectors.len() > 1);
            let mut outside = index.split_off(needed);
            if is_checked && !range.width().is_power_of_two() {
                outside.push(logic.is_less(&from_integer(range.width() as i128 - 1, needed), &index, false));
            }
            outside.push(is_beyond);
            is_beyond = logic.reduce_or(&outside);
            let rows = logic.multiply(
                &Logic::extend(&address, width, false),
                &from_integer(range.width() as i128, width),
            );
            address = logic.add_words(&rows, &index);
        }
        address.extend((is_beyond != Net::ZERO).then_some(is_beyond));
        Ok(Some((array, address)))
    }

    pub(super) fn read_word(&mut self, array: usize, address: Word) -> Word {
        if self.flow.is_ruled_out {
            return vec![X; self.arrays[array].word.width];
        }
        let port = *self.process.reads.entry((array, address.clone())).or_insert_with(|| {
            let data = (0..self.arrays[array].word.width).map(|_| self.gates.open_net()).collect();
            self.reads.push(ReadPort { memory: array, address: address.clone(), data });
            self.reads.len() - 1
        });
        let mut word = self.reads[port].data.clone();
        for at in 0..self.process.writes.len() {
            if self.process.writes[at].array == array && self.process.writes[at].is_blocking {
                self.make_registers_if_small(array);
                let (write, logic) = (&self.process.writes[at].port, &mut self.gates.logic);
                let conditions = [
                    logic.equals(&address, &write.address),
                    logic.is_below(&address, self.arrays[array].depth()),
                ];
                let is_hit = logic.reduce_and(&conditions);
                for (bit, (&data, &enable)) in word.iter_mut().zip(write.data.iter().zip(&write.enable)) {
                    let is_written = self.gates.and(is_hit, enable);
                    *bit = self.gates.mux(is_written, *bit, data);
                }
            }
        }
        word
    }

    /// `is_joined` says that the word is a part of a concatenation.
    pub(super) fn write_word(
        &mut self,
        array: usize,
        address: Word,
        choices: &[Selected],
        value: &[Net],
        is_nonblocking: bool,
        is_joined: bool,
    ) {
        if !self.process.is_clocked() {
            return self.make_registers(array);
        }
        // A `<=` wins over an `=` that follows it, which ports in their order cannot show.
        let is_overtaken = !is_nonblocking
            && self.process.writes.iter().any(|write| write.array == array && !write.is_blocking);
        if is_overtaken {
            self.make_registers(array);
        } else if is_joined {
            self.make_registers_if_small(array);
        }
        self.arrays[array].is_written = true;
        self.arrays[array].is_addressed |= !is_known(&address);
        if self.flow.is_ruled_out {
            return;
        }
        // Bytes that are written one by one share a port.
        let (is_blocking, width) = (!is_nonblocking, self.arrays[array].word.width);
        let last = self.process.writes.iter().rposition(|write| write.array == array);
        let at = last.filter(|&last| {
            self.process.writes[last].port.address == address
                && self.process.writes[last].is_blocking == is_blocking
        });
        let at = at.unwrap_or_else(|| {
            let port = WritePort { address, data: vec![Net::ZERO; width], enable: vec![Net::ZERO; width] };
            self.process.writes.push(Write { array, port, is_blocking });
            self.process.writes.len() - 1
        });
        let WritePort { data, enable, .. } = &mut self.process.writes[at].port;
        for choice in choices {
            let when = self.gates.and(self.flow.guard, choice.when);
            for (bit, place) in choice.bits(value.len()) {
                data[bit] = known(if enable[bit] == Net::ZERO {
                    value[place]
                } else {
                    self.gates.mux(when, data[bit], value[place])
                });
                enable[bit] = self.gates.or(enable[bit], when);
            }
        }
    }

    /// Reads a memory in some other way than by a word's address, which only an `initial` block can.
    pub(super) fn read_contents(&mut self, array: usize, bits: Range<usize>) -> Word {
        if !self.process.is_initial() {
            self.make_registers(array);
        }
        bits.map(|bit| self.arrays[array].contents.get(bit).copied().flatten().map_or(X, Net::constant))
            .collect()
    }

    /// Writes `value` into the initial contents of an array.
    pub(super) fn write_contents(&mut self, array: usize, choices: &[Selected], value: &[Net]) {
        let is_fixed = self.flow.guard == Net::ONE && choices.iter().all(|choice| choice.when == Net::ONE);
        if !self.process.is_initial() || !is_fixed || value.iter().any(|&bit| bit > Z) {
            return self.make_registers(array);
        }
        let Array { contents, variable, .. } = &mut self.arrays[array];
        contents.resize(self.variables[*variable].of.width, None);
        for (bit, place) in choices.iter().flat_map(|choice| choice.bits(value.len())) {
            contents[bit] = (value[place] <= Net::ONE).then_some(value[place] == Net::ONE);
        }
    }
}
