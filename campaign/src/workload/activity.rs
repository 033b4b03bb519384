//! What the fault-free run says about a workload: one that exercises little understates the risk.

use flipsieve_diagnostics::{counted, grouped, listed, quoted};
use flipsieve_netlist::Design;

use super::pins::Pins;
use crate::{Rules, bit_of};

/// Fewer cycles than this without a change say nothing about a workload.
const LEAST_QUIET_CYCLES: u32 = 32;
/// The design is idle if its state changes in fewer than one cycle in this many.
const IDLE_RATIO: u32 = 10;
const UNDERSTATES: &str =
    "so this campaign may understate the risk; give a workload that exercises the design";

/// Watches the fault-free run.
#[derive(Debug)]
pub struct Activity<'a> {
    rules: &'a Rules,
    first_upset: u32,
    /// How many cycles after the first upset have been watched.
    cycles: u32,
    /// How many of them changed the state.
    busy_cycles: u32,
    /// For how many of the last ones the outputs have been the same.
    still_cycles: u32,
    outputs: Vec<u32>,
    care: Vec<u32>,
    ever_compared: Vec<u32>,
    /// The first cycle in which an alarm has changed, and which.
    false_alarm: Option<(u32, usize)>,
}

impl<'a> Activity<'a> {
    /// Watches the cycles in which an upset can show: those after `first_upset`.
    pub fn new(design: &Design, rules: &'a Rules, first_upset: u32) -> Self {
        let zeros = vec![0; design.netlist().outputs.len().div_ceil(32)];
        let (outputs, care, ever_compared) = (zeros.clone(), zeros.clone(), zeros);
        Self {
            rules,
            first_upset,
            cycles: 0,
            busy_cycles: 0,
            still_cycles: 0,
            outputs,
            care,
            ever_compared,
            false_alarm: None,
        }
    }

    /// Takes in the `outputs` of `cycle`, whose clocking may have changed the state.
    pub fn watch(&mut self, cycle: u32, outputs: &[u32], changes_state: bool) {
        if cycle <= self.first_upset {
            return;
        }
        self.cycles += 1;
        self.busy_cycles += u32::from(changes_state);
        self.still_cycles = if self.outputs == outputs { self.still_cycles + 1 } else { 1 };
        if self.still_cycles == 1 && self.cycles > 1 && self.false_alarm.is_none() {
            let words = self.outputs.iter().zip(outputs).zip(self.rules.alarms().words());
            let changed = words
                .map(|((old, new), alarms)| (old ^ new) & alarms)
                .enumerate()
                .find(|&(_, word)| word != 0);
            self.false_alarm =
                changed.map(|(word, bits)| (cycle, 32 * word + bits.trailing_zeros() as usize));
        }
        self.outputs.copy_from_slice(outputs);
        self.rules.care(cycle, outputs, &mut self.care);
        self.ever_compared.iter_mut().zip(&self.care).for_each(|(ever, care)| *ever |= care);
    }

    /// Whether there were cycles after the first upset, and no functional output was compared in any.
    pub fn is_blind(&self) -> bool {
        let mut words = self.ever_compared.iter().zip(self.rules.alarms().words());
        self.cycles > 0 && words.all(|(compared, alarms)| compared & !alarms == 0)
    }

    /// What the user should know. Nobody expects the ignored outputs to be compared.
    pub fn warnings(&self, design: &Design) -> Vec<String> {
        let mut warnings = Vec::new();
        let Self { cycles, busy_cycles, still_cycles, first_upset, .. } = *self;
        let after = counted(cycles, "cycle");
        if cycles - busy_cycles >= LEAST_QUIET_CYCLES && busy_cycles < cycles.div_ceil(IDLE_RATIO) {
            warnings.push(format!(
                "the workload leaves the design idle: its state changes in {} of the {after} after the first upset, \
                 {UNDERSTATES}",
                grouped(busy_cycles)
            ));
        } else if still_cycles >= LEAST_QUIET_CYCLES.max(cycles / 2) && !self.outputs.is_empty() {
            warnings.push(format!(
                "the workload leaves the outputs idle: they are still from cycle {} to the end, {UNDERSTATES}",
                grouped(first_upset + 1 + cycles - still_cycles)
            ));
        }

        warnings.extend(self.false_alarm.map(|(cycle, output)| format!(
"the alarm {} changes with no fault, first in cycle {}, and while it is raised it tells of none: check the design and its initial values", quoted(&design.output_names()[output]), grouped(cycle))));

        let outputs = Pins::new(design.circuit.outputs());
        let unseen = outputs
            .describe(|output| self.rules.compared().get(output) && !bit_of(&self.ever_compared, output));
        if cycles > 0 && !unseen.is_empty() {
            warnings.push(format!(
                "--valid or --strobe leaves no cycle after the first upset in which to compare {}, so no upset can \
                 show there",
                listed(unseen)
            ));
        }
        warnings
    }
}
