//! Vectors as a table: a header of names, and a row of values for each cycle.

mod header;

use flipsieve_diagnostics::{Diagnostic, Result, Source, counted, listed, quoted};

use self::header::{Column, Header, Role};
use super::expected::TimeUnit;
use super::recording::Ports;
use super::unknowns::Unknowns;
use super::value::{self, Level};
use super::{Expected, Recording, Workload, set_bit};
use crate::table::{Row, for_each_row, is_scientific, plain_number, unguard_cell};

/// Reads `source`, if it is a table.
pub fn read(source: &Source, ports: &Ports<'_>) -> Result<Option<Recording>> {
    let Some(mut header) = Header::find(source, ports)? else { return Ok(None) };
    settle_radixes(source, &mut header)?;

    let has_outputs = header.columns.iter().any(|column| matches!(column.role, Role::Output(_)));
    let workload = Workload::empty(ports.reader.design);
    let mut reader = Reader {
        unknowns: Unknowns::new(&workload),
        workload,
        expected: has_outputs.then(|| Expected::new(&ports.reader.design.circuit, TimeUnit::default())),
        has_ticks: ports.reader.design.lowered.domains.len() > 1,
        last_number: None,
        levels: Vec::new(),
    };
    let starts_with_notes = header.strangers.iter().any(|name| *name == header.columns[0].name);
    for_each_row(source, header.heading.body, header.heading.delimiter, |row| {
        let is_numbered =
            row.cell(0).strip_prefix('#').is_some_and(|rest| rest.starts_with(|c: char| c.is_ascii_digit()));
        if row.is_comment() && starts_with_notes && is_numbered && row.cells.len() == header.columns.len() {
            return Err(row
                .error(row.cell(0), "this could be a comment, or a row whose note starts with `#`")
                .help("write `# ` before a comment, and no `#` before a note"));
        }
        if row.is_comment() {
            return Ok(());
        }
        if let Some(extra) = row.cells.get(header.columns.len()) {
            let (found, wanted) = (counted(row.cells.len(), "cell"), counted(header.columns.len(), "column"));
            return Err(row
                .error(extra, format!("this row has {found}, but the header has {wanted}"))
                .help("name every column, and write numbers without separators"));
        }
        let cycle = reader.workload.cycles;
        reader.workload.push()?;
        if let Some(expected) = &mut reader.expected {
            expected.push();
        }
        let cells = row.cells.iter().copied().chain(std::iter::repeat(""));
        header.columns.iter().zip(cells).try_for_each(|(column, cell)| reader.cell(row, cycle, column, cell))
    })?;

    let Reader { workload, expected, unknowns, .. } = reader;
    if workload.cycles == 0 {
        return Err(source
            .error(header.heading.text, "the table has no vectors")
            .help("add a row for each cycle"));
    }
    let mut warnings = Vec::new();
    if !header.strangers.is_empty() {
        warnings.push(format!(
            "columns that name no port of the design are passed over: {}",
            listed(&header.strangers)
        ));
    }
    Ok(Some(Recording { expected, warnings, ..Recording::new(unknowns.marks(&workload), workload) }))
}

/// What a column's numbers without a prefix say about their radix.
#[derive(Default, Clone)]
struct Evidence {
    /// The error for the first that reads differently as binary and as decimal.
    doubt: Option<Diagnostic>,
    has_other_digits: bool,
    /// Whether one has another number of digits than the column has bits.
    is_ragged: bool,
    overflows_as_decimal: bool,
}

/// Makes binary the columns that can be nothing else, and refuses those that could be decimal too.
fn settle_radixes(source: &Source, header: &mut Header<'_>) -> Result<()> {
    let mut evidence = vec![Evidence::default(); header.columns.len()];
    let mut levels = Vec::new();
    for_each_row(source, header.heading.body, header.heading.delimiter, |row| {
        if row.is_comment() {
            return Ok(());
        }
        for ((column, evidence), &cell) in header.columns.iter().zip(&mut evidence).zip(row.cells) {
            let (written, cell) = (cell, &*plain_number(cell));
            let is_bare = !cell.is_empty() && cell.bytes().all(|byte| byte.is_ascii_digit() || byte == b'_');
            if column.width() < 2 || column.radix.is_some() || !is_bare || evidence.has_other_digits {
                continue;
            }
            evidence.has_other_digits = !value::is_bare_binary(cell);
            evidence.is_ragged |= cell.bytes().filter(u8::is_ascii_digit).count() != column.width();
            if value::reads_two_ways(cell) {
                levels.resize(column.width(), None);
                evidence.overflows_as_decimal |= value::parse(cell, 10, &mut levels).is_err();
                evidence.doubt.get_or_insert_with(|| ambiguous(row, &column.name, written));
            }
        }
        Ok(())
    })?;
    for (column, evidence) in header.columns.iter_mut().zip(evidence) {
        match evidence.doubt.filter(|_| !evidence.has_other_digits) {
            Some(_) if evidence.overflows_as_decimal && !evidence.is_ragged => column.radix = Some(2),
            Some(doubt) => return Err(doubt),
            None => {}
        }
    }
    Ok(())
}

fn ambiguous(row: &Row<'_>, name: &str, cell: &str) -> Diagnostic {
    let [binary, decimal] = ["bin", "dec"].map(|radix| quoted(&format!("{name}:{radix}")));
    row.error(cell, format!("the column {} could be binary or decimal", quoted(name))).help(format!(
        "state the radix in the header, as {binary} or {decimal}, or in each value, as `0b10`, `0d10` or `0xa`"
    ))
}

struct Reader {
    workload: Workload,
    expected: Option<Expected>,
    /// Whether vectors say which clocks tick.
    has_ticks: bool,
    unknowns: Unknowns,
    /// What the column `cycle` said last.
    last_number: Option<u32>,
    levels: Vec<Level>,
}

impl Reader {
    fn cell(&mut self, row: &Row<'_>, cycle: u32, column: &Column, cell: &str) -> Result<()> {
        match &column.role {
            Role::Remark => {}
            Role::Cycle => self.number(row, cell)?,
            Role::Output(_) if cell.is_empty() => {}
            Role::Output(bits) => {
                self.value(row, column, cell)?;
                let expected = self.expected.as_mut().expect("there is a column of outputs");
                bits.iter()
                    .rev()
                    .zip(&self.levels)
                    .for_each(|(&bit, &level)| expected.set(cycle, bit, level));
            }
            Role::Input(bits) => {
                self.value(row, column, cell)?;
                for (&bit, level) in bits.iter().rev().zip(&self.levels) {
                    match *level {
                        Some(level) => set_bit(self.workload.vector_mut(cycle), bit, level),
                        None => self.unknowns.note(bit, cycle),
                    }
                }
            }
            Role::Clock(domains) => {
                self.value(row, column, cell)?;
                let name = quoted(&column.name);
                match self.levels[0] {
                    Some(true) => {}
                    Some(false) if self.has_ticks => {
                        let first = self.workload.data_width;
                        domains
                            .iter()
                            .for_each(|at| set_bit(self.workload.vector_mut(cycle), first + at, false));
                    }
                    Some(false) => {
                        return Err(row
                            .error(
                                cell,
                                format!("{name} does not tick in this row, but it is the only clock"),
                            )
                            .help(
                                "a row is a whole cycle: keep the rows in which it ticks, or give a waveform",
                            ));
                    }
                    None => {
                        return Err(row
                            .error(cell, format!("this row does not say whether {name} ticks"))
                            .help("write 1 if it does, and 0 if not"));
                    }
                }
            }
        }
        Ok(())
    }

    /// Reads `cell` into `self.levels`.
    fn value(&mut self, row: &Row<'_>, column: &Column, cell: &str) -> Result<()> {
        if cell.is_empty() {
            return Err(row
                .error(cell, format!("this row has no value for {}", quoted(&column.name)))
                .help("give each input a value in each row"));
        }
        self.levels.resize(column.width(), None);
        let (text, radix) = (unguard_cell(cell), column.radix.unwrap_or(10));
        if let Some((value, _)) = column.literals.iter().find(|(_, name)| name.eq_ignore_ascii_case(text)) {
            self.levels
                .iter_mut()
                .zip(0..)
                .for_each(|(level, bit)| *level = Some(value.unbounded_shr(bit) & 1 == 1));
            return Ok(());
        }
        let plain = plain_number(text);
        // Among hexadecimal numbers, `1E0` and `1E00` both become `1E+00`.
        if is_scientific(if radix == 16 { text } else { &plain }) {
            let harm = if radix == 16 { "was another hexadecimal number" } else { "has lost digits" };
            let message = format!("{} is a spreadsheet's number, and perhaps {harm}", quoted(cell));
            return Err(row.error(cell, message).help(format!(
                "format the column {} as text, and enter its values again",
                quoted(&column.name)
            )));
        }
        value::parse(&plain, radix, &mut self.levels).map_err(|problem| {
            row.error(cell, problem.message(cell, &column.name, column.width())).help(problem.help())
        })
    }

    /// Checks that the rows are numbered in order, so that none is missing or sorted away.
    fn number(&mut self, row: &Row<'_>, cell: &str) -> Result<()> {
        let last = std::mem::replace(&mut self.last_number, plain_number(cell).parse().ok());
        match (last, self.last_number) {
            (_, None) => Err(row
                .error(cell, format!("{} is not the number of a cycle", quoted(cell)))
                .help("write a whole number in plain digits, or start a remark with `#`")),
            (None, Some(_)) => Ok(()),
            (Some(last), Some(number)) if last.checked_add(1) == Some(number) => Ok(()),
            _ => Err(row
                .error(cell, format!("the cycles do not count up by one at {}", quoted(cell)))
                .help("give each cycle one row, in order, or leave this column out")),
        }
    }
}
