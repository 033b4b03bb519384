//! The state in which a run starts.

use flipsieve_netlist::Circuit;
use serde::{Deserialize, Serialize};

use crate::Bits;
use crate::random::{Purpose, Random};

/// The value of the state bits that the design gives none.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Init {
    /// All 0, but for a VHDL integer or enumeration, which is at its left bound.
    #[default]
    Zero,
    /// All 1.
    One,
    /// Drawn from the seed.
    Random,
}

impl Init {
    /// The value as two campaigns must share it to be compared.
    pub fn in_words(self, seed: u64) -> String {
        match self {
            Self::Zero => "zero".to_owned(),
            Self::One => "one".to_owned(),
            Self::Random => format!("random, seed {seed}"),
        }
    }
}

/// Every state bit's value in cycle 0.
pub fn initial_state(circuit: &Circuit, init: Init, seed: u64) -> Bits {
    let mut random = Random::new(seed, Purpose::InitialState);
    let mut fallback = |bit| match init {
        Init::Zero => circuit.state_default(bit),
        Init::One => true,
        Init::Random => random.word() & 1 == 1,
    };
    circuit.for_each_bit(|bit| circuit.state_init(bit).unwrap_or_else(|| fallback(bit))).collect()
}
