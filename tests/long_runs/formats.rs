//! Folders that were stored in each format still work.

use super::{check_same, copy, restored};
use crate::support::{Workspace, root};

const CAMPAIGN: &str = "run framer.bench --random-vectors 40 --alarm alarm --sample 150";

fn stored() -> Workspace {
    let workspace = Workspace::new();
    copy(&workspace, root().join("tests/stored/format-1/.").to_str().unwrap(), ".");
    copy(&workspace, "finished/inputs/framer.bench", ".");
    workspace
}

#[test]
fn a_finished_folder_is_reported_explained_and_not_run_again() {
    let workspace = stored();
    copy(&workspace, "finished/registers.csv", ".");
    workspace.run("report finished").succeeded();
    check_same(&workspace, ["registers.csv", "finished/registers.csv"]);
    let results = workspace.read("finished/results.csv");
    let row = results.lines().find(|row| row.contains(",failure,")).unwrap();
    assert!(workspace.run(&format!("explain finished --fault {row}")).succeeded().stdout.contains("agrees"));
    assert!(
        workspace
            .run(&format!("{CAMPAIGN} --resume --out finished"))
            .succeeded()
            .stderr
            .contains("nothing to do")
    );
}

#[test]
fn a_stored_shard_merges_with_a_new_one() {
    let workspace = stored();
    workspace.run(&format!("{CAMPAIGN} --shard 2/2 --out new")).succeeded();
    workspace.run("merge shard new --out merged").succeeded();
    check_same(&workspace, ["finished/results.csv", "merged/results.csv"]);
}

#[test]
fn stored_outcomes_one_by_one_merge_with_stored_sheets() {
    let workspace = stored();
    copy(&workspace, root().join("tests/stored/format-2/sheets").to_str().unwrap(), ".");
    workspace.run("merge exhaustive-shard sheets --out merged").succeeded();
    workspace.run("run framer.bench --random-vectors 40 --alarm alarm --exhaustive --out whole").succeeded();
    ["results.csv", "analysis.json"]
        .iter()
        .for_each(|file| check_same(&workspace, [&format!("whole/{file}"), &format!("merged/{file}")]));
}

#[test]
fn stored_progress_is_resumed() {
    let workspace = stored();
    let resumed = workspace.run(&format!("{CAMPAIGN} --backend model --resume --out unfinished")).succeeded();
    assert!((1..150).contains(&restored(&resumed.stderr)));
    check_same(&workspace, ["finished/results.csv", "unfinished/results.csv"]);
}

#[test]
fn a_later_format_is_refused() {
    let workspace = stored();
    workspace.write(
        "shard/shard.json",
        workspace.read("shard/shard.json").replace(r#""format": 1"#, r#""format": 99"#),
    );
    workspace.run("merge shard --out merged").failed(2, &["it has format 99"]);
    workspace.write("unfinished/progress/outcomes.bin", "flipsieve outcomes 3\n");
    workspace.run(&format!("{CAMPAIGN} --resume --out unfinished")).failed(2, &["a later flipsieve"]);
}
