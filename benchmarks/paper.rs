//! The campaigns of Civera et al. (2001), beside the plain simulator.

use std::path::Path;

use serde_json::Value;

use crate::measure::{flipsieve, geometric_mean, measure, shared};
use crate::table::{begin, time, whole};
use crate::yardsticks::{make_case, plain, succeed};

/// One of the paper's circuits, with its figures there.
struct Circuit {
    name: &'static str,
    file: &'static str,
    /// Gates, inputs, outputs and flip-flops.
    size: [u32; 4],
    /// Per cent of each of `CLASSES`.
    shares: [f64; 4],
    /// On the FPGA, and in the VHDL simulator.
    seconds: [f64; 2],
}

#[rustfmt::skip]
const CIRCUITS: [Circuit; 4] = [
    Circuit { name: "b14", file: "b14s", size: [4787, 33, 54, 245], shares: [0.0, 42.9, 57.1, 0.0], seconds: [10.0, 291_170.0] },
    Circuit { name: "b15", file: "b15s", size: [8922, 37, 70, 449], shares: [0.0, 79.4, 20.6, 0.0], seconds: [14.0, 434_091.0] },
    Circuit { name: "b14_TMR", file: "b14s", size: [15_406, 33, 58, 735], shares: [56.5, 28.3, 0.0, 15.2], seconds: [25.0, 356_650.0] },
    Circuit { name: "b17", file: "b17s", size: [24_195, 38, 97, 1415], shares: [1.2, 87.9, 10.9, 0.0], seconds: [14.0, 625_065.0] },
];
/// The paper's Table V: the shares in b14_TMR, for upsets of one to four bits.
const MULTIPLE: [[f64; 4]; 4] = [
    [56.53, 28.26, 0.0, 15.21],
    [46.98, 23.48, 0.16, 29.38],
    [38.46, 19.22, 0.42, 41.9],
    [31.06, 15.53, 0.73, 52.68],
];
const CLASSES: [&str; 4] = ["silent", "latent", "failure", "detected"];
/// The board's clocks are counted on this many of a campaign's faults, and scaled.
const FAULTS_ON_THE_MODEL: usize = 300;
const PAPERS_CLOCK_HZ: f64 = 20e6;

fn summary(folder: &Path) -> Value {
    serde_json::from_slice(&std::fs::read(folder.join("summary.json")).unwrap()).unwrap()
}

/// Each class in per cent, with the paper's figure in brackets.
fn shares(summary: &Value, papers: [f64; 4], digits: usize) -> String {
    let cell = |(class, paper): (&&str, f64)| {
        let ours = 100.0 * summary["classes"][class].as_f64().unwrap() / summary["faults"].as_f64().unwrap();
        format!("{ours:.digits$} ({paper:.digits$})")
    };
    CLASSES.iter().zip(papers).map(cell).collect::<Vec<_>>().join(" | ")
}

fn arguments(tmr: bool) -> String {
    format!(
        "run design.bench --vectors vectors.txt --faults faults.csv {}",
        if tmr { "--alarm alarm*" } else { "" }
    )
}

pub fn run() {
    let Some(shared) = shared("the paper's campaigns") else { return };
    let scratch = tempfile::tempdir().unwrap();
    let case = |name: &str, file: &str, tmr: bool, options: &str| {
        let folder = scratch.path().join(name);
        make_case(
            &shared,
            &format!("itc99/v1/{file}.bench"),
            &format!("{options} {}", if tmr { "--tmr" } else { "" }),
            &folder,
        );
        folder
    };

    let (mut sizes, mut classes, mut speeds, mut clocks, mut ratios) =
        (String::new(), String::new(), String::new(), String::new(), Vec::new());
    for Circuit { name, file, size, shares: papers, seconds } in CIRCUITS {
        let tmr = name.ends_with("TMR");
        let folder = case(name, file, tmr, "");
        let design: Value =
            serde_json::from_str(&succeed(&mut flipsieve(&folder, "inspect design.bench --json"))).unwrap();
        let [inputs, outputs, state] =
            ["inputs", "outputs", "state"].map(|key| design[key].as_array().unwrap().len());
        let ours = [design["source_cells"].as_f64().unwrap(), inputs as f64, outputs as f64, state as f64];
        let cells = [0, 1, 2, 3].map(|at| format!("{} ({})", whole(ours[at]), whole(size[at].into())));
        sizes += &format!("| {name} | {} |\n", cells.join(" | "));

        let slow = measure(3, &folder.join("plain.csv"), |_| plain(&folder));
        let fast = measure(21, &folder.join("printed.txt"), |_| flipsieve(&folder, &arguments(tmr)));
        succeed(
            std::process::Command::new("cmp")
                .current_dir(&folder)
                .args(["plain.csv", "campaign-001/results.csv"]),
        );
        classes += &format!("| {name} | {} |\n", shares(&summary(&folder.join("campaign-001")), papers, 1));
        let ratio = slow.seconds / fast.seconds;
        speeds += &format!(
            "| {name} | {} | {} | {ratio:.0}× | {:.0} MB | {} |\n",
            time(slow.seconds),
            time(fast.seconds),
            fast.peak_megabytes,
            seconds.map(time).join(" | ")
        );
        ratios.push(ratio);

        let folder = case(name, file, tmr, &format!("--faults {FAULTS_ON_THE_MODEL}"));
        succeed(&mut flipsieve(
            &folder,
            &format!("{} --backend model --mode host-paced --out model", arguments(tmr)),
        ));
        let per_fault =
            summary(&folder.join("model"))["board_clocks"].as_f64().unwrap() / FAULTS_ON_THE_MODEL as f64;
        clocks += &format!(
            "| {name} | {} | {:.1} s |\n",
            whole(per_fault),
            per_fault * 100_000.0 / PAPERS_CLOCK_HZ
        );
    }
    speeds += &format!("| geometric mean | | | {:.0}× | | | |\n", geometric_mean(&ratios));
    let columns = CLASSES.join(" | ");
    for (table, columns, rows) in [
        ("I", "gates | inputs | outputs | flip-flops", sizes),
        ("III", &columns, classes),
        (
            "IV",
            "`plain.c` | flipsieve | ratio | peak memory | the paper's FPGA | the paper's VHDL simulator",
            speeds,
        ),
        ("IV", "board clocks a fault | 100,000 faults at 20 MHz", clocks),
    ] {
        begin(&format!("performance.md, Table {table}"), &format!("circuit | {columns}"));
        print!("{rows}");
    }

    begin("performance.md, Table V", &format!("bits | {columns} | wrong output, with or without an alarm"));
    for (multiplicity, papers) in (1..).zip(MULTIPLE) {
        let folder = case("multiple", "b14s", true, &format!("--multiplicity {multiplicity}"));
        succeed(&mut flipsieve(&folder, &format!("{} --out out", arguments(true))));
        let summary = summary(&folder.join("out"));
        let wrong: f64 = ["no_alarm", "alarm"]
            .map(|key| summary["table"]["wrong_output"][key].as_f64().unwrap())
            .iter()
            .sum();
        println!(
            "| {multiplicity} | {} | {:.2} |",
            shares(&summary, papers, 2),
            100.0 * wrong / summary["faults"].as_f64().unwrap()
        );
    }
}
