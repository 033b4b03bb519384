//! Finding the columns of a fault list.

use flipsieve_netlist::{Diagnostic, Result, Source, StateIndex};

use crate::table::{self, DELIMITERS, Heading};

pub const FORM: &str =
    "start the file with the header `cycle,flops`, then give a row such as `17,count[3]` for each fault";

/// Where a table keeps what.
#[derive(Clone, Copy)]
pub struct Layout {
    pub delimiter: u8,
    pub cycle: usize,
    pub flops: usize,
    pub columns: usize,
    /// Whether the column after `flops` is `class`, as in the `results.csv` of `run`.
    pub class_follows: bool,
}

impl Layout {
    /// The layout, and the text after the header. Titles above the header are passed over.
    pub fn find<'a>(source: &'a Source, index: &StateIndex<'_>) -> Result<(Self, &'a str)> {
        let text = source.text();
        let mut title = None;
        for line in text.lines() {
            let headings = DELIMITERS.map(|delimiter| Heading::read(source, line, delimiter));
            if line.is_empty() || headings.iter().all(Heading::is_comment) {
                continue;
            }
            for heading @ &Heading { ref cells, delimiter, .. } in &headings {
                if let Some([cycle, flops]) = heading.find_columns(["cycle", "flops"])? {
                    let column = |name: &str| cells.iter().position(|cell| cell.eq_ignore_ascii_case(name));
                    let class_follows = column("class") == Some(flops + 1) && column("event").is_none();
                    let layout = Self { delimiter, cycle, flops, columns: cells.len(), class_follows };
                    return Ok((layout, heading.body));
                }
                if cells.len() >= 2 && parse_cycle(&cells[0]).is_some() {
                    return match title {
                        None => Ok((
                            Self { delimiter, cycle: 0, flops: 1, columns: 2, class_follows: false },
                            &text[source.range_of(line).start..],
                        )),
                        Some(title) => Err(no_header(source, title)),
                    };
                }
            }
            let mut words = line.split_whitespace();
            if words.next().and_then(parse_cycle).is_some() && words.any(|word| index.exact(word).is_some()) {
                return Err(no_header(source, line));
            }
            title = title.or(table::as_title(line));
        }
        Err(no_header(source, title.unwrap_or(&text[..0])))
    }
}

fn no_header(source: &Source, line: &str) -> Diagnostic {
    source.error(line, "no header names the columns `cycle` and `flops`").help(FORM)
}

/// A whole number, also as a spreadsheet saves it.
#[inline]
pub fn parse_cycle(cell: &str) -> Option<u64> {
    cell.parse().ok().or_else(|| table::plain_number(cell).parse().ok())
}
