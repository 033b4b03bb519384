//! Stuck cells of memories.

use flipsieve_campaign::{Bits, Init, Workload, bit_of, initial_state};
use flipsieve_netlist::{Design, Simulator, StateBit, StateIndex};

use super::rows;
use crate::support::{Workspace, read_design};

/// It has a word that is never read, a read past the end, and a write that a later read may not see.
const RAM: &str = "module ram(input clock, input [2:0] a, b, input [3:0] d, input [1:0] we, input show, output reg [3:0] q, output [1:0] r);
  reg [3:0] words [0:5];
  reg [1:0] rom [0:2];
  initial begin rom[0] = 1; rom[1] = 2; rom[2] = 0; end
  always @(posedge clock) begin
    if (we[0] && a != 4) words[a][1:0] <= d[1:0] ^ q[3:2];
    if (we[1] && a != 4) words[a][3:2] <= d[3:2];
    if (show && b != 2) q <= words[b];
  end
  assign r = show ? rom[a[1:0]] & words[b & 3'd5][1:0] : 2'd0;
endmodule
";
const CYCLES: u64 = 60;

/// The outputs in each cycle, with a state bit that is put back to one value before each.
fn outputs(design: &Design, stuck: Option<(StateBit, bool)>) -> Vec<Bits> {
    let (netlist, workload) = (design.netlist(), Workload::random(design, CYCLES, 1).unwrap());
    let (mut simulator, initial) = (Simulator::new(netlist), initial_state(&design.circuit, Init::Zero, 1));
    design.circuit.state_bits().for_each(|bit| simulator.set_state(bit, initial.get(bit.index())));
    let cycle = |cycle| {
        stuck.into_iter().for_each(|(bit, value)| simulator.set_state(bit, value));
        (0..netlist.inputs.len())
            .for_each(|input| simulator.set_input(input, bit_of(workload.vector(cycle), input)));
        simulator.settle();
        let outputs = netlist.outputs.iter().map(|&net| simulator.value(net)).collect();
        simulator.clock();
        outputs
    };
    (0..workload.cycles()).map(cycle).collect()
}

fn grade(workspace: &Workspace, options: &str) -> String {
    workspace.run(&format!("grade ram.v --random-vectors {CYCLES} {options} --out out")).succeeded();
    workspace.read("out/results.csv")
}

#[test]
fn each_stuck_cell_shows_when_a_cell_that_keeps_its_value_would() {
    let workspace = Workspace::new();
    workspace.write("ram.v", RAM);
    let (design, without) = (read_design(workspace.join("ram.v")), grade(&workspace, "--init zero"));
    let with = grade(&workspace, "--init zero --memory-cells");
    let (index, right) = (StateIndex::new(&design.circuit), outputs(&design, None));
    assert!(with.starts_with(&without), "the other faults do what they did");
    let cells = &rows(&with)[rows(&without).len()..];
    assert_eq!(cells.len(), 2 * (6 * 4 + 3 * 2));
    for row in cells {
        let found = outputs(&design, Some((index.exact(row[0]).unwrap(), row[1] == "1")));
        let first = right.iter().zip(&found).position(|(right, found)| right != found);
        assert_eq!(row[3], first.map_or(String::new(), |cycle| cycle.to_string()), "{row:?}");
    }
    let [seen, unseen] = ["detected", "undetected"]
        .map(|class| cells.iter().find(|row| row[2] == class).unwrap()[..2].join(","));
    let story = workspace.run(&format!("explain out --fault {seen}")).succeeded().stdout;
    assert!(story.contains("agrees") && story.contains("From the site to the wrong output"), "{story}");
    assert!(workspace.run(&format!("explain out --fault {unseen}")).succeeded().stdout.contains("agrees"));
    assert!(workspace.run("explain out --fault words[4][0],0").succeeded().stdout.contains("never excited"));
}

#[test]
fn from_an_unknown_start_a_cell_shows_only_once_its_word_is_known() {
    let workspace = Workspace::new();
    let design = "module ram(input clock, we, a, d, output q); reg m [0:1]; always @(posedge clock) if (we) m[a] <= d; assign q = m[a]; endmodule";
    workspace.write("ram.v", design).write("v.csv", "we,a,d\n0,1,0\n1,0,0\n0,1,0\n0,0,0\n");
    workspace.run("grade ram.v --vectors v.csv --memory-cells --only m[?] --out out").succeeded();
    let expected = [
        ["m[0]", "0", "undetected", ""],
        ["m[0]", "1", "detected", "3"],
        ["m[1]", "0", "undetected", ""],
        ["m[1]", "1", "undetected", ""],
    ];
    assert_eq!(rows(&workspace.read("out/results.csv")), expected);
    workspace.write("list.csv", "site,stuck\nm[0],1\n");
    workspace.run("grade ram.v --vectors v.csv --faults list.csv").failed(2, &["only with --memory-cells"]);
}

#[test]
fn cells_that_reach_no_compared_output_are_untestable() {
    let workspace = Workspace::new();
    workspace.write(
        "ram.v",
        "module ram(input clock, we, input [1:0] a, input [2:0] d, output q, other);
            reg [2:0] m [0:3];
            always @(posedge clock) if (we) m[a] <= d;
            assign {other, q} = m[a][1:0];
        endmodule",
    );
    let options = "--random-vectors 200 --init zero --memory-cells --only m[?][?] --ignore other --out out";
    let printed = workspace.run(&format!("grade ram.v {options}")).succeeded().stdout;
    assert!(
        printed.contains("16 cannot reach an output, 0 on a constant") && printed.contains("= 8 / 8 "),
        "{printed}"
    );
}
