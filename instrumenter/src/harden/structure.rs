//! What a circuit's gates do not tell: its instances, names, operators and cells.

use std::rc::Rc;

use flipsieve_netlist::hierarchy::{CellPort, Parameter};
use flipsieve_netlist::{Circuit, Net, Operator};
use foldhash::HashMap;

use super::refresh::Refresh;

/// The place of the top module among the scopes.
pub const TOP: usize = 0;

/// A circuit in which nothing drives the outputs of cells, or of the isolators between lanes.
pub struct Structured {
    pub circuit: Circuit,
    pub structure: Structure,
}

#[derive(Default)]
pub struct Structure {
    pub scopes: Rc<Scopes>,
    /// For each net, the scope that drives it.
    pub homes: Vec<u32>,
    /// What the scopes call the nets. An earlier name wins.
    pub names: Vec<Name>,
    pub operators: Vec<Operator>,
    pub cells: Vec<Cell>,
    pub isolators: HashMap<Net, Isolator>,
    /// One for each flip-flop, and one for each memory.
    pub flip_flops: Vec<Tag>,
    pub memories: Vec<Tag>,
}

impl Structure {
    pub fn home(&self, net: Net) -> usize {
        self.homes.get(net.index()).map_or(TOP, |&home| home as usize)
    }

    /// For each output of a cell, the cell's place.
    pub fn cell_outputs(&self) -> HashMap<Net, usize> {
        let cells = self.cells.iter().enumerate();
        cells.flat_map(|(index, cell)| cell.pins(true).map(move |net| (net, index))).collect()
    }
}

/// The top, or an instance of a module.
pub struct Scope {
    /// With a dot after each instance.
    pub path: String,
    pub module: String,
    pub parent: usize,
}

/// The scopes, each after the one around it.
#[derive(Default)]
pub struct Scopes {
    pub all: Vec<Scope>,
    by_path: HashMap<String, usize>,
}

impl Scopes {
    pub fn new(top: &str, instances: &[(String, String)]) -> Self {
        let top = Scope { path: String::new(), module: top.to_owned(), parent: TOP };
        let mut scopes = Self { all: vec![top], by_path: HashMap::default() };
        for (path, module) in instances {
            let (parent, _) = scopes.split(path);
            scopes.by_path.insert(path.clone(), scopes.all.len());
            scopes.all.push(Scope { path: format!("{path}."), module: module.clone(), parent });
        }
        scopes
    }

    /// The innermost scope that `path` lies in, and the rest of it.
    pub fn split<'a>(&self, path: &'a str) -> (usize, &'a str) {
        let mut dots = path.rmatch_indices('.');
        dots.find_map(|(dot, _)| Some((*self.by_path.get(&path[..dot])?, &path[dot + 1..])))
            .unwrap_or((TOP, path))
    }
}

#[derive(Clone)]
pub struct Name {
    pub net: Net,
    pub scope: usize,
    /// With the bit's index, and without the scope's path.
    pub text: Rc<str>,
    pub copy: Option<usize>,
}

/// How synthesis is kept from undoing the redundancy of some storage.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Guard {
    /// It must stay just as it is.
    Apart,
    /// So must each of its bits, even where two are equal.
    EachBit,
    /// It must not be merged with its copies, but may move into a block RAM.
    InRam,
}

/// What hardening adds to the name of some storage.
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
pub struct Tag {
    pub copy: Option<usize>,
    pub guard: Option<Guard>,
}

/// Logic that synthesis must not see into, or it would find the copies equal and merge them.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Isolator {
    Voter([Net; 3]),
    /// It passes a shared net on to one copy.
    Buffer(Net),
}

impl Isolator {
    pub fn pins(&self) -> &[Net] {
        match self {
            Self::Voter(pins) => pins,
            Self::Buffer(pin) => std::slice::from_ref(pin),
        }
    }
}

/// An instance of a library cell that is written as that.
#[derive(Clone)]
pub struct Cell {
    pub scope: usize,
    pub name: Rc<str>,
    pub tag: Tag,
    pub kind: Rc<CellKind>,
    pub ports: Vec<CellPort>,
}

/// What the copies of a cell share.
pub struct CellKind {
    pub name: String,
    pub parameters: Vec<Parameter>,
    /// The places of its storage among the design's flip-flops and memories.
    pub flip_flops: Vec<usize>,
    pub memories: Vec<usize>,
    pub state_bits: usize,
    pub refresh: Option<Refresh>,
}

impl Cell {
    /// The nets at its outputs, or at its inputs.
    pub fn pins(&self, are_outputs: bool) -> impl Iterator<Item = Net> {
        let ports = self.ports.iter().filter(move |port| port.is_output == are_outputs);
        ports.flat_map(|port| port.nets.iter().copied())
    }

    /// Whether it stands at a pin of the chip or on a clock network, of which there is only one.
    pub fn is_buffer(&self) -> bool {
        const STARTS: [&str; 8] = ["IBUF", "OBUF", "BUFG", "BUFH", "BUFIO", "BUFMR", "SB_GB", "SB_IO"];
        let name = self.kind.name.as_str();
        let is_named_so = STARTS.iter().any(|start| name.starts_with(start))
            || matches!(name, "BUFR" | "IB" | "IBPU" | "IBPD" | "OB" | "DCCA");
        is_named_so && self.kind.state_bits == 0
    }
}
