//! The inputs in each cycle.

mod activity;
mod expected;
mod fixed;
mod pins;
mod recording;
mod resets;
mod rows;
mod table;
mod value;
mod waveform;

use flipsieve_netlist::wording::grouped;
use flipsieve_netlist::{Design, Diagnostic, Result};

pub use self::activity::Activity;
pub use self::expected::Expected;
pub use self::fixed::FixedInputs;
pub use self::pins::Pins;
pub use self::recording::Recording;
pub use self::resets::free_resets;
use crate::bit_of;
use crate::random::{Purpose, Random};

const MOST_CYCLES: u64 = 1_000_000_000;
const MOST_WORDS: u64 = 1 << 30;

/// A vector for each cycle, with a bit for each input of the lowered netlist.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Workload {
    /// The bits of a vector that are the design's inputs. The rest say which clock edges happen.
    data_width: usize,
    /// A vector with the inputs at 0 and every clock ticking.
    blank: Vec<u32>,
    cycles: u32,
    words: Vec<u32>,
}

impl Workload {
    fn empty(design: &Design) -> Self {
        let data_width = design.lowered.inputs.iter().map(|port| port.nets.len()).sum();
        let blank: crate::Bits =
            (0..design.netlist().inputs.len()).map(|input| input >= data_width).collect();
        Self { data_width, blank: blank.words().to_vec(), cycles: 0, words: Vec::new() }
    }

    /// Adds a cycle, and returns its vector for the inputs to be set in.
    fn push(&mut self) -> Result<&mut [u32]> {
        self.check_length(u64::from(self.cycles) + 1)?;
        let start = self.words.len();
        self.words.extend_from_slice(&self.blank);
        self.cycles += 1;
        Ok(&mut self.words[start..])
    }

    fn check_length(&self, cycles: u64) -> Result<()> {
        let most = MOST_CYCLES.min(MOST_WORDS / self.blank.len().max(1) as u64);
        if !(1..=most).contains(&cycles) {
            return Err(Diagnostic::new(format!("a workload cannot have {} cycles", grouped(cycles)))
                .help(format!("ask for 1 to {} for this design", grouped(most))));
        }
        Ok(())
    }

    /// `cycles` vectors with every input at 0.
    pub fn zeros(design: &Design, cycles: u64) -> Result<Self> {
        let workload = Self::empty(design);
        workload.check_length(cycles)?;
        Ok(Self { cycles: cycles as u32, words: workload.blank.repeat(cycles as usize), ..workload })
    }

    /// One of the same shape in which every bit is 0, for marks.
    pub fn unmarked(&self) -> Self {
        Self { words: vec![0; self.words.len()], blank: vec![0; self.blank.len()], ..*self }
    }

    /// `cycles` vectors drawn from `seed`. A longer workload starts with the shorter one.
    pub fn random(design: &Design, cycles: u64, seed: u64) -> Result<Self> {
        let mut workload = Self::zeros(design, cycles)?;
        let mut random = Random::new(seed, Purpose::Vectors);
        let width = workload.data_width;
        for cycle in 0..workload.cycles {
            for (word, first_bit) in workload.vector_mut(cycle).iter_mut().zip((0..width).step_by(32)) {
                *word |= random.word() & u32::MAX >> (first_bit + 32).saturating_sub(width);
            }
        }
        Ok(workload)
    }

    /// How many cycles there are.
    pub fn cycles(&self) -> u32 {
        self.cycles
    }

    /// The inputs in `cycle`, packed.
    #[inline]
    pub fn vector(&self, cycle: u32) -> &[u32] {
        &self.words[cycle as usize * self.blank.len()..][..self.blank.len()]
    }

    fn vector_mut(&mut self, cycle: u32) -> &mut [u32] {
        &mut self.words[cycle as usize * self.blank.len()..][..self.blank.len()]
    }

    /// The workload as a file of rows.
    pub fn to_rows(&self) -> String {
        let row = |cycle| {
            (0..self.data_width).map(move |input| if bit_of(self.vector(cycle), input) { '1' } else { '0' })
        };
        (0..self.cycles).flat_map(|cycle| row(cycle).chain(['\n'])).collect()
    }
}

fn set_bit(words: &mut [u32], index: usize, value: bool) {
    let word = &mut words[index / 32];
    *word = *word & !(1 << (index % 32)) | u32::from(value) << (index % 32);
}

#[cfg(test)]
mod tests {
    use flipsieve_netlist::Source;

    use super::*;

    fn design(inputs: usize) -> Design {
        Design::from_bench(&(0..inputs).map(|index| format!("INPUT(i{index})\n")).collect::<String>())
            .unwrap()
    }

    #[test]
    fn a_seed_gives_the_same_vectors_in_every_release() {
        assert_eq!(Workload::random(&design(6), 3, 1).unwrap().to_rows(), "001010\n001010\n010010\n");
    }

    #[test]
    fn rows_read_back() {
        for width in [1, 32, 33, 70] {
            let design = design(width);
            let workload = Workload::random(&design, 9, 7).unwrap();
            let (rows, fixed) = (
                Source::from_text("v", &workload.to_rows()),
                FixedInputs::new(&design, &[], &[], 0).unwrap(),
            );
            assert_eq!(Recording::read(&rows, &design, &fixed, None).unwrap().workload, workload);
        }
    }
}
