//! The types in a GHW file.

use std::io;
use std::rc::Rc;

use flipsieve_netlist::IndexRange;

use super::bytes::{Bytes, damaged};

const DEEPEST_TYPE: usize = 100;

/// How a scalar's value is written.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Scalar {
    /// A byte, which is the position of one of these.
    Enumeration(Rc<[String]>),
    /// One of this many bits.
    Integer(usize),
    Real,
}

pub enum Type {
    Scalar(Scalar),
    /// Its element, and for each dimension the range, if it has one. An empty range is none too.
    Array {
        element: Rc<Type>,
        ranges: Vec<Option<IndexRange>>,
        is_bounded: bool,
    },
    Record(Vec<(String, Rc<Type>)>),
}

impl Scalar {
    pub fn read(&self, bytes: &mut Bytes<'_>) -> io::Result<i64> {
        match self {
            Self::Enumeration(_) => bytes.byte().map(i64::from),
            Self::Integer(_) => bytes.signed(),
            Self::Real => bytes.array::<8>().map(|_| 0),
        }
    }

    fn is_logic(&self) -> bool {
        matches!(self, Self::Enumeration(literals) if literals.len() == 9 && literals[0] == "'U'")
    }

    pub fn width(&self) -> usize {
        match self {
            _ if self.is_logic() => 1,
            Self::Enumeration(literals) => literals.len().next_power_of_two().ilog2() as usize,
            Self::Integer(bits) => *bits,
            Self::Real => 0,
        }
    }

    /// Appends a character for each bit of `value`, from the left.
    pub fn spell(&self, value: i64, text: &mut Vec<u8>) {
        match self.is_logic() {
            true => text.push(*b"ux01zwlh-".get(value as usize).unwrap_or(&b'x')),
            false => text.extend((0..self.width()).rev().map(|bit| b'0' + (value >> bit.min(63) & 1) as u8)),
        }
    }
}

impl Type {
    /// Whether it has a size, and how deep it nests.
    fn measure(&self) -> (bool, usize) {
        match self {
            Self::Scalar(_) => (true, 0),
            Self::Array { element, is_bounded, .. } => {
                let (has_size, depth) = element.measure();
                (has_size && *is_bounded, depth + 1)
            }
            Self::Record(fields) => {
                let each = fields.iter().map(|(_, field)| field.measure());
                each.fold((true, 1), |(all, deepest), (has_size, depth)| {
                    (all && has_size, deepest.max(depth + 1))
                })
            }
        }
    }
}

pub fn read_type(bytes: &mut Bytes<'_>, known: &[Rc<Type>]) -> io::Result<Rc<Type>> {
    known.get(bytes.count()?.wrapping_sub(1)).cloned().ok_or_else(damaged)
}

/// The numbers of kinds are those of GHDL's run-time type information.
pub fn read_types(bytes: &mut Bytes<'_>) -> io::Result<Vec<Rc<Type>>> {
    bytes.expect(b"TYP\0")?;
    let (_, count, mut types) = (bytes.array::<4>()?, u32::from_le_bytes(bytes.array()?), Vec::new());
    for _ in 0..count {
        let (kind, _) = (bytes.byte()?, bytes.name()?);
        let of = match kind {
            22 | 23 => Rc::new(Type::Scalar(Scalar::Enumeration(
                (0..bytes.count()?).map(|_| bytes.name()).collect::<io::Result<Vec<_>>>()?.into(),
            ))),
            25 | 26 => Rc::new(Type::Scalar(Scalar::Integer(if kind == 25 { 32 } else { 64 }))),
            27 => Rc::new(Type::Scalar(Scalar::Real)),
            28 | 29 => {
                (0..bytes.count()?).try_for_each(|_| bytes.name().and_then(|_| bytes.signed()).map(drop))?;
                Rc::new(Type::Scalar(Scalar::Integer(64)))
            }
            31 => {
                let (element, mut ranges) = (read_type(bytes, &types)?, Vec::new());
                (0..bytes.count()?).try_for_each(|_| read_type(bytes, &types).map(|_| ranges.push(None)))?;
                Rc::new(Type::Array { element, ranges, is_bounded: false })
            }
            32 => {
                let fields = (0..bytes.count()?).map(|_| Ok((bytes.name()?, read_type(bytes, &types)?)));
                Rc::new(Type::Record(fields.collect::<io::Result<_>>()?))
            }
            34 => read_type(bytes, &types).and_then(|base| read_range(bytes).map(|_| base))?,
            35 | 38 => read_type(bytes, &types).and_then(|base| read_bounds(bytes, &base, true))?,
            37 | 39 => read_type(bytes, &types)?,
            _ => return Err(damaged()),
        };
        types.push(Some(of).filter(|of| of.measure().1 < DEEPEST_TYPE).ok_or_else(damaged)?);
    }
    bytes.byte().map(|_| types)
}

/// A subtype of `base`. Only the outermost gives bounds that its base has already.
fn read_bounds(bytes: &mut Bytes<'_>, base: &Rc<Type>, is_outermost: bool) -> io::Result<Rc<Type>> {
    Ok(match &**base {
        Type::Array { element, ranges, .. } if is_outermost || !base.measure().0 => {
            let ranges = ranges.iter().map(|_| read_range(bytes)).collect::<io::Result<_>>()?;
            Rc::new(Type::Array { ranges, element: read_bounds(bytes, element, false)?, is_bounded: true })
        }
        Type::Record(fields) if !base.measure().0 => {
            let fields =
                fields.iter().map(|(name, field)| Ok((name.clone(), read_bounds(bytes, field, false)?)));
            Rc::new(Type::Record(fields.collect::<io::Result<_>>()?))
        }
        _ => base.clone(),
    })
}

fn read_range(bytes: &mut Bytes<'_>) -> io::Result<Option<IndexRange>> {
    let kind = bytes.byte()?;
    let of = match kind & 0x7f {
        22 | 23 => Scalar::Enumeration(Rc::new([])),
        27 => Scalar::Real,
        _ => Scalar::Integer(64),
    };
    let (left, right) = (of.read(bytes)?, of.read(bytes)?);
    Ok((left == right || (left > right) == (kind >= 0x80)).then_some(IndexRange { left, right }))
}
