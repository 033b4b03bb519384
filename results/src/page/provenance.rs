//! What it takes to repeat a campaign, from `summary.json`.

use flipsieve_netlist::wording::{counted, grouped};
use serde_json::Value;

/// Any more are only counted, which keeps the page small.
const MOST_LISTED: usize = 500;

pub struct Input<'a> {
    pub role: &'a str,
    pub path: &'a str,
    pub sha256: &'a str,
}

pub struct Provenance<'a> {
    pub top: &'a str,
    pub version: &'a str,
    pub command: String,
    /// Whether that is only what a system's program passes on.
    pub is_of_a_system: bool,
    /// The instances whose netlists stayed with their vendors.
    pub cores: Vec<&'a str>,
    /// What ran it, unless that is the fast engine.
    pub backend: Option<&'a str>,
    pub state_bits: u64,
    pub cycles: u64,
    /// Labels and values.
    pub facts: Vec<(&'static str, String)>,
    pub inputs: Vec<Input<'a>>,
    pub inputs_left_out: usize,
    pub warnings: Vec<&'a str>,
    pub warnings_left_out: usize,
}

impl<'a> Provenance<'a> {
    pub fn new(summary: &'a Value) -> Self {
        let text = |value: &'a Value| value.as_str().unwrap_or_default();
        let inputs = ["design", "vectors", "faults"].into_iter().flat_map(|role| {
            each(&summary["inputs"][role]).map(move |file| Input {
                role,
                path: text(&file["path"]),
                sha256: text(&file["sha256"]),
            })
        });
        let (inputs, inputs_left_out) = first_of(inputs);
        let (warnings, warnings_left_out) = first_of(each(&summary["warnings"]).map(text));
        let options = entries(&summary["options"]).map(|(name, value)| {
            format!("{name} = {}", each(value).map(plain).collect::<Vec<_>>().join(", "))
        });
        let facts = [
            ("Version", Some(format!("flipsieve {}", text(&summary["version"])))),
            (
                "Read with",
                summary["inputs"]["tools"]
                    .as_array()
                    .map(|tools| tools.iter().map(plain).collect::<Vec<_>>().join(", ")),
            ),
            (
                "Fault-free run",
                summary["inputs"].get("checked").filter(|_| summary.get("program").is_none()).map(checked),
            ),
            ("VHDL import", summary["inputs"].get("import_check").map(import_check)),
            ("Program", summary["program"].as_str().map(str::to_owned)),
            ("Seed", Some(plain(&summary["seed"]))),
            ("Design hash", summary["inputs"]["design_hash"].as_str().map(str::to_owned)),
            ("Board clocks", summary["board_clocks"].as_u64().map(grouped)),
            ("Options", Some(options.collect::<Vec<_>>().join(" · "))),
        ];
        Self {
            top: text(&summary["top"]),
            version: text(&summary["version"]),
            command: command(summary).unwrap_or_default(),
            is_of_a_system: summary.get("program").is_some(),
            cores: each(&summary["cores"]).map(|core| text(&core["instance"])).collect(),
            backend: summary["options"]["backend"].as_str().filter(|&backend| backend != "fast"),
            state_bits: summary["state_bits"].as_u64().unwrap_or(0),
            cycles: summary["cycles"].as_u64().unwrap_or(0),
            facts: facts.into_iter().filter_map(|(label, value)| Some((label, value?))).collect(),
            inputs,
            inputs_left_out,
            warnings,
            warnings_left_out,
        }
    }
}

fn import_check(check: &Value) -> String {
    let count = |key: &str, noun| counted(check[key].as_u64().unwrap_or(0), noun);
    check["warning"].as_str().map_or_else(
        || {
            format!(
                "equal to GHDL's simulation on {} and {}, in {}",
                count("output_bits", "output bit"),
                count("register_bits", "register bit"),
                count("cycles", "cycle")
            )
        },
        str::to_owned,
    )
}

fn checked(extent: &Value) -> String {
    match ["outputs", "of", "cycles"].map(|key| extent[key].as_u64()) {
        [Some(outputs @ 1..), Some(all), Some(cycles)] => {
            format!(
                "compared with the workload's file on {} of {}, in {}",
                grouped(outputs),
                counted(all, "output bit"),
                counted(cycles, "cycle")
            )
        }
        _ => "not compared with a simulation: the workload holds no outputs".to_owned(),
    }
}

/// What to type in the campaign's folder. The minimal layout lacks it.
fn command(summary: &Value) -> Option<String> {
    let folder = summary["inputs"]["reading"]["folder"].as_str()?;
    let words = summary["command"].as_array()?.iter().filter_map(Value::as_str);
    Some(format!("cd {}\n{}", shlex::try_quote(folder).ok()?, shlex::try_join(words).ok()?))
}

fn entries(object: &Value) -> impl Iterator<Item = (&String, &Value)> {
    object.as_object().into_iter().flatten()
}

/// The items of a list, or the one value, or nothing.
fn each(value: &Value) -> impl Iterator<Item = &Value> {
    value.as_array().map_or(std::slice::from_ref(value), Vec::as_slice).iter().filter(|item| !item.is_null())
}

fn plain(value: &Value) -> String {
    value.as_str().map_or_else(|| value.to_string(), str::to_owned)
}

/// The first items, and how many more there are.
fn first_of<T>(mut items: impl Iterator<Item = T>) -> (Vec<T>, usize) {
    (items.by_ref().take(MOST_LISTED).collect(), items.count())
}
