//! Lattice's iCE40 and ECP5 primitives. ECP5's `INV`, `LUT2` and `LUT4` are with Xilinx's.

use super::cell::{Cell, Timing};
use flipsieve_netlist::GateKind::{Buf, Mux, Xor};
use flipsieve_netlist::{FlipFlop, Net};

pub fn ice40(cell: &mut Cell<'_>, name: &str) -> Option<()> {
    match name.strip_prefix("SB_")? {
        "GB" => buffer(cell, "USER_SIGNAL_TO_GLOBAL_BUFFER", "GLOBAL_BUFFER_OUTPUT"),
        "LUT4" => {
            let (output, inputs) = (cell.outputs("O")[0], cell.inputs("I0 I1 I2 I3"));
            cell.pull(&inputs, false);
            let contents = cell.contents("LUT_INIT", 16);
            let value = cell.table(&inputs, &contents);
            cell.assign(output, value);
        }
        "CARRY" => {
            let (output, inputs) = (cell.outputs("CO")[0], cell.inputs("I0 I1 CI"));
            let differ = cell.gate(Xor, &inputs[..2]);
            cell.drive(output, Mux, &[differ, inputs[0], inputs[2]]);
        }
        other => return ice40_flip_flop(cell, other.strip_prefix("DFF")?),
    }
    Some(())
}

/// `letters` are `N` for the falling edge, `E` for an enable, and then the set or reset.
fn ice40_flip_flop(cell: &mut Cell<'_>, letters: &str) -> Option<()> {
    let (letters, is_falling) = letters.strip_prefix('N').map_or((letters, false), |rest| (rest, true));
    let (letters, enable) = letters.strip_prefix('E').map_or((letters, ""), |rest| (rest, "E"));
    let (control, timing) = match letters {
        "" | "R" | "S" => (letters, Timing::Asynchronous),
        "SR" | "SS" => (&letters[1..], Timing::UnderEnable),
        _ => return None,
    };
    let output = cell.outputs("Q")[0];
    cell.inputs(&format!("C {enable} {control} D"));
    let [enable, set, reset] = ["E", "S", "R"].map(|pin| cell.control(pin, false, pin == "E"));
    let plain = FlipFlop::plain("Q", output, cell.clock("C", is_falling), cell.pin("D"));
    cell.store(FlipFlop { enable, set, reset, init: Some(false), ..plain }, timing);
    Some(())
}

pub fn ecp5(cell: &mut Cell<'_>, name: &str) -> Option<()> {
    match name {
        "VHI" | "VLO" => {
            let output = cell.outputs("Z")[0];
            cell.assign(output, Net::constant(name == "VHI"));
        }
        "IB" | "IBPU" | "IBPD" | "OB" => buffer(cell, "I", "O"),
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
        "CCU2C" => ecp5_carry(cell),
        "TRELLIS_FF" => trellis_flip_flop(cell),
        _ => return diamond_flip_flop(cell, name),
    }
    Some(())
}

fn buffer(cell: &mut Cell<'_>, input: &str, output: &str) {
    let (input, output) = (cell.inputs(input), cell.outputs(output)[0]);
    cell.drive(output, Buf, &input);
}

fn ecp5_carry(cell: &mut Cell<'_>) {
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
