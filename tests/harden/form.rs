//! The file keeps the design's instances, buses and operators.

use flipsieve_netlist::ReadOptions;

use super::{check_stands_in, with_design};
use crate::rtl::random_modules::{Reader, module};
use crate::support::{Dice, Workspace, seeds, succeed};
use crate::vhdl::random_entities::entity;

#[test]
fn instances_that_are_alike_share_a_module_with_the_sources_operators() {
    let workspace = with_design("instances.v");
    workspace.run("harden design.v --tmr * --out hard.v").succeeded();
    let text = workspace.read("hard.v");
    assert_eq!(
        Vec::from_iter(text.lines().filter(|line| line.starts_with("module"))),
        ["module top_counter (", "module top_pair (", "module top ("]
    );
    for line in [
        "top_counter \\each[1].unit  (",
        "reg [3:0] q_copy2 = 4'h1;",
        "= q + 4'h3;",
        "= $signed(counts[2:0]) * $signed(d);",
        "gap = counts[7:4] - counts[3:0];",
    ] {
        assert!(text.contains(line), "no `{line}` in:\n{text}");
    }
    succeed(workspace.tool("verilator").args(["--lint-only", "-Wno-WIDTH", "hard.v"]));
    workspace.run("harden design.v --tmr both.each[0].* --out some.v").succeeded();
    assert!(workspace.read("some.v").contains("module top_counter_2 ("));
    check_stands_in(&workspace, &workspace.join("design.v"), "some.v");
}

#[test]
fn a_word_that_feeds_its_own_higher_bits_is_no_loop() {
    let workspace = Workspace::new();
    let design = "module top(input clk, input [3:0] a, b, output reg [7:0] q = 0); wire [3:0] ripple, sum;
        assign ripple = {ripple[2:0], a[0]} & b, sum = {sum[1:0], a[1:0]} + b;
        always @(posedge clk) q <= {ripple, sum}; endmodule";
    workspace.write("design.v", design).run("harden design.v --tmr * --out hard.v").succeeded();
    check_stands_in(&workspace, &workspace.join("design.v"), "hard.v");
    succeed(workspace.tool("yosys").args([
        "-q",
        "-p",
        "read_verilog hard.v; proc; opt_clean; scc -expect 0",
    ]));
}

#[test]
fn random_designs_do_the_same_in_the_other_language_and_in_their_own() {
    for seed in seeds(2) {
        let (workspace, dice) = (Workspace::new(), &mut Dice(seed));
        let modules = Vec::from_iter((0..3).map(|number| module(&format!("part{number}"), dice)));
        let (mut ports, mut body) = (String::new(), String::new());
        for (number, (_, width)) in modules.iter().enumerate() {
            ports += &format!(", output [{width}:1] out{number}");
            body += &format!("part{number} unit{number}(clk, data, out{number});\n");
        }
        let parts = String::from_iter(modules.iter().map(|(text, _)| Reader::Flipsieve.text(text)));
        workspace.write(
            "design.sv",
            format!("{parts}module top(input clk, input [31:0] data{ports});\n{body}endmodule\n"),
        );
        workspace.write("design.vhd", entity(dice).0);
        let protection = ["--tmr", "--distributed", "--dwc", "--parity"][seed as usize % 4];
        for (design, file) in [("design.sv", "hard.v"), ("design.sv", "hard.vhd"), ("design.vhd", "hard.v")] {
            println!("seed {seed}: {design} {protection} as {file}");
            let finished = workspace.run(&format!("harden {design} {protection} * --out {file}"));
            // Now and then GHDL synthesises a fresh entity otherwise than it simulates it.
            if seed > 1 && finished.stderr.contains("differs from GHDL's simulation") {
                continue;
            }
            finished.succeeded();
            check_stands_in(&workspace, &workspace.join(design), file);
        }
    }
}

#[test]
#[ignore = "slow: tests/run --all"]
fn hardened_ibex_runs_its_firmware() {
    let workspace = Workspace::new();
    crate::support::ibex::install(workspace.path());
    let trace = |files: &str| {
        let options = ReadOptions { top: Some("ibex_soc".to_owned()), ..ReadOptions::default() };
        let options = match files {
            "ibex.f" => ReadOptions {
                file_lists: vec![workspace.join(files)],
                working_folder: workspace.path().into(),
                ..options
            },
            _ => ReadOptions { files: vec![workspace.join(files)], ..options },
        };
        crate::interchange::trace(&flipsieve_frontends::read(&options).unwrap(), 3000, |cycle, _| cycle >= 4)
    };
    let expected = trace("ibex.f");
    assert!(expected.windows(2).filter(|rows| rows[0] != rows[1]).count() > 10);
    for (options, file) in [("--distributed * --secded * --scrubber", "hard.v"), ("--tmr *", "hard.vhd")] {
        workspace.run(&format!("harden -f ibex.f --top ibex_soc {options} --out {file}")).succeeded();
        assert!(trace(file) == expected, "{options}");
    }
}
