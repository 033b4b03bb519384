//! The logic as machine code, which keeps most values in registers. A function takes all lanes through one
//! stage with AVX-512, and half of them with AVX2.

mod allocate;
mod encode;

use flipsieve_netlist::Netlist;
use memmap2::{Mmap, MmapMut};

use self::allocate::{Allocator, NEVER, Operand};
use self::encode::{Assembler, Place};
use super::cover::{Cover, Function, Node};
use super::stages::StageOrder;
use super::truth::{self, INPUTS};
use super::{Gate, Kernel, Machines, Program, Signal};
use crate::lanes::{Lanes, Width};
use crate::simd::{Simd, Vectors};

/// Up to here every offset fits an instruction.
const MOST_NODES: usize = 1 << 24;
/// For a node that only gates read.
pub const NO_SLOT: u32 = u32::MAX;

/// One instruction, with the nodes of its operands and then of its result.
#[derive(Debug, Clone, Copy)]
pub enum Instruction {
    Binary(Gate, [u32; 3]),
    /// A truth table, for AVX-512.
    Ternary(u8, [u32; 4]),
}

impl Instruction {
    fn nodes(&self) -> &[u32] {
        match self {
            Self::Binary(_, nodes) => nodes,
            Self::Ternary(_, nodes) => nodes,
        }
    }
}

#[derive(Debug)]
pub struct Code {
    vectors: Vectors,
    machines: Machines,
    bytes: Mmap,
    /// Where each stage's function starts.
    entries: Vec<usize>,
    /// Where the slots that the caller sees end, and scratch starts.
    scratch_offset: usize,
    slot_count: usize,
    /// Values that last from one stage to the next need scratch for each half.
    upper_scratch_offset: usize,
    pub gates: usize,
}

/// The instruction that gives `result` from nodes that may be stored `inverted`, and whether it gives the inverse.
fn instruction_for(
    Function { operands, table }: Function,
    result: u32,
    inverted: &[bool],
) -> (Instruction, bool) {
    let stored = |at: usize| INPUTS[at] ^ u8::from(inverted[operands[at] as usize]).wrapping_neg();
    let ([a, b, c], table) = (operands, truth::apply(table, [0, 1, 2].map(stored)));
    if c != 0 {
        return (Instruction::Ternary(table, [a, b, c, result]), false);
    }
    let inverts = table & 1 == 1;
    let (gate, [a, b]) = match (if inverts { !table } else { table }) & 0b1111 {
        0b0000 => (Gate::Xor, [a, a]),
        0b0010 => (Gate::AndNot, [b, a]),
        0b0100 => (Gate::AndNot, [a, b]),
        0b0110 => (Gate::Xor, [a, b]),
        0b1000 => (Gate::And, [a, b]),
        0b1010 => (Gate::And, [a, a]),
        0b1100 => (Gate::And, [b, b]),
        _ => (Gate::Or, [a, b]),
    };
    (Instruction::Binary(gate, [a, b, result]), inverts)
}

/// Compiles `netlist`, unless it is huge or the system lets no program make code.
pub fn compile(
    netlist: &Netlist,
    stage_order: Option<&StageOrder>,
    vectors: Vectors,
    machines: Machines,
) -> Option<Program> {
    let cover = &Cover::new(netlist, stage_order, if vectors == Vectors::Avx2 { 2 } else { 3 });
    let readers = cover.readers();
    let (mut inverted, mut gates, mut stage_ends) =
        (vec![false; readers.len()], Vec::with_capacity(readers.len()), Vec::new());
    for (node, (&kind, &readers)) in (0..).zip(cover.nodes.iter().zip(&readers)) {
        while cover.stage_starts.get(stage_ends.len()) == Some(&node) {
            stage_ends.push(gates.len());
        }
        if let (Node::Logic(function), 1..) = (kind, readers) {
            let (instruction, inverts) = instruction_for(function, node, &inverted);
            inverted[node as usize] = inverts;
            gates.push(instruction);
        }
    }
    stage_ends.resize(cover.stage_starts.len() + 1, gates.len());

    // The constant, the inputs, the registers, what is read from memories, and then the roots.
    let (mut slot_of, mut slots) = (vec![NO_SLOT; readers.len()], 0);
    let registers = netlist.registers.iter().map(|register| &register.output);
    let given =
        netlist.inputs.iter().chain(registers).chain(netlist.reads.iter().flat_map(|port| &port.data));
    let given = given.map(|&net| cover.literal(net).node());
    for node in [0].into_iter().chain(given).chain(cover.roots.iter().map(|&root| root as usize)) {
        if slot_of[node] == NO_SLOT {
            (slot_of[node], slots) = (slots, slots + 1);
        }
    }
    let code = Code::new(&gates, &stage_ends, &slot_of, slots as usize, vectors, machines)?;
    let signal = |net| {
        let literal = cover.literal(net);
        Signal { slot: slot_of[literal.node()], inverted: literal.is_inverted() ^ inverted[literal.node()] }
    };
    Some(Program::new(netlist, cover, code.slot_count(), Kernel::Native(code), signal))
}

impl Code {
    /// Compiles `gates` into a function for each stage. Nodes that no gate computes have a slot.
    ///
    /// # Panics
    /// If the processor lacks these `vectors`, or a slot is not below `slots`.
    pub fn new(
        gates: &[Instruction],
        stage_ends: &[usize],
        slot_of: &[u32],
        slots: usize,
        vectors: Vectors,
        machines: Machines,
    ) -> Option<Self> {
        let simd = Simd::available()
            .into_iter()
            .find(|simd| simd.vectors() == Some(vectors))
            .expect("the processor has them");
        if slot_of.len().max(slots) > MOST_NODES {
            return None;
        }
        let mut next_uses = vec![NEVER; slot_of.len()];
        let mut later = vec![[NEVER; 4]; gates.len()];
        for (now, (gate, later)) in gates.iter().zip(&mut later).enumerate().rev() {
            let nodes = gate.nodes();
            later.iter_mut().zip(nodes).for_each(|(later, &node)| *later = next_uses[node as usize]);
            nodes[..nodes.len() - 1].iter().for_each(|&node| next_uses[node as usize] = now as u32);
        }
        let place = |slot: u32| {
            assert!(slot == NO_SLOT || (slot as usize) < slots);
            (slot != NO_SLOT).then(|| Place::Slot(slot * machines.slot_bytes() as u32))
        };
        let mut allocator =
            Allocator::new(slot_of.iter().map(|&slot| place(slot)), Assembler::new(vectors, machines), simd);
        let (mut entries, mut first) = (Vec::new(), 0);
        for &end in stage_ends {
            entries.push(allocator.code.bytes.len());
            for now in first..end {
                let node = |at: usize| Operand { node: gates[now].nodes()[at], next_use: later[now][at] };
                match gates[now] {
                    Instruction::Binary(gate, _) => {
                        allocator.gate(now as u32, gate, [0, 1].map(node), node(2))
                    }
                    Instruction::Ternary(table, _) => {
                        allocator.ternary(now as u32, table, [0, 1, 2].map(node), node(3))
                    }
                }
            }
            allocator.finish_function();
            first = end;
        }
        let mut bytes = MmapMut::map_anon(allocator.code.bytes.len()).ok()?;
        bytes.copy_from_slice(&allocator.code.bytes);
        let scratch_bytes = (allocator.scratch_bytes as usize).next_multiple_of(size_of::<Lanes>());
        let has_halves = entries.len() > 1 && (vectors, machines) == (Vectors::Avx2, Machines::Many);
        let (scratch_offset, upper_scratch_offset) =
            (slots * machines.slot_bytes(), if has_halves { scratch_bytes } else { 0 });
        Some(Self {
            vectors,
            machines,
            bytes: bytes.make_exec().ok()?,
            entries,
            scratch_offset,
            slot_count: (scratch_offset + upper_scratch_offset + scratch_bytes).div_ceil(size_of::<Lanes>()),
            upper_scratch_offset,
            gates: gates.len(),
        })
    }

    pub fn vectors(&self) -> Vectors {
        self.vectors
    }

    pub fn machines(&self) -> Machines {
        self.machines
    }

    /// The `Lanes` that its slots and its scratch take.
    pub fn slot_count(&self) -> usize {
        self.slot_count
    }

    #[inline]
    #[expect(unsafe_code, reason = "it calls machine code")]
    pub fn evaluate(&self, stage: usize, slots: &mut [Lanes], width: Width) {
        assert!(slots.len() >= self.slot_count());
        let (entry, slots) = (self.bytes[self.entries[stage]..].as_ptr(), slots.as_mut_ptr().cast::<u8>());
        // SAFETY: `new` wrote a function with this signature there, and has checked that the processor
        // has its vectors. It touches one aligned vector of each slot, and its scratch.
        // The assertion shows that all those exist, for both halves.
        unsafe {
            let function: extern "sysv64" fn(*mut u8, *mut u8) = std::mem::transmute(entry);
            let scratch = slots.add(self.scratch_offset);
            function(slots, scratch);
            if (width, self.vectors, self.machines) == (Width::Whole, Vectors::Avx2, Machines::Many) {
                function(slots.add(size_of::<Lanes>() / 2), scratch.add(self.upper_scratch_offset));
            }
        }
    }
}
