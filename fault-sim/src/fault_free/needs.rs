//! Which values decide some others, in each cycle of a window.
//!
//! An AND that is low needs one low pin, and a multiplexer its select and one datum. Whatever is not needed
//! in that way can have any value, all at once, and the nets that were asked for keep theirs. So the choice
//! between two low pins never changes a result, but only how much can be skipped.

use std::ops::Range;

use flipsieve_netlist::{Driver, GateKind, Net, Netlist, WritePort};

use super::Window;
use crate::lanes::{Lanes, by_lane};

/// A node's value or its inverse. Buffers and inverters have no node, and node 0 is the constant 0.
#[derive(Clone, Copy)]
struct Literal(u32);

impl Literal {
    #[inline(always)]
    fn node(self) -> usize {
        self.0 as usize / 2
    }

    fn inverted_if(self, invert: bool) -> Self {
        Self(self.0 ^ u32::from(invert))
    }

    #[inline(always)]
    fn read(self, values: &[Lanes]) -> Lanes {
        values[self.node()] ^ Lanes::splat(self.0 & 1 == 1)
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Kind {
    /// An input, or the constant.
    Given,
    Register(u32),
    /// A bit of this read port's data. Its pins are the address, if it is the first.
    Read(u32),
    And,
    Xor,
    Mux,
}

#[derive(Clone)]
struct Node {
    kind: Kind,
    pins: Range<u32>,
}

#[derive(Clone, Copy)]
struct Pin {
    literal: Literal,
    net: Net,
    /// Bit *v* says that it has been needed while its literal was *v*.
    needed_at: u8,
}

/// State that has turned out to be needed.
#[derive(Debug, Clone, Copy)]
pub enum Source {
    Register(usize),
    Memory(usize),
}

/// Call its methods within [`crate::Simd::run`].
pub struct Needs<'a> {
    netlist: &'a Netlist,
    literals: Vec<Literal>,
    nodes: Vec<Node>,
    pins: Vec<Pin>,
    /// As [`Pin::needed_at`], for the nets that were asked for.
    required_at: Vec<u8>,
    values: Vec<Lanes>,
    needed: Vec<Lanes>,
    /// A bit for each node whose pins have yet to hear of its need.
    stale: Vec<u64>,
    /// Until this is set, an AND with several low pins needs none.
    may_choose: bool,
}

#[inline(always)]
fn values_in(lanes: Lanes, value: Lanes) -> u8 {
    u8::from((lanes & !value).any()) | u8::from((lanes & value).any()) << 1
}

fn swapped_if(values: u8, swap: bool) -> u8 {
    if swap { values >> 1 | (values & 1) << 1 } else { values }
}

impl<'a> Needs<'a> {
    pub fn new(netlist: &'a Netlist) -> Self {
        let (mut literals, mut pins) = (Vec::<Literal>::with_capacity(netlist.logic.net_count()), Vec::new());
        let mut nodes = vec![Node { kind: Kind::Given, pins: 0..0 }];
        for net in netlist.logic.nets() {
            // OR is AND with everything inverted.
            let (kind, nets, around, inverts): (_, &[Net], _, _) = match netlist.logic.driver(net) {
                Driver::Constant(value) => {
                    literals.push(Literal(value.into()));
                    continue;
                }
                Driver::Gate(kind, &[pin]) => {
                    literals.push(literals[pin.index()].inverted_if(kind.inverts()));
                    continue;
                }
                Driver::Gate(GateKind::Mux, nets) => (Kind::Mux, nets, false, false),
                Driver::Gate(kind @ (GateKind::Xor | GateKind::Xnor), nets) => {
                    (Kind::Xor, nets, false, kind.inverts())
                }
                Driver::Gate(kind, nets) => {
                    (Kind::And, nets, matches!(kind, GateKind::Or | GateKind::Nor), kind.inverts())
                }
                Driver::State(register) => (Kind::Register(register), &[], false, false),
                Driver::Read(number) => {
                    let port = &netlist.reads[number as usize];
                    (Kind::Read(number), if port.data[0] == net { &port.address } else { &[] }, false, false)
                }
                Driver::Input | Driver::Undriven => (Kind::Given, &[], false, false),
            };
            let start = pins.len() as u32;
            pins.extend(nets.iter().map(|&net| Pin {
                literal: literals[net.index()].inverted_if(around),
                net,
                needed_at: 0,
            }));
            literals.push(Literal(2 * nodes.len() as u32).inverted_if(around ^ inverts));
            nodes.push(Node { kind, pins: start..pins.len() as u32 });
        }

        // A pin that many gates share is more likely to be control than data.
        let mut readers = vec![0_u32; nodes.len()];
        pins.iter().for_each(|pin| readers[pin.literal.node()] += 1);
        for Node { pins: own, .. } in nodes.iter().filter(|node| node.kind == Kind::And) {
            pins[own.start as usize..own.end as usize]
                .sort_by_key(|pin| std::cmp::Reverse(readers[pin.literal.node()]));
        }
        let [values, needed] = [(); 2].map(|()| bytemuck::zeroed_vec(nodes.len()));
        let (required_at, stale) = (vec![0; literals.len()], vec![0; nodes.len().div_ceil(64)]);
        Self { netlist, literals, nodes, pins, required_at, values, needed, stale, may_choose: false }
    }

    /// Turns to `window`, with nothing needed yet.
    #[inline(always)]
    pub fn load(&mut self, window: &Window) {
        let Self { netlist, literals, values, .. } = self;
        let (rows, data) = (0..window.cycles.len(), &window.traffic.data);
        let mut set = |net: Net, lanes| values[literals[net.index()].node()] = lanes;
        let inputs = rows.clone().map(|row| window.inputs.get(row));
        by_lane(
            inputs,
            netlist.inputs.len(),
            #[inline(always)]
            |input, lanes| set(netlist.inputs[input], lanes),
        );
        let registers = rows.clone().map(|row| window.registers.get(row));
        by_lane(
            registers,
            netlist.registers.len(),
            #[inline(always)]
            |at, lanes| set(netlist.registers[at].output, lanes),
        );
        let (stride, mut first) = (data.len() / rows.len(), 0);
        for port in &netlist.reads {
            let words = rows.clone().map(|row| &data[row * stride + first..]);
            by_lane(
                words,
                port.data.len(),
                #[inline(always)]
                |bit, lanes| set(port.data[bit], lanes),
            );
            first += 2 * port.data.len().div_ceil(64);
        }

        for (index, node) in self.nodes.iter().enumerate() {
            let pins = &self.pins[node.pins.start as usize..node.pins.end as usize];
            let mut value = Lanes::splat(node.kind == Kind::And);
            match node.kind {
                Kind::And => pins.iter().for_each(
                    #[inline(always)]
                    |pin| value &= pin.literal.read(values),
                ),
                Kind::Xor => pins.iter().for_each(
                    #[inline(always)]
                    |pin| value ^= pin.literal.read(values),
                ),
                Kind::Mux => {
                    value = pins[0]
                        .literal
                        .read(values)
                        .choose(pins[1].literal.read(values), pins[2].literal.read(values))
                }
                _ => continue,
            }
            values[index] = value;
        }
        self.needed.fill(Lanes::NONE);
        self.may_choose = false;
    }

    #[inline(always)]
    pub fn value(&self, net: Net) -> Lanes {
        self.literals[net.index()].read(&self.values)
    }

    /// The cycles in which the register or the bit of read data `net` is needed.
    #[inline(always)]
    pub fn needed(&self, net: Net) -> Lanes {
        self.needed[self.literals[net.index()].node()]
    }

    /// Asks for `net` to keep its value in these `cycles`.
    #[inline(always)]
    pub fn require(&mut self, net: Net, cycles: Lanes) {
        self.required_at[net.index()] |= values_in(cycles, self.value(net));
        self.add(self.literals[net.index()].node(), cycles);
    }

    /// Asks for the `outputs`, each on so many `rails`, in the cycles of `window` in which they are compared.
    #[inline(always)]
    pub fn require_compared(&mut self, window: &Window, outputs: &[Net], rails: usize) {
        by_lane(
            (0..window.cycles.len()).map(|row| window.care.get(row)),
            outputs.len() / rails,
            #[inline(always)]
            |output, cycles| {
                for &net in &outputs[output * rails..][..rails] {
                    self.require(net, cycles);
                }
            },
        );
    }

    /// Asks for `port` to write what it does.
    #[inline(always)]
    pub fn require_write(&mut self, port: &WritePort, cycles: Lanes) {
        let mut writing = Lanes::NONE;
        for (&enable, &data) in port.enable.iter().zip(&port.data) {
            self.require(enable, cycles);
            self.require(data, cycles & self.value(enable));
            writing |= self.value(enable);
        }
        port.address.iter().for_each(
            #[inline(always)]
            |&net| self.require(net, cycles & writing),
        );
    }

    /// Says that the register `net` is right in any case.
    pub fn assume(&mut self, net: Net) {
        self.needed[self.literals[net.index()].node()] = Lanes::ALL;
    }

    #[inline(always)]
    fn add(&mut self, node: usize, cycles: Lanes) {
        let is_news = (cycles & !self.needed[node]).any();
        self.needed[node] |= cycles;
        self.stale[node / 64] |= u64::from(is_news) << (node % 64);
    }

    #[inline(always)]
    fn need_pin(&mut self, pin: usize, cycles: Lanes) {
        let Pin { literal, needed_at, .. } = &mut self.pins[pin];
        *needed_at |= values_in(cycles, literal.read(&self.values));
        let node = literal.node();
        self.add(node, cycles);
    }

    /// Follows what has been asked for back to the state, and tells `found` of that.
    #[inline(always)]
    pub fn trace_back(&mut self, mut found: impl FnMut(Source)) {
        for word in (0..self.stale.len()).rev() {
            while let Some(bit) = self.stale[word].checked_ilog2() {
                self.stale[word] ^= 1 << bit;
                let index = 64 * word + bit as usize;
                let (Node { kind, pins }, need) = (self.nodes[index].clone(), self.needed[index]);
                let pins = pins.start as usize..pins.end as usize;
                match kind {
                    Kind::Given => {}
                    Kind::Register(register) => found(Source::Register(register as usize)),
                    Kind::Read(port) => {
                        let port = &self.netlist.reads[port as usize];
                        found(Source::Memory(port.memory));
                        let first = &self.nodes[self.literals[port.data[0].index()].node()].pins;
                        (first.start..first.end).for_each(
                            #[inline(always)]
                            |pin| self.need_pin(pin as usize, need),
                        );
                    }
                    Kind::Xor => pins.for_each(
                        #[inline(always)]
                        |pin| self.need_pin(pin, need),
                    ),
                    Kind::Mux => {
                        let select = self.pins[pins.start].literal.read(&self.values);
                        self.need_pin(pins.start, need);
                        self.need_pin(pins.start + 1, need & !select);
                        self.need_pin(pins.start + 2, need & select);
                    }
                    Kind::And => self.trace_and(pins, need, self.values[index]),
                }
            }
        }
    }

    #[inline(always)]
    fn trace_and(&mut self, pins: Range<usize>, need: Lanes, value: Lanes) {
        let (mut once, mut twice, mut for_free) = (Lanes::NONE, Lanes::NONE, Lanes::NONE);
        for Pin { literal, .. } in &self.pins[pins.clone()] {
            let low = !literal.read(&self.values);
            (once, twice) = (once | low, twice | once & low);
            if self.may_choose {
                for_free |= low & self.needed[literal.node()];
            }
        }
        let mut open = need & once & (!twice | Lanes::splat(self.may_choose));
        for pin in pins {
            let literal = self.pins[pin].literal;
            let mut chosen = open & !literal.read(&self.values);
            if self.may_choose {
                chosen &= !for_free | self.needed[literal.node()];
            }
            open &= !chosen;
            self.need_pin(pin, need & value | chosen);
        }
    }

    /// From now on, [`Self::trace_back`] also chooses among several low pins, and its answer is complete.
    /// It prefers a pin that is needed anyway.
    #[inline(always)]
    pub fn allow_choices(&mut self) {
        for (index, node) in self.nodes.iter().enumerate() {
            let is_open = node.kind == Kind::And && (self.needed[index] & !self.values[index]).any();
            self.stale[index / 64] |= u64::from(is_open) << (index % 64);
        }
        self.may_choose = true;
    }

    pub fn node_count(&self) -> usize {
        self.nodes.len()
    }

    /// The node that has the value of `net`, or its inverse.
    pub fn node(&self, net: Net) -> usize {
        self.literals[net.index()].node()
    }

    /// The register that `node` is, if it is one.
    pub fn register_at(&self, node: usize) -> Option<usize> {
        if let Kind::Register(register) = self.nodes[node].kind { Some(register as usize) } else { None }
    }

    /// The nodes that `node` has needed, in any window.
    pub fn needed_pins(&self, node: usize) -> impl Iterator<Item = usize> {
        let Range { start, end } = self.nodes[node].pins;
        self.pins[start as usize..end as usize]
            .iter()
            .filter(|pin| pin.needed_at != 0)
            .map(|pin| pin.literal.node())
    }

    /// For each net, bit *v* says that it has been needed at the value *v*, in any window.
    pub fn needed_values(&self) -> Vec<u8> {
        let mut values = self.required_at.clone();
        for pin in &self.pins {
            values[pin.net.index()] |=
                swapped_if(pin.needed_at, pin.literal.0 != self.literals[pin.net.index()].0);
        }
        for net in self.netlist.logic.nets().rev() {
            if let Driver::Gate(kind, &[pin]) = self.netlist.logic.driver(net) {
                values[pin.index()] |= swapped_if(values[net.index()], kind.inverts());
            }
        }
        values
    }
}
