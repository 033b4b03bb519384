//! The values of expressions. slang has made every conversion explicit, and folded what is constant.

use std::ops::Range;
use std::rc::Rc;

use flipsieve_diagnostics::grouped;
use flipsieve_netlist::{Logic, Net};

use super::declare::{Class, Symbol};
use super::flow::{Assigned, key};
use super::gates::known;
use super::tautology::Effort;
use super::{Step, Synthesis, Word, unmodelled};
use crate::rtl::constant::{self, X, from_integer, from_real, from_text, to_integer, to_real, to_text};
use crate::rtl::tree::Tree;
use crate::rtl::types::{Kind, Type};

const MOST_GATES: usize = 50_000_000;
/// As much as a memory holds.
const WIDEST_VALUE: usize = 1 << 28;

impl<'a> Synthesis<'a> {
    pub(super) fn value(&mut self, node: Tree<'a>) -> Step<Word> {
        let of = self.type_of(node);
        if of.width > WIDEST_VALUE {
            return unmodelled(format!("a value of over {} bits", grouped(WIDEST_VALUE)));
        }
        if self.constant(node).is_some() || self.is_part(node) {
            return self.slice(node, 0..of.width);
        }
        self.make_room(of.width)?;
        Ok(match node.kind() {
            "Assignment" => self.assignment(node)?,
            "EmptyArgument" | "LValueReference" => self.process.handed.last().cloned().unwrap_or_default(),
            "Conversion" => self.conversion(&node["operand"], &of)?,
            "MinTypMax" => self.value(&node["selected"])?,
            "UnaryOp" => self.unary(node, &of)?,
            "BinaryOp" => self.binary(node, &of)?,
            "ConditionalOp" => {
                let (condition, mut sides) = (self.conditions(node)?, [vec![X; of.width], vec![X; of.width]]);
                self.either_way(condition, &mut |this, arm| {
                    this.value(&node[["left", "right"][arm]]).map(|value| sides[arm] = value)
                })?;
                self.gates.mux_words(condition, &sides[1], &sides[0])
            }
            "Inside" => {
                let value = self.value(&node["left"])?;
                let each: Step<Word> = node["rangeList"]
                    .list()
                    .iter()
                    .map(|item| self.is_inside(&node["left"], &value, item))
                    .collect();
                vec![self.gates.logic.reduce_or(&each?)]
            }
            "Concatenation" if of.kind == Kind::Text => {
                let parts = self.concatenate(node["operands"].list().iter())?;
                self.text(to_text(&parts), &of)
            }
            "Concatenation" => self.concatenate(node["operands"].list().iter())?,
            "Replication" if of.kind != Kind::Text => {
                self.value(&node["concat"])?.into_iter().cycle().take(of.width).collect()
            }
            "Streaming" => {
                let stream =
                    self.concatenate(node["streams"].list().iter().map(|stream| &stream["operand"]))?;
                match node["sliceSize"].number() as usize {
                    0 => stream,
                    size => stream.chunks(size).rev().flatten().copied().collect(),
                }
            }
            "SimpleAssignmentPattern" | "ReplicatedAssignmentPattern" | "StructuredAssignmentPattern" => {
                self.assignment_pattern(node, &of)?
            }
            "Call" if node["subroutine"].link().0 == 0 => self.system_call(node, &of)?,
            "Call" => self.call(node, &of)?,
            "Invalid" => match node["child"].kind() {
                "" | "Call" => Vec::new(),
                _ => return unmodelled("an unknown system function"),
            },
            other => self.refused(&format!("an expression of the kind {other}"), of.width),
        })
    }

    /// A value for an operator, in which `x` is 0.
    pub(super) fn operand(&mut self, node: Tree<'a>) -> Step<Word> {
        Ok(self.value(node)?.into_iter().map(known).collect())
    }

    pub(super) fn truth(&mut self, node: Tree<'a>) -> Step<Net> {
        let (value, of) = (self.operand(node)?, self.type_of(node));
        Ok(match of.kind {
            Kind::Other => self.refused("a value that only a simulator has", 1)[0],
            // Minus zero is false too.
            Kind::Real => self.gates.logic.reduce_or(&value[..63]),
            _ => self.gates.logic.reduce_or(&value),
        })
    }

    /// The condition of an `if` or a `?:`.
    pub(super) fn conditions(&mut self, node: Tree<'a>) -> Step<Net> {
        match node["conditions"].list() {
            [only] if only["pattern"].present().is_none() => self.truth(&only["expr"]),
            _ => unmodelled("`matches` or `&&&`"),
        }
    }

    /// Has `run` evaluate arm 0 while `condition` holds and arm 1 otherwise, since either may assign something.
    pub(super) fn either_way(
        &mut self,
        condition: Net,
        run: &mut dyn FnMut(&mut Self, usize) -> Step,
    ) -> Step {
        match condition {
            Net::ZERO | Net::ONE => run(self, usize::from(condition == Net::ZERO)),
            _ => self.branch(&[condition], true, &mut |this, arm| {
                if this.flow.is_ruled_out { Ok(()) } else { run(this, arm) }
            }),
        }
    }

    /// Checks that the design can take `more` gates.
    pub(super) fn make_room(&self, more: usize) -> Step {
        if more.saturating_add(self.gates.logic.net_count()) > MOST_GATES && !self.process.is_initial() {
            let message = format!("the design takes over {} gates", grouped(MOST_GATES));
            return Err(self
                .error(self.process.span, message, "that is the limit for RTL; give a part of it with --top")
                .into());
        }
        Ok(())
    }

    /// The value of `node` if slang has folded it, or if it names a parameter.
    pub(super) fn constant(&mut self, node: Tree<'a>) -> Option<Rc<[Net]>> {
        let text = match (node["constant"].present(), self.symbols.get(&node["symbol"].link().0)) {
            (Some(constant), _) => constant.text(),
            (_, Some(Symbol::Other(parameter, _))) if parameter.kind() == "Parameter" => {
                parameter["value"].text()
            }
            _ => return None,
        };
        let of = self.type_of(node);
        self.constants
            .entry(text.as_ptr())
            .or_insert_with(|| constant::parse(text, &of).map(Rc::from))
            .clone()
    }

    /// These `bits` of a constant.
    pub(super) fn constant_bits(&mut self, constant: &[Net], bits: Range<usize>) -> Word {
        if !self.process.is_in_pattern && constant[bits.clone()].contains(&X) {
            self.note_open_value();
        }
        constant[bits].to_vec()
    }

    /// The values of `parts`, of which the first is the most significant.
    pub(super) fn concatenate(&mut self, parts: impl Iterator<Item = Tree<'a>>) -> Step<Word> {
        let words: Vec<Word> = parts.map(|part| self.value(part)).collect::<Step<_>>()?;
        Ok(words.into_iter().rev().flatten().collect())
    }

    fn text(&mut self, text: Option<Vec<u8>>, of: &Type) -> Word {
        text.and_then(|text| from_text(&text, of.width))
            .unwrap_or_else(|| self.refused("a string that is not constant", of.width))
    }

    fn conversion(&mut self, operand: Tree<'a>, to: &Type) -> Step<Word> {
        let (value, from) = (self.value(operand)?, self.type_of(operand));
        let converted = match (&from.kind, &to.kind) {
            _ if operand.kind() == "Streaming" => Some(left_aligned(&value, to.width)),
            (_, Kind::Other) | (Kind::Real, Kind::Real) => Some(value),
            (Kind::Other, _) => None,
            (Kind::Real, _) => to_real(&value).map(|real| from_integer(real.round() as i128, to.width)),
            (_, Kind::Real) => to_integer(&value, from.is_signed).map(|integer| from_real(integer as f64)),
            _ => {
                // An operand of an unsigned operation is filled with zeros. Only a cast goes by the operand's sign.
                let is_cast = operand.kind() == "MinTypMax" || matches!(to.kind, Kind::Enumeration { .. });
                let extended = Logic::extend(&value, to.width, from.is_signed && (to.is_signed || is_cast));
                Some(if to.is_two_state && !from.is_two_state {
                    extended.into_iter().map(known).collect()
                } else {
                    extended
                })
            }
        };
        Ok(converted.unwrap_or_else(|| self.refused("a value that only a simulator has", to.width)))
    }

    /// Whether a variable starts anew each time that its scope is entered.
    pub(super) fn is_fresh(&self, variable: usize) -> bool {
        let class = self.variables[variable].class;
        class == Class::Automatic || class == Class::Local && !self.process.is_clocked()
    }

    pub(super) fn set_variable(&mut self, variable: usize, value: &[Net]) {
        self.variables[variable]
            .slots()
            .zip(value)
            .for_each(|(slot, &bit)| self.flow.set(key(slot, false), Assigned::always(bit)));
    }

    /// These `bits` of a variable, as the current statement sees them.
    pub(super) fn read(&mut self, variable: usize, bits: Range<usize>) -> Word {
        if let Some(array) = self.variables[variable].array {
            return self.read_contents(array, bits);
        }
        let first = self.variables[variable].first;
        bits.map(|bit| self.read_slot(variable, first + bit)).collect()
    }

    fn read_slot(&mut self, variable: usize, slot: usize) -> Net {
        let Assigned { value, when } = self.flow.get(key(slot, false));
        let is_assigned = when == Net::ONE
            || when != Net::ZERO && {
                let is_implied = self.gates.condition(self.flow.guard, Net::ONE, when);
                self.gates.is_always(is_implied, Effort::Quick)
            };
        if is_assigned {
            return value;
        }
        let earlier = self.earlier_value(variable, slot);
        self.gates.mux(when, earlier, value)
    }

    /// What a slot holds before the process assigns it.
    fn earlier_value(&mut self, index: usize, slot: usize) -> Net {
        let (is_fresh, variable) = (self.is_fresh(index), &mut self.variables[index]);
        if is_fresh {
            let starts_at_zero = variable.of.is_two_state && variable.node["lifetime"].text() == "Automatic";
            return match self.process.is_initial() {
                _ if starts_at_zero => Net::ZERO,
                true => X,
                false => *variable.stale.get_or_insert_with(|| self.gates.open_net()),
            };
        }
        if self.process.is_initial()
            && (self.initial[slot] != X
                || variable.of.is_two_state && variable.class == Class::Static && variable.port.is_none())
        {
            return known(self.initial[slot]);
        }
        let net = self.nets[slot];
        self.process.note_read(net);
        net
    }
}

/// A stream is filled up, or cut off, at the right.
pub fn left_aligned(stream: &[Net], width: usize) -> Word {
    let padding = std::iter::repeat_n(Net::ZERO, width.saturating_sub(stream.len()));
    padding.chain(stream[stream.len().saturating_sub(width)..].iter().copied()).collect()
}
