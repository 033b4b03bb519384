//! Running GHDL on copies of the user's files, and passing on what it finds wrong with them.

use std::collections::BTreeMap;
use std::path::{Component, Path, PathBuf};

use flipsieve_diagnostics::{Diagnostic, Source, Span, quoted};
use flipsieve_tools::{Ghdl, Output, Scratch, ToolError, write_file};

use super::file::{Edit, File};
use super::libraries::Project;

const LANGUAGE: [&str; 5] = ["-fsynopsys", "-fexplicit", "-frelaxed", "--mb-comments", "-fmax-errors=3"];
/// GHDL runs this deep in its folder, since the name of a ROM's file may lead upwards.
const DEPTH: &str = "w/w/w/w/w/w/w/w";

/// All that one run of GHDL takes.
#[derive(Debug, Clone, Default)]
pub struct Copies {
    pub is_2008: bool,
    /// Each library with the names of its files. The top's is the last.
    pub libraries: Vec<(String, Vec<String>)>,
    /// By their names, which for a file that the design reads is its path there.
    pub files: BTreeMap<PathBuf, Vec<u8>>,
    /// The options that give the top's generics.
    pub generics: Vec<String>,
}

/// The edits in each source's copy, by the source's number.
pub type Edits = BTreeMap<u32, Vec<Edit>>;

impl Copies {
    /// These copies with the files of `project`, in which `edit` makes its edits.
    pub fn of(&self, project: &Project<'_>, mut edit: impl FnMut(&File) -> Vec<Edit>) -> (Self, Edits) {
        let (mut copies, mut edits) = (self.clone(), Edits::new());
        for file in project.files() {
            let (mut own, hidden) = (edit(file), project.without_unused_architectures(file));
            own.retain(|(range, _)| !hidden.iter().any(|(outer, _)| outer.contains(&range.start)));
            own.extend(hidden);
            own.sort_by_key(|(range, _)| (range.start, range.end));
            own.dedup();
            copies.add(&copy_name(file.number), &file.edited(&own));
            edits.insert(file.number, own);
        }
        let names = |files: &[&File]| files.iter().map(|file| copy_name(file.number)).collect();
        copies.libraries =
            project.libraries.iter().map(|(name, files)| (name.clone(), names(files))).collect();
        (copies, edits)
    }

    /// GHDL reads Latin-1.
    pub fn add(&mut self, name: &str, text: &str) {
        self.files.insert(name.into(), text.chars().map(|c| u8::try_from(c).unwrap_or(b'?')).collect());
    }

    /// Adds a file that the design opens under `name`, unless GHDL finds that by itself.
    pub fn add_contents(&mut self, name: &str, contents: &Source) {
        let steps_up = Path::new(name).components().filter(|part| *part == Component::ParentDir).count();
        if Path::new(name).is_relative() && steps_up <= Path::new(DEPTH).components().count() {
            self.files.insert(name.into(), contents.text().as_bytes().to_vec());
        }
    }

    /// Runs `ghdl COMMAND BEFORE FILES AFTER` in a folder of its own.
    pub fn run(
        &self,
        ghdl: &Ghdl,
        command: &str,
        before: &[&str],
        after: &[&str],
    ) -> Result<Output, ToolError> {
        let scratch = Scratch::new()?;
        let folder = scratch.path().join(DEPTH);
        for (name, bytes) in &self.files {
            let path = folder.join(name);
            // If this fails, so does the write.
            let _ = std::fs::create_dir_all(&folder)
                .and_then(|()| std::fs::create_dir_all(path.parent().unwrap_or(&path)));
            write_file(&path, bytes)?;
        }
        let standard = if self.is_2008 { "--std=08" } else { "--std=93c" };
        let mut words: Vec<String> =
            [command, standard].iter().chain(&LANGUAGE).chain(before).map(|&word| word.to_owned()).collect();
        // After the first file, `--work` is no longer an option but starts another library.
        words.push("none.vhd".to_owned());
        write_file(&folder.join("none.vhd"), "package flipsieve_none is end;")?;
        for (library, files) in &self.libraries {
            words.push(format!("--work={library}"));
            words.extend_from_slice(files);
        }
        let output =
            ghdl.0.attempt(&folder, words.iter().map(String::as_str).chain(after.iter().copied()))?;
        match output.failure {
            Some(failure @ ToolError::OutOfSpace { .. }) => Err(failure),
            _ => Ok(output),
        }
    }

    /// Elaborates `top`, and simulates it with these `options`.
    pub fn simulate(&self, ghdl: &Ghdl, top: &[&str], options: &[&str]) -> Result<Output, ToolError> {
        let lenient = ["--asserts=disable", "--ieee-asserts=disable", "--max-stack-alloc=0"];
        let generics = self.generics.iter().map(String::as_str);
        let after: Vec<&str> =
            ["-r"].iter().chain(top).chain(options).chain(&lenient).copied().chain(generics).collect();
        // Without `--elab-jit`, GHDL 5.0 crashes where it walks into a branch of a `generate` that is not the first.
        self.run(ghdl, "-c", &["--elab-jit"], &after)
    }
}

fn copy_name(file: u32) -> String {
    format!("source{file}.vhd")
}

/// The number of the source whose copy `text` ends with.
pub fn source_number(text: &str) -> Option<u32> {
    text.rsplit_once("source")?.1.strip_suffix(".vhd")?.parse().ok()
}

/// The word at `place`, which starts with `file:line:column` in copies of `files` with `edits`.
pub fn span(files: &[File], edits: &Edits, place: &str) -> Option<Span> {
    let mut parts = place.split(':');
    let number = source_number(parts.next()?)?;
    let file = &files[files.binary_search_by_key(&number, |file| file.number).ok()?];
    let bytes = file.locate(edits.get(&number)?, parts.next()?.parse().ok()?, parts.next()?.parse().ok()?)?;
    Some(Span { file: number, start: bytes.start as u32, end: bytes.end as u32 })
}

/// The first line of `log` that is not a note, a warning or a quotation.
pub fn first_error(log: &str) -> &str {
    let is_message = |line: &&str| {
        let origin = line.split_once(':').map_or("", |(origin, _)| origin);
        origin.ends_with(".vhd") && !origin.contains(' ')
            || origin.ends_with(".vhdl")
            || line.contains("ghdl") && line.contains(":error:")
    };
    let is_error =
        |line: &&str| ![":warning:", ":note:", " note)", " warning)"].iter().any(|word| line.contains(word));
    log.lines().filter(is_message).find(is_error).unwrap_or("")
}

/// What a line of the log says, without its origin.
pub fn message(line: &str) -> &str {
    line.split_once("error:")
        .map_or_else(|| line.splitn(4, ':').last().unwrap_or(line), |(_, message)| message)
        .trim()
}

/// The error for a run that has failed with this `log`. `top` is where it points if GHDL names no place.
pub fn explain(
    log: &str,
    sources: &[Source],
    top: Span,
    locate: &dyn Fn(&str) -> Option<Span>,
) -> Diagnostic {
    let line = first_error(log);
    let help = match message(line) {
        "" => {
            let raised = log.lines().find(|line| line.starts_with("raised")).unwrap_or("an internal error");
            let error = top.error(sources, format!("GHDL crashed on this design: {}", quoted(raised)));
            return error.help("synthesise it with another tool, and give the netlist");
        }
        text if text.contains("not found in library") => "give the file that declares it",
        text if text.contains("cannot open file") => {
            "put the file beside the source, or in the working directory"
        }
        text if text.contains("generic") => "give the top's generics with `-G NAME=VALUE`",
        _ => {
            "correct the VHDL; if only a simulator needs this part, put it between `-- pragma translate_off` and `translate_on`"
        }
    };
    locate(line).unwrap_or(top).error(sources, format!("GHDL: {}", message(line))).help(help)
}
