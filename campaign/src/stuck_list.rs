//! Lists of stuck-at faults: a table with the columns `site` and `stuck`, or ITC'99's `.fau`.

use flipsieve_diagnostics::{Diagnostic, Result, Source, counted, quoted};
use flipsieve_netlist::{SiteIndex, StuckAtSites};

use crate::table::{self, Layout, ListForm, Row};

const FORM: &str =
    "start the file with the header `site,stuck`, then give a row such as `U7/A1,0` for each fault";
const FAU_FORM: &str =
    "each line of a `.fau` file is a fault such as `U7/I1 S-A-0`, with or without `=` before it";

/// Reads the faults in `source` as their numbers, in the file's order.
pub fn read_stuck_list(source: &Source, sites: &StuckAtSites) -> Result<Vec<u32>> {
    let index = SiteIndex::new(sites);
    let faults = if is_fau(source) { read_fau(source, &index)? } else { read_table(source, &index)? };
    if faults.is_empty() {
        return Err(Diagnostic::new("the fault list has no faults")
            .at(source, 0..0)
            .help(format!("if it is an `undetected.csv`, nothing is left to grade; otherwise {FORM}")));
    }
    Ok(faults)
}

fn fault_number(site: usize, stuck: bool) -> u32 {
    2 * site as u32 + u32::from(stuck)
}

/// `0` or `1`, also as spreadsheets and test tools write them.
fn parse_stuck(cell: &str) -> Option<bool> {
    let is = |forms: [&str; 3], number: f64| {
        forms.iter().any(|form| form.eq_ignore_ascii_case(cell))
            || table::plain_number(cell).parse() == Ok(number)
    };
    if is(["0", "sa0", "s-a-0"], 0.0) { Some(false) } else { is(["1", "sa1", "s-a-1"], 1.0).then_some(true) }
}

fn read_table(source: &Source, index: &SiteIndex<'_>) -> Result<Vec<u32>> {
    let form = ListForm {
        names: ["site", "stuck"],
        help: FORM,
        is_name: &|cell| index.find(cell).is_some(),
        is_row: &|_, stuck| parse_stuck(stuck).is_some(),
        is_fault: &|words| matches!(words, [site, stuck] if index.find(site).is_some() && parse_stuck(stuck).is_some()),
    };
    let layout = form.find(source)?;
    let mut faults = Vec::new();
    table::for_each_row(source, layout.body, layout.delimiter, |row| {
        faults.extend(fault(&layout, row, index)?);
        Ok(())
    })?;
    Ok(faults)
}

/// The fault in `row`, unless it is a comment or the header again, as where lists have been joined.
fn fault(layout: &Layout<'_>, row: &Row<'_>, index: &SiteIndex<'_>) -> Result<Option<u32>> {
    let (name, value) = (table::unguard_cell(row.cell(layout.places[0])), row.cell(layout.places[1]));
    let (site, stuck) = (index.find(name), parse_stuck(value));
    // A `#` can also start a site's name, or a note in a column before it.
    let is_comment = row.is_comment() && (site.is_none() || stuck.is_none());
    if is_comment || name.eq_ignore_ascii_case("site") && value.eq_ignore_ascii_case("stuck") {
        return Ok(None);
    }
    if row.is_comment() && layout.places[0] != 0 {
        let error = row.error(row.cell(0), "this row starts as a comment does, and names a fault");
        return Err(error.help("remove the `#` to grade the fault, or remove the row"));
    }
    if let Some(extra) = row.cells.iter().skip(layout.columns.len()).find(|cell| !cell.is_empty()) {
        let (cells, columns) = (counted(row.cells.len(), "cell"), counted(layout.columns.len(), "column"));
        let error = row.error(extra, format!("this row has {cells}, and the table {columns}"));
        return Err(error.help("give one fault in each row, under a header that names every column"));
    }
    match (site, stuck) {
        (Some(site), Some(stuck)) => Ok(Some(fault_number(site, stuck))),
        _ if name.is_empty() => Err(row.error(name, "this row names no site").help(FORM)),
        (None, _) => Err(index.missing(name, |message| row.error(name, message))),
        _ if value.is_empty() => Err(row.error(name, "this row has no stuck value").help("give 0 or 1")),
        _ => Err(row
            .error(value, format!("{} is no stuck value", quoted(value)))
            .help("give 0 or 1, and a row for each to grade both")),
    }
}

/// The lines that are neither empty nor comments, without the `=` that makes a fault equivalent to the
/// one above. Such a fault is listed like any other, since collapsing is not left to the file.
fn fau_lines(source: &Source) -> impl Iterator<Item = &str> {
    let lines =
        source.text().lines().map(str::trim).filter(|line| !line.is_empty() && !line.starts_with('#'));
    lines.map(|line| line.strip_prefix('=').unwrap_or(line))
}

fn is_fau(source: &Source) -> bool {
    let has_its_form = |line: &str| {
        let value = line.split_whitespace().nth(1).and_then(|word| word.get(..4));
        !line.contains([',', ';']) && value.is_some_and(|start| start.eq_ignore_ascii_case("S-A-"))
    };
    fau_lines(source).next().is_some_and(has_its_form)
}

fn read_fau(source: &Source, index: &SiteIndex<'_>) -> Result<Vec<u32>> {
    let fault = |line: &str| {
        // What follows the value is the status that another tool gave the fault.
        let mut words = line.split_whitespace();
        let (Some(name), Some(value)) = (words.next(), words.next()) else {
            return Err(source.error(line, "this line is no fault").help(FAU_FORM));
        };
        let site =
            index.find(name).ok_or_else(|| index.missing(name, |message| source.error(name, message)))?;
        let stuck = parse_stuck(value).ok_or_else(|| {
            source
                .error(value, format!("{} is no stuck value", quoted(value)))
                .help("give `S-A-0` or `S-A-1`")
        })?;
        match words.find(|word| word.contains('-') && parse_stuck(word).is_some()) {
            Some(second) => Err(source.error(second, "this line has a second fault").help(FAU_FORM)),
            None => Ok(fault_number(site, stuck)),
        }
    };
    fau_lines(source).map(fault).collect()
}
