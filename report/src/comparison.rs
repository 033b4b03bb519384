//! A campaign before a change to the design, beside one after it.
//!
//! The rate alone would reward adding harmless sites, so designs are judged by rate × sites, or by FIT.

use std::fmt;

use flipsieve_diagnostics::{capital, counted, grouped, percent, significant};
use flipsieve_results::RawRates;
use flipsieve_results::analysis::{Analysis, Method, Rate};

use crate::figures::{Figure, level};

/// Exact figures that are this close, in proportion, differ only by rounding.
const ROUNDING: f64 = 1e-13;

/// One of the two campaigns.
#[derive(Debug, Clone, Copy)]
pub struct Compared<'a> {
    /// Its folder, as the user named it.
    pub folder: &'a str,
    /// Its figures.
    pub analysis: &'a Analysis,
    /// How many state bits its design has.
    pub state_bits: u64,
    /// How many warnings its run gave.
    pub warnings: usize,
}

/// The two campaigns did not ask the same question.
#[derive(Debug, thiserror::Error)]
#[error("`{after}` cannot be compared with `{before}`, since they differ in {}", differences.join("\nand in "))]
pub struct Incomparable {
    before: String,
    after: String,
    differences: Vec<String>,
}

#[derive(Debug, Clone)]
pub(crate) struct Row {
    pub label: String,
    pub before: Figure,
    pub after: Figure,
    pub change: String,
}

/// Before and after. It prints as a table for the terminal.
#[derive(Debug, Clone)]
pub struct Comparison {
    pub(crate) before: String,
    pub(crate) after: String,
    pub(crate) verdict: String,
    pub(crate) rows: Vec<Row>,
    pub(crate) notes: Vec<String>,
    /// What makes it again, for a shell.
    pub(crate) command: String,
}

impl Comparison {
    /// Compares the two, in FIT too where `raw_rates` cover both. `command` does the same.
    pub fn new(
        before: Compared<'_>,
        after: Compared<'_>,
        raw_rates: &RawRates,
        command: String,
    ) -> Result<Self, Incomparable> {
        let (old, new) = (before.analysis, after.analysis);
        let differences = differences(old, new);
        if !differences.is_empty() {
            return Err(Incomparable {
                before: before.folder.into(),
                after: after.folder.into(),
                differences,
            });
        }

        let ([old_whole, new_whole], name) = ([old, new].map(Analysis::judged_whole), new.weight_name());
        let weights = (name.as_str(), old.weight(&old_whole), new.weight(&new_whole));
        let fits = raw_rates.judged_total(old).zip(raw_rates.judged_total(new));
        let fits = fits.map(|(old, new)| ("FIT", old, new));
        let mut rows: Vec<Row> = fits.into_iter().chain([weights]).map(amount_row).collect();
        rows.push(share_row(&new.words.rate, Ok(old_whole.rate), Ok(new_whole.rate)));
        if old.has_alarms || new.has_alarms {
            let [old, new] = [old, new].map(|side| {
                let lack = match (side.has_alarms, side.timing.cut_off) {
                    (false, _) => "no alarm",
                    (true, 0) => "no wrong output",
                    (true, _) => "all cut off",
                };
                side.judged_diagnostic_coverage().map(|portion| portion.rate).ok_or(lack)
            });
            rows.push(share_row("diagnostic coverage", old, new));
        }
        rows.push(cost_row("state bits", before.state_bits, after.state_bits));
        let gates = old.two_input_gates.zip(new.two_input_gates);
        rows.extend(gates.map(|(old, new)| cost_row("two-input gates", old, new)));

        Ok(Self {
            before: before.folder.to_owned(),
            after: after.folder.to_owned(),
            verdict: verdict(fits.unwrap_or(weights)),
            rows,
            notes: notes(before, after),
            command,
        })
    }
}

/// A term that only one of the two has does not apply to the other, as a deadline without an alarm.
fn differences(old: &Analysis, new: &Analysis) -> Vec<String> {
    let shared = new.terms.iter().filter_map(|term| {
        let earlier = old.terms.iter().find(|earlier| earlier.name == term.name)?;
        Some((term.name.as_str(), [earlier.value.as_str(), term.value.as_str()]))
    });
    let sites = |side: &Analysis| if side.has_single_sites { "one" } else { "several" };
    let setting = |side: &Analysis| if side.system.is_some() { "a system" } else { "replayed vectors" };
    let scope = |side: &Analysis| if side.method == Method::Listed { "a fault list" } else { "the design" };
    let model = [
        ("what the figures are of", [old, new].map(scope)),
        ("what drives the design", [old, new].map(setting)),
        ("the fault model", [old, new].map(|side| side.words.fault.as_str())),
        ("how many places a fault hits", [old, new].map(sites)),
    ];
    let differing = shared.chain(model).filter(|(_, [before, after])| before != after);
    let describe = |(name, values): (&str, [&str; 2])| {
        let [before, after] = values.map(|value| if value.is_empty() { "none" } else { value });
        format!("{name}\n  before: {before}\n  after:  {after}")
    };
    differing.map(describe).collect()
}

fn is_same(old: Rate, new: Rate) -> bool {
    (new.value - old.value).abs() <= ROUNDING * old.value
}

/// What the intervals say of the difference, unless both figures are exact.
fn certainty(old: Rate, new: Rate) -> Option<&'static str> {
    let is_beyond = new.high < old.low || new.low > old.high;
    (old.low < old.high || new.low < new.high).then_some(if is_beyond {
        "beyond the intervals"
    } else {
        "within the intervals"
    })
}

fn change(old: Rate, new: Rate, size: String) -> String {
    let change = match new.value < old.value {
        _ if is_same(old, new) => "none".to_owned(),
        true => format!("down {size}"),
        false => format!("up {size}"),
    };
    certainty(old, new).map_or(change.clone(), |certainty| format!("{change}, {certainty}"))
}

fn amount_row((label, old, new): (&str, Rate, Rate)) -> Row {
    let size = match old.value {
        0.0 => "from 0".to_owned(),
        _ => percent((new.value - old.value).abs() / old.value),
    };
    let change = change(old, new, size);
    Row { label: label.to_owned(), before: Figure::amount(old), after: Figure::amount(new), change }
}

/// In place of a rate, a side can have the reason why there is none.
fn share_row(label: &str, old: Result<Rate, &str>, new: Result<Rate, &str>) -> Row {
    let figure =
        |rate: Result<Rate, &str>| rate.map_or_else(|lack| Figure::exact(lack.to_owned()), Figure::share);
    let change = old
        .ok()
        .zip(new.ok())
        .map(|(old, new)| change(old, new, percent((new.value - old.value).abs()).replace('%', "points")));
    let change = change.unwrap_or_default();
    Row { label: label.to_owned(), before: figure(old), after: figure(new), change }
}

fn cost_row(label: &str, old: u64, new: u64) -> Row {
    let direction = if new < old { "down" } else { "up" };
    let change = match new.abs_diff(old) {
        0 => "none".to_owned(),
        size if old == 0 => format!("up {}", grouped(size)),
        size => format!("{direction} {} ({})", grouped(size), percent(size as f64 / old as f64)),
    };
    let [before, after] = [old, new].map(|count| Figure::exact(grouped(count)));
    Row { label: label.to_owned(), before, after, change }
}

fn verdict((label, old, new): (&str, Rate, Rate)) -> String {
    let (from, to) = (significant(old.value), significant(new.value));
    let is_exact = certainty(old, new).is_none();
    let proof = if is_exact { "" } else { ", which is beyond the intervals" };
    if is_exact && is_same(old, new) {
        format!("No change: {label} stayed at {to}.")
    } else if new.high < old.low {
        format!("Better: {label} fell from {from} to {to}{proof}.")
    } else if new.low > old.high {
        format!("Worse: {label} rose from {from} to {to}{proof}.")
    } else {
        format!("No difference is shown: {label} went from {from} to {to}, and the intervals overlap.")
    }
}

fn notes(before: Compared<'_>, after: Compared<'_>) -> Vec<String> {
    let words = &after.analysis.words;
    let mut notes = vec![match after.analysis.is_of_list_alone() {
        true => "Both ran a fault list, and the figures are of those faults alone.".to_owned(),
        false => format!(
            "{} are the {} times the {}s. The rate alone also falls when harmless {2}s are added.",
            capital(&words.weight),
            words.rate,
            words.site
        ),
    }];
    if [before, after].iter().any(|side| side.analysis.stricter().is_some()) {
        notes.push(
            "With no --alarm-deadline, an alarm that follows the wrong output gets no credit here.".into(),
        );
    }
    let [old, new] = [before, after].map(|side| {
        let Analysis { whole, confidence, .. } = side.analysis;
        (whole.rate.low < whole.rate.high).then(|| level(*confidence))
    });
    notes.extend(match (old, new) {
        (Some(old), Some(new)) if old != new => {
            Some(format!("Intervals are at {old} confidence before, and {new} after."))
        }
        (old, new) => old.or(new).map(|level| format!("Intervals are at {level} confidence.")),
    });
    if after.analysis.system.is_some() {
        notes.push("The programs' data is not recorded: only their counts of transactions and checkpoints are known to agree.".into());
    }
    let is_partial =
        |side: &&Compared<'_>| side.analysis.is_of_state() && side.analysis.whole.sites < side.state_bits;
    for side in [before, after].iter().filter(is_partial) {
        notes.push(format!(
            "`{}` covers only {} of its design's {} state bits, and its figures leave out the others.",
            side.folder,
            grouped(side.analysis.whole.sites),
            grouped(side.state_bits)
        ));
    }
    notes.extend(after.analysis.caveats.first().cloned());
    if before.warnings > 0 {
        notes.push(format!("`{}` has {} of its own.", before.folder, counted(before.warnings, "warning")));
    }
    notes
}

impl fmt::Display for Comparison {
    fn fmt(&self, output: &mut fmt::Formatter<'_>) -> fmt::Result {
        let cell = |Figure { value, interval }: &Figure| match interval.as_str() {
            "" => value.clone(),
            _ => format!("{value} ({interval})"),
        };
        let rows = self
            .rows
            .iter()
            .map(|row| [row.label.clone(), cell(&row.before), cell(&row.after), row.change.clone()]);
        let lines: Vec<_> =
            [["", "before", "after", "change"].map(String::from)].into_iter().chain(rows).collect();
        let [first, second, third] =
            [0, 1, 2].map(|column| lines.iter().map(|line| line[column].chars().count()).max().unwrap_or(0));
        writeln!(output, "before: {}\nafter:  {}\n", self.before, self.after)?;
        for [label, before, after, change] in &lines {
            writeln!(
                output,
                "{}",
                format!("  {label:<first$}  {before:>second$}  {after:>third$}  {change}").trim_end()
            )?;
        }
        writeln!(output, "\n{}", self.verdict)?;
        self.notes.iter().try_for_each(|note| writeln!(output, "{note}"))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_difference_counts_only_beyond_the_intervals() {
        let around = |value: f64, margin: f64| Rate { value, low: value - margin, high: value + margin };
        let judge = |old, new| verdict(("FIT", old, new));
        assert!(judge(around(10.0, 1.0), around(7.0, 1.0)).starts_with("Better"));
        assert!(judge(around(10.0, 1.0), around(8.5, 1.0)).starts_with("No difference is shown"));
        assert!(judge(around(10.0, 0.0), around(12.0, 1.0)).starts_with("Worse"));
        assert!(judge(around(0.3, 0.0), around(0.1 + 0.2, 0.0)).starts_with("No change"));
        assert!(judge(around(0.0, 0.0), around(0.0, 0.0)).starts_with("No change"));
    }
}
