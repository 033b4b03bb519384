//! Readers of design files.

pub mod bench;

use std::path::PathBuf;

use crate::{Circuit, Diagnostic, Result, Source};

/// Reads the circuit in the files at `paths`.
pub fn read(paths: &[PathBuf]) -> Result<Circuit> {
    let [path] = paths else {
        return Err(Diagnostic::new(format!(
            "a `.bench` design is one file, but {} were given",
            paths.len()
        ))
        .help("give one design file; vectors go after `--vectors` and faults after `--faults`"));
    };
    bench::read(Source::read(path, "a `.bench` netlist")?)
}
