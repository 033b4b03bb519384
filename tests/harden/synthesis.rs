//! Yosys's view of a hardened design.

use super::{classes, outputs, with_design};
use crate::support::{Workspace, read_design, shared, succeed};

fn yosys(workspace: &Workspace, script: &str) {
    succeed(workspace.tool("yosys").args(["-q", "-p", script]));
}

/// A signed multiplier. Yosys's own adds its rows in any order, and no proof finds two such equal.
const ROWS: &str = "(* techmap_celltype = \"$mul\" *) module rows #(parameter A_SIGNED = 0, B_SIGNED = 0, A_WIDTH = 1, B_WIDTH = 1, Y_WIDTH = 1)
    (input signed [A_WIDTH-1:0] A, input signed [B_WIDTH-1:0] B, output [Y_WIDTH-1:0] Y);
    wire _TECHMAP_FAIL_ = !(A_SIGNED && B_SIGNED);
    wire [Y_WIDTH-1:0] a = A, b = B, sums [0:Y_WIDTH];
    assign sums[0] = 0, Y = sums[Y_WIDTH];
    genvar i;
    for (i = 0; i < Y_WIDTH; i = i + 1) assign sums[i + 1] = sums[i] + (b[i] ? a << i : 0);
    endmodule";

/// Whether ABC proves the outputs of `hard.v` equal to those of `design.v`, from power-up and for all time.
fn proves_equal(workspace: &Workspace, top: &str) -> bool {
    let read = |file: &str, name: &str| {
        format!(
            "read_verilog {file}; hierarchy -top {top}; proc; setattr -mod -unset keep_hierarchy; flatten; delete -port w:upset_alarm; wreduce t:$mul; techmap -autoproc -map rows.v; memory -nordff; async2sync; \
             rename {top} {name}; design -stash {name};"
        )
    };
    workspace.write("rows.v", ROWS);
    // Copies that are kept apart would only make the proof longer.
    let miter = "design -copy-from before before; design -copy-from after after; \
        miter -equiv -flatten before after proof; hierarchy -top proof; setattr -unset keep; \
        techmap; dffunmap; setundef -zero -undriven -init; aigmap; opt_clean; write_aiger -zinit proof.aig";
    yosys(workspace, &format!("{} {} {miter}", read("design.v", "before"), read("hard.v", "after")));
    let log = succeed(workspace.tool("yosys-abc").args(["-c", "read proof.aig; lcorr; scorr; pdr -T 60"]));
    let [is_equal, differs] =
        ["Property proved", "was asserted in frame"].map(|verdict| log.contains(verdict));
    assert!(is_equal != differs, "{log}");
    is_equal
}

#[test]
fn each_kind_is_proved_equal_to_the_original_and_a_broken_one_is_not() {
    let workspace = with_design("memories.v");
    for options in [
        "--tmr *",
        "--tmr held q[2]",
        "--whole-circuit",
        "--secded *",
        "--distributed *",
        "--dwc *",
        "--parity *",
        "--secded * --scrubber",
    ] {
        workspace.run(&format!("harden design.v {options} --out hard.v")).succeeded();
        assert!(proves_equal(&workspace, "top"), "{options}");
    }
    workspace.run("harden design.v --secded * --out hard.v").succeeded();
    workspace.write("hard.v", workspace.read("hard.v").replacen("if (we[1])", "if (we[0])", 1));
    assert!(!proves_equal(&workspace, "top"));
}

#[test]
#[ignore = "slow: tests/run --all"]
fn hardened_b14_is_proved_equal_to_the_original() {
    let shared = shared();
    let workspace = Workspace::new();
    std::fs::copy(shared.join("data/itc99/v1/b14s.bench"), workspace.join("b14s.bench")).unwrap();
    for options in ["--tmr *", "--whole-circuit"] {
        workspace.run(&format!("harden b14s.bench {options} --out hard.v")).succeeded();
        // ABC reads the original itself, and pairs the ports by their names.
        let script = "read_verilog hard.v; proc; delete -input w:clock; techmap; setundef -zero -init; \
            opt_clean; write_blif hard.blif";
        yosys(&workspace, script);
        let log = succeed(workspace.tool("yosys-abc").args(["-c", "dsec -T 120 b14s.bench hard.blif"]));
        assert!(log.contains("Networks are equivalent"), "{options}: {log}");
    }
}

/// What starts a flow that is not for Debian's Yosys.
const PINNED: &str = "pinned ";

/// Takes `file` through GHDL if it is VHDL, and then through Yosys's `flow`, into `cells.json`.
fn synthesize(workspace: &Workspace, mut file: &str, flow: &str) {
    if file.ends_with(".vhd") {
        let ghdl = |format| succeed(workspace.tool("ghdl").args(["--synth", format, file, "-e", "top"]));
        workspace.write("ghdl.v", ghdl("--out=verilog")).write("ghdl.vhd", ghdl("--out=vhdl"));
        succeed(workspace.tool("ghdl").args(["-s", "ghdl.vhd"]));
        file = "ghdl.v";
    }
    let (flow, mut yosys) = match flow.strip_prefix(PINNED) {
        Some(flow) => (flow, workspace.pinned_yosys()),
        None => (flow, workspace.tool("yosys")),
    };
    // An FPGA's flow keeps copies of state apart without that.
    let is_guarded = file == "ghdl.v" && flow.starts_with("synth ");
    let guards = if is_guarded {
        "proc; opt_clean; setattr -set keep 1 t:$*dff*; setattr -mod -set keep_hierarchy 1 *_isolator*;"
    } else {
        ""
    };
    let script =
        format!("read_verilog {file}; {guards} {flow}; write_blif cells.blif; write_json cells.json");
    succeed(yosys.args(["-q", "-p", &script]));
}

/// The flip-flops and block RAMs that `synth_ice40` leaves of `file`.
fn ice40_cells(workspace: &Workspace, file: &str) -> [usize; 2] {
    synthesize(workspace, file, "synth_ice40");
    [" SB_DFF", " SB_RAM40_4K"].map(|kind| workspace.read("cells.blif").matches(kind).count())
}

/// Flip-flops that load an input and a constant, and memories that are written under an enable, in every
/// cycle, with a bypass, and with bits that are equal or constant.
const MERGEABLE: &str = "module top(input clk, rst, we, input [1:0] a, b, d,
                output reg [1:0] held = 0, output reg [1:0] fresh = 0, output reg [3:0] alike = 0, output reg ready = 0, output [3:0] x, output y);
      reg [3:0] wide [0:3];
      reg [1:0] passed [0:3];
      reg steady [0:3];
      integer i;
      initial for (i = 0; i < 4; i = i + 1) begin wide[i] = 0; passed[i] = 0; steady[i] = 0; end
      always @(posedge clk or posedge rst) if (rst) ready <= 0; else ready <= 1;
      always @(posedge clk) begin
        if (we) held <= d;
      alike <= {4{a[0]}};
        if (we) wide[a] <= {1'b1, d[1], d};
        if (we) passed[b] <= d;
        fresh <= we && a == b ? d : passed[a];
        steady[a] <= d[0];
      end
      assign x = wide[b], y = steady[b];
    endmodule";

/// Checks that `design.v`, hardened and synthesized, still does the same and fails under no upset.
#[track_caller]
fn check_survives(workspace: &Workspace, options: &str, file: &str, flow: &str) {
    workspace.run(&format!("harden design.v {options} --out {file}")).succeeded();
    synthesize(workspace, file, flow);
    let [mut before, after] =
        ["design.v", "cells.json"].map(|name| outputs(&read_design(workspace.join(name))));
    let has_alarm = options.contains("--alarm-output");
    // The added alarm is the last output, and stays low.
    before.iter_mut().for_each(|row| row.extend(has_alarm.then_some(false)));
    assert!(before == after, "{options} {file} {flow}");
    let alarm = if has_alarm { "--alarm alarm --alarm-deadline 0" } else { "" };
    let campaign = &format!("cells.json --random-vectors 60 --exhaustive {alarm}");
    assert_eq!(classes(workspace, campaign, ["failure"]), [0], "{options} {file} {flow}");
}

#[test]
fn no_upset_fails_in_the_synthesized_netlist() {
    let workspace = Workspace::new();
    workspace.write("design.v", MERGEABLE);
    check_survives(&workspace, "--tmr *", "hard.v", "synth_ice40");
    check_survives(&workspace, "--tmr *", "hard.vhd", "synth_ice40");
    check_survives(&workspace, "--tmr * --secded *", "hard.v", "synth_ice40");
    check_survives(&workspace, "--tmr * --secded *", "hard.v", "pinned synth_ice40");
    check_survives(&workspace, "--distributed *", "hard.v", "pinned synth_ice40");
    for (options, file) in [("--tmr *", "hard.v"), ("--tmr *", "hard.vhd"), ("--tmr * --secded *", "hard.v")]
    {
        check_survives(&workspace, options, file, "pinned synth -auto-top -flatten");
    }
    check_survives(&workspace, "--parity * --alarm-output alarm", "hard.v", "pinned synth_ice40");
}

#[test]
#[ignore = "slow: tests/run --all"]
fn nor_does_one_under_any_scheme_in_other_flows() {
    let workspace = Workspace::new();
    workspace.write("design.v", MERGEABLE);
    for flow in [
        "synth_ice40",
        "synth_ice40 -abc9",
        "pinned synth_ice40",
        "pinned synth_ecp5 -nolutram",
        "synth_ecp5 -nolutram",
        "synth_xilinx -nolutram -noiopad -noclkbuf",
        "synth -auto-top -flatten",
        "pinned synth -auto-top -flatten",
    ] {
        for options in [
            "--tmr *",
            "--whole-circuit",
            "--tmr * --secded *",
            "--distributed *",
            "--dwc * --alarm-output alarm",
            "--parity * --alarm-output alarm",
        ] {
            ["hard.v", "hard.vhd"].iter().for_each(|file| check_survives(&workspace, options, file, flow));
        }
    }
}

#[test]
fn the_copies_survive_synthesis() {
    let workspace = Workspace::new();
    workspace.write(
        "design.v",
        "module top(input clk, rst, en, input [3:0] d, output reg [3:0] sum, output reg flag);
           always @(posedge clk) if (en) sum <= sum + d;
           always @(posedge clk or posedge rst) if (rst) flag <= 1; else flag <= d[0];
         endmodule",
    );
    for options in ["--whole-circuit", "--tmr *"] {
        workspace.run(&format!("harden design.v {options} --out hard.v")).succeeded();
        assert_eq!(ice40_cells(&workspace, "hard.v"), [15, 0], "{options}");
    }
    workspace.write("merged.v", workspace.read("hard.v").replace("(* keep *)", "").replace("keep, ", ""));
    assert_eq!(ice40_cells(&workspace, "merged.v"), [5, 0]);
}

#[test]
fn memories_stay_in_block_ram() {
    let workspace = Workspace::new();
    for (read, options, rams) in [
        ("if (re) data <= words[b]; assign q = data;", "--tmr *", 3),
        ("if (re) data <= words[b]; assign q = data;", "--secded *", 1),
        ("address <= b; assign q = words[address];", "--tmr *", 3),
        ("data <= we && a == b ? d : words[b]; assign q = data;", "--tmr *", 3),
        (
            "address <= b; wire [3:0] w = words[address]; always @(posedge clk) data <= w; assign q = data ^ w;",
            "--tmr *",
            3,
        ),
        ("address <= b; assign q = words[address];", "--dwc *", 2),
        ("if (re) data <= d[0] ? 0 : words[b]; assign q = data;", "--tmr *", 3),
        ("if (re) data <= words[b]; assign q = data;", "--distributed *", 3),
        ("if (re) data <= words[b]; assign q = data;", "--secded * --scrubber", 2),
    ] {
        let design = format!(
            "module top(input clk, we, re, input [7:0] a, b, input [3:0] d, output [3:0] q);
               reg [3:0] words [0:255], data;
               reg [7:0] address;
               always @(posedge clk) if (we) words[a] <= d;
               always @(posedge clk) {read}
             endmodule"
        );
        workspace.write("design.v", design);
        workspace.run(&format!("harden design.v {options} --alarm-output alarm --out hard.v")).succeeded();
        let [flip_flops, found] = ice40_cells(&workspace, "hard.v");
        assert!(found == rams && flip_flops < 200, "{read} {options}: {found} RAMs, {flip_flops} flip-flops");
        // The registers that synthesis puts around a block RAM are tripled with it.
        if rams == 3 {
            let campaign = "cells.json --random-vectors 400 --exhaustive --rows none --ignore alarm";
            assert_eq!(classes(&workspace, campaign, ["failure"]), [0], "{read} {options}");
        }
    }
}

/// A workspace with the field's multiply-accumulate, and with what GHDL makes of it as `design.v`.
fn with_mac() -> Workspace {
    let workspace = Workspace::new();
    std::fs::copy(shared().join("field/inputs/mac/mac.vhd"), workspace.join("mac.vhd")).unwrap();
    let ghdl = flipsieve_tools::Ghdl::find(&flipsieve_tools::Cache::of_user()).unwrap().0.path;
    let verilog = succeed(workspace.tool(ghdl.to_str().unwrap()).args([
        "--synth",
        "--out=verilog",
        "mac.vhd",
        "-e",
        "mac",
    ]));
    workspace.write("design.v", verilog);
    workspace
}

#[test]
#[cfg_attr(feature = "no-public-data", ignore = "needs the public data")]
fn mac_keeps_its_dsp_and_block_ram_and_costs_what_is_printed() {
    let workspace = with_mac();
    let printed = workspace.run("harden mac.vhd --tmr * --target ice40 --out hard.v").succeeded().stdout;
    let [before, after] = ["design.v", "hard.v"].map(|file| {
        synthesize(&workspace, file, "pinned synth_ice40 -dsp");
        [".subckt SB_", ".subckt SB_MAC16", ".subckt SB_RAM40"]
            .map(|kind| workspace.read("cells.blif").matches(kind).count())
    });
    assert_eq!([&before[1..], &after[1..]], [[1, 1], [1, 3]]);
    let line = printed.lines().find(|line| line.starts_with("  cells")).unwrap().replace(',', "");
    let ratio: f64 = line.split_once("× ").unwrap().1.trim_end_matches(')').parse().unwrap();
    let real = after[0] as f64 / before[0] as f64;
    assert!(
        line.contains(&format!("→ {} ", after[0])) && (ratio / real - 1.0).abs() < 0.15,
        "{printed}really {real}"
    );
}

/// Proves that each upset in `file` is safe or, if `harden` has `printed` that there is an alarm, covered.
#[track_caller]
fn check_proved(workspace: &Workspace, file: &str, printed: &str) {
    let demand = if printed.contains("upset_alarm") {
        "covered --alarm upset_alarm --alarm-deadline 0"
    } else {
        "safe"
    };
    workspace.run(&format!("prove {file} --require {demand} --time-limit 60 --out out")).succeeded();
}

#[test]
fn each_scheme_is_proved_safe_or_covered_after_synthesis() {
    let workspace = Workspace::new();
    let design = "module top(input clk, we, input [1:0] a, input [3:0] d, output reg [3:0] sum = 0); reg [3:0] words [0:3];
        always @(posedge clk) begin if (we) words[a] <= d; sum <= sum + words[a]; end endmodule";
    workspace.write("design.v", design);
    for options in [
        "--tmr *",
        "--distributed *",
        "--whole-circuit",
        "--tmr * --secded *",
        "--tmr * --scrubber",
        "--dwc *",
        "--parity *",
    ] {
        let printed = workspace.run(&format!("harden design.v {options} --out hard.v")).succeeded().stdout;
        synthesize(&workspace, "hard.v", "pinned synth_ice40");
        println!("{options}");
        check_proved(&workspace, "cells.json", &printed);
    }
}

#[test]
#[ignore = "slow: tests/run --all"]
fn each_scheme_on_mac_is_proved_equal_to_the_original() {
    let workspace = with_mac();
    for (options, proved) in [
        ("--tmr *", Some("cells.json")),
        ("--distributed *", Some("cells.json")),
        ("--tmr * --scrubber", Some("cells.json")),
        ("--dwc *", Some("cells.json")),
        ("--parity *", Some("hard.v")),
        ("--whole-circuit", None),
    ] {
        let printed = workspace.run(&format!("harden mac.vhd {options} --out hard.v")).succeeded().stdout;
        println!("{options}");
        assert!(proves_equal(&workspace, "mac"));
        synthesize(&workspace, "hard.v", "pinned synth_ice40 -dsp");
        proved.inspect(|file| check_proved(&workspace, file, &printed));
    }
}

/// ABC does not find what holds of each word's check bits. So SECDED is held against TMR, which it has proved, by a
/// flip-flop whose upset shows only where the two differ.
#[test]
#[cfg_attr(feature = "no-public-data", ignore = "needs the public data")]
fn secded_on_mac_is_proved_equal_to_tmr() {
    let workspace = with_mac();
    workspace.run("harden mac.vhd --tmr * --out tmr.v").succeeded();
    workspace.run("harden mac.vhd --tmr * --secded * --out hard.v").succeeded();
    check_proved(&workspace, "hard.v", "");
    let miter = "module miter(input clk, rst, we, go, input [15:0] din, output differs); wire [32:0] a, b; reg probe = 0;
        mac one(clk, rst, we, go, din, a[31:0], a[32]); coded other(clk, rst, we, go, din, b[31:0], b[32]);
        always @(posedge clk) probe <= 0; assign differs = probe && a != b; endmodule";
    let coded = workspace.read("hard.v").replace("module mac (", "module coded (");
    for (coded, status) in [(coded.clone(), 0), (coded.replacen(" + ", " - ", 1), 1)] {
        workspace.write("miter.v", miter).write("coded.v", coded);
        let finished = workspace.run(
            "prove miter.v tmr.v coded.v --init zero --only probe --require safe --time-limit 60 --out out",
        );
        assert_eq!(finished.status, status, "{}", finished.stderr);
    }
}
