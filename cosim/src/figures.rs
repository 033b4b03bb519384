//! From the findings of a cosimulation to their analysis.

use flipsieve_models::FaultModel;
use flipsieve_models::stuck_at::{Modules, StuckAt};
use flipsieve_models::upset::Upset;
use flipsieve_results::Selection;
use flipsieve_results::analysis::{Analysis, SystemErrors, Words, notes_that_hold};
use flipsieve_results::statistics::{FaultCounts, Parts};

use crate::design::SystemFaults;
use crate::finding::{Class, Event, Finding, MASKED, TransactionError};

const BAD: usize = Class::Corruption as usize;

fn meaning(class: Class) -> &'static str {
    match class {
        Class::Benign => "right output, and nothing noticed",
        Class::Recoverable => "right output, after a recovery or at another time",
        Class::Corruption => "wrong output, and nothing noticed",
        Class::Unrecoverable => "noticed and not mended, or a crash or hang",
        Class::PossiblyDetected => "depends on unknown values",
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
    pub faults: SystemFaults<'a>,
    pub findings: &'a [Finding],
    pub selection: &'a Selection,
}

impl SystemFigures<'_> {
    /// Counts and weighs every finding.
    pub fn analyse(self) -> Analysis {
        let classes = self.findings.iter().map(|finding| finding.class as usize);
        let confidence = self.selection.confidence;
        match self.faults {
            SystemFaults::Stuck(list, sites) => {
                let (numbers, population) = (list.numbers(), &list.population);
                let modules = Modules::of(sites);
                let mut tallies = modules.counts(population, numbers.len(), Class::ALL.len(), confidence);
                let add = |(&number, class)| tallies.add(modules.place(number), class, 1);
                let strata: Vec<usize> = numbers.iter().zip(classes).map(add).collect();
                let (model, parts) = (
                    (StuckAt.name(), words("stuck-at fault", "fault", "module")),
                    Modules::parts(&tallies, BAD),
                );
                let notes = Modules::notes(sites, population, self.selection.method);
                self.analysis(model, parts, self.errors(&tallies, &strata), &notes)
            }
            SystemFaults::Upsets(faults, scope) => {
                let mut tally = scope.tally(Class::ALL.len(), confidence);
                let add = |(row, class)| tally.add(faults, row, class, class == BAD);
                let strata: Vec<usize> = (0..).zip(classes).map(add).collect();
                let (model, parts) =
                    ((Upset.name(), words("upset", "bit", "register")), scope.parts(&tally.tallies, BAD));
                let notes = scope.notes(self.selection.method, !parts.has_single_sites);
                let analysis = self.analysis(model, parts, self.errors(&tally.tallies, &strata), &notes);
                Analysis { heat_map: Some(tally.heat.finish(scope.sites, faults)), ..analysis }
            }
        }
    }

    /// `strata` has the stratum of each finding.
    fn errors(&self, tallies: &FaultCounts<'_>, strata: &[usize]) -> SystemErrors {
        let [mut sensitized, mut errors, mut events] =
            [2, 1 + TransactionError::ALL.len(), Event::ALL.len()].map(|bins| tallies.bins(bins));
        for (finding, &stratum) in self.findings.iter().zip(strata) {
            let is_sensitized = finding.sensitized || finding.error.is_some();
            sensitized.add(stratum, is_sensitized.into(), 1);
            errors.add(
                stratum,
                finding.error.map_or(0, |(_, error)| 1 + error as usize),
                is_sensitized.into(),
            );
            events.add(
                stratum,
                finding.event.map_or(0, |event| event as usize),
                finding.event.is_some().into(),
            );
        }
        let error = |bin: usize| {
            bin.checked_sub(1).map_or(MASKED, |kind| TransactionError::ALL[kind].name()).to_owned()
        };
        SystemErrors {
            sensitized: tallies.portion(&sensitized, |bin| bin == 1, |_| true),
            errors: tallies.bars(&errors, error),
            events: tallies.bars(&events, |bin| Event::ALL[bin].name().to_owned()),
        }
    }

    fn analysis(
        &self,
        model: (&str, Words),
        parts: Parts,
        errors: SystemErrors,
        notes: &[(bool, &'static str)],
    ) -> Analysis {
        let own_notes = [
            (
                parts.classes[Class::PossiblyDetected as usize].count > 0,
                "A possibly detected fault may be a corruption too, and the corruption rate leaves it out.",
            ),
            (
                true,
                "The core ran at gate level inside a transaction-level system, whose program gave the workload. A fault that is benign here is not thereby safe with other data.",
            ),
        ];
        Analysis {
            charts: errors.charts(),
            notes: notes_that_hold(notes.iter().copied().chain(own_notes)),
            system: Some(errors),
            ..parts.analysis(model, Class::ALL.map(|class| (class.name(), meaning(class))), self.selection)
        }
    }
}
