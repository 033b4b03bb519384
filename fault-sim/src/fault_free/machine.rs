//! The fault-free machine by itself, on a path of its own.

use flipsieve_campaign::Bits;

use crate::lanes::{Lanes, Width, ones};
use crate::layout::{Chunk, Layout};
use crate::program::phases::Phases;
use crate::program::{Machines, Program, Signal};

/// A write to one chunk of a memory.
#[derive(Debug, Clone, Copy)]
pub struct Store {
    pub cycle: u32,
    pub chunk: Chunk,
    /// The state bit of the chunk's first.
    pub first_bit: u32,
    pub written: u64,
    pub changed: u64,
}

/// Signals that are read together, as packed bits.
#[derive(Default)]
struct Gather {
    /// The places of their slots' first words.
    places: Vec<u32>,
    inversions: Vec<u32>,
}

impl Gather {
    fn new(signals: &[Signal], stride: usize) -> Self {
        let places = signals.iter().map(|signal| signal.slot * 4 * stride as u32).collect();
        Self {
            places,
            inversions: signals.iter().map(|signal| signal.inverted).collect::<Bits>().words().to_vec(),
        }
    }

    #[inline(always)]
    fn words(&self, slots: &[Lanes]) -> impl Iterator<Item = u32> {
        let words: &[u32] = bytemuck::cast_slice(slots);
        self.places.chunks(32).zip(&self.inversions).map(
            #[inline(always)]
            move |(places, inversions)| {
                let bit = |word, (bit, &place): (usize, &u32)| word | words[place as usize] & 1 << bit;
                // With a known length, the loop is unrolled.
                inversions
                    ^ match places.first_chunk::<32>() {
                        Some(places) => places.iter().enumerate().fold(0, bit),
                        None => places.iter().enumerate().fold(0, bit),
                    }
            },
        )
    }
}

/// A program, with its slots. Each holds all zeros or all ones, in its first 128 bits at least.
struct Loaded<'a> {
    program: &'a Program,
    slots: Vec<Lanes>,
    /// How many times 128 bits a slot has.
    stride: usize,
    outputs: Gather,
    next_states: Gather,
    /// What the slots of the inputs and of the registers hold.
    given: [Vec<u32>; 2],
}

impl<'a> Loaded<'a> {
    fn new(program: &'a Program) -> Self {
        let stride = program.machines().slot_bytes() / size_of::<u128>();
        Self {
            program,
            slots: program.new_slots(),
            stride,
            outputs: Gather::new(&program.outputs, stride),
            next_states: Gather::new(&program.next_states, stride),
            given: [&program.inputs, &program.registers].map(|slots| vec![0; slots.len().div_ceil(32)]),
        }
    }

    #[inline(always)]
    fn get(&self, signal: &Signal) -> bool {
        (bytemuck::cast_slice::<_, u128>(&self.slots)[signal.slot as usize * self.stride] & 1 == 1)
            ^ signal.inverted
    }

    #[inline(always)]
    fn field(&self, signals: &[Signal]) -> u64 {
        signals.iter().rev().fold(0, |bits, signal| bits << 1 | u64::from(self.get(signal)))
    }

    /// One that is too large to hold stays too large for any memory.
    #[inline(always)]
    fn address(&self, signals: &[Signal]) -> usize {
        signals
            .iter()
            .rev()
            .fold(0_usize, |value, signal| value.saturating_mul(2) | usize::from(self.get(signal)))
    }

    #[inline(always)]
    fn set(&mut self, slot: usize, value: bool) {
        bytemuck::cast_slice_mut(&mut self.slots)[slot * self.stride] = u128::from(value).wrapping_neg();
    }

    /// Gives the inputs and the registers their `values`. Few change in a cycle.
    #[inline(always)]
    fn give(&mut self, values: [&[u32]; 2]) {
        for (kind, slots) in [&self.program.inputs, &self.program.registers].into_iter().enumerate() {
            for (word, &value) in values[kind].iter().enumerate().take(self.given[kind].len()) {
                for bit in ones((std::mem::replace(&mut self.given[kind][word], value) ^ value).into()) {
                    let slot = slots.start + 32 * word + bit;
                    if slot < slots.end {
                        self.set(slot, value >> bit & 1 == 1);
                    }
                }
            }
        }
    }
}

pub struct Machine<'a> {
    phases: &'a Phases,
    layout: &'a Layout,
    loaded: Option<Loaded<'a>>,
    pub registers: Vec<u32>,
    /// The memories, by state bit.
    contents: Bits,
    /// The outputs in the last cycle.
    pub outputs: Vec<u32>,
}

/// What the memory ports have done.
#[derive(Debug, Default)]
pub struct Traffic {
    /// For each cycle and read port, its address.
    pub addresses: Vec<usize>,
    /// For each cycle and read port, its data in whole words of 64 bits.
    pub data: Vec<u32>,
    pub stores: Vec<Store>,
}

impl<'a> Machine<'a> {
    pub fn new(phases: &'a Phases, layout: &'a Layout, initial: &Bits) -> Self {
        let registers: Bits = (0..layout.registers).map(|bit| initial.get(bit)).collect();
        let outputs = vec![0; phases.netlist.outputs.len().div_ceil(32)];
        Self {
            phases,
            layout,
            loaded: None,
            registers: registers.words().to_vec(),
            contents: initial.clone(),
            outputs,
        }
    }

    /// Runs `cycle`, and says whether that has changed the state.
    #[inline(always)]
    pub fn step(&mut self, cycle: u32, vector: &[u32], traffic: &mut Traffic) -> bool {
        let program = self.phases.program(cycle, Machines::Few);
        self.loaded.take_if(|loaded| !std::ptr::eq(loaded.program, program));
        let loaded = self.loaded.get_or_insert_with(|| Loaded::new(program));
        loaded.give([vector, &self.registers]);
        for (stage, port) in program.reads.iter().enumerate() {
            program.evaluate(stage, &mut loaded.slots, Width::LowerHalf);
            let address = loaded.address(&port.address);
            traffic.addresses.push(address);
            let mut parts = self.layout.word(port.memory, address);
            for slots in port.data_slots.chunks(64) {
                let value =
                    parts.next().map_or(0, |part| self.contents.field(part.first_bit, part.columns.len()));
                slots
                    .iter()
                    .enumerate()
                    .for_each(|(bit, &slot)| loaded.set(slot as usize, value >> bit & 1 == 1));
                traffic.data.extend([value as u32, (value >> 32) as u32]);
            }
        }
        program.evaluate(program.reads.len(), &mut loaded.slots, Width::LowerHalf);
        self.outputs.iter_mut().zip(loaded.outputs.words(&loaded.slots)).for_each(|(word, new)| *word = new);

        let mut has_changed = false;
        for (word, new) in self.registers.iter_mut().zip(loaded.next_states.words(&loaded.slots)) {
            has_changed |= std::mem::replace(word, new) != new;
        }
        for (memory, ports) in program.writes.iter().enumerate() {
            for port in
                ports.iter().filter(|port| port.distinct_enables.iter().any(|enable| loaded.get(enable)))
            {
                for part in self.layout.word(memory, loaded.address(&port.address)) {
                    let [written, value] =
                        [&port.enable, &port.data].map(|bits| loaded.field(&bits[part.columns.clone()]));
                    let changed = (self.contents.field(part.first_bit, part.columns.len()) ^ value) & written;
                    self.contents.toggle(part.first_bit, changed);
                    traffic.stores.push(Store {
                        cycle,
                        chunk: part.chunk,
                        first_bit: part.first_bit as u32,
                        written,
                        changed,
                    });
                    has_changed |= changed != 0;
                }
            }
        }
        has_changed
    }
}
