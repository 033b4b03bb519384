//! Latches, derived clocks and tri-states.

mod by_hand;
mod icarus;
mod random_circuits;
mod vhdl;

use flipsieve_campaign::{Effect, Outcome};
use random_circuits::Circuit;

use crate::support::{Dice, Workspace, read_design, seeds, shared};

const CAMPAIGN: &str = "design.v --vectors vectors.csv --allow-mismatch";

fn with_circuit(seed: u64) -> (Workspace, Circuit) {
    let (workspace, circuit) = (Workspace::new(), Circuit::new(&mut Dice(seed)));
    workspace.write("design.v", &circuit.design).write("as-defined.v", &circuit.as_defined);
    workspace.write("vectors.csv", circuit.table());
    (workspace, circuit)
}

#[track_caller]
fn check_rows(found: &str, expected: &str, what: &str) {
    let first = found.lines().zip(expected.lines()).find(|(found, expected)| found != expected);
    assert!(found == expected, "{first:?} in {what}");
}

#[test]
fn each_upset_of_a_random_circuit_does_what_it_does_in_icarus() {
    let mut classes = String::new();
    for seed in seeds(16) {
        let (workspace, circuit) = with_circuit(seed);
        let results = workspace.results(&format!("{CAMPAIGN} --exhaustive"));
        check_rows(
            &results,
            &icarus::upsets(&workspace, &circuit, &results),
            &format!("seed {seed}:\n{}", circuit.design),
        );
        classes += &results;
    }
    assert!(["silent", "latent", "failure"].iter().all(|class| classes.matches(class).count() > 100));
}

#[test]
fn over_a_long_workload_each_upset_does_what_it_does_when_run_to_the_end() {
    let mut outcomes = Vec::new();
    for seed in seeds(4) {
        let design = read_design(with_circuit(seed).0.join("design.v"));
        outcomes.extend(
            crate::long_workloads::agree(&design, 600, &mut Dice(seed)).into_iter().map(Effect::outcome),
        );
    }
    assert!(outcomes.contains(&Outcome::Vanished) && outcomes.contains(&Outcome::Lingering));
}

#[test]
fn each_stuck_bit_and_clock_of_a_random_circuit_does_what_it_does_in_icarus() {
    for seed in seeds(8) {
        let (workspace, circuit) = with_circuit(seed);
        let faults = circuit.nets.iter().flat_map(|net| [0, 1].map(|stuck| format!("{net},{stuck}\n")));
        workspace.write("faults.csv", "site,stuck\n".to_owned() + &faults.collect::<String>());
        workspace.run(&format!("grade {CAMPAIGN} --faults faults.csv --out out")).succeeded();
        let found = workspace.read("out/results.csv");
        let found: Vec<&str> = found.lines().skip(1).map(|row| row.split(',').nth(3).unwrap()).collect();
        assert_eq!(
            found,
            icarus::stuck(&workspace, &circuit),
            "seed {seed}: {:?}\n{}",
            circuit.nets,
            circuit.design
        );
    }
}

#[test]
fn every_back_end_and_explain_agree_on_random_circuits() {
    for seed in seeds(3) {
        let (workspace, circuit) = with_circuit(seed);
        let (campaign, what) =
            (format!("{CAMPAIGN} --exhaustive"), format!("seed {seed}:\n{}", circuit.design));
        let fast = workspace.results(&campaign);
        for row in fast.lines().skip(1).step_by(23).chain(fast.lines().last()) {
            let story = workspace.run(&format!("explain out --fault {row}")).succeeded().stdout;
            assert!(story.contains("agrees") && !story.contains("hidden"), "{story}\n{what}");
        }
        for mode in ["autonomous", "host-paced"] {
            check_rows(
                &workspace.results(&format!("{campaign} --backend model --mode {mode}")),
                &fast,
                &what,
            );
        }
    }
}

#[test]
fn a_hardened_random_circuit_is_the_same_and_never_fails() {
    for (seed, file) in seeds(4).zip(["hard.v", "hard.vhd"].into_iter().cycle()) {
        let (workspace, circuit) = with_circuit(seed);
        workspace.run(&format!("harden design.v --tmr * --out {file}")).succeeded();
        workspace.write("recorded.csv", icarus::recording(&workspace, &circuit));
        let results = workspace.results(&format!("{file} --vectors recorded.csv --exhaustive"));
        assert!(!results.contains(",failure,"), "seed {seed}:\n{}", circuit.design);
    }
}

#[test]
fn the_emitted_verilog_and_vhdl_are_the_model() {
    crate::traces::hold_equal(&read_design(with_circuit(1).0.join("design.v")), 5);
}

#[test]
#[cfg_attr(feature = "no-public-data", ignore = "needs FLIPSIEVE_SHARED")]
fn the_field_cases_give_their_outputs_and_rows() {
    let shared = shared();
    Workspace::new().run_field_cases(&shared.join("field/structures"));
    for case in ["latch-words", "ripple-counter"] {
        let workspace = Workspace::new();
        std::os::unix::fs::symlink(shared.join("field/campaigns").join(case), workspace.join("case"))
            .unwrap();
        for backend in ["fast", "model", "verilator"] {
            let campaign = format!(
                "case/design.v --vectors case/vectors.csv --faults case/faults.csv --backend {backend}"
            );
            check_rows(&workspace.results(&campaign), &workspace.read("case/expected.csv"), case);
        }
        crate::traces::hold_equal(&read_design(workspace.join("case/design.v")), 6);
    }
}
