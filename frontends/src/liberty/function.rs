//! Liberty's Boolean expressions. NOT binds most tightly, then XOR, then AND, then OR.

use flipsieve_diagnostics::quoted;
use flipsieve_netlist::GateKind;

const DEEPEST_NESTING: usize = 100;

pub enum Function<'a> {
    Constant(bool),
    Name(&'a str),
    Gate(GateKind, Vec<Function<'a>>),
}

impl<'a> Function<'a> {
    pub fn parse(text: &'a str) -> Result<Self, String> {
        let mut parser = Parser { rest: text };
        (parser.chain(GateKind::Or, 0).filter(|_| parser.rest.trim().is_empty()))
            .ok_or_else(|| format!("the function {} cannot be read", quoted(text)))
    }

    /// The inverse, in as few gates.
    pub fn inverted(self) -> Self {
        match self {
            Self::Constant(value) => Self::Constant(!value),
            Self::Name(_) => Self::Gate(GateKind::Not, vec![self]),
            Self::Gate(kind, mut operands) => {
                let kind = match kind {
                    GateKind::Not => return operands.remove(0),
                    GateKind::And => GateKind::Nand,
                    GateKind::Nand => GateKind::And,
                    GateKind::Or => GateKind::Nor,
                    GateKind::Nor => GateKind::Or,
                    GateKind::Xor => GateKind::Xnor,
                    GateKind::Xnor => GateKind::Xor,
                    GateKind::Buf | GateKind::Mux => {
                        return Self::Gate(GateKind::Not, vec![Self::Gate(kind, operands)]);
                    }
                };
                Self::Gate(kind, operands)
            }
        }
    }
}

struct Parser<'a> {
    rest: &'a str,
}

fn is_in_name(c: char) -> bool {
    c.is_ascii_alphanumeric() || "_[].$".contains(c)
}

impl<'a> Parser<'a> {
    fn accept(&mut self, symbols: &[char]) -> bool {
        self.rest = self.rest.trim_start();
        self.rest.strip_prefix(symbols).map(|rest| self.rest = rest).is_some()
    }

    /// Operands joined by the operator of `kind`.
    fn chain(&mut self, kind: GateKind, depth: usize) -> Option<Function<'a>> {
        let mut operands = Vec::new();
        loop {
            let (operand, has_more) = match kind {
                GateKind::Or => (self.chain(GateKind::And, depth)?, self.accept(&['+', '|'])),
                GateKind::And => (
                    self.chain(GateKind::Xor, depth)?,
                    self.accept(&['*', '&'])
                        || self.rest.starts_with(|c| is_in_name(c) || c == '(' || c == '!'),
                ),
                _ => (self.operand(depth)?, self.accept(&['^'])),
            };
            operands.push(operand);
            if !has_more {
                return if operands.len() == 1 {
                    operands.pop()
                } else {
                    Some(Function::Gate(kind, operands))
                };
            }
        }
    }

    fn operand(&mut self, depth: usize) -> Option<Function<'a>> {
        let mut is_inverted = false;
        while self.accept(&['!']) {
            is_inverted = !is_inverted;
        }
        let operand = if depth < DEEPEST_NESTING && self.accept(&['(']) {
            self.chain(GateKind::Or, depth + 1).filter(|_| self.accept(&[')']))?
        } else {
            let (name, rest) =
                self.rest.split_at(self.rest.find(|c| !is_in_name(c)).unwrap_or(self.rest.len()));
            self.rest = rest;
            match name {
                "" => return None,
                "0" | "1" => Function::Constant(name == "1"),
                _ => Function::Name(name),
            }
        };
        while self.accept(&['\'']) {
            is_inverted = !is_inverted;
        }
        Some(if is_inverted { operand.inverted() } else { operand })
    }
}
