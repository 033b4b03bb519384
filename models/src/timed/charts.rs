//! How soon upsets show, and at which output.

use flipsieve_campaign::{FlatOutcome, split_any_index};
use flipsieve_diagnostics::grouped;
use flipsieve_results::analysis::{Bar, Chart};
use flipsieve_results::statistics::{Bins, FaultCounts};
use foldhash::HashMap;

/// Latencies of 1, 2, 3 to 4, 5 to 8 and so on.
const LATENCY_BINS: usize = 32;

/// The charts, while faults are counted.
pub struct Charts {
    failures: Bins,
    alarms: Bins,
    first_outputs: Bins,
    bus_names: Vec<String>,
    /// A bin for no output, and then that of each output's bus.
    bus_after: Vec<usize>,
}

impl Charts {
    pub fn new(tallies: &FaultCounts<'_>, outputs: &[String]) -> Self {
        let (bus_names, bus_of_output) = buses(outputs);
        let [failures, alarms, first_outputs] =
            [LATENCY_BINS, LATENCY_BINS, bus_names.len().max(1)].map(|bins| tallies.bins(bins));
        Self { failures, alarms, first_outputs, bus_names, bus_after: [vec![0], bus_of_output].concat() }
    }

    /// Counts an upset in each of `count` cycles from `first` on.
    #[inline(always)]
    pub fn add(
        &mut self,
        stratum: usize,
        (first, count): (u32, u32),
        outcome: FlatOutcome,
        first_wrong_output: Option<usize>,
    ) {
        for (bins, after) in [(&mut self.failures, outcome.failure), (&mut self.alarms, outcome.alarm)] {
            let most = after.saturating_sub(first + 1);
            let mut least = most.saturating_sub(count - 1);
            loop {
                let bin = latency_bin(least);
                let last = if count == 1 { most } else { most.min(1 << bin) };
                bins.add(stratum, bin, u64::from(last - least + 1) * u64::from(after != 0));
                if last == most {
                    break;
                }
                least = last + 1;
            }
        }
        let output = first_wrong_output.map_or(0, |output| output + 1);
        self.first_outputs.add(stratum, self.bus_after[output], u64::from(count) * u64::from(output != 0));
    }

    /// The charts that have bars, in which a `fault` is called so, and the number of faults whose first wrong output is known.
    pub fn finish(self, tallies: &FaultCounts<'_>, fault: &str) -> (Vec<Chart>, u64) {
        let Self { failures, alarms, first_outputs, bus_names, .. } = self;
        let mut by_output =
            tallies.bars(&first_outputs, |bus| bus_names.get(bus).cloned().unwrap_or_default());
        by_output.retain(|bar| bar.portion.count > 0);
        by_output.sort_by(|a, b| b.portion.rate.value.total_cmp(&a.portion.rate.value));
        let traced = by_output.iter().map(|bar| bar.portion.count).sum();
        let charts = [
            (
                "failure-latency",
                "Failure latency",
                &*format!("Cycles from the {fault} to the first wrong output, for the faults that have one."),
                latency_bars(tallies, &failures),
            ),
            (
                "alarm-latency",
                "Alarm latency",
                &*format!("Cycles from the {fault} to the first alarm, for the faults that raise one."),
                latency_bars(tallies, &alarms),
            ),
            (
                "first-output",
                "First wrong output",
                "Where each fault with a wrong output first shows. Of outputs that go wrong together, the first declared counts.",
                by_output,
            ),
        ];
        let charts =
            charts.into_iter().map(|(key, title, caption, bars)| Chart::new(key, title, caption, bars));
        (charts.filter(|chart| !chart.bars.is_empty()).collect(), traced)
    }
}

#[inline]
fn latency_bin(cycles: u32) -> usize {
    (u32::BITS - cycles.saturating_sub(1).leading_zeros()) as usize
}

fn latency_bars(tallies: &FaultCounts<'_>, bins: &Bins) -> Vec<Bar> {
    let label = |bin: usize| match bin {
        0 | 1 => (bin + 1).to_string(),
        _ => format!("{}–{}", grouped((1_u64 << (bin - 1)) + 1), grouped(1_u64 << bin)),
    };
    let mut bars = tallies.bars(bins, label);
    bars.truncate(bars.iter().rposition(|bar| bar.portion.count > 0).map_or(0, |last| last + 1));
    bars
}

/// The buses of the outputs, and the place among them of each output's.
fn buses(outputs: &[String]) -> (Vec<String>, Vec<usize>) {
    let (mut names, mut places) = (Vec::new(), HashMap::default());
    let mut of_output = Vec::new();
    for output in outputs {
        let name = split_any_index(output).map_or(output.as_str(), |(stem, _)| stem);
        of_output.push(*places.entry(name).or_insert_with(|| {
            names.push(name.to_owned());
            names.len() - 1
        }));
    }
    (names, of_output)
}
