//! Waveforms from real simulators. Their outputs check how they are sampled.

use super::{warnings, with_mixer};
use crate::support::{Workspace, shared, succeed};

/// For the mixer: variables outside any scope, a bus in pieces, an escaped name, an alias, a real, a
/// string, a real that holds names as MyHDL's do, no `$dumpvars`, a late start, and inputs that change with the edge.
pub const HANDMADE: &str = "$timescale 10ns $end\n$var wire 1 ! CLK $end\n$var wire 1 \" rst $end\n\
$var wire 1 # en $end\n$var wire 1 # alias $end\n$var wire 1 a d [0] $end\n$var wire 2 b d [2:1] $end\n\
$var wire 1 c \\d[3] $end\n$var real 64 r volts $end\n$var string 1 s phase $end\n$var wire 2 q q [1:0] $end\n\
$var real 1 % state $end\n$enddefinitions $end\n#5\n0!\n0\"\n1#\n1a\nb0 b\nzc\nr1.5 r\nsIDLE s\nsBUSY %\nb0 q\n#6\n0a\nb1 b\n0c\n1!\nb1 q\n#7\n0!\n\
#8\n1!\nb11 q\n0#\nb10 b\n1c\n#9\n0!\n#10\n1!\n";

/// Two clocks, both edges, an asynchronous reset and an ascending bus.
const DESIGN: &str = "module dut(input a, b, rst_n, input [0:3] d, output reg [3:0] p, q, r);\n\
always @(posedge a or negedge rst_n) if (!rst_n) p <= 5; else p <= p + d;\n\
always @(negedge a or negedge rst_n) if (!rst_n) q <= 0; else q <= q ^ p;\n\
always @(posedge b or negedge rst_n) if (!rst_n) r <= 0; else r <= r + q + p;\nendmodule\n";
const TESTBENCH: &str = "module tb;\nreg a = 0, b = 0, rst_n = 0; reg [3:0] d = 0;\n\
dut one(.a(a), .b(b), .rst_n(rst_n), .d(d));\n`ifdef TWICE\ndut two(.a(a), .b(b), .rst_n(rst_n), .d(~d));\n`endif\n\
always #10 a = ~a;\ninitial begin #10; forever begin b = 1; #25 b = 0; #35; end end\n\
always @(posedge a) d <= $random;\n\
initial begin $dumpfile(\"wave\"); $dumpvars; #33 rst_n = 1;\n\
#60 $finish; end\nendmodule\n";

/// Leaves the waveform in `wave`.
fn icarus(testbench: &str, defines: &[&str], format: &str) -> Workspace {
    let workspace = Workspace::new();
    workspace.write("dut.v", DESIGN).write("tb.v", testbench);
    succeed(workspace.tool("iverilog").args(defines).args(["-o", "sim", "tb.v", "dut.v"]));
    succeed(workspace.tool("vvp").args(["sim", format]));
    let written = workspace.list(".").into_iter().find(|name| name.starts_with("wave")).unwrap();
    std::fs::rename(workspace.join(&written), workspace.join("wave")).unwrap();
    workspace
}

#[test]
fn icarus_waveforms_replay_in_every_format() {
    let testbench = TESTBENCH.replace("#60", "#900");
    let results = ["-vcd", "-fst", "-fst-space"].map(|format| {
        let workspace = icarus(&testbench, &[], format);
        assert_eq!(warnings(&workspace, "dut.v --vectors wave"), "");
        assert_eq!(workspace.json("out/summary.json")["cycles"], 93);
        workspace.read("out/results.csv")
    });
    assert!(results.iter().all(|each| *each == results[0]));

    let workspace = icarus(&testbench, &[], "-vcd");
    succeed(workspace.tool("gzip").arg("wave"));
    assert_eq!(workspace.results("dut.v --vectors wave.gz"), results[0]);
    workspace.write("other.v", DESIGN.replace("q ^ p", "q | p"));
    workspace
        .run("run other.v --vectors wave.gz")
        .failed(2, &["differs from `wave.gz`", "just before", "`q["]);
}

#[test]
fn a_damaged_fst_file_gets_a_message() {
    let workspace = icarus(TESTBENCH, &[], "-fst");
    let whole = std::fs::read(workspace.join("wave")).unwrap();
    workspace.write("wave", &whole[..whole.len() - 20]);
    workspace.run("run dut.v --vectors wave").failed(2, &["cut short"]);
}

#[test]
fn what_cannot_be_replayed_exactly_is_named() {
    let twice = icarus(TESTBENCH, &["-DTWICE"], "-vcd");
    twice.run("run dut.v --vectors wave").failed(2, &["`tb.one`, `tb.two`", "--scope"]);
    twice.run("run dut.v --vectors wave --scope tb.tow").failed(2, &["did you mean `tb.two`?"]);
    assert_eq!(warnings(&twice, "dut.v --vectors wave --scope tb.two"), "");

    let opposite = icarus(&TESTBENCH.replace("#35", "#5").replace("#25", "#5"), &[], "-vcd");
    opposite.run("run dut.v --vectors wave").failed(2, &["opposite active edges at 20 s"]);

    let gap = icarus(&TESTBENCH.replace("#60", "#9 $dumpoff; #30 $dumpon; #9"), &[], "-vcd");
    gap.run("run dut.v --vectors wave").failed(2, &["unknown from 42 s to 72 s"]);
}

#[test]
fn a_ghdl_waveform_drives_a_design_with_no_clock_of_its_own() {
    let workspace = with_mixer();
    let testbench = "library ieee; use ieee.std_logic_1164.all; use ieee.numeric_std.all;\n\
        entity tb is end; architecture sim of tb is\n\
        signal Tick : std_logic := '0'; signal RST : std_logic := 'H'; signal en : std_logic;\n\
        signal d : unsigned(3 downto 0) := x\"0\"; signal q : std_logic_vector(1 downto 0);\nbegin\n\
        Tick <= not Tick after 5 ns;\nprocess (Tick) begin if rising_edge(Tick) then\n\
        RST <= '0'; en <= '1'; d <= d + 3;\n\
        q <= q xor ((en and (d(1) or d(3)) and q(0)) & (en and (d(0) xor d(2))));\n\
        if RST /= '0' then q <= \"00\"; end if;\nend if; end process; end;\n";
    workspace.write("tb.vhd", testbench);
    succeed(workspace.tool("ghdl").args(["-c", "tb.vhd", "-r", "tb", "--vcd=wave", "--stop-time=200ns"]));
    workspace.run("run mixer.bench --vectors wave").failed(2, &["--clock NAME"]);
    let warned = warnings(&workspace, "mixer.bench --vectors wave --clock tick");
    assert!(warned.contains("on `en` is read as 0, in 1 cycle: 0"), "{warned}");
    assert_eq!(workspace.json("out/summary.json")["cycles"], 20);
}

#[test]
fn an_odd_waveform_gives_the_results_of_its_rows_and_a_broken_one_a_message() {
    let workspace = with_mixer();
    workspace.write("rows", "011000\n010100\n000011\n").write("wave", HANDMADE);
    assert_eq!(
        workspace.results("mixer.bench --vectors wave"),
        workspace.results("mixer.bench --vectors rows")
    );
    let warned = warnings(&workspace, "mixer.bench --vectors wave");
    assert!(warned.contains("starts at 50 ns") && warned.contains("`d[3]`"), "{warned}");

    for (from, to, phrase) in [
        ("#9", "#3", "time runs backwards"),
        ("b10 b", "b10 ?", "changes no variable"),
        ("b10 b", "b1010 b", "`1010` is no value for a variable of 2 bits"),
        ("b10 b", "r1.0 b", "wave:37"),
        ("#9", "$dumpoff $end #9", "unknown from 80 ns to 90 ns"),
        ("#9", "\0\0#9", "zero bytes"),
        ("wire 2 q", "wire 4000000000 q", "width"),
        ("# en", "# enable", "no values for `en`"),
    ] {
        workspace.write("wave", HANDMADE.replace(from, to));
        let finished = workspace.run("run mixer.bench --vectors wave");
        assert!(!finished.stderr.contains("panicked"), "{}", finished.stderr);
        finished.failed(2, &[phrase]);
    }
}

#[test]
fn a_waveform_that_stops_in_mid_line_says_so_and_keeps_its_whole_cycles() {
    let workspace = with_mixer();
    let whole = HANDMADE.replace("$enddef", "$var wire 1 !a other $end $enddef") + "#11\n0!\n#12\n";
    for rest in ["#1", "b1", "b10 ", "1", "1!", "$comm", "$comment half"] {
        workspace.write("wave", format!("{whole}{rest}"));
        let warned = warnings(&workspace, "mixer.bench --vectors wave");
        assert!(
            warned.contains("`wave` is cut short") && warned.contains("ends at 120 ns"),
            "{rest}: {warned}"
        );
        assert_eq!(workspace.json("out/summary.json")["cycles"], 3, "{rest}");
    }
    workspace.write("wave", whole + "1!\n");
    assert!(!warnings(&workspace, "mixer.bench --vectors wave").contains("cut short"));
    assert_eq!(workspace.json("out/summary.json")["cycles"], 4);
}

#[test]
#[cfg_attr(feature = "no-public-data", ignore = "needs FLIPSIEVE_SHARED")]
fn other_simulators_waveforms_are_workloads() {
    let shared = shared();
    let workspace = Workspace::new();
    let counter = "module top(input clock, enable, reset, output reg [1:0] out);\n\
        always @(posedge clock) if (reset) out <= 0; else if (enable) out <= out + 1;\nendmodule\n";
    let wide = "module top(input clk, rst, en, output reg [15:0] count);\n\
        always @(posedge clk) if (rst) count <= 0; else if (en) count <= count == 25 ? 0 : count + 1;\nendmodule\n";
    let sink = |clock: &str, width: u32, input: &str| {
        format!(
            "module top(input {clock}, input [{width}:1] {input}, output reg y_);\nalways @(posedge {clock}) y_ <= ^{input};\nendmodule\n"
        )
    };
    for (file, design, options, clock) in [
        ("icarus/counter_tb", counter.to_owned(), "", "1\""),
        ("amaranth/up_counter", wide.to_owned(), "", "1!"),
        ("model-sim/clkdiv2n_tb", sink("clk", 3, "r_reg"), "", "1&"),
        ("vcs/processor", sink("clk", 8, "out_data"), "--scope tb_processor", "1!"),
        ("verilator/vlt_dump", sink("clk", 32, "cyc_cnt"), "--scope TOP.makerchip", "1+d"),
        ("xilinx_isim/test", sink("clock_iht", 16, "x"), "--scope simulation", "1!"),
    ] {
        let path = shared.join(format!("data/vcd-wellen/{file}.vcd"));
        workspace.write("top.v", design).results(&format!("top.v --vectors {} {options}", path.display()));
        let rises =
            std::fs::read_to_string(path).unwrap().lines().filter(|line| line.trim() == clock).count();
        let cycles = workspace.json("out/summary.json")["cycles"].as_u64().unwrap() as usize;
        // A clock that starts high has no edge there.
        assert!(cycles == rises || cycles + 1 == rises, "{file}: {cycles} cycles, {rises} rises");
    }
}

#[test]
#[cfg_attr(feature = "no-public-data", ignore = "needs FLIPSIEVE_SHARED")]
fn a_mapped_netlist_replays_its_waveform() {
    let shared = shared();
    let folder = shared.join("data/opensta").display().to_string();
    let warned = warnings(
        &Workspace::new(),
        &format!(
            "{folder}/gcd_sky130hd.v --liberty {folder}/sky130hd_tt.notiming.lib --vectors {folder}/gcd_sky130hd.vcd"
        ),
    );
    assert!(!warned.contains("differs"), "{warned}");
}
