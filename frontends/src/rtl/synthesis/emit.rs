//! Writing out the module: the named nets, and the logic and storage that something needs.

use flipsieve_diagnostics::{Result, Span, quoted};
use flipsieve_netlist::hierarchy::{Direction, Module, Pin, Role};
use flipsieve_netlist::pattern::with_indices;
use flipsieve_netlist::{
    Clock, Driver, FlipFlop, GateKind, IndexRange, Memory, MemoryWrite, Net, Port, ReadPort, WritePort,
};

use super::arrays::word_offset;
use super::declare::{Class, Drive, Rank, Variable};
use super::gates::known;
use super::needs::Needs;
use super::registers::Register;
use super::{Synthesis, names};
use crate::rtl::constant::{X, Z, packed_text};
use crate::rtl::types::Kind;

/// What has state bits, or may have.
#[derive(Clone, Copy)]
enum Holder {
    Variable(usize),
    Instance(usize),
}

struct Writer<'a, 'b> {
    synthesis: &'b Synthesis<'a>,
    needs: &'b Needs,
    module: Module,
    /// The module's net for each of the synthesis.
    nets: Vec<Option<Net>>,
    /// Those that have a net of the module's, and whose gates are still to be written.
    pending: Vec<Net>,
    /// For each scope, its number among the module's instances, or 0.
    instances: Vec<u32>,
}

impl<'a> Synthesis<'a> {
    pub(super) fn emit(&mut self, needs: &Needs) -> Result<Module> {
        let warnings = self.check(needs)?;
        let span = self.scopes[self.top_scope].span;
        let mut module = Module::new(self.input.top.name(), Role::Design, span);
        (module.is_top, module.notes.is_elaborated, module.warnings) = (true, true, warnings);
        let mut nets = vec![None; self.gates.logic.net_count()];
        nets[..3].copy_from_slice(&[Net::ZERO, Net::ONE, Net::ZERO].map(Some));
        let mut instances = vec![0; self.scopes.len()];
        for (number, scope) in
            instances.iter_mut().zip(&self.scopes).filter(|(_, scope)| scope.parent.is_some())
        {
            module
                .notes
                .instances
                .push((scope.path[..scope.path.len() - 1].to_owned(), scope.module.to_owned()));
            *number = module.notes.instances.len() as u32;
        }
        let mut writer = Writer { synthesis: self, needs, module, nets, pending: Vec::new(), instances };
        writer.name_nets();
        writer.drive_nets();
        writer.ports()?;
        writer.storage();
        Ok(writer.finish())
    }

    /// Where `variable` seems to be assigned first, or else is declared.
    pub(super) fn assigned_at(&self, variable: &Variable<'_>) -> Span {
        let definition = self.scopes[variable.scope].definition;
        let found = definition.and_then(|definition| {
            Some(definition.span(definition.find_assigned(variable.node.name(), variable.rank.0)?))
        });
        found.unwrap_or(variable.span)
    }

    /// The name of `variable` as a register or a memory. Hardening gives it in an attribute.
    fn storage_name(&self, variable: &Variable<'_>) -> String {
        let attribute = variable.node["attributes"].list().iter().find(|it| it.name() == "flipsieve_name");
        match attribute.and_then(|attribute| packed_text(attribute["value"].text())) {
            Some(given) => format!("{}{given}", self.scopes[variable.scope].path),
            None => variable.name.clone(),
        }
    }

    /// Whether the world outside is connected to `variable`.
    pub(super) fn is_top_port(&self, variable: &Variable<'_>) -> bool {
        let is_of_an_interface =
            variable.scope > self.top_scope && self.scopes[variable.scope].parent.is_none();
        variable.port.is_some() && variable.scope == self.top_scope
            || is_of_an_interface && matches!(variable.class, Class::Net | Class::Static)
    }
}

impl<'a> Writer<'a, '_> {
    /// Whether the bits of `variable` are nets with names.
    fn is_named(&self, variable: &Variable<'_>) -> bool {
        let is_needed = || variable.slots().any(|slot| self.needs.has(self.synthesis.nets[slot]));
        variable.array.is_none()
            && (matches!(variable.class, Class::Net | Class::Static) && variable.of.is_bits()
                || variable.class != Class::Automatic && is_needed())
    }

    fn name_nets(&mut self) {
        let synthesis = self.synthesis;
        for variable in &synthesis.variables {
            if self.is_named(variable) {
                let is_driven = variable.slots().any(|slot| synthesis.drives[slot] != Drive::None);
                let span = if is_driven { synthesis.assigned_at(variable) } else { variable.span };
                for bit in names::bits(&variable.of, synthesis.input.options.as_format_1) {
                    let suffix = if is_lone_zero(variable) { "" } else { &bit.suffix };
                    let net = self.module.net(&format!("{}{suffix}", variable.name), span);
                    self.nets[synthesis.nets[variable.first + bit.offset].index()] = Some(net);
                }
            }
        }
    }

    /// The module's net for `net`.
    fn net(&mut self, net: Net) -> Net {
        self.nets[net.index()].unwrap_or_else(|| {
            let (span, _) = self.maker(net);
            let own = if net == Z { self.module.floating(span) } else { self.module.net("", span) };
            self.adopt(net, own);
            own
        })
    }

    fn word(&mut self, word: &[Net]) -> Vec<Net> {
        word.iter().map(|&net| self.net(net)).collect()
    }

    fn adopt(&mut self, net: Net, own: Net) {
        self.nets[net.index()] = Some(own);
        self.pending.push(net);
    }

    /// The place and the scope of the process that has made `net`.
    fn maker(&self, net: Net) -> (Span, usize) {
        let spans = &self.synthesis.gate_spans;
        spans[..spans.partition_point(|&(first, ..)| first <= net.index())]
            .last()
            .map_or((self.module.span, self.synthesis.top_scope), |&(_, span, scope)| (span, scope))
    }

    fn drive_nets(&mut self) {
        let synthesis = self.synthesis;
        // A gate takes the name of the first variable that it is assigned to, and each further one gets a copy.
        let mut rest = Vec::new();
        for (slot, (&net, &drive)) in
            synthesis.nets.iter().zip(&synthesis.drives).enumerate().filter(|(_, (net, _))| **net != X)
        {
            match (self.nets[net.index()], drive) {
                (Some(own), Drive::Logic(value)) if value > Z && self.nets[value.index()].is_none() => {
                    self.adopt(value, own)
                }
                (Some(own), _) => rest.push((slot, own, drive)),
                (None, _) => {}
            }
        }
        for (slot, own, drive) in rest {
            let (variable, is_needed) = (synthesis.owner(slot), self.needs.has(synthesis.nets[slot]));
            let span = self.module.net_span(own);
            match drive {
                Drive::Logic(value) if !synthesis.gates.pins(value).is_empty() => self.gate(value, own),
                Drive::Logic(value) => {
                    let value = self.net(value);
                    self.module.assign(own, value, span);
                }
                Drive::Bus(bus) if is_needed => {
                    for value in self.word(&synthesis.buses[bus]) {
                        self.module.tri_state(own, value, Net::ONE, span);
                    }
                }
                Drive::Latch { .. } if !is_needed => {
                    self.module.refuse(
                        own,
                        "a latch that nothing reads",
                        "read it, or assign it on every path",
                        span,
                    );
                }
                Drive::Register(_) if !is_needed => {
                    self.module.refuse(
                        own,
                        "a blocking assignment to a temporary",
                        "assign it with `<=` to make it a register",
                        span,
                    );
                }
                Drive::Several { .. } | Drive::Bus(_) => {
                    let what =
                        if variable.class == Class::Net { "several drivers" } else { "several blocks" };
                    self.module.refuse(own, what, "give it one driver", span);
                }
                Drive::Register(_) | Drive::Latch { .. } | Drive::None => {}
            }
        }
    }

    /// Drives `own` with the gate of `net`.
    fn gate(&mut self, net: Net, own: Net) {
        let Driver::Gate(kind, pins) = self.synthesis.gates.logic.driver(net) else { return };
        let (made_at, scope) = self.maker(net);
        let span = if self.module.net_name(own).is_empty() { made_at } else { self.module.net_span(own) };
        if self.instances[scope] > 0 {
            let homes = &mut self.module.notes.homes;
            homes.resize(homes.len().max(own.index() + 1), 0);
            homes[own.index()] = self.instances[scope];
        }
        let pins = self.word(pins);
        self.module.gate_count += usize::from(kind != GateKind::Buf);
        self.module.drive(own, kind, &pins, span);
    }

    fn ports(&mut self) -> Result<()> {
        let synthesis = self.synthesis;
        for port in
            synthesis.input.top["body"].members().iter().filter(|member| member.kind().ends_with("Port"))
        {
            let is_behind = |variable: &&Variable<'_>| match port.kind() {
                "InterfacePort" => {
                    synthesis.is_top_port(variable)
                        && variable.name.strip_prefix(port.name()).is_some_and(|rest| rest.starts_with('.'))
                }
                _ => variable.port.is_some_and(|own| std::ptr::eq(own, port)),
            };
            let variables: Vec<&Variable<'_>> = synthesis.variables.iter().filter(is_behind).collect();
            if port.kind() != "InterfacePort"
                && !variables.iter().any(|variable| variable.of.is_bits())
                && !port.name().is_empty()
            {
                let message = format!("the top's port {} is no net or variable of bits", quoted(port.name()));
                return Err(synthesis.error(self.module.span, message, "give a module around it as the top"));
            }
            for variable in variables.into_iter().filter(|variable| variable.of.is_bits()) {
                let direction = match port["direction"].text() {
                    "In" => Direction::Input,
                    "Out" => Direction::Output,
                    _ => Direction::Inout,
                };
                let name = if port.kind() == "Port" { port.name() } else { &variable.name };
                self.port(variable, name, direction);
            }
        }
        Ok(())
    }

    /// Each word of an unpacked array is a port, and any packed type is one vector, as waveforms have them.
    fn port(&mut self, variable: &Variable<'_>, name: &str, direction: Direction) {
        let (dimensions, word) = variable.of.words();
        let flat = (word.kind != Kind::Bit).then_some(IndexRange { left: word.width as i64 - 1, right: 0 });
        let range = word.vector().or(flat).filter(|range| (range.left, range.right) != (0, 0));
        let shape = names::shape(&dimensions, word, false);
        for address in 0..variable.of.width / word.width {
            let first = variable.first + word_offset(&dimensions, word.width, address);
            let mut nets = self.word(&self.synthesis.nets[first..first + word.width]);
            nets.reverse();
            self.module
                .port(direction, Port { name: format!("{name}{}", shape.indices(address)), range, nets });
        }
    }

    /// Adds flip-flops, memories and cells in the order of state bits: a module's own before its instances'.
    fn storage(&mut self) {
        let synthesis = self.synthesis;
        let variables = synthesis
            .variables
            .iter()
            .enumerate()
            .map(|(index, variable)| (variable.scope, None, &variable.rank, Holder::Variable(index)));
        let cells = synthesis.instances.iter().enumerate().filter(|(_, instance)| instance.cell.is_some());
        let cells =
            cells.map(|(index, cell)| (cell.scope, Some(&cell.rank), &cell.rank, Holder::Instance(index)));
        let mut holders: Vec<(usize, Option<&Rank>, &Rank, Holder)> = variables.chain(cells).collect();
        let path = |&(scope, cell, ..): &(usize, Option<&'_ Rank>, &Rank, Holder)| {
            synthesis.scopes[scope].ranks.iter().chain(cell).cloned().collect::<Vec<_>>()
        };
        holders.sort_by_cached_key(|holder| (path(holder), holder.0, holder.2));
        for (.., holder) in holders {
            match holder {
                Holder::Instance(index) => self.cell(index),
                Holder::Variable(index) => match synthesis.variables[index].array {
                    Some(array) => self.memory(array),
                    None => self.flip_flops(&synthesis.variables[index]),
                },
            }
        }
    }

    fn clock(&mut self, clock: Clock) -> Clock {
        if let Clock::Net(net, edge) = clock { Clock::Net(self.net(net), edge) } else { clock }
    }

    fn flip_flops(&mut self, variable: &Variable<'_>) {
        let (synthesis, needs) = (self.synthesis, self.needs);
        let register = |slot: usize| match synthesis.drives[slot] {
            _ if !needs.has(synthesis.nets[slot]) => None,
            Drive::Register(register) => {
                let Register { clock, data, set, reset, .. } = synthesis.registers[register];
                Some((clock, [data, Net::ONE, set, reset]))
            }
            Drive::Latch { data, open } => Some((Clock::Transparent, [data, open, Net::ZERO, Net::ZERO])),
            _ => None,
        };
        if variable.slots().all(|slot| register(slot).is_none()) {
            return;
        }
        names::note_types(&mut self.module.types, &variable.of, &variable.name);
        let given = synthesis.storage_name(variable);
        for bit in names::bits(&variable.of, synthesis.input.options.as_format_1) {
            let slot = variable.first + bit.offset;
            let Some((clock, pins)) = register(slot) else { continue };
            let (output, [data, enable, set, reset]) =
                (self.net(synthesis.nets[slot]), pins.map(|net| self.net(net)));
            let flat = bit.flat.or_else(|| is_lone_zero(variable).then(String::new));
            let (name, alias) =
                (with_indices(&given, &bit.suffix), flat.map(|flat| format!("{}{flat}", variable.name)));
            let (clock, init) = (self.clock(clock), needs.initial_value(synthesis.initial[slot]));
            let span = self.module.net_span(output);
            let is_early =
                matches!(synthesis.drives[slot], Drive::Register(at) if synthesis.registers[at].is_temporary);
            self.module.flip_flop(
                FlipFlop { name, alias, output, clock, data, enable, set, reset, init, is_early },
                span,
            );
        }
    }

    fn memory(&mut self, index: usize) {
        let (synthesis, array) = (self.synthesis, &self.synthesis.arrays[index]);
        let (variable, order) = (&synthesis.variables[array.variable], names::word_order(&array.word));
        let reads: Vec<&ReadPort> = synthesis.reads.iter().filter(|port| port.memory == index).collect();
        let in_order = |this: &mut Self, word: &[Net]| {
            order.iter().map(|&offset| this.net(known(word[offset]))).collect::<Vec<_>>()
        };
        if !array.is_written && array.contents.iter().all(Option::is_none) {
            for net in reads.into_iter().flat_map(|port| in_order(self, &port.data)).collect::<Vec<_>>() {
                self.module.assign(net, Net::ZERO, variable.span);
            }
            return;
        }
        let (width, depth) = (array.word.width, array.depth());
        let words = (0..depth)
            .filter(|_| !array.contents.is_empty())
            .map(|address| word_offset(&array.dimensions, width, address));
        let init =
            words.flat_map(|start| order.iter().map(move |&offset| array.contents[start + offset])).collect();
        let write = |MemoryWrite { clock, port }: &MemoryWrite| MemoryWrite {
            clock: self.clock(*clock),
            port: WritePort {
                address: self.word(&port.address),
                data: in_order(self, &port.data),
                enable: in_order(self, &port.enable),
            },
        };
        let writes = array.writes.iter().map(write).collect();
        let shape = names::shape(&array.dimensions, &array.word, synthesis.input.options.as_format_1);
        self.module
            .types
            .records
            .extend(shape.parts.iter().any(|part| part.contains('.')).then(|| variable.name.clone()));
        let memory = self.module.memory(Memory {
            name: synthesis.storage_name(variable),
            shape,
            width,
            depth,
            init,
            writes,
            span: variable.span,
        });
        for port in reads {
            let (address, data) = (self.word(&port.address), in_order(self, &port.data));
            self.module.read_port(ReadPort { memory, address, data }, variable.span);
        }
    }

    fn cell(&mut self, index: usize) {
        let instance = &self.synthesis.instances[index];
        let cell = instance.cell.as_ref().expect("it is one");
        self.module.instance(cell.name, cell.parameters.clone(), &instance.path, instance.span);
        self.module.put_instance_among_storage();
        for (position, (name, nets)) in cell.pins.iter().enumerate() {
            let mut nets = self.word(nets);
            nets.reverse();
            self.module
                .connect(if name.is_empty() { Pin::Position(position) } else { Pin::Named(name) }, &nets);
        }
    }

    fn finish(mut self) -> Module {
        let synthesis = self.synthesis;
        while let Some(net) = self.pending.pop() {
            self.gate(net, self.nets[net.index()].expect("it was adopted"));
        }
        let operators = synthesis.gates.logic.operators().iter();
        for operator in operators.filter_map(|operator| operator.copied(|net| self.nets[net.index()])) {
            self.module.build(self.module.span, |logic| logic.note(operator));
        }
        for &(slot, pull) in &synthesis.pulls {
            self.nets[synthesis.nets[slot].index()].inspect(|&own| self.module.pull(own, pull));
        }
        for refusal in &synthesis.refusals {
            if let Some(own) = self.nets[refusal.net.index()] {
                self.module.refuse(own, &refusal.what, refusal.help, refusal.span);
            }
        }
        for (variable, own) in synthesis
            .variables
            .iter()
            .filter_map(|variable| Some((variable, self.nets[variable.stale?.index()]?)))
        {
            self.module.assign(own, Net::ZERO, variable.span);
        }
        self.module
    }
}

/// Whether it is declared `[0:0]`. As a net or a port it has no index then.
fn is_lone_zero(variable: &Variable<'_>) -> bool {
    variable.of.vector() == Some(IndexRange { left: 0, right: 0 })
}
