//! The text that `ghdl --synth --out=dump` prints.

use flipsieve_diagnostics::{Result, Span, diagnostic, quoted};
use foldhash::HashMap;

/// The most bits in one signal, a memory included.
const WIDEST_WORD: usize = 1 << 26;
/// GHDL's mark before a name, and then the start of an extended identifier.
const EXTENDED: &str = r"\\";

/// One of GHDL's nets, which is a whole word.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct Word {
    pub id: u32,
    pub width: usize,
}

#[derive(Debug, Default)]
pub struct Cell<'a> {
    /// As GHDL prints it: `\label.%1.\name`, where `%` starts a part that has no name.
    pub name: &'a str,
    /// `$add` for a built-in kind, or `\name` for a unit.
    pub kind: &'a str,
    pub line: usize,
    pub span: Span,
    pub parameters: Vec<u32>,
    pub inputs: Vec<Word>,
    pub outputs: Vec<Word>,
}

impl Cell<'_> {
    pub fn is_port(&self) -> bool {
        matches!(self.kind, "$output" | "$ioutput" | "$inout" | "$iinout")
    }

    /// Whether it stands for a signal, a variable or an output. Every loop passes through one.
    pub fn is_wire(&self) -> bool {
        self.is_port() || matches!(self.kind, "$signal" | "$isignal")
    }

    pub fn is_register(&self) -> bool {
        self.kind.starts_with('$') && self.kind.ends_with("dff")
    }

    pub fn is_latch(&self) -> bool {
        self.kind == "$dlatch"
    }

    pub fn is_concatenation(&self) -> bool {
        self.kind.starts_with("$concat")
    }

    pub fn is_instance(&self) -> bool {
        !self.kind.starts_with('$')
    }
}

/// An entity with its architecture and generics.
#[derive(Debug, Default)]
pub struct Unit<'a> {
    pub name: String,
    /// The generics of a black box.
    pub generics: Vec<String>,
    pub inputs: Vec<String>,
    pub outputs: Vec<String>,
    /// The first is the outside world: it drives the inputs and reads the outputs. A black box has none.
    pub cells: Vec<Cell<'a>>,
    /// For some cells, the name that the attribute `flipsieve_name` gives in place of the identifier.
    pub given_names: HashMap<usize, &'a str>,
    drivers: HashMap<u32, usize>,
}

impl<'a> Unit<'a> {
    /// The index of the cell that drives `word`.
    pub fn driver(&self, word: Word) -> usize {
        self.drivers[&word.id]
    }

    pub fn source(&self, word: Word) -> &Cell<'a> {
        &self.cells[self.driver(word)]
    }

    /// The cells behind `roots`, each after those that drive the pins that `follow` gives for it.
    pub fn cone(
        &self,
        roots: impl IntoIterator<Item = usize>,
        follow: impl Fn(usize) -> Vec<Word>,
    ) -> Vec<usize> {
        let (mut order, mut seen) = (Vec::new(), foldhash::HashSet::default());
        for root in roots {
            let mut stack = vec![(root, false)];
            while let Some((cell, is_ready)) = stack.pop() {
                if is_ready {
                    order.push(cell);
                } else if seen.insert(cell) {
                    stack.push((cell, true));
                    stack.extend(follow(cell).into_iter().map(|word| (self.driver(word), false)));
                }
            }
        }
        order
    }
}

/// The last part of a cell's name, as it is declared.
pub fn declared_name(name: &str) -> Option<&str> {
    match name.find(EXTENDED) {
        Some(start) if name.ends_with('\\') => Some(&name[start + 1..]),
        _ => name.rsplit_once('\\').map(|(_, last)| last),
    }
}

/// An identifier, without the backslashes of an extended one.
pub fn unescaped(identifier: &str) -> String {
    let inner = identifier.strip_prefix('\\').and_then(|rest| rest.strip_suffix('\\'));
    inner.map_or_else(|| identifier.to_owned(), |inner| inner.replace(r"\\", r"\"))
}

/// A name without GHDL's marks and unnamed parts.
pub fn plain_name(name: &str) -> String {
    if name.starts_with(EXTENDED) && name.ends_with('\\') {
        return unescaped(&name[1..]);
    }
    name.split('.').filter_map(|part| part.strip_prefix('\\')).collect::<Vec<_>>().join(".")
}

/// The units of the design, the top first. `locate` finds `file:line:column`.
pub fn parse<'a>(text: &'a str, locate: &dyn Fn(&str) -> Option<Span>) -> Result<Vec<Unit<'a>>> {
    let not_understood = |line: &str| {
        diagnostic!("this GHDL's netlist is not understood at {}", quoted(line.trim()))
            .help("use the GHDL of `flipsieve tools install`, and signals of at most 67,108,864 bits")
    };
    let mut units: Vec<Unit<'a>> = Vec::new();
    let (mut is_in_unit, mut place) = (false, None);
    for line in text.lines() {
        if !line.starts_with("    ") {
            let name = line.strip_prefix("  module {").and_then(|rest| rest.split_once("} \\"));
            is_in_unit = name.is_some();
            units.extend(name.map(|(_, name)| Unit { name: unescaped(name), ..Unit::default() }));
        } else if let Some(unit) = units.last_mut().filter(|_| is_in_unit) {
            parse_line(unit, &line[4..], &mut place, locate).ok_or_else(|| not_understood(line))?;
        }
    }
    for unit in &units {
        let is_open = |cell: &&Cell<'_>| cell.inputs.iter().any(|word| !unit.drivers.contains_key(&word.id));
        if let Some(cell) = unit.cells.iter().find(is_open) {
            return Err(not_understood(cell.name));
        }
    }
    if units.is_empty() { Err(not_understood(text.lines().next().unwrap_or(""))) } else { Ok(units) }
}

fn parse_line<'a>(
    unit: &mut Unit<'a>,
    line: &'a str,
    place: &mut Option<&'a str>,
    locate: &dyn Fn(&str) -> Option<Span>,
) -> Option<()> {
    let (keyword, rest) = line.trim_start().split_once(' ').unwrap_or((line.trim_start(), ""));
    let port = || match rest.rfind('\\') {
        Some(end) if rest.starts_with(EXTENDED) => unescaped(&rest[1..=end]),
        _ => plain_name(rest.split(['[', ';']).next().unwrap_or(rest)),
    };
    match (line.starts_with(' '), keyword) {
        (false, "input") => unit.inputs.push(port()),
        (false, "output" | "inout") => unit.outputs.push(port()),
        (false, "#") => *place = Some(rest),
        // It stands before its cell.
        (false, "attribute") if rest.starts_with("flipsieve_name of ") => {
            let name = rest.split_once("} := \"").and_then(|(_, name)| name.strip_suffix("\";"));
            unit.given_names.extend(name.map(|name| (unit.cells.len(), name)));
        }
        (false, "parameter") => unit.generics.push(plain_name(rest.split(':').next()?)),
        (false, "attribute" | "connect") => {}
        (false, "instance") => {
            let (name, kind) = rest.split_once("}: ")?;
            let place = place.take();
            let before = unit.cells.last().map(|cell| cell.span);
            unit.cells.push(Cell {
                name: name.rsplit_once('{')?.0,
                kind: built_in(kind),
                line: place.and_then(|place| place.split(':').nth(1)?.parse().ok()).unwrap_or(0),
                span: place.and_then(locate).or(before).unwrap_or_default(),
                ..Cell::default()
            });
        }
        (true, "parameters") => {
            let cell = unit.cells.last_mut().filter(|cell| !cell.is_instance());
            if let Some(cell) = cell {
                let value = |text: &str| text.rsplit('=').next()?.parse().ok();
                cell.parameters = rest.split_whitespace().map(value).collect::<Option<_>>()?;
            }
        }
        // Only cells that inference has taken apart have open pins. Nothing reads them.
        (true, "input") if !rest.contains("{n") => unit.cells.last_mut()?.kind = "$disconnected",
        (true, "input") => unit.cells.last_mut()?.inputs.push(word(rest.rsplit_once("{n")?.1)?),
        (true, "outputs") => {
            let outputs: Vec<Word> = rest.split("{n").skip(1).map(word).collect::<Option<_>>()?;
            let cell = unit.cells.len().checked_sub(1)?;
            unit.drivers.extend(outputs.iter().map(|word| (word.id, cell)));
            unit.cells[cell].outputs = outputs;
        }
        _ => return None,
    }
    Some(())
}

/// Reads the start of `12w8}`.
fn word(text: &str) -> Option<Word> {
    let (id, width) = text.split_once('}')?.0.split_once('w')?;
    Some(Word { id: id.parse().ok()?, width: width.parse().ok().filter(|&width| width <= WIDEST_WORD)? })
}

/// The built-in kind that stands for an instance of `kind`, if it is one of those that wrap the drivers of a bus.
pub fn built_in(kind: &str) -> &str {
    match kind.strip_prefix("\\flipsieve_") {
        Some("driver") => "$nop",
        Some("up") => "$pull_up",
        Some("down") => "$pull_down",
        _ => kind,
    }
}
