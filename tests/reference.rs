//! `results.csv` equals the output of the plain simulator, byte for byte.

use std::path::Path;

use crate::support::{Finished, Workspace, make_case, plain, root, shared, succeed};

const CASE: &str = "design.bench --vectors vectors.txt --faults faults.csv";

#[track_caller]
fn assert_same(found: &str, expected: &str, what: &str) {
    let difference = found.lines().zip(expected.lines()).find(|(found, expected)| found != expected);
    assert!(found == expected, "{what}: first difference {difference:?}");
}

/// Runs a case from `make-case` on each of `backends`, and returns the summaries.
#[track_caller]
fn compare(shared: &Path, design: &str, options: &str, backends: &[&str]) -> Vec<serde_json::Value> {
    let workspace = Workspace::new();
    make_case(shared, design, options, workspace.path());
    let expected = succeed(&mut plain(workspace.path()));
    let alarm = if options.contains("--tmr") { "--alarm alarm*" } else { "" };
    let run = |backend| {
        assert_same(
            &workspace.results(&format!("{CASE} {alarm} --backend {backend}")),
            &expected,
            &format!("{design} {options} on {backend}"),
        );
        workspace.json("out/summary.json")
    };
    backends.iter().map(run).collect()
}

/// The `.bench` files with flip-flops, relative to the data folder, each with how many it has.
fn sequential_designs(shared: &Path) -> Vec<(String, usize)> {
    let found = succeed(
        std::process::Command::new("find").args([".", "-name", "*.bench"]).current_dir(shared.join("data")),
    );
    let flip_flops =
        |name: &str| std::fs::read_to_string(shared.join("data").join(name)).unwrap().matches("DFF(").count();
    found.lines().map(|name| (name.to_owned(), flip_flops(name))).filter(|(_, count)| *count > 0).collect()
}

#[test]
#[cfg_attr(feature = "no-public-data", ignore = "needs FLIPSIEVE_SHARED")]
fn the_copy_of_the_plain_simulator_is_the_shared_one() {
    let shared = shared();
    for name in ["plain.c", "plain-stuck.c", "bench.h"] {
        let read = |folder: &Path| std::fs::read(folder.join("reference").join(name)).unwrap();
        assert!(read(&shared) == read(&root().join("tests")), "{name} differs");
    }
}

fn on_public_designs(are_large: bool, options: &str) {
    let shared = shared();
    let designs = sequential_designs(&shared);
    assert!(designs.len() >= 24, "{designs:?}");
    let faults = if are_large { 1500 } else { 6000 };
    for (design, _) in designs.into_iter().filter(|&(_, flip_flops)| (flip_flops > 700) == are_large) {
        for multiplicity in [1, 3] {
            let options = format!("{options} --faults {faults} --multiplicity {multiplicity}");
            compare(&shared, &design, &options, &["fast"]);
        }
    }
}

#[test]
#[cfg_attr(feature = "no-public-data", ignore = "needs FLIPSIEVE_SHARED")]
fn the_fast_engine_agrees_on_the_small_public_designs() {
    on_public_designs(false, "--seed 2");
}

#[test]
#[ignore = "slow: tests/run --all"]
fn the_fast_engine_agrees_on_the_large_ones() {
    on_public_designs(true, "--seed 2");
}

#[test]
#[cfg_attr(feature = "no-public-data", ignore = "needs FLIPSIEVE_SHARED")]
fn the_fast_engine_agrees_on_the_small_ones_with_alarms() {
    on_public_designs(false, "--tmr --cycles 60");
}

#[test]
#[ignore = "slow: tests/run --all"]
fn the_fast_engine_agrees_on_the_large_ones_with_alarms() {
    on_public_designs(true, "--tmr --cycles 60");
}

#[test]
#[cfg_attr(feature = "no-public-data", ignore = "needs FLIPSIEVE_SHARED")]
fn the_fast_engine_agrees_on_large_campaigns() {
    let shared = shared();
    compare(&shared, "itc99/v1/b14s.bench", "--tmr --multiplicity 2", &["fast"]);
    compare(&shared, "itc99/v1/b14s.bench", "--faults 0 --cycles 400", &["fast"]);
    compare(&shared, "iscas89/bench/s5378.bench", "--faults 0 --cycles 300", &["fast"]);
}

#[test]
#[ignore = "slow: tests/run --all"]
fn the_model_agrees_on_every_public_design() {
    let shared = shared();
    for (design, flip_flops) in sequential_designs(&shared) {
        let faults = (4000 / flip_flops).clamp(4, 60);
        compare(
            &shared,
            &design,
            &format!("--cycles 40 --faults {faults} --multiplicity 2"),
            &["model", "model --mode host-paced"],
        );
    }
}

#[test]
#[ignore = "slow: tests/run --all"]
fn the_stand_ins_agree_and_count_the_same_clocks() {
    let shared = shared();
    for (design, options) in [
        ("itc99/v1/b13s.bench", "--faults 200 --tmr --multiplicity 3"),
        ("iscas89/bench/s400.bench", "--faults 200 --tmr"),
    ] {
        let backends = ["model", "verilator", "model --mode host-paced", "verilator --mode host-paced"];
        let summaries = compare(&shared, design, options, &backends);
        let clocks: Vec<u64> =
            summaries.iter().map(|summary| summary["board_clocks"].as_u64().unwrap()).collect();
        assert!(clocks[0] > 0 && clocks.chunks_exact(2).all(|pair| pair[0] == pair[1]), "{clocks:?}");
    }
}

/// The example, with a random workload and a fault list in the files that the plain simulator reads.
pub fn example_case(faults: &str) -> (Workspace, String) {
    let workspace = Workspace::with_framer();
    let mut dice = crate::support::Dice(5);
    workspace.write(
        "vectors.txt",
        (0..120).map(|_| format!("{:012b}\n", dice.below(1 << 12))).collect::<String>(),
    );
    let results = workspace.results(&format!("design.bench --vectors vectors.txt --alarm alarm {faults}"));
    let list: String =
        results.lines().map(|row| row.split(',').take(2).collect::<Vec<_>>().join(",") + "\n").collect();
    workspace.write("faults.csv", list);
    assert_same(&results, &succeed(&mut plain(workspace.path())), faults);
    (workspace, results)
}

#[test]
fn the_example_gives_one_result_on_every_back_end() {
    let (workspace, expected) = example_case("--sample 300");
    for class in [",silent,", ",latent,", ",failure,", ",detected,"] {
        assert!(expected.contains(class), "the example has no {class} fault");
    }
    let mut clocks = Vec::new();
    let host_paced = ["model --threads 1 --mode host-paced", "model --threads 3 --mode host-paced"];
    for options in
        ["model --threads 1", "model --threads 3 --verify 300", "verilator"].into_iter().chain(host_paced)
    {
        assert_same(
            &workspace.results(&format!("{CASE} --alarm alarm --backend {options}")),
            &expected,
            options,
        );
        clocks.push(workspace.json("out/summary.json")["board_clocks"].as_u64().unwrap());
    }
    assert_eq!(clocks, [clocks[0], clocks[0], clocks[0], clocks[3], clocks[3]]);
}

#[test]
fn threads_and_vector_instructions_change_nothing() {
    let (workspace, expected) = example_case("--multiplicity 2 --sample 50000");
    for simd in flipsieve_fault_sim::Simd::available() {
        for threads in [1, 2, 5, 200] {
            let mut command =
                workspace.command(&format!("run {CASE} --alarm alarm --threads {threads} --out out"));
            Finished::of(command.env("FLIPSIEVE_SIMD", simd.name())).succeeded();
            assert_same(
                &workspace.read("out/results.csv"),
                &expected,
                &format!("{} on {threads} threads", simd.name()),
            );
        }
    }
}

#[test]
fn an_exhaustive_campaign_agrees() {
    let (_, results) = example_case("--exhaustive");
    assert_eq!(results.lines().count(), 1 + 70 * 120);
}
