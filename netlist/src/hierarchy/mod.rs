//! Modules as readers describe them, and flattening them into a [`crate::Circuit`].

mod flatten;
mod module;
mod resolve;
mod stand_in;
mod top;
mod written;

pub use flatten::flatten;
pub use module::{Direction, Module, Parameter, Pin, Role, Value};
pub use stand_in::{Drive, Outline, Protected, StandIn};
pub use top::prefer;
pub use written::{Part, Written};

/// A source of cells that the design's files do not define.
pub trait CellLibrary {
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
