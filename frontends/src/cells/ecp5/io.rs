//! ECP5's I/O buffers and clock blocks.

use flipsieve_netlist::GateKind::Not;
use flipsieve_netlist::hierarchy::Direction::Inout;
use flipsieve_netlist::hierarchy::{ClockPin, Pull};

use crate::cells::cell::Cell;

pub fn define(cell: &mut Cell<'_>, name: &str) -> Option<()> {
    match name {
        "IB" | "IBPU" | "IBPD" | "OB" => cell.buffer("I", "O"),
        "OBZ" | "OBZPU" | "OBZPD" | "BB" | "BBPU" | "BBPD" => {
            let (inputs, output) = (cell.inputs("I T"), cell.outputs("O")[0]);
            let pad = if name.starts_with("BB") { cell.declare(Inout, "B")[0] } else { output };
            cell.output_buffer(pad, inputs[0], inputs[1]);
            if pad != output {
                cell.assign(output, pad);
            }
            let pulls = [("PU", Pull::Up), ("PD", Pull::Down)].into_iter();
            pulls
                .filter(|(ending, _)| name.ends_with(ending))
                .for_each(|(_, pull)| cell.module.pull(pad, pull));
        }
        "TRELLIS_IO" => {
            let (pad, [data, off], output) =
                (cell.declare(Inout, "B")[0], cell.controls("I T", false), cell.outputs("O")[0]);
            if cell.parameters.word("DIR", &["INPUT", "OUTPUT", "BIDIR"]) != "INPUT" {
                cell.output_buffer(pad, data, off);
            }
            cell.assign(output, pad);
        }
        "ILVDS" => {
            let (inputs, output) = (cell.inputs("A AN"), cell.outputs("Z")[0]);
            cell.module.clock_pin(inputs[1], ClockPin::ComplementOf(inputs[0]));
            cell.assign(output, inputs[0]);
        }
        "OLVDS" | "OBCO" => {
            let [input, output, inverse] = if name == "OBCO" { ["I", "OT", "OC"] } else { ["A", "Z", "ZN"] };
            cell.buffer(input, output);
            let inverse = cell.outputs(inverse)[0];
            cell.drive(inverse, Not, &[cell.pin(input)]);
        }
        "DCCA" => {
            let (clock, [enable], output) =
                (cell.inputs("CLKI")[0], cell.controls("CE", true), cell.outputs("CLKO")[0]);
            let gated = cell.gated(clock, enable);
            cell.assign(output, gated);
        }
        "OSCG" => cell.clock_block("", "", "OSC", ""),
        "EHXPLLL" => {
            let settings = "CLKFB PHASESEL1 PHASESEL0 PHASEDIR PHASESTEP PHASELOADREG STDBY PLLWAKESYNC RST \
                            ENCLKOP ENCLKOS ENCLKOS2 ENCLKOS3";
            cell.clock_block("CLKI", settings, "CLKOP CLKOS CLKOS2 CLKOS3 REFCLK CLKINTFB", "LOCK INTLOCK");
        }
        _ => return None,
    }
    Some(())
}
