//! What becomes of each flip-flop and memory.

use flipsieve_diagnostics::{listed, quoted};
use flipsieve_netlist::{Circuit, Driver, FlipFlop};

use super::read_register::{self, ReadRegister};
use super::secded::Code;
use super::{MemoryProtection, Selection};

#[derive(Clone, Copy, PartialEq)]
pub enum Role {
    Plain,
    /// Three copies, which load their vote unless they load something new.
    Voted,
    /// Three copies, each behind this bit of this read port of its own copy of a memory.
    BehindCopies(usize, usize),
    /// This bit of the code word that this read port gives.
    Coded(usize, usize),
}

pub enum Storage {
    Plain,
    Tripled,
    Coded(Code),
}

impl Storage {
    pub fn copies(&self) -> usize {
        if matches!(self, Self::Tripled) { 3 } else { 1 }
    }
}

pub struct Plan {
    pub flip_flops: Vec<Role>,
    pub memories: Vec<Storage>,
    /// For each bit of each read port, the register that is protected together with the memory.
    pub registers: Vec<Vec<Option<ReadRegister>>>,
    pub warnings: Vec<String>,
}

impl Plan {
    /// A plan that changes nothing.
    pub fn plain(circuit: &Circuit) -> Self {
        Self {
            flip_flops: vec![Role::Plain; circuit.flip_flops().len()],
            memories: circuit.memories().iter().map(|_| Storage::Plain).collect(),
            registers: circuit.reads().iter().map(|_| Vec::new()).collect(),
            warnings: Vec::new(),
        }
    }

    pub fn new(circuit: &Circuit, selection: &Selection) -> Self {
        let bits = || circuit.flip_flops().iter().zip(selection.flip_flops.iter().copied());
        let role = |(bit, is_chosen): (&FlipFlop, bool)| {
            if is_chosen && !bit.is_loop_of_gates() { Role::Voted } else { Role::Plain }
        };
        let mut flip_flops: Vec<Role> = bits().map(role).collect();
        let loops: Vec<&String> = bits()
            .filter(|&(bit, is_chosen)| is_chosen && bit.is_loop_of_gates())
            .map(|(bit, _)| &bit.name)
            .collect();
        let memories = selection.memories.iter().zip(circuit.memories());
        let memories: Vec<Storage> = memories
            .map(|(protection, memory)| match protection {
                None => Storage::Plain,
                Some(MemoryProtection::Tmr) => Storage::Tripled,
                Some(MemoryProtection::Secded) => Storage::Coded(Code::new(memory)),
            })
            .collect();

        let (mut registers, mut warnings) = (read_register::find(circuit), Vec::new());
        for (number, (port, registers)) in circuit.reads().iter().zip(&mut registers).enumerate() {
            let storage = &memories[port.memory];
            let is_cut_off = match storage {
                Storage::Plain => registers.iter().flatten().any(|one| selection.flip_flops[one.flip_flop]),
                Storage::Tripled => false,
                Storage::Coded(code) => !read_register::can_hold(circuit, registers, code),
            };
            if is_cut_off && registers.iter().any(Option::is_some) {
                warnings.push(format!(
                    "logic now stands between the memory {} and its read register, so it may no longer fit a \
                     block RAM; --tmr on the memory avoids that",
                    quoted(&circuit.memories()[port.memory].name)
                ));
            }
            if is_cut_off || matches!(storage, Storage::Plain) {
                registers.clear();
            }
            let role = if matches!(storage, Storage::Tripled) { Role::BehindCopies } else { Role::Coded };
            for (bit, register) in registers.iter().enumerate() {
                register.iter().for_each(|register| flip_flops[register.flip_flop] = role(number, bit));
            }
        }
        warnings.dedup();
        warnings.extend((!loops.is_empty()).then(|| {
            format!("loops of gates have no storage to triple, and stay as they are: {}; --whole-circuit triples them", listed(loops))
        }));
        Self { flip_flops, memories, registers, warnings }
    }

    /// Whether a read port has its register on the address, and not on the data. A block RAM can take
    /// that in too, if each copy of the memory has its own copy of it.
    pub fn has_address_register(&self, circuit: &Circuit, port: usize) -> bool {
        let is_voted = |&net| match circuit.logic().driver(net) {
            Driver::State(index) => self.flip_flops[index as usize] == Role::Voted,
            _ => false,
        };
        self.registers[port].iter().all(Option::is_none) && circuit.reads()[port].address.iter().all(is_voted)
    }
}
