//! State with no initial value is unknown: in cells, in memories and beside alarms.

use std::collections::HashMap;

use serde_json::json;

use super::{grade, rows};
use crate::long_runs::check_same;
use crate::support::{Dice, Workspace};

/// What follows `site,stuck,` in the row of this `fault`.
#[track_caller]
fn verdict<'a>(results: &'a str, fault: &str) -> &'a str {
    results.lines().find_map(|row| row.strip_prefix(fault)?.strip_prefix(',')).expect(results)
}

fn graded(workspace: &Workspace, arguments: &str) -> String {
    workspace.run(&format!("grade {arguments} --out out")).succeeded();
    workspace.read("out/results.csv")
}

#[test]
fn a_design_that_nothing_resets_shows_no_fault() {
    let workspace = Workspace::new();
    workspace.write("design.bench", "INPUT(a)\nOUTPUT(q)\nq = DFF(d)\nd = XOR(a, q)\n");
    for (options, coverage) in [("", 0.0), ("--init zero", 1.0)] {
        grade(&workspace, &format!("--random-vectors 50 {options}"));
        assert_eq!(workspace.json("out/summary.json")["estimates"]["fault_coverage"]["value"], coverage);
    }
}

/// Each is graded on every pattern of 0, 1 and x. Its output is known just where every filling agrees.
#[test]
fn a_cell_is_known_wherever_its_known_pins_decide_it() {
    type Function = fn([bool; 4]) -> bool;
    let cells: [(&str, Function); 5] = [
        ("(A & !C) | (B & C) | (D & !D)", |[a, b, c, _]| if c { b } else { a }),
        ("!((A & !C & !D) | (B & C & !D) | (D & A))", |[a, b, c, d]| !if c && !d { b } else { a }),
        ("(A ^ B) ^ (A & C) ^ D", |[a, b, c, d]| a ^ b ^ (a & c) ^ d),
        ("(A | B) & (!A | C) & (D | !B)", |[a, b, c, d]| (a | b) & (!a | c) & (d | !b)),
        ("(A & B) | (B & C) | (A & C) | D", |[a, b, c, d]| a & b | b & c | a & c | d),
    ];
    let workspace = Workspace::new();
    let pins: String = ["A", "B", "C", "D"].map(|pin| format!("pin({pin}) {{ direction: input; }}")).concat();
    let patterns: Vec<[usize; 4]> =
        (0..81).map(|number| [1, 3, 9, 27].map(|unit| number / unit % 3)).collect();
    // A copy of the cell for each pattern, all in one vector.
    let copies = (0..81).map(|at| {
        format!("F u{at}(.A(i[{0}]), .B(i[{0}+1]), .C(i[{0}+2]), .D(i[{0}+3]), .Y(y[{at}]));", 4 * at)
    });
    workspace.write(
        "d.v",
        format!("module top(input [0:323] i, output [0:80] y); {} endmodule", copies.collect::<String>()),
    );
    workspace
        .write("v.txt", patterns.iter().flatten().map(|&level| ['0', '1', 'x'][level]).collect::<String>());
    for (text, function) in cells {
        let output = format!("pin(Y) {{ direction: output; function: \"{text}\"; }}");
        workspace.write("cells.lib", format!("library(l) {{ cell(F) {{ {pins} {output} }} }}"));
        let results = graded(&workspace, "d.v --liberty cells.lib --vectors v.txt");
        for (at, pattern) in patterns.iter().enumerate() {
            let filled = |fill: usize| {
                [0, 1, 2, 3]
                    .map(|pin| if pattern[pin] == 2 { fill >> pin & 1 == 1 } else { pattern[pin] == 1 })
            };
            for stuck in [false, true] {
                let shows = (0..16).all(|fill| function(filled(fill)) != stuck);
                let found = verdict(&results, &format!("y[{at}],{}", u8::from(stuck)));
                assert_eq!(found == "detected,0", shows, "{text}, {pattern:?}, stuck at {stuck}");
            }
        }
    }
}

const RAM: &str = "module top(input clk, we, input [1:0] address, input [1:0] d, output [1:0] q);
  reg [1:0] ram [0:3];
  always @(posedge clk) if (we) ram[address] <= d;
  assign q = ram[address];
endmodule";

#[test]
fn a_word_is_known_from_its_write_until_a_write_at_an_unknown_address() {
    let workspace = Workspace::new();
    workspace.write("d.v", RAM);
    // Word 1 gets 3. What comes between that and the read decides whether the read shows anything.
    for (between, expected) in [
        ("0 xx xx", "detected,2"),
        ("1 10 xx", "detected,2"),
        ("x 01 11", "detected,1"),
        ("x 00 01", "detected,2"),
        ("1 x0 11", "undetected,"),
    ] {
        workspace.write("v.txt", format!("1 01 11\n{between}\n0 01 00\n"));
        assert_eq!(verdict(&graded(&workspace, "d.v --vectors v.txt"), "q[1],0"), expected, "{between}");
    }
    let warnings = workspace.json("out/summary.json")["warnings"].to_string();
    assert!(
        warnings.contains("in cycle 1 the memory `ram` may be written at an unknown address"),
        "{warnings}"
    );
}

/// It has more faults than a block has lanes, so that machines go on with two values after the reset.
#[test]
fn what_is_detected_from_an_unknown_start_is_detected_from_any() {
    let workspace = Workspace::new();
    workspace.write(
        "d.v",
        "module top(input clk, rst, we, input [1:0] address, input [7:0] d, output reg [7:0] sum);
           reg [7:0] ram [0:3];
           always @(posedge clk) begin
             if (we) ram[address] <= d;
             sum <= rst ? 0 : sum + ram[address] * d;
           end
         endmodule",
    );
    let mut dice = Dice(5);
    let row = |cycle: usize| {
        let (we, address) = if cycle < 4 { (1, cycle) } else { (dice.below(2), dice.below(4)) };
        format!("{} {we} {address:02b} {:08b}\n", u8::from(cycle < 4), dice.below(256))
    };
    workspace.write("v.txt", (0..60).map(row).collect::<String>());
    let unknown = graded(&workspace, "d.v --vectors v.txt");
    let mut classes = HashMap::<&str, usize>::new();
    rows(&unknown).iter().for_each(|row| *classes.entry(row[2]).or_default() += 1);
    assert!(classes["detected"] > 900 && classes["possibly-detected"] > 0, "{classes:?}");

    // Alone, a fault stays on rails to the end.
    let some: Vec<&str> = unknown.lines().step_by(17).collect();
    workspace.write("some.csv", some.join("\n"));
    assert_eq!(graded(&workspace, "d.v --vectors v.txt --faults some.csv").lines().collect::<Vec<_>>(), some);
    for init in ["zero", "one", "random"] {
        // The first cycle shows the state that `--init` chose.
        let known = graded(&workspace, &format!("d.v --vectors v.txt --init {init} --strobe 1:"));
        for (unknown, known) in rows(&unknown).iter().zip(rows(&known)) {
            match unknown[2] {
                "detected" => assert!(known[3].parse::<u32>().unwrap() <= unknown[3].parse().unwrap()),
                "undetected" => assert_eq!(known[2], "undetected", "{known:?}"),
                _ => {}
            }
        }
    }
}

#[test]
fn a_deadline_counts_from_an_output_that_may_be_wrong() {
    let workspace = Workspace::new();
    // With `s` stuck at 1, `y` is unknown from cycle 0 and wrong from the first `w`. The alarm comes in cycle 2.
    let design = "INPUT(s)\nINPUT(w)\nINPUT(t)\nOUTPUT(y)\nOUTPUT(alarm)\n\
                  q = DFF(q)\nu = OR(q, w)\ny = AND(s, u)\nalarm = AND(s, t)\n";
    workspace.write("design.bench", design).write("f.csv", "site,stuck\ns,1\n");
    for (third, deadline, expected, coverage) in [
        ("011", 2, "detected,2,2", json!(1.0)),
        ("011", 1, "failure,2,2", json!(0.0)),
        ("001", 1, "possibly-detected,,2", json!(0.0)),
        ("001", 2, "detected,,2", json!(null)),
    ] {
        workspace.write("v.txt", format!("000\n000\n{third}\n000\n"));
        let options = format!("--vectors v.txt --faults f.csv --alarm alarm --alarm-deadline {deadline}");
        assert_eq!(verdict(&grade(&workspace, &options), "s,1"), expected);
        assert_eq!(workspace.json("out/summary.json")["estimates"]["diagnostic_coverage"]["value"], coverage);
        let explained = workspace.run("explain out --fault s,1").succeeded().stdout;
        assert!(
            explained.contains("first unknown in cycle 0") && explained.contains("agrees"),
            "{explained}"
        );
        workspace.run(&format!("grade design.bench {options} --shard 1/1 --out shard")).succeeded();
        workspace.run("merge shard --out merged").succeeded();
        check_same(&workspace, ["out/results.csv", "merged/results.csv"]);
    }
}
