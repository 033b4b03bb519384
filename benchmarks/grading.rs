//! Stuck-at grading, beside HOPE if the variable `HOPE` names its binary, and else beside `plain-stuck.c`.

use std::ffi::OsStr;
use std::path::Path;
use std::process::Command;

use crate::measure::{afresh, flipsieve, geometric_mean, measure, shared};
use crate::table::{begin, time, whole};
use crate::yardsticks::{make_case, plain_stuck};

const DESIGNS: [&str; 3] = ["itc99/v1/b14s.bench", "itc99/v1/b22s.bench", "iscas89/bench/s38417.bench"];

fn read(folder: &Path, name: &str) -> String {
    std::fs::read_to_string(folder.join(name)).unwrap()
}

/// HOPE's time on the case in `folder`, and its count of the collapsed faults that are left undetected.
fn hope(program: &OsStr, folder: &Path) -> (f64, f64) {
    let vectors = read(folder, "vectors.txt");
    let numbered: String =
        vectors.lines().zip(1..).map(|(row, number)| format!("{number}: {row}\n")).collect();
    std::fs::write(folder.join("hope.txt"), numbered).unwrap();
    let cost = measure(3, &folder.join("hope.log"), |_| {
        // Its exit status means nothing.
        let mut command = Command::new("sh");
        command.current_dir(folder).args(["-c", r#""$0" -0 -t hope.txt design.bench; true"#]).arg(program);
        command
    });
    let log = read(folder, "hope.log");
    let figure = |label: &str| {
        let found = log.lines().find_map(|line| line.trim().strip_prefix(label)?.split(':').nth(1));
        found.unwrap_or_else(|| panic!("HOPE did not finish; is its path absolute?\n{log}")).trim()
    };
    assert_eq!(figure("Number of test patterns applied"), "1000");
    let count = |label: &str| figure(label).parse::<f64>().unwrap();
    (cost.seconds, count("Number of collapsed faults") - count("Number of detected faults"))
}

fn plain(folder: &Path) -> f64 {
    let cost = measure(1, &folder.join("plain.csv"), |_| plain_stuck(folder));
    assert!(
        read(folder, "plain.csv") == read(folder, "out/results.csv"),
        "the results differ from plain-stuck.c's"
    );
    cost.seconds
}

pub fn run() {
    let Some(shared) = shared("grading") else { return };
    let (scratch, program) = (tempfile::tempdir().unwrap(), std::env::var_os("HOPE"));
    let (folder, mut ratios) = (scratch.path(), Vec::new());
    let peer = if program.is_some() { "HOPE" } else { "`plain-stuck.c`" };
    begin(
        "performance.md, Grading",
        &format!(
            "circuit | {peer} | flipsieve | ratio | peak memory | collapsed faults left undetected, by both | from an unknown start"
        ),
    );
    // `plain-stuck.c` would take too long on the larger ones.
    for design in &DESIGNS[..if program.is_some() { DESIGNS.len() } else { 1 }] {
        make_case(&shared, design, "--cycles 1000 --faults 0", folder);
        let ours = afresh(flipsieve, folder, 9, "grade design.bench --vectors vectors.txt --init zero");
        let summary: serde_json::Value = serde_json::from_str(&read(folder, "out/summary.json")).unwrap();
        let [detected, faults] =
            ["detected", "faults"].map(|key| summary["collapsed"][key].as_f64().unwrap());
        let theirs = match &program {
            Some(program) => {
                let (seconds, undetected) = hope(program, folder);
                assert_eq!(undetected, faults - detected, "HOPE leaves another number of faults undetected");
                seconds
            }
            None => plain(folder),
        };
        let unknown = afresh(flipsieve, folder, 3, "grade design.bench --vectors vectors.txt");
        ratios.push(theirs / ours.seconds);
        println!(
            "| {} | {} | {} | {:.1}× | {:.0} MB | {} | {} |",
            Path::new(design).file_stem().unwrap().display(),
            time(theirs),
            time(ours.seconds),
            theirs / ours.seconds,
            ours.peak_megabytes,
            whole(faults - detected),
            time(unknown.seconds)
        );
    }
    println!("| geometric mean | | | {:.1}× | | | |", geometric_mean(&ratios));
}
