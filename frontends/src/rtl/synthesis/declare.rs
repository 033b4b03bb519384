//! The walk through the hierarchy that finds every variable, type and process.

use std::rc::Rc;

use flipsieve_diagnostics::{Result, Span, grouped, quoted};
use flipsieve_netlist::Net;

use super::{Synthesis, Word};
use crate::rtl::constant::{self, X};
use crate::rtl::places::Definition;
use crate::rtl::tree::Tree;
use crate::rtl::types::{self, Kind, Type};

/// Of all variables that are no memories.
const MOST_SLOTS: usize = 30_000_000;

/// Orders things as the source declares them: by the token, by the place in the tree where that is not
/// found, and then by the indices of the loops around them.
pub type Rank = (usize, usize, Vec<i64>);

/// An instance or a package.
pub struct Scope<'a> {
    /// The name of its definition.
    pub module: &'a str,
    /// With a dot after each part.
    pub path: String,
    pub definition: Option<&'a Definition<'a>>,
    pub parent: Option<usize>,
    /// Its rank in each scope above it.
    pub ranks: Vec<Rank>,
    pub span: Span,
}

#[derive(Clone, Copy)]
pub enum Symbol<'a> {
    Variable(usize),
    /// A parameter, a subroutine, a type, or a port of a modport; and its scope.
    Other(Tree<'a>, usize),
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Class {
    Net,
    Static,
    /// A static variable of a task or a function.
    Local,
    /// One that keeps no value from one use to the next.
    Automatic,
}

pub struct Variable<'a> {
    pub node: Tree<'a>,
    /// With its path below the top.
    pub name: String,
    pub of: Rc<Type>,
    pub class: Class,
    /// The slot of its lowest bit, unless it is a memory.
    pub first: usize,
    pub array: Option<usize>,
    /// The port that it is behind, if any.
    pub port: Option<Tree<'a>>,
    pub scope: usize,
    pub rank: Rank,
    pub span: Span,
    /// The net that stands for it where it is read before it is written, if it has none of its own.
    pub stale: Option<Net>,
}

impl Variable<'_> {
    pub fn slots(&self) -> std::ops::Range<usize> {
        self.first..self.first + if self.array.is_some() { 0 } else { self.of.width }
    }
}

/// Where the walk is.
#[derive(Clone, Default)]
pub struct Cursor {
    pub scope: usize,
    /// With a dot after each part.
    pub path: String,
    /// The token of the last declaration, and how many there have been.
    token: usize,
    count: usize,
    indices: Vec<i64>,
    unnamed_blocks: usize,
    is_in_subroutine: bool,
}

impl<'a> Synthesis<'a> {
    pub(super) fn declare(&mut self) -> Result<()> {
        let (tree, top) = (self.input.tree, self.input.top);
        for unit in tree.members().iter().filter(|member| member.kind() == "CompilationUnit") {
            self.enter(unit, "$unit", "$unit::".to_owned(), None)?;
        }
        self.top_scope = self.scopes.len();
        self.enter(&top["body"], top.name(), String::new(), None)?;
        // The interfaces that a wrapper has made for the top's ports.
        let wrapper =
            tree.members().iter().filter(|root| root.kind() == "Instance" && !std::ptr::eq(*root, top));
        for outer in
            wrapper.flat_map(|wrapper| wrapper["body"].members()).filter(|outer| !std::ptr::eq(*outer, top))
        {
            self.enter(&outer["body"], outer["body"].name(), format!("{}.", outer.name()), None)?;
        }
        Ok(())
    }

    /// Declares the members of a new scope.
    pub(super) fn enter(
        &mut self,
        body: Tree<'a>,
        module: &'a str,
        path: String,
        parent: Option<(usize, Rank)>,
    ) -> Result<()> {
        let definition = self.input.places.get(module);
        let span = definition.map(|definition| definition.span(0)).unwrap_or_default();
        let ranks = parent
            .iter()
            .flat_map(|(parent, rank)| self.scopes[*parent].ranks.iter().chain([rank]))
            .cloned()
            .collect();
        self.scopes.push(Scope {
            module,
            path: path.clone(),
            definition,
            parent: parent.map(|(parent, _)| parent),
            ranks,
            span,
        });
        let (scope, token) = (self.scopes.len() - 1, definition.map_or(0, Definition::start));
        self.members(body, &mut Cursor { scope, path, token, ..Cursor::default() })?;

        // A port is declared where it gets its direction, which can be long before `reg`.
        for port in body.members().iter().filter(|member| member.kind() == "Port") {
            if let Some(&Symbol::Variable(index)) = self.symbols.get(&port["internalSymbol"].link().0) {
                let variable = &mut self.variables[index];
                variable.port = Some(port);
                let first = definition.and_then(|definition| definition.find(variable.node.name(), token));
                variable.rank.0 = variable.rank.0.min(first.unwrap_or(usize::MAX));
            }
        }
        Ok(())
    }

    /// Moves `cursor` to the declaration of `name`.
    pub(super) fn advance(&self, cursor: &mut Cursor, name: &str) -> (Rank, Span) {
        let Scope { definition, span, .. } = &self.scopes[cursor.scope];
        let found =
            definition.and_then(|definition| Some((definition, definition.find(name, cursor.token)?)));
        (cursor.token, cursor.count) = (found.map_or(cursor.token, |(_, token)| token), cursor.count + 1);
        (
            (cursor.token, cursor.count, cursor.indices.clone()),
            found.map_or(*span, |(definition, token)| definition.span(token)),
        )
    }

    /// Has `declare` work below `name`, which is the one with this `index` of several that share their text.
    pub(super) fn within(
        &mut self,
        cursor: &mut Cursor,
        name: &str,
        index: Option<i64>,
        declare: impl FnOnce(&mut Self, &mut Cursor) -> Result<()>,
    ) -> Result<()> {
        let (length, depth) = (cursor.path.len(), cursor.indices.len());
        cursor.path += &index.map_or_else(|| format!("{name}."), |index| format!("{name}[{index}]."));
        cursor.indices.extend(index);
        declare(self, cursor)?;
        cursor.path.truncate(length);
        cursor.indices.truncate(depth);
        Ok(())
    }

    fn members(&mut self, parent: Tree<'a>, cursor: &mut Cursor) -> Result<()> {
        for member in parent.members() {
            let (name, members) =
                (member.name(), |this: &mut Self, cursor: &mut Cursor| this.members(member, cursor));
            match member.kind() {
                "Net" | "Variable" | "FormalArgument" | "Iterator" => self.variable(member, cursor)?,
                "Package" => self.enter(member, name, format!("{name}::"), None)?,
                "Instance" | "InstanceArray" | "UninstantiatedDef" | "PrimitiveInstance" => {
                    let (rank, span) = self.advance(cursor, name);
                    self.instance(member, format!("{}{name}", cursor.path), cursor.scope, rank, span)?;
                }
                "GenerateBlock" => self.within(cursor, name, None, members)?,
                "GenerateBlockArray" => self.generate_loop(member, cursor)?,
                "StatementBlock" if name.is_empty() => {
                    cursor.unnamed_blocks += 1;
                    self.within(cursor, &format!("unnamedblk{}", cursor.unnamed_blocks), None, members)?;
                }
                "StatementBlock" => self.within(cursor, name, None, members)?,
                "Subroutine" => {
                    let first = self.variables.len();
                    cursor.is_in_subroutine = true;
                    self.within(cursor, name, None, members)?;
                    cursor.is_in_subroutine = false;
                    self.locals.insert(member.address(), first..self.variables.len());
                    self.symbols.insert(member.address(), Symbol::Other(member, cursor.scope));
                }
                "Modport" => self.members(member, cursor)?,
                "TypeParameter" => self.type_parameters.push((member, cursor.scope)),
                "ProceduralBlock" | "ContinuousAssign" | "NetAlias" => {
                    self.items.push((member, cursor.scope))
                }
                "Parameter" | "TypeAlias" | "EnumType" | "ModportPort" | "MethodPrototype" => {
                    self.symbols.insert(member.address(), Symbol::Other(member, cursor.scope));
                }
                _ => {}
            }
        }
        Ok(())
    }

    fn generate_loop(&mut self, blocks: Tree<'a>, cursor: &mut Cursor) -> Result<()> {
        let (start, mut end) = ((cursor.token, cursor.count), (cursor.token, cursor.count));
        for block in blocks.members().iter().filter(|block| block.kind() == "GenerateBlock") {
            let index = block.members().first().and_then(|genvar| genvar["value"].text().parse().ok());
            (cursor.token, cursor.count) = start;
            self.within(cursor, blocks.name(), index, |this, cursor| this.members(block, cursor))?;
            end = end.max((cursor.token, cursor.count));
        }
        (cursor.token, cursor.count) = end;
        Ok(())
    }

    fn variable(&mut self, node: Tree<'a>, cursor: &mut Cursor) -> Result<()> {
        self.process.scope = cursor.scope;
        let class = match node.kind() {
            "Net" => Class::Net,
            "Variable"
                if node["lifetime"].text() == "Automatic"
                    || self.lessons.forgetful.contains(&node.address()) =>
            {
                Class::Automatic
            }
            "Variable" if cursor.is_in_subroutine => Class::Local,
            "Variable" => Class::Static,
            _ => Class::Automatic,
        };
        // The tree has a subroutine's result after its other variables, and implicit nets after their use.
        let is_in_order = class != Class::Automatic && !node["isImplicit"].is_true();
        let (rank, span) = if is_in_order {
            self.advance(cursor, node.name())
        } else {
            self.advance(&mut cursor.clone(), node.name())
        };
        let (name, of, first) =
            (format!("{}{}", cursor.path, node.name()), self.type_of(node), self.nets.len());
        let mut variable = Variable {
            node,
            name,
            of,
            class,
            first,
            array: None,
            port: None,
            scope: cursor.scope,
            rank,
            span,
            stale: None,
        };
        variable.array = self.add_array(&variable)?;
        if variable.array.is_none() && variable.of.width > MOST_SLOTS - first {
            let message = format!(
                "with {}, the variables and nets have over {} bits",
                quoted(&variable.name),
                grouped(MOST_SLOTS)
            );
            return Err(self.error(
                span,
                message,
                "that is the limit, memories aside; give a part of the design with --top",
            ));
        }
        let end = variable.slots().end;
        self.nets.resize_with(end, || if class == Class::Automatic { X } else { self.gates.open_net() });
        self.owners.resize(end, self.variables.len() as u32);
        self.initial.resize(end, X);
        self.drives.resize(end, Drive::None);
        self.flow.grow(end);
        self.symbols.insert(node.address(), Symbol::Variable(self.variables.len()));
        self.variables.push(variable);
        Ok(())
    }

    /// The type of an expression or a variable.
    pub(super) fn type_of(&mut self, node: Tree<'a>) -> Rc<Type> {
        self.parse_type(node["type"].text(), self.process.scope)
    }

    pub(super) fn parse_type(&mut self, text: &'a str, scope: usize) -> Rc<Type> {
        if let Some(known) = self.types.get(text) {
            return known.clone();
        }
        let parsed = types::parse(text, &mut |address, path| self.linked_type(address, path, scope));
        self.types.entry(text).or_insert(parsed).clone()
    }

    fn linked_type(&mut self, address: u64, path: &str, scope: usize) -> Rc<Type> {
        if let Some(known) = self.linked_types.get(&address) {
            return known.clone();
        }
        // A forward declaration can lead back here.
        self.linked_types.insert(address, Type::plain(0, Kind::Other));
        let found = match self.symbols.get(&address) {
            Some(&Symbol::Other(alias, scope)) if alias.kind() == "TypeAlias" => {
                self.parse_type(alias["target"].text(), scope)
            }
            Some(&Symbol::Other(enumeration, scope)) => {
                let base = self.parse_type(enumeration["baseType"].text(), scope);
                let value = |member: Tree<'_>| {
                    Some((member.name().to_owned(), constant::parse(member["value"].text(), &base)?))
                };
                let values: Vec<(String, Word)> = enumeration.members().iter().filter_map(value).collect();
                Rc::new(Type { kind: Kind::Enumeration { base: base.clone(), values }, ..*base })
            }
            _ => match self.type_parameter(address, path, scope) {
                // What it is given may be the parameter of that name in an outer instance of the same module.
                Some((parameter, own)) if parameter["type"].link().1 == path => {
                    self.parse_type(parameter["type"].text(), self.scopes[own].parent.unwrap_or(own))
                }
                Some((parameter, own)) => self.parse_type(parameter["type"].text(), own),
                None => Type::plain(0, Kind::Other),
            },
        };
        self.linked_types.insert(address, found.clone());
        found
    }

    /// The parameter that a type stands for. The tree has it under another address, which lies close by.
    fn type_parameter(&self, address: u64, path: &str, scope: usize) -> Option<(Tree<'a>, usize)> {
        let (module, name) = (path.split(['.', ':']).next()?, path.rsplit(['.', ':']).next()?);
        let mut outwards = std::iter::successors(Some(scope), |&scope| self.scopes[scope].parent);
        let around = outwards.find(|&scope| self.scopes[scope].module == module);
        let fits = |&(parameter, own): &(Tree<'_>, usize)| {
            parameter.name() == name
                && around.map_or(self.scopes[own].module == module, |around| around == own)
        };
        self.type_parameters
            .iter()
            .copied()
            .filter(fits)
            .min_by_key(|(parameter, _)| parameter.address().abs_diff(address))
    }
}

/// What gives a slot its value.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Drive {
    None,
    Logic(Net),
    Latch {
        data: Net,
        open: Net,
    },
    /// Several assignments to a net, which is the bus with this number.
    Bus(usize),
    /// The one with this number.
    Register(usize),
    /// More than one process. It is an error at once only if one of them assigns it with `<=` on a clock.
    Several {
        is_register: bool,
    },
}
