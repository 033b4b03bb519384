//! One cycle of the blocks.

use flipsieve_campaign::{Bits, Campaign};

use super::bank::{Bank, Slot};
use super::block::Block;
use super::memory::Memories;
use super::tracks::Tracks;
use super::{UpsetEngine, UpsetModel};
use crate::lanes::{Lanes, Width, set_bits};
use crate::program::{Machines, Signal};

/// The fault-free machine, and the means to take blocks through its present cycle.
pub struct Stepper<'a> {
    campaign: Campaign<'a>,
    model: &'a UpsetModel,
    has_alarms: bool,
    /// By the machines that their programs are for.
    banks: [Option<Bank<'a>>; 2],
    /// The cycle that the fault-free machine is about to run, once it has been put anywhere.
    cycle: Option<u32>,
    /// The fault-free registers in this cycle and the next.
    state: Vec<u64>,
    next_state: Vec<u64>,
    outputs: Vec<u32>,
    care: Vec<u32>,
    memories: Memories<'a>,
}

impl<'a> Stepper<'a> {
    pub fn new(UpsetEngine { campaign, model, .. }: UpsetEngine<'a>) -> Self {
        let layout = &model.uses.layout;
        let (state, outputs) = (
            vec![0; layout.registers.div_ceil(64)],
            vec![0; model.phases.netlist.outputs.len().div_ceil(32)],
        );
        Self {
            campaign,
            model,
            has_alarms: campaign.rules.alarms().any(),
            banks: [None, None],
            cycle: None,
            next_state: state.clone(),
            state,
            care: outputs.clone(),
            outputs,
            memories: Memories::new(layout, campaign.initial.clone()),
        }
    }

    /// Takes the `blocks` through `cycle`, and frees the lanes that are settled.
    pub(super) fn step(&mut self, cycle: u32, blocks: &mut [Box<Block>], tracks: &mut Tracks) {
        self.go_to(cycle, tracks);
        self.step_here(cycle, blocks, tracks);
    }

    /// The fault-free registers when `cycle` starts, and the memories by state bit.
    pub fn state_at(&mut self, cycle: u32) -> (&[u64], &Bits) {
        self.go_to(cycle, &mut Tracks::default());
        (&self.state, &self.memories.contents)
    }

    #[inline]
    fn go_to(&mut self, cycle: u32, tracks: &mut Tracks) {
        let here = self.jump_towards(cycle);
        if here < cycle {
            let mut empty = [Block::new(self.model.uses.layout.registers)];
            (here..cycle).for_each(|cycle| self.step_here(cycle, &mut empty, tracks));
        }
        self.cycle = Some(cycle);
    }

    /// Takes the fault-free machine to the last checkpoint up to `cycle`, unless it is nearer already. Returns where it is.
    fn jump_towards(&mut self, cycle: u32) -> u32 {
        let history = &self.model.history;
        let target = cycle - cycle % history.spacing;
        if let Some(here) = self.cycle.filter(|here| (target..=cycle).contains(here)) {
            return here;
        }
        for (bits, words) in
            self.state.iter_mut().zip(history.registers.get((target / history.spacing) as usize).chunks(2))
        {
            *bits = words.iter().rev().fold(0, |bits, &word| bits << 32 | u64::from(word));
        }
        // A store is taken back by making it again.
        let [from, to] = [self.cycle.unwrap_or(0), target]
            .map(|cycle| history.stores.partition_point(|store| store.cycle < cycle));
        for store in &history.stores[from.min(to)..from.max(to)] {
            self.memories.contents.toggle(store.first_bit as usize, store.changed);
        }
        target
    }

    fn step_here(&mut self, cycle: u32, blocks: &mut [Box<Block>], tracks: &mut Tracks) {
        let is_narrow = matches!(blocks, [only] if u128::of(only.live).lanes() == only.live);
        let program =
            self.model.phases.program(cycle, if is_narrow { Machines::Few } else { Machines::Many });
        let kept =
            self.banks[program.machines() as usize].take().filter(|bank| std::ptr::eq(bank.program, program));
        let mut bank = kept.unwrap_or_else(|| Bank::new(program));
        self.model.phases.simd.run(
            #[inline(always)]
            || {
                for (number, block) in
                    blocks.iter_mut().enumerate().filter(|(number, block)| *number == 0 || block.live.any())
                {
                    match program.machines() {
                        Machines::Few => self.step_block::<u128>(cycle, &mut bank, (number, block), tracks),
                        Machines::Many => self.step_block::<Lanes>(cycle, &mut bank, (number, block), tracks),
                    }
                }
            },
        );
        self.banks[program.machines() as usize] = Some(bank);
        std::mem::swap(&mut self.state, &mut self.next_state);
        self.memories.end_cycle();
        self.memories.keep_writes();
        self.cycle = Some(cycle + 1);
    }

    #[inline(always)]
    fn step_block<S: Slot>(
        &mut self,
        cycle: u32,
        bank: &mut Bank<'_>,
        (number, block): (usize, &mut Block),
        tracks: &mut Tracks,
    ) {
        let (program, width, slot) = (bank.program, Width::of(block.live), |signal: &Signal| signal.slot);
        bank.load::<S>(self.campaign.workload.vector(cycle), &self.state, block);
        self.memories.start_block();
        for (stage, port) in program.reads.iter().enumerate() {
            program.evaluate(stage, &mut bank.slots, width);
            let address = port.address.iter().map(slot);
            bank.widened::<S>(
                address,
                &port.data_slots,
                #[inline(always)]
                |slots| self.memories.read(port, slots, block),
            );
        }
        program.evaluate(program.reads.len(), &mut bank.slots, width);
        if number == 0 {
            let value = |signal: &Signal| u32::from(bank.get::<S>(signal.slot).first() ^ signal.inverted);
            let outputs = if self.campaign.rules.depend_on_outputs() { &program.outputs[..] } else { &[] };
            for (word, signals) in self.outputs.iter_mut().zip(outputs.chunks(32)) {
                *word = signals.iter().rev().fold(0, |word, signal| word << 1 | value(signal));
            }
            self.campaign.rules.care(cycle, &self.outputs, &mut self.care);
        }
        self.compare::<S>(cycle, bank, block, tracks);

        for (memory, ports) in program.writes.iter().enumerate() {
            let lanes = S::of(block.live | Lanes::FIRST);
            let is_off =
                |signal: &Signal| ((bank.get::<S>(signal.slot) ^ S::all(signal.inverted)) & lanes).is_zero();
            if !ports.iter().flat_map(|port| &port.distinct_enables).all(is_off) {
                let signals = ports
                    .iter()
                    .flat_map(|port| port.address.iter().chain(&port.data).chain(&port.distinct_enables));
                bank.widened::<S>(
                    signals.map(slot),
                    &[],
                    #[inline(always)]
                    |slots| self.memories.write(memory, ports, slots, block),
                );
            }
        }
        let [any, several] = bank.clock::<S>(&mut self.next_state, block);
        let busy = block.memory.lanes | block.waiting_lanes();
        block.live &= any | busy;
        block.joinable = any & !(several | busy | block.failed | block.alarmed);
    }

    #[inline(always)]
    fn compare<S: Slot>(&self, cycle: u32, bank: &Bank<'_>, block: &mut Block, tracks: &mut Tracks) {
        let (mut wrong, mut alarming) = (Lanes::NONE, Lanes::NONE);
        let (alarms, watched) = (self.campaign.rules.alarms(), block.live & !block.failed);
        for output in set_bits(&self.care) {
            let slot = bank.get::<S>(bank.program.outputs[output].slot);
            let differs = (slot ^ S::all(slot.first())) & S::of(block.live);
            if differs.is_zero() {
                continue;
            }
            let differs = differs.lanes();
            if alarms.get(output) {
                alarming |= differs;
            } else {
                (differs & watched & !wrong)
                    .iter()
                    .for_each(|lane| tracks.fail(block.tracks[lane], cycle, output));
                wrong |= differs & watched;
            }
        }
        for lane in (alarming & !block.alarmed).iter() {
            tracks.alarm(block.tracks[lane], cycle);
        }
        block.failed |= wrong;
        block.alarmed |= alarming;
        block.live &= !(block.failed & (block.alarmed | Lanes::splat(!self.has_alarms)));
        let live = block.live;
        block.waiting.retain(|&(lane, _)| live.get(lane));
    }
}
