//! What the two languages share: each scope's statements, the buses that they drive, and its ports.

use std::collections::VecDeque;

use flipsieve_netlist::{Circuit, Driver, FlipFlop, Net, Operation, Operator};
use foldhash::{HashMap, HashSet};

use super::Job;
use super::order::{Pins, live_nets};
use super::registers::{self, Register};
use super::signals::{Bus, Label, Labels, buses};
use super::terms::Term;
use crate::harden::Size;
use crate::harden::cells::Family;
use crate::harden::draft::clock_net;
use crate::harden::structure::{Structure, Structured, TOP};

/// The most nets that an expression reads for each bit.
const MOST_OPERANDS: usize = 5;
/// A voter's ANDs and ORs.
const GATES_OF_A_VOTER: usize = 5;

pub enum Statement<'a> {
    /// These nets get their terms.
    Assign(Vec<Net>),
    Operator(Operator, Bus),
    Read(usize, Bus),
    Cell(usize),
    /// The latch of a clock gate.
    Latch(Net),
    Register(Register<'a>),
    Memory(usize),
}

#[derive(Default)]
pub struct ScopeLayout<'a> {
    pub statements: Vec<Statement<'a>>,
    /// The buses that assignments and cells drive.
    pub wires: Vec<Bus>,
    pub inputs: Vec<Bus>,
    pub outputs: Vec<Bus>,
    pub children: Vec<usize>,
}

pub struct Layout<'a> {
    pub job: Job<'a>,
    pub circuit: &'a Circuit,
    pub structure: &'a Structure,
    pub labels: Labels,
    pub scopes: Vec<ScopeLayout<'a>>,
    pub terms: HashMap<Net, Term>,
    /// Whether it has a latch, or a clock that is no input.
    pub has_late_clocks: bool,
    cell_of: HashMap<Net, usize>,
    operators: Vec<Operator>,
    operator_of: HashMap<Net, usize>,
    /// For each net that is written, its scope and its place in a bus there.
    homes: HashMap<Net, (usize, Label)>,
}

impl<'a> Layout<'a> {
    pub fn new(design: &'a Structured, job: Job<'a>) -> Self {
        let Structured { circuit, structure } = design;
        let mut this = Self {
            job,
            circuit,
            structure,
            labels: Labels::new(structure),
            scopes: structure.scopes.all.iter().map(|_| ScopeLayout::default()).collect(),
            terms: HashMap::default(),
            has_late_clocks: false,
            cell_of: structure.cell_outputs(),
            operators: structure.operators.clone(),
            operator_of: HashMap::default(),
            homes: HashMap::default(),
        };
        this.add_storage(design);
        let outputs = circuit.outputs().iter().flat_map(|port| port.nets.iter().rev().copied());
        let roots: Vec<Net> =
            this.all_reads().into_iter().flat_map(|(.., nets)| nets).chain(outputs).collect();
        let gates = this.settle_operators(&roots);
        this.make_terms(&gates, &roots);
        let live = live_nets(roots.clone(), &mut HashMap::default(), |_| Vec::new(), |net| this.pins(net));
        let is_late = |bit: &FlipFlop| circuit.logic().driver(clock_net(bit.clock)) != Driver::Input;
        this.has_late_clocks =
            circuit.flip_flops().iter().any(is_late) || live.iter().any(|&net| circuit.latch(net).is_some());
        this.add_words(&live);
        let groups = this.gather(&live);
        this.add_assignments(groups, roots);
        this.add_ports();
        this
    }

    fn add_storage(&mut self, design: &'a Structured) {
        for port in self.circuit.inputs() {
            let lowest = port.range.map(|range| range.lowest().max(0));
            self.house(
                TOP,
                &Bus {
                    name: port.name.clone(),
                    first: lowest,
                    nets: port.nets.iter().rev().copied().collect(),
                },
            );
        }
        for register in registers::find(design) {
            self.house(register.scope, &register.bus);
            self.scopes[register.scope].statements.push(Statement::Register(register));
        }
        for (index, memory) in self.circuit.memories().iter().enumerate() {
            self.scopes[self.structure.scopes.split(&memory.name).0]
                .statements
                .push(Statement::Memory(index));
        }
        for (index, cell) in
            self.structure.cells.iter().enumerate().filter(|(_, cell)| cell.kind.state_bits > 0)
        {
            self.scopes[cell.scope].statements.push(Statement::Cell(index));
        }
    }

    fn house(&mut self, scope: usize, bus: &Bus) {
        let name: std::rc::Rc<str> = bus.name.as_str().into();
        let home =
            |(place, &net): (i64, &Net)| (net, (scope, (name.clone(), bus.first.map(|first| first + place))));
        self.homes.extend((0..).zip(&bus.nets).map(home));
    }

    /// The words that `statement` reads, each with a name for it.
    fn reads(&self, statement: &Statement<'_>) -> Vec<(String, Vec<Net>)> {
        let of_memory = |index: usize, part: &str| {
            format!("{}_{part}", self.structure.scopes.split(&self.circuit.memories()[index].name).1)
        };
        match statement {
            Statement::Assign(nets) => {
                self.columns(nets).into_iter().map(|word| (String::new(), word)).collect()
            }
            Statement::Operator(operator, bus) => {
                operator.operands.iter().map(|word| (format!("{}_operand", bus.name), word.clone())).collect()
            }
            Statement::Read(port, _) => {
                let port = &self.circuit.reads()[*port];
                vec![(of_memory(port.memory, "read_address"), port.address.clone())]
            }
            Statement::Cell(index) => {
                let inputs = self.structure.cells[*index].ports.iter().filter(|port| !port.is_output);
                inputs.map(|port| (String::new(), port.nets.clone())).collect()
            }
            Statement::Latch(net) => vec![(String::new(), self.pins(*net).late)],
            Statement::Register(register) => {
                let name = register.given_name.split('[').next().unwrap_or_default();
                register
                    .blocks()
                    .flat_map(|block| block.reads())
                    .map(|(part, word)| (format!("{name}_{part}"), word))
                    .collect()
            }
            Statement::Memory(index) => {
                let writes = self.circuit.memories()[*index].writes.iter();
                let words = writes.flat_map(|write| {
                    let mut enables = write.port.enable.clone();
                    enables.dedup();
                    let (address, data) = (write.port.address.clone(), write.port.data.clone());
                    [
                        ("write_address", address),
                        ("write_data", data),
                        ("write_enable", enables),
                        ("clock", vec![clock_net(write.clock)]),
                    ]
                });
                words.map(|(part, word)| (of_memory(*index, part), word)).collect()
            }
        }
    }

    /// The words that the statements so far read, each with its scope.
    fn all_reads(&self) -> Vec<(usize, String, Vec<Net>)> {
        let statements = self
            .scopes
            .iter()
            .enumerate()
            .flat_map(|(scope, it)| it.statements.iter().map(move |it| (scope, it)));
        statements
            .flat_map(|(scope, it)| self.reads(it).into_iter().map(move |(name, word)| (scope, name, word)))
            .collect()
    }

    /// The operands of the terms of `nets`, which have one shape. Those of one wide gate are a word too.
    fn columns(&self, nets: &[Net]) -> Vec<Vec<Net>> {
        let rows: Vec<Vec<Net>> = nets.iter().map(|net| self.terms[net].leaves()).collect();
        if nets.len() == 1 && self.terms[&nets[0]].operands().len() > MOST_OPERANDS {
            return rows;
        }
        (0..rows[0].len()).map(|column| rows.iter().map(|row| row[column]).collect()).collect()
    }

    /// What `net` is computed from, as far as it is settled how it is written.
    fn pins(&self, net: Net) -> Pins {
        let direct = |direct| Pins { direct, late: Vec::new() };
        if let Some(&operator) = self.operator_of.get(&net) {
            direct(self.operators[operator].operands.concat())
        } else if let Some(term) = self.terms.get(&net) {
            direct(term.leaves())
        } else if let Some(isolator) = self.structure.isolators.get(&net) {
            direct(isolator.pins().to_vec())
        } else if let Some(&cell) = self.cell_of.get(&net) {
            Pins { direct: Vec::new(), late: self.structure.cells[cell].pins(false).collect() }
        } else if let Some(latch) = self.circuit.latch(net) {
            Pins { direct: Vec::new(), late: vec![latch.data, latch.open] }
        } else {
            direct(self.circuit.pins(net).to_vec())
        }
    }

    /// Settles which nets are operators' results, cuts those to what is read, and returns the nets that are needed.
    fn settle_operators(&mut self, roots: &[Net]) -> Vec<Net> {
        let results = self
            .operators
            .iter()
            .enumerate()
            .rev()
            .flat_map(|(index, it)| it.result.iter().map(move |&net| (net, index)));
        let mut operator_of: HashMap<Net, usize> = results
            .filter(|&(net, _)| {
                matches!(self.circuit.logic().driver(net), Driver::Gate(..)) && self.job.family.is_none()
            })
            .collect();
        let live = live_nets(
            roots.to_vec(),
            &mut operator_of,
            |index| self.operators[index].operands.concat(),
            |net| self.pins(net),
        );
        let is_live: HashSet<Net> = live.iter().copied().collect();
        for (index, Operator { operation, operands, result }) in self.operators.iter_mut().enumerate() {
            for net in result.iter_mut() {
                let is_own = is_live.contains(net) && operator_of.get(net) == Some(&index);
                // Folding may have made one net of two bits.
                if !is_own || self.operator_of.insert(*net, index).is_some() {
                    *net = Net::ZERO;
                }
            }
            result.truncate(result.iter().rposition(|&net| net != Net::ZERO).map_or(0, |top| top + 1));
            let is_used = |&place: &usize| operands.iter().any(|word| word[place] != Net::ZERO);
            // Above a sign bit that is 0, one more 0 has to stay.
            let used = (0..operands[0].len()).rfind(is_used).map_or(1, |top| top + 1)
                + usize::from(*operation == Operation::SignedLess);
            let width = if operation.compares() { used } else { result.len() };
            operands.iter_mut().for_each(|word| word.truncate(width));
        }
        live
    }

    /// A gate with no name is written where it is read, if that is once. In a LUT it costs nothing to repeat it.
    fn make_terms(&mut self, live: &[Net], roots: &[Net]) {
        let mut readers = vec![0_usize; self.circuit.logic().net_count()];
        let pins =
            live.iter().map(|&net| self.pins(net)).flat_map(|pins| pins.direct.into_iter().chain(pins.late));
        pins.chain(roots.iter().copied()).for_each(|net| readers[net.index()] += 1);
        let (is_mapped, home) = (self.job.family.is_some(), |net| self.structure.home(net));
        for &net in live.iter().filter(|net| !self.operator_of.contains_key(net)) {
            let inner = |pin: Net| {
                let is_minor =
                    (is_mapped || readers[pin.index()] == 1) && self.labels.get(home(pin), pin).is_none();
                self.terms.get(&pin).filter(|_| is_minor && home(pin) == home(net))
            };
            let term = match (self.circuit.logic().driver(net), self.structure.isolators.get(&net)) {
                (Driver::Gate(kind, pins), _) => {
                    Term::gate(kind, pins, if is_mapped { Family::PINS } else { MOST_OPERANDS }, inner)
                }
                (_, Some(isolator)) => isolator.into(),
                _ => continue,
            };
            self.terms.insert(net, term);
        }
    }

    /// Adds the statements, but for assignments, that drive the `live` nets.
    fn add_words(&mut self, live: &[Net]) {
        let mut cells = HashSet::default();
        for &net in live {
            let mut scope = self.structure.home(net);
            let statement = match (
                self.circuit.logic().driver(net),
                self.operator_of.get(&net),
                self.cell_of.get(&net),
            ) {
                _ if self.homes.contains_key(&net) => continue,
                (_, Some(&index), _) => {
                    let operator = self.operators[index].clone();
                    let mut bus =
                        self.labels.bus(scope, operator.result.clone(), result_name(operator.operation));
                    bus.first = bus.first.or((!operator.operation.compares()).then_some(0));
                    Statement::Operator(operator, bus)
                }
                (Driver::Read(port), ..) => {
                    let read = &self.circuit.reads()[port as usize];
                    let (own, name) = self.structure.scopes.split(&self.circuit.memories()[read.memory].name);
                    let copy = self.structure.memories[read.memory]
                        .copy
                        .map(|copy| format!("_copy{copy}"))
                        .unwrap_or_default();
                    let bus = self.labels.bus(own, read.data.clone(), &format!("{name}_read_data{copy}"));
                    scope = own;
                    Statement::Read(port as usize, Bus { first: bus.first.or(Some(0)), ..bus })
                }
                (_, _, Some(&cell))
                    if self.structure.cells[cell].kind.state_bits == 0 && cells.insert(cell) =>
                {
                    Statement::Cell(cell)
                }
                _ if self.circuit.latch(net).is_some() => {
                    self.house(scope, &Bus::plain("latch", vec![net]));
                    Statement::Latch(net)
                }
                _ => continue,
            };
            if let Statement::Operator(_, bus) | Statement::Read(_, bus) = &statement {
                self.house(scope, bus);
            }
            self.scopes[scope].statements.push(statement);
        }
    }

    fn add_wire(&mut self, scope: usize, bus: Bus) {
        self.house(scope, &bus);
        self.scopes[scope].wires.push(bus);
    }

    /// Puts each of the `live` nets that has a term, and each output of a cell, into a bus: that of its name, or
    /// else one for a word that is read. Returns the runs in them whose terms have one shape.
    fn gather(&mut self, live: &[Net]) -> Vec<Vec<Net>> {
        let cells =
            self.scopes.iter().flat_map(|scope| &scope.statements).filter_map(|statement| match statement {
                Statement::Cell(index) => Some(&self.structure.cells[*index]),
                _ => None,
            });
        let ports: Vec<_> = cells.flat_map(|cell| &cell.ports).filter(|port| port.is_output).collect();
        let mut named = vec![Vec::new(); self.scopes.len()];
        for &net in live
            .iter()
            .filter(|net| self.terms.contains_key(net))
            .chain(ports.iter().flat_map(|port| &port.nets))
        {
            let scope = self.structure.home(net);
            named[scope].extend(self.labels.get(scope, net).map(|(rank, label)| (*rank, label.clone(), net)));
        }
        let (mut groups, mut words) = (Vec::new(), VecDeque::new());
        let outputs = self
            .circuit
            .outputs()
            .iter()
            .map(|port| (port.name.clone(), port.nets.iter().rev().copied().collect()));
        words.extend(self.all_reads().into_iter().map(|(_, name, word)| (name, word)).chain(outputs));
        for (scope, mut named) in named.into_iter().enumerate() {
            named.sort_by_key(|&(rank, ..)| rank);
            for bus in buses(named.into_iter().map(|(_, label, net)| (label, net))) {
                for run in bus
                    .nets
                    .chunk_by(|&a, &b| self.are_alike(a, b))
                    .filter(|run| self.terms.contains_key(&run[0]))
                {
                    words.extend(self.columns(run).into_iter().map(|word| (bus.name.clone(), word)));
                    groups.push(run.to_vec());
                }
                self.add_wire(scope, bus);
            }
        }
        for port in ports {
            let rest: Vec<Net> =
                port.nets.iter().copied().filter(|net| !self.homes.contains_key(net)).collect();
            if let Some(&first) = rest.first() {
                self.add_wire(self.structure.home(first), Bus::plain("", rest));
            }
        }
        // A bit that is read alone waits, since it may turn up in a word.
        let mut lone = VecDeque::new();
        while let Some(((name, mut word), is_lone)) =
            words.pop_front().map(|it| (it, false)).or_else(|| Some((lone.pop_front()?, true)))
        {
            let mut seen = HashSet::default();
            word.retain(|&net| {
                self.terms.contains_key(&net) && !self.homes.contains_key(&net) && seen.insert(net)
            });
            for run in Vec::from_iter(word.chunk_by(|&a, &b| self.are_alike(a, b))) {
                if run.len() == 1 && !is_lone {
                    lone.push_back((name.clone(), run.to_vec()));
                    continue;
                }
                words.extend(self.columns(run).into_iter().map(|word| (name.clone(), word)));
                groups.push(run.to_vec());
                self.add_wire(self.structure.home(run[0]), Bus::plain(&name, run.to_vec()));
            }
        }
        groups
    }

    fn are_alike(&self, a: Net, b: Net) -> bool {
        let terms = self.terms.get(&a).zip(self.terms.get(&b));
        self.structure.home(a) == self.structure.home(b) && terms.is_some_and(|(a, b)| a.has_shape_of(b))
    }

    /// Splits the `groups` where they would read their own results, and puts each scope's logic in order.
    fn add_assignments(&mut self, groups: Vec<Vec<Net>>, roots: Vec<Net>) {
        let members =
            groups.iter().enumerate().flat_map(|(index, nets)| nets.iter().map(move |&net| (net, index)));
        let mut group_of: HashMap<Net, usize> = members.collect();
        let order = live_nets(
            roots,
            &mut group_of,
            |group| self.columns(&groups[group]).concat(),
            |net| self.pins(net),
        );
        let ranks: HashMap<Net, usize> = order.into_iter().zip(0..).collect();
        for run in groups
            .iter()
            .flat_map(|nets| nets.chunk_by(|a, b| group_of.contains_key(a) && group_of.contains_key(b)))
        {
            self.scopes[self.structure.home(run[0])].statements.push(Statement::Assign(run.to_vec()));
        }
        let first =
            |nets: &mut dyn Iterator<Item = Net>| nets.filter_map(|net| ranks.get(&net).copied()).min();
        for scope in &mut self.scopes {
            scope.statements.sort_by_cached_key(|statement| {
                let rank = match statement {
                    Statement::Assign(nets)
                    | Statement::Operator(_, Bus { nets, .. })
                    | Statement::Read(_, Bus { nets, .. }) => first(&mut nets.iter().copied()),
                    Statement::Cell(index) => first(&mut self.structure.cells[*index].pins(true)),
                    Statement::Latch(_) | Statement::Register(_) | Statement::Memory(_) => None,
                };
                rank.unwrap_or(usize::MAX)
            });
        }
    }

    /// Gives each scope a port for each net that crosses its border.
    fn add_ports(&mut self) {
        let all = &self.structure.scopes.all;
        (1..all.len()).for_each(|scope| self.scopes[all[scope].parent].children.push(scope));
        let outputs = self.circuit.outputs().iter().map(|port| (TOP, String::new(), port.nets.clone()));
        let (mut crossing, mut seen) = (vec![[Vec::new(), Vec::new()]; all.len()], HashSet::default());
        for (reader, _, word) in self.all_reads().into_iter().chain(outputs) {
            for net in word.into_iter().filter(|&net| net > Net::ONE) {
                // A scope comes after those around it.
                let mut ends = [reader, self.homes[&net].0];
                while ends[0] != ends[1] {
                    let side = usize::from(ends[1] > ends[0]);
                    crossing[ends[side]][side].extend(seen.insert((ends[side], net)).then_some(net));
                    ends[side] = all[ends[side]].parent;
                }
            }
        }
        // In VHDL a clock that passed through a signal to become part of a bus would be late.
        let writes =
            self.circuit.memories().iter().flat_map(|memory| &memory.writes).map(|write| write.clock);
        let clocks: HashSet<Net> =
            self.circuit.flip_flops().iter().map(|bit| bit.clock).chain(writes).map(clock_net).collect();
        for (scope, sides) in crossing.into_iter().enumerate() {
            [self.scopes[scope].inputs, self.scopes[scope].outputs] =
                sides.map(|nets| {
                    let label = |net: Net| {
                        self.labels
                            .get(scope, net)
                            .cloned()
                            .unwrap_or_else(|| (usize::MAX, self.homes[&net].1.clone()))
                    };
                    let mut labelled = Vec::from_iter(nets.into_iter().map(|net| (label(net), net)));
                    labelled.sort_by_key(|((rank, _), _)| *rank);
                    buses(labelled.into_iter().map(|((_, (name, index)), net)| {
                        ((name, index.filter(|_| !clocks.contains(&net))), net)
                    }))
                });
        }
    }

    /// Whether `net` is written as a LUT.
    pub fn is_lut(&self, net: Net) -> bool {
        self.job.family.is_some() && self.terms[&net].support().len() <= Family::PINS
    }

    pub fn size(&self) -> Size {
        let (mut size, mut pins) =
            (Size { state_bits: self.circuit.state_count(), ..Size::default() }, Vec::new());
        for statement in self.scopes.iter().flat_map(|scope| &scope.statements) {
            match statement {
                Statement::Cell(index) => {
                    size.cells += 1;
                    size.state_bits += self.structure.cells[*index].kind.state_bits;
                    pins.extend(self.structure.cells[*index].pins(false));
                }
                Statement::Assign(nets) => {
                    size.cells += nets.iter().filter(|&&net| self.is_lut(net)).count();
                    for isolator in nets.iter().filter_map(|net| self.structure.isolators.get(net)) {
                        size.gates += if isolator.pins().len() == 3 { GATES_OF_A_VOTER } else { 0 };
                        pins.extend(isolator.pins());
                    }
                }
                _ => {}
            }
        }
        size.gates =
            if self.job.family.is_some() { 0 } else { size.gates + self.circuit.two_input_gates_with(&pins) };
        size
    }
}

fn result_name(operation: Operation) -> &'static str {
    match operation {
        Operation::Add => "sum",
        Operation::Subtract => "difference",
        Operation::Multiply => "product",
        Operation::Equal => "is_equal",
        Operation::Less | Operation::SignedLess => "is_less",
    }
}
