//! Verilog RTL, through Yosys.
//!
//! Yosys runs twice. The first run only parses, which gives the top module and what the netlist will
//! not tell. The second turns processes into cells and optimises nothing, so that every register stays.

mod contents;
mod origin;
mod outline;
mod stage;
mod top;
mod traps;

use flipsieve_tools::ToolError;
use origin::Rtl;
use outline::Outline;
use stage::{Stage, WRAPPER};
use top::find_top;

use super::yosys_json::{self, Origin, Place};
use crate::hierarchy::{CellLibrary, Module};
use crate::{ReadError, ReadOptions, Result, Source, Span};

/// Reads those of `sources` that `files` number, and adds the other files that they need.
pub fn read(
    sources: &mut Vec<Source>,
    files: &[u32],
    options: &ReadOptions,
    libraries: &[&dyn CellLibrary],
) -> std::result::Result<Vec<Module>, ReadError> {
    let mut stage = Stage::new(sources, files, options)?;
    let trees = parse(&mut stage).map_err(|error| explain(error, &stage, sources, &[]))?;
    let outlines = outline::outlines(&trees);
    let top = find_top(&outlines, options, &Rtl::new(&stage, sources, &outlines), files)?;

    // Unless it may fold constants, Yosys cannot tell which branches of an `initial` block run.
    let is_folded = |outline: &&Outline<'_>| outline.has_guarded_start && stage::is_identifier(outline.name);
    let folded: Vec<&str> = outlines.iter().filter(is_folded).map(|outline| outline.name).collect();
    let (json, others) = stage
        .elaborate(&stage::wrapper(top, &options.parameters), &folded)
        .map_err(|error| explain(error, &stage, sources, &outlines))?;
    let first_other = sources.len();
    for name in others {
        add_source(sources, &stage, &name)?;
    }

    let rtl = Rtl::new(&stage, sources, &outlines);
    let start = Span { file: files[0], start: 0, end: 0 };
    let json: yosys_json::File<'_> = serde_json::from_str(&json).map_err(|error| {
        rtl.error(start, format!("Yosys's netlist of this design cannot be read: {error}"))
            .help("keep names and attributes to ASCII, or give a synthesized netlist")
    })?;
    let mut modules = yosys_json::modules(&json, &rtl, start, libraries)?;
    let instance = json.modules.get(WRAPPER).and_then(|wrapper| wrapper.cells.get("top"));
    let derived = instance.map_or(top, |instance| &instance.kind);
    let used = json.modules.iter().filter_map(|(name, module)| {
        // A dot ends the name of a generate block, or is part of an escaped name.
        let memories = module
            .memories
            .iter()
            .flat_map(|(name, _)| [name, name.rsplit('.').next().unwrap_or(name)])
            .collect();
        Some((*rtl.outlines.get(module.source_name(name))?, memories))
    });
    let (used, memories): (Vec<_>, Vec<Vec<&str>>) = used.unzip();
    let mut warnings = [rtl.check(&used)?, rtl.check_traps(&used, &memories)?].concat();
    for memory in modules.iter().flat_map(Module::memories).filter(|memory| !memory.init.is_empty()) {
        warnings.extend(sources[first_other..].iter().filter_map(|file| contents::cut_short(memory, file)));
    }
    modules.retain(|module| module.name != WRAPPER);
    if let Some(module) = modules.iter_mut().find(|module| module.name == derived) {
        (module.name, module.is_top) = (top.to_owned(), true);
        module.warnings.append(&mut warnings);
    }
    Ok(modules)
}

/// Parses `.v` files as Verilog or, since they often hold it, as SystemVerilog.
fn parse(stage: &mut Stage) -> std::result::Result<String, ToolError> {
    let first = match stage.parse() {
        Err(error @ ToolError::Failed { .. }) => error,
        other => return other,
    };
    stage.is_all_system_verilog = true;
    // The dialect that gets further is the one that was meant.
    let progress = |error: &ToolError| match error {
        ToolError::Failed { log, .. } => (
            log.matches("Successfully finished").count(),
            stage::complaint(log).and_then(|(at, ..)| Some(at?.start)),
        ),
        _ => (0, None),
    };
    stage.parse().map_err(|second| if progress(&second) > progress(&first) { second } else { first })
}

/// Adds an included file or a memory's contents, once.
fn add_source(sources: &mut Vec<Source>, stage: &Stage, name: &str) -> Result<()> {
    let path = stage.path(name);
    if stage.source_number(name).is_none() && sources.iter().all(|source| source.path() != path) {
        sources.push(match std::fs::read_to_string(&path) {
            Ok(blank) if blank.trim().is_empty() => Source::from_text(path, &blank),
            _ => Source::read(&path, "an included file or a memory's contents")?,
        });
    }
    Ok(())
}

/// Turns what Yosys says about the user's files into an error that points at them.
fn explain(
    error: ToolError,
    stage: &Stage,
    sources: &mut Vec<Source>,
    outlines: &[Outline<'_>],
) -> ReadError {
    let ToolError::Failed { log, .. } = &error else { return error.into() };
    let Some((place, file, message)) = stage::complaint(log) else { return error.into() };
    let mut loads = outlines.iter().filter_map(|outline| outline.file_load).filter(|load| load.file == file);
    let place = place.or_else(|| loads.next().filter(|_| message.contains("readmem")));
    let place = place.or((!file.is_empty()).then_some(Place { file, start: (1, 0), end: (1, 0) }));
    if let Some(place) = place {
        // Where the file cannot be read, the message goes without it.
        add_source(sources, stage, place.file).ok();
    }
    let help = match message {
        _ if message.contains("include file") => "give its folder with -I",
        _ if message.contains("readmem") => "put the file beside the source, or in the working directory",
        _ if message.contains("Re-definition of module") => {
            "give only one of the files that define it; DESIGN adds to a file list, and does not replace it"
        }
        _ if message.contains("undefined macro") => {
            "define it with -D, or give the file that defines it first"
        }
        _ => "correct the RTL; if it is right and Yosys cannot read it, give a synthesized netlist instead",
    };
    let message = format!("Yosys: {}", stage.restore_paths(message, sources).replace("\\$", "$"));
    let error = match mention_of_include(&message, sources) {
        Some(span) => span.error(sources, message),
        None => Rtl::new(stage, sources, &[]).error_at(place, message),
    };
    error.help(help).into()
}

/// Where the sources name the include file that `message` misses, which Yosys does not say.
fn mention_of_include(message: &str, sources: &[Source]) -> Option<Span> {
    // Yosys takes what follows the closing quote for a part of the name.
    let name = message.split_once("include file `")?.1.rsplit_once('\'')?.0.split([')', ';']).next()?;
    let name = format!("\"{name}\"");
    (0..)
        .zip(sources)
        .find_map(|(file, source)| Some(source.span(file, source.text().matches(&name).next()?)))
}
