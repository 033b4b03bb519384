//! Giving values vector registers. The one that is needed last makes room, as Belady showed is best.

use super::encode::{Assembler, Place, Register};
use crate::Simd;
use crate::program::{Gate, truth};

pub const NEVER: u32 = u32::MAX;
const MOST_REGISTERS: usize = 32;
/// An operand that is needed again within this many gates is loaded, and not just read.
const SOON: u32 = 12;

/// A node as a gate reads it, with the number of the next gate that does.
#[derive(Debug, Clone, Copy)]
pub struct Operand {
    pub node: u32,
    pub next_use: u32,
}

#[derive(Clone, Copy)]
struct Value {
    register: Option<Register>,
    /// Where memory has it.
    home: Option<Place>,
}

pub struct Allocator {
    pub code: Assembler,
    /// The search for a register takes most of the time, unless it has vectors itself.
    simd: Simd,
    values: Vec<Value>,
    /// Each register's node, and when that is needed. A free one's never is, and one that the processor
    /// lacks always is.
    nodes: [u32; MOST_REGISTERS],
    next_uses: [u32; MOST_REGISTERS],
    free_scratch: Vec<u32>,
    pub scratch_bytes: u32,
}

impl Allocator {
    /// `slots` has, for each node, where the caller puts it or wants it.
    pub fn new(slots: impl ExactSizeIterator<Item = Option<Place>>, mut code: Assembler, simd: Simd) -> Self {
        code.bytes.reserve(12 * slots.len());
        let vectors = code.vectors;
        Self {
            code,
            simd,
            values: slots.map(|home| Value { register: None, home }).collect(),
            nodes: [0; MOST_REGISTERS],
            next_uses: std::array::from_fn(|register| if register < vectors.registers() { NEVER } else { 0 }),
            free_scratch: Vec::new(),
            scratch_bytes: 0,
        }
    }

    /// Adds gate number `now`.
    #[inline]
    pub fn gate(&mut self, now: u32, gate: Gate, [mut a, mut b]: [Operand; 2], result: Operand) {
        let is_held = |operand: Operand| self.values[operand.node as usize].register.is_some();
        // Only the second can come from memory.
        if gate != Gate::AndNot && !is_held(a) && (is_held(b) || b.next_use < a.next_use) {
            (a, b) = (b, a);
        }
        if let Some(register) = self.values[b.node as usize].register {
            self.next_uses[usize::from(register)] = now;
        }
        let first = self.hold(a.node, now);
        let second = self.reach(b, now);
        self.used(a);
        if b.node != a.node {
            self.used(b);
        }

        // An operand's home may have been freed just now, and a value that makes room would overwrite it.
        let register = self.vacate(Some(second));
        self.code.gate(gate, register, first, second);
        self.computed(result, register);
    }

    /// Adds gate number `now`, which is `table` of three different operands.
    #[inline]
    pub fn ternary(&mut self, now: u32, table: u8, operands: [Operand; 3], result: Operand) {
        let held = operands.map(|operand| self.values[operand.node as usize].register);
        held.iter().flatten().for_each(|&register| self.next_uses[usize::from(register)] = now);
        // The first is overwritten, which is free if it is needed no more, and next best if it must be loaded
        // anyway. Only the third can come from memory.
        let is_spent = |at: usize| held[at].is_some() && operands[at].next_use == NEVER;
        let aloofness = |at: &usize| (held[*at].is_none(), operands[*at].next_use);
        let mut order = [0, 1, 2];
        order.sort_unstable_by_key(aloofness);
        let [first, second, third] = match order.iter().position(|&at| is_spent(at)) {
            Some(0) => order,
            Some(2) => [order[2], order[0], order[1]],
            _ => [order[1], order[0], order[2]],
        };
        let (source, other) = (self.reach(operands[first], now), self.hold(operands[second].node, now));
        let last = self.reach(operands[third], now);
        let register = held[first].filter(|_| is_spent(first)).unwrap_or_else(|| {
            let register = self.vacate(None);
            self.code.load(register, source);
            register
        });
        let mut inputs = [0; 3];
        [inputs[third], inputs[second], inputs[first]] = truth::INPUTS;
        self.code.ternary(truth::apply(table, inputs), register, other, last);
        operands.into_iter().for_each(|operand| self.used(operand));
        self.computed(result, register);
    }

    /// Where gate `now` can read `operand`.
    #[inline]
    fn reach(&mut self, operand: Operand, now: u32) -> Place {
        match self.values[operand.node as usize] {
            Value { register: None, home: Some(home) } if operand.next_use - now > SOON => home,
            _ => Place::Register(self.hold(operand.node, now)),
        }
    }

    #[inline]
    fn computed(&mut self, result: Operand, register: Register) {
        let value = &mut self.values[result.node as usize];
        value.register = Some(register);
        if let Some(slot) = value.home {
            self.code.store(register, slot);
        }
        self.nodes[usize::from(register)] = result.node;
        self.used(result);
    }

    /// Ends a function, with all that later ones need in memory.
    pub fn finish_function(&mut self) {
        (0..self.code.vectors.registers()).for_each(|register| self.evict(register, None));
        self.code.finish_function();
    }

    /// Makes sure that a register has `node`, and keeps it for gate `now`.
    #[inline]
    fn hold(&mut self, node: u32, now: u32) -> Register {
        let Value { register, home } = self.values[node as usize];
        let register = register.unwrap_or_else(|| {
            let register = self.vacate(None);
            self.code.load(register, home.expect("a value that no register has is in memory"));
            register
        });
        self.values[node as usize].register = Some(register);
        (self.nodes[usize::from(register)], self.next_uses[usize::from(register)]) = (node, now);
        register
    }

    #[inline]
    fn used(&mut self, Operand { node, next_use }: Operand) {
        let value = &mut self.values[node as usize];
        if let Some(register) = value.register {
            self.next_uses[usize::from(register)] = next_use;
        }
        if next_use == NEVER {
            value.register = None;
            if let Some(Place::Scratch(offset)) = value.home.take() {
                self.free_scratch.push(offset);
            }
        }
    }

    /// A free register. What it had does not go to `spared`.
    #[inline]
    fn vacate(&mut self, spared: Option<Place>) -> Register {
        let register = self.simd.run(
            #[inline(always)]
            || {
                let last = self.next_uses.into_iter().fold(0, u32::max);
                let lasts = (0..MOST_REGISTERS)
                    .fold(0_u32, |bits, at| bits | u32::from(self.next_uses[at] == last) << at);
                lasts.trailing_zeros() as usize
            },
        );
        self.evict(register, spared);
        register as Register
    }

    #[inline]
    fn evict(&mut self, register: usize, spared: Option<Place>) {
        if std::mem::replace(&mut self.next_uses[register], NEVER) == NEVER {
            return;
        }
        let value = &mut self.values[self.nodes[register] as usize];
        value.register = None;
        if value.home.is_none() {
            let usable = self.free_scratch.iter().rposition(|&offset| Some(Place::Scratch(offset)) != spared);
            let offset = usable.map(|at| self.free_scratch.remove(at)).unwrap_or_else(|| {
                self.scratch_bytes += self.code.value_bytes;
                self.scratch_bytes - self.code.value_bytes
            });
            value.home = Some(Place::Scratch(offset));
            self.code.store(register as Register, Place::Scratch(offset));
        }
    }
}
