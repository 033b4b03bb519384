//! Gates as expressions on words, and isolators as instances.

use flipsieve_netlist::{GateKind, Net};

use super::Module;
use crate::emit::syntax::join;
use crate::harden::write::signals::Bus;
use crate::harden::write::terms::Term;

/// A gate with this many pins is written as a reduction of a word.
const WIDE: usize = 6;

impl Module<'_, '_> {
    /// Drives `nets`, whose terms have one shape.
    pub fn assign_terms(&mut self, nets: &[Net]) {
        let terms: Vec<&Term> = nets.iter().map(|net| &self.layout.terms[net]).collect();
        if let Term::Gate(..) = terms[0] {
            return self.assign(&self.word(nets), &self.expression(&terms));
        }
        let (is_voter, file) = (matches!(terms[0], Term::Voter(_)), &mut *self.file);
        let kind = if is_voter { "vote" } else { "pass" };
        if !file.isolators.contains_key(&(is_voter, nets.len())) {
            let name = file.module_name(&format!("isolator_{kind}{}", nets.len()));
            file.isolators.insert((is_voter, nets.len()), name);
        }
        let module = file.isolators[&(is_voter, nets.len())].clone();
        let word = |pin: usize| Vec::from_iter(terms.iter().flat_map(|term| term.operands()[pin].leaves()));
        let words: Vec<Vec<Net>> = (0..terms[0].operands().len()).map(word).collect();
        let pins = ["a", "b", "c"].into_iter().zip(words.iter().map(Vec::as_slice)).chain([("y", nets)]);
        let label = self.names.plain(&format!("{kind}_{}", self.whole(&Bus::plain("", nets.to_vec()))), "");
        self.instance(&module, &label, pins, "(* keep *) ");
    }

    /// The expression on words whose bits have these `terms`.
    fn expression(&self, terms: &[&Term]) -> String {
        let Term::Gate(kind, own) = terms[0] else {
            return self.word(&Vec::from_iter(terms.iter().flat_map(|term| term.leaves())));
        };
        let operand = |place: usize| {
            let count = if *kind == GateKind::Mux && place == 0 { 1 } else { terms.len() };
            let text =
                self.expression(&Vec::from_iter(terms[..count].iter().map(|term| &term.operands()[place])));
            let is_bare = match own[place] {
                Term::Gate(GateKind::Not, _) => self.syntax.is_verilog() && *kind != GateKind::Not,
                Term::Gate(GateKind::Mux, _) => !self.syntax.is_verilog(),
                ref other => matches!(other, Term::Net(_)),
            };
            if is_bare { text } else { format!("({text})") }
        };
        let pins: Vec<String> = (0..own.len()).map(operand).collect();
        let [not, and, or, xor] = self.syntax.pick(["~", " &", " |", " ^"], ["not ", " and", " or", " xor"]);
        let operator = match kind {
            GateKind::Mux if self.syntax.is_verilog() => {
                return format!("{} ? {} : {}", pins[0], pins[2], pins[1]);
            }
            GateKind::Mux => return format!("mux2({})", pins.join(", ")),
            GateKind::Not => return format!("{not}{}", pins[0]),
            GateKind::Buf | GateKind::And | GateKind::Nand => and,
            GateKind::Or | GateKind::Nor => or,
            GateKind::Xor | GateKind::Xnor => xor,
        };
        let is_reduction = self.syntax.is_verilog() && terms.len() == 1 && own.len() >= WIDE;
        let plain = if is_reduction {
            format!("{}{}", operator.trim(), self.word(&terms[0].leaves()))
        } else {
            join(pins, operator)
        };
        if kind.inverts() { format!("{not}({plain})") } else { plain }
    }
}
