//! The one way in which a design's gates are counted.
//!
//! Formats spell the same logic differently, so it is first [`Reduced`].

use foldhash::HashSet;

use crate::reduced::{Gate, HIGH, LOW, Reduced, Signal};
use crate::{Circuit, Driver, Net, WritePort};

impl Circuit {
    /// Its two-input gates and multiplexers, without inverters, repeats and those that nothing reads.
    pub fn two_input_gates(&self) -> usize {
        self.two_input_gates_with(&[])
    }

    /// The same, if something reads these `nets` too.
    pub fn two_input_gates_with(&self, nets: &[Net]) -> usize {
        let mut counter = Counter::new(self);
        let mut roots = Vec::new();
        for bit in &self.flip_flops {
            let pins = [bit.enable, bit.output, bit.data].map(|net| counter.signal(net));
            let next = counter.reduced.mux(pins);
            roots.push(counter.with_one_enable(pins[1], next));
        }
        let controls =
            self.flip_flops.iter().flat_map(|bit| bit.clock.net().into_iter().chain([bit.set, bit.reset]));
        let writes = self.memories.iter().flat_map(|memory| &memory.writes);
        writes.clone().for_each(|write| roots.extend(counter.written(&write.port)));
        let read = controls
            .chain(nets.iter().copied())
            .chain(writes.flat_map(|write| write.port.enable.iter().copied().chain(write.clock.net())))
            .chain(self.reads.iter().flat_map(|port| port.address.iter().copied()))
            .chain(self.latches.values().flat_map(|latch| [latch.data, latch.open]))
            .chain(self.outputs.iter().flat_map(|port| port.nets.iter().copied()));
        roots.extend(read.map(|net| counter.signal(net)));
        counter.reduced.readers(roots)[self.logic.net_count()..]
            .iter()
            .filter(|&&readers| readers > 0)
            .count()
    }
}

struct Counter<'a> {
    circuit: &'a Circuit,
    /// The signal of each net which has been reached.
    signals: Vec<Option<Signal>>,
    reduced: Reduced,
    /// Nets to reduce, each with whether its pins are done. Logic can be too deep for recursion.
    pending: Vec<(Net, bool)>,
}

impl<'a> Counter<'a> {
    fn new(circuit: &'a Circuit) -> Self {
        let signals = vec![None; circuit.logic.net_count()];
        Self { circuit, reduced: Reduced::new(signals.len()), signals, pending: Vec::new() }
    }

    fn signal(&mut self, root: Net) -> Signal {
        self.pending.push((root, false));
        while let Some((net, has_pins_done)) = self.pending.pop() {
            let itself = 2 * net.index() as Signal;
            self.signals[net.index()] = Some(match self.circuit.logic.driver(net) {
                Driver::Gate(kind, pins) if has_pins_done => {
                    self.reduced.reduce(kind, pins, |pin| reached(&self.signals, pin))
                }
                _ if self.signals[net.index()].is_some() => continue,
                Driver::Gate(_, pins) => {
                    self.pending.push((net, true));
                    self.pending.extend(pins.iter().map(|&pin| (pin, false)));
                    itself
                }
                Driver::Constant(value) => value.into(),
                _ => itself,
            });
        }
        reached(&self.signals, root)
    }

    /// The `next` value of a flip-flop, with nested choices of its `own` value as one enable, which the
    /// bits of a register share.
    fn with_one_enable(&mut self, own: Signal, mut next: Signal) -> Signal {
        let mut enable = HIGH;
        while let Some(Gate::Mux([select, low, high])) = self.reduced.gate(next) {
            let (loads, data) = match [low, high].map(|pin| pin ^ (next & 1)) {
                [low, high] if low == own => (select, high),
                [low, high] if high == own => (select ^ 1, low),
                _ => break,
            };
            (enable, next) = (self.reduced.and(enable, loads), data);
        }
        self.reduced.mux([enable, own, next])
    }

    /// The address and the data of `port`, without the gates that only say what they are while it does not write.
    fn written(&mut self, port: &WritePort) -> Vec<Signal> {
        let enables: HashSet<Signal> = port.enable.iter().map(|&net| self.signal(net)).collect();
        let each = enables.into_iter().filter(|&enable| enable != LOW).map(|enable| self.high_with(enable));
        let known = each.reduce(|all, more| &all & &more).unwrap_or_default();
        let bare = |&net: &Net| {
            let mut signal = self.signal(net);
            loop {
                let pin = match self.reduced.gate(signal) {
                    Some(Gate::And([a, pin]) | Gate::Mux([a, _, pin])) if known.contains(&a) => pin,
                    Some(Gate::And([pin, b])) if known.contains(&b) => pin,
                    Some(Gate::Mux([select, pin, _])) if known.contains(&(select ^ 1)) => pin,
                    _ => return signal,
                };
                signal = pin ^ (signal & 1);
            }
        };
        port.address.iter().chain(&port.data).map(bare).collect()
    }

    /// The signals that must be high while `signal` is.
    fn high_with(&self, signal: Signal) -> HashSet<Signal> {
        let (mut known, mut pending) = (HashSet::default(), vec![signal]);
        while let Some(signal) = pending.pop() {
            if let (true, 0, Some(Gate::And(pins))) =
                (known.insert(signal), signal & 1, self.reduced.gate(signal))
            {
                pending.extend(pins);
            }
        }
        known
    }
}

fn reached(signals: &[Option<Signal>], net: Net) -> Signal {
    signals[net.index()].expect("a gate is reduced after its pins")
}
