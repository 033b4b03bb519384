//! Flattening the modules that readers describe into a [`crate::Circuit`].

mod finish;
mod flatten;
mod latches;
mod resolve;
mod top;

pub use self::finish::finish;
pub use self::flatten::flatten;
pub use self::top::prefer;
pub use crate::module::elaboration::{Elaboration, ImportCheck, Language};
pub use crate::module::stand_in::{Drive, Outline, Protected, StandIn};
pub use crate::module::wiring::{ClockPin, Pull};
pub use crate::module::written::{CellOutline, CellPort, Detail, Part, Table, Written};
pub use crate::module::{Direction, Module, Parameter, Pin, Role, Value};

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
