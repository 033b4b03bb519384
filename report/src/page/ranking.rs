//! The ranked tables of modules and of groups. `templates/rankings.js` makes the same rows.

use std::borrow::Cow;

use flipsieve_diagnostics::{grouped, percent, significant};
use flipsieve_results::analysis::{Coverage, Part};

use super::Page;
use crate::figures::{Figure, amount};

/// How many rows a table shows at first, and has without scripts.
pub const FIRST_ROWS: usize = 15;
const NO_FIGURE: &str = "–";

/// A module or a group.
pub struct Entry<'a> {
    pub name: Cow<'a, str>,
    pub part: &'a Part,
    pub weight: f64,
    /// The kind of a group's sites.
    pub kind: Option<usize>,
}

pub struct Ranking<'a> {
    /// The section's id, and the key of its data.
    pub key: &'static str,
    pub noun: &'a str,
    /// By falling weight.
    pub entries: Vec<Entry<'a>>,
    pub has_fit: bool,
}

/// A row as it is printed.
pub struct Row<'a> {
    pub entry: &'a Entry<'a>,
    pub rate: Figure,
    /// In a grading, the share that is detected.
    pub coverage: String,
    pub weight: String,
    pub fit: String,
    pub cumulative: String,
    /// Those that it may have, if a sample leaves it more than one.
    pub ranks: Option<String>,
}

impl<'a> Ranking<'a> {
    /// The groups, and the modules if there are several.
    pub fn all(page: &Page<'a>, top: &str) -> Vec<Self> {
        let analysis = page.analysis;
        let groups = analysis.groups.iter().map(|group| Entry {
            name: group.part.name.as_str().into(),
            part: &group.part,
            weight: analysis.weight(&group.part).value,
            kind: Some(group.kind),
        });
        let has_fit = page.has_fit();
        let mut all =
            vec![Self { key: "groups", noun: &analysis.words.group, entries: groups.collect(), has_fit }];

        let modules = analysis.modules.iter().filter(|part| part.sites > 0).map(|part| Entry {
            name: if part.name.is_empty() {
                format!("{top} (top)").into()
            } else {
                part.name.as_str().into()
            },
            part,
            weight: analysis.weight(part).value,
            kind: None,
        });
        let mut entries: Vec<_> = modules.collect();
        entries.sort_by(|a, b| b.weight.total_cmp(&a.weight));
        if !analysis.has_groups() {
            all.clear();
        }
        if entries.len() > 1 || all.is_empty() {
            all.insert(0, Self { key: "modules", noun: "module", entries, has_fit: false });
        }
        all
    }

    /// The weight of the entries after the first `count`.
    pub fn weight_after(&self, count: usize) -> f64 {
        self.entries.iter().skip(count).fold(0.0, |sum, entry| sum + entry.weight)
    }

    /// The ranks that the intervals allow the entry in this `place`. Exact weights that tie keep their order.
    fn possible_ranks(&self, place: usize) -> Option<String> {
        let is_above = |upper: usize, lower: usize| {
            let [low, high] = [self.entries[upper].part.weight().low, self.entries[lower].part.weight().high];
            low > high || (low == high && upper < lower)
        };
        let all = 0..self.entries.len();
        let best = 1 + all.clone().filter(|&other| is_above(other, place)).count();
        let worst = all.filter(|&other| !is_above(place, other)).count();
        (best < worst).then(|| format!("{}–{}", grouped(best), grouped(worst)))
    }

    pub fn first_rows(&self, page: &Page<'_>) -> Vec<Row<'_>> {
        let (total, mut so_far) = (self.weight_after(0), 0.0);
        let rows = self.entries.iter().take(FIRST_ROWS).enumerate().map(|(place, entry)| {
            so_far += entry.weight;
            let known = |value: Option<f64>, show: fn(f64) -> String| {
                value.filter(|_| entry.part.faults() > 0).map_or(NO_FIGURE.to_owned(), show)
            };
            let mut rate = Figure::share(entry.part.rate);
            if entry.part.faults() == 0 {
                rate.value = "none run".to_owned();
            }
            Row {
                entry,
                rate,
                ranks: (!page.analysis.is_exact()).then(|| self.possible_ranks(place)).flatten(),
                coverage: match entry.part.faults() {
                    0 => NO_FIGURE.to_owned(),
                    faults => percent(entry.part.counts[Coverage::DETECTED] as f64 / faults as f64),
                },
                weight: known(Some(entry.weight), amount(page.analysis)),
                fit: known(
                    entry.kind.and_then(|kind| page.raw_rates.fit(entry.part, kind)).map(|fit| fit.value),
                    significant,
                ),
                cumulative: if total > 0.0 { percent(so_far / total) } else { NO_FIGURE.to_owned() },
            }
        });
        rows.collect()
    }
}
