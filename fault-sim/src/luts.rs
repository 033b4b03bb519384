//! The engine for upsets in LUTs' tables.
//!
//! Some bits at a time become registers of the netlist, which the upset engine then flips. So a wrong bit sleeps until
//! its LUT is addressed there, and all its upsets until then are one experiment.

use std::convert::Infallible;
use std::iter::repeat_n;

use flipsieve_campaign::{
    Backend, Bits, Campaign, Effect, FaultSet, Faults, Outcome, Run, Share, Sheet, Sink,
};
use flipsieve_netlist::{Driver, Net, Netlist, Register, StateBit};

use crate::{Prepared, Simd, UpsetEngine, UpsetModel};

/// Each part has a fault-free run of its own, and each bit slows down all of its part.
const LEAST_BITS_PER_PART: usize = 2048;
const MOST_PARTS: usize = 16;

/// One thread's worth of the fast back end for LUT upsets.
#[derive(Debug, Clone, Copy)]
pub struct LutEngine<'a> {
    /// What is run.
    pub campaign: Campaign<'a>,
    /// The netlist that it is run on.
    pub netlist: &'a Netlist,
    /// For each bit of each table, the nets that invert it.
    pub sites: &'a [Vec<Net>],
    /// The tables are put right after every so many cycles.
    pub scrub: Option<u32>,
    /// The vector instructions.
    pub simd: Simd,
}

impl LutEngine<'_> {
    /// The netlist with a register for each of the `struck` sites, and one more input that clears those.
    fn with_registers(&self, struck: &[u32]) -> Netlist {
        let (sites, first) = (
            Vec::from_iter(struck.iter().map(|&site| &self.sites[site as usize][..])),
            self.netlist.registers.len(),
        );
        let (mut netlist, outputs) =
            self.netlist.with_inverters(&sites, |at| Driver::State((first + at) as u32));
        let scrubs = netlist.logic.add(Driver::Input);
        netlist.inputs.push(scrubs);
        for output in outputs {
            let next = netlist.logic.choose(scrubs, output, Net::ZERO);
            netlist.registers.push(Register { output, next, init: false });
        }
        netlist
    }
}

impl Backend for LutEngine<'_> {
    type Faults = FaultSet;
    type Error = Infallible;

    fn split(&self, faults: &FaultSet, workers: usize) -> Vec<Share> {
        let weights = faults.weights();
        let parts = weights.iter().filter(|&&weight| weight > 0).count().div_ceil(LEAST_BITS_PER_PART);
        Share::deal(weights, parts.clamp(1, MOST_PARTS).next_multiple_of(workers))
    }

    fn run(&mut self, faults: &FaultSet, share: &Share, sink: &Sink<'_>) -> Result<(), Infallible> {
        let (Campaign { initial, workload, .. }, part) = (self.campaign, faults.part(share));
        let struck: Vec<u32> =
            (0..).zip(part.weights()).filter(|&(_, weight)| weight > 0).map(|(site, _)| site).collect();
        let (netlist, first) = (self.with_registers(&struck), self.netlist.registers.len());
        let own = |bits: std::ops::Range<usize>| bits.map(|bit| initial.get(bit));
        let initial: Bits = own(0..first)
            .chain(repeat_n(false, struck.len()))
            .chain(own(first..self.netlist.state_bits()))
            .collect();
        // A table is no state, so the last step puts it right in any case.
        let last = workload.steps() - 1;
        let scrubs =
            |step: u32| [step == last || self.scrub.is_some_and(|period| (step + 1).is_multiple_of(period))];
        let workload = &workload.extended(0, self.netlist.inputs.len(), scrubs);
        let campaign = Campaign { initial: &initial, workload, ..self.campaign };
        let model =
            UpsetModel::new(campaign, Prepared::new(&netlist, self.simd).needing_uses(true), &mut |_| ());

        let upsets =
            part.moved(|site| StateBit((first + struck.partition_point(|&other| other < site.0)) as u32));
        let (found, whole) = (upsets.outcomes(), Share::of_sites(std::iter::once(0..u32::MAX).collect()));
        UpsetEngine::new(campaign, &model).run(&upsets, &whole, &Sink { outcomes: &found, ..*sink })?;
        // An upset that follows the last step is never read.
        let unread = Effect::new(Outcome::Vanished, None);
        if found.has_singles() {
            for (ordinal, at) in faults.ordinals(share).into_iter().flatten().zip(0..) {
                sink.outcomes
                    .set_effect(ordinal, if part.get(at).cycle == last { unread } else { found.effect(at) });
            }
        } else if let Some(mut sheet) = found.into_sheet() {
            if sheet.cycles.contains(&last) {
                sheet.effects.push(unread);
                for runs in &mut sheet.runs {
                    runs.pop_if(|run| run.start == last);
                    runs.push(Run { start: last, effect: sheet.effects.len() as u32 - 1 });
                }
            }
            sink.outcomes
                .add_sheet(Sheet { bits: struck, ..sheet })
                .expect("the units of a run lie side by side");
        }
        Ok(())
    }
}
