//! What `grade` cannot do, it says.

use super::{example, grade};
use crate::support::Workspace;

#[test]
fn a_bad_fault_list_gets_its_file_and_line() {
    let workspace = example(5);
    for (list, phrases) in [
        ("site,stuck\nalarm,0\nalarn,1\n", ["list.csv:3", "`alarn`"]),
        ("site,stuck\nalarm/9,1\n", ["list.csv:2", "`alarm/9`"]),
        ("site,stuck\nalarm,0\n\nalarm,2\n", ["list.csv:4", "`2`"]),
        ("alarm S-A-0\nalarm S-A-X\n", ["list.csv:2", "`S-A-X`"]),
    ] {
        workspace.write("list.csv", list);
        workspace
            .run("grade design.bench --vectors vectors.txt --faults list.csv --out out")
            .failed(2, &phrases);
        assert!(!workspace.join("out").exists());
    }
}

#[test]
fn options_that_would_do_nothing_are_refused() {
    let workspace = example(5);
    for (options, phrase) in [
        ("--only nothing*", "matches no site"),
        ("--skip *", "no fault is left"),
        ("--sample 0", "0 faults"),
        ("--confidence 0.9", "--margin"),
        ("--full-scan --init one", "cannot be used with"),
        ("--full-scan", "this vector has"),
        ("--window 1:2", "unexpected argument"),
    ] {
        workspace.run(&format!("grade design.bench --vectors vectors.txt {options}")).failed(2, &[phrase]);
    }
    grade(&workspace, "--vectors vectors.txt");
    workspace.run("report out --fit-per-flip-flop 1").failed(2, &["are for upsets"]);
    workspace.run("report out --against out").failed(2, &["holds a grading"]);
}

#[test]
fn outputs_in_the_file_of_vectors_are_checked() {
    let workspace = Workspace::new();
    workspace
        .write("design.bench", "INPUT(a)\nOUTPUT(y)\ny = NOT(a)\n")
        .write("table.csv", "a,y\n0,1\n1,1\n");
    workspace
        .run("grade design.bench --vectors table.csv")
        .failed(2, &["differs from `table.csv`", "cycle 1"]);
}

#[test]
fn a_grading_that_can_show_nothing_says_so_and_misses_its_threshold() {
    let workspace = example(20);
    let run = |options: &str| workspace.run(&format!("grade design.bench --out out --alarm alarm {options}"));
    let blind = run("--vectors vectors.txt --min-coverage 99%");
    assert!(blind.status == 1 && blind.stderr.contains("unknown in every cycle"), "{blind:?}");
    assert!(
        !run("--vectors vectors.txt --three-valued --init zero")
            .succeeded()
            .stderr
            .contains("unknown in every")
    );
    assert!(run("--random-vectors 9 --full-scan").succeeded().stderr.contains("each vector is one cycle"));
}

#[test]
fn an_unknown_output_counts_against_the_diagnostic_coverage() {
    let workspace = Workspace::new();
    // With `s` stuck at 1, `y` is the unknown `q`. With `y` stuck at 1, the alarm rises.
    let design =
        "INPUT(s)\nINPUT(b)\nOUTPUT(y)\nOUTPUT(alarm)\nq = DFF(q)\ny = AND(s, q)\nalarm = OR(y, b)\n";
    workspace.write("d.bench", design).write("v.txt", "00\n").write("f.csv", "site,stuck\ns,1\ny,1\n");
    workspace
        .run("grade d.bench --vectors v.txt --faults f.csv --three-valued --alarm alarm --out out")
        .succeeded();
    assert!(workspace.read("out/results.csv").contains("s,1,possibly-detected"));
    assert_eq!(workspace.json("out/summary.json")["estimates"]["diagnostic_coverage"]["value"], 0.5);
}
