//! The command line that repeats a campaign from its copies.

use flipsieve_results::Inputs;
use flipsieve_setup::recorded::arguments;
use serde_json::{Map, Value};

use crate::grading::MODEL_KEY;
use crate::hardware::OF_THE_BOARD;

/// The words that repeat the campaign of these recorded `options`, in the folder that `inputs` name.
pub fn command(options: &Map<String, Value>, inputs: &Inputs) -> Vec<String> {
    let mut options = options.clone();
    let subcommand = if options.remove(MODEL_KEY).is_some() { "grade" } else { "run" };
    options.retain(|key, _| key != "backend" && !OF_THE_BOARD.contains(&key.as_str()));
    ["flipsieve", subcommand].map(String::from).into_iter().chain(arguments(options, inputs)).collect()
}
