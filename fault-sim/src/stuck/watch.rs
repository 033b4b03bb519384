//! The comparison rules, for a packet of patterns.

use std::ops::Range;

use flipsieve_campaign::{Bits, Rules, Sighting, bit_of};
use flipsieve_netlist::Net;

use super::Tracer;
use crate::lanes::Lanes;

/// In which patterns each output is compared.
#[derive(Debug)]
pub struct Watch<'a> {
    rules: &'a Rules,
    outputs: &'a [Net],
    first_cycle: u32,
    /// For each net that is an output, its place in `cares`, and otherwise 0.
    places: Vec<u32>,
    /// The patterns in which it is compared as a functional output, and as an alarm.
    cares: Vec<[Lanes; 2]>,
}

impl<'a> Watch<'a> {
    /// A watch on `outputs`, which are among this many `nets`.
    pub fn new(rules: &'a Rules, outputs: &'a [Net], nets: usize) -> Self {
        let mut places = vec![0; nets];
        outputs.iter().zip(1..).for_each(|(net, place)| places[net.index()] = place);
        Self { rules, outputs, first_cycle: 0, places, cares: vec![[Lanes::NONE; 2]; 1 + outputs.len()] }
    }

    /// Turns to `cycles`, whose fault-free values `tracer` holds.
    #[inline(always)]
    pub fn load(&mut self, cycles: Range<u32>, tracer: &Tracer) {
        self.first_cycle = cycles.start;
        self.cares.fill([Lanes::NONE; 2]);
        let mut outputs = Bits::zeros(self.outputs.len());
        let mut care = outputs.words().to_vec();
        // Most patterns have the care of the one before.
        let (mut shared_care, mut sharing) = (care.clone(), Lanes::NONE);
        for (lane, cycle) in cycles.enumerate() {
            if self.rules.depend_on_outputs() {
                outputs = self.outputs.iter().map(|&net| tracer.value(net).get(lane)).collect();
            }
            self.rules.care(cycle, outputs.words(), &mut care);
            if care != shared_care {
                self.compare(&shared_care, std::mem::take(&mut sharing));
                shared_care.clone_from(&care);
            }
            sharing.set(lane, true);
        }
        self.compare(&shared_care, sharing);
    }

    /// Has the outputs in `care` compared in `patterns`.
    #[inline(always)]
    fn compare(&mut self, care: &[u32], patterns: Lanes) {
        for (output, net) in self.outputs.iter().enumerate().filter(|&(output, _)| bit_of(care, output)) {
            let is_alarm = self.rules.alarms().get(output);
            self.cares[self.places[net.index()] as usize][usize::from(is_alarm)] |= patterns;
        }
    }

    /// Adds to `seen` the patterns with a wrong functional output, and with a wrong alarm, if `net` is
    /// wrong in `lanes`.
    #[inline(always)]
    pub fn see(&self, net: Net, lanes: Lanes, seen: &mut [Lanes; 2]) {
        let cares = &self.cares[self.places[net.index()] as usize];
        *seen = [seen[0] | cares[0] & lanes, seen[1] | cares[1] & lanes];
    }

    /// Adds to `sighting` the first patterns in which a fault shows, given those in which it can `reach`
    /// its stem and those in which that is seen.
    #[inline(always)]
    pub fn note(&self, reach: Lanes, [wrong, alarming]: [Lanes; 2], sighting: &mut Sighting) {
        let first = |seen: Lanes| (seen & reach).iter().next().map(|lane| self.first_cycle + lane as u32);
        sighting.failure_cycle = sighting.failure_cycle.or(first(wrong));
        sighting.alarm_cycle = sighting.alarm_cycle.or(first(alarming));
    }

    /// Whether later patterns can add nothing to `sighting`.
    #[inline]
    pub fn is_settled(&self, sighting: Sighting) -> bool {
        sighting.failure_cycle.is_some() && (sighting.alarm_cycle.is_some() || !self.rules.alarms().any())
    }
}
