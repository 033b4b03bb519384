//! iCE40's I/O block and PLLs.

use flipsieve_netlist::GateKind::Not;
use flipsieve_netlist::Net;
use flipsieve_netlist::hierarchy::Direction::Inout;
use flipsieve_netlist::hierarchy::Pull;

use crate::cells::blocks::Controls;
use crate::cells::cell::{Cell, Timing};

pub fn pad(cell: &mut Cell<'_>, is_global: bool) {
    let pad = cell.declare(Inout, "PACKAGE_PIN")[0];
    if is_global {
        let output = cell.outputs("GLOBAL_BUFFER_OUTPUT")[0];
        cell.assign(output, pad);
    }
    let ([holds], [enable]) =
        (cell.controls("LATCH_INPUT_VALUE", false), cell.controls("CLOCK_ENABLE", true));
    let [_, _, is_on, data, _] = cell.controls("INPUT_CLK OUTPUT_CLK OUTPUT_ENABLE D_OUT_0 D_OUT_1", false);
    let outputs = cell.outputs("D_IN_0 D_IN_1");
    cell.refuse(&outputs[1..], "the input for the falling edge");
    let (kind, is_falling) = (cell.parameters.number("PIN_TYPE", 6), cell.parameters.flag("NEG_TRIGGER"));
    if cell.parameters.flag("PULLUP") {
        cell.module.pull(pad, Pull::Up);
    }
    let stored = |cell: &mut Cell<'_>, name: &str, clock: &str, data: Net| {
        let controls = Controls {
            clock: cell.clock(clock, is_falling),
            enable,
            reset: Net::ZERO,
            timing: Timing::Asynchronous,
        };
        cell.register(name, controls, &[data])[0]
    };

    let mut input = if kind[0] { pad } else { stored(cell, "input", "INPUT_CLK", pad) };
    if kind[1] {
        let is_open = cell.gate(Not, &[holds]);
        input = cell.latch("held", input, is_open, None);
    }
    cell.assign(outputs[0], input);
    if !kind[4] && !kind[5] {
        return;
    }
    let value = match (kind[3], kind[2]) {
        (false, false) => {
            return cell.parameters.refuse("its `PIN_TYPE` is that of an output for both clock edges");
        }
        (true, false) => data,
        (is_inverted, true) => {
            let value = stored(cell, "output", "OUTPUT_CLK", data);
            cell.invert_if(is_inverted, value)
        }
    };
    let is_on = match (kind[5], kind[4]) {
        (false, _) => return cell.assign(pad, value),
        (true, false) => is_on,
        (true, true) => stored(cell, "enable", "OUTPUT_CLK", is_on),
    };
    cell.tri_state(pad, value, is_on);
}

pub fn pll(cell: &mut Cell<'_>, kind: &str) {
    let reference = if kind.ends_with("PAD") { "PACKAGEPIN" } else { "REFERENCECLK" };
    let ports: &[&str] = if kind.contains("_2") { &["A", "B"] } else { &[""] };
    let clocks: Vec<String> = ports.iter().map(|port| format!("PLLOUTCORE{port}")).collect();
    cell.clock_block(
        reference,
        "EXTFEEDBACK BYPASS RESETB LATCHINPUTVALUE SDI SCLK",
        &clocks.join(" "),
        "LOCK",
    );
    for (port, clock) in ports.iter().zip(clocks) {
        let global = cell.outputs(&format!("PLLOUTGLOBAL{port}"))[0];
        cell.assign(global, cell.pin(&clock));
    }
    cell.input_bus("DYNAMICDELAY", 8);
    let test = cell.outputs("SDO");
    cell.refuse(&test, "the test port");
}
