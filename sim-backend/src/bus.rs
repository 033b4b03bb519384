//! The pins of `flipsieve_top`, and a link that drives them.

use flipsieve_board::{BoardError, Link, Transfer};

/// What the top module's inputs are for some clocks.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct BusCycle {
    /// The `reset` pin.
    pub reset: bool,
    /// The address, in words.
    pub address: u16,
    /// The word to write, if any.
    pub write: Option<u32>,
    /// How many clocks it lasts.
    pub clocks: u32,
}

/// Something that behaves as `flipsieve_top` does, clock by clock.
pub trait StandIn: Send {
    /// Runs `cycles`, and returns `bus_read_data` as it is after the last clock of each.
    fn run(&mut self, cycles: &[BusCycle]) -> Result<Vec<u32>, BoardError>;
}

/// A link to a stand-in. Each word takes one clock.
#[derive(Debug)]
pub struct BusLink<S>(pub S);

impl<S: StandIn> Link for BusLink<S> {
    fn transfer(&mut self, batch: &mut [Transfer<'_>]) -> Result<(), BoardError> {
        let access = |offset: u32, index: usize, write| BusCycle {
            reset: false,
            address: (offset as usize / 4 + index) as u16,
            write,
            clocks: 1,
        };
        let mut cycles = Vec::new();
        let mut starts = Vec::new();
        for transfer in batch.iter() {
            starts.push(cycles.len());
            match *transfer {
                Transfer::Write { offset, words } => cycles
                    .extend(words.iter().enumerate().map(|(index, &word)| access(offset, index, Some(word)))),
                Transfer::Read { offset, ref words } => {
                    cycles.extend((0..words.len()).map(|index| access(offset, index, None)))
                }
                Transfer::Wait { clocks } => cycles
                    .push(BusCycle { clocks: clocks.try_into().unwrap_or(u32::MAX), ..BusCycle::default() }),
            }
        }
        let read = self.0.run(&cycles)?;
        for (transfer, start) in batch.iter_mut().zip(starts) {
            if let Transfer::Read { words, .. } = transfer {
                words.copy_from_slice(&read[start..][..words.len()]);
            }
        }
        Ok(())
    }
}
