//! From a design's files, in any formats, to one checked circuit.

use std::any::Any;
use std::path::PathBuf;
use std::sync::Arc;

use flipsieve_diagnostics::{Diagnostic, Source};
use flipsieve_netlist::hierarchy::{
    CellLibrary, Detail, Elaboration, Language, Module, Written, finish, flatten,
};
use flipsieve_netlist::{Circuit, Design, Origin, ReadOptions};
use flipsieve_tools::{Cache, Ghdl, Yosys};

use crate::cells::Primitives;
use crate::elaborator::{Cells, Component, Elaborator, Job, ReadError};
use crate::format::{self, Format};
use crate::{Simulation, aiger, bench, blif, edif, file_list, liberty, stored, verilog, yosys_json};

/// Reads the design that `options` describe. The error is a `Diagnostic` or a `ToolError`.
pub fn read(options: &ReadOptions) -> anyhow::Result<Design> {
    let options = &file_list::expand(options)?;
    let read = |path: &PathBuf| Source::read_or_binary(path, "a design", |head| head.starts_with(b"aig "));
    let mut sources = options.files.iter().map(read).collect::<Result<Vec<_>, _>>()?;
    for path in &options.liberty {
        sources.push(Source::read(path, "a Liberty cell library")?);
    }
    from_sources(sources, options).map_err(|error| match error {
        ReadError::Input(error) => error.into(),
        ReadError::Tool(error) => error.into(),
    })
}

/// Reads a design from `sources`, which include its cell libraries, and not from the files that `options` name.
pub fn from_sources(mut sources: Vec<Source>, options: &ReadOptions) -> Result<Design, ReadError> {
    let formats = sources.iter().map(Format::of).collect::<Result<Vec<_>, _>>()?;
    format::check_options(&formats, &sources, options)?;
    let mut origin = Origin { options: options.clone(), given_sources: sources.len(), ..Origin::default() };
    let circuit = if formats == [Format::Bench] {
        if !options.protected.is_empty() {
            let error = Diagnostic::new("--core names an instance, and a `.bench` file has none");
            return Err(error.help("give a top module in Verilog").into());
        }
        finish(bench::read(sources.remove(0))?, options, false)?
    } else {
        let stored = options.stored.as_ref().map(|stored| stored::load(stored, &mut sources, options));
        let mut elaborations = stored.transpose()?.unwrap_or_default();
        let mut simulation = None;
        let circuit = assemble(sources, &formats, options, (&mut elaborations, &mut simulation), None)?;
        let is_alone = elaborations.len() == 1 && elaborations[0].modules[0].name == circuit.top();
        origin.simulation = simulation.filter(|_| is_alone);
        origin.elaborations = elaborations.into();
        origin.as_written = Some(as_written);
        circuit
    };
    Ok(Design::new(circuit.with_origin(origin))?)
}

/// Reads a design from the text of a `.bench` file.
pub fn from_bench(text: &str) -> Result<Design, Diagnostic> {
    Design::new(bench::read(Source::from_text("design.bench", text))?)
}

fn as_written(circuit: &Circuit, detail: Detail) -> Result<(Circuit, Written), Diagnostic> {
    let (origin, mut written) = (circuit.origin(), Written::new(detail));
    let formats =
        circuit.sources()[..origin.given_sources].iter().map(Format::of).collect::<Result<Vec<_>, _>>()?;
    let elaborations = &mut origin.elaborations.to_vec();
    let sources = circuit.sources().to_vec();
    match assemble(sources, &formats, &origin.options, (elaborations, &mut None), Some(&mut written)) {
        Ok(again) => Ok((again.with_origin(origin.clone()), written)),
        Err(ReadError::Input(error)) => Err(error),
        Err(ReadError::Tool(_)) => unreachable!("the tools have done their part"),
    }
}

/// Runs a tool only for a language that `elaborations` lack, and adds to them. The first of `sources` have `formats`.
fn assemble(
    mut sources: Vec<Source>,
    formats: &[Format],
    options: &ReadOptions,
    (elaborations, simulation): (&mut Vec<Elaboration>, &mut Option<Arc<dyn Any + Send + Sync>>),
    written: Option<&mut Written>,
) -> Result<Circuit, ReadError> {
    let files = |wanted: Format| {
        (0..formats.len() as u32).filter(|&file| formats[file as usize] == wanted).collect::<Vec<_>>()
    };
    let liberty = liberty::Liberty::read(&sources, &files(Format::Liberty))?;
    let primitives =
        Primitives { keeps_tables: written.as_ref().is_some_and(|written| written.detail == Detail::Tables) };
    let libraries: [&dyn CellLibrary; 2] = [&liberty, &primitives];
    let mut modules: Vec<Module> = Vec::new();
    for (file, (source, format)) in (0..).zip(sources.iter().zip(formats)) {
        modules.extend(match format {
            Format::Aiger => aiger::read(source, file)?,
            Format::Blif => blif::read(source, file, written.is_some())?,
            Format::Edif => edif::read(source, file, &libraries)?,
            Format::YosysJson => yosys_json::read(source, file, options, &libraries, written.is_some())?,
            Format::Bench | Format::Liberty | Format::Verilog | Format::Vhdl => continue,
        });
    }
    let (vhdl, verilog) = (files(Format::Vhdl), files(Format::Verilog));
    let lacks =
        |elaborations: &[Elaboration], language| elaborations.iter().all(|known| known.language != language);
    let mut components = Vec::new();
    if !vhdl.is_empty() && lacks(elaborations, Language::Vhdl) {
        let (ghdl, cells) =
            (Ghdl::find(&Cache::of_user())?, &Cells { modules: &modules, libraries: &libraries });
        let made = ghdl.elaborate(
            &mut sources,
            Job { files: &vhdl, options, cells, has_verilog: !verilog.is_empty() },
        )?;
        (components, *simulation) = (made.components, made.simulation);
        elaborations.push(Elaboration::new(Language::Vhdl, ghdl.version(), made.modules));
    }
    let of = |elaborations: &[Elaboration], language| -> Vec<Module> {
        elaborations
            .iter()
            .filter(|known| known.language == language)
            .flat_map(|known| known.modules.clone())
            .collect()
    };
    modules.extend(of(elaborations, Language::Vhdl));
    if !verilog.is_empty() && lacks(elaborations, Language::Verilog) {
        match verilog::read(&sources, &verilog, options, &libraries)? {
            verilog::Reading::Structural(structural) if components.is_empty() => modules.extend(structural),
            _ => {
                let job = Job {
                    files: &verilog,
                    options,
                    cells: &Cells { modules: &modules, libraries: &libraries },
                    has_verilog: true,
                };
                elaborations.push(through_yosys(&mut sources, job, components)?);
            }
        }
    }
    modules.extend(of(elaborations, Language::Verilog));
    // An outside tool that has been told the top may have changed its name.
    let mut options = options.clone();
    if let Some(top) = elaborations.iter().flat_map(|known| &known.modules).find(|module| module.is_top) {
        options.top = options.top.map(|_| top.name.clone());
    }
    Ok(finish(flatten(modules, &libraries, sources, &options, written)?, &options, true)?)
}

/// The Verilog's top, or else a module for each of the `components` of a VHDL one.
fn through_yosys(
    sources: &mut Vec<Source>,
    job: Job<'_>,
    components: Vec<Component>,
) -> Result<Elaboration, ReadError> {
    let yosys = Yosys::find(&Cache::of_user())?;
    let mut modules = if components.is_empty() { yosys.elaborate(sources, job)?.modules } else { Vec::new() };
    for Component { cell, name, parameters } in components {
        let options = &ReadOptions { top: Some(name), parameters, ..job.options.clone() };
        let mut module = yosys.elaborate(sources, Job { options, ..job })?.modules.remove(0);
        (module.name, module.is_top) = (cell, false);
        modules.push(module);
    }
    Ok(Elaboration::new(Language::Verilog, yosys.version(), modules))
}

/// What runs the source of `circuit`, if that is all VHDL and has just been read.
pub fn simulation(circuit: &Circuit) -> Option<&Simulation> {
    circuit.origin().simulation.as_ref()?.downcast_ref()
}
