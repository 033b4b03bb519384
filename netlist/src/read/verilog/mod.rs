//! Structural Verilog.

use crate::hierarchy::{CellLibrary, Module};
use crate::{ReadOptions, Result, Source};

pub enum Reading {
    Structural(Vec<Module>),
    /// The files hold RTL, which is for Yosys.
    NeedsSynthesis,
}
/// Reads those of `sources` that `files` number.
pub fn read(
    _sources: &[Source],
    _files: &[u32],
    _options: &ReadOptions,
    _libraries: &[&dyn CellLibrary],
) -> Result<Reading> {
    Ok(Reading::NeedsSynthesis)
}
