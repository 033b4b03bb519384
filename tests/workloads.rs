//! Tables, waveforms, fixed inputs, and what the fault-free run says about a workload.

mod first_edges;
pub mod fuzz;
mod large;
mod pulses;
mod review;
mod tables;
mod waveforms;

use crate::support::Workspace;

/// While `en` is high, `q` takes the exclusive or of itself and `d`. `rst` clears it.
pub const MIXER: &str = "\
INPUT(rst)\nINPUT(en)\nINPUT(d[0])\nINPUT(d[1])\nINPUT(d[2])\nINPUT(d[3])\nOUTPUT(q[1])\nOUTPUT(q[0])\n\
run = NOT(rst)\nlow = XOR(d[0], d[2])\nhigh = OR(d[1], d[3])\na = AND(en, low)\nb = AND(en, high, q[0])\n\
x = XOR(q[0], a)\ny = XOR(q[1], b)\nm = AND(run, x)\nn = AND(run, y)\nq[0] = DFF(m)\nq[1] = DFF(n)\n";

fn with_mixer() -> Workspace {
    let workspace = Workspace::new();
    workspace.write("mixer.bench", MIXER);
    workspace
}

/// The warnings of a campaign that must succeed.
#[track_caller]
fn warnings(workspace: &Workspace, arguments: &str) -> String {
    workspace.run(&format!("run {arguments} --out out")).succeeded().stderr
}
