//! Critical bits: those of a configuration whose upset fails in at least one cycle.

use flipsieve_campaign::guard_cell;
use flipsieve_diagnostics::grouped;
use serde::{Deserialize, Serialize};

use super::{Analysis, Bar, Chart, Group, Method, Portion, Rate};

const MOST_MODULES_NAMED: usize = 5;

/// How many critical bits a campaign has found.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Critical {
    /// For each of [`Analysis::modules`].
    pub by_module: Vec<u64>,
}

impl Critical {
    /// The file that has them by module.
    pub const FILE: &str = "modules.csv";

    /// Those of the whole design.
    pub fn total(&self) -> u64 {
        self.by_module.iter().sum()
    }

    /// The places of the modules, those with the most first.
    fn ranked(&self) -> Vec<usize> {
        let mut modules: Vec<usize> = (0..self.by_module.len()).collect();
        modules.sort_by_key(|&module| std::cmp::Reverse(self.by_module[module]));
        modules
    }

    /// A sentence on those of `analysis`.
    pub fn in_words(&self, analysis: &Analysis) -> String {
        let (total, all) = (grouped(self.total()), grouped(analysis.whole.sites));
        let worst = self
            .ranked()
            .into_iter()
            .filter(|&module| self.by_module[module] > 0 && self.by_module.len() > 1);
        let named = |module: usize| {
            format!("{} in {}", grouped(self.by_module[module]), analysis.modules[module].label())
        };
        let worst = Vec::from_iter(worst.take(MOST_MODULES_NAMED).map(named)).join(", ");
        let places = if worst.is_empty() { worst } else { format!(" ({worst})") };
        match analysis.method {
            Method::Exhaustive => {
                format!("critical bits, which fail in some cycle: {total} of {all}{places}")
            }
            _ => format!("critical bits among those that were hit: {total}{places}; --exhaustive finds all"),
        }
    }

    /// The text of [`Self::FILE`].
    pub fn table(&self, analysis: &Analysis) -> String {
        let row = |module: usize| {
            let part = &analysis.modules[module];
            let (name, failures) = (guard_cell(&part.name), part.counts[analysis.bad_class]);
            format!("{name},{},{},{},{failures}\n", part.sites, self.by_module[module], part.faults())
        };
        ["module,bits,critical_bits,faults,failure\n".to_owned()]
            .into_iter()
            .chain(self.ranked().into_iter().map(row))
            .collect()
    }
}

impl Group {
    /// How many of its sites have a bad fault.
    pub fn critical(&self) -> u64 {
        self.hit.iter().filter(|&&(_, _, bad)| bad > 0).count() as u64
    }
}

impl Analysis {
    /// Counts its critical bits, and charts them by module.
    pub fn count_critical(&mut self) {
        let mut critical = Critical { by_module: vec![0; self.modules.len()] };
        self.groups.iter().for_each(|group| critical.by_module[group.module] += group.critical());
        let bar = |module: usize| {
            let count = critical.by_module[module];
            let value = count as f64 / critical.total() as f64;
            let portion = Portion { count, rate: Rate { value, low: value, high: value } };
            (count > 0).then(|| Bar { label: self.modules[module].label().to_owned(), portion })
        };
        let bars: Vec<Bar> = critical.ranked().into_iter().filter_map(bar).collect();
        let caption = "The bits whose upset has failed in at least one cycle, by module.";
        self.charts
            .extend((bars.len() > 1).then(|| Chart::new("critical-bits", "Critical bits", caption, bars)));
        self.critical = Some(critical);
    }
}
