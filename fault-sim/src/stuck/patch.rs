//! The faults of one block, as operations that take the place of the stages that hold them.
//!
//! Its slots follow the program's: all ones, then one for each lane alone, and then temporaries.

use std::ops::Range;

use flipsieve_netlist::{Driver, Force, GateKind, Net};

use super::StuckModel;
use crate::lanes::{LANES, Lanes, Width};
#[cfg(target_arch = "x86_64")]
use crate::program::native::{Code, Instruction, NO_SLOT};
use crate::program::{Gate, Signal};

#[derive(Debug, Clone, Copy)]
struct Operation {
    kind: Gate,
    operands: [u32; 2],
    result: u32,
}

/// What happens at one stage.
#[derive(Debug, Clone)]
struct Change {
    stage: usize,
    operations: Range<usize>,
    /// Otherwise they only force inputs, registers or read data, and the stage still runs after them.
    replaces: bool,
}

#[derive(Debug)]
pub struct Patch {
    changes: Vec<Change>,
    operations: Vec<Operation>,
    #[cfg_attr(not(target_arch = "x86_64"), expect(dead_code))]
    first_temporary: u32,
    #[cfg(target_arch = "x86_64")]
    code: Option<Code>,
}

impl Patch {
    /// Computes the logic. `read` serves a read port.
    #[inline(always)]
    pub fn run(
        &self,
        model: &StuckModel,
        slots: &mut [Lanes],
        width: Width,
        mut read: impl FnMut(usize, &mut [Lanes]),
    ) {
        let mut changes = self.changes.iter().enumerate().peekable();
        for (stage, &port) in model.stage_order.reads.iter().enumerate() {
            if let Some(port) = port {
                read(port, slots);
            }
            let change = changes.next_if(|(_, change)| change.stage == stage);
            if let Some((number, _)) = change {
                self.apply(number, slots, width);
            }
            if !change.is_some_and(|(_, change)| change.replaces) {
                model.program.evaluate(stage, slots, width);
            }
        }
    }

    #[inline(always)]
    #[cfg_attr(not(target_arch = "x86_64"), expect(unused_variables))]
    fn apply(&self, change: usize, slots: &mut [Lanes], width: Width) {
        #[cfg(target_arch = "x86_64")]
        if let Some(code) = &self.code {
            return code.evaluate(change, slots, width);
        }
        for &Operation { kind, operands, result } in &self.operations[self.changes[change].operations.clone()]
        {
            let (a, b) = (slots[operands[0] as usize], slots[operands[1] as usize]);
            slots[result as usize] = match kind {
                Gate::And => a & b,
                Gate::AndNot => !a & b,
                Gate::Or => a | b,
                Gate::Xor => a ^ b,
            };
        }
    }

    /// Makes it machine code, if the program is. That takes as long as some ten cycles.
    #[cfg_attr(not(target_arch = "x86_64"), expect(unused_variables, clippy::ptr_arg))]
    pub fn compile(&mut self, model: &StuckModel, slots: &mut Vec<Lanes>) {
        #[cfg(target_arch = "x86_64")]
        if self.code.is_none()
            && !self.changes.is_empty()
            && let Some(vectors) = model.program.vectors()
        {
            // A slot is written more than once, and a node only once.
            let (mut node_of, mut slot_of) = (vec![NO_SLOT; slots.len()], Vec::new());
            let mut gates = Vec::with_capacity(self.operations.len());
            for &Operation { kind, operands: [a, b], result } in &self.operations {
                let nodes = [(a, false), (b, false), (result, true)].map(|(slot, is_written)| {
                    if is_written || node_of[slot as usize] == NO_SLOT {
                        node_of[slot as usize] = slot_of.len() as u32;
                        slot_of.push(if slot < self.first_temporary { slot } else { NO_SLOT });
                    }
                    node_of[slot as usize]
                });
                gates.push(Instruction::Binary(kind, nodes));
            }
            let ends: Vec<usize> = self.changes.iter().map(|change| change.operations.end).collect();
            self.code = Code::new(
                &gates,
                &ends,
                &slot_of,
                self.first_temporary as usize,
                vectors,
                crate::program::Machines::Many,
            );
            slots.resize(self.code.as_ref().map_or(0, Code::slot_count).max(slots.len()), Lanes::NONE);
        }
    }
}

/// Makes patches.
pub struct Patcher<'a> {
    model: &'a StuckModel,
    ones: u32,
    next_temporary: u32,
    /// The nets of the stage at hand.
    signals: Vec<Signal>,
    operations: Vec<Operation>,
}

impl<'a> Patcher<'a> {
    /// Returns the slots that its patches run on, too.
    pub fn new(model: &'a StuckModel) -> (Self, Vec<Lanes>) {
        let mut slots = model.program.new_slots();
        let ones = slots.len() as u32;
        slots.push(Lanes::ALL);
        slots.extend((0..LANES).map(Lanes::only));
        (Self { model, ones, next_temporary: 0, signals: Vec::new(), operations: Vec::new() }, slots)
    }

    /// The patch for `forces`, each in its lane. It adds to `slots` what it needs.
    pub fn patch(&mut self, forces: impl Iterator<Item = (usize, Force)>, slots: &mut Vec<Lanes>) -> Patch {
        let StuckModel { netlist, stage_order, program, .. } = self.model;
        let mut forces: Vec<_> = forces
            .map(|(lane, force)| (stage_order.places[force.net.index()] as usize, lane, force))
            .collect();
        forces.sort_unstable_by_key(|&(place, ..)| place);
        let (mut changes, mut rest) = (Vec::new(), &forces[..]);
        while let Some(&(_, _, first)) = rest.first() {
            let stage = stage_order.stage_of(first.net);
            let (places, start) =
                (stage_order.starts[stage]..stage_order.starts[stage + 1], self.operations.len());
            let mut own;
            (own, rest) = rest.split_at(rest.partition_point(|(place, ..)| places.contains(place)));
            let replaces =
                own.iter().any(|(.., force)| matches!(netlist.logic.driver(force.net), Driver::Gate(..)));
            self.next_temporary = self.ones + 1 + LANES as u32;
            self.signals.clear();
            for place in places.clone() {
                let net = stage_order.order[place];
                let (mut signal, mut is_new) = match netlist.logic.driver(net) {
                    Driver::Gate(kind, pins) if replaces => (self.gate(kind, pins, places.start), true),
                    _ => (program.signals[net.index()], false),
                };
                while let Some(&(_, lane, force)) = own.first().filter(|&&(at, ..)| at == place) {
                    let others = Signal { slot: self.ones + 1 + lane as u32, inverted: true };
                    signal = self.and(signal.inverted_if(force.value), others).inverted_if(force.value);
                    (own, is_new) = (&own[1..], true);
                }
                if is_new && stage_order.is_kept[net.index()] {
                    let kept = program.signals[net.index()];
                    let inversion = if kept.inverted == signal.inverted { 0 } else { self.ones };
                    self.operations.push(Operation {
                        kind: Gate::Xor,
                        operands: [signal.slot, inversion],
                        result: kept.slot,
                    });
                }
                self.signals.push(signal);
            }
            slots.resize(slots.len().max(self.next_temporary as usize), Lanes::NONE);
            changes.push(Change { stage, operations: start..self.operations.len(), replaces });
        }
        Patch {
            changes,
            operations: std::mem::take(&mut self.operations),
            first_temporary: self.ones + 1 + LANES as u32,
            #[cfg(target_arch = "x86_64")]
            code: None,
        }
    }

    fn gate(&mut self, kind: GateKind, pins: &[Net], first_place: usize) -> Signal {
        let signal = |this: &Self, pin: Net| match (this.model.stage_order.places[pin.index()] as usize)
            .checked_sub(first_place)
        {
            Some(inside) => this.signals[inside],
            None => this.model.program.signals[pin.index()],
        };
        if kind == GateKind::Mux {
            let [select, low, high] = [0, 1, 2].map(|pin| signal(self, pins[pin]));
            let differs = self.xor(low, high);
            let change = self.and(select, differs);
            return self.xor(low, change);
        }
        // OR is AND with everything inverted.
        let around = matches!(kind, GateKind::Or | GateKind::Nor);
        let mut value = signal(self, pins[0]).inverted_if(around);
        for &pin in &pins[1..] {
            let pin = signal(self, pin).inverted_if(around);
            value = if matches!(kind, GateKind::Xor | GateKind::Xnor) {
                self.xor(value, pin)
            } else {
                self.and(value, pin)
            };
        }
        value.inverted_if(around ^ kind.inverts())
    }

    fn and(&mut self, a: Signal, b: Signal) -> Signal {
        match (a.inverted, b.inverted) {
            (false, false) => self.add(Gate::And, a, b, false),
            (true, false) => self.add(Gate::AndNot, a, b, false),
            (false, true) => self.add(Gate::AndNot, b, a, false),
            (true, true) => self.add(Gate::Or, a, b, true),
        }
    }

    fn xor(&mut self, a: Signal, b: Signal) -> Signal {
        self.add(Gate::Xor, a, b, a.inverted ^ b.inverted)
    }

    fn add(&mut self, kind: Gate, a: Signal, b: Signal, inverted: bool) -> Signal {
        let slot = self.next_temporary;
        self.next_temporary += 1;
        self.operations.push(Operation { kind, operands: [a.slot, b.slot], result: slot });
        Signal { slot, inverted }
    }
}
