//! ECP5's block RAM and LUT RAM.

use flipsieve_netlist::GateKind::{And, Not};
use flipsieve_netlist::hierarchy::Direction::{Input, Output};
use flipsieve_netlist::{Clock, Edge, Net};

use crate::cells::blocks::Controls;
use crate::cells::cell::{Cell, Timing};
use crate::cells::ram::{BlockRam, WriteMode};

struct Port {
    name: &'static str,
    width: usize,
    clock: Clock,
    is_selected: Net,
    /// Where it writes several bytes, the lowest bits are their enables.
    address: Vec<Net>,
    /// The enable of its second register, if it has one.
    output_enable: Option<Net>,
    reset: Net,
}

/// Declares the input `name`, which a parameter can invert or tie off.
fn switched(cell: &mut Cell<'_>, name: &str, idle: bool) -> Net {
    let [pin] = cell.controls(name, idle);
    match cell.parameters.word(&format!("{name}MUX"), &[name, "INV", "0", "1"]) {
        level @ ("0" | "1") => Net::constant(level == "1"),
        setting => cell.invert_if(setting == "INV", pin),
    }
}

/// Declares the clock and the selects of the port `name`.
fn port(cell: &mut Cell<'_>, name: &'static str, widths: &[usize], address: Vec<Net>) -> Port {
    let clock = Clock::Net(switched(cell, &format!("CLK{name}"), false), Edge::Rising);
    let enable = switched(cell, &format!("CE{name}"), true);
    let selects: Vec<Net> = (0..3).map(|bit| switched(cell, &format!("CS{name}{bit}"), false)).collect();
    let own = cell.parameters.constant(&format!("CSDECODE_{name}"), 3);
    let is_own = cell.logic(|logic| logic.equals(&selects, &own));
    let (width, is_selected) =
        (cell.parameters.integer(&format!("DATA_WIDTH_{name}"), widths), cell.gate(And, &[enable, is_own]));
    Port { name, width, clock, is_selected, address, output_enable: None, reset: Net::ZERO }
}

impl Port {
    /// Declares what a port has for reading.
    fn with_output(self, cell: &mut Cell<'_>, mode: &str, reset: &str) -> Self {
        let (enable, reset) =
            (switched(cell, &format!("OCE{}", self.name), true), switched(cell, reset, false));
        Self {
            output_enable: (cell.parameters.word(mode, &["NOREG", "OUTREG"]) == "OUTREG").then_some(enable),
            reset,
            ..self
        }
    }

    fn write(&self, cell: &mut Cell<'_>, ram: &mut BlockRam, is_on: Net, data: &[Net]) -> usize {
        let bytes = if self.width > 9 { &self.address[..self.width / 9] } else { &[Net::ONE] };
        let enables: Vec<Net> =
            bytes.iter().map(|&byte| cell.gate(And, &[self.is_selected, is_on, byte])).collect();
        ram.write(cell, self.clock, &self.address, &data[..self.width], &enables)
    }

    fn read(
        &self,
        cell: &mut Cell<'_>,
        ram: &BlockRam,
        (enable, timing): (Net, Timing),
        through: Option<usize>,
    ) -> Vec<Net> {
        let (word, controls) = (
            ram.read(cell, &self.address, self.width, through),
            Controls { clock: self.clock, enable, reset: self.reset, timing },
        );
        let word = cell.register(&format!("read_{}", self.name), controls, &word);
        let Some(enable) = self.output_enable else { return word };
        cell.register(&format!("output_{}", self.name), Controls { enable, ..controls }, &word)
    }
}

fn reset_timing(cell: &mut Cell<'_>) -> Timing {
    if cell.parameters.word("RESETMODE", &["SYNC", "ASYNC"]) == "ASYNC" {
        Timing::Asynchronous
    } else {
        Timing::OverEnable
    }
}

/// Each word of 18 bits takes five hexadecimal digits.
fn fill(cell: &mut Cell<'_>, ram: BlockRam) {
    let rows: Vec<bool> =
        (0..64).flat_map(|row| cell.parameters.number(&format!("INITVAL_{row:02X}"), 320)).collect();
    ram.finish(cell, &rows.chunks(20).flat_map(|word| &word[..18]).copied().collect::<Vec<_>>());
}

pub fn dual_port(cell: &mut Cell<'_>) {
    let sides = ["A", "B"].map(|name| {
        let (data, address) =
            (cell.numbered_inputs(&format!("DI{name}"), 18), cell.numbered_inputs(&format!("AD{name}"), 14));
        let port = port(cell, name, &[18, 1, 2, 4, 9, 36], address).with_output(
            cell,
            &format!("REGMODE_{name}"),
            &format!("RST{name}"),
        );
        let mode = match cell
            .parameters
            .word(&format!("WRITEMODE_{name}"), &["NORMAL", "WRITETHROUGH", "READBEFOREWRITE"])
        {
            "NORMAL" => WriteMode::NoChange,
            "WRITETHROUGH" => WriteMode::NewData,
            _ => WriteMode::OldData,
        };
        (
            port,
            mode,
            switched(cell, &format!("WE{name}"), false),
            data,
            cell.numbered(Output, &format!("DO{name}"), 18),
        )
    });
    let (mut ram, timing) = (BlockRam::new(sides.iter().map(|(port, ..)| port.width)), reset_timing(cell));
    let [(a, _, a_writes, a_data, a_outputs), (b, _, _, b_data, b_outputs)] = &sides;
    // A word of 36 bits takes the pins of both ports, and then A only writes and B only reads.
    if a.width.max(b.width) == 36 {
        a.write(cell, &mut ram, *a_writes, &[&a_data[..], b_data].concat());
        let word = b.read(cell, &ram, (b.is_selected, timing), None);
        let (low, high) = word.split_at(if b.width == 36 { 18 } else { 0 });
        cell.assign_word(a_outputs, low);
        cell.assign_word(b_outputs, high);
        return fill(cell, ram);
    }
    for (port, mode, writes, data, outputs) in &sides {
        let is_blocked = if timing == Timing::Asynchronous { Net::ZERO } else { port.reset };
        let is_on = cell.choose(is_blocked, *writes, Net::ZERO);
        let write = port.write(cell, &mut ram, is_on, data);
        let reads = if *mode == WriteMode::NoChange { cell.gate(Not, &[*writes]) } else { Net::ONE };
        let enable = cell.gate(And, &[port.is_selected, reads]);
        let word = port.read(cell, &ram, (enable, timing), (*mode == WriteMode::NewData).then_some(write));
        cell.assign_word(outputs, &word);
    }
    fill(cell, ram);
}

pub fn pseudo_dual_port(cell: &mut Cell<'_>) {
    let [data, words, bytes] =
        [("DI", 36), ("ADW", 9), ("BE", 4)].map(|(name, count)| cell.numbered_inputs(name, count));
    let writer = port(cell, "W", &[36], [bytes, vec![Net::ZERO], words].concat());
    let address = cell.numbered_inputs("ADR", 14);
    let reader = port(cell, "R", &[36, 1, 2, 4, 9, 18], address).with_output(cell, "REGMODE", "RST");
    let (outputs, mut ram, timing) =
        (cell.numbered(Output, "DO", 36), BlockRam::new([36]), reset_timing(cell));
    writer.write(cell, &mut ram, Net::ONE, &data);
    let mut word = reader.read(cell, &ram, (reader.is_selected, timing), None);
    // The halves of a whole word come out swapped.
    word.rotate_left(if reader.width == 36 { 18 } else { 0 });
    cell.assign_word(&outputs, &word);
    fill(cell, ram);
}

/// Diamond's cell has a pin for each bit, and Yosys's model of it has buses.
pub fn distributed(cell: &mut Cell<'_>, has_both: bool) {
    let [data, write_address, read_address] = ["DI", "WAD", "RAD"].map(|name| cell.input_bus(name, 4));
    let (enable, clock) =
        (switched(cell, "WRE", false), Clock::Net(switched(cell, "WCK", false), Edge::Rising));
    let (outputs, contents) = (cell.bus(Output, "DO", 4), cell.parameters.number("INITVAL", 64));
    for (name, nets) in [("DI", &data), ("WAD", &write_address), ("RAD", &read_address), ("DO", &outputs)]
        .into_iter()
        .filter(|_| has_both)
    {
        let direction = if name == "DO" { Output } else { Input };
        cell.aliases(direction, &format!("{name}0 {name}1 {name}2 {name}3"), nets);
    }
    let memory = cell.lut_ram("mem", contents, (clock, enable), &write_address, &data);
    let word = cell.read(memory, &read_address, 4);
    cell.assign_word(&outputs, &word);
}
