//! GHDL's combinational cells as gates. Words have their least significant bit first.

use super::dump::{Cell, Unit, Word};
use flipsieve_netlist::Division;
use flipsieve_netlist::{Logic, Net};

/// One bit of a constant.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Level {
    Known(bool),
    Unknown,
    Floating,
}

/// The bits of `cell`, if it is a constant.
pub fn constant(cell: &Cell<'_>) -> Option<Vec<Level>> {
    let kind = cell.kind.strip_prefix("$const_")?;
    let bit = |word: usize, place: usize| {
        cell.parameters.get(word).is_some_and(|bits| bits >> (place % 32) & 1 == 1)
    };
    let level = |place: usize| {
        let (value, is_special) = match kind {
            "UB32" | "bit" => (bit(place / 32, place), false),
            "SB32" => (bit(0, place.min(31)), false),
            // It stands for the comparison of one bit with an `'X'`.
            "UL32" if cell.outputs[0].width == 1 && cell.parameters == [0, 1] => (false, false),
            "UL32" | "log" => (bit(place / 32 * 2, place), bit(place / 32 * 2 + 1, place)),
            "X" => (true, true),
            "0" | "1" => (kind == "1", false),
            "Z" => (false, true),
            _ => return None,
        };
        Some(match (value, is_special) {
            (_, false) => Level::Known(value),
            (true, true) => Level::Unknown,
            (false, true) => Level::Floating,
        })
    };
    (0..cell.outputs.first()?.width).map(level).collect()
}

/// The output of `cell` for these `inputs`, if its kind is one that is known.
pub fn build(logic: &mut Logic, cell: &Cell<'_>, inputs: &[&[Net]]) -> Option<Vec<Net>> {
    let width = cell.outputs.first()?.width;
    let kind = cell.kind.strip_prefix('$')?;
    let word = match (kind, inputs) {
        ("concat2" | "concat3" | "concat4" | "concatn", _) => {
            inputs.iter().rev().flat_map(|part| *part).copied().collect()
        }
        ("extract", [word]) => word.get(*cell.parameters.first()? as usize..)?.get(..width)?.to_vec(),
        ("port" | "nop", [word]) => word.to_vec(),
        ("utrunc" | "strunc" | "uextend" | "sextend", [word]) => {
            Logic::extend(word, width, kind == "sextend")
        }
        ("not", [word]) => logic.not_word(word),
        ("neg", [word]) => logic.negate(word),
        ("abs", [word]) => logic.absolute(word),
        ("red_and", [word]) => vec![logic.reduce_and(word)],
        ("red_or", [word]) => vec![logic.reduce_or(word)],
        ("red_xor", [word]) => vec![logic.reduce_xor(word)],
        ("mux2", [[select], low, high]) => logic.choose_word(*select, low, high),
        ("mux4", [select, choices @ ..]) => {
            pick(logic, select, choices.iter().map(|word| word.to_vec()).collect())
        }
        ("pmux", [select, default, choices @ ..]) if select.len() == choices.len() => {
            let arms = select.iter().zip(choices);
            arms.fold(default.to_vec(), |other, (&select, choice)| logic.choose_word(select, &other, choice))
        }
        ("lsl", [word, amount]) => logic.shift_left(word, amount, Net::ZERO),
        ("lsr", [word, amount]) => logic.shift_right(word, amount, Net::ZERO),
        ("asr", [word, amount]) => logic.shift_right(word, amount, *word.last()?),
        ("rol" | "ror", [word, amount]) if width > 0 => {
            let (mut word, mut distance) = (word.to_vec(), 1 % width);
            for &select in *amount {
                let mut turned = word.clone();
                turned.rotate_left(if kind == "ror" { distance } else { width - distance });
                (word, distance) = (logic.choose_word(select, &word, &turned), distance * 2 % width);
            }
            word
        }
        (_, [a, b]) => dyadic(logic, kind, a, b, width)?,
        _ => return None,
    };
    (word.len() == width).then_some(word)
}

fn dyadic(logic: &mut Logic, kind: &str, a: &[Net], b: &[Net], width: usize) -> Option<Vec<Net>> {
    let is_signed = kind.starts_with('s') && kind != "sub";
    let [a, b] = &[a, b].map(|word| Logic::extend(word, width.max(a.len()).max(b.len()), is_signed));
    let mut word = match kind {
        "and" | "nand" => logic.and_word(a, b),
        "or" | "nor" => logic.or_word(a, b),
        "xor" | "xnor" => logic.xor_word(a, b),
        "add" => logic.add_words(a, b),
        "sub" => logic.subtract(a, b),
        "umul" | "smul" => logic.multiply(a, b),
        "udiv" => logic.divide(a, b, Division::Unsigned).0,
        "umod" => logic.divide(a, b, Division::Unsigned).1,
        "sdiv" => logic.divide(a, b, Division::Truncating).0,
        "srem" => logic.divide(a, b, Division::Truncating).1,
        "smod" => logic.divide(a, b, Division::Flooring).1,
        "eq" | "ne" => vec![logic.equals(a, b)],
        "ult" | "slt" | "uge" | "sge" => vec![logic.is_less(a, b, is_signed)],
        "ugt" | "sgt" | "ule" | "sle" => vec![logic.is_less(b, a, is_signed)],
        "umin" | "smin" | "umax" | "smax" => {
            let is_less = logic.is_less(a, b, is_signed);
            if kind.ends_with("min") {
                logic.choose_word(is_less, b, a)
            } else {
                logic.choose_word(is_less, a, b)
            }
        }
        _ => return None,
    };
    word.truncate(width);
    let inverts = matches!(kind, "nand" | "nor" | "xnor" | "ne" | "uge" | "sge" | "ule" | "sle");
    Some(if inverts { logic.not_word(&word) } else { word })
}

/// The choice that `select` numbers, or zeros if there is none.
fn pick(logic: &mut Logic, select: &[Net], mut choices: Vec<Vec<Net>>) -> Vec<Net> {
    for &select in select {
        let choose =
            |pair: &[Vec<Net>]| logic.choose_word(select, &pair[0], pair.get(1).map_or(&[], |high| high));
        choices = choices.chunks(2).map(choose).collect();
    }
    choices.swap_remove(0)
}

/// One index of an array that is not constant: it moves by `step` bits, and has `count` valid values.
#[derive(Debug, Clone, Copy)]
pub struct Index {
    pub value: Word,
    pub step: usize,
    pub count: usize,
}

/// The indices whose steps add up to the offset at which `access` reads or writes.
pub fn indices(unit: &Unit<'_>, access: &Cell<'_>) -> Option<Vec<Index>> {
    let pin = if access.kind.starts_with("$dyn_insert") { 2 } else { 1 };
    let (mut indices, mut pending) = (Vec::new(), Vec::from_iter(access.inputs.get(pin).copied()));
    while let Some(word) = pending.pop() {
        let cell = unit.source(word);
        match (cell.kind, &cell.inputs[..], &cell.parameters[..]) {
            ("$addidx", parts, _) => pending.extend(parts),
            ("$memidx", &[value], &[step, last]) if last > 0 || value.width == 0 => {
                let count = (last as usize + 1).min(1 << value.width.min(31));
                indices.push(Index { value, step: step as usize, count });
            }
            _ => return None,
        }
    }
    Some(indices)
}

/// The `width` bits of `array` from `offset` plus what `indices` add, or zeros if one is out of range.
pub fn extract(
    logic: &mut Logic,
    array: &[Net],
    offset: usize,
    indices: &[(Index, &[Net])],
    width: usize,
) -> Vec<Net> {
    let Some(((index, value), rest)) = indices.split_first() else {
        return Logic::extend(array.get(offset..).unwrap_or(&[]), width, false);
    };
    let choices =
        (0..index.count).map(|at| extract(logic, array, offset + at * index.step, rest, width)).collect();
    pick(logic, value, choices)
}

/// Puts `data` where [`extract`] would read, while `enable` is high.
pub fn insert(
    logic: &mut Logic,
    array: &mut [Net],
    offset: usize,
    indices: &[(Index, &[Net])],
    data: &[Net],
    enable: Net,
) {
    let Some(((index, value), rest)) = indices.split_first() else {
        array
            .iter_mut()
            .skip(offset)
            .zip(data)
            .for_each(|(old, &new)| *old = logic.choose(enable, *old, new));
        return;
    };
    for at in 0..index.count {
        let is_addressed = logic.equals(value, &number(at));
        let enable = logic.both(enable, is_addressed);
        insert(logic, array, offset + at * index.step, rest, data, enable);
    }
}

/// `value` as a constant word with no leading zeros.
pub fn number(value: usize) -> Vec<Net> {
    (0..usize::BITS - value.leading_zeros()).map(|place| Net::constant(value >> place & 1 == 1)).collect()
}
