//! What the inputs that reach asynchronous sets and resets do between two edges.
//!
//! Each of their combinations is a step that the next cycle begins with, unless the one before or after
//! it does all that it does. That is judged by which levels can act at all, and so holds under any fault.

use flipsieve_netlist::{Design, ResetInput};

use crate::workload::value::Level;
use crate::workload::{MOST_PULSE_STEPS, Workload, set_bit};

/// Why some pulses cannot be modelled.
pub enum Problem {
    TooMany,
    /// This input is known at two edges, and not between them.
    Unknown(usize),
}

pub struct Pulses {
    resets: Vec<ResetInput>,
    /// Each one's level, once it has had a known one.
    known: Vec<Option<Level>>,
    /// What they are taken to be.
    levels: Vec<bool>,
    /// For each that was known at the last edge, whether it has been unknown since.
    lapses: Vec<Option<bool>>,
    /// Whether they have only been released since the last edge, which that cycle accounts for.
    is_fading: bool,
    steps: Vec<Vec<bool>>,
    /// Each cycle and bit after the ticks that is to be set.
    inverted: Vec<(u32, u32)>,
    most_steps: usize,
}

impl Pulses {
    pub fn new(resets: Vec<ResetInput>) -> Self {
        let count = resets.len();
        let (known, lapses) = (vec![None; count], vec![None; count]);
        let (levels, steps, inverted) = Default::default();
        Self { resets, known, levels, lapses, is_fading: false, steps, inverted, most_steps: 0 }
    }

    /// Whether `other` does all that `levels` can do.
    fn covers(&self, other: &[bool], levels: &[bool]) -> bool {
        (self.resets.iter().zip(other).zip(levels))
            .all(|((reset, other), level)| other == level || !reset.effects[usize::from(*level)].acts)
    }

    /// Takes in each input's `level` at the end of a moment, which may be that of an edge.
    #[inline]
    pub fn watch(&mut self, level: impl Fn(usize) -> Level, is_edge: bool) -> Result<(), Problem> {
        let mut has_changed = self.levels.len() < self.resets.len();
        for ((reset, known), lapse) in self.resets.iter().zip(&mut self.known).zip(&mut self.lapses) {
            let level = level(reset.input);
            if known.map_or(level.is_some(), |known| known != level) {
                (*known, has_changed) = (Some(level), true);
                *lapse = lapse.map(|lapse| lapse || level.is_none());
            }
        }
        if has_changed { self.step(is_edge) } else { Ok(()) }
    }

    fn step(&mut self, is_edge: bool) -> Result<(), Problem> {
        // An input that nothing has driven yet resets nothing.
        let level = |(reset, known): (&ResetInput, &Option<Level>)| {
            known.map_or(reset.effects[0].asserts, |level| level == Some(true))
        };
        let levels: Vec<bool> = self.resets.iter().zip(&self.known).map(level).collect();
        let held = std::mem::replace(&mut self.levels, levels.clone());
        if self.is_fading {
            // The edge has changed the state, so such a level may have acted since.
            let was_gated =
                |at: usize| held[at] != levels[at] && self.resets[at].effects[usize::from(held[at])].is_gated;
            if !is_edge && (0..held.len()).any(was_gated) {
                self.steps.push(held);
            } else if self.covers(&held, &levels) {
                return Ok(());
            }
            self.is_fading = false;
        }
        self.drop_covered();
        if self.steps.last().is_none_or(|last| !self.covers(last, &levels)) {
            self.steps.push(levels);
        }
        // The last may yet be the cycle's own.
        if self.steps.len() > MOST_PULSE_STEPS + 1 { Err(Problem::TooMany) } else { Ok(()) }
    }

    fn drop_covered(&mut self) {
        while self.steps.last().is_some_and(|last| self.covers(&self.levels, last)) {
            self.steps.pop();
        }
    }

    /// The edge of `cycle` has come, and samples what was watched last.
    #[inline]
    pub fn sample(&mut self, cycle: u32) -> Result<(), Problem> {
        for ((reset, known), lapse) in self.resets.iter().zip(&self.known).zip(&mut self.lapses) {
            let is_known = known.flatten().is_some();
            if std::mem::replace(lapse, is_known.then_some(false)) == Some(true) && is_known {
                return Err(Problem::Unknown(reset.input));
            }
        }
        self.drop_covered();
        (self.is_fading, self.most_steps) = (true, self.most_steps.max(self.steps.len()));
        let bits = self.steps.drain(..).flatten().zip(self.levels.iter().cycle()).zip(0..);
        self.inverted.extend(bits.filter(|((step, own), _)| step != *own).map(|(_, bit)| (cycle, bit)));
        if self.most_steps > MOST_PULSE_STEPS { Err(Problem::TooMany) } else { Ok(()) }
    }

    /// Adds the steps to `workload`, which is for `design`.
    pub fn add_to(self, workload: &mut Workload, design: &Design) {
        let first = design.netlist().inputs.len();
        workload.set_pulse_steps(self.most_steps, first + self.most_steps * self.resets.len());
        for (cycle, bit) in self.inverted {
            set_bit(workload.vector_mut(cycle), first + bit as usize, true);
        }
    }
}
