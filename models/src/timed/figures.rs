//! From the outcomes to their analysis.

use flipsieve_campaign::{Campaign, Class, Effect, FaultSet, Outcomes, Sheet, Targets};
use flipsieve_diagnostics::grouped;
use flipsieve_netlist::StateBit;
use flipsieve_results::Selection;
use flipsieve_results::analysis::{Analysis, Words, notes_that_hold};
use flipsieve_results::statistics::{AlarmCounts, Showing};

use super::charts::Charts;
use super::scope::{Tally, TimedScope};

/// A finished campaign.
pub struct TimedFigures<'a> {
    /// What was run.
    pub campaign: Campaign<'a>,
    /// The faults.
    pub faults: &'a FaultSet,
    /// What they did.
    pub outcomes: &'a Outcomes,
    /// What could be hit.
    pub scope: TimedScope<'a>,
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

/// All that is counted.
struct Counts<'a> {
    tally: Tally<'a>,
    shown: AlarmCounts<'a>,
    charts: Charts,
    deadline: Option<u32>,
    flip_flops: usize,
}

impl Counts<'_> {
    #[inline]
    fn add_fault(&mut self, faults: &FaultSet, ordinal: u64, effect: Effect) {
        let (fault, class) = (faults.get(ordinal), effect.flat(self.deadline).class);
        let stratum = self.tally.add(faults, ordinal, class as usize, class == Class::Failure);
        self.add_showing(stratum, fault.only_bit(), (fault.cycle, 1), effect);
    }

    /// The campaign is of all the `targets`.
    fn add_sheet(&mut self, sheet: &Sheet, Targets { bits, cycles: all }: &Targets) {
        for (place, bit) in sheet.bits.iter().copied().map(StateBit).enumerate() {
            let column = bits.partition_point(|&other| other < bit) as u64;
            let ordinal = |cycle: u32| u64::from(cycle - all.start) * bits.len() as u64 + column;
            for (cycles, effect) in sheet.runs_of(place) {
                let (class, count) = (effect.flat(self.deadline).class, cycles.end - cycles.start);
                let stratum = self.tally.tallies.add(bit.index(), class as usize, count);
                self.add_showing(stratum, Some(bit), (cycles.start, count), effect);
                self.tally.heat.add(bit, cycles, class == Class::Failure, ordinal);
            }
        }
    }

    /// Counts what the upsets of `count` cycles from `first` on have shown.
    #[inline(always)]
    fn add_showing(
        &mut self,
        stratum: usize,
        bit: Option<StateBit>,
        (first, count): (u32, u32),
        effect: Effect,
    ) {
        let (outcome, kind) =
            (effect.flat(self.deadline), bit.is_some_and(|bit| bit.index() >= self.flip_flops).into());
        let showing = Showing { wrong: outcome.failure, is_in_doubt: false, alarm: outcome.alarm, kind };
        self.shown.add(stratum, showing, count.into());
        self.charts.add(stratum, (first, count), outcome, effect.first_wrong_output());
    }
}

impl TimedFigures<'_> {
    /// Counts and weighs every outcome, for the fault `model` that has this name and these `words`.
    pub fn analyse(self, (model, words): (&str, Words)) -> Analysis {
        let Campaign { design, rules, workload, .. } = self.campaign;
        let tally = self.scope.tally(Class::ALL.len(), self.selection.confidence);
        let shown = AlarmCounts::new(&tally.tallies, rules, workload.cycles());
        let charts = Charts::new(&tally.tallies, &design.output_names());
        let (deadline, flip_flops) = (
            rules.alarm_deadline(),
            self.scope.sites.as_state().map_or(0, |circuit| circuit.flip_flops().len()),
        );
        let mut counts = Counts { tally, shown, charts, deadline, flip_flops };
        match self.outcomes.as_sheets() {
            Some(sheets) => sheets.iter().for_each(|sheet| counts.add_sheet(sheet, self.scope.targets)),
            None => (0..self.faults.len())
                .for_each(|ordinal| counts.add_fault(self.faults, ordinal, self.outcomes.effect(ordinal))),
        }

        let Counts { tally, shown, charts, .. } = counts;
        let Tally { tallies, heat } = tally;
        let classes = Class::ALL.iter().map(|&class| (class.name(), meaning(class)));
        let parts = self.scope.parts(&tallies, Class::Failure as usize);
        let analysis = shown.finish(&tallies, parts.analysis((model, words), classes, self.selection));

        let (charts, traced) = charts.finish(&tallies, &analysis.words.fault);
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
        let heat_map = Some(heat.finish(self.scope.sites, self.faults));
        Analysis { heat_map, charts, notes, ..analysis }
    }

    fn notes(&self, has_multiple_upsets: bool) -> Vec<String> {
        let notes = [
            (
                self.campaign.rules.alarms().any(),
                "A replayed workload does not react to wrong outputs. Where the real surroundings would, an alarm that comes after the failure is a guess.",
            ),
            (
                true,
                "Latent means that the state still differs at the end. It is not ISO 26262's latent fault, and a fault that this workload does not show is not thereby safe.",
            ),
        ];
        notes_that_hold(self.scope.notes(self.selection.method, has_multiple_upsets).into_iter().chain(notes))
    }
}
