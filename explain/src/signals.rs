//! Ports, registers and memory words, as the buses that a designer knows them as.

use std::collections::HashMap;

use flipsieve_netlist::pattern::split_index;
use flipsieve_netlist::{Design, IndexRange, Net, Port, Simulator, StateBit, StatePlace};

/// Where a value is found in a run.
#[derive(Debug, Clone, Copy)]
pub enum Probe {
    Net(Net),
    State(StateBit),
}

/// Some bits with one name.
#[derive(Debug, Clone)]
pub struct Signal {
    pub name: String,
    /// The indices, unless it is a scalar.
    pub range: Option<IndexRange>,
    /// The bits, left index first.
    pub bits: Vec<Probe>,
    /// The names of its values, if it is an enumeration.
    pub names: Vec<(u64, String)>,
}

impl Signal {
    /// `ports`, whose bits are the netlist's `nets`.
    pub fn of_ports(ports: &[Port], nets: &[Net]) -> Vec<Self> {
        let mut nets = nets.iter().copied().map(Probe::Net);
        let signal = |port: &Port| Self {
            name: port.name.clone(),
            range: port.range,
            names: Vec::new(),
            bits: nets.by_ref().take(port.nets.len()).collect(),
        };
        ports.iter().map(signal).collect()
    }

    pub fn values(&self, run: &Simulator<'_>) -> impl Iterator<Item = bool> {
        self.bits.iter().map(|probe| match *probe {
            Probe::Net(net) => run.value(net),
            Probe::State(bit) => run.state(bit),
        })
    }

    /// The name, with the indices unless they end at 0.
    pub fn label(&self) -> String {
        match self.range {
            Some(IndexRange { left, right }) if left == right => format!("{}[{left}]", self.name),
            Some(range) if range.lowest() != 0 => format!("{}[{}:{}]", self.name, range.left, range.right),
            _ => self.name.clone(),
        }
    }
}

/// A register or a memory word.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Holder {
    Register(usize),
    Word { memory: usize, word: usize },
}

/// The state of a design. Memory words are named on demand.
pub struct Storage<'a> {
    design: &'a Design,
    /// Each is a run of flip-flops whose names differ only in consecutive last indices, the highest first.
    pub registers: Vec<Signal>,
    register_of: Vec<usize>,
}

impl<'a> Storage<'a> {
    pub fn new(design: &'a Design) -> Self {
        let mut first_with_name = HashMap::new();
        let mut bits = Vec::new();
        for (bit, flip_flop) in design.circuit.state_bits().zip(design.circuit.flip_flops()) {
            let (name, index) = bus_and_index(&flip_flop.name);
            bits.push((*first_with_name.entry(name).or_insert(bit), index, name, bit));
        }
        bits.sort_unstable();

        let (mut registers, mut register_of) = (Vec::new(), vec![0; bits.len()]);
        let enumerations = &design.circuit.types().enumerations;
        let follows = |low: Option<i64>, high| low.is_some_and(|low| high == Some(low + 1));
        for run in bits.chunk_by(|a, b| a.0 == b.0 && follows(a.1, b.1)) {
            run.iter().for_each(|&(.., bit)| register_of[bit.index()] = registers.len());
            let (_, lowest, name, _) = run[0];
            registers.push(Signal {
                name: name.to_owned(),
                names: enumerations
                    .get(name)
                    .filter(|_| bits.iter().filter(|bit| bit.2 == name).count() == run.len())
                    .cloned()
                    .unwrap_or_default(),
                range: lowest.map(|right| IndexRange { left: right + run.len() as i64 - 1, right }),
                bits: run.iter().rev().map(|&(.., bit)| Probe::State(bit)).collect(),
            });
        }
        Self { design, registers, register_of }
    }

    pub fn holder(&self, bit: StateBit) -> Holder {
        match self.design.circuit.state_place(bit) {
            StatePlace::FlipFlop(index) => Holder::Register(self.register_of[index]),
            StatePlace::Memory { memory, word, .. } => Holder::Word { memory, word },
        }
    }

    pub fn signal(&self, holder: Holder) -> Signal {
        let (memory, word) = match holder {
            Holder::Register(index) => return self.registers[index].clone(),
            Holder::Word { memory, word } => (memory, word),
        };
        let start = self.design.netlist().memory_start(memory);
        let memory = &self.design.circuit.memories()[memory];
        let bit = |column| Probe::State(StateBit((start + word * memory.width + column) as u32));
        Signal {
            name: format!("{}{}", memory.name, memory.shape.indices(word)),
            range: memory
                .shape
                .first_bit
                .map(|right| IndexRange { left: right + memory.width as i64 - 1, right }),
            names: Vec::new(),
            bits: (0..memory.width).rev().map(bit).collect(),
        }
    }
}

/// `pc[3]` as `pc` and 3, if a waveform would spell that bit of that bus the same.
fn bus_and_index(name: &str) -> (&str, Option<i64>) {
    let is_spelled_back = |&(bus, index): &(&str, i64)| {
        !bus.is_empty() && i32::try_from(index).is_ok() && name[bus.len()..] == format!("[{index}]")
    };
    split_index(name).filter(is_spelled_back).map_or((name, None), |(bus, index)| (bus, Some(index)))
}
