//! The fault-free run, which is made once for all threads, and what follows from it.
//!
//! One [`machine`] runs the workload and records it in windows of 512 cycles. A window then has a cycle in each
//! lane, and [`needs`] finds in a few passes which values decided anything in each.

mod machine;
pub mod needs;

use std::ops::Range;

use flipsieve_campaign::{Bits, Campaign};
use flipsieve_netlist::{Net, Netlist, Simplifier};

use self::machine::Machine;
pub use self::machine::{Store, Traffic};
use crate::Simd;
use crate::lanes::{LANES, Lanes, Tile};
use crate::layout::{Chunk, Layout};
use crate::program::phases::Phases;

/// How many cycles a [`Window`] has, but for the last.
pub const WINDOW: u32 = LANES as u32;

/// Packed rows of one length.
#[derive(Debug, Clone, Default)]
pub struct Rows {
    words: Vec<u32>,
    stride: usize,
}

impl Rows {
    #[inline]
    pub fn push(&mut self, row: &[u32]) {
        self.stride = row.len();
        self.words.extend_from_slice(row);
    }

    #[inline]
    pub fn get(&self, row: usize) -> &[u32] {
        &self.words[row * self.stride..][..self.stride]
    }
}

/// Some cycles of the fault-free run. Each has a row.
#[derive(Debug, Default)]
pub struct Window {
    pub cycles: Range<u32>,
    pub inputs: Rows,
    /// As they are when the cycle starts.
    pub registers: Rows,
    /// The outputs that are compared.
    pub care: Rows,
    pub traffic: Traffic,
}

impl Window {
    /// Shows `visit` each read of a memory in it, port by port. `needed` gives the cycles in which a bit of data is.
    #[inline(always)]
    pub fn for_each_read(
        &self,
        netlist: &Netlist,
        needed: impl Fn(Net) -> Lanes,
        layout: &Layout,
        mut visit: impl FnMut(Read),
    ) {
        let (Traffic { addresses, data, .. }, ports) = (&self.traffic, &netlist.reads);
        let (stride, mut first, mut tile) = (data.len() / self.cycles.len(), 0, Box::new(Tile::EMPTY));
        for (number, port) in ports.iter().enumerate() {
            for (part, nets) in port.data.chunks(64).enumerate() {
                tile.0.fill(Lanes::NONE);
                tile.0.iter_mut().zip(nets).for_each(|(row, &net)| *row = needed(net));
                tile.transpose();
                for (lane, cycle) in self.cycles.clone().enumerate() {
                    let [low, high] = [0, 1].map(|half| u64::from(data[lane * stride + first + half]));
                    if let Some(part) =
                        layout.word(port.memory, addresses[lane * ports.len() + number]).nth(part)
                    {
                        visit(Read {
                            cycle,
                            chunk: part.chunk,
                            data: high << 32 | low,
                            needed: *tile.word(lane),
                        });
                    }
                }
                first += 2;
            }
        }
    }
}

/// A read of one chunk of a memory, and the bits of it that are needed.
pub struct Read {
    pub cycle: u32,
    pub chunk: Chunk,
    pub data: u64,
    pub needed: u64,
}

/// One cycle of the fault-free run.
#[derive(Debug, Clone, Copy)]
pub struct Step<'a> {
    /// Its number.
    pub cycle: u32,
    /// The outputs, packed.
    pub outputs: &'a [u32],
    /// Whether its clocking has changed the state.
    pub changes_state: bool,
}

/// Runs so many `steps`. `watch` sees each, and sets the outputs that are compared in it.
pub fn record<'v>(
    phases: &Phases,
    initial: &Bits,
    steps: u32,
    vector: impl Fn(u32) -> &'v [u32],
    watch: &mut dyn FnMut(Step<'_>, &mut [u32]),
    take: &mut dyn FnMut(Window),
) {
    let layout = Layout::new(&phases.netlist);
    let mut machine = Machine::new(phases, &layout, initial);
    let mut care = machine.outputs.clone();
    for start in (0..steps).step_by(LANES) {
        let mut window = Window { cycles: start..steps.min(start + WINDOW), ..Window::default() };
        window.registers.words.reserve_exact(window.cycles.len() * machine.registers.len());
        phases.simd.run(
            #[inline(always)]
            || {
                for cycle in window.cycles.clone() {
                    window.inputs.push(vector(cycle));
                    window.registers.push(&machine.registers);
                    let changes_state = machine.step(cycle, vector(cycle), &mut window.traffic);
                    watch(Step { cycle, outputs: &machine.outputs, changes_state }, &mut care);
                    window.care.push(&care);
                }
            },
        );
        take(window);
    }
}

/// `netlist` as the engines run it.
pub fn simplified(netlist: &Netlist) -> Netlist {
    Simplifier::new(netlist, &[], |_| false).finish().0
}

/// Runs the workload with no fault, and shows `watch` each cycle.
pub fn run_fault_free(campaign: Campaign<'_>, simd: Simd, watch: &mut dyn FnMut(Step<'_>)) {
    let Campaign { design, initial, workload, .. } = campaign;
    let (cycles, vector) = (workload.cycles(), |cycle| workload.vector(cycle));
    let phases = Phases::new(simplified(design.netlist()), simd).for_run(cycles, vector);
    record(&phases, initial, cycles, vector, &mut |step, _| watch(step), &mut drop);
}
