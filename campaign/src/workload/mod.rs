//! The inputs in each cycle.

mod activity;
mod expected;
mod file;
mod fixed;
mod pins;
mod recording;
mod resets;
mod rows;
mod samples;
mod stream;
mod table;
mod unknowns;
mod value;
mod waveform;

use flipsieve_diagnostics::{Result, diagnostic, grouped};
use flipsieve_netlist::{Design, Simulator};

pub use self::activity::Activity;
pub use self::expected::Expected;
pub use self::file::VectorFile;
pub use self::fixed::FixedInputs;
pub use self::pins::Pins;
pub use self::recording::{Recording, VectorReader};
pub use self::resets::free_resets;
pub use self::waveform::Ghw;
use crate::random::{Purpose, Random};
use crate::{Bits, bit_of};

/// The most steps for pulses that a cycle can begin with.
pub const MOST_PULSE_STEPS: usize = 16;
const MOST_CYCLES: u64 = 1_000_000_000;
const MOST_WORDS: u64 = 1 << 30;

/// A vector for each cycle, with a bit for each input of the lowered netlist.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Workload {
    /// The bits of a vector that are the design's inputs. The rest say which clock edges happen, and
    /// which inputs are inverted in each of the `pulse_steps`.
    data_width: usize,
    /// A vector with the inputs at 0 and every clock ticking.
    blank: Vec<u32>,
    pulse_steps: usize,
    cycles: u32,
    words: Vec<u32>,
    /// The vector of the step after the last cycle, if the design has [`flipsieve_netlist::Events`].
    last_step: Option<Vec<u32>>,
}

impl Workload {
    fn empty(design: &Design) -> Self {
        let data_width = design.lowered.inputs.iter().map(|port| port.nets.len()).sum();
        let blank: Bits = (0..design.netlist().inputs.len()).map(|input| input >= data_width).collect();
        let last_step = design.lowered.events.as_ref().map(|_| vec![0; blank.words().len()]);
        Self {
            data_width,
            blank: blank.words().to_vec(),
            pulse_steps: 0,
            cycles: 0,
            words: Vec::new(),
            last_step,
        }
    }

    /// Adds a cycle, and returns its vector for the inputs to be set in.
    fn push(&mut self) -> Result<&mut [u32]> {
        self.check_length(u64::from(self.cycles) + 1)?;
        let start = self.words.len();
        self.words.extend_from_slice(&self.blank);
        self.cycles += 1;
        Ok(&mut self.words[start..])
    }

    /// Adds cycles of zeros until there are `cycles`.
    fn lengthen(&mut self, cycles: u32) {
        self.cycles = self.cycles.max(cycles);
        self.words.resize(self.cycles as usize * self.blank.len(), 0);
    }

    fn drop_first(&mut self) {
        self.words.drain(..self.blank.len());
        self.cycles -= 1;
    }

    /// Gives it `steps`, and so vectors of `bits`. New bits are 0, and those that go must be.
    fn set_pulse_steps(&mut self, steps: usize, bits: usize) {
        let (old, new) = (self.blank.len(), bits.div_ceil(32));
        if new != old {
            let mut words = vec![0; self.cycles as usize * new];
            for (wide, narrow) in words.chunks_mut(new.max(1)).zip(self.words.chunks(old.max(1))) {
                wide[..old.min(new)].copy_from_slice(&narrow[..old.min(new)]);
            }
            self.words = words;
        }
        self.blank.resize(new, 0);
        self.last_step.iter_mut().for_each(|vector| vector.resize(new, 0));
        self.pulse_steps = steps;
    }

    /// How many steps its design must be lowered with: see [`Design::with_pulses`].
    pub fn pulse_steps(&self) -> usize {
        self.pulse_steps
    }

    /// This workload for `design`, which has at least its steps for pulses.
    pub fn widened(&self, design: &Design) -> Self {
        let mut workload = self.clone();
        workload.set_pulse_steps(design.lowered.pulse_steps, design.netlist().inputs.len());
        workload
    }

    /// If there are pulses only before the first edge, as many testbenches have them, applies those to the
    /// `initial` state and drops them. No upset comes before them, so `design` then runs with no steps.
    pub fn fold_early_pulses(&mut self, design: &Design, initial: &mut Bits) {
        if self.pulse_steps == 0 || design.lowered.events.is_some() {
            return;
        }
        let pulsed = design.with_pulses(self.pulse_steps);
        let bits = design.netlist().inputs.len()..pulsed.netlist().inputs.len();
        if (1..self.cycles).any(|cycle| bits.clone().any(|bit| bit_of(self.vector(cycle), bit))) {
            return;
        }
        let mut simulator = Simulator::new(pulsed.netlist());
        design.circuit.state_bits().for_each(|bit| simulator.set_state(bit, initial.get(bit.index())));
        (0..bits.end).for_each(|input| simulator.set_input(input, bit_of(self.vector(0), input)));
        simulator.settle();
        for (register, &net) in pulsed.lowered.after_pulses.iter().enumerate() {
            initial.set(register, simulator.value(net));
        }
        bits.clone().for_each(|bit| set_bit(self.vector_mut(0), bit, false));
        self.set_pulse_steps(0, bits.start);
    }

    /// Refuses a number of `cycles` that no workload of this design can have.
    pub fn check_length(&self, cycles: u64) -> Result<()> {
        let most = MOST_CYCLES.min(MOST_WORDS / self.blank.len().max(1) as u64);
        if !(1..=most).contains(&cycles) {
            return Err(diagnostic!("a workload cannot have {} cycles", grouped(cycles))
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

    /// This with at least so many `cycles`, in which the inputs keep their last values, and with `more` bits after the `width` of a vector.
    pub fn extended<const N: usize>(
        &self,
        cycles: u32,
        width: usize,
        more: impl Fn(u32) -> [bool; N],
    ) -> Self {
        let (mut workload, mut last) = (self.clone(), self.blank.clone());
        (0..self.data_width)
            .for_each(|bit| set_bit(&mut last, bit, bit_of(self.vector(self.cycles - 1), bit)));
        workload.cycles = self.cycles.max(cycles);
        workload.words.extend(last.repeat((workload.cycles - self.cycles) as usize));
        workload.set_pulse_steps(self.pulse_steps, width + N);
        for cycle in 0..workload.cycles {
            (width..)
                .zip(more(cycle))
                .for_each(|(bit, value)| set_bit(workload.vector_mut(cycle), bit, value));
        }
        if let Some(vector) = &mut workload.last_step {
            (width..).zip(more(workload.cycles)).for_each(|(bit, value)| set_bit(vector, bit, value));
        }
        workload
    }

    /// One of the same shape in which every bit is 0, for marks.
    pub fn unmarked(&self) -> Self {
        Self { words: vec![0; self.words.len()], blank: vec![0; self.blank.len()], last_step: None, ..*self }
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

    /// How many times a run of upsets steps the netlist: once more if an upset in the last cycle has to settle.
    pub fn steps(&self) -> u32 {
        self.cycles + u32::from(self.last_step.is_some())
    }

    /// The inputs in one of the [`Self::steps`], packed.
    #[inline]
    pub fn vector(&self, step: u32) -> &[u32] {
        match &self.last_step {
            Some(vector) if step == self.cycles => vector,
            _ => &self.words[step as usize * self.blank.len()..][..self.blank.len()],
        }
    }

    /// Gives bit `input` this `value` in `cycle`.
    pub fn set(&mut self, cycle: u32, input: usize, value: bool) {
        set_bit(self.vector_mut(cycle), input, value);
    }

    /// Drops all but the first `cycles`.
    pub fn truncate(&mut self, cycles: u32) {
        self.cycles = self.cycles.min(cycles);
        self.words.truncate(self.cycles as usize * self.blank.len());
    }

    /// Its inputs as a file that `--vectors` reads. A design with none has rows of one `_`.
    pub fn to_rows(&self) -> String {
        let row = |cycle| {
            let bits = (0..self.data_width)
                .map(move |input| if bit_of(self.vector(cycle), input) { '1' } else { '0' });
            bits.chain((self.data_width == 0).then_some('_')).chain(['\n'])
        };
        (0..self.cycles).flat_map(row).collect()
    }

    fn vector_mut(&mut self, cycle: u32) -> &mut [u32] {
        &mut self.words[cycle as usize * self.blank.len()..][..self.blank.len()]
    }
}

fn set_bit(words: &mut [u32], index: usize, value: bool) {
    let word = &mut words[index / 32];
    *word = *word & !(1 << (index % 32)) | u32::from(value) << (index % 32);
}

#[cfg(test)]
mod tests {
    use flipsieve_diagnostics::Source;

    use super::*;

    fn design(inputs: usize) -> Design {
        flipsieve_frontends::from_bench(
            &(0..inputs).map(|index| format!("INPUT(i{index})\n")).collect::<String>(),
        )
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
            assert_eq!(
                VectorReader { design: &design, fixed: &fixed, scope: None, is_three_valued: false }
                    .read(&rows)
                    .unwrap()
                    .workload,
                workload
            );
        }
    }
}
