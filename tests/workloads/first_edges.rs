//! A clock that is high at time 0. The simulators' own counts of its edges are the yardstick.

use super::warnings;
use crate::support::{Workspace, succeed};

const COUNTER: &str =
    "module counter(input clk, en, output reg [3:0] q = 0); always @(posedge clk) q <= q + en; endmodule\n";

/// A campaign on `wave.vcd`, whose outputs are checked, has this many cycles.
fn cycles(workspace: &Workspace) -> u64 {
    workspace.write("counter.v", COUNTER);
    assert_eq!(warnings(workspace, "counter.v --vectors wave.vcd"), "");
    workspace.json("out/summary.json")["cycles"].as_u64().unwrap()
}

fn with_testbench() -> Workspace {
    let workspace = Workspace::new();
    workspace.write("counter.v", COUNTER).write(
        "tb.v",
        "module tb; reg clk = 1, en = 1; wire [3:0] q; counter dut(clk, en, q); always #5 clk = ~clk;\n\
         initial begin $dumpfile(\"wave.vcd\"); $dumpvars(1, dut); #57 $finish; end endmodule\n",
    );
    workspace
}

#[test]
fn icarus_has_the_edge_in_verilog_and_not_in_systemverilog() {
    for (language, edges) in [("-g2005", 6), ("-g2012", 5)] {
        let workspace = with_testbench();
        succeed(workspace.tool("iverilog").args([language, "-o", "sim", "tb.v", "counter.v"]));
        succeed(workspace.tool("vvp").arg("sim"));
        assert_eq!(cycles(&workspace), edges);
    }
}

#[test]
#[ignore = "it compiles Verilator's runtime"]
fn verilator_has_none() {
    let workspace = with_testbench();
    succeed(workspace.tool("verilator").args(["--binary", "--trace", "-Wno-fatal", "tb.v", "counter.v"]));
    succeed(&mut workspace.tool(&workspace.join("obj_dir/Vtb").to_string_lossy()));
    assert_eq!(cycles(&workspace), 5);
}

#[test]
fn ghdl_has_it_for_an_assignment_and_not_for_an_initial_value() {
    for (initial, format, edges) in [('0', "vcd", 6), ('1', "vcd", 5), ('0', "fst", 6)] {
        let workspace = Workspace::new();
        let testbench = format!(
            "library ieee; use ieee.std_logic_1164.all; use ieee.numeric_std.all;\n\
             entity tb is end; architecture sim of tb is signal clk : std_logic := '{initial}';\n\
             signal en : std_logic := '1'; signal q : unsigned(3 downto 0) := x\"0\"; begin\n\
             process begin clk <= '1'; wait for 5 ns; clk <= '0'; wait for 5 ns; end process;\n\
             q <= q + 1 when rising_edge(clk); end;\n"
        );
        workspace.write("tb.vhd", testbench);
        let dump = format!("--{format}=wave.vcd");
        succeed(workspace.tool("ghdl").args(["-c", "tb.vhd", "-r", "tb", &dump, "--stop-time=57ns"]));
        assert_eq!(cycles(&workspace), edges);
    }
}

#[test]
fn a_dump_that_shows_the_edge_needs_no_outputs() {
    let workspace = Workspace::new();
    workspace.write("counter.v", COUNTER).write("rows", "1\n0\n");
    let rows = workspace.results("counter.v --vectors rows");
    let wave = |start| {
        format!("$var wire 1 ! clk $end $var wire 1 e en $end $enddefinitions $end\n{start} #5 0! #10 1!\n")
    };
    for start in ["$dumpvars 0! 1e $end #0 1! 0e", "#0 $dumpvars 0! 1e $end 0e 1!"] {
        workspace.write("wave.vcd", wave(start));
        assert_eq!(cycles(&workspace), 2);
        assert_eq!(workspace.read("out/results.csv"), rows);
    }
    workspace.write("wave.vcd", wave("#0 $dumpvars x! xe $end 1! 0e"));
    assert!(warnings(&workspace, "counter.v --vectors wave.vcd").contains("taken as no edge"));
    assert_eq!(workspace.json("out/summary.json")["cycles"], 1);
}
