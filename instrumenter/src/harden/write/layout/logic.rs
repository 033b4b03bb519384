//! Which nets are operators' results, and which have terms.

use flipsieve_netlist::{Driver, Net, Operation, Operator};
use foldhash::{HashMap, HashSet};

use super::{Layout, MOST_OPERANDS, Statement};
use crate::harden::cells::Family;
use crate::harden::write::order::live_nets;
use crate::harden::write::signals::Bus;
use crate::harden::write::terms::Term;

impl Layout<'_> {
    /// Settles which nets are operators' results, cuts those to what is read, and returns the nets that are needed.
    pub(super) fn settle_operators(&mut self, roots: &[Net]) -> Vec<Net> {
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
    pub(super) fn make_terms(&mut self, live: &[Net], roots: &[Net]) {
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
                (_, Some(isolator)) => isolator.into(),
                (Driver::Gate(kind, pins), _) => {
                    Term::gate(kind, pins, if is_mapped { Family::PINS } else { MOST_OPERANDS }, inner)
                }

                _ => continue,
            };
            self.terms.insert(net, term);
        }
    }

    /// Adds the statements, but for assignments, that drive the `live` nets.
    pub(super) fn add_words(&mut self, live: &[Net]) {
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
