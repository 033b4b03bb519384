//! The scratch folder from which slang reads.
//!
//! It gets a plain copy of each file under a number, and never a path of the user's. So any file that
//! flipsieve can decode is read, and no text of the user's becomes part of a command.

use std::ops::Range;
use std::path::{Component, Path};

use flipsieve_diagnostics::{Diagnostic, Source, Span, diagnostic, quoted};
use flipsieve_netlist::ReadOptions;
use flipsieve_tools::{Scratch, ToolError, write_file};

use super::tokens::{closing, is_comment, is_identifier, tokens};
use crate::ReadError;
use crate::search::{add_source, find, library_file};

/// For included files whose names macros make. It is deep, since such a name may lead upwards.
pub const INCLUDE_FOLDER: &str = "i/i/i/i/i/i/i/i";

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Role {
    Unit,
    /// Its modules are read only if something needs them.
    Library,
    Included,
}

pub struct Staged {
    /// Its number among the sources.
    pub source: u32,
    pub role: Role,
    /// Whether SystemVerilog's keywords are names in it.
    pub is_verilog: bool,
    /// What the copy has in place of parts of the source, in order.
    edits: Vec<(Range<usize>, String)>,
}

pub struct Stage<'a> {
    folder: Scratch,
    options: &'a ReadOptions,
    pub files: Vec<Staged>,
}

impl<'a> Stage<'a> {
    pub fn new(
        sources: &mut Vec<Source>,
        files: &[u32],
        options: &'a ReadOptions,
    ) -> Result<Self, ReadError> {
        if let Some(missing) = options.include_folders.iter().find(|folder| !folder.is_dir()) {
            let error = diagnostic!("-I {} is not a folder", quoted(&missing.to_string_lossy()));
            return Err(error.help("give the folder that holds the included files").into());
        }
        let mut stage = Self { folder: Scratch::new()?, options, files: Vec::new() };
        let macros: Result<String, _> = options.defines.iter().map(|define| definition(define)).collect();
        stage.write("macros.sv", &format!("`define YOSYS 1\n{}", macros?))?;
        for &file in files {
            let is_library = options.library_files.iter().any(|path| path == sources[file as usize].path());
            stage.add(sources, file, if is_library { Role::Library } else { Role::Unit })?;
        }
        Ok(stage)
    }

    pub fn path(&self) -> &Path {
        self.folder.path()
    }

    pub fn write(&self, name: &str, text: &str) -> Result<(), ToolError> {
        write_file(&self.path().join(name), text)
    }

    /// The name of the copy with this number.
    pub fn name(number: usize) -> String {
        format!("flipsieve-{number}.sv")
    }

    /// The number of the copy at `path`.
    pub fn number(path: &str) -> Option<usize> {
        path.rsplit_once("flipsieve-")?.1.strip_suffix(".sv")?.parse().ok()
    }

    /// Copies a source, and those that it includes. Returns the copy's number.
    fn add(&mut self, sources: &mut Vec<Source>, source: u32, role: Role) -> Result<usize, ToolError> {
        let (number, original) = (self.files.len(), sources[source as usize].clone());
        let name = original.path().to_string_lossy().to_lowercase();
        let is_verilog = role != Role::Included
            && ![".sv", ".svh"].iter().any(|end| name.trim_end_matches(".gz").ends_with(end));
        self.files.push(Staged { source, role, is_verilog, edits: Vec::new() });

        let tokens: Vec<&str> = tokens(original.text()).collect();
        let mut edits = marks(&original, &tokens);
        for pair in tokens.windows(2).filter(|pair| pair[0] == "`include" && pair[1].starts_with('"')) {
            // One that cannot be read may be in a branch that is never taken.
            if let Ok(Some(included)) = self.include(sources, pair[1].trim_matches('"'), original.path()) {
                edits.push((original.range_of(pair[1]), format!("\"{}\"", Self::name(included))));
            }
        }
        edits.sort_by_key(|(range, _)| range.start);
        self.files[number].edits = edits;
        self.copy(sources, number).map(|()| number)
    }

    fn copy(&mut self, sources: &[Source], number: usize) -> Result<(), ToolError> {
        let Staged { source, is_verilog, edits, .. } = &self.files[number];
        let (original, mut done) = (sources[*source as usize].text(), 0);
        // The first line is always an added one.
        let mut text = if *is_verilog { "`begin_keywords \"1364-2001-noconfig\"\n" } else { "\n" }.to_owned();
        for (range, new) in edits {
            text.extend([&original[done..range.start], new]);
            done = range.end;
        }
        text.extend([&original[done..], if *is_verilog { "\n`end_keywords\n" } else { "\n" }]);
        self.write(&Self::name(number), &text)
    }

    /// Has a `.v` file read as SystemVerilog, which such files often hold.
    pub fn read_as_system_verilog(&mut self, sources: &[Source], number: usize) -> Result<(), ToolError> {
        self.files[number].is_verilog = false;
        self.copy(sources, number)
    }

    /// Finds and copies the file that `includer` calls `name`.
    pub fn include(
        &mut self,
        sources: &mut Vec<Source>,
        name: &str,
        includer: &Path,
    ) -> Result<Option<usize>, ReadError> {
        let path = find(name, includer, self.options);
        path.map(|path| self.add_path(sources, &path, Role::Included)).transpose()
    }

    /// Lets slang find the copy with this `number` under `name`, and says whether that is new.
    pub fn forward(&self, name: &str, number: usize) -> Result<bool, ToolError> {
        let path = self.path().join(INCLUDE_FOLDER).join(name);
        let steps_up = Path::new(name).components().filter(|part| *part == Component::ParentDir).count();
        if Path::new(name).is_absolute() || steps_up >= Path::new(INCLUDE_FOLDER).components().count() {
            return Ok(false);
        }
        // If this fails, so does the write.
        let _ = std::fs::create_dir_all(self.path().join(INCLUDE_FOLDER))
            .and_then(|()| std::fs::create_dir_all(path.parent().unwrap_or(&path)));
        let is_new = !path.exists();
        write_file(&path, format!("`include \"{}\"\n", Self::name(number))).map(|()| is_new)
    }

    /// Finds and copies the file that is named after a missing module or package, and says if that is news.
    pub fn look_up(&mut self, sources: &mut Vec<Source>, name: &str) -> Result<bool, ReadError> {
        let Some(path) = library_file(name, self.options) else { return Ok(false) };
        let known = self.files.len();
        Ok(self.add_path(sources, &path, Role::Library)? >= known)
    }

    fn add_path(&mut self, sources: &mut Vec<Source>, path: &Path, role: Role) -> Result<usize, ReadError> {
        // Files that include each other by way of `..` have ever longer paths.
        let real = path.canonicalize().ok();
        let is_same = |file: &Staged| {
            let known = sources[file.source as usize].path();
            let fits = (file.role == Role::Included) == (role == Role::Included)
                && known.file_name() == path.file_name();
            fits && known.canonicalize().ok() == real
        };
        if let Some(number) = self.files.iter().position(is_same) {
            return Ok(number);
        }
        let source = add_source(sources, path)?;
        Ok(self.add(sources, source, role)?)
    }

    /// The place in the source of a `line` and `column` of the copy at `path`.
    pub fn locate(&self, sources: &[Source], path: &str, line: usize, column: usize) -> Option<Span> {
        let Staged { source: file, edits, .. } = self.files.get(Self::number(path)?)?;
        let text = sources[*file as usize].text();
        let start: usize = text.split_inclusive('\n').take(line.saturating_sub(2)).map(str::len).sum();
        let mut at = start + column.saturating_sub(1);
        for (range, new) in edits.iter().filter(|(range, _)| range.start >= start) {
            if at > range.start {
                at = (at + range.len()).saturating_sub(new.len()).max(range.start);
            }
        }
        let at = at.min(text.len()) as u32;
        Some(Span { file: *file, start: at, end: at })
    }
}

/// Edits that bring into slang's tree what it would not show.
fn marks(source: &Source, tokens: &[&str]) -> Vec<(Range<usize>, String)> {
    let before = |token: &str, text: &str| {
        (source.range_of(token).start..source.range_of(token).start, text.to_owned())
    };
    let mut edits = Vec::new();
    for &token in tokens {
        // slang ends a hidden part only with the prefix that began it.
        if let Some(prefix) = pragma_of(token).filter(|_| token.contains("translate_o")) {
            edits.push((source.range_of(prefix), "synopsys".to_owned()));
        }
        // slang cuts a number with no size to 32 bits, and simulators do not.
        let range = source.range_of(token);
        let (ahead, behind) =
            (source.text()[..range.start].trim_end(), source.text()[range.end..].trim_start());
        let has_base = ahead.trim_end_matches(|c: char| c.is_ascii_alphabetic()).ends_with('\'');
        let is_plain = !has_base && !ahead.ends_with(['.', '#']) && !behind.starts_with('.');
        if let Some(number) =
            token.replace('_', "").parse::<u128>().ok().filter(|&number| number >> 32 > 0 && is_plain)
        {
            edits.push(before(token, &format!("{}'sd", (number.ilog2() + 2).max(64))));
        }
    }
    for at in 1..tokens.len() {
        let pragma = || closing(tokens, at + 1).and_then(|end| tokens.get(end + 1));
        let is_full_case = |token: &&str| pragma_of(token).is_some() && token.contains("full_case");
        match tokens[at - 1..] {
            ["unique" | "unique0" | "priority", ..] => {}
            [_, "case" | "casez" | "casex", "(", ..] if pragma().is_some_and(is_full_case) => {
                edits.push(before(tokens[at], "(* full_case *) "));
            }
            [_, "'", "(", "{", "<" | ">", ..] | [_, "'", "(", "'", "{", ..] => {}
            // A cast extends by its operand's sign, and an operator by its result's. The tree has one node
            // for both, so a cast's operand is marked as the typical one of three values.
            [name, "'", "(", ..] if name == ")" || is_identifier(name.trim_start_matches('`')) => {
                if let Some(end) = closing(tokens, at + 1) {
                    let open = source.range_of(tokens[at + 1]).end;
                    edits.extend([(open..open, "(0:".to_owned()), before(tokens[end], ":0)")]);
                }
            }
            _ => {}
        }
    }
    edits
}

/// The word that makes a comment a tool's pragma.
fn pragma_of(token: &str) -> Option<&str> {
    let first = token.get(2..).filter(|_| is_comment(token))?.split_whitespace().next()?;
    ["synopsys", "synthesis", "pragma"].contains(&first).then_some(first)
}

fn definition(define: &str) -> Result<String, Diagnostic> {
    let (name, value) = define.split_once('=').unwrap_or((define, "1"));
    if !is_identifier(name) || value.contains(['\n', '\r']) || value.ends_with('\\') {
        let error = diagnostic!("-D {} does not define a macro", quoted(define));
        return Err(error.help("write `-D NAME` or `-D NAME=VALUE`, on one line"));
    }
    Ok(format!("`define {name} {value}\n"))
}
