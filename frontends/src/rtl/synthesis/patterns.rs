//! Assignment patterns. The tree has them as they are written, so keys and defaults are resolved here.

use std::rc::Rc;

use flipsieve_netlist::Logic;

use super::{Step, Synthesis, Word};
use crate::rtl::constant::to_integer;
use crate::rtl::tree::Tree;
use crate::rtl::types::{Kind, Type};

/// The types of the members or elements of `of`, from the left.
pub fn elements(of: &Type) -> Vec<Rc<Type>> {
    match &of.kind {
        Kind::Record { fields, .. } => fields.iter().map(|field| field.of.clone()).collect(),
        Kind::Array { range, element, .. } => vec![element.clone(); range.width()],
        Kind::Enumeration { base, .. } => elements(base),
        Kind::Bit => vec![Type::plain(1, Kind::Bit)],
        _ => Vec::new(),
    }
}

impl<'a> Synthesis<'a> {
    pub(super) fn assignment_pattern(&mut self, node: Tree<'a>, of: &Type) -> Step<Word> {
        let (types, listed) = (elements(of), node["elements"].list());
        let mut given: Vec<Option<Tree<'a>>> =
            (0..types.len()).map(|at| listed.get(at % listed.len().max(1))).collect();
        for setter in node["memberSetters"].list() {
            let Kind::Record { fields, .. } = &of.kind else { break };
            let at = fields.iter().position(|field| field.name == setter["member"].link().1);
            at.into_iter().for_each(|at| given[at] = Some(&setter["expr"]));
        }
        for setter in node["indexSetters"].list() {
            let index = to_integer(&self.value(&setter["index"])?, self.type_of(&setter["index"]).is_signed);
            let at = index.and_then(|index| of.elements().0.position_of(index.try_into().ok()?));
            at.into_iter().for_each(|at| given[at] = Some(&setter["expr"]));
        }
        let mut words = Vec::new();
        for (element, given) in types.iter().zip(given) {
            words.push(match given {
                Some(given) => self.fit(given, element)?,
                None => self.by_default(node, element)?,
            });
        }
        Ok(words.into_iter().rev().flatten().collect())
    }

    /// The value that `pattern` gives an element of type `of` which it does not name.
    fn by_default(&mut self, pattern: Tree<'a>, of: &Rc<Type>) -> Step<Word> {
        for setter in pattern["typeSetters"].list().iter().rev() {
            if self.type_of(setter) == *of {
                return self.fit(&setter["expr"], of);
            }
        }
        let default = &pattern["defaultSetter"];
        let is_whole = default.kind() == "Invalid"
            || default.present().is_some() && (self.type_of(default) == *of || of.vector().is_some());
        if !is_whole && matches!(of.kind, Kind::Record { .. } | Kind::Array { .. }) {
            let words: Vec<Word> =
                elements(of).iter().map(|element| self.by_default(pattern, element)).collect::<Step<_>>()?;
            return Ok(words.into_iter().rev().flatten().collect());
        }
        self.fit(default, of)
    }

    /// The value of `node` as it is assigned to something of type `to`, where slang has not seen to that.
    fn fit(&mut self, node: Tree<'a>, to: &Type) -> Step<Word> {
        // A pattern within a default has no type of its own.
        if node.kind() == "Invalid" {
            return self.assignment_pattern(&node["child"], to);
        }
        let (value, from) = (self.value(node)?, self.type_of(node));
        let is_arithmetic = match node["op"].text() {
            "Minus" | "BitwiseNot" | "Add" | "Subtract" | "Multiply" | "Power" | "BinaryXnor" => true,
            operator => operator.contains("Shift"),
        };
        let is_plain_number = from.is_signed && from.width >= 32 && node["constant"].present().is_some();
        if from.width < to.width && is_arithmetic && !is_plain_number || from.is_bits() != to.is_bits() {
            return Ok(self.refused("a `default:` that takes its width from each element", to.width));
        }
        Ok(Logic::extend(&value, to.width, from.is_signed || node.kind() == "UnbasedUnsizedIntegerLiteral"))
    }
}
