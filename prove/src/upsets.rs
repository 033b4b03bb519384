//! Deciding each state bit against a single upset in any cycle.
//!
//! There are two questions: whether a functional output can go wrong and, if the design has alarms, whether it can
//! with none in time.

use std::sync::RwLock;

use flipsieve_campaign::{Campaign, Extent, Init, Population, Progress, Sighting, Targets, initial_state};
use flipsieve_fault_sim::{Prepared, Simd, UpsetEngine, UpsetModel};
use flipsieve_netlist::StateBit;
use foldhash::HashMap;

use crate::budget::Budget;
use crate::findings::{Basis, Finding, Ledger, Proofs, Verdict, Witness};
use crate::frame::Frame;
use crate::image::Goal;
use crate::induction::Induction;
use crate::miter::Trouble;
use crate::phases;
use crate::search::{Question, ROUNDS, Search};
use crate::subject::{Element, Setting, Subject};

const CONFLICTS: u64 = 200_000;
/// A witness is run with every upset of the open bits, or with a sample of this many.
const MOST_UPSETS: u64 = 1 << 21;
/// Induction looks this far for an alarm. Where any alarm counts, the other proofs do too.
const LONGEST_WAIT: u32 = 16;
/// Where any alarm counts, a witness has none for at least so long after the wrong output.
const LONGEST_SILENCE: u32 = 1000;

/// What has been found of each state bit.
pub struct UpsetProofs {
    /// The verdicts.
    pub proofs: Proofs,
    /// The sets of flip-flops that always agree, or always disagree. Those that are constant are in none.
    pub copies: Vec<Vec<StateBit>>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Credit {
    NoAlarm,
    Within(u32),
    AnyAlarm,
}

struct Upsets<'a> {
    setting: Setting<'a>,
    bits: &'a [StateBit],
    credit: Credit,
    simd: Simd,
}

impl Question for Upsets<'_> {
    fn trouble(&self, fault: usize) -> Trouble<'_> {
        let deadline = match self.credit {
            Credit::NoAlarm => None,
            Credit::Within(deadline) => Some(deadline),
            Credit::AnyAlarm => Some(LONGEST_WAIT),
        };
        Trouble::Upset { bit: self.bits[fault].index(), deadline }
    }

    fn replay(
        &self,
        Witness { workload, init }: &Witness,
        faults: &[usize],
        budget: Budget,
    ) -> (Vec<(usize, u32)>, u32) {
        let Setting { design, rules, seed, .. } = self.setting;
        let chosen = init.map(|init| initial_state(&design.circuit, init, seed));
        let campaign =
            Campaign { design, initial: chosen.as_ref().unwrap_or(self.setting.initial), workload, rules };
        let cycles = 0..workload.cycles().saturating_sub(self.margin()).max(1);
        let targets = Targets { bits: faults.iter().map(|&fault| self.bits[fault]).collect(), cycles };
        let upsets = Population::new(&targets, 1).and_then(|all| {
            all.draw(
                if all.size() > MOST_UPSETS.into() {
                    Extent::Sample(MOST_UPSETS)
                } else {
                    Extent::Exhaustive
                },
                seed,
            )
        });
        let upsets = upsets.expect("there are bits and cycles, and few enough upsets");
        let model = UpsetModel::new(campaign, Prepared::new(design.netlist(), self.simd), &mut |_| ());
        let Some(outcomes) = budget.execute(&upsets, UpsetEngine::new(campaign, &model)) else {
            return Default::default();
        };

        // For each bit, its first upset after the reset that fails, or else one in the reset.
        let mut best = HashMap::<StateBit, (bool, u32, u32)>::default();
        for (upset, outcome) in upsets.iter().zip(outcomes.iter()) {
            let Sighting { failure_cycle: Some(failure), alarm_cycle } = outcome.sighting() else { continue };
            let end = failure.saturating_add(self.margin());
            let is_alarmed = match self.credit {
                Credit::NoAlarm => false,
                Credit::Within(_) => alarm_cycle.is_some_and(|alarm| alarm <= end),
                Credit::AnyAlarm => alarm_cycle.is_some(),
            };
            if end < workload.cycles() && !is_alarmed {
                let found = (upset.cycle < self.setting.fixed.reset_cycles(), end, upset.cycle);
                best.entry(upset.flips()[0].bit).and_modify(|best| *best = found.min(*best)).or_insert(found);
            }
        }
        let shown =
            faults.iter().filter_map(|&fault| Some((fault, best.get(&self.bits[fault])?.2))).collect();
        (shown, best.values().map(|&(_, end, _)| end + 1).max().unwrap_or(0))
    }

    fn starts(&self) -> &[Option<Init>] {
        if self.setting.unset.any() {
            &[Some(Init::Zero), Some(Init::One), Some(Init::Random)]
        } else {
            &[None]
        }
    }

    fn margin(&self) -> u32 {
        match self.credit {
            Credit::NoAlarm => 0,
            Credit::Within(deadline) => deadline,
            Credit::AnyAlarm => LONGEST_SILENCE,
        }
    }
}

/// What holds of each of the `bits`, which rise. With no stated deadline, an alarm must come with the wrong output.
pub fn prove_upsets(
    setting: Setting<'_>,
    bits: &[StateBit],
    simd: Simd,
    budget: Budget,
    progress: Progress<'_>,
) -> UpsetProofs {
    let (subject, rules) =
        (&Subject::new(setting, setting.design.with_pulses(setting.pulse_steps())), setting.rules);
    let credit = match rules.alarm_deadline() {
        _ if !rules.alarms().any() => Credit::NoAlarm,
        None if rules.has_stated_deadline() => Credit::AnyAlarm,
        deadline => Credit::Within(deadline.unwrap_or(0)),
    };
    // Without alarms the first question is the only one.
    let has_alarms = credit != Credit::NoAlarm;
    let [first, second] = [Credit::NoAlarm, credit].map(|credit| Upsets { setting, bits, credit, simd });
    let safety =
        Ledger::new(bits.len(), [Verdict::Safe, Verdict::Fails], if has_alarms { &|_| () } else { progress });
    let cover =
        Ledger::new(if has_alarms { bits.len() } else { 0 }, [Verdict::Covered, Verdict::Fails], progress);
    let searches = [
        Search::new(subject, &second, &cover, bits.len()),
        Search::new(subject, &first, &safety, bits.len()),
    ];
    // What fails is not safe, and what is safe needs no alarm.
    let share = || {
        for fault in (0..bits.len()).filter(|_| has_alarms) {
            match [&safety, &cover].map(|ledger| ledger.get(fault)) {
                [Some(found), None] if found.verdict == Verdict::Safe => cover.set(fault, found),
                [None, Some(found)] if found.verdict == Verdict::Fails => safety.set(fault, found),
                _ => {}
            }
        }
    };
    let search =
        |step: &dyn Fn(&Search<'_, Upsets<'_>>)| searches.iter().for_each(|search| (step(search), share()).1);

    search(&|search| search.at_random(512, budget.part(0.1)));
    let phases = phases::find(subject, budget.part(0.5)).unwrap_or_default();
    let frames: Vec<Frame> =
        phases.iter().filter(|phase| !phase.is_first).map(|phase| phase.frame(subject, budget)).collect();
    if !frames.is_empty() {
        let prover = |share| Prover { subject, frames: &frames, bits, budget: budget.part(share) };
        // This comes first, since an alarm ends it early, and a copy that only the alarm reads is followed for long.
        // Between two strobes an alarm could be missed.
        if has_alarms && rules.strobe().is_none() {
            prover(0.5).cover(
                &cover,
                if let Credit::Within(deadline) = credit { deadline.min(LONGEST_WAIT) } else { LONGEST_WAIT },
            );
        }
        prover(0.8).safety(&safety);
        share();
    }
    (0..ROUNDS).for_each(|round| search(&|search| search.round(round, &phases, budget)));
    searches.into_iter().for_each(Search::finish);

    let reason = if budget.is_spent() { Basis::OutOfTime } else { Basis::TooHard };
    let mut proofs = safety.finish(reason);
    if has_alarms {
        let safety = std::mem::replace(&mut proofs, cover.finish(reason));
        let safe = proofs
            .findings
            .iter_mut()
            .zip(safety.findings)
            .filter(|(_, first)| first.verdict == Verdict::Safe);
        safe.for_each(|(finding, safe)| *finding = safe);
    }
    UpsetProofs { proofs, copies: phases.last().map(|phase| phase.copies(setting)).unwrap_or_default() }
}

struct Prover<'a> {
    subject: &'a Subject<'a>,
    frames: &'a [Frame],
    bits: &'a [StateBit],
    budget: Budget,
}

/// The sets that have been proved to keep a difference in. Copies of a whole circuit have one each.
#[derive(Default)]
struct Closed(RwLock<Vec<Vec<Element>>>);

impl Closed {
    /// Whether a set holds these `elements`: one that is known, or else that `find` gives.
    fn holds(&self, elements: &[Element], find: impl FnOnce() -> Option<Vec<Element>>) -> bool {
        let holds = |set: &Vec<Element>| elements.iter().all(|element| set.binary_search(element).is_ok());
        let is_known = self.0.read().expect("nothing panics under it").iter().any(holds);
        is_known || find().map(|set| self.0.write().expect("nothing panics under it").push(set)).is_some()
    }
}

impl Prover<'_> {
    /// Has each element with open bits decided once, so that all words of a memory share a proof.
    fn each(
        &self,
        ledger: &Ledger<'_>,
        goal: Goal,
        decide: impl Fn(&mut Induction<'_>, Element, &[bool]) -> Option<Finding> + Sync,
    ) {
        let mut open = std::collections::BTreeMap::<Element, Vec<usize>>::new();
        ledger.open().into_iter().for_each(|fault| {
            open.entry(self.subject.element_of(self.bits[fault].index())).or_default().push(fault)
        });
        let start = || Induction::new(self.subject, self.frames, self.budget, CONFLICTS);
        let is_hopeless = if open.is_empty() { Vec::new() } else { start().hopeless(goal) };
        self.budget.each(&Vec::from_iter(open), start, |induction, (element, faults)| {
            if let Some(finding) = decide(induction, *element, &is_hopeless) {
                faults.iter().for_each(|&fault| ledger.set(fault, finding));
            }
        });
    }

    fn safety(&self, ledger: &Ledger<'_>) {
        let closed = Closed::default();
        self.each(ledger, Goal::Right, |induction, element, is_hopeless| {
            let (cycles, left) =
                Some(element).filter(|&at| !is_hopeless[at as usize]).and_then(|at| induction.follow(at))?;
            let is_safe = left.is_empty()
                || closed.holds(&left, || induction.closure(&[], left.clone(), Goal::Right, is_hopeless));
            is_safe.then(|| Finding {
                flushed_in: left.is_empty().then_some(cycles),
                ..Finding::new(Verdict::Safe, Basis::Induction)
            })
        });
    }

    fn cover(&self, ledger: &Ledger<'_>, deadline: u32) {
        let (closed, goal) =
            (Closed::default(), if deadline == 0 { Goal::RightOrAlarm } else { Goal::UntilAlarm });
        self.each(ledger, goal, |induction, element, is_hopeless| {
            let find = || {
                let elements = induction.closure(&[], vec![element], goal, is_hopeless)?;
                (deadline == 0 || induction.is_alarmed_within(&elements, deadline)).then_some(elements)
            };
            closed.holds(&[element], find).then(|| Finding::new(Verdict::Covered, Basis::Induction))
        });
    }
}
