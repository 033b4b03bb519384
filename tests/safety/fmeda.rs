//! `flipsieve fmeda` and `--by-alarm`, on a design that is small enough to work out by hand.

use serde_json::Value;

use super::assert_near;
use crate::report::layout;
use crate::support::{Workspace, succeed};

/// `main` has a twin and a comparator, `plain` has no protection, and `debug` only lights a lamp.
const DESIGN: &str = "INPUT(a)\nINPUT(b)\nOUTPUT(y)\nOUTPUT(z)\nOUTPUT(lamp)\nOUTPUT(alarm)
main = DFF(a)\ntwin = DFF(a)\ny = BUFF(main)\nalarm = XOR(main, twin)
plain = DFF(b)\nz = BUFF(plain)\ndebug = DFF(b)\nlamp = BUFF(debug)\n";

const PLAN: &str = r#"lifetime = "10000h"
evidence = ["stuck", "upsets"]
outputs = ["y", "z"]
transient-fit-per-bit = 5

[[part]]
name = "=channel <b>"
sites = ["a", "main", "y"]
permanent-fit = 100

[[part]]
name = "checker"
sites = ["twin", "alarm"]
permanent-fit = 20

[[part]]
name = "plain"
sites = ["b", "plain", "z"]
permanent-fit = 10

[[part]]
name = "debug"
sites = ["debug", "lamp"]
permanent-fit = 70

[[mechanism]]
name = "comparison"
alarms = ["alarm"]
deadline = 0
sites = ["twin", "alarm"]
"#;

fn evidence() -> Workspace {
    let workspace = Workspace::new();
    workspace.write("design.bench", DESIGN).write("plan.toml", PLAN);
    workspace.run("grade design.bench --random-vectors 64 --init zero --alarm alarm --out stuck").succeeded();
    workspace
        .run("run design.bench --random-vectors 64 --window :63 --exhaustive --alarm alarm --out upsets")
        .succeeded();
    workspace
}

fn totals(workspace: &Workspace, plan: &str) -> Value {
    workspace.write("plan.toml", plan).run("fmeda plan.toml --out out").succeeded();
    workspace.json("out/fmeda.json")["totals"].take()
}

#[track_caller]
fn assert_rates(total: &Value, expected: [f64; 5]) {
    for (class, fit) in ["safe", "single_point", "residual", "detected", "latent"].into_iter().zip(expected) {
        assert_near(&total["fit"][class]["value"], fit, 1e-9);
    }
}

#[test]
fn the_metrics_are_those_worked_out_by_hand() {
    let workspace = evidence();
    let totals = totals(&workspace, PLAN);
    // Of the channel's 10 faults the comparison sees the 4 on `main` and its pin, and not those on `a`, `y` and its pin.
    // Of the checker's 10 only the alarm stuck at 0 is silent. All of `plain` is dangerous, and `debug` reaches neither output.
    assert_rates(&totals[0], [70.0, 10.0, 60.0, 40.0 + 18.0, 2.0]);
    let pmhf = 70.0 + 2.0 * 58.0 * 5000.0 / 1e9;
    for (metric, value) in [("spfm", 0.65), ("lfm", 1.0 - 2.0 / 130.0), ("sff", 0.64), ("pmhf", pmhf)] {
        assert_near(&totals[0][metric]["value"], value, 1e-9);
    }
    assert_rates(&totals[1], [5.0, 5.0, 0.0, 10.0, 0.0]);

    assert!(workspace.read("out/fmeda.csv").contains("'=channel <b>"));
    assert!(!workspace.read("out/fmeda.html").contains("channel <b>"));
    workspace.write("plan.toml", format!("target = \"ASIL B\"\n{PLAN}"));
    let missed = workspace.run("fmeda plan.toml --out out");
    assert!(missed.status == 1 && missed.stderr.contains("SPFM"), "{}", missed.stderr);
    workspace.write("out/report.html", workspace.read("out/fmeda.html"));
    layout::check(&workspace);
}

#[test]
fn an_unseen_fault_is_dangerous_until_it_is_waived() {
    let workspace = evidence();
    // With `a` at 0, the channel's 5 faults at 0 never show. Of those at 1, 2 are detected.
    workspace.write("idle.csv", "a,b\n0,0\n0,1\n0,0\n0,1\n");
    workspace.run("grade design.bench --vectors idle.csv --init zero --alarm alarm --out stuck").succeeded();
    let idle = totals(&workspace, PLAN);
    assert_rates(&idle[0], [70.0, 10.0, 80.0, 20.0 + 10.0, 10.0]);
    assert_near(&idle[0]["fit"]["unproved"]["value"], 50.0, 1e-9);

    let waiver = "[[waiver]]\nsites = [\"y\"]\nas = \"safe\"\nreason = \"0 is the safe state\"\n";
    // It changes the two unseen faults, and not the two that are seen to fail.
    assert_rates(&totals(&workspace, &format!("{PLAN}{waiver}"))[0], [90.0, 10.0, 60.0, 30.0, 10.0]);
}

#[test]
fn a_proof_makes_an_unseen_fault_safe_but_not_one_of_a_mechanism() {
    let workspace = evidence();
    let held = "design.bench --random-vectors 64 --hold b=0 --init zero --alarm alarm";
    workspace.run(&format!("grade {held} --prove --out stuck")).succeeded();
    // With `b` held at 0, the 5 faults at 0 in `plain` can never show.
    assert_rates(&totals(&workspace, &PLAN.replace(", \"upsets\"", ""))[0], [75.0, 5.0, 60.0, 58.0, 2.0]);
}

#[test]
fn a_sample_gives_intervals_that_hold_the_exact_figures() {
    let workspace = evidence();
    workspace.run("grade design.bench --random-vectors 64 --init zero --sample 30 --out stuck").succeeded();
    let spfm = &totals(&workspace, PLAN)[0]["spfm"];
    assert!(spfm["low"].as_f64() < Some(0.65) && spfm["high"].as_f64() > Some(0.65), "{spfm}");
}

#[test]
fn a_plan_that_does_not_fit_the_evidence_is_refused_by_name() {
    let workspace = evidence();
    for (old, new, phrases) in [
        (r#"["b", "plain", "z"]"#, r#"["b", "plain", "z", "y"]"#, &["`y` is in both", "`plain`"][..]),
        (r#"["b", "plain", "z"]"#, r#"["plain", "z"]"#, &["leave out 1 site: `b`"]),
        ("permanent-fit = 10\n", "", &["no rate for its permanent faults"]),
        (
            "permanent-fit = 10\n",
            "permanent-fit = 10\nsafety-related = false\n",
            &["not to be safety-related"],
        ),
        ("lifetime", "life-time", &["`lifetime`"]),
    ] {
        workspace
            .write("plan.toml", PLAN.replace(old, new))
            .run("fmeda plan.toml --out out")
            .failed(2, phrases);
    }
    workspace.write("design.bench", DESIGN.replace("BUFF(plain)", "NOT(plain)")).write("plan.toml", PLAN);
    workspace.run("run design.bench --random-vectors 64 --out upsets").succeeded();
    workspace.run("fmeda plan.toml --out out").failed(2, &["`stuck` and `upsets` are of different designs"]);
}

#[test]
fn a_first_plan_needs_only_its_rates_and_its_mechanisms_sites() {
    let workspace = evidence();
    workspace.run("fmeda plan.toml --from stuck upsets").failed(2, &["--force"]);
    workspace.run("fmeda first.toml --from stuck upsets").succeeded();
    let plan = workspace.read("first.toml").replace("sites = []", "sites = [\"twin\", \"alarm\"]");
    let plan = plan
        .replace("# permanent-fit-per-site =", "permanent-fit-per-site = 2")
        .replace("# transient-fit-per-bit =", "transient-fit-per-bit = 1");
    // The lamp is now a safety-related output, and the one part has a mechanism.
    assert_rates(&totals(&workspace, &plan)[0], [0.0, 0.0, 6.0 + 10.0 + 8.0, 13.0, 1.0]);
}

#[test]
#[ignore = "slow: tests/run --all"]
fn libreoffice_recomputes_the_workbook_to_the_same_totals() {
    let workspace = evidence();
    let totals = totals(&workspace, PLAN);
    // Without its stored results, every formula has to be worked out.
    let strip = "import re, zipfile\n\
        old, new = zipfile.ZipFile('out/fmeda.xlsx'), zipfile.ZipFile('bare.xlsx', 'w')\n\
        for name in old.namelist(): new.writestr(name, re.sub(rb'</f><v>[^<]*</v>', b'</f>', old.read(name)))\n\
        new.close()";
    succeed(workspace.tool("python3").args(["-c", strip]));
    let filter = "csv:Text - txt - csv (StarCalc):44,34,76,1,,0,false,false,false";
    succeed(workspace.tool("soffice").env("HOME", workspace.path()).args([
        "--headless",
        "--convert-to",
        filter,
        "bare.xlsx",
    ]));
    let table = workspace.read("bare.csv").replace('"', "");
    for (label, key) in [("SPFM,", "spfm"), ("LFM,", "lfm"), ("SFF,", "sff"), ("PMHF (FIT),", "pmhf")] {
        let cells = table.lines().find_map(|line| line.strip_prefix(label)).unwrap();
        for (cell, kind) in cells.split(',').zip(0..2) {
            let number = |text: &str| text.parse::<f64>().unwrap();
            let value = cell.strip_suffix('%').map_or_else(|| number(cell), |share| number(share) / 100.0);
            assert_near(&totals[kind][key]["value"], value, 1e-9);
        }
    }
}

#[test]
fn each_alarm_is_told_apart() {
    let workspace = Workspace::new();
    // `slow` follows a cycle later, and watches `plain` as well.
    let more = "OUTPUT(slow)\nodd = XOR(plain, debug)\nany = OR(odd, alarm)\nslow = DFF(any)\n";
    workspace.write("design.bench", format!("{DESIGN}{more}"));
    let options = "design.bench --random-vectors 64 --ignore lamp --alarm alarm --alarm slow --alarm-deadline 1 --by-alarm --out out";
    let printed = workspace.run(&format!("run {options} --window :60 --exhaustive")).succeeded().stdout;
    assert!(printed.contains("mean latency"), "{printed}");
    let mechanisms = &workspace.json("out/summary.json")["mechanisms"];
    for (mechanism, expected) in [[60, 0, 0], [120, 60, 1]].into_iter().enumerate() {
        let own = &mechanisms[mechanism];
        assert_eq!(
            [&own["catches"]["count"], &own["catches_alone"]["count"], &own["most_latency"]],
            expected
        );
    }
    layout::check(&workspace);
    workspace.run(&format!("grade {options} --init zero")).succeeded();
    // Those on `main` and its pin, and for `slow` those on `plain` and its pin too.
    let mechanisms = &workspace.json("out/summary.json")["mechanisms"];
    assert_eq!([&mechanisms[0]["catches"]["count"], &mechanisms[1]["catches"]["count"]], [4, 8]);
}

#[test]
fn an_upset_that_stays_in_one_copy_is_latent_although_it_is_proved_safe() {
    let workspace = Workspace::new();
    workspace.write("design.bench", "INPUT(a)\nOUTPUT(q)\nq = DFF(d)\nd = XOR(q, a)\n");
    let plan = |evidence| {
        format!(
            "lifetime = '1h'\nevidence = [{evidence}]\noutputs = ['q']\n[[part]]\nname = 'all'\nsites = ['*']\ntransient-fit = 3"
        )
    };
    workspace.run("harden design.bench --whole-circuit --out hard.v").succeeded();
    workspace.run("run hard.v --random-vectors 20 --exhaustive --out upsets").succeeded();
    workspace.run("prove hard.v --require safe --out proof").succeeded();
    for evidence in ["'upsets'", "'proof'", "'upsets', 'proof'"] {
        assert_rates(&totals(&workspace, &plan(evidence))[0], [0.0, 0.0, 0.0, 0.0, 3.0]);
    }
    workspace.run("harden design.bench --tmr * --out hard.v").succeeded();
    workspace.run("prove hard.v --require safe --out proof").succeeded();
    assert_rates(&totals(&workspace, &plan("'proof'"))[0], [3.0, 0.0, 0.0, 0.0, 0.0]);
    workspace.run("report out").failed(2, &["holds an FMEDA"]);
}
