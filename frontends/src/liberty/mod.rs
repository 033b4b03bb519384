//! Liberty cell libraries. A cell is turned into gates only when a design uses it.

mod cell;
mod function;
mod state_table;
mod storage;
mod syntax;
#[cfg(test)]
mod tests;

use flipsieve_diagnostics::{Result, Source, Span, quoted};
use flipsieve_netlist::hierarchy::{CellLibrary, Module, Parameter};
use foldhash::HashMap;

use syntax::Group;

#[derive(Default)]
pub struct Liberty {
    cells: HashMap<String, Entry>,
    /// The bus types of each library.
    types: Vec<Vec<Group>>,
}

struct Entry {
    cell: Group,
    library: usize,
    file: u32,
    /// Whether a second definition says something else. Those of other corners do not.
    is_disputed: bool,
}

impl Liberty {
    /// Reads those of `sources` that `files` number.
    pub fn read(sources: &[Source], files: &[u32]) -> Result<Self> {
        let mut liberty = Self::default();
        for &file in files {
            syntax::parse(&sources[file as usize])?
                .into_iter()
                .for_each(|library| liberty.add(library, file));
        }
        Ok(liberty)
    }

    fn add(&mut self, library: Group, file: u32) {
        let (cells, types): (Vec<_>, _) = library.groups.into_iter().partition(|group| group.kind == "cell");
        for cell in cells {
            match self.cells.get_mut(cell.name()) {
                Some(known) => known.is_disputed |= known.cell != cell,
                None => {
                    let entry = Entry { cell, library: self.types.len(), file, is_disputed: false };
                    self.cells.insert(entry.cell.name().to_owned(), entry);
                }
            }
        }
        self.types.push(types);
    }
}

impl CellLibrary for Liberty {
    fn knows(&self, name: &str) -> bool {
        self.cells.contains_key(name)
    }

    fn cell(&self, name: &str, parameters: &[Parameter]) -> std::result::Result<Module, String> {
        let entry = &self.cells[name];
        if entry.is_disputed {
            return Err("the libraries define it twice, in different ways".to_owned());
        }
        if let Some(parameter) = parameters.first() {
            return Err(format!("a Liberty cell has no parameter {}", quoted(&parameter.name)));
        }
        cell::build(&entry.cell, &self.types[entry.library], Span { file: entry.file, ..Span::default() })
    }
}
