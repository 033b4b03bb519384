//! Xilinx's clock gates, clock switches and PLLs.

use flipsieve_netlist::GateKind::{And, Not, Or};
use flipsieve_netlist::hierarchy::Direction::Output;
use flipsieve_netlist::{Latch, Net};

use super::invertible;
use crate::cells::cell::{Cell, NOWHERE};

pub fn define(cell: &mut Cell<'_>, name: &str) -> Option<()> {
    match name {
        "BUFGCE" | "BUFGCE_1" | "BUFHCE" | "BUFMRCE" => gate(cell, name == "BUFGCE_1"),
        "BUFR" => {
            let (output, inputs) = (cell.outputs("O")[0], cell.inputs("CE CLR I"));
            cell.parameters.word("BUFR_DIVIDE", &["BYPASS"]);
            cell.assign(output, inputs[2]);
        }
        "BUFGCTRL" => {
            let (output, clocks) = (cell.outputs("O")[0], invertible(cell, ["I0", "I1"]));
            let controls =
                [["S0", "S1"], ["CE0", "CE1"], ["IGNORE0", "IGNORE1"]].map(|names| invertible(cell, names));
            cell.parameters.integer("INIT_OUT", &[0]);
            let is_first = ["PRESELECT_I0", "PRESELECT_I1"]
                .map(|name| cell.parameters.word(name, &["FALSE", "TRUE"]) == "TRUE");
            switch(cell, output, clocks, controls, is_first);
        }
        "BUFGMUX" | "BUFGMUX_CTRL" => {
            let (output, pins) = (cell.outputs("O")[0], cell.inputs("I0 I1 S"));
            cell.parameters.word("CLK_SEL_TYPE", &["SYNC"]);
            let (chosen, on) = ([cell.gate(Not, &pins[2..]), pins[2]], [Net::ONE; 2]);
            let [selects, enables] = if name == "BUFGMUX" { [on, chosen] } else { [chosen, on] };
            switch(cell, output, [pins[0], pins[1]], [selects, enables, [Net::ZERO; 2]], [true, false]);
        }
        "PLLE2_BASE" | "PLLE2_ADV" | "MMCME2_BASE" | "MMCME2_ADV" => pll(cell, name),
        _ => return None,
    }
    Some(())
}

fn gate(cell: &mut Cell<'_>, mut rests_high: bool) {
    let (output, [enable, clock]) = (cell.outputs("O")[0], invertible(cell, ["CE", "I"]));
    let is_latched = cell.parameters.word("CE_TYPE", &["SYNC", "ASYNC"]) == "SYNC";
    cell.parameters.word("STARTUP_SYNC", &["FALSE"]);
    rests_high |= cell.parameters.flag("INIT_OUT");
    let clock = cell.invert_if(rests_high, clock);
    let gated = if is_latched { cell.gated(clock, enable) } else { cell.gate(And, &[clock, enable]) };
    let gated = cell.invert_if(rests_high, gated);
    cell.assign(output, gated);
}

/// A clock is let through from one of its falling edges on, once the other has been cut off at one of its own.
fn switch(
    cell: &mut Cell<'_>,
    output: Net,
    clocks: [Net; 2],
    [selects, enables, hurries]: [[Net; 2]; 3],
    is_first: [bool; 2],
) {
    let passes = cell.inner_nets(2);
    let gated = [0, 1].map(|side| {
        let (is_free, is_low, init) =
            (cell.gate(Not, &[passes[1 - side]]), cell.gate(Not, &[clocks[side]]), Some(is_first[side]));
        let [while_high, while_low] =
            [clocks[side], is_low].map(|level| cell.logic(|logic| logic.either(level, hurries[side])));
        let asks = cell.gate(And, &[selects[side], is_free]);
        let is_granted = cell.latch(&format!("granted{side}"), asks, while_high, init);
        let data = cell.gate(And, &[is_granted, enables[side]]);
        cell.module.latch(
            Latch { init, ..Latch::plain(&format!("passes{side}"), passes[side], data, while_low) },
            NOWHERE,
        );
        cell.gate(And, &[clocks[side], passes[side]])
    });
    cell.drive(output, Or, &gated);
}

fn pll(cell: &mut Cell<'_>, name: &str) {
    let (is_mixed_mode, is_advanced) = (name.starts_with("MMCM"), name.ends_with("ADV"));
    let clocks = "CLKFBOUT CLKOUT0 CLKOUT1 CLKOUT2 CLKOUT3 CLKOUT4 CLKOUT5 CLKOUT6";
    cell.clock_block(
        if is_advanced { "CLKIN1 CLKIN2" } else { "CLKIN1" },
        "CLKFBIN PWRDWN RST",
        clocks,
        "LOCKED",
    );
    for clock in clocks.split(' ').take(if is_mixed_mode { 5 } else { 0 }) {
        let inverse = cell.outputs(&format!("{clock}B"))[0];
        cell.drive(inverse, Not, &[cell.pin(clock)]);
    }
    if is_advanced {
        cell.inputs("CLKINSEL DCLK DEN DWE PSCLK PSEN PSINCDEC");
        cell.input_bus("DADDR", 7);
        cell.input_bus("DI", 16);
        let stopped = cell.outputs("CLKFBSTOPPED CLKINSTOPPED");
        cell.assign_word(&stopped, &[]);
        let replies = [cell.bus(Output, "DO", 16), cell.outputs("DRDY PSDONE")].concat();
        cell.refuse(&replies, "the reconfiguration port");
    }
}
