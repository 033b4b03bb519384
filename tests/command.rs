//! What the command's options mean, and what it writes.

mod lost_work;

use std::collections::BTreeSet;

use serde_json::{Value, json};

use crate::support::{Finished, Workspace, succeed};

fn column(results: &str, index: usize) -> Vec<&str> {
    results.lines().skip(1).map(|row| row.split(',').nth(index).unwrap()).collect()
}

#[test]
fn inspect_lists_ports_and_state() {
    let workspace = Workspace::new();
    workspace.write(
        "tiny.bench",
        "INPUT(a)\nOUTPUT(y)\nOUTPUT(y)\nr = DFF(q)\nq = DFF(a)\ny = NOT(r)\nspare = NOT(floating)\n",
    );
    let finished = workspace.run("inspect tiny.bench --json").succeeded();
    let expected = json!({
        "top": "tiny", "inputs": [{ "name": "a", "width": 1 }], "outputs": [{ "name": "y", "width": 1 }],
        "clocks": [], "resets": [], "memories": [], "unobservable": [], "state": ["r", "q"], "gates": 0,
        "latches": [], "source_cells": 2,
    });
    assert_eq!(serde_json::from_str::<Value>(&finished.stdout).unwrap(), expected);
    assert!(finished.stderr.starts_with("warning: nothing drives `floating` (tiny.bench:7)"));
    assert!(workspace.run("inspect tiny.bench").stdout.contains("registers        r, q\n"));

    let finished = workspace.run("run tiny.bench --random-vectors 4").succeeded();
    assert_eq!(finished.stderr.matches("floating").count(), 1);
    assert!(
        workspace.json("campaign-001/summary.json")["warnings"][0].as_str().unwrap().contains("floating")
    );
}

#[test]
fn the_summary_is_a_tally_of_the_rows() {
    let workspace = Workspace::with_framer();
    let finished = workspace
        .run("run design.bench --random-vectors 90 --alarm alarm --alarm-deadline 0 --seed 7 --out out")
        .succeeded();
    let (results, summary) = (workspace.read("out/results.csv"), workspace.json("out/summary.json"));
    let rows: Vec<Vec<&str>> = results.lines().skip(1).map(|row| row.split(',').collect()).collect();
    let count = |test: &dyn Fn(&[&str]) -> bool| rows.iter().filter(|row| test(row)).count();
    assert_eq!(
        [&summary["format"], &summary["faults"], &summary["cycles"], &summary["seed"]],
        [2, 6300, 90, 7]
    );
    for class in ["silent", "latent", "failure", "detected"] {
        assert_eq!(summary["classes"][class], count(&|row| row[2] == class));
        let line = finished.stdout.lines().find(|line| line.trim_start().starts_with(class)).unwrap();
        assert_eq!(
            line.split_whitespace().nth(1).unwrap().replace(',', ""),
            summary["classes"][class].to_string()
        );
    }
    for (output, wrong) in [("right_output", false), ("wrong_output", true)] {
        for (alarm, raised) in [("no_alarm", false), ("alarm", true)] {
            assert_eq!(
                summary["table"][output][alarm],
                count(&|row| row[3].is_empty() != wrong && row[4].is_empty() != raised)
            );
        }
    }
    let lateness = |row: &[&str]| Some(row[4].parse::<i32>().ok()? - row[3].parse::<i32>().ok()?);
    assert_eq!(summary["alarms_after_failure"], count(&|row| lateness(row) > Some(0)));
    assert!(count(&|row| lateness(row) > Some(0)) > 0);
    assert_eq!(
        count(&|row| lateness(row).is_some() && (lateness(row) > Some(0)) != (row[2] == "failure")),
        0
    );

    let hash = succeed(workspace.tool("sha256sum").arg("design.bench"));
    assert_eq!(summary["inputs"]["design"][0]["sha256"], hash[..64]);
    assert!(summary.get("board_clocks").is_none() && finished.stderr.is_empty());
}

#[test]
fn generated_lists_go_by_cycle_and_then_by_inspects_order() {
    let workspace = Workspace::with_framer();
    let results = workspace
        .results("design.bench --random-vectors 50 --only tail --only head* --skip *[1] --window 7:9");
    assert_eq!(column(&results, 0), ["7", "7", "7", "7", "8", "8", "8", "8"]);
    assert_eq!(column(&results, 1), ["head[0]", "head[2]", "tail[0]", "tail[2]"].repeat(2));
}

#[test]
fn a_sample_is_seeded_has_no_repeats_and_is_part_of_the_whole() {
    let workspace = Workspace::with_framer();
    workspace.write("vectors.txt", "101100110000\n000000000000\n110010101011\n".repeat(40));
    let run = |options: &str| workspace.results(&format!("design.bench --vectors vectors.txt {options}"));
    let (all, sample) = (run("--exhaustive"), run("--sample 5000"));
    let rows: BTreeSet<&str> = sample.lines().collect();
    assert_eq!(rows.len(), 5001);
    assert!(all.lines().filter(|row| rows.contains(row)).eq(sample.lines()));
    assert_eq!(run("--sample 5000 --seed 1"), sample);
    assert_ne!(run("--sample 5000 --seed 2"), sample);
    // 8,400 / (1 + 0.05² × 8,399 / (2.5758² / 4)), rounded up.
    assert_eq!(run("--margin 5% --confidence 0.99").lines().count(), 1 + 615);
    assert_eq!(run("--sample 9000"), all);
    assert!(
        workspace.json("out/summary.json")["warnings"][0]
            .as_str()
            .unwrap()
            .contains("more than the 8,400 faults")
    );
}

#[test]
fn the_default_is_exhaustive_up_to_a_million_faults_and_the_run_says_which() {
    let workspace = Workspace::with_framer();
    let run = |cycles: u32| {
        workspace
            .run(&format!("run design.bench --only slot0 --only start --random-vectors {cycles}"))
            .succeeded()
            .stdout
    };
    assert!(run(100_000).contains("1,000,000 faults, exhaustive"));
    assert!(
        run(100_001).contains("9,513 faults, sampled from 10 bits × 100,001 cycles for a margin of 0.01")
    );
    assert_eq!(workspace.list("."), ["campaign-001", "campaign-002", "design.bench"]);
    assert_eq!(workspace.json("campaign-002/summary.json")["options"]["margin"], 0.01);
}

#[test]
fn results_are_a_fault_list_that_can_be_narrowed() {
    let workspace = Workspace::with_framer();
    let first = workspace.results("design.bench --random-vectors 30 --multiplicity 3 --sample 400");
    assert!(column(&first, 1).iter().all(|bits| bits.split(' ').collect::<BTreeSet<_>>().len() == 3));
    assert_eq!(workspace.results("design.bench --random-vectors 30 --faults out/results.csv"), first);
    let narrowed =
        workspace.results("design.bench --random-vectors 30 --faults out/results.csv --skip slot*");
    assert!(
        narrowed.lines().count() > 10
            && narrowed.lines().eq(first.lines().filter(|row| !row.contains("slot")))
    );
}

#[test]
fn names_that_a_spreadsheet_would_run_stay_text_and_read_back() {
    let workspace = Workspace::new();
    workspace.write("design.bench", "OUTPUT(@b)\n-1+2 = DFF(-1+2)\n@b = DFF(-1+2)\n\"c = DFF(@b)\n");
    let results = workspace.results("design.bench --random-vectors 1");
    assert_eq!(column(&results, 1), ["'-1+2", "'@b", "\"\"\"c\""]);
    assert_eq!(workspace.results("design.bench --random-vectors 1 --faults out/results.csv"), results);
}

#[test]
fn a_campaign_folder_stands_alone() {
    let workspace = Workspace::with_framer();
    workspace.write("other/design.bench", "101100110000\r\n".repeat(30));
    let results = workspace.results("design.bench --vectors other/design.bench --init random --seed 3");
    let inputs = workspace.json("out/summary.json")["inputs"].clone();
    let [design, vectors] = [&inputs["design"][0], &inputs["vectors"]]
        .map(|file| format!("out/{}", file["copy"].as_str().unwrap()));
    assert_eq!(workspace.read(&vectors), workspace.read("other/design.bench"));
    assert_eq!(workspace.results(&format!("{design} --vectors {vectors} --init random --seed 3")), results);
    assert_ne!(workspace.results("design.bench --vectors other/design.bench --seed 3"), results);
}

#[test]
fn a_run_into_an_earlier_folder_loses_no_input() {
    let workspace = Workspace::with_framer();
    let first = workspace.results("design.bench --random-vectors 30");
    workspace.write("out/inputs/design.bench", "edited");
    workspace.results("design.bench --random-vectors 30 --faults out/results.csv --window 0:3");
    assert_eq!(workspace.list("out/inputs"), ["2", "design.bench", "results.csv"]);
    assert_eq!(
        [workspace.read("out/inputs/design.bench"), workspace.read("out/inputs/results.csv")],
        ["edited".to_owned(), first]
    );
}

#[test]
fn the_verilator_build_is_cached() {
    let workspace = Workspace::new();
    workspace.write("design.bench", "INPUT(a)\nOUTPUT(q)\nq = DFF(a)\n");
    let compiles = || {
        let mut command = workspace.command("run design.bench --random-vectors 3 --backend verilator");
        Finished::of(command.env("FLIPSIEVE_CACHE", workspace.join("a cache; with spaces")))
            .succeeded()
            .stderr
            .contains("compiling")
    };
    assert_eq!([compiles(), compiles()], [true, false]);
    workspace.write("design.bench", "INPUT(a)\nOUTPUT(q)\nq = DFF(n)\nn = NOT(a)\n");
    assert!(compiles());
}

#[test]
fn a_terminal_gets_a_progress_bar() {
    let workspace = Workspace::with_framer();
    let mut command = workspace.tool("script");
    command.args([
        "-qec",
        "\"$FLIPSIEVE\" run design.bench --random-vectors 40 --sample 30 --backend model",
        "/dev/null",
    ]);
    let screen = succeed(command.env("FLIPSIEVE", env!("CARGO_BIN_EXE_flipsieve")).env("TERM", "xterm"));
    assert!(screen.contains("/30 faults, "), "{screen}");
}

#[test]
fn a_high_confidence_is_not_rounded_to_certainty() {
    let command = "run design.bench --random-vectors 20 --sample 50 --confidence 0.9999";
    let printed = Workspace::with_framer().run(command).succeeded().stdout;
    assert!(printed.contains("99.99 % interval"), "{printed}");
}
