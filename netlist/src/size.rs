//! The one way in which a design's gates are counted.
//!
//! Formats spell the same logic differently, so it is first reduced to ANDs, XORs and multiplexers with
//! free inversions, in which equal gates are one.

use foldhash::{HashMap, HashSet};

use crate::{Circuit, Driver, GateKind, Net, WritePort};

/// Twice the number of a net or of a reduced gate, plus one if it is inverted.
type Signal = u32;
const LOW: Signal = 0;
const HIGH: Signal = 1;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Gate {
    And([Signal; 2]),
    Xor([Signal; 2]),
    Mux([Signal; 3]),
}

impl Circuit {
    /// Its two-input gates and multiplexers, without inverters, repeats and those that nothing reads.
    pub fn two_input_gates(&self) -> usize {
        let mut reduced = Reduced::new(self);
        let mut roots = Vec::new();
        for bit in &self.flip_flops {
            let pins = [bit.enable, bit.output, bit.data].map(|net| reduced.signal(net));
            let next = reduced.mux(pins);
            roots.push(reduced.with_one_enable(pins[1], next));
        }
        let controls =
            self.flip_flops.iter().flat_map(|bit| bit.clock.net().into_iter().chain([bit.set, bit.reset]));
        let writes = self.memories.iter().flat_map(|memory| &memory.writes);
        writes.clone().for_each(|write| roots.extend(reduced.written(&write.port)));
        let read = controls
            .chain(writes.flat_map(|write| write.port.enable.iter().copied().chain(write.clock.net())))
            .chain(self.reads.iter().flat_map(|port| port.address.iter().copied()))
            .chain(self.latches.values().flat_map(|latch| [latch.data, latch.open]))
            .chain(self.outputs.iter().flat_map(|port| port.nets.iter().copied()));
        roots.extend(read.map(|net| reduced.signal(net)));
        reduced.count_behind(&roots)
    }
}

struct Reduced<'a> {
    circuit: &'a Circuit,
    /// The signal of each net which has been reached.
    signals: Vec<Option<Signal>>,
    /// They are numbered after the nets, and each comes after its pins.
    gates: Vec<Gate>,
    known: HashMap<Gate, Signal>,
    /// Nets to reduce, each with whether its pins are done. Logic can be too deep for recursion.
    pending: Vec<(Net, bool)>,
}

impl<'a> Reduced<'a> {
    fn new(circuit: &'a Circuit) -> Self {
        let signals = vec![None; circuit.logic.net_count()];
        Self { circuit, signals, gates: Vec::new(), known: HashMap::default(), pending: Vec::new() }
    }

    fn signal(&mut self, root: Net) -> Signal {
        self.pending.push((root, false));
        while let Some((net, has_pins_done)) = self.pending.pop() {
            let itself = 2 * net.index() as Signal;
            self.signals[net.index()] = Some(match self.circuit.logic.driver(net) {
                Driver::Gate(kind, pins) if has_pins_done => self.reduce(kind, pins),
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
        self.reached(root)
    }

    fn reached(&self, net: Net) -> Signal {
        self.signals[net.index()].expect("a gate is reduced after its pins")
    }

    fn reduce(&mut self, kind: GateKind, pins: &[Net]) -> Signal {
        use GateKind::{And, Buf, Mux, Nand, Nor, Not, Or, Xnor, Xor};
        let plain = match kind {
            Mux => self.mux([0, 1, 2].map(|place| self.reached(pins[place]))),
            Buf | Not | And | Nand => pins.iter().fold(HIGH, |all, &pin| self.and(all, self.reached(pin))),
            Or | Nor => pins.iter().fold(HIGH, |none, &pin| self.and(none, self.reached(pin) ^ 1)) ^ 1,
            Xor | Xnor => pins.iter().fold(LOW, |odd, &pin| self.xor(odd, self.reached(pin))),
        };
        plain ^ Signal::from(kind.inverts())
    }

    /// The gate that `signal` is the output of, perhaps inverted.
    fn gate(&self, signal: Signal) -> Option<Gate> {
        (signal as usize / 2).checked_sub(self.signals.len()).map(|place| self.gates[place])
    }

    /// Whether `b` is an OR with `a` as a pin. Hardened VHDL has such gates only to keep copies apart.
    fn implies(&self, a: Signal, b: Signal) -> bool {
        b & 1 == 1 && matches!(self.gate(b), Some(Gate::And(pins)) if pins.contains(&(a ^ 1)))
    }

    /// The `next` value of a flip-flop, with nested choices of its `own` value as one enable, which the
    /// bits of a register share.
    fn with_one_enable(&mut self, own: Signal, mut next: Signal) -> Signal {
        let mut enable = HIGH;
        while let Some(Gate::Mux([select, low, high])) = self.gate(next) {
            let (loads, data) = match [low, high].map(|pin| pin ^ (next & 1)) {
                [low, high] if low == own => (select, high),
                [low, high] if high == own => (select ^ 1, low),
                _ => break,
            };
            (enable, next) = (self.and(enable, loads), data);
        }
        self.mux([enable, own, next])
    }

    /// The address and the data of `port`, without the gates that only say what they are while it does not write.
    fn written(&mut self, port: &WritePort) -> Vec<Signal> {
        let enables: HashSet<Signal> = port.enable.iter().map(|&net| self.signal(net)).collect();
        let each = enables.into_iter().filter(|&enable| enable != LOW).map(|enable| self.high_with(enable));
        let known = each.reduce(|all, more| &all & &more).unwrap_or_default();
        let bare = |&net: &Net| {
            let mut signal = self.signal(net);
            loop {
                let pin = match self.gate(signal) {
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
            if let (true, 0, Some(Gate::And(pins))) = (known.insert(signal), signal & 1, self.gate(signal)) {
                pending.extend(pins);
            }
        }
        known
    }

    fn and(&mut self, a: Signal, b: Signal) -> Signal {
        match [a.min(b), a.max(b)] {
            [HIGH, other] => other,
            [LOW, _] => LOW,
            _ if a == b => a,
            _ if a == b ^ 1 => LOW,
            [first, second] if self.implies(first, second) => first,
            pins => self.shared(Gate::And(pins)),
        }
    }

    fn xor(&mut self, a: Signal, b: Signal) -> Signal {
        let plain = match [a.min(b) & !1, a.max(b) & !1] {
            [LOW, other] => other,
            [first, second] if first == second => LOW,
            pins => self.shared(Gate::Xor(pins)),
        };
        plain ^ ((a ^ b) & 1)
    }

    fn mux(&mut self, [select, low, high]: [Signal; 3]) -> Signal {
        match (low, high) {
            _ if select & 1 == 1 => self.mux([select ^ 1, high, low]),
            _ if select == LOW || low == high => low,
            _ if low & 1 == 1 => self.mux([select, low ^ 1, high ^ 1]) ^ 1,
            _ if low == high ^ 1 => self.xor(select, low),
            (LOW, _) => self.and(select, high),
            (_, LOW) => self.and(select ^ 1, low),
            (_, HIGH) => self.and(select ^ 1, low ^ 1) ^ 1,
            _ => self.shared(Gate::Mux([select, low, high])),
        }
    }

    fn shared(&mut self, gate: Gate) -> Signal {
        *self.known.entry(gate).or_insert_with(|| {
            self.gates.push(gate);
            2 * (self.signals.len() + self.gates.len() - 1) as Signal
        })
    }

    fn count_behind(&self, roots: &[Signal]) -> usize {
        let nets = self.signals.len();
        let mut is_read = vec![false; nets + self.gates.len()];
        roots.iter().for_each(|&root| is_read[root as usize / 2] = true);
        for (place, gate) in self.gates.iter().enumerate().rev() {
            let pins = match gate {
                Gate::And(pins) | Gate::Xor(pins) => &pins[..],
                Gate::Mux(pins) => pins,
            };
            if is_read[nets + place] {
                pins.iter().for_each(|&pin| is_read[pin as usize / 2] = true);
            }
        }
        is_read[nets..].iter().filter(|&&is_read| is_read).count()
    }
}
