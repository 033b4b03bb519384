//! What a circuit was read from, and how. The readers are in `flipsieve-frontends`.

use std::any::Any;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use crate::hierarchy::{Elaboration, Protected, Written};
use crate::{Circuit, Result};

/// What the design is.
#[derive(Debug, Clone, Default)]
pub struct ReadOptions {
    /// The design's files.
    pub files: Vec<PathBuf>,
    /// Files that list more of them.
    pub file_lists: Vec<PathBuf>,
    /// The top module, where it is not evident.
    pub top: Option<String>,
    /// Cell libraries.
    pub liberty: Vec<PathBuf>,
    /// Inputs that are clocks.
    pub clocks: Vec<String>,
    /// Those of the `files` whose modules are read only if something needs them.
    pub library_files: Vec<PathBuf>,
    /// Where Verilog's `include` looks, and where a missing module is looked for by its name.
    pub include_folders: Vec<PathBuf>,
    /// Those of the `include_folders` in which a module is looked for first.
    pub library_folders: Vec<PathBuf>,
    /// What the name of such a module's file may end in, besides `.v` and `.sv`.
    pub library_extensions: Vec<String>,
    /// Verilog macros, as `NAME` or `NAME=VALUE`.
    pub defines: Vec<String>,
    /// Parameters or generics of the top module, with their values.
    pub parameters: Vec<(String, String)>,
    /// VHDL libraries, each with a file or a folder that belongs to it.
    pub vhdl_libraries: Vec<(String, PathBuf)>,
    /// Patterns for inner nets that become outputs.
    pub observe: Vec<String>,
    /// The value of nets that nothing drives. Without one, they are refused where they matter.
    pub undriven: Option<bool>,
    /// Where a relative path in RTL is tried first, if not in the working directory.
    pub working_folder: PathBuf,
    /// Paths that the design's files spell out, each with the path to use in its place.
    pub moved: Vec<(String, String)>,
    /// Instances of cores whose netlists stay with their vendors.
    pub protected: Vec<Protected>,
    /// Whether files mean what they did in folders of format 1. There a table that Yosys has made out of logic
    /// is a memory, structs and arrays are numbered flat, and a waveform has no pulses and no edge at its start.
    pub as_format_1: bool,
    /// What an earlier reading has made of the RTL.
    pub stored: Option<Stored>,
}

impl ReadOptions {
    /// The VHDL library that `file` has been given to. The longest path that holds it decides.
    pub fn library_of(&self, file: &Path) -> Option<&str> {
        let real = |path: &Path| path.canonicalize().unwrap_or_else(|_| path.to_owned());
        let holders = self
            .vhdl_libraries
            .iter()
            .map(|(name, path)| (real(path), name))
            .filter(|(path, _)| real(file).starts_with(path));
        holders.max_by_key(|(path, _)| path.components().count()).map(|(_, name)| name.as_str())
    }
}

/// A file that holds elaborations.
#[derive(Debug, Clone)]
pub struct Stored {
    /// Where it is.
    pub path: PathBuf,
    /// In a campaign's folder, the copies of the files that the design includes or loads. Without them it
    /// is used only if it is of the same files and options.
    pub copies: Option<Vec<PathBuf>>,
}

/// How a circuit was read.
#[derive(Debug, Clone, Default)]
pub struct Origin {
    /// With what their file lists added.
    pub options: ReadOptions,
    /// How many of its sources were given, and not included by others.
    pub given_sources: usize,
    /// What outside tools have made of its RTL.
    pub elaborations: Arc<[Elaboration]>,
    /// What its reader has for running its source in a simulator.
    pub simulation: Option<Arc<dyn Any + Send + Sync>>,
    /// Reads it again with a buffer on each pin of a cell, if it has been flattened.
    pub as_written: Option<AsWritten>,
}

/// Gives a circuit with its cells' pins, and what its source says of each net.
pub type AsWritten = fn(&Circuit) -> Result<(Circuit, Written)>;
