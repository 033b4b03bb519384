//! What an alarm counts for, by when it comes.

use serde_json::Value;

use crate::support::Workspace;

/// The copies are compared only in cycle 99.
const LATE: &str = "module late(input clk, input [3:0] d, output reg [3:0] acc, output alarm);
  reg [3:0] twin; reg [6:0] n;
  always @(posedge clk) begin acc <= acc + d; twin <= twin + d; n <= n + 1; end
  assign alarm = n == 99 && acc != twin;
endmodule";

/// Every wrong output raises the alarm two cycles later.
const PERFECT: &str = "module d(input clk, a, output y, output reg alarm = 0);
  reg main = 0, shadow = 0, differ = 0;
  always @(posedge clk) begin main <= a; shadow <= a; differ <= main ^ shadow; alarm <= differ; end
  assign y = main;
endmodule";

fn estimates(workspace: &Workspace) -> Value {
    workspace.json("out/summary.json")["estimates"].take()
}

/// The deadline that a missed threshold names.
#[track_caller]
fn named(stderr: &str) -> &str {
    stderr.split_once("`--alarm-deadline ").expect(stderr).1.split('`').next().unwrap()
}

#[test]
fn thresholds_give_a_late_alarm_no_credit_until_a_deadline_allows_it() {
    let workspace = Workspace::new();
    workspace.write("d.v", LATE);
    let campaign = "run d.v --random-vectors 200 --alarm alarm --only acc --window :90 --out out";
    for (threshold, deadline) in [("--min-coverage 0.99", "98"), ("--fail-above 50%", "53")] {
        let run =
            |options: &str| workspace.run(&format!("{campaign} {threshold} --fit-per-flip-flop 2 {options}"));
        let missed = run("");
        assert_eq!((missed.status, named(&missed.stderr)), (1, deadline), "{missed:?}");
        assert!(missed.stdout.contains("no credit for late alarms"), "{missed:?}");
        let found = estimates(&workspace);
        let strict = &found["without_late_alarms"];
        let figures = [
            &found["diagnostic_coverage"],
            &strict["diagnostic_coverage"],
            &strict["failure_rate"],
            &strict["fit"],
        ];
        // Each of the four pairs of copies can also be hit twice within a year.
        let expected = [1.0, 0.0, 1.0, 8.0 + 4.0 * 2.0 * 2.0 * 8766.0 / 1e9];
        let found = figures.map(|rate| rate["value"].as_f64().unwrap());
        assert!(
            found.iter().zip(expected).all(|(found, expected)| (found - expected).abs() < 1e-9),
            "{found:?}"
        );
        assert_eq!(named(&workspace.run("report out").stderr), deadline);

        let shorter = run(&format!("--alarm-deadline {}", deadline.parse::<u32>().unwrap() - 1));
        assert_eq!((shorter.status, named(&shorter.stderr)), (1, deadline));
        run(&format!("--alarm-deadline {deadline}")).succeeded();
        run("--alarm-deadline none").succeeded();
        workspace.run("explain out --fault 3,acc[0]").succeeded();
    }
}

#[test]
fn the_named_deadline_passes_in_a_sample_and_in_a_grading() {
    let workspace = Workspace::with_framer();
    for campaign in [
        "run design.bench --random-vectors 400 --sample 3000 --min-per-register 200",
        "grade design.bench --random-vectors 400 --init zero",
    ] {
        let run = |options: &str| workspace.run(&format!("{campaign} --alarm alarm --out out {options}"));
        run("").succeeded();
        let found = estimates(&workspace);
        let low = |of: &Value| of["diagnostic_coverage"]["low"].as_f64().unwrap();
        let (strict, lenient) = (low(&found["without_late_alarms"]), low(&found));
        assert!(strict + 0.01 < lenient, "{found}");
        let threshold = format!("--min-coverage {}", (strict + lenient) / 2.0);
        let missed = run(&threshold);
        assert_eq!(missed.status, 1);
        run(&format!("{threshold} --alarm-deadline {}", named(&missed.stderr))).succeeded();
        // No credit for a late alarm is a deadline of no cycles.
        run("--alarm-deadline 0").succeeded();
        assert!((low(&estimates(&workspace)) - strict).abs() < 1e-9);
    }
}

#[test]
fn a_fault_whose_deadline_falls_after_the_end_is_left_out_of_the_coverage() {
    let workspace = Workspace::new();
    workspace.write("d.v", PERFECT);
    let run = |options: &str| {
        let campaign = "run d.v --random-vectors 60 --only main --alarm alarm --min-coverage 1 --out out";
        workspace.run(&format!("{campaign} {options}"))
    };
    // The wrong outputs of cycles 55 to 59, of which three still raise the alarm.
    assert!(run("--alarm-deadline 5").succeeded().stdout.contains("leaves out 5 faults"));
    let found = estimates(&workspace);
    assert_eq!((&found["diagnostic_coverage"]["value"], &found["cut_off"]), (&1.0.into(), &5.into()));
    assert_eq!(workspace.json("out/summary.json")["classes"]["failure"], 2);

    let missed = run("--alarm-deadline 60");
    assert!(missed.stderr.contains("every wrong output has its deadline after"), "{missed:?}");
    assert_eq!((missed.status, named(&missed.stderr)), (1, "2"));
}

#[test]
fn a_grading_calls_a_wrong_output_with_no_alarm_a_failure() {
    let workspace = Workspace::new();
    workspace.write("d.v", PERFECT);
    for (options, register) in [("", "detected"), ("--alarm-deadline 1", "failure")] {
        workspace
            .run(&format!("grade d.v --random-vectors 30 --alarm alarm --out out {options}"))
            .succeeded();
        let results = workspace.read("out/results.csv");
        let class =
            |site: &str| results.split_once(&format!("\n{site},1,")).unwrap().1.split(',').next().unwrap();
        assert_eq!(["a", "main/0", "shadow"].map(class), ["failure", register, "detected"]);
        assert!(workspace.read("out/undetected.csv").contains("\na,1\n"));
    }
}

#[test]
fn a_hardened_designs_alarm_that_is_not_named_gets_a_hint() {
    let workspace = Workspace::with_framer();
    workspace.run("harden design.bench --tmr * --alarm-output oops --out hard.v").succeeded();
    let run =
        |options: &str| workspace.run(&format!("run hard.v --random-vectors 9 {options}")).succeeded().stderr;
    assert!(run("").contains("add `--alarm oops`"));
    assert!(!run("--alarm oops --alarm alarm").contains("--alarm"));
}

#[test]
fn a_deadline_that_cuts_off_most_faults_passes_no_gate() {
    let workspace = Workspace::new();
    // Only an upset of the first cycles raises the alarm.
    let design = "module d(input clk, a, output y, alarm);
      reg main = 0, shadow = 0; reg [7:0] n = 0;
      always @(posedge clk) begin main <= a; shadow <= a; n <= n + 1; end
      assign y = main, alarm = main != shadow && n < 10;
    endmodule";
    let campaign = "run d.v --random-vectors 100 --only main --alarm alarm --min-coverage 0.9";
    workspace.write("d.v", design);
    let missed = workspace.run(campaign);
    assert!(missed.status == 1 && !missed.stderr.contains("it passes with"), "{missed:?}");
    let missed = workspace.run(&format!("{campaign} --alarm-deadline 92"));
    assert!(missed.status == 1 && missed.stderr.contains("give a longer workload"), "{missed:?}");
}

#[test]
fn a_campaign_that_cannot_see_a_wrong_output_passes_no_gate() {
    let workspace = Workspace::new();
    let design = "module d(input clk, a, output reg y, output valid, alarm);
      reg main = 0, shadow = 0;
      always @(posedge clk) begin y <= y ^ a; main <= a; shadow <= a; end
      assign valid = 0, alarm = main != shadow;
    endmodule";
    workspace.write("d.v", design);
    for campaign in [
        "grade d.v --alarm alarm --min-coverage 0",
        "run d.v --alarm alarm --ignore y --ignore valid --fail-above 50%",
    ] {
        let missed = workspace.run(&format!("{campaign} --random-vectors 50"));
        assert!(missed.status == 1 && missed.stderr.contains("no threshold can be met"), "{missed:?}");
    }
}

#[test]
fn an_alarm_that_changes_with_no_fault_gets_a_warning() {
    let workspace = Workspace::new();
    workspace.write("top.bench", "INPUT(a)\nOUTPUT(y)\nOUTPUT(alarm)\ny = DFF(a)\nalarm = AND(y, a)\n");
    for (rows, is_raised) in [("0\n1\n0\n1\n0\n", false), ("0\n1\n0\n1\n1\n", true)] {
        let finished =
            workspace.write("rows.txt", rows).run("run top.bench --vectors rows.txt --alarm alarm --out out");
        assert_eq!(
            finished.succeeded().stderr.contains("`alarm` changes with no fault, first in cycle 4"),
            is_raised
        );
    }
}
