//! Modules as readers describe them, and flattening them into a [`crate::Circuit`].

#![expect(missing_docs, reason = "fields and accessors are as their names say")]

mod finish;
mod flatten;
mod latches;
mod module;
mod resolve;
mod stand_in;
mod top;
mod wiring;
mod written;

pub use finish::finish;
pub use flatten::flatten;
pub use module::{Direction, Module, Parameter, Pin, Role, Value};
use serde::{Deserialize, Serialize};
pub use stand_in::{Drive, Outline, Protected, StandIn};
use std::sync::OnceLock;
pub use top::prefer;
pub use wiring::{ClockPin, Pull};
pub use written::{Part, Written};

/// The modules that an outside tool has made of a design's files in one language. Campaigns' folders hold
/// these, so each change to what they consist of has to read the earlier form.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Elaboration {
    pub language: Language,
    /// Its name and version.
    pub tool: String,
    pub modules: Vec<Module>,
    #[serde(default, with = "once")]
    pub check: OnceLock<ImportCheck>,
}

impl Elaboration {
    /// One that has not been checked.
    pub fn new(language: Language, tool: String, modules: Vec<Module>) -> Self {
        Self { language, tool, modules, check: OnceLock::new() }
    }
}

/// How far a circuit has been compared with a simulation of its source.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct ImportCheck {
    pub cycles: u64,
    pub output_bits: usize,
    pub register_bits: usize,
    /// What the user should know, if it fell short.
    pub warning: Option<String>,
}

mod once {
    use serde::{Deserialize, Deserializer, Serialize, Serializer};

    use super::{ImportCheck, OnceLock};

    pub fn serialize<S: Serializer>(once: &OnceLock<ImportCheck>, serializer: S) -> Result<S::Ok, S::Error> {
        once.get().serialize(serializer)
    }

    pub fn deserialize<'de, D: Deserializer<'de>>(
        deserializer: D,
    ) -> Result<OnceLock<ImportCheck>, D::Error> {
        Ok(Option::<ImportCheck>::deserialize(deserializer)?.map_or_else(OnceLock::new, OnceLock::from))
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub enum Language {
    Verilog,
    Vhdl,
}

/// A source of cells that the design's files do not define.
pub trait CellLibrary: Sync {
    /// Whether it has a cell of this name.
    fn knows(&self, name: &str) -> bool;

    /// The cell, which it [knows](Self::knows), with [`Role::Cell`]. The error says in a few words
    /// why this cell, or these parameters, cannot be modelled.
    fn cell(&self, name: &str, parameters: &[Parameter]) -> Result<Module, String>;
}

/// Whether a pin or port of this name carries power and no signal.
pub fn is_power_pin(name: &str) -> bool {
    const NAMES: [&str; 12] =
        ["VDD", "VSS", "GND", "VCC", "VPWR", "VGND", "VPB", "VNB", "VNW", "VPW", "VCCD1", "VSSD1"];
    NAMES.iter().any(|power| power.eq_ignore_ascii_case(name))
}
