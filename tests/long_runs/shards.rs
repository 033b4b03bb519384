//! `--shard` and `merge`.

use super::{Running, SLOW, check_same, copy, restored};
use crate::reference::example_case;
use crate::support::Workspace;

/// Its copies keep their places, and one folder that a path only passes through.
const RTL: &str = r#"`include "empty/../../defs/width.vh"
module top(input clk, input write, input [1:0] at, output reg [`WIDTH-1:0] q);
  reg [`WIDTH-1:0] words [0:3];
  initial $readmemh("words.hex", words);
  always @(posedge clk) if (write) words[at] <= ~q; else q <= words[at];
endmodule
"#;

/// Runs `campaign` as so many shards, and returns their folders, the last first.
fn run_shards(workspace: &Workspace, campaign: &str, shards: usize) -> String {
    let run = |number: usize| {
        let options =
            format!("--shard {number}/{shards} --threads {} --out s{shards}-{number}", 1 + number % 3);
        workspace.run(&format!("{campaign} {options}")).succeeded();
        format!("s{shards}-{number} ")
    };
    (1..=shards).rev().map(run).collect()
}

#[test]
fn merged_shards_are_the_whole_campaigns_folder() {
    let (workspace, _) = example_case("--sample 500 --multiplicity 2");
    workspace
        .write("rtl/top.v", RTL)
        .write("defs/width.vh", "`define WIDTH 4\n")
        .write("words.hex", "3 9 c 5");
    std::fs::create_dir(workspace.join("rtl/empty")).unwrap();
    let on_vectors = "design.bench --vectors vectors.txt --alarm alarm";
    for (shards, campaign) in [
        (1, format!("{on_vectors} --alarm-deadline 2")),
        (7, format!("{on_vectors} --window 5:90 --init random --seed 4")),
        (3, format!("{on_vectors} --faults faults.csv")),
        (4, format!("{on_vectors} --faults faults.csv --window 0:60 --rows failure")),
        (5, format!("{on_vectors} --margin 7% --min-per-register 20 --fit-per-flip-flop 1e-3")),
        (8, format!("{on_vectors} --sample 400 --multiplicity 3 --spread 9")),
        // Most of these have no fault.
        (6, format!("{on_vectors} --sample 2")),
        (2, "rtl/top.v --random-vectors 60 --sample 300".to_owned()),
    ] {
        let whole = workspace.run(&format!("run {campaign} --out whole{shards}")).succeeded();
        let folders = run_shards(&workspace, &format!("run {campaign}"), shards);
        let merged = workspace.run(&format!("merge {folders} --out merged{shards}")).succeeded();
        check_same(&workspace, [&format!("whole{shards}"), &format!("merged{shards}")]);
        assert_eq!((merged.stdout.replace("merged", "whole"), merged.stderr), (whole.stdout, whole.stderr));
    }
}

#[test]
fn shards_may_run_on_different_back_ends_and_be_resumed() {
    let (workspace, expected) = example_case("--sample 300");
    let second = format!("{SLOW} --shard 2/3 --out s2");
    Running::until_saved(&workspace, &second, "s2").kill();
    let campaign = SLOW.split(" --backend").next().unwrap();
    workspace.run(&format!("{campaign} --shard 1/3 --out s1")).succeeded();
    workspace.run(&format!("{campaign} --shard 3/3 --out s3 --backend model")).succeeded();
    workspace.run("merge s1 s2 s3 --out merged").failed(2, &["`s2` is unfinished", "shard 2/3 is missing"]);
    assert!(restored(&workspace.run(&format!("{second} --resume")).succeeded().stderr) > 0);
    assert!(workspace.run(&format!("{second} --resume")).succeeded().stderr.contains("nothing to do"));

    workspace.run(&format!("{campaign} --out out")).succeeded();
    for file in ["design.bench", "vectors.txt", "faults.csv"] {
        std::fs::remove_file(workspace.join(file)).unwrap();
    }
    workspace.run("merge s1 s2 s3 --out merged").succeeded();
    assert_eq!(workspace.read("merged/results.csv"), expected);
    check_same(&workspace, ["out/registers.csv", "merged/registers.csv"]);
    assert_eq!(
        workspace.json("merged/summary.json")["options"]["backend"],
        serde_json::json!(["fast", "model"])
    );
}

const SMALL: &str = "run design.bench --random-vectors 40 --alarm alarm";

#[test]
fn merge_names_all_that_is_wrong() {
    let workspace = Workspace::with_framer();
    run_shards(&workspace, SMALL, 6);
    workspace.run(&format!("{SMALL} --seed 9 --shard 3/6 --out seed")).succeeded();
    workspace.run(&format!("{SMALL} --shard 4/5 --out fifth")).succeeded();
    workspace.run(&format!("{SMALL} --out whole")).succeeded();
    copy(&workspace, "s6-1", "again");
    workspace.run("merge seed s6-1 s6-2 again fifth s6-5 whole nowhere --out merged").failed(
        2,
        &[
            "`seed` is of another campaign than `s6-1`: --seed is 9 there and 1 here",
            "`fifth` is of another campaign than `s6-1`: it is one of 5 shards, not of 6",
            "shard 1/6 is repeated: `s6-1` and `again`",
            "shards 3/6 to 4/6 are missing",
            "shard 6/6 is missing",
            "`whole` holds no shard",
            "`nowhere` is not there",
        ],
    );

    let merge = || workspace.run("merge s6-1 s6-2 s6-3 s6-4 s6-5 s6-6 --out merged");
    let read = |folder: &str| std::fs::read(workspace.join(folder).join("outcomes.bin")).unwrap();
    let (good, mut flipped) = (read("s6-3"), read("s6-3"));
    *flipped.last_mut().unwrap() ^= 1;
    for (bytes, phrase) in [
        (flipped, "damaged"),
        (good[..good.len() - 1].to_vec(), "cut short"),
        (read("seed"), "another shard"),
        (read("s6-2"), "another shard"),
    ] {
        workspace.write("s6-3/outcomes.bin", bytes);
        merge().failed(2, &["s6-3/outcomes.bin", phrase]);
    }
    workspace.write("s6-3/outcomes.bin", good);
    let index = workspace.read("s6-1/shard.json");
    workspace.write("s6-1/shard.json", index.replace(r#""seed": 1"#, r#""seed": 2"#));
    merge().failed(2, &["s6-1", "--seed"]);
    workspace.write("s6-1/shard.json", index).write("s6-1/inputs/design.bench", "INPUT(a)");
    merge().failed(2, &["s6-1/inputs/design.bench", "has changed"]);
    assert!(!workspace.join("merged").exists());
}

#[test]
fn a_shard_does_not_pass_for_a_campaign_and_merge_judges() {
    let workspace = Workspace::with_framer();
    let shard = workspace.run(&format!("{SMALL} --fail-above 0 --shard 1/2 --out s1")).succeeded();
    assert!(shard.stdout.contains("shard 1/2") && !shard.stdout.contains('%'), "{}", shard.stdout);
    assert_eq!(workspace.list("s1"), ["inputs", "outcomes.bin", "shard.json"]);
    workspace.run("report s1").failed(2, &["only shard 1/2", "flipsieve merge"]);
    for other in ["", "--shard 2/2"] {
        workspace.run(&format!("{SMALL} {other} --out s1")).failed(2, &["`s1` holds shard 1/2"]);
    }
    for bad in ["0/2", "3/2", "2", "1/70000"] {
        workspace.run(&format!("{SMALL} --shard {bad}")).failed(2, &["I from 1 to N"]);
    }

    workspace.run(&format!("{SMALL} --shard 2/2 --out s2")).succeeded();
    workspace.run("merge s1 s2 --out all").failed(2, &["--fail-above is 0.0 in `s1` and not given in `s2`"]);
    workspace.run("merge s1 s2 --out all --fail-above 99% --rows none").succeeded();
    assert!(!workspace.join("all/results.csv").exists());
    workspace.run(&format!("{SMALL} --fail-above 0 --shard 2/2 --out s2")).succeeded();
    assert_eq!(workspace.run("merge s1 s2 --out all").status, 1);
    workspace.run(&format!("{SMALL} --shard 2/2 --out all")).failed(2, &["`all` holds a whole campaign"]);
}
