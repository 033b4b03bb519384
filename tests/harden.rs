//! `flipsieve harden`.

#[path = "harden/form.rs"]
mod form;
#[path = "harden/mapped.rs"]
mod mapped;
#[path = "harden/schemes.rs"]
mod schemes;
#[path = "harden/selective.rs"]
mod selective;
#[path = "harden/synthesis.rs"]
mod synthesis;

use std::path::Path;

use flipsieve_netlist::pattern::with_buses;
use flipsieve_netlist::{Design, Simulator, StatePlace};

use crate::support::{Dice, Workspace, read_design, root, shared, succeed};

/// A workspace with one of the designs beside this file as `design.v`.
fn with_design(name: &str) -> Workspace {
    let workspace = Workspace::new();
    std::fs::copy(root().join("tests/harden").join(name), workspace.join("design.v")).unwrap();
    workspace
}

/// Runs a campaign, and returns how many faults are in each of these classes.
#[track_caller]
fn classes<const N: usize>(workspace: &Workspace, arguments: &str, names: [&str; N]) -> [u64; N] {
    workspace.run(&format!("run {arguments} --out out")).succeeded();
    let summary = workspace.json("out/summary.json");
    names.map(|name| summary["classes"][name].as_u64().unwrap())
}

/// The fault-free outputs under random inputs and clock ticks.
fn outputs(design: &Design) -> Vec<Vec<bool>> {
    let (circuit, netlist) = (&design.circuit, design.netlist());
    let (mut simulator, mut dice) = (Simulator::new(netlist), Dice(1));
    circuit.state_bits().for_each(|bit| simulator.set_state(bit, circuit.state_init(bit) == Some(true)));
    let cycle = |_| {
        (0..netlist.inputs.len()).for_each(|index| simulator.set_input(index, dice.one_in(2)));
        simulator.settle();
        let outputs = netlist.outputs.iter().map(|&net| simulator.value(net)).collect();
        simulator.clock();
        outputs
    };
    (0..400).map(cycle).collect()
}

/// Checks that `file` has the ports, registers and behaviour of `original`, and that a simulator takes it.
#[track_caller]
fn check_stands_in(workspace: &Workspace, original: &Path, file: &str) {
    let [before, after] = [original, &workspace.join(file)].map(read_design);
    assert_eq!(before.input_names(), after.input_names(), "{original:?} as {file}");
    let (mut names, mut rows) = (before.output_names(), outputs(&before));
    if after.output_names().last().is_some_and(|name| name == "upset_alarm") {
        names.push("upset_alarm".to_owned());
        rows.iter_mut().for_each(|row| row.push(false));
    }
    assert_eq!(names, after.output_names(), "{original:?} as {file}");
    assert!(rows == outputs(&after), "{original:?} as {file}");
    let [before, after] = [before, after].map(|Design { circuit, .. }| {
        let register = |bit| {
            // A memory of structs comes back as one of vectors.
            let name = if let StatePlace::Memory { memory, .. } = circuit.state_place(bit) {
                circuit.memories()[memory].name.clone()
            } else {
                circuit.state_name(bit)
            };
            with_buses(&name).last().unwrap().to_owned()
        };
        let is_added = |name: &String| name.contains("parity") || name.contains("_scrub_");
        // To GHDL a memory that is never written is a constant.
let is_state = |&bit: &_| !matches!(circuit.state_place(bit), StatePlace::Memory { memory, .. } if circuit.memories()[memory].writes.is_empty());
circuit.state_bits().filter(is_state).map(register)
            .filter(|name| !is_added(name))
            .collect::<std::collections::BTreeSet<_>>()
    });
    assert_eq!(before, after, "{original:?} as {file}");
    match file.ends_with(".v") {
        true => succeed(workspace.tool("iverilog").args(["-g2005", "-o", "compiled", file])),
        false => succeed(workspace.tool("ghdl").args(["-a", "--std=93", file])),
    };
}

#[test]
fn no_single_upset_fails_in_any_case() {
    let cases: Vec<_> =
        std::fs::read_dir(root().join("tests/cases")).unwrap().map(|case| case.unwrap().path()).collect();
    assert!(cases.len() >= 5);
    for case in cases {
        let workspace = Workspace::new();
        std::os::unix::fs::symlink(&case, workspace.join("case")).unwrap();
        let campaign = |file: &str| {
            classes(&workspace, &format!("{file} --vectors case/vectors.csv --exhaustive"), ["failure"])
        };
        assert_ne!(campaign("case/design.v"), [0], "{case:?}");
        let with_vhdl = case.ends_with("gated-clock") || case.ends_with("preloaded-ram");
        for file in &["hard.v", "hard.vhd"][..1 + usize::from(with_vhdl)] {
            workspace.run(&format!("harden case/design.v --tmr * --out {file}")).succeeded();
            check_stands_in(&workspace, &case.join("design.v"), file);
            assert_eq!(campaign(file), [0], "{case:?} as {file}");
        }
    }
}

#[test]
#[cfg_attr(feature = "no-public-data", ignore = "needs FLIPSIEVE_SHARED")]
fn no_single_upset_fails_in_b14() {
    let shared = shared();
    let (workspace, original) = (Workspace::new(), shared.join("data/itc99/v1/b14s.bench"));
    std::fs::copy(&original, workspace.join("b14s.bench")).unwrap();
    workspace.run("harden b14s.bench --tmr * --out hard.v").succeeded();
    check_stands_in(&workspace, &original, "hard.v");
    let found =
        classes(&workspace, "hard.v --random-vectors 100 --exhaustive", ["failure", "silent", "latent"]);
    // Only an upset in the last cycle has no time to be voted away.
    assert_eq!(found, [0, 735 * 99, 735]);
}

#[test]
fn every_scheme_keeps_memories_and_clocks_whatever_the_initial_state() {
    for (design, options, file) in [
        ("memories.v", "--tmr *", "hard.v"),
        ("memories.v", "--tmr * --secded *", "hard.v"),
        ("memories.v", "--tmr * --secded bytes", "hard.vhd"),
        ("memories.v", "--whole-circuit", "hard.v"),
        ("clocks.v", "--tmr *", "hard.v"),
        ("clocks.v", "--whole-circuit", "hard.vhd"),
    ] {
        let workspace = with_design(design);
        workspace.run(&format!("harden design.v {options} --out {file}")).succeeded();
        check_stands_in(&workspace, &workspace.join("design.v"), file);
        let campaign = format!("{file} --random-vectors 60 --exhaustive --init random");
        assert_eq!(classes(&workspace, &campaign, ["failure"]), [0], "{design} {options}");
    }
}

#[test]
fn secded_corrects_one_upset_and_raises_the_alarm_on_two() {
    let workspace = Workspace::new();
    workspace.write(
        "design.v",
        "module top(input clk, we, input [3:0] a, input [7:0] d, output reg [7:0] q);
           reg [7:0] words [0:15];
           always @(posedge clk) begin if (we) words[a] <= d; q <= words[a]; end
         endmodule",
    );
    workspace.write("vectors.csv", "we,a,d\n1,0x3,0xa6\n0,0x3,0x0\n0,0x9,0x0\n0,0x0,0x0\n");
    // Word 3 has been written by then, and word 9 has not.
    let pairs = (0..13).flat_map(|a| (0..a).map(move |b| (a, b)));
    let rows =
        pairs.flat_map(|(a, b)| [3, 9].map(|word| format!("0,words[{word}][{a}] words[{word}][{b}]\n")));
    workspace.write("doubles.csv", format!("cycle,flops\n{}", rows.collect::<String>()));
    for (file, init) in [("hard.v", "zero"), ("hard.vhd", "one")] {
        let options = format!("--secded words --alarm-output alarm --init {init} --out {file}");
        let printed = workspace.run(&format!("harden design.v {options}")).succeeded().stdout;
        assert!(printed.contains("136 → 221"), "{printed}");
        let campaign = format!("{file} --vectors vectors.csv --init random --alarm alarm --alarm-deadline 0");
        assert_eq!(classes(&workspace, &format!("{campaign} --exhaustive"), ["failure", "detected"]), [0, 0]);
        assert_eq!(classes(&workspace, &format!("{campaign} --faults doubles.csv"), ["detected"]), [156]);
    }
}

#[test]
fn the_alarm_tells_of_copies_that_disagree() {
    let workspace = Workspace::with_framer();
    let campaign = "hard.v --random-vectors 50 --exhaustive --window 0:49 --alarm upset";
    workspace.run("harden design.bench --tmr * --alarm-output upset --out hard.v").succeeded();
    assert_eq!(classes(&workspace, campaign, ["failure", "latent", "silent"]), [0, 0, 0]);

    // With voters only at the outputs, it is raised by just those upsets that used to fail.
    let [failures] =
        classes(&workspace, "design.bench --random-vectors 50 --exhaustive --window 0:49", ["failure"]);
    workspace.run("harden design.bench --whole-circuit --alarm-output upset --out hard.v").succeeded();
    assert_eq!(classes(&workspace, campaign, ["failure", "detected"]), [0, 3 * failures]);
}

#[test]
fn awkward_names_stay_text() {
    let workspace = Workspace::new();
    let names = [
        "</script>",
        "=cmd()",
        "a,\"b\"",
        "\"",
        "*/",
        "/*",
        "//x",
        "--x",
        "x\\y",
        "begin",
        "Q",
        "q",
        "1",
        "n",
        "p.q",
    ];
    let mut design = format!(".model top\n.inputs {}\n", names.map(|name| format!("{name}_")).join(" "));
    design += &format!(".inputs end\n.outputs {}\n", names.join(" "));
    for name in names {
        design += &format!(".names {name}_ end {name} d{name}\n1-0 1\n-11 1\n.latch d{name} {name} 0\n");
    }
    workspace.write("design.blif", design + ".end\n");
    for (file, tmr) in [("hard.v", "*"), ("hard.vhd", "*"), ("some.v", "n"), ("some.vhd", "n")] {
        workspace.run(&format!("harden design.blif --tmr {tmr} --out {file}")).succeeded();
        check_stands_in(&workspace, &workspace.join("design.blif"), file);
    }
}

#[test]
fn bad_requests_are_refused_and_no_input_is_overwritten() {
    let workspace = with_design("memories.v");
    std::os::unix::fs::symlink("design.v", workspace.join("link.v")).unwrap();
    let before = workspace.read("design.v");
    for (options, phrase) in [
        ("--tmr * --out ./design.v", "one of the design's files"),
        ("--tmr * --out link.v", "one of the design's files"),
        ("--tmr * --out hard.txt", "end it in .v"),
        ("--tmr * --out design.v/hard.v", "cannot write"),
        ("--tmr bites --out hard.v", "did you mean `bytes`?"),
        ("--secded held --out hard.v", "matches no memory"),
        ("--tmr * --alarm-output valid --out hard.v", "name of a port"),
        ("--tmr * --whole-circuit --out hard.v", "cannot be used with"),
        ("--from nowhere --remove 90 --out hard.v", "up to 1"),
        ("--out hard.v", "--tmr"),
        ("--tmr held --scrubber --out hard.v", "no memory to scrub"),
        ("--tmr * --separate-inputs clk --out hard.v", "needs copies of the logic"),
        ("--dwc * --separate-inputs clock --out hard.v", "matches no input"),
        ("--tmr * --among dwc --out hard.v", "--from"),
    ] {
        workspace.run(&format!("harden design.v {options}")).failed(2, &[phrase]);
    }
    assert_eq!((workspace.read("design.v"), workspace.list("").len()), (before, 2));
}

#[test]
fn an_instance_that_connects_by_position_still_fits() {
    let workspace = Workspace::new();
    let design = "module top(output reg q, input clk, output y, input d, input e);
        always @(posedge clk) q <= d; assign y = !e; endmodule";
    let bench = "module bench; reg clk = 0; wire q, y; top dut(q, clk, y, 1'b1, 1'b1);
        initial begin #1 clk = 1; #1 $display(q, y); end endmodule";
    workspace.write("design.v", design).write("bench.v", bench);
    workspace.run("harden design.v --tmr q --out hard.v").succeeded();
    succeed(workspace.tool("iverilog").args(["-o", "compiled", "bench.v", "hard.v"]));
    assert_eq!(succeed(workspace.tool("vvp").arg("compiled")), "10\n");

    workspace.run("harden design.v --tmr q --alarm-output alarm --out hard.vhd").succeeded();
    let vhdl = workspace.read("hard.vhd");
    let is_port = |line: &&str| line.contains(" : in ") || line.contains(" : out ");
    let ports: Vec<&str> =
        vhdl.lines().filter(is_port).filter_map(|line| line.split_whitespace().next()).collect();
    assert_eq!(ports, ["q", "clk", "y", "d", "e", "alarm"]);
}
