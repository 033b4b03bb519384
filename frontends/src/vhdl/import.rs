//! GHDL's units as modules.

use std::collections::{BTreeMap, BTreeSet};

use foldhash::{HashMap, HashSet};

use super::cells;
use super::declarations::{Declarations, Object};
use super::dump::{Cell, Unit, Word, plain_name};
use super::shape::Shape;
use flipsieve_netlist::hierarchy::{Direction, Module, Pin, Role};
use flipsieve_netlist::wording::{listed, quoted};
use flipsieve_netlist::{Diagnostic, Net, Port, Result, Source, Span};

pub const SYNTHESISE_ELSEWHERE: &str =
    "rewrite it, or synthesise the design with another tool and give the netlist";

/// What is assumed, each with the places or names that it is assumed of.
type Assumptions = BTreeMap<&'static str, BTreeSet<String>>;
const OUT_OF_RANGE: &str = "an index that is out of range does nothing or wraps round, near";
const UNTYPED: &str =
    "GHDL gave no usable type, so bits are numbered from 0 at the right and not as declared, in";

/// The modules of `units`, the first of which is the top and declares `top`.
pub fn import(units: &[Unit<'_>], top: &Declarations, sources: &[Source]) -> Result<Vec<Module>> {
    let (mut modules, mut assumptions) = (Vec::new(), Assumptions::new());
    let nothing = Declarations::default();
    let (mut pending, mut seen) = (vec![(&units[0], top)], HashSet::default());
    while let Some((unit, declarations)) = pending.pop() {
        let mut importer = Importer::new(unit, declarations, sources, &mut assumptions)?;
        importer.module.is_top = modules.is_empty();
        importer.run()?;
        for (index, cell) in unit.cells.iter().enumerate().skip(1).filter(|(_, cell)| cell.is_instance()) {
            let name = plain_name(cell.kind);
            let inner = match units.iter().filter(|unit| unit.name == name).collect::<Vec<_>>()[..] {
                [inner] if !inner.cells.is_empty() => inner,
                [_, other, ..] if !other.cells.is_empty() => {
                    let message =
                        format!("{} is used with two architectures, which GHDL names alike", quoted(&name));
                    return Err(cell
                        .span
                        .error(sources, message)
                        .help("give each architecture an entity of its own"));
                }
                _ => {
                    let message = format!("no entity is bound to the component {}", quoted(&name));
                    return Err(cell.span.error(sources, message).help("give the VHDL file that defines it"));
                }
            };
            if seen.insert(name) {
                pending.push((inner, importer.objects.get(&index).map_or(&nothing, |object| &object.inside)));
            }
        }
        modules.push(importer.module);
    }
    modules[0].warnings =
        assumptions.iter().map(|(what, places)| format!("{what} {}", listed(places))).collect();
    Ok(modules)
}

pub struct Importer<'a, 'b> {
    pub unit: &'a Unit<'a>,
    pub module: Module,
    /// The nets of each of GHDL's words, least significant first.
    pub values: HashMap<Word, Vec<Net>>,
    /// For each cell, those that read it and matter.
    pub readers: Vec<Vec<usize>>,
    declarations: &'a Declarations,
    /// What each cell stands for.
    objects: HashMap<usize, &'a Object>,
    /// For each cell of an output, the port's name.
    port_names: HashMap<usize, &'a str>,
    sources: &'a [Source],
    assumptions: &'b mut Assumptions,
}

impl<'a, 'b> Importer<'a, 'b> {
    fn new(
        unit: &'a Unit<'a>,
        declarations: &'a Declarations,
        sources: &'a [Source],
        assumptions: &'b mut Assumptions,
    ) -> Result<Self> {
        let span = unit.cells.first().map(|cell| cell.span).unwrap_or_default();
        if let Some((line, name)) = declarations.zeroed.first() {
            let message = format!(
                "GHDL would synthesise the value of {}, declared in line {line}, as all zeros",
                quoted(name)
            );
            return Err(span.error(sources, message).help(
                "GHDL 2.0 does so where a constant has 64, 96, 128... bits and only its top 32 are set: split or widen it",
            ));
        }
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
        let module = Module::new(&unit.name, Role::Design, span);
        let (values, readers) = (HashMap::default(), vec![Vec::new(); unit.cells.len()]);
        Ok(Self { unit, module, values, readers, declarations, objects, port_names, sources, assumptions })
    }

    fn run(&mut self) -> Result<()> {
        let unit = self.unit;
        let live = self.live_cells();
        for &index in &live {
            unit.cells[index].inputs.iter().for_each(|&word| self.readers[unit.driver(word)].push(index));
        }
        let arrays: Vec<_> = live.iter().filter_map(|&index| self.as_memory(index)).collect();
        let in_memories: HashSet<usize> = arrays.iter().flat_map(super::memory::Array::cells).collect();
        let live: Vec<usize> = live.into_iter().filter(|index| !in_memories.contains(index)).collect();

        // These get their nets first, which leaves the other cells with no loops.
        let is_source = |cell: &Cell<'_>| cell.is_wire() || cell.is_register() || cell.is_instance();
        let (sources, gates): (Vec<usize>, Vec<usize>) =
            live.iter().partition(|&&index| is_source(&unit.cells[index]));
        self.add_inputs();
        for &index in sources.iter().skip(1).chain(arrays.iter().flat_map(|array| &array.reads)) {
            self.add_nets(index);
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
            .for_each(|&index| self.add_instance(index));
        for (name, word) in unit.outputs.iter().zip(&unit.cells[0].inputs) {
            self.add_port(Direction::Output, name, *word);
        }
        Ok(())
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
            return Some(exact);
        }
        let mut parts = name.split('.');
        let port = self.declarations.ports.get(&parts.next()?.to_lowercase())?;
        parts.try_fold(port, Shape::field)
    }

    /// The place and name of each bit of a wire, in declared order.
    pub fn bit_names(&self, index: usize) -> Vec<(usize, String)> {
        let plain = Shape::number(self.unit.cells[index].outputs[0].width);
        let leaves = self.shape(index).unwrap_or(&plain).leaves(&self.name(index));
        leaves.iter().flat_map(super::shape::Leaf::bits).collect()
    }

    pub fn assume_untyped(&mut self, name: String) {
        self.assumptions.entry(UNTYPED).or_default().insert(name);
    }

    pub fn assume_in_range(&mut self, index: cells::Index, span: Span) {
        let is_cut = self.unit.source(index.value).kind.ends_with("trunc");
        if is_cut || index.count < 1 << index.value.width.min(31) {
            self.assume(OUT_OF_RANGE, span);
        }
    }

    pub fn assume(&mut self, what: &'static str, span: Span) {
        let places = self.assumptions.entry(what).or_default();
        places.insert(span.place(self.sources));
    }

    pub fn error(&self, span: Span, message: String) -> Diagnostic {
        span.error(self.sources, message).help(SYNTHESISE_ELSEWHERE)
    }

    fn add_inputs(&mut self) {
        let outside = &self.unit.cells[0];
        for (name, &word) in self.unit.inputs.iter().zip(&outside.outputs) {
            let mut nets = vec![Net::ZERO; word.width];
            for (place, name) in self.port_leaves(name, word).iter().flat_map(super::shape::Leaf::bits) {
                nets[place] = self.module.net(&name, outside.span);
            }
            self.values.insert(word, nets);
            self.add_port(Direction::Input, name, word);
        }
    }

    fn port_leaves(&mut self, name: &str, word: Word) -> Vec<super::shape::Leaf> {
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
            let nets = self.values[&word][leaf.offset..][..leaf.width()].iter().rev().copied().collect();
            self.module.port(direction, Port { name: leaf.name, range: leaf.range, nets });
        }
    }

    fn add_instance(&mut self, index: usize) {
        let cell = &self.unit.cells[index];
        self.module.instance(&plain_name(cell.kind), Vec::new(), &self.name(index), cell.span);
        for (position, word) in
            cell.inputs.iter().chain(&cell.outputs).filter(|word| word.width > 0).enumerate()
        {
            let nets: Vec<Net> = self.values[word].iter().rev().copied().collect();
            self.module.connect(Pin::Position(position), &nets);
        }
    }

    fn add_nets(&mut self, index: usize) {
        let cell = &self.unit.cells[index];
        if cell.is_wire() && !self.name(index).is_empty() {
            let mut nets = vec![Net::ZERO; cell.outputs[0].width];
            self.bit_names(index)
                .iter()
                .for_each(|(place, name)| nets[*place] = self.module.net(name, cell.span));
            self.values.extend(cell.outputs.iter().map(|&word| (word, nets.clone())));
        } else {
            for &word in &cell.outputs {
                self.values.insert(word, (0..word.width).map(|_| self.module.net("", cell.span)).collect());
            }
        }
    }
}
