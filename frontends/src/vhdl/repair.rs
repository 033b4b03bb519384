//! Operations that GHDL 2.0 synthesises otherwise than it simulates, put right or refused.
//!
//! The netlist does not say which of a library's functions a cell came from. The syntax tree that
//! `ghdl --file-to-xml` prints does, and both give line and column.

use foldhash::{HashMap, HashSet};

use super::dump::{Unit, Word};
use flipsieve_netlist::{Result, Source, Span};

const INTEGER_BITS: usize = 32;

/// What a place in the source calls for.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Operation {
    /// A signed number keeps its sign when it is narrowed.
    SignedResize,
    /// The integer, on this pin, is not cut to the width of the vector that it is compared with.
    Comparison { integer_pin: usize, is_signed: bool },
    /// The integer, on this pin, is cut to the width of the vector that it is multiplied by.
    Product { integer_pin: usize, is_signed: bool },
    /// The position of a slice is not worked out in as few bits as its variable has.
    Slice,
}

pub struct Repairs(HashMap<(u32, u32), Operation>);

impl Repairs {
    /// Reads the syntax tree. `locate` finds `file:line:column` in the user's files.
    pub fn find(tree: &str, sources: &[Source], locate: &dyn Fn(&str) -> Option<Span>) -> Result<Self> {
        let place = |tag: &str| {
            let [file, line, column] = ["file", "line", "col"].map(|name| attribute(tag, name));
            locate(&format!("{}:{}:{}", file?, line?, column?))
        };
        let (mut open, mut calls, mut functions) = (Vec::new(), Vec::new(), HashMap::default());
        let mut operations = HashMap::default();
        for tag in tree.split('<').map(str::trim_end) {
            if tag.starts_with('/') {
                open.pop();
            } else if tag.starts_with("implementation ref") {
                calls.extend(open.last().copied().and_then(place).zip(attribute(tag, "ref")));
            } else if !tag.ends_with("/>") {
                open.push(tag);
            }
            functions.extend(
                attribute(tag, "implicit_definition").and_then(|name| Some((attribute(tag, "id")?, name))),
            );
            if let Some(span) = tag.contains("matching_flag=\"true\"").then(|| place(tag)).flatten() {
                let error = span.error(sources, "GHDL 2.0 takes `case?` for a plain `case`");
                return Err(error.help("write it with `if` and `std_match`"));
            }
            if tag.contains("\"slice_name\"") {
                operations.extend(place(tag).map(|span| ((span.file, span.start), Operation::Slice)));
            }
        }
        for (span, id) in calls {
            let Some(name) = functions.get(id).and_then(|name| name.strip_prefix("IIR_PREDEFINED_IEEE_"))
            else {
                continue;
            };
            if name.contains("_SUB_INT_SGN") || name == "STD_LOGIC_SIGNED_SUB_INT_SLV" {
                let error = span.error(
                    sources,
                    "GHDL 2.0 swaps the operands when it synthesises an integer minus a signed vector",
                );
                return Err(error.help("write `n - x` as `(-x) + n`"));
            }
            operations.extend(operation(name).map(|operation| ((span.file, span.start), operation)));
        }
        Ok(Self(operations))
    }

    /// The first signed `resize` that left no cell of its own, in a design that widens an unsigned.
    /// GHDL cancels a narrowing against such a widening, and the sign bit is then wrong.
    pub fn doubtful_resize(&self, units: &[Unit<'_>]) -> Option<Span> {
        let cells = || units.iter().flat_map(|unit| &unit.cells);
        let is_resize = |kind: &str| matches!(kind, "$signed_resize" | "$sextend" | "$smod" | "$sdiv");
        let kept: HashSet<(u32, u32)> = cells()
            .filter(|cell| is_resize(cell.kind))
            .map(|cell| (cell.span.file, cell.span.start))
            .collect();
        let gone = self
            .0
            .iter()
            .filter(|&(place, operation)| *operation == Operation::SignedResize && !kept.contains(place));
        let &(file, start) = gone.map(|(place, _)| place).min()?;
        cells().any(|cell| cell.kind == "$uextend").then_some(Span { file, start, end: start })
    }

    pub fn apply(&self, unit: &mut Unit<'_>) {
        for index in 0..unit.cells.len() {
            let cell = &mut unit.cells[index];
            let is_comparison = matches!(cell.kind, "$eq" | "$ne")
                || matches!(cell.kind.get(2..), Some("lt" | "le" | "gt" | "ge"));
            match self.0.get(&(cell.span.file, cell.span.start)) {
                Some(Operation::SignedResize) if cell.kind == "$strunc" => cell.kind = "$signed_resize",
                Some(&Operation::Comparison { integer_pin, is_signed })
                    if is_comparison && !cell.is_instance() =>
                {
                    match cell.kind {
                        "$eq" if is_signed => cell.kind = "$seq",
                        "$ne" if is_signed => cell.kind = "$sne",
                        _ => {}
                    }
                    unit.cells[index].inputs[integer_pin] = whole_integer(unit, index, integer_pin);
                }
                Some(&Operation::Product { integer_pin, is_signed })
                    if matches!(cell.kind, "$smul" | "$umul") =>
                {
                    cell.kind = if is_signed { "$smul_by_half" } else { "$umul_by_half" };
                    cell.inputs.swap(integer_pin, 1);
                }
                Some(Operation::Slice) if cell.kind == "$memidx" => _ = widen_position(unit, index),
                _ => {}
            }
        }
    }
}

fn operation(function: &str) -> Option<Operation> {
    let words: Vec<&str> =
        function.strip_prefix("NUMERIC_STD_")?.trim_start_matches("MATCH_").split('_').collect();
    match words[..] {
        ["RESIZE", "SGN", _] | ["MOD", "SGN", "INT"] | ["DIV", "INT", "SGN"] => Some(Operation::SignedResize),
        ["MUL", left, right] if left != right => Some(Operation::Product {
            integer_pin: matches!(right, "NAT" | "INT").into(),
            is_signed: matches!(left, "SGN" | "INT"),
        }),
        ["EQ" | "NE" | "LT" | "LE" | "GT" | "GE", left, right] if left != right => {
            Some(Operation::Comparison {
                integer_pin: matches!(right, "NAT" | "INT").into(),
                is_signed: matches!(left, "SGN" | "INT"),
            })
        }
        _ => None,
    }
}

fn attribute<'a>(tag: &'a str, name: &str) -> Option<&'a str> {
    let starts = |(at, _): (usize, &str)| {
        tag[..at].ends_with(' ').then(|| tag[at + name.len()..].strip_prefix("=\""))?
    };
    tag.match_indices(name).find_map(starts)?.split('"').next()
}

/// The integer on a pin of the cell `index`, before it was fitted to the other operand.
fn whole_integer(unit: &mut Unit<'_>, index: usize, pin: usize) -> Word {
    let (fitted, span) = (unit.cells[index].inputs[pin], unit.cells[index].span);
    let source = unit.source(fitted);
    if source.kind.starts_with("$const_") {
        return widen_constant(unit, fitted);
    }
    let whole = if source.kind.ends_with("trunc") && source.span == span { source.inputs[0] } else { fitted };
    // An integer with a range is first extended, which tells whether it has a sign.
    let mut own = unit.cells[..index].iter().rev().take_while(|cell| cell.span == span);
    let extension = own.find(|cell| {
        cell.kind.ends_with("extend") && cell.inputs == [whole] && cell.outputs[0].width >= INTEGER_BITS - 1
    });
    extension.map_or(whole, |cell| cell.outputs[0])
}

/// GHDL keeps all 32 bits of a number, however narrow the constant that it makes of it.
fn widen_constant(unit: &mut Unit<'_>, word: Word) -> Word {
    let index = unit.driver(word);
    let is_shared = unit.cells.iter().flat_map(|cell| &cell.inputs).filter(|&&read| read == word).count() > 1;
    let cell = &mut unit.cells[index];
    if matches!(cell.kind, "$const_UB32" | "$const_SB32") && word.width < INTEGER_BITS && !is_shared {
        cell.outputs[0].width = INTEGER_BITS;
    }
    cell.outputs[0]
}

/// Redoes `bias + variable` or `bias - variable`, the position that the cell `index` scales, in 32 bits.
fn widen_position(unit: &mut Unit<'_>, index: usize) -> Option<()> {
    let position = unit.cells[index].inputs[0];
    let at = unit.driver(position);
    let (sum, is_narrow) = (&unit.cells[at], position.width < INTEGER_BITS);
    let bias_pin = ["$sub", "$add"]
        .iter()
        .position(|kind| *kind == sum.kind && is_narrow && sum.span == unit.cells[index].span)?;
    let (bias, variable) = (sum.inputs[bias_pin], sum.inputs[1 - bias_pin]);
    let largest_bias = u32::try_from(unit.source(bias).parameters.first()?.cast_signed()).unwrap_or(0);
    let extension = unit.cells[..at]
        .iter()
        .rev()
        .find(|cell| cell.kind.ends_with("extend") && cell.inputs == [variable])?;
    if extension.kind == "$sextend" {
        unit.cells[at].kind = ["$ssub", "$sadd"][bias_pin];
    }
    unit.cells[at].inputs[bias_pin] = widen_constant(unit, bias);
    unit.cells[at].outputs[0].width = INTEGER_BITS;
    unit.cells[index].inputs[0].width = INTEGER_BITS;
    // The last position was capped at what the narrow sum could reach.
    let last = unit.cells[index].parameters.get_mut(1)?;
    if *last == (1 << position.width) - 1 {
        *last += 1 + largest_bias;
    }
    Some(())
}
