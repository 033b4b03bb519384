//! Results equal those of `plain-stuck.c`.

use std::collections::HashMap;
use std::path::Path;

use super::{example, grade, rows, write_vectors};
use crate::support::{Workspace, plain_stuck, shared, succeed};

/// Larger files take `plain-stuck.c` more than a second or so.
const MOST_QUICK_LINES: usize = 2500;
/// For files larger than this, it runs a sample of the faults.
const MOST_WHOLE_LINES: usize = 16_000;

/// What `plain-stuck.c` makes of `design`, which has the inputs of `vectors.txt`.
fn plain_on(workspace: &Workspace, design: &str) -> String {
    workspace.write("other/design.bench", design).write("other/vectors.txt", workspace.read("vectors.txt"));
    succeed(&mut plain_stuck(&workspace.join("other")))
}

#[track_caller]
fn check_equal(ours: &str, theirs: &str, what: &str) {
    let first = ours.lines().zip(theirs.lines()).find(|(a, b)| a != b);
    assert!(ours == theirs, "{what} differs from plain-stuck.c, first in {first:?}");
}

/// Checks the `.bench` files of the public data for which `cycles` gives a number, by their lines.
fn check_public(cycles: impl Fn(usize) -> Option<usize>) {
    let shared = shared();
    let mut checked = 0;
    for folder in ["iscas85/bench", "iscas89/bench", "itc99/v1", "itc99/v2"] {
        let paths =
            std::fs::read_dir(shared.join("data").join(folder)).unwrap().map(|entry| entry.unwrap().path());
        for path in paths.filter(|path| path.extension().is_some_and(|extension| extension == "bench")) {
            let (design, workspace) = (std::fs::read_to_string(&path).unwrap(), Workspace::new());
            let Some(cycles) = cycles(design.lines().count()) else { continue };
            write_vectors(workspace.write("design.bench", &design), cycles, 0);
            let (mut ours, mut plain) =
                (grade(&workspace, "--vectors vectors.txt --init zero"), plain_stuck(workspace.path()));
            if design.lines().count() > MOST_WHOLE_LINES {
                ours =
                    ours.lines().step_by(ours.lines().count() / 3000).flat_map(|row| [row, "\n"]).collect();
                workspace.write("sample.csv", &ours);
                plain.arg("sample.csv");
            }
            check_equal(&ours, &succeed(&mut plain), &path.display().to_string());
            checked += 1;
        }
    }
    assert!(checked >= 10, "only {checked} designs were found");
}

#[test]
#[cfg_attr(feature = "no-public-data", ignore = "needs FLIPSIEVE_SHARED")]
fn the_small_public_designs_equal_the_plain_simulator() {
    check_public(|lines| (lines <= MOST_QUICK_LINES).then_some(70));
}

#[test]
#[ignore = "slow: tests/run --all"]
fn the_large_public_designs_equal_the_plain_simulator() {
    check_public(|lines| (lines > MOST_QUICK_LINES).then_some(70));
}

#[test]
fn the_example_equals_the_plain_simulator_with_any_number_of_threads() {
    let workspace = example(600);
    let expected = succeed(&mut plain_stuck(workspace.path()));
    for threads in [1, 3] {
        check_equal(
            &grade(&workspace, &format!("--vectors vectors.txt --init zero --threads {threads}")),
            &expected,
            "the example",
        );
    }
}

#[test]
#[cfg_attr(feature = "no-public-data", ignore = "needs FLIPSIEVE_SHARED")]
fn the_collapsed_counts_are_the_known_ones() {
    let shared = shared();
    let workspace = Workspace::new();
    for (name, count) in [("c432", "524"), ("c880", "942"), ("c6288", "7,744"), ("c7552", "7,550")] {
        let design = shared.join(format!("data/iscas85/bench/{name}.bench"));
        std::fs::copy(design, workspace.join("design.bench")).unwrap();
        let printed = workspace.run("grade design.bench --random-vectors 1 --out out").succeeded().stdout;
        assert!(printed.contains(&format!(" faults ({count} collapsed)")), "{printed}");
        assert_eq!(
            workspace.json("out/summary.json")["faults"],
            rows(&workspace.read("out/results.csv")).len()
        );
    }
}

#[test]
fn each_cycle_of_a_grading_with_alarms_is_that_of_its_outputs_alone() {
    let workspace = example(200);
    let design = workspace.read("design.bench");
    let [functional, alarm] = [false, true].map(|is_alarm| {
        let keeps = |line: &&str| !line.starts_with("OUTPUT") || line.contains("(alarm)") == is_alarm;
        plain_on(&workspace, &design.lines().filter(keeps).collect::<Vec<_>>().join("\n"))
    });
    let mut expected = "site,stuck,class,cycle,alarm_cycle\n".to_owned();
    for (wrong, alarm) in rows(&functional).into_iter().zip(rows(&alarm)) {
        let class = match (alarm[2], wrong[2]) {
            ("undetected", "detected") => "failure",
            (class, _) => class,
        };
        expected += &format!("{},{},{class},{},{}\n", wrong[0], wrong[1], wrong[3], alarm[3]);
    }
    check_equal(&grade(&workspace, "--vectors vectors.txt --init zero --alarm alarm"), &expected, "--alarm");
    check_equal(
        &grade(&workspace, "--vectors vectors.txt --init zero --ignore alarm"),
        &functional,
        "--ignore",
    );
}

#[test]
fn full_scan_equals_the_design_with_its_flip_flops_cut_open() {
    let workspace = Workspace::with_framer();
    let (mut cut, mut state) = (String::new(), Vec::new());
    for line in workspace.read("design.bench").lines() {
        cut += &match line.split_once(" = DFF") {
            Some((bit, data)) => {
                state.push(format!("INPUT({bit})\n"));
                format!("OUTPUT({bit}_next)\n{bit}_next = BUFF{data}\n")
            }
            None => format!("{line}\n"),
        };
    }
    write_vectors(&workspace, 600, state.len());
    let expected = plain_on(&workspace, &(cut + &state.concat())).replace("_next/0,", "/0,");
    let expected: HashMap<_, _> = rows(&expected).into_iter().map(|row| ((row[0], row[1]), row)).collect();
    let ours = grade(&workspace, "--vectors vectors.txt --full-scan");
    assert_eq!(rows(&ours).len(), expected.len() - 2 * state.len());
    for row in rows(&ours) {
        assert_eq!(row, expected[&(row[0], row[1])]);
    }
}

#[test]
#[cfg_attr(feature = "no-public-data", ignore = "needs FLIPSIEVE_SHARED")]
fn a_fau_file_is_graded_in_its_own_order() {
    let shared = shared();
    let workspace = Workspace::new();
    let copy = |from: &str, to: &str| {
        std::fs::copy(shared.join(Path::new("data/itc99/v2").join(from)), workspace.join(to))
    };
    copy("b03.bench", "design.bench").and(copy("b03.fau", "list.fau")).unwrap();
    write_vectors(&workspace, 100, 0);
    let ours = grade(&workspace, "--vectors vectors.txt --init zero --faults list.fau");
    let values: Vec<String> = rows(&ours).iter().map(|row| format!("S-A-{}", row[1])).collect();
    assert!(
        workspace.read("list.fau").split_whitespace().filter(|word| word.starts_with("S-A-")).eq(&values)
    );
    check_equal(&ours, &succeed(plain_stuck(workspace.path()).arg("out/results.csv")), "b03.fau");
}
