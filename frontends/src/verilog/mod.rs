//! Structural Verilog. Each statement goes straight into its [`Module`]; there is no syntax tree.

mod body;
mod cursor;
mod expression;
mod instance;
mod iscas;
mod lexer;
mod number;
#[cfg(test)]
mod tests;

use flipsieve_diagnostics::{Diagnostic, Result, Source, Span, listed};
use flipsieve_netlist::ReadOptions;
use flipsieve_netlist::hierarchy::{CellLibrary, Direction, Module, Pull, Role};
use foldhash::HashSet;

use crate::search::library_file;
use body::Body;
use cursor::{Cursor, Parsed, Stop};
use iscas::Definition;
use lexer::Kind;

const WIDEST_BUS: usize = 1 << 20;
const DEEPEST_NESTING: usize = 200;
/// The bits that are declared and connected may be this many, and [`BITS_PER_BYTE`] of text more.
const FREE_BITS: usize = 1 << 23;
const BITS_PER_BYTE: usize = 8;

pub enum Reading {
    Structural(Vec<Module>),
    /// The files hold RTL, which is for Yosys.
    NeedsSynthesis,
}

/// What reading one module has to know of, or tell, the others.
#[derive(Default)]
struct Findings<'a> {
    bits_left: usize,
    /// Whether the file holds that word at all.
    has_defparam: bool,
    /// The cells and modules that some instance gives a parameter.
    given_parameters: HashSet<&'a str>,
    /// Those to which some instance connects several pins by position.
    connected_by_position: HashSet<&'a str>,
    /// How many pins the instances of `dff` connect by position.
    dff_pins: HashSet<usize>,
}

struct Reader<'a> {
    libraries: &'a [&'a dyn CellLibrary],
    findings: Findings<'a>,
    modules: Vec<Module>,
    /// The cells whose models were passed over.
    models: Vec<&'a str>,
    /// In a file with Vivado's models, the modules of RTL that only those may need.
    helpers: Option<Vec<&'a str>>,
    dff: Option<(Definition, Span)>,
    warnings: Vec<String>,
    /// The first error. It stands unless RTL turns up later, for then Yosys is the judge.
    error: Option<Diagnostic>,
}

/// Reads those of `sources` that `files` number.
pub fn read(
    sources: &[Source],
    files: &[u32],
    options: &ReadOptions,
    libraries: &[&dyn CellLibrary],
) -> Result<Reading> {
    if !options.parameters.is_empty() {
        return Ok(Reading::NeedsSynthesis);
    }
    let bytes: usize = files.iter().map(|&file| sources[file as usize].text().len()).sum();
    let mut reader = Reader {
        libraries,
        findings: Findings { bits_left: FREE_BITS + BITS_PER_BYTE * bytes, ..Findings::default() },
        modules: Vec::new(),
        models: Vec::new(),
        helpers: None,
        dff: None,
        warnings: Vec::new(),
        error: None,
    };
    let read = files.iter().try_for_each(|&file| reader.file(Cursor::new(&sources[file as usize], file)));
    match read.and_then(|()| reader.finish(options)) {
        Ok(modules) => Ok(Reading::Structural(modules)),
        Err(Stop::Rtl) => Ok(Reading::NeedsSynthesis),
        Err(Stop::Error(error)) => Err(error),
    }
}

impl<'a> Reader<'a> {
    fn file(&mut self, mut cursor: Cursor<'a>) -> Parsed {
        let source = cursor.source;
        self.findings.has_defparam = memchr::memmem::find(source.text().as_bytes(), b"defparam").is_some();
        if memchr::memmem::find(source.text().as_bytes(), b"glbl.GSR").is_some() {
            self.helpers.get_or_insert_default();
        }
        while cursor.token.kind != Kind::End {
            let mut start = cursor.clone();
            match self.description(&mut cursor) {
                Ok(()) => {}
                Err(Stop::Error(error)) if source.path().extension().is_none_or(|ending| ending != "sv") => {
                    self.error.get_or_insert(error);
                    while !start.is_at_module_end() {
                        if start.take().suggests_rtl() {
                            return Err(Stop::Rtl);
                        }
                    }
                    start.take();
                    cursor = start;
                }
                Err(_) => return Err(Stop::Rtl),
            }
            // Finding an error's line is slow, so after the first only look for RTL.
            while self.error.is_some() && cursor.token.kind != Kind::End {
                if cursor.take().is("module") && self.is_model(cursor.token.text) {
                    let _ = cursor.skip_past("endmodule");
                } else if cursor.token.suggests_rtl() {
                    return Err(Stop::Rtl);
                }
            }
        }
        if let Some(attribute) = cursor.lexer.init_attribute {
            self.warnings.push(format!(
                "`init` attributes, as at {}:{}, count only as numbers on a wire's declaration: elsewhere flip-flops start as their cells say",
                source.path().display(),
                source.line_around(cursor.span(attribute).start as usize).0
            ));
        }
        Ok(())
    }

    /// One of the things that a file is made of.
    fn description(&mut self, cursor: &mut Cursor<'a>) -> Parsed {
        if cursor.accept("module") || cursor.accept("macromodule") {
            self.module(cursor)
        } else if cursor.accept("primitive") {
            // An instance of it is then reported as a cell that nothing defines.
            cursor.skip_past("endprimitive")
        } else if cursor.accept("`ifndef") {
            // Vivado's guard around `glbl`.
            let is_guard =
                cursor.take().text == "GLBL" && cursor.accept("module") && cursor.take().text == "glbl";
            if is_guard {
                cursor.skip_past("endmodule").and_then(|()| cursor.expect("`endif"))
            } else {
                Err(Stop::Rtl)
            }
        } else if cursor.token.is(":") {
            // SystemVerilog's `endmodule : name`.
            Err(Stop::Rtl)
        } else if cursor.accept(";") {
            Ok(())
        } else {
            Err(cursor.expected("`module`"))
        }
    }

    /// Whether a module of this name is not needed, since its function is known.
    fn is_model(&self, name: &str) -> bool {
        let library = self.libraries.iter().find(|library| library.knows(name));
        name == "glbl" || library.is_some_and(|library| library.cell(name, &[]).is_ok())
    }

    fn module(&mut self, cursor: &mut Cursor<'a>) -> Parsed {
        let name = cursor.name("the module's name")?;
        if name == "dff"
            && let Some(definition) = iscas::definition(cursor)
        {
            self.dff = Some((definition, cursor.span(name)));
            return Ok(());
        }
        let start = cursor.clone();
        let mut body = Body::new(name, cursor, &mut self.findings);
        let read = body.read();
        let Body { module, is_like_a_model, .. } = body;
        let is_plain = read.is_ok() && (!is_like_a_model || module.role == Role::BlackBox);
        let is_model = !is_plain && self.is_model(name);
        if let Some(helpers) = &mut self.helpers
            && read.is_err()
            && !is_model
            && start.source.text().matches(name).nth(1).is_some()
        {
            helpers.push(name);
            *cursor = start;
            return cursor.skip_past("endmodule");
        }
        if !is_model {
            return read.map(|()| self.modules.push(module));
        }
        *cursor = start;
        if name != "glbl" {
            self.modules.push(black_box(name, cursor.clone()));
            self.models.push(name);
        }
        cursor.skip_past("endmodule")
    }

    fn finish(mut self, options: &ReadOptions) -> Parsed<Vec<Module>> {
        if let Some(error) = self.error {
            return Err(Stop::Error(error));
        }
        // A module that is left to a library folder is read with the rest.
        let is_defined = |name: &str| {
            self.modules.iter().any(|module| module.name == name)
                || self.libraries.iter().any(|library| library.knows(name))
        };
        let used = self.modules.iter().flat_map(Module::used_names).chain(options.top.as_deref());
        if used
            .filter(|_| !options.include_folders.is_empty())
            .any(|name| !is_defined(name) && library_file(name, options).is_some())
        {
            return Err(Stop::Rtl);
        }
        let helpers = self.helpers.take().unwrap_or_default();
        let used = || self.modules.iter().flat_map(Module::used_names).chain(options.top.as_deref());
        if !helpers.is_empty() && (self.models.is_empty() || used().any(|name| helpers.contains(&name))) {
            return Err(Stop::Rtl);
        }
        let mut designs = self.modules.iter().filter(|module| module.role == Role::Design).peekable();
        let first = designs.peek().map(|module| module.span);
        let is_top_a_model = match options.top.as_deref() {
            Some(top) => self.models.contains(&top) || top == "dff" && self.dff.is_some(),
            None => first.is_none() && (!self.models.is_empty() || self.dff.is_some()),
        };
        if is_top_a_model
            || designs.any(|module| self.findings.given_parameters.contains(module.name.as_str()))
        {
            return Err(Stop::Rtl);
        }

        let is_dff_known = self.modules.iter().any(|module| module.name == "dff")
            || self.libraries.iter().any(|library| library.knows("dff"));
        let pins = &self.findings.dff_pins;
        let pins = pins.iter().next().copied().filter(|_| pins.len() == 1);
        let dff = self.dff.or(first.filter(|_| !is_dff_known).map(|span| (Definition::Missing, span)));
        self.modules.extend(dff.and_then(|(definition, span)| iscas::dff(definition, pins, span)));

        self.note_assumptions(options);
        for module in &mut self.modules {
            module.warnings.extend_from_slice(&self.warnings);
        }
        Ok(self.modules)
    }

    fn note_assumptions(&mut self, options: &ReadOptions) {
        let mut undeclared = std::mem::take(&mut self.findings.connected_by_position);
        for module in &self.modules {
            undeclared.remove(module.name.as_str());
        }
        let is_cell = |name: &&str| self.libraries.iter().any(|library| library.knows(name));
        let mut cells: Vec<&str> = undeclared.into_iter().filter(is_cell).collect();
        cells.sort_unstable();
        if !cells.is_empty() {
            let cells = listed(cells);
            self.warnings
                .push(format!("pins of {cells} are connected by position: taken in the library's order"));
        }
        if !self.models.is_empty() {
            let models = listed(&self.models);
            self.warnings
                .push(format!("the Verilog of {models} is not read: taken for the library cells so named"));
        }
        for (option, is_given) in
            [("-D", !options.defines.is_empty()), ("-I", !options.include_folders.is_empty())]
        {
            if is_given {
                self.warnings
                    .push(format!("{option} has no effect: the netlist uses no macro and includes no file"));
            }
        }
    }
}

/// What a net of this `kind` is while nothing drives it.
pub fn pull_of(kind: &str) -> Option<Pull> {
    match kind {
        "tri0" => Some(Pull::Down),
        "tri1" => Some(Pull::Up),
        "trireg" => Some(Pull::Keep),
        _ => None,
    }
}

/// The order of a model's ports, from its header. It has none if the header is not plain.
fn black_box(name: &str, mut cursor: Cursor<'_>) -> Module {
    let mut module = Module::new(name, Role::BlackBox, cursor.span(name));
    let mut ports = Vec::new();
    let mut is_plain = (!cursor.accept("#") || cursor.skip_parentheses().is_ok()) && cursor.accept("(");
    while is_plain && !cursor.token.is(";") {
        let token = cursor.take();
        is_plain = !matches!(token.kind, Kind::Directive | Kind::End) && !token.is("=") && !token.is("(");
        if cursor.token.is(",") || cursor.token.is(")") {
            ports.push(token.text);
        }
    }
    for port in ports.into_iter().filter(|_| is_plain) {
        module.pin(Direction::Inout, port);
    }
    module
}
