//! The options that say what the design is.

use std::path::PathBuf;

use clap::Args;
use flipsieve_netlist::{Level, ReadOptions};

use crate::values::{one_of, parse_pair};

/// The design's files, and how to read them.
#[derive(Debug, Clone, Args)]
pub struct DesignArguments {
    /// The design's files: Verilog, SystemVerilog, VHDL, BLIF, EDIF, AIGER, Yosys JSON or .bench
    #[arg(value_name = "DESIGN")]
    design: Vec<PathBuf>,
    /// The top module, where it is not evident
    #[arg(long, value_name = "NAME", help_heading = "Design")]
    top: Option<String>,
    /// A cell library
    #[arg(long, value_name = "FILE", help_heading = "Design")]
    liberty: Vec<PathBuf>,
    /// The clock of flip-flops that the design gives none
    #[arg(long, value_name = "NAME", help_heading = "Design")]
    clock: Vec<String>,
    /// A folder to look in for missing modules, in files of their names
    #[arg(short = 'y', long, value_name = "DIR", help_heading = "Design")]
    library_folder: Vec<PathBuf>,
    /// A folder to look in for `include files and the contents of memories
    #[arg(short = 'I', long, value_name = "DIR", help_heading = "Design")]
    include: Vec<PathBuf>,
    /// What the name of a module's file in a -y folder may end in, besides .v and .sv
    #[arg(long, value_name = ".EXT", help_heading = "Design")]
    libext: Vec<String>,
    /// A Verilog file whose modules are read only if something needs them
    #[arg(short = 'v', long, value_name = "FILE", help_heading = "Design")]
    library_file: Vec<PathBuf>,
    /// A Verilog macro
    #[arg(short = 'D', long, value_name = "NAME[=VALUE]", help_heading = "Design")]
    define: Vec<String>,
    /// A parameter or generic of the top module
    #[arg(short = 'G', long, value_name = "NAME=VALUE", value_parser = parse_pair, help_heading = "Design")]
    parameter: Vec<String>,
    /// The VHDL library of a file or of all in a folder, where that is not evident
    #[arg(long, value_name = "NAME=PATH", value_parser = parse_pair, help_heading = "Design")]
    library: Vec<String>,
    /// A file that lists design files, as simulators take it
    #[arg(short = 'f', visible_short_alias = 'F', long, value_name = "FILE", help_heading = "Design")]
    file_list: Vec<PathBuf>,
    /// Nets inside the design to treat as outputs
    #[arg(long, value_name = "GLOB", help_heading = "Design")]
    observe: Vec<String>,
    /// The value of nets that nothing drives [default: refuse them]
    #[arg(long, value_parser = one_of::<Level>(["zero", "one"]), value_name = "VALUE", help_heading = "Design")]
    undriven: Option<Level>,
    /// Read the copies in a folder of format 1 as they were read then
    #[arg(long, hide = true)]
    as_format_1: bool,
}

impl From<DesignArguments> for ReadOptions {
    fn from(given: DesignArguments) -> Self {
        fn split<T: From<String>>(pairs: &[String]) -> Vec<(String, T)> {
            let pairs = pairs.iter().filter_map(|pair| pair.split_once('='));
            pairs.map(|(name, value)| (name.to_owned(), value.to_owned().into())).collect()
        }
        Self {
            files: given.design,
            file_lists: given.file_list,
            top: given.top,
            liberty: given.liberty,
            clocks: given.clock,
            library_files: given.library_file,
            include_folders: given.include,
            library_folders: given.library_folder,
            library_extensions: given.libext,
            defines: given.define,
            parameters: split(&given.parameter),
            vhdl_libraries: split(&given.library),
            observe: given.observe,
            undriven: given.undriven,
            as_format_1: given.as_format_1,
            ..Self::default()
        }
    }
}
