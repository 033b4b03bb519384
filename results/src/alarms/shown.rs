//! Counting faults by what they have shown, for any fault model.

use flipsieve_campaign::Rules;

use super::latencies::Latencies;
use super::{Prompt, Timing};
use crate::analysis::Portion;
use crate::census::{Bins, Census};

/// What a fault has shown, as the bits of a bin's number.
const WRONG: usize = 1;
/// The output was only unknown.
const IN_DOUBT: usize = 2;
const ALARM: usize = 4;
const ALARM_AFTER: usize = 8;
const IN_TIME: usize = 16;
const CUT_OFF: usize = 32;
const SECOND_KIND: usize = 64;

/// What one fault has shown.
#[derive(Clone, Copy)]
pub struct Showing {
    /// One more than the first cycle in which a functional output is or may be wrong, or 0.
    pub wrong: u32,
    /// Whether none is ever surely wrong.
    pub is_in_doubt: bool,
    /// One more than the first cycle with an alarm, or 0.
    pub alarm: u32,
    /// The kind of its site: 0 or 1.
    pub kind: usize,
}

/// Faults by what they have shown.
pub struct Shown<'a> {
    rules: &'a Rules,
    deadline: u32,
    /// The least [`Showing::wrong`] whose deadline falls after the workload's end.
    cut_off_from: u32,
    bins: Bins,
    latencies: Option<Latencies>,
}

/// What [`Shown`] adds up to. The analysis has each under the same name.
pub struct AlarmFigures {
    pub table: [[Portion; 2]; 2],
    pub alarms_after_failure: Portion,
    pub diagnostic_coverage: Option<Portion>,
    pub timing: Timing,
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

impl<'a> Shown<'a> {
    /// None yet, for a workload of `cycles`.
    pub fn new(census: &Census<'_>, rules: &'a Rules, cycles: u32) -> Self {
        let deadline = rules.alarm_deadline();
        Self {
            rules,
            deadline: deadline.unwrap_or(u32::MAX),
            cut_off_from: deadline.map_or(u32::MAX, |deadline| cycles.saturating_sub(deadline) + 1),
            bins: census.bins(2 * SECOND_KIND),
            latencies: rules.alarms().any().then(|| Latencies::new(census, cycles)),
        }
    }

    #[inline]
    pub fn add(&mut self, stratum: usize, showing: Showing) {
        let Showing { wrong, is_in_doubt, alarm, kind } = showing;
        let flag = |flag: usize, is_set: bool| flag * usize::from(is_set);
        let bin = flag(WRONG, wrong != 0)
            | flag(IN_DOUBT, is_in_doubt)
            | flag(ALARM, alarm != 0)
            | flag(ALARM_AFTER, (wrong != 0) & (alarm > wrong))
            | flag(IN_TIME, (alarm != 0) & (alarm <= wrong.saturating_add(self.deadline)))
            | flag(CUT_OFF, wrong >= self.cut_off_from)
            | flag(SECOND_KIND, kind != 0);
        self.bins.add(stratum, bin, true);
        if let Some(latencies) = &mut self.latencies {
            latencies.add(stratum, showing);
        }
    }

    /// The figures of a campaign with so many `kinds` of site.
    pub fn finish(self, census: &Census<'_>, kinds: usize) -> AlarmFigures {
        let is_wrong = |bin| counts_as_wrong(bin, has(bin, IN_TIME));
        let cell = |wrong: bool, alarm: bool| {
            census.portion(&self.bins, |bin| is_wrong(bin) == wrong && has(bin, ALARM) == alarm, |_| true)
        };
        let has_alarms = self.rules.alarms().any();
        let diagnostic_coverage =
            self.coverage(census, |bin| has(bin, IN_TIME), |bin| is_wrong(bin) && !has(bin, CUT_OFF));
        AlarmFigures {
            table: [false, true].map(|wrong| [false, true].map(|alarm| cell(wrong, alarm))),
            alarms_after_failure: census.portion(&self.bins, |bin| has(bin, ALARM_AFTER), is_wrong),
            diagnostic_coverage: diagnostic_coverage.filter(|_| has_alarms),
            timing: Timing {
                prompt: (has_alarms && !self.rules.has_stated_deadline()).then(|| self.prompt(census, kinds)),
                cut_off: self.bins.total(|bin| is_wrong(bin) && has(bin, CUT_OFF)),
                trials: self.latencies.as_ref().map_or(Vec::new(), |all| all.trials(census, &self.bins)),
            },
        }
    }

    /// There is none unless some fault is `among` those that it is a share of.
    fn coverage(
        &self,
        census: &Census<'_>,
        covered: impl Fn(usize) -> bool,
        among: impl Fn(usize) -> bool,
    ) -> Option<Portion> {
        (self.bins.total(&among) > 0).then(|| census.portion(&self.bins, covered, among))
    }

    fn prompt(&self, census: &Census<'_>, kinds: usize) -> Prompt {
        let fails = |bin| has(bin, WRONG) && !is_prompt(bin);
        let of_kind =
            |kind| census.rate_in_kind(kind, &self.bins, fails, |bin| has(bin, SECOND_KIND) == (kind != 0));
        Prompt {
            rate: census.portion(&self.bins, fails, |_| true).rate,
            kinds: (0..kinds).map(of_kind).collect(),
            coverage: self.coverage(census, is_prompt, |bin| counts_as_wrong(bin, is_prompt(bin))),
        }
    }
}
