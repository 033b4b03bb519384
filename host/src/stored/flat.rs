//! The copies in a folder of the minimal layout, which lie side by side with nothing said of their roles.

use std::path::Path;

use flipsieve_netlist::Source;
use flipsieve_results::{InputFile, Inputs, Reading, Role};
use flipsieve_setup::copies::COPIES;
use flipsieve_setup::recorded::path_from;
use serde_json::Value;

const VERILOG: [&str; 2] = ["v", "sv"];
const MEMORY_CONTENTS: [&str; 7] = ["hex", "mem", "vmem", "dat", "data", "bin", "txt"];

/// Fills in what `inputs` lack. Returns the paths that the design spells out, each with its copy's.
pub fn complete(folder: &Path, summary: &Value, inputs: &mut Inputs) -> Vec<(String, String)> {
    let options = &summary["options"];
    let listed =
        |key: &str| -> Vec<String> { serde_json::from_value(options[key].clone()).unwrap_or_default() };
    let is_verilog = inputs.design.iter().any(|file| ends_in(file, &VERILOG));
    let copies = inputs.design.iter().filter(|_| is_verilog).filter_map(|file| file.copy.as_ref());
    let sources: Vec<Source> =
        copies.filter_map(|copy| Source::read(&folder.join(copy), "a copy").ok()).collect();
    let pairs = [listed("define"), listed("parameter")].concat();
    let values = pairs.iter().filter_map(|pair| Some(pair.split_once('=')?.1.trim_matches('"')));
    let lines = sources.iter().flat_map(|source| source.text().lines());
    let strings: Vec<&str> =
        lines.flat_map(|line| line.split('"').skip(1).step_by(2)).chain(values).collect();

    // Included files were listed last. A library is told by its contents, so it can pass as a source.
    let (mut moved, mut is_included) = (Vec::new(), is_verilog);
    for (index, file) in inputs.design.iter_mut().enumerate().rev() {
        let is_its_path =
            |text: &&&str| !text.is_empty() && Path::new(&file.path).ends_with(text.trim_start_matches("./"));
        let spellings: Vec<_> = strings.iter().filter(is_its_path).collect();
        is_included &= index > 0 && (!spellings.is_empty() || ends_in(file, &MEMORY_CONTENTS));
        file.role = Some(if is_included { Role::Included } else { Role::Source });
        if let Some(copy) = file.copy.as_ref().filter(|_| is_included) {
            moved.extend(spellings.iter().map(|text| (text.to_string(), path_from(COPIES, copy))));
        }
    }
    // A file list may have named the top module.
    let top = options["top"].as_str().or(summary["top"].as_str().filter(|_| is_verilog));
    inputs.reading = Some(Reading {
        folder: COPIES.to_owned(),
        include: Vec::new(),
        libext: Vec::new(),
        libraries: Vec::new(),
        define: listed("define"),
        top: top.map(String::from),
    });
    moved
}

fn ends_in(file: &InputFile, extensions: &[&str]) -> bool {
    let name = file.path.to_lowercase();
    name.trim_end_matches(".gz")
        .rsplit_once('.')
        .is_some_and(|(_, extension)| extensions.contains(&extension))
}
