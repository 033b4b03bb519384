//! A circuit under construction, whose gates are simplified and shared as they are made.

use flipsieve_diagnostics::Span;
use flipsieve_netlist::{CircuitBuilder, Clock, Driver, Edge, FlipFlop, GateKind, Net, WritePort};
use foldhash::HashMap;

use super::structure::{Isolator, Name, Structure, Structured, Tag};

/// Where logic is being made. Only that in one place is shared.
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
pub struct Place {
    pub scope: usize,
    /// Which copy of the logic it is.
    pub lane: usize,
}

pub struct Draft {
    pub builder: CircuitBuilder,
    pub structure: Structure,
    pub place: Place,
    /// The most pins of a gate that [`Self::wide`] makes.
    pub widest: usize,
    gates: HashMap<(Place, GateKind, Vec<Net>), Net>,
    isolators: HashMap<(Place, Isolator), Net>,
}

impl Draft {
    pub fn new(top: &str) -> Self {
        let (structure, place, gates, isolators) = Default::default();
        Self { builder: CircuitBuilder::new(top), structure, place, widest: usize::MAX, gates, isolators }
    }

    pub fn finish(self) -> Structured {
        Structured { circuit: self.builder.finish(Vec::new()), structure: self.structure }
    }

    /// Goes on in this `scope` and `lane`.
    pub fn at(&mut self, scope: usize, lane: usize) -> &mut Self {
        self.place = Place { scope, lane };
        self
    }

    /// A net that nothing drives yet.
    pub fn net(&mut self) -> Net {
        let net = self.builder.net("", Span::default());
        self.structure.homes.resize(net.index() + 1, self.place.scope as u32);
        net
    }

    pub fn nets(&mut self, count: usize) -> Vec<Net> {
        (0..count).map(|_| self.net()).collect()
    }

    /// Gives `net` a name where it is.
    pub fn named(&mut self, text: &str, net: Net) -> Net {
        self.structure.names.push(Name { net, scope: self.place.scope, text: text.into(), copy: None });
        net
    }

    /// Adds a flip-flop, with an enable where it chooses its own value.
    pub fn flip_flop(&mut self, mut bit: FlipFlop, tag: Tag) {
        while let Driver::Gate(GateKind::Mux, &[select, low, high]) = self.driver(bit.data)
            && (low == bit.output || high == bit.output)
        {
            let (kind, data) = if low == bit.output { (GateKind::Buf, high) } else { (GateKind::Not, low) };
            let loads = self.gate(kind, &[select]);
            (bit.enable, bit.data) = (self.gate(GateKind::And, &[bit.enable, loads]), data);
        }
        self.builder.flip_flop(bit);
        self.structure.flip_flops.push(tag);
    }

    pub fn driver(&self, net: Net) -> Driver<'_> {
        self.builder.circuit().logic().driver(net)
    }

    /// A net with the gate's value. It is never a buffer, and only a multiplexer has constant pins.
    pub fn gate(&mut self, kind: GateKind, pins: &[Net]) -> Net {
        use GateKind::{Mux, Nand, Nor, Not, Or, Xnor, Xor};
        if let (Mux, &[select, low, high]) = (kind, pins) {
            return match (select, low, high) {
                (Net::ZERO, ..) => low,
                (Net::ONE, ..) => high,
                _ if low == high => low,
                (_, Net::ZERO, Net::ONE) => select,
                (_, Net::ONE, Net::ZERO) => self.gate(Not, &[select]),
                _ => self.shared(kind, pins.to_vec()),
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
                _ => self.shared(Not, free),
            },
            (_, Xor | Xnor) => self.shared(if inverts { Xnor } else { Xor }, free),
            _ => {
                debug_assert_eq!(inverts, matches!(kind, Nand | Nor));
                self.shared(kind, free)
            }
        }
    }

    fn shared(&mut self, kind: GateKind, pins: Vec<Net>) -> Net {
        let key = (self.place, kind, pins);
        if let Some(&known) = self.gates.get(&key) {
            return known;
        }
        let net = self.net();
        self.builder.gate(net, kind, &key.2);
        *self.gates.entry(key).or_insert(net)
    }

    /// The output of an `isolator`.
    pub fn isolate(&mut self, isolator: Isolator) -> Net {
        if let Some(&known) = self.isolators.get(&(self.place, isolator)) {
            return known;
        }
        let net = self.net();
        self.structure.isolators.insert(net, isolator);
        *self.isolators.entry((self.place, isolator)).or_insert(net)
    }

    /// A new isolator behind `net`, which is a buffer when gates are counted: the logic behind it is no copy.
    pub fn buffer(&mut self, net: Net) -> Net {
        let output = self.net();
        self.builder.gate(output, GateKind::Buf, &[net]);
        self.structure.isolators.insert(output, Isolator::Buffer(net));
        output
    }

    /// `net`, or the shared one that an isolator passes on as that.
    pub fn bare(&self, net: Net) -> Net {
        if let Some(&Isolator::Buffer(shared)) = self.structure.isolators.get(&net) { shared } else { net }
    }

    /// The majority of three copies. As a sum of products, it does not glitch when one copy changes.
    pub fn vote(&mut self, [a, b, c]: [Net; 3]) -> Net {
        let pairs = [[a, b], [a, c], [b, c]].map(|pair| self.gate(GateKind::And, &pair));
        self.gate(GateKind::Or, &pairs)
    }

    /// Whether some copies are not all the same.
    pub fn disagree(&mut self, copies: &[Net]) -> Net {
        let pairs: Vec<Net> =
            copies[1..].iter().map(|&other| self.gate(GateKind::Xor, &[copies[0], other])).collect();
        self.gate(GateKind::Or, &pairs)
    }

    /// The AND, the OR or the XOR of any number of nets. That of none is 0.
    pub fn wide(&mut self, kind: GateKind, mut nets: Vec<Net>) -> Net {
        while nets.len() > 1 {
            nets = nets.chunks(self.widest).map(|some| self.gate(kind, some)).collect();
        }
        nets.pop().unwrap_or(Net::ZERO)
    }

    /// The value of a truth `table` at these `pins`, least significant first.
    pub fn look_up(&mut self, table: &[bool], pins: &[Net]) -> Net {
        let Some((&last, rest)) = pins.split_last() else { return Net::constant(table[0]) };
        let (low, high) = table.split_at(table.len() / 2);
        let [low, high] = [low, high].map(|half| self.look_up(half, rest));
        self.gate(GateKind::Mux, &[last, low, high])
    }

    /// Whether `word` is less than `limit`, which has no more bits.
    pub fn is_below(&mut self, word: &[Net], limit: usize) -> Net {
        word.iter().zip(0..).fold(Net::ZERO, |below, (&net, place)| match limit.unbounded_shr(place) & 1 {
            1 => self.gate(GateKind::Mux, &[net, Net::ONE, below]),
            _ => self.gate(GateKind::Mux, &[net, below, Net::ZERO]),
        })
    }

    /// An edge of `net`, without an inverter in the clock's way.
    pub fn clock(&self, net: Net, edge: Edge) -> Clock {
        match self.driver(net) {
            Driver::Gate(GateKind::Not, &[source]) => Clock::Net(self.bare(source), edge.opposite()),
            _ => Clock::Net(self.bare(net), edge),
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
    clock.net().unwrap_or(Net::ZERO)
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
        let [a, b] = [(); 2].map(|()| draft.net());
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
