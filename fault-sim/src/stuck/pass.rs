//! What some faults show on their way through the workload, a fault in each lane.

use std::ops::Range;

use flipsieve_campaign::{Bits, Outcome, Rules, Sighting, Sink, bit_of};

use super::simulator::{StuckSimulator, View};
use crate::lanes::Lanes;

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
    /// By rising class.
    open: &'a mut [Open],
    rules: &'a Rules,
    outputs: usize,
    fault_free: Bits,
    care: Vec<u32>,
}

impl<'a> Pass<'a> {
    pub fn new(open: &'a mut [Open], rules: &'a Rules, outputs: usize) -> Self {
        let fault_free = Bits::zeros(outputs);
        Self { open, rules, outputs, care: fault_free.words().to_vec(), fault_free }
    }

    pub fn classes(&self) -> impl Iterator<Item = u32> {
        self.open.iter().map(|open| open.class)
    }

    /// Takes the machines of `simulator` through `cycles`.
    pub fn run<'v, const ON_RAILS: bool>(
        &mut self,
        simulator: &mut StuckSimulator<'_>,
        cycles: Range<u32>,
        vector: impl Fn(u32) -> &'v [u32],
    ) {
        let has_alarms = self.rules.alarms().any();
        simulator.run(
            cycles,
            vector,
            #[inline(always)]
            |cycle, view| {
                let [wrong, alarming, unknown] = self.compare::<ON_RAILS>(cycle, view);
                let (live, open) = (view.block.live, &mut *self.open);
                let mut note = |lanes: Lanes, change: &dyn Fn(&mut Open)| {
                    for class in (lanes & live).iter().map(|lane| view.fault(lane)) {
                        change(&mut open[open.partition_point(|open| open.class < class)]);
                    }
                };
                note(wrong & !view.block.failed, &|open| open.seen.failure_cycle = Some(cycle));
                note(alarming & !view.block.alarmed, &|open| open.seen.alarm_cycle = Some(cycle));
                let unknown = unknown & !(*view.noted | view.block.failed | wrong);
                note(unknown, &|open| _ = open.first_unknown.get_or_insert(cycle));
                let block = &mut *view.block;
                *view.noted |= unknown;
                block.failed |= wrong;
                block.alarmed |= alarming;
                block.live &= !(block.failed & (block.alarmed | Lanes::splat(!has_alarms)));
            },
        );
    }

    /// The lanes with a wrong functional output, with a wrong alarm, and with a functional output that is
    /// unknown where the fault-free one is known.
    #[inline(always)]
    fn compare<const ON_RAILS: bool>(&mut self, cycle: u32, view: &View<'_>) -> [Lanes; 3] {
        for output in (0..self.outputs).filter(|_| self.rules.depend_on_outputs()) {
            self.fault_free.set(output, view.output(if ON_RAILS { 2 * output + 1 } else { output }).get(0));
        }
        self.rules.care(cycle, self.fault_free.words(), &mut self.care);
        let [mut wrong, mut alarming, mut unknown] = [Lanes::NONE; 3];
        for output in (0..self.outputs).filter(|&output| bit_of(&self.care, output)) {
            let is_alarm = self.rules.alarms().get(output);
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
