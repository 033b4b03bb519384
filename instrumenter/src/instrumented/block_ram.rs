//! The design's memories as block RAM, which the interface can also read and write.
//!
//! Block RAM has one write port and a registered read. So each read port gets a copy of the memory,
//! the interface waits for the reads to settle, and write ports take turns, one on each clock of a
//! step. Reads are held meanwhile, so the logic stands still.

use std::ops::Range;

use flipsieve_netlist::{Driver, GateKind, Logic, Net, Netlist, Ram, ReadPort, WritePort};

use crate::Instrumented;
use crate::instrumented::copies_of;

/// What one `flipsieve_ram` is connected to.
#[derive(Debug, Clone)]
pub struct BlockRam {
    /// The design's memory that it holds some bits of.
    pub memory: usize,
    /// The bits of each word that it holds, which share their write enables.
    pub columns: Range<usize>,
    pub depth: usize,
    pub write: Net,
    pub write_address: Vec<Net>,
    pub write_data: Vec<Net>,
    pub read: Net,
    pub read_address: Vec<Net>,
    pub read_data: Vec<Net>,
}

impl BlockRam {
    /// A RAM that reads at `address` while `read` is high. Its write port is left to be connected.
    pub fn reading(
        memory: usize,
        columns: Range<usize>,
        depth: usize,
        read: Net,
        address: &[Net],
        circuit: &mut Instrumented,
    ) -> Self {
        Self {
            memory,
            read_data: columns.clone().map(|_| circuit.register(false)).collect(),
            columns,
            depth: depth.max(4),
            write: Net::ZERO,
            write_address: Vec::new(),
            write_data: Vec::new(),
            read,
            read_address: Logic::extend(address, index_bits(depth), false),
        }
    }

    /// Adds what the template's module does. The tests hold the two equal.
    pub fn add_inside(self, circuit: &mut Instrumented) {
        let Netlist { logic, memories, reads, .. } = &mut circuit.netlist;
        let width = self.columns.len();
        let data: Vec<Net> = (0..width).map(|_| logic.add(Driver::Read(reads.len() as u32))).collect();
        reads.push(ReadPort { memory: memories.len(), address: self.read_address, data: data.clone() });
        let port =
            WritePort { address: self.write_address, data: self.write_data, enable: vec![self.write; width] };
        memories.push(Ram { width, depth: self.depth, writes: vec![port] });
        for (fetched, stored) in self.read_data.into_iter().zip(data) {
            let next = circuit.netlist.logic.choose(self.read, fetched, stored);
            circuit.set_next(fetched, next);
        }
    }
}

/// The interface's side of the memories.
pub struct Access {
    /// One for each clock of a step.
    turns: Vec<Net>,
    reading: Net,
    /// The first copy of each memory reads at `address`, and not where the design does.
    pub is_on: Net,
    pub address: Vec<Net>,
}

impl Access {
    /// Adds the inputs that the memories of `original` need, if it has any.
    pub fn new(original: &Netlist, address: Vec<Net>, circuit: &mut Instrumented) -> Self {
        if original.memories.is_empty() {
            return Self { turns: Vec::new(), reading: Net::ZERO, is_on: Net::ZERO, address };
        }
        let turns = original.memories.iter().map(|ram| ram.writes.len()).fold(1, usize::max);
        circuit.timing.step_clocks = turns as u32;
        circuit.timing.settle_clocks = longest_read_chain(original);
        Self {
            turns: circuit.input("memory_turn", turns),
            reading: circuit.input("memory_reading", 1)[0],
            is_on: circuit.input("memory_access", 1)[0],
            address,
        }
    }
}

/// The memories of one copy of the logic.
pub struct Memories<'a> {
    original: &'a Netlist,
    access: &'a Access,
    /// For each memory, the stretches of a word that each get a RAM.
    lanes: Vec<Vec<Range<usize>>>,
    ports_done: usize,
    /// Its RAMs among the circuit's.
    rams: Vec<usize>,
    /// For each memory, the word that its first copy has fetched. The interface reads through that one.
    fetched: Vec<Option<Vec<Net>>>,
}

/// Bits enough to tell `count` things apart, and at least two so that HDL sees a vector.
pub fn index_bits(count: usize) -> usize {
    (count.next_power_of_two().ilog2() as usize).max(2)
}

impl<'a> Memories<'a> {
    pub fn new(original: &'a Netlist, access: &'a Access) -> Self {
        let rams = &original.memories;
        let twins = if rams.is_empty() { Vec::new() } else { first_twins(original) };
        let lanes = rams.iter().map(|ram| lanes(ram, &twins)).collect();
        Self { original, access, lanes, ports_done: 0, rams: Vec::new(), fetched: vec![None; rams.len()] }
    }

    /// Adds the copy of a memory for read port `index`, unless it is there.
    pub fn read(&mut self, index: usize, copies: &mut [Net], circuit: &mut Instrumented) {
        if index == self.ports_done {
            self.ports_done += 1;
            let port = &self.original.reads[index];
            let word = self.add_copy(port.memory, &copies_of(copies, &port.address), circuit);
            port.data.iter().zip(word).for_each(|(net, copy)| copies[net.index()] = copy);
        }
    }

    /// The word of `memory` that the interface addressed one clock before.
    pub fn fetched(&mut self, memory: usize, circuit: &mut Instrumented) -> Vec<Net> {
        self.fetched[memory].clone().unwrap_or_else(|| self.add_copy(memory, &[], circuit))
    }

    fn add_copy(&mut self, memory: usize, address: &[Net], circuit: &mut Instrumented) -> Vec<Net> {
        let ram = &self.original.memories[memory];
        let logic = &mut circuit.netlist.logic;
        let address = if self.fetched[memory].is_none() {
            logic.choose_word(self.access.is_on, address, &self.access.address)
        } else {
            address.to_vec()
        };
        let in_range = logic.is_below(&address, ram.depth);
        let read = logic.both(self.access.reading, in_range);

        let mut word = Vec::new();
        for columns in self.lanes[memory].clone() {
            let block = BlockRam::reading(memory, columns, ram.depth, read, &address, circuit);
            word.extend(block.read_data.iter().map(|&bit| circuit.netlist.logic.both(in_range, bit)));
            self.rams.push(circuit.rams.len());
            circuit.rams.push(block);
        }
        self.fetched[memory].get_or_insert_with(|| word.clone());
        word
    }

    /// Connects the write ports of `memory`. Outside a step it takes `data` at the interface's address,
    /// under one of `bank_enables` for each 32 bits.
    pub fn connect_writes(
        &self,
        memory: usize,
        mut data: Vec<Net>,
        bank_enables: &[Net],
        copies: &[Net],
        circuit: &mut Instrumented,
    ) {
        let (ram, lanes) = (&self.original.memories[memory], &self.lanes[memory]);
        let logic = &mut circuit.netlist.logic;
        let mut address = self.access.address.clone();
        let mut enable: Vec<Net> = lanes.iter().map(|lane| bank_enables[lane.start / 32]).collect();
        for (port, &turn) in ram.writes.iter().zip(&self.access.turns) {
            let enables: Vec<Net> = lanes.iter().map(|lane| port.enable[lane.start]).collect();
            for (word, source) in
                [(&mut address, &port.address), (&mut data, &port.data), (&mut enable, &enables)]
            {
                *word = logic.choose_word(turn, word, &copies_of(copies, source));
            }
        }
        let in_range = logic.is_below(&address, ram.depth);
        // Synthesis then sees that no clock both reads and writes, and adds no logic for that case.
        let not_reading = logic.invert(self.access.reading);
        let allowed = logic.both(in_range, not_reading);
        for (lane, enable) in lanes.iter().zip(enable) {
            let write = logic.both(enable, allowed);
            for &index in &self.rams {
                let block = &mut circuit.rams[index];
                if block.memory == memory && block.columns == *lane {
                    block.write = write;
                    block.write_address = Logic::extend(&address, index_bits(ram.depth), false);
                    block.write_data = data[lane.clone()].to_vec();
                }
            }
        }
    }

    /// Nets of which one is high if two copies of the logic are about to write `memory` differently.
    pub fn unlike_writes(&self, memory: usize, [own, other]: [&[Net]; 2], logic: &mut Logic) -> Vec<Net> {
        let differ = |logic: &mut Logic, nets: &[Net]| {
            let bits = logic.xor_word(&copies_of(own, nets), &copies_of(other, nets));
            logic.reduce_or(&bits)
        };
        let mut unlike = Vec::new();
        for port in &self.original.memories[memory].writes {
            let elsewhere = differ(logic, &port.address);
            for lane in &self.lanes[memory] {
                let enable = port.enable[lane.start];
                let other_data = differ(logic, &port.data[lane.clone()]);
                let otherwise = logic.either(elsewhere, other_data);
                unlike.extend([differ(logic, &[enable]), logic.both(own[enable.index()], otherwise)]);
            }
        }
        unlike
    }
}

/// The stretches of a word whose bits are always written together, within one of the host's banks.
fn lanes(ram: &Ram, twins: &[Net]) -> Vec<Range<usize>> {
    let starts_lane = |&column: &usize| {
        column % 32 == 0
            || ram
                .writes
                .iter()
                .any(|port| twins[port.enable[column].index()] != twins[port.enable[column - 1].index()])
    };
    let bounds: Vec<usize> = (0..ram.width).filter(starts_lane).chain([ram.width]).collect();
    bounds.windows(2).map(|pair| pair[0]..pair[1]).collect()
}

/// For each net, the first that is built the same way from the same nets. RTL gives each bit of a
/// word its own copy of the write enable's logic.
fn first_twins(netlist: &Netlist) -> Vec<Net> {
    let (mut twins, mut gates) = (Vec::<Net>::new(), foldhash::HashMap::default());
    for net in netlist.logic.nets() {
        twins.push(match netlist.logic.driver(net) {
            Driver::Gate(GateKind::Buf, &[source]) => twins[source.index()],
            Driver::Gate(kind, pins) => *gates
                .entry((kind, pins.iter().map(|pin| twins[pin.index()]).collect::<Vec<_>>()))
                .or_insert(net),
            _ => net,
        });
    }
    twins
}

/// The most read ports on any path through the logic.
fn longest_read_chain(netlist: &Netlist) -> u32 {
    let mut depths = vec![0; netlist.logic.net_count()];
    for net in netlist.logic.nets() {
        let deepest = |nets: &[Net]| nets.iter().map(|net| depths[net.index()]).fold(0, u32::max);
        depths[net.index()] = match netlist.logic.driver(net) {
            Driver::Gate(_, pins) => deepest(pins),
            Driver::Read(port) => deepest(&netlist.reads[port as usize].address) + 1,
            _ => 0,
        };
    }
    depths.into_iter().fold(0, u32::max)
}
