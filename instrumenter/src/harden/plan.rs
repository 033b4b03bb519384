//! What becomes of each flip-flop, memory and cell.

use flipsieve_diagnostics::{listed, quoted};
use flipsieve_netlist::{Circuit, Memory, Net};
use foldhash::{HashMap, HashSet};

use super::code::Code;
use super::read_register::{self, ReadRegister};
use super::structure::Structured;
use super::{Protection, Selection};

/// What protects a flip-flop.
#[derive(Clone, Copy, PartialEq)]
pub enum Role {
    /// Its own protection, if it has any.
    Own(Option<Protection>),
    /// That of the memory whose read register it is: this bit of this read port.
    Read(Protection, usize, usize),
    /// It is inside a cell, and goes with that.
    InCell,
}

impl Role {
    pub fn protection(self) -> Option<Protection> {
        match self {
            Self::Own(protection) => protection,
            Self::Read(protection, ..) => Some(protection),
            Self::InCell => None,
        }
    }
}

#[derive(Default)]
pub struct MemoryPlan {
    pub protection: Option<Protection>,
    pub code: Option<Code>,
    pub is_in_cell: bool,
    pub gets_scrubber: bool,
    /// Whether it is a block RAM only while a read register can get the very data that is being written.
    pub has_bypass: bool,
    /// Whether its copies must do without [`super::apart::vary_idle_data`]. That takes logic, and would hide from
    /// synthesis that a read register can load what is being written.
    pub keeps_idle_data: bool,
}

#[derive(Default)]
pub struct Plan {
    pub flip_flops: Vec<Role>,
    pub memories: Vec<MemoryPlan>,
    pub cells: Vec<Option<Protection>>,
    /// For each bit of each read port, the register that is protected together with the memory.
    pub registers: Vec<Vec<Option<ReadRegister>>>,
    /// That of the logic of an output which no protected storage leads to.
    pub logic: Option<Protection>,
    /// The nets that are to be high while a scrubber's word cannot be corrected, each with its read port.
    pub lost_words: HashMap<Net, usize>,
    /// For each input, whether each copy gets its own.
    pub separate_inputs: Vec<bool>,
    /// The flip-flops on the address of a block RAM. With an initial value they would not fit into it.
    pub address_bits: HashSet<usize>,
    /// The initial value of bits that need one.
    pub start: bool,
    /// Whether voted copies may disagree until the first clock edge.
    pub may_settle: bool,
    /// Whether the added logic becomes LUTs, which nothing merges.
    pub is_mapped: bool,
    /// Whether this is the circuit that is written out.
    pub is_final: bool,
    pub has_alarm: bool,
    pub warnings: Vec<String>,
}

impl Plan {
    /// A plan that changes nothing.
    pub fn plain(Structured { circuit, structure }: &Structured, is_mapped: bool) -> Self {
        Self {
            flip_flops: vec![Role::Own(None); circuit.flip_flops().len()],
            memories: circuit.memories().iter().map(|_| MemoryPlan::default()).collect(),
            cells: vec![None; structure.cells.len()],
            registers: circuit.reads().iter().map(|_| Vec::new()).collect(),
            separate_inputs: vec![false; circuit.inputs().len()],
            is_mapped,
            ..Self::default()
        }
    }

    /// Gives the storage of `design` the protection that `selection` has for it.
    pub fn protect(&mut self, design @ Structured { circuit, .. }: &Structured, selection: &Selection) {
        let mut loops = Vec::new();
        for ((role, bit), &chosen) in
            self.flip_flops.iter_mut().zip(circuit.flip_flops()).zip(&selection.flip_flops)
        {
            *role = Role::Own(match chosen {
                // A voter in a loop of gates would only be one more gate of it.
                Some(Protection::Distributed) if bit.is_loop_of_gates() => Some(Protection::WholeCircuit),
                Some(Protection::Tmr | Protection::Parity) if bit.is_loop_of_gates() => {
                    loops.push(&bit.name);
                    None
                }
                _ => chosen,
            });
        }
        for ((plan, memory), &protection) in
            self.memories.iter_mut().zip(circuit.memories()).zip(&selection.memories)
        {
            plan.protection = protection;
            plan.code = protection.filter(|how| how.is_code()).map(|how| Code::new(memory, how.corrects()));
        }
        (self.logic, self.registers) = (selection.logic, read_register::find(design));
        (0..circuit.reads().len()).for_each(|port| self.take_in_registers(circuit, port));
        (0..circuit.reads().len()).for_each(|port| self.note_address_register(circuit, port));
        self.warnings.dedup();
        self.warnings.extend((!loops.is_empty()).then(|| {
            format!("loops of gates have no storage to protect, and stay as they are: {}; --whole-circuit triples them", listed(loops))
        }));
    }

    fn take_in_registers(&mut self, circuit: &Circuit, port: usize) {
        let (memory, registers) = (circuit.reads()[port].memory, &mut self.registers[port]);
        let MemoryPlan { protection, code, has_bypass, keeps_idle_data, .. } = &mut self.memories[memory];
        let is_large = read_register::is_large(&circuit.memories()[memory]);
        let is_bypassed = registers.iter().flatten().any(|it| it.choice.has_bypass());
        let is_registered = registers.iter().any(Option::is_some)
            || read_register::address_register(circuit, &circuit.reads()[port]).is_some();
        *has_bypass |= is_large && is_bypassed;
        *keeps_idle_data |= is_bypassed || is_large && is_registered;
        let is_cut_off = match (*protection, code) {
            (None, _) => {
                registers.iter().flatten().any(|one| self.flip_flops[one.flip_flop] != Role::Own(None))
            }
            (_, Some(code)) => !read_register::can_hold(circuit, registers, code),
            _ => false,
        };
        if is_cut_off && registers.iter().any(Option::is_some) {
            self.warnings.push(cut_off(&circuit.memories()[memory]));
        }
        let Some(protection) = protection.filter(|_| !is_cut_off) else { return registers.clear() };
        for (bit, register) in registers.iter().enumerate() {
            register.iter().for_each(|it| self.flip_flops[it.flip_flop] = Role::Read(protection, port, bit));
        }
    }

    fn note_address_register(&mut self, circuit: &Circuit, number: usize) {
        let (port, is_unregistered) =
            (&circuit.reads()[number], self.registers[number].iter().all(Option::is_none));
        let memory = &circuit.memories()[port.memory];
        let Some(bits) = read_register::address_register(circuit, port)
            .filter(|_| is_unregistered && read_register::is_large(memory))
        else {
            return;
        };
        let is_voted = |protection: Option<Protection>| protection.is_some_and(Protection::votes);
        if bits.iter().any(|&bit| is_voted(self.flip_flops[bit].protection()))
            && !is_voted(self.memories[port.memory].protection)
        {
            self.warnings.push(cut_off(memory));
        }
        self.address_bits.extend(bits);
    }

    /// Whether a read port has its register on the address, and not on the data. A block RAM can take
    /// that in too, if each copy of the memory has its own copy of it.
    pub fn has_address_register(&self, circuit: &Circuit, port: usize) -> bool {
        let is_voted = |&bit: &usize| matches!(self.flip_flops[bit], Role::Own(Some(how)) if how.votes());
        let bits = read_register::address_register(circuit, &circuit.reads()[port]);
        self.registers[port].iter().all(Option::is_none) && bits.is_some_and(|bits| bits.iter().all(is_voted))
    }

    /// The most copies that any logic has.
    pub fn lanes(&self) -> usize {
        let storage = self.flip_flops.iter().map(|role| role.protection());
        let all = storage
            .chain(self.memories.iter().map(|memory| memory.protection))
            .chain(self.cells.iter().copied());
        all.chain([self.logic]).flatten().map(Protection::lanes).max().unwrap_or(1)
    }
}

fn cut_off(memory: &Memory) -> String {
    format!(
        "logic now stands between the memory {} and its read register, so it may no longer fit a \
    block RAM; --tmr on the memory avoids that",
        quoted(&memory.name)
    )
}
