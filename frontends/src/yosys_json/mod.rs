//! Yosys JSON.

mod convert;
mod operators;
mod schema;
#[cfg(test)]
mod tests;

use flipsieve_diagnostics::{Result, Source, Span, diagnostic};
use flipsieve_netlist::ReadOptions;
use flipsieve_netlist::hierarchy::{CellLibrary, Module};

/// With `as_written`, buffer cells and the names that Yosys made up are kept, since they are what the user gave.
pub fn read(
    source: &Source,
    file: u32,
    options: &ReadOptions,
    libraries: &[&dyn CellLibrary],
    as_written: bool,
) -> Result<Vec<Module>> {
    let json: schema::File<'_> = serde_json::from_str(source.text()).map_err(|error| {
        let lines = source.text().split_inclusive('\n').take(error.line().saturating_sub(1));
        let at = lines.map(str::len).sum::<usize>() + error.column().saturating_sub(1);
        let reason = error.to_string();
        let reason = reason.rsplit_once(" at line ").map_or(&*reason, |(reason, _)| reason);
        diagnostic!("this is not a Yosys netlist: {reason:.200}")
            .at(source, at..at + 1)
            .help("give a file that Yosys's `write_json` wrote")
    })?;
    let (definitions, tables_are_state) = (json.modules.iter().collect(), options.as_format_1);
    let context = convert::Context { source, file, as_written, tables_are_state, definitions, libraries };
    let convert = |(name, definition): (&str, &schema::Definition<'_>)| {
        convert::module(
            &context,
            name,
            definition,
            context.span(name).unwrap_or(Span { file, start: 0, end: 0 }),
        )
    };
    json.modules.iter().map(convert).collect()
}
