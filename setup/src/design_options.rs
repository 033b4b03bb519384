//! The options that say what the design is.

use std::path::PathBuf;

use anyhow::Result;
use clap::{Args, ValueEnum};
use flipsieve_frontends::ReadError;
use flipsieve_netlist::{Design, Protected, ReadOptions, Stored};
use serde::Serialize;

/// The design's files, and how to read them.
#[derive(Debug, Clone, Default, Args, Serialize)]
#[serde(rename_all = "kebab-case")]
pub struct DesignOptions {
    /// The design's files: Verilog, SystemVerilog, VHDL, BLIF, EDIF, AIGER, Yosys JSON or .bench
    #[arg(value_name = "DESIGN")]
    #[serde(skip)]
    pub design: Vec<PathBuf>,
    /// The top module, where it is not evident
    #[arg(long, value_name = "NAME", help_heading = "Design")]
    pub top: Option<String>,
    /// A cell library
    #[arg(long, value_name = "FILE", help_heading = "Design")]
    #[serde(skip)]
    pub liberty: Vec<PathBuf>,
    /// The clock of flip-flops that the design gives none
    #[arg(long, value_name = "NAME", help_heading = "Design")]
    pub clock: Vec<String>,
    /// A folder to look in for missing modules, in files of their names
    #[arg(short = 'y', long, value_name = "DIR", help_heading = "Design")]
    #[serde(skip)]
    pub library_folder: Vec<PathBuf>,
    /// A folder to look in for `include files and the contents of memories
    #[arg(short = 'I', long, value_name = "DIR", help_heading = "Design")]
    #[serde(skip)]
    pub include: Vec<PathBuf>,
    /// What the name of a module's file in a -y folder may end in, besides .v and .sv
    #[arg(long, value_name = ".EXT", help_heading = "Design")]
    #[serde(skip)]
    pub libext: Vec<String>,
    /// A Verilog file whose modules are read only if something needs them
    #[arg(short = 'v', long, value_name = "FILE", help_heading = "Design")]
    #[serde(skip)]
    pub library_file: Vec<PathBuf>,
    /// A Verilog macro
    #[arg(short = 'D', long, value_name = "NAME[=VALUE]", help_heading = "Design")]
    pub define: Vec<String>,
    /// A parameter or generic of the top module
    #[arg(short = 'G', long, value_name = "NAME=VALUE", value_parser = crate::options::parse_pair, help_heading = "Design")]
    pub parameter: Vec<String>,
    /// The VHDL library of a file or of all in a folder, where that is not evident
    #[arg(long, value_name = "NAME=PATH", value_parser = crate::options::parse_pair, help_heading = "Design")]
    #[serde(skip)]
    pub library: Vec<String>,
    /// A file that lists design files, as simulators take it
    #[arg(short = 'f', visible_short_alias = 'F', long, value_name = "FILE", help_heading = "Design")]
    #[serde(skip)]
    pub file_list: Vec<PathBuf>,
    /// Nets inside the design to treat as outputs
    #[arg(long, value_name = "GLOB", help_heading = "Design")]
    pub observe: Vec<String>,
    /// The value of nets that nothing drives [default: refuse them]
    #[arg(long, value_enum, value_name = "VALUE", help_heading = "Design")]
    pub undriven: Option<Level>,
    /// For a campaign's copies: the folder that stands for the working directory of its run.
    #[arg(skip)]
    #[serde(skip)]
    pub working_folder: PathBuf,
    /// For a campaign's copies: paths that the RTL spells out, each with that of its copy.
    #[arg(skip)]
    #[serde(skip)]
    pub moved: Vec<(String, String)>,
    /// Read the copies in a folder of format 1 as they were read then
    #[arg(long, hide = true)]
    pub as_format_1: bool,
    /// What an earlier run has made of the RTL.
    #[arg(skip)]
    #[serde(skip)]
    pub stored: Option<Stored>,
}

/// The value of a bit, as options spell it.
#[derive(Debug, Clone, Copy, PartialEq, Eq, ValueEnum, Serialize)]
#[serde(rename_all = "kebab-case")]
#[allow(missing_docs, reason = "`--help` would print them")]
pub enum Level {
    Zero,
    One,
}

impl DesignOptions {
    /// Reads the design. The error is the inner one, whose type decides the exit status.
    pub fn read(&self) -> Result<Design> {
        self.read_around(Vec::new())
    }

    /// Reads a design that only instantiates these `protected` cores.
    pub fn read_around(&self, protected: Vec<Protected>) -> Result<Design> {
        let Self {
            design,
            top,
            liberty,
            clock,
            include,
            define,
            parameter,
            file_list,
            observe,
            undriven,
            working_folder,
            moved,
            as_format_1,
            stored,
            libext,
            library_file,
            library,
            library_folder,
        } = self.clone();
        let parameters = parameter
            .iter()
            .filter_map(|pair| pair.split_once('='))
            .map(|(name, value)| (name.into(), value.into()));
        let options = ReadOptions {
            files: design,
            top,
            liberty,
            clocks: clock,
            include_folders: include,
            library_folders: library_folder,
            defines: define,
            parameters: parameters.collect(),
            file_lists: file_list,
            observe,
            undriven: undriven.map(|level| level == Level::One),
            working_folder,
            moved,
            as_format_1,
            stored,
            library_extensions: libext,
            library_files: library_file,
            vhdl_libraries: library
                .iter()
                .filter_map(|pair| pair.split_once('='))
                .map(|(name, path)| (name.into(), path.into()))
                .collect(),
            protected,
        };
        flipsieve_frontends::read(&options).map_err(|error| match error {
            ReadError::Input(error) => error.into(),
            ReadError::Tool(error) => error.into(),
        })
    }
}
