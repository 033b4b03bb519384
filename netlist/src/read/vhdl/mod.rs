//! VHDL, through GHDL.

use crate::hierarchy::Module;
use crate::{Diagnostic, ReadError, ReadOptions, Source};

/// Reads those of `sources` that `files` number.
pub fn read(
    sources: &mut Vec<Source>,
    files: &[u32],
    _options: &ReadOptions,
) -> Result<Vec<Module>, ReadError> {
    Err(Diagnostic::new("this format is not read yet")
        .at(&sources[files[0] as usize], 0..0)
        .help("give a `.bench` netlist")
        .into())
}
