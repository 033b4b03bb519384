//! Reading a design.

use std::fmt;
use std::path::Path;
use std::sync::{Arc, Mutex};

use flipsieve_campaign::spec::CampaignSpec;
use flipsieve_netlist::Level;
use flipsieve_runner::{LoadedDesign, Observer};

use crate::Error;

/// A design that is yet to be read. Each method is the option of `flipsieve run` or `grade` with its name.
#[derive(Debug, Clone)]
#[must_use]
pub struct DesignFiles {
    spec: CampaignSpec,
}

impl DesignFiles {
    /// The design in `files`, of any format that the command reads.
    pub fn new(files: impl IntoIterator<Item = impl AsRef<Path>>) -> Self {
        let mut spec = CampaignSpec::default();
        spec.design.files.extend(files.into_iter().map(|file| file.as_ref().to_owned()));
        Self { spec }
    }

    setters! { spec;
        /// Names the top module, where it is not evident.
        fn top(name: &str) { spec.design.top = Some(name.into()) }
        /// Adds a cell library.
        fn liberty(file: impl AsRef<Path>) { spec.design.liberty.push(file.as_ref().into()) }
        /// Adds a file that lists design files, as simulators take it.
        fn file_list(file: impl AsRef<Path>) { spec.design.file_lists.push(file.as_ref().into()) }
        /// Adds a folder to look in for included files and the contents of memories.
        fn include(folder: impl AsRef<Path>) { spec.design.include_folders.push(folder.as_ref().into()) }
        /// Adds a folder to look in for missing modules.
        fn library_folder(folder: impl AsRef<Path>) { spec.design.library_folders.push(folder.as_ref().into()) }
        /// Adds an ending that a module's file in such a folder may have.
        fn libext(extension: &str) { spec.design.library_extensions.push(extension.into()) }
        /// Adds a Verilog file whose modules are read only if something needs them.
        fn library_file(file: impl AsRef<Path>) { spec.design.library_files.push(file.as_ref().into()) }
        /// Gives a file or a folder to a VHDL library.
        fn library(name: &str, path: impl AsRef<Path>) { spec.design.vhdl_libraries.push((name.into(), path.as_ref().into())) }
        /// Adds a Verilog macro: `NAME` or `NAME=VALUE`.
        fn define(definition: &str) { spec.design.defines.push(definition.into()) }
        /// Sets a parameter or generic of the top module.
        fn parameter(name: &str, value: &str) { spec.design.parameters.push((name.into(), value.into())) }
        /// Adds an input that is a clock.
        fn clock(input: &str) { spec.design.clocks.push(input.into()) }
        /// Adds a pattern for inner nets to treat as outputs.
        fn observe(glob: &str) { spec.design.observe.push(glob.into()) }
        /// Gives a value to the nets that nothing drives.
        fn undriven(value: bool) { spec.design.undriven = Some(if value { Level::One } else { Level::Zero }) }
        /// Adds an instance whose netlist stays with the vendor at `url`. Such a design can only be graded.
        fn core(instance: &str, url: &str) { spec.cores.core.push(format!("{instance}={url}")) }
        /// Takes the tokens for the vendors' servers from a file.
        fn token_file(file: impl AsRef<Path>) { spec.cores.token_file = Some(file.as_ref().into()) }
        /// Trusts the certificates in a PEM file, and not the public authorities.
        fn ca_file(file: impl AsRef<Path>) { spec.cores.ca_file = Some(file.as_ref().into()) }
        /// Gives up on a vendor's server that has not answered for this long.
        fn server_wait(seconds: u16) { spec.cores.server_wait = Some(seconds.into()) }
    }

    /// Reads and checks the design.
    pub fn read(&self) -> Result<Design, Error> {
        let heard = Warnings::default();
        let mut loaded = LoadedDesign::read(&self.spec, &heard, |_| ()).map_err(Error)?;
        loaded.design.lowered.warnings.extend(heard.0.into_inner().unwrap_or_default());
        Ok(Design { loaded: loaded.into(), spec: self.spec.clone() })
    }
}

#[derive(Default)]
struct Warnings(Mutex<Vec<String>>);

impl Observer for Warnings {
    fn warn(&self, warnings: &[String]) {
        self.0.lock().expect("nothing panics under it").extend_from_slice(warnings);
    }
}

/// A design that has been read and checked.
pub struct Design {
    pub(super) loaded: Arc<LoadedDesign>,
    pub(super) spec: CampaignSpec,
}

impl Design {
    /// Reads the design in `files`. [`DesignFiles`] also takes the options that say how.
    pub fn read(files: impl IntoIterator<Item = impl AsRef<Path>>) -> Result<Self, Error> {
        DesignFiles::new(files).read()
    }

    /// The name of each state bit, in the order of `flipsieve inspect --json`.
    pub fn state_bits(&self) -> impl Iterator<Item = String> {
        let circuit = &self.loaded.design.circuit;
        circuit.state_bits().map(|bit| circuit.state_name(bit))
    }
}

impl fmt::Debug for Design {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.loaded.design.fmt(f)
    }
}
