//! From the findings of a cosimulation to their analysis.

use flipsieve_campaign::FaultSet;
use flipsieve_netlist::wording::{counted, grouped};
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

use super::finding::MASKED;
use super::{Event, Finding, Lifted, SystemClass, SystemFaults};
use crate::UpsetScope;
use crate::analysis::{Analysis, Bar, Chart, ClassShare, Method, Portion, Term, Words};
use crate::census::{Census, Parts};
use crate::figures::notes_that_hold;
use crate::stuck::Modules;
use crate::upsets::Tally;

const BAD: usize = SystemClass::Corruption as usize;

/// How far the faults of a cosimulation came.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Lifting {
    /// Those that made an output pin differ.
    pub sensitized: Portion,
    /// The same by their first wrong transaction, with `masked` for none.
    pub errors: Vec<Bar>,
    /// The faults by what decided their class.
    pub events: Vec<Bar>,
}

impl Lifting {
    /// Its entries in `summary.json`.
    pub(crate) fn counts(&self) -> [(String, Value); 3] {
        let by_label = |bars: &[Bar]| -> Map<_, _> {
            bars.iter().map(|bar| (bar.label.clone(), bar.portion.count.into())).collect()
        };
        [
            ("sensitized".to_owned(), self.sensitized.count.into()),
            ("errors".to_owned(), by_label(&self.errors).into()),
            ("events".to_owned(), by_label(&self.events).into()),
        ]
    }

    /// Its line in the terminal.
    pub(crate) fn in_words(&self) -> String {
        let errors =
            occurring(&self.errors).map(|bar| format!("{} {}", bar.label, grouped(bar.portion.count)));
        let (faults, errors) =
            (counted(self.sensitized.count, "fault"), errors.collect::<Vec<_>>().join(", "));
        if errors.is_empty() {
            format!("sensitized: {faults}")
        } else {
            format!("sensitized: {faults} ({errors})")
        }
    }

    fn charts(&self) -> Vec<Chart> {
        let chart = |key: &str, title: &str, caption: &str, bars| Chart {
            key: key.into(),
            title: title.into(),
            caption: caption.into(),
            bars: occurring(bars).cloned().collect(),
        };
        vec![
            chart(
                "errors",
                "First wrong transaction",
                "The faults that change an output pin, by what first goes wrong. A masked one changes no transaction.",
                &self.errors,
            ),
            chart("events", "Deciding event", "What fixed the class, where an event did.", &self.events),
        ]
    }
}

fn occurring(bars: &[Bar]) -> impl Iterator<Item = &Bar> {
    bars.iter().filter(|bar| bar.portion.count > 0)
}

fn meaning(class: SystemClass) -> &'static str {
    match class {
        SystemClass::Benign => "right output, and nothing noticed",
        SystemClass::Recoverable => "right output, after a recovery or at another time",
        SystemClass::Corruption => "wrong output, and nothing noticed",
        SystemClass::Unrecoverable => "noticed and not mended, or a crash or hang",
        SystemClass::PossiblyDetected => "depends on unknown values",
    }
}

fn words(fault: &str, site: &str, group: &str) -> Words {
    Words {
        fault: fault.into(),
        site: site.into(),
        group: group.into(),
        bad: "corruption".into(),
        rate: "corruption rate".into(),
        weight: format!("corrupting {site}s"),
    }
}

/// A finished cosimulation.
pub struct SystemFigures<'a> {
    /// Its faults.
    pub faults: SystemFaults<'a>,
    /// What became of each.
    pub findings: &'a [Finding],
    /// The two-input gates of the design as it was read.
    pub gates: u64,
    /// How the faults were chosen.
    pub method: Method,
    /// The same in words.
    pub selection: &'a str,
    /// The confidence of the intervals.
    pub confidence: f64,
    /// What another campaign must share with this one.
    pub terms: Vec<Term>,
}

impl SystemFigures<'_> {
    /// Counts and weighs every finding.
    pub fn analyse(self) -> Analysis {
        let classes = self.findings.iter().map(|finding| finding.class as usize);
        match self.faults {
            SystemFaults::Stuck { sited, numbers, population } => {
                let modules = Modules::of(sited);
                let mut census =
                    modules.census(population, numbers.len(), SystemClass::ALL.len(), self.confidence);
                let add = |(&number, class)| census.add(modules.place(number), class);
                let strata: Vec<usize> = numbers.iter().zip(classes).map(add).collect();
                let (words, notes) = (
                    words("stuck-at fault", "fault", "module"),
                    Modules::notes(sited, population, self.method),
                );
                self.analysis(words, Modules::parts(&census, BAD), self.lifting(&census, &strata), &notes)
            }
            SystemFaults::Upsets(faults, scope) => {
                let mut tally = scope.tally(SystemClass::ALL.len(), self.confidence);
                let add = |(row, class)| tally.add(faults, row, class, class == BAD);
                let strata: Vec<usize> = (0..).zip(classes).map(add).collect();
                self.of_upsets(faults, scope, tally, &strata)
            }
        }
    }

    fn of_upsets(
        &self,
        faults: &FaultSet,
        scope: UpsetScope<'_>,
        Tally { census, heat }: Tally<'_>,
        strata: &[usize],
    ) -> Analysis {
        let has_single_sites = census.faults_with_several_sites == 0;
        let (words, notes) = (words("upset", "bit", "register"), scope.notes(self.method, !has_single_sites));
        let analysis = self.analysis(words, scope.parts(&census, BAD), self.lifting(&census, strata), &notes);
        Analysis { has_single_sites, heat_map: Some(heat.finish(scope.circuit, faults)), ..analysis }
            .ranked_anew()
    }

    /// `strata` has the stratum of each finding.
    fn lifting(&self, census: &Census<'_>, strata: &[usize]) -> Lifting {
        let [mut sensitized, mut errors, mut events] =
            [2, 1 + Lifted::ALL.len(), Event::ALL.len()].map(|bins| census.bins(bins));
        for (finding, &stratum) in self.findings.iter().zip(strata) {
            let is_sensitized = finding.sensitized || finding.error.is_some();
            sensitized.add(stratum, is_sensitized.into(), true);
            errors.add(stratum, finding.error.map_or(0, |(_, error)| 1 + error as usize), is_sensitized);
            events.add(stratum, finding.event.map_or(0, |event| event as usize), finding.event.is_some());
        }
        let error =
            |bin: usize| bin.checked_sub(1).map_or(MASKED, |kind| Lifted::ALL[kind].name()).to_owned();
        Lifting {
            sensitized: census.portion(&sensitized, |bin| bin == 1, |_| true),
            errors: census.bars(&errors, error),
            events: census.bars(&events, |bin| Event::ALL[bin].name().to_owned()),
        }
    }

    fn analysis(
        &self,
        words: Words,
        parts: Parts,
        lifting: Lifting,
        notes: &[(bool, &'static str)],
    ) -> Analysis {
        let Parts { whole, classes, kinds, modules, groups } = parts;
        let own_notes = [
            (
                classes[SystemClass::PossiblyDetected as usize].count > 0,
                "A possibly detected fault may be a corruption too, and the corruption rate leaves it out.",
            ),
            (
                true,
                "The core ran at gate level inside a transaction-level system, whose program gave the workload. A fault that is benign here is not thereby safe with other data.",
            ),
        ];
        let class =
            |(&class, portion): (&SystemClass, _)| ClassShare::new(class.name(), meaning(class), portion);
        Analysis {
            format: Analysis::FORMAT,
            words,
            method: self.method,
            selection: self.selection.to_owned(),
            confidence: self.confidence,
            two_input_gates: Some(self.gates),
            classes: SystemClass::ALL.iter().zip(classes).map(class).collect(),
            bad_class: BAD,
            has_alarms: false,
            table: Default::default(),
            alarms_after_failure: Portion::default(),
            diagnostic_coverage: None,
            timing: Default::default(),
            doubts: Vec::new(),
            has_single_sites: true,
            whole,
            kinds,
            modules,
            groups,
            heat_map: None,
            charts: lifting.charts(),
            notes: notes_that_hold(notes.iter().copied().chain(own_notes)),
            terms: self.terms.clone(),
            coverage: None,
            lifting: Some(lifting),
        }
    }
}
