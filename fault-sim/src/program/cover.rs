//! Covering the logic with functions of two or three inputs.
//!
//! Gates are broken into nodes of two inputs, inverters become part of their readers, and each
//! node then swallows those of its operands that make it cheapest by area flow.

use flipsieve_netlist::{Driver, GateKind, Net, Netlist};

use super::stages::{StageOrder, ends, pins};
use super::truth::{self, INPUTS};

/// A node's value or its inverse. Node 0 is the constant 0.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Literal(u32);

impl Literal {
    const ZERO: Self = Self(0);
    const ONE: Self = Self(1);

    pub fn node(self) -> usize {
        self.0 as usize / 2
    }

    pub fn is_inverted(self) -> bool {
        self.0 & 1 == 1
    }

    fn inverted_if(self, invert: bool) -> Self {
        Self(self.0 ^ u32::from(invert))
    }
}

/// A function of up to three nodes. Node 0 fills the unused places, which come last.
#[derive(Debug, Clone, Copy, Default)]
pub struct Function {
    pub operands: [u32; 3],
    pub table: u8,
}

#[derive(Debug, Clone, Copy)]
pub enum Node {
    /// The constant, an input or a register.
    Source,
    /// A bit of this read port's data.
    Read(u32),
    Logic(Function),
}

/// The nodes, each after its operands.
pub struct Cover {
    pub nodes: Vec<Node>,
    literals: Vec<Literal>,
    most_inputs: usize,
    /// The first node of each stage but the first.
    pub stage_starts: Vec<u32>,
    /// The nodes that something other than logic reads.
    pub roots: Vec<u32>,
    pub is_staged: bool,
    /// The nodes that stand for a kept net. Its stage may be replaced, so readers must not look into them.
    is_opaque: Vec<bool>,
}

impl Cover {
    pub fn new(netlist: &Netlist, stage_order: Option<&StageOrder>, most_inputs: usize) -> Self {
        let count = netlist.logic.net_count();
        let mut cover = Self {
            nodes: Vec::with_capacity(count + count / 2),
            literals: vec![Literal::ZERO; count],
            most_inputs,
            stage_starts: Vec::new(),
            roots: Vec::new(),
            is_staged: stage_order.is_some(),
            is_opaque: Vec::new(),
        };
        cover.add(Node::Source);
        if let Some(stage_order) = stage_order {
            for stage in stage_order.starts.windows(2) {
                cover.stage_starts.extend((stage[0] > 0).then_some(cover.nodes.len() as u32));
                for &net in &stage_order.order[stage[0]..stage[1]] {
                    cover.add_net(netlist, net);
                    if stage_order.is_kept[net.index()] {
                        cover.keep(net, !pins(netlist, net).is_empty());
                    }
                }
            }
        } else {
            for net in netlist.logic.nets() {
                if netlist.logic.driver(net) == Driver::Read(cover.stage_starts.len() as u32) {
                    cover.stage_starts.push(cover.nodes.len() as u32);
                }
                cover.add_net(netlist, net);
            }
            cover.roots = ends(netlist).map(|net| cover.literal(net).node() as u32).collect();
        }
        cover.swallow_operands();
        cover
    }

    #[inline]
    fn add_net(&mut self, netlist: &Netlist, net: Net) {
        self.literals[net.index()] = match netlist.logic.driver(net) {
            Driver::Constant(value) => Literal::ZERO.inverted_if(value),
            Driver::Gate(kind, pins) => self.gate(kind, pins),
            Driver::Read(port) => self.add(Node::Read(port)),
            Driver::Input | Driver::State(_) | Driver::Undriven => self.add(Node::Source),
        };
    }

    /// Makes `net` a root, with a node that stands for no other kept net.
    fn keep(&mut self, net: Net, is_gate: bool) {
        let mut literal = self.literal(net);
        if is_gate && self.is_opaque[literal.node()] {
            let copy = Function { operands: [literal.node() as u32, 0, 0], table: INPUTS[0] };
            literal = self.add(Node::Logic(copy)).inverted_if(literal.is_inverted());
        }
        (self.literals[net.index()], self.is_opaque[literal.node()]) = (literal, true);
        self.roots.push(literal.node() as u32);
    }

    /// The value of `net`.
    pub fn literal(&self, net: Net) -> Literal {
        self.literals[net.index()]
    }

    /// How many times each node is read, on the way to a root.
    pub fn readers(&self) -> Vec<u32> {
        let mut readers = vec![0; self.nodes.len()];
        self.roots.iter().for_each(|&root| readers[root as usize] += 1);
        for (index, node) in self.nodes.iter().enumerate().rev() {
            if let (Node::Logic(function), 1..) = (node, readers[index]) {
                function.operands.iter().for_each(|&operand| readers[operand as usize] += 1);
            }
        }
        readers
    }

    fn add(&mut self, node: Node) -> Literal {
        self.nodes.push(node);
        self.is_opaque.push(false);
        Literal((self.nodes.len() as u32 - 1) * 2)
    }

    fn gate(&mut self, kind: GateKind, pins: &[Net]) -> Literal {
        // OR is AND with everything inverted.
        let (table, start, around) = match kind {
            GateKind::Mux => return self.choose([0, 1, 2].map(|pin| self.literal(pins[pin]))),
            GateKind::Buf | GateKind::Not | GateKind::And | GateKind::Nand => {
                (truth::AND, Literal::ONE, false)
            }
            GateKind::Or | GateKind::Nor => (truth::AND, Literal::ONE, true),
            GateKind::Xor | GateKind::Xnor => (truth::XOR, Literal::ZERO, false),
        };
        let mut value = start;
        for &pin in pins {
            let pin = self.literal(pin).inverted_if(around);
            value = if value == start { pin } else { self.function(table, [value, pin, Literal::ZERO]) };
        }
        value.inverted_if(around ^ kind.inverts())
    }

    fn choose(&mut self, [select, low, high]: [Literal; 3]) -> Literal {
        if self.most_inputs == 3 {
            return self.function(truth::MUX, [select, low, high]);
        }
        let [low, high] = [[select.inverted_if(true), low], [select, high]]
            .map(|[a, b]| self.function(truth::AND, [a, b, Literal::ZERO]));
        self.function(INPUTS[0] | INPUTS[1], [low, high, Literal::ZERO])
    }

    /// `table` of `literals`, with constants and repeats folded in.
    #[inline]
    fn function(&mut self, table: u8, literals: [Literal; 3]) -> Literal {
        let operands = union([0; 3], literals.map(|literal| literal.node() as u32)).expect("three nodes fit");
        let inputs = literals.map(|literal| {
            input_table(operands, literal.node() as u32) ^ u8::from(literal.is_inverted()).wrapping_neg()
        });
        match truth::apply(table, inputs) {
            0x00 => Literal::ZERO,
            0xff => Literal::ONE,
            0xaa => Literal(operands[0] * 2),
            0x55 => Literal(operands[0] * 2 + 1),
            table => self.add(Node::Logic(Function { operands, table })),
        }
    }

    fn swallow_operands(&mut self) {
        let readers = self.readers();
        // A node's share, for each reader, of the operations that computing it takes.
        let mut flows = vec![0f32; self.nodes.len()];
        let mut originals = vec![Function::default(); self.nodes.len()];
        for index in 0..self.nodes.len() {
            let (Node::Logic(function), 1..) = (self.nodes[index], readers[index]) else { continue };
            originals[index] = function;
            let flow_of =
                |operands: [u32; 3]| operands.iter().map(|&operand| flows[operand as usize]).sum::<f32>();
            // An operand can be read as it is, or replaced by its first or its best function.
            let forms = |operand: u32| {
                let itself = Function { operands: [operand, 0, 0], table: INPUTS[0] };
                match self.nodes[operand as usize] {
                    _ if self.is_opaque[operand as usize] => ([itself; 3], 1),
                    Node::Logic(best) if best.operands != originals[operand as usize].operands => {
                        ([itself, best, originals[operand as usize]], 3)
                    }
                    Node::Logic(best) => ([itself, best, best], 2),
                    _ => ([itself; 3], 1),
                }
            };
            let (mut best, mut best_flow) = (None, flow_of(function.operands));
            if let [a, b, 0] = function.operands {
                let ((a_forms, a_count), (b_forms, b_count)) = (forms(a), forms(b));
                for a in &a_forms[..a_count] {
                    for b in &b_forms[..b_count] {
                        let Some(operands) = union(a.operands, b.operands) else { continue };
                        if (self.most_inputs == 3 || operands[2] == 0) && flow_of(operands) < best_flow {
                            (best, best_flow) = (Some((operands, *a, *b)), flow_of(operands));
                        }
                    }
                }
            }
            if let Some((operands, a, b)) = best {
                let over = |inner: Function| {
                    truth::apply(inner.table, inner.operands.map(|node| input_table(operands, node)))
                };
                let table = truth::apply(function.table, [over(a), over(b), 0]);
                self.nodes[index] = Node::Logic(Function { operands, table });
            }
            flows[index] = (1.0 + best_flow) / readers[index] as f32;
        }
    }
}

/// The different nodes of both, if there are at most three.
#[inline]
fn union(mut nodes: [u32; 3], more: [u32; 3]) -> Option<[u32; 3]> {
    for node in more {
        if node != 0 && !nodes.contains(&node) {
            *nodes.iter_mut().find(|place| **place == 0)? = node;
        }
    }
    Some(nodes)
}

/// The truth table of `node` as a function of `operands`.
#[inline]
fn input_table(operands: [u32; 3], node: u32) -> u8 {
    operands.iter().position(|&operand| operand == node && node != 0).map_or(0, |place| INPUTS[place])
}
