//! Comparing a design's fault-free run with Icarus's, on random vectors.

use std::path::Path;

use flipsieve_netlist::{Design, Edge, Port, Simulator};

use crate::support::{Dice, Workspace, succeed};

/// Compares a design with Icarus, with the cells as Yosys reads them from `library`.
pub fn compare_mapped(design: &Design, netlist: &Path, library: &Path, cycles: usize) {
    let workspace = Workspace::new();
    std::fs::copy(netlist, workspace.join("mapped.v")).unwrap();
    std::fs::copy(library, workspace.join("cells.lib")).unwrap();
    // `async2sync` makes set and reset level-sensitive, which an `always` block is not.
    let script = format!(
        "read_liberty -ignore_miss_func cells.lib; read_verilog mapped.v; delete t:*__tap*; \
         hierarchy -check -top {}; flatten; async2sync; zinit -all; write_verilog -noattr plain.v",
        design.circuit.top()
    );
    succeed(workspace.tool("yosys").args(["-q", "-p", &script]));
    compare(design, &workspace, &[&workspace.join("plain.v")], cycles);
}

/// Checks that `design` has the outputs that Icarus finds for `files`, and that they change.
pub fn compare(design: &Design, workspace: &Workspace, files: &[&Path], cycles: usize) {
    let mut dice = Dice(3);
    let names = design.input_names();
    let mut value = |name: &String| match name.to_lowercase().as_str() {
        "reset" | "res" | "hlt" => dice.one_in(30),
        "reset_n" | "rst_n" => !dice.one_in(30),
        _ => dice.one_in(2),
    };
    let vectors: Vec<Vec<bool>> = (0..cycles).map(|_| names.iter().map(&mut value).collect()).collect();
    workspace.write("bench.v", testbench(design, &vectors));
    succeed(workspace.tool("iverilog").args(["-s", "bench", "-o", "bench", "bench.v"]).args(files));
    let printed = succeed(workspace.tool("vvp").args(["-n", "bench"]));
    let expected: Vec<&str> = printed.lines().collect();

    let (top, outputs) = (design.circuit.top(), design.output_names());
    assert_eq!(expected.len(), cycles, "{top}");
    assert!(expected.iter().any(|row| *row != expected[0]), "the outputs of {top} never change");
    for (cycle, (found, expected)) in run(design, &vectors).iter().zip(expected).enumerate() {
        let pairs = outputs.iter().zip(found.chars().zip(expected.chars()));
        let wrong: Vec<_> = pairs.filter(|(_, (found, expected))| found != expected).take(8).collect();
        assert!(wrong.is_empty(), "{top} in cycle {cycle}, as (found, expected): {wrong:?}");
    }
}

fn digits(bits: impl Iterator<Item = bool>) -> String {
    bits.map(|bit| if bit { '1' } else { '0' }).collect()
}

/// The outputs in each cycle. Every clock rises, then every clock falls.
pub fn run(design: &Design, vectors: &[Vec<bool>]) -> Vec<String> {
    let mut simulator = Simulator::new(design.netlist());
    let domains = &design.lowered.domains;
    let mut rows = Vec::new();
    for vector in vectors {
        vector.iter().enumerate().for_each(|(index, &value)| simulator.set_input(index, value));
        simulator.settle();
        rows.push(digits(design.netlist().outputs.iter().map(|&net| simulator.value(net))));
        for edge in [Edge::Rising, Edge::Falling] {
            for (index, domain) in domains.iter().enumerate().filter(|_| domains.len() > 1) {
                simulator.set_input(vector.len() + index, domain.edge == edge);
            }
            if domains.iter().any(|domain| domain.edge == edge) {
                simulator.clock();
            }
        }
    }
    rows
}

fn testbench(design: &Design, vectors: &[Vec<bool>]) -> String {
    let mut pins: Vec<String> =
        design.clock_names().iter().map(|name| format!(".\\{name} (clock)")).collect();
    let mut connect = |bus: &str, ports: &[Port]| {
        ports.iter().fold(0, |first, port| {
            pins.push(format!(".\\{} ({bus}[{first}:{}])", port.name, first + port.nets.len() - 1));
            first + port.nets.len()
        })
    };
    let (inputs, outputs) = (connect("in", &design.lowered.inputs), connect("out", design.circuit.outputs()));
    let cycle = |vector: &Vec<bool>| {
        let bits = digits(vector.iter().copied());
        format!("in = {inputs}'b{bits}; #1 $display(\"%b\", out); clock = 1; #1 clock = 0; #1;\n")
    };
    // The clock is unknown until it first rises, so that there is no falling edge before.
    format!(
        "module bench; reg clock; reg [0:{inputs}-1] in; wire [0:{outputs}-1] out;\n\
         \\{} top ({});\ninitial begin\n{}end\nendmodule\n",
        design.circuit.top(),
        pins.join(",\n"),
        vectors.iter().map(cycle).collect::<String>()
    )
}
