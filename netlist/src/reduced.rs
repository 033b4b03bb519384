//! Logic as ANDs, XORs and multiplexers with free inversions, in which equal gates are one.

use foldhash::HashMap;

use crate::{GateKind, Net};

/// Twice the number of a net or of a reduced gate, plus one if it is inverted.
pub type Signal = u32;
pub const LOW: Signal = 0;
pub const HIGH: Signal = 1;
const MOST_GATES_AT_A_PIN: usize = 4;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Gate {
    And([Signal; 2]),
    Xor([Signal; 2]),
    Mux([Signal; 3]),
    /// A buffer that nothing sees through, so that a fault can sit on it.
    Kept([Signal; 1]),
}

impl Gate {
    pub fn pins(&self) -> &[Signal] {
        match self {
            Self::And(pins) | Self::Xor(pins) => pins,
            Self::Mux(pins) => pins,
            Self::Kept(pins) => pins,
        }
    }
}

pub struct Reduced {
    nets: usize,
    /// They are numbered after the nets, and each comes after its pins.
    gates: Vec<Gate>,
    /// A gate is found from its last pin, which is near in memory. For each net and gate, the signal of the newest gate
    /// that ends in it, and for each gate that of the one before, or 0.
    newest: Vec<Signal>,
    earlier: Vec<Signal>,
    /// Those whose last pin had too many already.
    others: HashMap<Gate, Signal>,
}

impl Reduced {
    /// No gates yet, over so many `nets`.
    pub fn new(nets: usize) -> Self {
        Self {
            nets,
            gates: Vec::new(),
            newest: vec![0; nets],
            earlier: Vec::new(),
            others: HashMap::default(),
        }
    }

    /// How many nets and gates there are.
    pub fn node_count(&self) -> usize {
        self.nets + self.gates.len()
    }

    fn next_signal(&self) -> Signal {
        2 * self.node_count() as Signal
    }

    /// The gate that `signal` is the output of, perhaps inverted.
    #[inline]
    pub fn gate(&self, signal: Signal) -> Option<Gate> {
        (signal as usize / 2).checked_sub(self.nets).map(|place| self.gates[place])
    }

    /// For each net and gate, how often it is read on the way to the `roots`, up to 255.
    pub fn readers(&self, roots: impl IntoIterator<Item = Signal>) -> Vec<u8> {
        let mut readers = vec![0_u8; self.node_count()];
        let read = |readers: &mut [u8], pin: Signal| {
            readers[pin as usize / 2] = readers[pin as usize / 2].saturating_add(1);
        };
        roots.into_iter().for_each(|root| read(&mut readers, root));
        for (place, gate) in self.gates.iter().enumerate().rev() {
            if readers[self.nets + place] > 0 {
                gate.pins().iter().for_each(|&pin| read(&mut readers, pin));
            }
        }
        readers
    }

    /// A gate of a netlist, whose pins have each a `signal` already.
    #[inline]
    pub fn reduce(&mut self, kind: GateKind, pins: &[Net], signal: impl Fn(Net) -> Signal) -> Signal {
        use GateKind::{And, Buf, Mux, Nand, Nor, Not, Or, Xnor, Xor};
        let plain = match kind {
            Mux => self.mux([0, 1, 2].map(|place| signal(pins[place]))),
            Buf | Not | And | Nand => pins.iter().fold(HIGH, |all, &pin| self.and(all, signal(pin))),
            Or | Nor => pins.iter().fold(HIGH, |none, &pin| self.and(none, signal(pin) ^ 1)) ^ 1,
            Xor | Xnor => pins.iter().fold(LOW, |odd, &pin| self.xor(odd, signal(pin))),
        };
        plain ^ Signal::from(kind.inverts())
    }

    /// A new signal with the value of `signal`.
    pub fn keep(&mut self, signal: Signal) -> Signal {
        self.add(Gate::Kept([signal]), 0)
    }

    #[inline]
    fn add(&mut self, gate: Gate, earlier: Signal) -> Signal {
        self.gates.push(gate);
        self.newest.push(0);
        self.earlier.push(earlier);
        self.next_signal() - 2
    }

    /// Whether `b` is an OR with `a` as a pin. Hardened VHDL has such gates only to keep copies apart.
    fn implies(&self, a: Signal, b: Signal) -> bool {
        b & 1 == 1 && matches!(self.gate(b), Some(Gate::And(pins)) if pins.contains(&(a ^ 1)))
    }

    pub fn and(&mut self, a: Signal, b: Signal) -> Signal {
        match [a.min(b), a.max(b)] {
            [HIGH, other] => other,
            [LOW, _] => LOW,
            _ if a == b => a,
            _ if a == b ^ 1 => LOW,
            [first, second] if self.implies(first, second) => first,
            pins => self.shared(Gate::And(pins)),
        }
    }

    pub fn xor(&mut self, a: Signal, b: Signal) -> Signal {
        let plain = match [a.min(b) & !1, a.max(b) & !1] {
            [LOW, other] => other,
            [first, second] if first == second => LOW,
            pins => self.shared(Gate::Xor(pins)),
        };
        plain ^ ((a ^ b) & 1)
    }

    pub fn mux(&mut self, [select, low, high]: [Signal; 3]) -> Signal {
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
        let last = gate.pins().iter().fold(0, |last, &pin| last.max(pin as usize / 2));
        let mut signal = self.newest[last];
        for _ in 0..MOST_GATES_AT_A_PIN {
            let Some(place) = (signal as usize / 2).checked_sub(self.nets) else {
                self.newest[last] = self.add(gate, self.newest[last]);
                return self.newest[last];
            };
            if self.gates[place] == gate {
                return signal;
            }
            signal = self.earlier[place];
        }
        let next = self.next_signal();
        match *self.others.entry(gate).or_insert(next) {
            signal if signal == next => self.add(gate, 0),
            signal => signal,
        }
    }
}
