//! iCE40's block RAM and single-port RAM.

use flipsieve_netlist::GateKind::{And, Not, Or};
use flipsieve_netlist::hierarchy::Direction::Output;
use flipsieve_netlist::{MemoryWrite, Net, WritePort};

use crate::cells::blocks::Controls;
use crate::cells::cell::{Cell, Timing};

/// In `mode`, a word of 16 bits holds 2 to that power of the port's, with their bits in turn. This is the pin of `bit`.
fn data_pin(mode: usize, bit: usize) -> usize {
    (bit << mode) + [0, 0, 1, 3][mode]
}

/// `kind` ends in `NR` or `NW` for a port that takes the falling edge.
pub fn block(cell: &mut Cell<'_>, kind: &str) {
    let outputs = cell.bus(Output, "RDATA", 16);
    let [(read_clock, reads, read_address), (write_clock, writes, write_address)] = ["R", "W"].map(|port| {
        let is_falling = kind.contains(&format!("N{port}"));
        let name = format!("{port}CLK{}", if is_falling { "N" } else { "" });
        cell.inputs(&name);
        let ([is_clocked], [is_on]) =
            (cell.controls(&format!("{port}CLKE"), true), cell.controls(&format!("{port}E"), false));
        (
            cell.clock(&name, is_falling),
            cell.gate(And, &[is_clocked, is_on]),
            cell.input_bus(&format!("{port}ADDR"), 11),
        )
    });
    let [masks, data] = ["MASK", "WDATA"].map(|name| cell.input_bus(name, 16));
    let [read_mode, write_mode] =
        ["READ_MODE", "WRITE_MODE"].map(|name| cell.parameters.integer(name, &[0, 1, 2, 3]));
    cell.parameters.word("INIT_FILE", &[""]);
    let contents =
        (0..16).flat_map(|row| cell.parameters.number(&format!("INIT_{row:X}"), 256)).map(Some).collect();

    let is_written = |place: usize| {
        cell.logic(|logic| {
            let part = &write_address[8..8 + write_mode];
            let is_open = if write_mode == 0 {
                logic.invert(masks[place])
            } else {
                logic.is_equal(part, place % (1 << write_mode))
            };
            logic.both(writes, is_open)
        })
    };
    let enable = (0..16).map(is_written).collect();
    let data = (0..16).map(|place| data[data_pin(write_mode, place >> write_mode)]).collect();
    let port = WritePort { address: write_address[..8].to_vec(), data, enable };
    let memory = cell.memory("mem", 16, contents, vec![MemoryWrite { clock: write_clock, port }]);

    let word = cell.read(memory, &read_address[..8], 16);
    let word: Vec<Net> =
        word.chunks(1 << read_mode).map(|bits| cell.select(&read_address[8..8 + read_mode], bits)).collect();
    let (held, mut pins) = (cell.inner_nets(word.len()), [Net::ZERO; 16]);
    let controls =
        Controls { clock: read_clock, enable: reads, reset: Net::ZERO, timing: Timing::Asynchronous };
    cell.store_word("read", controls, (&held, &word), |_| (None, false));
    held.into_iter().enumerate().for_each(|(bit, net)| pins[data_pin(read_mode, bit)] = net);
    cell.assign_word(&outputs, &pins);
}

/// Its output is open after a write and in standby, and so 0.
pub fn single_port(cell: &mut Cell<'_>) {
    let [address, data, masks] =
        [("ADDRESS", 14), ("DATAIN", 16), ("MASKWREN", 4)].map(|(name, width)| cell.input_bus(name, width));
    let [is_write, is_selected] = cell.controls("WREN CHIPSELECT", false);
    cell.inputs("CLOCK");
    let ([standby, sleep], [is_powered]) =
        (cell.controls("STANDBY SLEEP", false), cell.controls("POWEROFF", true));
    let (outputs, clock) = (cell.bus(Output, "DATAOUT", 16), cell.clock("CLOCK", false));
    let is_unpowered = cell.gate(Not, &[is_powered]);
    let is_off = cell.gate(Or, &[sleep, is_unpowered]);
    let (is_idle, is_open) = (cell.gate(Or, &[is_off, standby]), cell.gate(Or, &[is_write, standby]));
    let is_awake = cell.gate(Not, &[is_idle]);
    let enable = masks
        .iter()
        .flat_map(|&mask| [cell.gate(And, &[is_awake, is_selected, is_write, mask]); 4])
        .collect();
    let write = MemoryWrite { clock, port: WritePort { address: address.clone(), data, enable } };
    let memory = cell.memory("mem", 16, vec![None; 16 << 14], vec![write]);
    let word = cell.read(memory, &address, 16);
    let word = cell.logic(|logic| logic.choose_word(is_open, &word, &[]));
    let enable = cell.gate(Or, &[is_selected, standby]);
    cell.store_word(
        "read",
        Controls { clock, enable, reset: is_off, timing: Timing::Asynchronous },
        (&outputs, &word),
        |_| (None, false),
    );
}
