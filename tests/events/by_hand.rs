//! Small designs whose outputs are written out here.

use crate::support::{Finished, Workspace, succeed};

/// Runs `files` on a `table` whose rows are separated by spaces. Its outputs are checked by the command.
pub fn run(files: &[(&str, &str)], table: &str) -> (Workspace, Finished) {
    let workspace = Workspace::new();
    files.iter().for_each(|(name, text)| _ = workspace.write(name, text));
    let names: Vec<&str> = files.iter().map(|&(name, _)| name).collect();
    workspace.write("vectors.csv", table.replace(' ', "\n"));
    let finished = workspace
        .run(&format!("run {} --top top --vectors vectors.csv --exhaustive --out out", names.join(" ")));
    (workspace, finished)
}

/// Runs a design on a table. It must succeed and have these `state` bits.
#[track_caller]
pub fn check(files: &[(&str, &str)], table: &str, state: &str) -> Workspace {
    let (workspace, finished) = run(files, table);
    finished.succeeded();
    assert!(workspace.json("out/summary.json")["inputs"]["checked"]["cycles"].as_u64() > Some(0));
    let results = workspace.read("out/results.csv");
    let first = results.lines().filter_map(|row| row.strip_prefix("0,")?.split(',').next());
    assert_eq!(first.collect::<Vec<_>>().join(" "), state);
    workspace
}

#[test]
fn a_loop_of_gates_is_a_latch_if_it_settles() {
    let latch = "module top(input s, r, output q); wire p; nor (q, r, p); nor (p, s, q); endmodule";
    let workspace = check(&[("top.v", latch)], "s,r,q 0,1,0 0,0,0 1,0,1 0,0,1 0,0,1 0,1,0", "q");
    assert!(
        workspace
            .read("out/results.csv")
            .contains("0,q,silent,,\n1,q,silent,,\n2,q,silent,,\n3,q,failure,4,")
    );
    let ring =
        "module top(input on, output a); wire b, c; nand (a, on, c); not (b, a); not (c, b); endmodule";
    run(&[("top.v", ring)], "on 0 1").1.failed(2, &["a loop that does not settle", "`a`"]);
}

#[test]
fn an_inout_is_an_input_an_output_and_an_enable() {
    let design = "module pad(inout p, input on, d, output seen); assign p = on ? d : 1'bz; assign seen = p; endmodule
        module top(input clk, d, inout p, output seen); reg on = 0; always @(posedge clk) on <= d; pad u(p, on, 1'b0, seen); endmodule";
    let table = "d,p,p.out,p.enable,seen 0,1,0,0,1 1,0,0,0,0 0,1,0,1,0 0,0,0,0,0 0,1,0,0,1";
    let workspace = check(&[("top.v", design)], table, "on");
    // Only the enable tells this upset from the fault-free run.
    assert!(workspace.read("out/results.csv").contains("2,on,failure,3,"));
    for file in ["hard.v", "hard.vhd"] {
        workspace.run(&format!("harden top.v --tmr * --out {file}")).succeeded();
        assert!(workspace.read(file).contains("inout"));
        assert!(
            !workspace.results(&format!("{file} --vectors vectors.csv --exhaustive")).contains(",failure,")
        );
    }
}

#[test]
fn a_register_that_is_assigned_z_has_an_enable() {
    let design =
        "module top(input clk, on, d, output reg q = 0); always @(posedge clk) q <= on ? d : 1'bz; endmodule";
    check(&[("top.v", design)], "on,d,q,q.enable 1,1,0,1 0,1,1,1 1,0,0,0 0,0,0,1", "q q_enable");
}

#[test]
fn a_floating_or_contended_bus_is_an_error_only_if_it_is_used() {
    let design = "module top(input clk, a, b, load, output reg q = 0); wire shared;
        assign shared = a ? 1'b1 : 1'bz; assign shared = b ? 1'b0 : 1'bz; always @(posedge clk) q <= load & shared; endmodule";
    for row in ["0,0", "1,1"] {
        let unused = run(&[("top.v", design)], &format!("a,b,load 1,0,1 {row},0 0,1,1")).1.succeeded();
        assert!(
            unused.stderr.contains("in 1 cycle of the fault-free run a bus is read that has no driver"),
            "{}",
            unused.stderr
        );
        run(&[("top.v", design)], &format!("a,b,load 1,0,1 {row},1 0,1,1"))
            .1
            .failed(2, &["in cycle 2", "`q` depends on a bus", "`shared`"]);
    }
}

const LIBRARY: &str = r#"library (cells) {
    cell (DRIVE) { pin (A, OFF) { direction : input; } pin (Z) { direction : output; function : "A"; three_state : "OFF"; } }
    cell (KEEP) { pin (Z) { direction : inout; driver_type : bus_hold; } }
    cell (DRAIN) { pin (A) { direction : input; } pin (Z) { direction : output; function : "A"; driver_type : open_drain; } }
    cell (UP) { pin (Z) { direction : output; driver_type : pull_up; } }
    cell (HOLD) { latch (S, SN) { enable : "G"; data_in : "D"; clear : "!RN"; } pin (G, D, RN) { direction : input; }
        pin (Q) { direction : output; function : "S"; } }
    cell (SRAM) { pin (CK, WE, A, D) { direction : input; } pin (Q) { direction : output; } } }"#;

#[test]
fn liberty_has_tri_states_keepers_pulls_and_latches() {
    let design = "module top(input a, b, off, output kept, wired, held);
        DRIVE u1(.A(a), .OFF(off), .Z(kept)); KEEP u2(.Z(kept));
        DRAIN u3(.A(a), .Z(wired)); DRAIN u4(.A(b), .Z(wired)); UP u5(.Z(wired));
        HOLD u6(.G(off), .D(a), .RN(b), .Q(held)); endmodule";
    let table = "a,b,off,kept,wired,held 1,1,0,1,1,0 0,1,1,1,0,0 1,1,1,1,1,1 0,1,0,0,0,1 1,0,1,0,0,0";
    check(&[("top.v", design), ("cells.lib", LIBRARY)], table, "u6 kept");
}

#[test]
fn a_macro_takes_a_behavioural_model() {
    let design = "module top(input clk, we, a, d, output q); SRAM ram(.CK(clk), .WE(we), .A(a), .D(d), .Q(q)); endmodule";
    // As memory compilers write them, with an `x` for the hold time.
    let model = "module SRAM(input CK, WE, A, D, output reg Q); reg words [0:1]; reg we, a, d;
        always @(posedge CK) begin we = WE; a = A; d = D; #1 Q = 1'bx; end
        always @(negedge CK) if (we) words[a] = d;
        always @(negedge CK) if (!we) Q <= #2 words[a]; endmodule";
    let (files, table) = (
        [("top.v", design), ("cells.lib", LIBRARY), ("model.v", model)],
        "we,a,d,q 1,0,1,x 1,1,0,x 0,0,0,x 0,1,0,1 0,0,0,0",
    );
    check(&files, table, "ram.Q ram.we ram.a ram.d ram.words[0] ram.words[1]");
    for given in [1, 2] {
        run(&files[..given], table).1.failed(2, &["`SRAM`", "behavioural"]);
    }
}

#[test]
fn the_workload_drives_a_plls_clocks() {
    let design = "module top(input clk_p, clk_n, d, output a, b); wire reference, fast, slow, locked, back;
        IBUFDS pins(.I(clk_p), .IB(clk_n), .O(reference));
        PLLE2_BASE #(.CLKIN1_PERIOD(10.0), .CLKOUT1_DIVIDE(2)) pll(.CLKIN1(reference), .CLKFBIN(back), .CLKFBOUT(back),
            .CLKOUT0(fast), .CLKOUT1(slow), .LOCKED(locked), .RST(1'b0), .PWRDWN(1'b0));
        FDRE first(.C(fast), .CE(locked), .R(1'b0), .D(d), .Q(a)); FDRE second(.C(slow), .CE(1'b1), .R(1'b0), .D(a), .Q(b)); endmodule";
    check(&[("top.v", design)], "fast,slow,d,a,b 1,1,1,0,0 1,0,1,1,0 1,1,0,1,0 1,0,0,0,1", "first second");
}

#[test]
fn a_mode_that_is_not_modelled_is_named() {
    let design = "module top(input clk, output [31:0] q); RAMB36E1 #(.EN_ECC_READ(\"TRUE\")) ram(.CLKARDCLK(clk), .DOADO(q)); endmodule";
    run(&[("top.v", design)], "q 0").1.failed(2, &["`RAMB36E1` cannot be modelled", "`EN_ECC_READ`"]);
}

#[test]
fn the_models_in_a_vivado_netlist_are_passed_over() {
    let design = "module top(input clk, d, output q); FDRE bit_reg(.C(clk), .CE(1'b1), .R(1'b0), .D(d), .Q(q)); endmodule
        module FDRE #(parameter INIT = 1'b0) (output Q, input C, CE, D, R); tri0 start = glbl.GSR; helper inside(Q, C, D); endmodule
        module helper(output reg Q, input C, D); real edge_time; always @(posedge C) begin edge_time = $realtime; Q <= D; end endmodule
        module glbl; wire GSR; endmodule";
    check(&[("top.v", design)], "d,q 1,0 0,1 0,0", "bit_reg");
}

#[test]
fn gates_in_parallel_may_drive_one_net_if_they_agree() {
    let design = |other| {
        format!(
            "module top(input clk, a, b, output q); wire n, same; buf (same, a); not (n, a); not (n, {other}); FD bit_reg(.C(clk), .D(n), .Q(q)); endmodule"
        )
    };
    check(&[("top.v", &design("same"))], "a,b,q 0,0,0 1,0,1 0,0,0", "bit_reg");
    run(&[("top.v", &design("b"))], "a,b 0,0").1.failed(2, &["`n` has several drivers"]);
}

#[test]
fn a_column_for_a_bus_whose_lowest_bit_is_a_clock_is_refused() {
    let design = [(
        "top.v",
        "module top(input [2:0] pins, output q); FD bit_reg(.C(pins[0]), .D(pins[1]), .Q(q)); endmodule",
    )];
    run(&design, "pins 0x2 0x2").1.failed(2, &["`pins[0]` is a clock", "slice"]);
    check(&design, "pins[2:1],q 0x1,0 0x2,1 0x0,0", "bit_reg");
}

#[test]
fn a_divider_that_is_assigned_with_equals_ticks_before_the_other_registers_change() {
    let design = |gets| {
        format!("module top(input clk, d, output reg q = 0); reg half = 0, r = 0;
        always @(posedge clk) half {gets} ~half; always @(posedge clk) r <= d; always @(posedge half) q <= r; endmodule")
    };
    check(&[("top.v", &design("<="))], "d,q 1,0 1,1 0,1 0,0 0,0", "q half r");
    let workspace = check(&[("top.v", &design("="))], "d,q 1,0 1,0 0,0 0,1 0,1", "q half r");
    assert!(workspace.read("out/summary.json").contains("both the data and the derived clock of `q`"));
    workspace.run("harden top.v --tmr * --out hard.v").succeeded();
    workspace.results("hard.v --vectors vectors.csv");
}

#[test]
fn an_open_drain_lets_go_and_a_weak_constant_pulls() {
    let design = "module top(input clk, a, b, inout p, output reg q = 0); wire w;
        assign (strong0, highz1) p = a; assign (weak0, weak1) w = 1'b1; buf (strong0, highz1) (w, b); always @(posedge clk) q <= p & w; endmodule";
    check(&[("top.v", design)], "a,b,p,p.enable,q 1,1,1,0,0 1,1,0,0,1 0,1,1,1,0 1,0,1,0,0 1,1,1,0,0", "q");
    run(&[("top.v", &design.replace("w = 1'b1", "w = a"))], "a,b,p 0,0,0")
        .1
        .failed(2, &["`w` has a weak driver"]);
}

/// Has Icarus record `design` under these `statements`, and runs `tried` on that waveform.
fn replay(design: &str, tried: &str, nets: &str, statements: &str) -> Finished {
    let workspace = Workspace::new();
    let bench = format!(
        "module bench; {nets} top dut(.*); {statements} initial begin $dumpfile(\"run.vcd\"); $dumpvars(1, dut); #800 $finish; end endmodule"
    );
    workspace.write("top.v", design).write("tried.v", tried).write("bench.v", bench);
    succeed(workspace.tool("iverilog").args("-g2012 -o bench bench.v top.v".split(' ')));
    succeed(workspace.tool("vvp").args(["-n", "bench"]));
    workspace.run("run tried.v --vectors run.vcd --sample 9 --out out")
}

#[test]
fn a_waveform_checks_what_an_inout_drives() {
    let design = "module top(input clk, on, inout [1:0] p); reg [1:0] r = 1; always @(posedge clk) if (!on) r <= p + 1; assign p = on ? r : 'bz; endmodule";
    let (nets, statements) = (
        "reg clk = 0, on = 0; reg [1:0] d = 0; wire [1:0] p = on ? 'bz : d;",
        "always #5 clk = ~clk; always @(negedge clk) {on, d} <= $random;",
    );
    replay(design, design, nets, statements).succeeded();
    replay(design, &design.replace("on ? r", "on ? ~r"), nets, statements).failed(2, &["differs", "`p.out"]);
}

#[test]
fn waveforms_have_two_phases_and_clocks_with_opposite_edges_at_once() {
    let phases = "module top(input phi1, phi2, d, output reg slave = 0); reg master = 0;
        always @* if (phi1) master = slave ^ d; always @* if (phi2) slave = master; endmodule";
    let statements = "always begin #2 d = $random; #3 phi1 = 1; #5 phi1 = 0; #5 phi2 = 1; #5 phi2 = 0; end";
    replay(phases, phases, "reg phi1 = 0, phi2 = 0, d = 0; wire slave;", statements).succeeded();
    let switch = "module top(input clk_a, clk_b, pick, output reg [3:0] count = 0); wire c = pick ? clk_b : clk_a; always @(posedge c) count <= count + 1; endmodule";
    let statements =
        "always #5 clk_a = ~clk_a; always #10 clk_b = ~clk_b; initial #2 forever #35 pick = ~pick;";
    replay(switch, switch, "reg clk_a = 0, clk_b = 0, pick = 0; wire [3:0] count;", statements).succeeded();
}

#[test]
fn blif_lists_an_inout_on_both_sides() {
    let design = ".model top\n.inputs clk on p\n.outputs p q\n.subckt $_TBUF_ A=q E=on Y=p\n.latch p q re clk 1\n.end\n";
    check(&[("top.blif", design)], "on,p,p.enable,q 1,0,1,1 0,0,0,1 0,1,0,0", "q");
}
