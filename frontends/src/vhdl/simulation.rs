//! The design's own source in GHDL's simulator, under a testbench, so that an import can be checked.

use std::fmt::Write;
use std::path::Path;

use flipsieve_diagnostics::Source;
use flipsieve_tools::{Ghdl, ToolError};
use foldhash::HashMap;

use super::declarations::Declarations;
use super::encodings::MARK;
use super::file::{Edit, File};
use super::ghdl::{Copies, first_error, message, source_number};
use super::import::{Findings, UNTYPED};
use super::shape::{Scalar, Shape};
use super::synthesis::Synthesis;
use super::units::Kind;

const BENCH: &str = "flipsieve_bench";
const EDGES: [&str; 4] = ["rising_edge", "falling_edge", "event", "until"];

/// All that it takes to run a design.
#[derive(Debug)]
pub struct Simulation {
    ghdl: Ghdl,
    /// The copies that have two values and no races, and then the plain ones in case GHDL refuses those.
    attempts: [Copies; 2],
    /// The testbench up to its declarations, and the design's instance.
    head: String,
    instance: String,
    ports: Vec<BenchPort>,
    /// The inputs' bits in the order of the testbench's row, each by its name in lower case.
    bits: Vec<String>,
    /// The integers and enumerations among those: the place of the first bit, the width and the bounds.
    numbers: Vec<(usize, usize, [i64; 2])>,
    /// The names of the shared variables, each with whether a process reads it and never writes it.
    shared: Vec<(String, bool)>,
    /// The signals whose bits have other indices in the circuit than in the dump, by the last part of their names.
    untyped: Vec<String>,
    /// The path of each source.
    paths: Vec<String>,
}

#[derive(Debug)]
struct BenchPort {
    name: String,
    /// Its type as it is written.
    subtype: String,
    /// If it can be driven, VHDL for its value with `ROW` for the bits that it is taken from.
    rendered: Option<String>,
    /// The places in the row of an `inout`, which is driven only if the circuit reads them.
    inout_bits: std::ops::Range<usize>,
}

impl Simulation {
    /// The scope of the design in the dump.
    pub const SCOPE: &str = "flipsieve_bench.flipsieve_design";
    /// The femtoseconds of a row. It is sampled a third of the way in, just before the clocks rise.
    pub const PERIOD: u64 = 3_000_000_000_000;

    /// There is none if the type of an input is not known.
    pub(super) fn new(
        synthesis: &Synthesis<'_>,
        declarations: &Declarations,
        findings: &Findings,
        sources: &[Source],
    ) -> Option<Self> {
        let (project, mut bits, mut numbers, mut ports) =
            (synthesis.project, Vec::new(), Vec::new(), Vec::new());
        let (entity, unit) = (&project.units[project.entity], &project.units[project.top]);
        let file = entity.file;
        let names = |words: &std::ops::Range<usize>| entity.names(words);
        for words in entity.interface("port") {
            let colon = names(&words).last()? + 1;
            let has_mode = matches!(file.word(colon + 1), "in" | "out" | "inout" | "buffer");
            let subtype = file
                .spelling(colon + 1 + usize::from(has_mode)..file.initializer(colon).unwrap_or(words.end));
            for name in names(&words).into_iter().map(|at| file.spelling(at..at + 1)) {
                let (mut rendered, first, is_inout) = (None, bits.len(), file.word(colon + 1) == "inout");
                if !has_mode || file.word(colon + 1) == "in" || is_inout {
                    let plain = if name.starts_with('\\') {
                        super::dump::unescaped(&name)
                    } else {
                        name.to_lowercase()
                    };
                    let shape = declarations.ports.get(&plain)?.shape.as_ref()?;
                    bits.resize(first + shape.width(), String::new());
                    for leaf in shape.leaves(&plain.to_lowercase()) {
                        leaf.bits().for_each(|(place, name)| bits[first + place] = name);
                        let is_number = leaf.width() == leaf.scalar.width && !leaf.scalar.is_logic();
                        numbers.extend(
                            is_number.then(|| (first + leaf.offset, leaf.width(), leaf.scalar.bounds)),
                        );
                    }
                    rendered = Some(shape.aggregate(first, false, &from_row));
                }
                let inout_bits = first..if is_inout { bits.len() } else { first };
                ports.push(BenchPort { name, subtype: subtype.clone(), rendered, inout_bits });
            }
        }

        let (generics, overrides) = (entity.interface("generic"), &synthesis.overrides);
        let declared = |words: &std::ops::Range<usize>| {
            let changed = overrides.iter().find(|(bytes, _)| *bytes == file.bytes(words.clone()));
            changed.map_or_else(|| file.spelling(words.clone()), |(_, text)| text.clone())
        };
        let list = |keyword: &str, items: Vec<String>, separator: &str, end: &str| match items.is_empty() {
            true => String::new(),
            false => format!("{keyword} ({}){end}", items.join(separator)),
        };
        let same = |name: &str| format!("{name} => {name}");
        let clause = list("generic", generics.iter().map(declared).collect(), "; ", ";");
        let head = format!(
            "library ieee; {}\nentity {BENCH} is {clause} end;\narchitecture flipsieve of {BENCH} is\n",
            file.spelling(entity.context())
        );
        let instance = format!(
            "flipsieve_design : {} work.{}{} {} {};\n",
            if unit.kind == Kind::Configuration { "configuration" } else { "entity" },
            unit.name,
            project.architecture.as_ref().map(|name| format!("({name})")).unwrap_or_default(),
            list(
                "generic map",
                generics.iter().flat_map(names).map(|at| same(&file.spelling(at..at + 1))).collect(),
                ", ",
                ""
            ),
            list("port map", ports.iter().map(|port| same(&port.name)).collect(), ", ", ""),
        );
        let attempts = [synthesis.copies(|file| tamed(file, findings)).0, synthesis.copies(|_| Vec::new()).0];
        let shared = project.files().into_iter().flat_map(shared_variables).collect();
        let untyped = findings.assumptions.get(UNTYPED).into_iter().flatten();
        let paths = sources.iter().map(|source| source.path().display().to_string()).collect();
        Some(Self {
            paths,
            shared,
            untyped: untyped.map(|name| last_part(name).to_lowercase()).collect(),
            ghdl: synthesis.ghdl.clone(),
            attempts,
            head,
            instance,
            ports,
            bits,
            numbers,
        })
    }

    /// If the memory with this `path` may be a shared variable, whether a process reads it and never writes it.
    pub fn shared(&self, path: &str) -> Option<bool> {
        self.shared
            .iter()
            .filter(|(name, _)| last_part(path) == name)
            .map(|&(_, has_reader)| has_reader)
            .max()
    }

    /// Whether the bits of the dump's signal `name` have the same indices in the circuit.
    pub fn has_declared_indices(&self, name: &str) -> bool {
        !self.untyped.iter().any(|untyped| name.split(['.', '[']).next() == Some(untyped))
    }

    /// All that decides what a run gives, but for its rows.
    pub fn ingredients(&self) -> impl Iterator<Item = std::borrow::Cow<'_, str>> {
        let copies = &self.attempts[0];
        let files = copies.files.values().map(|bytes| String::from_utf8_lossy(bytes));
        files.chain(copies.generics.iter().chain([&self.ghdl.0.version, &self.instance]).map(Into::into))
    }

    /// The place in `names` of each bit of the testbench's row. A clock has none.
    fn places(&self, names: &[String]) -> Vec<Option<usize>> {
        let places: HashMap<String, usize> = names.iter().map(|name| name.to_lowercase()).zip(0..).collect();
        self.bits.iter().map(|name| places.get(name).copied()).collect()
    }

    /// Brings each integer and enumeration in `rows` of the inputs with these `names` into its range.
    pub fn legalize(&self, names: &[String], rows: &mut [Vec<bool>]) {
        let places = self.places(names);
        for &(first, width, [left, right]) in &self.numbers {
            let (places, low, high) = (&places[first..first + width], left.min(right), left.max(right));
            for row in rows.iter_mut() {
                let bit = |place: &Option<usize>| i64::from(place.is_some_and(|at| row[at]));
                let sign = if low < 0 { -bit(&places[width - 1]) } else { 0 };
                let value = low
                    + (places.iter().rev().fold(sign, |value, place| 2 * value + bit(place)) - low)
                        .rem_euclid(high - low + 1);
                places
                    .iter()
                    .enumerate()
                    .filter_map(|(bit, place)| Some((bit, (*place)?)))
                    .for_each(|(bit, at)| row[at] = value >> bit & 1 == 1);
            }
        }
    }

    /// Runs `rows` of the inputs with these `names`, and writes a GHW file to `dump`. Says why, if it ends early.
    pub fn run(
        &self,
        names: &[String],
        rows: &[Vec<bool>],
        dump: &Path,
    ) -> Result<Option<String>, ToolError> {
        let places = self.places(names);
        let spell = |bit: &dyn Fn(Option<usize>) -> bool| {
            // The last bit changes with the clocks, so that the dump shows how far a design with none has got.
            places.iter().chain([&None]).map(|&place| if bit(place) { '1' } else { '0' }).collect::<String>()
        };
        let rows: Vec<String> =
            rows.iter().map(|row| spell(&|place| place.is_some_and(|at| row[at]))).collect();
        let (bench, wave) = (
            self.bench(&rows[0], &spell(&|place| place.is_none()), &places),
            format!("--wave={}", dump.display()),
        );
        let mut reason = None;
        for copies in &self.attempts {
            let mut copies = copies.clone();
            copies.add("bench.vhd", &bench);
            copies.add("flipsieve.rows", &(rows.join("\n") + "\n"));
            copies.libraries.last_mut().expect("the top has one").1.push("bench.vhd".to_owned());
            let output = copies.simulate(&self.ghdl, &[BENCH], &[&wave])?;
            reason =
                output.failure.map(|_| message(first_error(&(output.printed + &output.errors))).to_owned());
            if dump.exists() {
                break;
            }
        }
        let named = |word: &str| {
            let found = word
                .split_once(':')
                .and_then(|(copy, line)| Some((self.paths.get(source_number(copy)? as usize)?, line)));
            found.map_or_else(|| word.to_owned(), |(path, line)| format!("{path}:{line}"))
        };
        Ok(reason
            .map(|reason| if reason.is_empty() { "it crashed".to_owned() } else { reason })
            .map(|reason| reason.split(' ').map(named).collect::<Vec<_>>().join(" ")))
    }

    /// The ports start with the values of the `first` row, so that nothing happens before it.
    fn bench(&self, first: &str, clocks: &str, places: &[Option<usize>]) -> String {
        let (mut signals, mut drivers) = (String::new(), String::new());
        for BenchPort { name, subtype, rendered, inout_bits } in &self.ports {
            let rendered =
                rendered.as_ref().filter(|_| places[inout_bits.clone()].iter().all(Option::is_some));
            let value = |row: &str| rendered.map(|text| text.replace("ROW", row));
            let start = value("flipsieve_first").map(|value| format!(" := {value}")).unwrap_or_default();
            writeln!(signals, "signal {name} : {subtype}{start};").expect("a string takes any text");
            // GHDL finds no signal to wait on in an aggregate of two dimensions.
            let process = |value| format!("process (flipsieve_row) begin {name} <= {value}; end process;\n");
            drivers.extend(value("flipsieve_row").map(process));
        }
        format!(
            include_str!("bench.vhd"),
            head = self.head,
            first = first,
            clocks = clocks,
            signals = signals,
            drivers = drivers,
            instance = self.instance
        )
    }
}

fn last_part(path: &str) -> &str {
    path.rsplit('.').next().unwrap_or(path)
}

fn shared_variables(file: &File) -> Vec<(String, bool)> {
    let marks: Vec<usize> = file.find(&["process"]).collect();
    let has_reader = |name: &str| {
        marks.windows(2).filter(|ends| file.before(ends[0]) != "end").any(|ends| {
            let uses = || (ends[0]..ends[1]).filter(|&at| file.word(at) == name);
            uses().next().is_some() && uses().all(|at| file.assignment(at).is_none())
        })
    };
    let names = file.find(&["shared", "variable"]).map(|at| file.word(at + 2));
    names.map(|name| (name.to_owned(), has_reader(name))).collect()
}

/// VHDL for the `scalar` whose lowest bit is at `offset` in the row.
fn from_row(scalar: &Scalar, offset: usize) -> String {
    let is_signed = u8::from(scalar.bounds.iter().any(|&bound| bound < 0));
    let number = format!("flipsieve_number(ROW, {offset}, {}, {is_signed})", scalar.width);
    let name = scalar.name.split(MARK).next().unwrap_or_default();
    match scalar.width {
        _ if scalar.is_logic() => format!("ieee.std_logic_1164.std_ulogic'val(2 + {number})"),
        0 => format!("{name}'val({})", scalar.bounds[0]),
        _ => format!("{name}'val({number})"),
    }
}

/// Edits that make the simulator see a design as flipsieve does: storage starts as in `run`, an assigned
/// `'X'` is 0, and a register changes later than any copy of its clock.
fn tamed(file: &File, findings: &Findings) -> Vec<Edit> {
    let start = |scalar: &Scalar, _| match scalar.literals.get(scalar.bounds[0] as usize) {
        _ if scalar.is_logic() => "'0'".to_owned(),
        Some(literal) => literal.clone(),
        None => scalar.bounds[0].to_string(),
    };
    let has_logic = |shape: &Shape| {
        shape
            .aggregate(0, true, &|scalar, _| if scalar.is_logic() { "!" } else { "" }.to_owned())
            .contains('!')
    };
    let own = findings
        .uninitialised
        .range((file.number, 0)..(file.number + 1, 0))
        .filter(|(_, shape)| has_logic(shape));
    let mut edits: Vec<Edit> = own
        .map(|(&(_, at), shape)| {
            file.insert(file.end(at), &format!(":= {}", shape.aggregate(0, true, &start)))
        })
        .collect();

    let has_edge = |words: std::ops::Range<usize>| words.into_iter().any(|at| EDGES.contains(&file.word(at)));
    // A clocked process can assign a register through a procedure.
    let results: Vec<&str> = file
        .find(&["signal", "", ":"])
        .filter(|&at| matches!(file.word(at + 3), "out" | "inout"))
        .map(|at| file.word(at + 1))
        .collect();
    let mut is_clocked = false;
    for at in 0..file.len() {
        if file.word(at) == "process" {
            let end = (at + 1..file.len()).find(|&at| file.word(at) == "process").unwrap_or(at);
            is_clocked = !matches!(file.before(at), "end" | "postponed") && has_edge(at..end);
        }
        let Some(operator) = file.assignment(at).filter(|_| file.before(at) != ":") else { continue };
        let end = file.end(operator);
        for at in operator + 1..end {
            let (word, is_value) =
                (file.word(at), matches!(file.before(at), "=>" | "else") || at == operator + 1);
            if is_value
                && word.starts_with(['\'', '"'])
                && word.len() > 2
                && word[1..word.len() - 1].bytes().all(|level| b"xu-".contains(&level))
            {
                edits.push(file.replace(at..at + 1, &word.replace(['x', 'u', '-'], "0")));
            }
        }
        let is_plain =
            !(operator..end).any(|at| matches!(file.word(at), "after" | "unaffected" | "force" | "release"));
        if file.word(operator) == "<="
            && is_plain
            && (is_clocked || has_edge(operator..end) || results.contains(&file.word(at)))
        {
            let marks: Vec<usize> = file
                .outermost(operator)
                .filter(|&at| matches!(file.word(at), "when" | "else" | ";"))
                .collect();
            let ends =
                marks.iter().enumerate().filter(|&(nth, _)| nth == 0 || file.word(marks[nth - 1]) == "else");
            edits.extend(ends.map(|(_, &at)| file.insert(at, "after 1 ps")));
        }
    }
    edits
}
