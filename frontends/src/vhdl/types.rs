//! The types in GHDL's `--dump-rti`.

use std::rc::Rc;

use flipsieve_netlist::IndexRange;
use foldhash::HashMap;

use super::shape::{Scalar, Shape};

/// The types of one scope. Types that are not understood have no shape.
#[derive(Default)]
pub struct Types<'a> {
    pub own: HashMap<String, Option<Shape>>,
    pub outer: Option<&'a Types<'a>>,
}

impl<'a> Types<'a> {
    pub fn within(outer: &'a Self) -> Self {
        Self { own: HashMap::default(), outer: Some(outer) }
    }

    /// Adds the type of this `kind` that `text` defines. A record has `fields`, each with its name and its type.
    pub fn define<'b>(&mut self, kind: &str, text: &str, fields: impl Iterator<Item = (&'b str, &'b str)>) {
        let Some((name, definition)) = text.split_once(" is ").filter(|_| kind.contains("type_")) else {
            return;
        };
        let scalar = |scalar: Scalar| Shape::Scalar(Rc::new(Scalar { name: name.to_owned(), ..scalar }));
        let shape = match kind {
            "type_b1" | "type_e8" | "type_e32" => {
                let inner = &definition[1.min(definition.len())..definition.len().saturating_sub(1).max(1)];
                let literals: Vec<String> =
                    inner.replace("','", "comma").split(", ").map(str::to_owned).collect();
                let last = literals.len() as i64 - 1;
                let width = if name == "std_ulogic" { 1 } else { bits_for(last) };
                Some(scalar(Scalar { width, literals, bounds: [0, last], ..Scalar::default() }))
            }
            "type_record" => fields
                .map(|(name, of)| Some((name.to_owned(), self.shape(of)?)))
                .collect::<Option<_>>()
                .map(Shape::Record),
            _ => self
                .shape(definition)
                .or_else(|| Some(scalar(narrowed(&Scalar::default(), self.range(definition)??)))),
        };
        self.own.insert(name.to_owned(), shape);
    }

    fn scopes(&self) -> impl Iterator<Item = &Self> {
        std::iter::successors(Some(self), |scope| scope.outer)
    }

    /// Reads `name`, `name range 0 to 5`, `name (7 downto 0)` or `name (0 to 1, 0 to 3) of ...`.
    pub fn shape(&self, text: &str) -> Option<Shape> {
        let (name, constraint) = text.split_once(' ').unwrap_or((text, ""));
        // A type that is being defined can go by its own name.
        let named = self.scopes().find_map(|scope| scope.own.get(name)).cloned().flatten();
        self.constrained(named, constraint.trim())
    }

    fn constrained(&self, base: Option<Shape>, constraint: &str) -> Option<Shape> {
        if let Some(range) = constraint.strip_prefix("range ") {
            let Shape::Scalar(base) = base? else { return None };
            let position =
                |word| base.literals.iter().position(|literal| literal == word).map(|at| at as i64);
            let (left, right) = (range.split(' ').next()?, range.rsplit(' ').next()?);
            let range = match position(left).zip(position(right)) {
                Some((left, right)) => IndexRange { left, right },
                None if base.literals.is_empty() => {
                    self.range(range)?.unwrap_or(IndexRange { left: 0, right: 0 })
                }
                None => return Some(Shape::Scalar(base)),
            };
            return Some(Shape::Scalar(Rc::new(narrowed(&base, range))));
        }
        let Some((parts, rest)) = parenthesised(constraint) else {
            return base.filter(|_| constraint.is_empty());
        };
        if let Some(Shape::Record(fields)) = &base {
            let field = |(name, shape): &(String, Shape)| {
                let own = parts
                    .iter()
                    .find_map(|part| part.strip_prefix(name).filter(|rest| rest.starts_with([' ', '('])));
                Some((name.clone(), self.constrained(Some(shape.clone()), own.unwrap_or_default().trim())?))
            };
            return fields.iter().map(field).collect::<Option<_>>().map(Shape::Record);
        }
        let mut shape = match rest.strip_prefix("of ") {
            Some(element) => self.shape(element)?,
            None => {
                let element = parts.iter().try_fold(base?, |shape, _| match shape {
                    Shape::Array { element, .. } | Shape::Empty(element) => Some((*element).clone()),
                    _ => None,
                });
                self.constrained(element, rest)?
            }
        };
        for range in parts.into_iter().rev() {
            let element = Rc::new(shape);
            shape = match range.ends_with("<>") || range == "open" {
                true => Shape::Array { range: None, element },
                false => match self.range(range)? {
                    Some(range) => Shape::Array { range: Some(range), element },
                    None => Shape::Empty(element),
                },
            };
        }
        Some(shape)
    }

    /// Reads `7 downto 0` or `idle to done`. The inner option is empty for a null range.
    #[expect(clippy::option_option, reason = "a range may be unreadable, or null")]
    pub fn range(&self, text: &str) -> Option<Option<IndexRange>> {
        let [left, direction @ ("to" | "downto"), right] = text.split(' ').collect::<Vec<_>>()[..] else {
            return None;
        };
        let (left, right) = (self.position(left)?, self.position(right)?);
        Some((left == right || (left < right) == (direction == "to")).then_some(IndexRange { left, right }))
    }

    /// A number, or the position of an enumeration's literal in the nearest scope, if all there that have it agree.
    pub fn position(&self, literal: &str) -> Option<i64> {
        let in_scope = |scope: &Self| {
            let mut positions = scope.own.values().filter_map(|shape| match shape {
                Some(Shape::Scalar(scalar)) => scalar.literals.iter().position(|known| known == literal),
                _ => None,
            });
            let first = positions.next()?;
            Some(positions.all(|other| other == first).then_some(first as i64))
        };
        literal.parse().ok().or_else(|| self.scopes().find_map(in_scope)?)
    }
}

/// An enumeration keeps its bits, and an integer has as many as its range takes.
fn narrowed(base: &Scalar, range: IndexRange) -> Scalar {
    let (low, high) = (range.lowest(), range.left.max(range.right));
    let width = match () {
        () if !base.literals.is_empty() => base.width,
        () if low < 0 => bits_for(high.max(!low)) + 1,
        () => bits_for(high),
    };
    Scalar { width, bounds: [range.left, range.right], ..base.clone() }
}

/// The parts between the parentheses that `text` starts with, and what follows those.
fn parenthesised(text: &str) -> Option<(Vec<&str>, &str)> {
    let (inner, mut parts, mut start, mut depth) = (text.strip_prefix('(')?, Vec::new(), 0, 0);
    for (at, character) in inner.char_indices() {
        if depth == 0 && matches!(character, ',' | ')') {
            parts.push(inner[start..at].trim());
            start = at + 1;
            if character == ')' {
                return Some((parts, inner[start..].trim()));
            }
        }
        depth += i32::from(character == '(') - i32::from(character == ')');
    }
    None
}

fn bits_for(largest: i64) -> usize {
    (i64::BITS - largest.leading_zeros()) as usize
}
