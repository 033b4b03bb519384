//! Sets of faults that each have a cycle, indexed by ordinal.

mod list;
mod logic_sites;
mod population;
mod sites;
mod state_sites;
mod strata;
mod targets;
mod unit;

pub use list::read_fault_list;
pub use logic_sites::LogicSites;
pub use population::{Extent, Population, draw_sample, sample_size};
pub use sites::{SiteWords, Sites};
pub use strata::{Stratum, UpsetSites, split_evenly};
pub use targets::{Targets, Window};
pub use unit::Unit;

use std::ops::Range;

use flipsieve_netlist::StateBit;

use crate::random::{Purpose, Random};

/// The inversion of one of some [`Sites`]. That of a state bit comes after the cycle's clocking.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Flip {
    /// The cycle.
    pub cycle: u32,
    /// The site.
    pub bit: StateBit,
}

/// One upset: the subject of one experiment.
#[derive(Debug, Clone, Copy)]
pub struct Fault<'a> {
    /// The cycle in which it starts. No flip is earlier.
    pub cycle: u32,
    /// Its first flip, which is the only one unless some are `stored`.
    only: Flip,
    stored: &'a [Flip],
}

impl Fault<'_> {
    #[inline(always)]
    fn single(cycle: u32, bit: StateBit) -> Self {
        Self { cycle, only: Flip { cycle, bit }, stored: &[] }
    }

    /// Its flips, at least one, in the order given.
    #[inline]
    pub fn flips(&self) -> &[Flip] {
        if self.stored.is_empty() { std::slice::from_ref(&self.only) } else { self.stored }
    }

    /// Its bit, if it is a single upset in its own cycle, as most are.
    #[inline(always)]
    pub fn only_bit(&self) -> Option<StateBit> {
        self.stored.is_empty().then_some(self.only.bit)
    }

    /// The cycle of its last flip.
    #[inline]
    pub fn last_cycle(&self) -> u32 {
        self.flips().iter().fold(self.cycle, |last, flip| last.max(flip.cycle))
    }

    /// As a row of a fault list has it, for messages.
    pub fn spelled(&self, sites: &dyn Sites) -> String {
        let name = |flip: &Flip| match sites.name(flip.bit) {
            name if flip.cycle == self.cycle => name,
            name => format!("{name}@{}", flip.cycle),
        };
        format!("{},{}", self.cycle, self.flips().iter().map(name).collect::<Vec<_>>().join(" "))
    }

    /// The bits that it inverts after `cycle`.
    #[inline]
    pub fn bits_in(&self, cycle: u32) -> impl Iterator<Item = StateBit> {
        self.flips().iter().filter(move |flip| flip.cycle == cycle).map(|flip| flip.bit)
    }
}

/// The faults of a campaign, in the order of its results.
#[derive(Debug, Clone)]
pub struct FaultSet(Form);

#[derive(Debug, Clone)]
enum Form {
    /// Each of the bits, which are sorted, in each of the cycles. No fault is stored.
    Grid {
        bits: Vec<StateBit>,
        cycles: Range<u32>,
    },
    Listed(List),
}

impl FaultSet {
    /// How many faults there are.
    pub fn len(&self) -> u64 {
        match &self.0 {
            Form::Grid { bits, cycles } => bits.len() as u64 * cycles.len() as u64,
            Form::Listed(list) => list.len() as u64,
        }
    }

    /// Whether there are none.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The fault with this ordinal.
    #[inline(always)]
    pub fn get(&self, ordinal: u64) -> Fault<'_> {
        match &self.0 {
            Form::Grid { bits, cycles } => {
                let cycle = cycles.start + (ordinal / bits.len() as u64) as u32;
                Fault::single(cycle, bits[(ordinal % bits.len() as u64) as usize])
            }
            Form::Listed(list) => list.get(ordinal as usize),
        }
    }

    /// The same faults on other bits, which are in the same order.
    #[must_use]
    pub fn moved(&self, new: impl Fn(StateBit) -> StateBit) -> Self {
        let mut faults = self.clone();
        match &mut faults.0 {
            Form::Grid { bits, .. } => bits.iter_mut().for_each(|bit| *bit = new(*bit)),
            Form::Listed(list) => list.flips.iter_mut().for_each(|flip| flip.bit = new(flip.bit)),
        }
        faults
    }

    /// Up to `count` of them at random, with their ordinals, which rise.
    pub fn sample(&self, count: u64, seed: u64) -> (Vec<u64>, Self) {
        let ordinals = Random::new(seed, Purpose::Verification).distinct(count.min(self.len()), self.len());
        let mut list = List::default();
        for fault in ordinals.iter().map(|&ordinal| self.get(ordinal)) {
            list.push(fault.cycle, fault.flips().iter().copied());
        }
        (ordinals, Self(Form::Listed(list)))
    }

    /// Every fault, by ordinal.
    pub fn iter(&self) -> impl Iterator<Item = Fault<'_>> {
        (0..self.len()).map(|ordinal| self.get(ordinal))
    }
}

/// Faults written out one by one.
#[derive(Debug, Clone, Default)]
struct List {
    /// Empty as long as each flip is a fault by itself, which halves the memory of most lists.
    rows: Vec<ListRow>,
    flips: Vec<Flip>,
}

#[derive(Debug, Clone, Copy)]
struct ListRow {
    cycle: u32,
    /// Where its flips end. They start where those of the row before end.
    end: u32,
}

impl List {
    #[inline]
    fn len(&self) -> usize {
        if self.rows.is_empty() { self.flips.len() } else { self.rows.len() }
    }

    #[inline]
    fn push(&mut self, cycle: u32, flips: impl IntoIterator<Item = Flip>) {
        let start = self.flips.len();
        flips.into_iter().for_each(|flip| self.flips.push(flip));
        if self.rows.is_empty() {
            if matches!(self.flips[start..], [only] if only.cycle == cycle) {
                return;
            }
            self.rows.extend(
                self.flips[..start].iter().zip(1..).map(|(flip, end)| ListRow { cycle: flip.cycle, end }),
            );
        }
        self.rows.push(ListRow { cycle, end: self.flips.len() as u32 });
    }

    fn append(&mut self, other: &Self) {
        if self.rows.is_empty() && other.rows.is_empty() {
            return self.flips.extend_from_slice(&other.flips);
        }
        for fault in (0..other.len()).map(|index| other.get(index)) {
            self.push(fault.cycle, fault.flips().iter().copied());
        }
    }

    #[inline(always)]
    fn get(&self, index: usize) -> Fault<'_> {
        if self.rows.is_empty() {
            return Fault::single(self.flips[index].cycle, self.flips[index].bit);
        }
        let start = index.checked_sub(1).map_or(0, |before| self.rows[before].end);
        let ListRow { cycle, end } = self.rows[index];
        match self.flips[start as usize..end as usize] {
            [only] if only.cycle == cycle => Fault::single(cycle, only.bit),
            ref stored => Fault { cycle, only: stored[0], stored },
        }
    }
}
