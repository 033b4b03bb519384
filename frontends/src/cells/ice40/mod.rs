//! Lattice's iCE40 primitives.

mod dsp;
mod io;
mod ram;

use super::cell::{Cell, Timing};
use flipsieve_netlist::FlipFlop;
use flipsieve_netlist::GateKind::{Mux, Xor};

pub fn define(cell: &mut Cell<'_>, name: &str) -> Option<()> {
    match name.strip_prefix("SB_")? {
        "GB" => cell.buffer("USER_SIGNAL_TO_GLOBAL_BUFFER", "GLOBAL_BUFFER_OUTPUT"),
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
        "MAC16" => dsp::multiply_accumulate(cell),
        "SPRAM256KA" => ram::single_port(cell),
        kind @ ("RAM40_4K" | "RAM40_4KNR" | "RAM40_4KNW" | "RAM40_4KNRNW") => ram::block(cell, kind),
        kind @ ("IO" | "GB_IO") => io::pad(cell, kind == "GB_IO"),
        kind @ ("PLL40_CORE" | "PLL40_PAD" | "PLL40_2_PAD" | "PLL40_2F_CORE" | "PLL40_2F_PAD") => {
            io::pll(cell, kind)
        }
        "HFOSC" => {
            cell.numbered_inputs("TRIM", 10);
            cell.clock_block("", "CLKHFPU CLKHFEN", "CLKHF", "");
        }
        "LFOSC" => cell.clock_block("", "CLKLFPU CLKLFEN", "CLKLF", ""),
        other => return flip_flop(cell, other.strip_prefix("DFF")?),
    }
    Some(())
}

/// `letters` are `N` for the falling edge, `E` for an enable, and then the set or reset.
fn flip_flop(cell: &mut Cell<'_>, letters: &str) -> Option<()> {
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
