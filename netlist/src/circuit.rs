//! A design as its source describes it, flattened.

use std::any::Any;
use std::sync::Arc;

use flipsieve_diagnostics::{Diagnostic, Source, Span};
use foldhash::HashMap;

use crate::module::Refusal;
use crate::module::elaboration::Elaboration;
use crate::module::written::{Detail, Written};
use crate::names::Names;
use crate::{Clock, Driver, FlipFlop, Latch, Logic, Memory, Net, Port, ReadOptions, ReadPort, Types};

/// A net that can float, or on which drivers can fight.
#[derive(Debug, Clone, Copy)]
pub struct Bus {
    /// The net, which has its name.
    pub net: Net,
    /// What its readers get, which is [`Circuit::open_value`] while it is unknown.
    pub value: Net,
    /// It is high while that is so.
    pub is_unknown: Net,
}

/// A port of the top that can let go of its pins.
#[derive(Debug, Clone)]
pub struct Pad {
    /// Its name in the source.
    pub name: String,
    /// Its place among the inputs, if it is an `inout`.
    pub input: Option<usize>,
    /// The place of its value among the outputs. Its enable is the next.
    pub value: usize,
}

/// How long a fault on a net lasts.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Siting {
    /// For good, and it may be on a clock.
    Stuck,
    /// From a cycle's vector to its clocking.
    Transient,
    /// From one cycle's clocking to that of a later one.
    Lasting,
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
    pub(crate) buses: Vec<Bus>,
    pub(crate) open_value: Option<Net>,
    pub(crate) pads: Vec<Pad>,
    /// Inputs that nothing reads, each with the one whose inverse it is.
    pub(crate) complements: Vec<[Net; 2]>,
    /// How many registers its netlist has beyond the flip-flops.
    pub(crate) hidden_bits: usize,
    /// The faults that it is lowered for, if it has events and each net has to stay one of its own.
    pub(crate) siting: Option<Siting>,
    /// The inputs that the user or a PLL says are clocks.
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

    /// This circuit, with a record of how it was read.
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

    /// The nets that can float or be fought over.
    pub fn buses(&self) -> &[Bus] {
        &self.buses
    }

    /// The net that gives those their value then. It is 0, and is kept in the netlist so that it can be forced.
    pub fn open_value(&self) -> Option<Net> {
        self.open_value
    }

    /// The ports that can let go.
    pub fn pads(&self) -> &[Pad] {
        &self.pads
    }

    /// For each bit of those, the places of its value and of its enable among the bits of all outputs.
    pub fn pad_bits(&self) -> impl Iterator<Item = [usize; 2]> {
        self.pads.iter().flat_map(|pad| {
            let first: usize = self.outputs[..pad.value].iter().map(|port| port.nets.len()).sum();
            let width = self.outputs[pad.value].nets.len();
            (first..first + width).map(move |value| [value, value + width])
        })
    }

    /// The latch that drives `net`, if one does that is no state bit.
    pub fn latch(&self, net: Net) -> Option<&Latch> {
        self.latches.get(&net)
    }

    /// The pins of the gate, or the address of the read port, that drives `net`.
    #[inline]
    pub fn pins(&self, net: Net) -> &[Net] {
        match self.logic.driver(net) {
            Driver::Gate(_, pins) => pins,
            Driver::Read(port) => &self.reads[port as usize].address,
            _ => &[],
        }
    }

    /// Whether a fault can undo what is proved of its logic.
    pub(crate) fn is_sited(&self) -> bool {
        self.siting.is_some()
    }

    /// Whether its faults never end, so that nothing settles between two cycles.
    pub(crate) fn can_be_stuck(&self) -> bool {
        self.siting == Some(Siting::Stuck)
    }

    pub(crate) fn output_nets(&self) -> impl Iterator<Item = Net> {
        self.outputs.iter().flat_map(|port| port.nets.iter().copied())
    }

    /// The clock of each flip-flop and write port.
    pub(crate) fn clock_pins(&self) -> impl Iterator<Item = Clock> {
        let writes = self.memories.iter().flat_map(|memory| &memory.writes);
        self.flip_flops.iter().map(|bit| bit.clock).chain(writes.map(|write| write.clock))
    }

    /// The other nets that those read.
    pub(crate) fn data_pins(&self) -> impl Iterator<Item = Net> {
        let writes = self.memories.iter().flat_map(|memory| &memory.writes);
        (self.flip_flops.iter().flat_map(|bit| [bit.data, bit.enable, bit.set, bit.reset]))
            .chain(writes.flat_map(|write| write.port.nets()))
    }

    fn sinks(&self) -> impl Iterator<Item = Net> {
        self.output_nets().chain(self.data_pins()).chain(self.clock_pins().filter_map(Clock::net))
    }

    /// For each net, whether a gate, some storage or an output reads it.
    pub(crate) fn read_nets(&self) -> Vec<bool> {
        let mut is_read = vec![false; self.logic.net_count()];
        (self.logic.nets().flat_map(|net| self.pins(net)).copied().chain(self.sinks()))
            .chain(self.latches.values().flat_map(|latch| [latch.data, latch.open, latch.set, latch.reset]))
            .for_each(|net| is_read[net.index()] = true);
        is_read
    }

    /// For each net, whether an output, a flip-flop or a memory depends on it.
    pub fn live_nets(&self) -> Vec<bool> {
        let (mut is_live, mut pending) = (vec![false; self.logic.net_count()], Vec::from_iter(self.sinks()));
        while let Some(net) = pending.pop() {
            if !std::mem::replace(&mut is_live[net.index()], true) {
                pending.extend(self.pins(net));
                pending.extend(
                    self.latch(net)
                        .into_iter()
                        .flat_map(|latch| [latch.data, latch.open, latch.set, latch.reset]),
                );
            }
        }
        is_live
    }

    /// Builds unnamed gates with the methods of [`Logic`], all at the place of `near`.
    pub(crate) fn build<T>(&mut self, near: Net, build: impl FnOnce(&mut Logic) -> T) -> T {
        let built = build(&mut self.logic);
        (self.net_spans.len()..self.logic.net_count()).for_each(|_| self.net_names.push(""));
        self.net_spans.resize(self.logic.net_count(), self.net_span(near));
        built
    }

    /// Adds a net with no name, at the place of `near`.
    pub(crate) fn add_net(&mut self, driver: Driver<'_>, near: Net) -> Net {
        self.build(near, |logic| logic.add(driver))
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

/// How a circuit was read.
#[derive(Debug, Clone, Default)]
pub struct Origin {
    /// With what their file lists added.
    pub options: ReadOptions,
    /// How many of its sources were given, and not included by others.
    pub given_sources: usize,
    /// What outside tools have made of its RTL.
    pub elaborations: Arc<[Elaboration]>,
    /// What its reader has for running its source in a simulator.
    pub simulation: Option<Arc<dyn Any + Send + Sync>>,
    /// Reads it again with a buffer on each pin of a cell, if it has been flattened.
    pub as_written: Option<AsWritten>,
}

/// Gives a circuit with its cells' pins, and what its source says of each net.
pub type AsWritten = fn(&Circuit, Detail) -> flipsieve_diagnostics::Result<(Circuit, Written)>;
