//! Assignments, to one place or to several at once.

use flipsieve_netlist::Net;

use super::expressions::left_aligned;
use super::flow::{Assigned, key};
use super::selects::{Base, Place, Selected};
use super::{Step, Synthesis, Word, unmodelled};
use crate::rtl::tree::Tree;

impl<'a> Synthesis<'a> {
    pub(super) fn assignment(&mut self, node: Tree<'a>) -> Step<Word> {
        let (left, right, is_compound) = (&node["left"], &node["right"], node["op"].present().is_some());
        if !node["timingControl"].kind().starts_with("Delay") && node["timingControl"].present().is_some() {
            return unmodelled("a wait for an event");
        }
        let value = if is_compound {
            let mut old = Vec::new();
            if self
                .observing(|this| this.value(left).map(|value| old = value))?
                .is_some_and(|changes| !changes.is_empty())
            {
                return unmodelled("a compound assignment whose left side assigns too");
            }
            self.handing(old, |this| this.value(right))?
        } else {
            self.value(right)?
        };
        self.assign(left, &value, node["isNonBlocking"].is_true()).map(|()| value)
    }

    /// Has `run` evaluate an expression in which a placeholder stands for `value`.
    pub(super) fn handing<T>(&mut self, value: Word, run: impl FnOnce(&mut Self) -> Step<T>) -> Step<T> {
        self.process.handed.push(value);
        let result = run(self);
        self.process.handed.pop();
        result
    }

    pub(super) fn assign(&mut self, left: Tree<'a>, value: &[Net], is_nonblocking: bool) -> Step {
        // Every index is evaluated before anything is written.
        let mut parts = Vec::new();
        self.split(left, value, &mut parts)?;
        let is_joined = parts.len() > 1;
        for (Place { base, choices, .. }, value) in parts {
            match base {
                Base::Word(array, address) => {
                    self.write_word(array, address, &choices, &value, is_nonblocking, is_joined)
                }
                Base::Variable(variable) => self.write(variable, &choices, &value, is_nonblocking),
            }
        }
        Ok(())
    }

    /// The bits that `left` takes of a value.
    fn width_of(&mut self, left: Tree<'a>) -> usize {
        let streams = left["streams"].list().iter().map(|stream| self.width_of(&stream["operand"])).sum();
        self.type_of(left).width.max(streams)
    }

    fn split(&mut self, left: Tree<'a>, value: &[Net], parts: &mut Vec<(Place, Word)>) -> Step {
        let mut value = if left.kind() == "Assignment" {
            value.to_vec()
        } else {
            left_aligned(value, self.width_of(left))
        };
        let targets: Vec<Tree<'a>> = match left.kind() {
            "Concatenation" => left["operands"].list().iter().collect(),
            "SimpleAssignmentPattern" => left["elements"].list().iter().collect(),
            "Streaming" => {
                if let size @ 1.. = left["sliceSize"].number() as usize {
                    value = value.rchunks(size).flatten().copied().collect();
                }
                left["streams"].list().iter().map(|stream| &stream["operand"]).collect()
            }
            // An element of a pattern, with its conversion.
            "Assignment" => {
                let converted = self.handing(value, |this| this.value(&left["right"]))?;
                return self.split(&left["left"], &converted, parts);
            }
            _ => return self.place(left).map(|place| parts.extend(place.map(|place| (place, value)))),
        };
        let is_pattern = left.kind() == "SimpleAssignmentPattern";
        let widths: Vec<usize> = match is_pattern {
            true => {
                super::patterns::elements(&self.type_of(left)).iter().map(|element| element.width).collect()
            }
            false => targets.iter().map(|target| self.width_of(target)).collect(),
        };
        for (target, width) in targets.into_iter().zip(widths) {
            let part = value.split_off(value.len().saturating_sub(width));
            self.split(target, &part, parts)?;
        }
        Ok(())
    }

    pub(super) fn write(
        &mut self,
        variable: usize,
        choices: &[Selected],
        value: &[Net],
        is_nonblocking: bool,
    ) {
        if let Some(array) = self.variables[variable].array {
            return self.write_contents(array, choices, value);
        }
        let first = self.variables[variable].first;
        for choice in choices {
            for (bit, place) in choice.bits(value.len()) {
                let key = key(first + bit, is_nonblocking);
                if self.process.has_waited && self.process.is_initial() {
                    let earlier =
                        [self.flow.get(key).value, self.flow.get(key ^ 1).value, self.initial[first + bit]];
                    self.process.changes_later |=
                        earlier.iter().any(|&old| old <= Net::ONE && old != value[place]);
                }
                let merged = self.merge(choice.when, self.flow.get(key), Assigned::always(value[place]));
                self.flow.set(key, merged);
            }
        }
    }
}
