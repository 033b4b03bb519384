//! The outputs that a table or a waveform holds beside the inputs.

use super::set_bit;
use super::value::Level;

/// The outputs that the fault-free run should give, as far as they are known.
#[derive(Debug, Clone)]
pub struct Expected {
    /// How many words the outputs of a cycle take.
    stride: usize,
    /// For each cycle, which outputs are known, and then their values.
    words: Vec<u32>,
}

impl Expected {
    pub(super) fn new(outputs: usize) -> Self {
        Self { stride: outputs.div_ceil(32), words: Vec::new() }
    }

    /// Adds a cycle in which nothing is known yet.
    pub(super) fn push(&mut self) {
        self.words.resize(self.words.len() + 2 * self.stride, 0);
    }

    pub(super) fn set(&mut self, cycle: u32, output: usize, level: Level) {
        let (known, values) = self.words[cycle as usize * 2 * self.stride..].split_at_mut(self.stride);
        set_bit(known, output, level.is_some());
        set_bit(values, output, level == Some(true));
    }

    /// The first output that is known to differ from `outputs` in `cycle`.
    pub fn mismatch(&self, cycle: u32, outputs: &[u32]) -> Option<usize> {
        let (known, values) = self.words[cycle as usize * 2 * self.stride..].split_at(self.stride);
        (0..self.stride).find_map(|word| {
            let differing = (values[word] ^ outputs[word]) & known[word];
            (differing != 0).then(|| word * 32 + differing.trailing_zeros() as usize)
        })
    }
}
