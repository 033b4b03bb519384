//! Unknown values in gates, against Icarus.

use std::collections::BTreeSet;
use std::fmt::Write;

use super::grade;
use crate::support::{Dice, Workspace, succeed};

const INPUTS: usize = 5;
const GATES: usize = 30;
const OUTPUTS: usize = 4;
const CYCLES: usize = 24;

/// A random circuit as `.bench`, and as a Verilog module in which the parameter `FAULT` makes a site stuck.
struct Circuit {
    bench: String,
    verilog: String,
    sites: Vec<String>,
}

impl Circuit {
    fn new(dice: &mut Dice, flip_flops: usize) -> Self {
        let verilog = format!(
            "module circuit #(parameter FAULT = -1) (input clock, input [0:{INPUTS}-1] in, output [0:{OUTPUTS}-1] out);\n"
        );
        let mut circuit = Self { bench: String::new(), verilog, sites: Vec::new() };
        let nets = INPUTS + flip_flops + GATES;
        (0..nets).for_each(|net| writeln!(circuit.verilog, "wire n{net};").unwrap());
        for net in 0..nets {
            let (kind, sources) = match net {
                ..INPUTS => ("INPUT", 0),
                _ if net < INPUTS + flip_flops => ("DFF", nets),
                _ => (dice.pick(&["AND", "NAND", "OR", "NOR", "NAND", "NOR", "XOR", "XNOR", "NOT"]), net),
            };
            let count = match kind {
                "INPUT" => 0,
                "DFF" | "NOT" => 1,
                _ => 2 + dice.below(2),
            };
            circuit.add(
                net,
                kind,
                &(0..count).map(|_| format!("n{}", dice.below(sources))).collect::<Vec<_>>(),
            );
        }
        for output in 0..OUTPUTS {
            let net = nets - 1 - 3 * output;
            writeln!(circuit.bench, "OUTPUT(n{net})").unwrap();
            writeln!(circuit.verilog, "assign out[{output}] = n{net};").unwrap();
        }
        circuit.verilog += "endmodule\n";
        circuit
    }

    /// The expression for a new site, whose value is `free` unless it is stuck.
    fn site(&mut self, name: String, free: &str) -> String {
        let number = 2 * self.sites.len();
        self.sites.push(name);
        format!("FAULT == {number} ? 1'b0 : FAULT == {} ? 1'b1 : {free}", number + 1)
    }

    fn add(&mut self, net: usize, kind: &str, pins: &[String]) {
        let own = self.site(format!("n{net}"), &format!("d{net}"));
        let seen: Vec<String> =
            pins.iter().enumerate().map(|(at, pin)| self.site(format!("n{net}/{at}"), pin)).collect();
        let driver = match kind {
            "INPUT" => format!("wire d{net} = in[{net}];"),
            "DFF" => format!("reg d{net}; always @(posedge clock) d{net} <= {};", seen[0]),
            _ => format!("wire d{net}; {}(d{net}, {});", kind.to_lowercase(), seen.join(", ")),
        };
        writeln!(self.verilog, "{driver} assign n{net} = {own};").unwrap();
        self.bench += &match kind {
            "INPUT" => format!("INPUT(n{net})\n"),
            _ => format!("n{net} = {kind}({})\n", pins.join(", ")),
        };
    }

    /// The `results.csv` that Icarus's runs of each fault come to.
    fn results(&self, workspace: &Workspace) -> String {
        let faults = 2 * self.sites.len();
        let bench = format!(
            "module bench;
               reg clock = 0; reg [0:{INPUTS}-1] in, vectors [0:{CYCLES}-1]; wire [0:{OUTPUTS}*({faults}+1)-1] out;
               for (genvar at = 0; at <= {faults}; at++) circuit #(at - 1) copy (clock, in, out[{OUTPUTS}*at +: {OUTPUTS}]);
               initial begin
                 $readmemb(\"vectors.txt\", vectors);
                 for (int cycle = 0; cycle < {CYCLES}; cycle++) begin
                   in = vectors[cycle]; #1 $display(\"%b\", out); clock = 1; #1 clock = 0;
                 end
               end
             endmodule\n"
        );
        workspace.write("bench.sv", bench + &self.verilog);
        succeed(workspace.tool("iverilog").args(["-g2012", "-o", "bench", "bench.sv"]));
        let printed = succeed(workspace.tool("vvp").arg("bench"));
        assert_eq!(printed.lines().count(), CYCLES, "{printed}");
        let mut results = "site,stuck,class,cycle\n".to_owned();
        for fault in 0..faults {
            let first = |pairs: [&[u8; 2]; 2]| {
                printed.lines().map(str::as_bytes).position(|line| {
                    (0..OUTPUTS)
                        .any(|output| pairs.contains(&&[line[output], line[OUTPUTS * (fault + 1) + output]]))
                })
            };
            let verdict = match (first([b"01", b"10"]), first([b"0x", b"1x"])) {
                (Some(cycle), _) => format!("detected,{cycle}"),
                (None, Some(_)) => "possibly-detected,".to_owned(),
                (None, None) => "undetected,".to_owned(),
            };
            writeln!(results, "{},{},{verdict}", self.sites[fault / 2], fault % 2).unwrap();
        }
        results
    }
}

#[test]
fn random_circuits_come_out_as_under_icarus() {
    let (mut dice, mut classes) = (Dice(3), BTreeSet::new());
    for flip_flops in [0, 2, 3, 4, 5, 6] {
        let (circuit, workspace) = (Circuit::new(&mut dice, flip_flops), Workspace::new());
        let mut bit = |_| if dice.one_in(8) { "x" } else { dice.pick(&["0", "1"]) };
        let vectors: Vec<Vec<&str>> = (0..CYCLES).map(|_| (0..INPUTS).map(&mut bit).collect()).collect();
        let joined = |between| vectors.iter().map(|row| row.join(between) + "\n").collect::<String>();
        workspace.write("design.bench", &circuit.bench).write("vectors.txt", joined(""));
        workspace.write("table.csv", format!("n0,n1,n2,n3,n4\n{}", joined(",")));
        let expected = circuit.results(&workspace);
        for file in ["vectors.txt", "table.csv"] {
            assert_eq!(grade(&workspace, &format!("--vectors {file}")), expected, "{}", circuit.bench);
            // No `x` is taken as 0.
            let warnings = workspace.json("out/summary.json")["warnings"].as_array().unwrap().clone();
            assert!(warnings.iter().all(|warning| warning.as_str().unwrap().contains("value is unknown in")));
        }
        classes.extend(super::rows(&expected).iter().map(|row| row[2].to_owned()));
    }
    assert_eq!(classes.len(), 3, "{classes:?}");
}

#[test]
fn a_waveforms_x_is_unknown_and_init_makes_the_state_known() {
    let workspace = Workspace::new();
    workspace.write("design.bench", "INPUT(a)\nOUTPUT(q)\nq = DFF(a)\n").write(
        "run.vcd",
        "$scope module tb $end $var wire 1 c clk $end $var wire 1 a a $end $upscope $end $enddefinitions $end\n\
         #0\n0c\nxa\n#1\n1c\n#2\n0c\n0a\n#3\n1c\n#4\n0c\n#5\n1c\n",
    );
    let results = |options: &str| grade(&workspace, &format!("--clock clk --vectors run.vcd {options}"));
    for (options, [input, state]) in
        [("--init zero", [1, 0]), ("", [2, 2]), ("--three-valued --init zero", [2, 0])]
    {
        let found = results(options);
        let expected = [format!("\na,1,detected,{input}\n"), format!("\nq,1,detected,{state}\n")];
        assert!(expected.iter().all(|row| found.contains(row)), "{options}\n{found}");
    }
}
