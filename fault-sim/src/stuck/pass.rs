//! What some faults show on their way through the workload, a fault in each lane.

use std::ops::Range;

use flipsieve_campaign::{Outcome, Rules, Sighting, Sink};

use super::reference::Stimulus;
use super::simulator::{StuckSimulator, View};
use crate::lanes::{Lanes, set_bits};

/// Faults are dropped fastest at first, so stretches between packings grow to this many cycles.
const LONGEST_STRETCH: u32 = 32;

/// The stretches of a workload of so many `cycles`.
pub fn stretches(cycles: u32) -> impl Iterator<Item = Range<u32>> {
    let from = move |start: u32| start..cycles.min(start + (1 + start / 2).min(LONGEST_STRETCH));
    std::iter::successors(Some(from(0)), move |last| (last.end < cycles).then(|| from(last.end)))
}

/// A class that is being simulated.
#[derive(Clone, Copy)]
pub struct Open {
    pub class: u32,
    ordinal: u64,
    pub seen: Sighting,
    /// The first cycle with an unknown functional output, before any with a wrong one.
    first_unknown: Option<u32>,
}

impl Open {
    pub fn new(class: u32, ordinal: u64) -> Self {
        Self { class, ordinal, seen: Sighting::default(), first_unknown: None }
    }

    pub fn record(&self, rules: &Rules, sink: &Sink<'_>) {
        if let Some(cycle) = self.first_unknown.filter(|_| rules.alarms().any()) {
            sink.outcomes.set_first_unknown(self.ordinal, cycle);
        }
        sink.outcomes.set(self.ordinal, Outcome::new(self.seen, self.first_unknown.is_some()));
        sink.advance(1);
    }
}

/// Compares each machine with the fault-free one, and drops it once it has shown all that it can.
pub struct Pass<'a> {
    /// By the numbers that the simulators have for their faults.
    open: &'a mut [Open],
    /// Whether each of the outputs is an alarm.
    is_alarm: Vec<bool>,
    /// The faults that have been dropped since a register that was trusted became unknown.
    leaked: Vec<u32>,
}

impl<'a> Pass<'a> {
    /// The simulators have just these `outputs` of the design's.
    pub fn new(open: &'a mut [Open], rules: &Rules, outputs: &[usize]) -> Self {
        Self {
            open,
            leaked: Vec::new(),
            is_alarm: outputs.iter().map(|&output| rules.alarms().get(output)).collect(),
        }
    }

    /// The faults that have leaked, which start afresh.
    pub fn take_leaked(&mut self) -> Vec<u32> {
        for &fault in &self.leaked {
            let open = &mut self.open[fault as usize];
            *open = Open::new(open.class, open.ordinal);
        }
        std::mem::take(&mut self.leaked)
    }

    /// Takes the machines of `simulator` through some cycles.
    pub fn run<const ON_RAILS: bool>(&mut self, simulator: &mut StuckSimulator<'_>, stimulus: &Stimulus) {
        let [can_fail, can_alarm] = [false, true].map(|kind| Lanes::splat(self.is_alarm.contains(&kind)));
        let row = |cycle: u32| (cycle - stimulus.cycles.start) as usize;
        simulator.run(
            stimulus.cycles.clone(),
            |cycle| stimulus.vectors.get(row(cycle)),
            #[inline(always)]
            |cycle, view| {
                let [wrong, alarming, unknown] =
                    self.compare::<ON_RAILS>(stimulus.care.get(row(cycle)), view);
                let (live, open) = (view.block.live, &mut *self.open);
                let mut note = |lanes: Lanes, change: &dyn Fn(&mut Open)| {
                    (lanes & live).iter().for_each(|lane| change(&mut open[view.fault(lane) as usize]));
                };
                note(wrong & !view.block.failed, &|open| open.seen.failure_cycle = Some(cycle));
                note(alarming & !view.block.alarmed, &|open| open.seen.alarm_cycle = Some(cycle));
                let unknown = unknown & !(*view.noted | view.block.failed | wrong);
                note(unknown, &|open| _ = open.first_unknown.get_or_insert(cycle));
                let block = &mut *view.block;
                *view.noted |= unknown;
                block.failed |= wrong;
                block.alarmed |= alarming;
                block.live &= can_fail & !block.failed | can_alarm & !block.alarmed;
                if ON_RAILS && view.output_count() > 2 * self.is_alarm.len() {
                    let leaking = view.output(2 * self.is_alarm.len()) & view.block.live;
                    self.leaked.extend(leaking.iter().map(|lane| view.fault(lane)));
                    view.block.live ^= leaking;
                }
            },
        );
    }

    /// The lanes with a wrong functional output, with a wrong alarm, and with a functional output that is
    /// unknown where the fault-free one is known.
    #[inline(always)]
    fn compare<const ON_RAILS: bool>(&self, care: &[u32], view: &View<'_>) -> [Lanes; 3] {
        let [mut wrong, mut alarming, mut unknown] = [Lanes::NONE; 3];
        for output in set_bits(care) {
            let is_alarm = self.is_alarm[output];
            let differs = if ON_RAILS {
                let [zero, one] = [view.output(2 * output), view.output(2 * output + 1)];
                unknown |= !(zero | one) & Lanes::splat((zero | one).get(0) && !is_alarm);
                zero & Lanes::splat(one.get(0)) | one & Lanes::splat(zero.get(0))
            } else {
                view.output(output).unlike_first()
            };
            if is_alarm { alarming |= differs } else { wrong |= differs }
        }
        [wrong, alarming, unknown]
    }
}
