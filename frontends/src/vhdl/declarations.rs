//! The text that GHDL's `--dump-rti` prints: every object of the elaborated design, with its type.

use std::iter::Peekable;
use std::rc::Rc;

use foldhash::HashMap;

use super::dump::unescaped;
use super::shape::Shape;
use flipsieve_netlist::IndexRange;

/// Scopes that nest deeper are skipped, and their objects keep GHDL's names.
const DEEPEST_INDENT: usize = 200;

/// A signal, a variable or an instance.
#[derive(Debug, Default)]
pub struct Object {
    /// Its path within its entity: `lanes[2].count`.
    pub path: String,
    pub shape: Option<Shape>,
    pub is_variable: bool,
    pub inside: Declarations,
}

/// What one instance of an entity declares.
#[derive(Debug, Default)]
pub struct Declarations {
    pub ports: HashMap<String, Shape>,
    /// By line and name. Those of a generate loop are in the order of its passes.
    pub objects: HashMap<(usize, String), Vec<Object>>,
    /// The objects, by line and name, whose value GHDL 2.0 would wrongly synthesise as all zeros.
    pub zeroed: Vec<(usize, String)>,
}

/// `ghdl_rtik_signal, D=1, sloc=13:9; ram: ram_t := ...`, with the lines that are indented below it.
struct Entry<'a> {
    kind: &'a str,
    line: usize,
    text: &'a str,
    children: Vec<Entry<'a>>,
}

/// The declarations of the top entity. What is not understood is left out.
pub fn parse(text: &str) -> Declarations {
    let entries = entries(&mut text.lines().peekable(), 0);
    let mut packages = Types::default();
    for package in entries.iter().filter(|entry| entry.kind == "package") {
        let mut own = packages.clone();
        for entry in &package.children {
            if let Some((name, shape)) = own.define(entry) {
                // Where two packages differ over a name, there is no telling which is meant.
                let known = packages.0.entry(name.to_owned()).or_insert_with(|| shape.clone());
                known.take_if(|known| Some(&*known) != shape.as_ref());
            }
        }
    }
    let mut top = Declarations::default();
    for entry in &entries {
        match entry.kind {
            "architecture" => top.add(&entry.children, "", &mut packages.clone(), &packages),
            "package" => entry.children.iter().for_each(|child| top.check_value(child, &packages)),
            _ => {}
        }
    }
    top.tell_variables_apart();
    top
}

fn entries<'a>(lines: &mut Peekable<std::str::Lines<'a>>, least_indent: usize) -> Vec<Entry<'a>> {
    let indent = |line: &str| line.len() - line.trim_start().len();
    let mut found = Vec::new();
    while let Some(line) = lines.next_if(|line| indent(line) >= least_indent || !line.contains("ghdl_rtik_"))
    {
        let Some(rest) = line.trim_start().strip_prefix("ghdl_rtik_") else { continue };
        let Some(end) = [": ", "; "].iter().filter_map(|mark| rest.find(mark)).min() else { continue };
        let (head, text) = (&rest[..end], &rest[end + 2..]);
        let number = head.split_once("sloc=").and_then(|(_, place)| place.split(':').next()?.parse().ok());
        let children =
            if indent(line) < DEEPEST_INDENT { entries(lines, indent(line) + 1) } else { Vec::new() };
        found.push(Entry {
            kind: head.split(',').next().unwrap_or(head),
            line: number.unwrap_or(0),
            text,
            children,
        });
    }
    found
}

impl<'a> Entry<'a> {
    /// The name, the type and the value of an object.
    fn parts(&self) -> (&'a str, &'a str, &'a str) {
        let (name, rest) = self.text.split_once(": ").unwrap_or((self.text, ""));
        let (subtype, value) = rest.split_once(" := ").unwrap_or((rest, ""));
        (name, subtype, value)
    }

    /// The architecture of an instance, which may lie behind its component.
    fn architecture(&self) -> Option<&Self> {
        let is_it = |child: &&Self| child.kind == "architecture";
        self.children.iter().find(is_it).or_else(|| self.children.iter().find_map(Self::architecture))
    }
}

impl Declarations {
    /// What is declared as `name` in `line`. GHDL sometimes gives a signal the line of an expression
    /// that reads it, so a name that is declared only once needs no line.
    pub fn find(&self, line: usize, name: &str) -> Option<(&(usize, String), &Vec<Object>)> {
        self.objects.get_key_value(&(line, name.to_owned())).or_else(|| {
            let mut named = self.objects.iter().filter(|((_, known), _)| known == name);
            named.next().filter(|_| named.next().is_none())
        })
    }

    /// Processes with no label may each have a variable of one name, which may also be a signal's.
    /// Such a variable is named after its line: `line12.count`.
    fn tell_variables_apart(&mut self) {
        let mut counts = HashMap::<String, usize>::default();
        let paths = self.objects.values().flatten().map(|object| &object.path);
        paths.chain(self.ports.keys()).for_each(|path| *counts.entry(path.clone()).or_default() += 1);
        for ((line, name), objects) in &mut self.objects {
            for object in objects {
                if object.is_variable && counts[&object.path] > 1 {
                    object.path.insert_str(object.path.len() - name.len(), &format!("line{line}."));
                }
                object.inside.tell_variables_apart();
            }
        }
    }

    fn add(&mut self, entries: &[Entry<'_>], prefix: &str, types: &mut Types, packages: &Types) {
        for entry in entries {
            types.define(entry);
            self.check_value(entry, types);
            let (name, subtype, _) = entry.parts();
            let path = format!("{prefix}{}", unescaped(name));
            match entry.kind {
                "entity" => self.add(&entry.children, prefix, types, packages),
                "port" => self.ports.extend(types.shape(subtype).map(|shape| (unescaped(name), shape))),
                "signal" | "variable" | "instance" => {
                    let (shape, is_variable) = (types.shape(subtype), entry.kind == "variable");
                    let mut object = Object { path, shape, is_variable, ..Object::default() };
                    if let Some(architecture) = entry.architecture() {
                        object.inside.add(&architecture.children, "", &mut packages.clone(), packages);
                    }
                    self.objects.entry((entry.line, name.to_owned())).or_default().push(object);
                }
                // GHDL writes names in lower case, and makes up `P0` for a process with none.
                "process" if name.starts_with('P') => {
                    self.add(&entry.children, prefix, &mut types.clone(), packages)
                }
                "process" | "block" => {
                    self.add(&entry.children, &format!("{path}."), &mut types.clone(), packages)
                }
                "if_generate" | "case_generate" | "for_generate" => {
                    let mut passes: Vec<_> =
                        entry.children.iter().map(|body| (types.pass(body), body)).collect();
                    passes.sort_by_key(|(pass, _)| *pass);
                    for (pass, body) in passes {
                        let prefix =
                            pass.map_or_else(|| format!("{path}."), |(_, index)| format!("{path}[{index}]."));
                        self.add(&body.children, &prefix, &mut types.clone(), packages);
                    }
                }
                _ => {}
            }
        }
    }

    /// GHDL 2.0 skips the top 32 bits of a constant of 64, 96, ... bits when it tests it for zero.
    fn check_value(&mut self, entry: &Entry<'_>, types: &Types) {
        let (name, subtype, value) = entry.parts();
        if value.is_empty() || !matches!(entry.kind, "constant" | "generic" | "signal" | "variable" | "port")
        {
            return;
        }
        let Some(shape @ Shape::Array { .. }) = types.shape(subtype) else { return };
        let mut element = &shape;
        while let Shape::Array { element: inner, .. } = element {
            element = inner;
        }
        let (width, is_bits) = (shape.width(), value.contains('"'));
        let Shape::Scalar { literals, .. } = element else { return };
        // A signal with no initial value shows its type's leftmost one, which GHDL does not synthesise.
        let zero = if is_bits { "0" } else { literals.first().map_or("0", String::as_str) };
        let is_set: Vec<bool> = if is_bits {
            value.chars().filter(char::is_ascii_alphanumeric).map(|digit| digit != '0').collect()
        } else {
            value
                .split(['(', ')', ',', ' ', '&'])
                .filter(|item| !item.is_empty())
                .map(|item| item != zero)
                .collect()
        };
        let in_top = 32usize.div_ceil(element.width().max(1));
        let is_zeroed = is_set.iter().rposition(|&is_set| is_set).is_some_and(|last| last < in_top);
        if width >= 64 && width.is_multiple_of(32) && is_zeroed {
            self.zeroed.push((entry.line, name.to_owned()));
        }
    }
}

/// The types in scope. Those that are not understood have no shape.
#[derive(Clone, Default)]
struct Types(HashMap<String, Option<Shape>>);

impl Types {
    fn define<'a>(&mut self, entry: &Entry<'a>) -> Option<(&'a str, Option<Shape>)> {
        let (name, definition) = entry.text.split_once(" is ").filter(|_| entry.kind.contains("type_"))?;
        let shape = match entry.kind {
            "type_b1" | "type_e8" | "type_e32" => {
                let literals: Rc<[String]> =
                    definition.trim_matches(['(', ')']).split(", ").map(str::to_owned).collect();
                let width = if name == "std_ulogic" { 1 } else { bits_for(literals.len() as i64 - 1) };
                Some(Shape::Scalar { width, literals })
            }
            "type_record" => {
                let field =
                    |field: &Entry<'_>| Some((field.parts().0.to_owned(), self.shape(field.parts().1)?));
                entry.children.iter().map(field).collect::<Option<_>>().map(Shape::Record)
            }
            _ if name == "integer" && !definition.contains("range") => {
                self.shape(&format!("integer range {definition}"))
            }
            _ => self.shape(definition),
        };
        self.0.insert(name.to_owned(), shape.clone());
        Some((name, shape))
    }

    fn named(&self, name: &str) -> Option<Shape> {
        self.0.get(name)?.clone()
    }

    /// Reads `name`, `name range 0 to 5`, `name (7 downto 0)` or `name (0 to 1, 0 to 3) of ...`.
    fn shape(&self, text: &str) -> Option<Shape> {
        let (name, constraint) = text.split_once(' ').unwrap_or((text, ""));
        if let Some(range) = constraint.strip_prefix("range ") {
            if let Some(shape @ Shape::Scalar { .. }) = self.named(name).filter(is_enumeration) {
                return Some(shape);
            }
            let range = self.range(range)??;
            let (low, high) = (range.lowest(), range.left.max(range.right));
            return Some(Shape::number(if low < 0 { bits_for(high.max(!low)) + 1 } else { bits_for(high) }));
        }
        let Some((ranges, rest)) = constraint.strip_prefix('(').and_then(|inner| inner.split_once(')'))
        else {
            return self.named(name).filter(|_| constraint.is_empty());
        };
        let mut shape = match rest.strip_prefix(" of ") {
            Some(element) => self.shape(element)?,
            None if rest.is_empty() => {
                ranges.split(", ").try_fold(self.named(name)?, |shape, _| match shape {
                    Shape::Array { element, .. } => Some((*element).clone()),
                    _ => None,
                })?
            }
            None => return None,
        };
        for range in ranges.rsplit(", ") {
            let element = Rc::new(shape);
            shape = if range.ends_with("<>") {
                Shape::Array { range: None, element }
            } else {
                self.range(range)?.map_or(Shape::Empty, |range| Shape::Array { range: Some(range), element })
            };
        }
        Some(shape)
    }

    /// Reads `7 downto 0` or `idle to done`. The inner option is empty for a null range.
    #[expect(clippy::option_option, reason = "a range may be unreadable, or null")]
    fn range(&self, text: &str) -> Option<Option<IndexRange>> {
        let [left, direction, right] = text.split(' ').collect::<Vec<_>>()[..] else { return None };
        let (left, right) = (self.position(left)?, self.position(right)?);
        Some((left == right || (left < right) == (direction == "to")).then_some(IndexRange { left, right }))
    }

    /// A number, or the position of an enumeration's literal if all that have it agree.
    fn position(&self, literal: &str) -> Option<i64> {
        literal.parse().ok().or_else(|| {
            let mut positions = self.0.values().filter_map(|shape| match shape {
                Some(Shape::Scalar { literals, .. }) => literals.iter().position(|known| known == literal),
                _ => None,
            });
            let first = positions.next()?;
            positions.all(|other| other == first).then_some(first as i64)
        })
    }

    /// For the body of a generate loop, how many passes come before it, and its index.
    fn pass<'a>(&self, body: &Entry<'a>) -> Option<(usize, &'a str)> {
        let (_, subtype, index) = body.children.iter().find(|child| child.kind == "iterator")?.parts();
        let before = || self.range(subtype.split_once(" range ")?.1)??.position_of(self.position(index)?);
        Some((before().unwrap_or(0), index))
    }
}

fn is_enumeration(shape: &Shape) -> bool {
    matches!(shape, Shape::Scalar { literals, .. } if !literals.is_empty())
}

fn bits_for(largest: i64) -> usize {
    (i64::BITS - largest.leading_zeros()) as usize
}
