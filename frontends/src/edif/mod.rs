//! EDIF 2 0 0 netlists.

mod contents;
mod forms;
mod named_cells;
mod properties;
mod scope;

use flipsieve_diagnostics::{Result, Source, grouped};
use flipsieve_netlist::hierarchy::{CellLibrary, Direction, Module, Parameter, Role};
use flipsieve_netlist::{IndexRange, Net, Port};
use foldhash::HashSet;

use forms::Forms;
use scope::Scope;

const WIDEST_ARRAY: usize = 1 << 16;
/// Of all the cells in a file together.
const MOST_ARRAY_BITS: usize = 1 << 23;

pub fn read(source: &Source, file: u32, libraries: &[&dyn CellLibrary]) -> Result<Vec<Module>> {
    let mut reader = Reader {
        forms: Forms::new(source, file),
        known: libraries,
        library_scope: Scope::new("library"),
        libraries: Vec::new(),
        interfaces: Vec::new(),
        modules: Vec::new(),
        names: HashSet::default(),
        array_bits: 0,
    };
    reader.file()?;
    Ok(reader.modules)
}

struct Library<'a> {
    name: String,
    cells: Scope<'a>,
    /// The index of its first cell among all the file's.
    first_cell: usize,
}

/// A cell as its instances see it.
struct Interface<'a> {
    name: String,
    ports: Vec<DeclaredPort>,
    scope: Scope<'a>,
    parameters: Vec<Parameter>,
    has_contents: bool,
}

struct DeclaredPort {
    name: String,
    direction: Direction,
    range: Option<IndexRange>,
    nets: Vec<Net>,
}

struct Reader<'a> {
    forms: Forms<'a>,
    known: &'a [&'a dyn CellLibrary],
    library_scope: Scope<'a>,
    libraries: Vec<Library<'a>>,
    /// One of each for every cell.
    interfaces: Vec<Interface<'a>>,
    modules: Vec<Module>,
    names: HashSet<String>,
    array_bits: usize,
}

impl<'a> Reader<'a> {
    fn file(&mut self) -> Result<()> {
        self.forms.open("edif")?;
        self.forms.name()?;
        let mut tops = Vec::new();
        while let Some(form) = self.forms.next()? {
            match form.keyword {
                "edifVersion" if self.forms.count()? != 2 => {
                    let error = self.forms.source.error(form.text, "this version of EDIF is not supported");
                    return Err(error.help("write the netlist as EDIF 2 0 0"));
                }
                "library" | "external" => self.library()?,
                "design" => {
                    self.forms.name()?;
                    tops.push(self.cell_reference()?);
                    self.forms.close()?;
                }
                _ => self.forms.close()?,
            }
        }
        if let [top] = tops[..] {
            self.modules[top].is_top = true;
            // Yosys declares the top among the external cells too.
            let plain = self.modules[top].name.split_once('.').map(|(_, own)| own.to_owned());
            let is_free = |own: &String| {
                let is_declared =
                    self.modules.iter().any(|module| module.name == *own && module.role == Role::BlackBox);
                is_declared && self.modules.iter().flat_map(Module::used_names).all(|used| used != own)
            };
            if let Some(own) = plain.filter(is_free) {
                self.modules[top].name = own;
            }
        }
        if self.forms.is_at_end() { Ok(()) } else { Err(self.forms.expected("the end of the file")) }
    }

    fn library(&mut self) -> Result<()> {
        let name = self.forms.name()?;
        self.library_scope.declare(self.forms.source, name.identifier)?;
        let (name, first_cell) = (name.original.into_owned(), self.modules.len());
        self.libraries.push(Library { name, cells: Scope::new("cell"), first_cell });
        while let Some(form) = self.forms.next()? {
            if form.keyword == "cell" { self.cell()? } else { self.forms.close()? }
        }
        Ok(())
    }

    /// Reads a `cellRef`, and returns the cell's index.
    fn cell_reference(&mut self) -> Result<usize> {
        let source = self.forms.source;
        self.forms.open("cellRef")?;
        let identifier = self.forms.name()?.identifier;
        let library = if self.forms.is_at_form() || self.libraries.is_empty() {
            self.forms.open("libraryRef")?;
            let library = self.library_scope.find(source, self.forms.name()?.identifier)?;
            self.forms.close().map(|()| library)?
        } else {
            self.libraries.len() - 1
        };
        self.forms.close()?;
        let library = &mut self.libraries[library];
        Ok(library.first_cell + library.cells.find(source, identifier)?)
    }

    fn cell(&mut self) -> Result<()> {
        let name = self.forms.name()?;
        let span = self.forms.span(name.identifier);
        let mut module = Module::new(&name.original, Role::BlackBox, span);
        let mut interface = Interface {
            name: name.original.into_owned(),
            ports: Vec::new(),
            scope: Scope::new("port"),
            parameters: Vec::new(),
            has_contents: false,
        };
        let mut has_view = false;
        while let Some(form) = self.forms.next()? {
            match form.keyword {
                "view" if std::mem::replace(&mut has_view, true) => {
                    let error = self.forms.source.error(form.text, "this cell has several views");
                    return Err(error.help("write only the netlist view"));
                }
                "view" => self.view(&mut module, &mut interface)?,
                "property" => properties::read(&mut self.forms, &mut interface.parameters)?,
                _ => self.forms.close()?,
            }
        }

        let library = self.libraries.last_mut().expect("a cell is inside a library");
        library.cells.declare(self.forms.source, name.identifier)?;
        let is_known = self.known.iter().any(|known| known.knows(&interface.name));
        let is_first = self.names.insert(interface.name.clone());
        if interface.has_contents {
            module.role = Role::Design;
            // Each library has names of its own, and modules do not.
            if is_known || !is_first {
                interface.name = format!("{}.{}", library.name, interface.name);
                // Cells of one library can share a `rename`.
                if !self.names.insert(interface.name.clone()) {
                    interface.name = format!("{}.{}", library.name, name.identifier);
                }
                module.name.clone_from(&interface.name);
            }
        } else if !is_known && is_first {
            module = named_cells::define(&interface, span).unwrap_or(module);
        }
        self.modules.push(module);
        self.interfaces.push(interface);
        Ok(())
    }

    fn view(&mut self, module: &mut Module, interface: &mut Interface<'a>) -> Result<()> {
        self.forms.name()?;
        while let Some(form) = self.forms.next()? {
            match form.keyword {
                "interface" => {
                    while let Some(form) = self.forms.next()? {
                        match form.keyword {
                            "port" => self.port(module, interface)?,
                            "property" => properties::read(&mut self.forms, &mut interface.parameters)?,
                            "portBundle" | "joined" => return Err(self.forms.unsupported(form)),
                            _ => self.forms.close()?,
                        }
                    }
                }
                "contents" => interface.has_contents |= self.contents(module, interface)?,
                "property" => properties::read(&mut self.forms, &mut interface.parameters)?,
                _ => self.forms.close()?,
            }
        }
        Ok(())
    }

    fn port(&mut self, module: &mut Module, interface: &mut Interface<'a>) -> Result<()> {
        let source = self.forms.source;
        let (name, width) = self.forms.name_or_array()?;
        interface.scope.declare(source, name.identifier)?;
        self.array_bits = self.array_bits.saturating_add(width.unwrap_or(0));
        if width.is_some_and(|width| width == 0 || width > WIDEST_ARRAY) || self.array_bits > MOST_ARRAY_BITS
        {
            let (widest, most) = (grouped(WIDEST_ARRAY), grouped(MOST_ARRAY_BITS));
            let error = source.error(name.identifier, "this array's width is out of range");
            return Err(
                error.help(format!("an array has 1 to {widest} bits, and all of them at most {most}"))
            );
        }
        let mut direction = Direction::Inout;
        while let Some(form) = self.forms.next()? {
            if form.keyword == "direction" {
                direction = match self.forms.word()?.to_ascii_lowercase().as_str() {
                    "input" => Direction::Input,
                    "output" => Direction::Output,
                    "inout" => Direction::Inout,
                    _ => {
                        return Err(source
                            .error(form.text, "unknown direction")
                            .help("write INPUT, OUTPUT or INOUT"));
                    }
                };
            }
            self.forms.close()?;
        }

        let (bus, range) = match width {
            Some(width) => match split_range(&name.original).filter(|(_, range)| range.width() == width) {
                Some((bus, range)) => (bus, Some(range)),
                None => (&*name.original, Some(IndexRange { left: width as i64 - 1, right: 0 })),
            },
            None => (&*name.original, None),
        };
        let nets = module.wire(bus, range, self.forms.span(name.identifier));
        module.port(direction, Port { name: bus.to_owned(), range, nets: nets.clone() });
        interface.ports.push(DeclaredPort { name: bus.to_owned(), direction, range, nets });
        Ok(())
    }
}

/// The parts of `data[7:0]`, `data(7:0)` or `data<7:0>`.
fn split_range(name: &str) -> Option<(&str, IndexRange)> {
    let (bus, indices) = name.strip_suffix([']', ')', '>'])?.rsplit_once(['[', '(', '<'])?;
    let (left, right) = indices.split_once(':')?;
    let index = |text: &str| text.trim().parse::<i32>().ok().map(i64::from);
    Some((bus, IndexRange { left: index(left)?, right: index(right)? }))
}

#[cfg(test)]
mod tests {
    #[test]
    fn fuzz() {
        crate::fuzz::run(&[("a.edf", include_str!("sample.edf"))]);
    }
}
