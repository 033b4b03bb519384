//! What a campaign's faults could hit, and counting them there, whatever their classes.

use flipsieve_campaign::{FaultSet, Kind, Registers, Sites, Stratum, Targets};
use flipsieve_netlist::StateBit;
use flipsieve_results::analysis::{LIST_NOTE, Method};
use flipsieve_results::statistics::{FaultCounts, GroupPlan, Parts};

use super::heat_map::Heat;

/// The sites and cycles that a campaign's faults stand for.
#[derive(Clone, Copy)]
pub struct TimedScope<'a> {
    /// The design's sites.
    pub sites: &'a dyn Sites,
    /// What could be hit.
    pub targets: &'a Targets,
    /// The design's registers.
    pub registers: &'a Registers,
    /// The stratum of each.
    pub strata: &'a [Stratum],
}

/// Upsets by bit, and by bit and time.
pub struct Tally<'a> {
    /// The counts by bit.
    pub tallies: FaultCounts<'a>,
    /// The counts by bit and time.
    pub heat: Heat,
}

impl Tally<'_> {
    /// Counts one of `faults`, and returns its stratum.
    #[inline(always)]
    pub fn add(&mut self, faults: &FaultSet, ordinal: u64, class: usize, is_bad: bool) -> usize {
        let fault = faults.get(ordinal);
        if let Some(bit) = fault.only_bit() {
            self.heat.add(bit, fault.cycle..fault.cycle + 1, is_bad, |_| ordinal);
            return self.tallies.add(bit.index(), class, 1);
        }
        // A second copy, so that the first need never be in memory.
        let fault = faults.get(ordinal);
        fault
            .flips()
            .iter()
            .for_each(|flip| self.heat.add(flip.bit, flip.cycle..flip.cycle + 1, is_bad, |_| ordinal));
        match fault.flips() {
            [later] => self.tallies.add(later.bit.index(), class, 1),
            flips => self.tallies.add_several(flips.iter().map(|flip| flip.bit.index()), class),
        }
    }
}

impl<'a> TimedScope<'a> {
    /// A tally of no upsets, in so many `classes`.
    pub fn tally(self, classes: usize, confidence: f64) -> Tally<'a> {
        let mut plans = Vec::new();
        for (register, &stratum) in self.registers.all.iter().zip(self.strata) {
            let kind = register.kind as usize;
            plans.push(GroupPlan { name: &register.name, kind, sites: 0, stratum });
        }
        self.targets.bits.iter().for_each(|&bit| plans[self.registers.place(bit)].sites += 1);
        let tallies = FaultCounts::new(plans, &self.registers.of_bit, classes, confidence);
        Tally { tallies, heat: Heat::new(self.sites, self.registers, self.targets) }
    }

    /// The rankings by the class `bad`.
    pub fn parts(self, tallies: &FaultCounts<'_>, bad: usize) -> Parts {
        let suffix =
            |bit: usize, register: &str| self.sites.name(StateBit(bit as u32)).split_off(register.len());
        // Each kind has its own place, which its raw rate goes by.
        let last = self
            .registers
            .all
            .iter()
            .map(|register| register.kind as usize)
            .fold(Kind::MemoryBit as usize, usize::max);
        tallies.parts(&Kind::ALL.map(Kind::name)[..=last], bad, suffix)
    }

    /// What the figures may be of, each with whether they are.
    pub fn notes(self, method: Method, has_multiple_upsets: bool) -> [(bool, &'static str); 4] {
        let weights = || self.targets.bits.iter().map(|&bit| self.strata[self.registers.place(bit)].weight());
        let is_weighted = weights().any(|weight| Some(weight) != weights().next());
        let is_narrowed = self.targets.bits.len() < self.sites.all().len();
        [
            (method == Method::Listed, LIST_NOTE),
            (
                is_weighted,
                "The sample is drawn in strata. Each fault is weighted by how many it stands for, so shares differ from the ratios of the counts.",
            ),
            (
                is_narrowed,
                match self.sites.as_state() {
                    Some(_) => {
                        "Only some of the state bits could be upset, and every figure is of those alone."
                    }
                    None => "Only some of the sites could be hit, and every figure is of those alone.",
                },
            ),
            (
                has_multiple_upsets,
                "An upset of several bits counts once for each bit, register and module that it touches. Raw rates are of single upsets, so there is no FIT.",
            ),
        ]
    }
}
