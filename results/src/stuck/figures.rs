//! From the outcomes of stuck-at faults to their analysis.

use flipsieve_campaign::{FlatOutcome, Outcome, Rules, Sighting};
use flipsieve_netlist::wording::grouped;
use foldhash::HashMap;

use super::{Coverage, Graded, Modules, StuckClass};
use crate::analysis::{Analysis, Bar, ClassShare, Method, Words};
use crate::census::Parts;
use crate::figures::notes_that_hold;
use crate::shown::Shown;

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
    /// The gates of the design as it was read.
    pub gates: u64,
    /// Whether values could be unknown.
    pub is_three_valued: bool,
    /// How the faults were chosen.
    pub method: Method,
    /// The same in words.
    pub selection: &'a str,
    /// The confidence of the intervals.
    pub confidence: f64,
}

fn meaning(class: StuckClass) -> &'static str {
    match class {
        StuckClass::Detected => "seen at an output",
        StuckClass::Undetected => "never seen at an output",
        StuckClass::PossiblyDetected => "only made a known output unknown",
    }
}

/// 1, 2, 5, 10 and so on, and then all `cycles`.
fn vector_counts(cycles: u32) -> Vec<u32> {
    let round = (0..10).flat_map(|power| [1, 2, 5].map(|digit| 10_u32.pow(power).saturating_mul(digit)));
    round.take_while(|&count| count < cycles).chain([cycles]).collect()
}

impl StuckFigures<'_> {
    /// Counts every outcome.
    pub fn analyse(self) -> Analysis {
        let Graded { sited, numbers, collapsed, outcomes } = self.graded;
        let by_module = Modules::of(sited);
        let classes = &StuckClass::ALL[..2 + usize::from(self.is_three_valued)];
        let mut census = by_module.census(self.population, numbers.len(), classes.len(), self.confidence);
        let names = &by_module.names;

        // A bin for each count of vectors, and then those of the faults that are left and of the untestable.
        let counts = vector_counts(self.cycles);
        let (left, hopeless) = (counts.len(), counts.len() + 1);
        let (mut found, mut shown) = (census.bins(hopeless + 1), Shown::new(&census));
        let (mut unobservable, mut constant, mut untestable) = (0, 0, vec![0; names.len()]);
        for (&number, &collapsed) in numbers.iter().zip(collapsed) {
            let (outcome, module) = (outcomes.get(collapsed.into()), by_module.place(number));
            let stratum = census.add(module, StuckClass::of(outcome) as usize);
            let flat = outcomes.flat(collapsed.into(), self.rules.alarm_deadline());
            // An unknown output may be wrong. Leaving it out would raise the diagnostic coverage.
            shown.add(
                stratum,
                FlatOutcome { failure: flat.failure.max((outcome == Outcome::Lingering).into()), ..flat },
            );
            let Sighting { failure_cycle, alarm_cycle } = outcome.sighting();
            let bin = match (failure_cycle.into_iter().chain(alarm_cycle).min(), (self.untestable)(collapsed))
            {
                (Some(cycle), _) => counts.partition_point(|&count| count <= cycle),
                (None, [is_unobservable, is_constant])
                    if (is_unobservable || is_constant) && outcome == Outcome::Vanished =>
                {
                    unobservable += u64::from(is_unobservable);
                    constant += u64::from(is_constant);
                    untestable[module] += 1;
                    hopeless
                }
                (None, _) => left,
            };
            found.add(stratum, bin, true);
        }

        let bad = StuckClass::Undetected as usize;
        let Parts { whole, classes: portions, kinds, modules, .. } = Modules::parts(&census, bad);
        let untestable: HashMap<&str, u64> = names.iter().copied().zip(untestable).collect();
        let point = |(last, count): (usize, &u32)| Bar {
            label: grouped(count),
            portion: census.portion(&found, |bin| bin <= last, |_| true),
        };
        let coverage = Coverage {
            fault: portions[StuckClass::Detected as usize],
            test: (unobservable + constant < whole.faults())
                .then(|| census.portion(&found, |bin| bin < left, |bin| bin != hopeless)),
            collapsed: outcomes.iter().count() as u64,
            collapsed_detected: outcomes.iter().filter(|outcome| matches!(outcome, Outcome::Seen(_))).count()
                as u64,
            unobservable,
            constant,
            untestable_by_module: modules.iter().map(|part| untestable[part.name.as_str()]).collect(),
            curve: counts.iter().enumerate().map(point).collect(),
        };
        let class =
            |(&class, portion): (&StuckClass, _)| ClassShare::new(class.name(), meaning(class), portion);
        let has_alarms = self.rules.alarms().any();
        Analysis {
            format: Analysis::FORMAT,
            words: Words {
                fault: "stuck-at fault".into(),
                site: "fault".into(),
                group: "module".into(),
                bad: "undetected fault".into(),
                rate: "undetected share".into(),
                weight: "undetected faults".into(),
            },
            method: self.method,
            selection: self.selection.to_owned(),
            confidence: self.confidence,
            gates: self.gates,
            classes: classes.iter().zip(portions).map(class).collect(),
            bad_class: bad,
            has_alarms,
            table: shown.table(&census),
            alarms_after_failure: shown.alarms_after_failure(&census),
            diagnostic_coverage: shown.diagnostic_coverage(&census).filter(|_| has_alarms),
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

    fn notes(&self) -> Vec<String> {
        let notes = [
            (
                self.is_three_valued,
                "A possibly detected fault makes an output unknown where the fault-free one is known. No coverage gives it credit, and it counts as a wrong output with no alarm.",
            ),
            (
                self.rules.alarms().any(),
                "Detected means seen at any compared output, alarms included. A replayed workload does not react to wrong outputs: where the real surroundings would, an alarm that comes after one is a guess.",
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
