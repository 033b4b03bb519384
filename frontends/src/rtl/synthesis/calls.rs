//! Calls of tasks and functions, which are executed in place.

use flipsieve_netlist::Net;

use super::declare::Symbol;
use super::flow::{Assigned, Target, key};
use super::{Step, Synthesis, Word, unmodelled};
use crate::rtl::constant::X;
use crate::rtl::tree::Tree;
use crate::rtl::types::Type;

const DEEPEST_CALLS: usize = 256;

impl<'a> Synthesis<'a> {
    /// The subroutine at `address`, or the one that a modport has under it.
    pub(super) fn subroutine(&self, address: u64) -> Option<Tree<'a>> {
        match *self.symbols.get(&address)? {
            Symbol::Other(prototype, _) if prototype.kind() == "MethodPrototype" => {
                self.subroutine(prototype["subroutine"].address())
            }
            Symbol::Other(subroutine, _) => Some(subroutine),
            Symbol::Variable(_) => None,
        }
    }

    pub(super) fn call(&mut self, node: Tree<'a>, of: &Type) -> Step<Word> {
        let (address, name) = node["subroutine"].link();
        let subroutine = self
            .subroutine(address)
            .filter(|subroutine| !subroutine["flags"].text().to_lowercase().contains("dpi"));
        let Some(subroutine) = subroutine else {
            return self.foreign_call(
                node,
                &format!("`{name}`, which is a method of a class or written in C"),
                of,
            );
        };
        // Recursion ends by branches that are ruled out.
        if self.flow.is_ruled_out && (of.width > 0 || self.process.calls.contains(&subroutine.address())) {
            return Ok(vec![X; of.width]);
        }
        if self.process.calls.len() == DEEPEST_CALLS {
            return unmodelled(format!("calls that nest over {DEEPEST_CALLS} deep"));
        }
        let mut arguments = Vec::new();
        for (formal, actual) in subroutine["arguments"].list().iter().zip(node["arguments"].list()) {
            let Some(&Symbol::Variable(variable)) = self.symbols.get(&formal.address()) else { continue };
            let given = match formal["direction"].text() {
                "Out" => Vec::new(),
                "InOut" => {
                    let (value, from) = (self.value(&actual["left"])?, self.type_of(&actual["left"]));
                    flipsieve_netlist::Logic::extend(
                        &value,
                        self.variables[variable].of.width,
                        from.is_signed,
                    )
                }
                _ => self.value(actual)?,
            };
            arguments.push((formal, actual, variable, given));
        }

        let locals = self.locals[&subroutine.address()].clone();
        let fresh = locals
            .clone()
            .filter(|&local| self.is_fresh(local))
            .flat_map(|local| self.variables[local].slots());
        let saved: Vec<(usize, Assigned)> =
            fresh.map(|slot| (key(slot, false), self.flow.get(key(slot, false)))).collect();
        saved.iter().for_each(|&(key, _)| self.flow.set(key, Assigned::NOTHING));
        arguments.iter().for_each(|(_, _, variable, given)| self.set_variable(*variable, given));
        self.process.calls.push(subroutine.address());
        let ran =
            self.labelled(Target::Named(subroutine.address()), |this| this.statement(&subroutine["body"]));
        let result = self.result().map_or_else(Vec::new, |result| self.read(result, 0..of.width));
        self.process.calls.pop();
        ran?;

        arguments.retain(|(formal, ..)| {
            formal["direction"].text() != "In" && !formal["flags"].text().contains("const")
        });
        for (_, _, variable, value) in &mut arguments {
            *value = self.read(*variable, 0..self.variables[*variable].of.width);
        }
        saved.into_iter().for_each(|(key, old)| self.flow.set(key, old));
        for (_, actual, _, value) in arguments {
            self.give(actual, value)?;
        }
        Ok(result)
    }

    /// Gives `value` to what an output, of a call or of an instance, is connected to.
    pub(super) fn give(&mut self, actual: Tree<'a>, value: Word) -> Step {
        match actual.kind() {
            "Assignment" => self.handing(value, |this| this.assignment(actual)).map(drop),
            _ => self.assign(actual, &value, false),
        }
    }

    /// A call of `what`, whose result and outputs cannot be known.
    pub(super) fn foreign_call(&mut self, node: Tree<'a>, what: &str, of: &Type) -> Step<Word> {
        for output in node["arguments"].list().iter().filter(|argument| argument.kind() == "Assignment") {
            let width = self.type_of(&output["left"]).width;
            let unknown = self.refused(what, width);
            self.assign(&output["left"], &unknown, false)?;
        }
        Ok(if of.width == 0 { Vec::new() } else { self.refused(what, of.width) })
    }

    /// The variable that holds the result of the function that is running.
    fn result(&self) -> Option<usize> {
        let mut locals = self.locals[self.process.calls.last()?].clone();
        locals.find(|&local| self.variables[local].node["flags"].text().contains("compiler_generated"))
    }

    /// Executes `return`.
    pub(super) fn leave(&mut self, value: Tree<'a>) -> Step {
        if let Some((result, value)) = self.result().zip(value.present()) {
            let value: Vec<Net> = self.value(value)?;
            self.set_variable(result, &value);
        }
        self.jump(Target::Named(self.process.calls.last().copied().unwrap_or_default()))
    }
}
