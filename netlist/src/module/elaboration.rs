//! What an outside tool has made of RTL.

use std::sync::OnceLock;

use serde::{Deserialize, Serialize};

use super::Module;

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
