//! Yosys's gate-level cells.

use super::cell::{Cell, Timing};
use flipsieve_netlist::GateKind::{self, And, Buf, Nand, Nor, Not, Or, Xnor, Xor};
use flipsieve_netlist::{Clock, FlipFlop, Net};

pub fn define(cell: &mut Cell<'_>, name: &str) -> Option<()> {
    let name = name.strip_prefix("$_")?.strip_suffix('_')?;
    match name.split_once('_') {
        Some((family, letters)) => storage(cell, family, letters),
        None if name == "FF" => storage(cell, name, ""),
        None => gate(cell, name),
    }
}

fn gate(cell: &mut Cell<'_>, name: &str) -> Option<()> {
    let pins = cell.inputs(match name {
        "BUF" | "NOT" => "A",
        "AND" | "NAND" | "OR" | "NOR" | "XOR" | "XNOR" | "ANDNOT" | "ORNOT" => "A B",
        "AOI3" | "OAI3" => "A B C",
        "AOI4" | "OAI4" => "A B C D",
        "MUX" | "NMUX" => "A B S",
        "MUX4" => "A B C D S T",
        "MUX8" => "A B C D E F G H S T U",
        "MUX16" => "A B C D E F G H I J K L M N O P S T U V",
        "TBUF" => "A E",
        _ => return None,
    });
    let output = cell.outputs("Y")[0];
    let (kind, pins): (GateKind, Vec<Net>) = match name {
        "BUF" => (Buf, pins),
        "NOT" => (Not, pins),
        "AND" => (And, pins),
        "NAND" => (Nand, pins),
        "OR" => (Or, pins),
        "NOR" => (Nor, pins),
        "XOR" => (Xor, pins),
        "XNOR" => (Xnor, pins),
        "ANDNOT" => (And, vec![pins[0], cell.gate(Not, &pins[1..])]),
        "ORNOT" => (Or, vec![pins[0], cell.gate(Not, &pins[1..])]),
        "AOI3" | "AOI4" => (Nor, pins.chunks(2).map(|pair| cell.gate(And, pair)).collect()),
        "OAI3" | "OAI4" => (Nand, pins.chunks(2).map(|pair| cell.gate(Or, pair)).collect()),
        "TBUF" => {
            cell.tri_state(output, pins[0], pins[1]);
            return Some(());
        }
        _ => {
            let (choices, address) = pins.split_at(1 << pins.len().ilog2());
            (if name == "NMUX" { Not } else { Buf }, vec![cell.select(address, choices)])
        }
    };
    cell.drive(output, kind, &pins);
    Some(())
}

/// `letters` are the polarities of some pins, `P` or `N`, and the value that `R` forces.
fn storage(cell: &mut Cell<'_>, family: &str, letters: &str) -> Option<()> {
    // In `meanings`, each letter's pin, or `=` for the forced value.
    let (inputs, meanings, timing) = match (family, letters.len()) {
        ("FF", 0) => ("D", "", Timing::Asynchronous),
        ("DFF", 1) => ("D C", "C", Timing::Asynchronous),
        ("DFF", 3) => ("D C R", "CR=", Timing::Asynchronous),
        ("DFFE", 2) => ("D C E", "CE", Timing::Asynchronous),
        ("DFFE", 4) => ("D C R E", "CR=E", Timing::Asynchronous),
        ("DFFSR", 3) => ("C S R D", "CSR", Timing::Asynchronous),
        ("DFFSRE", 4) => ("C S R E D", "CSRE", Timing::Asynchronous),
        ("ALDFF", 2) => ("D C L AD", "CL", Timing::Asynchronous),
        ("ALDFFE", 3) => ("D C L AD E", "CLE", Timing::Asynchronous),
        ("SDFF", 3) => ("D C R", "CR=", Timing::OverEnable),
        ("SDFFE", 4) => ("D C R E", "CR=E", Timing::OverEnable),
        ("SDFFCE", 4) => ("D C R E", "CR=E", Timing::UnderEnable),
        ("DLATCH", 1) => ("E D", "E", Timing::Asynchronous),
        ("DLATCH", 3) => ("E R D", "ER=", Timing::Asynchronous),
        ("DLATCHSR", 3) => ("E S R D", "ESR", Timing::Asynchronous),
        ("SR", 2) => ("S R", "SR", Timing::Asynchronous),
        _ => return None,
    };
    let pairs = || meanings.chars().zip(letters.chars());
    if !pairs().all(|(meaning, letter)| if meaning == '=' { "01" } else { "PN" }.contains(letter)) {
        return None;
    }
    let has = |meaning: char, letter: char| pairs().any(|pair| pair == (meaning, letter));
    cell.inputs(inputs);
    let output = cell.outputs("Q")[0];
    let init = cell.parameters.initial_value(None);
    let [enable, mut set, mut reset, load] = ['E', 'S', 'R', 'L'].map(|pin| {
        if meanings.contains(pin) {
            cell.invert_if(has(pin, 'N'), cell.pin(&pin.to_string()))
        } else {
            Net::constant(pin == 'E' && family != "SR")
        }
    });
    let clock = match meanings.chars().next() {
        None => Clock::Implicit,
        Some('C') => cell.clock("C", has('C', 'N')),
        Some(_) => Clock::Transparent,
    };
    if has('=', '1') {
        (set, reset) = (reset, set);
    }
    if load != Net::ZERO {
        (set, reset) = (load, cell.choose(cell.pin("AD"), load, Net::ZERO));
    }
    let plain = FlipFlop::plain("Q", output, clock, if family == "SR" { Net::ZERO } else { cell.pin("D") });
    cell.store(FlipFlop { enable, set, reset, init, ..plain }, timing);
    Some(())
}
