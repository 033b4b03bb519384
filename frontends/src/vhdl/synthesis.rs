//! Getting a netlist and the declarations out of GHDL. A run may show a file or a setting that it lacks.

use std::collections::BTreeSet;

use flipsieve_diagnostics::{Diagnostic, Source, Span, diagnostic, quoted};
use flipsieve_netlist::ReadOptions;
use flipsieve_tools::{Ghdl, Output};

use super::dump::Unit;
use super::file::{Edit, File};
use super::ghdl::{self, Copies, Edits};
use super::libraries::Project;
use super::operators::Operators;
use super::{buses, encodings, rewrites};
use crate::ReadError;
use crate::search::{add_source, find};

/// `-dc` keeps what nothing reads; `-dm2` and `-de` leave indexed arrays as they are.
const OPTIONS: [&str; 6] = ["--out=dump", "--no-formal", "--latches", "-dc", "-dm2", "-de"];
/// What a copy reports before it opens a file in a way that can fail in silence.
const OPENING: &str = "flipsieve opens ";
/// The simulator takes hundreds of bytes for each bit of a signal, and one for that of a variable.
const LARGE_SIGNAL: usize = 1 << 15;

const UNREPAIRED: &str = "GHDL refused the functions that put its arithmetic right, so it is right only as far as the check reaches; give a waveform of your own simulation, whose outputs are checked";

pub struct Synthesis<'a> {
    pub ghdl: &'a Ghdl,
    pub files: &'a [File],
    pub project: &'a Project<'a>,
    pub options: &'a ReadOptions,
    /// What every run takes beside the sources.
    pub base: Copies,
    /// The generics that GHDL cannot set, as edits of the top's file.
    pub overrides: Vec<Edit>,
    /// Whether the copies have what [`Operators`] and [`encodings`] add.
    pub is_repaired: bool,
    /// Whether GHDL has crashed on them as they are.
    has_crashed: bool,
    /// The signals in which it has found several drivers.
    buses: Vec<String>,
    full_types: Vec<encodings::FullType>,
    pub warnings: Vec<String>,
}

impl<'a> Synthesis<'a> {
    pub fn new(
        ghdl: &'a Ghdl,
        files: &'a [File],
        project: &'a Project<'a>,
        options: &'a ReadOptions,
    ) -> Self {
        let generics =
            options.parameters.iter().map(|(name, value)| format!("-g{name}={}", unquoted(value))).collect();
        let (base, warnings) = (Copies { generics, ..Copies::default() }, project.warnings.clone());
        Self {
            ghdl,
            files,
            project,
            options,
            base,
            overrides: Vec::new(),
            is_repaired: true,
            has_crashed: false,
            buses: Vec::new(),
            full_types: encodings::full_types(project),
            warnings,
        }
    }

    pub fn top(&self) -> Vec<&'a str> {
        [self.project.units[self.project.top].name]
            .into_iter()
            .chain(self.project.architecture.as_deref())
            .collect()
    }

    /// Copies with the generics that the user has set, and with the edits of `more`.
    pub fn copies(&self, more: impl Fn(&File) -> Vec<Edit>) -> (Copies, Edits) {
        let top = self.project.units[self.project.entity].file.number;
        let overrides = |file: &File| if file.number == top { self.overrides.clone() } else { Vec::new() };
        self.base.of(self.project, |file| [overrides(file), more(file)].concat())
    }

    fn base_types(&self, file: &File) -> Vec<Edit> {
        if self.is_repaired && !self.options.as_format_1 {
            encodings::base_types(file, &self.full_types)
        } else {
            Vec::new()
        }
    }

    /// The dump of the netlist and the edits in its sources, under the first standard that accepts them.
    pub fn netlist(&mut self, sources: &mut Vec<Source>) -> Result<(String, Edits), ReadError> {
        let (mut failures, mut opened) = (Vec::new(), BTreeSet::new());
        // A repair can clash with what a design declares. The check still guards what is read without them.
        for (is_repaired, is_2008) in [(true, true), (true, false), (false, true), (false, false)] {
            (self.is_repaired, self.base.is_2008) = (is_repaired, is_2008);
            let (Output { printed, errors, failure }, edits) = loop {
                let (output, edits) = self.synthesize()?;
                if output.errors.contains("synth-vhdl_expr.adb")
                    && !std::mem::replace(&mut self.has_crashed, true)
                {
                    continue;
                }
                if !(self.add_contents(&output, &mut opened, sources)?
                    | self.override_generic(&output.errors)?
                    | self.add_buses(&output.errors))
                {
                    break (output, edits);
                }
            };
            match failure {
                None => {
                    self.warnings.extend((!is_repaired).then(|| UNREPAIRED.to_owned()));
                    for file in self.project.files() {
                        let wrapped = if is_repaired && is_2008 {
                            buses::drivers(file, &self.buses)
                        } else {
                            Vec::new()
                        };
                        self.warnings.extend(buses::missed_weak_level(file, &wrapped).map(|bytes| {
                            let span = Span { file: file.number, start: bytes.start as u32, end: bytes.end as u32 };
                            format!("a weak level is taken for a strong one at {}: only a concurrent assignment makes a pull", span.place(sources))
                        }));
                    }
                    return Ok((printed, edits));
                }
                Some(failure) if ghdl::first_error(&errors).is_empty() && !errors.contains("GHDL Bug") => {
                    return Err(failure.into());
                }
                Some(_) => failures.push((errors, edits)),
            }
        }
        // Words that VHDL-2008 reserves are plain names in older files, and its shared variables are stricter.
        let is_older = ghdl::first_error(&failures[2].0).contains("identifier");
        let (log, edits) = &failures[2 + usize::from(is_older)];
        let entity = &self.project.units[self.project.entity];
        let bytes = entity.file.bytes(entity.words.start + 1..entity.words.start + 2);
        let top = Span { file: entity.file.number, start: bytes.start as u32, end: bytes.end as u32 };
        Err(ghdl::explain(log, sources, top, &|place| ghdl::span(self.files, edits, place)).into())
    }

    fn synthesize(&self) -> Result<(Output, Edits), ReadError> {
        let operators = Operators::new(self.project, self.base.is_2008);
        let (copies, edits) = self.copies(|file| {
            let repairs = if self.is_repaired { operators.repairs(file) } else { Vec::new() };
            let slices = if self.has_crashed { rewrites::converted_slices(file) } else { Vec::new() };
            let drivers = if self.base.is_2008 && self.is_repaired {
                buses::drivers(file, &self.buses)
            } else {
                Vec::new()
            };
            [repairs, slices, drivers, rewrites::rewrites(file), self.base_types(file), report_openings(file)]
                .concat()
        });
        let before: Vec<&str> = copies.generics.iter().map(String::as_str).chain(OPTIONS).collect();
        Ok((copies.run(self.ghdl, "--synth", &before, &[&["-e"], &self.top()[..]].concat())?, edits))
    }

    /// Adds the files that a run has tried to read, and says whether any is new.
    fn add_contents(
        &mut self,
        run: &Output,
        known: &mut BTreeSet<String>,
        sources: &mut Vec<Source>,
    ) -> Result<bool, Diagnostic> {
        let lines =
            run.printed.lines().take_while(|line| !line.starts_with("module ")).chain(run.errors.lines());
        let mut has_more = false;
        for line in lines
            .filter(|line| line.split(':').next().is_some_and(|origin| ghdl::source_number(origin).is_some()))
        {
            let named = line.split_once(OPENING).or(line.split_once("cannot open file: "));
            let Some((_, name)) = named.filter(|(_, name)| known.insert((*name).to_owned())) else {
                continue;
            };
            let near = |file: &&File| find(name, sources[file.number as usize].path(), self.options);
            match self.project.files().iter().find_map(near) {
                Some(path) => {
                    let number = add_source(sources, &path)?;
                    self.base.add_contents(name, &sources[number as usize]);
                    has_more = true;
                }
                None if name.is_empty() => {}
                None => self
                    .warnings
                    .push(format!("the design tries to open {}, which is not there", quoted(name))),
            }
        }
        Ok(has_more)
    }

    /// Notes the signals that `log` gives several drivers, and says whether any is new.
    fn add_buses(&mut self, log: &str) -> bool {
        let names =
            log.split("multiple assignments for \"").skip(1).filter_map(|rest| rest.split('"').next());
        let new: BTreeSet<String> =
            names.map(str::to_lowercase).filter(|name| !self.buses.contains(name)).collect();
        self.buses.extend(new.iter().cloned());
        !new.is_empty()
    }

    /// Writes into the top the generic that GHDL could not set, if `log` tells of one.
    fn override_generic(&mut self, log: &str) -> Result<bool, Diagnostic> {
        let log = log.to_lowercase();
        let name =
            log.split_once("unhandled override for generic \"").and_then(|(_, rest)| rest.split('"').next());
        let is_it = |option: &String| {
            name.is_some_and(|name| option.to_lowercase().starts_with(&format!("-g{name}=")))
        };
        let Some((name, at)) = name.zip(self.base.generics.iter().position(is_it)) else { return Ok(false) };
        let option = self.base.generics.remove(at);
        let Some(value) = option.split_once('=').and_then(|(_, value)| real_or_time(value)) else {
            return Err(diagnostic!("-G cannot set {} to that", quoted(name))
                .help("write a real as `2.5` and a time as `10ns`; for other types, give an entity around this one as the top"));
        };
        let entity = &self.project.units[self.project.entity];
        for words in entity.interface("generic") {
            let (file, colon) =
                (entity.file, words.clone().find(|&at| entity.file.word(at) == ":").unwrap_or(words.end));
            let Some(own) = (words.start..colon).find(|&at| file.word(at) == name) else { continue };
            let end = file.initializer(colon).unwrap_or(words.end);
            // Generics that share its declaration keep their default and their order.
            let declared = |at: usize| match at == own {
                true => format!("{name} {} := {value}", file.spelling(colon..end)),
                false => format!("{} {}", file.word(at), file.spelling(colon..words.end)),
            };
            let names = (words.start..colon).filter(|&at| !matches!(file.word(at), "," | "constant"));
            let (bytes, text) =
                file.replace(words.clone(), &names.map(declared).collect::<Vec<_>>().join("; "));
            match self.overrides.iter_mut().find(|(known, _)| *known == bytes) {
                Some((_, known)) => {
                    *known = known.replace(
                        &format!(" {} {}", name, file.spelling(colon..file.end(colon))),
                        &format!(" {}", declared(own)),
                    )
                }
                None => self.overrides.push((bytes, text)),
            }
        }
        Ok(true)
    }

    /// What `--dump-rti` prints. That comes before the simulation starts, and so is good even if that fails.
    pub fn declarations(&self, units: &[Unit<'_>]) -> Result<String, ReadError> {
        let is_large = |cell: &&super::dump::Cell<'_>| {
            cell.is_wire() && cell.outputs.iter().any(|word| word.width > LARGE_SIGNAL)
        };
        let mut large: Vec<Span> =
            units.iter().flat_map(|unit| &unit.cells).filter(is_large).map(|cell| cell.span).collect();
        loop {
            let (copies, _) =
                self.copies(|file| [self.base_types(file), as_variables(file, &large)].concat());
            let Output { printed, .. } = copies.simulate(
                self.ghdl,
                &self.top(),
                &["--dump-rti", "--stop-time=0ns", "--stop-delta=0"],
            )?;
            if printed.contains("ghdl_rtik_architecture") || std::mem::take(&mut large).is_empty() {
                return Ok(printed);
            }
        }
    }
}

fn unquoted(value: &str) -> &str {
    value.strip_prefix('"').and_then(|rest| rest.strip_suffix('"')).unwrap_or(value)
}

/// The VHDL for `2.5`, `1e6` or `10 ns`.
fn real_or_time(value: &str) -> Option<String> {
    let number = value.trim_end_matches(char::is_alphabetic);
    let unit = Some(&value[number.len()..])
        .filter(|unit| ["", "fs", "ps", "ns", "us", "ms", "sec", "min", "hr"].contains(unit))?;
    let number: f64 =
        number.trim().replace('_', "").parse().ok().filter(|number: &f64| number.is_finite())?;
    Some(format!("{number:.17e} {unit}"))
}

/// Edits that report the name in each `file_open` that has a status.
fn report_openings(file: &File) -> Vec<Edit> {
    let report = |at: usize| {
        let ends: Vec<usize> =
            file.outermost(at + 2).filter(|&at| matches!(file.word(at), "," | ")")).collect();
        let name = ends.get(1)? + 1..*ends.get(2)?;
        let is_named = (at..name.end).any(|at| file.word(at) == "=>");
        (!file.word(name.start).ends_with("_mode") && !is_named && file.before(at) != ".")
            .then(|| file.insert(at, &format!("report \"{OPENING}\" & ({});", file.spelling(name))))
    };
    file.find(&["file_open", "("]).filter_map(report).collect()
}

/// Edits that make variables of the signals that are declared at `places`. Only their types are wanted.
fn as_variables(file: &File, places: &[Span]) -> Vec<Edit> {
    let is_at = |at: usize| {
        places.iter().any(|span| span.file == file.number && span.start as usize == file.bytes(at..at).start)
    };
    let mut edits = Vec::new();
    for start in file.find(&["signal", "", ":"]).filter(|&at| is_at(at + 1)) {
        edits.push(file.replace(start..start + 1, "shared variable"));
        for at in file.find(&[file.word(start + 1)]) {
            let is_listed = matches!(file.word(at + 1), "," | ")") && {
                let first = (0..at).rev().find(|&at| file.word(at) == "(");
                first.is_some_and(|first| file.before(first) == "process")
            };
            match file.assignment(at) {
                Some(operator) => edits.push(file.replace(operator..operator + 1, ":=")),
                None if is_listed && file.before(at) == "," => edits.push(file.replace(at - 1..at + 1, "")),
                None if is_listed => edits.push(file.replace(at..at + 2, "")),
                None if file.has(at + 1, &[":", "signal", "is"]) => {
                    edits.push(file.replace(at + 2..at + 3, "variable"))
                }
                None => {}
            }
        }
    }
    edits
}
