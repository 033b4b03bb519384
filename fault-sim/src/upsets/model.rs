//! What all threads of an upset campaign share: the programs, and the fault-free run.

use std::ops::Range;
use std::sync::mpsc::sync_channel;

use flipsieve_campaign::{Campaign, Targets, parallel};
use flipsieve_netlist::{Netlist, Simplifier};

use super::block::CAPACITY;
use super::uses::Uses;
use crate::Simd;
use crate::fault_free::{Rows, Step, Store, WINDOW, Window, record, simplified};
use crate::program::Machines;
use crate::program::phases::Phases;

/// The registers are kept for every cycle that a sweep may jump to, as far as this goes.
const CHECKPOINT_BYTES: usize = 32 << 20;
/// So many windows may wait for the second thread, while it prepares.
const WAITING_WINDOWS: usize = 16;
/// Finding the uses takes about as long as this many cycles of a block, which matters only past so many nets.
const STEPS_OF_AN_ANALYSIS: usize = 500;
const NETS_ANALYSED_ANYWAY: usize = 3000;
/// A sample may never fill the wide lanes, so for a large design their program waits until it is needed.
const MOST_NETS_TO_COMPILE_AHEAD: usize = 100_000;

/// As much of an [`UpsetModel`] as can be made before the workload is known.
#[derive(Debug)]
pub struct Prepared {
    phases: Phases,
    needs_uses: bool,
}

impl Prepared {
    /// Simplifies `netlist`, and may compile it.
    pub fn new(netlist: &Netlist, simd: Simd) -> Self {
        let phases = Phases::new(simplified(netlist), simd);
        compile_ahead(&phases, 0);
        Self { phases, needs_uses: false }
    }

    /// Has the uses of each bit found even where that takes this engine longer than it saves, as a board wants, and a netlist with tables for registers.
    #[must_use]
    pub fn needing_uses(self, needs_uses: bool) -> Self {
        Self { needs_uses, ..self }
    }
}

fn compile_ahead(phases: &Phases, cycle: u32) {
    if phases.netlist.logic.net_count() < MOST_NETS_TO_COMPILE_AHEAD {
        phases.program(cycle, Machines::Many);
    }
}

/// A design and its fault-free run, ready for upsets.
#[derive(Debug)]
pub struct UpsetModel {
    pub(super) phases: Phases,
    pub(super) uses: Uses,
    pub(super) history: History,
}

/// Enough of the fault-free run to start it again in the middle.
#[derive(Debug)]
pub struct History {
    /// The registers are known at the start of every so many cycles.
    pub spacing: u32,
    pub registers: Rows,
    pub stores: Vec<Store>,
}

impl History {
    fn add(&mut self, window: &Window) {
        for cycle in window.cycles.clone().filter(|cycle| cycle.is_multiple_of(self.spacing)) {
            self.registers.push(window.registers.get((cycle % WINDOW) as usize));
        }
        self.stores.extend(window.traffic.stores.iter().filter(|store| store.changed != 0));
    }
}

impl UpsetModel {
    /// Makes the fault-free run of `campaign`, whose netlist has been `prepared`, and shows `watch` each cycle.
    pub fn new(campaign: Campaign<'_>, prepared: Prepared, watch: &mut dyn FnMut(Step<'_>)) -> Self {
        let Campaign { initial, workload, rules, .. } = campaign;
        let (steps, vector) = (workload.steps(), |cycle| workload.vector(cycle));
        let phases = prepared.phases.for_run(workload.cycles(), vector);
        let spacing =
            (steps as usize * phases.netlist.registers.len() / 8).div_ceil(CHECKPOINT_BYTES).max(1) as u32;
        let mut history = History { spacing, registers: Rows::default(), stores: Vec::new() };

        let (sender, windows) = sync_channel(WAITING_WINDOWS);
        let run = || {
            let sender = sender;
            let mut watch = |step: Step<'_>, care: &mut [u32]| {
                rules.care(step.cycle, step.outputs, care);
                if step.cycle < workload.cycles() {
                    watch(step);
                }
            };
            // It fails only if the other thread has panicked, which is passed on.
            record(&phases, initial, steps, vector, &mut watch, &mut |window| _ = sender.send(window));
        };
        let analyse = || {
            let windows = windows.into_iter().inspect(|window| history.add(window));
            let most_steps = steps as usize * phases.netlist.registers.len().div_ceil(CAPACITY);
            let is_dear =
                most_steps < STEPS_OF_AN_ANALYSIS && phases.netlist.logic.net_count() > NETS_ANALYSED_ANYWAY;
            if is_dear && !prepared.needs_uses {
                return Uses::at_most(&phases.netlist, windows);
            }
            let netlist = Simplifier::new(&phases.netlist, &[], |_| false).cofactors();
            compile_ahead(&phases, steps / 2);
            Uses::new(&netlist, windows, phases.simd)
        };
        let ((), uses) = parallel::both(run, analyse);
        Self { phases, uses, history }
    }

    /// The writes of these `cycles` that change a memory.
    pub(crate) fn stores(&self, cycles: &Range<u32>) -> &[Store] {
        let [from, to] = [cycles.start, cycles.end]
            .map(|cycle| self.history.stores.partition_point(|store| store.cycle < cycle));
        &self.history.stores[from..to]
    }

    /// At most how many runs the outcomes of the `targets` make, in a workload of so many `cycles`: two for each read.
    pub fn most_runs(&self, targets: &Targets, cycles: u32) -> u64 {
        let reads = 2 * targets.bits.iter().map(|&bit| self.uses.reads(bit)).sum::<u64>();
        targets.bits.len() as u64
            + (u128::from(reads) * targets.cycles.len() as u128 / u128::from(cycles)) as u64
    }
}
