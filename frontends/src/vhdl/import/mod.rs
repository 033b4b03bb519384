//! GHDL's units as modules.

mod memory;

use std::collections::{BTreeMap, BTreeSet};

use flipsieve_diagnostics::{Diagnostic, Result, Source, Span};
use flipsieve_netlist::hierarchy::{Direction, Module, Parameter, Pin, Pull, Role};
use flipsieve_netlist::{Net, Port};
use foldhash::{HashMap, HashSet};

use super::cells;
use super::declarations::{Declarations, Object};
use super::dump::{Cell, Unit, Word};
use super::encodings::Encoding;
use super::file::File;
use super::shape::{Leaf, Shape};
use crate::elaborator::{Cells, Component};

pub const SYNTHESISE_ELSEWHERE: &str =
    "rewrite it, or synthesise the design with another tool and give the netlist";

const OUT_OF_RANGE: &str = "an index that is out of range does nothing or wraps round, near";
pub const UNTYPED: &str =
    "GHDL gave no usable type, so bits are numbered from 0 at the right and not as declared, in";

/// What all units share.
pub struct Context<'a> {
    pub sources: &'a [Source],
    pub files: &'a [File],
    pub cells: &'a Cells<'a>,
    pub has_verilog: bool,
    pub encodings: Vec<Encoding>,
    /// Whether types say no more than the names of bits, as in a folder of format 1.
    pub as_format_1: bool,
    pub nothing: Declarations,
    /// What [`given_labels`] has found.
    pub labels: Vec<(Span, String, String)>,
}

/// Each attribute that gives an instance another name, with its label and that name. GHDL passes on only those of signals.
pub fn given_labels(files: &[File]) -> Vec<(Span, String, String)> {
    let mut labels = Vec::new();
    for file in files {
        for at in file.find(&["attribute", "flipsieve_name", "of", "", ":", "label", "is"]) {
            let (start, name) = (file.bytes(at..at + 1).start as u32, file.spelling(at + 7..at + 8));
            labels.push((
                Span { file: file.number, start, end: start },
                file.word(at + 3).to_owned(),
                name.trim_matches('"').to_owned(),
            ));
        }
    }
    labels
}

/// What importing shows.
#[derive(Default)]
pub struct Findings {
    /// What is assumed, each with the places or names that it is assumed of.
    pub assumptions: BTreeMap<&'static str, BTreeSet<String>>,
    /// The storage with no initial value, by its source and the first word of its declaration.
    pub uninitialised: BTreeMap<(u32, usize), Shape>,
    pub components: Vec<Component>,
    /// Whether any component is no VHDL.
    pub is_mixed: bool,
}

pub struct Importer<'a, 'b> {
    pub unit: &'a Unit<'a>,
    pub module: Module,
    /// The nets of each of GHDL's words, least significant first.
    pub values: HashMap<Word, Vec<Net>>,
    pub sources: HashMap<Net, NetSource>,
    /// For each cell, those that read it and matter.
    pub readers: Vec<Vec<usize>>,
    declarations: &'a Declarations,
    /// What each cell stands for.
    objects: HashMap<usize, &'a Object>,
    /// For each cell of an output, the port's name.
    port_names: HashMap<usize, &'a str>,
    pub context: &'a Context<'a>,
    pub findings: &'b mut Findings,
}

impl<'a, 'b> Importer<'a, 'b> {
    pub fn new(
        unit: &'a Unit<'a>,
        name: &str,
        declarations: &'a Declarations,
        context: &'a Context<'a>,
        findings: &'b mut Findings,
    ) -> Self {
        let span = unit.cells.first().map(|cell| cell.span).unwrap_or_default();
        let (mut objects, mut taken) = (HashMap::default(), HashMap::<_, usize>::default());
        for (index, cell) in unit.cells.iter().enumerate().skip(1) {
            if let Some(name) =
                super::dump::declared_name(cell.name).filter(|_| cell.is_wire() || cell.is_instance())
            {
                let Some((key, all)) = declarations.find(cell.line, name) else { continue };
                let count = taken.entry(key).or_default();
                objects.extend(all.get(*count).map(|object| (index, object)));
                *count += 1;
            }
        }
        // A record is one cell, but a port for each of its fields.
        let whole = |name: &'a String| match name.split_once('.') {
            Some((record, _)) if !declarations.ports.contains_key(name) => record,
            _ => name.as_str(),
        };
        let mut names: Vec<&str> = unit.outputs.iter().map(whole).collect();
        names.dedup();
        let port_names =
            (0..unit.cells.len()).filter(|&index| unit.cells[index].is_port()).zip(names).collect();
        let module = Module::new(name, Role::Design, span);
        let (values, readers) = (HashMap::default(), vec![Vec::new(); unit.cells.len()]);
        Self {
            unit,
            module,
            values,
            sources: HashMap::default(),
            readers,
            declarations,
            objects,
            port_names,
            context,
            findings,
        }
    }

    /// What the instance with this `index` declares.
    pub fn inside(&self, index: usize) -> &'a Declarations {
        self.objects.get(&index).map_or(&self.context.nothing, |object| &object.inside)
    }

    /// `bindings` has each instance.
    pub fn run(mut self, bindings: &HashMap<usize, Binding>) -> Result<Module> {
        let unit = self.unit;
        let live = self.live_cells();
        for &index in &live {
            unit.cells[index].inputs.iter().for_each(|&word| self.readers[unit.driver(word)].push(index));
        }
        let arrays: Vec<_> = live.iter().filter_map(|&index| self.as_memory(index)).collect();
        let in_memories: HashSet<usize> = arrays.iter().flat_map(memory::Array::cells).collect();
        // A memory's contents get no nets.
        let is_contents = |index: usize| {
            let is_as_wide = |&reader: &usize| {
                in_memories.contains(&reader)
                    && unit.cells[reader].outputs[0].width == unit.cells[index].outputs[0].width
            };
            unit.cells[index].kind.starts_with("$const_") && self.readers[index].iter().all(is_as_wide)
        };
        let live: Vec<usize> =
            live.into_iter().filter(|&index| !in_memories.contains(&index) && !is_contents(index)).collect();

        // These get their nets first, which leaves the other cells with no loops.
        let is_source =
            |cell: &Cell<'_>| cell.is_wire() || cell.is_register() || cell.is_latch() || cell.is_instance();
        let (sources, gates): (Vec<usize>, Vec<usize>) =
            live.iter().partition(|&&index| is_source(&unit.cells[index]));
        self.add_inputs();
        for &index in sources.iter().skip(1).chain(arrays.iter().flat_map(|array| &array.reads)) {
            self.add_nets(index);
        }
        for (&index, binding) in bindings {
            let pins =
                unit.cells[index].outputs.iter().zip(&binding.is_shared).filter(|(_, is_shared)| **is_shared);
            self.sources.extend(
                pins.flat_map(|(word, _)| &self.values[word]).map(|&net| (net, NetSource::Pin(None))),
            );
        }
        let is_gate: HashSet<usize> = gates.iter().copied().collect();
        let pins = |index: usize| {
            if is_gate.contains(&index) { unit.cells[index].inputs.clone() } else { Vec::new() }
        };
        let nets_before = self.module.net_count();
        for index in unit.cone(gates, pins).into_iter().filter(|index| is_gate.contains(index)) {
            self.add_gates(index);
        }
        self.module.gate_count = self.module.net_count() - nets_before;
        self.module.notes.is_elaborated = true;

        self.add_storage(&sources)?;
        arrays.iter().try_for_each(|array| self.add_memory(array))?;
        sources
            .iter()
            .filter(|&&index| index > 0 && unit.cells[index].is_instance())
            .for_each(|&index| self.add_instance(index, &bindings[&index]));
        for (name, word) in unit.outputs.iter().zip(&unit.cells[0].inputs) {
            self.add_port(
                if unit.is_inout(*word) { Direction::Inout } else { Direction::Output },
                name,
                *word,
            );
        }
        Ok(self.module)
    }

    /// The cells that ports, signals and storage depend on. The others are left over from inference.
    fn live_cells(&self) -> Vec<usize> {
        let unit = self.unit;
        let holds_register = |index: usize| !self.registers_of(index).is_empty();
        let is_root = |&index: &usize| {
            let cell = &unit.cells[index];
            let is_signal = self.objects.get(&index).is_some_and(|object| !object.is_variable);
            cell.is_register() || cell.is_instance() || cell.is_wire() && (is_signal || holds_register(index))
        };
        let mut live =
            unit.cone((0..unit.cells.len()).filter(is_root), |index| unit.cells[index].inputs.clone());
        live.sort_unstable();
        live
    }

    /// The name of the signal, variable, output or instance that a cell stands for.
    pub fn name(&self, index: usize) -> String {
        let declared = self.objects.get(&index).map(|object| object.path.as_str());
        let name = self.unit.cells[index].name;
        let given = self.unit.given_names.get(&index).copied();
        match given.or(declared).or(self.port_names.get(&index).copied()) {
            Some(declared) => declared.to_owned(),
            None if name.rsplit('.').next().is_some_and(|last| last.starts_with('%')) => String::new(),
            None if name.ends_with(DRIVING_VALUE) => String::new(),
            None => name.replace('\\', "").replace('%', "$"),
        }
    }

    pub fn is_variable(&self, index: usize) -> bool {
        self.objects.get(&index).is_some_and(|object| object.is_variable)
    }

    /// The declared type of a wire, if it agrees with the netlist.
    pub fn shape(&self, index: usize) -> Option<&'a Shape> {
        let shape = match self.port_names.get(&index) {
            Some(name) => self.port_shape(name),
            None => self.objects.get(&index)?.shape.as_ref(),
        };
        shape.filter(|shape| shape.width() == self.unit.cells[index].outputs[0].width)
    }

    fn port_shape(&self, name: &str) -> Option<&'a Shape> {
        if let Some(exact) = self.declarations.ports.get(name) {
            return exact.shape.as_ref();
        }
        let mut parts = name.split('.');
        let port = self.declarations.ports.get(&parts.next()?.to_lowercase())?;
        parts.try_fold(port.shape.as_ref()?, Shape::field)
    }

    /// The parts of a wire, in declared order.
    pub fn leaves(&self, index: usize) -> Vec<Leaf> {
        let plain = Shape::number(self.unit.cells[index].outputs[0].width);
        self.shape(index).unwrap_or(&plain).leaves(&self.name(index))
    }

    /// Notes that a wire is storage, and says whether an initial value of GHDL's is the source's.
    pub fn note_storage(&mut self, index: usize) -> bool {
        let port = || self.declarations.ports.get(&self.port_names.get(&index)?.to_lowercase());
        let found = self.objects.get(&index).copied().or_else(port).and_then(|object| {
            let (number, line, name) = &object.place;
            let file = self.context.files.iter().find(|file| file.number == *number)?;
            let at = file.declaration(*line, name).filter(|&at| file.initializer(at).is_none())?;
            Some(((*number, at), object.shape.clone()?))
        });
        let is_given = found.is_none() || self.context.as_format_1;
        self.findings.uninitialised.extend(found);
        is_given
    }

    /// Notes the bits of a flip-flop, or of each word of a memory, that are 1 at its type's left bound.
    pub fn note_left_bound(&mut self, name: &str, places: Vec<usize>) {
        if !places.is_empty() && !self.context.as_format_1 {
            self.module.types.left_bounds.insert(name.to_owned(), places);
        }
    }

    /// Notes the records and enumerations in some storage, whose types `may_be_encoded`.
    pub fn note_types(&mut self, name: &str, shape: &Shape, may_be_encoded: bool) {
        for leaf in shape.leaves(name).iter().filter(|_| !self.context.as_format_1) {
            self.module.types.records.extend(leaf.name[name.len()..].contains('.').then(|| name.to_owned()));
            self.note_scalar(leaf, may_be_encoded);
        }
    }

    fn note_scalar(&mut self, leaf: &Leaf, may_be_encoded: bool) {
        if leaf.scalar.is_enumeration() && leaf.width() == leaf.scalar.width {
            let encoding =
                self.context.encodings.iter().find(|encoding| may_be_encoded && encoding.is_of(&leaf.scalar));
            let code = |position: usize| match encoding {
                Some(encoding) => Some(
                    encoding
                        .codes
                        .get(position)?
                        .iter()
                        .rev()
                        .fold(0, |code, &bit| 2 * code + u64::from(bit)),
                ),
                None => Some(position as u64),
            };
            let values = leaf
                .scalar
                .literals
                .iter()
                .enumerate()
                .filter_map(|(at, name)| Some((code(at)?, name.clone())));
            self.module.types.enumerations.insert(leaf.name.clone(), values.collect());
        }
    }

    pub fn assume_untyped(&mut self, name: String) {
        self.findings.assumptions.entry(UNTYPED).or_default().insert(name);
    }

    pub fn assume_in_range(&mut self, index: cells::Index, span: Span) {
        let is_cut = self.unit.source(index.value).kind.ends_with("trunc");
        if is_cut || index.count < 1 << index.value.width.min(31) {
            self.assume(OUT_OF_RANGE, span);
        }
    }

    pub fn assume(&mut self, what: &'static str, span: Span) {
        let places = self.findings.assumptions.entry(what).or_default();
        places.insert(span.place(self.context.sources));
    }

    pub fn error(&self, span: Span, message: String) -> Diagnostic {
        span.error(self.context.sources, message).help(SYNTHESISE_ELSEWHERE)
    }

    fn add_inputs(&mut self) {
        let outside = &self.unit.cells[0];
        for (name, &word) in self.unit.inputs.iter().zip(&outside.outputs) {
            let mut nets = vec![Net::ZERO; word.width];
            for (place, name) in self.port_leaves(name, word).iter().flat_map(Leaf::bits) {
                nets[place] = self.module.net(&name, outside.span);
            }
            self.values.insert(word, nets);
            self.add_port(Direction::Input, name, word);
        }
    }

    fn port_leaves(&mut self, name: &str, word: Word) -> Vec<Leaf> {
        let shape = self.port_shape(name).filter(|shape| shape.width() == word.width);
        if shape.is_none() && self.module.is_top && word.width > 1 {
            self.assume_untyped(name.to_owned());
        }
        shape.unwrap_or(&Shape::number(word.width)).leaves(name)
    }

    /// The top has a port for each vector in a composite one. Other modules keep GHDL's, for their instances.
    fn add_port(&mut self, direction: Direction, name: &str, word: Word) {
        let leaves = if self.module.is_top {
            self.port_leaves(name, word)
        } else {
            Shape::number(word.width).leaves(name)
        };
        for leaf in leaves {
            if self.module.is_top {
                self.note_scalar(&leaf, false);
                self.module.types.integers.extend(leaf.scalar.literals.is_empty().then(|| leaf.name.clone()));
            }
            let nets = self.values[&word][leaf.offset..][..leaf.width()].iter().rev().copied().collect();
            self.module.port(direction, Port { name: leaf.name, range: leaf.range, nets });
        }
    }

    fn add_instance(&mut self, index: usize, binding: &Binding) {
        let cell = &self.unit.cells[index];
        self.findings.is_mixed |= !binding.pins.is_empty();
        let name = self.name(index);
        let is_its = |(at, label, _): &&(Span, String, String)| {
            at.file == cell.span.file && at.start < cell.span.start && label.eq_ignore_ascii_case(&name)
        };
        let given = self.context.labels.iter().rfind(is_its).map_or(&name, |(.., given)| given);
        self.module.instance(&binding.cell, binding.parameters.clone(), given, cell.span);
        for (position, word) in
            cell.inputs.iter().chain(&cell.outputs).filter(|word| word.width > 0).enumerate()
        {
            let joined = |net: &Net| {
                if let Some(&NetSource::Pin(Some(signal))) = self.sources.get(net) { signal } else { *net }
            };
            let nets: Vec<Net> = self.values[word].iter().rev().map(joined).collect();
            self.module.connect(
                binding.pins.get(position).map_or(Pin::Position(position), |name| Pin::Named(name)),
                &nets,
            );
        }
    }

    fn add_nets(&mut self, index: usize) {
        let cell = &self.unit.cells[index];
        if cell.is_wire() && !self.name(index).is_empty() {
            let mut nets = vec![Net::ZERO; cell.outputs[0].width];
            for (place, name) in self.leaves(index).iter().flat_map(Leaf::bits) {
                nets[place] = self.module.net(&name, cell.span);
            }
            self.values.extend(cell.outputs.iter().map(|&word| (word, nets.clone())));
        } else {
            for &word in &cell.outputs {
                self.values.insert(word, (0..word.width).map(|_| self.module.net("", cell.span)).collect());
            }
        }
    }
}

/// The signal between a wrapped assignment and its driver.
pub const DRIVING_VALUE: &str = "flipsieve_driving_value";

/// A net that is not the value of the signal that it leads to, but one of its sources.
pub enum NetSource {
    Resolved([Net; 2]),
    Pull(Pull),
    /// An instance's pin, which becomes the signal's own net.
    Pin(Option<Net>),
}

/// What an instance is to flattening.
pub struct Binding {
    pub cell: String,
    pub parameters: Vec<Parameter>,
    /// The names of its pins, if no entity is bound to it.
    pub pins: Vec<String>,
    /// For each output, whether it may be read as well as driven.
    pub is_shared: Vec<bool>,
}
