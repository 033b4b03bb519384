//! One module of the JSON, cell by cell.

mod memory;
mod registers;
mod signals;

use flipsieve_diagnostics::{Diagnostic, Result, Source, Span, grouped, quoted};
use flipsieve_netlist::hierarchy::{CellLibrary, Direction, Module, Parameter, Pin, Role, Value};
use flipsieve_netlist::{Driver, GateKind, Net, Port};
use foldhash::HashMap;

use self::registers::Register;
use self::signals::Signals;
use super::operators;
use super::schema::{Bit, Cell, Definition, Flow, Place, Settings};

const MOST_NETS: u64 = 50_000_000;
/// Cells that check or describe the design, and are no part of it.
const IGNORED: [&str; 11] = [
    "$assert",
    "$assume",
    "$cover",
    "$live",
    "$fair",
    "$check",
    "$print",
    "$scopeinfo",
    "$specify2",
    "$specify3",
    "$specrule",
];

/// What all modules of a file share.
pub struct Context<'a> {
    pub source: &'a Source,
    pub file: u32,
    pub as_written: bool,
    /// Whether a table that Yosys has made out of logic is a memory.
    pub tables_are_state: bool,
    pub definitions: HashMap<&'a str, &'a Definition<'a>>,
    pub libraries: &'a [&'a dyn CellLibrary],
}

pub struct Converter<'a> {
    pub context: &'a Context<'a>,
    pub source_name: &'a str,
    pub module: Module,
    pub signals: Signals<'a>,
    pub registers: Vec<Register<'a>>,
    /// The variables of tasks and functions, each with the net for its value from the call before.
    pub forgetful: Vec<(Net, &'a str)>,
    /// The nets that outputs, instances, latches and memories read.
    pub needed: Vec<Net>,
    pub has_open_values: bool,
}

/// Orders things as the source declares them, and those of one declaration with `a[2]` before `a[10]`.
pub type Rank<'a> = (Option<Place<'a>>, Vec<(&'a str, u64)>);

pub fn rank<'a>(name: &'a str, attributes: &'a Settings<'_>) -> Rank<'a> {
    let (mut parts, mut rest) = (Vec::new(), name);
    while !rest.is_empty() {
        let (letters, tail) = rest.split_at(rest.find(|c: char| c.is_ascii_digit()).unwrap_or(rest.len()));
        let (digits, tail) = tail.split_at(tail.find(|c: char| !c.is_ascii_digit()).unwrap_or(tail.len()));
        parts.push((letters, digits.parse().unwrap_or(0)));
        rest = tail;
    }
    (attributes.place(), parts)
}

impl Context<'_> {
    /// Where the item called `key` is, unless the key had to be unescaped.
    pub fn span(&self, key: &str) -> Option<Span> {
        let is_in_file = self.source.text().as_bytes().as_ptr_range().contains(&key.as_ptr());
        is_in_file.then(|| self.source.span(self.file, key))
    }

    /// Whether a library is to supply the function of this module.
    fn is_black_box(&self, name: &str, definition: &Definition<'_>) -> bool {
        let is_known = || self.libraries.iter().any(|library| library.knows(definition.source_name(name)));
        definition.attributes.is_set("blackbox") || definition.attributes.is_set("whitebox") && is_known()
    }
}

pub fn module<'a>(
    context: &'a Context<'a>,
    name: &'a str,
    definition: &'a Definition<'a>,
    span: Span,
) -> Result<Module> {
    let source_name = definition.source_name(name);
    let is_black_box = context.is_black_box(name, definition);
    let mut converter = Converter {
        context,
        source_name,
        module: match is_black_box {
            true => Module::new(source_name, Role::BlackBox, span),
            false => Module::new(name, Role::Design, span),
        },
        signals: Signals::default(),
        registers: Vec::new(),
        forgetful: Vec::new(),
        needed: Vec::new(),
        has_open_values: false,
    };
    converter.name_signals(definition);
    converter.ports(definition)?;
    if !is_black_box {
        converter.cells(definition)?;
        if context.as_written {
            converter.note_hidden_names(definition);
        }
        converter.module.is_top = definition.attributes.is_set("top");
    }
    Ok(converter.finish())
}

impl<'a> Converter<'a> {
    pub fn span(&self, key: &str) -> Span {
        self.context.span(key).unwrap_or(self.module.span)
    }

    pub fn error(&self, span: Span, message: String, help: &str) -> Diagnostic {
        Diagnostic::new(message).at(self.context.source, span.start as usize..span.end as usize).help(help)
    }

    pub fn malformed(&self, cell: &Cell<'_>, span: Span) -> Diagnostic {
        let message = format!("the pins of this {} cell do not fit together", quoted(&cell.kind));
        self.error(span, message, "write the file again with Yosys's `write_json`")
    }

    /// Checks that the module can take `more` nets.
    pub fn make_room(&self, more: u64, span: Span) -> Result<()> {
        if more.saturating_add(self.module.net_count() as u64) > MOST_NETS {
            let message = format!("{} takes over {} gates", quoted(self.source_name), grouped(MOST_NETS));
            return Err(self.error(
                span,
                message,
                "that is the limit for one module; split it, or narrow its operands",
            ));
        }
        Ok(())
    }

    fn ports(&mut self, definition: &'a Definition<'a>) -> Result<()> {
        for (name, port) in definition.ports.iter().filter(|(_, port)| !port.bits.is_empty()) {
            let span = self.span(name);
            let direction = match port.direction {
                Some(Flow::Input) => Direction::Input,
                Some(Flow::Output) => Direction::Output,
                Some(Flow::Inout) => Direction::Inout,
                None => {
                    let message = format!("the port {} has no direction", quoted(name));
                    return Err(self.error(span, message, "give it `input` or `output`"));
                }
            };
            let nets: Vec<Net> = port.bits.iter().rev().map(|&bit| self.pin_net(bit, span)).collect();
            self.needed.extend(&nets);
            self.module.port(direction, Port { name: name.to_owned(), range: port.range(), nets });
        }
        Ok(())
    }

    /// The net for a pin that may be an input or an output.
    fn pin_net(&mut self, bit: Bit, span: Span) -> Net {
        let value = self.value(bit, span);
        if let Bit::Signal(_) = bit { self.net(bit, span) } else { value }
    }

    fn cells(&mut self, definition: &'a Definition<'a>) -> Result<()> {
        let (mut logic, mut storage, mut memories, mut instances) = (vec![], vec![], vec![], vec![]);
        for (name, cell) in definition.cells.iter() {
            match &*cell.kind {
                kind if self.context.definitions.contains_key(kind) => instances.push((name, cell)),
                kind if IGNORED.contains(&kind) => {}
                kind if registers::KINDS.contains(&kind) => storage.push((name, cell)),
                kind if memory::KINDS.contains(&kind) => memories.push((name, cell)),
                "$_BUF_" if self.context.as_written => instances.push((name, cell)),
                kind if kind == "$_BUF_" || kind.starts_with('$') && !kind.starts_with("$_") => {
                    logic.push((name, cell))
                }
                _ => instances.push((name, cell)),
            }
        }
        self.module.notes.is_elaborated = logic.len() + storage.len() + memories.len() > 0;
        for index in drivers_first(&logic) {
            self.operator(logic[index].0, logic[index].1)?;
        }
        for (name, cell) in storage {
            self.storage(name, cell)?;
        }
        self.memories(definition, &memories)?;
        instances.sort_by_cached_key(|&(name, cell)| rank(name, &cell.attributes));
        for (name, cell) in instances {
            self.instance(name, cell);
        }
        self.keep_registers();
        Ok(())
    }

    fn operator(&mut self, name: &str, cell: &Cell<'_>) -> Result<()> {
        let (span, output) = (self.span(name), cell.bits("Y"));
        if &*cell.kind == "$tribuf" {
            let ([data, enable], floating) =
                (["A", "EN"].map(|pin| self.values(cell.bits(pin), span)), self.module.floating(span));
            let &[enable] = &enable[..] else { return Err(self.malformed(cell, span)) };
            let values = self
                .module
                .build(span, |logic| logic.choose_word(enable, &vec![floating; data.len()], &data));
            self.drive(output, &values, span);
            return Ok(());
        }
        if let Some(value) = comparison_with_unknown(name, cell) {
            self.drive(output, &[Net::constant(value)], span);
            return Ok(());
        }
        self.has_open_values |= cell.attributes.is_set("parallel_case");
        let [a, b, select] = ["A", "B", "S"].map(|pin| self.values(cell.bits(pin), span));
        let operands = operators::Operands { cell, a, b, select, width: output.len() };
        self.make_room(operands.most_gates(), span)?;
        match self.module.build(span, |logic| operands.build(logic)) {
            Ok(values) => self.drive(output, &values, span),
            Err(operators::Unfit::Pins) => return Err(self.malformed(cell, span)),
            Err(operators::Unfit::Kind) => {
                let message = format!("Yosys's {} cell cannot be modelled", quoted(&cell.kind));
                let help = "give the RTL without formal constructs, or run `techmap` before `write_json`";
                return Err(self.error(span, message, help));
            }
        }
        Ok(())
    }

    fn instance(&mut self, name: &str, cell: &Cell<'_>) {
        let span = self.span(name);
        // Yosys moves the parameters of a black box into a copy of it.
        let (kind, parameters) = match self.context.definitions.get(&*cell.kind) {
            Some(copy)
                if cell.kind.starts_with("$paramod") && self.context.is_black_box(&cell.kind, copy) =>
            {
                (copy.source_name(&cell.kind), &copy.parameter_default_values)
            }
            _ => (&*cell.kind, &cell.parameters),
        };
        let parameters =
            parameters.iter().map(|(name, value)| Parameter { name: name.into(), value: value.value() });
        // The initial value of Yosys's own flip-flop is on the wire that it drives.
        let stored = cell.bits("Q").first().filter(|_| kind.starts_with("$_"));
        let init = stored.and_then(|&bit| self.signal(bit).init);
        let init = init.map(|value| Parameter { name: "INIT".into(), value: Value::Bits(vec![value]) });
        self.module.instance(kind, parameters.chain(init).collect(), name, span);
        for (pin, bits) in cell.connections.iter() {
            let nets: Vec<Net> = bits.iter().rev().map(|&bit| self.pin_net(bit, span)).collect();
            let position =
                pin.strip_prefix('$').and_then(|number| number.parse::<u16>().ok()?.checked_sub(1));
            self.module.connect(position.map_or(Pin::Named(pin), |at| Pin::Position(at.into())), &nets);
            self.needed.extend(nets);
        }
    }

    fn finish(mut self) -> Module {
        if self.has_open_values {
            self.module.warnings.push(
                "the netlist leaves values open: `x` is taken as 0, and of several selected inputs of a `$pmux` \
                 the last; the synthesized netlist may differ there, and can be given instead"
                    .to_owned(),
            );
        }
        self.module.gate_count = self.module.build(self.module.span, |logic| {
            logic
                .nets()
                .filter(|&net| matches!(logic.driver(net), Driver::Gate(kind, _) if kind != GateKind::Buf))
                .count()
        });
        self.module
    }
}

/// The result of `===`, `!==` or a case item's test against a literal `x` or `z`, which no signal equals.
fn comparison_with_unknown(name: &str, cell: &Cell<'_>) -> Option<bool> {
    let is_open = |pin| cell.bits(pin).iter().any(|bit| matches!(bit, Bit::Unknown | Bit::Floating));
    match &*cell.kind {
        "$eq" if name.contains("$procmux$") && is_open("B") => Some(false),
        "$eqx" | "$nex" if is_open("A") != is_open("B") => Some(&*cell.kind == "$nex"),
        _ => None,
    }
}

/// An order in which each cell follows those that it reads, as far as loops allow, so that constants spread.
fn drivers_first(cells: &[(&str, &Cell<'_>)]) -> Vec<usize> {
    let number = |bit: &Bit| if let Bit::Signal(number) = bit { Some(*number) } else { None };
    let mut drivers = HashMap::default();
    for (index, (_, cell)) in cells.iter().enumerate() {
        drivers.extend(cell.bits("Y").iter().filter_map(number).map(|number| (number, index)));
    }
    let (mut order, mut is_seen) = (Vec::new(), vec![false; cells.len()]);
    let mut stack: Vec<(usize, bool)> = (0..cells.len()).rev().map(|index| (index, false)).collect();
    while let Some((index, is_ready)) = stack.pop() {
        if is_ready {
            order.push(index);
        } else if !std::mem::replace(&mut is_seen[index], true) {
            stack.push((index, true));
            let read =
                ["A", "B", "S"].into_iter().flat_map(|pin| cells[index].1.bits(pin)).filter_map(number);
            stack.extend(read.filter_map(|number| Some((*drivers.get(&number)?, false))));
        }
    }
    order
}
