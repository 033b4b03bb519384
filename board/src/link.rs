//! The narrow seam between the driver and whatever carries its words.

use crate::BoardError;

/// One step of a batch. Offsets are in bytes, as in the register map.
#[derive(Debug)]
#[expect(missing_docs, reason = "the fields say it")]
pub enum Transfer<'a> {
    /// Writes words at rising offsets.
    Write { offset: u32, words: &'a [u32] },
    /// Reads words at rising offsets.
    Read { offset: u32, words: &'a mut [u32] },
    /// Says that the board will be busy for this many of its clocks. A stand-in runs them now; a
    /// real link may sleep or do nothing, since the driver polls anyway.
    Wait { clocks: u64 },
}

/// A way to reach a board's registers.
pub trait Link: Send {
    /// Carries out `batch` in order, with as few round trips as it can.
    fn transfer(&mut self, batch: &mut [Transfer<'_>]) -> Result<(), BoardError>;
}

impl<L: Link + ?Sized> Link for Box<L> {
    fn transfer(&mut self, batch: &mut [Transfer<'_>]) -> Result<(), BoardError> {
        (**self).transfer(batch)
    }
}
