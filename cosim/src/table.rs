//! The rows of a cosimulation.

use std::io::Write;
use std::ops::Range;

use flipsieve_campaign::guard_cell;
use flipsieve_models::stuck_at::Speller;
use flipsieve_results::Table;

use crate::design::SystemFaults;
use crate::finding::{Event, Finding, MASKED};

/// A cosimulation's results.
pub struct SystemTable<'a> {
    pub faults: SystemFaults<'a>,
    pub findings: &'a [Finding],
}

/// Appends the cells that follow the fault's own, and ends the row.
fn write_finding(Finding { class, sensitized, error, event }: Finding, text: &mut Vec<u8>) {
    let (class, event) = (class.name(), event.map_or("", Event::name));
    let written = match error {
        Some((cycle, error)) => writeln!(text, ",{class},{cycle},{},{event}", error.name()),
        None => writeln!(text, ",{class},,{},{event}", if sensitized { MASKED } else { "" }),
    };
    written.expect("a vector takes any text");
}

impl Table for SystemTable<'_> {
    fn columns(&self) -> &[&str] {
        match self.faults {
            SystemFaults::Stuck(..) => &["site", "stuck", "class", "cycle", "error", "event"],
            SystemFaults::Upsets(..) => &["cycle", "flops", "class", "error_cycle", "error", "event"],
        }
    }

    fn rows(&self) -> u64 {
        self.findings.len() as u64
    }

    fn format(&self, rows: Range<u64>, text: &mut Vec<u8>) {
        match self.faults {
            SystemFaults::Stuck(list, sites) => {
                let mut speller = Speller::new(sites);
                for row in rows.map(|row| row as usize) {
                    speller.write(list.numbers()[row], text);
                    write_finding(self.findings[row], text);
                }
            }
            SystemFaults::Upsets(faults, scope) => {
                for row in rows {
                    let spelled = faults.get(row).spelled(scope.sites);
                    let (cycle, bits) = spelled.split_once(',').expect("a comma follows the cycle");
                    write!(text, "{cycle},{}", guard_cell(bits)).expect("a vector takes any text");
                    write_finding(self.findings[row as usize], text);
                }
            }
        }
    }
}
