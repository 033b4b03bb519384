//! The memories in a window, where each lane sees the contents of its own cycle.

use flipsieve_campaign::Bits;
use flipsieve_netlist::{Net, Netlist};
use foldhash::HashMap;

use crate::fault_free::Store;
use crate::lanes::{LANES, Lanes, ones};
use crate::layout::{Chunk, Difference, Layout, WordPart};

/// One read port.
#[derive(Default)]
struct Port {
    /// With no fault.
    address: Vec<Lanes>,
    data: Vec<Lanes>,
    /// The data with the present fault, or nothing until that is asked for.
    faulty: Vec<Lanes>,
}

/// The fault-free words.
struct Contents {
    at_start: Bits,
    /// For each chunk that changes, each lane from which on it does, with all the bits that then differ from the start.
    changes: HashMap<Chunk, Vec<(usize, u64)>>,
}

impl Contents {
    #[inline(always)]
    fn get(&self, part: &WordPart, lane: usize) -> u64 {
        let changes = self.changes.get(&part.chunk).map_or(&[][..], Vec::as_slice);
        let changed =
            changes[..changes.partition_point(|&(from, _)| from <= lane)].last().map_or(0, |&(_, bits)| bits);
        self.at_start.field(part.first_bit, part.columns.len()) ^ changed
    }
}

pub struct Memories<'a> {
    netlist: &'a Netlist,
    layout: &'a Layout,
    contents: Contents,
    /// For each lane, the bits that its fault-free cycle changes, each with their memory.
    stores: Vec<Vec<(usize, Difference)>>,
    ports: Vec<Port>,
    /// The ports whose faulty data is known.
    served: Vec<usize>,
}

/// The number that `nets` have in `lane`. One that is too large to hold stays too large for any memory.
#[inline(always)]
fn address(nets: &[Net], values: &[Lanes], lane: usize) -> usize {
    nets.iter()
        .rev()
        .fold(0_usize, |value, net| value.saturating_mul(2) | usize::from(values[net.index()].get(lane)))
}

#[inline(always)]
fn field(nets: &[Net], values: &[Lanes], lane: usize) -> u64 {
    nets.iter().rev().fold(0, |bits, net| bits << 1 | u64::from(values[net.index()].get(lane)))
}

impl<'a> Memories<'a> {
    pub fn new(netlist: &'a Netlist, layout: &'a Layout) -> Self {
        let contents = Contents { at_start: Bits::zeros(0), changes: HashMap::default() };
        let ports = netlist.reads.iter().map(|_| Port::default()).collect();
        Self { netlist, layout, contents, stores: vec![Vec::new(); LANES], ports, served: Vec::new() }
    }

    /// Turns to the window that has these `contents` in its first cycle, which is `start`, and these `stores`.
    pub fn load(&mut self, start: u32, contents: &Bits, stores: &[Store]) {
        self.contents.at_start.clone_from(contents);
        self.contents.changes.clear();
        self.stores.iter_mut().for_each(Vec::clear);
        let starts: Vec<usize> =
            (0..self.netlist.memories.len()).map(|memory| self.netlist.memory_start(memory)).collect();
        for &Store { cycle, chunk, first_bit, changed, .. } in stores {
            let (lane, changes) = ((cycle - start) as usize, self.contents.changes.entry(chunk).or_default());
            changes.push((lane + 1, changes.last().map_or(0, |&(_, bits)| bits) ^ changed));
            let memory = starts.partition_point(|&first| first <= first_bit as usize) - 1;
            self.stores[lane].push((memory, Difference { chunk, bits: changed }));
        }
    }

    /// Gives `data` what port `number` reads in these `lanes`.
    #[inline(always)]
    fn serve(&self, number: usize, values: &[Lanes], lanes: Lanes, data: &mut [Lanes]) {
        let port = &self.netlist.reads[number];
        data.iter_mut().for_each(|row| *row &= !lanes);
        for lane in lanes.iter() {
            for part in self.layout.word(port.memory, address(&port.address, values, lane)) {
                ones(self.contents.get(&part, lane))
                    .for_each(|bit| data[part.columns.start + bit].toggle(lane));
            }
        }
    }

    /// The data of port `number` in these `lanes`, where the `values` are the fault-free ones.
    #[inline(always)]
    pub fn read_fault_free(&mut self, number: usize, values: &[Lanes], lanes: Lanes) -> &[Lanes] {
        let port = &self.netlist.reads[number];
        let mut data = vec![Lanes::NONE; port.data.len()];
        self.serve(number, values, lanes, &mut data);
        let address = port.address.iter().map(|net| values[net.index()]).collect();
        self.ports[number] = Port { address, data, faulty: Vec::new() };
        &self.ports[number].data
    }

    /// Turns to another fault.
    #[inline(always)]
    pub fn forget_reads(&mut self) {
        self.served.drain(..).for_each(|number| self.ports[number].faulty.clear());
    }

    /// The value of `net` among the data of port `number`, whose address has settled.
    #[inline(always)]
    pub fn read(&mut self, number: usize, net: Net, values: &[Lanes]) -> Lanes {
        let port = &self.netlist.reads[number];
        if self.ports[number].faulty.is_empty() {
            let own = &mut self.ports[number];
            let moved = port
                .address
                .iter()
                .zip(&own.address)
                .fold(Lanes::NONE, |all, (net, &right)| all | values[net.index()] ^ right);
            let mut data = std::mem::take(&mut own.faulty);
            data.extend_from_slice(&own.data);
            self.serve(number, values, moved, &mut data);
            self.ports[number].faulty = data;
            self.served.push(number);
        }
        self.ports[number].faulty[net.index() - port.data[0].index()]
    }

    /// Adds to the `differences` of these `lanes` what the writes to `memory` store otherwise than with no fault.
    /// Returns the lanes that have any.
    #[inline(always)]
    pub fn write(
        &self,
        memory: usize,
        lanes: Lanes,
        values: &[Lanes],
        differences: &mut [Vec<Difference>],
    ) -> Lanes {
        let (ports, mut wrong) = (&self.netlist.memories[memory].writes, Lanes::NONE);
        let enabled = |nets: &[Net]| nets.iter().fold(Lanes::NONE, |any, net| any | values[net.index()]);
        let (writers, mut changes) =
            (Vec::from_iter(ports.iter().map(|port| enabled(&port.enable))), Vec::<Difference>::new());
        for lane in lanes.iter() {
            for (port, _) in ports.iter().zip(&writers).filter(|(_, writers)| writers.get(lane)) {
                for part in self.layout.word(memory, address(&port.address, values, lane)) {
                    let [written, value] = [&port.enable, &port.data]
                        .map(|nets| field(&nets[part.columns.clone()], values, lane));
                    let changed = entry(&mut changes, part.chunk);
                    *changed ^= (self.contents.get(&part, lane) ^ *changed ^ value) & written;
                }
            }
            for &(_, store) in self.stores[lane].iter().filter(|(of, _)| *of == memory) {
                *entry(&mut changes, store.chunk) ^= store.bits;
            }
            changes.retain(|change| change.bits != 0);
            changes.sort_unstable_by_key(|change| change.chunk);
            wrong.set(lane, !changes.is_empty());
            differences[lane].append(&mut changes);
        }
        wrong
    }
}

/// The bits of `chunk` among a few `changes`.
fn entry(changes: &mut Vec<Difference>, chunk: Chunk) -> &mut u64 {
    let place = changes.iter().position(|change| change.chunk == chunk).unwrap_or_else(|| {
        changes.push(Difference { chunk, bits: 0 });
        changes.len() - 1
    });
    &mut changes[place].bits
}
