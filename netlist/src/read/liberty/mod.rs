//! Liberty cell libraries.

use crate::hierarchy::{CellLibrary, Module, Parameter};
use crate::{Result, Source};

pub struct Liberty;
impl Liberty {
    /// Reads those of `sources` that `files` number.
    pub fn read(_sources: &[Source], _files: &[u32]) -> Result<Self> {
        Ok(Self)
    }
}
impl CellLibrary for Liberty {
    fn knows(&self, _name: &str) -> bool {
        false
    }
    fn cell(&self, _name: &str, _parameters: &[Parameter]) -> std::result::Result<Module, String> {
        Err("unknown".into())
    }
}
