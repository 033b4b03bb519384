//! The clock domains of a circuit, and when each clock pin ticks.

use flipsieve_diagnostics::quoted;
use foldhash::{HashMap, HashSet};

use super::tracer::Tracer;
use super::{ClockDomain, Routes, Tick};
use crate::{Circuit, Clock, Net};

/// The clock domains of a circuit.
pub struct Clocking {
    /// Each domain in use, sorted.
    pub domains: Vec<ClockDomain>,
    /// The outputs of the clock gates' latches.
    pub latches: Vec<Net>,
    /// `None` for a pin that is tied off.
    ticks: HashMap<Clock, Option<Tick>>,
    clocks: HashSet<Net>,
}

impl Clocking {
    /// Traces every clock pin. There is no result if any is derived, or there is a latch among the state.
    pub fn trace(circuit: &Circuit, warnings: &mut Vec<String>) -> Option<Self> {
        Self::trace_noting(circuit, warnings, None)
    }

    /// Traces the clocks to their inputs, and fills `routes`.
    pub fn trace_noting(
        circuit: &Circuit,
        warnings: &mut Vec<String>,
        routes: Option<&mut Routes>,
    ) -> Option<Self> {
        let flip_flops = circuit.flip_flops().iter().map(|bit| (bit.clock, &bit.name));
        let memories = circuit
            .memories()
            .iter()
            .flat_map(|memory| memory.writes.iter().map(move |write| (write.clock, &memory.name)));
        let mut tracer = Tracer::new(circuit, routes);
        let (mut ticks, mut tied_off) = (HashMap::default(), None);
        for (clock, name) in flip_flops.chain(memories) {
            if let std::collections::hash_map::Entry::Vacant(entry) = ticks.entry(clock)
                && entry.insert(tracer.tick(clock).ok()?).is_none()
            {
                tied_off.get_or_insert(name);
            }
        }
        warnings.extend(tied_off.map(|name| {
            format!("the clock of {}, and perhaps of others, is constant, so it never loads", quoted(name))
        }));
        warnings.extend(tracer.side_input.map(|net| {
            format!(
                "the input {} joins a clock gate after its latch, and is taken not to change during a pulse",
                quoted(circuit.net_name(net))
            )
        }));

        let mut domains: Vec<ClockDomain> = ticks.values().flatten().map(|tick| tick.domain).collect();
        domains.sort();
        domains.dedup();
        if let [ClockDomain { input: None, .. }, _, ..] = domains[..] {
            return None;
        }
        let clocks = domains
            .iter()
            .filter_map(|domain| domain.input)
            .chain(circuit.declared_clocks.iter().copied())
            .collect();
        if let Some(routes) = tracer.routes {
            routes.constants.extend(tracer.constants.iter().filter_map(|(&net, value)| value.map(|_| net)));
        }
        let mut latches = tracer.latches;
        latches.sort();
        latches.dedup();
        Some(Self { domains, latches, ticks, clocks })
    }

    /// When a clock pin ticks, if it ever does.
    pub fn tick(&self, clock: Clock) -> Option<&Tick> {
        self.ticks[&clock].as_ref()
    }

    /// The nets beside all clock gates, sorted.
    pub fn enables(&self) -> Vec<Net> {
        let mut nets: Vec<Net> =
            self.ticks.values().flatten().flat_map(|tick| &tick.enables).map(|&(net, _)| net).collect();
        nets.sort();
        nets
    }

    /// Whether the input `net` is a clock.
    pub fn is_clock(&self, net: Net) -> bool {
        self.clocks.contains(&net)
    }
}
