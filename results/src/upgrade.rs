//! From what earlier formats stored to what this one means by it.

use serde::Deserialize;
use serde_json::{Map, Value};

use crate::alarms::Prompt;
use crate::analysis::{Analysis, Portion, Rate};
use crate::upsets::LIST_NOTE;

/// Adds to the recorded `options` of a folder of this `format` what its release took for granted.
pub fn options(format: u64, options: &mut Map<String, Value>) {
    if format > 1 {
        return;
    }
    options.insert("as-format-1".to_owned(), true.into());
    if options.contains_key("fault-model") {
        // Without `--three-valued` nothing was unknown, and with it every cell was its gates.
        let (key, value) = match options.contains_key("three-valued") {
            true => ("pessimistic", true.into()),
            false => ("init", "zero".into()),
        };
        options.entry(key).or_insert(value);
    }
}

/// Whether a grading of this `format` calls a fault detected that only a functional output showed,
/// although it has alarms.
pub fn detects_at_any_output(format: u64) -> bool {
    format == 1
}

/// The analysis that was `stored` by a campaign with these recorded `options`.
pub fn analysis(mut stored: Value, options: &Map<String, Value>) -> serde_json::Result<Analysis> {
    if stored["format"] != 1 {
        return Analysis::deserialize(stored);
    }
    // A list of upsets was taken for a uniform sample.
    let is_listed = stored["method"] == "listed";
    if is_listed {
        drop_intervals(&mut stored);
    }
    let mut analysis = Analysis::deserialize(stored)?.ranked_anew();
    if analysis.is_of_listed_upsets() {
        analysis.groups.iter_mut().for_each(|group| group.is_exact = true);
        analysis.notes.retain(|note| !note.contains("uniform random sample"));
        analysis.notes.insert(0, LIST_NOTE.to_owned());
    }
    if analysis.has_alarms && !options.contains_key("alarm-deadline") {
        analysis.timing.prompt = Some(prompt(&analysis));
    }
    Ok(analysis)
}

fn drop_intervals(stored: &mut Value) {
    match stored {
        Value::Object(rate) if rate.contains_key("low") => {
            let value = rate.get("value").cloned().unwrap_or_default();
            rate.extend(["low", "high"].map(|end| (end.to_owned(), value.clone())));
        }
        Value::Object(fields) => fields.values_mut().for_each(drop_intervals),
        Value::Array(items) => items.iter_mut().for_each(drop_intervals),
        _ => {}
    }
}

/// The late alarms' share is taken from the figures that credit them. A sample's intervals come out wider
/// than the outcomes would give.
fn prompt(analysis: &Analysis) -> Prompt {
    let Analysis { whole, table, alarms_after_failure, diagnostic_coverage, .. } = analysis;
    if alarms_after_failure.count == 0 {
        return Prompt { rate: whole.rate, kinds: Vec::new(), coverage: *diagnostic_coverage };
    }
    let rate = |[value, low, high]: [f64; 3]| {
        let [value, low, high] = [value, low, high].map(|share| share.clamp(0.0, 1.0));
        Rate { value, low, high }
    };
    let ends = |Rate { value, low, high }| [value, low, high];
    let late = alarms_after_failure.rate;
    let [failing, silent, alarmed, lates] = [whole.rate, table[1][0].rate, table[1][1].rate, late].map(ends);
    let coverage = diagnostic_coverage.map(|Portion { count, rate: all }| Portion {
        count: count.saturating_sub(alarms_after_failure.count),
        rate: rate([all.value - late.value, all.low - late.high, all.high - late.low]),
    });
    Prompt {
        rate: rate([0, 1, 2].map(|end| failing[end] + (silent[end] + alarmed[end]) * lates[end])),
        kinds: Vec::new(),
        coverage,
    }
}
