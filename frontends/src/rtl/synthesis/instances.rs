//! Instances of modules, gates and library cells, and their connections.

use flipsieve_diagnostics::{Result, Span, quoted};
use flipsieve_netlist::hierarchy::{Parameter, Pull, Value};
use flipsieve_netlist::{Logic, Net};

use super::declare::{Rank, Symbol};
use super::processes::Timing;
use super::selects::{Base, Place};
use super::{Step, Synthesis, Word, unmodelled};
use crate::rtl::constant::{self, Z, to_real, to_text};
use crate::rtl::stubs::UNSET;
use crate::rtl::top::has_contents;
use crate::rtl::tree::Tree;
use crate::rtl::types::{self, Kind};

pub struct Instance<'a> {
    node: Tree<'a>,
    pub path: String,
    pub scope: usize,
    pub rank: Rank,
    pub span: Span,
    /// What it is to flattening, if no Verilog module gives its function.
    pub cell: Option<Cell<'a>>,
}

pub struct Cell<'a> {
    pub name: &'a str,
    pub parameters: Vec<Parameter>,
    /// Each has a name unless it is connected by position.
    pub pins: Vec<(&'a str, Word)>,
}

impl<'a> Synthesis<'a> {
    /// Declares an instance, or an array of them.
    pub(super) fn instance(
        &mut self,
        node: Tree<'a>,
        path: String,
        scope: usize,
        mut rank: Rank,
        span: Span,
    ) -> Result<()> {
        if let Some((range, _)) = types::range(node["range"].text()) {
            rank.2.push(0);
            for (element, index) in node.members().iter().zip(range.lowest()..) {
                *rank.2.last_mut().expect("it was pushed") = index;
                self.instance(element, format!("{path}[{index}]"), scope, rank.clone(), span)?;
            }
            return Ok(());
        }
        let (body, module) = (&node["body"], node["body"].name());
        let is_black_box = || self.input.places.get(module).is_some_and(|definition| definition.is_black_box);
        let is_supplied = || {
            self.input.cells.find(module).is_some()
                || self.input.options.protected.iter().any(|core| core.instance == path)
        };
        let name = match node.kind() {
            "UninstantiatedDef" => Some(node["definitionName"].text()),
            "Instance"
                if self.input.stubs.has(module) || is_black_box() || !has_contents(body) && is_supplied() =>
            {
                Some(module)
            }
            "Instance" => {
                self.enter(body, module, format!("{path}."), Some((scope, rank.clone()))).map(|()| None)?
            }
            _ => None,
        };
        let cell = name.map(|name| Cell { name, parameters: Vec::new(), pins: Vec::new() });
        self.instances.push(Instance { node, path, scope, rank, span, cell });
        Ok(())
    }

    /// Executes the connections of an instance.
    pub(super) fn connect(&mut self, index: usize) -> Result<()> {
        let Instance { node, scope, span, .. } = self.instances[index];
        let run = |this: &mut Self, item, run: &dyn Fn(&mut Self) -> Step| {
            this.run(item, scope, Some(span), Timing::Continuous, run)
        };
        if node.kind() == "PrimitiveInstance" {
            self.next_strengths = super::strengths::strengths(node);
            return run(self, node, &|this| this.primitive(node));
        }
        if self.instances[index].cell.is_some() {
            return run(self, &node["connections"], &|this| this.connect_cell(index));
        }
        for connection in
            node["connections"].list().iter().filter(|connection| connection["port"].kind() == "Port")
        {
            let (port, outer) = (&connection["port"], &connection["expr"]);
            let inner = match self.symbols.get(&port["internalSymbol"].link().0) {
                _ if outer.present().is_none() => continue,
                Some(&Symbol::Variable(inner)) => Some(inner),
                _ => None,
            };
            let width = self.type_of(port).width;
            let Some(inner) = inner.filter(|&inner| self.variables[inner].of.width == width) else {
                let message = format!(
                    "the port {} of {} is an expression, which cannot be modelled",
                    quoted(port.name()),
                    quoted(node["body"].name())
                );
                return Err(self.error(span, message, "give the port a net of its own"));
            };
            if let Some(array) = self.variables[inner].array {
                self.make_registers(array);
                continue;
            }
            run(self, outer, &|this| match port["direction"].text() {
                "In" => this.value(outer).map(|value| this.set_variable(inner, &value)),
                "Out" => this.give(outer, this.nets[this.variables[inner].slots()].to_vec()),
                _ => {
                    let outer = this.slots(outer["left"].present().unwrap_or(outer))?;
                    this.joins.extend(this.variables[inner].slots().zip(outer));
                    Ok(())
                }
            })?;
        }
        Ok(())
    }

    /// The slots of a net, or of fixed parts of nets.
    pub(super) fn slots(&mut self, node: Tree<'a>) -> Step<Vec<usize>> {
        if node.kind() == "Concatenation" {
            let parts: Vec<Vec<usize>> =
                node["operands"].list().iter().rev().map(|part| self.slots(part)).collect::<Step<_>>()?;
            return Ok(parts.concat());
        }
        let place = self.place(node)?;
        if let Some(Place { base: Base::Variable(variable), choices, width }) = &place
            && let [choice] = &choices[..]
            && self.variables[*variable].array.is_none()
        {
            return Ok(choice.bits(*width).map(|(bit, _)| self.variables[*variable].first + bit).collect());
        }
        unmodelled("an `inout` or `ref` port on a word of an array")
    }

    fn primitive(&mut self, node: Tree<'a>) -> Step {
        let (kind, ports) = (node["primitiveType"].link().1, node["ports"].list());
        if kind == "tran" {
            return self.alias(ports.iter());
        }
        let (outputs, inputs): (Vec<Tree<'a>>, Vec<Tree<'a>>) =
            ports.iter().partition(|port| port.kind() == "Assignment");
        if let Some(pull) =
            [("pullup", Pull::Up), ("pulldown", Pull::Down)].into_iter().find(|&(name, _)| name == kind)
        {
            for port in ports {
                let slots = self.slots(port["left"].present().unwrap_or(port))?;
                self.pulls.extend(slots.into_iter().map(|slot| (slot, pull.1)));
            }
            return Ok(());
        }
        let mut inputs: Word =
            inputs.into_iter().map(|input| Ok(self.operand(input)?[0])).collect::<Step<_>>()?;
        if let ("notif0" | "notif1", [data, _]) = (kind, &mut inputs[..]) {
            *data = self.gates.not(*data);
        }
        let logic: &mut Logic = &mut self.gates.logic;
        let plain = match (kind, &inputs[..]) {
            ("and" | "nand", _) => logic.reduce_and(&inputs),
            ("or" | "nor" | "buf" | "not", _) => logic.reduce_or(&inputs),
            ("xor" | "xnor", _) => logic.reduce_xor(&inputs),
            ("bufif0" | "notif0" | "pmos", &[data, off]) => logic.choose(off, data, Z),
            ("bufif1" | "notif1" | "nmos", &[data, on]) => logic.choose(on, Z, data),
            ("cmos", &[data, on, off]) => {
                let other = logic.choose(off, data, Z);
                logic.choose(on, other, data)
            }
            _ => self.refused(&format!("the primitive `{kind}`"), 1)[0],
        };
        let value =
            if matches!(kind, "nand" | "nor" | "not" | "xnor") { self.gates.not(plain) } else { plain };
        outputs.into_iter().try_for_each(|output| self.give(output, vec![value]))
    }

    fn connect_cell(&mut self, index: usize) -> Step {
        let (node, mut pins) = (self.instances[index].node, Vec::new());
        // Flattening refuses a cell that it does not know, unless it has only power pins.
        for pin in
            node["ports"].list().iter().filter(|pin| !matches!(pin["expr"].kind(), "" | "EmptyArgument"))
        {
            pins.push((pin.name(), vec![self.gates.open_net()]));
        }
        for connection in
            node["connections"].list().iter().filter(|connection| connection["expr"].present().is_some())
        {
            let (port, outer) = (&connection["port"], &connection["expr"]);
            let nets = match port["direction"].text() {
                "In" => self.operand(outer)?,
                "Out" => {
                    let nets: Word = (0..self.type_of(port).width).map(|_| self.gates.open_net()).collect();
                    self.give(outer, nets.clone()).map(|()| nets)?
                }
                _ => self
                    .slots(outer["left"].present().unwrap_or(outer))?
                    .into_iter()
                    .map(|slot| self.nets[slot])
                    .collect(),
            };
            pins.push((port.name(), nets));
        }
        let is_open = |member: &Tree<'_>| member.kind() == "Parameter" && !member["isLocal"].is_true();
        let parameters = node["body"]
            .members()
            .iter()
            .filter(is_open)
            .filter_map(|parameter| self.parameter(parameter))
            .collect();
        let cell = self.instances[index].cell.as_mut().expect("it is one");
        (cell.pins, cell.parameters) = (pins, parameters);
        Ok(())
    }

    fn parameter(&mut self, node: Tree<'a>) -> Option<Parameter> {
        let of = self.type_of(node);
        let bits = constant::parse(node["value"].text(), &of)?;
        let value = match to_text(&bits) {
            _ if of.kind == Kind::Real => Value::Text(to_real(&bits)?.to_string()),
            Some(text) if text == UNSET.as_bytes() => return None,
            Some(text) if of.kind == Kind::Text || self.is_string(&node["initializer"]) => {
                Value::Text(String::from_utf8_lossy(&text).into_owned())
            }
            _ => Value::Bits(bits.into_iter().map(|bit| bit == Net::ONE).collect()),
        };
        Some(Parameter { name: node.name().to_owned(), value })
    }

    /// Whether a constant was written as a string.
    fn is_string(&self, node: Tree<'a>) -> bool {
        match (node.kind(), self.symbols.get(&node["symbol"].link().0)) {
            (_, Some(Symbol::Other(parameter, _))) => self.is_string(&parameter["initializer"]),
            ("Conversion", _) => self.is_string(&node["operand"]),
            ("ConditionalOp", _) => self.is_string(&node["left"]),
            (kind, _) => kind == "StringLiteral",
        }
    }
}
