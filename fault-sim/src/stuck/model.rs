//! A netlist compiled so that its faults can be forced.

use flipsieve_netlist::{Force, Netlist, Simplifier, StuckFaults};

use super::rails::sites;
use crate::Simd;
use crate::layout::Layout;
use crate::program::stages::{StageOrder, has_one_reader};
use crate::program::{Machines, Program};

/// What simulators of one netlist share.
#[derive(Debug)]
pub struct StuckModel {
    pub(super) netlist: Netlist,
    pub(super) faults: StuckFaults,
    pub(super) stage_order: StageOrder,
    pub(super) program: Program,
    pub(super) layout: Layout,
    /// The registers whose next state is a register's slot, so that it must be read before any is updated.
    pub(super) shifted: Vec<usize>,
    pub(super) simd: Simd,
}

impl StuckModel {
    /// Compiles `netlist` as it is.
    pub fn new(netlist: Netlist, faults: StuckFaults, simd: Simd) -> Self {
        let stage_order = StageOrder::new(&netlist, &has_one_reader(&netlist));
        let program = Program::compile(&netlist, Some(&stage_order), simd, Machines::Many);
        let is_shifted = |&at: &usize| program.registers.contains(&(program.next_states[at].slot as usize));
        let shifted = (0..netlist.registers.len()).filter(is_shifted).collect();
        Self { shifted, layout: Layout::new(&netlist), netlist, faults, stage_order, program, simd }
    }

    /// Compiles `netlist` with all simplified that none of the `faults` sits on.
    pub fn simplified(netlist: &Netlist, faults: &StuckFaults, simd: Simd) -> Self {
        let is_site = sites(netlist, faults);
        let (netlist, kept) = Simplifier::new(netlist, &[], |net| is_site[net.index()]).finish();
        let mut moved = StuckFaults::default();
        for forces in faults.iter() {
            moved.push(forces.iter().filter_map(|force| Some(Force { net: kept.get(force.net)?, ..*force })));
        }
        Self::new(netlist, moved, simd)
    }
}
