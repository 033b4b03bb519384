//! What a source's types say of the names and values of state bits.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Write;

use serde::{Deserialize, Serialize};

use crate::pattern::{split_index, with_buses};

/// How the words of an array and their bits are named.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Shape {
    /// The lowest index and the size of each dimension. Addresses count the last one fastest.
    pub dimensions: Vec<(i64, usize)>,
    /// The declared index of bit 0 of a word, unless a word is a scalar.
    pub first_bit: Option<i64>,
    /// If a word is more than a vector, the name of each bit in it, such as `.tag[2]`.
    pub parts: Vec<String>,
}

impl Shape {
    /// The shape of `depth` vectors or scalars in one dimension.
    pub fn plain(first_word: i64, depth: usize, first_bit: Option<i64>) -> Self {
        Self { dimensions: vec![(first_word, depth)], first_bit, parts: Vec::new() }
    }

    /// The index of the word at address 0, if the words are numbered in one dimension.
    pub fn first_word(&self) -> i64 {
        if let [(first, _)] = self.dimensions[..] { first } else { 0 }
    }

    /// The indices of the word at `address`, such as `[1][3]`.
    pub fn indices(&self, address: usize) -> String {
        let mut name = String::new();
        self.write(&mut name, address, None);
        name
    }

    /// What follows a word's name for the bit at `place`.
    pub fn bit(&self, place: usize) -> String {
        let index = || self.first_bit.map(|first| format!("[{}]", first + place as i64));
        self.parts.get(place).cloned().or_else(index).unwrap_or_default()
    }

    /// Appends the indices of a word, and what names the bit at `place` in it.
    pub fn write(&self, name: &mut String, address: usize, place: Option<usize>) {
        let mut stride: usize = self.dimensions.iter().map(|&(_, size)| size).product();
        let words = self.dimensions.iter().map(|&(first, size)| {
            stride /= size;
            first + (address / stride % size) as i64
        });
        let part = place.and_then(|place| self.parts.get(place));
        let bit =
            place.zip(self.first_bit).filter(|_| part.is_none()).map(|(place, first)| first + place as i64);
        words.chain(bit).for_each(|index| write!(name, "[{index}]").expect("a string takes any text"));
        name.extend(part.map(String::as_str));
    }

    /// The address and the place of the bit that `suffix` names. A struct's bits also go by their numbers.
    pub fn find(&self, mut suffix: &str) -> Option<(usize, usize)> {
        let mut address = 0;
        for &(first, size) in &self.dimensions {
            let index;
            (index, suffix) = suffix.strip_prefix('[')?.split_once(']')?;
            address = address * size
                + usize::try_from(index.parse::<i64>().ok()?.checked_sub(first)?)
                    .ok()
                    .filter(|&at| at < size)?;
        }
        let is_numbered = self.parts.first().is_none_or(|part| part.starts_with('.'));
        let place = match (self.first_bit, split_index(suffix)) {
            (None, _) => suffix.is_empty().then_some(0),
            (Some(first), Some(("", index))) if is_numbered => index.checked_sub(first)?.try_into().ok(),
            _ => self.parts.iter().position(|part| part == suffix),
        };
        Some((address, place?))
    }
}

/// The registers and memories whose types are more than vectors, by their names.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Types {
    /// Those with members. The dots after such a name are not those of a path.
    pub records: BTreeSet<String>,
    /// The registers and members that are enumerations, each with the names of its values.
    pub enumerations: BTreeMap<String, Vec<(u64, String)>>,
    /// The top's ports that are VHDL integers, to which a waveform gives 32 bits.
    #[serde(default)]
    pub integers: BTreeSet<String>,
    /// For a flip-flop or a memory with no initial value, the bits of each word that are 1 at its VHDL type's left bound.
    #[serde(default)]
    pub left_bounds: BTreeMap<String, Vec<usize>>,
}

impl Types {
    /// Adds those of an instance at `path`.
    pub(crate) fn add(&mut self, path: &str, inner: &Self) {
        self.records.extend(inner.records.iter().map(|name| format!("{path}{name}")));
        self.integers.extend(inner.integers.iter().filter(|_| path.is_empty()).cloned());
        self.left_bounds
            .extend(inner.left_bounds.iter().map(|(name, bits)| (format!("{path}{name}"), bits.clone())));
        self.enumerations.extend(
            inner.enumerations.iter().map(|(name, values)| (format!("{path}{name}"), values.clone())),
        );
    }

    /// Whether the bit at `place` in a flip-flop or a memory's word is 1 at its type's left bound.
    pub fn starts_high(&self, name: &str, place: usize) -> bool {
        self.left_bounds.get(name).is_some_and(|places| places.contains(&place))
    }

    /// `name`, and the structs that it is a member of.
    pub fn with_records<'a>(&self, name: &'a str) -> impl Iterator<Item = &'a str> {
        let heads = name
            .match_indices('.')
            .take(if self.records.is_empty() { 0 } else { usize::MAX })
            .map(move |(dot, _)| &name[..dot]);
        heads
            .skip_while(|head| !with_buses(head).any(|variable| self.records.contains(variable)))
            .chain([name])
    }
}
