//! One stuck-at fault as the user writes it, and what `results.csv` says of it.

use std::path::Path;

use flipsieve_campaign::{Outcome, Rules, read_stuck_list, unguard_cell};
use flipsieve_netlist::{Diagnostic, Force, Result, Simulator, Sited, Source, StateBit};
use flipsieve_results::stuck::{StuckClass, StuckTable};

use super::pair::Deviation;
use super::row::{Verdict, find_rows};
use super::words::sighting_in_words;

/// A site that is held at one value.
pub struct StuckFault {
    pub number: u32,
    pub site: String,
    forces: Vec<Force>,
}

impl StuckFault {
    /// The one in `row`, which is a row of a fault list or of a `results.csv`.
    pub fn parse(row: &str, sited: &Sited) -> Result<Self> {
        let row = row.trim();
        let wrong_form = || {
            Diagnostic::new("--fault takes one row of a fault list")
                .help("give a site and a value, as in --fault 'G10/0,1', or paste a row of results.csv")
        };
        let delimiter = row.chars().rfind(|c| ",;\t".contains(*c)).ok_or_else(wrong_form)?;
        let is_class =
            |cell: &str| StuckClass::ALL.iter().any(|class| class.name() == cell.trim().trim_matches('"'));
        let columns = StuckTable::header(true);
        let columns = if row.split(delimiter).skip(2).any(is_class) { columns } else { &columns[..2] };
        let list =
            Source::from_text("--fault", &format!("{}\n{row}\n", columns.join(&delimiter.to_string())));
        let [number] = read_stuck_list(&list, sited)?[..] else { return Err(wrong_form()) };
        let site = number as usize / 2;
        Ok(Self { number, site: sited.name(site), forces: sited.forces(site, number % 2 == 1).collect() })
    }

    /// As a row of a fault list has it.
    pub fn spelled(&self) -> String {
        format!("{},{}", self.site, self.number % 2)
    }

    /// The line and the verdict of each row of the file `results` that holds it.
    pub fn find_in_results(&self, results: &Path, has_alarms: bool) -> Result<Vec<(u64, Verdict)>> {
        let value = (self.number % 2).to_string();
        find_rows(results, StuckTable::header(has_alarms), |site, stuck| {
            stuck == value && unguard_cell(site) == self.site
        })
    }

    /// The cells that follow the fault in `results.csv`.
    pub fn verdict(class: StuckClass, outcome: Outcome, has_alarms: bool) -> Verdict {
        let mut cells = Vec::new();
        StuckTable::write_outcome(class, outcome, has_alarms, &mut cells);
        Verdict(String::from_utf8_lossy(&cells).into_owned())
    }

    /// The `class` of `outcome`, and why. An output was first `unknown` in that cycle.
    pub fn headline(class: StuckClass, outcome: Outcome, unknown: Option<u32>, rules: &Rules) -> String {
        let why = sighting_in_words(outcome, rules).unwrap_or_else(|| match outcome {
            Outcome::Lingering => "a compared output becomes unknown, but none is surely wrong".to_owned(),
            _ => "no compared output goes wrong".to_owned(),
        });
        let doubt = unknown.map(|cycle| format!("; an output is first unknown in cycle {cycle}"));
        format!("{}: {why}{}", class.name(), doubt.unwrap_or_default())
    }
}

impl Deviation for StuckFault {
    fn acts_in(&self, _cycle: u32) -> bool {
        false
    }

    fn is_over_in(&self, _cycle: u32) -> bool {
        false
    }

    fn apply(&self, _cycle: u32, _faulty: &mut Simulator<'_>) -> Vec<StateBit> {
        Vec::new()
    }

    fn forces(&self) -> Option<&[Force]> {
        Some(&self.forces)
    }
}
