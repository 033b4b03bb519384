//! The scopes and variables that a waveform declares.

use flipsieve_diagnostics::grouped;
use flipsieve_netlist::IndexRange;
use foldhash::HashMap;

use crate::workload::expected::TimeUnit;
use crate::workload::pins::split_indices;

pub const MOST_BITS: usize = 1 << 20;
const DEEPEST_MEMBERS: usize = 4;
const MOST_NESTED_SCOPES: usize = 1000;

/// A variable of a waveform that holds bits.
#[derive(Debug, Clone)]
pub struct Variable {
    /// Its name, without escapes and without `range`.
    pub name: String,
    /// Its declared indices.
    pub range: Option<IndexRange>,
    /// How many bits it has.
    pub width: usize,
    /// The number by which the file's changes know it. Aliases share one.
    pub signal: usize,
}

#[derive(Default)]
pub struct Scope {
    pub path: String,
    pub variables: Vec<Variable>,
}

pub struct Hierarchy {
    /// The first has no path, and holds the variables outside any other.
    pub scopes: Vec<Scope>,
    pub unit: TimeUnit,
    by_path: HashMap<String, usize>,
    /// The scopes that are open, the innermost last.
    open: Vec<usize>,
}

impl Hierarchy {
    pub fn new() -> Self {
        let (unit, by_path) = Default::default();
        Self { scopes: vec![Scope::default()], unit, by_path, open: Vec::new() }
    }

    /// The open scope that lies `levels` above the innermost.
    fn around(&self, levels: usize) -> usize {
        self.open.iter().rev().nth(levels).copied().unwrap_or(0)
    }

    /// Opens the scope `name`, perhaps not for the first time. One with no name is its parent.
    pub fn enter(&mut self, name: &str) -> Result<(), String> {
        if self.open.len() == MOST_NESTED_SCOPES {
            return Err(format!("scopes nest more than {} deep", grouped(MOST_NESTED_SCOPES)));
        }
        let mut scope = self.around(0);
        if !name.is_empty() {
            let path =
                if scope == 0 { name.to_owned() } else { format!("{}.{name}", self.scopes[scope].path) };
            scope = self.number(path);
        }
        self.open.push(scope);
        Ok(())
    }

    /// The scope at `path`, which is made if it is new.
    pub fn scope(&mut self, path: &str) -> &mut Scope {
        let number = self.number(path.to_owned());
        &mut self.scopes[number]
    }

    fn number(&mut self, path: String) -> usize {
        *self.by_path.entry(path).or_insert_with_key(|path| {
            self.scopes.push(Scope { path: path.clone(), variables: Vec::new() });
            self.scopes.len() - 1
        })
    }

    /// Most simulators make a scope of a record or an interface. This gives the scope around it
    /// those of its members that are ports, under their full names.
    pub fn hoist_members(&mut self, is_port: impl Fn(&str) -> bool) {
        let mut hoisted = Vec::new();
        for Scope { path, variables } in &self.scopes {
            for (dot, _) in path.rmatch_indices('.').take(DEEPEST_MEMBERS) {
                let named = |variable: &Variable| Variable {
                    name: format!("{}.{}", &path[dot + 1..], variable.name),
                    ..variable.clone()
                };
                hoisted.extend(
                    variables
                        .iter()
                        .map(named)
                        .filter(|variable| is_port(&variable.name))
                        .map(|variable| (path[..dot].to_owned(), variable)),
                );
            }
        }
        hoisted.into_iter().for_each(|(path, variable)| self.scope(&path).variables.push(variable));
    }

    pub fn leave(&mut self) {
        self.open.pop();
    }

    /// Adds a variable such as `q`, `d [7:0]` or `word[2] [7:0]`.
    pub fn declare(&mut self, declared: &str, width: usize, signal: usize) -> Result<(), String> {
        if width > MOST_BITS {
            return Err(format!("a variable's width must be at most {}", grouped(MOST_BITS)));
        }
        let mut scope = self.around(0);
        let mut declared = declared.replace(" [", "[");
        // Some simulators make a scope of an array, with the elements `[0]` and so on.
        if declared.starts_with('[') {
            declared.insert_str(0, self.scopes[scope].path.rsplit('.').next().unwrap_or_default());
            scope = self.around(1);
        }
        let (name, range) = match split_indices(&declared) {
            Some((name, range)) if range.width() == width => (name, Some(range)),
            _ => (&*declared, None),
        };
        if width > 0 {
            let name = name.trim_matches('\\').to_owned();
            self.scopes[scope].variables.push(Variable { name, range, width, signal });
        }
        Ok(())
    }
}
