//! What Yosys's syntax tree says and its netlist does not.

use foldhash::{HashMap, HashSet};

use super::traps::Trap;
use crate::read::yosys_json::{Declaration, Place};

/// One module as it is written, before it has parameters.
#[derive(Default)]
pub struct Outline<'a> {
    pub name: &'a str,
    pub place: Option<Place<'a>>,
    pub parameters: Vec<&'a str>,
    /// The modules that it has instances of.
    pub uses: HashSet<&'a str>,
    pub has_contents: bool,
    /// Where it first assigns an `x` or has a case pragma.
    pub open_value: Option<Place<'a>>,
    /// Whether an `initial` block loads a file, stops or sets a register only under a condition.
    pub has_guarded_start: bool,
    /// Whether an `always` block has a condition that parameters alone decide.
    pub has_fixed_condition: bool,
    /// What Yosys may get wrong in it.
    pub traps: Vec<Trap<'a>>,
    /// Where it has a port that is an interface.
    pub interface_port: Option<Place<'a>>,
    /// Where it calls `$readmemh` or `$readmemb`, roughly.
    pub file_load: Option<Place<'a>>,
    variables: HashMap<&'a str, Vec<Variable<'a>>>,
}

struct Variable<'a> {
    /// The node that opens its scope.
    scope: usize,
    place: Option<Place<'a>>,
    is_array: bool,
    declaration: Declaration,
}

/// A line of the dump.
pub struct Node<'a> {
    pub kind: &'a str,
    pub place: Option<Place<'a>>,
    pub name: &'a str,
    pub flags: &'a str,
    pub parent: usize,
    /// The index after that of its last descendant.
    pub end: usize,
}

pub struct Tree<'a>(pub Vec<Node<'a>>);

/// The modules in what `read_verilog -dump_ast1` printed.
pub fn outlines(log: &str) -> Vec<Outline<'_>> {
    let dumps = log.split("Dumping AST before simplification:\n").skip(1);
    let trees = dumps.map(|dump| Tree::parse(dump.split("\n--- END OF AST DUMP ---").next().unwrap_or(dump)));
    trees
        .filter(|tree| tree.0.first().is_some_and(|root| root.kind == "MODULE"))
        .map(|tree| tree.outline())
        .collect()
}

impl<'a> Tree<'a> {
    fn parse(dump: &'a str) -> Self {
        let (mut nodes, mut open) = (Vec::<Node<'a>>::new(), Vec::<(usize, usize)>::new());
        for line in dump.lines() {
            let text = line.trim_start();
            let (kind, place, name, flags) = if let Some(name) = text.strip_prefix("ATTR \\") {
                ("ATTR", None, name.trim_end_matches(':'), "")
            } else if let Some((kind, rest)) =
                text.strip_prefix("AST_").and_then(|text| text.split_once(" <"))
            {
                let (place, rest) = rest.split_once('>').unwrap_or_default();
                let named = rest.strip_prefix(" str='").filter(|_| kind != "CONSTANT");
                let (name, flags) = named.and_then(|rest| rest.rsplit_once('\'')).unwrap_or(("", rest));
                let name = name.strip_prefix("$abstract").unwrap_or(name);
                (kind, Place::parse(place), name.strip_prefix('\\').unwrap_or(name), flags)
            } else {
                continue;
            };
            let indent = line.len() - text.len();
            while let Some((_, closed)) = open.pop_if(|(outer, _)| *outer >= indent) {
                nodes[closed].end = nodes.len();
            }
            let parent = open.last().map_or(0, |&(_, parent)| parent);
            open.push((indent, nodes.len()));
            nodes.push(Node { kind, place, name, flags, parent, end: 0 });
        }
        for (_, closed) in open {
            nodes[closed].end = nodes.len();
        }
        Self(nodes)
    }

    pub fn children(&self, index: usize) -> impl Iterator<Item = usize> {
        let inside = move |child: usize| Some(child).filter(|&child| child < self.0[index].end);
        std::iter::successors(inside(index + 1), move |&child| inside(self.0[child].end))
            .filter(|&child| self.0[child].kind != "ATTR")
    }

    pub fn ancestors(&self, index: usize) -> impl Iterator<Item = usize> {
        std::iter::successors(Some(index), |&index| (index > 0).then(|| self.0[index].parent)).skip(1)
    }

    fn is_inside(&self, index: usize, kind: &str) -> bool {
        self.ancestors(index).any(|outer| self.0[outer].kind == kind)
    }

    fn is_guarded_initial(&self, index: usize) -> bool {
        self.is_inside(index, "CASE") && self.is_inside(index, "INITIAL")
    }

    pub fn subtree(&self, index: usize) -> &[Node<'a>] {
        &self.0[index..self.0[index].end]
    }

    /// The first place that the node or one of its descendants has.
    pub fn place(&self, index: usize) -> Option<Place<'a>> {
        self.subtree(index).iter().find_map(|node| node.place)
    }

    /// The bits of a constant, as Yosys prints them.
    pub fn digits(&self, index: usize) -> Option<&'a str> {
        let node = Some(&self.0[index]).filter(|node| node.kind == "CONSTANT")?;
        node.flags.rsplit_once(" bits='")?.1.split('\'').next()
    }

    fn number(&self, index: usize) -> Option<i64> {
        let node = Some(&self.0[index]).filter(|node| node.kind == "CONSTANT")?;
        node.flags.rsplit_once(" int=").map_or(Some(0), |(_, number)| number.split(' ').next()?.parse().ok())
    }

    fn outline(&self) -> Outline<'a> {
        let mut outline = Outline { name: self.0[0].name, place: self.0[0].place, ..Outline::default() };
        let (mut constants, mut used_in_always) = (HashSet::default(), HashSet::default());
        for (index, node) in self.0.iter().enumerate() {
            match node.kind {
                "WIRE" | "MEMORY" => {
                    outline.variables.entry(node.name).or_default().push(self.variable(index))
                }
                "PARAMETER" | "LOCALPARAM" => {
                    constants.insert(node.name);
                    outline
                        .parameters
                        .extend((node.kind == "PARAMETER" && node.parent == 0).then_some(node.name));
                }
                "IDENTIFIER"
                    if self.0[node.parent].kind == "ASSIGN_EQ" && self.is_inside(index, "ALWAYS") =>
                {
                    used_in_always.insert(node.name);
                }
                "INTERFACEPORT" => outline.interface_port = node.place.or(outline.place),
                "CELLTYPE" => drop(outline.uses.insert(node.name)),
                "TCALL" if node.name.starts_with('$') && !matches!(node.name, "$display" | "$write") => {
                    outline.has_guarded_start |= self.is_guarded_initial(index);
                    outline.file_load =
                        outline.file_load.or(self.place(index).filter(|_| node.name.contains("readmem")));
                }
                _ => {}
            }
            outline.has_contents |= matches!(node.kind, "CELL" | "ALWAYS" | "ASSIGN" | "PRIMITIVE");
            if outline.open_value.is_none() && self.leaves_open(index) {
                outline.open_value = self.ancestors(index).find_map(|outer| self.0[outer].place);
            }
        }
        for (index, node) in self.0.iter().enumerate() {
            match (node.kind, self.children(index).next()) {
                ("ASSIGN_EQ" | "ASSIGN_LE", Some(target)) if self.is_guarded_initial(index) => {
                    let declared = outline.variables.get(self.0[target].name);
                    let is_array = declared.is_some_and(|all| all.iter().any(|variable| variable.is_array));
                    let is_own_counter =
                        self.0[node.parent].kind == "FOR" && !used_in_always.contains(self.0[target].name);
                    outline.has_guarded_start |= !is_array && !is_own_counter;
                }
                ("ASSIGN_LE", Some(target)) => self.mark_nonblocking(target, &mut outline),
                ("CASE", Some(condition)) if self.is_inside(index, "ALWAYS") => {
                    let mut names =
                        self.subtree(condition).iter().filter(|node| node.kind == "IDENTIFIER").peekable();
                    outline.has_fixed_condition |=
                        names.peek().is_some() && names.all(|node| constants.contains(node.name));
                }
                _ => {}
            }
        }
        outline.traps = self.traps(&outline);
        outline
    }

    fn leaves_open(&self, index: usize) -> bool {
        let node = &self.0[index];
        match node.kind {
            "ATTR" => matches!(node.name, "full_case" | "parallel_case"),
            "CONSTANT" => {
                let is_pattern =
                    matches!(self.0[node.parent].kind, "COND" | "CONDX" | "CONDZ" | "EQX" | "NEX");
                self.digits(index).is_some_and(|digits| digits.contains('x')) && !is_pattern
            }
            _ => false,
        }
    }

    fn variable(&self, index: usize) -> Variable<'a> {
        let node = &self.0[index];
        let range = self.children(index).next().filter(|&child| self.0[child].kind == "RANGE");
        let mut bounds =
            range.into_iter().flat_map(|range| self.children(range)).map(|bound| self.number(bound));
        let bounds = [bounds.next().flatten(), bounds.next().flatten()];
        // The parser gives a memory of scalars a `[0:0]` that stands nowhere in the source.
        let is_made_up =
            |range: usize| node.kind == "MEMORY" && bounds == [Some(0); 2] && self.place(range).is_none();
        let declaration = Declaration {
            is_reg: node.flags.split(' ').any(|flag| flag == "reg"),
            is_nonblocking: false,
            first_word: self.first_word(index),
            is_vector: range.is_some_and(|range| !is_made_up(range)),
            bounds,
            is_matrix: self.children(index).skip(1).any(|child| self.0[child].kind == "MULTIRANGE"),
        };
        Variable { scope: node.parent, place: node.place, is_array: node.kind == "MEMORY", declaration }
    }

    /// The lowest index of an array of one dimension, where that is plain.
    fn first_word(&self, index: usize) -> Option<i64> {
        let words = self
            .children(index)
            .nth(1)
            .filter(|&words| self.0[index].kind == "MEMORY" && self.0[words].kind == "RANGE")?;
        match self.children(words).map(|bound| self.number(bound)).collect::<Vec<_>>()[..] {
            [Some(left), Some(right)] => Some(left.min(right)),
            _ => None,
        }
    }

    /// Marks the variables that the left side of a `<=` names.
    fn mark_nonblocking(&self, target: usize, outline: &mut Outline<'a>) {
        let mut targets = vec![target];
        while let Some(index) = targets.pop() {
            let Node { kind, name, .. } = self.0[index];
            if kind != "IDENTIFIER" {
                targets.extend(self.children(index).filter(|&child| self.0[child].kind != "RANGE"));
                continue;
            }
            let declared = outline.variables.get(name).map_or(&[][..], Vec::as_slice);
            let scope =
                self.ancestors(index).find(|&scope| declared.iter().any(|variable| variable.scope == scope));
            // A member of a struct, or a path into a block, may mean any variable that it mentions.
            let scope = scope.filter(|_| self.0[self.0[index].parent].kind != "PREFIX");
            for part in name.split('.').filter(|_| scope.is_none()).chain([name]) {
                for variable in outline.variables.get_mut(part).into_iter().flatten() {
                    if scope.is_none_or(|scope| scope == variable.scope) {
                        variable.declaration.is_nonblocking = true;
                    }
                }
            }
        }
    }
}

impl Outline<'_> {
    /// The declaration of the array `name`, if that is one.
    pub fn array(&self, name: &str) -> Option<Declaration> {
        self.variables
            .get(name)?
            .iter()
            .find(|variable| variable.is_array)
            .map(|variable| variable.declaration)
    }

    /// The declaration behind a wire of the netlist, such as `lane[2].sum` or `words[3]`.
    pub fn declaration(&self, wire: &str, place: Option<Place<'_>>) -> Option<Declaration> {
        let word = wire.strip_suffix(']').and_then(|rest| Some(rest.rsplit_once('[')?.0));
        let variables = [wire].into_iter().chain(word).find_map(|path| {
            let tails = path.match_indices('.').map(|(dot, _)| &path[dot + 1..]);
            [path].into_iter().chain(tails).find_map(|name| self.variables.get(name))
        })?;
        // A port can be declared twice in one scope: as `output`, and as `reg`.
        let scope = variables.iter().find(|variable| variable.place == place).map(|variable| variable.scope);
        let same = variables.iter().filter(|variable| scope.is_none_or(|scope| scope == variable.scope));
        same.map(|variable| variable.declaration).reduce(|first, other| Declaration {
            is_reg: first.is_reg || other.is_reg,
            is_nonblocking: first.is_nonblocking || other.is_nonblocking,
            ..first
        })
    }
}
