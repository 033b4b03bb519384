//! Counting faults by what they have shown, for any fault model.

use flipsieve_campaign::Rules;

use super::counts::{Bins, FaultCounts};
use super::latencies::{Latencies, Showing};
use crate::analysis::{Analysis, Portion, Prompt, Timing};

/// What a fault has shown, as the bits of a bin's number.
const WRONG: usize = 1;
/// The output was only unknown.
const IN_DOUBT: usize = 2;
const ALARM: usize = 4;
const ALARM_AFTER: usize = 8;
const IN_TIME: usize = 16;
const CUT_OFF: usize = 32;
const SECOND_KIND: usize = 64;

/// Faults by what they have shown.
pub struct AlarmCounts<'a> {
    rules: &'a Rules,
    deadline: u32,
    /// The least [`Showing::wrong`] whose deadline falls after the workload's end.
    cut_off_from: u32,
    bins: Bins,
    latencies: Option<Latencies>,
}

fn has(bin: usize, flags: usize) -> bool {
    bin & flags == flags
}

fn is_prompt(bin: usize) -> bool {
    has(bin, ALARM) && !has(bin, ALARM_AFTER)
}

/// An unknown output counts as wrong just where that lowers the coverage.
fn counts_as_wrong(bin: usize, is_covered: bool) -> bool {
    has(bin, WRONG) && !(has(bin, IN_DOUBT) && is_covered)
}

impl<'a> AlarmCounts<'a> {
    /// None yet, for a workload of `cycles`.
    pub fn new(tallies: &FaultCounts<'_>, rules: &'a Rules, cycles: u32) -> Self {
        let deadline = rules.alarm_deadline();
        Self {
            rules,
            deadline: deadline.unwrap_or(u32::MAX),
            cut_off_from: deadline.map_or(u32::MAX, |deadline| cycles.saturating_sub(deadline) + 1),
            bins: tallies.bins(2 * SECOND_KIND),
            latencies: rules.alarms().any().then(|| Latencies::new(tallies, cycles)),
        }
    }

    #[inline]
    pub fn add(&mut self, stratum: usize, showing: Showing, faults: u64) {
        let Showing { wrong, is_in_doubt, alarm, kind } = showing;
        let flag = |flag: usize, is_set: bool| flag * usize::from(is_set);
        let bin = flag(WRONG, wrong != 0)
            | flag(IN_DOUBT, is_in_doubt)
            | flag(ALARM, alarm != 0)
            | flag(ALARM_AFTER, (wrong != 0) & (alarm > wrong))
            | flag(IN_TIME, (alarm != 0) & (alarm <= wrong.saturating_add(self.deadline)))
            | flag(CUT_OFF, wrong >= self.cut_off_from)
            | flag(SECOND_KIND, kind != 0);
        self.bins.add(stratum, bin, faults);
        if let Some(latencies) = &mut self.latencies {
            latencies.add(stratum, showing, faults);
        }
    }

    /// Adds the figures of the alarms to `analysis`.
    pub fn finish(self, tallies: &FaultCounts<'_>, analysis: Analysis) -> Analysis {
        let kinds = analysis.kinds.len();
        let is_wrong = |bin| counts_as_wrong(bin, has(bin, IN_TIME));
        let cell = |wrong: bool, alarm: bool| {
            tallies.portion(&self.bins, |bin| is_wrong(bin) == wrong && has(bin, ALARM) == alarm, |_| true)
        };
        let has_alarms = self.rules.alarms().any();
        let diagnostic_coverage =
            self.coverage(tallies, |bin| has(bin, IN_TIME), |bin| is_wrong(bin) && !has(bin, CUT_OFF));
        Analysis {
            has_alarms,
            table: [false, true].map(|wrong| [false, true].map(|alarm| cell(wrong, alarm))),
            alarms_after_failure: tallies.portion(&self.bins, |bin| has(bin, ALARM_AFTER), is_wrong),
            diagnostic_coverage: diagnostic_coverage.filter(|_| has_alarms),
            timing: Timing {
                prompt: (has_alarms && !self.rules.has_stated_deadline())
                    .then(|| self.prompt(tallies, kinds)),
                cut_off: self.bins.total(|bin| is_wrong(bin) && has(bin, CUT_OFF)),
                trials: self.latencies.as_ref().map_or(Vec::new(), |all| all.trials(tallies, &self.bins)),
            },
            ..analysis
        }
    }

    /// There is none unless some fault is `among` those that it is a share of.
    fn coverage(
        &self,
        tallies: &FaultCounts<'_>,
        covered: impl Fn(usize) -> bool,
        among: impl Fn(usize) -> bool,
    ) -> Option<Portion> {
        (self.bins.total(&among) > 0).then(|| tallies.portion(&self.bins, covered, among))
    }

    fn prompt(&self, tallies: &FaultCounts<'_>, kinds: usize) -> Prompt {
        let fails = |bin| has(bin, WRONG) && !is_prompt(bin);
        let of_kind =
            |kind| tallies.rate_in_kind(kind, &self.bins, fails, |bin| has(bin, SECOND_KIND) == (kind != 0));
        Prompt {
            rate: tallies.portion(&self.bins, fails, |_| true).rate,
            kinds: (0..kinds).map(of_kind).collect(),
            coverage: self.coverage(tallies, is_prompt, |bin| counts_as_wrong(bin, is_prompt(bin))),
        }
    }
}
