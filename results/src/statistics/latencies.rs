//! What each deadline would give, so that a missed threshold can name one that passes.

use super::counts::{Bins, FaultCounts};
use crate::analysis::{Trial, are_most_cut_off};

/// Up to this many cycles, a table gives the place of a deadline.
const TABLED: u32 = 1 << 16;

/// At some deadline, a wrong output becomes one of these.
const IN_TIME: usize = 0;
const CUT_OFF_WITH_ALARM: usize = 1;
const CUT_OFF_WITHOUT: usize = 2;
/// Three more bins follow for outputs that were only unknown.
const CHANGES: usize = 3;

/// Wrong outputs, by the deadline from which their alarm is in time and by that from which they are cut off.
pub struct Latencies {
    cycles: u32,
    /// Every number of two significant digits, as far as the workload's length.
    deadlines: Vec<u32>,
    places: Vec<u16>,
    bins: Bins,
}

impl Latencies {
    pub fn new(tallies: &FaultCounts<'_>, cycles: u32) -> Self {
        let mut deadlines = vec![0_u32];
        while let Some(&last) = deadlines.last().filter(|&&last| last < cycles) {
            deadlines.push(last + 10_u32.pow(last.max(10).ilog10() - 1));
        }
        let place = |least| deadlines.partition_point(|&deadline| deadline < least) as u16;
        let places = (0..=cycles.min(TABLED)).map(place).collect();
        Self { cycles, places, bins: tallies.bins(2 * CHANGES * deadlines.len()), deadlines }
    }

    /// The place of the first deadline of at `least` so many cycles.
    #[inline]
    fn place(&self, least: u32) -> usize {
        match self.places.get(least as usize) {
            Some(&place) => place.into(),
            None => self.deadlines.partition_point(|&deadline| deadline < least),
        }
    }

    #[inline]
    pub fn add(&mut self, stratum: usize, Showing { wrong, is_in_doubt, alarm, .. }: Showing, faults: u64) {
        let first = CHANGES * usize::from(is_in_doubt);
        let in_time = 2 * CHANGES * self.place(alarm.saturating_sub(wrong)) + first;
        let cut_off = 2 * CHANGES * self.place(self.cycles - wrong.saturating_sub(1)) + first;
        self.bins.add(stratum, in_time + IN_TIME, faults * u64::from((wrong != 0) & (alarm != 0)));
        self.bins.add(
            stratum,
            cut_off + CUT_OFF_WITH_ALARM + usize::from(alarm == 0),
            faults * u64::from(wrong != 0),
        );
    }

    /// A trial of no delay, and of each deadline at which more alarms are in time. `all` has every fault.
    pub fn trials(&self, tallies: &FaultCounts<'_>, all: &Bins) -> Vec<Trial> {
        let strata = 0..tallies.stratum_count();
        let is_cut_off = |bin: usize| bin % CHANGES != IN_TIME;
        let totals: Vec<[u64; 2]> = strata
            .clone()
            .map(|stratum| [all.total_in(stratum, |_| true), self.bins.total_in(stratum, is_cut_off)])
            .collect();
        let (mut so_far, mut trials) = (vec![[0; 2 * CHANGES]; strata.len()], Vec::new());
        for (place, &deadline) in self.deadlines.iter().enumerate() {
            let mut is_better = place == 0;
            for (stratum, counts) in so_far.iter_mut().enumerate() {
                for (change, count) in counts.iter_mut().enumerate() {
                    let more = self.bins.count(stratum, 2 * CHANGES * place + change);
                    *count += more;
                    is_better |= more > 0 && !is_cut_off(change);
                }
            }
            if is_better {
                trials.push(trial(tallies, deadline, &so_far, &totals));
            }
        }
        trials
    }
}

/// Each stratum has the changes `so_far`, and the `totals` of its faults and of its wrong outputs.
fn trial(
    tallies: &FaultCounts<'_>,
    deadline: u32,
    so_far: &[[u64; 2 * CHANGES]],
    totals: &[[u64; 2]],
) -> Trial {
    let (mut covered, mut failing) = (tallies.bins(2), tallies.bins(2));
    for (stratum, (counts, &[faults, wrong])) in so_far.iter().zip(totals).enumerate() {
        let of = |change: usize| counts[change] + counts[CHANGES + change];
        // An alarm that came at all is in time for a deadline that falls after the workload's end.
        covered.add(stratum, 1, counts[IN_TIME] - counts[CUT_OFF_WITH_ALARM]);
        covered.add(stratum, 0, wrong - of(IN_TIME) - of(CUT_OFF_WITHOUT));
        failing.add(stratum, 1, wrong - of(IN_TIME));
        failing.add(stratum, 0, faults - (wrong - of(IN_TIME)));
    }
    let rate = |bins| tallies.portion(bins, |bin| bin == 1, |_| true).rate;
    let (judged, wrong) = (covered.total(|_| true), totals.iter().map(|&[_, wrong]| wrong).sum::<u64>());
    // No deadline is offered that passes by leaving faults out.
    let coverage = (judged > 0 && !are_most_cut_off(wrong - judged, wrong)).then(|| rate(&covered).low);
    Trial { deadline, coverage, rate: rate(&failing).high }
}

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
