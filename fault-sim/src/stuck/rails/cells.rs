//! A cell's output is known wherever its known pins decide it, however its function is written.
//!
//! Gate by gate, `A & !S | B & S` is unknown whenever `S` is. So where a pin reaches a gate both plain and
//! inverted, the gate is worked out for each value of that pin, and a multiplexer joins the two.

use flipsieve_netlist::{Driver, GateKind, Logic, Net};

use super::gates::{Rails, constant, gate};

/// Library cells are far smaller. Past these, gates are taken one by one.
const MOST_GATES: usize = 200;
const MOST_SPLITS: usize = 4;

const PLAIN: u8 = 1;
const INVERTED: u8 = 2;
const BOTH: u8 = PLAIN | INVERTED;

/// The gates of a netlist that are inside cells.
pub struct Cells<'a> {
    logic: &'a Logic,
    /// For each net, how many gates lie between it and its cell's pins. A pin or a site has none.
    inner_gates: Vec<u8>,
}

impl<'a> Cells<'a> {
    /// Each pin has a buffer, and a net that `is_forced` is a site too.
    pub fn new(logic: &'a Logic, is_forced: &[bool]) -> Self {
        let mut inner_gates = vec![0_u8; logic.net_count()];
        for net in logic.nets().filter(|net| !is_forced[net.index()]) {
            if let Driver::Gate(kind, pins) = logic.driver(net)
                && kind != GateKind::Buf
            {
                let gates = pins.iter().fold(1, |sum, pin| sum + usize::from(inner_gates[pin.index()]));
                inner_gates[net.index()] = if gates <= MOST_GATES { gates as u8 } else { 0 };
            }
        }
        Self { logic, inner_gates }
    }

    fn inner(&self, net: Net) -> Option<(GateKind, &'a [Net])> {
        match self.logic.driver(net) {
            Driver::Gate(kind, pins) if self.inner_gates[net.index()] > 0 => Some((kind, pins)),
            _ => None,
        }
    }

    /// Adds each cell's pin that reaches a gate of this `kind` through its pin `at`, and how.
    fn reach(&self, kind: GateKind, pins: &[Net], at: usize, mut how: u8, found: &mut Vec<(Net, u8)>) {
        if matches!((kind, at), (GateKind::Xor | GateKind::Xnor, _) | (GateKind::Mux, 0)) {
            how = BOTH;
        } else if kind.inverts() && how != BOTH {
            how ^= BOTH;
        }
        match self.inner(pins[at]) {
            Some((kind, pins)) => (0..pins.len()).for_each(|at| self.reach(kind, pins, at, how, found)),
            None => found.extend((pins[at] > Net::ONE).then_some((pins[at], how))),
        }
    }

    /// A cell's pin that is not `fixed`, and that reaches this gate by several ways that can cancel.
    fn conflict(&self, kind: GateKind, pins: &[Net], fixed: &[(Net, bool)]) -> Option<Net> {
        if fixed.len() == MOST_SPLITS || pins.iter().all(|&pin| self.inner(pin).is_none()) {
            return None;
        }
        let (mut earlier, mut own) = (Vec::new(), Vec::new());
        for at in (0..pins.len()).rev() {
            self.reach(kind, pins, at, PLAIN, &mut own);
            // A multiplexer takes only one of its data at a time.
            if (kind, at) == (GateKind::Mux, 2) {
                continue;
            }
            let cancels = |&&(net, how): &&(Net, u8)| {
                fixed.iter().all(|&(other, _)| other != net)
                    && earlier.iter().any(|&(other, there)| other == net && how | there == BOTH)
            };
            if let Some(&(net, _)) = own.iter().find(cancels) {
                return Some(net);
            }
            earlier.append(&mut own);
        }
        None
    }

    /// The rails of this gate, if they are known more often than its pins' `rails` would make them.
    pub fn exactly(
        &self,
        doubled: &mut Logic,
        rails: &[Rails],
        kind: GateKind,
        pins: &[Net],
    ) -> Option<Rails> {
        self.conflict(kind, pins, &[])?;
        Some(self.cofactor(doubled, rails, kind, pins, &mut Vec::new()))
    }

    fn cofactor(
        &self,
        doubled: &mut Logic,
        rails: &[Rails],
        kind: GateKind,
        pins: &[Net],
        fixed: &mut Vec<(Net, bool)>,
    ) -> Rails {
        if let Some(select) = self.conflict(kind, pins, fixed) {
            let [low, high] = [false, true].map(|value| {
                fixed.push((select, value));
                let side = self.cofactor(doubled, rails, kind, pins, fixed);
                fixed.pop();
                side
            });
            return gate(doubled, GateKind::Mux, &[rails[select.index()], low, high]);
        }
        let value = |&pin: &Net| match self.inner(pin) {
            Some((kind, pins)) => self.cofactor(doubled, rails, kind, pins, fixed),
            None => match fixed.iter().find(|&&(net, _)| net == pin) {
                Some(&(_, value)) => constant(value),
                None => rails[pin.index()],
            },
        };
        let pins: Vec<Rails> = pins.iter().map(value).collect();
        gate(doubled, kind, &pins)
    }
}
