//! VHDL's types, as far as they say which bit of GHDL's flat word has which name.

use std::rc::Rc;

use flipsieve_netlist::IndexRange;
use flipsieve_netlist::pattern::with_indices;

#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Shape {
    Scalar(Rc<Scalar>),
    /// The left element has the most significant bits. With no range it is unconstrained.
    Array {
        range: Option<IndexRange>,
        element: Rc<Shape>,
    },
    /// The first field has the least significant bits.
    Record(Vec<(String, Shape)>),
    /// An array that has none of these elements.
    Empty(Rc<Shape>),
}

/// An integer or an enumeration.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Scalar {
    /// The name of its type.
    pub name: String,
    pub width: usize,
    /// The literals of an enumeration.
    pub literals: Vec<String>,
    /// The values or the positions at its left and at its right.
    pub bounds: [i64; 2],
}

impl Scalar {
    /// Whether it is a `std_ulogic`, which has one bit for its nine values.
    pub fn is_logic(&self) -> bool {
        self.width == 1 && self.literals.len() == 9
    }

    /// Whether its values have names that are worth showing.
    pub fn is_enumeration(&self) -> bool {
        self.literals
            .first()
            .is_some_and(|first| !first.starts_with('\'') && !matches!(&**first, "false" | "nul"))
    }
}

/// A scalar or a vector of bits within a word.
pub struct Leaf {
    pub name: String,
    pub range: Option<IndexRange>,
    /// The place in the word of its rightmost bit.
    pub offset: usize,
    /// What it is, or what each of its bits is.
    pub scalar: Rc<Scalar>,
}

impl Shape {
    /// A number of this many bits.
    pub fn number(width: usize) -> Self {
        Self::Scalar(Rc::new(Scalar { width, ..Scalar::default() }))
    }

    pub fn width(&self) -> usize {
        match self {
            Self::Scalar(scalar) => scalar.width,
            Self::Array { range, element } => {
                range.map_or(0, IndexRange::width).saturating_mul(element.width())
            }
            Self::Record(fields) => {
                fields.iter().map(|(_, field)| field.width()).fold(0, usize::saturating_add)
            }
            Self::Empty(_) => 0,
        }
    }

    /// What it is, if it is a scalar of one bit.
    pub fn bit(&self) -> Option<&Rc<Scalar>> {
        if let Self::Scalar(scalar) = self { Some(scalar).filter(|scalar| scalar.width == 1) } else { None }
    }

    /// VHDL for a value of it whose rightmost bit is at `offset`. `scalar` gives that of each scalar at its own.
    /// If all elements `are_alike`, one stands for them.
    pub fn aggregate(
        &self,
        mut offset: usize,
        are_alike: bool,
        scalar: &dyn Fn(&Scalar, usize) -> String,
    ) -> String {
        let parts: Vec<String> = match self {
            Self::Scalar(own) => return scalar(own, offset),
            Self::Array { range: Some(range), element } if !are_alike && range.width() > 1 => (0..range
                .width())
                .rev()
                .map(|at| element.aggregate(offset + at * element.width(), false, scalar))
                .collect(),
            Self::Array { element, .. } | Self::Empty(element) => {
                vec![format!("others => {}", element.aggregate(offset, are_alike, scalar))]
            }
            Self::Record(fields) => (fields.iter())
                .map(|(name, field)| {
                    offset += field.width();
                    format!("{name} => {}", field.aggregate(offset - field.width(), are_alike, scalar))
                })
                .collect(),
        };
        format!("({})", parts.join(", "))
    }

    pub fn field(&self, name: &str) -> Option<&Self> {
        let Self::Record(fields) = self else { return None };
        fields.iter().find(|(field, _)| field.eq_ignore_ascii_case(name)).map(|(_, shape)| shape)
    }

    /// The parts of an object called `name`, in declared order.
    pub fn leaves(&self, name: &str) -> Vec<Leaf> {
        let mut leaves = Vec::new();
        self.add_leaves(name.to_owned(), 0, &mut leaves);
        leaves
    }

    fn add_leaves(&self, name: String, mut offset: usize, leaves: &mut Vec<Leaf>) {
        match self {
            Self::Empty(_) | Self::Array { range: None, .. } => {}
            Self::Scalar(scalar) => {
                let range =
                    (scalar.width > 1).then(|| IndexRange { left: scalar.width as i64 - 1, right: 0 });
                leaves.extend((scalar.width > 0).then(|| Leaf {
                    name,
                    range,
                    offset,
                    scalar: scalar.clone(),
                }));
            }
            Self::Array { range, element } if element.bit().is_some() => {
                leaves.extend(element.bit().map(|bit| Leaf {
                    name,
                    range: *range,
                    offset,
                    scalar: bit.clone(),
                }));
            }
            Self::Array { range: Some(range), element } => {
                for position in 0..range.width() {
                    let offset = offset + (range.width() - 1 - position) * element.width();
                    element.add_leaves(format!("{name}[{}]", range.index_at(position)), offset, leaves);
                }
            }
            Self::Record(fields) => {
                for (field, shape) in fields {
                    shape.add_leaves(format!("{name}.{field}"), offset, leaves);
                    offset += shape.width();
                }
            }
        }
    }
}

impl Leaf {
    pub fn width(&self) -> usize {
        self.range.map_or(1, IndexRange::width)
    }

    /// The places of the bits that are 1 at its type's left bound.
    pub fn left_bound(&self) -> impl Iterator<Item = usize> {
        let left = if self.scalar.is_logic() { 0 } else { self.scalar.bounds[0] };
        (0..self.width())
            .filter(move |bit| left >> (bit % self.scalar.width).min(63) & 1 == 1)
            .map(|bit| self.offset + bit)
    }

    /// Each bit's place in the word and its name, left bit first.
    pub fn bits(&self) -> impl Iterator<Item = (usize, String)> {
        (0..self.width()).map(|position| {
            let indexed =
                |range: IndexRange| with_indices(&self.name, &format!("[{}]", range.index_at(position)));
            (self.offset + self.width() - 1 - position, self.range.map_or_else(|| self.name.clone(), indexed))
        })
    }
}
