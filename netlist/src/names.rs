//! Many short strings in one allocation.

use serde::{Deserialize, Serialize};

/// A list of names, addressed by position.
#[derive(Debug, Default, Clone, Serialize, Deserialize)]
pub(crate) struct Names {
    text: String,
    ends: Vec<usize>,
}

impl Names {
    pub fn push(&mut self, name: &str) {
        self.text.push_str(name);
        self.ends.push(self.text.len());
    }

    /// Whether any name has `letter` in it.
    pub fn contains(&self, letter: char) -> bool {
        self.text.contains(letter)
    }

    pub fn get(&self, index: usize) -> &str {
        let start = index.checked_sub(1).map_or(0, |before| self.ends[before]);
        &self.text[start..self.ends[index]]
    }
}
