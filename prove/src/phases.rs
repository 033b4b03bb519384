//! Invariants of the fault-free design: constant registers, copies, codes, and the relations in its memories.
//!
//! The first cycles differ from the rest, so there is one for each phase. The last phase's is inductive. Each is
//! found by weakening a guess until one cycle cannot break it (van Eijk's register correspondence).

use flipsieve_netlist::{Driver, GateKind, Net, StateBit};
use foldhash::HashMap;

use crate::aig::Lit;
use crate::budget::Budget;
use crate::columns::Columns;
use crate::frame::{Frame, Invariant, of_state};
use crate::subject::{Setting, Subject};
use crate::sweeper::Sweeper;

/// The cycles of a longer reset share a phase.
const MOST_RESET_PHASES: u32 = 6;
/// A net is tried as a fact if at most so many registers decide it: a few for any gate, as in the code of a
/// state machine, and more for an output or an XOR, as in a parity.
const FEW_REGISTERS: usize = 5;
const MOST_REGISTERS: usize = 160;
/// What the solver gets before equal nets are merged for it, and after.
const CONFLICTS: [u64; 2] = [500, 20_000];
const MERGING_CONFLICTS: u64 = 200;

pub struct Phase {
    pub invariant: Invariant,
    pub is_in_reset: bool,
    /// Whether it is cycle 0 alone, which comes before any upset.
    pub is_first: bool,
}

struct Search<'a> {
    subject: &'a Subject<'a>,
    budget: Budget,
    candidates: Vec<Net>,
    frames: u64,
    /// Whether a question has been too hard without merging.
    merges: bool,
}

/// The phases in order, unless time runs out.
pub fn find(subject: &Subject<'_>, budget: Budget) -> Option<Vec<Phase>> {
    let (setting, mut search) = (
        subject.setting,
        Search { subject, budget, candidates: candidates(subject), frames: 0, merges: false },
    );
    let mut invariant = Invariant { columns: Columns::at_start(subject), ..Invariant::none(subject) };
    for (register, equal) in
        invariant.registers.iter_mut().enumerate().filter(|&(at, _)| !setting.unset.get(at))
    {
        *equal = setting.initial.get(register).into();
    }
    let (reset_cycles, mut phases) = (setting.fixed.reset_cycles(), Vec::new());
    for cycle in 0..reset_cycles.clamp(1, MOST_RESET_PHASES) {
        let is_in_reset = reset_cycles > 0;
        if cycle + 1 == MOST_RESET_PHASES && reset_cycles > MOST_RESET_PHASES {
            search.make_inductive(&mut invariant, true)?;
        }
        let next = search.after(&invariant, is_in_reset)?;
        phases.push(Phase {
            invariant: std::mem::replace(&mut invariant, next),
            is_in_reset,
            is_first: cycle == 0,
        });
    }
    search.make_inductive(&mut invariant, false)?;
    phases.push(Phase { invariant, is_in_reset: false, is_first: false });
    Some(phases)
}

impl Phase {
    /// The sets of flip-flops that agree or disagree throughout it, but for the constant ones.
    pub fn copies(&self, setting: Setting<'_>) -> Vec<Vec<StateBit>> {
        let mut classes = vec![Vec::new(); self.invariant.registers.len() + 1];
        for (equal, bit) in
            self.invariant.registers.iter().zip(0..setting.design.circuit.flip_flops().len() as u32)
        {
            classes[equal.node()].push(StateBit(bit));
        }
        classes.into_iter().skip(1).filter(|class| class.len() > 1).collect()
    }

    /// Its frame, with equal nets merged.
    pub fn frame(&self, subject: &Subject<'_>, budget: Budget) -> Frame {
        let sweeper = Sweeper::new(budget, MERGING_CONFLICTS, subject.setting.seed);
        Frame::new(subject, &self.invariant, Some(self.is_in_reset), sweeper, true)
    }
}

fn candidates(subject: &Subject<'_>) -> Vec<Net> {
    let (netlist, mut found) = (subject.netlist, Vec::new());
    let mut supports = Vec::<Option<std::rc::Rc<[u32]>>>::new();
    for net in netlist.logic.nets() {
        supports.push(match netlist.logic.driver(net) {
            Driver::Constant(_) => Some([].into()),
            Driver::State(register) => Some([register].into()),
            Driver::Gate(_, [pin]) => supports[pin.index()].clone(),
            Driver::Gate(kind, pins) => {
                let of_pins: Option<Vec<_>> =
                    pins.iter().map(|pin| supports[pin.index()].as_deref()).collect();
                let mut support = of_pins.map(|all| all.concat()).unwrap_or_default();
                support.sort_unstable();
                support.dedup();
                let is_known =
                    pins.iter().all(|pin| supports[pin.index()].is_some()) && support.len() <= MOST_REGISTERS;
                let is_parity = matches!(kind, GateKind::Xor | GateKind::Xnor);
                found.extend(
                    (is_known && support.len() > 1 && (is_parity || support.len() <= FEW_REGISTERS))
                        .then_some(net),
                );
                is_known.then(|| support.into())
            }
            _ => None,
        });
    }
    // In LUTs no gate is an XOR, but a check ends at an output, or where an alarm's other causes join it.
    let is_wide =
        |net: &&Net| supports[net.index()].as_ref().is_some_and(|support| support.len() > FEW_REGISTERS);
    found.extend(subject.before_alarms.iter().filter(is_wide));
    found.extend(netlist.outputs.iter().filter(|net| supports[net.index()].is_some()));
    found
}

fn looks_equal(sweeper: &mut Sweeper, a: Lit, b: Lit) -> bool {
    sweeper.signature(a) == sweeper.signature(b)
}

impl Search<'_> {
    fn frame(&mut self, from: &Invariant, is_in_reset: bool, merges: bool) -> Option<Frame> {
        self.frames += 1;
        let sweeper =
            Sweeper::new(self.budget, MERGING_CONFLICTS, self.subject.setting.seed.wrapping_add(self.frames));
        let mut frame = Frame::new(self.subject, from, Some(is_in_reset), sweeper, merges);
        (frame.sweeper.conflicts, frame.sweeper.undecided) = (CONFLICTS[usize::from(merges)], 0);
        (!self.budget.is_spent()).then_some(frame)
    }

    /// What holds one cycle after `from`.
    fn after(&mut self, from: &Invariant, is_in_reset: bool) -> Option<Invariant> {
        // The strongest guess is that the state is always the same.
        let mut frame = self.frame(from, is_in_reset, false)?;
        let (next, sweeper) = (frame.next_state(self.subject), &mut frame.sweeper);
        let facts = of_state(self.subject, &mut sweeper.aig, &next, self.candidates.iter().copied());
        let mut value = |&lit: &Lit| sweeper.signature(lit)[0] & 1 == 1;
        let registers = next.iter().map(|lit| value(lit).into()).collect();
        let facts = self.candidates.iter().copied().zip(facts.iter().map(value)).collect();
        let mut guess = Invariant { registers, facts, columns: from.columns.clone(), samples: Vec::new() };
        self.prove(from, is_in_reset, frame, &mut guess)?;
        Some(guess)
    }

    fn make_inductive(&mut self, invariant: &mut Invariant, is_in_reset: bool) -> Option<()> {
        loop {
            let from = invariant.clone();
            let mut frame = self.frame(&from, is_in_reset, false)?;
            if !weaken(self.subject, &mut frame, invariant, looks_equal)
                && !self.prove(&from, is_in_reset, frame, invariant)?
            {
                return Some(());
            }
        }
    }

    /// Weakens `guess` until it holds after `frame`, which starts `from` an invariant. Says whether it had to.
    fn prove(
        &mut self,
        from: &Invariant,
        is_in_reset: bool,
        mut frame: Frame,
        guess: &mut Invariant,
    ) -> Option<bool> {
        if !self.merges {
            let mut tried = guess.clone();
            let is_weaker = weaken(self.subject, &mut frame, &mut tried, Sweeper::is_equal);
            if frame.sweeper.undecided == 0 {
                *guess = tried;
                return Some(is_weaker);
            }
            self.merges = true;
        }
        let mut frame = self.frame(from, is_in_reset, true)?;
        Some(weaken(self.subject, &mut frame, guess, Sweeper::is_equal))
    }
}

/// Drops from `guess` what `is_equal` does not find to hold after `frame`, and says whether there was any.
fn weaken(
    subject: &Subject<'_>,
    frame: &mut Frame,
    guess: &mut Invariant,
    is_equal: fn(&mut Sweeper, Lit, Lit) -> bool,
) -> bool {
    let (mut next, Frame { sweeper, nets }) = (frame.next_state(subject), frame);
    let (before, facts_before) = (guess.registers.clone(), guess.facts.len());
    // For each class, the parts into which it has split: each one's next value, and what its members equal.
    let mut parts = HashMap::from_iter([(0, vec![(Lit::FALSE, Lit::FALSE)])]);
    for (register, equal) in guess.registers.iter_mut().enumerate() {
        let (phase, parts) = (equal.is_inverted(), parts.entry(equal.node()).or_default());
        let own = next[register] ^ phase;
        match parts.iter().find(|&&(other, _)| is_equal(sweeper, own, other)) {
            Some(&(other, first)) => (*equal, next[register]) = (first ^ phase, other ^ phase),
            None => {
                *equal = Lit::of(register + 1);
                parts.push((own, *equal ^ phase));
            }
        }
    }
    let mut values =
        of_state(subject, &mut sweeper.aig, &next, guess.facts.iter().map(|&(net, _)| net)).into_iter();
    guess.facts.retain(|&(_, value)| values.next().is_some_and(|lit| is_equal(sweeper, lit, value.into())));
    let has_weaker_columns = guess.columns.weaken(subject, sweeper, nets, is_equal);
    guess.samples = next.iter().map(|&lit| sweeper.signature(lit)).collect();
    has_weaker_columns || guess.facts.len() != facts_before || guess.registers != before
}
