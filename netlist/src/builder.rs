//! How readers put a circuit together.

use flipsieve_diagnostics::{Source, Span};
use foldhash::HashMap;

use crate::names::Names;
use crate::{Circuit, Driver, FlipFlop, GateKind, Latch, Logic, Memory, Net, Port, ReadPort};

/// A circuit under construction. Nets may be used before they are driven.
#[derive(Debug)]
pub struct CircuitBuilder(pub(crate) Circuit);

impl CircuitBuilder {
    /// An empty circuit whose top module is named `top`.
    pub fn new(top: &str) -> Self {
        let mut net_names = Names::default();
        net_names.push("");
        net_names.push("");
        Self(Circuit {
            origin: Default::default(),
            types: Default::default(),
            top: top.to_owned(),
            sources: Vec::new(),
            logic: Logic::default(),
            net_names,
            net_spans: vec![Span::default(); 2],
            inputs: Vec::new(),
            outputs: Vec::new(),
            port_order: Vec::new(),
            flip_flops: Vec::new(),
            memories: Vec::new(),
            reads: Vec::new(),
            latches: HashMap::default(),
            refusals: HashMap::default(),
            buses: Vec::new(),
            open_value: None,
            pads: Vec::new(),
            complements: Vec::new(),
            hidden_bits: 0,
            siting: None,
            declared_clocks: Vec::new(),
            implicit_clock: None,
            cell_count: None,
            warnings: Vec::new(),
        })
    }

    /// The circuit so far.
    pub fn circuit(&self) -> &Circuit {
        &self.0
    }

    /// A new net that nothing drives yet.
    pub fn net(&mut self, name: &str, span: Span) -> Net {
        self.0.net_names.push(name);
        self.0.net_spans.push(span);
        self.0.logic.add(Driver::Undriven)
    }

    /// Whether `net` has a driver. A reader checks this before it gives it one.
    pub fn is_driven(&self, net: Net) -> bool {
        self.0.logic.driver(net) != Driver::Undriven || self.0.latches.contains_key(&net)
    }

    /// Records that `net` is driven at `span`.
    pub fn locate(&mut self, net: Net, span: Span) {
        self.0.net_spans[net.index()] = span;
    }

    fn drive(&mut self, net: Net, driver: Driver<'_>) {
        assert!(!self.is_driven(net), "the reader let a net have two drivers");
        self.0.logic.set(net, driver);
    }

    /// Drives `output` with a gate.
    pub fn gate(&mut self, output: Net, kind: GateKind, pins: &[Net]) {
        self.drive(output, Driver::Gate(kind, pins));
    }

    /// Adds an input, which drives its nets.
    pub fn input(&mut self, port: Port) {
        for &net in &port.nets {
            self.drive(net, Driver::Input);
        }
        self.0.inputs.push(port);
    }

    /// Adds an output.
    pub fn output(&mut self, port: Port) {
        self.0.outputs.push(port);
    }

    /// Adds a flip-flop, which drives its output.
    pub fn flip_flop(&mut self, flip_flop: FlipFlop) {
        self.drive(flip_flop.output, Driver::State(self.0.flip_flops.len() as u32));
        self.0.flip_flops.push(flip_flop);
    }

    /// Adds a latch, which drives its output.
    pub fn latch(&mut self, latch: Latch) {
        self.0.latches.insert(latch.output, latch);
    }

    /// Adds a memory and returns its index.
    pub fn memory(&mut self, memory: Memory) -> usize {
        self.0.memories.push(memory);
        self.0.memories.len() - 1
    }

    /// Adds a read port, which drives its data.
    pub fn read_port(&mut self, port: ReadPort) {
        for &net in &port.data {
            self.drive(net, Driver::Read(self.0.reads.len() as u32));
        }
        self.0.reads.push(port);
    }

    /// The circuit, whose spans refer to `sources`.
    pub fn finish(self, sources: Vec<Source>) -> Circuit {
        Circuit { sources, ..self.0 }
    }
}
