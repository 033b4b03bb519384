//! `flipsieve explain`, held against the fast engine's results.

mod waveform;
mod words;

use std::collections::{BTreeMap, BTreeSet};

use crate::support::{Finished, Workspace, picorv32, root};

/// Explains `row` of the campaign in `out`.
fn explain(workspace: &Workspace, row: &str, options: &str) -> Finished {
    Finished::of(workspace.command(&format!("explain out {options} --fault")).arg(row))
}

/// Runs a campaign, and explains up to `each` of its faults of each class. Returns the classes.
#[track_caller]
fn check_agreement(workspace: &Workspace, campaign: &str, each: usize) -> BTreeSet<String> {
    let results = workspace.results(campaign);
    let mut by_class = BTreeMap::<String, Vec<&str>>::new();
    for row in results.lines().skip(1) {
        by_class.entry(row.split(',').nth(2).unwrap().to_owned()).or_default().push(row);
    }
    for row in by_class.values().flat_map(|rows| rows.iter().step_by(rows.len().div_ceil(each))) {
        let [cycle, bits, class, failure, alarm] = row.split(',').collect::<Vec<_>>()[..] else {
            panic!("{row}")
        };
        let text = explain(workspace, &format!("{cycle},{bits}"), "").succeeded().stdout;
        let lines: Vec<&str> = text.lines().collect();
        let said = |phrase| {
            let rest = lines[1].split_once(phrase).map_or("", |(_, rest)| rest);
            rest.split(',').next().unwrap()
        };
        assert!(lines[1].starts_with(class) && lines[2].ends_with("agrees"), "{row}\n{text}");
        assert_eq!([said("wrong output in cycle "), said("alarm in cycle ")], [failure, alarm], "{text}");
        assert!(lines.len() < 150, "{text}");

        // Whatever reached an output has a chain, which starts at a bit of the fault.
        let chain = lines.iter().position(|line| line.starts_with("From the upset"));
        assert_eq!(chain.is_some(), class == "failure" || class == "detected", "{text}");
        if let Some(first) = chain.and_then(|heading| lines[heading + 1].split(' ').next_back()) {
            assert!(bits.split([' ', '@']).any(|bit| bit == first), "{text}");
        }
    }
    by_class.into_keys().collect()
}

#[test]
fn it_agrees_with_the_results_under_every_rule() {
    let workspace = Workspace::with_framer();
    for options in [
        "--exhaustive",
        "--sample 2000 --alarm-deadline 1 --init random --seed 4",
        "--sample 2000 --multiplicity 3 --strobe 5:90:3",
    ] {
        let campaign = format!("design.bench --random-vectors 100 --alarm alarm {options}");
        assert_eq!(check_agreement(&workspace, &campaign, 12).len(), 4, "{options}");
    }
}

#[test]
fn it_agrees_on_memories_gated_clocks_and_resets() {
    let mut classes = BTreeSet::new();
    for case in ["case-pragmas", "gated-clock", "preloaded-ram", "redundancy-kept", "reset-synchroniser"] {
        let workspace = Workspace::new();
        std::os::unix::fs::symlink(root().join("tests/cases").join(case), workspace.join("case")).unwrap();
        let alarm = if case == "redundancy-kept" { "--alarm alarm" } else { "" };
        let campaign = format!("case/design.v --vectors case/vectors.csv --faults case/faults.csv {alarm}");
        classes.extend(check_agreement(&workspace, &campaign, 3));
    }
    assert_eq!(classes.len(), 4);
}

#[test]
fn it_agrees_on_several_clocks_and_upsets_that_accumulate() {
    let workspace = Workspace::new();
    workspace.write(
        "two.blif",
        ".model two\n.inputs fast slow d\n.outputs y ok\n.latch d a re fast 0\n.latch a b fe fast 0\n\
         .latch x c re slow 0\n.latch d ok re slow 0\n.names b c x\n01 1\n10 1\n.names c d y\n11 1\n.end\n",
    );
    let row = |cycle: u32| {
        format!(
            "{},{},{}\n",
            u8::from(cycle % 5 != 4),
            u8::from(cycle.is_multiple_of(3)),
            cycle * cycle / 7 % 2
        )
    };
    workspace.write("vectors.csv", "fast,slow,d\n".to_owned() + &(0..30).map(row).collect::<String>());
    let faults =
        |cycle: u32| format!("{cycle},a\n{cycle},b\n{cycle},c\n{cycle},c c@{}\n{cycle},b a@29\n", cycle + 2);
    workspace.write("faults.csv", (0..28).map(faults).collect::<String>());
    let campaign = "two.blif --vectors vectors.csv --faults faults.csv --valid y=ok";
    assert_eq!(check_agreement(&workspace, campaign, 15).len(), 3);
}

#[test]
#[ignore = "slow: tests/run --all"]
fn it_agrees_on_the_processor() {
    let workspace = Workspace::new();
    picorv32::install(workspace.path());
    assert_eq!(check_agreement(&workspace, "--config campaign.toml --sample 2000", 4).len(), 4);
}

#[test]
fn results_that_disagree_stop_it() {
    let workspace = Workspace::with_framer();
    let results = workspace.results("design.bench --random-vectors 40 --multiplicity 2 --sample 50");
    let row = results.lines().find(|row| row.contains(",failure,")).unwrap();
    let [cycle, a, b, _, failure, _] = row.split([',', ' ']).collect::<Vec<_>>()[..] else { panic!("{row}") };
    assert!(explain(&workspace, row, "").succeeded().stdout.contains("agrees"));
    for wrong in ["silent,,".to_owned(), format!("failure,{failure}0,")] {
        workspace.write("out/results.csv", results.replace(row, &format!("{cycle},{a} {b},{wrong}")));
        let finished = explain(&workspace, &format!("{cycle},{b} {a}"), "--out f.vcd");
        finished.failed(3, &[&format!("`failure,{failure},`"), &wrong, "results.csv:"]);
    }
    assert!(!workspace.join("f.vcd").exists());
    assert!(
        explain(&workspace, &format!("{cycle},{a}"), "")
            .succeeded()
            .stdout
            .contains("did not run this fault")
    );
}

#[test]
fn bad_input_is_refused_and_no_file_is_lost() {
    let workspace = Workspace::with_framer();
    let results = workspace.results("design.bench --random-vectors 10");
    let row = results.lines().nth(1).unwrap();
    let bit = row.split(',').nth(1).unwrap();
    workspace.write("mine.vcd", "$version a simulator $end");
    for (row, options, phrase) in [
        (bit, "", "one row of a fault list"),
        (&format!("{row}\n{row}"), "", "one row of a fault list"),
        (&format!("10,{bit}"), "", "past the end"),
        (&format!("1,{bit}x"), "", "did you mean"),
        (&format!("1,{bit},{bit}"), "", "with spaces"),
        (row, "--out mine.vcd", "is in the way"),
        (row, "--out out/results.csv", "is in the way"),
        (row, "--out absent/f.vcd", "cannot write"),
        (row, "--out f.vcd --show 5:11", "past the workload"),
    ] {
        explain(&workspace, row, options).failed(2, &[phrase, "help:"]);
    }
    assert_eq!(workspace.read("out/results.csv"), results);
    for _ in 0..2 {
        explain(&workspace, row, "--out f.vcd").succeeded();
    }
    workspace.run("explain . --fault 1,a").failed(2, &["summary.json", "help:"]);
}
