//! Xilinx's tri-state and differential buffers, and its pulls.

use flipsieve_netlist::GateKind::Not;
use flipsieve_netlist::hierarchy::Direction::Inout;
use flipsieve_netlist::hierarchy::{ClockPin, Pull};

use crate::cells::cell::Cell;

pub fn define(cell: &mut Cell<'_>, name: &str) -> Option<()> {
    match name {
        "IBUFDS" | "IBUFGDS" | "IBUFDS_DIFF_OUT" | "IBUFGDS_DIFF_OUT" => {
            let outputs = cell.outputs(if name.ends_with("OUT") { "O OB" } else { "O" });
            let inputs = cell.inputs("I IB");
            cell.module.clock_pin(inputs[1], ClockPin::ComplementOf(inputs[0]));
            cell.assign(outputs[0], inputs[0]);
            outputs[1..].iter().for_each(|&inverse| cell.drive(inverse, Not, &inputs[..1]));
        }
        "OBUFDS" => {
            let (outputs, input) = (cell.outputs("O OB"), cell.inputs("I"));
            cell.assign(outputs[0], input[0]);
            cell.drive(outputs[1], Not, &input);
        }
        "OBUFT" | "OBUFTDS" | "IOBUF" | "IOBUFDS" => {
            let mut pads = cell.outputs(if name == "OBUFTDS" { "O OB" } else { "O" });
            if name.starts_with("IO") {
                pads = cell.declare(Inout, if name == "IOBUF" { "IO" } else { "IO IOB" });
                cell.assign(cell.pin("O"), pads[0]);
            }
            let inputs = cell.inputs("I T");
            for (pad, is_inverted) in pads.into_iter().zip([false, true]) {
                let data = cell.invert_if(is_inverted, inputs[0]);
                cell.output_buffer(pad, data, inputs[1]);
            }
        }
        "PULLUP" | "PULLDOWN" | "KEEPER" => {
            let pull = match name {
                "PULLUP" => Pull::Up,
                "PULLDOWN" => Pull::Down,
                _ => Pull::Keep,
            };
            let net = cell.declare(Inout, "O")[0];
            cell.module.pull(net, pull);
        }
        _ => return None,
    }
    Some(())
}
