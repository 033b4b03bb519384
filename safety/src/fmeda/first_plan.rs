//! A first plan, with a part for each of the larger modules.

use std::collections::BTreeMap;

use flipsieve_campaign::spec::CampaignSpec;
use flipsieve_campaign::{Deadline, module_of};
use flipsieve_netlist::pattern;
use toml::Value;

use super::layout::Names;
use super::plan::Kind;

/// A module becomes a part if it has this share of all sites and bits, outside the parts within it.
const SMALLEST_PART: f64 = 0.03;

fn list<'a>(items: impl IntoIterator<Item = &'a str>) -> String {
    Value::Array(items.into_iter().map(Value::from).collect()).to_string()
}

/// The patterns of the modules that are to be parts, by the modules' names.
fn parts(names: &Names) -> BTreeMap<&str, String> {
    let all = names.sites.iter().flatten().map(|[_, group]| group);
    // Each module's sites and bits, and its name with the sign that follows it.
    let mut modules = BTreeMap::<&str, (usize, &str)>::new();
    for name in all.clone().filter(|name| !module_of(name).is_empty()) {
        modules.entry(module_of(name)).or_insert((0, &name[..=module_of(name).len()])).0 += 1;
    }
    let (least, mut parts) = (SMALLEST_PART * all.count() as f64, BTreeMap::new());
    // A module's name sorts before those of the modules within it.
    while let Some((module, (size, prefix))) = modules.pop_last() {
        let outer = module_of(module);
        if size as f64 >= least {
            parts.insert(module, format!("{prefix}*"));
        } else if !outer.is_empty() {
            modules.entry(outer).or_insert((0, &module[..=outer.len()])).0 += size;
        }
    }
    parts
}

/// The text of a plan for the design with these `names`. The `spec` of one of its `evidence` gives the alarms.
pub fn first_plan(top: &str, evidence: &[String], names: &Names, spec: &CampaignSpec) -> String {
    let is_compared = |name: &&String| {
        !spec.rules.ignore.iter().chain(&spec.rules.alarm).any(|glob| pattern::matches(glob, name))
    };
    let mut outputs: Vec<&str> = names
        .outputs
        .iter()
        .filter(is_compared)
        .filter_map(|name| pattern::with_buses(name).last())
        .collect();
    outputs.dedup();
    let mut text = format!(
        r#"title = {}
# "ASIL B", "ASIL C", "ASIL D", "SIL 1", "SIL 2" or "SIL 3". A miss is exit status 1.
# target = "ASIL B"
# The hours of operation, for the dual-point term of the PMHF.
lifetime = "10000h"
# Folders of `grade`, `run` and `prove`, from this file's folder.
evidence = {}
# The outputs whose being wrong is dangerous.
outputs = {}

# Give the raw rates here, or as `permanent-fit` and `transient-fit` for the whole of each part.
# permanent-fit-per-site =
# transient-fit-per-bit =
"#,
        Value::from(top),
        list(evidence.iter().map(String::as_str)),
        list(outputs)
    );
    for kind in [Kind::LogicTransient, Kind::Lut].into_iter().filter(|&kind| names.count(kind) > 0) {
        text += &format!("# {}-fit-per-{} =\n", kind.name(), kind.noun());
    }
    let (parts, whole) = (parts(names), "*".to_owned());
    let is_within =
        |inner: &String, outer: &String| inner != outer && inner.starts_with(&outer[..outer.len() - 1]);
    for (name, glob) in [(top, &whole)].into_iter().chain(parts.iter().map(|(name, glob)| (*name, glob))) {
        let inner = || parts.values().filter(|inner| is_within(inner, glob));
        let nearest: Vec<&str> =
            inner().filter(|own| !inner().any(|outer| is_within(own, outer))).map(String::as_str).collect();
        let name =
            if *glob == whole && !parts.is_empty() { format!("the rest of {name}") } else { name.to_owned() };
        text += &format!("\n[[part]]\nname = {}\nsites = {}\n", Value::from(name), list([glob.as_str()]));
        text.extend((!nearest.is_empty()).then(|| format!("except = {}\n", list(nearest))));
    }
    let deadline =
        spec.rules.alarm_deadline.map_or(Some(0), Deadline::cycles).map_or(Value::from("none"), Value::from);
    for alarm in &spec.rules.alarm {
        let (name, alarms) = (Value::from(alarm.as_str()), list([alarm.as_str()]));
        text += &format!(
            "\n[[mechanism]]\nname = {name}\nalarms = {alarms}\n# The cycles after a wrong output within which an alarm counts, or \"none\".\n\
             deadline = {deadline}\n# Name its own logic, such as the comparator and the second copy. A fault there that raises no alarm is latent.\nsites = []\n"
        );
    }
    text + "\n# [[waiver]]\n# sites = [\"debug.*\"]\n# as = \"safe\"  # or \"detected\", by something outside the design\n# reason = \"\"\n"
}
