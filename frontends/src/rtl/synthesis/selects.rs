//! Parts of variables, as values and as places to assign. Outside a range a read gives 0 and a write does nothing, in
//! each dimension by itself.

use std::ops::Range;

use flipsieve_netlist::{IndexRange, Logic, Net};

use super::declare::Symbol;
use super::{Step, Synthesis, Word, unmodelled};
use crate::rtl::constant::{X, from_integer, to_integer};
use crate::rtl::tree::Tree;
use crate::rtl::types::Kind;

/// Which bits of a value a select takes.
enum Select {
    /// Those from this offset on, which may lie outside.
    Fixed(i64),
    Moving(Window),
}

/// `count` neighbouring elements of `stride` bits each.
struct Window {
    range: IndexRange,
    stride: usize,
    count: usize,
    /// The lowest one's distance from the lowest index, plus `padding`, as an unsigned word.
    position: Word,
    padding: usize,
}

/// What an assignment can write to.
#[derive(Clone)]
pub enum Base {
    Variable(usize),
    /// A word of a memory, at this address.
    Word(usize, Word),
}

/// While `when` holds, bit 0 of a value goes to `offset` in the base, and only `valid` bits are written.
pub struct Selected {
    pub when: Net,
    pub offset: i64,
    pub valid: Range<i64>,
}

impl Selected {
    /// Each bit of the base that it writes, with its place in a value of `width` bits.
    pub fn bits(&self, width: usize) -> impl Iterator<Item = (usize, usize)> + use<> {
        let (offset, valid) = (self.offset, self.valid.clone());
        (offset.max(valid.start)..(offset + width as i64).min(valid.end))
            .map(move |bit| (bit as usize, (bit - offset) as usize))
    }
}

pub struct Place {
    pub base: Base,
    pub choices: Vec<Selected>,
    pub width: usize,
}

impl Window {
    /// The offset of the lowest bit, if the window is at `position`.
    fn offset(&self, position: i64) -> i64 {
        let from_lowest = position - self.padding as i64;
        let is_descending = self.range.left >= self.range.right;
        self.stride as i64
            * if is_descending {
                from_lowest
            } else {
                self.range.width() as i64 - self.count as i64 - from_lowest
            }
    }
}

impl<'a> Synthesis<'a> {
    /// Whether `node` is a name, or selects from something.
    pub(super) fn is_part(&self, node: Tree<'a>) -> bool {
        matches!(
            node.kind(),
            "NamedValue" | "HierarchicalValue" | "ElementSelect" | "RangeSelect" | "MemberAccess"
        )
    }

    /// The variable that `node` names, or else the expression that it stands for in a modport.
    pub(super) fn resolve(&self, node: Tree<'a>) -> Option<Result<usize, Tree<'a>>> {
        let mut symbol = *self.symbols.get(&node["symbol"].link().0)?;
        loop {
            symbol = match symbol {
                Symbol::Variable(index) => return Some(Ok(index)),
                Symbol::Other(port, _) if port["explicitConnection"].present().is_some() => {
                    return Some(Err(&port["explicitConnection"]));
                }
                Symbol::Other(port, _) => *self.symbols.get(&port["internalSymbol"].link().0)?,
            };
        }
    }

    /// These `bits` of the value of `node`. Other bits of a variable do not count as read.
    pub(super) fn slice(&mut self, node: Tree<'a>, bits: Range<usize>) -> Step<Word> {
        if let Some(constant) = self.constant(node) {
            return Ok(self.constant_bits(&constant, bits));
        }
        if !self.is_part(node) {
            return Ok(self.value(node)?[bits].to_vec());
        }
        if let Some((array, address)) = self.memory_word(node)? {
            return Ok(self.read_word(array, address)[bits].to_vec());
        }
        let Some(outer) = node["value"].present() else {
            return match self.resolve(node) {
                Some(Ok(variable)) => Ok(self.read(variable, bits)),
                Some(Err(expression)) => self.slice(expression, bits),
                None => Ok(self
                    .refused(&format!("`{}`, which is in no instance", node["symbol"].link().1), bits.len())),
            };
        };
        let whole = self.type_of(outer);
        if matches!(whole.kind, Kind::Other | Kind::Text) {
            return Ok(self.refused("a part of a value that only a simulator has", bits.len()));
        }
        match self.select(node)? {
            Select::Fixed(offset) => {
                let [start, end] = [bits.start, bits.end]
                    .map(|bit| (offset + bit as i64).clamp(0, whole.width as i64) as usize);
                let mut word =
                    vec![X; (start as i64 - offset - bits.start as i64).clamp(0, bits.len() as i64) as usize];
                word.extend(self.slice(outer, start..end)?);
                word.resize(bits.len(), X);
                Ok(word)
            }
            // Of an element only the wanted bits are multiplexed.
            Select::Moving(window) if window.count == 1 => {
                let mut parts = Vec::with_capacity(window.range.width() * bits.len());
                let all = self.slice(outer, 0..whole.width)?;
                for position in 0..window.range.width() {
                    parts.extend(&all[window.offset(position as i64) as usize..][bits.clone()]);
                }
                self.shift_down(parts, &window.position, bits.len(), bits.len())
            }
            Select::Moving(Window { range, stride, count, position, padding }) => {
                let in_order = |word: Word| {
                    if range.left >= range.right {
                        word
                    } else {
                        word.chunks(stride).rev().flatten().copied().collect()
                    }
                };
                let all = [vec![Net::ZERO; padding * stride], in_order(self.slice(outer, 0..whole.width)?)]
                    .concat();
                Ok(in_order(self.shift_down(all, &position, stride, count * stride)?)[bits].to_vec())
            }
        }
    }

    /// The lowest `width` bits of `word`, once it has moved down by `stride` times the unsigned `amount`.
    fn shift_down(&mut self, mut word: Word, amount: &[Net], stride: usize, width: usize) -> Step<Word> {
        self.make_room(word.len())?;
        let stages =
            (word.len().div_ceil(stride.max(1)).next_power_of_two().ilog2() as usize).min(amount.len());
        for stage in (0..stages).rev() {
            let (step, bit) = (stride << stage, |at: usize| word.get(at).copied().unwrap_or(Net::ZERO));
            let kept = (width + step - stride).min(word.len());
            word = (0..kept).map(|at| self.gates.mux(amount[stage], bit(at), bit(at + step))).collect();
        }
        word.resize(width, Net::ZERO);
        let is_beyond = self.gates.logic.reduce_or(&amount[stages..]);
        Ok(self.gates.mux_words(is_beyond, &word, &vec![Net::ZERO; width]))
    }

    fn select(&mut self, node: Tree<'a>) -> Step<Select> {
        let whole = self.type_of(&node["value"]);
        if let ("MemberAccess", Kind::Record { fields, .. }) = (node.kind(), &whole.kind) {
            let field = fields.iter().find(|field| field.name == node["member"].link().1);
            return field.map_or_else(
                || unmodelled("a member that its type lacks"),
                |field| Ok(Select::Fixed(field.offset as i64)),
            );
        }
        let (range, stride) = whole.elements();
        let count = self.type_of(node).width / stride.max(1);
        // The index that is given, and whether it is the highest of those selected.
        let (index, is_highest) = match node["selectionKind"].text() {
            "" => (&node["selector"], false),
            "Simple" => (&node["left"], range.left >= range.right),
            kind => (&node["left"], kind == "IndexedDown"),
        };
        let (value, is_signed) = (self.operand(index)?, self.type_of(index).is_signed);
        let below = if is_highest { count as i64 - 1 } else { 0 };
        let mut window = Window { range, stride, count, position: Vec::new(), padding: 0 };
        if let Some(index) = to_integer(&value, is_signed) {
            const FAR: i128 = 1 << 33;
            return Ok(Select::Fixed(window.offset(index.clamp(-FAR, FAR) as i64 - below - range.lowest())));
        }
        let can_start_outside = is_signed && value.last() != Some(&Net::ZERO) || below + range.lowest() > 0;
        window.padding = if can_start_outside { count - 1 } else { 0 };
        window.position = self.distance(
            &value,
            is_signed,
            below + range.lowest() - window.padding as i64,
            range.width() + count,
        );
        Ok(Select::Moving(window))
    }

    /// `index - from` as an unsigned word, which is `limit` or more if that is negative.
    pub(super) fn distance(&mut self, index: &[Net], is_signed: bool, from: i64, limit: usize) -> Word {
        let width = index.len().max((from.unsigned_abs() + limit as u64).ilog2() as usize + 1) + 2;
        let index = Logic::extend(index, width, is_signed);
        if from == 0 {
            index
        } else {
            self.gates.logic.add_words(&index, &from_integer((-from).into(), width))
        }
    }

    /// What `node` stands for on the left of an assignment, unless only a simulator has it.
    pub(super) fn place(&mut self, node: Tree<'a>) -> Step<Option<Place>> {
        let width = self.type_of(node).width;
        let whole = |base| {
            Some(Place {
                base,
                choices: vec![Selected { when: Net::ONE, offset: 0, valid: 0..width as i64 }],
                width,
            })
        };
        if !self.is_part(node) {
            return unmodelled(format!("an assignment to an expression of the kind {}", node.kind()));
        }
        if let Some((array, address)) = self.memory_word(node)? {
            return Ok(whole(Base::Word(array, address)));
        }
        let Some(outer) = node["value"].present() else {
            return match self.resolve(node) {
                Some(Ok(variable)) => Ok(whole(Base::Variable(variable))),
                Some(Err(expression)) => self.place(expression),
                None => Ok(None),
            };
        };
        match self.type_of(outer).kind {
            Kind::Other => return Ok(None),
            Kind::Text => return unmodelled("an assignment to a part of a string"),
            _ => {}
        }
        let Some(outer) = self.place(outer)? else { return Ok(None) };
        let offsets = match self.select(node)? {
            Select::Fixed(offset) => vec![(Net::ONE, offset)],
            Select::Moving(window) => {
                let positions = window.range.width() + window.padding;
                self.make_room(positions.saturating_mul(outer.choices.len()))?;
                self.decode(&window.position, positions)
                    .into_iter()
                    .zip(0..)
                    .map(|(when, at)| (when, window.offset(at)))
                    .collect()
            }
        };
        let mut choices = Vec::new();
        for choice in &outer.choices {
            let valid = choice.valid.start.max(choice.offset)
                ..choice.valid.end.min(choice.offset + outer.width as i64);
            for &(when, offset) in offsets.iter().filter(|&&(when, _)| when != Net::ZERO) {
                choices.push(Selected {
                    when: self.gates.and(choice.when, when),
                    offset: choice.offset + offset,
                    valid: valid.clone(),
                });
            }
        }
        Ok(Some(Place { base: outer.base, choices, width }))
    }

    /// For each number below `count`, whether `word` is that.
    fn decode(&mut self, word: &[Net], count: usize) -> Word {
        let (low, high) = word.split_at(count.next_power_of_two().ilog2() as usize);
        let is_beyond = self.gates.logic.reduce_or(high);
        let mut lines = vec![self.gates.not(is_beyond)];
        for (place, &bit) in low.iter().enumerate().rev() {
            lines = lines
                .iter()
                .flat_map(|&line| [self.gates.but(line, bit), self.gates.and(line, bit)])
                .collect();
            lines.truncate(count.div_ceil(1 << place));
        }
        lines
    }
}
