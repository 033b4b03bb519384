//! Xilinx's 7-series primitives, and the older ones that its tools still accept.

mod block_ram;
mod clocks;
mod dsp;
mod io;
mod lut_ram;

use super::cell::{Cell, Timing};
use flipsieve_netlist::GateKind::{And, Buf, Mux, Not, Or, Xor};
use flipsieve_netlist::hierarchy::Direction::{Input, Output};
use flipsieve_netlist::{Clock, FlipFlop, Net};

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
        "BUF" | "IBUF" | "IBUFG" | "OBUF" | "BUFG" | "BUFGP" | "BUFH" | "BUFIO" | "BUFMR" => {
            cell.single_gate("O", Buf, "I")
        }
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
        "DSP48E1" => dsp::define(cell),
        "RAMB18E1" | "RAMB36E1" => block_ram::define(cell, name == "RAMB36E1"),
        _ if name.starts_with("FD") => return flip_flop(cell, &name[2..], false),
        _ if name.starts_with("LD") => return flip_flop(cell, &name[2..], true),
        _ => {
            return [clocks::define, io::define, lut_ram::define]
                .into_iter()
                .find_map(|group| group(cell, name));
        }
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

/// `letters` are what follows `FD` or, for a latch, `LD`: the set and reset, `E` for an enable, `_1` for the falling edge.
fn flip_flop(cell: &mut Cell<'_>, letters: &str, is_latch: bool) -> Option<()> {
    let (letters, is_falling) = letters.strip_suffix("_1").map_or((letters, false), |rest| (rest, true));
    let (clock, enable) = if is_latch { ("G", "GE") } else { ("C", "CE") };
    let (letters, enable) = letters.strip_suffix('E').map_or((letters, ""), |rest| (rest, enable));
    let (inputs, set, reset, timing) = match letters {
        "" => ("D", "", "", Timing::Asynchronous),
        "C" => ("CLR D", "", "CLR", Timing::Asynchronous),
        "P" => ("D PRE", "PRE", "", Timing::Asynchronous),
        "CP" => ("CLR D PRE", "PRE", "CLR", Timing::Asynchronous),
        _ if is_latch => return None,
        "R" => ("D R", "", "R", Timing::OverEnable),
        "S" => ("D S", "S", "", Timing::OverEnable),
        "RS" => ("D R S", "S", "R", Timing::OverEnable),
        _ => return None,
    };
    let output = cell.outputs("Q")[0];
    cell.inputs(&if is_latch { format!("{inputs} G {enable}") } else { format!("C {enable} {inputs}") });
    let [enable, set, reset] = [(enable, true), (set, false), (reset, false)].map(|(pin, idle)| {
        let is_inverted = cell.parameters.inverts(pin);
        cell.control(pin, is_inverted, idle)
    });
    let [inverts_clock, inverts_data] = [clock, "D"].map(|pin| cell.parameters.inverts(pin));
    let data = cell.invert_if(inverts_data, cell.pin("D"));
    let init =
        cell.parameters.initial_value(Some(matches!(letters, "P" | "S") || is_latch && letters == "CP"));
    let (clock, enable) = if is_latch {
        let is_open = cell.invert_if(is_falling ^ inverts_clock, cell.pin(clock));
        (Clock::Transparent, cell.logic(|logic| logic.both(is_open, enable)))
    } else {
        (cell.clock(clock, is_falling ^ inverts_clock), enable)
    };
    let plain = FlipFlop::plain("Q", output, clock, data);
    cell.store(FlipFlop { enable, set, reset, init, ..plain }, timing);
    Some(())
}

/// Declares inputs that `IS_NAME_INVERTED` can invert, and that are not asserted where they are left open.
fn invertible<const N: usize>(cell: &mut Cell<'_>, names: [&str; N]) -> [Net; N] {
    names.map(|name| {
        let is_inverted = cell.parameters.inverts(name);
        cell.inputs(name);
        cell.control(name, is_inverted, false)
    })
}

/// Declares a clock that `IS_NAME_INVERTED` can invert.
fn clock(cell: &mut Cell<'_>, name: &str, is_falling: bool) -> Clock {
    let is_inverted = cell.parameters.inverts(name);
    cell.inputs(name);
    cell.clock(name, is_falling ^ is_inverted)
}
