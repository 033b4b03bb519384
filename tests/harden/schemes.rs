//! What each scheme survives, or tells of.

use std::collections::BTreeSet;

use flipsieve_netlist::pattern::with_buses;

use super::{check_stands_in, classes, with_design};
use crate::support::{Workspace, succeed};

#[test]
fn no_upset_is_a_failure_under_any_scheme() {
    for (design, options, file) in [
        ("instances.v", "--distributed *", "hard.vhd"),
        ("instances.v", "--dwc *", "hard.v"),
        ("instances.v", "--parity *", "hard.vhd"),
        ("instances.v", "--parity * --distributed *.q --dwc seen", "hard.v"),
        ("memories.v", "--distributed * --scrubber", "hard.v"),
        ("memories.v", "--distributed * --secded bytes --scrubber", "hard.v"),
        ("memories.v", "--dwc *", "hard.vhd"),
        ("memories.v", "--parity *", "hard.v"),
        ("clocks.v", "--distributed *", "hard.v"),
        ("clocks.v", "--dwc *", "hard.v"),
        ("clocks.v", "--parity *", "hard.v"),
    ] {
        let workspace = with_design(design);
        let printed = workspace.run(&format!("harden design.v {options} --out {file}")).succeeded().stdout;
        check_stands_in(&workspace, &workspace.join("design.v"), file);
        let alarm =
            if printed.contains("`upset_alarm`") { "--alarm upset_alarm --alarm-deadline 0" } else { "" };
        let campaign = format!("{file} --random-vectors 60 --exhaustive {alarm}");
        let [failures, detected] = classes(&workspace, &campaign, ["failure", "detected"]);
        assert_eq!((failures, detected > 0), (0, !alarm.is_empty()), "{design} {options}");
    }
}

/// The sites at which a fault of `model` in `file` fails, without their bits' indices.
pub fn failing_sites(workspace: &Workspace, file: &str, model: &str) -> BTreeSet<String> {
    let results = workspace
        .results(&format!("{file} --fault-model {model} --random-vectors 40 --exhaustive --rows failure"));
    let site = |row: &str| with_buses(row.split(',').nth(1).unwrap()).last().unwrap().to_owned();
    results.lines().skip(1).map(site).collect()
}

#[test]
fn a_transient_beside_single_voters_fails_and_with_duplication_is_detected() {
    let workspace = with_design("instances.v");
    workspace.run("harden design.v --tmr * --out hard.v").succeeded();
    assert!(
        failing_sites(&workspace, "hard.v", "transient").iter().any(|site| site.ends_with("unit.q_next"))
    );
    workspace.run("harden design.v --dwc * --out hard.v").succeeded();
    let failing = failing_sites(&workspace, "hard.v --alarm upset_alarm --alarm-deadline 0", "transient");
    assert_eq!(Vec::from_iter(failing), ["d", "en", "rst_n"]);
}

#[test]
fn a_scrubber_repairs_a_word_before_its_second_upset() {
    let workspace = Workspace::new();
    let design =
        "module top(input clk, we, input [2:0] a, input [3:0] d, output reg [3:0] q); reg [3:0] words [0:5];
        always @(posedge clk) begin if (we) words[a] <= d; q <= words[a]; end endmodule";
    // Every other cycle writes, and only the last read is of word 5.
    let rows = "1,0x1,0x6\n0,0x0,0x0\n".repeat(20);
    workspace
        .write("design.v", design)
        .write("rows.csv", format!("we,a,d\n1,0x5,0x9\n{rows}0,0x5,0x0\n0,0x0,0x0\n"));
    for (protection, first, second) in
        [("--tmr *", "words[0][5][2]", "words[1][5][2]"), ("--secded words", "words[5][2]", "words[5][0]")]
    {
        let failures = |scrubber: &str, faults: String| {
            workspace.run(&format!("harden design.v {protection} {scrubber} --out hard.v")).succeeded();
            workspace.write("faults.csv", format!("cycle,flops\n{faults}\n"));
            classes(&workspace, "hard.v --vectors rows.csv --faults faults.csv", ["failure"])[0]
        };
        let apart = || format!("1,{first} {second}@35");
        assert_eq!([failures("", apart()), failures("--scrubber", apart())], [1, 0], "{protection}");
    }
    // A word that cannot be corrected is not written back as if it were right.
    workspace.run("harden design.v --secded words --scrubber --alarm-output lost --out hard.v").succeeded();
    workspace.write("faults.csv", "cycle,flops\n1,words[5][0] words[5][1]\n");
    let campaign = "hard.v --vectors rows.csv --faults faults.csv --strobe 42:43 --ignore q";
    assert_eq!(classes(&workspace, campaign, ["failure"]), [1]);
}

#[test]
fn each_copy_can_have_a_clock_and_a_reset_of_its_own() {
    let workspace = with_design("instances.v");
    workspace.run("harden design.v --distributed * --separate-inputs clk rst_n --out hard.v").succeeded();
    let resets = "--reset rst_n:low --reset rst_n_copy1:low --reset rst_n_copy2:low";
    assert_eq!(
        Vec::from_iter(failing_sites(&workspace, &format!("hard.v {resets} --only rst_n*"), "transient")),
        [""; 0]
    );
    let bench = "module bench; reg clk = 0, rst_n = 0; reg [4:0] in = 0; wire [12:0] x, y; integer wrong = 0;
        top plain(clk, rst_n, in[1:0], in[4:2], x[5:0], x[9:6], x[10], x[11], x[12]);
        hard stopped(1'b0, rst_n, in[1:0], in[4:2], y[5:0], y[9:6], y[10], y[11], y[12], clk, rst_n, clk, rst_n);
        initial begin repeat (200) begin #1 clk = 1; #1 clk = 0; rst_n = 1; in = $random; #1 wrong = wrong + (x !== y); end
          $display(\"%0d\", wrong); end endmodule";
    workspace
        .write("bench.v", bench)
        .write("renamed.v", workspace.read("hard.v").replace("module top (", "module hard ("));
    succeed(workspace.tool("iverilog").args(["-o", "compiled", "bench.v", "design.v", "renamed.v"]));
    assert_eq!(succeed(workspace.tool("vvp").arg("compiled")), "0\n");
}

#[test]
fn an_address_past_the_last_word_leaves_the_alarm_low_in_a_simulator() {
    let workspace = Workspace::new();
    let design = "module top(input clk, we, input [3:0] a, d, output [3:0] q); reg [3:0] words [0:9];
        always @(posedge clk) if (we) words[a] <= d; assign q = a < 10 ? words[a] : 0; endmodule";
    let bench = "module bench; reg clk = 0; reg [4:0] a; wire alarm; top dut(.clk(clk), .we(1'b1), .a(a[3:0]), .d(4'd5), .upset_alarm(alarm));
        initial for (a = 0; a < 16; a = a + 1) begin #1 clk = 1; #1 clk = 0; $write(alarm); end endmodule";
    workspace.write("design.v", design).write("bench.v", bench);
    for protection in ["--tmr", "--dwc", "--secded"] {
        workspace
            .run(&format!("harden design.v {protection} words --alarm-output upset_alarm --out hard.v"))
            .succeeded();
        check_stands_in(&workspace, &workspace.join("design.v"), "hard.v");
        succeed(workspace.tool("iverilog").args(["-o", "compiled", "bench.v", "hard.v"]));
        assert_eq!(succeed(workspace.tool("vvp").arg("compiled")), "0".repeat(16), "{protection}");
    }
}
