//! SystemVerilog's types, the names of their bits, and what counts as state.

use super::state;
use crate::support::{Workspace, shared};

const TYPED: &str = "package types;
      typedef enum logic [1:0] {IDLE, BUSY, DONE} state_t;
      typedef struct packed { logic valid; logic [2:1] tag; } slot_t;
    endpackage
    module top import types::*; (input logic clk, go, input logic [1:0] a, output logic y, z);
      state_t state;
      slot_t slots [1:2];
      logic [1:0][0:1] grid;
      logic [1:0] mem [0:1][2:3];
      always_ff @(posedge clk) begin
        state <= go ? BUSY : IDLE;
        slots <= '{'{valid: go, tag: a}, slots[1]};
        grid[a[0]] <= a;
        mem[a[0]][2 + a[1]] <= a;
      end
      assign y = state == DONE, z = slots[2].valid;
    endmodule";

#[test]
fn bits_have_the_names_that_a_designer_knows() {
    let workspace = Workspace::new();
    let names = state(workspace.write("top.sv", TYPED).run("inspect top.sv --json"));
    let start = "state[0] state[1] slots[1].tag[1] slots[1].tag[2] slots[1].valid slots[2].tag[1] slots[2].tag[2] \
        slots[2].valid grid[0][1] grid[0][0] grid[1][1] grid[1][0] mem[0][2][0] mem[0][2][1] mem[0][3][0]";
    assert!(names.starts_with(start), "{names}");

    workspace
        .write("v.csv", "go,a\n0,0\n0,0\n0,0\n")
        .write("faults.csv", "cycle,flops\n0,slots[2][2]\n0,state[1]\n");
    let results = workspace.results("top.sv --vectors v.csv --faults faults.csv");
    assert!(results.ends_with("0,slots[2].valid,failure,1,\n0,state[1],failure,1,\n"), "{results}");
    let story = workspace.run("explain out --fault 0,state[1]").succeeded().stdout;
    assert!(story.contains("IDLE") && story.contains("DONE"), "{story}");
}

#[test]
fn an_interface_is_read_inside_a_design_and_as_a_port_of_the_top() {
    let design = "interface bus #(W = 2); logic [W-1:0] data; logic taken;
          modport sink(input data, output taken);
        endinterface
        module stage(input logic clk, bus.sink from); always_ff @(posedge clk) from.taken <= ^from.data; endmodule
        module top(input logic clk, input logic [2:0] d, output logic y);
          bus #(3) b(); assign b.data = d, y = b.taken; stage u(clk, b);
        endmodule";
    let workspace = Workspace::new();
    workspace.write("d.sv", design).write("top.csv", "d,y\n4,0\n5,1\n0,0\n");
    assert!(workspace.results("d.sv --vectors top.csv").contains("0,b.taken,failure,1,"));
    workspace.write("stage.csv", "from.data,from.taken\n2,0\n3,1\n0,0\n");
    assert!(workspace.results("d.sv --top stage --vectors stage.csv").contains("0,from.taken,failure,1,"));
}

#[test]
fn what_only_a_simulator_needs_is_passed_over() {
    let design = r#"module top(input logic clk, d, output logic q);
          int seed; string name = "top";
          initial if (!$value$plusargs("seed=%d", seed)) $display("%s has no seed", name);
          always_ff @(posedge clk) begin
            q <= #1 d;
            assert (d || q) else $error("idle");
            if (d && q) begin $display("%0t", $time); $finish; end
          end
          assert property (@(posedge clk) d |=> q);
        endmodule"#;
    let finished = Workspace::new().write("top.sv", design).run("inspect top.sv --json");
    assert_eq!((finished.stderr.clone(), state(finished)), (String::new(), "q".into()));
}

#[test]
#[cfg_attr(feature = "no-public-data", ignore = "needs FLIPSIEVE_SHARED")]
fn the_cases_from_the_field_are_right() {
    let shared = shared();
    let (workspace, field) = (Workspace::new(), shared.join("field"));
    std::os::unix::fs::symlink(field.join("inputs"), workspace.join("in")).unwrap();
    for (file, expected) in [
        ("dead-branch/d.v", "q[0] q[1] q[2] q[3]"),
        ("shared-loop-variable/d.sv", "q[0] q[1] q[2] q[3] u[0] u[1] u[2] u[3]"),
        ("unnamed-loop/d.sv", "q"),
        ("clock-gate/d.sv", "q"),
    ] {
        assert_eq!(state(workspace.run(&format!("inspect in/{file} --json"))), expected);
    }
    workspace.results("in/unique-case/d.sv --vectors in/unique-case/v.csv");
    workspace.run_field_cases(&field.join("verilog"));
}

#[test]
fn what_a_simulator_refuses_or_runs_otherwise_is_refused() {
    for (body, phrase) in [
        ("leaf #(.WIDHT(8)) u(clk, d, q);", "WIDHT"),
        ("localparam W = 2; localparam W = 8; leaf #(W) u(clk, d, q);", "redefinition"),
        ("reg r; always @(clk) r <= d; assign q = r;", "a sensitivity list"),
        ("reg r = 0; initial #100 r = 1; always @(posedge clk) r <= d; assign q = r;", "initial value"),
        ("wire w = d; initial force w = 1; assign q = w;", "`w`"),
    ] {
        let design = format!(
            "module leaf #(parameter WIDTH = 1) (input clk, d, output reg q); always @(posedge clk) q <= d; endmodule
             module top(input clk, d, output q); {body} endmodule"
        );
        Workspace::new().write("top.sv", design).run("inspect top.sv --top top").failed(2, &[phrase]);
    }
}

#[test]
fn odd_corners_have_a_simulators_values() {
    let design = "module top(input clk, rst, d, output reg q = 0, output reg hidden = 0, output [39:0] big, output never);
          assign big = 10000000000 + d, never = d == 1'bx;
          always @(posedge clk or posedge rst) if (clk && !rst) q <= d; else q <= 1;
          // synopsys translate_off
          initial $display(absent);
          // synthesis translate_on
          always @(posedge clk) hidden <= d;
          // synopsys translate_off
          // synopsys translate_on
        endmodule";
    let rows = "rst,d,q,hidden,big:dec,never\n0,1,0,0,10000000001,0\n0,0,1,1,10000000000,0\n0,0,0,0,x,0\n1,0,1,0,x,0\n";
    let workspace = Workspace::new();
    assert!(
        workspace
            .write("top.v", design)
            .write("v.csv", rows)
            .results("top.v --vectors v.csv")
            .contains(",hidden,")
    );
}
