//! The fault-free run and the faulty one, in step. Only the present cycle is kept.

use std::ops::Range;

use flipsieve_campaign::{Bits, Campaign, Flip, bit_of};
use flipsieve_netlist::{Driver, Force, Net, Netlist, Simplifier, Simulator, StateBit};

/// How the faulty run departs from the fault-free one.
pub trait Deviation {
    /// The state bits that it inverts, each after a cycle's clocking.
    fn flips(&self) -> &[Flip] {
        &[]
    }

    /// What it holds from the start, if it is a permanent fault.
    fn permanent(&self) -> Option<&Permanent> {
        None
    }

    /// What it inverts for a while, if it is a fault in the logic.
    fn temporary(&self) -> Option<&Temporary> {
        None
    }
}

impl Deviation for Vec<Flip> {
    fn flips(&self) -> &[Flip] {
        self
    }
}

/// A fault that is there from the start.
pub struct Permanent {
    /// The nets that it holds.
    pub forces: Vec<Force>,
    /// The nets that it changes first, and those that then show whether it is excited.
    pub entries: [Vec<Net>; 2],
}

impl Deviation for Permanent {
    fn permanent(&self) -> Option<&Permanent> {
        Some(self)
    }
}

/// A fault that inverts some nets for some cycles.
pub struct Temporary {
    /// The nets.
    pub nets: Vec<Net>,
    /// The steps of the workload in which it does.
    pub steps: Range<u32>,
    /// What happens as it begins.
    pub words: String,
}

impl Deviation for Temporary {
    fn temporary(&self) -> Option<&Temporary> {
        Some(self)
    }
}

/// A design with no more gates than it takes to follow one fault.
pub struct Subject<'a> {
    pub netlist: Netlist,
    campaign: Campaign<'a>,
    flips: &'a [Flip],
    permanent: Option<Permanent>,
    /// The steps in which the netlist's last input is high, if that has been added for a fault.
    active: Option<Range<u32>>,
}

impl<'a> Subject<'a> {
    pub fn new(campaign: Campaign<'a>, deviation: &'a dyn Deviation) -> Self {
        let with_input = deviation.temporary().map(|fault| {
            let (mut netlist, inputs) =
                campaign.design.netlist().with_inverters(&[&fault.nets], |_| Driver::Input);
            netlist.inputs.extend(inputs);
            netlist
        });
        let whole = with_input.as_ref().unwrap_or(campaign.design.netlist());
        let (mut is_kept, mut probes) = (vec![false; whole.logic.net_count()], Vec::new());
        if let Some(Permanent { forces, entries }) = deviation.permanent() {
            probes.extend(forces.iter().map(|force| force.net).chain(entries.concat()));
        }
        probes.iter().for_each(|net| is_kept[net.index()] = true);
        let (netlist, kept) = Simplifier::new(whole, &[], |net| is_kept[net.index()]).finish_with(&probes);
        let moved = |Permanent { forces, entries }: &Permanent| Permanent {
            forces: forces
                .iter()
                .filter_map(|&force| Some(Force { net: kept.get(force.net)?, ..force }))
                .collect(),
            entries: entries.each_ref().map(|nets| nets.iter().filter_map(|&net| kept.get(net)).collect()),
        };
        let active = deviation.temporary().map(|fault| fault.steps.clone());
        Self {
            netlist,
            campaign,
            flips: deviation.flips(),
            permanent: deviation.permanent().map(moved),
            active,
        }
    }
}

/// How an output compares with the fault-free one.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Difference {
    /// A functional output is wrong.
    Failure,
    /// An alarm differs.
    Alarm,
    /// It differs, but the rules do not compare it in this cycle.
    Hidden,
}

/// What the end of a cycle did to the difference between the runs.
#[derive(Debug, Default)]
pub struct Clocking {
    /// The bits that the fault has inverted.
    pub inverted: Vec<StateBit>,
    /// The bits that have begun to differ, or ceased to.
    pub turned: Vec<StateBit>,
}

/// Both runs, settled on the inputs of `cycle`.
pub struct Pair<'a> {
    pub netlist: &'a Netlist,
    pub cycle: u32,
    /// How many state bits differ.
    pub wrong_bits: usize,
    /// The outputs that differ.
    pub differences: Vec<(usize, Difference)>,
    campaign: Campaign<'a>,
    flips: &'a [Flip],
    permanent: Option<&'a Permanent>,
    active: Option<&'a Range<u32>>,
    fault_free: Simulator<'a>,
    /// It is not run while it equals the fault-free one.
    faulty: Option<Simulator<'a>>,
    is_wrong: Bits,
    /// How many of the registers differ that are no state bits.
    wrong_hidden: usize,
    care: Vec<u32>,
}

impl<'a> Pair<'a> {
    pub fn new(subject: &'a Subject<'a>) -> Self {
        let &Subject { ref netlist, campaign, flips, ref permanent, ref active } = subject;
        let mut fault_free = Simulator::new(netlist);
        for bit in campaign.design.circuit.state_bits() {
            if fault_free.state(bit) != campaign.initial.get(bit.index()) {
                fault_free.set_state(bit, campaign.initial.get(bit.index()));
            }
        }
        let mut pair = Self {
            netlist,
            cycle: 0,
            wrong_bits: 0,
            wrong_hidden: 0,
            differences: Vec::new(),
            campaign,
            flips,
            permanent: permanent.as_ref(),
            active: active.as_ref(),
            fault_free,
            faulty: None,
            is_wrong: Bits::zeros(netlist.state_bits()),
            care: vec![0; netlist.outputs.len().div_ceil(32)],
        };
        if let Some(Permanent { forces, .. }) = permanent {
            let mut faulty = pair.fault_free.clone();
            forces.iter().for_each(|&force| faulty.force(force));
            pair.faulty = Some(faulty);
            pair.compare_state(Vec::new());
        }
        pair.settle();
        pair
    }

    /// Whether a fault in the logic enters the logic at `net`.
    pub fn is_site(&self, net: Net) -> bool {
        self.permanent.is_some_and(|fault| fault.entries[0].contains(&net))
            || self.active.is_some() && self.netlist.inputs.last() == Some(&net)
    }

    /// Whether the site of such a fault has the other value without it.
    pub fn is_excited(&self) -> bool {
        let any_differs = |nets: &Vec<Net>| nets.iter().any(|&net| self.differs(net));
        !self.is_at_end()
            && (self.is_active() || self.permanent.is_some_and(|fault| fault.entries.iter().all(any_differs)))
    }

    fn is_active(&self) -> bool {
        self.active.is_some_and(|steps| steps.contains(&self.cycle))
    }

    /// The fault-free run and the faulty one.
    pub fn runs(&self) -> [&Simulator<'a>; 2] {
        [&self.fault_free, self.faulty.as_ref().unwrap_or(&self.fault_free)]
    }

    /// Whether the last cycle has been clocked, so that only the state means anything.
    pub fn is_at_end(&self) -> bool {
        self.cycle == self.campaign.workload.cycles()
    }

    /// Whether nothing differs, and nothing will again.
    pub fn has_rejoined(&self) -> bool {
        let is_over = self.flips.iter().all(|flip| flip.cycle < self.cycle)
            && self.active.is_none_or(|steps| steps.end <= self.cycle);
        !self.has_wrong_state() && is_over && self.permanent.is_none()
    }

    pub fn has_wrong_state(&self) -> bool {
        self.wrong_bits + self.wrong_hidden > 0
    }

    pub fn is_hidden(&self, bit: StateBit) -> bool {
        self.campaign.design.circuit.is_hidden(bit)
    }

    pub fn is_wrong(&self, bit: StateBit) -> bool {
        self.is_wrong.get(bit.index())
    }

    pub fn differs(&self, net: Net) -> bool {
        self.faulty.as_ref().is_some_and(|faulty| faulty.value(net) != self.fault_free.value(net))
    }

    /// Whether the rules compare any output in this cycle. It is known while an output differs.
    pub fn compares_any(&self) -> bool {
        self.care.iter().any(|&word| word != 0)
    }

    /// In each run, the first bit of the word of `memory` that `address` selects, if there is one.
    pub fn word_starts(&self, memory: usize, address: &[Net]) -> [Option<u32>; 2] {
        let ram = &self.netlist.memories[memory];
        self.runs().map(|run| {
            let bits = address.iter().rev().map(|&net| usize::from(run.value(net)));
            let word = bits.fold(0_usize, |word, bit| word.saturating_mul(2) | bit);
            (word < ram.depth).then(|| (self.netlist.memory_start(memory) + word * ram.width) as u32)
        })
    }

    /// The memory bits that either run is about to write.
    pub fn written_bits(&self) -> Vec<StateBit> {
        let mut bits = Vec::new();
        for (memory, ram) in self.netlist.memories.iter().enumerate() {
            for write in &ram.writes {
                for (run, start) in self.runs().into_iter().zip(self.word_starts(memory, &write.address)) {
                    let enabled = (0..).zip(&write.enable).filter(|(_, enable)| run.value(**enable));
                    bits.extend(enabled.filter_map(|(column, _)| Some(StateBit(start? + column))));
                }
            }
        }
        bits
    }

    /// Ends this cycle and begins the next.
    pub fn advance(&mut self) -> Clocking {
        let mut written = self.clock();
        let mut clocking = Clocking::default();
        for &Flip { bit, .. } in self.flips.iter().filter(|flip| flip.cycle == self.cycle) {
            let faulty = self.faulty.get_or_insert_with(|| self.fault_free.clone());
            faulty.set_state(bit, !faulty.state(bit));
            clocking.inverted.push(bit);
        }
        self.cycle += 1;
        if self.is_at_end() && self.campaign.workload.steps() > self.cycle {
            self.apply_vector();
            written.extend(self.clock());
        }
        clocking.turned = self.compare_state([&written[..], &clocking.inverted].concat());
        if self.has_rejoined() {
            self.faulty = None;
        }
        self.settle();
        clocking
    }

    /// Clocks both runs, and returns the memory bits that may have come to differ.
    fn clock(&mut self) -> Vec<StateBit> {
        let written = if self.faulty.is_some() { self.written_bits() } else { Vec::new() };
        self.fault_free.clock();
        self.faulty.iter_mut().for_each(Simulator::clock);
        written
    }

    fn apply_vector(&mut self) {
        let vector = self.campaign.workload.vector(self.cycle);
        let (inputs, is_active) = (self.campaign.design.netlist().inputs.len(), self.is_active());
        if is_active {
            self.faulty.get_or_insert_with(|| self.fault_free.clone());
        }
        if let Some(faulty) = self.faulty.as_mut().filter(|_| self.active.is_some()) {
            faulty.set_input(inputs, is_active);
        }
        for run in [&mut self.fault_free].into_iter().chain(&mut self.faulty) {
            (0..inputs).for_each(|input| run.set_input(input, bit_of(vector, input)));
            run.settle();
        }
    }

    /// Compares the flip-flops and these `others`. Returns those that have begun to differ, or ceased to.
    fn compare_state(&mut self, others: Vec<StateBit>) -> Vec<StateBit> {
        let Some(faulty) = &self.faulty else { return Vec::new() };
        let mut turned = Vec::new();
        for bit in (0..self.netlist.registers.len() as u32).map(StateBit).chain(others) {
            let differs = faulty.state(bit) != self.fault_free.state(bit);
            if differs != self.is_wrong.get(bit.index()) {
                self.is_wrong.set(bit.index(), differs);
                let is_hidden = self.campaign.design.circuit.is_hidden(bit);
                let count = if is_hidden { &mut self.wrong_hidden } else { &mut self.wrong_bits };
                *count = if differs { *count + 1 } else { *count - 1 };
                turned.extend((!is_hidden).then_some(bit));
            }
        }
        turned
    }

    fn settle(&mut self) {
        self.differences.clear();
        if self.is_at_end() {
            return;
        }
        self.apply_vector();
        let (rules, outputs) = (self.campaign.rules, &self.netlist.outputs);
        let differing: Vec<usize> =
            (0..outputs.len()).filter(|&output| self.differs(outputs[output])).collect();
        if !differing.is_empty() {
            let fault_free: Bits = outputs.iter().map(|&net| self.fault_free.value(net)).collect();
            rules.care(self.cycle, fault_free.words(), &mut self.care);
        }
        self.differences.extend(differing.into_iter().map(|output| {
            match (bit_of(&self.care, output), rules.alarms().get(output)) {
                (false, _) => (output, Difference::Hidden),
                (true, false) => (output, Difference::Failure),
                (true, true) => (output, Difference::Alarm),
            }
        }));
    }
}
