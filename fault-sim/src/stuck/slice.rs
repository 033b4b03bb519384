//! The part of a netlist that some faults can change on their way to an output. Registers that they cannot
//! reach become inputs, which the fault-free run supplies. So a pass costs what its faults touch, however
//! large the design is.

use flipsieve_campaign::Bits;
use flipsieve_netlist::{
    Driver, Force, Logic, Net, Netlist, Ram, ReadPort, Register, StuckFaults, WritePort,
};

use crate::program::stages::pins;

/// Where an input of a slice comes from.
#[derive(Debug, Clone, Copy)]
pub enum Feed {
    Input(usize),
    Register(usize),
}

/// A netlist, and the place in the whole one of each of its parts.
pub struct Slice {
    pub netlist: Netlist,
    pub faults: StuckFaults,
    pub feeds: Vec<Feed>,
    pub outputs: Vec<usize>,
    pub nets: Vec<Net>,
    pub registers: Vec<usize>,
    memories: Vec<usize>,
}

impl Slice {
    /// Its share of a `state` of the `whole` netlist.
    pub fn state(&self, whole: &Netlist, state: &Bits) -> Bits {
        let stored = self
            .memories
            .iter()
            .flat_map(|&memory| whole.memory_start(memory)..whole.memory_start(memory + 1));
        self.registers.iter().copied().chain(stored).map(|bit| state.get(bit)).collect()
    }
}

/// What each net changes, over any number of cycles. Its nodes are the nets, then the memories, and then the outputs.
#[derive(Debug)]
pub struct Slicer {
    starts: Vec<u32>,
    followers: Vec<u32>,
    /// The inputs by their nets, each with its place.
    inputs: Vec<(Net, usize)>,
}

impl Slicer {
    /// Only the `observed` outputs count.
    pub fn new(netlist: &Netlist, observed: &Bits) -> Self {
        let first_output = netlist.logic.net_count() + netlist.memories.len();
        let mut starts = vec![0; first_output + netlist.outputs.len() + 1];
        for_each_edge(netlist, observed, |from, _| starts[from] += 1);
        (1..starts.len()).for_each(|node| starts[node] += starts[node - 1]);
        let mut followers = vec![0; starts[starts.len() - 1] as usize];
        for_each_edge(netlist, observed, |from, to| {
            starts[from] -= 1;
            followers[starts[from] as usize] = to as u32;
        });
        let mut inputs: Vec<(Net, usize)> = netlist.inputs.iter().copied().zip(0..).collect();
        inputs.sort_unstable();
        Self { starts, followers, inputs }
    }

    /// The slice of `netlist` for these `faults`. Unless it `may_feed` on registers, it has all that it reads.
    pub fn slice<'f>(
        &self,
        netlist: &Netlist,
        faults: impl Iterator<Item = &'f [Force]> + Clone,
        may_feed: bool,
    ) -> Slice {
        let first_output = netlist.logic.net_count() + netlist.memories.len();
        let (mut is_changed, mut outputs) = (vec![false; self.starts.len()], Vec::new());
        let mut open: Vec<usize> = faults.clone().flatten().map(|force| force.net.index()).collect();
        while let Some(node) = open.pop() {
            if !std::mem::replace(&mut is_changed[node], true) {
                outputs.extend(node.checked_sub(first_output));
                let followers = &self.followers[self.starts[node] as usize..self.starts[node + 1] as usize];
                open.extend(followers.iter().map(|&node| node as usize));
            }
        }
        outputs.sort_unstable();
        if !may_feed {
            is_changed.fill(true);
        }
        let (nets, memories) = behind(netlist, &outputs, &is_changed);
        let mut slice = Slice {
            netlist: Netlist::default(),
            faults: StuckFaults::default(),
            feeds: Vec::new(),
            registers: Vec::new(),
            outputs,
            nets,
            memories,
        };
        let numbers = self.copy(netlist, &is_changed, &mut slice);
        for forces in faults {
            let moved = forces
                .iter()
                .map(|force| Force { net: Net::from_index(numbers[force.net.index()] as usize), ..*force });
            slice.faults.push(moved.filter(|force| force.net != Net::ZERO));
        }
        slice
    }

    /// Gives `slice` the netlist of its nets. Returns each net's number there, or 0.
    fn copy(&self, whole: &Netlist, is_changed: &[bool], slice: &mut Slice) -> Vec<u32> {
        let Slice { netlist, feeds, registers, memories, .. } = slice;
        let mut numbers = vec![0; whole.logic.net_count()];
        slice.nets.iter().zip(0..).for_each(|(net, number)| numbers[net.index()] = number);
        let new = |net: &Net| Net::from_index(numbers[net.index()] as usize);
        let word = |nets: &[Net]| nets.iter().map(new).collect::<Vec<_>>();
        let (mut logic, mut gate_pins, mut last_port) = (Logic::default(), Vec::new(), None);
        for net in &slice.nets[2..] {
            let mut feed = |feed| {
                feeds.push(feed);
                netlist.inputs.push(new(net));
                Driver::Input
            };
            logic.add(match whole.logic.driver(*net) {
                Driver::Input => {
                    feed(Feed::Input(self.inputs[self.inputs.partition_point(|(other, _)| other < net)].1))
                }
                Driver::State(at) if !is_changed[net.index()] => feed(Feed::Register(at as usize)),
                Driver::State(at) => {
                    let register = whole.registers[at as usize];
                    registers.push(at as usize);
                    netlist.registers.push(Register {
                        output: new(net),
                        next: new(&register.next),
                        ..register
                    });
                    Driver::State(registers.len() as u32 - 1)
                }
                Driver::Read(at) => {
                    if last_port.replace(at) != Some(at) {
                        let ReadPort { memory, address, data } = &whole.reads[at as usize];
                        let memory = memories.partition_point(|other| other < memory);
                        netlist.reads.push(ReadPort { memory, address: word(address), data: word(data) });
                    }
                    Driver::Read(netlist.reads.len() as u32 - 1)
                }
                Driver::Gate(kind, pins) => {
                    gate_pins.clear();
                    gate_pins.extend(pins.iter().map(new));
                    Driver::Gate(kind, &gate_pins)
                }
                other => other,
            });
        }
        let write = |port: &WritePort| WritePort {
            address: word(&port.address),
            data: word(&port.data),
            enable: word(&port.enable),
        };
        let rams = memories.iter().map(|&memory| &whole.memories[memory]);
        netlist.memories =
            rams.map(|ram| Ram { writes: ram.writes.iter().map(write).collect(), ..*ram }).collect();
        netlist.outputs = slice.outputs.iter().map(|&output| new(&whole.outputs[output])).collect();
        netlist.logic = logic;
        numbers
    }
}

fn for_each_edge(netlist: &Netlist, observed: &Bits, mut edge: impl FnMut(usize, usize)) {
    let nets = netlist.logic.net_count();
    for net in netlist.logic.nets() {
        pins(netlist, net).iter().for_each(|pin| edge(pin.index(), net.index()));
    }
    netlist.registers.iter().for_each(|register| edge(register.next.index(), register.output.index()));
    for port in &netlist.reads {
        for data in &port.data {
            let sources = port.address.iter().map(|net| net.index()).chain([nets + port.memory]);
            sources.for_each(|source| edge(source, data.index()));
        }
    }
    for (memory, ram) in netlist.memories.iter().enumerate() {
        ram.writes.iter().flat_map(WritePort::nets).for_each(|net| edge(net.index(), nets + memory));
    }
    for (output, net) in netlist.outputs.iter().enumerate().filter(|&(output, _)| observed.get(output)) {
        edge(net.index(), nets + netlist.memories.len() + output);
    }
}

/// The nets and the memories that the `outputs` are computed from, in order, back to the registers that do not change.
fn behind(netlist: &Netlist, outputs: &[usize], is_changed: &[bool]) -> (Vec<Net>, Vec<usize>) {
    let (mut is_taken, mut memories) = (vec![0_u64; netlist.logic.net_count().div_ceil(64)], Vec::new());
    let mut open: Vec<Net> =
        outputs.iter().map(|&output| netlist.outputs[output]).chain([Net::ZERO, Net::ONE]).collect();
    while let Some(net) = open.pop() {
        let (word, bit) = (&mut is_taken[net.index() / 64], 1 << (net.index() % 64));
        if std::mem::replace(word, *word | bit) & bit != 0 {
            continue;
        }
        match netlist.logic.driver(net) {
            Driver::State(at) if is_changed[net.index()] => open.push(netlist.registers[at as usize].next),
            Driver::Read(at) => {
                let port = &netlist.reads[at as usize];
                if net != port.data[0] {
                    open.push(port.data[0]);
                    continue;
                }
                open.extend(port.address.iter().chain(&port.data));
                if let Err(place) = memories.binary_search(&port.memory) {
                    memories.insert(place, port.memory);
                    open.extend(netlist.memories[port.memory].writes.iter().flat_map(WritePort::nets));
                }
            }
            _ => open.extend(pins(netlist, net)),
        }
    }
    let taken = |(word, &bits): (usize, &u64)| {
        crate::lanes::ones(bits).map(move |bit| Net::from_index(64 * word + bit))
    };
    (is_taken.iter().enumerate().flat_map(taken).collect(), memories)
}
