//! Ports, and the indices of buses.

use serde::{Deserialize, Serialize};

use crate::Net;

/// The declared indices of a bus, as in `[left:right]`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub struct IndexRange {
    /// The index of the bit that is written first.
    pub left: i64,
    /// The index of the bit that is written last.
    pub right: i64,
}

impl IndexRange {
    /// How many indices there are.
    pub fn width(self) -> usize {
        self.left.abs_diff(self.right) as usize + 1
    }

    /// The index that stands `position` places from the left.
    pub fn index_at(self, position: usize) -> i64 {
        if self.left >= self.right { self.left - position as i64 } else { self.left + position as i64 }
    }

    /// How many places from the left `index` stands, if it is one of them.
    pub fn position_of(self, index: i64) -> Option<usize> {
        (self.lowest()..=self.left.max(self.right))
            .contains(&index)
            .then(|| self.left.abs_diff(index) as usize)
    }

    /// The smallest index.
    pub fn lowest(self) -> i64 {
        self.left.min(self.right)
    }
}

/// An input or output of the top module.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Port {
    /// The name, without indices.
    pub name: String,
    /// The declared indices, unless the port is a scalar.
    pub range: Option<IndexRange>,
    /// The bits, left index first.
    pub nets: Vec<Net>,
}

impl Port {
    /// A port of one bit with no index.
    pub fn scalar(name: &str, net: Net) -> Self {
        Self { name: name.to_owned(), range: None, nets: vec![net] }
    }

    /// Each bit's name and net, left index first.
    pub fn bits(&self) -> impl Iterator<Item = (String, Net)> {
        self.nets.iter().enumerate().map(|(position, &net)| (self.bit_name(position), net))
    }

    /// The name of the bit that stands `position` places from the left.
    pub fn bit_name(&self, position: usize) -> String {
        match self.range {
            Some(range) => format!("{}[{}]", self.name, range.index_at(position)),
            None => self.name.clone(),
        }
    }
}
