//! Campaigns in Icarus, with an instance of `as-defined.v` for each fault.

use std::fmt::Write;

use super::random_circuits::{CYCLES, Circuit, INPUTS, OUTPUTS};
use crate::support::{Workspace, succeed};

/// Runs a fault-free instance and one for each fault, which is a statement on `DUT` and the cycle that it follows.
/// Returns for each instance its outputs in each cycle, and then its `state`.
fn simulate(
    workspace: &Workspace,
    circuit: &Circuit,
    faults: &[(Option<usize>, String)],
    state: &[&str],
) -> Vec<Vec<String>> {
    let (count, mut bench) =
        (faults.len() + 1, format!("module bench; bit clk; reg [{}:0] d;\n", INPUTS - 1));
    (0..count)
        .for_each(|at| writeln!(bench, "wire [{}:0] q{at}; top u{at}(clk, d, q{at});", OUTPUTS - 1).unwrap());
    let after = |cycle| -> String {
        let due = (1..).zip(faults).filter(|(_, (own, _))| *own == cycle);
        due.map(|(at, (_, statement))| statement.replace("DUT", &format!("u{at}"))).collect()
    };
    let show = |value: &dyn Fn(usize) -> String| {
        (0..count).map(|at| format!("$write(\"%b \", {});", value(at))).collect::<String>() + "$display;"
    };
    writeln!(
        bench,
        "task sample; begin {} end endtask\ninitial begin {} #1;",
        show(&|at| format!("q{at}")),
        after(None)
    )
    .unwrap();
    for (cycle, row) in circuit.rows.iter().enumerate() {
        writeln!(bench, "d = {row}; #1 sample; clk = 1; #1 clk = 0; #1; {} #1;", after(Some(cycle))).unwrap();
    }
    let state = show(&|at| {
        format!("{{1'b0{}}}", state.iter().map(|bit| format!(", u{at}.{bit}")).collect::<String>())
    });
    workspace.write("bench.v", format!("{bench}{state} end endmodule"));
    succeed(workspace.tool("iverilog").args("-g2012 -o bench bench.v as-defined.v".split(' ')));
    let text = succeed(workspace.tool("vvp").args(["-n", "bench"]));
    assert!(!text.contains(['x', 'z']), "unknown values in\n{}", circuit.as_defined);
    let lines: Vec<Vec<&str>> = text.lines().map(|line| line.split(' ').collect()).collect();
    (0..count).map(|at| lines.iter().map(|line| line[at].to_owned()).collect()).collect()
}

fn first_difference(good: &[String], bad: &[String]) -> Option<usize> {
    good.iter().zip(bad).position(|(good, bad)| good != bad)
}

/// What `results.csv` should be for the faults of the exhaustive `results`.
pub fn upsets(workspace: &Workspace, circuit: &Circuit, results: &str) -> String {
    let rows: Vec<Vec<&str>> = results.lines().skip(1).map(|row| row.split(',').collect()).collect();
    let state: Vec<&str> = rows.iter().filter(|row| row[0] == "0").map(|row| row[1]).collect();
    assert_eq!(state.len(), circuit.design.matches("\nreg ").count(), "{}", circuit.design);
    let faults: Vec<_> =
        rows.iter().map(|row| (row[0].parse().ok(), format!("DUT.{0} = ~DUT.{0};", row[1]))).collect();
    let runs = simulate(workspace, circuit, &faults, &state);
    let mut text = format!("{}\n", results.lines().next().unwrap());
    for (row, run) in rows.iter().zip(&runs[1..]) {
        let outcome = match first_difference(&runs[0], run) {
            None => "silent,".to_owned(),
            Some(CYCLES) => "latent,".to_owned(),
            Some(cycle) => format!("failure,{cycle}"),
        };
        writeln!(text, "{},{},{outcome},", row[0], row[1]).unwrap();
    }
    text
}

/// The cycle in which each of the circuit's nets is first seen if it is stuck at 0, and at 1.
pub fn stuck(workspace: &Workspace, circuit: &Circuit) -> Vec<String> {
    let faults: Vec<_> = circuit
        .nets
        .iter()
        .flat_map(|net| [0, 1].map(|stuck| (None, format!("force DUT.{net} = {stuck};"))))
        .collect();
    let runs = simulate(workspace, circuit, &faults, &[]);
    runs[1..]
        .iter()
        .map(|run| first_difference(&runs[0], run).map(|cycle| cycle.to_string()).unwrap_or_default())
        .collect()
}

/// A table of the inputs with the fault-free outputs.
pub fn recording(workspace: &Workspace, circuit: &Circuit) -> String {
    let outputs = simulate(workspace, circuit, &[], &[]).remove(0);
    "d,q\n".to_owned()
        + &circuit.rows.iter().zip(outputs).map(|(row, q)| format!("{row:#x},0b{q}\n")).collect::<String>()
}
