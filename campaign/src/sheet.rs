//! The outcomes of an exhaustive campaign, as runs.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use crate::Effect;

/// Upsets of one bit in consecutive cycles that have one effect. It lasts until the next starts.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub struct Run {
    /// Its first cycle.
    pub start: u32,
    /// Its place among the effects of its sheet.
    pub effect: u32,
}

/// What an upset of each of some bits does in each of some cycles.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Sheet {
    /// The state bits, rising.
    pub bits: Vec<u32>,
    /// The cycles.
    pub cycles: Range<u32>,
    /// The runs of each bit, of which the first starts with the cycles.
    pub runs: Vec<Vec<Run>>,
    /// What the runs refer to.
    pub effects: Vec<Effect>,
}

impl Sheet {
    /// How many faults it has.
    pub fn count(&self) -> u64 {
        self.bits.len() as u64 * self.cycles.len() as u64
    }

    /// The runs of the bit at `place`.
    #[inline]
    pub fn runs_of(&self, place: usize) -> impl Iterator<Item = (Range<u32>, Effect)> {
        let runs = &self.runs[place];
        let ends = runs.iter().skip(1).map(|run| run.start).chain([self.cycles.end]);
        runs.iter().zip(ends).map(|(run, end)| (run.start..end, self.effects[run.effect as usize]))
    }

    /// The effect of the bit at `place` in each of the `cycles`, which must be among its own.
    #[inline]
    pub(crate) fn effects_in(&self, place: usize, cycles: Range<u32>) -> impl Iterator<Item = Effect> {
        let runs = &self.runs[place];
        let mut at = runs.partition_point(|run| run.start <= cycles.start) - 1;
        cycles.map(move |cycle| {
            // A branch on where runs end could not be predicted.
            at += usize::from(runs.get(at + 1).map_or(u32::MAX, |next| next.start) == cycle);
            self.effects[runs[at].effect as usize]
        })
    }

    /// Whether it gives each of its faults one outcome.
    pub(crate) fn is_whole(&self) -> bool {
        let covers = |runs: &Vec<Run>| {
            runs.first().is_some_and(|run| run.start == self.cycles.start)
                && runs.is_sorted_by(|a, b| a.start < b.start)
                && runs
                    .iter()
                    .all(|run| run.start < self.cycles.end && (run.effect as usize) < self.effects.len())
        };
        self.bits.len() == self.runs.len()
            && self.bits.is_sorted_by(|a, b| a < b)
            && self.runs.iter().all(covers)
    }

    /// Whether some fault is in `other` too.
    pub(crate) fn overlaps(&self, other: &Self) -> bool {
        self.cycles.start < other.cycles.end
            && other.cycles.start < self.cycles.end
            && self.bits.iter().any(|bit| other.bits.binary_search(bit).is_ok())
    }
}
