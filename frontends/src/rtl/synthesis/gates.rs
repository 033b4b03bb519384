//! Making gates, with none for what is constant and one for what a process computes twice.

use flipsieve_netlist::{Driver, GateKind, Logic, Net};
use foldhash::HashMap;

use super::Word;
use super::tautology::{Effort, holds, sample};
use crate::rtl::constant::{X, Z};

/// A variable's own net has no driver here, so no rule can look through it.
pub struct Gates {
    pub logic: Logic,
    tautologies: HashMap<(Net, Effort), bool>,
    samples: HashMap<Net, u64>,
}

/// `net` as an operand: an unknown bit is 0.
pub fn known(net: Net) -> Net {
    if net == X { Net::ZERO } else { net }
}

impl Gates {
    pub fn new() -> Self {
        let mut logic = Logic::default();
        assert_eq!([(); 2].map(|()| logic.add(Driver::Undriven)), [X, Z]);
        Self { logic, tautologies: HashMap::default(), samples: HashMap::default() }
    }

    /// A net that something else than a gate drives.
    pub fn open_net(&mut self) -> Net {
        self.logic.add(Driver::Undriven)
    }

    pub fn pins(&self, net: Net) -> &[Net] {
        if let Driver::Gate(_, pins) = self.logic.driver(net) { pins } else { &[] }
    }

    /// The net that `net` is the inverse of, if an inverter drives it.
    pub fn inverted(&self, net: Net) -> Option<Net> {
        if let Driver::Gate(GateKind::Not, &[source]) = self.logic.driver(net) { Some(source) } else { None }
    }

    pub fn not(&mut self, net: Net) -> Net {
        self.inverted(net).unwrap_or_else(|| self.logic.invert(known(net)))
    }

    fn are_opposite(&self, a: Net, b: Net) -> bool {
        self.inverted(a) == Some(b) || self.inverted(b) == Some(a)
    }

    pub fn and(&mut self, a: Net, b: Net) -> Net {
        match () {
            () if a == b => a,
            () if self.are_opposite(a, b) => Net::ZERO,
            () => self.logic.both(a.min(b), a.max(b)),
        }
    }

    pub fn or(&mut self, a: Net, b: Net) -> Net {
        match () {
            () if a == b => a,
            () if self.are_opposite(a, b) => Net::ONE,
            () => self.logic.either(a.min(b), a.max(b)),
        }
    }

    /// `a`, unless `b`.
    pub fn but(&mut self, a: Net, b: Net) -> Net {
        let free = self.not(b);
        self.and(a, free)
    }

    /// `high` while `select` is high, else `low`.
    pub fn mux(&mut self, select: Net, low: Net, high: Net) -> Net {
        match (self.inverted(select), known(low), known(high)) {
            _ if low == high || select == Net::ZERO => low,
            _ if select == Net::ONE => high,
            (_, Net::ZERO, Net::ONE) => select,
            (_, Net::ONE, Net::ZERO) => self.not(select),
            (Some(inverse), low, high) => self.logic.choose(inverse, high, low),
            (None, low, high) => self.logic.choose(select, low, high),
        }
    }

    /// A multiplexer of conditions, which are often constant on one side.
    pub fn condition(&mut self, select: Net, low: Net, high: Net) -> Net {
        match (low, high) {
            _ if low == high => low,
            (Net::ZERO, _) => self.and(select, high),
            (_, Net::ONE) => self.or(select, low),
            (_, Net::ZERO) => self.but(low, select),
            (Net::ONE, _) => {
                let is_low = self.not(select);
                self.or(is_low, high)
            }
            _ => self.mux(select, low, high),
        }
    }

    pub fn mux_words(&mut self, select: Net, low: &[Net], high: &[Net]) -> Word {
        low.iter().zip(high).map(|(&low, &high)| self.mux(select, low, high)).collect()
    }

    /// Whether `net` is high whatever the variables are, as far as that `effort` tells.
    pub fn is_always(&mut self, net: Net, effort: Effort) -> bool {
        sample(&self.logic, net, &mut self.samples) == u64::MAX
            && *self.tautologies.entry((net, effort)).or_insert_with(|| holds(&self.logic, net, &[], effort))
    }

    /// `net` where the nets in `given` have those values. It adds what it finds to them.
    pub fn cofactor(&mut self, net: Net, given: &mut HashMap<Net, Net>) -> Net {
        if let Some(&value) = given.get(&net) {
            return value;
        }
        let Driver::Gate(kind, pins) = self.logic.driver(net) else { return net };
        let old = pins.to_vec();
        let new: Vec<Net> = old.iter().map(|&pin| self.cofactor(pin, given)).collect();
        let value = match (kind, &new[..]) {
            _ if new == old => net,
            (GateKind::Mux, &[select, low, high]) => self.mux(select, low, high),
            (GateKind::Not, &[a]) => self.not(a),
            (GateKind::And, &[a, b]) => self.and(a, b),
            (GateKind::Or, &[a, b]) => self.or(a, b),
            (GateKind::Xor, &[a, b]) => self.logic.differ(a, b),
            (GateKind::Xnor, &[a, b]) => self.logic.equals(&[a], &[b]),
            _ => self.logic.gate(kind, &new),
        };
        given.insert(net, value);
        value
    }

    /// Adds the nets that `net` is computed from.
    pub fn leaves(&self, net: Net, leaves: &mut Vec<Net>) {
        match self.pins(net) {
            [] => leaves.push(net),
            pins => pins.iter().for_each(|&pin| self.leaves(pin, leaves)),
        }
    }
}
