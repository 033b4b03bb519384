//! Xilinx's LUTs as RAM, ROM and shift registers.

use flipsieve_netlist::hierarchy::Direction::{Input, Output};
use flipsieve_netlist::{FlipFlop, Net};

use super::clock;
use crate::cells::cell::{Cell, Timing};

pub fn define(cell: &mut Cell<'_>, name: &str) -> Option<()> {
    let (name, is_falling) = name.strip_suffix("_1").map_or((name, false), |rest| (rest, true));
    match name {
        "SRL16" | "SRL16E" | "SRLC16" | "SRLC16E" | "SRLC32E" => shift_register(cell, name, is_falling),
        "RAM32M" => four_ports(cell, 5),
        "RAM64M" => four_ports(cell, 6),
        _ => {
            let (depth, ports) = name.get(3..)?.split_once("X1")?;
            let bits = ["16", "32", "64", "128", "256"].iter().position(|&known| known == depth)? + 4;
            match (&name[..3], ports) {
                ("RAM", "S" | "D") => one_bit(cell, bits, ports == "D", is_falling),
                ("ROM", "") => {
                    let (output, address) = (cell.outputs("O")[0], cell.numbered(Input, "A", bits));
                    let contents = cell.contents("INIT", 1 << bits);
                    let value = cell.table(&address, &contents);
                    cell.assign(output, value);
                }
                _ => return None,
            }
        }
    }
    Some(())
}

fn one_bit(cell: &mut Cell<'_>, bits: usize, is_dual: bool, is_falling: bool) {
    let outputs = cell.outputs(if is_dual { "DPO SPO" } else { "O" });
    let address = |cell: &mut Cell<'_>, name| match bits + usize::from(is_dual) {
        8.. => cell.bus(Input, name, bits as i64),
        _ => cell.numbered(Input, name, bits),
    };
    let (own, data) = (address(cell, "A"), cell.inputs("D"));
    let other = is_dual.then(|| address(cell, "DPRA"));
    let (write, contents) =
        ((clock(cell, "WCLK", is_falling), cell.inputs("WE")[0]), cell.parameters.number("INIT", 1 << bits));
    let memory = cell.lut_ram("mem", contents, write, &own, &data);
    for (output, address) in outputs.into_iter().zip(other.into_iter().chain([own])) {
        let value = cell.read(memory, &address, 1)[0];
        cell.assign(output, value);
    }
}

/// Four LUTs that are read on their own, and written at the last one's address.
fn four_ports(cell: &mut Cell<'_>, bits: i64) {
    let word = |cell: &mut Cell<'_>, direction, name: String| {
        if bits == 5 { cell.bus(direction, &name, 2) } else { cell.declare(direction, &name) }
    };
    let names = ["A", "B", "C", "D"];
    let outputs = names.map(|name| word(cell, Output, format!("DO{name}")));
    let addresses = names.map(|name| cell.bus(Input, &format!("ADDR{name}"), bits));
    let data = names.map(|name| word(cell, Input, format!("DI{name}")));
    cell.pull(&[addresses.concat(), data.concat()].concat(), false);
    let write = (clock(cell, "WCLK", false), cell.inputs("WE")[0]);
    for (at, name) in names.into_iter().enumerate() {
        let contents = cell.parameters.number(&format!("INIT_{name}"), 64);
        let memory =
            cell.lut_ram(&format!("mem_{}", name.to_lowercase()), contents, write, &addresses[3], &data[at]);
        let word = cell.read(memory, &addresses[at], data[at].len());
        cell.assign_word(&outputs[at], &word);
    }
}

fn shift_register(cell: &mut Cell<'_>, name: &str, is_falling: bool) {
    let outputs = cell.outputs(match name {
        "SRL16" | "SRL16E" => "Q",
        "SRLC32E" => "Q Q31",
        _ => "Q Q15",
    });
    let address = if name == "SRLC32E" { cell.bus(Input, "A", 5) } else { cell.inputs("A0 A1 A2 A3") };
    let enable = if name.ends_with('E') { cell.inputs("CE")[0] } else { Net::ONE };
    let (clock, mut stages) = (clock(cell, "CLK", is_falling), cell.inputs("D"));
    for (stage, init) in cell.parameters.number("INIT", 1 << address.len()).into_iter().enumerate() {
        stages.push(cell.inner_net());
        let plain = FlipFlop::plain(&format!("data[{stage}]"), stages[stage + 1], clock, stages[stage]);
        cell.store(FlipFlop { enable, init: Some(init), ..plain }, Timing::Asynchronous);
    }
    let values = [cell.select(&address, &stages[1..]), stages[stages.len() - 1]];
    cell.assign_word(&outputs, &values);
}
