//! `flipsieve report DIR`.

use super::FRAMER;
use crate::support::{Workspace, succeed};

const MADE: [&str; 2] = ["out/report.html", "out/registers.csv"];

#[test]
fn it_makes_the_same_files_and_prints_the_same_figures() {
    let workspace = Workspace::with_framer();
    let run = format!("run {FRAMER} --sample 500 --fit-per-flip-flop 0.01 --fail-above 50% --out out");
    let printed = workspace.run(&run).succeeded().stdout;
    let (files, listing) = (MADE.map(|name| workspace.read(name)), workspace.list("out"));
    for name in MADE.into_iter().chain(["design.bench"]) {
        std::fs::remove_file(workspace.join(name)).unwrap();
    }
    assert_eq!(
        workspace.run("report out").succeeded().stdout,
        printed.replace("results: out/results.csv\n", "")
    );
    assert!(files == MADE.map(|name| workspace.read(name)));
    assert_eq!(listing, workspace.list("out"));
}

#[test]
fn other_raw_rates_and_thresholds_give_what_a_run_with_them_does() {
    let workspace = Workspace::with_framer();
    let others = "--fit-per-flip-flop 0.5 --fail-above 1% --min-coverage 10%";
    workspace.results(&format!("{FRAMER} --fit-per-flip-flop 0.01"));
    let (run, report) = (
        workspace.run(&format!("run {FRAMER} {others} --out fresh")),
        workspace.run(&format!("report out {others}")),
    );
    assert_eq!((report.status, &report.stderr), (1, &run.stderr));
    assert_eq!(workspace.read("out/registers.csv"), workspace.read("fresh/registers.csv"));
    let [page, fresh] = ["out", "fresh"].map(|folder| workspace.read(&format!("{folder}/report.html")));
    let figures = |page: &str| page.split("id=\"reproduce\"").next().unwrap().to_owned();
    assert!(figures(&page) == figures(&fresh));
    assert!(
        page.contains("<b>Missed</b> the failure rate")
            && page.contains("<b>Met</b> the diagnostic coverage")
    );
}

#[test]
fn the_pages_command_repeats_the_campaign() {
    let workspace = Workspace::with_framer();
    let results = workspace.results(&format!("{FRAMER} --sample 100 --seed 7 --only s*"));
    let page = workspace.read("out/report.html");
    let command = page.split("id=\"command\">").nth(1).unwrap().split("</pre>").next().unwrap();
    let script = format!(
        "flipsieve() {{ \"$0\" \"$@\" --out \"$AGAIN\"; }}; cd out\n{}",
        command.replace("&#39;", "'")
    );
    let mut shell = workspace.tool("sh");
    succeed(
        shell.args(["-ec", &script, env!("CARGO_BIN_EXE_flipsieve")]).env("AGAIN", workspace.join("again")),
    );
    assert_eq!(results, workspace.read("again/results.csv"));
}

#[test]
fn bad_input_changes_nothing() {
    let workspace = Workspace::with_framer();
    workspace.results("design.bench --random-vectors 20");
    let page = workspace.read("out/report.html");
    workspace.run("report nowhere").failed(2, &["nowhere/summary.json", "help:"]);
    workspace.run("report out --against nowhere").failed(2, &["nowhere/summary.json"]);
    workspace.run("report out --min-coverage 90%").failed(2, &["needs an alarm"]);
    workspace.write("out/analysis.json", "{").run("report out").failed(2, &["analysis.json", "delete it"]);
    assert!(page == workspace.read("out/report.html"));
}
