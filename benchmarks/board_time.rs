//! The clocks that autonomous boards count, beside the fast engine's time on the same campaigns.

use serde_json::Value;

use crate::measure::{flipsieve, measure, shared};
use crate::table::{begin, time, whole};
use crate::yardsticks::{make_case, succeed};

const CAMPAIGNS: [(&str, u32, &str); 3] =
    [("b14s", 160, "--exhaustive"), ("b14s", 160, "--sample 4000"), ("b14s", 10_000, "--sample 4000")];

pub fn run() {
    let Some(shared) = shared("the boards' clocks") else { return };
    begin(
        "boards.md, Counts",
        "campaign | clocks a fault | at 12 MHz | at 100 MHz | the fast engine, whole process",
    );
    for (design, cycles, faults) in CAMPAIGNS {
        let scratch = tempfile::tempdir().unwrap();
        let folder = scratch.path();
        make_case(
            &shared,
            &format!("itc99/v1/{design}.bench"),
            &format!("--cycles {cycles} --faults 1"),
            folder,
        );
        let run = |more: &str| {
            flipsieve(folder, &format!("run design.bench --vectors vectors.txt {faults} {more}"))
        };
        let fast = measure(9, &folder.join("printed.txt"), |_| run("--out fast"));
        succeed(&mut run("--backend verilator --out board"));
        let read = |name: &str| std::fs::read(folder.join(name)).unwrap();
        assert!(read("fast/results.csv") == read("board/results.csv"));

        let summary: Value = serde_json::from_slice(&read("board/summary.json")).unwrap();
        let [clocks, count] = ["board_clocks", "faults"].map(|key| summary[key].as_f64().unwrap());
        let [slow, quick, fast] = [clocks / 12e6, clocks / 100e6, fast.seconds].map(time);
        println!(
            "| {design}, {}{} faults, {} cycles | {:.1} | {slow} | {quick} | {fast} |",
            if faults == "--exhaustive" { "all " } else { "" },
            whole(count),
            whole(cycles.into()),
            clocks / count
        );
    }
}
