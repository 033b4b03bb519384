//! The files that a campaign has read, as its folder records them.

use serde::{Deserialize, Serialize};

/// What a file is to the design.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Role {
    /// The command line or a file list names it.
    Source,
    /// It is named with `-v`, so its modules are read only if something needs them.
    Library,
    /// It is a cell library.
    Liberty,
    /// Another file includes it, loads a memory from it, or needs the module that it is named after.
    Included,
}

/// A file that a campaign read.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct InputFile {
    /// The path as the user gave it.
    pub path: String,
    /// What `sha256sum` prints for it.
    pub sha256: String,
    /// Its copy, relative to the campaign's folder.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub copy: Option<String>,
    /// The SHA-256 of the copy, if it is not the file but what was sampled from it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub copy_sha256: Option<String>,
    /// What it is to the design, if it is one of the design's files.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub role: Option<Role>,
}

/// How the design is read from its copies, with all that file lists said. Paths are relative to
/// the campaign's folder.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Reading {
    /// The folder that stands for the working directory.
    pub folder: String,
    /// Where `include` looks.
    pub include: Vec<String>,
    /// What the names of modules' files may end in.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub libext: Vec<String>,
    /// The VHDL libraries that were named, each with a copy that is in it.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub libraries: Vec<(String, String)>,
    /// The macros.
    pub define: Vec<String>,
    /// The top module, if it was named.
    pub top: Option<String>,
}

/// The files that a campaign read.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Inputs {
    /// The files of the design.
    pub design: Vec<InputFile>,
    /// The workload, unless it was generated.
    pub vectors: Option<InputFile>,
    /// The fault list, unless it was generated.
    pub faults: Option<InputFile>,
    /// The hash of the design that its files gave.
    pub design_hash: String,
    /// How to read the design again.
    pub reading: Reading,
    /// What Yosys or GHDL has made of the design, if either had a part. Format 1 lacks it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub elaborated: Option<InputFile>,
    /// Their names and versions.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub tools: Vec<String>,
    /// What the fault-free run was compared with, if the workload holds outputs.
    #[serde(default)]
    pub checked: Option<Checked>,
    /// How far a circuit from VHDL was compared with GHDL's simulation of it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub import_check: Option<flipsieve_netlist::hierarchy::ImportCheck>,
}

impl Inputs {
    /// The paths of the copies, relative to the campaign's folder.
    pub fn copies(&self) -> impl Iterator<Item = &String> {
        let files = self.design.iter().chain(&self.vectors).chain(&self.faults).chain(&self.elaborated);
        files.filter_map(|file| file.copy.as_ref())
    }
}

/// How much of the fault-free run was compared with the outputs in a file of vectors.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub struct Checked {
    /// The output bits that the file has known values of.
    pub outputs: usize,
    /// All output bits.
    pub of: usize,
    /// The cycles in which it has any.
    pub cycles: usize,
}
