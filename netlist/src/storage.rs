//! Flip-flops, latches and memories.

use flipsieve_diagnostics::Span;
use serde::{Deserialize, Serialize};

use crate::{Logic, Net, Shape, WritePort};

/// A direction in which a clock changes.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub enum Edge {
    /// From 0 to 1.
    Rising,
    /// From 1 to 0.
    Falling,
}

impl Edge {
    /// The edge as it is seen behind an inverter.
    #[must_use]
    pub fn opposite(self) -> Self {
        match self {
            Self::Rising => Self::Falling,
            Self::Falling => Self::Rising,
        }
    }
}

/// When storage takes a new value.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Clock {
    /// Once in each cycle, in formats that have no clock nets.
    Implicit,
    /// On this edge of this net.
    Net(Net, Edge),
    /// For as long as it is enabled, as a latch does.
    Transparent,
}

impl Clock {
    /// The net at the clock pin, if there is one.
    pub fn net(self) -> Option<Net> {
        if let Self::Net(net, _) = self { Some(net) } else { None }
    }
}

/// One bit of storage.
///
/// `reset` wins over `set`, and both win over the clock. They are active high and level-sensitive:
/// while one is asserted, readers see the forced value, and that value is what the clocking stores.
/// Otherwise a clock edge stores `data` if `enable` is high. Synchronous resets are logic in `data`.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct FlipFlop {
    /// The path below the top module, with indices.
    pub name: String,
    /// Another name that fault lists may use: in a mapped netlist, its net's or its instance's.
    pub alias: Option<String>,
    /// The net that it drives.
    pub output: Net,
    /// Its clock.
    pub clock: Clock,
    /// The value to store.
    pub data: Net,
    /// Whether a clock edge stores it.
    pub enable: Net,
    /// The asynchronous set.
    pub set: Net,
    /// The asynchronous reset.
    pub reset: Net,
    /// The value at power-up, if the source gives one.
    pub init: Option<bool>,
    /// Whether it changes before the others that the same edge clocks, as after Verilog's `=`. Only a clock's source stays so.
    pub is_early: bool,
}

impl FlipFlop {
    /// A flip-flop with no enable, set, reset or initial value.
    pub fn plain(name: &str, output: Net, clock: Clock, data: Net) -> Self {
        let name = name.to_owned();
        Self {
            name,
            alias: None,
            output,
            clock,
            data,
            enable: Net::ONE,
            set: Net::ZERO,
            reset: Net::ZERO,
            init: None,
            is_early: false,
        }
    }

    /// Whether it is a latch.
    pub fn is_latch(&self) -> bool {
        self.clock == Clock::Transparent
    }

    /// Whether it stands for a loop of gates, as a latch that is always open.
    pub fn is_loop_of_gates(&self) -> bool {
        self.is_latch() && [self.enable, self.set, self.reset] == [Net::ONE, Net::ZERO, Net::ZERO]
    }

    /// Adds a synchronous reset to `value`, which waits for the enable or not.
    pub fn reset_on_clock(&mut self, logic: &mut Logic, reset: Net, value: bool, needs_enable: bool) {
        self.data = logic.choose(reset, self.data, Net::constant(value));
        if !needs_enable {
            self.enable = logic.either(self.enable, reset);
        }
    }

    /// Forces it to `value` for as long as `load` is high.
    pub fn load_at_once(&mut self, logic: &mut Logic, load: Net, value: Net) {
        let inverse = logic.invert(value);
        (self.set, self.reset) = (logic.both(load, value), logic.both(load, inverse));
    }
}

/// A level-sensitive latch, as readers give it. One that is a state bit becomes a [`FlipFlop`] that is
/// [`Clock::Transparent`], so a circuit keeps only those of clock gates and those that nothing depends on.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Latch {
    /// The path below the top module.
    pub name: String,
    /// Another name that fault lists may use.
    pub alias: Option<String>,
    /// The net that it drives, which has no [`crate::Driver`].
    pub output: Net,
    /// The value that it follows.
    pub data: Net,
    /// It follows while this is high.
    pub open: Net,
    /// The set, as a flip-flop has it.
    pub set: Net,
    /// The reset, which wins.
    pub reset: Net,
    /// The value at power-up, if the source gives one.
    pub init: Option<bool>,
    /// How many flip-flops and how many latches come before it. A module fills this in.
    pub place: [usize; 2],
}

impl Latch {
    /// One with no set, reset or initial value.
    pub fn plain(name: &str, output: Net, data: Net, open: Net) -> Self {
        let (name, set, reset) = (name.to_owned(), Net::ZERO, Net::ZERO);
        Self { name, alias: None, output, data, open, set, reset, init: None, place: [0; 2] }
    }
}

impl From<&Latch> for FlipFlop {
    fn from(latch: &Latch) -> Self {
        let Latch { name, alias, output, data, open: enable, set, reset, init, .. } = latch.clone();
        Self {
            name,
            alias,
            output,
            clock: Clock::Transparent,
            data,
            enable,
            set,
            reset,
            init,
            is_early: false,
        }
    }
}

impl From<FlipFlop> for Latch {
    fn from(FlipFlop { name, alias, output, data, enable: open, set, reset, init, .. }: FlipFlop) -> Self {
        Self { name, alias, output, data, open, set, reset, init, place: [0; 2] }
    }
}

/// A write port with its clock.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct MemoryWrite {
    /// When the port writes.
    pub clock: Clock,
    /// What it writes, and where.
    pub port: WritePort,
}

/// An array of words. Reads are asynchronous: a read register is a set of flip-flops like any other.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Memory {
    /// The path below the top module.
    pub name: String,
    /// How its words and their bits are named.
    pub shape: Shape,
    /// Bits in a word.
    pub width: usize,
    /// Words in the memory.
    pub depth: usize,
    /// The contents at power-up, word by word from bit 0, as far as the source gives them.
    pub init: Vec<Option<bool>>,
    /// Where two ports write one bit on one edge, the later in this list wins.
    pub writes: Vec<MemoryWrite>,
    /// Where it is declared.
    pub span: Span,
}
