//! Modules that stand in for cores whose netlists stay with their vendors.
//!
//! A stand-in has the core's ports and scan bits, and a gate of no meaning between each output and the
//! inputs that it depends on. So loops, clocks and unused logic are found as in any design.

use std::ops::Range;
use std::sync::Arc;

use flipsieve_diagnostics::{Result, Source, Span, diagnostic, did_you_mean, listed, quoted};

use super::{Direction, Instance, Module, Role};
use crate::{Clock, Edge, FlipFlop, GateKind, IndexRange, Net, Port};

/// What a vendor tells of a core's shape.
///
/// Its *input pins* are the bits of its inputs and then its scan bits. Its *output pins* are the bits of
/// its outputs and then the scan bits' next states. The clock's pin is high while the clock runs.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Outline {
    /// The input ports.
    pub inputs: Vec<(String, Option<IndexRange>)>,
    /// The output ports.
    pub outputs: Vec<(String, Option<IndexRange>)>,
    /// How many flip-flops it has.
    pub scan_bits: usize,
    /// Their clock's pin and edge, unless the clock is implicit.
    pub clock: Option<(u32, Edge)>,
    /// What drives each output pin.
    pub drives: Vec<Drive>,
    /// What the names of its inner sites start with.
    pub label: String,
    /// How many of those there are.
    pub inner_sites: usize,
}

/// What drives one of a core's output pins.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Drive {
    /// Logic that reads these input pins.
    Logic(Vec<Range<u32>>),
    /// It is the same net as this input pin, which is a port's.
    Input(u32),
    /// It is the same net as this earlier output pin.
    Output(u32),
}

impl Outline {
    /// How many bits the input ports have, and the output ports.
    pub fn port_bits(&self) -> [usize; 2] {
        [&self.inputs, &self.outputs]
            .map(|ports| ports.iter().map(|(_, range)| range.map_or(1, IndexRange::width)).sum())
    }

    /// How many input pins there are.
    pub fn input_pins(&self) -> usize {
        self.port_bits()[0] + self.scan_bits
    }
}

/// An instance of a protected core.
#[derive(Debug, Clone)]
pub struct Protected {
    /// Its path below the top.
    pub instance: String,
    /// What its vendor tells.
    pub outline: Arc<Outline>,
}

/// The nets at the pins of a stand-in.
#[derive(Debug, Clone, Default)]
pub struct StandIn {
    pub inputs: Vec<Net>,
    /// For a scan bit, what its flip-flop stores.
    pub outputs: Vec<Net>,
    pub first_flip_flop: usize,
}

/// Adds to `modules` what each of `cores` is an instance of.
pub fn add_stand_ins(
    modules: &mut Vec<Module>,
    top: usize,
    cores: &[Protected],
    sources: &[Source],
) -> Result<()> {
    let mut added: Vec<(String, &Protected)> = Vec::new();
    for core in cores {
        let (parent, number) = find(modules, top, &core.instance)?;
        let instance = &parent.instances[number];
        let (name, span) = (parent.uses[instance.cell as usize].name.clone(), instance.span);
        let refuse = |message: String, help: &str| Err(span.error(sources, message).help(help));
        let shown = quoted(&core.instance);
        if parent.connections_of(instance).iter().any(|connection| !connection.is_named) {
            let message = format!("the protected core {shown} is connected by position");
            return refuse(message, "connect its ports by name");
        }
        if let Some(parameter) = parent.uses[instance.cell as usize].parameters.first() {
            let message =
                format!("the protected core {shown} is given the parameter {}", quoted(&parameter.name));
            return refuse(
                message,
                "leave it out here, and have the vendor serve the core with that value (`-G`)",
            );
        }
        if let Some((port, width, given)) = narrow_input(parent, instance, &core.outline) {
            let message =
                format!("{} of {shown} has {width} bits, and is connected to {given}", quoted(port));
            return refuse(message, &format!("connect a wire of {width} bits, and assign the value to that"));
        }
        let shape = |of: &Outline| Outline { label: String::new(), inner_sites: 0, ..of.clone() };
        match added.iter().find(|(known, _)| *known == name) {
            Some((_, other)) if shape(&other.outline) == shape(&core.outline) => {}
            Some((_, other)) => {
                let other = quoted(&other.instance);
                let message =
                    format!("{shown} and {other} are both {}, and their cores differ", quoted(&name));
                return refuse(message, "check the URLs, or give each core a module name of its own");
            }
            None if defined(modules, &name).is_some() => {
                let message = format!("--core names {shown}, and the design defines {}", quoted(&name));
                return refuse(message, "leave out that module or this --core");
            }
            None => {
                modules.push(stand_in(&name, &core.outline, span));
                added.push((name, core));
            }
        }
    }
    Ok(())
}

/// An input that is given too few bits, with its width and their number. The reader did not know the port,
/// so it has not extended a signed value or `'1`. Above a 0 there can only be zeros.
fn narrow_input<'a>(
    parent: &Module,
    instance: &Instance,
    core: &'a Outline,
) -> Option<(&'a str, usize, usize)> {
    parent.connections_of(instance).iter().find_map(|connection| {
        let (pin, given) = (&parent.pin_names[connection.pin as usize], parent.nets_of(connection));
        let (port, range) = core.inputs.iter().find(|(port, _)| port == pin)?;
        let width = range.map_or(1, IndexRange::width);
        (given.len() < width && *given.first()? != Net::ZERO).then_some((port.as_str(), width, given.len()))
    })
}

fn defined<'a>(modules: &'a [Module], name: &str) -> Option<&'a Module> {
    modules.iter().find(|module| module.name == name && module.role != Role::BlackBox)
}

/// The module that holds the instance at `path`, and its number there.
fn find<'a>(modules: &'a [Module], top: usize, path: &str) -> Result<(&'a Module, usize)> {
    let (mut module, mut rest) = (&modules[top], path);
    loop {
        let names = || (0..module.instances.len()).map(|number| module.instance_names.get(number));
        if let Some(number) = names().position(|name| name == rest) {
            return Ok((module, number));
        }
        let below = names().zip(&module.instances).find_map(|(name, instance)| {
            let rest = rest.strip_prefix(name)?.strip_prefix('.')?;
            Some((defined(modules, &module.uses[instance.cell as usize].name)?, rest))
        });
        let Some(below) = below else {
            let known = if module.instances.is_empty() { "none".to_owned() } else { listed(names()) };
            let help = format!(
                "{}the instances in {} are {known}",
                did_you_mean(rest, names()),
                quoted(&module.name)
            );
            return Err(diagnostic!("--core {} names no instance", quoted(path)).help(help));
        };
        (module, rest) = below;
    }
}

fn stand_in(name: &str, outline: &Outline, span: Span) -> Module {
    let mut module = Module::new(name, Role::Design, span);
    let mut add_ports = |direction, ports: &[(String, Option<IndexRange>)]| {
        let mut bits = Vec::new();
        for (name, range) in ports {
            let nets = module.wire(name, *range, span);
            bits.extend(&nets);
            module.port(direction, Port { name: name.clone(), range: *range, nets });
        }
        bits
    };
    let mut inputs = add_ports(Direction::Input, &outline.inputs);
    let mut outputs = add_ports(Direction::Output, &outline.outputs);
    let port_bits = outputs.len();
    let clock = outline.clock.map_or(Clock::Implicit, |(pin, edge)| Clock::Net(inputs[pin as usize], edge));
    for bit in 0..outline.scan_bits {
        let [state, data] = [(); 2].map(|()| module.net("", span));
        module.flip_flop(FlipFlop::plain(&format!("scan[{bit}]"), state, clock, data), span);
        inputs.push(state);
        outputs.push(data);
    }

    let mut sites = Vec::new();
    for (position, (drive, &net)) in outline.drives.iter().zip(&outputs).enumerate() {
        match drive {
            Drive::Input(pin) => module.assign(net, inputs[*pin as usize], span),
            Drive::Output(pin) => module.assign(net, outputs[*pin as usize], span),
            Drive::Logic(read) => {
                let read = read.iter().cloned().flatten().map(|pin| inputs[pin as usize]);
                let data = read.filter(|&pin| Some(pin) != clock.net());
                module.drive(net, GateKind::Or, &data.chain([Net::ZERO; 2]).collect::<Vec<_>>(), span);
                sites.extend((position < port_bits).then_some((net, Vec::new())));
            }
        }
    }
    // Like a truth table with no pins, an output is a site and its gate has none.
    module.notes.covers = Some(sites);
    module.notes.stand_in = Some(StandIn { inputs, outputs, first_flip_flop: 0 });
    module
}
