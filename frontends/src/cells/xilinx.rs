//! Xilinx's 7-series primitives, and the older ones that its tools still accept.

use super::cell::{Cell, Timing};
use flipsieve_netlist::GateKind::{And, Buf, Mux, Not, Or, Xor};
use flipsieve_netlist::hierarchy::Direction::{Inout, Input, Output};
use flipsieve_netlist::{FlipFlop, Net};

pub fn define(cell: &mut Cell<'_>, name: &str) -> Option<()> {
    // These variants have a local output, `LO`, in place of `O` or beside it.
    let (base, outputs) = match name.rsplit_once('_') {
        Some((base, "L")) => (base, "LO"),
        Some((base, "D")) => (base, "LO O"),
        _ => (name, "O"),
    };
    match (base, outputs) {
        ("LUT1" | "LUT2" | "LUT3" | "LUT4" | "LUT5" | "LUT6", _) => {
            table(cell, outputs, base[3..].parse().ok()?);
        }
        ("MUXF5" | "MUXF6" | "MUXF7" | "MUXF8" | "MUXF9" | "MUXCY" | "XORCY", _) => {
            let outputs = cell.outputs(outputs);
            let (kind, pins) = match base {
                "XORCY" => (Xor, cell.inputs("CI LI")),
                "MUXCY" => (Mux, cell.inputs("CI DI S").into_iter().rev().collect()),
                _ => {
                    let pins = cell.inputs("I0 I1 S");
                    (Mux, vec![pins[2], pins[0], pins[1]])
                }
            };
            outputs.iter().for_each(|&output| cell.drive(output, kind, &pins));
        }
        (_, "O") => return other(cell, name),
        _ => return None,
    }
    Some(())
}

fn other(cell: &mut Cell<'_>, name: &str) -> Option<()> {
    match name {
        "GND" | "VCC" => {
            let output = cell.outputs(if name == "VCC" { "P" } else { "G" })[0];
            cell.assign(output, Net::constant(name == "VCC"));
        }
        "BUF" | "IBUF" | "IBUFG" | "OBUF" | "BUFG" | "BUFGP" | "BUFH" => cell.single_gate("O", Buf, "I"),
        "INV" => {
            cell.single_gate("O", Not, "I");
            ecp5_names(cell, cell.pin("O"), &[cell.pin("I")]);
        }
        "MULT_AND" => cell.single_gate("LO", And, "I0 I1"),
        "ORCY" => cell.single_gate("O", Or, "CI I"),
        "LUT6_2" => {
            let (outputs, inputs) = (cell.outputs("O6 O5"), cell.inputs("I0 I1 I2 I3 I4 I5"));
            let contents = cell.contents("INIT", 64);
            for (output, inputs) in outputs.into_iter().zip([&inputs[..], &inputs[..5]]) {
                let value = cell.table(inputs, &contents);
                cell.assign(output, value);
            }
        }
        "CARRY4" => carry(cell),
        "BUFGCE" | "BUFHCE" => clock_gate(cell),
        "SRL16E" | "SRLC16E" | "SRLC32E" => shift_register(cell, name),
        "OBUFT" => {
            cell.outputs("O");
            cell.inputs("I T");
            cell.tri_state("O");
        }
        "IOBUF" => {
            cell.outputs("O");
            cell.declare(Inout, "IO");
            cell.inputs("I T");
            cell.tri_state("O");
            cell.tri_state("IO");
        }
        _ => return flip_flop(cell, name.strip_prefix("FD")?),
    }
    Some(())
}

/// ECP5 has an `INV`, a `LUT2` and a `LUT4` too, with the same function and other pins.
fn ecp5_names(cell: &mut Cell<'_>, output: Net, inputs: &[Net]) {
    cell.aliases(Input, "A B C D", inputs);
    cell.aliases(Output, "Z", &[output]);
}

fn table(cell: &mut Cell<'_>, outputs: &str, size: usize) {
    let outputs = cell.outputs(outputs);
    let inputs: Vec<Net> = (0..size).flat_map(|pin| cell.inputs(&format!("I{pin}"))).collect();
    let contents = cell.contents("INIT", 1 << size);
    let value = cell.table(&inputs, &contents);
    outputs.iter().for_each(|&output| cell.assign(output, value));
    if matches!(size, 2 | 4) {
        ecp5_names(cell, outputs[0], &inputs);
    }
}

fn carry(cell: &mut Cell<'_>) {
    let [carries, sums] = ["CO", "O"].map(|name| cell.bus(Output, name, 4));
    let starts = cell.inputs("CI CYINIT");
    let [generates, propagates] = ["DI", "S"].map(|name| cell.bus(Input, name, 4));
    cell.pull(&starts, false);
    let mut carry = cell.gate(Or, &starts);
    for bit in 0..4 {
        cell.drive(sums[bit], Xor, &[propagates[bit], carry]);
        cell.drive(carries[bit], Mux, &[propagates[bit], generates[bit], carry]);
        carry = carries[bit];
    }
}

fn clock_gate(cell: &mut Cell<'_>) {
    let output = cell.outputs("O")[0];
    cell.inputs("CE I");
    cell.parameters.word("CE_TYPE", &["SYNC"]);
    cell.parameters.word("STARTUP_SYNC", &["FALSE"]);
    cell.parameters.require_zero("INIT_OUT");
    let [enable, clock] = ["CE", "I"].map(|pin| {
        let is_inverted = cell.parameters.inverts(pin);
        cell.invert_if(is_inverted, cell.pin(pin))
    });
    let (held, is_low) = (cell.inner_net(), cell.gate(Not, &[clock]));
    cell.latch(held, enable, is_low);
    cell.drive(output, And, &[clock, held]);
}

fn shift_register(cell: &mut Cell<'_>, name: &str) {
    let outputs = cell.outputs(match name {
        "SRL16E" => "Q",
        "SRLC16E" => "Q Q15",
        _ => "Q Q31",
    });
    let address = if name == "SRLC32E" { cell.bus(Input, "A", 5) } else { cell.inputs("A0 A1 A2 A3") };
    cell.inputs("CE CLK D");
    let is_inverted = cell.parameters.inverts("CLK");
    let (clock, enable) = (cell.clock("CLK", is_inverted), cell.pin("CE"));
    let mut stages = vec![cell.pin("D")];
    for (stage, init) in cell.parameters.number("INIT", 1 << address.len()).into_iter().enumerate() {
        stages.push(cell.inner_net());
        let plain = FlipFlop::plain(&format!("data[{stage}]"), stages[stage + 1], clock, stages[stage]);
        cell.store(FlipFlop { enable, init: Some(init), ..plain }, Timing::Asynchronous);
    }
    let values = [cell.select(&address, &stages[1..]), stages[stages.len() - 1]];
    outputs.into_iter().zip(values).for_each(|(output, value)| cell.assign(output, value));
}

/// `letters` are what follows `FD`: the set and reset, `E` for an enable, `_1` for the falling edge.
fn flip_flop(cell: &mut Cell<'_>, letters: &str) -> Option<()> {
    let (letters, is_falling) = letters.strip_suffix("_1").map_or((letters, false), |rest| (rest, true));
    let (letters, enable) = letters.strip_suffix('E').map_or((letters, ""), |rest| (rest, "CE"));
    let (inputs, set, reset, timing) = match letters {
        "" => ("D", "", "", Timing::Asynchronous),
        "C" => ("CLR D", "", "CLR", Timing::Asynchronous),
        "P" => ("D PRE", "PRE", "", Timing::Asynchronous),
        "CP" => ("CLR D PRE", "PRE", "CLR", Timing::Asynchronous),
        "R" => ("D R", "", "R", Timing::OverEnable),
        "S" => ("D S", "S", "", Timing::OverEnable),
        "RS" => ("D R S", "S", "R", Timing::OverEnable),
        _ => return None,
    };
    let output = cell.outputs("Q")[0];
    cell.inputs(&format!("C {enable} {inputs}"));
    let [enable, set, reset] = [(enable, true), (set, false), (reset, false)].map(|(pin, idle)| {
        let is_inverted = cell.parameters.inverts(pin);
        cell.control(pin, is_inverted, idle)
    });
    let [inverts_clock, inverts_data] = ["C", "D"].map(|pin| cell.parameters.inverts(pin));
    let data = cell.invert_if(inverts_data, cell.pin("D"));
    let init = cell.parameters.initial_value(Some(matches!(letters, "P" | "S")));
    let plain = FlipFlop::plain("Q", output, cell.clock("C", is_falling ^ inverts_clock), data);
    cell.store(FlipFlop { enable, set, reset, init, ..plain }, timing);
    Some(())
}
