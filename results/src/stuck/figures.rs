//! From the outcomes of stuck-at faults to their analysis.

use flipsieve_campaign::{Class, FlatOutcome, Outcome, Rules, Sighting};
use flipsieve_netlist::wording::grouped;
use foldhash::HashMap;

use super::undetected::{Gathered, Reason};
use super::{Coverage, Detector, Graded, Modules, StuckClass};
use crate::alarms::{AlarmFigures, Showing, Shown};
use crate::analysis::{Analysis, Bar, ClassShare, Method, Words};
use crate::census::Parts;
use crate::figures::notes_that_hold;

/// A finished grading.
pub struct StuckFigures<'a> {
    /// The faults, and what they did.
    pub graded: Graded<'a>,
    /// The numbers of the faults that those stand for.
    pub population: &'a [u32],
    /// For a collapsed fault, whether it cannot reach an output, and whether it sits on a constant.
    pub untestable: &'a dyn Fn(u32) -> [bool; 2],
    /// What was compared.
    pub rules: &'a Rules,
    /// How long the workload is.
    pub cycles: u32,
    /// The two-input gates of the design as it was read, if all are known.
    pub gates: Option<u64>,
    /// Whether values could be unknown.
    pub is_three_valued: bool,
    /// How the faults were chosen.
    pub method: Method,
    /// The same in words.
    pub selection: &'a str,
    /// The confidence of the intervals.
    pub confidence: f64,
}

fn meaning(class: StuckClass, detector: Detector) -> &'static str {
    match (class, detector) {
        (StuckClass::Detected, Detector::Tester) => "seen at an output",
        (StuckClass::Detected, Detector::Alarms(_)) => "raised an alarm in time",
        (StuckClass::Undetected, _) => "never seen at an output",
        (StuckClass::PossiblyDetected, _) => "only made a known output unknown",
        (StuckClass::Failure, _) => "wrong output, and no alarm in time",
    }
}

fn words(bad: StuckClass) -> Words {
    let [bad, rate, weight] = match bad {
        StuckClass::Failure => ["failure", "failure rate", "failures"],
        _ => ["undetected fault", "undetected share", "undetected faults"],
    }
    .map(String::from);
    Words { fault: "stuck-at fault".into(), site: "fault".into(), group: "module".into(), bad, rate, weight }
}

/// 1, 2, 5, 10 and so on, and then all `cycles`.
fn vector_counts(cycles: u32) -> Vec<u32> {
    let round = (0..10).flat_map(|power| [1, 2, 5].map(|digit| 10_u32.pow(power).saturating_mul(digit)));
    round.take_while(|&count| count < cycles).chain([cycles]).collect()
}

impl StuckFigures<'_> {
    /// Counts every outcome.
    pub fn analyse(self) -> Analysis {
        let Graded { sited, numbers, collapsed, outcomes, detector } = self.graded;
        let by_module = Modules::of(sited);
        let bad = if detector == Detector::Tester { StuckClass::Undetected } else { StuckClass::Failure };
        let can_be = |class: &StuckClass| match class {
            StuckClass::PossiblyDetected => self.is_three_valued,
            StuckClass::Failure => *class == bad,
            _ => true,
        };
        let classes: Vec<StuckClass> = StuckClass::ALL.into_iter().filter(can_be).collect();
        let place = |class: StuckClass| (class as usize).min(classes.len() - 1);
        let mut census = by_module.census(self.population, numbers.len(), classes.len(), self.confidence);
        let names = &by_module.names;

        // A bin for each count of vectors, and then those of the faults that are left and of the untestable.
        let counts = vector_counts(self.cycles);
        let (left, hopeless) = (counts.len(), counts.len() + 1);
        let (mut found, mut shown) =
            (census.bins(hopeless + 1), Shown::new(&census, self.rules, self.cycles));
        let (mut unobservable, mut constant, mut untestable) = (0, 0, vec![0; names.len()]);
        let mut undetected = Gathered::default();
        for (&number, &collapsed) in numbers.iter().zip(collapsed) {
            let (outcome, module) = (outcomes.get(collapsed.into()), by_module.place(number));
            let class = self.graded.class(collapsed);
            let stratum = census.add(module, place(class));
            shown.add(stratum, self.showing(collapsed));
            let Sighting { failure_cycle, alarm_cycle } = outcome.sighting();
            let first =
                failure_cycle.filter(|_| detector == Detector::Tester).into_iter().chain(alarm_cycle).min();
            let bin = match (first.filter(|_| class == StuckClass::Detected), (self.untestable)(collapsed)) {
                (Some(cycle), _) => counts.partition_point(|&count| count <= cycle),
                (None, [is_unobservable, is_constant])
                    if (is_unobservable || is_constant) && outcome == Outcome::Vanished =>
                {
                    unobservable += u64::from(is_unobservable);
                    constant += u64::from(is_constant);
                    untestable[module] += 1;
                    undetected
                        .add(if is_unobservable { Reason::Unobservable } else { Reason::Constant }, number);
                    hopeless
                }
                (None, _) => {
                    let reason = match class {
                        StuckClass::Failure => Reason::Failure,
                        StuckClass::PossiblyDetected => Reason::PossiblyDetected,
                        _ => Reason::Undetected,
                    };
                    undetected.add(reason, number);
                    left
                }
            };
            found.add(stratum, bin, true);
        }

        let AlarmFigures { table, alarms_after_failure, diagnostic_coverage, timing } =
            shown.finish(&census, 1);
        let all_collapsed = 0..outcomes.iter().count() as u32;
        let Parts { whole, classes: portions, kinds, modules, .. } = Modules::parts(&census, place(bad));
        let untestable: HashMap<&str, u64> = names.iter().copied().zip(untestable).collect();
        let point = |(last, count): (usize, &u32)| Bar {
            label: grouped(count),
            portion: census.portion(&found, |bin| bin <= last, |_| true),
        };
        let coverage = Coverage {
            fault: portions[StuckClass::Detected as usize],
            test: (unobservable + constant < whole.faults())
                .then(|| census.portion(&found, |bin| bin < left, |bin| bin != hopeless)),
            collapsed: all_collapsed.len() as u64,
            collapsed_detected: all_collapsed
                .filter(|&one| self.graded.class(one) == StuckClass::Detected)
                .count() as u64,
            unobservable,
            constant,
            untestable_by_module: modules.iter().map(|part| untestable[part.name.as_str()]).collect(),
            curve: counts.iter().enumerate().map(point).collect(),
            undetected: undetected.finish(sited),
        };
        let class = |(&class, portion): (&StuckClass, _)| {
            ClassShare::new(class.name(), meaning(class, detector), portion)
        };
        let has_alarms = self.rules.alarms().any();
        Analysis {
            format: Analysis::FORMAT,
            words: words(bad),
            method: self.method,
            selection: self.selection.to_owned(),
            confidence: self.confidence,
            two_input_gates: self.gates,
            classes: classes.iter().zip(portions).map(class).collect(),
            bad_class: place(bad),
            has_alarms,
            table,
            alarms_after_failure,
            diagnostic_coverage,
            timing,
            doubts: Vec::new(),
            has_single_sites: true,
            whole,
            kinds,
            modules,
            groups: Vec::new(),
            heat_map: None,
            charts: Vec::new(),
            notes: self.notes(),
            terms: Vec::new(),
            coverage: Some(coverage),
            lifting: None,
        }
    }

    fn showing(&self, collapsed: u32) -> Showing {
        let (outcomes, ordinal) = (self.graded.outcomes, collapsed.into());
        let FlatOutcome { class, failure, alarm } = outcomes.flat(ordinal, None);
        // With no alarm to time, it does not matter when the output became unknown.
        let unknown = match self.graded.detector {
            Detector::Alarms(_) => outcomes.first_unknown(ordinal),
            Detector::Tester => None,
        };
        let wrong = unknown.map_or(failure.max((class == Class::Latent).into()), |cycle| cycle + 1);
        Showing { wrong, is_in_doubt: failure == 0 && wrong != 0, alarm, kind: 0 }
    }

    fn notes(&self) -> Vec<String> {
        let notes = [
            (
                self.is_three_valued,
                "A possibly detected fault makes an output unknown where the fault-free one is known. No coverage gives it credit, and it counts as a wrong output with no alarm in time.",
            ),
            (
                self.rules.alarms().any(),
                "A replayed workload does not react to wrong outputs: where the real surroundings would, an alarm that comes after one is a guess.",
            ),
            (
                true,
                "Untestable faults are found from the design's structure alone. Others may be redundant too, so test coverage errs on the low side.",
            ),
        ];
        notes_that_hold(
            Modules::notes(self.graded.sited, self.population, self.method).into_iter().chain(notes),
        )
    }
}
