//! The fault-free run equals Icarus's, from the RTL and from JSON at several stages of synthesis.

use flipsieve_netlist::{Design, Simulator};

use super::random_modules::{self, Reader};
use crate::support::{Dice, Workspace, read_design, root, seeds, succeed};

const CYCLES: usize = 300;

/// The outputs in each cycle, as binary digits.
fn simulate(design: &Design, vectors: &[u32]) -> Vec<String> {
    let (circuit, netlist) = (&design.circuit, design.netlist());
    let mut simulator = Simulator::new(netlist);
    circuit.state_bits().for_each(|bit| simulator.set_state(bit, circuit.state_init(bit) == Some(true)));
    let cycle = |vector: &u32| {
        // The inputs after the first 32 say that the clock has both edges.
        let value = |input: usize| input >= 32 || vector >> (31 - input) & 1 == 1;
        (0..netlist.inputs.len()).for_each(|input| simulator.set_input(input, value(input)));
        simulator.settle();
        let outputs =
            netlist.outputs.iter().map(|&net| if simulator.value(net) { '1' } else { '0' }).collect();
        simulator.clock();
        outputs
    };
    vectors.iter().map(cycle).collect()
}

/// Checks a module `top` with the ports `clk`, `in[31:0]` and `out`. `describe` names a bit from the left.
fn compare(design: &str, width: usize, scripts: &[&str], describe: impl Fn(usize) -> String) {
    let (workspace, mut dice) = (Workspace::new(), Dice(7));
    let vectors: Vec<u32> = (0..CYCLES).map(|_| dice.next() as u32).collect();
    let steps: String = vectors.iter().map(|vector| format!("step({vector});\n")).collect();
    let bench = format!(
        "module bench; reg clk; reg [31:0] in; wire [{width}:1] out; top top(clk, in, out);
         task step(input [31:0] v); begin in = v; #1 $display(\"%b\", out); clk = 1; #1 clk = 0; #1; end endtask
         initial begin #1; {steps} end endmodule"
    );
    workspace.write("design.v", Reader::Flipsieve.text(design));
    workspace.write("bench.v", bench + "\n" + &Reader::Icarus.text(design));
    succeed(workspace.tool("iverilog").args(["-o", "bench", "bench.v"]));
    let expected = succeed(workspace.tool("vvp").arg("bench"));
    assert_eq!(expected.lines().count(), CYCLES);

    for script in [None].into_iter().chain(scripts.iter().map(Some)) {
        let file = script.map_or("design.v", |script| {
            let script = format!(
                "read_verilog design.v; attrmap -remove parallel_case; {script}; write_json design.json"
            );
            succeed(workspace.tool("yosys").args(["-q", "-p", &script]));
            "design.json"
        });
        let outputs = simulate(&read_design(workspace.join(file)), &vectors);
        for (cycle, (ours, theirs)) in outputs.iter().zip(expected.lines()).enumerate() {
            assert_eq!(ours.len(), theirs.len());
            // What is unknown is 0, unless synthesis has chosen otherwise.
            let agree = |(ours, theirs)| ours == theirs || theirs == 'x' && (ours == '0' || script.is_some());
            if let Some(bit) = ours.chars().zip(theirs.chars()).position(|pair| !agree(pair)) {
                panic!(
                    "{} differs in cycle {cycle}, on {:#x}, after {script:?}",
                    describe(bit),
                    vectors[cycle]
                );
            }
        }
    }
}

#[test]
fn every_operator_agrees_at_mixed_widths_and_signs() {
    let binary = "+ - * / % & | ^ ~^ << >> <<< >>> < <= > >= == != === !== && ||";
    let mut forms: Vec<String> = binary.split(' ').map(|operator| format!("A {operator} B")).collect();
    forms.extend("+ - ~ ! & ~& | ~| ^ ~^".split(' ').map(|operator| format!("{operator}A")));
    forms.extend(
        ["in[31] ? A : B", "in[B +: 3]", "in[B -: 2]", "in[B]", "2 ** B", "A / 3", "A % -3"]
            .map(String::from),
    );

    // Icarus takes an unsigned base of all ones for -1 if the exponent is negative.
    forms.extend(["$signed(A) ** B", "A ** $unsigned(B)"].map(String::from));

    let (mut dice, mut body, mut bits) = (Dice(1), String::new(), Vec::new());
    for (number, (form, signs)) in
        forms.iter().flat_map(|form| (0..12).map(move |signs| (form, signs))).enumerate()
    {
        let [a, b] = [signs & 1, signs & 2].map(|is_signed| {
            let bits = format!("in[{} +: {}]", dice.below(24), 1 + dice.below(7));
            if is_signed == 0 { bits } else { format!("$signed({bits})") }
        });
        let (expression, width) = (form.replace('A', &a).replace('B', &b), 1 + dice.below(10));
        body += &format!(
            "wire [{width}:1] y{number} = {expression};\nassign out[{} +: {width}] = y{number};\n",
            bits.len()
        );
        bits.extend(std::iter::repeat_n(format!("{width} bits of {expression}"), width));
    }
    let design = format!(
        "module top(input clk, input [31:0] in, output [{}:0] out);\n{body}(* keep *) reg r; always @(posedge clk) r <= in[0];\nendmodule\n",
        bits.len() - 1
    );
    compare(&design, bits.len(), &["proc; wreduce"], |bit| bits[bits.len() - 1 - bit].clone());
}

#[test]
fn every_kind_of_storage_agrees() {
    let design = std::fs::read_to_string(root().join("tests/rtl/storage.v")).unwrap();
    let scripts = [
        "proc",
        "proc; opt; memory -nomap; opt",
        "proc; opt; memory -nomap; memory_unpack",
        "proc; opt; memory; techmap t:$aldff* t:$eq* %u %n",
    ];
    compare(&design, 72, &scripts, |bit| format!("out[{}]", 71 - bit));
}

#[test]
fn fuzz_random_modules_agree() {
    for seed in seeds(4) {
        let dice = &mut Dice(seed);
        let modules: Vec<_> = (0..20).map(|at| random_modules::module(&format!("m{at}"), dice)).collect();
        let (mut design, mut instances, mut owners) = (String::new(), String::new(), Vec::new());
        for (at, (text, width)) in modules.iter().enumerate() {
            design += text;
            instances += &format!("m{at} u{at}(clk, in, out[{} +: {width}]);\n", owners.len());
            owners.extend((1..=*width).map(|bit| (at, bit)));
        }
        let width = owners.len();
        design += &format!(
            "module top(input clk, input [31:0] in, output [{width}-1:0] out);\n{instances}endmodule\n"
        );
        compare(&design, width, &[], |bit| {
            let (at, bit) = owners[width - 1 - bit];
            format!("{}with seed {seed}, out[{bit}]", modules[at].0)
        });
    }
}
