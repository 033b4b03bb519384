//! The fault-free run by itself, for checking a workload before a campaign.

use flipsieve_campaign::Campaign;

use super::UpsetEngine;
use super::block::Block;
use super::layout::Layout;
use super::step::Stepper;
use super::tracks::Tracks;
use crate::{Program, Simd};

impl Program {
    /// Runs the workload with no fault. After each cycle, `watch` is told the cycle, its packed
    /// outputs, and how many state bits its clocking changed.
    pub fn fault_free(&self, campaign: Campaign<'_>, simd: Simd, mut watch: impl FnMut(u32, &[u32], usize)) {
        let layout = Layout::new(campaign.design.netlist());
        let mut stepper = Stepper::new(&UpsetEngine::new(campaign, self, simd), &layout);
        let (mut block, mut tracks) = (Block::new(layout.registers), Tracks::default());
        for cycle in 0..campaign.workload.cycles() {
            stepper.step(cycle, &mut block, true, &mut tracks);
            watch(cycle, stepper.outputs(), stepper.changes());
            stepper.end_cycle();
        }
    }
}
