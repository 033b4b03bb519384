//! Tables as people and spreadsheets save them.

mod heading;
mod layout;
mod number;

use std::borrow::Cow;

use flipsieve_diagnostics::{Diagnostic, Result, Source};

pub use self::heading::Heading;
pub use self::layout::{Layout, ListForm};
pub use self::number::{is_scientific, plain_number};

/// What can stand between a table's cells.
pub const DELIMITERS: [u8; 3] = [b',', b';', b'\t'];

/// A spreadsheet would run a cell that starts with one of these as a formula, or drop its `'`.
const GUARDED: [char; 7] = ['=', '+', '-', '@', '\t', '\r', '\''];

/// `text` as a CSV cell that a spreadsheet shows as text.
pub fn guard_cell(text: &str) -> Cow<'_, str> {
    let mut cell = Cow::Borrowed(text);
    if text.starts_with(GUARDED) {
        cell = format!("'{text}").into();
    }
    if text.contains([',', '"', '\n', '\r']) {
        cell = format!("\"{}\"", cell.replace('"', "\"\"")).into();
    }
    cell
}

/// `cell` without the apostrophe that [`guard_cell`] may have put first.
#[inline]
pub fn unguard_cell(cell: &str) -> &str {
    cell.strip_prefix('\'').filter(|text| text.starts_with(GUARDED)).unwrap_or(cell)
}

/// Whether a row of `cells` cells that starts with `first` is a comment. What a spreadsheet puts in a
/// broken cell (`#N/A`, `#REF!`, `####`) is not, or its row would vanish without a word.
#[inline]
pub fn is_comment(first: &str, cells: usize) -> bool {
    let Some(text) = first.strip_prefix('#') else { return false };
    let is_shouted =
        text.starts_with(char::is_uppercase) && !text.contains(|c: char| c.is_lowercase() || c == ' ');
    let is_error =
        is_shouted && (text.ends_with(['!', '?']) || ["N/A", "NV", "N/D", "N/B", "Н/Д"].contains(&text));
    let is_overflow = cells > 1 && text.len() > 1 && text.bytes().all(|byte| byte == b'#');
    !is_error && !is_overflow
}

/// A row that has something in it.
pub struct Row<'a> {
    source: &'a Source,
    line: &'a str,
    /// The cells, trimmed, without the empty ones at the end.
    pub cells: &'a [&'a str],
}

impl Row<'_> {
    /// Cell `column`, which may be empty.
    #[inline]
    pub fn cell(&self, column: usize) -> &str {
        self.cells.get(column).copied().unwrap_or_default()
    }

    /// Whether it starts with a `#` that makes it a comment.
    #[inline]
    pub fn is_comment(&self) -> bool {
        is_comment(self.cells[0], self.cells.len())
    }

    /// An error that underlines `part` of one of the cells.
    pub fn error(&self, part: &str, message: impl Into<String>) -> Diagnostic {
        underline(self.source, self.line, part, message)
    }
}

/// An error at `part` of the row `line`, or at all of it. A quoted cell is a copy, and is looked for.
fn underline(source: &Source, line: &str, part: &str, message: impl Into<String>) -> Diagnostic {
    let in_line = line.as_bytes().as_ptr_range().contains(&part.as_ptr());
    let found = || line.find(part).filter(|_| !part.is_empty()).map(|at| &line[at..at + part.len()]);
    source.error(if in_line { part } else { found().unwrap_or(line) }, message)
}

/// A `line` above a header, unless it holds only empty cells.
pub fn as_title(line: &str) -> Option<&str> {
    Some(line).filter(|line| !line.trim_matches([' ', '\t', ',', ';']).is_empty())
}

/// `body` in at most `count` pieces of whole rows.
pub fn pieces(body: &str, count: usize) -> Vec<&str> {
    let mut pieces = Vec::new();
    let mut rest = body;
    // A quoted cell can hold a line end, so only reading from the start tells where rows end.
    let count = if memchr::memchr(b'"', body.as_bytes()).is_some() { 1 } else { count };
    for left in (1..=count).rev() {
        let middle = rest.len() / left;
        let end = memchr::memchr(b'\n', &rest.as_bytes()[middle..])
            .map_or(rest.len(), |newline| middle + newline + 1);
        let piece;
        (piece, rest) = rest.split_at(end);
        pieces.push(piece);
    }
    pieces
}

/// Calls `each` with the rows and `#` comments of `body`, a slice of `source`. Empty rows are skipped.
#[inline]
pub fn for_each_row(
    source: &Source,
    body: &str,
    delimiter: u8,
    mut each: impl FnMut(&Row<'_>) -> Result<()>,
) -> Result<()> {
    let (mut reader, mut record) = (reader(body.as_bytes(), delimiter), csv::ByteRecord::new());
    let (mut cells, mut start) = (Vec::new(), 0);
    while reader.read_byte_record(&mut record).expect("any bytes in memory are rows") {
        let end = reader.position().byte() as usize;
        let line = body[std::mem::replace(&mut start, end)..end].trim_matches('\n');
        let mut offer = |cells: &mut Vec<&str>| {
            tidy(cells, delimiter);
            if cells.is_empty() { Ok(()) } else { each(&Row { source, line, cells }) }
        };
        // With no quotes taken off, the cells are slices of the text, which messages can point at.
        if record.as_slice().len() + record.len() == line.len() + 1 && !record.as_slice().ends_with(b"\n") {
            let mut at = 0;
            cells.clear();
            for cell in &record {
                cells.push(cell_of(&line[at..at + cell.len()]));
                at += cell.len() + 1;
            }
            offer(&mut cells)?;
            continue;
        }
        // A stray quote would swallow the rows up to the next one, or to the end.
        let quoted = record.iter().map(|cell| str::from_utf8(cell).expect("it is text without its quotes"));
        let mut later_lines = quoted.clone().filter_map(|cell| cell.split_once('\n'));
        let is_unpaired = || line.matches('"').count() % 2 == 1;
        if later_lines.any(|(_, lines)| lines.as_bytes().contains(&delimiter) || is_unpaired()) {
            return Err(source
                .error(line, "cannot read this row: a quote is not closed on its line")
                .help("close the quote, or save the table again as CSV"));
        }
        offer(&mut quoted.map(cell_of).collect())?;
    }
    Ok(())
}

fn reader(text: &[u8], delimiter: u8) -> csv::Reader<&[u8]> {
    csv::ReaderBuilder::new().has_headers(false).flexible(true).delimiter(delimiter).from_reader(text)
}

/// A field without the spaces around it, nor the quotes that such spaces have kept on it.
#[inline]
fn cell_of(field: &str) -> &str {
    match field.as_bytes() {
        [b'#'..=b'~', .., b'!'..=b'~'] | [b'!'..=b'~'] => field,
        _ => {
            let cell = field.trim();
            cell.strip_prefix('"').and_then(|cell| cell.strip_suffix('"')).map_or(cell, str::trim)
        }
    }
}

/// Drops the empty cells at the end. A space as the `delimiter` stands for any run of spaces and tabs,
/// and such a row can end in a comment.
#[inline]
fn tidy(cells: &mut Vec<&str>, delimiter: u8) {
    if delimiter == b' ' {
        let words = cells.iter().flat_map(|cell| cell.split('\t')).filter(|word| !word.is_empty());
        let is_content = |&(at, word): &(usize, &str)| at == 0 || !word.starts_with('#');
        *cells = words.enumerate().take_while(is_content).map(|(_, word)| word).collect();
    }
    while cells.pop_if(|cell| cell.is_empty()).is_some() {}
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn formulas_and_quotes_stay_text_and_read_back() {
        for (text, cell) in
            [("pc[3]", "pc[3]"), ("=cmd()", "'=cmd()"), ("'x", "''x"), ("a,\"b\"", "\"a,\"\"b\"\"\"")]
        {
            assert_eq!(guard_cell(text), cell);
            let source = Source::from_text("t.csv", cell);
            let mut read = Vec::new();
            let keep = |row: &Row<'_>| {
                read.extend((!row.is_comment()).then(|| unguard_cell(row.cell(0)).to_owned()));
                Ok(())
            };
            for_each_row(&source, source.text(), b',', keep).unwrap();
            assert_eq!(read, [text]);
        }
    }

    #[test]
    fn pieces_end_at_rows() {
        assert_eq!(pieces("1,a\n2,b\n3,c", 2), ["1,a\n2,b\n", "3,c"]);
        assert_eq!(pieces("1,\"a\nb\"\n", 2).len(), 1);
    }
}
