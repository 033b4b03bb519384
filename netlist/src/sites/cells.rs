//! The cells of memories as sites. A stuck cell reads as its value at every port, so each port gets logic that
//! overrides one bit of one word. A fault says which, by forcing some nets that are otherwise 0.

use std::ops::Range;

use super::table::{Pin, SiteTable};
use super::{buffer, split};
use crate::{Circuit, Driver, GateKind, Net};

/// One bit of one word of a memory.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[expect(missing_docs, reason = "the names say it")]
pub struct Cell {
    pub memory: usize,
    pub word: usize,
    pub bit: usize,
}

/// The circuit's nets that choose a cell of one memory.
#[derive(Debug, Clone)]
pub struct Override {
    pub sites: Range<usize>,
    /// The address of the word.
    pub word: Vec<Net>,
    pub columns: Vec<Column>,
}

/// The nets for one bit of all words.
#[derive(Debug, Clone)]
pub struct Column {
    /// They have it stuck at 0, and at 1.
    pub stuck: [Net; 2],
    /// At each port, the nets that are high while the stuck cell is addressed, and what is then read.
    pub hits: Vec<Net>,
    pub data: Vec<Net>,
}

/// Adds the cells to `table`, after all other sites. `source` is the circuit that names them.
pub fn add_sites(circuit: &mut Circuit, source: &Circuit, table: &mut SiteTable) -> Vec<Override> {
    let (mut overrides, mut bits) = (Vec::new(), source.state_bits().skip(source.flip_flops.len()));
    for memory in 0..circuit.memories.len() {
        let (width, depth) = (circuit.memories[memory].width, circuit.memories[memory].depth);
        let mut zero = || buffer(circuit, Net::ZERO, Net::ZERO);
        let word: Vec<Net> = (0..depth.next_power_of_two().ilog2()).map(|_| zero()).collect();
        let mut columns: Vec<Column> = (0..width)
            .map(|_| Column { stuck: [zero(), zero()], hits: Vec::new(), data: Vec::new() })
            .collect();
        for port in 0..circuit.reads.len() {
            if circuit.reads[port].memory == memory {
                override_port(circuit, port, &word, &mut columns);
            }
        }
        let first = table.sites.len();
        for (bit, column) in bits.by_ref().take(width * depth).zip(columns.iter().cycle()) {
            table.open(&source.state_name(bit));
            table.push(Pin::None, column.stuck[0]);
        }
        overrides.push(Override { sites: first..table.sites.len(), word, columns });
    }
    table.make_names_unique();
    overrides
}

fn override_port(circuit: &mut Circuit, port: usize, word: &[Net], columns: &mut [Column]) {
    let address = circuit.reads[port].address.clone();
    let is_addressed = circuit.build(Net::ZERO, |logic| logic.is_same(&address, word));
    for (bit, column) in columns.iter_mut().enumerate() {
        let data = circuit.reads[port].data[bit];
        let stored = split(circuit, data, Driver::Read(port as u32));
        circuit.reads[port].data[bit] = stored;
        let mut gate = |kind, pins: &[Net]| circuit.add_net(Driver::Gate(kind, pins), data);
        let [low, high] = column.stuck.map(|stuck| gate(GateKind::And, &[stuck, is_addressed]));
        let is_kept = gate(GateKind::Not, &[low]);
        let lowered = gate(GateKind::And, &[is_kept, stored]);
        let read = gate(GateKind::Or, &[high, lowered]);
        circuit.logic.reconnect(data, 0, read);
        column.hits.extend([low, high]);
        column.data.push(data);
    }
}
