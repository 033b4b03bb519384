//! The stored formats, and every upgrade from an earlier one.

use std::io;

use flipsieve_campaign::spec::{CampaignSpec, Record};
use flipsieve_netlist::Circuit;
use serde::Deserialize;
use serde::de::DeserializeOwned;
use serde_json::{Value, json};

use crate::analysis::{Analysis, LIST_NOTE, Portion, Prompt, Rate};
use crate::inputs::Inputs;

/// The format that this release writes.
pub const FORMAT: u32 = 2;

/// Reads a summary or a shard's index. A later format gives an error of the kind `Unsupported`.
pub(crate) fn read<T: DeserializeOwned>(json: &[u8]) -> io::Result<T> {
    let index: Value = serde_json::from_slice(json)?;
    if let Some(format) = index["format"].as_u64().filter(|format| !(1..=FORMAT.into()).contains(format)) {
        let problem = format!("it has format {format}, and this flipsieve reads formats up to {FORMAT}");
        return Err(io::Error::new(io::ErrorKind::Unsupported, problem));
    }
    Ok(T::deserialize(index)?)
}

/// Adds to the recorded `options` of a folder of this `format` what its release took for granted.
pub fn options(format: u32, options: &mut Record) {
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

/// Gives the `spec` of a finished campaign the classes that its `format` had.
pub fn classes(format: u32, spec: &mut CampaignSpec) {
    spec.detects_at_any_output = format == 1;
}

/// Whether a finished campaign of this `format` must run again to give today's results. That is so if it is
/// on RTL or a grading with alarms, or if its waveform `has_odd_events`.
pub fn is_outdated(format: u32, spec: &CampaignSpec, circuit: &Circuit, has_odd_events: bool) -> bool {
    let grades_alarms = spec.fault_model.is_some() && !spec.rules.alarm.is_empty();
    format == 1 && (has_odd_events || grades_alarms || !circuit.elaborations().is_empty())
}

/// Whether `circuit` went through today's tools, and not through those of the run with these `inputs`. Its
/// gates then differ, so only its outcomes can show that it is the same design.
pub fn is_elaborated_anew(inputs: &Inputs, circuit: &Circuit) -> bool {
    inputs.elaborated.is_none() && !circuit.elaborations().is_empty()
}

/// The analysis that was `stored` by a campaign with these recorded `options`.
pub fn analysis(mut stored: Value, options: &Record) -> serde_json::Result<Analysis> {
    let has_groups = stored["groups"] != json!([]);
    if let Some(fields) = stored.as_object_mut() {
        fields.entry("fault_model").or_insert(if has_groups { "upset" } else { "stuck-at" }.into());
    }
    if stored["format"] != 1 {
        return Analysis::deserialize(stored);
    }
    // A list of upsets was taken for a uniform sample.
    let is_listed = stored["method"] == "listed";
    if is_listed {
        drop_intervals(&mut stored);
    }
    let mut analysis = Analysis::deserialize(stored)?.ranked_anew();
    if analysis.is_of_list_alone() {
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
