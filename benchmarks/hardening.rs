//! What each scheme costs on an iCE40, and what fails there under each fault model.

use std::collections::BTreeSet;
use std::path::Path;
use std::process::Command;

use serde_json::Value;

use crate::measure::flipsieve;
use crate::picorv32;
use crate::table::{begin, whole};
use crate::yardsticks::{root, succeed};

const SCHEMES: [&str; 7] = [
    "",
    "--parity *",
    "--dwc *",
    "--tmr *",
    "--tmr * --secded ram.words --scrubber",
    "--whole-circuit",
    "--distributed *",
];
/// Each with the file that ranks its sites.
const MODELS: [(&str, &str); 3] =
    [("upset", "registers.csv"), ("transient", "signals.csv"), ("lut --scrub 100", "cells.csv")];

/// Maps `files` into `cells.json`, and counts its LUTs, flip-flops and block RAMs.
fn synthesize(folder: &Path, files: &str, top: &str) -> [String; 3] {
    let script = format!(
        "read_verilog {files}; synth_ice40 -top {top} -json cells.json; tee -q -o kinds.json stat -json"
    );

    succeed(Command::new("yosys").current_dir(folder).args(["-q", "-p", &script]));
    let kinds: Value = serde_json::from_slice(&std::fs::read(folder.join("kinds.json")).unwrap()).unwrap();
    let kinds = kinds["design"]["num_cells_by_type"].as_object().unwrap();
    ["SB_LUT4", "SB_DFF", "SB_RAM"].map(|start| {
        whole(
            kinds
                .iter()
                .filter(|(kind, _)| kind.starts_with(start))
                .filter_map(|(_, count)| count.as_f64())
                .sum(),
        )
    })
}

/// The names in a `ranking` that have a failure.
fn failing(ranking: &Path) -> BTreeSet<String> {
    let mut reader = csv::Reader::from_path(ranking).unwrap();
    let column = reader.headers().unwrap().iter().position(|name| name == "failure").unwrap();
    reader
        .records()
        .map(Result::unwrap)
        .filter(|row| &row[column] != "0")
        .map(|row| row[0].split("_SB_LUT4").next().unwrap().to_owned())
        .collect()
}

pub fn run() {
    let scratch = tempfile::tempdir().unwrap();
    let (folder, mut notes) = (scratch.path(), String::new());
    picorv32::install(folder);
    std::fs::copy(root().join("examples/framer/framer.v"), folder.join("framer.v")).unwrap();
    begin(
        "hardening.md, What each scheme gives",
        "design | protection | LUTs | flip-flops | block RAMs | upsets | transients | LUT upsets",
    );
    for (name, files, top, workload) in [
        ("framer", "framer.v", "framer", "--random-vectors 1000 --alarm alarm"),
        (
            "PicoRV32",
            "soc.v picorv32.v",
            "soc",
            "--cycles 1000 --reset reset_n:low --reset-cycles 4 --valid out_data=out_valid --alarm trap",
        ),
    ] {
        for scheme in SCHEMES.into_iter().filter(|scheme| top == "soc" || !scheme.contains("secded")) {
            let harden = format!("harden {files} --top {top} {scheme} --out hard.v");
            let has_alarm =
                !scheme.is_empty() && succeed(&mut flipsieve(folder, &harden)).contains("upset_alarm");
            let cells = synthesize(folder, if scheme.is_empty() { files } else { "hard.v" }, top);
            let failures = MODELS.map(|(model, ranking)| {
                let alarm = if has_alarm { "--alarm upset_alarm" } else { "" };
                let campaign =
                    format!("run cells.json --fault-model {model} {workload} {alarm} --alarm-deadline 0");
                succeed(&mut flipsieve(folder, &format!("{campaign} --exhaustive --rows none --out out")));
                if scheme.starts_with("--distributed") {
                    notes += &format!(
                        "{name}, {scheme}, {model}: {:?} fail\n",
                        failing(&folder.join("out").join(ranking))
                    );
                }
                let summary: Value =
                    serde_json::from_slice(&std::fs::read(folder.join("out/summary.json")).unwrap()).unwrap();
                assert!(
                    !summary["warnings"].to_string().contains("changes with no fault"),
                    "{name} {scheme}"
                );
                whole(summary["classes"]["failure"].as_f64().unwrap())
            });
            let shown =
                if scheme.is_empty() { "none".to_owned() } else { format!("`{}`", scheme.replace(" *", "")) };
            println!("| {name} | {shown} | {} | {} |", cells.join(" | "), failures.join(" | "));
        }
    }
    print!("\n{notes}");
}
