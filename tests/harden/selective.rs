//! Hardening what a campaign says fails most.

use std::collections::HashMap;

use super::{classes, with_design};
use crate::support::{Workspace, root};

const CYCLES: f64 = 200.0;

/// Hardens by the campaign in `before`, and returns what is printed and the failing bits that it predicts.
fn predict(workspace: &Workspace, design: &str, options: &str) -> (String, f64) {
    let printed =
        workspace.run(&format!("harden {design} --from before {options} --out hard.v")).succeeded().stdout;
    let line = printed.lines().find(|line| line.contains("failing bits")).unwrap();
    let predicted = line.split_once("→ ").unwrap().1.split(' ').next().unwrap().parse().unwrap();
    (printed, predicted)
}

/// The failing bits of the hardened design.
fn measure(workspace: &Workspace, workload: &str) -> f64 {
    classes(workspace, &format!("hard.v {workload} --exhaustive"), ["failure"])[0] as f64 / CYCLES
}

#[test]
fn an_exhaustive_campaign_gives_the_fewest_bits_and_the_exact_rate() {
    let workspace = Workspace::with_framer();
    workspace.run("run design.bench --random-vectors 200 --exhaustive --out before").succeeded();
    let (results, mut by_bit) = (workspace.read("before/results.csv"), HashMap::<_, u32>::new());
    for row in results.lines().filter(|row| row.contains(",failure,")) {
        *by_bit.entry(row.split(',').nth(1)).or_default() += 1;
    }
    let mut counts: Vec<u32> = by_bit.into_values().collect();
    counts.sort_by(|a, b| b.cmp(a));
    let removed = |bits: usize| counts[..bits].iter().sum::<u32>();
    let fewest = (0..).find(|&bits| 10 * removed(bits) >= 9 * removed(counts.len())).unwrap();

    let (printed, predicted) = predict(&workspace, "design.bench", "--remove 0.9");
    let measured = measure(&workspace, "--random-vectors 200");
    assert!(printed.contains(&format!("protected {fewest} of")), "{printed}");
    assert!((predicted - measured).abs() < 0.006, "{printed}measured {measured}");
    let bits = workspace.json("out/summary.json")["state_bits"].as_f64().unwrap();
    assert!(printed.contains(&format!("→ {:.2} %", 100.0 * measured / bits)), "{printed}");
    let page = std::fs::read_to_string(root().join("docs/hardening.md")).unwrap();
    let (_, figures) = printed.split_once(": ").unwrap();
    assert!(page.contains(figures), "docs/hardening.md should show:\n{printed}");
}

#[test]
fn a_small_sample_does_not_overstate_the_gain() {
    let workspace = Workspace::with_framer();
    // The seed draws the faults, so the vectors come from a file.
    let mut dice = crate::support::Dice(7);
    let width = crate::support::read_design(workspace.join("design.bench")).input_names().len();
    let mut row =
        |_| (0..width).map(|_| if dice.one_in(2) { '1' } else { '0' }).chain(['\n']).collect::<String>();
    workspace.write("vectors.txt", (0..200).map(&mut row).collect::<String>());
    let (mut predicted, mut measured) = (0.0, 0.0);
    for seed in 1..=8 {
        workspace
            .run(&format!("run design.bench --vectors vectors.txt --sample 200 --seed {seed} --out before"))
            .succeeded();
        let (_, prediction) = predict(&workspace, "design.bench", "--remove 80%");
        predicted += prediction;
        measured += measure(&workspace, "--vectors vectors.txt");
    }
    println!("on average, predicted {:.2} and measured {:.2}", predicted / 8.0, measured / 8.0);
    assert!((predicted / measured - 1.0).abs() < 0.25, "{predicted} against {measured}");
}

#[test]
fn a_memory_is_chosen_whole() {
    let workspace = with_design("memories.v");
    workspace.run("run design.v --random-vectors 200 --exhaustive --out before").succeeded();
    let (printed, predicted) = predict(&workspace, "design.v", "--remove 0.6");
    let measured = measure(&workspace, "--random-vectors 200");
    assert!(
        printed.contains("1 of 2 memories") && (predicted - measured).abs() < 0.006,
        "{printed}{measured}"
    );
}

#[test]
fn a_campaign_that_cannot_tell_is_refused() {
    let workspace = Workspace::with_framer();
    let refused = |design: &str, phrase: &str| {
        workspace
            .run(&format!("harden {design} --from before --remove 0.9 --out hard.v"))
            .failed(2, &[phrase]);
    };
    refused("design.bench", "cannot read");
    workspace
        .run("run design.bench --random-vectors 20 --sample 99 --multiplicity 2 --out before")
        .succeeded();
    refused("design.bench", "multiple upsets");
    workspace.write("other.bench", workspace.read("design.bench").replacen(" AND(", " OR(", 1));
    refused("other.bench", "another design");
    workspace.run("run design.bench --random-vectors 20 --window 19:20 --out before").succeeded();
    refused("design.bench", "no failure");
}

#[test]
fn the_cheapest_scheme_is_taken_and_its_prediction_holds() {
    let workspace = Workspace::with_framer();
    workspace.run("run design.bench --random-vectors 200 --exhaustive --out before").succeeded();
    let (printed, predicted) =
        predict(&workspace, "design.bench", "--remove 0.9 --among tmr,distributed,parity --target ice40");
    let price = |scheme: &str| {
        let line = printed.lines().find(|line| line.starts_with(&format!("  {scheme} "))).unwrap();
        (
            line.split_whitespace().nth(1).unwrap().replace(',', "").parse::<u32>().unwrap(),
            line.ends_with("chosen"),
        )
    };
    let [parity, tmr, distributed] = ["parity", "tmr", "distributed"].map(price);
    assert!(parity.1 && parity.0 < tmr.0 && tmr.0 < distributed.0, "{printed}");
    let measured = measure(&workspace, "--random-vectors 200 --alarm upset_alarm --alarm-deadline 0");
    assert!((predicted - measured).abs() < 0.006, "{printed}measured {measured}");
}

#[test]
fn against_faults_in_the_logic_each_try_is_measured() {
    let workspace = with_design("instances.v");
    crate::support::succeed(workspace.tool("yosys").args([
        "-q",
        "-p",
        "read_verilog design.v; synth_ice40 -json cells.json",
    ]));
    for model in ["lut --scrub 4", "transient"] {
        let workload = format!("--fault-model {model} --random-vectors 200");
        workspace.run(&format!("run cells.json {workload} --exhaustive --out before")).succeeded();
        let printed = workspace
            .run("harden cells.json --from before --remove 0.3 --among tmr,distributed --out hard.v")
            .succeeded()
            .stdout;
        let [before, after] = [
            workspace.json("before/summary.json")["classes"]["failure"].as_f64().unwrap() / CYCLES,
            measure(&workspace, &workload),
        ];
        assert!(
            printed.contains(&format!("{before:.2} → {after:.2}")) && after <= 0.7 * before,
            "{printed}measured {after}"
        );
        assert!(printed.contains("tmr removes none") && printed.contains("tripled the logic"), "{printed}");
    }
    workspace
        .run("harden cells.json --from before --remove 1 --out hard.v")
        .failed(2, &["distributed on everything removes only"]);
}
