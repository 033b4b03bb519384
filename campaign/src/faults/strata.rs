//! Samples in strata, of faults that each lie in one register or memory.

use flipsieve_diagnostics::{Result, diagnostic, grouped};
use flipsieve_netlist::{StateBit, StatePlace};

use super::population::check_stored;
use super::{FaultSet, Flip, Form, List, Sites, Targets};
use crate::random::{Purpose, Random};
use crate::{Kind, Registers, split_any_index};

/// The faults that a sample draws from, and how many it takes.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Stratum {
    /// How many there are.
    pub size: f64,
    /// How many are run.
    pub drawn: u64,
    /// Whether those are all that can happen.
    pub is_whole: bool,
}

impl Stratum {
    /// `drawn` of `size` faults.
    pub fn new(size: u128, drawn: u64) -> Self {
        Self { size: size as f64, drawn, is_whole: size == drawn.into() }
    }

    /// How many faults each one that is run stands for.
    pub fn weight(self) -> f64 {
        self.size / self.drawn.max(1) as f64
    }
}

/// The places where an upset can strike: single bits, or runs of neighbours.
#[derive(Debug, Clone)]
pub struct UpsetSites<'a> {
    targets: &'a Targets,
    registers: &'a Registers,
    /// The bits of each, by the order of their first.
    bits: Vec<StateBit>,
    width: usize,
}

impl<'a> UpsetSites<'a> {
    /// Every `width` neighbouring bits of a register or of a memory word, among `targets`.
    pub fn new(
        sites: &dyn Sites,
        targets: &'a Targets,
        registers: &'a Registers,
        width: usize,
    ) -> Result<Self> {
        let Some(circuit) = sites.as_state().filter(|_| width > 1) else {
            return Ok(Self { targets, registers, bits: targets.bits.clone(), width: 1 });
        };
        // The row or word, and the index in it. A register can have many rows, and a memory copies.
        let place = |bit: StateBit| match circuit.state_place(bit) {
            StatePlace::FlipFlop(number) => {
                let (row, index) = split_any_index(&circuit.flip_flops()[number].name)?;
                Some(((row, None), index))
            }
            StatePlace::Memory { memory, word, bit: column } => {
                Some((("", Some((memory, word))), column as i64))
            }
        };
        let mut placed: Vec<_> = targets.bits.iter().filter_map(|&bit| Some((place(bit)?, bit))).collect();
        placed.sort_unstable();
        let mut sites: Vec<Vec<StateBit>> = Vec::new();
        for row in placed.chunk_by(|(a, _), (b, _)| (a.0, a.1 + 1) == *b) {
            sites.extend(row.windows(width).map(|site| site.iter().map(|&(_, bit)| bit).collect()));
        }
        if sites.is_empty() {
            return Err(diagnostic!(
                "no register or memory word has {} neighbouring bits to upset",
                grouped(width)
            )
            .help("neighbours are known by their names, such as `pc[3]` and `pc[4]`; leave out --adjacent, or lower --multiplicity"));
        }
        sites.iter_mut().for_each(|site| site.sort_unstable());
        sites.sort_unstable();
        Ok(Self { targets, registers, bits: sites.concat(), width })
    }

    /// How many there are.
    pub fn count(&self) -> usize {
        self.bits.len() / self.width
    }

    fn register(&self, site: usize) -> usize {
        self.registers.place(self.bits[site * self.width])
    }

    /// Those in flip-flops, and those in memories.
    fn by_kind(&self) -> [Vec<u32>; 2] {
        let (memories, flip_flops) = (0..self.count() as u32)
            .partition(|&site| self.registers.all[self.register(site as usize)].kind == Kind::MemoryBit);
        [flip_flops, memories]
    }

    /// How many faults there are in flip-flops, and in memories.
    pub fn sizes(&self) -> [u64; 2] {
        self.by_kind().map(|sites| self.size(&sites))
    }

    fn size(&self, sites: &[u32]) -> u64 {
        sites.len() as u64 * self.targets.cycles.len() as u64
    }

    /// `count` different faults of `sites`, each as its cycle and its site.
    fn pick(&self, sites: &[u32], count: u64, random: &mut Random) -> Vec<(u32, u32)> {
        let width = sites.len() as u64;
        let fault = |ordinal| {
            (self.targets.cycles.start + (ordinal / width) as u32, sites[(ordinal % width) as usize])
        };
        match self.size(sites) {
            size if size == count => (0..size).map(fault).collect(),
            size => random.distinct(count, size).into_iter().map(fault).collect(),
        }
    }

    /// Draws one count of faults from all sites, or two: from flip-flops and from memories. Each
    /// register then gets at least `least`, or all that it has. Returns the stratum of each register too.
    pub fn draw(&self, counts: &[u64], least: Option<u64>, seed: u64) -> Result<(FaultSet, Vec<Stratum>)> {
        let mut of_register = vec![Vec::new(); self.registers.all.len()];
        (0..self.count()).for_each(|site| of_register[self.register(site)].push(site as u32));
        let floor = |sites: &[u32]| least.unwrap_or(0).min(self.size(sites));
        let most = counts.iter().sum::<u64>().max(of_register.iter().map(|sites| floor(sites)).sum());
        check_stored(most.into(), self.width)?;

        let mut random = Random::new(seed, Purpose::Faults);
        let pools = if counts.len() == 2 { self.by_kind().into() } else { vec![self.by_kind().concat()] };
        let mut drawn = vec![Vec::new(); of_register.len()];
        for (pool, &count) in pools.iter().zip(counts) {
            for fault in self.pick(pool, count, &mut random) {
                drawn[self.register(fault.1 as usize)].push(fault);
            }
        }
        let mut strata = Vec::new();
        for ((register, sites), faults) in self.registers.all.iter().zip(&of_register).zip(&mut drawn) {
            if (faults.len() as u64) < floor(sites) {
                *faults = self.pick(sites, floor(sites), &mut random);
            }
            let pool = usize::from(register.kind == Kind::MemoryBit).min(pools.len() - 1);
            strata.push(match least {
                // Given how many a register has, they are a plain random sample of it.
                Some(_) => Stratum::new(self.size(sites).into(), faults.len() as u64),
                None => Stratum::new(self.size(&pools[pool]).into(), counts[pool]),
            });
        }

        let (mut faults, mut list) = (drawn.concat(), List::default());
        faults.sort_unstable();
        for (cycle, site) in faults {
            let bits = &self.bits[site as usize * self.width..][..self.width];
            list.push(cycle, bits.iter().map(|&bit| Flip { cycle, bit }));
        }
        Ok((FaultSet(Form::Listed(list)), strata))
    }
}

/// Splits `count` evenly between two strata, as far as their `sizes` allow.
pub fn split_evenly(count: u64, [first, second]: [u64; 2]) -> [u64; 2] {
    let of_first = count.div_ceil(2).max(count.saturating_sub(second)).min(first);
    [of_first, (count - of_first).min(second)]
}

impl FaultSet {
    /// These faults spread over time, in each of which one bit at random keeps its cycle, and each other comes 1 to
    /// `cycles` later, as far as that is before cycle `end`.
    #[must_use]
    pub fn spread(&self, cycles: u32, end: u32, seed: u64) -> Self {
        let (mut random, mut list) = (Random::new(seed, Purpose::Spread), List::default());
        for fault in self.iter() {
            let room = u64::from(cycles.min(end - 1 - fault.cycle));
            let first = random.below(fault.flips().len() as u64);
            let delayed = |(&flip, index): (&Flip, u64)| {
                let delay = if index == first || room == 0 { 0 } else { 1 + random.below(room) as u32 };
                Flip { cycle: flip.cycle + delay, ..flip }
            };
            list.push(fault.cycle, fault.flips().iter().zip(0..).map(delayed));
        }
        Self(Form::Listed(list))
    }
}
