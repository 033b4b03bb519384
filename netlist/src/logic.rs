//! Nets and the gates that drive them.

mod operator;

use foldhash::HashMap;
use serde::{Deserialize, Serialize};

pub use operator::{Operation, Operator};

/// One bit of a circuit. It is the index of its driver, so it cannot have two.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Net(u32);

impl Net {
    /// The constant 0.
    pub const ZERO: Self = Self(0);
    /// The constant 1.
    pub const ONE: Self = Self(1);

    /// The net that always has `value`.
    pub fn constant(value: bool) -> Self {
        Self(value.into())
    }

    /// The net's position in its [`Logic`].
    pub fn index(self) -> usize {
        self.0 as usize
    }

    /// The net at this position.
    pub const fn from_index(index: usize) -> Self {
        Self(index as u32)
    }
}

/// A gate's function. All but `Buf`, `Not` and `Mux` take one pin or more.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[expect(missing_docs, reason = "the names are the functions")]
pub enum GateKind {
    Buf,
    Not,
    And,
    Nand,
    Or,
    Nor,
    Xor,
    Xnor,
    /// The pins are the select, the value while it is low, and the value while it is high.
    Mux,
}

impl GateKind {
    /// Whether the gate ends in an inversion.
    pub fn inverts(self) -> bool {
        matches!(self, Self::Not | Self::Nand | Self::Nor | Self::Xnor)
    }

    /// The gate's output for these pin values.
    pub fn evaluate(self, mut pins: impl Iterator<Item = bool>) -> bool {
        let value = match self {
            Self::Buf | Self::Not | Self::And | Self::Nand => pins.fold(true, |all, pin| all & pin),
            Self::Or | Self::Nor => pins.fold(false, |any, pin| any | pin),
            Self::Xor | Self::Xnor => pins.fold(false, |odd, pin| odd ^ pin),
            Self::Mux => {
                let select = pins.next() == Some(true);
                pins.nth(select.into()) == Some(true)
            }
        };
        value ^ self.inverts()
    }
}

/// What gives a net its value.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Driver<'a> {
    /// Nothing does. A lowered netlist has no such net.
    Undriven,
    /// A fixed value.
    Constant(bool),
    /// The world outside.
    Input,
    /// The flip-flop, or in a lowered netlist the register, with this index.
    State(u32),
    /// A memory, through the read port with this index.
    Read(u32),
    /// A gate and its pins.
    Gate(GateKind, &'a [Net]),
}

#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
enum Node {
    Undriven,
    Constant(bool),
    Input,
    State(u32),
    Read(u32),
    /// The first of its pins, and their number.
    Gate(GateKind, u32, u32),
}

/// Every net of a circuit with its driver, in flat tables.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Logic {
    nodes: Vec<Node>,
    pins: Vec<Net>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) operators: Vec<Operator>,
    /// The gates that are not made a second time, if that has been asked for.
    #[serde(skip)]
    shared: Option<HashMap<(GateKind, [Net; 3]), Net>>,
}

impl Default for Logic {
    fn default() -> Self {
        Self {
            nodes: vec![Node::Constant(false), Node::Constant(true)],
            pins: Vec::new(),
            operators: Vec::new(),
            shared: None,
        }
    }
}

impl Logic {
    /// Adds a net.
    pub fn add(&mut self, driver: Driver<'_>) -> Net {
        let node = self.node(driver);
        self.nodes.push(node);
        Net::from_index(self.nodes.len() - 1)
    }

    /// Adds a gate and returns its output.
    pub fn gate(&mut self, kind: GateKind, pins: &[Net]) -> Net {
        let next = Net::from_index(self.nodes.len());
        let known = self.shared.as_mut().filter(|_| pins.len() <= 3);
        match known.map(|shared| *shared.entry((kind, [0, 1, 2].map(|at| bit(pins, at)))).or_insert(next)) {
            Some(earlier) if earlier != next => earlier,
            _ => self.add(Driver::Gate(kind, pins)),
        }
    }

    /// From now on, a gate that equals one which is made from now on is that one.
    pub fn share_gates_from_here(&mut self) {
        self.shared = Some(HashMap::default());
    }

    /// `high` while `select` is high, else `low`; a gate only where the choice is a real one.
    pub fn choose(&mut self, select: Net, low: Net, high: Net) -> Net {
        match select {
            Net::ZERO => low,
            Net::ONE => high,
            _ if low == high => low,
            _ => self.gate(GateKind::Mux, &[select, low, high]),
        }
    }

    /// The AND of two nets; a gate only where neither is constant.
    pub fn both(&mut self, a: Net, b: Net) -> Net {
        match (a, b) {
            (Net::ZERO, _) | (_, Net::ZERO) => Net::ZERO,
            (Net::ONE, other) | (other, Net::ONE) => other,
            _ => self.gate(GateKind::And, &[a, b]),
        }
    }

    /// [`Self::choose`] for words, least significant bit first. The shorter is filled up with zeros.
    pub fn choose_word(&mut self, select: Net, low: &[Net], high: &[Net]) -> Vec<Net> {
        (0..low.len().max(high.len()))
            .map(|place| self.choose(select, bit(low, place), bit(high, place)))
            .collect()
    }

    /// Whether two words are the same number.
    pub fn is_same(&mut self, a: &[Net], b: &[Net]) -> Net {
        (0..a.len().max(b.len())).fold(Net::ONE, |same, place| {
            let equal = self.gate(GateKind::Xnor, &[bit(a, place), bit(b, place)]);
            self.both(same, equal)
        })
    }

    /// Whether `word` is the number `value`.
    pub fn is_equal(&mut self, word: &[Net], value: usize) -> Net {
        self.is_same(word, &constant_word(value))
    }

    /// Whether `word` is less than `limit`.
    pub fn is_below(&mut self, word: &[Net], limit: usize) -> Net {
        let limit = constant_word(limit);
        (0..word.len().max(limit.len())).fold(Net::ZERO, |below, place| match bit(&limit, place) {
            Net::ONE => self.choose(bit(word, place), Net::ONE, below),
            _ => self.choose(bit(word, place), below, Net::ZERO),
        })
    }

    pub(crate) fn set(&mut self, net: Net, driver: Driver<'_>) {
        self.nodes[net.index()] = self.node(driver);
    }

    /// Connects pin `position` of the gate that drives `net` to `source`.
    pub(crate) fn reconnect(&mut self, net: Net, position: usize, source: Net) {
        let Node::Gate(_, first_pin, _) = self.nodes[net.index()] else { panic!("only a gate has pins") };
        self.pins[first_pin as usize + position] = source;
    }

    fn node(&mut self, driver: Driver<'_>) -> Node {
        match driver {
            Driver::Undriven => Node::Undriven,
            Driver::Constant(value) => Node::Constant(value),
            Driver::Input => Node::Input,
            Driver::State(index) => Node::State(index),
            Driver::Read(port) => Node::Read(port),
            Driver::Gate(kind, pins) => {
                let first_pin = self.pins.len() as u32;
                self.pins.extend_from_slice(pins);
                Node::Gate(kind, first_pin, pins.len() as u32)
            }
        }
    }

    /// What drives `net`.
    #[inline]
    pub fn driver(&self, net: Net) -> Driver<'_> {
        match self.nodes[net.index()] {
            Node::Undriven => Driver::Undriven,
            Node::Constant(value) => Driver::Constant(value),
            Node::Input => Driver::Input,
            Node::State(index) => Driver::State(index),
            Node::Read(port) => Driver::Read(port),
            Node::Gate(kind, first_pin, pin_count) => {
                Driver::Gate(kind, &self.pins[first_pin as usize..][..pin_count as usize])
            }
        }
    }

    /// How many nets there are, the two constants included.
    pub fn net_count(&self) -> usize {
        self.nodes.len()
    }

    /// Every net, by index.
    pub fn nets(&self) -> impl DoubleEndedIterator<Item = Net> + use<> {
        (0..self.nodes.len()).map(Net::from_index)
    }

    /// How many nets a gate drives.
    pub fn gate_count(&self) -> usize {
        self.nodes.iter().filter(|node| matches!(node, Node::Gate(..))).count()
    }
}

fn bit(word: &[Net], place: usize) -> Net {
    word.get(place).copied().unwrap_or(Net::ZERO)
}

fn constant_word(value: usize) -> Vec<Net> {
    (0..usize::BITS - value.leading_zeros()).map(|place| Net::constant(value >> place & 1 == 1)).collect()
}
