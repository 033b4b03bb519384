//! The design units of VHDL files, and what each of them names.

use std::ops::Range;

use super::file::{File, is_name};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    Entity,
    Architecture,
    Package,
    PackageBody,
    Configuration,
    Context,
}

pub struct DesignUnit<'a> {
    pub file: &'a File,
    pub kind: Kind,
    pub name: &'a str,
    /// The entity of an architecture or of a configuration, and otherwise its own name.
    pub of: &'a str,
    /// From its first keyword to the next unit's.
    pub words: Range<usize>,
}

pub fn units(file: &File) -> Vec<DesignUnit<'_>> {
    let mut units: Vec<DesignUnit<'_>> = Vec::new();
    for at in (0..file.len()).filter(|&at| at == 0 || file.before(at) == ";") {
        let of_entity = || (at + 3..at + 6).find(|&entity| file.word(entity + 1) == "is");
        let (kind, name, of) = match (file.word(at), file.word(at + 2)) {
            ("entity", "is") => (Kind::Entity, at + 1, Some(at + 1)),
            ("package", "is") => (Kind::Package, at + 1, Some(at + 1)),
            ("context", "is") => (Kind::Context, at + 1, Some(at + 1)),
            ("package", _) if file.word(at + 1) == "body" => (Kind::PackageBody, at + 2, Some(at + 2)),
            ("architecture", "of") => (Kind::Architecture, at + 1, of_entity()),
            ("configuration", "of") => (Kind::Configuration, at + 1, of_entity()),
            _ => continue,
        };
        // A package inside another unit follows no context clause and no `end`.
        let is_inner = |outer: &DesignUnit<'_>| {
            outer.kind == Kind::Architecture
                && kind == Kind::Package
                && !(outer.words.start..at).any(|at| file.word(at) == "begin")
        };
        let Some(of) = of.filter(|_| !units.last().is_some_and(is_inner)) else { continue };
        if let Some(last) = units.last_mut() {
            last.words.end = at;
        }
        units.push(DesignUnit {
            file,
            kind,
            name: file.word(name),
            of: file.word(of),
            words: at..file.len(),
        });
    }
    units
}

impl<'a> DesignUnit<'a> {
    pub fn is_primary(&self) -> bool {
        !matches!(self.kind, Kind::Architecture | Kind::PackageBody)
    }

    /// The first word after its `is`.
    pub fn inside(&self) -> usize {
        self.words.clone().find(|&at| self.file.before(at) == "is").unwrap_or(self.words.end)
    }

    /// The words of the `library`, `use` and `context` clauses before it.
    pub fn context(&self) -> Range<usize> {
        let mut start = self.words.start;
        loop {
            let earlier = (0..start.saturating_sub(1))
                .rev()
                .find(|&at| self.file.word(at) == ";")
                .map_or(0, |at| at + 1);
            if earlier == start || !matches!(self.file.word(earlier), "library" | "use" | "context") {
                return start..self.words.start;
            }
            start = earlier;
        }
    }

    /// The declarations in an entity's `generic` or `port` clause, each without the `;` or `)` that ends it.
    pub fn interface(&self, clause: &str) -> Vec<Range<usize>> {
        let (mut at, mut found) = (self.inside(), Vec::new());
        while matches!(self.file.word(at), "generic" | "port") {
            let (is_wanted, mut start) = (self.file.word(at) == clause, at + 2);
            while start < self.file.len() && self.file.before(start) != ")" {
                let end = self.file.end(start);
                found.extend((is_wanted && end > start).then_some(start..end));
                start = end + 1;
            }
            at = start + 1;
        }
        found
    }

    /// The names that one of those declarations has.
    pub fn names(&self, declaration: &Range<usize>) -> Vec<usize> {
        let names = declaration.clone().take_while(|&at| self.file.word(at) != ":");
        names.filter(|&at| !matches!(self.file.word(at), "," | "signal" | "constant")).collect()
    }

    /// The components and entities that it has instances of or binds, each with whether it is a component.
    pub fn instances(&self) -> impl Iterator<Item = (&'a str, bool)> {
        let file = self.file;
        self.words.clone().filter_map(move |at| {
            let name = at + if file.word(at + 2) == "." { 3 } else { 1 };
            match (file.before(at), file.word(at)) {
                (":" | "use", "entity" | "configuration") => Some((file.word(name), false)),
                (":", "component") => Some((file.word(name), true)),
                (":" | ".", word) if is_name(word) && file.word(at + 2) == "map" => {
                    let is_direct = file.before(at) == "."
                        && matches!(file.word(at.wrapping_sub(3)), "entity" | "configuration" | "new");
                    (matches!(file.word(at + 1), "generic" | "port") && !is_direct).then_some((word, true))
                }
                _ => None,
            }
        })
    }
}

/// The libraries that `file` names, beside those that GHDL has.
pub fn libraries(file: &File) -> impl Iterator<Item = &str> {
    let names =
        file.find(&["library"]).flat_map(|at| (at + 1..file.end(at)).step_by(2)).map(|at| file.word(at));
    names.filter(|name| is_name(name) && !matches!(*name, "ieee" | "std" | "work"))
}
