//! Asking a SAT solver whether some nets can have some values together.

use batsat::{Callbacks, Lit, Solver, SolverInterface, SolverOpts, lbool};
use foldhash::HashMap;

use crate::{Driver, GateKind, Logic, Net};

/// Limits are in work and not in time, so that a design is lowered in the same way on every machine.
const MOST_RESTARTS: usize = 8;
const WORK_OF_A_RESTART: usize = 5_000;
const MOST_WORK: usize = 20_000_000;

/// Answers questions until it has done its share of work.
#[derive(Default)]
pub struct Prover {
    work: usize,
}

#[derive(Default)]
struct Restarts(usize);

impl Callbacks for Restarts {
    fn on_restart(&mut self) {
        self.0 += 1;
    }

    fn stop(&self) -> bool {
        self.0 >= MOST_RESTARTS
    }
}

impl Prover {
    /// Whether it is proved that the nets never all have these `values`, whatever those are that no gate drives.
    pub fn excludes(&mut self, logic: &Logic, values: &[(Net, bool)]) -> bool {
        if self.work > MOST_WORK {
            return false;
        }
        let solver = Solver::new(SolverOpts::default(), Restarts::default());
        let mut clauses = Clauses { solver, literals: HashMap::default(), pending: Vec::new() };
        for &(net, value) in values {
            let literal = clauses.literal(net) ^ !value;
            clauses.add([literal]);
        }
        while let Some((net, literal)) = clauses.pending.pop() {
            match logic.driver(net) {
                Driver::Constant(value) => clauses.add([literal ^ !value]),
                Driver::Gate(kind, pins) => clauses.gate(literal ^ kind.inverts(), kind, pins),
                _ => {}
            }
        }
        let answer = clauses.solver.solve_limited(&[]);
        self.work += clauses.literals.len() + clauses.solver.cb().0 * WORK_OF_A_RESTART;
        answer == lbool::FALSE
    }
}

struct Clauses {
    solver: Solver<Restarts>,
    literals: HashMap<Net, Lit>,
    /// The nets whose drivers have no clauses yet.
    pending: Vec<(Net, Lit)>,
}

impl Clauses {
    fn literal(&mut self, net: Net) -> Lit {
        *self.literals.entry(net).or_insert_with(|| {
            let literal = Lit::new(self.solver.new_var_default(), true);
            self.pending.push((net, literal));
            literal
        })
    }

    fn add(&mut self, clause: impl IntoIterator<Item = Lit>) {
        self.solver.add_clause_reuse(&mut clause.into_iter().collect());
    }

    fn mux(&mut self, output: Lit, select: Lit, low: Lit, high: Lit) {
        for (other, side) in [(select, low), (!select, high)] {
            self.add([other, !side, output]);
            self.add([other, side, !output]);
        }
    }

    /// `output` is the gate's before any inversion.
    fn gate(&mut self, output: Lit, kind: GateKind, pins: &[Net]) {
        let pins: Vec<Lit> = pins.iter().map(|&pin| self.literal(pin)).collect();
        match (kind, &pins[..]) {
            (GateKind::Mux, &[select, low, high]) => self.mux(output, select, low, high),
            (GateKind::Xor | GateKind::Xnor, [first, rest @ ..]) => {
                let odd = rest.iter().fold(*first, |odd, &pin| {
                    let next = Lit::new(self.solver.new_var_default(), true);
                    self.mux(next, pin, odd, !odd);
                    next
                });
                self.mux(output, odd, odd, odd);
            }
            _ => {
                let is_or = matches!(kind, GateKind::Or | GateKind::Nor);
                pins.iter().for_each(|&pin| self.add([!output ^ is_or, pin ^ is_or]));
                self.add(pins.iter().map(|&pin| !pin ^ is_or).chain([output ^ is_or]));
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_gate_excludes_just_its_wrong_output() {
        use GateKind::*;
        for (kind, count) in
            [(Buf, 1), (Not, 1), (And, 3), (Nand, 2), (Or, 3), (Nor, 2), (Xor, 3), (Xnor, 2), (Mux, 3)]
        {
            let mut logic = Logic::default();
            let pins: Vec<Net> = (0..count).map(|_| logic.add(Driver::Input)).collect();
            let nets = [vec![logic.gate(kind, &pins)], pins].concat();
            for bits in 0..2 << count {
                let values: Vec<_> =
                    nets.iter().enumerate().map(|(at, &net)| (net, bits >> at & 1 == 1)).collect();
                let is_wrong = kind.evaluate(values[1..].iter().map(|&(_, value)| value)) != values[0].1;
                assert_eq!(Prover::default().excludes(&logic, &values), is_wrong, "{kind:?} with {bits:b}");
            }
        }
    }
}
