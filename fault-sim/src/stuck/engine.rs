//! Grading as a back end: from a workload and rules to each class's outcome.

use std::borrow::Cow;
use std::convert::Infallible;
use std::sync::Arc;

use flipsieve_campaign::{
    Backend, Bits, Campaign, Outcome, Sighting, Sink, Unit, Workload, bit_of, parallel,
};
use flipsieve_netlist::{Force, Netlist, StuckFaults};

use super::collapse::{Classes, untestable};
use super::rails::{on_rails, values_on_rails};
use super::simulator::View;
use super::tracing::{Regions, Tracer};
use super::{StuckModel, StuckSimulator, Untestable, Watch};
use crate::Simd;
use crate::lanes::{LANES, Lanes};

/// A pass through the workload takes this many faults, which bounds memory and what an interruption loses.
const FAULTS_PER_PASS: usize = 64 * (LANES - 1);
const STATE_BYTES_PER_PASS: usize = 64 << 20;
/// Faults are dropped fastest at first, so stretches between packings grow to this many cycles.
const LONGEST_STRETCH: u32 = 32;

/// How to grade.
#[derive(Debug, Clone)]
pub struct GraderOptions {
    /// The vector instructions.
    pub simd: Simd,
    /// The outputs that are ever compared.
    pub observed: Bits,
    /// Whether values can be unknown. The netlist must then have no memory.
    pub three_valued: bool,
    /// Whether equivalent faults are simulated once. Outcomes do not depend on it.
    pub collapse: bool,
    /// Whether a combinational circuit has a pattern in each lane, and not a fault. Nor on this.
    pub pattern_parallel: bool,
}

/// The bits that are unknown are 1 here.
#[derive(Debug, Clone)]
pub struct Unknowns {
    /// State bits, in cycle 0.
    pub initial: Bits,
    /// Inputs, in each cycle.
    pub inputs: Workload,
}

#[derive(Debug)]
#[expect(clippy::large_enum_variant, reason = "there is one")]
enum Method<'a> {
    FaultParallel(StuckModel<'a>),
    PatternParallel(Arc<Regions>),
}

/// A netlist and its faults, ready to be graded.
#[derive(Debug)]
pub struct Grader<'a> {
    netlist: &'a Netlist,
    class_of: Vec<u32>,
    /// A fault for each class, as the method takes it.
    classes: StuckFaults,
    untestable: Vec<Option<Untestable>>,
    method: Method<'a>,
    options: GraderOptions,
}

impl<'a> Grader<'a> {
    /// Collapses `faults`, and compiles `netlist` for them.
    pub fn new(netlist: &'a Netlist, faults: &StuckFaults, options: GraderOptions) -> Self {
        let collapse = || {
            let classes = Classes::new(netlist, faults, options.collapse);
            (untestable(netlist, &classes.faults, &options.observed), classes)
        };
        let is_plain = netlist.state_bits() == 0 && faults.iter().all(|forces| forces.len() < 2);
        let compile = || match (options.three_valued, options.pattern_parallel && is_plain) {
            (true, _) => None,
            (false, true) => Some(Method::PatternParallel(Regions::new(netlist).into())),
            (false, false) => {
                Some(Method::FaultParallel(StuckModel::new(Cow::Borrowed(netlist), options.simd)))
            }
        };
        let (method, (untestable, Classes { of_fault, faults: mut classes })) =
            parallel::both(compile, collapse);
        let method = method.unwrap_or_else(|| {
            let doubled;
            (doubled, classes) = on_rails(netlist, &classes);
            Method::FaultParallel(StuckModel::new(Cow::Owned(doubled), options.simd))
        });
        Self { netlist, class_of: of_fault, classes, untestable, method, options }
    }

    /// How many classes of equivalent faults there are.
    pub fn class_count(&self) -> usize {
        self.classes.len()
    }

    /// The class of the fault with this number.
    #[inline]
    pub fn class_of(&self, fault: usize) -> u32 {
        self.class_of[fault]
    }

    /// Why no test can show the faults of `class`, if that is evident.
    #[inline]
    pub fn untestable(&self, class: u32) -> Option<Untestable> {
        self.untestable[class as usize]
    }

    /// One thread's worth. In its units, an upset of state bit *n* stands for class *n*. A class that is
    /// only possibly detected lingers.
    pub fn engine(&'a self, campaign: Campaign<'a>, unknowns: Option<&'a Unknowns>) -> StuckEngine<'a> {
        assert!(unknowns.is_none() || self.options.three_valued, "two values cannot be unknown");
        StuckEngine { grader: self, campaign, unknowns }
    }
}

/// The back end that grades stuck-at faults.
#[derive(Debug, Clone, Copy)]
pub struct StuckEngine<'a> {
    grader: &'a Grader<'a>,
    campaign: Campaign<'a>,
    unknowns: Option<&'a Unknowns>,
}

/// A class that is being simulated.
#[derive(Clone, Copy)]
struct Open {
    class: u32,
    ordinal: u64,
    seen: Sighting,
    is_possible: bool,
}

impl Open {
    fn record(&self, sink: &Sink<'_>) {
        sink.record(self.ordinal, Outcome::new(self.seen, self.is_possible));
        sink.advance(1);
    }
}

impl Backend for StuckEngine<'_> {
    type Error = Infallible;

    fn run(&mut self, unit: &Unit<'_>, sink: &Sink<'_>) -> Result<(), Infallible> {
        let mut open = Vec::new();
        for index in sink.missing(unit) {
            let (class, ordinal) = (unit.fault(index).flips()[0].bit.0, unit.ordinal(index));
            if self.grader.untestable(class).is_some() {
                sink.record(ordinal, Outcome::Vanished);
                sink.advance(1);
            } else {
                open.push(Open { class, ordinal, seen: Sighting::default(), is_possible: false });
            }
        }
        let model = match &self.grader.method {
            Method::FaultParallel(model) => model,
            Method::PatternParallel(regions) => {
                self.by_patterns(regions, open, sink);
                return Ok(());
            }
        };
        open.sort_by_key(|open| open.class);
        let fitting = STATE_BYTES_PER_PASS / (self.grader.netlist.registers.len() / 4 + 1);
        let passes = open.len().div_ceil(FAULTS_PER_PASS.min(fitting).max(LANES - 1)).max(1);
        let size = open.len().div_ceil(passes).max(1);
        for pass in open.chunks_mut(size) {
            if !self.by_faults(model, pass, sink) {
                break;
            }
            pass.iter().for_each(|open| open.record(sink));
        }
        Ok(())
    }
}

/// Saves the outcomes so far if that is due, and says whether to go on.
fn goes_on(sink: &Sink<'_>) -> bool {
    sink.keep_outcomes(0);
    !sink.is_cancelled()
}

impl StuckEngine<'_> {
    /// The outputs that are compared, and whose fault-free value is unknown in every cycle.
    pub fn outputs_never_known(&self) -> Vec<usize> {
        let Grader { netlist, classes, method, options, .. } = self.grader;
        let (Method::FaultParallel(model), Some(unknowns)) = (method, self.unknowns) else {
            return Vec::new();
        };
        let Campaign { initial, workload, .. } = self.campaign;
        let initial =
            values_on_rails(netlist.registers.len(), initial.words(), Some(unknowns.initial.words()));
        let mut simulator = StuckSimulator::new(model, classes, [], &initial);
        let mut unknown: Vec<usize> =
            (0..netlist.outputs.len()).filter(|&at| options.observed.get(at)).collect();
        for cycle in 0..workload.cycles() {
            let vector = values_on_rails(
                netlist.inputs.len(),
                workload.vector(cycle),
                Some(unknowns.inputs.vector(cycle)),
            );
            let is_unknown = |view: &View<'_>, output: usize| {
                !(view.output(2 * output) | view.output(2 * output + 1)).get(0)
            };
            simulator.run(
                0..1,
                |_| vector.words(),
                |_, view| unknown.retain(|&output| is_unknown(view, output)),
            );
            if unknown.is_empty() {
                break;
            }
        }
        unknown
    }

    /// Returns whether it got to the end.
    fn by_faults(&self, model: &StuckModel<'_>, pass: &mut [Open], sink: &Sink<'_>) -> bool {
        let Grader { netlist, classes, options: GraderOptions { three_valued, .. }, .. } = self.grader;
        let Campaign { initial, workload, rules, .. } = self.campaign;
        let unknown = self.unknowns.map(|unknowns| unknowns.initial.words());
        let doubled =
            three_valued.then(|| values_on_rails(netlist.registers.len(), initial.words(), unknown));
        let chosen = pass.iter().map(|open| open.class);
        let mut simulator = StuckSimulator::new(model, classes, chosen, doubled.as_ref().unwrap_or(initial));

        let mut outputs = Bits::zeros(netlist.outputs.len());
        let (mut care, has_alarms) = (outputs.words().to_vec(), rules.alarms().any());
        let mut start = 0;
        while start < workload.cycles() && simulator.live().next().is_some() {
            let cycles = start..workload.cycles().min(start + (1 + start / 2).min(LONGEST_STRETCH));
            let on_rails = |cycle| {
                let unknown = self.unknowns.map(|unknowns| unknowns.inputs.vector(cycle));
                values_on_rails(netlist.inputs.len(), workload.vector(cycle), unknown)
            };
            let doubled: Vec<Bits> = cycles.clone().filter(|_| *three_valued).map(on_rails).collect();
            let vector = |cycle: u32| {
                doubled.get((cycle - start) as usize).map_or(workload.vector(cycle), Bits::words)
            };
            simulator.run(
                cycles.clone(),
                vector,
                #[inline(always)]
                |cycle, view| {
                    for output in (0..netlist.outputs.len()).filter(|_| rules.depend_on_outputs()) {
                        outputs.set(
                            output,
                            view.output(if *three_valued { 2 * output + 1 } else { output }).get(0),
                        );
                    }
                    rules.care(cycle, outputs.words(), &mut care);
                    let [wrong, alarming, unknown] = self.compare(view, &care);
                    let live = view.block.live;
                    let mut note = |lanes: Lanes, change: &dyn Fn(&mut Open)| {
                        for class in (lanes & live).iter().map(|lane| view.fault(lane)) {
                            change(&mut pass[pass.partition_point(|open| open.class < class)]);
                        }
                    };
                    note(wrong & !view.block.failed, &|open| open.seen.failure_cycle = Some(cycle));
                    note(alarming & !view.block.alarmed, &|open| open.seen.alarm_cycle = Some(cycle));
                    note(unknown & !*view.noted, &|open| open.is_possible = true);
                    let block = &mut *view.block;
                    *view.noted |= unknown;
                    block.failed |= wrong;
                    block.alarmed |= alarming;
                    block.live &= !(block.failed & (block.alarmed | Lanes::splat(!has_alarms)));
                },
            );
            if !goes_on(sink) {
                return false;
            }
            start = cycles.end;
        }
        true
    }

    /// The lanes with a wrong functional output, with a wrong alarm, and with a functional output that is
    /// unknown where the fault-free one is known.
    #[inline(always)]
    fn compare(&self, view: &View<'_>, care: &[u32]) -> [Lanes; 3] {
        let [mut wrong, mut alarming, mut unknown] = [Lanes::NONE; 3];
        for output in (0..self.grader.netlist.outputs.len()).filter(|&output| bit_of(care, output)) {
            let is_alarm = self.campaign.rules.alarms().get(output);
            let differs = if self.grader.options.three_valued {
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

    /// A fault has no state here, so all take one pass, and share its fault-free simulation.
    fn by_patterns(&self, regions: &Arc<Regions>, open: Vec<Open>, sink: &Sink<'_>) {
        let Grader { netlist, classes, options, .. } = self.grader;
        let mut left: Vec<(Force, Open)> =
            open.into_iter().map(|open| (classes.get(open.class as usize)[0], open)).collect();
        left.sort_by_key(|(force, _)| regions.stem(force.net));
        let Campaign { workload, rules, .. } = self.campaign;
        let (mut tracer, cycles) = (Tracer::new(regions.clone()), workload.cycles());
        let mut watch = Watch::new(rules, &netlist.outputs, netlist.logic.net_count());
        for start in (0..cycles).step_by(LANES) {
            if left.is_empty() || !goes_on(sink) {
                return;
            }
            options.simd.run(
                #[inline(always)]
                || {
                    let packet = start..cycles.min(start + LANES as u32);
                    tracer.apply(&netlist.inputs, workload, packet.clone());
                    tracer.settle(netlist.logic.nets());
                    watch.load(packet, &tracer);
                    for region in left.chunk_by_mut(|a, b| regions.stem(a.0.net) == regions.stem(b.0.net)) {
                        let mut lanes = Lanes::NONE;
                        for &(force, _) in &*region {
                            lanes |= tracer.reach(force);
                        }
                        let mut seen = [Lanes::NONE; 2];
                        tracer.invert(
                            [(regions.stem(region[0].0.net), lanes)],
                            #[inline(always)]
                            |net, lanes| watch.see(net, lanes, &mut seen),
                        );
                        for (force, open) in region {
                            watch.note(tracer.reach(*force), seen, &mut open.seen);
                        }
                    }
                },
            );
            left.extract_if(.., |(_, open)| watch.is_settled(open.seen))
                .for_each(|(_, open)| open.record(sink));
        }
        left.iter().for_each(|(_, open)| open.record(sink));
    }
}
