//! Generated fault sets: all of a population, or a sample of it.

use std::collections::BTreeSet;

use flipsieve_diagnostics::{Result, counted, diagnostic, grouped};
use statrs::distribution::{ContinuousCDF, Normal};

use super::{FaultSet, Flip, Form, List, Targets};
use crate::random::{Purpose, Random};

/// Of sets that are stored fault by fault.
const MOST_STORED_FLIPS: u128 = 100_000_000;

/// How much of a population is run.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Extent {
    /// Every fault.
    Exhaustive,
    /// This many different faults, each as likely as any other.
    Sample(u64),
}

/// Every way to upset `multiplicity` of the targets' bits in one of their cycles.
#[derive(Debug, Clone, Copy)]
pub struct Population<'a> {
    targets: &'a Targets,
    multiplicity: usize,
}

/// How many of `population` faults give a rate to within `margin`, at `confidence`, whatever the rate.
pub fn sample_size(population: u128, margin: f64, confidence: f64) -> u64 {
    let z = Normal::standard().inverse_cdf(0.5 + confidence / 2.0);
    let size = population as f64;
    (size / (1.0 + margin * margin * (size - 1.0) / (z * z / 4.0))).ceil().clamp(1.0, size) as u64
}

/// Refuses more faults of `multiplicity` bits than can be stored one by one.
pub(super) fn check_stored(count: u128, multiplicity: usize) -> Result<()> {
    let most = MOST_STORED_FLIPS / multiplicity as u128;
    if (1..=most).contains(&count) {
        return Ok(());
    }
    let asked = if count == u128::MAX { "more than 10^38".to_owned() } else { grouped(count) };
    Err(diagnostic!("that is {asked} faults, and one run takes 1 to {}", grouped(most))
        .help("sample them with --margin 0.01, or narrow them with --only, or upsets with --window"))
}

impl<'a> Population<'a> {
    /// The population, if there are enough bits for it.
    pub fn new(targets: &'a Targets, multiplicity: usize) -> Result<Self> {
        let bits = targets.bits.len();
        if !(1..=bits).contains(&multiplicity) {
            return Err(diagnostic!(
                "--multiplicity {multiplicity} is impossible with {}",
                counted(bits, "state bit")
            )
            .help(format!("give a number from 1 to {bits}")));
        }
        Ok(Self { targets, multiplicity })
    }

    /// How many faults it has, or `u128::MAX` if that is too many to count.
    pub fn size(self) -> u128 {
        let bits = self.targets.bits.len() as u128;
        let chosen = (self.multiplicity as u128).min(bits - self.multiplicity as u128);
        let combinations =
            (0..chosen).try_fold(1u128, |ways, taken| Some(ways.checked_mul(bits - taken)? / (taken + 1)));
        combinations.map_or(u128::MAX, |ways| ways.saturating_mul(self.targets.cycles.len() as u128))
    }

    /// The faults, by cycle and then by bit. A sample as large as the population is all of it.
    pub fn draw(self, extent: Extent, seed: u64) -> Result<FaultSet> {
        let size = self.size();
        let count = match extent {
            Extent::Exhaustive => size,
            Extent::Sample(count) => size.min(count.into()),
        };
        let is_grid = count == size && self.multiplicity == 1;
        if !is_grid {
            check_stored(count, self.multiplicity)?;
        }

        let mut random = Random::new(seed, Purpose::Faults);
        Ok(FaultSet(if is_grid {
            Form::Grid { bits: self.targets.bits.clone(), cycles: self.targets.cycles.clone() }
        } else if self.multiplicity == 1 {
            Form::Listed(self.single_bits(count as u64, &mut random))
        } else if size <= 2 * count {
            Form::Listed(self.by_passing_over_all(count as u64, &mut random))
        } else {
            Form::Listed(self.by_drawing_until_enough(count as usize, &mut random))
        }))
    }

    fn push(self, list: &mut List, cycle: u32, positions: &[u64]) {
        list.push(
            cycle,
            positions.iter().map(|&position| Flip { cycle, bit: self.targets.bits[position as usize] }),
        );
    }

    fn single_bits(self, count: u64, random: &mut Random) -> List {
        let bits = self.targets.bits.len() as u64;
        let mut list = List::default();
        for ordinal in random.distinct(count, self.size() as u64) {
            self.push(&mut list, self.targets.cycles.start + (ordinal / bits) as u32, &[ordinal % bits]);
        }
        list
    }

    /// Knuth's selection sampling, for when most faults are taken and repeats would be common.
    fn by_passing_over_all(self, count: u64, random: &mut Random) -> List {
        let mut list = List::default();
        let mut left = self.size() as u64;
        for cycle in self.targets.cycles.clone() {
            let mut positions: Vec<u64> = (0..self.multiplicity as u64).collect();
            loop {
                if random.below(left) < count - list.len() as u64 {
                    self.push(&mut list, cycle, &positions);
                }
                left -= 1;
                if !next_combination(&mut positions, self.targets.bits.len() as u64) {
                    break;
                }
            }
        }
        list
    }

    fn by_drawing_until_enough(self, count: usize, random: &mut Random) -> List {
        let Targets { bits, cycles } = self.targets;
        let mut drawn = BTreeSet::new();
        while drawn.len() < count {
            let cycle = cycles.start + random.below(cycles.len() as u64) as u32;
            drawn.insert((cycle, random.distinct(self.multiplicity as u64, bits.len() as u64)));
        }
        let mut list = List::default();
        drawn.iter().for_each(|(cycle, positions)| self.push(&mut list, *cycle, positions));
        list
    }
}

/// Steps rising `positions`, all below `bound`, to the next such list, if there is one.
fn next_combination(positions: &mut [u64], bound: u64) -> bool {
    let length = positions.len();
    let Some(place) = (0..length).rfind(|&place| positions[place] + ((length - place) as u64) < bound) else {
        return false;
    };
    let start = positions[place] + 1;
    positions[place..].iter_mut().zip(start..).for_each(|(position, value)| *position = value);
    true
}

/// The rising ordinals of `count` different faults out of `size`, each as likely as any other.
pub fn draw_sample(count: u64, size: u64, seed: u64) -> Result<Vec<u64>> {
    check_stored(count.into(), 1)?;
    Ok(Random::new(seed, Purpose::Faults).distinct(count, size))
}

#[cfg(test)]
mod tests {
    use flipsieve_netlist::StateBit;

    use super::*;

    fn draw(bits: u32, multiplicity: usize, extent: Extent, seed: u64) -> Vec<(u32, Vec<u32>)> {
        let targets = Targets { bits: (0..bits).map(|bit| StateBit(bit * 2)).collect(), cycles: 5..8 };
        let faults = Population::new(&targets, multiplicity).unwrap().draw(extent, seed).unwrap();
        faults
            .iter()
            .map(|fault| (fault.cycle, fault.flips().iter().map(|flip| flip.bit.0).collect()))
            .collect()
    }

    #[test]
    fn sample_sizes_are_the_known_ones() {
        assert_eq!(sample_size(1_000_000_000_000, 0.01, 0.95), 9604);
        assert_eq!(sample_size(u128::MAX, 0.01, 0.99), 16588);
        assert_eq!(sample_size(24_500, 0.01, 0.95), 6900);
        assert_eq!(sample_size(3, 0.01, 0.95), 3);
    }

    #[test]
    fn a_seed_gives_the_same_faults_in_every_release() {
        let pinned =
            |bits, multiplicity, count| format!("{:?}", draw(bits, multiplicity, Extent::Sample(count), 1));
        assert_eq!(pinned(100, 1, 3), "[(5, [180]), (6, [192]), (7, [100])]");
        assert_eq!(pinned(100, 2, 2), "[(7, [32, 114]), (7, [136, 190])]");
        assert_eq!(pinned(3, 2, 5), "[(5, [0, 2]), (5, [0, 4]), (5, [2, 4]), (6, [0, 2]), (7, [2, 4])]");
    }

    #[test]
    fn exhaustive_multiple_upsets_are_every_combination() {
        let faults = draw(4, 3, Extent::Exhaustive, 1);
        let first_cycle: Vec<_> =
            faults.iter().filter(|fault| fault.0 == 5).map(|fault| fault.1.clone()).collect();
        assert_eq!(
            (faults.len(), first_cycle),
            (12, vec![vec![0, 2, 4], vec![0, 2, 6], vec![0, 4, 6], vec![2, 4, 6]])
        );
    }

    #[test]
    fn samples_are_sorted_without_repeats_and_even() {
        // One case for each way of drawing.
        for (multiplicity, count, size) in [(1, 5, 15), (2, 20, 30), (2, 10, 30)] {
            let mut seen = std::collections::BTreeMap::new();
            for seed in 0..3000 {
                let faults = draw(5, multiplicity, Extent::Sample(count), seed);
                assert!(faults.len() as u64 == count && faults.is_sorted_by(|a, b| a < b));
                faults.into_iter().for_each(|fault| *seen.entry(fault).or_insert(0u64) += 1);
            }
            // 110 is over four standard deviations.
            assert_eq!(seen.len() as u64, size);
            assert!(seen.values().all(|times| times.abs_diff(3000 * count / size) < 110), "{seen:?}");
        }
    }
}
