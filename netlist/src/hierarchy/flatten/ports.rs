//! The top's ports as inputs and outputs, and the clocks that blocks inside make.

use flipsieve_diagnostics::{Result, listed};
use foldhash::HashSet;

use super::Flattener;
use super::buses::Drive;
use crate::hierarchy::{ClockPin, Direction, Module, Part, is_power_pin};
use crate::{Driver, GateKind, Net, Pad, Port};

impl Flattener<'_> {
    /// Adds the ports of the top `module`, whose nets have become `nets`.
    pub(super) fn add_ports(&mut self, module: &Module, nets: &[Net]) -> Result<()> {
        let flattened = |port: &Port| Port {
            nets: port.nets.iter().map(|net| nets[net.index()]).collect(),
            ..port.clone()
        };
        let ports: Vec<(Direction, Port)> =
            module.ports.iter().map(|(direction, port)| (*direction, flattened(port))).collect();
        let bits = |is_wanted: fn(Direction) -> bool| {
            ports
                .iter()
                .filter(move |(direction, _)| is_wanted(*direction))
                .flat_map(|(_, port)| port.nets.iter().copied())
        };
        // What is outside decides a pad that nothing drives.
        self.buses.pads = bits(|direction| direction != Direction::Output).collect();
        let is_stored = |net: Net| {
            self.builder.is_driven(net) && !matches!(self.builder.0.logic.driver(net), Driver::Gate(..))
        };
        self.buses.pulls.retain(|&net, _| !self.buses.pads.contains(&net) && !is_stored(net));
        self.resolve_buses()?;

        let (is_read, is_output): (_, HashSet<Net>) =
            (self.builder.0.read_nets(), bits(|direction| direction == Direction::Output).collect());
        self.builder.0.port_order = ports.iter().map(|(_, port)| port.name.clone()).collect();
        let mut supplies = Vec::new();
        for (direction, port) in ports {
            let is_shared =
                |net: &Net| self.buses.drives.get(net).filter(|_| !self.buses.pulls.contains_key(net));
            let can_let_go = port.nets.iter().filter_map(is_shared).any(|drive| drive.enable != Net::ONE);
            let is_ever_on = |net: &Net| {
                is_shared(net).map_or(self.builder.is_driven(*net), |drive| drive.enable != Net::ZERO)
            };
            let has_driver = |net: &Net| is_ever_on(net) || self.builder.0.refusals.contains_key(net);
            let is_unused = port.nets.iter().all(|net| !is_read[net.index()] && !is_output.contains(net));
            let is_partly_driven = !port.nets.iter().all(has_driver);
            match (direction, port.nets.iter().copied().find(has_driver)) {
                (Direction::Output, _) if can_let_go => self.add_pad(port, false),
                (Direction::Output, _) => self.builder.output(port),
                (Direction::Inout, Some(_)) if can_let_go || is_partly_driven => self.add_pad(port, true),
                (Direction::Inout, Some(_)) => {
                    for &net in &port.nets {
                        let Some(&drive) = self.buses.drives.get(&net) else { continue };
                        let value = self.value(net, drive, false);
                        self.redrive(net, value);
                    }
                    self.builder.output(port);
                }
                (_, Some(net)) => return Err(self.driven_twice(net, self.builder.circuit().net_span(net))),
                _ if is_unused && is_power_pin(&port.name) => supplies.push(port.name),
                _ => {
                    let is_taken = |net: &&Net| {
                        matches!(self.builder.0.logic.driver(**net), Driver::Input | Driver::Constant(_))
                    };
                    if let Some(&net) = port.nets.iter().find(is_taken) {
                        return Err(self.driven_twice(net, module.span));
                    }
                    for &net in &port.nets {
                        self.builder.0.logic.set(net, Driver::Input);
                        self.mark(net, Part::Own);
                    }
                    self.builder.0.inputs.push(port);
                }
            }
        }
        if !supplies.is_empty() {
            self.warn(format!(
                "nothing reads {}: taken for the power supply, and left out of the inputs",
                listed(supplies)
            ));
        }
        self.add_clock_pins()
    }

    /// A port that can let go is its value, which is 0 while it does, and its enable. An `inout` is an input as well.
    fn add_pad(&mut self, port: Port, is_inout: bool) {
        let [mut inputs, mut values, mut enables] = [(); 3].map(|()| Vec::new());
        for (name, net) in port.bits() {
            let is_gate = matches!(self.builder.0.logic.driver(net), Driver::Gate(..));
            let drive = match self.buses.drives.get(&net) {
                Some(&drive) if !self.buses.pulls.contains_key(&net) => drive,
                _ if is_inout && !self.builder.is_driven(net) => Drive::OFF,
                _ => Drive::of(net),
            };
            let value = self.value(net, drive, false);
            if is_inout {
                let input = self.builder.net(&name, self.builder.0.net_span(net));
                self.builder.0.logic.set(input, Driver::Input);
                if value != net && (is_gate || !self.builder.is_driven(net)) {
                    let seen = self.logic(net, |logic| logic.choose(drive.enable, input, value));
                    self.builder.0.logic.set(net, Driver::Gate(GateKind::Buf, &[seen]));
                    self.mark(net, Part::Inner);
                }
                inputs.push(input);
            }
            values.push(value);
            enables.push(drive.enable);
        }
        let circuit = &mut self.builder.0;
        let named =
            |suffix: &str, nets| Port { name: format!("{}{suffix}", port.name), range: port.range, nets };
        circuit.pads.push(Pad {
            name: port.name.clone(),
            input: is_inout.then_some(circuit.inputs.len()),
            value: circuit.outputs.len(),
        });
        circuit.inputs.extend(is_inout.then(|| named("", inputs)));
        circuit
            .outputs
            .extend([named(if is_inout { ".out" } else { "" }, values), named(".enable", enables)]);
    }

    fn add_clock_pins(&mut self) -> Result<()> {
        if self.clock_pins.is_empty() {
            return Ok(());
        }
        let (is_live, mut made) = (self.builder.0.live_nets(), Vec::new());
        for (net, pin, name) in std::mem::take(&mut self.clock_pins) {
            let circuit = &self.builder.0;
            let input = |net: Net| {
                let source =
                    |&net: &Net| circuit.pins(net).first().copied().filter(|_| circuit.pins(net).len() == 1);
                std::iter::successors(Some(net), source)
                    .take(circuit.logic.net_count())
                    .find(|&net| circuit.logic.driver(net) == Driver::Input)
            };
            match pin {
                ClockPin::Source if is_live[net.index()] => {
                    self.claim(net, circuit.net_span(net))?;
                    let circuit = &mut self.builder.0;
                    let name =
                        Some(circuit.net_name(net)).filter(|own| !own.is_empty()).map_or(name, str::to_owned);
                    let clock = self.builder.net(&name, self.builder.0.net_span(net));
                    self.builder.input(Port::scalar(&name, clock));
                    self.builder.gate(net, GateKind::Buf, &[clock]);
                    self.mark(net, Part::Alias);
                    self.builder.0.declared_clocks.push(clock);
                    made.push(name);
                }
                ClockPin::Source => self.builder.gate(net, GateKind::Buf, &[Net::ZERO]),
                ClockPin::Reference => {
                    let clock = input(net);
                    self.builder.0.declared_clocks.extend(clock);
                }
                ClockPin::ComplementOf(other) => {
                    let pair = input(net).zip(input(other)).filter(|&(own, _)| !is_live[own.index()]);
                    self.builder.0.complements.extend(pair.map(<[Net; 2]>::from));
                }
            }
        }
        if !made.is_empty() {
            self.warn(format!(
                "a PLL or an oscillator is not modelled: the workload drives {}, each of which ticks in every row unless a table or a waveform says when",
                listed(made)
            ));
        }
        Ok(())
    }
}
