//! Grading as a back end: from a workload and rules to each class's outcome.

use std::convert::Infallible;
use std::sync::Arc;

use flipsieve_campaign::{Backend, Campaign, Faults, Outcome, PermanentFaults, Share, Sink};
use flipsieve_netlist::Force;

use super::grader::Method;
use super::pass::{Open, Pass, stretches};
use super::tracing::{Regions, Tracer};
use super::unknowns::{RailModel, Survey, Unknowns};
use super::{Grader, StuckModel, StuckSimulator, Watch};
use crate::lanes::{LANES, Lanes};

/// A pass through the workload takes this many faults, which bounds memory and what an interruption loses.
const FAULTS_PER_PASS: usize = 64 * (LANES - 1);
const STATE_BYTES_PER_PASS: usize = 64 << 20;

/// The back end that grades stuck-at faults.
#[derive(Debug, Clone, Copy)]
pub struct StuckEngine<'a> {
    pub(super) grader: &'a Grader<'a>,
    pub(super) campaign: Campaign<'a>,
    pub(super) unknowns: Option<&'a Unknowns>,
}

impl Backend for StuckEngine<'_> {
    type Faults = PermanentFaults;
    type Error = Infallible;

    fn run(&mut self, faults: &PermanentFaults, share: &Share, sink: &Sink<'_>) -> Result<(), Infallible> {
        let (mut open, ordinals) = (Vec::new(), Vec::from_iter(faults.ordinals(share).into_iter().flatten()));
        for ordinal in sink.missing(ordinals.iter().copied()).into_iter().map(|place| ordinals[place]) {
            let class = faults.0[ordinal as usize];
            if self.grader.untestable(class).is_some() {
                sink.outcomes.set(ordinal, Outcome::Vanished);
                sink.advance(1);
            } else {
                open.push(Open::new(class, ordinal));
            }
        }
        match &self.grader.method {
            Method::FaultParallel(model) => {
                self.in_passes(open, sink, |pass| self.two_valued(model, pass, sink))
            }
            Method::OnRails(rails) => self.in_passes(open, sink, |pass| self.three_valued(rails, pass, sink)),
            Method::PatternParallel(regions) => self.by_patterns(regions, open, sink),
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
    /// What the fault-free run leaves unknown, if values can be.
    pub fn survey(&self) -> Option<Survey> {
        let Method::OnRails(rails) = &self.grader.method else { return None };
        Some(rails.survey(self.campaign, self.unknowns?))
    }

    /// `run` takes some faults through the workload, and says whether it got to the end.
    fn in_passes(&self, mut open: Vec<Open>, sink: &Sink<'_>, run: impl Fn(&mut Pass<'_>) -> bool) {
        open.sort_by_key(|open| open.class);
        let Grader { netlist, .. } = self.grader;
        let fitting = STATE_BYTES_PER_PASS / (netlist.registers.len() / 4 + 1);
        let passes = open.len().div_ceil(FAULTS_PER_PASS.min(fitting).max(LANES - 1)).max(1);
        let size = open.len().div_ceil(passes).max(1);
        for faults in open.chunks_mut(size) {
            if !run(&mut Pass::new(faults, self.campaign.rules, netlist.outputs.len())) {
                break;
            }
            faults.iter().for_each(|open| open.record(self.campaign.rules, sink));
        }
    }

    fn two_valued(&self, model: &StuckModel<'_>, pass: &mut Pass<'_>, sink: &Sink<'_>) -> bool {
        let Campaign { initial, workload, .. } = self.campaign;
        let mut simulator = StuckSimulator::new(model, &self.grader.classes, pass.classes(), initial);
        for cycles in stretches(workload.cycles()) {
            if simulator.is_done() {
                break;
            }
            pass.run::<false>(&mut simulator, cycles, |cycle| workload.vector(cycle));
            if !goes_on(sink) {
                return false;
            }
        }
        true
    }

    /// Machines start on rails, and go on with two values once nothing in them can be unknown again.
    fn three_valued(&self, rails: &RailModel<'_>, pass: &mut Pass<'_>, sink: &Sink<'_>) -> bool {
        let (workload, unknowns) = (self.campaign.workload, self.unknowns.expect("the grader has checked"));
        let mut on_rails = rails.start(self.campaign, unknowns, pass.classes());
        let (mut known, mut watch) = (None, rails.watch(unknowns));
        for cycles in stretches(workload.cycles()) {
            if !on_rails.is_done() && watch.is_all_known(&on_rails, cycles.start) {
                rails.hand_over(&mut on_rails, &mut known, &self.grader.classes);
            }
            let known = known.as_mut().filter(|known| !known.is_done());
            if known.is_none() && on_rails.is_done() {
                break;
            }
            if let Some(known) = known {
                pass.run::<false>(known, cycles.clone(), |cycle| workload.vector(cycle));
            }
            if !on_rails.is_done() {
                let vectors: Vec<_> =
                    cycles.clone().map(|cycle| rails.vector(workload, unknowns, cycle)).collect();
                let start = cycles.start;
                pass.run::<true>(&mut on_rails, cycles, |cycle| vectors[(cycle - start) as usize].words());
            }
            if !goes_on(sink) {
                return false;
            }
        }
        true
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
                .for_each(|(_, open)| open.record(rules, sink));
        }
        left.iter().for_each(|(_, open)| open.record(rules, sink));
    }
}

impl<'a> Grader<'a> {
    /// The engine for one thread. Its faults are the classes, and one that is only possibly detected lingers.
    pub fn engine(&'a self, campaign: Campaign<'a>, unknowns: Option<&'a Unknowns>) -> StuckEngine<'a> {
        assert_eq!(unknowns.is_some(), self.options.three_valued.is_some(), "unknowns need three values");
        StuckEngine { grader: self, campaign, unknowns }
    }
}
