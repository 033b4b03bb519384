//! Telling what a file is.

use flipsieve_diagnostics::{Diagnostic, Result, Source, diagnostic};
use flipsieve_netlist::ReadOptions;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Format {
    Aiger,
    Bench,
    Blif,
    Edif,
    Liberty,
    Verilog,
    Vhdl,
    YosysJson,
}

impl Format {
    /// By the file's extension or, failing that, by its first statement.
    pub fn of(source: &Source) -> Result<Self> {
        let name = source.path().file_name().unwrap_or_default().to_string_lossy().to_lowercase();
        let extension = name.trim_end_matches(".gz").rsplit_once('.').map(|(_, extension)| extension);
        Ok(match extension {
            _ if source.binary().is_some() => Self::Aiger,
            Some("aag" | "aig") => Self::Aiger,
            Some("bench") => Self::Bench,
            Some("blif" | "eblif") => Self::Blif,
            Some("edf" | "edif" | "edn") => Self::Edif,
            Some("lib" | "liberty") => Self::Liberty,
            Some("v" | "sv" | "vh" | "svh" | "vg" | "vm" | "vqm" | "vlog") => Self::Verilog,
            Some("vhd" | "vhdl") => Self::Vhdl,
            Some("json") => Self::YosysJson,
            _ => source.text().lines().take(2000).find_map(Self::by_line).ok_or_else(|| {
                diagnostic!("cannot tell what format `{}` is in", source.path().display()).at(source, 0..0).help(
                    "end a design's name in .v, .sv, .vhd, .blif, .edf, .aig, .json or .bench; vectors go after `--vectors`",
                )
            })?,
        })
    }

    fn by_line(line: &str) -> Option<Self> {
        let line = line.trim_start().chars().take(40).collect::<String>().to_lowercase();
        let packed = line.replace([' ', '\t'], "");
        let starts = |text: &str, words: &[&str]| words.iter().any(|word| text.starts_with(word));
        Some(match () {
            () if starts(&line, &["aag "]) => Self::Aiger,
            () if starts(&packed, &["input(", "output("]) => Self::Bench,
            () if starts(&line, &[".model", ".inputs"]) => Self::Blif,
            () if starts(&packed, &["(edif"]) => Self::Edif,
            () if starts(&packed, &["library("]) => Self::Liberty,
            () if starts(&line, &["module ", "`"]) => Self::Verilog,
            () if starts(&line, &["library ", "entity ", "package "]) => Self::Vhdl,
            () if starts(&line, &["{"]) => Self::YosysJson,
            () => return None,
        })
    }
}

/// Refuses sets of files that make no design, and options that these formats would ignore.
pub fn check_options(formats: &[Format], sources: &[Source], options: &ReadOptions) -> Result<()> {
    let has = |format| formats.contains(&format);
    if formats.iter().all(|&format| format == Format::Liberty) {
        return Err(
            Diagnostic::new("no design is given").help("name its files, as in `flipsieve inspect top.v`")
        );
    }
    if let (Some(bench), 2..) = (formats.iter().position(|&format| format == Format::Bench), formats.len()) {
        return Err(Diagnostic::new("a `.bench` design is one file, with no library")
            .at(&sources[bench], 0..0)
            .help("give only that file"));
    }
    for (option, is_given, applies, formats) in [
        ("-I", !options.include_folders.is_empty(), has(Format::Verilog) || has(Format::Vhdl), "RTL"),
        ("-D", !options.defines.is_empty(), has(Format::Verilog), "Verilog"),
        ("--library", !options.vhdl_libraries.is_empty(), has(Format::Vhdl), "VHDL"),
        ("-G", !options.parameters.is_empty(), has(Format::Verilog) || has(Format::Vhdl), "Verilog or VHDL"),
    ] {
        if is_given && !applies {
            return Err(diagnostic!("{option} is for {formats}, and the design has none")
                .help(format!("leave {option} out")));
        }
    }
    Ok(())
}
