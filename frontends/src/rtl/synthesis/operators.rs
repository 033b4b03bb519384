//! Unary and binary operators. Their operands have the width and the sign that the standard gives them.

use flipsieve_netlist::{Division, Logic, Net};

use super::{Step, Synthesis, Word};
use crate::rtl::constant::{X, Z, from_integer, from_real, is_known, to_real};
use crate::rtl::tree::Tree;
use crate::rtl::types::{Kind, Type};

const NO_HARDWARE: &str = "an operation on values that only a simulator has";

impl<'a> Synthesis<'a> {
    pub(super) fn unary(&mut self, node: Tree<'a>, of: &Type) -> Step<Word> {
        let (operator, operand) = (node["op"].text(), &node["operand"]);
        if operator == "LogicalNot" {
            let is_true = self.truth(operand)?;
            return Ok(vec![self.gates.not(is_true)]);
        }
        let value = self.operand(operand)?;
        if operator.ends_with("crement") {
            let step = if operator.ends_with("increment") { 1 } else { -1 };
            let stepped = match of.kind {
                Kind::Real => self.real("Add", &value, &from_real(step.into()), of),
                _ => self.gates.logic.add_words(&value, &from_integer(step.into(), value.len())),
            };
            self.assign(operand, &stepped, false)?;
            return Ok(if operator.starts_with("Pre") { stepped } else { value });
        }
        let logic = &mut self.gates.logic;
        let reduced = match operator {
            "Plus" => return Ok(value),
            "Minus" if of.kind == Kind::Real => {
                return Ok(self.real("Subtract", &from_real(0.0), &value, of));
            }
            "Minus" => return Ok(logic.negate(&value)),
            "BitwiseNot" => return Ok(value.into_iter().map(|bit| self.gates.not(bit)).collect()),
            "BitwiseAnd" | "BitwiseNand" => logic.reduce_and(&value),
            "BitwiseOr" | "BitwiseNor" => logic.reduce_or(&value),
            _ => logic.reduce_xor(&value),
        };
        let is_inverse = matches!(operator, "BitwiseNand" | "BitwiseNor" | "BitwiseXnor");
        Ok(vec![if is_inverse { self.gates.not(reduced) } else { reduced }])
    }

    pub(super) fn binary(&mut self, node: Tree<'a>, of: &Type) -> Step<Word> {
        let (operator, left, right) = (node["op"].text(), &node["left"], &node["right"]);
        let (left_type, right_type) = (self.type_of(left), self.type_of(right));
        if matches!(operator, "LogicalAnd" | "LogicalOr" | "LogicalImplication" | "LogicalEquivalence") {
            return Ok(vec![self.logical(operator, left, right)?]);
        }
        if left_type.kind == Kind::Other || right_type.kind == Kind::Other {
            return Ok(self.refused(NO_HARDWARE, of.width));
        }
        if operator.starts_with("Case") || operator.starts_with("Wildcard") {
            let (a, b) = (self.pattern(left)?, self.pattern(right)?);
            let is_with_z = |one: &[Net], other: &[Net]| one.contains(&Z) && other.iter().any(|&bit| bit > Z);
            if operator.starts_with("Case")
                && !self.flow.is_ruled_out
                && (is_with_z(&a, &b) || is_with_z(&b, &a))
            {
                let place = self.process.span.place(self.input.sources);
                self.warnings.push(format!(
                    "no net is taken to equal `z`, near {place}: compare its driver's enable instead"
                ));
            }
            let is_match = self.matches(&a, &b, if operator.starts_with("Case") { &[] } else { &[X, Z] });
            return Ok(vec![if operator.ends_with("Inequality") {
                self.gates.not(is_match)
            } else {
                is_match
            }]);
        }
        let (a, b) = (self.operand(left)?, self.operand(right)?);
        // No value equals a literal `x`, and none differs from it.
        if operator.ends_with("quality")
            && [left, right].into_iter().any(|side| self.constant(side).is_some_and(|bits| bits.contains(&X)))
        {
            let (a, b) = (self.pattern(left)?, self.pattern(right)?);
            let is_match = self.matches(&a, &b, &[X]);
            return Ok(vec![if operator == "Equality" { Net::ZERO } else { self.gates.not(is_match) }]);
        }
        if left_type.kind == Kind::Real || right_type.kind == Kind::Real {
            let [a, b] = [(a, &left_type), (b, &right_type)].map(|(value, of)| self.as_real(value, of));
            return Ok(self.real(operator, &a, &b, of));
        }
        if matches!(operator, "Multiply" | "Divide" | "Mod" | "Power") {
            let factors = if operator == "Power" { b.len() } else { 1 };
            self.make_room(a.len().saturating_pow(2).saturating_mul(4 * factors))?;
        }
        let (logic, is_signed) = (&mut self.gates.logic, left_type.is_signed && right_type.is_signed);
        let (test, is_inverse) = match operator {
            "Equality" | "Inequality" => (logic.equals(&a, &b), operator == "Inequality"),
            "LessThan" | "GreaterThanEqual" => (logic.is_less(&a, &b, is_signed), operator != "LessThan"),
            "GreaterThan" | "LessThanEqual" => (logic.is_less(&b, &a, is_signed), operator != "GreaterThan"),
            _ => {
                return Ok(arithmetic(
                    logic,
                    operator,
                    (&a, left_type.is_signed),
                    (&b, right_type.is_signed),
                ));
            }
        };
        Ok(vec![if is_inverse { self.gates.not(test) } else { test }])
    }

    /// The right side is evaluated only where the left does not decide.
    fn logical(&mut self, operator: &str, left: Tree<'a>, right: Tree<'a>) -> Step<Net> {
        let (first, mut second) = (self.truth(left)?, Net::ZERO);
        let is_needed = match operator {
            "LogicalOr" => self.gates.not(first),
            "LogicalEquivalence" => Net::ONE,
            _ => first,
        };
        self.either_way(is_needed, &mut |this, arm| {
            if arm == 0 { this.truth(right).map(|truth| second = truth) } else { Ok(()) }
        })?;
        Ok(match operator {
            "LogicalAnd" => self.gates.and(first, second),
            "LogicalOr" => self.gates.or(first, second),
            "LogicalImplication" => self.gates.condition(first, Net::ONE, second),
            _ => self.gates.logic.equals(&[first], &[second]),
        })
    }

    /// slang leaves the whole-numbered operand of a real operation as it is.
    pub(super) fn as_real(&mut self, value: Word, of: &Type) -> Word {
        match crate::rtl::constant::to_integer(&value, of.is_signed) {
            _ if of.kind == Kind::Real => value,
            Some(integer) => from_real(integer as f64),
            None => self.refused(NO_HARDWARE, 64),
        }
    }

    fn real(&mut self, operator: &str, a: &[Net], b: &[Net], of: &Type) -> Word {
        let Some((a, b)) = to_real(a).zip(to_real(b)) else { return self.refused(NO_HARDWARE, of.width) };
        vec![Net::constant(match operator {
            "Add" => return from_real(a + b),
            "Subtract" => return from_real(a - b),
            "Multiply" => return from_real(a * b),
            "Divide" => return from_real(a / b),
            "Power" => return from_real(a.powf(b)),
            "Equality" => a == b,
            "Inequality" => a != b,
            "LessThan" => a < b,
            "LessThanEqual" => a <= b,
            "GreaterThan" => a > b,
            _ => a >= b,
        })]
    }
}

/// The operators whose result is as wide as their left operand. Each operand comes with its sign.
fn arithmetic(
    logic: &mut Logic,
    operator: &str,
    (a, a_is_signed): (&[Net], bool),
    (b, b_is_signed): (&[Net], bool),
) -> Word {
    let sign = a.last().copied().filter(|_| a_is_signed).unwrap_or(Net::ZERO);
    match operator {
        "Add" => logic.add_words(a, b),
        "Subtract" => logic.subtract(a, b),
        // A row of adders is made for each bit of the second factor that can be 1.
        "Multiply" if is_known(a) => logic.multiply(b, a),
        "Multiply" => logic.multiply(a, b),
        "Divide" | "Mod" => {
            let is_signed = a_is_signed && b_is_signed;
            let ones: Vec<usize> = (0..b.len()).filter(|&place| b[place] != Net::ZERO).collect();
            let (quotient, remainder) = match ones[..] {
                [place]
                    if b[place] == Net::ONE
                        && !(is_signed && (sign != Net::ZERO || place + 1 == b.len())) =>
                {
                    (a[place..].to_vec(), a[..place].to_vec())
                }
                _ => logic.divide(a, b, if is_signed { Division::Truncating } else { Division::Unsigned }),
            };
            Logic::extend(if operator == "Divide" { &quotient } else { &remainder }, a.len(), false)
        }
        "Power" => logic.power(a, a_is_signed, b, b_is_signed),
        "BinaryAnd" => logic.and_word(a, b),
        "BinaryOr" => logic.or_word(a, b),
        "BinaryXor" => logic.xor_word(a, b),
        "BinaryXnor" => a.iter().zip(b).map(|(&a, &b)| logic.equals(&[a], &[b])).collect(),
        "LogicalShiftRight" => logic.shift_right(a, b, Net::ZERO),
        "ArithmeticShiftRight" => logic.shift_right(a, b, sign),
        _ => logic.shift_left(a, b, Net::ZERO),
    }
}
