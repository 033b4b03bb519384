//! A netlist compiled so that any of its nets can be forced.

use std::borrow::Cow;

use flipsieve_netlist::Netlist;

use crate::program::stages::{StageOrder, has_one_reader};
use crate::upsets::layout::Layout;
use crate::{Program, Simd};

/// What simulators of one netlist share.
#[derive(Debug)]
pub struct StuckModel<'a> {
    pub(super) netlist: Cow<'a, Netlist>,
    pub(super) stage_order: StageOrder,
    pub(super) program: Program,
    pub(super) layout: Layout,
    /// Whether a register's next state is another's slot, so that they cannot be updated in place.
    pub(super) shifts_directly: bool,
    pub(super) simd: Simd,
}

impl<'a> StuckModel<'a> {
    /// Compiles `netlist`.
    pub fn new(netlist: Cow<'a, Netlist>, simd: Simd) -> Self {
        let stage_order = StageOrder::new(&netlist, &has_one_reader(&netlist));
        let program = Program::compile_in_stages(&netlist, &stage_order, simd);
        let shifts_directly =
            program.next_states.iter().any(|next| program.registers.contains(&(next.slot as usize)));
        Self { shifts_directly, layout: Layout::new(&netlist), netlist, stage_order, program, simd }
    }
}
