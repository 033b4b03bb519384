//! The outputs that a table or a waveform holds beside the inputs.

use flipsieve_netlist::Circuit;

use super::set_bit;
use super::value::Level;
use crate::bit_of;

const UNITS: [&str; 8] = ["s", "ms", "us", "ns", "ps", "fs", "as", "zs"];

/// The length of a waveform's time step, if it states one.
#[derive(Debug, Clone, Copy, Default)]
pub struct TimeUnit(Option<(u32, &'static str)>);

impl TimeUnit {
    /// One such as `10ns`.
    pub fn parse(text: &str) -> Self {
        let (factor, unit) = text.split_at(text.find(|c: char| !c.is_ascii_digit()).unwrap_or(0));
        Self(factor.parse().ok().zip(UNITS.into_iter().find(|known| unit.eq_ignore_ascii_case(known))))
    }

    /// Ten to the power of `exponent` seconds.
    pub fn of_exponent(exponent: i8) -> Self {
        let unit =
            usize::try_from(-exponent.div_euclid(3)).ok().and_then(|thousandths| UNITS.get(thousandths));
        Self(unit.map(|&unit| (10_u32.pow(exponent.rem_euclid(3) as u32), unit)))
    }

    pub fn spell(self, time: u64) -> String {
        match self.0 {
            Some((factor, unit)) => format!("{} {unit}", u128::from(time) * u128::from(factor)),
            None => format!("time {time}"),
        }
    }
}

/// The outputs that the fault-free run should give, as far as they are known.
#[derive(Debug, Clone)]
pub struct Expected {
    /// How many words the outputs of a cycle take.
    stride: usize,
    /// For each cycle, which outputs are known, and then their values.
    words: Vec<u32>,
    /// In a waveform, the time of each cycle's edge.
    times: Vec<u64>,
    /// The outputs that are the values of pads, each with its enable.
    pads: Vec<[usize; 2]>,
    unit: TimeUnit,
}

impl Expected {
    pub(super) fn new(circuit: &Circuit, unit: TimeUnit) -> Self {
        let (outputs, pads) = (
            circuit.outputs().iter().map(|port| port.nets.len()).sum::<usize>(),
            circuit.pad_bits().collect(),
        );
        Self { stride: outputs.div_ceil(32), words: Vec::new(), times: Vec::new(), pads, unit }
    }

    /// `cycle`, in words that help to find it in the file.
    pub fn moment(&self, cycle: u32) -> String {
        match self.times.get(cycle as usize) {
            Some(&time) => format!("cycle {cycle} (just before {})", self.unit.spell(time)),
            None => format!("cycle {cycle}"),
        }
    }

    /// Adds a cycle in which nothing is known yet.
    pub(super) fn push(&mut self) {
        self.words.resize(self.words.len() + 2 * self.stride, 0);
    }

    /// Adds the cycle of a waveform's edge at `time`.
    pub(super) fn push_sampled(&mut self, time: u64, unknown: &[u32], values: &[u32]) {
        self.words.extend(unknown.iter().map(|word| !word).chain(values.iter().copied()));
        self.times.push(time);
    }

    pub(super) fn drop_first(&mut self) {
        self.words.drain(..2 * self.stride);
        self.times.remove(0);
    }

    pub(super) fn set(&mut self, cycle: u32, output: usize, level: Level) {
        let (known, values) = self.words[cycle as usize * 2 * self.stride..].split_at_mut(self.stride);
        set_bit(known, output, level.is_some());
        set_bit(values, output, level == Some(true));
    }

    /// How many of `outputs` it has a known value of, and in how many cycles it has any.
    pub fn extent(&self, outputs: usize) -> (usize, usize) {
        let (mut ever, mut cycles) = (vec![0; self.stride], 0);
        let real = |word: usize| u32::MAX >> (32 * (word + 1)).saturating_sub(outputs);
        for known in self.words.chunks(2 * self.stride) {
            (0..self.stride).for_each(|word| ever[word] |= known[word] & real(word));
            cycles += usize::from((0..self.stride).any(|word| known[word] & real(word) != 0));
        }
        (ever.iter().map(|word| word.count_ones() as usize).sum(), cycles)
    }

    /// The first output that is known to differ from `outputs` in `cycle`.
    pub fn mismatch(&self, cycle: u32, outputs: &[u32]) -> Option<usize> {
        let (known, values) = self.words[cycle as usize * 2 * self.stride..].split_at(self.stride);
        (0..self.stride).find_map(|word| {
            let mut differing = (values[word] ^ outputs[word]) & known[word];
            // A pad that has let go shows what is outside.
            for &[value, _] in
                self.pads.iter().filter(|&&[value, enable]| value / 32 == word && !bit_of(outputs, enable))
            {
                differing &= !(1 << (value % 32));
            }
            (differing != 0).then(|| word * 32 + differing.trailing_zeros() as usize)
        })
    }
}
