//! Readers of design files.

mod aiger;
pub mod bench;
mod blif;
mod edif;
mod file_list;
mod finish;
mod format;
#[cfg(test)]
pub mod fuzz;
mod liberty;
mod rtl;
mod verilog;
mod vhdl;
mod yosys_json;

use std::path::PathBuf;

use flipsieve_tools::ToolError;
use format::Format;

use crate::cells::Primitives;
use crate::hierarchy::{CellLibrary, Module, Protected, Written, flatten};
use crate::{Circuit, Diagnostic, Source};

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
    /// Where Verilog's `include` looks.
    pub include_folders: Vec<PathBuf>,
    /// Verilog macros, as `NAME` or `NAME=VALUE`.
    pub defines: Vec<String>,
    /// Parameters or generics of the top module, with their values.
    pub parameters: Vec<(String, String)>,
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
    /// is a memory, and a waveform has no pulses and no edge at its start.
    pub as_format_1: bool,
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

/// Reads the circuit that `options` describe.
pub fn read(options: &ReadOptions) -> Result<Circuit, ReadError> {
    let options = &file_list::expand(options)?;
    let read = |path: &PathBuf| Source::read_or_binary(path, "a design", |head| head.starts_with(b"aig "));
    let mut sources = options.files.iter().map(read).collect::<Result<Vec<_>, _>>()?;
    for path in &options.liberty {
        sources.push(Source::read(path, "a Liberty cell library")?);
    }
    read_sources(sources, options)
}

/// Reads the circuit in `sources`, which include the cell libraries.
pub fn read_sources(sources: Vec<Source>, options: &ReadOptions) -> Result<Circuit, ReadError> {
    let given_sources = sources.len();
    Ok(Circuit { read_with: options.clone(), given_sources, ..read_noting(sources, options, None)? })
}

/// Reads `circuit` again, with a buffer on each pin of a cell, and with what its source says of each net.
pub fn read_as_written(circuit: &Circuit) -> Result<(Circuit, Written), ReadError> {
    let (sources, mut written) = (circuit.sources[..circuit.given_sources].to_vec(), Written::default());
    let again = read_noting(sources, &circuit.read_with, Some(&mut written))?;
    Ok((Circuit { read_with: circuit.read_with.clone(), ..again }, written))
}

fn read_noting(
    mut sources: Vec<Source>,
    options: &ReadOptions,
    written: Option<&mut Written>,
) -> Result<Circuit, ReadError> {
    let formats = sources.iter().map(Format::of).collect::<Result<Vec<_>, _>>()?;
    format::check_options(&formats, &sources, options)?;
    if formats == [Format::Bench] {
        if !options.protected.is_empty() {
            let error = Diagnostic::new("--core names an instance, and a `.bench` file has none");
            return Err(error.help("give a top module in Verilog").into());
        }
        return Ok(finish::finish(bench::read(sources.remove(0))?, options, false)?);
    }

    let files = |wanted: Format| {
        (0..formats.len() as u32).filter(|&file| formats[file as usize] == wanted).collect::<Vec<_>>()
    };
    let liberty = liberty::Liberty::read(&sources, &files(Format::Liberty))?;
    let libraries: [&dyn CellLibrary; 2] = [&liberty, &Primitives];
    let mut modules: Vec<Module> = Vec::new();
    for (file, (source, format)) in (0..).zip(sources.iter().zip(&formats)) {
        modules.extend(match format {
            Format::Aiger => aiger::read(source, file)?,
            Format::Blif => blif::read(source, file, written.is_some())?,
            Format::Edif => edif::read(source, file, &libraries)?,
            Format::YosysJson => yosys_json::read(source, file, options, &libraries, written.is_some())?,
            Format::Bench | Format::Liberty | Format::Verilog | Format::Vhdl => continue,
        });
    }
    let verilog_files = files(Format::Verilog);
    if !verilog_files.is_empty() {
        modules.extend(match verilog::read(&sources, &verilog_files, options, &libraries)? {
            verilog::Reading::Structural(modules) => modules,
            verilog::Reading::NeedsSynthesis => rtl::read(&mut sources, &verilog_files, options, &libraries)?,
        });
    }
    let vhdl_files = files(Format::Vhdl);
    let mut options = options.clone();
    if !vhdl_files.is_empty() {
        modules.extend(vhdl::read(&sources, &vhdl_files, &options)?);
    }
    // An outside tool that has been told the top may have changed its name.
    options.top.take_if(|top| {
        modules.iter().all(|module| module.name != *top)
            && modules.iter().any(|module| module.is_top && module.name.eq_ignore_ascii_case(top))
    });
    Ok(finish::finish(flatten(modules, &libraries, sources, &options, written)?, &options, true)?)
}
