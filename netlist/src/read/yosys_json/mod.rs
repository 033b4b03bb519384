//! Yosys JSON, from a user's file or from the import of RTL.

mod convert;
mod memory;
mod operators;
mod registers;
mod schema;
mod signals;
#[cfg(test)]
mod tests;

use foldhash::HashMap;
pub use schema::{File, Place};

use crate::hierarchy::{CellLibrary, Module};
use crate::{Diagnostic, ReadOptions, Result, Source, Span};

/// The attribute that marks, among the names of a stored bit, the one that a process assigns.
pub const REGISTER_ATTRIBUTE: &str = "flipsieve_register";

/// What the JSON was made from.
pub trait Origin {
    /// Where the item called `key` in the JSON, whose `src` attribute is `place`, is in the user's files.
    fn span(&self, key: &str, place: Option<Place<'_>>) -> Option<Span>;

    /// What the source says about the wire or memory `name` of `module`, if it is at hand.
    fn declaration(&self, module: &str, name: &str, place: Option<Place<'_>>) -> Option<Declaration>;

    /// Whether the origin itself warns of unknown values and case pragmas.
    fn warns_of_open_values(&self) -> bool;

    /// Whether buffer cells and the names that Yosys made up are kept, since they are what the user gave.
    fn is_kept_as_written(&self) -> bool {
        false
    }

    /// See [`ReadOptions::as_format_1`].
    fn tables_are_state(&self) -> bool {
        false
    }

    fn error(&self, span: Span, message: String) -> Diagnostic;
}

/// What Yosys forgets about a variable.
#[derive(Debug, Clone, Copy, Default)]
pub struct Declaration {
    pub is_reg: bool,
    /// Whether `<=` assigns it anywhere.
    pub is_nonblocking: bool,
    /// Whether it has a range, even of one bit.
    pub is_vector: bool,
    /// The bounds of that range, where they are plain numbers.
    pub bounds: [Option<i64>; 2],
    /// The lowest index of an array, where that is a plain number.
    pub first_word: Option<i64>,
    /// Whether it is an array of several dimensions.
    pub is_matrix: bool,
}

/// A JSON file whose sources are not at hand.
struct Alone<'a> {
    source: &'a Source,
    file: u32,
    as_written: bool,
    tables_are_state: bool,
}

impl Origin for Alone<'_> {
    fn span(&self, key: &str, _: Option<Place<'_>>) -> Option<Span> {
        let is_in_file = self.source.text().as_bytes().as_ptr_range().contains(&key.as_ptr());
        is_in_file.then(|| self.source.span(self.file, key))
    }

    fn declaration(&self, _: &str, _: &str, _: Option<Place<'_>>) -> Option<Declaration> {
        None
    }

    fn warns_of_open_values(&self) -> bool {
        false
    }

    fn is_kept_as_written(&self) -> bool {
        self.as_written
    }

    fn tables_are_state(&self) -> bool {
        self.tables_are_state
    }

    fn error(&self, span: Span, message: String) -> Diagnostic {
        Diagnostic::new(message).at(self.source, span.start as usize..span.end as usize)
    }
}

pub fn read(
    source: &Source,
    file: u32,
    options: &ReadOptions,
    libraries: &[&dyn CellLibrary],
    as_written: bool,
) -> Result<Vec<Module>> {
    let json = serde_json::from_str(source.text()).map_err(|error| {
        let lines = source.text().split_inclusive('\n').take(error.line().saturating_sub(1));
        let at = lines.map(str::len).sum::<usize>() + error.column().saturating_sub(1);
        let reason = error.to_string();
        let reason = reason.rsplit_once(" at line ").map_or(&*reason, |(reason, _)| reason);
        Diagnostic::new(format!("this is not a Yosys netlist: {reason:.200}"))
            .at(source, at..at + 1)
            .help("give a file that Yosys's `write_json` wrote")
    })?;
    let origin = Alone { source, file, as_written, tables_are_state: options.as_format_1 };
    modules(&json, &origin, Span { file, start: 0, end: 0 }, libraries)
}

/// The modules of `json`. Those that `origin` cannot place are at `fallback`.
pub fn modules(
    json: &File<'_>,
    origin: &dyn Origin,
    fallback: Span,
    libraries: &[&dyn CellLibrary],
) -> Result<Vec<Module>> {
    let definitions: HashMap<_, _> = json.modules.iter().collect();
    let context = convert::Context { origin, definitions, libraries };
    let convert = |(name, definition): (&str, &schema::Definition<'_>)| {
        let span = origin.span(name, definition.attributes.place()).unwrap_or(fallback);
        convert::module(&context, name, definition, span)
    };
    json.modules.iter().map(convert).collect()
}
