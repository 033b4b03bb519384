//! The inputs that a file leaves unknown.

use flipsieve_diagnostics::{counted, grouped, listed};

use super::pins::Pins;
use super::{Workload, set_bit};
use crate::bit_of;

/// The most runs of cycles that a warning lists.
const MOST_RUNS: usize = 4;

/// A mark for each, up to the last cycle that has any.
pub struct Unknowns(Workload);

impl Unknowns {
    /// For a `workload` that is still empty.
    pub fn new(workload: &Workload) -> Self {
        Self(workload.unmarked())
    }

    fn vector(&mut self, cycle: u32) -> &mut [u32] {
        self.0.lengthen(cycle + 1);
        self.0.vector_mut(cycle)
    }

    pub fn note(&mut self, input: usize, cycle: u32) {
        set_bit(self.vector(cycle), input, true);
    }

    /// Notes the inputs that are 1 in `words`.
    #[inline]
    pub fn note_all(&mut self, words: &[u32], cycle: u32) {
        if words.iter().any(|&word| word != 0) {
            self.vector(cycle)[..words.len()].copy_from_slice(words);
        }
    }

    /// The marks in the shape of `workload`, if there are any.
    pub fn marks(self, workload: &Workload) -> Option<Workload> {
        let mut marks = Some(self.0).filter(|marks| marks.cycles > 0)?;
        marks.set_pulse_steps(workload.pulse_steps, 32 * workload.blank.len());
        marks.lengthen(workload.cycles);
        Some(marks)
    }
}

/// Says which of the `inputs` have `marks`, and when.
pub fn warning(marks: &Workload, inputs: &Pins) -> Option<String> {
    let (mut ever, mut runs, mut count) = (marks.blank.clone(), Vec::<(u32, u32)>::new(), 0);
    for cycle in (0..marks.cycles).filter(|&cycle| marks.vector(cycle).iter().any(|&word| word != 0)) {
        ever.iter_mut().zip(marks.vector(cycle)).for_each(|(ever, word)| *ever |= word);
        count += 1;
        match &mut runs[..] {
            [.., (_, last)] if *last + 1 == cycle => *last = cycle,
            listed if listed.len() < MOST_RUNS => runs.push((cycle, cycle)),
            _ => {}
        }
    }
    let spell = |&(first, last): &(u32, u32)| {
        if first == last { first.to_string() } else { format!("{first} to {last}") }
    };
    let mut when = runs.iter().map(spell).collect::<Vec<_>>().join(", ");
    if let more @ 1.. = count - runs.iter().map(|(first, last)| last - first + 1).sum::<u32>() {
        when = format!("{when} and {} more", grouped(more));
    }
    (count > 0).then(|| {
        let names = listed(inputs.describe(|bit| bit_of(&ever, bit)));
        format!("x, z or U on {names} is read as 0, in {}: {when}", counted(count, "cycle"))
    })
}
