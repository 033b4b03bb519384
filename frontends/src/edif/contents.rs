//! The instances and nets inside a cell.

use std::borrow::Cow;

use flipsieve_diagnostics::{Result, Span, counted, quoted};
use flipsieve_netlist::Net;
use flipsieve_netlist::hierarchy::{Direction, Module, Parameter, Pin};

use super::forms::Name;
use super::scope::Scope;
use super::{Interface, Reader, properties};

struct Instance<'a> {
    name: Cow<'a, str>,
    /// An index into the reader's interfaces.
    cell: usize,
    parameters: Vec<Parameter>,
    span: Span,
    connections: Vec<(PortBit, Net)>,
}

#[derive(Clone, Copy)]
struct PortBit {
    port: usize,
    /// Member 0 is the leftmost bit, however the bus is numbered.
    member: usize,
}

struct Contents<'a, 'm> {
    module: &'m mut Module,
    interface: &'m mut Interface<'a>,
    instances: Vec<Instance<'a>>,
    scope: Scope<'a>,
}

impl<'a> Reader<'a> {
    /// Reads the rest of a `contents` form into `module`, and says whether there was anything in it.
    pub(super) fn contents(&mut self, module: &mut Module, interface: &mut Interface<'a>) -> Result<bool> {
        let mut contents =
            Contents { module, interface, instances: Vec::new(), scope: Scope::new("instance") };
        let mut has_nets = false;
        while let Some(form) = self.forms.next()? {
            match form.keyword {
                "instance" => {
                    let name = self.forms.name()?;
                    let identifier = name.identifier;
                    let Some(instance) = self.instance(name)? else { continue };
                    contents.scope.declare(self.forms.source, identifier)?;
                    contents.instances.push(instance);
                }
                "net" => {
                    self.net(&mut contents)?;
                    has_nets = true;
                }
                "netBundle" | "page" => return Err(self.forms.unsupported(form)),
                _ => self.forms.close()?,
            }
        }
        let has_anything = has_nets || !contents.instances.is_empty();
        for Instance { name, cell, parameters, span, connections } in contents.instances {
            let cell = &self.interfaces[cell];
            module.instance(&cell.name, parameters, &name, span);
            for (PortBit { port, member }, net) in connections {
                let port = &cell.ports[port];
                let indexed = port.range.map(|range| format!("{}[{}]", port.name, range.index_at(member)));
                module.connect(Pin::Named(indexed.as_ref().unwrap_or(&port.name)), &[net]);
            }
        }
        Ok(has_anything)
    }

    fn instance(&mut self, name: Name<'a>) -> Result<Option<Instance<'a>>> {
        self.forms.open("viewRef")?;
        self.forms.name()?;
        let cell = match self.cell_reference() {
            Ok(cell) => cell,
            Err(error) => return self.skip_scope_note().map(|()| None).ok_or(error),
        };
        self.forms.close()?;
        let mut parameters = Vec::new();
        while let Some(form) = self.forms.next()? {
            match form.keyword {
                "property" => properties::read(&mut self.forms, &mut parameters)?,
                "parameterAssign" | "portInstance" => return Err(self.forms.unsupported(form)),
                _ => self.forms.close()?,
            }
        }
        // A cell with contents has had its parameters applied already.
        let interface = &self.interfaces[cell];
        let parameters = if interface.has_contents {
            Vec::new()
        } else {
            properties::merge(parameters, &interface.parameters)
        };
        let span = self.forms.span(name.identifier);
        Ok(Some(Instance { name: name.original, cell, parameters, span, connections: Vec::new() }))
    }

    /// For each module that it has flattened, Yosys writes an instance with a `TYPE` of a cell that it never declares.
    fn skip_scope_note(&mut self) -> Option<()> {
        self.forms.close().and_then(|()| self.forms.open("property")).ok()?;
        (self.forms.name().ok()?.identifier == "TYPE").then_some(())?;
        self.forms.close().and_then(|()| self.forms.close()).ok()
    }

    fn net(&mut self, contents: &mut Contents<'a, '_>) -> Result<()> {
        let name = self.forms.name()?;
        let (mut own, mut inner) = (Vec::new(), Vec::new());
        while let Some(form) = self.forms.next()? {
            match form.keyword {
                "joined" => {
                    while let Some(form) = self.forms.next()? {
                        if form.keyword != "portRef" {
                            return Err(self.forms.unsupported(form));
                        }
                        match self.port_reference(contents)? {
                            (Some(instance), bit) => inner.push((instance, bit)),
                            (None, PortBit { port, member }) => {
                                let port = &contents.interface.ports[port];
                                own.push((port.direction, port.nets[member]));
                            }
                        }
                    }
                }
                "net" | "instance" => return Err(self.forms.unsupported(form)),
                _ => self.forms.close()?,
            }
        }

        let span = self.forms.span(name.identifier);
        let port = |wanted| own.iter().find(|&&(direction, _)| direction == wanted).map(|&(_, net)| net);
        let net = port(Direction::Input).or_else(|| port(Direction::Inout));
        contents.module.notes.names.extend(net.map(|net| (net, name.original.to_string())));
        let net = net.unwrap_or_else(|| contents.module.net(&name.original, span));
        for &(_, port) in own.iter().filter(|&&(_, port)| port != net) {
            contents.module.assign(port, net, span);
        }
        for (instance, bit) in inner {
            contents.instances[instance].connections.push((bit, net));
        }
        Ok(())
    }

    /// The rest of a `portRef`: the instance, unless the port is the cell's own, and the bit.
    fn port_reference(&mut self, contents: &mut Contents<'a, '_>) -> Result<(Option<usize>, PortBit)> {
        let (forms, mut member, mut instance) = (&mut self.forms, None, None);
        let is_member = forms.is_at_form();
        if is_member {
            forms.open("member")?;
        }
        let identifier = forms.name()?.identifier;
        if is_member {
            member = Some(forms.count()?);
            forms.close_index()?;
        }
        if forms.is_at_form() {
            forms.open("instanceRef")?;
            instance = Some(contents.scope.find(forms.source, forms.name()?.identifier)?);
            forms.close()?;
        }
        forms.close()?;

        let interface = match instance {
            Some(instance) => &mut self.interfaces[contents.instances[instance].cell],
            None => &mut *contents.interface,
        };
        let port = interface.scope.find(forms.source, identifier)?;
        let width = interface.ports[port].nets.len();
        if member.map_or(width > 1, |member| member >= width) {
            let error = forms
                .source
                .error(identifier, format!("{} has {}", quoted(identifier), counted(width, "bit")));
            return Err(error.help(format!("join one of its members, from 0 to {}", width - 1)));
        }
        Ok((instance, PortBit { port, member: member.unwrap_or(0) }))
    }
}
