//! A circuit under construction, whose gates are simplified and shared as they are made.

use flipsieve_diagnostics::Span;
use flipsieve_netlist::{Circuit, CircuitBuilder, Clock, Driver, Edge, GateKind, Net, WritePort};
use foldhash::HashMap;

pub struct Draft {
    pub builder: CircuitBuilder,
    gates: HashMap<(GateKind, Vec<Net>), Net>,
}

impl Draft {
    pub fn new(top: &str) -> Self {
        Self { builder: CircuitBuilder::new(top), gates: HashMap::default() }
    }

    /// A net that nothing drives yet.
    pub fn net(&mut self, name: &str) -> Net {
        self.builder.net(name, Span::default())
    }

    pub fn driver(&self, net: Net) -> Driver<'_> {
        self.builder.circuit().logic().driver(net)
    }

    pub fn gate(&mut self, kind: GateKind, pins: &[Net]) -> Net {
        self.named_gate("", kind, pins)
    }

    /// A net with the gate's value. It is never a buffer, and only a multiplexer has constant pins.
    pub fn named_gate(&mut self, name: &str, kind: GateKind, pins: &[Net]) -> Net {
        use GateKind::{Mux, Nand, Nor, Not, Or, Xnor, Xor};
        if let (Mux, &[select, low, high]) = (kind, pins) {
            return match (select, low, high) {
                (Net::ZERO, ..) => low,
                (Net::ONE, ..) => high,
                _ if low == high => low,
                (_, Net::ZERO, Net::ONE) => select,
                (_, Net::ONE, Net::ZERO) => self.named_gate(name, Not, &[select]),
                _ => self.shared(name, kind, pins.to_vec()),
            };
        }
        let (constants, free): (Vec<Net>, Vec<Net>) = pins.iter().partition(|&&pin| pin <= Net::ONE);
        let with_free = |first: bool, rest: bool| {
            let free = (0..free.len()).map(|place| if place == 0 { first } else { rest });
            kind.evaluate(constants.iter().map(|&pin| pin == Net::ONE).chain(free))
        };
        let neutral = !matches!(kind, Or | Nor | Xor | Xnor);
        let inverts = with_free(false, neutral);
        if inverts == with_free(true, neutral) {
            return Net::constant(inverts);
        }
        match (&free[..], kind) {
            (&[pin], _) if !inverts => pin,
            (&[pin], _) => match self.driver(pin) {
                Driver::Gate(Not, &[source]) => source,
                _ => self.shared(name, Not, free),
            },
            (_, Xor | Xnor) => self.shared(name, if inverts { Xnor } else { Xor }, free),
            _ => {
                debug_assert_eq!(inverts, matches!(kind, Nand | Nor));
                self.shared(name, kind, free)
            }
        }
    }

    fn shared(&mut self, name: &str, kind: GateKind, pins: Vec<Net>) -> Net {
        *self.gates.entry((kind, pins)).or_insert_with_key(|(_, pins)| {
            let net = self.builder.net(name, Span::default());
            self.builder.gate(net, kind, pins);
            net
        })
    }

    /// The majority of three copies. As a sum of products, it does not glitch when one copy changes.
    pub fn vote(&mut self, name: &str, [a, b, c]: [Net; 3]) -> Net {
        if a == b && b == c {
            return a;
        }
        let pairs = [[a, b], [a, c], [b, c]].map(|pair| self.gate(GateKind::And, &pair));
        self.named_gate(&format!("{name} voted"), GateKind::Or, &pairs)
    }

    /// Whether three copies are not all the same.
    pub fn disagree(&mut self, [a, b, c]: [Net; 3]) -> Net {
        if a == b && b == c {
            return Net::ZERO;
        }
        let pairs = [[a, b], [a, c]].map(|pair| self.gate(GateKind::Xor, &pair));
        self.gate(GateKind::Or, &pairs)
    }

    /// The OR of any number of nets, as a tree of narrow gates.
    pub fn any(&mut self, mut nets: Vec<Net>) -> Net {
        while nets.len() > 1 {
            nets = nets.chunks(4).map(|some| self.gate(GateKind::Or, some)).collect();
        }
        nets.pop().unwrap_or(Net::ZERO)
    }

    /// An edge of `net`, without an inverter in the clock's way.
    pub fn clock(&self, net: Net, edge: Edge) -> Clock {
        match self.driver(net) {
            Driver::Gate(GateKind::Not, &[source]) => Clock::Net(source, edge.opposite()),
            _ => Clock::Net(net, edge),
        }
    }

    /// Takes out the multiplexers that only say what address and data are while nothing is written.
    /// They would hide from synthesis that a write and a read share an address.
    pub fn simplify_write(&self, port: &mut WritePort) {
        let mut enables = port.enable.iter().filter(|&&enable| enable != Net::ZERO);
        let Some(&first) = enables.next() else { return };
        let mut known = self.implied_by(first);
        for &other in enables.filter(|&&other| other != first) {
            let also = self.implied_by(other);
            known.retain(|net, value| also.get(net) == Some(value));
        }
        for net in port.address.iter_mut().chain(&mut port.data) {
            while let Driver::Gate(GateKind::Mux, pins) = self.driver(*net)
                && let Some(&select) = known.get(&pins[0])
            {
                *net = pins[1 + usize::from(select)];
            }
        }
    }

    /// Values that nets must have while `net` is high.
    fn implied_by(&self, net: Net) -> HashMap<Net, bool> {
        let (mut known, mut pending) = (HashMap::default(), vec![(net, true)]);
        while let Some((net, value)) = pending.pop() {
            match (self.driver(net), value) {
                _ if known.insert(net, value).is_some() => {}
                (Driver::Gate(GateKind::Not, &[pin]), _) => pending.push((pin, !value)),
                (Driver::Gate(GateKind::And, pins), true) => {
                    pending.extend(pins.iter().map(|&pin| (pin, true)))
                }
                (Driver::Gate(GateKind::Mux, &[select, Net::ZERO, pin]), true) => {
                    pending.extend([(select, true), (pin, true)]);
                }
                (Driver::Gate(GateKind::Mux, &[select, pin, Net::ZERO]), true) => {
                    pending.extend([(select, false), (pin, true)]);
                }
                _ => {}
            }
        }
        known
    }
}

pub fn clock_net(clock: Clock) -> Net {
    if let Clock::Net(net, _) = clock { net } else { Net::ZERO }
}

/// The nets that outputs and storage read, once for each pin.
pub fn sinks(circuit: &Circuit) -> impl Iterator<Item = Net> {
    let flip_flops = circuit.flip_flops().iter();
    let writes = circuit.memories().iter().flat_map(|memory| &memory.writes);
    (flip_flops.flat_map(|bit| [bit.data, bit.enable, bit.set, bit.reset, clock_net(bit.clock)]))
        .chain(writes.flat_map(|write| write.port.nets().chain([clock_net(write.clock)])))
        .chain(circuit.outputs().iter().flat_map(|port| port.nets.iter().copied()))
}

/// The nets that outputs and storage depend on. A gate comes after its pins, and read data after its address.
pub fn live_nets(circuit: &Circuit) -> Vec<Net> {
    let (mut order, mut is_seen) = (Vec::new(), vec![false; circuit.logic().net_count()]);
    let (mut roots, mut stack): (Vec<Net>, Vec<(Net, bool)>) = (sinks(circuit).collect(), Vec::new());
    roots.reverse();
    while let Some((net, has_pins_done)) = stack.pop().or_else(|| Some((roots.pop()?, false))) {
        if has_pins_done {
            order.push(net);
        } else if !std::mem::replace(&mut is_seen[net.index()], true) {
            let pins = match circuit.logic().driver(net) {
                Driver::Gate(_, pins) => pins,
                Driver::Read(port) => &circuit.reads()[port as usize].address[..],
                _ => &[],
            };
            stack.push((net, true));
            stack.extend(pins.iter().rev().map(|&pin| (pin, false)));
            roots.extend(circuit.latch(net).into_iter().flat_map(|latch| [latch.data, latch.open]));
        }
    }
    order
}

#[cfg(test)]
mod tests {
    use super::*;

    fn value(draft: &Draft, net: Net, high: &[Net]) -> bool {
        match draft.driver(net) {
            Driver::Gate(kind, pins) => kind.evaluate(pins.iter().map(|&pin| value(draft, pin, high))),
            _ => net == Net::ONE || high.contains(&net),
        }
    }

    #[test]
    fn a_simplified_gate_has_the_value_of_the_plain_one() {
        use GateKind::*;
        let mut draft = Draft::new("top");
        let [a, b] = ["a", "b"].map(|name| draft.net(name));
        let nets = [Net::ZERO, Net::ONE, a, b, draft.gate(Not, &[a])];
        let wide =
            [And, Nand, Or, Nor, Xor, Xnor].into_iter().flat_map(|kind| (1..4).map(move |n| (kind, n)));
        for (kind, count) in wide.chain([(Buf, 1), (Not, 1), (Mux, 3)]) {
            for choice in 0..125 {
                let pins = &[choice % 5, choice / 5 % 5, choice / 25].map(|index| nets[index])[..count];
                let made = draft.gate(kind, pins);
                for high in [&[][..], &[a], &[b], &[a, b]] {
                    let plain = kind.evaluate(pins.iter().map(|&pin| value(&draft, pin, high)));
                    assert_eq!(value(&draft, made, high), plain, "{kind:?} of {pins:?}");
                }
            }
        }
    }
}
