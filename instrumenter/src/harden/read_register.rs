//! The flip-flops that synthesis moves into a block RAM. A voter or decoder must come after them.

use flipsieve_netlist::{Circuit, Driver, FlipFlop, GateKind, Net};

use super::code::Code;

/// A block RAM's register has an enable, a reset and a bypass, and no more multiplexers than these need.
const DEEPEST: usize = 6;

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
pub fn find(circuit: &Circuit) -> Vec<Vec<Option<ReadRegister>>> {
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
    ports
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
