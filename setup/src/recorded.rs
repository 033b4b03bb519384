//! The options that `summary.json` records, and the words that repeat a campaign from its copies.

use std::path::Path;

use flipsieve_results::{InputFile, Inputs, Reading, Role};
use serde_json::{Map, Value};

use crate::RESULTS_FILE;

/// Those options in `groups` that are set.
pub fn given(groups: [Value; 2]) -> Map<String, Value> {
    let is_given = |value: &Value| {
        !matches!(value, Value::Null | Value::Bool(false))
            && value.as_array().is_none_or(|list| !list.is_empty())
    };
    let options = groups.iter().filter_map(Value::as_object).flatten();
    options.filter(|(_, value)| is_given(value)).map(|(key, value)| (key.clone(), value.clone())).collect()
}

/// The design's copies and then these recorded `options`, for the folder that `inputs` name.
pub fn arguments(mut options: Map<String, Value>, inputs: &Inputs) -> Vec<String> {
    let Reading { folder, include, libext, libraries, define, top } =
        inputs.reading.clone().unwrap_or_default();
    let copy = |file: &InputFile| path_from(&folder, file.copy.as_deref().unwrap_or(RESULTS_FILE));
    let copies = |role| inputs.design.iter().filter(move |file| file.role == Some(role)).map(copy);

    let of_the_copies: [(&str, Value); 9] = [
        (
            "library",
            libraries.iter().map(|(name, copy)| format!("{name}={}", path_from(&folder, copy))).collect(),
        ),
        ("libext", libext.into()),
        ("library-file", copies(Role::Library).collect()),
        ("top", top.into()),
        ("define", define.into()),
        ("liberty", copies(Role::Liberty).collect()),
        ("include", include.iter().map(|path| path_from(&folder, path)).collect()),
        ("vectors", inputs.vectors.as_ref().map(copy).into()),
        ("faults", inputs.faults.as_ref().map(copy).into()),
    ];
    options.extend(of_the_copies.map(|(key, value)| (key.to_owned(), value)));

    let moved = moved(inputs);
    let mut words: Vec<String> = copies(Role::Source).collect();
    for (key, value) in &options {
        for value in value.as_array().map_or(std::slice::from_ref(value), Vec::as_slice) {
            let text = match value {
                Value::Null | Value::Bool(false) => continue,
                Value::Bool(true) => {
                    words.push(format!("--{key}"));
                    continue;
                }
                Value::String(pair) if key == "define" || key == "parameter" => with_moved(pair, &moved),
                Value::String(text) => text.clone(),
                other => other.to_string(),
            };
            if text.starts_with('-') {
                words.push(format!("--{key}={text}"));
            } else {
                words.extend([format!("--{key}"), text]);
            }
        }
    }
    words
}

/// The absolute paths of included files, which RTL may spell out, each with the path of its copy.
pub fn moved(inputs: &Inputs) -> Vec<(String, String)> {
    let folder = inputs.reading.as_ref().map_or("", |reading| &reading.folder);
    let is_moved =
        |file: &&InputFile| file.role == Some(Role::Included) && Path::new(&file.path).is_absolute();
    let files = inputs.design.iter().filter(is_moved);
    files.filter_map(|file| Some((file.path.clone(), path_from(folder, file.copy.as_ref()?)))).collect()
}

/// `NAME=VALUE`, with the copy's path if VALUE is that of a file that has moved.
pub fn with_moved(pair: &str, moved: &[(String, String)]) -> String {
    let changed = pair.split_once('=').and_then(|(name, value)| {
        let (_, to) = moved.iter().find(|(from, _)| from == value.trim_matches('"'))?;
        Some(format!("{name}=\"{to}\""))
    });
    changed.unwrap_or_else(|| pair.to_owned())
}

/// The way from `folder` to `path`, which are both relative to the campaign's folder.
pub fn path_from(folder: &str, path: &str) -> String {
    let [from, to] = [folder, path].map(|path| path.split('/').collect::<Vec<_>>());
    let shared = from.iter().zip(&to).take_while(|(a, b)| a == b).count();
    match [&vec![".."; from.len() - shared], &to[shared..]].concat().join("/") {
        way if way.is_empty() || way.starts_with('-') => format!("./{way}"),
        way => way,
    }
}
