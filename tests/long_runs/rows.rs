//! `--rows`.

use super::check_same;
use crate::reference::example_case;
use crate::support::Workspace;

#[test]
fn fewer_rows_leave_the_figures_exact_and_the_folder_whole() {
    let (workspace, expected) = example_case("--exhaustive");
    let campaign = "run design.bench --vectors vectors.txt --faults faults.csv --alarm alarm";
    workspace.run(&format!("{campaign} --out all")).succeeded();
    let row_of = |class: &str| expected.lines().find(|row| row.contains(&format!(",{class},"))).unwrap();
    // Each replaces the one before.
    for rows in ["silent", "none", "failure,detected"] {
        workspace.run(&format!("{campaign} --rows {rows} --out out")).succeeded();
        let is_kept =
            |row: &&str| rows.split(',').chain(["class"]).any(|class| row.contains(&format!(",{class},")));
        let kept: String = expected.split_inclusive('\n').filter(is_kept).collect();
        let written = std::fs::read_to_string(workspace.join("out/results.csv")).ok();
        assert_eq!(written, (rows != "none").then_some(kept));
        check_same(&workspace, ["all/analysis.json", "out/analysis.json"]);
        assert_eq!(
            workspace.json("out/summary.json")["classes"],
            workspace.json("all/summary.json")["classes"]
        );

        let explained =
            workspace.run(&format!("explain out --fault {}", row_of("failure"))).succeeded().stdout;
        let check = if rows.contains("failure") { "agrees" } else { "no row to check this against" };
        assert!(explained.contains(check), "{explained}");
        // Without its analysis, the campaign is run again from the copy of its list.
        std::fs::remove_file(workspace.join("out/analysis.json")).unwrap();
        workspace.run("report out").succeeded();
        check_same(&workspace, ["all/registers.csv", "out/registers.csv"]);
    }
    workspace.run(&format!("{campaign} --rows failures")).failed(2, &["`failures` is no class", "`latent`"]);
}

#[test]
fn five_billion_faults_are_counted_exactly_and_in_shards() {
    const CYCLES: u64 = 620_000;
    // One word is read in the last cycle, and another is overwritten in cycle 1,000.
    let design = format!(
        "module big(input clock, output [31:0] q);
            reg [31:0] words [0:255];
            reg [19:0] count = 0;
            always @(posedge clock) begin count <= count + 1; if (count == 1000) words[count[7:0]] <= 1; end
            assign q = count == {CYCLES} - 1 ? words[count[7:0]] : 0;
        endmodule"
    );
    let (workspace, campaign) =
        (Workspace::new(), format!("run big.v --cycles {CYCLES} --exhaustive --only words --rows none"));
    workspace.write("big.v", design);
    for options in ["--out whole", "--shard 1/2 --out a", "--shard 2/2 --out b"] {
        workspace.run(&format!("{campaign} {options}")).succeeded();
    }
    workspace.run("merge a b --out merged").succeeded();
    let analysis = workspace.json("whole/analysis.json");
    let counts: Vec<u64> = analysis["classes"]
        .as_array()
        .unwrap()
        .iter()
        .map(|class| class["count"].as_u64().unwrap())
        .collect();
    let (silent, failures) = (32 * 1000, 32 * (CYCLES - 1));
    assert_eq!(counts, [silent, 8192 * CYCLES - silent - failures, failures, 0]);
    assert_eq!(analysis["table"][0][0]["count"], 8192 * CYCLES - failures);
    assert!(analysis == workspace.json("merged/analysis.json"));
}
