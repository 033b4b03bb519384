//! What the source has, where the gates alone do not tell: its cells, their pins, and its nets' other names.

use std::ops::Range;

use flipsieve_diagnostics::Span;
use foldhash::HashMap;
use serde::{Deserialize, Serialize};

use super::stand_in::StandIn;
use super::{Module, Parameter};
use crate::{GateKind, Net};

/// What a reader says of a module.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Notes {
    /// Whether its gates were made from RTL.
    pub is_elaborated: bool,
    /// The nets that buffers drive. Any other `Buf` is an assignment.
    pub buffers: Vec<Net>,
    /// The outputs and pins of its truth tables, if those are kept. Its gates are then only their insides.
    pub covers: Option<Vec<(Net, Vec<Net>)>>,
    /// Further names of its nets.
    pub names: Vec<(Net, String)>,
    /// The path and the module of each instance that has been flattened into it.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub instances: Vec<(String, String)>,
    /// For each net, the number of the one that has its gate. They count from 1.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub homes: Vec<u32>,
    /// If it is a cell, its parameters as Verilog takes them.
    #[serde(skip)]
    pub parameters: Vec<Parameter>,
    /// Its look-up tables, if it is a cell and those are kept.
    #[serde(skip)]
    pub tables: Vec<Table>,
    /// Its pins, if it stands in for a protected core.
    #[serde(skip)]
    pub stand_in: Option<StandIn>,
}

/// A way of reading a LUT's table. A cell can have several, which may share bits.
#[derive(Debug, Clone)]
pub struct Table {
    /// The place of its first bit among those of the cell.
    pub first_bit: usize,
    /// Least significant bit first.
    pub address: Vec<Net>,
    /// A buffer's output, which has the bit that is read.
    pub output: Net,
}

impl Module {
    /// Where covers are kept, gives each of the `inputs` of the one that drives `output` a net of its own.
    pub fn cover(&mut self, output: Net, inputs: &mut [Net], span: Span) {
        if let Some(mut covers) = self.notes.covers.take() {
            inputs.iter_mut().for_each(|input| *input = self.gate(GateKind::Buf, &[*input], span));
            covers.push((output, inputs.to_vec()));
            self.notes.covers = Some(covers);
        }
    }
}

/// What a net of the flattened circuit is to the source.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum Part {
    /// One of its nets, driven as the circuit says.
    #[default]
    Own,
    /// A net whose driver was made from RTL.
    Elaborated,
    /// One of its nets, driven by a cell or a truth table.
    CellOutput,
    /// Another name for the net that it follows.
    Alias,
    /// A pin, or something inside a cell.
    Inner,
}

/// An instance of a library cell.
#[derive(Debug, Default)]
pub struct WrittenCell {
    /// Its path, unless it has no name.
    pub path: Option<String>,
    /// Each connected pin's name, and the net that stands for it.
    pub pins: Vec<(String, Net)>,
    pub tables: Vec<Table>,
    /// What it takes to write it again, if hardening has asked for that.
    pub outline: Option<Box<CellOutline>>,
}

/// A cell as a box with pins.
#[derive(Debug, Clone)]
pub struct CellOutline {
    pub kind: String,
    pub parameters: Vec<Parameter>,
    /// Those that are connected.
    pub ports: Vec<CellPort>,
    /// Its nets in the circuit, the pins included.
    pub nets: Range<usize>,
    pub memories: Range<usize>,
    /// Whether its pins are all there is to it: it shares no net, makes no clock, and gets no initial value from outside.
    pub is_closed: bool,
}

#[derive(Debug, Clone)]
pub struct CellPort {
    pub name: String,
    pub is_output: bool,
    /// Least significant bit first.
    pub nets: Vec<Net>,
}

/// What a circuit is read again for, beyond its cells' pins.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum Detail {
    #[default]
    Pins,
    /// A buffer behind each LUT's table.
    Tables,
    /// The instances, the cells' outlines and the operators.
    Structure,
}

/// What the source says of a flattened circuit.
#[derive(Debug, Default)]
pub struct Written {
    parts: Vec<Part>,
    pub detail: Detail,
    /// The path and the module of each instance, after that of the one around it.
    pub instances: Vec<(String, String)>,
    /// For each net, the number of the one that has its gate. They count from 1.
    pub homes: Vec<u32>,
    pub cells: Vec<WrittenCell>,
    /// The pins of each truth table, by its output.
    pub covers: HashMap<Net, Vec<Net>>,
    /// For a net that leaves a module, its path in the innermost one.
    pub inner_names: HashMap<Net, String>,
    /// Further paths of nets.
    pub names: Vec<(Net, String)>,
    /// For each memory, whether it is inside a cell.
    pub is_cell_memory: Vec<bool>,
    /// Whether any module was made from RTL.
    pub is_elaborated: bool,
    /// The path and the pins of each protected core.
    pub stand_ins: Vec<(String, StandIn)>,
}

impl Written {
    pub fn new(detail: Detail) -> Self {
        Self { detail, ..Self::default() }
    }

    #[inline]
    pub fn part(&self, net: Net) -> Part {
        self.parts.get(net.index()).copied().unwrap_or_default()
    }

    pub fn mark(&mut self, net: Net, part: Part) {
        if self.parts.len() <= net.index() {
            self.parts.resize(net.index() + 1, Part::Own);
        }
        self.parts[net.index()] = part;
    }
}
