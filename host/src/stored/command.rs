//! The command line that repeats a campaign from its copies.

use flipsieve_results::Inputs;
use flipsieve_setup::recorded::arguments;
use serde_json::{Map, Value};

use crate::grading::MODEL_KEY;

/// These say where a campaign ran, which changes no result.
const OF_THE_BACK_END: [&str; 6] = ["backend", "mode", "workload-depth", "build", "link", "verify"];

/// The words that repeat the campaign of these recorded `options`, in the folder that `inputs` name.
pub fn command(options: &Map<String, Value>, inputs: &Inputs) -> Vec<String> {
    let mut options = options.clone();
    let subcommand = if options.remove(MODEL_KEY).is_some() { "grade" } else { "run" };
    options.retain(|key, _| !OF_THE_BACK_END.contains(&key.as_str()));
    ["flipsieve", subcommand].map(String::from).into_iter().chain(arguments(options, inputs)).collect()
}
