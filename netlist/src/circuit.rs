//! A design as its source describes it, flattened.

use foldhash::HashMap;

use serde::{Deserialize, Serialize};

use crate::hierarchy::Elaboration;
use crate::names::Names;
use crate::{
    Diagnostic, Driver, Logic, Net, Origin, Port, ReadOptions, ReadPort, Shape, Source, Span, Types,
    WritePort,
};

/// A direction in which a clock changes.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub enum Edge {
    /// From 0 to 1.
    Rising,
    /// From 1 to 0.
    Falling,
}

impl Edge {
    /// The edge as it is seen behind an inverter.
    #[must_use]
    pub fn opposite(self) -> Self {
        match self {
            Self::Rising => Self::Falling,
            Self::Falling => Self::Rising,
        }
    }
}

/// When storage takes a new value.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Clock {
    /// Once in each cycle, in formats that have no clock nets.
    Implicit,
    /// On this edge of this net.
    Net(Net, Edge),
}

impl Clock {
    /// The net at the clock pin, if there is one.
    pub fn net(self) -> Option<Net> {
        if let Self::Net(net, _) = self { Some(net) } else { None }
    }
}

/// One bit of storage.
///
/// `reset` wins over `set`, and both win over the clock. They are active high and level-sensitive:
/// while one is asserted, readers see the forced value, and that value is what the clocking stores.
/// Otherwise a clock edge stores `data` if `enable` is high. Synchronous resets are logic in `data`.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct FlipFlop {
    /// The path below the top module, with indices.
    pub name: String,
    /// Another name that fault lists may use: in a mapped netlist, its net's or its instance's.
    pub alias: Option<String>,
    /// The net that it drives.
    pub output: Net,
    /// Its clock.
    pub clock: Clock,
    /// The value to store.
    pub data: Net,
    /// Whether a clock edge stores it.
    pub enable: Net,
    /// The asynchronous set.
    pub set: Net,
    /// The asynchronous reset.
    pub reset: Net,
    /// The value at power-up, if the source gives one.
    pub init: Option<bool>,
}

impl FlipFlop {
    /// A flip-flop with no enable, set, reset or initial value.
    pub fn plain(name: &str, output: Net, clock: Clock, data: Net) -> Self {
        let name = name.to_owned();
        Self {
            name,
            alias: None,
            output,
            clock,
            data,
            enable: Net::ONE,
            set: Net::ZERO,
            reset: Net::ZERO,
            init: None,
        }
    }

    /// Adds a synchronous reset to `value`, which waits for the enable or not.
    pub fn reset_on_clock(&mut self, logic: &mut Logic, reset: Net, value: bool, needs_enable: bool) {
        self.data = logic.choose(reset, self.data, Net::constant(value));
        if !needs_enable {
            self.enable = logic.either(self.enable, reset);
        }
    }

    /// Forces it to `value` for as long as `load` is high.
    pub fn load_at_once(&mut self, logic: &mut Logic, load: Net, value: Net) {
        let inverse = logic.invert(value);
        (self.set, self.reset) = (logic.both(load, value), logic.both(load, inverse));
    }
}

/// A level-sensitive latch. It is no state bit: only the latch of a clock gate can be modelled.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Latch {
    /// The path below the top module.
    pub name: String,
    /// The net that it drives, which has no [`crate::Driver`].
    pub output: Net,
    /// The value that it follows.
    pub data: Net,
    /// It follows while this is high.
    pub open: Net,
}

/// Why a net's driver cannot be modelled. It is an error only if something depends on the net.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Refusal {
    /// What drives it, such as "a tri-state buffer".
    pub what: String,
    /// What the user can do.
    pub help: String,
}

/// A write port with its clock.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct MemoryWrite {
    /// When the port writes.
    pub clock: Clock,
    /// What it writes, and where.
    pub port: WritePort,
}

/// An array of words. Reads are asynchronous: a read register is a set of flip-flops like any other.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Memory {
    /// The path below the top module.
    pub name: String,
    /// How its words and their bits are named.
    pub shape: Shape,
    /// Bits in a word.
    pub width: usize,
    /// Words in the memory.
    pub depth: usize,
    /// The contents at power-up, word by word from bit 0, as far as the source gives them.
    pub init: Vec<Option<bool>>,
    /// Where two ports write one bit on one edge, the later in this list wins.
    pub writes: Vec<MemoryWrite>,
    /// Where it is declared.
    pub span: Span,
}

/// A flattened design: its ports, logic and storage, with the source's names and places.
#[derive(Debug, Clone)]
pub struct Circuit {
    pub(crate) top: String,
    pub(crate) sources: Vec<Source>,
    pub(crate) origin: Origin,
    pub(crate) types: Types,
    pub(crate) logic: Logic,
    pub(crate) net_names: Names,
    pub(crate) net_spans: Vec<Span>,
    pub(crate) inputs: Vec<Port>,
    pub(crate) outputs: Vec<Port>,
    pub(crate) port_order: Vec<String>,
    pub(crate) flip_flops: Vec<FlipFlop>,
    pub(crate) memories: Vec<Memory>,
    pub(crate) reads: Vec<ReadPort>,
    pub(crate) latches: HashMap<Net, Latch>,
    pub(crate) refusals: HashMap<Net, Refusal>,
    /// The inputs that the user says are clocks.
    pub(crate) declared_clocks: Vec<Net>,
    /// The name, which is no input's, that the user gives the implicit clock.
    pub(crate) implicit_clock: Option<String>,
    /// The number of cells, where that differs from the number of gates that they expand to.
    pub(crate) cell_count: Option<usize>,
    /// What the reader assumed.
    pub(crate) warnings: Vec<String>,
}

impl Circuit {
    /// The name of the top module.
    pub fn top(&self) -> &str {
        &self.top
    }

    /// The files that it was read from.
    pub fn sources(&self) -> &[Source] {
        &self.sources
    }

    /// The options that it was read with, and what their file lists added. The sources are their
    /// `files`, then their `liberty`, and then what those include or load.
    pub fn read_with(&self) -> &ReadOptions {
        &self.origin.options
    }

    /// How it was read.
    pub fn origin(&self) -> &Origin {
        &self.origin
    }

    /// The same circuit, which knows how it was read.
    #[must_use]
    pub fn with_origin(self, origin: Origin) -> Self {
        Self { origin, ..self }
    }

    /// What outside tools have made of its RTL.
    pub fn elaborations(&self) -> &[Elaboration] {
        &self.origin.elaborations
    }

    /// Its structs and enumerations.
    pub fn types(&self) -> &Types {
        &self.types
    }

    /// The nets and gates, in no particular order.
    pub fn logic(&self) -> &Logic {
        &self.logic
    }

    /// How many combinational gates or library cells the source has. That depends on its format, so
    /// the size that users see is [`Self::two_input_gates`].
    pub fn source_cells(&self) -> usize {
        self.cell_count.unwrap_or_else(|| self.logic.gate_count())
    }

    /// The inputs in declared order, clocks included.
    pub fn inputs(&self) -> &[Port] {
        &self.inputs
    }

    /// The outputs in declared order.
    pub fn outputs(&self) -> &[Port] {
        &self.outputs
    }

    /// The names of the top module's ports, inputs and outputs together, as an instance connects them
    /// by position. It is empty for a format that has no modules.
    pub fn port_order(&self) -> &[String] {
        &self.port_order
    }

    /// The flip-flops, in the order of their state bits.
    pub fn flip_flops(&self) -> &[FlipFlop] {
        &self.flip_flops
    }

    /// The memories, in the order of their state bits.
    pub fn memories(&self) -> &[Memory] {
        &self.memories
    }

    /// The read ports of all memories.
    pub fn reads(&self) -> &[ReadPort] {
        &self.reads
    }

    /// The latch that drives `net`, if one does.
    pub fn latch(&self, net: Net) -> Option<&Latch> {
        self.latches.get(&net)
    }

    /// For each net, whether a gate, some storage or an output reads it.
    pub(crate) fn read_nets(&self) -> Vec<bool> {
        let mut is_read = vec![false; self.logic.net_count()];
        let clock = |clock: Clock| clock.net().unwrap_or(Net::ZERO);
        let gates = self
            .logic
            .nets()
            .flat_map(|net| if let Driver::Gate(_, pins) = self.logic.driver(net) { pins } else { &[] });
        let others = self
            .reads
            .iter()
            .flat_map(|port| &port.address)
            .chain(self.outputs.iter().flat_map(|port| &port.nets));
        let writes = self.memories.iter().flat_map(|memory| &memory.writes);
        (gates.chain(others).copied())
            .chain(
                self.flip_flops
                    .iter()
                    .flat_map(|bit| [bit.data, bit.enable, bit.set, bit.reset, clock(bit.clock)]),
            )
            .chain(self.latches.values().flat_map(|latch| [latch.data, latch.open]))
            .chain(writes.flat_map(|write| write.port.nets().chain([clock(write.clock)])))
            .for_each(|net| is_read[net.index()] = true);
        is_read
    }

    /// Adds a net with no name, at the place of `near`.
    pub(crate) fn add_net(&mut self, driver: Driver<'_>, near: Net) -> Net {
        self.net_names.push("");
        self.net_spans.push(self.net_span(near));
        self.logic.add(driver)
    }

    /// The source's name for `net`. It is empty where the source has none.
    pub fn net_name(&self, net: Net) -> &str {
        self.net_names.get(net.index())
    }

    /// Where `net` is driven or, if it is not, first used.
    pub fn net_span(&self, net: Net) -> Span {
        self.net_spans[net.index()]
    }

    /// An error that points at `span`.
    pub fn error(&self, span: Span, message: impl Into<String>) -> Diagnostic {
        span.error(&self.sources, message)
    }

    /// `file:line` for `span`.
    pub fn place(&self, span: Span) -> String {
        span.place(&self.sources)
    }
}
