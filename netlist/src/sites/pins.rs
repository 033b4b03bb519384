//! Listing the sites, and putting a buffer on each pin that flattening has not given one.

use foldhash::HashMap;

use super::naming::Naming;
use super::table::{Pin, SiteTable};
use super::{buffer, split};
use crate::hierarchy::{Part, Written};
use crate::{Circuit, Clock, Driver, FlipFlop, GateKind, Latch, Net};

/// The sites: each net before the pins of its gate, then the memories' pins, then the cells'. A circuit
/// with nothing `written` about it is its own source, and its nets are in the order of their lines.
pub fn find_sites(circuit: &mut Circuit, written: Option<&Written>) -> SiteTable {
    let mut finder = Finder { circuit, table: SiteTable::default(), sources: Vec::new() };
    match written {
        Some(written) => finder.flattened(written),
        None => finder.plain(),
    }
    if written.is_some() || finder.table.has_slashes() {
        finder.table.make_names_unique();
    }
    finder.table
}

struct Finder<'a> {
    circuit: &'a mut Circuit,
    table: SiteTable,
    sources: Vec<Net>,
}

impl Finder<'_> {
    fn plain(&mut self) {
        let circuit = &*self.circuit;
        let driven =
            circuit.logic.nets().skip(2).filter(|&net| circuit.logic.driver(net) != Driver::Undriven);
        let mut nets: Vec<(u32, Net)> = driven.map(|net| (circuit.net_span(net).start, net)).collect();
        nets.sort_unstable_by_key(|&(start, _)| start);
        for (_, net) in nets {
            self.table.open(self.circuit.net_name(net));
            self.table.push(Pin::None, net);
            self.driver(net, Part::Own, false);
        }
        (0..self.circuit.memories.len()).for_each(|memory| self.memory(memory));
    }

    fn flattened(&mut self, written: &Written) {
        observe_at_pins(self.circuit, written);
        let Naming { names, aliases, .. } = Naming::new(self.circuit, written);
        self.table.aliases = aliases;
        for (net, name) in self.circuit.logic.nets().zip(&names).filter(|(_, name)| !name.is_empty()) {
            self.table.open(name);
            self.table.push(Pin::None, net);
            match written.part(net) {
                Part::CellOutput => {
                    for (position, &pin) in (0..).zip(written.covers.get(&net).into_iter().flatten()) {
                        self.table.push(Pin::Position(position), pin);
                    }
                }
                part => self.driver(net, part, true),
            }
        }
        for (memory, _) in written.is_cell_memory.iter().enumerate().filter(|(_, in_cell)| !**in_cell) {
            self.memory(memory);
        }
        for cell in &written.cells {
            let output = cell.pins.iter().map(|(_, net)| &names[net.index()]).find(|name| !name.is_empty());
            self.table.open(cell.path.as_ref().or(output).map_or("$cell", String::as_str));
            for (name, net) in &cell.pins {
                let pin = self.table.pin(name);
                self.table.push(pin, *net);
            }
        }
    }

    /// Adds a site that follows `source`, and returns its net.
    #[inline]
    fn pin(&mut self, pin: Pin, source: Net, near: Net) -> Net {
        let net = buffer(self.circuit, source, near);
        self.table.push(pin, net);
        net
    }

    /// Adds a pin that is there only if it is not constant.
    fn control(&mut self, name: &str, source: Net) -> Net {
        if source <= Net::ONE {
            return source;
        }
        let pin = self.table.pin(name);
        self.pin(pin, source, source)
    }

    fn clock(&mut self, name: &str, clock: Clock) -> Clock {
        if let Clock::Net(net, edge) = clock { Clock::Net(self.control(name, net), edge) } else { clock }
    }

    /// Adds the pins of what drives `net`.
    #[inline]
    fn driver(&mut self, net: Net, part: Part, has_clock_pins: bool) {
        match self.circuit.logic.driver(net) {
            Driver::Gate(kind, sources) => {
                // A lone buffer is how a constant is written.
                let has_tied_pins = part == Part::Own && kind != GateKind::Buf;
                self.sources.clear();
                self.sources.extend_from_slice(sources);
                for position in 0..self.sources.len() {
                    if has_tied_pins || self.sources[position] > Net::ONE {
                        let pin = self.pin(Pin::Position(position as u32), self.sources[position], net);
                        self.circuit.logic.reconnect(net, position, pin);
                    }
                }
            }
            Driver::State(index) => self.flip_flop(index, has_clock_pins),
            Driver::Read(port) => {
                let driven = split(self.circuit, net, Driver::Read(port));
                let data = self.circuit.reads[port as usize].data.iter_mut();
                data.filter(|bit| **bit == net).for_each(|bit| *bit = driven);
            }
            Driver::Undriven => {
                let latch = self.circuit.latches.remove(&net).expect("any other undriven net is no site");
                let (data, open) =
                    (self.pin(Pin::Position(0), latch.data, net), self.control("open", latch.open));
                let output = split(self.circuit, net, Driver::Undriven);
                self.circuit.latches.insert(output, Latch { output, data, open, ..latch });
            }
            Driver::Constant(_) | Driver::Input => {}
        }
    }

    fn flip_flop(&mut self, index: u32, has_clock_pin: bool) {
        let FlipFlop { mut output, clock, data, enable, set, reset, .. } =
            self.circuit.flip_flops[index as usize];
        let data = self.pin(Pin::Position(0), data, output);
        if (clock, enable, set, reset) != (Clock::Implicit, Net::ONE, Net::ZERO, Net::ZERO) {
            output = split(self.circuit, output, Driver::State(index));
        }
        let clock = if has_clock_pin { self.clock("clock", clock) } else { clock };
        let [enable, set, reset] = [
            (if clock == Clock::Transparent { "open" } else { "enable" }, enable),
            ("set", set),
            ("reset", reset),
        ]
        .map(|(name, net)| self.control(name, net));
        let bit = &mut self.circuit.flip_flops[index as usize];
        (bit.output, bit.clock, bit.data, bit.enable, bit.set, bit.reset) =
            (output, clock, data, enable, set, reset);
    }

    fn word(&mut self, name: &str, nets: &mut [Net]) {
        for (place, net) in nets.iter_mut().enumerate() {
            *net = self.control(&format!("{name}[{place}]"), *net);
        }
    }

    fn memory(&mut self, memory: usize) {
        self.table.open(&self.circuit.memories[memory].name);
        let mut reads = std::mem::take(&mut self.circuit.reads);
        for (number, read) in reads.iter_mut().filter(|read| read.memory == memory).enumerate() {
            self.word(&format!("read{number}_address"), &mut read.address);
        }
        self.circuit.reads = reads;
        let mut writes = std::mem::take(&mut self.circuit.memories[memory].writes);
        for (number, write) in writes.iter_mut().enumerate() {
            write.clock = self.clock(&format!("write{number}_clock"), write.clock);
            self.word(&format!("write{number}_address"), &mut write.port.address);
            self.word(&format!("write{number}_data"), &mut write.port.data);
            for (lane, bits) in write.port.enable.chunk_by_mut(|a, b| a == b).enumerate() {
                let pin = self.control(&format!("write{number}_enable[{lane}]"), bits[0]);
                bits.fill(pin);
            }
        }
        self.circuit.memories[memory].writes = writes;
    }
}

/// An observed flip-flop is seen at its cell's output, so that a fault on that pin is seen too.
fn observe_at_pins(circuit: &mut Circuit, written: &Written) {
    if circuit.outputs.iter().flat_map(|port| &port.nets).all(|&net| written.part(net) != Part::Inner) {
        return;
    }
    let mut pins = HashMap::default();
    for pin in circuit.logic.nets().filter(|&net| written.part(net) == Part::CellOutput) {
        let mut net = pin;
        while let Driver::Gate(GateKind::Buf, &[source]) = circuit.logic.driver(net)
            && written.part(source) == Part::Inner
        {
            net = source;
            pins.entry(net).or_insert(pin);
        }
    }
    for net in circuit.outputs.iter_mut().flat_map(|port| &mut port.nets) {
        *net = pins.get(net).copied().unwrap_or(*net);
    }
}
