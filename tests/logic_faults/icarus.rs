//! Netlists from Yosys, with its models of their cells, under Icarus.

use std::collections::BTreeMap;
use std::fmt::Write;

use serde_json::Value;

use crate::support::{Dice, Workspace, root, shared, succeed};

const CYCLES: usize = 40;
const CLOCKS: [&str; 2] = ["clock", "clk"];

/// The top of `cells.json`, as the items of a testbench. Each bit is the net `n` and its number.
struct Netlist {
    top: Value,
    /// Each cell's number.
    places: BTreeMap<String, usize>,
}

fn word(bits: &Value, prefix: &str) -> String {
    let bit = |bit: &Value| {
        bit.as_str()
            .map_or(format!("{prefix}{bit}"), |level| format!("1'b{}", level.replace(['x', 'z'], "0")))
    };
    format!("{{{}}}", Vec::from_iter(bits.as_array().unwrap().iter().rev().map(bit)).join(","))
}

/// An instance of `cell`, whose outputs are the nets that start with `prefix`.
fn instance(cell: &Value, name: &str, prefix: &str) -> String {
    let parameter = |(name, value): (&String, &Value)| match value.as_str().unwrap() {
        bits if bits.chars().all(|bit| "01x".contains(bit)) => format!(".{name}({}'b{bits})", bits.len()),
        text => format!(".{name}({:?})", text.trim_end()),
    };
    let pins = cell["connections"].as_object().unwrap().iter().filter(|(_, bits)| bits[0] != Value::Null);
    let pins = pins.map(|(pin, bits)| {
        format!(".{pin}({})", word(bits, if cell["port_directions"][pin] == "output" { prefix } else { "n" }))
    });
    let parameters = Vec::from_iter(cell["parameters"].as_object().unwrap().iter().map(parameter)).join(",");
    let parameters = if parameters.is_empty() { parameters } else { format!("#({parameters})") };
    format!("\\{} {parameters} {name}({});\n", cell["type"].as_str().unwrap(), Vec::from_iter(pins).join(","))
}

impl Netlist {
    fn new(workspace: &Workspace) -> Self {
        let all = workspace.json("cells.json");
        let top = all["modules"]
            .as_object()
            .unwrap()
            .values()
            .find(|module| module["attributes"]["top"] != Value::Null)
            .unwrap();
        Self {
            places: top["cells"].as_object().unwrap().keys().cloned().zip(0..).collect(),
            top: top.clone(),
        }
    }

    /// The name and the nets of each port in this `direction`, or with none those of the clock.
    fn ports(&self, direction: Option<&str>) -> Vec<(&String, &Value)> {
        let ports = self.top["ports"].as_object().unwrap().iter();
        let is_wanted = |(name, port): &(&String, &Value)| {
            port["direction"].as_str().filter(|_| !CLOCKS.contains(&name.as_str())) == direction
        };
        ports.filter(is_wanted).map(|(name, port)| (name, &port["bits"])).collect()
    }

    fn joined(&self, direction: Option<&str>) -> String {
        format!(
            "{{{}}}",
            Vec::from_iter(self.ports(direction).into_iter().map(|(_, bits)| word(bits, "n"))).join(",")
        )
    }

    /// The statements that begin and end a transient on `site`.
    fn transient(&self, site: &str) -> [String; 2] {
        let names = &self.top["netnames"];
        let indexed = || {
            let (bus, index) = site.strip_suffix(']')?.rsplit_once('[')?;
            Some(
                &names[bus]["bits"]
                    [index.parse::<usize>().ok()? - names[bus]["offset"].as_u64().unwrap_or(0) as usize],
            )
        };
        let bit = names.get(site).map(|net| &net["bits"][0]).or_else(indexed).unwrap();
        assert!(bit.is_u64(), "{site}");
        [format!("if (n{bit}) force n{bit} = 0; else force n{bit} = 1;"), format!("release n{bit};")]
    }

    /// The same for an upset of `site`. It adds a twin of its cell, with the table edited, to the `items`.
    fn upset(&self, site: &str, number: usize, items: &mut String) -> [String; 2] {
        let (name, bit) = site.strip_suffix(']').unwrap().rsplit_once('[').unwrap();
        let (mut cell, bit) = (self.top["cells"][name].clone(), bit.parse::<usize>().unwrap());
        let (table, bit) = match cell["type"].as_str().unwrap() {
            "SB_LUT4" => ("LUT_INIT".to_owned(), bit),
            "CCU2C" => (format!("INIT{}", bit / 16), bit % 16),
            _ => ("INIT".to_owned(), bit),
        };
        let mut digits: Vec<u8> = cell["parameters"][&table].as_str().unwrap().bytes().collect();
        *digits.iter_mut().nth_back(bit).unwrap() ^= 1;
        cell["parameters"][&table] = String::from_utf8(digits).unwrap().into();
        let prefix = format!("twin{number}_");
        let outputs = cell["connections"]
            .as_object()
            .unwrap()
            .iter()
            .filter(|(pin, _)| cell["port_directions"][pin] == "output");
        let outputs: Vec<&Value> = outputs.flat_map(|(_, bits)| bits.as_array().unwrap()).collect();
        outputs.iter().for_each(|bit| writeln!(items, "wire {prefix}{bit};").unwrap());
        *items += &instance(&cell, &format!("edited{number}"), &prefix);
        [
            outputs.iter().map(|bit| format!("force n{bit} = {prefix}{bit};")).collect(),
            outputs.iter().map(|bit| format!("release n{bit};")).collect(),
        ]
    }
}

/// Runs a sample of the faults of `model` in `cells.json`, and holds each row against Icarus with these `models`.
fn check(workspace: &Workspace, models: &str, model: &str, scrub: Option<usize>) {
    let (netlist, mut dice) = (Netlist::new(workspace), Dice(7));
    let inputs = netlist.ports(Some("input"));
    let mut digits =
        |bits: &Value| String::from_iter(bits.as_array().unwrap().iter().map(|_| dice.pick(&['0', '1'])));
    let mut rows: Vec<Vec<String>> =
        (0..CYCLES).map(|_| inputs.iter().map(|(_, bits)| digits(bits)).collect()).collect();
    // Each run begins as the one before has ended, so no latch opens then.
    for row in [0, CYCLES - 1] {
        rows[row].iter_mut().for_each(|value| *value = value.replace('1', "0"));
    }
    let table =
        rows.iter().map(|row| Vec::from_iter(row.iter().map(|value| format!("0b{value}"))).join(",") + "\n");
    let header = Vec::from_iter(inputs.iter().map(|(name, _)| name.as_str())).join(",");
    workspace.write("vectors.csv", format!("{header}\n{}", String::from_iter(table)));
    let options = format!(
        "cells.json --vectors vectors.csv --fault-model {model} {}",
        scrub.map(|period| format!("--scrub {period}")).unwrap_or_default()
    );
    let (all, results) = (
        workspace.results(&format!("{options} --exhaustive")),
        workspace.results(&format!("{options} --sample 400")),
    );
    let all: std::collections::HashSet<&str> = all.lines().collect();
    assert!(results.lines().all(|row| all.contains(row)), "a sample has other outcomes than the whole");
    let faults: Vec<Vec<&str>> = results.lines().skip(1).map(|row| row.split(',').collect()).collect();

    let bits =
        netlist.top["netnames"].as_object().unwrap().values().flat_map(|net| net["bits"].as_array().unwrap());
    let mut items = String::from_iter(
        (2..=bits.filter_map(Value::as_u64).max().unwrap()).map(|bit| format!("wire n{bit};\n")),
    );
    let mut state = Vec::new();
    for (name, place) in &netlist.places {
        items += &instance(&netlist.top["cells"][name], &format!("c{place}"), "n");
        state.extend(netlist.top["cells"][name]["connections"].get("Q").map(|_| format!("c{place}.Q")));
    }
    let (mut begins, mut ends, mut runs) = (String::new(), String::new(), "run(-1, -1, -1);".to_owned());
    for (number, fault) in faults.iter().enumerate() {
        let cycle: usize = fault[0].parse().unwrap();
        let ([begin, end], first, last) = match model {
            "lut" => (
                netlist.upset(fault[1], number, &mut items),
                cycle + 1,
                scrub.map_or(CYCLES, |period| (cycle + 2).next_multiple_of(period)).min(CYCLES) - 1,
            ),
            _ => (netlist.transient(fault[1]), cycle, cycle),
        };
        write!(begins, "{number}: begin {begin} end ").unwrap();
        write!(ends, "{number}: begin {end} end ").unwrap();
        write!(runs, "run({number}, {first}, {last});").unwrap();
    }
    let (state, width) = (format!("{{{}}}", state.join(",")), rows[0].concat().len());
    let vectors = String::from_iter(
        rows.iter().enumerate().map(|(at, row)| format!("rows[{at}] = {width}'b{};", row.concat())),
    );
    let [clock, inputs, outputs] =
        [None, Some("input"), Some("output")].map(|direction| netlist.joined(direction));
    let (begin, end) = (format!("case (fault) {begins} endcase"), format!("case (fault) {ends} endcase"));
    // A table is wrong from the clocking before, and a net only once the vector has settled.
    let [early, late] = if model == "lut" { [&begin[..], ";"] } else { [";", &begin] };
    let bench = format!(
        "module bench; reg clock = 0; reg [{}:0] vector = 0, rows [0:{CYCLES}]; integer cycle;
        {items} assign {clock} = clock, {inputs} = vector;
        task run(input integer fault, first, last); begin
          repeat (3) begin {state} = 0; #1; end
          for (cycle = 0; cycle < {CYCLES}; cycle = cycle + 1) begin
            if (cycle == first) {early} #1 vector = rows[cycle]; #1 if (cycle == first) {late}
            #1 $write(\"%b \", {outputs}); clock = 1; #1 clock = 0; #1 if (cycle == last) {end} #1;
          end
          $display(\"%b\", {state});
        end endtask
        initial begin {vectors} #1 {runs} end endmodule",
        width - 1
    );
    workspace.write("bench.v", bench);
    let (models, options) = (
        format!("/usr/share/yosys/{models}"),
        "-g2012 -DNO_ICE40_DEFAULT_ASSIGNMENTS -I/usr/share/yosys/ecp5 -s bench -o bench bench.v",
    );
    succeed(workspace.tool("iverilog").args(options.split(' ')).arg(models));
    let text = succeed(workspace.tool("vvp").args(["-n", "bench"]));
    let runs: Vec<Vec<&str>> = text.lines().map(|line| line.split(' ').collect()).collect();
    assert!(!text.contains(['x', 'z']) && runs.len() == faults.len() + 1);
    for (fault, run) in faults.iter().zip(&runs[1..]) {
        let expected = match runs[0].iter().zip(run).position(|(good, bad)| good != bad) {
            None => "silent,".to_owned(),
            Some(CYCLES) => "latent,".to_owned(),
            Some(cycle) => format!("failure,{cycle}"),
        };
        assert_eq!(fault[2..4].join(","), expected, "{fault:?} in {options}");
    }
    assert!(["silent", "failure"].iter().all(|class| results.contains(class)));
    for row in results.lines().skip(1).step_by(80) {
        let told = succeed(workspace.command("explain out --fault").arg(row));
        assert!(told.contains("results.csv agrees"), "{told}");
    }
}

fn synthesize(workspace: &Workspace, flow: &str) {
    let script =
        format!("read_verilog design.v; {flow}; rename -enumerate; opt_clean -purge; write_json cells.json");
    succeed(workspace.tool("yosys").args(["-q", "-p", &script]));
}

#[test]
#[cfg_attr(feature = "no-public-data", ignore = "needs FLIPSIEVE_SHARED")]
fn transients_equal_forces_on_a_public_design() {
    let workspace = Workspace::new();
    std::fs::copy(shared().join("data/iscas89/bench/s1196.bench"), workspace.join("s1196.bench")).unwrap();
    succeed(workspace.tool("yosys-abc").args(["-c", "read_bench s1196.bench; write_verilog design.v"]));
    synthesize(&workspace, "synth -auto-top -noabc");
    check(&workspace, "simcells.v", "transient", None);
}

#[test]
fn lut_upsets_equal_edited_tables_in_each_family() {
    let workspace = Workspace::new();
    workspace.write("design.v", std::fs::read_to_string(root().join("examples/framer/framer.v")).unwrap());
    for (flow, models, scrub) in [
        ("synth_ice40", "ice40/cells_sim.v", None),
        ("synth_ice40", "ice40/cells_sim.v", Some(1)),
        ("synth_ecp5", "ecp5/cells_sim.v", Some(16)),
        ("synth_xilinx -flatten -noiopad -noclkbuf -nosrl", "xilinx/cells_sim.v", Some(7)),
    ] {
        synthesize(&workspace, flow);
        check(&workspace, models, "lut", scrub);
    }
}

#[test]
fn both_models_follow_latches_derived_clocks_and_both_edges() {
    let storage = [
        "always @(negedge clk) held <= sum[1:0] ^ d[3:2]; always @(posedge clk) slow <= slow + held;",
        "reg half = 0; always @(posedge clk) half <= half ^ (d[2] & d[3]); always @(posedge half) slow <= slow + held;
         always @* if (open) held <= sum[1:0] ^ sum[3:2];",
    ];
    for storage in storage {
        let workspace = Workspace::new();
        let design = format!(
            "module top(input clk, open, input [3:0] d, output [1:0] q); reg [3:0] sum = 0; reg [1:0] held = 0, slow = 0;
             always @(negedge clk) sum <= d[0] ? sum + d : d; {storage} assign q = {{2{{d[1] & d[2]}}}} & (slow ^ held); endmodule"
        );
        workspace.write("design.v", design);
        synthesize(&workspace, "synth_xilinx -flatten -noiopad -noclkbuf");
        for (model, scrub) in [("transient", None), ("lut", Some(5)), ("lut", None)] {
            check(&workspace, "xilinx/cells_sim.v", model, scrub);
        }
    }
}
