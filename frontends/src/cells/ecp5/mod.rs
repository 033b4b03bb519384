//! Lattice's ECP5 primitives. Its `INV`, `LUT2` and `LUT4` are with Xilinx's.

mod dsp;
mod io;
mod ram;

use super::cell::{Cell, Timing};
use flipsieve_netlist::GateKind::Xor;
use flipsieve_netlist::{FlipFlop, Net};

pub fn define(cell: &mut Cell<'_>, name: &str) -> Option<()> {
    match name {
        "VHI" | "VLO" => {
            let output = cell.outputs("Z")[0];
            cell.assign(output, Net::constant(name == "VHI"));
        }
        "PFUMX" => {
            cell.inputs("ALUT BLUT C0");
            cell.outputs("Z");
            cell.multiplexer("Z", ["C0", "BLUT", "ALUT"]);
        }
        "L6MUX21" => {
            cell.inputs("D0 D1 SD");
            cell.outputs("Z");
            cell.multiplexer("Z", ["SD", "D0", "D1"]);
        }
        "CCU2C" => carry_chain(cell),
        "TRELLIS_FF" => trellis_flip_flop(cell),
        "MULT18X18D" => dsp::multiplier(cell),
        "DP16KD" => ram::dual_port(cell),
        "PDPW16KD" => ram::pseudo_dual_port(cell),
        "TRELLIS_DPR16X4" | "DPR16X4C" => ram::distributed(cell, name == "DPR16X4C"),
        _ => return io::define(cell, name).or_else(|| diamond_flip_flop(cell, name)),
    }
    Some(())
}

fn carry_chain(cell: &mut Cell<'_>) {
    let mut carry = cell.inputs("CIN")[0];
    let (inputs, outputs) = (cell.inputs("A0 B0 C0 D0 A1 B1 C1 D1"), cell.outputs("S0 S1 COUT"));
    for (half, inputs) in inputs.chunks(4).enumerate() {
        let contents = cell.contents(&format!("INIT{half}"), 16);
        let propagate = cell.table(inputs, &contents);
        let (addend, generate) = match cell.parameters.word(&format!("INJECT1_{half}"), &["YES", "NO"]) {
            "YES" => (Net::ZERO, Net::ZERO),
            _ => (carry, cell.table(&inputs[..2], &contents)),
        };
        cell.drive(outputs[half], Xor, &[propagate, addend]);
        carry = cell.choose(propagate, generate, carry);
    }
    cell.assign(outputs[2], carry);
}

fn trellis_flip_flop(cell: &mut Cell<'_>) {
    cell.inputs("CLK LSR CE DI M");
    let output = cell.outputs("Q")[0];
    cell.pull(&[cell.pin("M")], false);
    cell.parameters.word("LSRMODE", &["LSR"]);
    let enabling = cell.parameters.word("CEMUX", &["1", "0", "CE", "INV"]);
    let pin = cell.control("CE", enabling == "INV", true);
    let enable = if matches!(enabling, "0" | "1") { Net::constant(enabling == "1") } else { pin };
    let is_falling = cell.parameters.word("CLKMUX", &["CLK", "INV"]) == "INV";
    let is_active_low = cell.parameters.word("LSRMUX", &["LSR", "INV"]) == "INV";
    let control = cell.control("LSR", is_active_low, false);
    let value = cell.parameters.word("REGSET", &["RESET", "SET"]) == "SET";
    let timing = match cell.parameters.word("SRMODE", &["LSR_OVER_CE", "ASYNC"]) {
        "ASYNC" => Timing::Asynchronous,
        _ => Timing::OverEnable,
    };
    let plain = FlipFlop::plain("Q", output, cell.clock("CLK", is_falling), cell.pin("DI"));
    cell.store(forced_to(value, control, FlipFlop { enable, ..plain }), timing);
}

fn diamond_flip_flop(cell: &mut Cell<'_>, name: &str) -> Option<()> {
    let (family, letters) = name.split_once('3')?;
    let (enable, clock) = match family {
        "FD1S" => ("", "CK"),
        "FD1P" => ("SP", "CK"),
        "IFS1P" | "OFS1P" => ("SP", "SCLK"),
        _ => return None,
    };
    let (control, value, timing) = match letters {
        "AX" => ("", false, Timing::Asynchronous),
        "AY" => ("", true, Timing::Asynchronous),
        "BX" => ("PD", true, Timing::Asynchronous),
        "DX" => ("CD", false, Timing::Asynchronous),
        "IX" => ("CD", false, Timing::OverEnable),
        "JX" => ("PD", true, Timing::OverEnable),
        _ => return None,
    };
    cell.inputs(&format!("{control} D {enable} {clock}"));
    let output = cell.outputs("Q")[0];
    let (enable, control) = (cell.control(enable, false, true), cell.control(control, false, false));
    let plain = FlipFlop::plain("Q", output, cell.clock(clock, false), cell.pin("D"));
    cell.store(forced_to(value, control, FlipFlop { enable, ..plain }), timing);
    Some(())
}

/// An ECP5 flip-flop powers up at the value that its `control` forces.
fn forced_to(value: bool, control: Net, flip_flop: FlipFlop) -> FlipFlop {
    let (set, reset) = if value { (control, Net::ZERO) } else { (Net::ZERO, control) };
    FlipFlop { set, reset, init: Some(value), ..flip_flop }
}
