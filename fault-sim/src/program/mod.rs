//! A netlist compiled for simulation: functions of slots of lanes.
//!
//! [`cover`] finds few small functions that compute the logic. With AVX2 or AVX-512 they become `native` code.
//! Otherwise [`schedule`] orders them into runs of one function, which [`interpret`] executes.

mod cover;
mod interpret;
#[cfg(target_arch = "x86_64")]
pub(crate) mod native;
pub(crate) mod phases;
mod schedule;
pub(crate) mod stages;
mod truth;

use std::ops::Range;

use flipsieve_netlist::{Net, Netlist};

use self::cover::Cover;
use self::stages::StageOrder;
use crate::Simd;
use crate::lanes::{Lanes, Width};

/// A value in a slot, perhaps inverted.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Signal {
    pub slot: u32,
    pub inverted: bool,
}

impl Signal {
    pub fn inverted_if(self, invert: bool) -> Self {
        Self { inverted: self.inverted ^ invert, ..self }
    }

    #[inline(always)]
    pub fn read(self, slots: &[Lanes]) -> Lanes {
        slots[self.slot as usize] ^ Lanes::splat(self.inverted)
    }
}

/// A function of two values that is one instruction on any processor.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Gate {
    And,
    /// The first operand is inverted.
    AndNot,
    Or,
    Xor,
}

/// How many machines a program is for. Up to 128 need only the narrowest vectors, which stay in the cache.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Machines {
    Few,
    Many,
}

impl Machines {
    pub fn slot_bytes(self) -> usize {
        if self == Self::Few { size_of::<u128>() } else { size_of::<Lanes>() }
    }
}

#[derive(Debug)]
enum Kernel {
    Interpreted(interpret::Runs),
    #[cfg(target_arch = "x86_64")]
    Native(native::Code),
}

#[derive(Debug)]
pub(crate) struct Read {
    pub memory: usize,
    pub address: Vec<Signal>,
    pub data_slots: Vec<u32>,
}

#[derive(Debug)]
pub(crate) struct Write {
    pub address: Vec<Signal>,
    pub data: Vec<Signal>,
    pub enable: Vec<Signal>,
    /// The same with few repeats, since whole bytes or words share one.
    pub distinct_enables: Vec<Signal>,
}

/// A compiled netlist. Slot 0 is the constant 0; the inputs and then the registers follow it.
#[derive(Debug)]
pub(crate) struct Program {
    kernel: Kernel,
    slot_count: usize,
    /// Without a [`StageOrder`], stage *n* of the logic comes before read port *n*, and the last stage after them all.
    pub reads: Vec<Read>,
    /// Where a [`StageOrder`]'s kept nets are, by net.
    pub signals: Vec<Signal>,
    pub inputs: Range<usize>,
    pub registers: Range<usize>,
    pub outputs: Vec<Signal>,
    pub next_states: Vec<Signal>,
    /// The write ports of each memory.
    pub writes: Vec<Vec<Write>>,
}

impl Program {
    /// Compiles `netlist` for `simd`, and if it is given in the stages of `stage_order`.
    #[cfg_attr(not(target_arch = "x86_64"), expect(unused_variables))]
    pub fn compile(
        netlist: &Netlist,
        stage_order: Option<&StageOrder>,
        simd: Simd,
        machines: Machines,
    ) -> Self {
        #[cfg(target_arch = "x86_64")]
        if let Some(program) =
            simd.vectors().and_then(|vectors| native::compile(netlist, stage_order, vectors, machines))
        {
            return program;
        }
        schedule::schedule(netlist, &Cover::new(netlist, stage_order, 3), simd)
    }

    /// `signal` tells where `kernel` keeps the nets that anything but logic reads or writes.
    fn new(
        netlist: &Netlist,
        cover: &Cover,
        slot_count: usize,
        kernel: Kernel,
        signal: impl Fn(Net) -> Signal,
    ) -> Self {
        let signals = |nets: &[Net]| nets.iter().map(|&net| signal(net)).collect::<Vec<_>>();
        let read = |port: &flipsieve_netlist::ReadPort| Read {
            memory: port.memory,
            address: signals(&port.address),
            data_slots: port.data.iter().map(|&net| signal(net).slot).collect(),
        };
        let write = |port: &flipsieve_netlist::WritePort| Write {
            address: signals(&port.address),
            data: signals(&port.data),
            enable: signals(&port.enable),
            distinct_enables: port
                .enable
                .chunk_by(|a, b| a == b)
                .filter(|run| run[0] != Net::ZERO)
                .map(|run| signal(run[0]))
                .collect(),
        };
        let inputs = 1..1 + netlist.inputs.len();
        Self {
            kernel,
            slot_count,
            signals: netlist.logic.nets().filter(|_| cover.is_staged).map(&signal).collect(),
            reads: netlist.reads.iter().map(read).collect(),
            registers: inputs.end..inputs.end + netlist.registers.len(),
            inputs,
            outputs: signals(&netlist.outputs),
            next_states: netlist.registers.iter().map(|register| signal(register.next)).collect(),
            writes: netlist.memories.iter().map(|ram| ram.writes.iter().map(write).collect()).collect(),
        }
    }

    /// What it is machine code for, if it is, so that more may be made.
    #[cfg(target_arch = "x86_64")]
    pub fn vectors(&self) -> Option<crate::simd::Vectors> {
        match &self.kernel {
            Kernel::Native(code) => Some(code.vectors()),
            Kernel::Interpreted(_) => None,
        }
    }

    /// The machines that its slots have room for. Only machine code has a form for few.
    pub fn machines(&self) -> Machines {
        match &self.kernel {
            Kernel::Interpreted(_) => Machines::Many,
            #[cfg(target_arch = "x86_64")]
            Kernel::Native(code) => code.machines(),
        }
    }

    /// Room for one evaluation.
    pub fn new_slots(&self) -> Vec<Lanes> {
        vec![Lanes::NONE; self.slot_count]
    }

    /// Computes a stage of the logic. Lanes beyond `width` may be left with any values.
    #[inline]
    #[cfg_attr(not(target_arch = "x86_64"), expect(unused_variables))]
    pub fn evaluate(&self, stage: usize, slots: &mut [Lanes], width: Width) {
        match &self.kernel {
            Kernel::Interpreted(runs) => runs.evaluate(stage, slots),
            #[cfg(target_arch = "x86_64")]
            Kernel::Native(code) => code.evaluate(stage, slots, width),
        }
    }

    /// Roughly how many operations on whole slots one cycle takes.
    pub fn cost(&self) -> usize {
        let logic = match &self.kernel {
            Kernel::Interpreted(runs) => runs.operation_count(),
            #[cfg(target_arch = "x86_64")]
            Kernel::Native(code) => code.gates / 2,
        };
        logic + 3 * self.registers.len() + self.inputs.len() + self.outputs.len()
    }
}
