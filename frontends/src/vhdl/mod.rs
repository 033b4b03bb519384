//! VHDL, through GHDL.
//!
//! GHDL's Verilog and VHDL netlists lose case defaults, signs and names, so this reads the dump of its
//! own netlist, taken before it removes unread registers and looks for memories. That has no types:
//! declared indices and record fields come from a second dump, of the elaborated design.

mod buses;
mod cells;
mod declarations;
mod dump;
mod encodings;
mod file;
mod gates;
mod ghdl;
mod hierarchy;
mod import;
mod libraries;
mod operators;
mod rewrites;
mod shape;
mod simulation;
mod storage;
mod synthesis;
mod types;
mod units;

use std::sync::Arc;

use flipsieve_diagnostics::{Diagnostic, Source, diagnostic, listed, quoted};
use flipsieve_netlist::ReadOptions;
use flipsieve_tools::Ghdl;

use self::file::File;
use self::import::{Context, Findings};
use self::libraries::Project;
pub use self::simulation::Simulation;
use self::synthesis::Synthesis;
use self::units::DesignUnit;
use crate::ReadError;
use crate::elaborator::{Elaborated, Elaborator, Job};

impl Elaborator for Ghdl {
    fn version(&self) -> String {
        format!("GHDL {}", self.0.version)
    }

    fn elaborate(&self, sources: &mut Vec<Source>, job: Job<'_>) -> Result<Elaborated, ReadError> {
        let Job { files, options, cells, has_verilog } = job;
        let files: Vec<File> =
            files.iter().map(|&number| File::new(number, sources[number as usize].text())).collect();
        // A top that no entity is called is in Verilog.
        let is_of_vhdl = |top: &&str| {
            !has_verilog
                || files
                    .iter()
                    .flat_map(units::units)
                    .any(|unit| top.to_lowercase().split(['.', '(']).any(|part| part == unit.name))
        };
        let top = options.top.as_deref().filter(is_of_vhdl);
        let options = &ReadOptions {
            parameters: if top.is_some() == options.top.is_some() {
                options.parameters.clone()
            } else {
                Vec::new()
            },
            ..options.clone()
        };
        let parts = top.iter().flat_map(|top| top.trim_end_matches(')').split(['.', '(']));
        let given = options
            .parameters
            .iter()
            .map(|(name, _)| name)
            .chain(options.vhdl_libraries.iter().map(|(name, _)| name));
        if let Some(name) = parts.chain(given.map(String::as_str)).find(|name| !is_identifier(name)) {
            let error = diagnostic!("{} is not a VHDL name", quoted(name));
            return Err(error.help("give an entity, a generic or a library by its plain name").into());
        }
        let project = Project::new(&files, top, sources, options)?;
        if let Some((file, bytes)) =
            project.files().into_iter().find_map(|file| Some((file, rewrites::matching_case(file)?)))
        {
            let error = Diagnostic::new("GHDL synthesises a matching `case?` or `select?` as a plain one");
            return Err(error
                .at(&sources[file.number as usize], bytes)
                .help("write it with `if` and `std_match`")
                .into());
        }
        check_generics(&project.units[project.entity], sources, options)?;
        let mut synthesis = Synthesis::new(self, &files, &project, options);
        let (netlist, edits) = synthesis.netlist(sources)?;
        let units = dump::parse(&netlist, &|place| ghdl::span(&files, &edits, place))?;
        let declarations = declarations::parse(&synthesis.declarations(&units)?);

        let encodings = if options.as_format_1 { Vec::new() } else { encodings::find(&project, sources)? };
        if !synthesis.is_repaired && !encodings.is_empty() {
            let error = Diagnostic::new(
                "an `enum_encoding` cannot be followed, since GHDL refuses the copy that does so",
            );
            return Err(error.help(import::SYNTHESISE_ELSEWHERE).into());
        }
        let as_format_1 = options.as_format_1;
        let context = Context {
            sources,
            files: &files,
            cells,
            has_verilog,
            encodings,
            as_format_1,
            nothing: Default::default(),
            labels: import::given_labels(&files),
        };
        let mut findings = Findings::default();
        let mut modules = hierarchy::import(&units, &declarations, &context, &mut findings)?;
        modules[0].is_top = top.is_some() == options.top.is_some();
        modules[0].warnings.extend_from_slice(&synthesis.warnings);
        let simulation =
            Simulation::new(&synthesis, &declarations, &findings, sources).filter(|_| !findings.is_mixed);
        Ok(Elaborated {
            modules,
            components: findings.components,
            simulation: simulation.map(|it| Arc::new(it) as _),
        })
    }
}

/// GHDL would give a generic with no value its type's left bound.
fn check_generics(top: &DesignUnit<'_>, sources: &[Source], options: &ReadOptions) -> Result<(), Diagnostic> {
    let open =
        top.interface("generic").into_iter().filter(|words| top.file.initializer(words.start).is_none());
    let is_given =
        |&at: &usize| options.parameters.iter().any(|(name, _)| name.eq_ignore_ascii_case(top.file.word(at)));
    let missing: Vec<usize> = open.flat_map(|words| top.names(&words)).filter(|at| !is_given(at)).collect();
    let Some(&first) = missing.first() else { return Ok(()) };
    let names = listed(missing.iter().map(|&at| top.file.spelling(at..at + 1)));
    Err(diagnostic!("the top has generics with no default: {names}")
        .at(&sources[top.file.number as usize], top.file.bytes(first..first + 1))
        .help("give each its value, with `-G NAME=VALUE`"))
}

fn is_identifier(name: &str) -> bool {
    name.starts_with(|c: char| c.is_ascii_alphabetic())
        && name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_')
}

#[cfg(test)]
mod tests {
    use std::cell::Cell;

    use flipsieve_netlist::ReadOptions;

    const SAMPLE: &str = "
        entity e is port (clk, d : in bit; n : in natural range 0 to 15; q : out bit_vector(1 to 2)); end;
        architecture a of e is
          type words is array (0 to 15) of bit_vector(1 downto 0);
          signal m : words;
        begin
          process (clk) variable v : bit := '1'; begin
            if clk'event and clk = '1' then m(n) <= d & v; v := not v; q <= m(15 - n); end if;
          end process;
        end;";

    #[test]
    fn fuzz() {
        // Each mutation starts GHDL, so the quick run takes only some of them.
        let (round, is_long) = (Cell::new(0u32), std::env::var_os("FLIPSIEVE_FUZZ_SECONDS").is_some());
        crate::fuzz::run_with(&[("a.vhd", SAMPLE)], |sources| {
            if (is_long || round.replace(round.get() + 1).is_multiple_of(25))
                && let Err(error) = crate::from_sources(sources, &ReadOptions::default())
            {
                assert!(error.to_string().contains("help:"), "{error}");
            }
        });
    }
}
