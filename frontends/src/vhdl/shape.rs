//! VHDL's types, as far as they say which bit of GHDL's flat word has which name.

use std::rc::Rc;

use flipsieve_netlist::IndexRange;

#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Shape {
    /// An integer or an enumeration, with the literals of the latter.
    Scalar { width: usize, literals: Rc<[String]> },
    /// The left element has the most significant bits. With no range it is unconstrained.
    Array { range: Option<IndexRange>, element: Rc<Shape> },
    /// The first field has the least significant bits.
    Record(Vec<(String, Shape)>),
    /// An array with no elements.
    Empty,
}

/// A scalar or a vector of bits within a word.
pub struct Leaf {
    pub name: String,
    pub range: Option<IndexRange>,
    /// The place in the word of its rightmost bit.
    pub offset: usize,
}

impl Shape {
    /// A number of this many bits.
    pub fn number(width: usize) -> Self {
        Self::Scalar { width, literals: Rc::new([]) }
    }

    pub fn width(&self) -> usize {
        match self {
            Self::Scalar { width, .. } => *width,
            Self::Array { range, element } => {
                range.map_or(0, IndexRange::width).saturating_mul(element.width())
            }
            Self::Record(fields) => {
                fields.iter().map(|(_, field)| field.width()).fold(0, usize::saturating_add)
            }
            Self::Empty => 0,
        }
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
            Self::Empty | Self::Scalar { width: 0, .. } | Self::Array { range: None, .. } => {}
            Self::Scalar { width, .. } => {
                let range = (*width > 1).then(|| IndexRange { left: *width as i64 - 1, right: 0 });
                leaves.push(Leaf { name, range, offset });
            }
            Self::Array { range, element } if matches!(**element, Self::Scalar { width: 1, .. }) => {
                leaves.push(Leaf { name, range: *range, offset });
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

    /// Each bit's place in the word and its name, left bit first.
    pub fn bits(&self) -> impl Iterator<Item = (usize, String)> {
        (0..self.width()).map(|position| {
            let indexed = |range: IndexRange| format!("{}[{}]", self.name, range.index_at(position));
            (self.offset + self.width() - 1 - position, self.range.map_or_else(|| self.name.clone(), indexed))
        })
    }
}
