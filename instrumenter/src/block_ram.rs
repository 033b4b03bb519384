//! The design's memories as block RAM, which the host can also read and write.
//!
//! Block RAM has one write port and a registered read. So each read port gets a copy of the memory,
//! the interface waits for the reads to settle, and write ports take turns, one on each clock of a
//! step. Reads are held meanwhile, so the logic stands still.

use std::ops::Range;

use flipsieve_netlist::{Driver, GateKind, Net, Netlist, Ram, ReadPort, WritePort};

use crate::Instrumented;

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
    /// Adds what the hand-written module does. The tests hold the two equal.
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
#[derive(Default)]
struct Host {
    /// One for each clock of a step.
    turns: Vec<Net>,
    reading: Vec<Net>,
    access: Vec<Net>,
    write: Vec<Net>,
    bank: Vec<Net>,
    address: Vec<Net>,
    data: Vec<Net>,
}

pub struct Memories<'a> {
    original: &'a Netlist,
    host: Host,
    /// For each memory, the stretches of a word that each get a RAM.
    lanes: Vec<Vec<Range<usize>>>,
    ports_done: usize,
    /// For each memory, the word that its first copy has fetched. The host reads through that one.
    host_words: Vec<Option<Vec<Net>>>,
}

/// Bits enough to tell `count` things apart, and at least two so that HDL sees a vector.
pub fn index_bits(count: usize) -> usize {
    (count.next_power_of_two().ilog2() as usize).max(2)
}

impl<'a> Memories<'a> {
    /// Adds the inputs that the memories of `original` need, if it has any.
    pub fn new(original: &'a Netlist, circuit: &mut Instrumented) -> Self {
        let rams = &original.memories;
        let mut host = Host::default();
        if !rams.is_empty() {
            let turns = rams.iter().map(|ram| ram.writes.len()).fold(1, usize::max);
            circuit.timing.step_clocks = turns as u32;
            circuit.timing.settle_clocks = longest_read_chain(original);
            host = Host {
                turns: circuit.input("memory_turn", turns),
                reading: circuit.input("memory_reading", 1),
                access: circuit.input("memory_access", 1),
                write: circuit.input("memory_write", 1),
                bank: circuit
                    .input("memory_bank", index_bits(rams.iter().map(|ram| ram.width.div_ceil(32)).sum())),
                address: circuit.input(
                    "memory_address",
                    index_bits(rams.iter().map(|ram| ram.depth).fold(1, usize::max)),
                ),
                data: circuit.input("memory_write_data", 32),
            };
        }
        let twins = if rams.is_empty() { Vec::new() } else { first_twins(original) };
        let lanes = rams.iter().map(|ram| lanes(ram, &twins)).collect();
        Self { original, host, lanes, ports_done: 0, host_words: vec![None; rams.len()] }
    }

    /// Adds the copy of a memory for read port `index`, unless it is there.
    pub fn read(&mut self, index: usize, circuit: &mut Instrumented) {
        if index == self.ports_done {
            self.ports_done += 1;
            let port = &self.original.reads[index];
            let word = self.add_copy(port.memory, &circuit.copies_of(&port.address), circuit);
            port.data.iter().zip(word).for_each(|(net, copy)| circuit.copies[net.index()] = copy);
        }
    }

    fn add_copy(&mut self, memory: usize, address: &[Net], circuit: &mut Instrumented) -> Vec<Net> {
        let ram = &self.original.memories[memory];
        let for_host = self.host_words[memory].is_none();
        let logic = &mut circuit.netlist.logic;
        let address = if for_host {
            logic.choose_word(self.host.access[0], address, &self.host.address)
        } else {
            address.to_vec()
        };
        let in_range = logic.is_below(&address, ram.depth);
        let read = logic.both(self.host.reading[0], in_range);

        let mut word = Vec::new();
        for columns in self.lanes[memory].clone() {
            let read_data: Vec<Net> = columns.clone().map(|_| circuit.register(false)).collect();
            word.extend(read_data.iter().map(|&bit| circuit.netlist.logic.both(in_range, bit)));
            circuit.rams.push(BlockRam {
                memory,
                columns,
                depth: ram.depth.max(4),
                write: Net::ZERO,
                write_address: Vec::new(),
                write_data: Vec::new(),
                read,
                read_address: resized(&address, index_bits(ram.depth)),
                read_data,
            });
        }
        self.host_words[memory].get_or_insert_with(|| word.clone());
        word
    }

    /// Connects the write ports, and adds the output through which the host reads.
    pub fn finish(mut self, circuit: &mut Instrumented) {
        let mut host_data = vec![Net::ZERO; 32];
        let mut first_bank = 0;
        for (memory, ram) in self.original.memories.iter().enumerate() {
            let word = self.host_words[memory].clone().unwrap_or_else(|| self.add_copy(memory, &[], circuit));
            let logic = &mut circuit.netlist.logic;
            let mut host_enable = Vec::new();
            for (part, bank) in word.chunks(32).zip(first_bank..) {
                let selected = logic.is_equal(&self.host.bank, bank);
                host_data = logic.choose_word(selected, &host_data, part);
                host_enable.push(logic.both(selected, self.host.write[0]));
            }
            first_bank += host_enable.len();
            self.connect_writes(memory, ram, &host_enable, circuit);
        }
        if !self.original.memories.is_empty() {
            circuit.output("memory_read_data", host_data);
        }
    }

    fn connect_writes(&self, memory: usize, ram: &Ram, host_enable: &[Net], circuit: &mut Instrumented) {
        let lanes = self.lanes[memory].clone();
        let mut address = self.host.address.clone();
        let mut data: Vec<Net> = (0..ram.width).map(|column| self.host.data[column % 32]).collect();
        let mut enable: Vec<Net> = lanes.iter().map(|lane| host_enable[lane.start / 32]).collect();
        for (port, &turn) in ram.writes.iter().zip(&self.host.turns) {
            let enables: Vec<Net> = lanes.iter().map(|lane| port.enable[lane.start]).collect();
            for (word, source) in
                [(&mut address, &port.address), (&mut data, &port.data), (&mut enable, &enables)]
            {
                let source = circuit.copies_of(source);
                *word = circuit.netlist.logic.choose_word(turn, word, &source);
            }
        }
        let logic = &mut circuit.netlist.logic;
        let in_range = logic.is_below(&address, ram.depth);
        // Synthesis then sees that no clock both reads and writes, and adds no logic for that case.
        let not_reading = logic.gate(GateKind::Not, &self.host.reading);
        let allowed = logic.both(in_range, not_reading);
        for (lane, enable) in lanes.into_iter().zip(enable) {
            let write = logic.both(enable, allowed);
            for block in
                circuit.rams.iter_mut().filter(|block| block.memory == memory && block.columns == lane)
            {
                block.write = write;
                block.write_address = resized(&address, index_bits(ram.depth));
                block.write_data = data[lane.clone()].to_vec();
            }
        }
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

fn resized(word: &[Net], width: usize) -> Vec<Net> {
    word.iter().copied().chain(std::iter::repeat(Net::ZERO)).take(width).collect()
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
