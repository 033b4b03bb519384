//! Running GHDL on copies of the user's files, and passing on what it finds wrong with them.

use flipsieve_tools::{Scratch, Tool, ToolError, write_file};

use crate::ReadError;
use flipsieve_netlist::wording::{did_you_mean, listed, quoted};
use flipsieve_netlist::{Diagnostic, ReadOptions, Source, Span};

/// The standards to try, in order.
const STANDARDS: [&str; 2] = ["--std=08", "--std=93c"];
const LANGUAGE: [&str; 4] = ["-fsynopsys", "-fexplicit", "-frelaxed", "--mb-comments"];
/// `-dc` keeps what nothing reads; `-dm` and `-de` leave indexed arrays as they are.
const SYNTHESIS: [&str; 6] = ["--out=dump", "--no-formal", "--latches", "-dc", "-dm", "-de"];

pub struct Ghdl<'a> {
    sources: &'a [Source],
    files: &'a [u32],
    top: Option<&'a str>,
    generics: Vec<String>,
    standard: &'static str,
    folder: Scratch,
    /// For each source, where its lines start.
    lines: Vec<Vec<usize>>,
}

impl<'a> Ghdl<'a> {
    pub fn new(sources: &'a [Source], files: &'a [u32], options: &'a ReadOptions) -> Result<Self, ReadError> {
        let mut names = options.top.iter().chain(options.parameters.iter().map(|(name, _)| name));
        if let Some(name) = names.find(|name| !is_identifier(name)) {
            let error = Diagnostic::new(format!("{} is not a VHDL name", quoted(name)));
            return Err(error.help("give an entity or a generic by its plain name").into());
        }
        let folder = Scratch::new()?;
        let mut lines = vec![Vec::new(); sources.len()];
        for &file in files {
            let text = sources[file as usize].text();
            // GHDL reads Latin-1. With one byte to a character and no tabs, its columns count characters.
            let byte = |c: char| if c == '\t' { b' ' } else { u8::try_from(c).unwrap_or(b'?') };
            write_file(&folder.path().join(copy_name(file)), text.chars().map(byte).collect::<Vec<_>>())?;
            lines[file as usize] =
                [0].into_iter().chain(text.match_indices('\n').map(|(at, _)| at + 1)).collect();
        }
        let generics = options.parameters.iter().map(|(name, value)| format!("-g{name}={value}")).collect();
        let (top, standard) = (options.top.as_deref(), STANDARDS[0]);
        Ok(Self { sources, files, top, generics, standard, folder, lines })
    }

    fn run(&self, command: &str, before_files: &[&str], after_files: &[&str]) -> Result<String, ToolError> {
        let copies: Vec<String> = self.files.iter().map(|&file| copy_name(file)).collect();
        let start = [command, self.standard].into_iter().chain(LANGUAGE).chain(before_files.iter().copied());
        let arguments = start.chain(copies.iter().map(String::as_str)).chain(after_files.iter().copied());
        Tool::GHDL.run(self.folder.path(), arguments)
    }

    /// The dump of the netlist, under the first standard that accepts the files.
    pub fn synthesize(&mut self) -> Result<String, ReadError> {
        let mut failures = Vec::new();
        for standard in STANDARDS {
            self.standard = standard;
            let options: Vec<&str> = self.generics.iter().map(String::as_str).chain(SYNTHESIS).collect();
            match self.run("--synth", &options, &["-e"].into_iter().chain(self.top).collect::<Vec<_>>()) {
                Err(ToolError::Failed { log, .. }) if log.contains("ghdl") || log.contains(".vhd:") => {
                    failures.push((standard, log));
                }
                result => return Ok(result?),
            }
        }
        // Words that VHDL-2008 reserves are plain names in older files.
        let is_older = first_error(&failures[0].1).contains("identifier");
        let (standard, log) = failures.swap_remove(is_older.into());
        self.standard = standard;
        Err(self.explain(&log).into())
    }

    /// The declarations of the elaborated design. They are printed before the simulation starts, so
    /// they are good even if that fails.
    pub fn elaborate(&self, top: &str) -> Result<String, ToolError> {
        let run = ["-r", top, "--dump-rti", "--stop-time=0ns", "--stop-delta=0"];
        let arguments: Vec<&str> = run.into_iter().chain(self.generics.iter().map(String::as_str)).collect();
        match self.run("-c", &[], &arguments) {
            Err(ToolError::Failed { log, .. }) => Ok(log),
            result => result,
        }
    }

    /// The analysed files and their libraries, as XML.
    pub fn syntax_tree(&self) -> Result<String, ReadError> {
        match self.run("--file-to-xml", &[], &[]) {
            Err(ToolError::Failed { log, .. }) => Err(self.explain(&log).into()),
            result => Ok(result?),
        }
    }

    /// The word at `place`, which starts with `file:line:column`.
    pub fn span(&self, place: &str) -> Option<Span> {
        let mut parts = place.split(':');
        let file: u32 = parts.next()?.strip_prefix("source")?.strip_suffix(".vhd")?.parse().ok()?;
        let mut index = || parts.next()?.parse::<usize>().ok()?.checked_sub(1);
        let line = *self.lines.get(file as usize)?.get(index()?)?;
        let source = &self.sources[file as usize];
        let rest = &source.text()[line..];
        let rest = &rest[rest.char_indices().nth(index()?).map_or(0, |(at, _)| at)..];
        let end = rest.find(|c: char| !c.is_alphanumeric() && c != '_').unwrap_or(rest.len());
        Some(source.span(file, &rest[..end]))
    }

    fn explain(&self, log: &str) -> Diagnostic {
        let line = first_error(log);
        if let Some(span) = self.span(line) {
            let message = line.splitn(4, ':').last().unwrap_or(line).trim_start_matches("error:").trim();
            let help =
                "give every file that the design needs, and no testbench; GHDL must be able to synthesise it";
            return span.error(self.sources, format!("GHDL: {message}")).help(help);
        }
        let start = Span { file: self.files[0], ..Span::default() };
        let error = |message: String| start.error(self.sources, message);
        if log.contains("GHDL Bug occurred") {
            let raised = log.lines().find(|line| line.starts_with("raised")).unwrap_or("an internal error");
            return error(format!("GHDL crashed on this design: {raised}"))
                .help("synthesise it with another tool, and give the netlist");
        }
        let units = self.run("-f", &[], &[]).unwrap_or_default();
        let entities: Vec<&str> =
            units.lines().filter_map(|line| line.strip_prefix("entity ")?.split(' ').next()).collect();
        let candidates = listed(&entities);
        match self.top {
            _ if entities.is_empty() => {
                error("the design has no entity".to_owned()).help("give the file that defines its top")
            }
            Some(top) if line.contains("cannot find entity") => {
                let guess = did_you_mean(top, &entities);
                Diagnostic::new(format!("--top {} names no entity", quoted(top)))
                    .help(format!("{guess}the top could be {candidates}"))
            }
            None if line.contains("no top unit") => {
                error(format!("any of {candidates} could be the top entity")).help("name one with --top")
            }
            _ => error(format!("GHDL: {}", line.split_once(": ").map_or(line, |(_, message)| message)))
                .help("check the top entity, and the names and values of its generics"),
        }
    }
}

fn copy_name(file: u32) -> String {
    format!("source{file}.vhd")
}

fn is_identifier(name: &str) -> bool {
    name.starts_with(|c: char| c.is_ascii_alphabetic())
        && name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_')
}

/// The first line of `log` that is not a note, a warning or a quotation.
fn first_error(log: &str) -> &str {
    let is_message = |line: &&str| {
        let origin = line.split_once(':').map_or("", |(origin, _)| origin);
        !origin.contains(' ') && (origin.contains(".vhd") || origin.contains("ghdl"))
    };
    let is_error = |line: &&str| !line.contains(":warning:") && !line.contains(":note:");
    log.lines().filter(is_message).find(is_error).unwrap_or("")
}
