//! Tables as people and spreadsheets save them.

use std::borrow::Cow;

use flipsieve_netlist::{Diagnostic, Result, Source};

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
        let in_line = self.line.as_bytes().as_ptr_range().contains(&part.as_ptr());
        let unquoted =
            || self.line.find(part).filter(|_| !part.is_empty()).map(|at| &self.line[at..at + part.len()]);
        self.source.error(if in_line { part } else { unquoted().unwrap_or(self.line) }, message)
    }
}

/// The cells of a single line, trimmed and unquoted, for finding a header.
pub fn header_cells(line: &str, delimiter: u8) -> Vec<&str> {
    let mut cells: Vec<&str> =
        line.split(char::from(delimiter)).map(|cell| cell.trim().trim_matches('"').trim()).collect();
    drop_empty_tail(&mut cells);
    cells
}

/// The places of two `names` among the `cells` of `line`, if it is a header with both.
pub fn find_columns(
    source: &Source,
    line: &str,
    cells: &[&str],
    names: [&str; 2],
) -> Result<Option<[usize; 2]>> {
    let places = |name: &str| -> Vec<usize> {
        (0..cells.len()).filter(|&column| cells[column].eq_ignore_ascii_case(name)).collect()
    };
    let [first, second] = names;
    match (&places(first)[..], &places(second)[..]) {
        (&[first], &[second]) => Ok(Some([first, second])),
        ([], _) | (_, []) => Ok(None),
        _ => Err(source
            .error(line, "the header names a column twice")
            .help(format!("keep one `{first}` and one `{second}`"))),
    }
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
    let count = if has_quotes(body) { 1 } else { count };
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

/// Calls `each` with the rows of `body`, a slice of `source`. Empty rows and `#` comments are skipped.
#[inline]
pub fn for_each_row(
    source: &Source,
    body: &str,
    delimiter: u8,
    mut each: impl FnMut(&Row<'_>) -> Result<()>,
) -> Result<()> {
    for_each_row_or_comment(source, body, delimiter, |row| if row.is_comment() { Ok(()) } else { each(row) })
}

/// As [`for_each_row`], with the comments.
#[inline]
pub fn for_each_row_or_comment(
    source: &Source,
    body: &str,
    delimiter: u8,
    mut each: impl FnMut(&Row<'_>) -> Result<()>,
) -> Result<()> {
    let mut offer = |line: &str, cells: &mut Vec<&str>| {
        drop_empty_tail(cells);
        if cells.is_empty() { Ok(()) } else { each(&Row { source, line, cells }) }
    };
    if has_quotes(body) {
        return for_each_quoted_row(source, body, delimiter, &mut offer);
    }
    // Without quotes, cells are slices of the text, which is several times faster on long lists.
    let mut cells = Vec::new();
    let (mut line_start, mut cell_start) = (0, 0);
    for end in memchr::memchr2_iter(delimiter, b'\n', body.as_bytes()).chain([body.len()]) {
        cells.push(trim(&body[cell_start..end]));
        cell_start = end + 1;
        if body.as_bytes().get(end) != Some(&delimiter) {
            offer(&body[line_start..end], &mut cells)?;
            cells.clear();
            line_start = cell_start;
        }
    }
    Ok(())
}

fn for_each_quoted_row(
    source: &Source,
    body: &str,
    delimiter: u8,
    offer: &mut dyn FnMut(&str, &mut Vec<&str>) -> Result<()>,
) -> Result<()> {
    let mut builder = csv::ReaderBuilder::new();
    builder.has_headers(false).flexible(true).delimiter(delimiter);
    let mut reader = builder.from_reader(body.as_bytes());
    let mut record = csv::StringRecord::new();
    loop {
        let start = reader.position().byte() as usize;
        // The reader's position is before any blank lines that it will skip.
        let is_row = |line: &&str| !line.is_empty();
        let line = body[start..].split('\n').find(is_row).unwrap_or(&body[start..]);
        let unreadable = |problem: &str| {
            source
                .error(line, format!("cannot read this row: {problem}"))
                .help("close the quote, or save the table again as CSV")
        };
        if !reader.read_record(&mut record).map_err(|error| unreadable(&error.to_string()))? {
            return Ok(());
        }
        // A stray quote would swallow the rows up to the next one, or to the end.
        let is_unpaired = || body[start..reader.position().byte() as usize].matches('"').count() % 2 == 1;
        let mut later_lines = record.iter().filter_map(|cell| cell.split_once('\n'));
        if later_lines.any(|(_, lines)| lines.as_bytes().contains(&delimiter) || is_unpaired()) {
            return Err(unreadable("a quote is not closed on its line"));
        }
        offer(line, &mut record.iter().map(trim).collect())?;
    }
}

fn has_quotes(body: &str) -> bool {
    memchr::memchr(b'"', body.as_bytes()).is_some()
}

#[inline]
fn trim(cell: &str) -> &str {
    match cell.as_bytes() {
        [b'!'..=b'~', .., b'!'..=b'~'] | [b'!'..=b'~'] => cell,
        _ => cell.trim(),
    }
}

#[inline]
fn drop_empty_tail(cells: &mut Vec<&str>) {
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
                read.push(unguard_cell(row.cell(0)).to_owned());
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
