//! The outside programs that make modules of RTL.

use std::any::Any;
use std::sync::Arc;

use flipsieve_diagnostics::{Diagnostic, Source};
use flipsieve_netlist::ReadOptions;
use flipsieve_netlist::hierarchy::{CellLibrary, Module};
use flipsieve_tools::ToolError;

/// Yosys or GHDL.
pub trait Elaborator {
    /// Its name and version.
    fn version(&self) -> String;

    /// Does the `job`, and adds to `sources` the other files that it needs.
    fn elaborate(&self, sources: &mut Vec<Source>, job: Job<'_>) -> Result<Elaborated, ReadError>;
}

#[derive(Default)]
pub struct Elaborated {
    /// The top is the first.
    pub modules: Vec<Module>,
    /// What they have instances of that only Verilog can give.
    pub components: Vec<Component>,
    /// What it takes to run the source in a simulator.
    pub simulation: Option<Arc<dyn Any + Send + Sync>>,
}

/// A VHDL component with the values of its generics.
pub struct Component {
    /// What its instances call it.
    pub cell: String,
    pub name: String,
    pub parameters: Vec<(String, String)>,
}

#[derive(Clone, Copy)]
pub struct Job<'a> {
    /// The numbers of the sources that are in its language.
    pub files: &'a [u32],
    pub options: &'a ReadOptions,
    pub cells: &'a Cells<'a>,
    /// Whether the design has any Verilog.
    pub has_verilog: bool,
}

/// What RTL can have instances of, beyond its own modules.
pub struct Cells<'a> {
    /// The modules of the files in other formats.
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

/// Why a design could not be read.
#[derive(Debug, thiserror::Error)]
pub enum ReadError {
    /// The files are at fault.
    #[error(transparent)]
    Input(#[from] Diagnostic),
    /// A program that reads them is missing or broken.
    #[error(transparent)]
    Tool(#[from] ToolError),
}
