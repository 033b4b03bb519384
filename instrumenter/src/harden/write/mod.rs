//! Printing a hardened circuit as one Verilog module or VHDL entity.

mod names;
mod ports;
mod verilog;
mod vhdl;

use std::ops::Range;

use flipsieve_diagnostics::{Result, quoted};
use flipsieve_hdl_templates::Hdl;
use flipsieve_netlist::pattern::with_buses;
use flipsieve_netlist::{
    ALARM_NOTE, Circuit, Clock, Driver, Edge, FlipFlop, GateKind, Latch, Memory, Net, WritePort,
};
use foldhash::{HashMap, HashSet};

use super::draft::{clock_net, live_nets, sinks};
use super::{Guard, Hardened};
use names::Scope;
use ports::Declared;

const HEADER: &str =
    "Hardened against upsets by flipsieve. The copies of a bit or a memory have its name and one more index.";
/// The most operands in the expression of a gate that is written where it is read.
const LONGEST_INLINE: usize = 4;

/// Appends a formatted line to a string.
macro_rules! put {
    ($text:expr, $($format:tt)*) => {{
        $text.push_str(&format!($($format)*));
        $text.push('\n');
    }};
}
use put;

pub fn write(hardened: &Hardened, hdl: Hdl) -> Result<(String, Vec<String>)> {
    let layout = Layout::new(hardened, hdl);
    let text = if hdl == Hdl::Verilog { verilog::module(&layout) } else { vhdl::entity(&layout)? };
    Ok((text, layout.warnings))
}

/// What the two languages share: the names, and which gates get a wire.
struct Layout<'a> {
    hdl: Hdl,
    hardened: &'a Hardened,
    circuit: &'a Circuit,
    top: String,
    ports: Vec<Declared<'a>>,
    memories: Vec<MemoryNames>,
    reads: Vec<ReadNames>,
    /// For each net, how it is written. It is empty for a gate that is written where it is read.
    nets: Vec<String>,
    /// The gates and the constants that have a wire.
    wires: Vec<Net>,
    latches: Vec<&'a Latch>,
    /// Whether it has a latch, or a clock that is no input.
    has_late_clocks: bool,
    /// A free name for a loop's counter.
    counter: String,
    /// The names that identifiers of storage stand for, where they are not those names.
    renamed: HashMap<String, String>,
    warnings: Vec<String>,
}

struct MemoryNames {
    array: String,
    array_type: String,
    /// For each write port, its address and its data.
    writes: Vec<[String; 2]>,
}

struct ReadNames {
    /// The port's index.
    port: usize,
    address: String,
    data: String,
}

impl<'a> Layout<'a> {
    fn header(&self) -> String {
        format!("{HEADER}{}", if self.hardened.has_alarm { ALARM_NOTE } else { "" })
    }

    fn new(hardened: &'a Hardened, hdl: Hdl) -> Self {
        let (circuit, mut scope, mut warnings) = (&hardened.circuit, Scope::new(hdl), Vec::new());
        let mut keep = |scope: &mut Scope, name: &str, suffix| {
            let (identifier, kept) = scope.keep(name, suffix);
            if kept != name {
                warnings.push(format!(
                    "{} is written as {}, to be legal and unique",
                    quoted(name),
                    quoted(&kept)
                ));
            }
            identifier
        };
        let top = keep(&mut Scope::new(hdl), circuit.top(), "top");
        let ports = ports::declare(hardened, |name, suffix| keep(&mut scope, name, suffix));
        let mut this = Self {
            hdl,
            hardened,
            circuit,
            top,
            ports,
            memories: Vec::new(),
            reads: Vec::new(),
            nets: vec![String::new(); circuit.logic().net_count()],
            wires: Vec::new(),
            latches: Vec::new(),
            has_late_clocks: false,
            counter: String::new(),
            renamed: HashMap::default(),
            warnings,
        };
        this.name_storage(&mut scope);
        this.name_logic(&mut scope);
        this.counter = scope.make("word", "");
        this.renamed = scope.renamed;
        this
    }

    fn name_storage(&mut self, scope: &mut Scope) {
        let circuit = self.circuit;
        for port in &self.ports {
            for (position, net) in port.input.iter().flat_map(|input| &input.nets).enumerate() {
                self.nets[net.index()] = self.port_bit(port, position);
            }
        }
        // In Verilog, a register can have a port's name only by being that port.
        for declared in self.ports.iter_mut().filter(|port| self.hdl == Hdl::Verilog && port.enable.is_none())
        {
            if let Some(port) = declared.value
                && let (None, Driver::State(bit)) = (port.range, circuit.logic().driver(port.nets[0]))
                && circuit.flip_flops()[bit as usize].name == port.name
                && self.nets[port.nets[0].index()].is_empty()
            {
                self.nets[port.nets[0].index()] = declared.name.clone();
                declared.is_register = true;
            }
        }
        // Yosys takes the escaped name `q[1]` and bit 1 of the port `q` for one net.
        let mut port_bits = HashMap::default();
        for port in circuit.outputs().iter().filter(|_| self.hdl == Hdl::Verilog) {
            let indices =
                port.range.into_iter().flat_map(|range| (0..range.width()).map(move |at| range.index_at(at)));
            for (index, &net) in indices.zip(&port.nets) {
                port_bits
                    .insert(format!("{}[{index}]", port.name), (net, format!("{}_reg[{index}]", port.name)));
            }
        }
        for bit in circuit.flip_flops() {
            if self.nets[bit.output.index()].is_empty() {
                let other = port_bits.get(&bit.name).filter(|(net, _)| *net != bit.output);
                self.nets[bit.output.index()] =
                    scope.storage(other.map_or(&bit.name, |(_, name)| name), "_reg");
            }
        }
        let arrays: Vec<String> =
            circuit.memories().iter().map(|of| scope.storage(&of.name, "_ram")).collect();
        for (memory, array) in circuit.memories().iter().zip(arrays) {
            let array_type = scope.make("words", &memory.name);
            let names = |_| ["write_address", "write_data"].map(|prefix| scope.make(prefix, &memory.name));
            self.memories.push(MemoryNames {
                array,
                array_type,
                writes: memory.writes.iter().map(names).collect(),
            });
        }
    }

    fn name_logic(&mut self, scope: &mut Scope) {
        let (circuit, logic) = (self.circuit, self.circuit.logic());
        let order = live_nets(circuit);
        self.latches = order.iter().filter_map(|&net| circuit.latch(net)).collect();
        let is_late = |bit: &FlipFlop| !matches!(logic.driver(clock_net(bit.clock)), Driver::Input);
        self.has_late_clocks = !self.latches.is_empty() || circuit.flip_flops().iter().any(is_late);
        // What a sensitivity list names needs a wire, even if it is constant.
        let mut watched: HashSet<Net> =
            self.latches.iter().flat_map(|latch| [latch.data, latch.open]).collect();
        for bit in circuit.flip_flops() {
            watched.extend([bit.set, bit.reset].into_iter().filter(|&net| net != Net::ZERO));
            watched.extend(bit.clock.net().map_or(vec![bit.enable, bit.data], |clock| vec![clock]));
        }
        watched
            .extend(circuit.memories().iter().flat_map(|of| &of.writes).map(|write| clock_net(write.clock)));

        let pins = |net: Net| if let Driver::Gate(_, pins) = logic.driver(net) { pins } else { &[] };
        let addresses = circuit.reads().iter().flat_map(|port| &port.address);
        let mut readers = vec![0_u32; logic.net_count()];
        let all_pins =
            order.iter().flat_map(|&net| pins(net)).chain(addresses).copied().chain(sinks(circuit));
        all_pins.for_each(|net| readers[net.index()] += 1);

        let mut operands = vec![1; logic.net_count()];
        for &net in &order {
            let name = circuit.net_name(net);
            match logic.driver(net) {
                Driver::Constant(value) if !watched.contains(&net) => {
                    self.nets[net.index()] = self.literal(value).to_owned();
                }
                Driver::Constant(_) | Driver::Gate(..) => {
                    let count = pins(net).iter().map(|pin| operands[pin.index()]).sum();
                    let is_minor = name.is_empty() && readers[net.index()] == 1 && !watched.contains(&net);
                    if is_minor && count <= LONGEST_INLINE {
                        operands[net.index()] = count;
                    } else {
                        self.nets[net.index()] = scope.make("n", name);
                        self.wires.push(net);
                    }
                }
                Driver::Read(port) if self.nets[net.index()].is_empty() => {
                    self.name_read(port as usize, scope)
                }
                _ => {}
            }
        }
        for latch in &self.latches {
            self.nets[latch.output.index()] = scope.storage(&latch.name, "_latch");
        }
    }

    fn name_read(&mut self, port: usize, scope: &mut Scope) {
        let read = &self.circuit.reads()[port];
        let name = &self.circuit.memories()[read.memory].name;
        let [address, data] = ["read_address", "read_data"].map(|prefix| scope.make(prefix, name));
        for (bit, net) in read.data.iter().enumerate() {
            self.nets[net.index()] = self.indexed(&data, bit as i64);
        }
        self.reads.push(ReadNames { port, address, data });
    }

    fn literal(&self, value: bool) -> &'static str {
        (if self.hdl == Hdl::Verilog { ["1'b0", "1'b1"] } else { ["'0'", "'1'"] })[usize::from(value)]
    }

    fn indexed(&self, name: &str, index: i64) -> String {
        if self.hdl == Hdl::Verilog { format!("{name}[{index}]") } else { format!("{name}({index})") }
    }

    fn port_bit(&self, port: &Declared<'_>, position: usize) -> String {
        port.shape()
            .range
            .map_or_else(|| port.name.clone(), |range| self.indexed(&port.name, range.index_at(position)))
    }

    /// Each bit of a port that an assignment drives, with its value and its enable.
    fn driven_bits(&self) -> impl Iterator<Item = (String, Net, Net)> {
        self.ports.iter().filter(|port| !port.is_register).flat_map(move |port| {
            let enable = |position: usize| port.enable.map_or(Net::ONE, |enable| enable.nets[position]);
            let values = port.value.iter().flat_map(|value| &value.nets).enumerate();
            values.map(move |(position, &value)| (self.port_bit(port, position), value, enable(position)))
        })
    }

    fn name(&self, net: Net) -> &str {
        &self.nets[net.index()]
    }

    /// The value of `net`, where no operator stands beside it.
    fn value(&self, net: Net) -> String {
        if self.name(net).is_empty() { self.definition(net) } else { self.name(net).to_owned() }
    }

    /// The value of `net`, as an operand.
    fn operand(&self, net: Net) -> String {
        if self.name(net).is_empty() { format!("({})", self.definition(net)) } else { self.value(net) }
    }

    /// The expression of the gate or the constant that drives `net`.
    fn definition(&self, net: Net) -> String {
        let Driver::Gate(kind, pins) = self.circuit.logic().driver(net) else {
            return self.literal(net == Net::ONE).to_owned();
        };
        let pins: Vec<String> = pins.iter().map(|&pin| self.operand(pin)).collect();
        let [not, and, or, xor] = if self.hdl == Hdl::Verilog {
            ["~", " & ", " | ", " ^ "]
        } else {
            ["not ", " and ", " or ", " xor "]
        };
        let plain = match kind {
            GateKind::Mux if self.hdl == Hdl::Verilog => format!("{} ? {} : {}", pins[0], pins[2], pins[1]),
            GateKind::Mux => format!("mux2({})", pins.join(", ")),
            GateKind::Not => return format!("{not}{}", pins[0]),
            GateKind::Buf | GateKind::And | GateKind::Nand => pins.join(and),
            GateKind::Or | GateKind::Nor => pins.join(or),
            GateKind::Xor | GateKind::Xnor => pins.join(xor),
        };
        if kind.inverts() { format!("{not}({plain})") } else { plain }
    }

    /// The operands of a word that has bit 0 first, from the left.
    fn word(&self, nets: &[Net]) -> Vec<String> {
        let mut operands: Vec<String> = nets.iter().rev().map(|&net| self.operand(net)).collect();
        operands.extend(nets.is_empty().then(|| self.literal(false).to_owned()));
        operands
    }

    /// The name of a clock's net, and whether it is the rising edge that counts.
    fn edge(&self, clock: Clock) -> (&str, bool) {
        (self.name(clock_net(clock)), !matches!(clock, Clock::Net(_, Edge::Falling)))
    }

    /// The flip-flops that go in one block: neighbours in a register that have the same controls.
    fn blocks(&self) -> Vec<(&'a [FlipFlop], Option<Guard>)> {
        let (bits, guards) = (self.circuit.flip_flops(), &self.hardened.guards);
        let key = |index: usize| {
            let bit = &bits[index];
            (
                with_buses(&bit.name).last(),
                bit.clock,
                bit.enable,
                bit.set,
                bit.reset,
                bit.is_early,
                guards[index],
            )
        };
        let indices: Vec<usize> = (0..bits.len()).collect();
        let runs = indices.chunk_by(|&a, &b| key(a) == key(b));
        runs.map(|run| (&bits[run[0]..][..run.len()], guards[run[0]])).collect()
    }
}

/// A flip-flop's asynchronous controls with the values that they force, the one that wins first.
fn forcing(bit: &FlipFlop) -> impl Iterator<Item = (Net, bool)> {
    [(bit.reset, false), (bit.set, true)].into_iter().filter(|&(net, _)| net != Net::ZERO)
}

/// The runs of bits that a port writes together, with their enables.
fn lanes(port: &WritePort) -> impl Iterator<Item = (Net, Range<usize>)> {
    let mut end = 0;
    let lanes = port.enable.chunk_by(Net::eq).map(move |run| {
        end += run.len();
        (run[0], end - run.len()..end)
    });
    lanes.filter(|&(enable, _)| enable != Net::ZERO)
}

/// The lowest index of a memory's words, and of their bits. Not every tool takes negative ones.
fn first_indices(memory: &Memory) -> (usize, usize) {
    (memory.shape.first_word().max(0) as usize, memory.shape.first_bit.unwrap_or(0).max(0) as usize)
}

/// Each word's initial value as digits from the left, with `unknown` where the source gives none.
fn initial_words(memory: &Memory, unknown: char) -> Vec<String> {
    let digit = |index: usize| match memory.init.get(index) {
        Some(&Some(value)) => char::from(b'0' + u8::from(value)),
        _ => unknown,
    };
    let word = |word: usize| (0..memory.width).rev().map(|bit| digit(word * memory.width + bit)).collect();
    (0..memory.depth).map(word).collect()
}

/// The clocks on which a memory is written.
fn write_clocks(memory: &Memory) -> Vec<Clock> {
    let mut seen = HashSet::default();
    memory.writes.iter().map(|write| write.clock).filter(|&clock| seen.insert(clock)).collect()
}
