//! Making gates with none for what is constant or is there already, so that a net which has not changed is the same net.

use std::hash::BuildHasher;

use foldhash::HashMap;
use foldhash::quality::FixedState;

use crate::sat::Prover;
use crate::{Driver, GateKind, Logic, Net};

pub struct Folder {
    pub logic: Logic,
    /// Each gate, with the circuit's net if it is kept apart for that.
    known: HashMap<(GateKind, Vec<Net>, Option<Net>), Net>,
    /// For each net, the one that it would be if no gate were kept apart.
    folded: Vec<Net>,
    /// Each net's values for random values of the inputs and the state. They spare most proofs.
    samples: Vec<u64>,
    is_never: HashMap<Net, bool>,
    /// With none, the samples alone decide.
    pub prover: Option<Prover>,
}

impl Folder {
    pub fn new() -> Self {
        let (known, is_never, prover) = (HashMap::default(), HashMap::default(), Some(Prover::default()));
        let (folded, samples) = (vec![Net::ZERO, Net::ONE], vec![0, u64::MAX]);
        Self { logic: Logic::default(), known, folded, samples, is_never, prover }
    }

    /// A new net that no gate drives.
    pub fn source(&mut self, driver: Driver<'_>) -> Net {
        let net = self.logic.add(driver);
        self.folded.push(net);
        self.samples.push(FixedState::default().hash_one(net));
        net
    }

    /// The gate as it is, for the circuit's net `owner` alone, so that it can be forced.
    pub fn apart(&mut self, owner: Net, kind: GateKind, pins: Vec<Net>) -> Net {
        self.add(kind, pins, Some(owner))
    }

    fn add(&mut self, kind: GateKind, pins: Vec<Net>, owner: Option<Net>) -> Net {
        let key = (kind, pins, owner);
        if let Some(&net) = self.known.get(&key) {
            return net;
        }
        let plain: Vec<Net> = key.1.iter().map(|pin| self.folded[pin.index()]).collect();
        let folded = (owner.is_some() || plain != key.1).then(|| self.gate(kind, &plain));
        let values = || key.1.iter().map(|pin| self.samples[pin.index()]);
        let sample = folded.map_or_else(
            || match (kind, &values().collect::<Vec<_>>()[..]) {
                (GateKind::Mux, &[select, low, high]) => !select & low | select & high,
                (GateKind::Not, &[pin]) => !pin,
                (GateKind::And, _) => values().fold(u64::MAX, |all, pin| all & pin),
                (GateKind::Or, _) => values().fold(0, |any, pin| any | pin),
                _ => values().fold(0, |odd, pin| odd ^ pin),
            },
            |folded| self.samples[folded.index()],
        );
        let net = self.logic.gate(kind, &key.1);
        self.folded.push(folded.unwrap_or(net));
        self.samples.push(sample);
        self.known.insert(key, net);
        net
    }

    /// The pins of the gate that drives `net`, if it is of this `kind` and is not kept apart.
    fn pins(&self, net: Net, kind: GateKind) -> Option<&[Net]> {
        let Driver::Gate(own, pins) = self.logic.driver(net) else { return None };
        let is_free =
            || self.folded[net.index()] == net || self.known.get(&(kind, pins.to_vec(), None)) == Some(&net);
        (own == kind && is_free()).then_some(pins)
    }

    pub fn gate(&mut self, kind: GateKind, pins: &[Net]) -> Net {
        let plain = match kind {
            GateKind::Buf | GateKind::Not => pins[0],
            GateKind::And | GateKind::Nand => self.join(GateKind::And, pins),
            GateKind::Or | GateKind::Nor => self.join(GateKind::Or, pins),
            GateKind::Xor | GateKind::Xnor => pins.iter().fold(Net::ZERO, |odd, &pin| self.xor(odd, pin)),
            GateKind::Mux => self.mux(pins[0], pins[1], pins[2]),
        };
        if kind.inverts() { self.not(plain) } else { plain }
    }

    pub fn not(&mut self, net: Net) -> Net {
        match self.pins(net, GateKind::Not) {
            Some(pins) => pins[0],
            None if net <= Net::ONE => Net::constant(net == Net::ZERO),
            None => self.add(GateKind::Not, vec![net], None),
        }
    }

    fn join(&mut self, kind: GateKind, pins: &[Net]) -> Net {
        let [idle, deciding] = [kind == GateKind::And, kind == GateKind::Or].map(Net::constant);
        let mut pins: Vec<Net> = pins.iter().copied().filter(|&pin| pin != idle).collect();
        pins.sort_unstable();
        pins.dedup();
        let cancels =
            |&pin: &Net| self.pins(pin, GateKind::Not).is_some_and(|of| pins.binary_search(&of[0]).is_ok());
        match pins[..] {
            _ if pins.contains(&deciding) || pins.iter().any(cancels) => deciding,
            [] => idle,
            [only] => only,
            _ => self.add(kind, pins, None),
        }
    }

    pub fn and(&mut self, a: Net, b: Net) -> Net {
        self.join(GateKind::And, &[a, b])
    }

    pub fn or(&mut self, a: Net, b: Net) -> Net {
        self.join(GateKind::Or, &[a, b])
    }

    /// `a`, unless `b`.
    pub fn but(&mut self, a: Net, b: Net) -> Net {
        let free = self.not(b);
        self.and(a, free)
    }

    pub fn xor(&mut self, a: Net, b: Net) -> Net {
        match (a.min(b), a.max(b)) {
            _ if a == b => Net::ZERO,
            (Net::ZERO, other) => other,
            (Net::ONE, other) => self.not(other),
            (first, last) => self.add(GateKind::Xor, vec![first, last], None),
        }
    }

    /// `high` while `select` is high, else `low`.
    pub fn mux(&mut self, select: Net, low: Net, high: Net) -> Net {
        if let Some(&[inverse]) = self.pins(select, GateKind::Not) {
            return self.mux(inverse, high, low);
        }
        let side = |net: Net, side: usize| {
            self.pins(net, GateKind::Mux).filter(|pins| pins[0] == select).map_or(net, |pins| pins[side])
        };
        match (select, side(low, 1), side(high, 2)) {
            (Net::ZERO, low, _) => low,
            (Net::ONE, _, high) => high,
            (_, low, high) if low == high => low,
            (_, Net::ZERO, Net::ONE) => select,
            (_, Net::ONE, Net::ZERO) => self.not(select),
            (_, low, high) => self.add(GateKind::Mux, vec![select, low, high], None),
        }
    }

    /// Whether, for some values that make `guard` high, the nets `now` are what they were `earlier` and not `between`.
    pub fn swing(&self, guard: Net, [earlier, between, now]: [&[Net]; 3]) -> bool {
        let differ = |other: &[Net]| {
            other
                .iter()
                .zip(now)
                .fold(0, |any, (a, b)| any | self.samples[a.index()] ^ self.samples[b.index()])
        };
        self.samples[guard.index()] & differ(between) & !differ(earlier) != 0
    }

    /// Whether it is proved that `net` is low, as long as no gate is forced.
    pub fn is_never(&mut self, net: Net) -> bool {
        let net = self.folded[net.index()];
        let prove = || {
            net == Net::ZERO
                || self.prover.as_mut().is_none_or(|prover| prover.excludes(&self.logic, &[(net, true)]))
        };
        self.samples[net.index()] == 0 && *self.is_never.entry(net).or_insert_with(prove)
    }

    /// Whether it is proved that two nets are equal, as long as no gate is forced.
    pub fn are_equal(&mut self, a: Net, b: Net) -> bool {
        self.samples[a.index()] == self.samples[b.index()] && {
            let differ = self.xor(a, b);
            self.is_never(differ)
        }
    }
}
