//! One fault as the user writes it, and what `results.csv` says of it.

use std::fmt;
use std::path::Path;

use flipsieve_diagnostics::{Result, Source, diagnostic};

/// A fault list with the one `row` that the user gave: a fault's two cells, or a whole row of a `results.csv`
/// with these `columns` and `classes`.
pub fn as_fault_list(row: &str, delimiter: char, columns: &[&str], classes: &[&str]) -> Source {
    let is_class = |cell: &str| classes.contains(&cell.trim().trim_matches('"'));
    let columns = if row.split(delimiter).skip(2).any(is_class) { columns } else { &columns[..2] };
    Source::from_text("--fault", &format!("{}\n{row}\n", columns.join(&delimiter.to_string())))
}

/// The line and the other cells of each row of the file `results` whose first two cells pass `is_wanted`.
pub fn find_rows(
    results: &Path,
    columns: &[&str],
    is_wanted: impl Fn(&str, &str) -> bool,
) -> Result<Vec<(u64, String)>> {
    let unreadable = |problem: &dyn fmt::Display| {
        diagnostic!("cannot read `{}`: {problem}", results.display())
            .help("restore the file as flipsieve wrote it, or run the campaign again")
    };
    let mut reader = csv::Reader::from_path(results).map_err(|error| unreadable(&error))?;
    if !reader
        .headers()
        .map_err(|error| unreadable(&error))?
        .iter()
        .take(columns.len())
        .eq(columns.iter().copied())
    {
        return Err(unreadable(&format!("its columns are not `{}`", columns.join(","))));
    }
    let (mut record, mut found) = (csv::StringRecord::new(), Vec::new());
    while reader.read_record(&mut record).map_err(|error| unreadable(&error))? {
        if is_wanted(&record[0], &record[1]) {
            let line = record.position().map_or(0, csv::Position::line);
            found.push((line, record.iter().take(columns.len()).skip(2).collect::<Vec<_>>().join(",")));
        }
    }
    Ok(found)
}
