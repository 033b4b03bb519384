//! The word-level operators that gates were made for, so that a design can be written with them again.

use serde::{Deserialize, Serialize};

use super::{Logic, Net};

/// What an [`Operator`] computes. A sum, a difference and a product are as wide as their operands.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[expect(missing_docs, reason = "the names are the functions")]
pub enum Operation {
    Add,
    Subtract,
    Multiply,
    Equal,
    Less,
    SignedLess,
}

impl Operation {
    /// Whether it gives one bit.
    pub fn compares(self) -> bool {
        matches!(self, Self::Equal | Self::Less | Self::SignedLess)
    }
}

/// A note that some gates compute an operation. The gates alone are what the design does.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Operator {
    /// What they compute.
    pub operation: Operation,
    /// Two words of one width, least significant bit first.
    pub operands: [Vec<Net>; 2],
    /// The gate that gives each bit of the result, or [`Net::ZERO`] for a bit that has none.
    pub result: Vec<Net>,
}

impl Operator {
    /// The note for a copy of its gates, if any of those that give its result is copied. A bit of an operand
    /// with no copy is one that they do not depend on.
    pub fn copied(&self, copy: impl Fn(Net) -> Option<Net>) -> Option<Self> {
        let all = |word: &[Net]| Vec::from_iter(word.iter().map(|&net| copy(net).unwrap_or(Net::ZERO)));
        let result = all(&self.result);
        result.iter().any(|&net| net > Net::ONE).then(|| Self {
            operation: self.operation,
            operands: self.operands.each_ref().map(|word| all(word)),
            result,
        })
    }
}

impl Logic {
    /// The operators that its gates were made for.
    pub fn operators(&self) -> &[Operator] {
        &self.operators
    }

    /// Adds a note on gates that it has.
    pub fn note(&mut self, operator: Operator) {
        self.operators.push(operator);
    }

    /// Has `build` make the gates of an operation, and notes that in place of the operations that they consist of.
    pub(crate) fn noted(
        &mut self,
        operation: Operation,
        operands: [&[Net]; 2],
        build: impl FnOnce(&mut Self) -> Vec<Net>,
    ) -> Vec<Net> {
        let (first, notes, width) =
            (self.net_count(), self.operators.len(), operands[0].len().max(operands[1].len()));
        let word = build(self);
        self.operators.truncate(notes);
        if width > 1 && word.iter().any(|net| net.index() >= first) {
            self.note(Operator {
                operation,
                operands: operands.map(|word| Self::extend(word, width, operation == Operation::SignedLess)),
                result: word.iter().map(|&net| if net.index() >= first { net } else { Net::ZERO }).collect(),
            });
        }
        word
    }
}
