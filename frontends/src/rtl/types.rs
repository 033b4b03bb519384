//! SystemVerilog's types, as layouts of bits. The leftmost element or first member is always the most significant.

use std::rc::Rc;

use flipsieve_netlist::{IndexRange, Net};

/// A string is this many bytes, with zeros before its text.
pub const TEXT_BYTES: usize = 512;

#[derive(Debug, PartialEq)]
pub struct Type {
    pub width: usize,
    pub is_signed: bool,
    /// Whether it starts at 0 and not at `x`.
    pub is_two_state: bool,
    pub kind: Kind,
}

#[derive(Debug, PartialEq)]
pub enum Kind {
    Bit,
    Array {
        range: IndexRange,
        element: Rc<Type>,
        is_packed: bool,
    },
    /// A struct, or a packed union.
    Record {
        fields: Vec<Field>,
        is_packed: bool,
    },
    Enumeration {
        base: Rc<Type>,
        values: Vec<(String, Vec<Net>)>,
    },
    /// The bits of an `f64`, which mean something only while they are constants.
    Real,
    Text,
    /// What only a simulator has, such as a queue or an object. It has no bits.
    Other,
}

#[derive(Debug, PartialEq)]
pub struct Field {
    pub name: String,
    pub offset: usize,
    pub of: Rc<Type>,
}

impl Type {
    pub fn plain(width: usize, kind: Kind) -> Rc<Self> {
        Rc::new(Self { width, is_signed: false, is_two_state: true, kind })
    }

    fn array(range: IndexRange, element: Rc<Self>, is_packed: bool, is_signed: bool) -> Rc<Self> {
        if element.kind == Kind::Other {
            return element;
        }
        let (width, is_two_state) = (element.width.saturating_mul(range.width()), element.is_two_state);
        Rc::new(Self { width, is_signed, is_two_state, kind: Kind::Array { range, element, is_packed } })
    }

    /// Whether it can be hardware.
    pub fn is_bits(&self) -> bool {
        match &self.kind {
            Kind::Array { element, .. } => element.is_bits(),
            Kind::Real | Kind::Text | Kind::Other => false,
            _ => true,
        }
    }

    /// The indices, if it is a packed array of single bits.
    pub fn vector(&self) -> Option<IndexRange> {
        match &self.kind {
            Kind::Array { range, element, is_packed: true } if element.kind == Kind::Bit => Some(*range),
            Kind::Enumeration { base, .. } => base.vector(),
            _ => None,
        }
    }

    /// The indices that a select goes by, and the bits in an element.
    pub fn elements(&self) -> (IndexRange, usize) {
        match &self.kind {
            Kind::Array { range, element, .. } => (*range, element.width),
            Kind::Enumeration { base, .. } => base.elements(),
            _ => (IndexRange { left: self.width as i64 - 1, right: 0 }, 1),
        }
    }

    /// The unpacked dimensions, and the type of a word.
    pub fn words(self: &Rc<Self>) -> (Vec<IndexRange>, &Rc<Self>) {
        let (mut dimensions, mut word) = (Vec::new(), self);
        while let Kind::Array { range, element, is_packed: false } = &word.kind {
            dimensions.push(*range);
            word = element;
        }
        (dimensions, word)
    }
}

/// Reads a type as slang prints it. `link` gives the one that an address and a path stand for.
pub fn parse(text: &str, link: &mut dyn FnMut(u64, &str) -> Rc<Type>) -> Rc<Type> {
    let mut parser = Parser { rest: text, link };
    parser.whole().filter(|_| parser.rest.is_empty()).unwrap_or_else(|| Type::plain(0, Kind::Other))
}

struct Parser<'a> {
    rest: &'a str,
    link: &'a mut dyn FnMut(u64, &str) -> Rc<Type>,
}

impl<'a> Parser<'a> {
    fn accept(&mut self, start: &str) -> bool {
        self.rest.strip_prefix(start).inspect(|rest| self.rest = rest).is_some()
    }

    fn take(&mut self, length: usize) -> &'a str {
        let taken;
        (taken, self.rest) = self.rest.split_at(length);
        taken
    }

    fn word(&mut self) -> &'a str {
        self.take(self.rest.find(|c: char| !c.is_ascii_alphanumeric()).unwrap_or(self.rest.len()))
    }

    /// A path such as `top.lane[0].s$1`, which dimensions may follow.
    fn path(&mut self) -> &'a str {
        let ends = |rest: &str| rest.starts_with(' ') || rest.starts_with("$[") || range(rest).is_some();
        let end = self.rest.char_indices().find(|&(at, _)| ends(&self.rest[at..]));
        self.take(end.map_or(self.rest.len(), |(at, _)| at))
    }

    fn ranges(&mut self) -> Vec<IndexRange> {
        std::iter::from_fn(|| range(self.rest).inspect(|(_, rest)| self.rest = rest).map(|(range, _)| range))
            .collect()
    }

    fn sign(&mut self, default: bool) -> bool {
        // A member's name may start with either word.
        let mut accept = |word: &str| {
            let follows = self
                .rest
                .strip_prefix(word)
                .is_some_and(|rest| rest.is_empty() || rest.starts_with([' ', '[', '{', '$']));
            follows && self.accept(word)
        };
        accept(" signed") || default && !accept(" unsigned")
    }

    fn whole(&mut self) -> Option<Rc<Type>> {
        let base = self.base()?;
        let is_signed = base.is_signed && base.kind == Kind::Bit;
        let packed = self
            .ranges()
            .into_iter()
            .rev()
            .fold(base, |inner, range| Type::array(range, inner, true, is_signed));
        if !self.accept("$") {
            return Some(packed);
        }
        let fixed = self
            .ranges()
            .into_iter()
            .rev()
            .fold(packed, |inner, range| Type::array(range, inner, false, false));
        (!self.rest.starts_with('[')).then_some(fixed)
    }

    fn base(&mut self) -> Option<Rc<Type>> {
        let word = self.word();
        let (width, is_signed, is_two_state) = match word {
            "logic" | "reg" | "bit" => (1, false, word == "bit"),
            "byte" => (8, true, true),
            "shortint" => (16, true, true),
            "int" | "integer" => (32, true, word == "int"),
            "longint" => (64, true, true),
            "time" => (64, false, false),
            "real" | "realtime" | "shortreal" => return Some(Type::plain(64, Kind::Real)),
            "string" => return Some(Type::plain(8 * TEXT_BYTES, Kind::Text)),
            "struct" | "union" => return self.record(word == "union"),
            _ => {
                let (address, _, path) = (word.parse().ok()?, self.accept(" "), self.path());
                return Some((self.link)(address, path));
            }
        };
        let is_signed = self.sign(is_signed);
        let bit =
            Rc::new(Type { width: 1, is_signed: is_signed && width == 1, is_two_state, kind: Kind::Bit });
        Some(if width == 1 {
            bit
        } else {
            Type::array(IndexRange { left: width - 1, right: 0 }, bit, true, is_signed)
        })
    }

    fn record(&mut self, is_union: bool) -> Option<Rc<Type>> {
        let (is_packed, is_signed, mut fields) = (self.accept(" packed"), self.sign(false), Vec::new());
        (self.accept("{") && (is_packed || !is_union)).then_some(())?;
        while !self.accept("}") {
            let of = self.whole().filter(|of| of.kind != Kind::Other && self.accept(" "))?;
            let name = self.take(self.rest.find(';')?).to_owned();
            self.accept(";");
            fields.push(Field { name, offset: 0, of });
        }
        self.path();
        let mut width = 0_usize;
        for field in fields.iter_mut().rev() {
            field.offset = if is_union { 0 } else { width };
            width = width.max(field.offset.saturating_add(field.of.width));
        }
        let is_two_state = fields.iter().all(|field| field.of.is_two_state);
        Some(Rc::new(Type { width, is_signed, is_two_state, kind: Kind::Record { fields, is_packed } }))
    }
}

/// The `[left:right]` that `text` starts with, and what follows it.
pub fn range(text: &str) -> Option<(IndexRange, &str)> {
    let (inside, rest) = text.strip_prefix('[')?.split_once(']')?;
    let (left, right) = inside.split_once(':')?;
    Some((IndexRange { left: left.parse().ok()?, right: right.parse().ok()? }, rest))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(text: &str) -> Rc<Type> {
        parse(text, &mut |address, _| Type::plain(address as usize, Kind::Bit))
    }

    #[test]
    fn layouts() {
        let record =
            read("struct packed signed{logic signed_a;3 p::g[0].e_t[1:0] e;int unsigned n;}p::s$1$[-1:2]");
        let (dimensions, word) = record.words();
        let Kind::Record { fields, .. } = &word.kind else { panic!("{word:?}") };
        let fields: Vec<_> =
            fields.iter().map(|field| (&*field.name, field.offset, field.of.is_signed)).collect();
        assert_eq!(fields, [("signed_a", 38, false), ("e", 32, false), ("n", 0, false)]);
        assert_eq!((dimensions.len(), record.width, word.is_signed), (1, 4 * 39, true));
        assert_eq!(read("union packed{bit[3:0] a;bit[1:0][1:0] b;}u$1").width, 4);
        for other in ["int$[$]", "int$[]", "int$[string]", "void", "union{int a;}u$1"] {
            assert_eq!(read(other).kind, Kind::Other, "{other}");
        }
    }
}
