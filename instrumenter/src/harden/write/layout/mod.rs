//! What the two languages share: each scope's statements, the buses that they drive, and its ports.

mod gather;
mod logic;

use flipsieve_netlist::{Circuit, Driver, FlipFlop, Net, Operator};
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
                Statement::Register(register) if self.job.family.is_some() => {
                    size.cells += register.bits.len()
                }
                Statement::Assign(nets) => {
                    size.cells += nets.iter().filter(|&&net| self.is_lut(net)).count();
                    let opaque = nets.iter().filter(|&&net| self.circuit.pins(net).is_empty());
                    for isolator in opaque.filter_map(|net| self.structure.isolators.get(net)) {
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
