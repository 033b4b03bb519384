//! A fault list's figures are of the list alone.

use crate::support::Workspace;

const RAM: &str = "module ram(input clk, we, input [7:0] wa, ra, input [3:0] d, output reg [3:0] q);
  reg [3:0] mem [0:255];
  always @(posedge clk) begin if (we) mem[wa] <= d; q <= mem[ra]; end
endmodule";

const CAMPAIGN: &str = "run d.v --random-vectors 100 --fit-per-flip-flop 1 --fit-per-memory-bit 1";

#[test]
fn a_replayed_sample_gives_no_figure_for_the_design() {
    let workspace = Workspace::new();
    workspace.write("d.v", RAM).run(&format!("{CAMPAIGN} --sample 400 --out sample")).succeeded();
    let replayed = workspace.run(&format!("{CAMPAIGN} --faults sample/results.csv --out out")).succeeded();
    assert!(replayed.stderr.contains("there is no total FIT"), "{replayed:?}");
    let page = workspace.read("out/report.html");
    let page = &page[page.find("<body>").unwrap()..page.find("<script").unwrap()];
    for text in [&replayed.stdout, &page.to_lowercase()] {
        assert!(
            text.contains("list alone") && !text.contains("failing bits") && !text.contains("interval"),
            "{text}"
        );
    }
    let summary = workspace.json("out/summary.json");
    let (estimates, failures) = (&summary["estimates"], summary["classes"]["failure"].as_f64().unwrap());
    for end in ["value", "low", "high"] {
        assert_eq!(estimates["classes"]["failure"][end], failures / 400.0);
    }
    assert!(estimates["failing_bits"].is_null() && estimates["fit"].is_null(), "{estimates}");
    // The flip-flops have the most failures of the list, and the memory those of the design.
    let worst =
        |folder: &str| workspace.read(&format!("{folder}/registers.csv")).lines().nth(1).unwrap().to_owned();
    assert!(
        worst("sample").starts_with("mem,") && worst("out").starts_with("q,") && worst("out").ends_with(',')
    );

    workspace
        .run(&format!("{CAMPAIGN} --faults sample/results.csv --uniform"))
        .failed(2, &["no uniform sample"]);
    workspace.run("report out --against sample").failed(2, &["a fault list"]);
    workspace.run("harden d.v --from out --remove 0.5 --out hard.v").failed(2, &["ran a fault list"]);
}

#[test]
fn a_list_that_is_said_to_be_uniform_has_the_figures_of_its_sample() {
    let workspace = Workspace::new();
    workspace.write("d.v", RAM).run(&format!("{CAMPAIGN} --sample 400 --uniform --out sample")).succeeded();
    workspace.run(&format!("{CAMPAIGN} --faults sample/results.csv --uniform --out out")).succeeded();
    let [sample, listed] = ["sample", "out"].map(|folder| workspace.json(&format!("{folder}/summary.json")));
    for end in ["value", "low", "high"] {
        let [ours, theirs] =
            [&listed, &sample].map(|of| of["estimates"]["failing_bits"][end].as_f64().unwrap());
        assert!((ours / theirs - 1.0).abs() < 1e-9);
    }
}
