//! The flip-flops that synthesis moves into a block RAM. A voter or decoder must come after them.

use flipsieve_netlist::{Circuit, Driver, FlipFlop, GateKind, Memory, Net, ReadPort};

use super::code::Code;
use super::structure::Structured;

/// A block RAM's register has an enable, a reset and a bypass, and no more multiplexers than these need.
const DEEPEST: usize = 6;

/// Whether `memory` is sure to become block RAM, if it is read through a register.
pub fn is_large(memory: &Memory) -> bool {
    memory.width * memory.depth > 256
}

/// The flip-flops that are the address of `port`, if it has no other bits.
pub fn address_register(circuit: &Circuit, port: &ReadPort) -> Option<Vec<usize>> {
    let bit = |&net: &Net| {
        if let Driver::State(index) = circuit.logic().driver(net) { Some(index as usize) } else { None }
    };
    port.address.iter().filter(|&&net| net > Net::ONE).map(bit).collect()
}

/// What a read register loads.
pub enum ReadSource {
    /// Its bit of the word that is read.
    Read,
    /// Its own value.
    Held,
    /// A constant, or data that is being written.
    Other(Net),
    /// The first while the net is low, and else the second.
    Mux(Net, Box<[ReadSource; 2]>),
}

impl ReadSource {
    /// Whether it can be data that is being written.
    pub fn has_bypass(&self) -> bool {
        match self {
            Self::Other(net) => *net > Net::ONE,
            Self::Mux(_, arms) => arms.iter().any(Self::has_bypass),
            Self::Read | Self::Held => false,
        }
    }

    /// Whether it can be the register's own value.
    pub fn can_hold(&self) -> bool {
        matches!(self, Self::Held) || matches!(self, Self::Mux(_, arms) if arms.iter().any(Self::can_hold))
    }

    fn add_nets(&self, nets: &mut Vec<Net>) {
        match self {
            Self::Other(net) => nets.push(*net),
            Self::Mux(select, arms) => {
                nets.push(*select);
                arms.iter().for_each(|arm| arm.add_nets(nets));
            }
            Self::Read | Self::Held => {}
        }
    }

    fn has_shape_of(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Mux(select, arms), Self::Mux(other_select, others)) => {
                select == other_select
                    && arms.iter().zip(&**others).all(|(arm, other)| arm.has_shape_of(other))
            }
            _ => std::mem::discriminant(self) == std::mem::discriminant(other),
        }
    }
}

/// A flip-flop directly behind one bit of a read port.
pub struct ReadRegister {
    pub flip_flop: usize,
    pub choice: ReadSource,
}

/// For each bit of each read port, its register if it has one.
pub fn find(design @ Structured { circuit, .. }: &Structured) -> Vec<Vec<Option<ReadRegister>>> {
    let mut ports: Vec<Vec<_>> =
        circuit.reads().iter().map(|port| port.data.iter().map(|_| None).collect()).collect();
    for (index, flip_flop) in circuit.flip_flops().iter().enumerate() {
        let mut leaves = Vec::new();
        let choice = trace(circuit, flip_flop, flip_flop.data, 0, &mut leaves);
        let read = leaves.iter().find_map(|&net| match circuit.logic().driver(net) {
            Driver::Read(port) => Some((net, port as usize)),
            _ => None,
        });
        let Some((net, number)) = read else { continue };
        let port = &circuit.reads()[number];
        let bit = port.data.iter().position(|&data| data == net).expect("the port drives it");
        let is_written = |leaf: Net| {
            circuit.memories()[port.memory].writes.iter().any(|write| write.port.data[bit] == leaf)
        };
        let is_read = |leaf: Net| matches!(circuit.logic().driver(leaf), Driver::Read(_));
        if leaves.iter().all(|&leaf| leaf == net || is_written(leaf) && !is_read(leaf)) {
            ports[number][bit].get_or_insert(ReadRegister { flip_flop: index, choice });
        }
    }
    // A block RAM gives nothing from before its register.
    let is_read = read_elsewhere(design, &ports);
    for (port, registers) in circuit.reads().iter().zip(&mut ports) {
        if port.data.iter().any(|net| is_read[net.index()]) {
            registers.fill_with(|| None);
        }
    }
    ports
}

/// For each net, whether anything depends on it other than as the data of one of these `registers`.
fn read_elsewhere(
    Structured { circuit, structure }: &Structured,
    registers: &[Vec<Option<ReadRegister>>],
) -> Vec<bool> {
    let (mut choices, mut pending) = (vec![None; circuit.flip_flops().len()], Vec::new());
    registers
        .iter()
        .flatten()
        .flatten()
        .for_each(|register| choices[register.flip_flop] = Some(&register.choice));
    for (bit, choice) in circuit.flip_flops().iter().zip(choices) {
        pending.extend([bit.enable, bit.set, bit.reset].into_iter().chain(bit.clock.net()));
        match choice {
            Some(choice) => choice.add_nets(&mut pending),
            None => pending.push(bit.data),
        }
    }
    pending.extend(
        circuit.memories().iter().flat_map(|memory| &memory.writes).flat_map(|write| write.port.nets()),
    );
    pending.extend(
        circuit
            .reads()
            .iter()
            .flat_map(|port| &port.address)
            .chain(circuit.outputs().iter().flat_map(|port| &port.nets)),
    );
    pending.extend(structure.cells.iter().flat_map(|cell| cell.pins(false)));
    let mut is_read = vec![false; circuit.logic().net_count()];
    while let Some(net) = pending.pop() {
        if !std::mem::replace(&mut is_read[net.index()], true) {
            pending.extend(circuit.pins(net));
        }
    }
    is_read
}

fn trace(
    circuit: &Circuit,
    flip_flop: &FlipFlop,
    net: Net,
    depth: usize,
    leaves: &mut Vec<Net>,
) -> ReadSource {
    match circuit.logic().driver(net) {
        Driver::Constant(_) => ReadSource::Other(net),
        _ if net == flip_flop.output => ReadSource::Held,
        Driver::Gate(GateKind::Mux, &[select, low, high]) if depth < DEEPEST => ReadSource::Mux(
            select,
            Box::new([low, high].map(|arm| trace(circuit, flip_flop, arm, depth + 1, leaves))),
        ),
        driver => {
            leaves.push(net);
            if matches!(driver, Driver::Read(_)) { ReadSource::Read } else { ReadSource::Other(net) }
        }
    }
}

/// Whether the `registers` of a port always hold whole lanes, so that they can hold their check bits too.
pub fn can_hold(circuit: &Circuit, registers: &[Option<ReadRegister>], code: &Code) -> bool {
    code.lanes.iter().all(|lane| {
        lane.bits.iter().all(|&bit| {
            let (Some(one), Some(first)) = (&registers[bit], &registers[lane.bits[0]]) else { return false };
            let [a, b] = [one, first].map(|register| &circuit.flip_flops()[register.flip_flop]);
            (a.clock, a.enable, a.set, a.reset) == (b.clock, b.enable, Net::ZERO, Net::ZERO)
                && one.choice.has_shape_of(&first.choice)
        })
    })
}
