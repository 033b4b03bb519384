//! Expanding every instance.

mod buses;
mod pins;
mod ports;
mod storage;
mod structure;

use std::ops::Range;

use flipsieve_diagnostics::{Diagnostic, Result, Source, Span, counted, did_you_mean, listed, quoted};
use foldhash::{HashMap, HashSet};

use self::buses::Buses;
use super::resolve::{Resolved, Target, resolve};
use super::{CellLibrary, ClockPin, Direction, Module, Part, Protected, Role, Written, is_power_pin, top};
use crate::module::stand_in::add_stand_ins;
use crate::module::wiring::BusDriver;
use crate::module::{Connection, Instance};
use crate::{Circuit, CircuitBuilder, Driver, GateKind, Net, ReadOptions};

/// Flattens the top of `modules`, whose spans refer to `sources`. The first of `libraries` that
/// knows a cell supplies it, unless `modules` define it. With `written` to fill, each pin of a cell gets
/// a net of its own.
pub fn flatten(
    mut modules: Vec<Module>,
    libraries: &[&dyn CellLibrary],
    sources: Vec<Source>,
    options: &ReadOptions,
    written: Option<&mut Written>,
) -> Result<Circuit> {
    let top = top::find(&modules, options.top.as_deref(), &sources)?;
    add_stand_ins(&mut modules, top, &options.protected, &sources)?;
    let resolved = resolve(modules, top, libraries, &sources)?;
    let mut flattener = Flattener {
        resolved: &resolved,
        sources: &sources,
        builder: CircuitBuilder::new(&resolved.modules[top].name),
        path: String::new(),
        cells: 0,
        warned: HashSet::default(),
        is_used: vec![false; resolved.modules.len()],
        pins: Vec::new(),
        initial_values: Vec::new(),
        buses: Buses::default(),
        clock_pins: Vec::new(),
        port_numbers: HashMap::default(),
        keeps_inner_names: !options.observe.is_empty(),
        protected: &options.protected,
        written,
    };
    flattener.buses.can_float = resolved.modules.iter().any(|module| module.wiring.can_float());
    flattener.top(top)?;
    flattener.apply_initial_values();
    let Flattener { mut builder, cells, .. } = flattener;
    builder.0.cell_count = Some(cells);
    Ok(builder.finish(sources))
}

/// Where a module is being expanded.
#[derive(Clone, Copy)]
struct Site<'a> {
    /// The name of its instance, without the path.
    name: &'a str,
    /// How much of the path is that of the module around it.
    parent_path: usize,
    span: Span,
}

struct Flattener<'a> {
    resolved: &'a Resolved,
    sources: &'a [Source],
    builder: CircuitBuilder,
    /// The path of the module being expanded, with a dot after each instance.
    path: String,
    cells: usize,
    warned: HashSet<String>,
    is_used: Vec<bool>,
    pins: Vec<Net>,
    initial_values: Vec<(Net, bool)>,
    buses: Buses,
    /// Each with its path.
    clock_pins: Vec<(Net, ClockPin, String)>,
    /// For modules with many ports, each port's position by name.
    port_numbers: HashMap<usize, HashMap<&'a str, usize>>,
    /// Whether a net also keeps the names that it has as a port of the modules that it enters.
    keeps_inner_names: bool,
    protected: &'a [Protected],
    written: Option<&'a mut Written>,
}

impl<'a> Flattener<'a> {
    fn warn(&mut self, warning: String) {
        if self.warned.insert(warning.clone()) {
            self.builder.0.warnings.push(warning);
        }
    }

    fn top(&mut self, index: usize) -> Result<()> {
        let module = &self.resolved.modules[index];
        let nets = self.expand(index, vec![None; module.net_count()], None)?;
        let circuit = self.builder.circuit();
        if let Some(&net) = circuit.refusals.keys().filter(|&&net| self.builder.is_driven(net)).min() {
            return Err(self.driven_twice(net, circuit.net_span(net)));
        }
        self.add_ports(module, &nets)
    }

    /// Copies a module, some of whose nets are `bound` already, and returns what each net became.
    fn expand(&mut self, index: usize, bound: Vec<Option<Net>>, site: Option<Site<'_>>) -> Result<Vec<Net>> {
        let module = &self.resolved.modules[index];
        if !std::mem::replace(&mut self.is_used[index], true) {
            module.warnings.iter().for_each(|warning| self.warn(warning.clone()));
        }
        let cell = site.filter(|_| module.role == Role::Cell);
        let span_of = |net: Net| cell.map_or(module.net_spans[net.index()], |site| site.span);
        let is_storage = !module.flip_flops.is_empty() || !module.memories.is_empty();
        self.cells += if cell.is_some() { usize::from(!is_storage) } else { module.gate_count };

        let path_length = self.path.len();
        let mut nets = Vec::with_capacity(bound.len());
        for (net, bound) in module.logic.nets().zip(bound) {
            let name = module.net_names.get(net.index());
            self.path.push_str(name);
            let driver = module.logic.driver(net);
            // Of a cell's nets only its open pins can come up in a message.
            let is_named = !name.is_empty() && (cell.is_none() || driver == Driver::Undriven);
            nets.push(match (driver, bound) {
                (Driver::Constant(value), _) => Net::constant(value),
                (_, Some(outer)) => {
                    if self.keeps_inner_names && cell.is_none() && is_named {
                        let inner = self.builder.net(&self.path, span_of(net));
                        self.builder.gate(inner, GateKind::Buf, &[outer]);
                        self.mark(inner, Part::Alias);
                    }
                    outer
                }
                _ => self.builder.net(if is_named { &self.path } else { "" }, span_of(net)),
            });
            self.path.truncate(path_length);
        }
        if let Some((net, span)) = module.conflict {
            return Err(self.driven_twice(nets[net.index()], span));
        }

        let buffers: HashSet<&Net> = module.notes.buffers.iter().filter(|_| self.buses.can_float).collect();
        for net in module.logic.nets() {
            match module.logic.driver(net) {
                Driver::Gate(kind, pins) => {
                    self.pins.clear();
                    self.pins.extend(pins.iter().map(|pin| nets[pin.index()]));
                    let driven = self.drive(nets[net.index()], kind, span_of(net))?;
                    let passes = self.buses.can_float
                        && cell.is_none()
                        && matches!(kind, GateKind::Buf | GateKind::Mux);
                    self.buses.wires.extend((passes && !buffers.contains(&net)).then_some(driven));
                }
                Driver::State(_) | Driver::Read(_) => self.claim(nets[net.index()], span_of(net))?,
                _ => {}
            }
        }
        self.builder.0.types.add(&self.path, &module.types);
        let (mut copied, all) =
            (storage::Copied::default(), [module.flip_flops.len(), module.memories.len()]);
        let before = |instance: Option<&Instance>| {
            instance.and_then(|instance| instance.storage_before).unwrap_or(all)
        };
        self.copy_storage(module, &nets, cell, &mut copied, before(module.instances.first()))?;
        self.copy_wiring(module, &nets, cell.map(|site| site.span));
        // The order of read ports is part of the design's hash.
        let reads_wait = module.instances.iter().any(|instance| instance.storage_before.is_some());
        if !reads_wait {
            self.copy_reads(module, &nets, &copied)?;
        }
        self.note_module(module, &nets);
        self.note_structure(module, &nets);
        self.note_stand_in(module, &nets, site)?;
        for (net, refusal) in &module.refusals {
            self.builder.locate(nets[net.index()], span_of(*net));
            self.builder.0.refusals.insert(nets[net.index()], refusal.clone());
        }
        for (number, instance) in module.instances.iter().enumerate() {
            if let Some(target) = self.resolved.targets[index][instance.cell as usize] {
                let site = Site {
                    name: module.instance_names.get(number),
                    parent_path: path_length,
                    span: cell.map_or(instance.span, |site| site.span),
                };
                self.instance(module, instance, &nets, target, site)?;
            }
            self.copy_storage(module, &nets, cell, &mut copied, before(module.instances.get(number + 1)))?;
        }
        if reads_wait {
            self.copy_reads(module, &nets, &copied)?;
        }
        self.initial_values
            .extend(module.initial_values.iter().map(|&(net, value)| (nets[net.index()], value)));
        Ok(nets)
    }

    fn instance(
        &mut self,
        parent: &Module,
        instance: &Instance,
        outer: &[Net],
        target: Target,
        site: Site<'_>,
    ) -> Result<()> {
        let module = &self.resolved.modules[target.module];
        let mut bound = vec![None; module.net_count()];
        // Outputs whose nets are something else already, such as a constant or another port.
        let mut copies = Vec::new();
        let first_net = self.builder.circuit().logic().net_count();
        let (has_pins, mut connected) = (self.note_cell(module, site), Vec::new());
        for inputs in [true, false] {
            for connection in parent.connections_of(instance) {
                let Some((number, bits)) = self.port_of(parent, connection, target, site)? else { continue };
                let (direction, port) = &module.ports[number];
                let given = parent.nets_of(connection);
                if given.is_empty() || (*direction == Direction::Input) != inputs {
                    continue;
                }
                connected.extend(has_pins.then_some(number));
                let extra = &given[..given.len().saturating_sub(bits.len())];
                if given.len() < bits.len() || extra.iter().any(|&net| net != Net::ZERO) {
                    let (pin, cell) = (quoted(&port.name), quoted(&module.name));
                    self.warn(format!(
                        "{pin} of {cell} has {}, and is connected to {}; they are aligned at the right",
                        counted(bits.len(), "bit"),
                        given.len()
                    ));
                }
                let padding = std::iter::repeat_n(Net::ZERO, if inputs { bits.len() } else { 0 });
                let given = given.iter().rev().map(|net| outer[net.index()]).chain(padding);
                for (position, net) in bits.rev().zip(given) {
                    let inner = &port.nets[position];
                    let net =
                        if has_pins { self.pin(module, (number, position), net, site.span) } else { net };
                    match bound[inner.index()] {
                        None if *inner > Net::ONE => bound[inner.index()] = Some(net),
                        _ if !inputs => copies.push((net, *inner)),
                        _ => {
                            let error = site.span.error(
                                self.sources,
                                format!(
                                    "{} of {} is connected twice",
                                    quoted(&port.name),
                                    quoted(&module.name)
                                ),
                            );
                            return Err(error.help("remove one of the connections"));
                        }
                    }
                }
            }
        }
        for &(net, value) in &module.defaults {
            bound[net.index()].get_or_insert(Net::constant(value));
        }

        if site.name.is_empty() {
            let number = self.builder.circuit().logic().net_count();
            self.path.push_str(&format!("${}${number}", module.name));
        }
        self.path.extend([site.name, "."]);
        let nets = self.expand(target.module, bound, Some(site))?;
        self.note_instance(module, &nets, &copies, first_net);
        self.note_outline(module, &nets, first_net, &connected);
        self.path.truncate(site.parent_path);
        for (net, inner) in copies {
            self.pins = vec![nets[inner.index()]];
            let driven = self.drive(net, GateKind::Buf, site.span)?;
            self.buses.wires.extend(self.buses.can_float.then_some(driven));
        }
        Ok(())
    }

    /// The port that `connection` is to and which of its bits, unless it is to a power pin.
    fn port_of(
        &mut self,
        parent: &Module,
        connection: &Connection,
        target: Target,
        site: Site<'_>,
    ) -> Result<Option<(usize, Range<usize>)>> {
        let (module, declaration) =
            (&self.resolved.modules[target.module], &self.resolved.modules[target.declaration]);
        let name = match declaration.ports.get(connection.pin as usize) {
            _ if connection.is_named => &parent.pin_names[connection.pin as usize],
            Some((_, port)) => &port.name,
            None => {
                let message =
                    format!("{} has only {}", quoted(&module.name), counted(declaration.ports.len(), "pin"));
                return Err(site.span.error(self.sources, message).help("connect its pins by name"));
            }
        };
        if let Some(number) = self.port_number(target.module, name) {
            return Ok(Some((number, 0..module.ports[number].1.nets.len())));
        }
        if let Some((bus, index)) = crate::pattern::split_index(name)
            && let Some(number) = self.port_number(target.module, bus)
            && let Some(position) = module.ports[number].1.range.and_then(|range| range.position_of(index))
        {
            return Ok(Some((number, position..position + 1)));
        }
        if is_power_pin(name) || connection.nets.is_empty() {
            return Ok(None);
        }
        let names = || module.ports.iter().map(|(_, port)| &port.name);
        let error =
            site.span.error(self.sources, format!("{} has no pin {}", quoted(&module.name), quoted(name)));
        Err(error.help(format!("{}its pins are {}", did_you_mean(name, names()), listed(names()))))
    }

    fn port_number(&mut self, module: usize, name: &str) -> Option<usize> {
        let names = self.resolved.modules[module].ports.iter().map(|(_, port)| port.name.as_str());
        if names.len() <= 16 {
            return names.clone().position(|port| port == name);
        }
        self.port_numbers.entry(module).or_insert_with(|| names.zip(0..).collect()).get(name).copied()
    }

    /// `at` is the place of the instance, if `module` is a cell.
    fn copy_wiring(&mut self, module: &Module, nets: &[Net], at: Option<Span>) {
        let (wiring, of) = (&module.wiring, |net: Net| nets[net.index()]);
        for &BusDriver { net, data, enable, span } in &wiring.drivers {
            let driver =
                BusDriver { net: of(net), data: of(data), enable: of(enable), span: at.unwrap_or(span) };
            self.buses.drivers.entry(of(net)).or_default().push(driver);
        }
        self.buses.pulls.extend(
            wiring.pulls.iter().map(|&(net, pull)| (of(net), pull)).filter(|&(net, _)| net > Net::ONE),
        );
        self.buses.floating.extend(wiring.floating.iter().map(|&net| of(net)));
        for &(net, pin) in &wiring.clock_pins {
            let pin =
                if let ClockPin::ComplementOf(other) = pin { ClockPin::ComplementOf(of(other)) } else { pin };
            self.clock_pins.push((of(net), pin, format!("{}{}", self.path, module.net_name(net))));
        }
    }

    /// Drives `net` with a gate that reads [`Self::pins`]. Returns the gate's output, which is a net of its own
    /// if there is another driver.
    #[inline]
    fn drive(&mut self, net: Net, kind: GateKind, span: Span) -> Result<Net> {
        let mut own = net;
        if net > Net::ONE && self.builder.is_driven(net) {
            own = self.builder.net("", span);
            self.mark(own, Part::Inner);
            self.buses.drivers.entry(net).or_default().push(BusDriver {
                net,
                data: own,
                enable: Net::ONE,
                span,
            });
        }
        self.claim(own, span)?;
        self.builder.gate(own, kind, &self.pins);
        Ok(own)
    }

    /// Checks that `net` is free to be driven at `span`.
    fn claim(&mut self, net: Net, span: Span) -> Result<()> {
        if self.builder.is_driven(net) {
            return Err(self.driven_twice(net, span));
        }
        self.builder.locate(net, span);
        Ok(())
    }

    fn driven_twice(&self, net: Net, span: Span) -> Diagnostic {
        let circuit = self.builder.circuit();
        if net <= Net::ONE {
            return span
                .error(self.sources, "an output is connected to a constant")
                .help("connect it to a net, or leave it open");
        }
        let other = circuit.net_span(net);
        let other = if other == span {
            String::new()
        } else {
            format!("{} drives it too; ", other.place(self.sources))
        };
        span.error(self.sources, format!("{} has several drivers", quoted(circuit.net_name(net))))
            .help(format!("{other}give it one driver, or drivers that can let go"))
    }
}
