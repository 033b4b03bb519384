//! What a grading prints and writes besides its rows.

use serde_json::json;

use super::{example, grade, rows};
use crate::report::browser::{Rows, eval, visit};
use crate::support::Workspace;

/// `u.dead` is read by nothing, and the vectors never have `a` high with `b` low.
const SMALL: &str = "INPUT(a)\nINPUT(b)\nOUTPUT(y)\ny = AND(a, b)\nu.dead = NOT(a)\n";

fn small() -> Workspace {
    let workspace = Workspace::new();
    workspace.write("design.bench", SMALL).write("vectors.txt", "00\n01\n00\n11\n");
    workspace
}

#[test]
fn a_small_design_has_the_figures_that_are_found_by_hand() {
    let workspace = small();
    let printed = workspace.run("grade design.bench --vectors vectors.txt --out out").succeeded().stdout;
    for line in [
        "untestable: 4 undetected faults (4 cannot reach an output, 0 on a constant)",
        "fault coverage: 57.14 % = 8 / 14 = detected / faults",
        "test coverage: 80.00 % = 8 / 10 = detected / (faults − untestable)",
    ] {
        assert!(printed.contains(line), "{printed}");
    }
    let left = "site,stuck\nb,1\ny/1,1\nu.dead,0\nu.dead,1\nu.dead/0,0\nu.dead/0,1\n";
    assert_eq!(workspace.read("out/undetected.csv"), left);
    let modules = "module,faults,detected,undetected,untestable,fault_coverage,test_coverage\nu,4,0,4,4,0,\n,10,8,2,0,0.8,0.8\n";
    assert_eq!(workspace.read("out/modules.csv"), modules);

    let cells = |table: &str| {
        let rows = format!("[...document.querySelectorAll('{table} tbody tr')]");
        eval(&format!("{rows}.map(row => [...row.cells].map(cell => cell.textContent))"))
    };
    let [curve, ranking]: [Rows; 2] = visit(&workspace, &[cells("#chart-coverage"), cells("#modules")]);
    assert_eq!(curve, [["1", "", "1", "7.14 %"], ["2", "", "3", "21.43 %"], ["4", "", "8", "57.14 %"]]);
    assert_eq!(ranking[1][..8], ["2", "design (top)", "10", "10", "8", "2", "80.00 %", "20.00 %"]);
    let page = workspace.read("out/report.html");
    assert!(page.contains("57.14 % of stuck-at faults are detected"));
    assert!(!page[page.find("<body>").unwrap()..page.find("<script").unwrap()].contains("upset"));

    workspace
        .write("more.txt", "10\n")
        .run("grade design.bench --vectors more.txt --faults out/undetected.csv --out next")
        .succeeded();
    assert_eq!(workspace.json("next/summary.json")["classes"], json!({ "detected": 2, "undetected": 4 }));
}

#[test]
fn the_threshold_is_on_fault_coverage_unless_there_are_alarms() {
    let workspace = small();
    workspace.write("grade.toml", "design = 'design.bench'\nvectors = 'vectors.txt'\nmin-coverage = '58%'\n");
    let missed = workspace.run("grade --config grade.toml --out out");
    assert_eq!(missed.status, 1);
    assert!(
        missed.stderr.contains("the fault coverage is 57.14 %, and --min-coverage is 58.00 %"),
        "{missed:?}"
    );
    assert_eq!(workspace.run("report out").status, 1);
    workspace.run("report out --min-coverage 57%").succeeded();

    let missed = example(50)
        .run("grade design.bench --vectors vectors.txt --init zero --alarm alarm --min-coverage 0.99");
    assert!(missed.status == 1 && missed.stderr.contains("the diagnostic coverage is"), "{missed:?}");
}

#[test]
fn the_table_and_the_diagnostic_coverage_follow_from_the_rows() {
    let workspace = example(200);
    let results = grade(&workspace, "--vectors vectors.txt --init zero --alarm alarm --alarm-deadline 1");
    let cycles: Vec<[Option<u32>; 2]> =
        rows(&results).iter().map(|row| [row[3].parse().ok(), row[4].parse().ok()]).collect();
    let count =
        |shown: [bool; 2]| cycles.iter().filter(|row| row.map(|cycle| cycle.is_some()) == shown).count();
    let row = |wrong| json!({ "no_alarm": count([wrong, false]), "alarm": count([wrong, true]) });
    let summary = workspace.json("out/summary.json");
    assert_eq!(summary["table"], json!({ "right_output": row(false), "wrong_output": row(true) }));
    let judged: Vec<_> =
        cycles.iter().filter(|[wrong, _]| wrong.is_some_and(|wrong| wrong + 1 < 200)).collect();
    let in_time =
        judged.iter().filter(|row| matches!(row, [Some(wrong), Some(alarm)] if *alarm <= wrong + 1)).count();
    assert!(0 < in_time && in_time < count([true, true]));
    let expected = in_time as f64 / judged.len() as f64;
    assert!(
        (summary["estimates"]["diagnostic_coverage"]["value"].as_f64().unwrap() - expected).abs() < 1e-12
    );
}

#[test]
fn samples_and_narrowed_gradings_have_rows_of_the_whole() {
    let workspace = example(60);
    let whole = grade(&workspace, "--vectors vectors.txt --init zero");
    let coverage =
        |end: &str| workspace.json("out/summary.json")["estimates"]["fault_coverage"][end].as_f64().unwrap();
    let exact = coverage("value");
    let sample = grade(&workspace, "--vectors vectors.txt --init zero --margin 0.05");
    let mut all = whole.lines();
    assert!(sample.lines().all(|row| all.any(|other| other == row)));
    // Cochran's formula, for 2,324 faults.
    assert_eq!((rows(&whole).len(), rows(&sample).len()), (2324, 330));
    assert!(coverage("low") < exact && exact < coverage("high") && coverage("high") - coverage("low") < 0.11);

    let narrowed = grade(&workspace, "--vectors vectors.txt --init zero --only slot0 --skip */0");
    let is_kept = |row: &Vec<&str>| row[0].starts_with("slot0[") && !row[0].contains('/');
    assert_eq!(rows(&narrowed), rows(&whole).into_iter().filter(is_kept).collect::<Vec<_>>());
}

#[test]
fn a_folder_stands_alone() {
    let workspace = example(40);
    workspace.write("list.csv", "site,stuck\nalarm,1\nslot0[0]/0,0\nalarm,1\n");
    for options in ["--three-valued --sample 99", "--faults list.csv --alarm alarm"] {
        let results = grade(&workspace, &format!("--vectors vectors.txt {options}"));
        let page = workspace.read("out/report.html");
        workspace.run("report out").succeeded();
        assert!(workspace.read("out/report.html") == page);
        std::fs::remove_file(workspace.join("out/analysis.json")).unwrap();
        workspace.run("report out").succeeded();

        let words: Vec<String> =
            serde_json::from_value(workspace.json("out/summary.json")["command"].take()).unwrap();
        let mut again = workspace.command("");
        crate::support::succeed(
            again.current_dir(workspace.join("out/inputs")).args(&words[1..]).arg("--out=../../again"),
        );
        assert_eq!(workspace.read("again/results.csv"), results);
    }
}
