//! The names of a variable's bits, and their order.

use flipsieve_netlist::{IndexRange, Net, Shape, Types};

use super::arrays::word_offset;
use crate::rtl::constant::to_integer;
use crate::rtl::types::{Kind, Type};

/// One bit of a variable.
pub struct Bit {
    /// Its place in the variable's layout.
    pub offset: usize,
    /// What follows the variable's name.
    pub suffix: String,
    /// The bit's name with a packed struct taken for a vector, where that differs.
    pub flat: Option<String>,
}

/// The bits of a variable, in the order of state bits: by rising indices, and a struct's from the right.
/// If it `is_flat`, words are numbered in one dimension and their bits in another.
pub fn bits(of: &std::rc::Rc<Type>, is_flat: bool) -> Vec<Bit> {
    let (dimensions, word) = of.words();
    let (shape, order) = (shape(&dimensions, word, is_flat), word_order(word));
    let (mut bits, mut numbers) = (Vec::with_capacity(of.width), Vec::new());
    numbered(word, "", &mut numbers);
    for address in 0..of.width / word.width.max(1) {
        let (start, indices) = (word_offset(&dimensions, word.width, address), shape.indices(address));
        for (place, &offset) in order.iter().enumerate() {
            let flat =
                numbers[offset].as_ref().filter(|_| !is_flat).map(|number| format!("{indices}{number}"));
            bits.push(Bit { offset: start + offset, suffix: format!("{indices}{}", shape.bit(place)), flat });
        }
    }
    bits
}

/// The offsets of a word's bits, in the order of state bits.
pub fn word_order(word: &Type) -> Vec<usize> {
    let is_ascending = word.vector().is_some_and(|range| range.left < range.right);
    (0..word.width).map(|place| if is_ascending { word.width - 1 - place } else { place }).collect()
}

pub fn shape(dimensions: &[IndexRange], word: &Type, is_flat: bool) -> Shape {
    let mut dimensions: Vec<(i64, usize)> =
        dimensions.iter().map(|range| (range.lowest(), range.width())).collect();
    if is_flat && dimensions.len() > 1 {
        dimensions = vec![(0, dimensions.iter().map(|&(_, count)| count).product())];
    }
    let mut parts = Vec::new();
    let first_bit = match word.vector() {
        Some(range) => Some(range.lowest()),
        None if is_scalar(word) => None,
        None if is_flat => Some(0),
        None => {
            walk(word, String::new(), &mut |suffix, of| {
                parts.extend((of.kind == Kind::Bit).then_some(suffix))
            });
            Some(0)
        }
    };
    Shape { dimensions, first_bit, parts }
}

fn is_scalar(of: &Type) -> bool {
    match &of.kind {
        Kind::Enumeration { base, .. } => is_scalar(base),
        kind => *kind == Kind::Bit,
    }
}

/// Shows `visit` each part of `of` with its name, from the right. A union has the parts of its first member.
fn walk(of: &Type, suffix: String, visit: &mut impl FnMut(String, &Type)) {
    match &of.kind {
        Kind::Array { range, element, .. } => {
            (0..range.width())
                .rev()
                .for_each(|at| walk(element, format!("{suffix}[{}]", range.index_at(at)), visit));
        }
        Kind::Record { fields, .. } => {
            let is_union = fields.len() > 1 && fields[0].offset == 0;
            let members = fields
                .iter()
                .filter(|field| !is_union || field.of.width == of.width)
                .take(if is_union { 1 } else { usize::MAX });
            members
                .collect::<Vec<_>>()
                .into_iter()
                .rev()
                .for_each(|field| walk(&field.of, format!("{suffix}.{}", field.name), visit));
        }
        Kind::Enumeration { base, .. } => walk(base, suffix.clone(), visit),
        _ => {}
    }
    visit(suffix, of);
}

/// Notes whether the register `name` has members, and which parts of it are enumerations.
pub fn note_types(types: &mut Types, of: &Type, name: &str) {
    let number =
        |(name, bits): &(String, Vec<Net>)| Some((to_integer(bits, false)?.try_into().ok()?, name.clone()));
    walk(of, String::new(), &mut |suffix, part| match &part.kind {
        Kind::Enumeration { values, .. } => drop(
            types.enumerations.insert(format!("{name}{suffix}"), values.iter().filter_map(number).collect()),
        ),
        Kind::Record { .. } => drop(types.records.insert(name.to_owned())),
        _ => {}
    });
}

/// For each bit of a word that lies in a packed struct, its name by its number in the outermost one.
fn numbered(word: &Type, suffix: &str, names: &mut Vec<Option<String>>) {
    match &word.kind {
        Kind::Record { is_packed: true, .. } => {
            names.extend((0..word.width).map(|bit| Some(format!("{suffix}[{bit}]"))))
        }
        Kind::Record { fields, .. } => fields
            .iter()
            .rev()
            .for_each(|field| numbered(&field.of, &format!("{suffix}.{}", field.name), names)),
        Kind::Array { range, element, .. } if element.kind != Kind::Bit => {
            (0..range.width())
                .rev()
                .for_each(|at| numbered(element, &format!("{suffix}[{}]", range.index_at(at)), names));
        }
        _ => names.resize(names.len() + word.width, None),
    }
}
