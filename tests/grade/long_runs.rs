//! Gradings that are split or stopped end with the bytes of one that is not.

use super::example;
use crate::long_runs::check_same;
use crate::long_runs::progress::check_survives_kills;

#[test]
fn merged_shards_equal_the_whole() {
    let workspace = example(100);
    workspace.run("grade design.bench --random-vectors 3 --out first").succeeded();
    for options in [
        "--init zero --alarm alarm",
        "--three-valued --sample 500",
        "--faults first/undetected.csv",
        "--only alarm --skip */*",
    ] {
        let grading = format!("grade design.bench --vectors vectors.txt {options}");
        let whole = workspace.run(&format!("{grading} --out whole")).succeeded().stdout;
        for shard in 1..=3 {
            workspace
                .run(&format!("{grading} --shard {shard}/3 --threads {shard} --out {shard}"))
                .succeeded();
        }
        let merged = workspace.run("merge 3 1 2 --out merged").succeeded().stdout;
        assert_eq!(merged.replace("merged/", "whole/"), whole);
        check_same(&workspace, ["whole", "merged"]);
        assert!(
            workspace
                .run(&format!("{grading} --resume --out merged"))
                .succeeded()
                .stderr
                .contains("nothing to do")
        );
    }
    workspace.run("merge 1 2 3 --out merged --rows failure").failed(2, &["--rows is for upsets"]);
    workspace.run("merge 1 2 3 --out merged --fail-above 1%").failed(2, &["are for upsets"]);
    workspace.run("run design.bench --vectors vectors.txt --shard 2/3 --out 2").succeeded();
    workspace.run("merge 1 2 3 --out merged").failed(2, &["stuck-at"]);
    workspace.run("run design.bench --vectors vectors.txt --resume --out whole").failed(2, &["stuck-at"]);
}

#[test]
fn a_grading_survives_kills_at_random_moments() {
    let files = ["results.csv", "undetected.csv", "summary.json", "analysis.json", "report.html"];
    check_survives_kills(
        &example(1),
        "grade design.bench --random-vectors 3000 --init zero --alarm alarm",
        &files,
    );
}
