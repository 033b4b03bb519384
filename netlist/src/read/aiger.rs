//! AIGER.

use crate::hierarchy::Module;
use crate::{Diagnostic, Result, Source};

pub fn read(source: &Source, _file: u32) -> Result<Vec<Module>> {
    Err(Diagnostic::new("this format is not read yet").at(source, 0..0).help("give a `.bench` netlist"))
}
