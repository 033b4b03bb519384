//! The expression of one bit. Those of one shape make a statement on a word.

use flipsieve_netlist::{GateKind, Net};

use crate::harden::structure::Isolator;

/// An expression has at most this many operands, counting repeats.
const LONGEST: usize = 12;

#[derive(Clone, PartialEq)]
pub enum Term {
    Net(Net),
    Gate(GateKind, Vec<Term>),
    Voter(Vec<Term>),
    Buffer(Vec<Term>),
}

impl From<&Isolator> for Term {
    fn from(isolator: &Isolator) -> Self {
        let pins = isolator.pins().iter().map(|&pin| Self::Net(pin)).collect();
        if let Isolator::Voter(_) = isolator { Self::Voter(pins) } else { Self::Buffer(pins) }
    }
}

impl Term {
    /// A gate that takes in the term that `inner` has for a pin, as far as it then reads at `most` so many nets.
    pub fn gate<'a>(
        kind: GateKind,
        pins: &[Net],
        most: usize,
        inner: impl Fn(Net) -> Option<&'a Self>,
    ) -> Self {
        let mut operands: Vec<Self> = pins.iter().map(|&pin| Self::Net(pin)).collect();
        for (place, &pin) in pins.iter().enumerate().filter(|_| pins.len() <= most) {
            if let Some(term @ Self::Gate(..)) = inner(pin) {
                operands[place] = term.clone();
                let whole = Self::Gate(kind, operands.clone());
                if whole.leaves().len() > LONGEST || whole.support().len() > most {
                    operands[place] = Self::Net(pin);
                }
            }
        }
        Self::Gate(kind, operands)
    }

    pub fn operands(&self) -> &[Self] {
        match self {
            Self::Net(_) => &[],
            Self::Gate(_, operands) | Self::Voter(operands) | Self::Buffer(operands) => operands,
        }
    }

    /// Its nets, from the left.
    pub fn leaves(&self) -> Vec<Net> {
        match self {
            Self::Net(net) => vec![*net],
            _ => self.operands().iter().flat_map(Self::leaves).collect(),
        }
    }

    /// Its nets, each once and without the constants.
    pub fn support(&self) -> Vec<Net> {
        let mut nets = self.leaves();
        nets.sort_unstable();
        nets.dedup();
        nets.retain(|&net| net > Net::ONE);
        nets
    }

    /// Whether the two can be bits of one expression on words. A multiplexer has one select for them all.
    pub fn has_shape_of(&self, other: &Self) -> bool {
        let is_alike = match (self, other) {
            (Self::Gate(GateKind::Mux, own), Self::Gate(GateKind::Mux, others)) => own[0] == others[0],
            (Self::Gate(kind, _), Self::Gate(other, _)) => kind == other,
            _ => std::mem::discriminant(self) == std::mem::discriminant(other),
        };
        let (own, others) = (self.operands(), other.operands());
        is_alike
            && own.len() == others.len()
            && own.iter().zip(others).all(|(own, other)| own.has_shape_of(other))
    }

    pub fn evaluate(&self, value: &impl Fn(Net) -> bool) -> bool {
        let mut operands = self.operands().iter().map(|operand| operand.evaluate(value));
        match self {
            Self::Net(net) => value(*net),
            Self::Gate(kind, _) => kind.evaluate(operands),
            Self::Voter(_) => operands.filter(|&is_high| is_high).count() > 1,
            Self::Buffer(_) => operands.all(|is_high| is_high),
        }
    }
}
