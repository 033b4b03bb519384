//! The block RAMs of Xilinx's 7 series.

use flipsieve_netlist::GateKind::{And, Nor};
use flipsieve_netlist::Net;
use flipsieve_netlist::hierarchy::Direction::Output;

use super::{clock, invertible};
use crate::cells::blocks::Controls;
use crate::cells::cell::{Cell, Timing};
use crate::cells::ram::{BlockRam, WriteMode};

/// Its words are bytes of nine bits.
struct Port {
    name: &'static str,
    read_width: usize,
    write_width: usize,
    mode: WriteMode,
    address: Vec<Net>,
    data: Vec<Net>,
    byte_enables: Vec<Net>,
    outputs: Vec<Net>,
    /// The controls of the register that a read loads, and of the second one if there is one.
    first: Controls,
    second: Option<Controls>,
    /// The values of both at the start and after a reset.
    values: [Vec<bool>; 2],
    /// Where two RAMs make one of 65,536 bits, whether this is the upper.
    is_upper: Option<bool>,
}

/// Bytes of nine bits, from the data bits and the parity bits.
fn with_parity<T: Copy>(data: &[T], parity: &[T]) -> Vec<T> {
    data.chunks(8).zip(parity).flat_map(|(byte, bit)| byte.iter().chain([bit])).copied().collect()
}

/// `pins` are the clock, the enable, the second register's enable, both resets, the address and the byte enables.
fn declare(cell: &mut Cell<'_>, name: &'static str, bytes: usize, pins: [&str; 7]) -> Port {
    let (clock, [enable, first_reset, second_reset]) =
        (clock(cell, pins[0], false), invertible(cell, [pins[1], pins[3], pins[4]]));
    let [second_enable] = cell.controls(pins[2], false);
    let address = cell.input_bus(pins[5], if bytes == 4 { 16 } else { 14 });
    let byte_enables = cell.input_bus(pins[6], bytes as i64 * if name == "B" { 2 } else { 1 });
    let (bits, parity) = (8 * bytes as i64, bytes as i64);
    let data = with_parity(
        &cell.input_bus(&format!("DI{name}DI"), bits),
        &cell.input_bus(&format!("DIP{name}DIP"), parity),
    );
    let outputs = with_parity(
        &cell.bus(Output, &format!("DO{name}DO"), bits),
        &cell.bus(Output, &format!("DOP{name}DOP"), parity),
    );

    let parameters = &mut cell.parameters;
    let widths = &[0, 1, 2, 4, 9, 18, 36, 72][..6 + bytes / 2];
    let [read_width, write_width] =
        ["READ", "WRITE"].map(|kind| parameters.integer(&format!("{kind}_WIDTH_{name}"), widths));
    let mode =
        match parameters.word(&format!("WRITE_MODE_{name}"), &["WRITE_FIRST", "READ_FIRST", "NO_CHANGE"]) {
            "WRITE_FIRST" => WriteMode::NewData,
            "READ_FIRST" => WriteMode::OldData,
            _ => WriteMode::NoChange,
        };
    let waits = parameters.word(&format!("RSTREG_PRIORITY_{name}"), &["RSTREG", "REGCE"]) == "REGCE";
    let first = Controls { clock, enable, reset: first_reset, timing: Timing::UnderEnable };
    let second = Controls {
        clock,
        enable: second_enable,
        reset: second_reset,
        timing: if waits { Timing::UnderEnable } else { Timing::OverEnable },
    };
    let second = (parameters.integer(&format!("DO{name}_REG"), &[0, 1]) == 1).then_some(second);
    let values = ["INIT", "SRVAL"].map(|kind| parameters.number(&format!("{kind}_{name}"), 9 * bytes));
    let extension =
        parameters.word(&format!("RAM_EXTENSION_{name}"), &["NONE", "LOWER", "UPPER"][..bytes - 1]);
    let is_upper = (extension != "NONE").then_some(extension == "UPPER");
    Port {
        name,
        read_width,
        write_width,
        mode,
        address,
        data,
        byte_enables,
        outputs,
        first,
        second,
        values,
        is_upper,
    }
}

pub fn define(cell: &mut Cell<'_>, is_large: bool) {
    let bytes = if is_large { 4 } else { 2 };
    let mut a = declare(
        cell,
        "A",
        bytes,
        ["CLKARDCLK", "ENARDEN", "REGCEAREGCE", "RSTRAMARSTRAM", "RSTREGARSTREG", "ADDRARDADDR", "WEA"],
    );
    let mut b = declare(
        cell,
        "B",
        bytes,
        ["CLKBWRCLK", "ENBWREN", "REGCEB", "RSTRAMB", "RSTREGB", "ADDRBWRADDR", "WEBWE"],
    );
    if is_large {
        cell.controls::<4>("CASCADEINA CASCADEINB INJECTDBITERR INJECTSBITERR", false);
        let cascades = cell.outputs("CASCADEOUTA CASCADEOUTB");
        cell.assign_word(&cascades, &[a.outputs[0], b.outputs[0]]);
        let errors = [
            cell.bus(Output, "ECCPARITY", 8),
            cell.bus(Output, "RDADDRECC", 9),
            cell.outputs("SBITERR DBITERR"),
        ];
        cell.assign_word(&errors.concat(), &[]);
    }
    for (name, word) in [("EN_ECC_READ", "FALSE"), ("EN_ECC_WRITE", "FALSE"), ("INIT_FILE", "NONE")] {
        cell.parameters.word(name, &[word]);
    }
    let is_simple = cell.parameters.word("RAM_MODE", &["TDP", "SDP"]) == "SDP";
    let is_double = is_simple && a.read_width > 9 * bytes;
    // The parity bits of a value come after all of its data bits.
    for port in [&mut a, &mut b] {
        let count = if is_double { bytes } else { (port.read_width / 9).min(bytes) };
        for value in port.values.iter_mut().filter(|_| count > 0) {
            *value = with_parity(&value[..8 * count], &value[8 * count..]);
        }
    }
    if is_simple {
        (a.write_width, b.read_width) = (0, 0);
        if b.write_width > 9 * bytes {
            b.data.splice(..0, a.data.iter().copied());
        }
        a.outputs.append(&mut b.outputs);
        a.values.iter_mut().zip(&b.values).for_each(|(low, high)| low.extend(high));
    }
    if [&a, &b].iter().any(|port| port.read_width > port.outputs.len() || port.write_width > port.data.len())
    {
        return cell.parameters.refuse("a port is wider than its `RAM_MODE` allows");
    }

    let mut ram = BlockRam::new([a.read_width, a.write_width, b.read_width, b.write_width]);
    [a, b].iter().for_each(|port| port.connect(cell, &mut ram));
    let mut rows = |name: &str, count: usize| -> Vec<bool> {
        (0..count).flat_map(|row| cell.parameters.number(&format!("{name}_{row:02X}"), 256)).collect()
    };
    let contents = with_parity(&rows("INIT", 32 * bytes), &rows("INITP", 4 * bytes));
    ram.finish(cell, &contents);
}

impl Port {
    fn connect(&self, cell: &mut Cell<'_>, ram: &mut BlockRam) {
        let address = &self.address[..self.address.len().min(15)];
        let byte_enables = &self.byte_enables[..self.write_width.div_ceil(9)];
        let is_here = self.is_upper.map_or(Net::ONE, |is_upper| cell.invert_if(!is_upper, self.address[15]));
        let write = (self.write_width > 0).then(|| {
            let enables: Vec<Net> = byte_enables
                .iter()
                .map(|&byte| cell.gate(And, &[self.first.enable, is_here, byte]))
                .collect();
            ram.write(cell, self.first.clock, address, &self.data[..self.write_width], &enables)
        });
        if self.read_width == 0 {
            return cell.assign_word(&self.outputs, &[]);
        }
        let mut first = self.first;
        if self.mode == WriteMode::NoChange && write.is_some() {
            let reads = cell.gate(Nor, byte_enables);
            first.enable = cell.logic(|logic| {
                let acts = logic.either(reads, first.reset);
                logic.both(first.enable, acts)
            });
        }
        let mut word =
            ram.read(cell, address, self.read_width, write.filter(|_| self.mode == WriteMode::NewData));
        let mut is_own = vec![is_here];
        for (kind, controls) in [("read", Some(first)), ("output", self.second)] {
            let Some(controls) = controls else { continue };
            let (name, held) = (format!("{kind}_{}", self.name), cell.inner_nets(word.len()));
            cell.store_word(&name, controls, (&held, &word), |bit| {
                (Some(self.values[0][bit]), self.values[1][bit])
            });
            is_own = cell.stage(
                self.is_upper == Some(true),
                &format!("{name}_is_upper"),
                Controls { reset: Net::ZERO, ..controls },
                &is_own,
            );
            word = held;
        }
        if self.is_upper == Some(true) {
            word[0] = cell.choose(is_own[0], cell.pin(&format!("CASCADEIN{}", self.name)), word[0]);
        }
        cell.assign_word(&self.outputs, &word);
    }
}
