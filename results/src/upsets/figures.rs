//! From the outcomes of upsets to their analysis.

use flipsieve_campaign::{Campaign, Class, FaultSet, FlatOutcome, Outcomes, split_any_index};
use flipsieve_netlist::wording::grouped;
use foldhash::HashMap;

use super::scope::{Tally, UpsetScope};
use crate::analysis::{Analysis, Bar, Chart, ClassShare, Method, Term, Words};
use crate::census::{Bins, Census, Parts};
use crate::figures::notes_that_hold;
use crate::shown::Shown;

/// Latencies of 1, 2, 3 to 4, 5 to 8 and so on.
const LATENCY_BINS: usize = 32;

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

#[inline]
fn latency_bin(cycles: u32) -> usize {
    (u32::BITS - cycles.saturating_sub(1).leading_zeros()) as usize
}

fn latency_bars(census: &Census<'_>, bins: &Bins) -> Vec<Bar> {
    let label = |bin: usize| match bin {
        0 | 1 => (bin + 1).to_string(),
        _ => format!("{}–{}", grouped((1_u64 << (bin - 1)) + 1), grouped(1_u64 << bin)),
    };
    let mut bars = census.bars(bins, label);
    bars.truncate(bars.iter().rposition(|bar| bar.portion.count > 0).map_or(0, |last| last + 1));
    bars
}

/// The buses of the outputs, and the place among them of each output's.
fn buses(outputs: &[String]) -> (Vec<&str>, Vec<usize>) {
    let (mut names, mut places) = (Vec::new(), HashMap::default());
    let mut of_output = Vec::new();
    for output in outputs {
        let name = split_any_index(output).map_or(output.as_str(), |(stem, _)| stem);
        of_output.push(*places.entry(name).or_insert_with(|| {
            names.push(name);
            names.len() - 1
        }));
    }
    (names, of_output)
}

impl UpsetFigures<'_> {
    /// Counts and weighs every outcome.
    pub fn analyse(self) -> Analysis {
        let Campaign { design, rules, .. } = self.campaign;
        let (circuit, outputs) = (&design.circuit, design.output_names());
        let (bus_names, bus_of_output) = buses(&outputs);
        let mut tally = self.scope.tally(Class::ALL.len(), self.confidence);
        let [mut failures, mut alarms, mut first_outputs] =
            [LATENCY_BINS, LATENCY_BINS, bus_names.len().max(1)].map(|bins| tally.census.bins(bins));
        let mut shown = Shown::new(&tally.census);
        let (deadline, bus_after) = (rules.alarm_deadline(), [vec![0], bus_of_output].concat());
        for ordinal in 0..self.faults.len() {
            let fault = self.faults.get(ordinal);
            let FlatOutcome { class, failure, alarm } = self.outcomes.flat(ordinal, deadline);
            let stratum = tally.add(self.faults, ordinal, class as usize, class == Class::Failure);
            shown.add(stratum, FlatOutcome { class, failure, alarm });
            failures.add(stratum, latency_bin(failure.saturating_sub(fault.cycle + 1)), failure != 0);
            alarms.add(stratum, latency_bin(alarm.saturating_sub(fault.cycle + 1)), alarm != 0);
            let output = self.outcomes.first_wrong_output(ordinal).map_or(0, |output| output + 1);
            first_outputs.add(stratum, bus_after[output], output != 0);
        }

        let Tally { census, heat } = tally;
        let Parts { whole, classes, kinds, modules, groups } =
            self.scope.parts(&census, Class::Failure as usize);
        let table = shown.table(&census);
        let (has_alarms, wrong) = (rules.alarms().any(), table[1][0].count + table[1][1].count);

        let mut by_output =
            census.bars(&first_outputs, |bus| bus_names.get(bus).copied().unwrap_or_default().to_owned());
        by_output.retain(|bar| bar.portion.count > 0);
        by_output.sort_by(|a, b| b.portion.rate.value.total_cmp(&a.portion.rate.value));
        let traced: u64 = by_output.iter().map(|bar| bar.portion.count).sum();
        let mut notes = self.notes(census.faults_with_several_sites > 0);
        if traced < wrong {
            notes.push(format!(
                "The first wrong output is known for {} of the {} faults that have one. A board does not \
                 report it, so it comes from those that --verify ran again in software.",
                grouped(traced),
                grouped(wrong)
            ));
        }
        let charts = [
            (
                "failure-latency",
                "Failure latency",
                "Cycles from the upset to the first wrong output, for the faults that have one.",
                latency_bars(&census, &failures),
            ),
            (
                "alarm-latency",
                "Alarm latency",
                "Cycles from the upset to the first alarm, for the faults that raise one.",
                latency_bars(&census, &alarms),
            ),
            (
                "first-output",
                "First wrong output",
                "Where each fault with a wrong output first shows. Of outputs that go wrong together, the first declared counts.",
                by_output,
            ),
        ];
        let chart = |(key, title, caption, bars): (&str, &str, &str, Vec<Bar>)| {
            (!bars.is_empty()).then(|| Chart {
                key: key.into(),
                title: title.into(),
                caption: caption.into(),
                bars,
            })
        };
        let class = |(&class, portion): (&Class, _)| ClassShare {
            name: class.name().into(),
            meaning: meaning(class).into(),
            portion,
        };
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
            gates: circuit.gate_count() as u64,
            classes: Class::ALL.iter().zip(classes).map(class).collect(),
            bad_class: Class::Failure as usize,
            has_alarms,
            table,
            alarms_after_failure: shown.alarms_after_failure(&census),
            diagnostic_coverage: shown.diagnostic_coverage(&census).filter(|_| has_alarms),
            has_single_sites: census.faults_with_several_sites == 0,
            whole,
            kinds,
            modules,
            groups,
            heat_map: Some(heat.finish()),
            charts: charts.into_iter().filter_map(chart).collect(),
            notes,
            terms: self.terms.clone(),
            coverage: None,
            lifting: None,
        }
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
