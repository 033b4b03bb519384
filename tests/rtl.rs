//! Verilog RTL and Yosys JSON.

#[path = "rtl/against_icarus.rs"]
mod against_icarus;
#[path = "rtl/files.rs"]
mod files;
#[path = "rtl/random_modules.rs"]
pub mod random_modules;
#[path = "rtl/system_verilog.rs"]
mod system_verilog;

use serde_json::{Value, json};

use crate::support::{Finished, Workspace, root, shared};

fn report(finished: Finished) -> Value {
    serde_json::from_str(&finished.succeeded().stdout).unwrap()
}

fn inspect(design: &str, options: &str) -> Finished {
    Workspace::new().write("design.v", design).run(&format!("inspect design.v --json {options}"))
}

/// The names of the state bits, with spaces between them.
fn state(finished: Finished) -> String {
    let names = report(finished)["state"].as_array().unwrap().clone();
    names.iter().map(|name| name.as_str().unwrap()).collect::<Vec<_>>().join(" ")
}

#[test]
fn every_case_gives_its_expected_results_on_every_back_end() {
    let cases: Vec<_> =
        std::fs::read_dir(root().join("tests/cases")).unwrap().map(|case| case.unwrap().path()).collect();
    assert!(cases.len() >= 5);
    for case in cases {
        let workspace = Workspace::new();
        std::os::unix::fs::symlink(&case, workspace.join("case")).unwrap();
        let facts = workspace.json("case/case.json");
        assert_eq!(
            report(workspace.run("inspect case/design.v --json"))["state"],
            facts["state"],
            "{case:?}"
        );
        let alarms = facts["alarms"].as_array().into_iter().flatten();
        let alarms: String = alarms.map(|alarm| format!(" --alarm {}", alarm.as_str().unwrap())).collect();
        for backend in ["fast", "model", "verilator"] {
            let inputs = "case/design.v --vectors case/vectors.csv --faults case/faults.csv";
            workspace.run(&format!("run {inputs}{alarms} --backend {backend} --out {backend}")).succeeded();
            let results = workspace.read(&format!("{backend}/results.csv"));
            assert!(results == workspace.read("case/expected.csv"), "{case:?} on {backend}");
        }
    }
}

#[test]
fn every_register_keeps_its_name_and_no_temporary_is_one() {
    let design = "
        module stage #(parameter W = 2) (input clk, input [W-1:0] d, output reg [W-1:0] q);
          always @(posedge clk) q <= d;
        endmodule
        module top #(parameter OFF = 0) (input clk, input [1:0] d, output [3:0] y);
          reg [3:2] high;
          reg [0:1] rising;
          reg [1:0] part, temporary, never, total;
          reg disabled, unread;
          reg [2:1] words [4:5];
          integer i;
          function [1:0] flip(input [1:0] x); flip = ~x; endfunction
          always @* part[1] = high[2];
          always @(posedge clk) begin
            temporary = flip(d);
            total = total + temporary;
            for (i = 0; i < 2; i = i + 1) rising[i] <= temporary[i];
            high[2 + d[0]] <= total[1];
            {part[0], unread} <= d;
            if (OFF) disabled <= 1;
            words[d + 4] <= d;
          end
          genvar g;
          for (g = 9; g < 11; g = g + 1) begin : lane
            reg temporary;
            always @(posedge clk) temporary <= d[0];
          end
          stage #(1) narrow(clk, d[0], y[0]);
          assign y[3:1] = {part, never[0]};
        endmodule";
    let finished = inspect(design, "");
    assert!(finished.stderr.contains("`never` are never assigned"), "{}", finished.stderr);
    assert_eq!(
        state(finished),
        "high[2] high[3] rising[0] rising[1] part[0] total[0] total[1] disabled unread lane[9].temporary \
         lane[10].temporary narrow.q[0] words[4][1] words[4][2] words[5][1] words[5][2]"
    );
    let outputs = &report(inspect(design, "--observe narrow.d"))["outputs"];
    assert_eq!(outputs.as_array().unwrap().len(), 2, "{outputs}");
}

#[test]
fn open_values_get_one_warning_and_other_designs_none() {
    let design = "module top(input clk, input [1:0] d, output reg q);\n\
                  always @(posedge clk) casex (d) 2'b1x: q <= 1; default: q <= 0; endcase\nendmodule";
    assert_eq!(inspect(design, "").succeeded().stderr, "");
    let warned = inspect(&design.replace("q <= 0", "q <= 1'bx"), "").succeeded().stderr;
    assert!(warned.matches("leaves values open, first near design.v:2").count() == 1, "{warned}");
}

#[test]
fn library_cells_can_stand_in_rtl() {
    let design = "
        (* blackbox *) module LUT2 #(parameter [3:0] INIT = 0) (output O, input I0, I1); endmodule
        module top(input clk, input a, b, output reg q);
          wire both, held;
          LUT2 #(.INIT(4'h8)) table2(both, a, b);
          FDRE #(.INIT(1'b1)) hold(.C(clk), .CE(1'b1), .R(1'b0), .D(both), .Q(held));
          always @(posedge clk) q <= held + a;
        endmodule";
    assert_eq!(state(inspect(design, "")), "q hold");
    // The table is an AND, and `hold` starts at 1.
    Workspace::new()
        .write("d.v", design)
        .write("v.csv", "a,b,q\n0,1,0\n1,1,1\n0,0,1\n0,0,1\n0,0,0\n")
        .results("d.v --vectors v.csv");
}

#[test]
fn a_large_memory_stays_a_memory() {
    let design = "module top(input clk, input [15:0] a, input [31:0] d, output [31:0] q);
          reg [31:0] ram [0:4095];
          always @(posedge clk) ram[a] <= d;
          assign q = ram[a + 1];
        endmodule";
    let report = report(inspect(design, ""));
    assert_eq!(report["memories"], json!([{"name": "ram", "width": 32, "depth": 4096}]));
    assert!(report["gates"].as_u64().unwrap() < 500);
}

#[test]
fn errors_point_into_the_rtl() {
    for (body, phrase) in [
        ("always @(posedge clk) y <= d +;", "expected expression"),
        ("logic a; always_ff @(posedge clk) y <= d +;", "expected expression"),
        ("`include \"absent.vh\"", "give its folder with -I"),
        ("other #(`include \"absent.vh\") u();", "give its folder with -I"),
        ("endmodule module top;", "only one of the files"),
        ("reg m [0:1]; initial $readmemh(\"absent.hex\", m); always @* y = m[d];", "absent.hex"),
        ("wire w; always @(posedge clk) y <= w;", "nothing drives `w`"),
        ("always @(posedge clk) y <= d; always @(negedge clk) y <= !d;", "`y` has several drivers"),
        ("absent u(clk, d); always @* y = d;", "no cell or module is defined for `absent`"),
    ] {
        let design = format!("module top(input clk, input d, output reg y);\n\n{body}\nendmodule\n");
        inspect(&design, "").failed(2, &[phrase, "design.v:3", "help:"]);
    }
}

#[test]
fn the_top_and_its_parameters_are_checked() {
    let module = |name| {
        format!(
            "module {name} #(parameter WIDTH = 1) (input c, output reg q); always @(posedge c) q <= !q; endmodule\n"
        )
    };
    let design = module("first") + &module("second");
    inspect(&design, "").failed(2, &["any of `first`, `second` could be the top", "--top"]);
    inspect(&design, "--top secnod").failed(2, &["did you mean `second`?"]);
    inspect(&design, "--top first -G WIDHT=2").failed(2, &["did you mean `WIDTH`?"]);
    inspect(&design, "--top first -G WIDTH=8'hgg").failed(2, &["is no number"]);
    assert_eq!(report(inspect(&design, "--top second -G WIDTH=2"))["top"], "second");
}

#[test]
fn a_yosys_that_is_too_old_is_named() {
    let workspace = Workspace::new();
    let design = root().join("tests/cases/redundancy-kept/design.v");
    // Debian 12's is on the PATH.
    let without =
        |command: &mut std::process::Command| Finished::of(command.env("FLIPSIEVE_CACHE", workspace.path()));
    without(workspace.command("inspect").arg(design)).failed(3, &["is 0.23", "`flipsieve tools install`"]);
    assert!(without(&mut workspace.command("tools")).succeeded().stdout.contains("missing"));
    assert!(workspace.run("tools").succeeded().stdout.contains(" 0.71 "));
}

#[test]
#[cfg_attr(feature = "no-public-data", ignore = "needs FLIPSIEVE_SHARED")]
fn json_from_an_old_yosys_is_read() {
    let shared = shared();
    let file = shared.join("data/netlistsvg/up3down5.json");
    let report = report(Finished::of(Workspace::new().command("inspect --json").arg(file)));
    assert_eq!((&report["top"], report["state"].as_array().unwrap().len()), (&json!("up3down5"), 12));
}

#[test]
fn a_memory_of_scalars_has_one_index() {
    let workspace = crate::support::Workspace::new();
    let text = "module top(input clk, a, d, output q, r);
        reg flags [2:3]; reg [0:0] cells [0:1];
        always @(posedge clk) begin flags[{1'b1, a}] <= d; cells[a] <= d; end
        assign q = flags[{1'b1, ~a}], r = cells[a];
    endmodule";
    workspace.write("top.v", text).write("v.txt", "00\n00\n");
    let results = workspace.results("top.v --vectors v.txt --window 0:1");
    for row in
        ["0,flags[2],silent,,", "0,flags[3],failure,1,", "0,cells[0][0],failure,1,", "0,cells[1][0],latent,,"]
    {
        assert!(results.contains(row), "{results}");
    }
    assert_eq!(workspace.results("top.v --vectors v.txt --faults out/results.csv"), results);
}

#[test]
fn undriven_nets_act_as_if_the_source_gave_them_the_value_of_the_option() {
    let design = |wire: &str| {
        format!(
            "module top(input clk, d, output y); {wire}; reg a, b;
            always @(posedge clk) begin a <= d; b <= w ? a : d; end assign y = b; endmodule"
        )
    };
    let workspace = Workspace::new();
    workspace.write("open.v", design("wire w"));
    workspace.run("inspect open.v").failed(2, &["nothing drives `w`", "--undriven zero"]);
    let results = [("zero", 0), ("one", 1)].map(|(name, value)| {
        workspace.write("tied.v", design(&format!("wire w = {value}")));
        let expected = workspace.results("tied.v --random-vectors 9");
        assert_eq!(workspace.results(&format!("open.v --undriven {name} --random-vectors 9")), expected);
        assert!(workspace.read("out/summary.json").contains(&format!("`w` (open.v:1): taken as {value}")));
        expected
    });
    assert_ne!(results[0], results[1]);
    assert!(workspace.run("explain out --fault 2,a").succeeded().stdout.contains("agrees"));
    workspace.run("grade open.v --undriven one --random-vectors 9").succeeded();
}
