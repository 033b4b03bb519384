//! Faulty machines in a closed loop: each follows the fault-free one's inputs and clock until its outputs
//! make its surroundings treat it otherwise.

use flipsieve_campaign::{Bits, bit_of};
use flipsieve_netlist::{Netlist, StateBit, StuckFaults};

use super::StuckModel;
use super::rails::{OnRails, ThreeValued, sites, state_on_rails};
use super::simulator::{Group, StuckSimulator};
use crate::Simd;
use crate::lanes::{Lanes, Width, keep_rows_whole, ones};
use crate::program::Signal;
use crate::upsets::memory::Memories;

/// What [`Machines`] are connected to.
pub trait Surroundings {
    /// Shows the fault-free outputs. Returns those that mattered: a follower that differs in one parts.
    fn sample_fault_free(&mut self, outputs: MachineOutputs<'_>) -> &[usize];
    /// `machine` follows no longer. It is sampled next.
    fn part(&mut self, machine: u32);
    /// The inputs of a machine that has parted.
    fn drive(&mut self, machine: u32) -> &[u32];
    /// Shows its outputs. Returns whether it is clocked again after this cycle.
    fn sample(&mut self, machine: u32, outputs: MachineOutputs<'_>) -> bool;
    /// Some output of a follower differs. This may be said more than once.
    fn differs(&mut self, machine: u32);
}

/// The outputs of one machine in one cycle.
#[derive(Clone, Copy)]
pub struct MachineOutputs<'v> {
    signals: &'v [Signal],
    slots: &'v [Lanes],
    lane: usize,
    rails: usize,
}

impl MachineOutputs<'_> {
    /// The value of `output`, if it is known.
    #[inline]
    pub fn get(&self, output: usize) -> Option<bool> {
        let rail = |index: usize| {
            let signal = self.signals[index];
            self.slots[signal.slot as usize].get(self.lane) ^ signal.inverted
        };
        let one = rail((output + 1) * self.rails - 1);
        (one || self.rails == 1 || rail(2 * output)).then_some(one)
    }

    /// The values of the fault-free machine.
    #[must_use]
    pub fn fault_free(self) -> Self {
        Self { lane: 0, ..self }
    }
}

self_cell::self_cell!(
    struct Owned {
        owner: StuckModel,
        #[not_covariant]
        dependent: StuckSimulator,
    }
);

/// The fault-free machine of a netlist, and faulty ones by number.
pub struct Machines {
    owned: Owned,
    /// For each group, the lanes that have parted, and those of them that still run.
    parted: Vec<[Lanes; 2]>,
    rails: usize,
}

impl Machines {
    /// Machine *n* has the *n*th of `faults`, and runs from the start unless that forces nothing. With
    /// `unknown` state bits there are three values, and the netlist must have no memory.
    pub fn new(
        netlist: &Netlist,
        faults: StuckFaults,
        initial: &Bits,
        unknown: Option<&Bits>,
        simd: Simd,
    ) -> Self {
        let ((netlist, faults), initial) = match unknown {
            Some(unknown) => {
                // The faults are collapsed, and so may lie inside cells.
                let values = ThreeValued { cycles: u32::MAX, pessimistic: true };
                let OnRails { netlist: doubled, faults, .. } =
                    OnRails::new(netlist, &faults, &sites(netlist, &faults), values);
                let initial = state_on_rails(netlist, &doubled, initial, unknown);
                ((doubled, faults), initial)
            }
            None => ((netlist.clone(), faults), initial.clone()),
        };
        let owned = Owned::new(StuckModel::new(netlist, faults, simd), |model| {
            let faults = &model.faults;
            let stuck = (0..faults.len() as u32).filter(|&fault| !faults.get(fault as usize).is_empty());
            StuckSimulator::new(model, stuck, &initial)
        });
        Self { owned, parted: Vec::new(), rails: 1 + usize::from(unknown.is_some()) }
    }

    /// Makes every machine a follower again. About `cycles` are to come before the next call.
    pub fn gather(&mut self, cycles: usize) {
        self.parted.clear();
        self.owned.with_dependent_mut(|_, simulator| simulator.consider_packing(cycles));
    }

    /// Drops the machines that fail `keep`.
    pub fn retain(&mut self, keep: impl Fn(u32) -> bool) {
        self.owned.with_dependent_mut(|_, simulator| {
            for Group { block, faults, .. } in &mut simulator.groups {
                for lane in block.live.iter().filter(|lane| !keep(faults[lane - 1])) {
                    block.live.set(lane, false);
                }
            }
        });
    }

    /// Drops machines in a forked process, where writing to memory or freeing it copies its pages. One is kept.
    pub fn retain_in_fork(&mut self, keep: impl Fn(u32) -> bool) {
        self.owned.with_dependent_mut(|_, simulator| {
            let is_kept =
                |group: &mut Group| group.block.live.iter().any(|lane| keep(group.faults[lane - 1]));
            let mut dropped = std::mem::take(&mut simulator.groups);
            simulator.groups = dropped.extract_if(.., is_kept).collect();
            std::mem::forget(dropped);
        });
        self.retain(keep);
    }

    /// Starts each machine as a follower in the fault-free state, but with some bits inverted.
    pub fn upset<'b>(&mut self, upsets: impl ExactSizeIterator<Item = (u32, &'b [StateBit])>) {
        let (rails, mut upsets) = (self.rails, upsets);
        self.owned.with_dependent_mut(|model, simulator| {
            for number in 0.. {
                if upsets.len() == 0 {
                    break;
                }
                let Group { block, faults, noted, .. } = simulator.revive(number);
                let mut lanes = Lanes::NONE;
                block.free().iter().take(upsets.len()).for_each(|lane| lanes.set(lane, true));
                if !lanes.any() {
                    continue;
                }
                block.registers.iter_mut().for_each(|row| *row ^= row.unlike_first() & lanes);
                (block.live, *noted) = (block.live | lanes, *noted & !lanes);
                self.parted.get_mut(number).into_iter().flatten().for_each(|parted| *parted &= !lanes);
                for (lane, (machine, bits)) in lanes.iter().zip(upsets.by_ref()) {
                    faults.resize(faults.len().max(lane), 0);
                    faults[lane - 1] = machine;
                    for &bit in bits {
                        match block.registers.get_mut(bit.index() * rails..(bit.index() + 1) * rails) {
                            Some([zero, one]) if zero.get(lane) == one.get(lane) => {}
                            Some(rows) => rows.iter_mut().for_each(|row| row.toggle(lane)),
                            None => block.memory.toggle(lane, model.layout.difference(bit)),
                        }
                    }
                }
            }
        });
    }

    /// Drops the followers whose state is the fault-free one's. Only for upsets, which then have no effect.
    pub fn drop_rejoined(&mut self) {
        self.owned.with_dependent_mut(|model, simulator| {
            for (number, Group { block, .. }) in simulator.groups.iter_mut().enumerate() {
                let parted = self.parted.get(number).map_or(Lanes::NONE, |[parted, _]| *parted);
                model.simd.run(
                    #[inline(always)]
                    || {
                        let mut differing = parted | block.memory.lanes;
                        for row in &block.registers {
                            differing |= row.unlike_first();
                            keep_rows_whole();
                        }
                        block.live &= differing;
                    },
                );
            }
        });
    }

    /// Whether a machine that has parted is still being clocked.
    pub fn any_parted_runs(&self) -> bool {
        self.parted.iter().any(|[_, running]| running.any())
    }

    /// One cycle. The fault-free machine and its followers have the inputs `vector`, and stand still
    /// unless `is_clocked`.
    pub fn step(&mut self, vector: &[u32], is_clocked: bool, surroundings: &mut dyn Surroundings) {
        let (rails, parted) = (self.rails, &mut self.parted);
        self.owned.with_dependent_mut(|model, simulator| {
            simulator.age(1);
            let StuckSimulator { groups, slots, memories, .. } = simulator;
            parted.resize(groups.len(), [Lanes::NONE; 2]);
            let mut cycle =
                Cycle { model, slots, memories, rails, vector, surroundings, watched: Vec::new() };
            model.simd.run(
                #[inline(always)]
                || {
                    for (number, (group, [parted, running])) in groups.iter_mut().zip(parted).enumerate() {
                        if running.any() || is_clocked && (number == 0 || group.block.live.any()) {
                            let followers = (group.block.live | Lanes::FIRST) & !*parted;
                            let clocked = *running | followers & Lanes::splat(is_clocked);
                            cycle.settle(group, *running);
                            if is_clocked {
                                let parting = cycle.parting(group, followers, number == 0);
                                (*parted, *running) = (*parted | parting, *running | parting);
                            }
                            cycle.sample(group, running);
                            cycle.clock(group, clocked);
                        }
                    }
                },
            );
            cycle.memories.end_cycle();
            cycle.memories.keep_writes();
        });
    }
}

struct Cycle<'c, 'm> {
    model: &'c StuckModel,
    slots: &'c mut [Lanes],
    memories: &'c mut Memories<'m>,
    rails: usize,
    vector: &'c [u32],
    surroundings: &'c mut dyn Surroundings,
    watched: Vec<usize>,
}

impl Cycle<'_, '_> {
    #[inline(always)]
    fn settle(&mut self, group: &mut Group, running: Lanes) {
        let (program, rails) = (&self.model.program, self.rails);
        self.slots[program.registers.clone()].copy_from_slice(&group.block.registers);
        let inputs = &mut self.slots[program.inputs.clone()];
        for (input, rows) in inputs.chunks_exact_mut(rails).enumerate() {
            let value = bit_of(self.vector, input);
            rows[0] = Lanes::splat(!value);
            rows[rails - 1] = Lanes::splat(value);
        }
        for lane in running.iter() {
            let own = self.surroundings.drive(group.faults[lane - 1]);
            for (word, (own, common)) in own.iter().zip(self.vector).enumerate() {
                for input in ones(u64::from(own ^ common)).map(|bit| 32 * word + bit) {
                    inputs[input * rails..][..rails].iter_mut().for_each(|row| row.toggle(lane));
                }
            }
        }
        group.settle(self.model, self.slots, self.memories, Width::of(group.block.live));
    }

    #[inline(always)]
    fn parting(&mut self, group: &mut Group, followers: Lanes, is_first: bool) -> Lanes {
        let (signals, slots, rails) = (&self.model.program.outputs[..], &*self.slots, self.rails);
        let fault_free = MachineOutputs { signals, slots, lane: 0, rails };
        if is_first {
            self.watched.extend(self.surroundings.sample_fault_free(fault_free));
        }
        let (mut differing, mut parting) = (Lanes::NONE, Lanes::NONE);
        for signal in signals {
            differing |= signal.read(slots).unlike_first();
        }
        for lane in (differing & followers & !group.noted).iter() {
            self.surroundings.differs(group.faults[lane - 1]);
        }
        group.noted |= differing & followers;
        for &output in &self.watched {
            // Each machine fills an unknown value in its own way.
            parting |= Lanes::splat(fault_free.get(output).is_none());
            for signal in &signals[output * rails..][..rails] {
                parting |= signal.read(slots).unlike_first();
            }
        }
        parting &= followers & !Lanes::FIRST;
        parting.iter().for_each(|lane| self.surroundings.part(group.faults[lane - 1]));
        parting
    }

    #[inline(always)]
    fn sample(&mut self, group: &Group, running: &mut Lanes) {
        let (signals, slots, rails) = (&self.model.program.outputs[..], &*self.slots, self.rails);
        for lane in running.iter() {
            let outputs = MachineOutputs { signals, slots, lane, rails };
            running.set(lane, self.surroundings.sample(group.faults[lane - 1], outputs));
        }
    }

    #[inline(always)]
    fn clock(&mut self, group: &mut Group, clocked: Lanes) {
        self.memories.clocked = clocked;
        for (memory, ports) in self.model.program.writes.iter().enumerate() {
            self.memories.write(memory, ports, self.slots, &mut group.block);
        }
        for (row, signal) in group.block.registers.iter_mut().zip(&self.model.program.next_states) {
            *row = clocked.choose(*row, signal.read(self.slots));
            keep_rows_whole();
        }
    }
}
