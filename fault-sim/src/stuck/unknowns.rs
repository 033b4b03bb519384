//! Machines with unknown values: how they start, and what the fault-free one leaves unknown.

use std::borrow::Cow;
use std::ops::Range;
use std::sync::OnceLock;

use flipsieve_campaign::{Bits, Campaign, Workload, bit_of};
use flipsieve_netlist::{Netlist, StuckFaults};

use super::collapse::reaching;
use super::rails::{OnRails, ThreeValued, state_on_rails, values_on_rails};
use super::{GraderOptions, StuckModel, StuckSimulator};

/// The bits that are unknown are 1 here.
#[derive(Debug, Clone)]
pub struct Unknowns {
    /// State bits, in cycle 0.
    pub initial: Bits,
    /// Inputs, in each cycle.
    pub inputs: Workload,
}

impl Unknowns {
    /// Whether anything is unknown.
    pub fn any(&self) -> bool {
        self.initial.any() || self.known_inputs_from() > 0
    }

    /// The cycle from which on every input is known.
    fn known_inputs_from(&self) -> u32 {
        let has_unknown = |&cycle: &u32| self.inputs.vector(cycle).iter().any(|&word| word != 0);
        (0..self.inputs.cycles()).rfind(has_unknown).map_or(0, |last| last + 1)
    }
}

/// What the fault-free run leaves unknown.
#[derive(Debug, Clone)]
pub struct Survey {
    /// For each output, in how many cycles it was to be compared and was unknown.
    pub unknown_cycles: Vec<u32>,
    /// For each memory, the first cycle in which it may have been written at an unknown address.
    pub first_wipes: Vec<Option<u32>>,
}

/// A netlist that is compiled for three values and, once a machine needs only two, for those.
#[derive(Debug)]
pub struct RailModel<'a> {
    pub(super) netlist: &'a Netlist,
    pub(super) model: StuckModel<'static>,
    pub(super) plain: OnceLock<StuckModel<'static>>,
    faults: StuckFaults,
    tags: Vec<Option<(usize, Range<usize>)>>,
    pub has_exact_cells: bool,
    /// The registers and the memories with a path to a compared output. Others may stay unknown for good.
    pub(super) registers: Vec<usize>,
    memories: Vec<usize>,
}

impl<'a> RailModel<'a> {
    pub fn new(
        netlist: &'a Netlist,
        faults: &StuckFaults,
        values: ThreeValued,
        options: &GraderOptions,
    ) -> Self {
        let OnRails { netlist: doubled, faults, tags, has_exact_cells } =
            OnRails::new(netlist, faults, values);
        let reaches = reaching(netlist, &options.observed);
        let is_read = |&memory: &usize| {
            let mut ports = netlist.reads.iter().filter(|port| port.memory == memory);
            ports.any(|port| port.data.iter().any(|net| reaches[net.index()]))
        };
        Self {
            netlist,
            model: StuckModel::new(Cow::Owned(doubled), options.simd),
            plain: OnceLock::new(),
            faults,
            tags,
            has_exact_cells,
            registers: (0..netlist.registers.len())
                .filter(|&at| reaches[netlist.registers[at].output.index()])
                .collect(),
            memories: (0..netlist.memories.len()).filter(is_read).collect(),
        }
    }

    /// Keeps a fault for each of so many `classes`. The class's own may lie inside a cell, where it would
    /// keep that from being evaluated as a whole.
    pub fn collapse(&mut self, class_of: &[u32], classes: usize) {
        let mut members = vec![0; classes];
        class_of.iter().enumerate().for_each(|(fault, &class)| members[class as usize] = fault);
        let all = std::mem::take(&mut self.faults);
        members.into_iter().for_each(|fault| self.faults.push(all.get(fault).iter().copied()));
    }

    /// The machines of the `chosen` classes in cycle 0.
    pub fn start(
        &self,
        campaign: Campaign<'_>,
        unknowns: &Unknowns,
        chosen: impl IntoIterator<Item = u32>,
    ) -> StuckSimulator<'_> {
        let initial = state_on_rails(self.netlist, &self.model.netlist, campaign.initial, &unknowns.initial);
        StuckSimulator::new(&self.model, &self.faults, chosen, &initial)
    }

    pub fn vector(&self, workload: &Workload, unknowns: &Unknowns, cycle: u32) -> Bits {
        values_on_rails(self.netlist.inputs.len(), workload.vector(cycle), unknowns.inputs.vector(cycle))
    }

    pub fn watch(&self, unknowns: &Unknowns) -> KnownWatch<'_> {
        KnownWatch {
            rails: self,
            inputs_from: unknowns.known_inputs_from(),
            unknown_word: None,
            is_known: false,
        }
    }

    /// Runs the fault-free machine until all is known.
    pub fn survey(&self, campaign: Campaign<'_>, unknowns: &Unknowns) -> Survey {
        let (Campaign { workload, rules, .. }, outputs) = (campaign, self.netlist.outputs.len());
        let mut survey =
            Survey { unknown_cycles: vec![0; outputs], first_wipes: vec![None; self.tags.len()] };
        let (mut simulator, mut watch) = (self.start(campaign, unknowns, []), self.watch(unknowns));
        let mut care = Bits::zeros(outputs).words().to_vec();
        for cycle in 0..workload.cycles() {
            if watch.is_all_known(&simulator, cycle) {
                break;
            }
            let vector = self.vector(workload, unknowns, cycle);
            simulator.run(
                cycle..cycle + 1,
                |_| vector.words(),
                |_, view| {
                    let rail = |output: usize, rail: usize| view.output(2 * output + rail).get(0);
                    let ones: Bits = (0..outputs).map(|output| rail(output, 1)).collect();
                    rules.care(cycle, ones.words(), &mut care);
                    for (output, count) in survey.unknown_cycles.iter_mut().enumerate() {
                        *count += u32::from(bit_of(&care, output) && !ones.get(output) && !rail(output, 0));
                    }
                },
            );
            for (first, tags) in survey.first_wipes.iter_mut().zip(&self.tags) {
                if tags.as_ref().is_some_and(|(_, counter)| simulator.fault_free_register(counter.start)) {
                    first.get_or_insert(cycle);
                }
            }
        }
        survey
    }
}

/// Tells from when on the fault-free machine is all known, as far as that can reach an output.
pub struct KnownWatch<'a> {
    rails: &'a RailModel<'a>,
    inputs_from: u32,
    /// A memory and a word that were unknown when last looked at, and mostly still are.
    unknown_word: Option<(usize, usize)>,
    is_known: bool,
}

impl KnownWatch<'_> {
    /// `simulator` is about to run `cycle`.
    pub fn is_all_known(&mut self, simulator: &StuckSimulator<'_>, cycle: u32) -> bool {
        let RailModel { netlist, model, registers, memories, tags, .. } = self.rails;
        let register = |at: usize| simulator.fault_free_register(at);
        if self.is_known || cycle < self.inputs_from {
            return self.is_known;
        }
        if registers.iter().any(|at| !register(2 * at) && !register(2 * at + 1)) {
            return false;
        }
        let (doubled, contents) = (&model.netlist, &simulator.memories.contents);
        let is_unknown = |&(memory, word): &(usize, usize)| {
            let bits = |bank: usize| {
                let width = doubled.memories[bank].width;
                (doubled.memory_start(bank) + word * width..).take(width).map(|bit| contents.get(bit))
            };
            bits(memory).zip(bits(netlist.memories.len() + memory)).any(|(one, zero)| one == zero)
                || tags[memory]
                    .as_ref()
                    .is_some_and(|(tags, counter)| bits(*tags).ne(counter.clone().map(register)))
        };
        // Programs fill a memory from its start, so its last words stay unknown longest.
        let words =
            |&memory: &usize| (0..netlist.memories[memory].depth).rev().map(move |word| (memory, word));
        self.unknown_word =
            self.unknown_word.into_iter().chain(memories.iter().flat_map(words)).find(is_unknown);
        self.is_known = self.unknown_word.is_none();
        self.is_known
    }
}
