//! Whether a clock that starts at its active level had an edge there.
//!
//! Simulators dump only the value at the end of time 0. For `reg clk = 1`, Icarus clocks the design under
//! Verilog's rules and not under SystemVerilog's. GHDL does for `clk <= '1'` and not for `clk := '1'`. The
//! clock looks the same in all four dumps, so only the outputs can tell.

use flipsieve_netlist::Simulator;

use crate::workload::{Expected, Recording, VectorReader};
use crate::{Bits, Init, bit_of, initial_state};

/// How many cycles are run each way.
const TRIAL_CYCLES: u32 = 256;

pub struct Sampled<'a> {
    pub recording: Recording,
    /// The clocks that start at their active level. Cycle 0 is their edge, with the first moment's inputs.
    pub doubtful: Option<String>,
    pub reader: VectorReader<'a>,
}

impl Sampled<'_> {
    /// Keeps a doubtful edge only if the outputs need it.
    pub fn decide(mut self) -> Recording {
        let Some(clocks) = &self.doubtful else { return self.recording };
        match &self.recording.expected {
            Some(expected) if !self.fits(expected, 1) && self.fits(expected, 0) => return Recording { has_odd_events: true, ..self.recording },
            Some(_) => {}
            None => self.recording.warnings.push(format!(
                "the waveform starts with {clocks} at the level after an active edge, which is taken as no edge; \
                 dump the outputs too, and they decide"
            )),
        }
        let Recording { workload, unknown, expected, .. } = &mut self.recording;
        unknown.iter_mut().chain([workload]).for_each(|vectors| vectors.drop_first());
        expected.iter_mut().for_each(Expected::drop_first);
        self.recording
    }

    /// Whether the design gives the `expected` outputs if it starts in cycle `first`.
    fn fits(&self, expected: &Expected, first: u32) -> bool {
        let workload = &self.recording.workload;
        let design = self.reader.design.with_pulses(workload.pulse_steps());
        let (netlist, initial) = (design.netlist(), initial_state(&design.circuit, Init::Zero, 0));
        let mut simulator = Simulator::new(netlist);
        for bit in design.circuit.state_bits().filter(|bit| initial.get(bit.index())) {
            simulator.set_state(bit, true);
        }
        (first..workload.cycles().min(TRIAL_CYCLES)).all(|cycle| {
            for input in 0..netlist.inputs.len() {
                let fixed = self.reader.fixed.level(input, cycle - first);
                simulator.set_input(input, fixed.unwrap_or(bit_of(workload.vector(cycle), input)));
            }
            simulator.settle();
            let outputs: Bits = netlist.outputs.iter().map(|&net| simulator.value(net)).collect();
            simulator.clock();
            expected.mismatch(cycle, outputs.words()).is_none()
        })
    }
}
