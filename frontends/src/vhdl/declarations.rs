//! The text that GHDL's `--dump-rti` prints: every object of the elaborated design, with its type.

use std::iter::Peekable;

use foldhash::HashMap;

use super::dump::unescaped;
use super::ghdl::source_number;
use super::shape::Shape;
use super::types::Types;

/// Scopes that nest deeper are skipped, and their objects keep GHDL's names.
const DEEPEST_INDENT: usize = 200;

/// A port, a signal, a variable or an instance.
#[derive(Debug, Default)]
pub struct Object {
    /// Its path within its entity: `lanes[2].count`.
    pub path: String,
    /// The number of the source that declares it, the line there, and its name.
    pub place: (u32, usize, String),
    pub shape: Option<Shape>,
    pub is_variable: bool,
    pub inside: Declarations,
}

/// What one instance of an entity or a component declares.
#[derive(Debug, Default)]
pub struct Declarations {
    pub ports: HashMap<String, Object>,
    /// Each with its value.
    pub generics: HashMap<String, String>,
    /// By line and name. Those of a generate loop are in the order of its passes.
    pub objects: HashMap<(usize, String), Vec<Object>>,
    /// The place of its architecture, and of those of all instances below it.
    pub architectures: Vec<(u32, usize, String)>,
}

/// `ghdl_rtik_signal, D=1, sloc=13:9; ram: ram_t := ...`, with the lines that are indented below it.
struct Entry<'a> {
    kind: &'a str,
    /// The number of the source of a design unit.
    file: Option<u32>,
    line: usize,
    text: &'a str,
    children: Vec<Entry<'a>>,
}

/// The declarations of the top entity. What is not understood is left out.
pub fn parse(text: &str) -> Declarations {
    let entries = entries(&mut text.lines().peekable(), 0);
    let mut packages = Types::default();
    for package in entries.iter().filter(|entry| entry.kind == "package") {
        let mut types = Types::within(&packages);
        package.children.iter().for_each(|entry| entry.define(&mut types));
        for (name, shape) in types.own {
            // Where two packages differ over a name, there is no telling which is meant.
            let known = packages.own.entry(name).or_insert_with(|| shape.clone());
            known.take_if(|known| Some(&*known) != shape.as_ref());
        }
    }
    // GHDL prints nothing of a package that is an instance of another.
    for name in ["ufixed", "sfixed", "float"]
        .into_iter()
        .flat_map(|name| [name.to_owned(), format!("unresolved_{name}")])
    {
        let shape = packages.shape("std_ulogic_vector");
        packages.own.entry(name).or_insert(shape);
    }
    let mut top = Declarations::default();
    for entry in entries.iter().filter(|entry| entry.kind == "architecture") {
        top.add_unit(entry, &packages);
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
        let name = lines.next_if(|line| line.trim_start().starts_with("filename: "));
        let children =
            if indent(line) < DEEPEST_INDENT { entries(lines, indent(line) + 1) } else { Vec::new() };
        found.push(Entry {
            kind: head.split(',').next().unwrap_or(head),
            file: name.and_then(source_number),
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

    fn define(&self, types: &mut Types<'_>) {
        types.define(
            self.kind,
            self.text,
            self.children.iter().map(|field| (field.parts().0, field.parts().1)),
        );
    }

    /// For the body of a generate loop, how many passes come before it, and its index.
    fn pass(&self, types: &Types<'_>) -> Option<(usize, &'a str)> {
        let (_, subtype, index) = self.children.iter().find(|child| child.kind == "iterator")?.parts();
        let before = || types.range(subtype.split_once(" range ")?.1)??.position_of(types.position(index)?);
        Some((before().unwrap_or(0), index))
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

    fn add_unit(&mut self, unit: &Entry<'_>, packages: &Types<'_>) {
        let file = unit.file.unwrap_or_default();
        self.architectures.push((file, unit.line, unit.text.to_owned()));
        self.add(&unit.children, (file, ""), &mut Types::within(packages), packages);
    }

    /// `scope` is the number of the source that has the `entries`, and their path.
    fn add(
        &mut self,
        entries: &[Entry<'_>],
        scope: (u32, &str),
        types: &mut Types<'_>,
        packages: &Types<'_>,
    ) {
        let (file, prefix) = scope;
        for entry in entries {
            entry.define(types);
            let (name, subtype, value) = entry.parts();
            let path = format!("{prefix}{}", unescaped(name));
            let object = |types: &Types<'_>| Object {
                path: path.clone(),
                place: (file, entry.line, name.to_owned()),
                shape: types.shape(subtype),
                is_variable: entry.kind == "variable",
                inside: Self::default(),
            };
            match entry.kind {
                "entity" => self.add(&entry.children, (entry.file.unwrap_or(file), prefix), types, packages),
                "package" => entry.children.iter().for_each(|child| child.define(types)),
                "generic" => drop(self.generics.insert(path, value.to_owned())),
                "port" if prefix.is_empty() => drop(self.ports.insert(path.clone(), object(types))),
                "signal" | "variable" | "instance" => {
                    let mut object = object(types);
                    if let Some(unit) = entry.architecture().or(entry.children.first()) {
                        object.inside.add_unit(unit, packages);
                        self.architectures.extend_from_slice(&object.inside.architectures);
                    }
                    self.objects.entry((entry.line, name.to_owned())).or_default().push(object);
                }
                // GHDL writes names in lower case, and makes up `P0` for a process with none.
                "process" if name.starts_with('P') => {
                    self.add(&entry.children, scope, &mut Types::within(types), packages)
                }
                "process" | "block" => self.add(
                    &entry.children,
                    (file, &format!("{path}.")),
                    &mut Types::within(types),
                    packages,
                ),
                "if_generate" | "case_generate" | "for_generate" => {
                    let mut passes: Vec<_> =
                        entry.children.iter().map(|body| (body.pass(types), body)).collect();
                    passes.sort_by_key(|(pass, _)| *pass);
                    for (pass, body) in passes {
                        let prefix =
                            pass.map_or_else(|| format!("{path}."), |(_, index)| format!("{path}[{index}]."));
                        self.add(&body.children, (file, &prefix), &mut Types::within(types), packages);
                    }
                }
                _ => {}
            }
        }
    }
}
