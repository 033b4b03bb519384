//! The options that repeat a campaign from the copies in its folder.

use std::path::Path;

use flipsieve_campaign::spec::Record;
use serde::Deserialize;
use serde_json::Value;

use crate::campaign_folder::RESULTS_FILE;
use crate::inputs::{InputFile, Inputs, Reading, Role};

const DESIGN: &str = "design";

/// The recorded `options`, with the copies in the place of the user's files. Paths start from the folder
/// that stands for the working directory.
pub fn with_copies(mut options: Record, inputs: &Inputs) -> Record {
    let Reading { folder, include, libext, libraries, define, top } = inputs.reading.clone();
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
    options.insert(DESIGN.to_owned(), copies(Role::Source).collect());
    let moved = moved(inputs);
    let pairs = options.iter_mut().filter(|(key, _)| ["define", "parameter"].contains(&key.as_str()));
    for pair in pairs.filter_map(|(_, pairs)| pairs.as_array_mut()).flatten() {
        *pair = with_moved(pair.as_str().unwrap_or_default(), &moved).into();
    }
    options
}

/// These `options` as the words of a command, with the design's files first.
pub fn arguments(mut options: Record) -> Vec<String> {
    let files = options.shift_remove(DESIGN).unwrap_or_default();
    let mut words = Vec::deserialize(files).unwrap_or_default();
    for (key, value) in &options {
        for value in value.as_array().map_or(std::slice::from_ref(value), Vec::as_slice) {
            let text = match value {
                Value::Null | Value::Bool(false) => continue,
                Value::Bool(true) => {
                    words.push(format!("--{key}"));
                    continue;
                }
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
    let folder = &inputs.reading.folder;
    let is_moved =
        |file: &&InputFile| file.role == Some(Role::Included) && Path::new(&file.path).is_absolute();
    let files = inputs.design.iter().filter(is_moved);
    files.filter_map(|file| Some((file.path.clone(), path_from(folder, file.copy.as_ref()?)))).collect()
}

/// `NAME=VALUE`, with the copy's path if VALUE is that of a file that has moved.
fn with_moved(pair: &str, moved: &[(String, String)]) -> String {
    let changed = pair.split_once('=').and_then(|(name, value)| {
        let (_, to) = moved.iter().find(|(from, _)| from == value.trim_matches('"'))?;
        Some(format!("{name}=\"{to}\""))
    });
    changed.unwrap_or_else(|| pair.to_owned())
}

/// The way from `folder` to `path`, which are both relative to the campaign's folder.
fn path_from(folder: &str, path: &str) -> String {
    let [from, to] = [folder, path].map(|path| path.split('/').collect::<Vec<_>>());
    let shared = from.iter().zip(&to).take_while(|(a, b)| a == b).count();
    match [&vec![".."; from.len() - shared], &to[shared..]].concat().join("/") {
        way if way.is_empty() || way.starts_with('-') => format!("./{way}"),
        way => way,
    }
}
