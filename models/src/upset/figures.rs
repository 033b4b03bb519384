//! From the outcomes of upsets to their analysis.

use std::ops::Range;

use flipsieve_campaign::{Campaign, Class, Effect, FaultSet, FlatOutcome, Outcomes, Targets};
use flipsieve_diagnostics::grouped;
use flipsieve_netlist::StateBit;
use flipsieve_results::Selection;
use flipsieve_results::analysis::{Analysis, Words, notes_that_hold};
use flipsieve_results::statistics::{AlarmCounts, Showing};

use super::Upset;
use super::charts::Charts;
use super::scope::{Tally, UpsetScope};
use crate::model::FaultModel;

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
    pub selection: &'a Selection,
}

fn meaning(class: Class) -> &'static str {
    match class {
        Class::Silent => "left no trace",
        Class::Latent => "still in the state at the end",
        Class::Failure => "wrong output, and no alarm in time",
        Class::Detected => "raised an alarm",
    }
}

impl UpsetFigures<'_> {
    /// Counts and weighs every outcome.
    pub fn analyse(self) -> Analysis {
        let Campaign { design, rules, workload, .. } = self.campaign;
        let mut tally = self.scope.tally(Class::ALL.len(), self.selection.confidence);
        let mut shown = AlarmCounts::new(&tally.tallies, rules, workload.cycles());
        let mut charts = Charts::new(&tally.tallies, &design.output_names());
        let (deadline, flip_flops) = (rules.alarm_deadline(), design.circuit.flip_flops().len());
        let mut show =
            |stratum, bit: Option<StateBit>, cycles: Range<u32>, effect: Effect, outcome: FlatOutcome| {
                let kind = bit.is_some_and(|bit| bit.index() >= flip_flops).into();
                let showing =
                    Showing { wrong: outcome.failure, is_in_doubt: false, alarm: outcome.alarm, kind };
                shown.add(stratum, showing, cycles.len() as u64);
                charts.add(stratum, cycles, outcome, effect.first_wrong_output());
            };
        if let Some(sheets) = self.outcomes.as_sheets() {
            let Targets { bits, cycles: all } = self.scope.targets;
            for (sheet, place) in
                sheets.iter().flat_map(|sheet| (0..sheet.bits.len()).map(move |place| (sheet, place)))
            {
                let bit = StateBit(sheet.bits[place]);
                let column = bits.partition_point(|&other| other < bit) as u64;
                let ordinal = |cycle: u32| u64::from(cycle - all.start) * bits.len() as u64 + column;
                for (cycles, effect) in sheet.runs_in(place, sheet.cycles.clone()) {
                    let outcome = effect.flat(deadline);
                    tally.heat.add(bit, cycles.clone(), outcome.class == Class::Failure, ordinal);
                    let stratum = tally.tallies.add(bit.index(), outcome.class as usize, cycles.len() as u32);
                    show(stratum, Some(bit), cycles, effect, outcome);
                }
            }
        } else {
            for ordinal in 0..self.faults.len() {
                let (fault, effect) = (self.faults.get(ordinal), self.outcomes.effect(ordinal));
                let outcome = effect.flat(deadline);
                let stratum =
                    tally.add(self.faults, ordinal, outcome.class as usize, outcome.class == Class::Failure);
                show(stratum, fault.only_bit(), fault.cycle..fault.cycle + 1, effect, outcome);
            }
        }

        let Tally { tallies, heat } = tally;
        let words = Words {
            fault: "upset".into(),
            site: "bit".into(),
            group: "register".into(),
            bad: "failure".into(),
            rate: "failure rate (AVF)".into(),
            weight: "failing bits".into(),
        };
        let classes = Class::ALL.iter().map(|&class| (class.name(), meaning(class)));
        let parts = self.scope.parts(&tallies, Class::Failure as usize);
        let analysis = shown.finish(&tallies, parts.analysis((Upset.name(), words), classes, self.selection));

        let (charts, traced) = charts.finish(&tallies);
        let wrong: u64 = analysis.table[1].iter().map(|portion| portion.count).sum();
        let mut notes = self.notes(!analysis.has_single_sites);
        if traced < wrong {
            notes.push(format!(
                "The first wrong output is known for {} of the {} faults that have one. A board does not \
                 report it, so it comes from those that --verify ran again in software.",
                grouped(traced),
                grouped(wrong)
            ));
        }
        let heat_map = Some(heat.finish(self.scope.circuit, self.faults));
        let two_input_gates = Some(design.circuit.two_input_gates() as u64);
        Analysis { two_input_gates, heat_map, charts, notes, ..analysis }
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
        notes_that_hold(self.scope.notes(self.selection.method, has_multiple_upsets).into_iter().chain(notes))
    }
}
