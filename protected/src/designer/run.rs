//! A grading, packet by packet.

use std::ops::Range;

use flipsieve_campaign::{Bits, Campaign, Outcome, Outcomes, Progress, Sighting, Workload};
use flipsieve_fault_sim::packets::{LANES, Lanes, Tracer, Watch};
use flipsieve_netlist::Force;

use super::spread::{Error, Spread};
use super::{Chip, CoreError, Vendor};
use crate::payload::{Entry, first_lanes};

/// Errors are followed once this many have gathered, which bounds memory.
const ERRORS_AT_ONCE: usize = 1024;

fn packets(workload: &Workload) -> impl Iterator<Item = Range<u32>> {
    (0..workload.cycles())
        .step_by(LANES)
        .map(|start| start..workload.cycles().min(start.saturating_add(LANES as u32)))
}

impl Chip<'_> {
    /// Tells `watch` each cycle with its fault-free outputs.
    pub fn fault_free(
        &self,
        vendors: &mut [Vendor],
        workload: &Workload,
        watch: &mut dyn FnMut(u32, &[u32]),
    ) -> Result<(), CoreError> {
        let (mut tracer, outputs) = (Tracer::new(self.regions.clone()), &self.sites.design.netlist().outputs);
        for cycles in packets(workload) {
            self.settle(&mut tracer, vendors, workload, cycles.clone(), true)?;
            for (lane, cycle) in cycles.enumerate() {
                watch(
                    cycle,
                    outputs.iter().map(|&net| tracer.value(net).get(lane)).collect::<Bits>().words(),
                );
            }
        }
        Ok(())
    }

    /// Gives the nets their fault-free values. The cores' next states, which nothing reads, get theirs only if it
    /// `wants_outputs`.
    #[inline(always)]
    fn settle(
        &self,
        tracer: &mut Tracer,
        vendors: &mut [Vendor],
        workload: &Workload,
        cycles: Range<u32>,
        wants_outputs: bool,
    ) -> Result<(), CoreError> {
        tracer.apply(&self.glue.inputs, workload, cycles.clone());
        tracer.settle(self.unaided.iter().copied());
        for step in &self.steps {
            let pins = self.sites.boundaries()[step.core].inputs.iter().zip(&step.reads);
            let inputs = pins
                .map(|(net, &is_read)| net.filter(|_| is_read).map_or(Lanes::NONE, |net| tracer.value(net)));
            let vendor = &mut vendors[step.core];
            let mut next_states =
                step.settles.iter().rev().take(vendor.description.outline.scan_bits).flatten();
            let wants_next_states = wants_outputs || next_states.any(|net| self.leads_on[net.index()]);
            let outputs = vendor.apply(cycles.len(), inputs, wants_next_states)?;
            for (net, value) in step.settles.iter().zip(outputs) {
                net.iter().for_each(|&net| tracer.set(net, value));
            }
            tracer.settle(step.then.iter().copied());
        }
        Ok(())
    }

    /// Finds the outcome of each class. `progress` hears of those that are dealt with.
    pub fn grade(
        &self,
        vendors: &mut [Vendor],
        campaign: Campaign<'_>,
        progress: Progress<'_>,
    ) -> Result<Outcomes, CoreError> {
        let is_testable = |class: &Option<u32>| class.is_some_and(|class| self.untestable(class).is_none());
        let mut spread = Spread {
            chip: self,
            tracer: Tracer::new(self.regions.clone()),
            watch: Watch::new(
                campaign.rules,
                &self.sites.design.netlist().outputs,
                self.glue.logic.net_count(),
            ),
            errors: Vec::new(),
            sightings: vec![Sighting::default(); self.class_count()],
            is_wanted: self.core_classes.iter().map(|core| core.iter().map(is_testable).collect()).collect(),
        };
        let mut own = self.own_classes.clone();
        // A core that no step asks has no output in use.
        let all_of = |(core, classes): (usize, &Vec<_>)| {
            (0..classes.len() as u32).filter(|_| self.steps.iter().any(|step| step.core == core)).collect()
        };
        let mut asked: Vec<Vec<u32>> = self.core_classes.iter().enumerate().map(all_of).collect();
        let mut unreported = self.class_count();
        for cycles in packets(campaign.workload) {
            own.retain(|&(class, _)| !spread.watch.is_settled(spread.sightings[class as usize]));
            let mut open = own.len();
            for (asked, is_wanted) in asked.iter_mut().zip(&spread.is_wanted) {
                // Otherwise even the errors that are followed must not tell which faults were detected.
                if self.options.drops_at_vendors {
                    asked.retain(|&class| is_wanted[class as usize]);
                }
                open += asked.iter().filter(|&&class| is_wanted[class as usize]).count();
            }
            progress((std::mem::replace(&mut unreported, open) - open) as u64);
            if open == 0 {
                break;
            }
            self.options.simd.run(
                #[inline(always)]
                || {
                    self.settle(
                        &mut spread.tracer,
                        vendors,
                        campaign.workload,
                        cycles.clone(),
                        campaign.rules.depend_on_outputs(),
                    )?;
                    self.grade_packet(&mut spread, vendors, cycles, &own, &asked)
                },
            )?;
        }
        let outcomes = Outcomes::new(self.class_count() as u64);
        (0..).zip(spread.sightings).for_each(|(class, seen)| outcomes.set(class, Outcome::new(seen, false)));
        Ok(outcomes)
    }

    #[inline(always)]
    fn grade_packet(
        &self,
        spread: &mut Spread<'_>,
        vendors: &mut [Vendor],
        cycles: Range<u32>,
        own: &[(u32, Force)],
        asked: &[Vec<u32>],
    ) -> Result<(), CoreError> {
        let all = first_lanes(cycles.len());
        spread.watch.load(cycles, &spread.tracer);
        for region in own.chunk_by(|a, b| self.regions.stem(a.1.net) == self.regions.stem(b.1.net)) {
            let reaching = |&(class, force)| Entry::new(class, spread.tracer.reach(force)).within(all);
            let faults: Vec<Entry> = region.iter().filter_map(reaching).collect();
            if !faults.is_empty() {
                spread.errors.push(Error::at_stem(self.regions.stem(region[0].1.net), faults));
            }
            if spread.errors.len() >= ERRORS_AT_ONCE {
                spread.follow(vendors)?;
            }
        }
        for (core, mut classes) in asked.iter().map(Vec::as_slice).enumerate() {
            while !classes.is_empty() {
                let (rows, done) = vendors[core].tables(classes)?;
                classes = &classes[done..];
                spread.errors.extend(rows.into_iter().map(|row| Error::in_core(core, row)));
                if spread.errors.len() >= ERRORS_AT_ONCE {
                    spread.follow(vendors)?;
                }
            }
        }
        spread.follow(vendors)
    }
}
