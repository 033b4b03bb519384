//! A table's header: where it is, and what its columns stand for.

use flipsieve_diagnostics::{Result, Source, did_you_mean, quoted};
use flipsieve_netlist::Edge;
use foldhash::HashSet;

use crate::table::{DELIMITERS, Heading, is_comment, unguard_cell};
use crate::workload::pins::is_evident_clock;
use crate::workload::recording::Ports;

/// The most lines of title above a header, blank lines and comments aside.
const MOST_TITLE_LINES: usize = 20;
const CYCLE_LABELS: [&str; 2] = ["cycle", "cycles"];
const REMARK_LABELS: [&str; 9] =
    ["", "time", "step", "comment", "comments", "note", "notes", "remark", "description"];
const RADIXES: [(&str, u32); 3] = [("bin", 2), ("dec", 10), ("hex", 16)];

/// What a column holds. Bits are listed with the most significant first.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub enum Role {
    Input(Vec<usize>),
    Output(Vec<usize>),
    /// Whether these clock domains tick.
    Clock(Vec<usize>),
    /// The row's number.
    Cycle,
    Remark,
}

pub struct Column {
    /// The name, without the radix.
    pub name: String,
    pub role: Role,
    /// The radix of numbers that state none.
    pub radix: Option<u32>,
    /// The values of an enumeration, with their names.
    pub literals: Vec<(u64, String)>,
}

impl Column {
    /// How many bits a value has, or 0 if the column holds no values.
    pub fn width(&self) -> usize {
        match &self.role {
            Role::Input(bits) | Role::Output(bits) => bits.len(),
            Role::Clock(_) => 1,
            Role::Cycle | Role::Remark => 0,
        }
    }
}

pub struct Header<'a> {
    pub heading: Heading<'a>,
    pub columns: Vec<Column>,
    /// The columns that are passed over although their names do not say so.
    pub strangers: Vec<String>,
}

impl<'a> Header<'a> {
    /// Finds the line near the top that names the most ports. Rows of bits have none.
    pub fn find(source: &'a Source, ports: &Ports<'_>) -> Result<Option<Self>> {
        let is_content =
            |line: &&str| !line.trim().is_empty() && !is_comment(line.trim().trim_matches('"'), 1);
        let lines: Vec<&str> = source.text().lines().filter(is_content).take(MOST_TITLE_LINES + 1).collect();
        if lines.first().is_none_or(|line| is_row_of_bits(line)) {
            return Ok(None);
        }
        let readings = lines.iter().enumerate().flat_map(|(at, line)| {
            DELIMITERS.iter().chain(b" ").map(move |&delimiter| (at, Heading::read(source, line, delimiter)))
        });
        let score = |Heading { cells, delimiter, .. }: &Heading<'_>| {
            let columns = cells.iter().filter_map(|cell| column(cell, ports));
            let named: HashSet<Role> = columns.filter(|of| of.width() > 0).map(|of| of.role).collect();
            // A title may well mention a port among its words.
            let is_prose = *delimiter == b' ' && 2 * named.len() < cells.len();
            if is_prose { 0 } else { named.len() }
        };
        let best = readings
            .map(|(at, heading)| (score(&heading), at, heading))
            .min_by_key(|(score, ..)| std::cmp::Reverse(*score));
        let Some((1.., at, heading)) = best else { return Ok(None) };
        heading.check_quotes()?;

        let is_value = |cell: &String| cell.starts_with(|c: char| c.is_ascii_digit());
        let is_data = |line: &&&str| {
            let Heading { cells, .. } = Heading::read(source, line, heading.delimiter);
            cells.len() == heading.cells.len() && cells.iter().all(is_value)
        };
        if let Some(stray) = lines[..at].iter().find(is_data) {
            return Err(source.error(stray, "this row stands above the header").help("put the header first"));
        }
        let (mut columns, mut strangers) = (Vec::new(), Vec::new());
        for name in &heading.cells {
            columns.push(column(name, ports).unwrap_or_else(|| {
                strangers.push(name.clone());
                Column { name: name.clone(), role: Role::Remark, radix: None, literals: Vec::new() }
            }));
        }
        if let Some(misspelt) = strangers.iter().find(|name| !suggest(name, ports).is_empty()) {
            return Err(heading
                .error(misspelt, format!("the design has no port {}", quoted(misspelt)))
                .help(format!("{}a column named `note` is passed over", suggest(misspelt, ports))));
        }
        let header = Self { heading, columns, strangers };
        header.check(source, ports)?;
        Ok(Some(header))
    }

    /// Checks that each input has one column.
    fn check(&self, source: &Source, ports: &Ports<'_>) -> Result<()> {
        let mut taken = HashSet::default();
        for column in &self.columns {
            let (kind, bits) = match &column.role {
                Role::Input(bits) => ("input", bits),
                Role::Output(bits) => ("output", bits),
                Role::Clock(domains) => ("clock", domains),
                Role::Cycle | Role::Remark => continue,
            };
            let design = ports.reader.design;
            let whole =
                design.circuit.inputs().iter().find(|port| port.name.eq_ignore_ascii_case(&column.name));
            let lowest = whole.filter(|_| kind == "input").and_then(|port| port.bits().last());
            if let Some((clock, _)) = lowest.filter(|(name, _)| design.clock_names().contains(&name.as_str()))
            {
                let message = format!(
                    "{} is a clock, so a number for all of {} is ambiguous",
                    quoted(&clock),
                    quoted(&column.name)
                );
                let help = format!(
                    "name the other bits as a slice, such as `{}[7:1]`, or give a waveform",
                    column.name
                );
                return Err(self.heading.error(&column.name, message).help(help));
            }
            if !bits.iter().all(|&bit| taken.insert((kind, bit))) {
                let message = format!("an earlier column gives the {kind} {} too", quoted(&column.name));
                return Err(self.heading.error(&column.name, message).help("keep one of the two"));
            }
        }
        let checked = ports.check_given("the table", |bit| taken.contains(&("input", bit)));
        checked.map_err(|error| error.at(source, source.range_of(self.heading.text)))
    }
}

fn is_row_of_bits(line: &str) -> bool {
    let row = line.split('#').next().unwrap_or_default();
    row.chars().all(|c| matches!(c, '0' | '1' | '_') || c.is_whitespace())
}

fn column(cell: &str, ports: &Ports<'_>) -> Option<Column> {
    let cell = unguard_cell(cell);
    let stated = cell.rsplit_once(':').and_then(|(name, suffix)| {
        let (_, radix) = RADIXES.iter().find(|(word, _)| suffix.trim().eq_ignore_ascii_case(word))?;
        Some((name.trim_end(), Some(*radix)))
    });
    let (name, radix) = stated.unwrap_or((cell, None));
    let port = |any_case| {
        (ports.inputs.find(name, any_case).map(Role::Input))
            .or_else(|| clock(name, any_case, ports).map(Role::Clock))
            .or_else(|| ports.outputs.find(name, any_case).map(Role::Output))
    };
    let is_among = |labels: &[&str]| labels.iter().any(|label| name.eq_ignore_ascii_case(label));
    let role = (port(false).or_else(|| port(true)))
        .or_else(|| is_among(&CYCLE_LABELS).then_some(Role::Cycle))
        .or_else(|| (is_among(&REMARK_LABELS) || name.starts_with('#')).then_some(Role::Remark))?;
    let mut enumerations = ports.reader.design.circuit.types().enumerations.iter();
    let literals =
        enumerations.find(|(known, _)| known.eq_ignore_ascii_case(name)).map(|(_, values)| values.clone());
    Some(Column { name: name.to_owned(), role, radix, literals: literals.unwrap_or_default() })
}

/// The domains of the clock `name`, or the one of `NAME:rising` or `NAME:falling`.
fn clock(name: &str, any_case: bool, ports: &Ports<'_>) -> Option<Vec<usize>> {
    let edges = [(":rising", Edge::Rising), (":falling", Edge::Falling)];
    let stated = edges.iter().find_map(|(suffix, edge)| Some((name.strip_suffix(suffix)?, Some(*edge))));
    let (name, edge) = stated.unwrap_or((name, None));
    let domains = &ports.reader.design.lowered.domains;
    let is_named = |&at: &usize| {
        edge.is_none_or(|edge| edge == domains[at].edge)
            && match ports.reader.design.clock_name(&domains[at]) {
                Some(clock) => clock == name || any_case && clock.eq_ignore_ascii_case(name),
                None => any_case && is_evident_clock(name),
            }
    };
    let found: Vec<usize> = (0..domains.len()).filter(is_named).collect();
    let input = domains[*found.first()?].input;
    found.iter().all(|&at| domains[at].input == input).then_some(found)
}

/// "did you mean …? " with a port or clock that is near `name`, or nothing.
fn suggest(name: &str, ports: &Ports<'_>) -> String {
    let near = [
        ports.inputs.suggest(name),
        did_you_mean(name, ports.reader.design.clock_names()),
        ports.outputs.suggest(name),
    ];
    near.into_iter().find(|near| !near.is_empty()).unwrap_or_default()
}
