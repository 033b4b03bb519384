//! Units of work. Faults are split by state bit, and a long grid by time.

use std::ops::Range;

use flipsieve_netlist::StateBit;

use super::{Fault, FaultSet, Form, List};
use crate::Outcomes;
use crate::shares::{Faults, MOST_FAULTS_PER_SHARE, Share, pick, runs, weigh};

/// A stretch of time has at least this many cycles, so that most of its upsets end in it.
const LEAST_CYCLES_PER_SHARE: usize = 500;

impl Faults for FaultSet {
    fn count(&self) -> u64 {
        self.len()
    }

    fn outcomes(&self) -> Outcomes {
        match &self.0 {
            Form::Grid { bits, cycles } => {
                Outcomes::of_grid(bits.iter().map(|bit| bit.0).collect(), cycles.clone())
            }
            Form::Listed(_) => Outcomes::new(self.len()),
        }
    }

    fn weights(&self) -> Vec<u64> {
        match &self.0 {
            Form::Grid { bits, .. } => weigh(bits.iter().map(|bit| bit.0)),
            Form::Listed(list) => weigh(first_bits(list)),
        }
    }

    fn ordinals(&self, share: &Share) -> Vec<Range<u64>> {
        match &self.0 {
            Form::Grid { bits, cycles } => {
                let row = runs(pick(share, bits.iter().map(|bit| bit.0)));
                let starts =
                    within(cycles, share).map(|cycle| u64::from(cycle - cycles.start) * bits.len() as u64);
                starts
                    .flat_map(|start| row.iter().map(move |run| start + run.start..start + run.end))
                    .collect()
            }
            Form::Listed(list) => runs(pick(share, first_bits(list))),
        }
    }
}

/// Some faults of a set, in order of their cycles.
#[derive(Debug)]
pub struct Unit<'a> {
    set: &'a FaultSet,
    /// For a grid, positions among its bits. For a list, ordinals.
    members: Vec<u32>,
    /// For a grid, its cycles.
    cycles: Option<Range<u32>>,
}

impl FaultSet {
    /// The faults of `share` as a set of their own, in the same order.
    pub fn part(&self, share: &Share) -> Self {
        Self(match &self.0 {
            Form::Grid { bits, cycles } => {
                let bits = bits.iter().copied().filter(|bit| share.contains(bit.0)).collect();
                Form::Grid { bits, cycles: within(cycles, share) }
            }
            Form::Listed(list) => {
                let mut part = List::default();
                for fault in pick(share, first_bits(list)).into_iter().map(|at| list.get(at as usize)) {
                    part.push(fault.cycle, fault.flips().iter().copied());
                }
                Form::Listed(part)
            }
        })
    }

    /// The faults of `share`.
    pub fn unit(&self, share: &Share) -> Unit<'_> {
        let (members, cycles) = match &self.0 {
            Form::Grid { bits, cycles } => {
                (pick(share, bits.iter().map(|bit| bit.0)), Some(within(cycles, share)))
            }
            Form::Listed(list) => (by_cycle(list, pick(share, first_bits(list))), None),
        };
        Unit { set: self, members, cycles }
    }

    /// Whether they are each of some bits in each of some cycles.
    pub fn is_grid(&self) -> bool {
        matches!(self.0, Form::Grid { .. })
    }

    /// At least `count` shares of a grid, in stretches of time that fill windows of so many `cycles`.
    pub fn split_in_stretches(&self, count: usize, window: usize) -> Option<Vec<Share>> {
        let Form::Grid { cycles, .. } = &self.0 else { return None };
        let length = cycles.len().div_ceil(count).next_multiple_of(window);
        let starts = cycles.clone().step_by(length);
        let of_sites = Share::deal(self.weights(), count.div_ceil(starts.len()));
        let stretch = |start: u32| {
            let cycles = Some(start..cycles.end.min(start + length as u32));
            of_sites.iter().map(move |share| Share { cycles: cycles.clone(), ..share.clone() })
        };
        Some(starts.flat_map(stretch).collect())
    }

    /// Shares for `workers` that sweep through time. None has more than about `most` of the `registers`, which are
    /// the first state bits. A long grid is split by time, so that upsets of different bits still merge.
    pub fn split_for_sweeps(&self, workers: usize, registers: usize, most: usize) -> Vec<Share> {
        let mut weights = self.weights();
        let struck = weights.iter().take(registers).filter(|&&weight| weight > 0).count();
        let fewest = match &self.0 {
            Form::Grid { cycles, .. } => {
                // The upsets that never settle make early stretches dearer, which twice as many even out.
                let stretches = if workers > 1 { 2 * workers } else { 1 };
                if struck <= most && cycles.len() >= stretches * LEAST_CYCLES_PER_SHARE {
                    return split_by_time(cycles, stretches);
                }
                struck.div_ceil(most)
            }
            // Listed faults seldom wake all at once.
            Form::Listed(_) => {
                struck.div_ceil(16 * most).max(self.len().div_ceil(MOST_FAULTS_PER_SHARE) as usize)
            }
        };
        let count = fewest.max(1).next_multiple_of(workers);
        // The bits of a memory are seldom read, so the registers are dealt evenly in any case.
        let stored = weights.split_off(registers.min(weights.len()));
        let mut shares = Share::deal(weights.clone(), count);
        weights.fill(0);
        weights.extend(stored);
        for (number, share) in Share::deal(weights, count).into_iter().enumerate() {
            match shares.get_mut(number) {
                Some(first) => first.sites.extend(share.sites),
                None => shares.push(share),
            }
        }
        shares
    }
}

/// So many stretches of the `cycles`, of one length.
fn split_by_time(cycles: &Range<u32>, count: usize) -> Vec<Share> {
    let start = |number: usize| cycles.start + (cycles.len() * number / count) as u32;
    let share = |number| Share {
        sites: std::iter::once(0..u32::MAX).collect(),
        cycles: Some(start(number)..start(number + 1)),
    };
    (0..count).map(share).collect()
}

/// Those of the `cycles` that `share` has.
fn within(cycles: &Range<u32>, share: &Share) -> Range<u32> {
    share.cycles.as_ref().map_or(cycles.clone(), |own| own.start.max(cycles.start)..own.end.min(cycles.end))
}

fn first_bits(list: &List) -> impl ExactSizeIterator<Item = u32> {
    (0..list.len()).map(|index| list.get(index).only.bit.0)
}

/// A stable radix sort of `ordinals` by cycle.
fn by_cycle(list: &List, mut ordinals: Vec<u32>) -> Vec<u32> {
    const DIGIT_BITS: u32 = 11;
    let cycle = |ordinal: u32| list.get(ordinal as usize).cycle;
    if ordinals.is_sorted_by_key(|&ordinal| cycle(ordinal)) {
        return ordinals;
    }
    let last = ordinals.iter().map(|&ordinal| cycle(ordinal)).max().unwrap_or(0);
    let mut sorted = vec![0; ordinals.len()];
    for shift in (0..u32::BITS - last.leading_zeros()).step_by(DIGIT_BITS as usize) {
        let digit = |ordinal: u32| (cycle(ordinal) >> shift) as usize % (1 << DIGIT_BITS);
        let mut starts = [0; (1 << DIGIT_BITS) + 1];
        ordinals.iter().for_each(|&ordinal| starts[digit(ordinal) + 1] += 1);
        (1..starts.len()).for_each(|at| starts[at] += starts[at - 1]);
        for &ordinal in &ordinals {
            let start = &mut starts[digit(ordinal)];
            sorted[*start] = ordinal;
            *start += 1;
        }
        std::mem::swap(&mut ordinals, &mut sorted);
    }
    ordinals
}

impl<'a> Unit<'a> {
    /// How many faults it has.
    pub fn len(&self) -> usize {
        match &self.set.0 {
            Form::Grid { .. } => self.members.len() * self.cycles(0).len(),
            Form::Listed(_) => self.members.len(),
        }
    }

    /// The cycles in which its faults can start, in a workload of so many `cycles`.
    #[inline]
    pub fn cycles(&self, cycles: u32) -> Range<u32> {
        self.cycles.clone().unwrap_or(0..cycles)
    }

    /// Its bits and its cycles, if it is each of the one in each of the other.
    pub fn grid(&self) -> Option<(impl Iterator<Item = StateBit>, Range<u32>)> {
        let Form::Grid { bits, .. } = &self.set.0 else { return None };
        Some((self.members.iter().map(|&place| bits[place as usize]), self.cycles(0)))
    }

    /// Whether it has none.
    pub fn is_empty(&self) -> bool {
        self.members.is_empty()
    }

    /// The fault at `index`.
    #[inline(always)]
    pub fn fault(&self, index: usize) -> Fault<'a> {
        match &self.set.0 {
            Form::Grid { bits, .. } => {
                let (cycle, position) = self.grid_place(index);
                Fault::single(cycle, bits[position])
            }
            Form::Listed(list) => list.get(self.members[index] as usize),
        }
    }

    /// The ordinal in the set of the fault at `index`.
    #[inline]
    pub fn ordinal(&self, index: usize) -> u64 {
        match &self.set.0 {
            Form::Grid { bits, cycles } => {
                let (cycle, position) = self.grid_place(index);
                u64::from(cycle - cycles.start) * bits.len() as u64 + position as u64
            }
            Form::Listed(_) => self.members[index].into(),
        }
    }

    #[inline]
    fn grid_place(&self, index: usize) -> (u32, usize) {
        (
            self.cycles(0).start + (index / self.members.len()) as u32,
            self.members[index % self.members.len()] as usize,
        )
    }

    /// The ordinals of its faults.
    pub fn ordinals(&self) -> impl Iterator<Item = u64> {
        (0..self.len()).map(|index| self.ordinal(index))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Flip;

    #[test]
    fn units_hold_each_fault_once_in_order_of_cycles() {
        let mut list = List::default();
        for index in 0..500u32 {
            let cycle = index.wrapping_mul(2_654_435_761) % 5000;
            list.push(cycle, [Flip { cycle, bit: StateBit(index * index % 41) }]);
        }
        let grid = Form::Grid { bits: [1, 4, 5, 9, 30].map(StateBit).into(), cycles: 2..2500 };
        for set in [FaultSet(Form::Listed(list)), FaultSet(grid)] {
            for workers in [1, 2, 3, 64] {
                let mut ordinals = Vec::new();
                for share in [set.split(workers), set.split_for_sweeps(workers, 8, 100)].into_iter().flatten()
                {
                    let unit = set.unit(&share);
                    let all = || (0..unit.len()).map(|index| (unit.ordinal(index), unit.fault(index)));
                    assert!(!unit.is_empty() && all().is_sorted_by_key(|(_, fault)| fault.cycle));
                    assert!(all().all(|(ordinal, fault)| set.get(ordinal).flips() == fault.flips()));
                    ordinals.extend(all().map(|(ordinal, _)| ordinal));
                }
                ordinals.sort();
                assert!(ordinals.into_iter().eq((0..set.len()).flat_map(|ordinal| [ordinal; 2])));

                let mut ordinals = Vec::new();
                for share in (0..workers).map(|index| set.shard(index, workers)) {
                    let (part, own): (_, Vec<_>) =
                        (set.part(&share), set.ordinals(&share).into_iter().flatten().collect());
                    assert_eq!(part.len(), own.len() as u64);
                    assert!(part.iter().zip(&own).all(|(fault, &at)| set.get(at).flips() == fault.flips()));
                    ordinals.extend(own);
                }
                ordinals.sort();
                assert!(ordinals.into_iter().eq(0..set.len()));
            }
        }
    }
}
