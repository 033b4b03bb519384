//! Pulses on asynchronous sets and resets between two edges, against Icarus.

use std::collections::BTreeMap;
use std::fmt::Write;

use crate::mmap::card::plug_in;
use crate::support::{Dice, Workspace, succeed};

const CYCLES: usize = 40;
const PORTS: &str = "clk, d, rst_n, set, x, y, go";
const RUN: &str = "pulsed.v --vectors wave.vcd";

/// A cycle takes 40 s: the upset strikes at 1, inputs change from 2 on, outputs are sampled at 39, and the
/// clock rises at 40.
fn stimulus(seed: u64) -> String {
    let (mut dice, mut text) = (Dice(seed), String::new());
    for cycle in 0..CYCLES {
        let mut changes = vec![format!("d = {}", dice.below(2)), format!("go = {}", dice.below(2))];
        for (input, odds) in [("rst_n", 9), ("set", 4), ("x", 2), ("y", 2)] {
            for _ in 0..2 * usize::from(dice.one_in(odds) || cycle == 0) {
                changes.insert(dice.below(changes.len() + 1), format!("{input} = !{input}"));
            }
        }
        let rest = 39 - changes.len();
        writeln!(text, "#1 clk = 0; #1 {}; #{rest} clk = 1;", changes.join("; #1 ")).unwrap();
    }
    text
}

/// Runs a copy of the design for each of `faults`, which is a statement about `dut`, and dumps a sound one.
/// Returns the first cycle in which each has a wrong output.
fn icarus(seed: u64, start: &str, faults: &[String]) -> (Workspace, Vec<Option<usize>>) {
    let mut bench = format!(
        "module tb;\nreg clk = 0, d = 0, rst_n = 1, set = 0, x = 0, y = 0, go = 0; wire [3:0] good;\n\
         pulsed dut({PORTS}, good);\ninitial begin $dumpfile(\"wave.vcd\"); $dumpvars(1, dut);\n{}#1 $finish; end\n",
        stimulus(seed)
    );
    for (number, fault) in faults.iter().enumerate() {
        writeln!(bench, "wire [3:0] out{number}; faulty{number} copy{number}({PORTS}, out{number});")
            .unwrap();
        let report = format!("$display(\"{number} %0d\", $time / 40)");
        writeln!(bench, "always begin #39 if (|(good ^ out{number})) {report}; #1; end").unwrap();
        // The buffers keep a force on a port from reaching the other copies.
        let copy = format!(
            "module faulty{number}(input {PORTS}, output [3:0] out);\n\
             pulsed dut(clk, ~~d, ~~rst_n, ~~set, ~~x, ~~y, ~~go, out);\ninitial {fault};\nendmodule\n"
        );
        bench.insert_str(0, &copy.replace("~~", "1'b1 & "));
    }
    let workspace = Workspace::new();
    workspace.write("pulsed.v", include_str!("pulsed.v")).write("tb.v", bench + "endmodule\n");
    let start = format!("-DSTART={start}");
    succeed(workspace.tool("iverilog").args(["-DBY_LEVEL", &start, "-o", "sim", "tb.v", "pulsed.v"]));
    let printed = String::from_utf8(workspace.tool("vvp").arg("sim").output().unwrap().stdout).unwrap();
    let mut first = vec![None; faults.len()];
    for (number, cycle) in printed.lines().filter_map(|line| line.split_once(' ')) {
        if let Ok(number) = number.parse::<usize>() {
            first[number].get_or_insert(cycle.parse().unwrap());
        }
    }
    (workspace, first)
}

/// The fourth cell of each row of results in the class `seen`, by the first two.
fn first_cycles(results: &str, seen: &str) -> BTreeMap<String, Option<usize>> {
    let rows = results.lines().skip(1).map(|row| row.split(',').collect::<Vec<_>>());
    rows.map(|row| (row[..2].join(","), (row[2] == seen).then(|| row[3].parse().unwrap()))).collect()
}

/// A workspace with the waveform of `seed`, and the results that agree with Icarus.
fn upsets(seed: u64) -> (Workspace, String) {
    let upsets = || (0..CYCLES).flat_map(|cycle| (0..8).map(move |bit| (cycle, format!("f{bit}.q"))));
    // The output of a flip-flop that is held does not even glitch.
    let strike = |(cycle, bit): (usize, String)| {
        let cell = format!("dut.{}", &bit[..2]);
        format!("#{} if (!{cell}.set && !{cell}.reset) {cell}.q = !{cell}.q", 40 * cycle + 41)
    };
    let (workspace, first) = icarus(seed, "0", &upsets().map(strike).collect::<Vec<_>>());
    let results = workspace.results(&format!("{RUN} --skip f8.q"));
    let expected = upsets().map(|(cycle, bit)| format!("{cycle},{bit}")).zip(first).collect();
    assert_eq!(first_cycles(&results, "failure"), expected, "seed {seed}");
    (workspace, results)
}

#[test]
fn upsets_end_as_in_icarus_and_explain_agrees() {
    for seed in 2..5 {
        upsets(seed);
    }
    let (workspace, results) = upsets(1);
    for row in results.lines().skip(1).step_by(67) {
        let fault = row.split(',').take(2).collect::<Vec<_>>().join(",");
        workspace.run(&format!("explain out --fault {fault} --out fault.vcd")).succeeded();
    }
    assert!(workspace.read("fault.vcd").contains("rst_n:pulse1"));
}

#[test]
fn every_back_end_has_the_pulses() {
    let (workspace, results) = upsets(1);
    for backend in ["model", "model --mode host-paced", "verilator"] {
        assert_eq!(
            workspace.results(&format!("{RUN} --skip f8.q --backend {backend} --verify 0")),
            results,
            "{backend}"
        );
    }

    let build = "build pulsed.v --board axi --sources-only --out build";
    let on_board = format!("{RUN} --skip f8.q --backend board --verify 0 --build build --link mmap:bar");
    workspace.run(build).succeeded();
    workspace.run(&format!("run {on_board}")).failed(2, &["pulses between", "--pulse-steps"]);
    workspace.run(&format!("{build} --pulse-steps 9")).succeeded();
    let _card = plug_in(&workspace, &workspace.join("bar"), 0, "");
    assert_eq!(workspace.results(&on_board), results);
}

#[test]
fn stuck_at_faults_act_during_pulses_as_in_icarus() {
    let nets = ["rst_n", "set", "x", "y", "go", "rst", "both", "waiting", "clear", "n3", "n5", "n7"];
    let faults = || nets.iter().flat_map(|net| [(net, 0), (net, 1)]);
    let names: Vec<String> = faults().map(|(net, value)| format!("{net},{value}")).collect();
    let forces: Vec<String> = faults().map(|(net, value)| format!("force dut.{net} = {value}")).collect();
    for (seed, start, option) in
        [(1, "0", "--init zero"), (2, "0", "--init zero"), (3, "1'bx", "--three-valued")]
    {
        let (workspace, first) = icarus(seed, start, &forces);
        workspace.write("faults.csv", format!("site,stuck\n{}\n", names.join("\n")));
        workspace.run(&format!("grade {RUN} {option} --faults faults.csv --out out")).succeeded();
        let expected = names.iter().cloned().zip(first).collect();
        assert_eq!(first_cycles(&workspace.read("out/results.csv"), "detected"), expected, "seed {seed}");
        workspace.run("explain out --fault both,0").succeeded();
    }
}

/// A shift register of 8 bits, whose reset gets the changes that `pulse` gives for each cycle.
fn shifter(pulse: impl Fn(usize) -> &'static str) -> Workspace {
    let design = "module ar(input clk, rst, d, output y); reg [7:0] s = 8'hf0;\n\
        always @(posedge clk or posedge rst) if (rst) s <= 0; else s <= {s, d}; assign y = s[7]; endmodule\n";
    let mut wave =
        "$var wire 1 ! clk $end $var wire 1 r rst $end $var wire 1 d d $end $enddefinitions $end\n\
        #0 0! 0r 1d\n"
            .to_owned();
    for cycle in 0..200 {
        for (at, level) in pulse(cycle).chars().enumerate() {
            writeln!(wave, "#{} {level}r", 10 * cycle + at + 1).unwrap();
        }
        writeln!(wave, "#{} 1!\n#{} 0!", 10 * cycle + 8, 10 * cycle + 9).unwrap();
    }
    let workspace = Workspace::new();
    workspace.write("ar.v", design).write("wave", wave);
    workspace
}

#[test]
fn a_pulse_in_every_fourth_cycle_leaves_three_upsets_in_sixteen() {
    let workspace = shifter(|cycle| if cycle % 4 == 0 { "10" } else { "" });
    let results = workspace.results("ar.v --vectors wave");
    assert_eq!(results.matches(",failure,").count(), 200 * 8 * 3 / 16);
    let unknown = shifter(|cycle| if cycle == 3 { "x0" } else { "" });
    unknown.run("run ar.v --vectors wave").failed(2, &["`rst`", "is x or z", "time 38"]);
}

#[test]
fn a_reset_before_the_first_edge_or_over_one_needs_no_steps() {
    let workspace =
        shifter(|cycle| ["10", "", "", "", "", "", "", "", "", "1", "0"].get(cycle).unwrap_or(&""));
    workspace.write("zero.v", workspace.read("ar.v").replace("8'hf0", "0"));
    workspace
        .write("rows", (0..200).map(|cycle| if cycle == 9 { "11\n" } else { "01\n" }).collect::<String>());
    assert_eq!(workspace.results("ar.v --vectors wave"), workspace.results("zero.v --vectors rows"));
    workspace.results("ar.v --vectors wave");
    workspace.run("explain out --fault 1,s[0] --out fault.vcd").succeeded();
    assert!(!workspace.read("fault.vcd").contains(":pulse"));
}
