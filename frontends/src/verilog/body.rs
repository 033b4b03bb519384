//! One module: its header, declarations and assignments.

use flipsieve_diagnostics::{grouped, quoted};
use flipsieve_netlist::hierarchy::{Direction, Module, Parameter, Role};
use flipsieve_netlist::{IndexRange, Net, Port};
use foldhash::{HashMap, HashSet};

use super::cursor::{Cursor, Parsed, Stop};
use super::lexer::Kind;
use super::number::{Level, Number};
use super::{Findings, WIDEST_BUS};

/// A declared or implicit net. The nets of a bus are consecutive, left index first.
#[derive(Clone, Copy)]
pub struct Signal {
    first: Net,
    range: Option<(i32, i32)>,
    direction: Option<Direction>,
}

impl Signal {
    pub fn range(self) -> Option<IndexRange> {
        self.range.map(|(left, right)| IndexRange { left: left.into(), right: right.into() })
    }

    pub fn width(self) -> usize {
        self.range().map_or(1, IndexRange::width)
    }

    pub fn net(self, position: usize) -> Net {
        Net::from_index(self.first.index() + position)
    }

    pub fn nets(self) -> impl Iterator<Item = Net> {
        (0..self.width()).map(move |position| self.net(position))
    }
}

/// A port as the header lists it.
struct Listed<'a> {
    name: &'a str,
    /// Where its nets are, if it is written `.name(nets)`.
    nets: Option<Cursor<'a>>,
}

/// Reads a module straight into a [`Module`].
pub struct Body<'a, 'b> {
    pub cursor: &'b mut Cursor<'a>,
    pub findings: &'b mut Findings<'a>,
    pub module: Module,
    pub signals: HashMap<&'a str, Signal>,
    /// The names of its own parameters. To use one is RTL.
    pub parameters: HashSet<&'a str>,
    /// What `defparam` gives the instances that are still to come.
    pub overrides: HashMap<&'a str, Vec<Parameter>>,
    /// The values of the expressions being read, each left bit first.
    pub bits: Vec<Net>,
    pub depth: usize,
    pub has_unknowns: bool,
    /// Whether it has timing or parameters, as the model of a cell does.
    pub is_like_a_model: bool,
    /// The nets that have a direction, in order.
    directed: Vec<&'a str>,
}

impl<'a, 'b> Body<'a, 'b> {
    /// `cursor` stands after the module's `name`.
    pub fn new(name: &str, cursor: &'b mut Cursor<'a>, findings: &'b mut Findings<'a>) -> Self {
        Self {
            module: Module::new(name, Role::BlackBox, cursor.span(name)),
            cursor,
            findings,
            signals: HashMap::default(),
            parameters: HashSet::default(),
            overrides: HashMap::default(),
            bits: Vec::new(),
            depth: 0,
            has_unknowns: false,
            is_like_a_model: false,
            directed: Vec::new(),
        }
    }

    /// Reads up to and with `endmodule`.
    pub fn read(&mut self) -> Parsed {
        if self.findings.has_defparam {
            self.collect_overrides()?;
        }
        let ports = self.header()?;
        while !self.cursor.accept("endmodule") {
            self.bits.clear();
            self.item()?;
        }
        if let Some(name) = self.overrides.keys().min_by_key(|name| name.as_ptr()) {
            let message = format!("`defparam` names {}, which is no instance here", quoted(name));
            return Err(self.cursor.error(name, message, "correct the name, or remove the `defparam`"));
        }
        self.add_ports(ports)?;
        if self.has_unknowns {
            self.module.warnings.push("the netlist has `x` in constants: taken as 0".to_owned());
        }
        Ok(())
    }

    fn header(&mut self) -> Parsed<Vec<Listed<'a>>> {
        if self.cursor.accept("#") {
            self.cursor.expect("(")?;
            self.parameter_names(")")?;
        }
        let mut ports = Vec::new();
        let mut declared = None;
        let mut has_more = self.cursor.accept("(") && !self.cursor.accept(")");
        while has_more {
            if let Some(direction) = self.direction() {
                declared = Some((direction, self.range()?));
            }
            let is_renamed = declared.is_none() && self.cursor.accept(".");
            let name = self.cursor.name("a port")?;
            ports.push(Listed { name, nets: is_renamed.then(|| self.cursor.clone()) });
            match declared {
                Some(_) if self.cursor.token.is("[") || self.cursor.token.is("=") => return Err(Stop::Rtl),
                Some((direction, range)) => drop(self.declare(name, range, Some(direction))?),
                None if is_renamed => self.cursor.skip_parentheses()?,
                None => {}
            }
            has_more = self.cursor.continues(")")?;
        }
        self.cursor.expect(";")?;
        Ok(ports)
    }

    fn add_ports(&mut self, ports: Vec<Listed<'a>>) -> Parsed {
        let mut directions = HashMap::default();
        for signal in self.directed.iter().map(|name| self.signals[name]) {
            directions.extend(signal.nets().map(|net| (net, signal.direction)));
        }
        let (mut names, mut listed) = (HashSet::default(), HashSet::default());
        for Listed { name, nets } in ports {
            if !names.insert(name) {
                let message = format!("the port {} is listed twice", quoted(name));
                return Err(self.cursor.error(name, message, "remove one of them"));
            }
            let (nets, range): (Vec<Net>, _) = match (nets, self.signals.get(name)) {
                (Some(place), _) => {
                    let end = std::mem::replace(self.cursor, place);
                    self.bits.clear();
                    self.expression()?;
                    *self.cursor = end;
                    let left = self.bits.len() as i64 - 1;
                    (self.bits.clone(), (left > 0).then_some(IndexRange { left, right: 0 }))
                }
                (None, Some(signal)) => (signal.nets().collect(), signal.range()),
                (None, None) => (Vec::new(), None),
            };
            let direction_of = |net: &Net| directions.get(net).copied().flatten();
            let direction = nets.first().and_then(direction_of);
            let Some(direction) = direction.filter(|_| nets.iter().all(|net| direction_of(net) == direction))
            else {
                let message = format!("the port {} has no direction", quoted(name));
                return Err(self.cursor.error(name, message, "declare all of it as `input` or as `output`"));
            };
            listed.extend(nets.iter().copied());
            self.module.port(direction, Port { name: name.to_owned(), range, nets });
        }
        match self.directed.iter().find(|name| !self.signals[*name].nets().any(|net| listed.contains(&net))) {
            Some(name) => {
                let message = format!("{} is not in the module's list of ports", quoted(name));
                Err(self.cursor.error(name, message, "add it there, or declare it as a `wire`"))
            }
            None => Ok(()),
        }
    }

    fn item(&mut self) -> Parsed {
        let is_declaration = ["wire", "output"].iter().any(|keyword| self.cursor.token.is(keyword));
        let init = if is_declaration { self.cursor.lexer.take_init() } else { None };
        if let Some(direction) = self.direction() {
            return self.declarations(Some(direction), "wire", init);
        }
        let token = self.cursor.token;
        match (token.kind, token.text) {
            (Kind::Name, _) => self.instances(),
            (_, "wire" | "tri" | "tri0" | "tri1" | "trireg" | "uwire" | "supply0" | "supply1") => {
                let kind = self.cursor.take().text;
                self.declarations(None, kind, init)
            }
            (_, "assign") => self.assignments(),
            (_, "parameter" | "localparam" | "specparam") => self.parameter_names(";"),
            (_, "defparam") => self.cursor.skip_past(";"),
            (_, "specify") => {
                self.is_like_a_model = true;
                self.cursor.skip_past("endspecify")
            }
            (_, ";") => self.cursor.expect(";"),
            _ => self.gates(),
        }
    }

    /// Notes the names in a list of parameters, and passes over their values.
    fn parameter_names(&mut self, end: &str) -> Parsed {
        self.is_like_a_model = true;
        let mut depth = 0;
        while depth > 0 || !self.cursor.accept(end) {
            if self.cursor.is_at_module_end() {
                return Err(self.cursor.expected(&quoted(end)));
            }
            let token = self.cursor.take();
            depth += i32::from(token.is("(")) - i32::from(token.is(")"));
            match token.kind {
                Kind::Name => drop(self.parameters.insert(token.text)),
                Kind::Directive => return Err(Stop::Rtl),
                _ => {}
            }
        }
        Ok(())
    }

    fn direction(&mut self) -> Option<Direction> {
        let direction = match self.cursor.token.text {
            _ if self.cursor.token.kind != Kind::Keyword => return None,
            "input" => Direction::Input,
            "output" => Direction::Output,
            "inout" => Direction::Inout,
            _ => return None,
        };
        self.cursor.take();
        let _ = self.cursor.accept("wire") || self.cursor.accept("tri");
        Some(direction)
    }

    fn range(&mut self) -> Parsed<Option<(i32, i32)>> {
        if !self.cursor.accept("[") {
            return Ok(None);
        }
        let left = self.cursor.integer()?;
        self.cursor.expect(":")?;
        let right = self.cursor.integer()?;
        self.cursor.expect("]")?;
        Ok(Some((left, right)))
    }

    fn declarations(&mut self, direction: Option<Direction>, kind: &str, init: Option<Number>) -> Parsed {
        let range = self.range()?;
        self.cursor.skip_delay()?;
        loop {
            let name = self.cursor.name("a net's name")?;
            let signal = self.declare(name, range, direction)?;
            for (position, level) in (0..signal.width()).rev().zip(init.iter().flat_map(|init| &init.bits)) {
                if matches!(level, Level::Low | Level::High) {
                    self.module.initial_value(signal.net(position), *level == Level::High);
                }
            }
            if let Some(pull) = super::pull_of(kind) {
                signal.nets().for_each(|net| self.module.pull(net, pull));
            }
            if kind.starts_with("supply") {
                let level = Net::constant(kind == "supply1");
                signal.nets().for_each(|net| self.module.assign(net, level, self.cursor.span(name)));
            } else if self.cursor.token.is("[") {
                return Err(Stop::Rtl);
            } else if self.cursor.token.is("=") {
                self.bits.clear();
                self.bits.extend(signal.nets());
                self.assign(name)?;
            }
            if !self.cursor.continues(";")? {
                return Ok(());
            }
        }
    }

    /// Makes the nets of `name`, unless an earlier declaration or use has.
    pub fn declare(
        &mut self,
        name: &'a str,
        range: Option<(i32, i32)>,
        direction: Option<Direction>,
    ) -> Parsed<Signal> {
        self.directed.extend(direction.map(|_| name));
        if let Some(known) = self.signals.get_mut(name) {
            if known.range != range || known.direction.is_some() && direction.is_some() {
                let message = format!("{} has been declared or used in another way", quoted(name));
                return Err(self.cursor.error(name, message, "declare it once, before its first use"));
            }
            known.direction = known.direction.or(direction);
            return Ok(*known);
        }
        let signal = Signal { first: Net::from_index(self.module.net_count()), range, direction };
        self.check_width(signal.width(), name)?;
        // Each bit has its own copy of the name.
        self.spend(signal.width().saturating_mul(1 + name.len() / 64), name)?;
        match signal.range() {
            None => drop(self.module.net(name, self.cursor.span(name))),
            range => drop(self.module.wire(name, range, self.cursor.span(name))),
        }
        self.signals.insert(name, signal);
        Ok(signal)
    }

    fn assignments(&mut self) -> Parsed {
        self.cursor.take();
        self.cursor.skip_delay()?;
        loop {
            let place = self.cursor.token.text;
            self.bits.clear();
            self.target()?;
            self.assign(place)?;
            if !self.cursor.continues(";")? {
                return Ok(());
            }
        }
    }

    /// Drives all of `bits` with the expression after the `=` that is next.
    fn assign(&mut self, place: &str) -> Parsed {
        self.cursor.expect("=")?;
        self.module.role = Role::Design;
        let value = self.expression()?;
        let (targets, sources) = self.bits.split_at(value.start);
        let sources = sources.iter().rev().chain(std::iter::repeat(&value.fill));
        for (&target, &source) in targets.iter().rev().zip(sources) {
            self.module.assign(target, source, self.cursor.span(place));
        }
        Ok(())
    }

    pub fn check_width(&self, width: usize, place: &str) -> Parsed {
        if width <= WIDEST_BUS {
            return Ok(());
        }
        let message = format!("this is over {} bits wide", grouped(WIDEST_BUS));
        Err(self.cursor.error(place, message, "that is the limit; split it"))
    }

    /// Counts `bits` against what files of this size may expand to.
    pub fn spend(&mut self, bits: usize, place: &str) -> Parsed {
        self.findings.bits_left = self.findings.bits_left.checked_sub(bits).ok_or_else(|| {
            let message = "the buses up to here have too many bits for a netlist of this size";
            self.cursor.error(place, message, "check their ranges, or give a part of the design")
        })?;
        Ok(())
    }
}
