//! Tracing clock pins back to the inputs that drive them.

use foldhash::HashMap;

use super::order::undriven;
use crate::wording::quoted;
use crate::{Circuit, Clock, Driver, Edge, GateKind, Net, Result, Span};

/// One edge of one clock input, on which some storage changes.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct ClockDomain {
    /// The circuit's input, or `None` for the implicit clock.
    pub input: Option<Net>,
    /// The edge, as it is at that input.
    pub edge: Edge,
}

/// The clock domains of a circuit.
pub struct Clocking {
    /// Each domain in use, sorted.
    pub domains: Vec<ClockDomain>,
    traced: HashMap<Clock, ClockDomain>,
}

impl Clocking {
    /// Traces every clock pin. Loops must have been ruled out.
    pub fn trace(circuit: &Circuit) -> Result<Self> {
        let flip_flops =
            circuit.flip_flops().iter().map(|bit| (bit.clock, &bit.name, circuit.net_span(bit.output)));
        let memories = circuit.memories().iter().flat_map(|memory| {
            memory.writes.iter().map(move |write| (write.clock, &memory.name, memory.span))
        });
        let mut traced = HashMap::default();
        for (clock, name, span) in flip_flops.chain(memories) {
            if let std::collections::hash_map::Entry::Vacant(entry) = traced.entry(clock) {
                entry.insert(trace(circuit, clock, name, span)?);
            }
        }
        let mut domains: Vec<ClockDomain> = traced.values().copied().collect();
        domains.sort();
        domains.dedup();
        Ok(Self { domains, traced })
    }

    /// The domain of a clock pin.
    pub fn domain(&self, clock: Clock) -> ClockDomain {
        self.traced[&clock]
    }

    /// Whether the input `net` is a clock.
    pub fn is_clock(&self, net: Net) -> bool {
        self.domains.iter().any(|domain| domain.input == Some(net))
    }
}

fn trace(circuit: &Circuit, clock: Clock, name: &str, span: Span) -> Result<ClockDomain> {
    let Clock::Net(mut net, mut edge) = clock else {
        return Ok(ClockDomain { input: None, edge: Edge::Rising });
    };
    loop {
        match circuit.logic().driver(net) {
            Driver::Input => return Ok(ClockDomain { input: Some(net), edge }),
            Driver::Gate(GateKind::Buf, &[source]) => net = source,
            Driver::Gate(GateKind::Not, &[source]) => (net, edge) = (source, edge.opposite()),
            Driver::Undriven => return Err(undriven(circuit, net)),
            _ => {
                let message =
                    format!("the clock of {} is derived, at {}", quoted(name), quoted(circuit.net_name(net)));
                return Err(circuit
                    .error(span, message)
                    .help("clock it from an input, and use an enable to slow it"));
            }
        }
    }
}
