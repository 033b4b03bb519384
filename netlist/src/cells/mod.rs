//! Cells that need no library.

use crate::hierarchy::{CellLibrary, Module, Parameter};

pub struct Primitives;
impl CellLibrary for Primitives {
    fn knows(&self, _name: &str) -> bool {
        false
    }
    fn cell(&self, _name: &str, _parameters: &[Parameter]) -> std::result::Result<Module, String> {
        Err("unknown".into())
    }
}
