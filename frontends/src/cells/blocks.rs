//! Parts that the vendors' larger cells share: registers, clock gates, PLLs and pads.

use flipsieve_netlist::GateKind::{And, Not};
use flipsieve_netlist::hierarchy::ClockPin;
use flipsieve_netlist::{Clock, FlipFlop, Net};

use super::cell::{Cell, NOWHERE, Timing};

/// When a register stores, and when it is reset.
#[derive(Clone, Copy)]
pub struct Controls {
    pub clock: Clock,
    pub enable: Net,
    pub reset: Net,
    pub timing: Timing,
}

impl Cell<'_> {
    /// Adds a register that starts at 0 and is reset to 0, and returns its bits.
    pub fn register(&mut self, name: &str, controls: Controls, data: &[Net]) -> Vec<Net> {
        let outputs = self.inner_nets(data.len());
        self.store_word(name, controls, (&outputs, data), |_| (Some(false), false));
        outputs
    }

    /// A register's output if it `is_there`, and else `data` itself.
    pub fn stage(&mut self, is_there: bool, name: &str, controls: Controls, data: &[Net]) -> Vec<Net> {
        if is_there { self.register(name, controls, data) } else { data.to_vec() }
    }

    pub fn inner_nets(&mut self, count: usize) -> Vec<Net> {
        (0..count).map(|_| self.inner_net()).collect()
    }

    /// Has `outputs` store `data`. `values` gives each bit's initial value, and the one that it is reset to.
    pub fn store_word(
        &mut self,
        name: &str,
        Controls { clock, enable, reset, timing }: Controls,
        (outputs, data): (&[Net], &[Net]),
        values: impl Fn(usize) -> (Option<bool>, bool),
    ) {
        for (place, (&output, &bit)) in outputs.iter().zip(data).enumerate() {
            let name = if data.len() > 1 { format!("{name}[{place}]") } else { name.to_owned() };
            let (init, is_set) = values(place);
            let (set, reset) = if is_set { (reset, Net::ZERO) } else { (Net::ZERO, reset) };
            self.store(
                FlipFlop { enable, set, reset, init, ..FlipFlop::plain(&name, output, clock, bit) },
                timing,
            );
        }
    }

    /// `clock`, with the pulses left out before which `enable` is low.
    pub fn gated(&mut self, clock: Net, enable: Net) -> Net {
        let is_low = self.gate(Not, &[clock]);
        let held = self.latch("Q", enable, is_low, None);
        self.gate(And, &[clock, held])
    }

    /// Drives `net` with `data` while `enable` is high.
    pub fn tri_state(&mut self, net: Net, data: Net, enable: Net) {
        self.module.tri_state(net, data, enable, NOWHERE);
    }

    /// Drives `net` with `data` unless `off` is high.
    pub fn output_buffer(&mut self, net: Net, data: Net, off: Net) {
        let enable = self.gate(Not, &[off]);
        self.tri_state(net, data, enable);
    }

    /// Declares the pins of a PLL or an oscillator. The workload drives its `clocks`, so its settings do not matter.
    pub fn clock_block(&mut self, references: &str, other_inputs: &str, clocks: &str, locked: &str) {
        self.parameters.ignore_rest();
        self.inputs(references).into_iter().for_each(|net| self.module.clock_pin(net, ClockPin::Reference));
        self.inputs(other_inputs);
        self.outputs(clocks).into_iter().for_each(|net| self.module.clock_pin(net, ClockPin::Source));
        self.outputs(locked).into_iter().for_each(|net| self.assign(net, Net::ONE));
        self.module.warnings.extend(
            (!locked.is_empty()).then(|| "a PLL is taken to be locked from the first cycle".to_owned()),
        );
    }
}
