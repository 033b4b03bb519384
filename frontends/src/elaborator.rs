//! The outside programs that make modules of RTL.

use flipsieve_netlist::hierarchy::{CellLibrary, Module};
use flipsieve_netlist::{ReadOptions, Source};
use flipsieve_tools::ToolError;

use crate::ReadError;

/// Yosys or GHDL.
pub trait Elaborator {
    /// Its name and version.
    fn version(&self) -> Result<String, ToolError>;

    /// Does the `job`, and adds to `sources` the other files that it needs.
    fn elaborate(&self, sources: &mut Vec<Source>, job: Job<'_>) -> Result<Vec<Module>, ReadError>;
}

#[derive(Clone, Copy)]
pub struct Job<'a> {
    /// The numbers of the sources that are in its language.
    pub files: &'a [u32],
    pub options: &'a ReadOptions,
    pub cells: &'a Cells<'a>,
}

/// What RTL can have instances of, beyond its own modules.
pub struct Cells<'a> {
    /// Those of the files in other formats.
    pub modules: &'a [Module],
    pub libraries: &'a [&'a dyn CellLibrary],
}

impl Cells<'_> {
    /// The one of this name, with its default parameters.
    pub fn find(&self, name: &str) -> Option<std::borrow::Cow<'_, Module>> {
        let library = || self.libraries.iter().find(|library| library.knows(name))?.cell(name, &[]).ok();
        let module = self.modules.iter().find(|module| {
            module.name == name && module.role != flipsieve_netlist::hierarchy::Role::BlackBox
        });
        module.map(std::borrow::Cow::Borrowed).or_else(|| library().map(std::borrow::Cow::Owned))
    }
}
