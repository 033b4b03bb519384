//! From the outcomes of upsets to their analysis.

use flipsieve_campaign::{Campaign, Class, FaultSet, Outcomes};
use flipsieve_netlist::wording::grouped;

use super::charts::Charts;
use super::scope::{KINDS, Tally, UpsetScope};
use crate::alarms::{AlarmFigures, Showing, Shown};
use crate::analysis::{Analysis, ClassShare, Method, Term, Words};
use crate::census::Parts;
use crate::figures::notes_that_hold;

/// A finished campaign.
pub struct UpsetFigures<'a> {
    /// What was run.
    pub campaign: Campaign<'a>,
    /// The faults.
    pub faults: &'a FaultSet,
    /// What they did.
    pub outcomes: &'a Outcomes,
    /// What could be hit.
    pub scope: UpsetScope<'a>,
    /// How the faults were chosen.
    pub method: Method,
    /// The same in words.
    pub selection: &'a str,
    /// The confidence of the intervals.
    pub confidence: f64,
    /// What another campaign must share with this one.
    pub terms: Vec<Term>,
}

fn meaning(class: Class) -> &'static str {
    match class {
        Class::Silent => "left no trace",
        Class::Latent => "still in the state at the end",
        Class::Failure => "wrong output, and no alarm in time",
        _ => "raised an alarm",
    }
}

impl UpsetFigures<'_> {
    /// Counts and weighs every outcome.
    pub fn analyse(self) -> Analysis {
        let Campaign { design, rules, workload, .. } = self.campaign;
        let mut tally = self.scope.tally(Class::ALL.len(), self.confidence);
        let mut shown = Shown::new(&tally.census, rules, workload.cycles());
        let mut charts = Charts::new(&tally.census, &design.output_names());
        let (deadline, flip_flops) = (rules.alarm_deadline(), design.circuit.flip_flops().len());
        for ordinal in 0..self.faults.len() {
            let outcome = self.outcomes.flat(ordinal, deadline);
            let stratum =
                tally.add(self.faults, ordinal, outcome.class as usize, outcome.class == Class::Failure);
            let fault = self.faults.get(ordinal);
            let kind = fault.only_bit().is_some_and(|bit| bit.index() >= flip_flops).into();
            shown.add(
                stratum,
                Showing { wrong: outcome.failure, is_in_doubt: false, alarm: outcome.alarm, kind },
            );
            charts.add(stratum, fault.cycle, outcome, self.outcomes.first_wrong_output(ordinal));
        }

        let Tally { census, heat } = tally;
        let Parts { whole, classes, kinds, modules, groups } =
            self.scope.parts(&census, Class::Failure as usize);
        let AlarmFigures { table, alarms_after_failure, diagnostic_coverage, timing } =
            shown.finish(&census, KINDS.len());
        let (has_alarms, wrong) = (rules.alarms().any(), table[1][0].count + table[1][1].count);

        let (charts, traced) = charts.finish(&census);
        let mut notes = self.notes(census.faults_with_several_sites > 0);
        if traced < wrong {
            notes.push(format!(
                "The first wrong output is known for {} of the {} faults that have one. A board does not \
                 report it, so it comes from those that --verify ran again in software.",
                grouped(traced),
                grouped(wrong)
            ));
        }
        let class = |(&class, portion): (&Class, _)| ClassShare::new(class.name(), meaning(class), portion);
        Analysis {
            format: Analysis::FORMAT,
            words: Words {
                fault: "upset".into(),
                site: "bit".into(),
                group: "register".into(),
                bad: "failure".into(),
                rate: "failure rate (AVF)".into(),
                weight: "failing bits".into(),
            },
            method: self.method,
            selection: self.selection.to_owned(),
            confidence: self.confidence,
            two_input_gates: Some(design.circuit.two_input_gates() as u64),
            classes: Class::ALL.iter().zip(classes).map(class).collect(),
            bad_class: Class::Failure as usize,
            has_alarms,
            table,
            alarms_after_failure,
            diagnostic_coverage,
            timing,
            doubts: Vec::new(),
            has_single_sites: census.faults_with_several_sites == 0,
            whole,
            kinds,
            modules,
            groups,
            heat_map: Some(heat.finish(self.scope.circuit, self.faults)),
            charts,
            notes,
            terms: self.terms.clone(),
            coverage: None,
            lifting: None,
        }
        .ranked_anew()
    }

    fn notes(&self, has_multiple_upsets: bool) -> Vec<String> {
        let notes = [
            (
                self.campaign.rules.alarms().any(),
                "A replayed workload does not react to wrong outputs. Where the real surroundings would, an alarm that comes after the failure is a guess.",
            ),
            (
                true,
                "Latent means that the state still differs at the end. It is not ISO 26262's latent fault, and an upset that this workload does not show is not thereby safe.",
            ),
        ];
        notes_that_hold(self.scope.notes(self.method, has_multiple_upsets).into_iter().chain(notes))
    }
}
