//! How a design starts, and the inputs that options drive.

use clap::{Args, ValueEnum};
use flipsieve_campaign::{Bits, FixedInputs, initial_state};
use flipsieve_netlist::wording::quoted;
use flipsieve_netlist::{Circuit, Design, Diagnostic, Result};
use serde::Serialize;

use crate::options::parse_pair;

const DEFAULT_RESET_CYCLES: u32 = 1;

/// The reset, the held inputs and the initial state.
#[derive(Debug, Clone, Default, Args, Serialize)]
#[serde(rename_all = "kebab-case")]
pub struct StartOptions {
    /// An input to assert in the first cycles, which get no upsets, and never again
    #[arg(long, value_name = "NAME[:low]")]
    pub reset: Vec<String>,
    /// How many cycles --reset lasts [default: 1]
    #[arg(long, value_name = "N", requires = "reset")]
    pub reset_cycles: Option<u32>,
    /// An input to keep at one value
    #[arg(long, value_name = "PIN=VALUE", value_parser = parse_pair)]
    pub hold: Vec<String>,
    /// The first value of state bits that the design gives none [default: zero]
    #[arg(long, value_enum)]
    pub init: Option<InitName>,
}

impl StartOptions {
    /// The inputs that they drive. It notes the default that it chose.
    pub fn fixed_inputs(&mut self, design: &Design) -> Result<FixedInputs> {
        if !self.reset.is_empty() {
            self.reset_cycles.get_or_insert(DEFAULT_RESET_CYCLES);
        }
        FixedInputs::new(design, &self.hold, &self.reset, self.reset_cycles.unwrap_or(0))
    }

    /// Every state bit's value in cycle 0.
    pub fn initial(&self, circuit: &Circuit, seed: u64) -> Bits {
        initial_state(circuit, self.init.unwrap_or_default().into(), seed)
    }

    /// The state bits that start unknown in a cosimulation with `--three-valued`.
    pub fn unknown(&self, circuit: &Circuit) -> Result<Bits> {
        if let Some(memory) = circuit.memories().first() {
            let message = format!("--three-valued cannot model the memory {}", quoted(&memory.name));
            return Err(Diagnostic::new(message)
                .help("leave the option out, or give a netlist in which the memory is made of flip-flops"));
        }
        Ok(self.unset(circuit))
    }

    /// The state bits to which neither the design nor `--init` gives a first value.
    pub fn unset(&self, circuit: &Circuit) -> Bits {
        circuit.for_each_bit(|bit| self.init.is_none() && circuit.state_init(bit).is_none()).collect()
    }

    /// `--init`, as two campaigns must share it.
    pub fn init_in_words(&self, seed: u64) -> String {
        match self.init.unwrap_or_default() {
            InitName::Random => format!("random, seed {seed}"),
            InitName::One => "one".to_owned(),
            InitName::Zero => "zero".to_owned(),
        }
    }
}

/// The values of `--init`.
#[expect(missing_docs, reason = "clap would print them in the help")]
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, ValueEnum, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum InitName {
    #[default]
    Zero,
    One,
    Random,
}

impl From<InitName> for flipsieve_campaign::Init {
    fn from(name: InitName) -> Self {
        match name {
            InitName::Zero => Self::Zero,
            InitName::One => Self::One,
            InitName::Random => Self::Random,
        }
    }
}
