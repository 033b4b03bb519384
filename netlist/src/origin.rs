//! What a circuit was read from, and how. The readers are in `flipsieve-frontends`.

use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize, Serializer};

use crate::module::stand_in::Protected;

/// What the design is. It is stored under the names of the options.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case", default)]
pub struct ReadOptions {
    /// The design's files.
    #[serde(rename = "design", serialize_with = "paths")]
    pub files: Vec<PathBuf>,
    /// Files that list more of them.
    #[serde(rename = "file-list", serialize_with = "paths")]
    pub file_lists: Vec<PathBuf>,
    /// The top module, where it is not evident.
    pub top: Option<String>,
    /// Cell libraries.
    #[serde(serialize_with = "paths")]
    pub liberty: Vec<PathBuf>,
    /// Inputs that are clocks.
    #[serde(rename = "clock")]
    pub clocks: Vec<String>,
    /// The `files` whose modules are read only if something needs them.
    #[serde(rename = "library-file", serialize_with = "paths")]
    pub library_files: Vec<PathBuf>,
    /// Where Verilog's `include` looks, and where a missing module is looked for by its name.
    #[serde(rename = "include", serialize_with = "paths")]
    pub include_folders: Vec<PathBuf>,
    /// The `include_folders` in which a module is looked for first.
    #[serde(rename = "library-folder", serialize_with = "paths")]
    pub library_folders: Vec<PathBuf>,
    /// What the name of such a module's file may end in, besides `.v` and `.sv`.
    #[serde(rename = "libext")]
    pub library_extensions: Vec<String>,
    /// Verilog macros, as `NAME` or `NAME=VALUE`.
    #[serde(rename = "define")]
    pub defines: Vec<String>,
    /// Parameters or generics of the top module, with their values.
    #[serde(rename = "parameter", with = "pairs")]
    pub parameters: Vec<(String, String)>,
    /// VHDL libraries, each with a file or a folder that belongs to it.
    #[serde(rename = "library", with = "pairs")]
    pub vhdl_libraries: Vec<(String, PathBuf)>,
    /// Patterns for inner nets that become outputs.
    pub observe: Vec<String>,
    /// The value of nets that nothing drives. Without one, they are refused where they matter.
    pub undriven: Option<Level>,
    /// Where a relative path in RTL is tried first, if not in the working directory.
    #[serde(skip)]
    pub working_folder: PathBuf,
    /// Paths that the design's files spell out, each with the path to use in its place.
    #[serde(skip)]
    pub moved: Vec<(String, String)>,
    /// Instances of cores whose netlists stay with their vendors.
    #[serde(skip)]
    pub protected: Vec<Protected>,
    /// Whether files mean what they did in folders of format 1. There a table that Yosys has made out of logic
    /// is a memory, structs and arrays are numbered flat, and a waveform has no pulses and no edge at its start.
    pub as_format_1: bool,
    /// What an earlier reading has made of the RTL.
    #[serde(skip)]
    pub stored: Option<StoredElaboration>,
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

/// The value of a bit, as options spell it.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[expect(missing_docs, reason = "the names say it")]
pub enum Level {
    Zero,
    One,
}

/// A path need not be UTF-8, as JSON must.
fn paths<S: Serializer>(paths: &[PathBuf], serializer: S) -> std::result::Result<S::Ok, S::Error> {
    serializer.collect_seq(paths.iter().map(|path| path.to_string_lossy()))
}

/// Each pair is stored as `NAME=VALUE`.
mod pairs {
    use serde::{Deserialize, Deserializer, Serializer};

    type Pairs<T> = Vec<(String, T)>;

    pub fn serialize<S: Serializer>(
        pairs: &Pairs<impl AsRef<std::ffi::OsStr>>,
        to: S,
    ) -> Result<S::Ok, S::Error> {
        to.collect_seq(pairs.iter().map(|(name, value)| format!("{name}={}", value.as_ref().display())))
    }

    pub fn deserialize<'de, D: Deserializer<'de>, T: From<String>>(from: D) -> Result<Pairs<T>, D::Error> {
        let split =
            |pair: String| pair.split_once('=').map(|(name, value)| (name.into(), value.to_owned().into()));
        let pairs: Option<_> = Vec::deserialize(from)?.into_iter().map(split).collect();
        pairs.ok_or_else(|| serde::de::Error::custom("a pair has no `=`"))
    }
}

/// A file that holds elaborations.
#[derive(Debug, Clone)]
pub struct StoredElaboration {
    /// Where it is.
    pub path: PathBuf,
    /// In a campaign's folder, the copies of the files that the design includes or loads. Without them it
    /// is used only if it is of the same files and options.
    pub copies: Option<Vec<PathBuf>>,
}

/// What follows that, where it is so. A campaign looks for it.
pub const ALARM_NOTE: &str = " The last output is an alarm.";
