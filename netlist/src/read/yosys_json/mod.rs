//! Yosys JSON.

use crate::hierarchy::{CellLibrary, Module};
use crate::{Diagnostic, Result, Source};

pub fn read(source: &Source, _file: u32, _libraries: &[&dyn CellLibrary]) -> Result<Vec<Module>> {
    Err(Diagnostic::new("this format is not read yet").at(source, 0..0).help("give a `.bench` netlist"))
}
