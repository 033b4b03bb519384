//! One module: its own nets and logic, and instances of other modules.
#![expect(missing_docs, reason = "fields and accessors are as their names say")]

pub mod elaboration;
pub mod stand_in;
pub mod wiring;
pub mod written;

use std::ops::Range;

use flipsieve_diagnostics::Span;
use foldhash::HashMap;
use serde::{Deserialize, Serialize};

use self::wiring::Wiring;
use self::written::Notes;
use crate::names::Names;
use crate::{Driver, FlipFlop, GateKind, IndexRange, Latch, Logic, Memory, Net, Port, ReadPort, Types};

/// What a module stands for.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub enum Role {
    /// Part of the design. Its nets and storage keep their names, behind the instance's path.
    Design,
    /// A library cell. Its storage is named after the instance, and errors point at the instance.
    Cell,
    /// Only ports. A library supplies the function, and these ports the order of unnamed pins.
    BlackBox,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub enum Direction {
    Input,
    Output,
    Inout,
}

/// Which of a module's ports a connection is to.
#[derive(Debug, Clone, Copy)]
pub enum Pin<'a> {
    /// A whole port or, as `data[3]`, one bit of one.
    Named(&'a str),
    /// The port at this position.
    Position(usize),
}

#[derive(Debug, Clone, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Value {
    /// A number, least significant bit first.
    Bits(Vec<bool>),
    Text(String),
}

/// A parameter of a cell's instance.
#[derive(Debug, Clone, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Parameter {
    pub name: String,
    pub value: Value,
}

/// A cell's name with its parameters. Instances that share both share one of these.
#[derive(Debug, Clone, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) struct CellUse {
    pub name: String,
    pub parameters: Vec<Parameter>,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Instance {
    /// An index into the module's `uses`.
    pub cell: u32,
    pub connections: Range<u32>,
    pub span: Span,
    /// How many of the module's flip-flops and memories come before its own, if not all.
    pub storage_before: Option<[usize; 2]>,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Connection {
    /// An index into the module's `pin_names`, or else a position.
    pub pin: u32,
    pub is_named: bool,
    pub nets: Range<u32>,
}

/// A module. Its [`Net`]s are its own; [`Net::ZERO`] and [`Net::ONE`] are the constants.
///
/// Nothing here fails. A net with two drivers is remembered, and reported if the module is used.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Module {
    pub name: String,
    pub span: Span,
    pub role: Role,
    /// Whether the file says that this is the top.
    pub is_top: bool,
    /// What the reader assumed. It is passed on once if the module is used.
    pub warnings: Vec<String>,
    /// How many gates of its own the source gives it. Helper gates and assignments do not count.
    pub gate_count: usize,
    pub notes: Notes,
    pub types: Types,
    pub(crate) logic: Logic,
    pub(crate) net_names: Names,
    pub(crate) net_spans: Vec<Span>,
    pub(crate) ports: Vec<(Direction, Port)>,
    pub(crate) defaults: Vec<(Net, bool)>,
    pub(crate) initial_values: Vec<(Net, bool)>,
    pub(crate) flip_flops: Vec<FlipFlop>,
    pub(crate) latches: Vec<Latch>,
    pub(crate) memories: Vec<Memory>,
    pub(crate) reads: Vec<ReadPort>,
    pub(crate) refusals: Vec<(Net, Refusal)>,
    pub(crate) wiring: Wiring,
    pub(crate) conflict: Option<(Net, Span)>,
    pub(crate) instances: Vec<Instance>,
    pub(crate) instance_names: Names,
    pub(crate) connections: Vec<Connection>,
    pub(crate) connected: Vec<Net>,
    pub(crate) uses: Vec<CellUse>,
    pub(crate) pin_names: Vec<String>,
    // These serve only while it is built.
    #[serde(skip)]
    plain_uses: HashMap<String, u32>,
    #[serde(skip)]
    other_uses: HashMap<CellUse, u32>,
    #[serde(skip)]
    pin_numbers: HashMap<String, u32>,
}

impl Module {
    pub fn ports(&self) -> &[(Direction, Port)] {
        &self.ports
    }

    /// The modules and cells that it has instances of.
    pub fn used_names(&self) -> impl Iterator<Item = &str> {
        self.uses.iter().map(|used| used.name.as_str())
    }

    pub fn net_name(&self, net: Net) -> &str {
        self.net_names.get(net.index())
    }

    pub fn net_span(&self, net: Net) -> Span {
        self.net_spans[net.index()]
    }

    pub fn new(name: &str, role: Role, span: Span) -> Self {
        let mut net_names = Names::default();
        net_names.push("");
        net_names.push("");
        Self {
            name: name.to_owned(),
            span,
            role,
            is_top: false,
            warnings: Vec::new(),
            gate_count: 0,
            notes: Notes::default(),
            types: Types::default(),
            logic: Logic::default(),
            net_names,
            net_spans: vec![span; 2],
            ports: Vec::new(),
            defaults: Vec::new(),
            initial_values: Vec::new(),
            flip_flops: Vec::new(),
            latches: Vec::new(),
            memories: Vec::new(),
            reads: Vec::new(),
            refusals: Vec::new(),
            wiring: Wiring::default(),
            conflict: None,
            instances: Vec::new(),
            instance_names: Names::default(),
            connections: Vec::new(),
            connected: Vec::new(),
            uses: Vec::new(),
            pin_names: Vec::new(),
            plain_uses: HashMap::default(),
            other_uses: HashMap::default(),
            pin_numbers: HashMap::default(),
        }
    }

    /// How many nets it has so far, for a reader that sets limits.
    pub fn net_count(&self) -> usize {
        self.logic.net_count()
    }

    /// A new net that nothing drives yet. A bit of a bus has its index in its `name`: `pc[3]`. A net
    /// that the source does not name has an empty one.
    pub fn net(&mut self, name: &str, span: Span) -> Net {
        self.net_names.push(name);
        self.net_spans.push(span);
        self.logic.add(Driver::Undriven)
    }

    /// New nets for a scalar or a bus, left index first.
    pub fn wire(&mut self, name: &str, range: Option<IndexRange>, span: Span) -> Vec<Net> {
        match range {
            Some(range) => (0..range.width())
                .map(|at| self.net(&format!("{name}[{}]", range.index_at(at)), span))
                .collect(),
            None => vec![self.net(name, span)],
        }
    }

    /// Adds the next port. Its nets exist already; those of an output may be constants or inputs.
    pub fn port(&mut self, direction: Direction, port: Port) {
        self.ports.push((direction, port));
    }

    /// Adds a new net as a one-bit port, as cells have them.
    pub fn pin(&mut self, direction: Direction, name: &str) -> Net {
        let net = self.net(name, self.span);
        self.port(direction, Port::scalar(name, net));
        net
    }

    /// The value that the input `net` has where an instance leaves it open.
    pub fn default_input(&mut self, net: Net, value: bool) {
        self.defaults.push((net, value));
    }

    /// The value at power-up of the flip-flop that drives `net`, unless its cell has one of its own.
    pub fn initial_value(&mut self, net: Net, value: bool) {
        self.initial_values.push((net, value));
    }

    fn claim(&mut self, net: Net, driver: Driver<'_>, span: Span) {
        if self.logic.driver(net) == Driver::Undriven {
            self.logic.set(net, driver);
            self.net_spans[net.index()] = span;
        } else if let (Driver::Gate(kind, pins), true) = (driver, net > Net::ONE) {
            // Either may turn out to let go.
            let (data, first) = (self.gate(kind, pins, span), self.net_span(net));
            self.tri_state(net, data, Net::ONE, span);
            self.net_spans[net.index()] = first;
        } else {
            self.conflict.get_or_insert((net, span));
        }
    }

    /// Drives `output` with a gate, which has as many pins as its kind takes.
    pub fn drive(&mut self, output: Net, kind: GateKind, pins: &[Net], span: Span) {
        self.claim(output, Driver::Gate(kind, pins), span);
    }

    /// Drives `target` with the value of `source`.
    pub fn assign(&mut self, target: Net, source: Net, span: Span) {
        self.drive(target, GateKind::Buf, &[source], span);
    }

    /// Builds unnamed gates with the methods of [`Logic`], all at `span`.
    pub fn build<R>(&mut self, span: Span, build: impl FnOnce(&mut Logic) -> R) -> R {
        let built = build(&mut self.logic);
        (self.net_spans.len()..self.logic.net_count()).for_each(|_| self.net_names.push(""));
        self.net_spans.resize(self.logic.net_count(), span);
        built
    }

    /// A gate with a new, unnamed output.
    pub fn gate(&mut self, kind: GateKind, pins: &[Net], span: Span) -> Net {
        self.build(span, |logic| logic.gate(kind, pins))
    }

    /// Adds a flip-flop or a latch, which drives its output. State bits keep the order in which they are added,
    /// a module's own before those of its instances.
    pub fn flip_flop(&mut self, flip_flop: FlipFlop, span: Span) {
        if flip_flop.is_latch() {
            return self.latch(flip_flop.into(), span);
        }
        self.claim(flip_flop.output, Driver::State(self.flip_flops.len() as u32), span);
        self.flip_flops.push(flip_flop);
    }

    /// Adds a latch, which drives its output. If it is a state bit, it follows the flip-flops so far.
    pub fn latch(&mut self, latch: Latch, span: Span) {
        self.net_spans[latch.output.index()] = span;
        self.latches.push(Latch { place: [self.flip_flops.len(), self.latches.len()], ..latch });
    }

    /// Adds a memory and returns its index.
    pub fn memory(&mut self, memory: Memory) -> usize {
        self.memories.push(memory);
        self.memories.len() - 1
    }

    /// Adds a read port, which drives its data.
    pub fn read_port(&mut self, port: ReadPort, span: Span) {
        port.data.iter().for_each(|&net| self.claim(net, Driver::Read(self.reads.len() as u32), span));
        self.reads.push(port);
    }

    /// Says that `net` is driven by `what`, such as "a two-way switch", which cannot be modelled.
    /// That is an error, with `help`, only if an output or a state bit depends on the net.
    pub fn refuse(&mut self, net: Net, what: &str, help: &str, span: Span) {
        self.net_spans[net.index()] = span;
        self.refusals.push((net, Refusal { what: what.to_owned(), help: help.to_owned() }));
    }

    /// Adds an instance of the module or library cell `cell`. Calls of [`Self::connect`] follow.
    /// `name` is empty where the source gives none.
    pub fn instance(&mut self, cell: &str, parameters: Vec<Parameter>, name: &str, span: Span) {
        let next = self.uses.len() as u32;
        let number = match self.plain_uses.get(cell) {
            Some(&number) if parameters.is_empty() => number,
            _ => {
                let used = CellUse { name: cell.to_owned(), parameters };
                let number = *self.other_uses.entry(used.clone()).or_insert(next);
                if used.parameters.is_empty() {
                    self.plain_uses.insert(cell.to_owned(), number);
                }
                self.uses.extend((number == next).then_some(used));
                number
            }
        };
        let start = self.connections.len() as u32;
        self.instances.push(Instance { cell: number, connections: start..start, span, storage_before: None });
        self.instance_names.push(name);
    }

    /// Puts the state bits of the last instance before those that the module gets from now on.
    pub fn put_instance_among_storage(&mut self) {
        let counts = [self.flip_flops.len(), self.memories.len()];
        self.instances.last_mut().expect("there is one").storage_before = Some(counts);
    }

    /// Connects `nets`, left index first, to a port of the last instance. With none, it stays open.
    pub fn connect(&mut self, pin: Pin<'_>, nets: &[Net]) {
        let (pin, is_named) = match pin {
            Pin::Position(position) => (position as u32, false),
            Pin::Named(name) => {
                (self.pin_numbers.get(name).copied().unwrap_or_else(|| self.new_pin_name(name)), true)
            }
        };
        let start = self.connected.len() as u32;
        self.connected.extend_from_slice(nets);
        self.connections.push(Connection { pin, is_named, nets: start..self.connected.len() as u32 });
        self.instances.last_mut().expect("an instance comes before its connections").connections.end += 1;
    }

    fn new_pin_name(&mut self, name: &str) -> u32 {
        self.pin_numbers.insert(name.to_owned(), self.pin_names.len() as u32);
        self.pin_names.push(name.to_owned());
        self.pin_names.len() as u32 - 1
    }

    pub(crate) fn connections_of(&self, instance: &Instance) -> &[Connection] {
        &self.connections[instance.connections.start as usize..instance.connections.end as usize]
    }

    pub(crate) fn nets_of(&self, connection: &Connection) -> &[Net] {
        &self.connected[connection.nets.start as usize..connection.nets.end as usize]
    }
}

/// Why a net's driver cannot be modelled. It is an error only if something depends on the net.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Refusal {
    /// What drives it, such as "a two-way switch".
    pub what: String,
    /// What the user can do.
    pub help: String,
}
