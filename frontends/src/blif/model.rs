//! The statements of one model.

use flipsieve_diagnostics::{Diagnostic, Result, Source, Span, counted, quoted};
use flipsieve_netlist::GateKind::{And, Buf, Nand, Nor, Not, Or};
use flipsieve_netlist::hierarchy::{CellLibrary, Direction, Module, Parameter, Pin, Role, Value};
use flipsieve_netlist::{Clock, Edge, FlipFlop, Latch, Net, Port};
use foldhash::{HashMap, HashSet};

use crate::cells::Primitives;

/// The timing and area figures of SIS and ABC.
const FIGURES: &str = ".area .delay .and_gate_delay .wire .wire_load_slope .latch_order \
    .input_arrival .default_input_arrival .output_required .default_output_required .input_drive \
    .default_input_drive .output_load .default_output_load .max_input_load .default_max_input_load";

/// A statement that later lines can add to.
enum Pending<'a> {
    Nothing,
    Cover(Cover),
    FlipFlop(FlipFlop, Span),
    Instance { cell: &'a str, name: &'a str, parameters: Vec<Parameter>, pins: Vec<(&'a str, Net)> },
}

struct Cover {
    inputs: Vec<Net>,
    output: Net,
    span: Span,
    /// For each row, the nets that must all be high.
    rows: Vec<Vec<Net>>,
    /// The output's value where a row matches.
    value: bool,
}

pub struct BlifModel<'a> {
    source: &'a Source,
    file: u32,
    module: Module,
    nets: HashMap<&'a str, Net>,
    inverses: HashMap<Net, Net>,
    inputs: HashSet<Net>,
    outputs: HashSet<Net>,
    clocks: Vec<&'a str>,
    pending: Pending<'a>,
    /// Whether any cell of the file has some.
    has_parameters: bool,
}

impl<'a> BlifModel<'a> {
    /// A model with no name after `words[0]` takes the file's.
    pub fn new(
        source: &'a Source,
        file: u32,
        words: &[&'a str],
        keeps_pins: bool,
        has_parameters: bool,
    ) -> Self {
        let stem = source.path().file_stem().unwrap_or_default().to_string_lossy();
        let name = words.get(1).copied().unwrap_or(&stem);
        let mut module = Module::new(name, Role::Design, source.span(file, words[0]));
        module.notes.covers = keeps_pins.then(Vec::new);
        Self {
            source,
            file,
            module,
            nets: HashMap::default(),
            inverses: HashMap::default(),
            inputs: HashSet::default(),
            outputs: HashSet::default(),
            clocks: Vec::new(),
            pending: Pending::Nothing,
            has_parameters,
        }
    }

    pub fn finish(mut self) -> Module {
        self.complete();
        for name in self.clocks {
            if let Some(&net) = self.nets.get(name).filter(|&&net| self.inputs.insert(net)) {
                self.module.port(Direction::Input, Port::scalar(name, net));
            }
        }
        self.module
    }

    fn is_on_both_sides(&self, net: Net) -> bool {
        self.inputs.contains(&net) && self.outputs.contains(&net)
    }

    /// Yosys lists an `inout` among the inputs and the outputs. An input that is only passed on has no driver.
    fn note_driven(&mut self, net: Net) {
        if self.is_on_both_sides(net) {
            self.module.make_inout(net);
        }
    }

    fn span(&self, word: &str) -> Span {
        self.source.span(self.file, word)
    }

    fn net(&mut self, name: &'a str) -> Net {
        let span = self.span(name);
        *self.nets.entry(name).or_insert_with(|| self.module.net(name, span))
    }

    /// A net that is read or, at a cell's pin, may be.
    fn used_net(&mut self, name: &'a str) -> Net {
        if name == "$undef" && self.module.warnings.is_empty() {
            self.module
                .warnings
                .push("the design uses `$undef`, Yosys's unknown value: read as 0".to_owned());
        }
        self.net(name)
    }

    fn inverse(&mut self, net: Net, span: Span) -> Net {
        *self.inverses.entry(net).or_insert_with(|| self.module.gate(Not, &[net], span))
    }

    fn malformed(&self, keyword: &str, form: &str) -> Diagnostic {
        let error = self.source.error(keyword, format!("this `{keyword}` is malformed"));
        error.help(format!("write `{keyword} {form}`"))
    }

    pub fn statement(&mut self, words: &[&'a str]) -> Result<()> {
        let (keyword, rest) = (words[0], &words[1..]);
        match keyword {
            _ if !keyword.starts_with('.') => return self.row(words),
            ".cname" | ".param" => return self.annotate(keyword, rest),
            ".attr" => return Ok(()),
            _ => self.complete(),
        }
        match (keyword, rest) {
            (".inputs", _) => {
                for name in rest {
                    let net = self.net(name);
                    self.inputs.insert(net);
                    self.module.port(Direction::Input, Port::scalar(name, net));
                }
            }
            (".outputs", _) => {
                for name in rest {
                    let net = self.net(name);
                    if self.outputs.insert(net) {
                        self.module.port(Direction::Output, Port::scalar(name, net));
                    }
                }
            }
            (".clock", _) => self.clocks.extend(rest),
            (".blackbox", _) => self.module.role = Role::BlackBox,
            (".names", [inputs @ .., output]) => {
                let mut inputs: Vec<Net> = inputs.iter().map(|name| self.used_net(name)).collect();
                let (output, span) = (self.net(output), self.span(output));
                self.note_driven(output);
                self.module.cover(output, &mut inputs, span);
                self.pending = Pending::Cover(Cover { inputs, output, span, rows: Vec::new(), value: true });
            }
            (".names", _) => return Err(self.malformed(keyword, "INPUT... OUTPUT")),
            (".conn" | ".barbuf", [from, to]) => {
                let (source, target) = (self.used_net(from), self.net(to));
                self.module.assign(target, source, self.span(to));
            }
            (".conn" | ".barbuf", _) => return Err(self.malformed(keyword, "FROM TO")),
            (".latch", _) => self.latch(keyword, rest)?,
            (".subckt" | ".gate", _) => {
                let malformed = |model: &Self| model.malformed(keyword, "CELL PIN=NET...");
                let (cell, connections) = rest.split_first().ok_or_else(|| malformed(self))?;
                let mut pins = Vec::with_capacity(connections.len());
                for connection in connections {
                    let (pin, net) = connection.split_once('=').ok_or_else(|| malformed(self))?;
                    pins.extend((!net.is_empty()).then(|| (pin, self.used_net(net))));
                }
                self.pending = Pending::Instance { cell, name: "", parameters: Vec::new(), pins };
            }
            _ if FIGURES.split(' ').any(|figure| figure == keyword) => {}
            _ => {
                let error = self.source.error(keyword, format!("{} is not supported", quoted(keyword)));
                return Err(error.help(match keyword {
                    ".search" => "remove it, and give that file after this one",
                    _ => "write the design out with only `.names`, `.latch`, `.subckt` and `.gate`",
                }));
            }
        }
        Ok(())
    }

    fn annotate(&mut self, keyword: &'a str, rest: &[&'a str]) -> Result<()> {
        match (keyword, rest, &mut self.pending) {
            (".cname", [given], Pending::Instance { name, .. }) => *name = given,
            (".cname", [given], Pending::FlipFlop(bit, _)) => bit.alias = Some((*given).to_owned()),
            (".cname", [_], _) => {}
            (".cname", ..) => return Err(self.malformed(keyword, "NAME")),
            (_, [name, text], Pending::Instance { parameters, .. }) => {
                let value = if text.bytes().all(|digit| matches!(digit, b'0' | b'1')) {
                    Value::Bits(text.bytes().rev().map(|digit| digit == b'1').collect())
                } else {
                    Value::Text(text.trim_matches('"').to_owned())
                };
                parameters.push(Parameter { name: (*name).to_owned(), value });
            }
            (_, [_, _], _) => {
                let error = self.source.error(keyword, "this `.param` belongs to no cell");
                return Err(error.help("put it after a `.subckt` or a `.gate`"));
            }
            _ => return Err(self.malformed(keyword, "NAME VALUE")),
        }
        Ok(())
    }

    fn latch(&mut self, keyword: &str, words: &[&'a str]) -> Result<()> {
        let malformed = |model: &Self| model.malformed(keyword, "INPUT OUTPUT [re|fe|ah|al CLOCK] [0|1|2|3]");
        let (data, name, kind, control, init) = match *words {
            [data, name] => (data, name, "re", "NIL", "3"),
            [data, name, init] => (data, name, "re", "NIL", init),
            [data, name, kind, control] => (data, name, kind, control, "3"),
            [data, name, kind, control, init] => (data, name, kind, control, init),
            _ => return Err(malformed(self)),
        };
        let init = match init {
            "0" | "1" => Some(init == "1"),
            "2" | "3" => None,
            _ => return Err(malformed(self)),
        };
        let (data, output, span) = (self.used_net(data), self.net(name), self.span(name));
        let clock = match (kind, control) {
            ("re", "NIL") => Clock::Implicit,
            ("fe" | "ah" | "al", "NIL") | ("as", _) => {
                let what = format!("a latch of type `{kind}` with no clock");
                self.module.refuse(output, &what, "give it the type `re` or `fe`, and a clock", span);
                return Ok(());
            }
            ("re", _) => Clock::Net(self.net(control), Edge::Rising),
            ("fe", _) => Clock::Net(self.net(control), Edge::Falling),
            ("ah" | "al", _) => {
                let control = self.net(control);
                let open = if kind == "al" { self.inverse(control, span) } else { control };
                self.module.latch(Latch { init, ..Latch::plain(name, output, data, open) }, span);
                return Ok(());
            }
            _ => return Err(malformed(self)),
        };
        self.pending =
            Pending::FlipFlop(FlipFlop { init, ..FlipFlop::plain(name, output, clock, data) }, span);
        Ok(())
    }

    /// A row of a cover. A continuation may have split its pattern into several words.
    fn row(&mut self, words: &[&'a str]) -> Result<()> {
        let error = |message: String, help: &str| Err(self.source.error(words[0], message).help(help));
        let Pending::Cover(mut cover) = std::mem::replace(&mut self.pending, Pending::Nothing) else {
            let help = "a statement starts with a dot, and rows of 0, 1 and - follow `.names`";
            return error(format!("{} is no BLIF statement", quoted(words[0])), help);
        };
        let (value, pattern) = (words[words.len() - 1], words[..words.len() - 1].concat());
        let is_pattern = pattern.bytes().all(|byte| matches!(byte, b'0' | b'1' | b'-'));
        if !is_pattern || pattern.len() != cover.inputs.len() || !matches!(value, "0" | "1") {
            let message =
                format!("this row does not fit a `.names` with {}", counted(cover.inputs.len(), "input"));
            return error(message, "write a 0, 1 or - for each input, a space, and then 0 or 1");
        }
        if !cover.rows.is_empty() && cover.value != (value == "1") {
            let message = "this `.names` has rows for both 0 and 1".to_owned();
            return error(message, "list only where the output is 1, or only where it is 0");
        }
        let literals = pattern.bytes().zip(&cover.inputs).filter(|&(wanted, _)| wanted != b'-');
        let row =
            literals.map(|(wanted, &net)| if wanted == b'1' { net } else { self.inverse(net, cover.span) });
        cover.rows.push(row.collect());
        cover.value = value == "1";
        self.pending = Pending::Cover(cover);
        Ok(())
    }

    fn complete(&mut self) {
        match std::mem::replace(&mut self.pending, Pending::Nothing) {
            Pending::Nothing => {}
            Pending::Cover(cover) => cover.build(&mut self.module),
            Pending::FlipFlop(flip_flop, span) => self.module.flip_flop(flip_flop, span),
            Pending::Instance { cell, name, parameters, pins } => {
                // Yosys leaves parameters out unless it is asked for them, so the default is not what was meant.
                let bare = (!self.has_parameters && cell.contains("LUT"))
                    .then(|| Primitives::default().cell(cell, &[]).ok());
                if let Some(table) = bare.flatten().filter(|table| !table.warnings.is_empty()) {
                    let is_output = |pin: &str| {
                        table
                            .ports()
                            .iter()
                            .any(|(direction, port)| *direction == Direction::Output && port.name == pin)
                    };
                    for (_, net) in pins.into_iter().filter(|(pin, _)| is_output(pin)) {
                        self.module.refuse(
                            net,
                            "a look-up table with no contents",
                            "have Yosys write them, with `write_blif -param`",
                            self.span(cell),
                        );
                    }
                    return;
                }
                for &(pin, net) in &pins {
                    let drives = |known: Module| {
                        known
                            .ports()
                            .iter()
                            .any(|(direction, port)| port.name == pin && *direction != Direction::Input)
                    };
                    if self.is_on_both_sides(net) && Primitives::default().cell(cell, &[]).is_ok_and(drives) {
                        self.note_driven(net);
                    }
                }
                self.module.instance(cell, parameters, name, self.span(cell));
                pins.into_iter().for_each(|(pin, net)| self.module.connect(Pin::Named(pin), &[net]));
            }
        }
    }
}

impl Cover {
    fn build(self, module: &mut Module) {
        let Self { inputs, output, span, mut rows, value } = self;
        module.gate_count += usize::from(!inputs.is_empty());
        let (kinds, pins) = match rows.len() {
            0 => ([Not, Buf], vec![Net::ZERO]),
            _ if rows.iter().any(Vec::is_empty) => ([Not, Buf], vec![Net::ONE]),
            1 => (if rows[0].len() == 1 { [Not, Buf] } else { [Nand, And] }, rows.remove(0)),
            _ => {
                let term = |row: &Vec<Net>| if row.len() == 1 { row[0] } else { module.gate(And, row, span) };
                ([Nor, Or], rows.iter().map(term).collect())
            }
        };
        module.drive(output, kinds[usize::from(value)], &pins, span);
    }
}
