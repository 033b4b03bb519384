//! Finding the two columns of a fault list, whichever fault model it is for.

use flipsieve_diagnostics::{Result, Source};

use super::{DELIMITERS, Heading, as_title};

/// What a fault model's lists look like.
pub struct ListForm<'a> {
    /// The two columns that name a fault.
    pub names: [&'a str; 2],
    /// How to write such a list.
    pub help: &'a str,
    /// Whether a first cell that starts with `#` is a name, and so no comment.
    pub is_name: &'a dyn Fn(&str) -> bool,
    /// Whether these two cells start a list that has no header.
    pub is_row: &'a dyn Fn(&str, &str) -> bool,
    /// Whether a line of these words is a fault, which must not pass for a title.
    pub is_fault: &'a dyn Fn(&[&str]) -> bool,
}

/// Where a list keeps what.
pub struct Layout<'a> {
    pub delimiter: u8,
    /// The places of the two columns that name a fault.
    pub places: [usize; 2],
    /// The names of all columns.
    pub columns: Vec<String>,
    /// The text after the header.
    pub body: &'a str,
}

impl ListForm<'_> {
    /// Finds the header. Titles above it are passed over.
    pub fn find<'a>(&self, source: &'a Source) -> Result<Layout<'a>> {
        let (text, [first, second], mut title) = (source.text(), self.names, None);
        let message = format!("no header names the columns `{first}` and `{second}`");
        let no_header = |line| Err(source.error(line, &message).help(self.help));
        for line in text.lines() {
            let headings = DELIMITERS.map(|delimiter| Heading::read(source, line, delimiter));
            let is_comment =
                |heading: &Heading<'_>| heading.is_comment() && !(self.is_name)(&heading.cells[0]);
            if line.is_empty() || headings.iter().all(is_comment) {
                continue;
            }
            for heading @ &Heading { ref cells, delimiter, body, .. } in &headings {
                if let Some(places) = heading.find_columns(self.names)? {
                    return Ok(Layout { delimiter, places, columns: cells.clone(), body });
                }
                if cells.len() >= 2 && (self.is_row)(&cells[0], &cells[1]) {
                    let (columns, body) =
                        (self.names.map(String::from).into(), &text[source.range_of(line).start..]);
                    return title.map_or(Ok(Layout { delimiter, places: [0, 1], columns, body }), no_header);
                }
            }
            if (self.is_fault)(&Vec::from_iter(line.split_whitespace())) {
                return no_header(line);
            }
            title = title.or(as_title(line));
        }
        no_header(title.unwrap_or(&text[..0]))
    }
}
