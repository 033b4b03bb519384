//! Conservative intervals for the share that some weighted faults have among others.
//!
//! Where all faults weigh the same, these are Clopper and Pearson's. Otherwise each side's weight is
//! taken for a gamma variable, and one more fault of the heaviest weight is granted to the side that
//! the bound leans to, as in Fay and Feuer's intervals for weighted rates (1997).

use std::ops::{Add, AddAssign};

use flipsieve_campaign::Stratum;
use statrs::distribution::{ContinuousCDF, Normal};
use statrs::function::beta::{beta_reg, ln_beta};

use crate::analysis::Rate;

/// From here on a beta distribution is normal but for its skew, and the exact method converges badly.
const LARGE_SHAPE: f64 = 1e4;

/// The weights of some faults.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Sum {
    pub count: u64,
    total: f64,
    /// These two leave out strata that were run whole, which have no sampling error.
    squares: f64,
    cubes: f64,
}

impl Sum {
    /// `count` faults of `stratum`.
    pub fn of(count: u64, stratum: Stratum) -> Self {
        let (times, weight) = (count as f64, stratum.weight());
        let sampled = if stratum.is_whole { 0.0 } else { times };
        Self {
            count,
            total: times * weight,
            squares: sampled * weight * weight,
            cubes: sampled * weight.powi(3),
        }
    }

    /// The shape, the scale and the shift of a gamma variable with its mean and variance and, if
    /// `skewed`, with its third moment too.
    fn gamma(self, skewed: bool) -> [f64; 3] {
        if self.squares == 0.0 {
            // A constant.
            return [1e12, 0.0, self.total];
        }
        let scale = if skewed { self.cubes / self.squares } else { self.squares / self.total };
        let shape = self.squares / (scale * scale);
        [shape, scale, (self.total - shape * scale).max(0.0)]
    }
}

impl Add for Sum {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self {
            count: self.count + other.count,
            total: self.total + other.total,
            squares: self.squares + other.squares,
            cubes: self.cubes + other.cubes,
        }
    }
}

impl AddAssign for Sum {
    fn add_assign(&mut self, other: Self) {
        *self = *self + other;
    }
}

impl std::iter::Sum for Sum {
    fn sum<I: Iterator<Item = Self>>(sums: I) -> Self {
        sums.fold(Self::default(), Add::add)
    }
}

/// The share of `these` among them and the `others`. `heaviest` is the stratum with the greatest weight
/// of those that they could come from and that were not run whole.
pub fn share(these: Sum, others: Sum, heaviest: Option<Stratum>, confidence: f64) -> Rate {
    let value = if these.count == 0 { 0.0 } else { these.total / (these.total + others.total) };
    let Some(heaviest) = heaviest else { return Rate { value, low: value, high: value } };
    let (one, tail) = (Sum::of(1, heaviest), (1.0 - confidence) / 2.0);
    let low = least_share(these, others + one, tail).min(value);
    Rate { value, low, high: (1.0 - least_share(others, these + one, tail)).max(value) }
}

/// The share that `these` fall below with probability `tail`.
fn least_share(these: Sum, others: Sum, tail: f64) -> f64 {
    if these.count == 0 {
        return 0.0;
    }
    let bound = |[[a, a_scale, a_shift], [b, b_scale, b_shift]]: [[f64; 3]; 2]| {
        let part = beta_quantile(a, b, tail);
        let (ours, theirs) = (a_shift + a_scale * part * (a + b), b_shift + b_scale * (1.0 - part) * (a + b));
        ours / (ours + theirs)
    };
    // Two moments miss the long tail of a few heavy faults, and three a part of the variance.
    let [plain, skewed] = [false, true].map(|skewed| [these, others].map(|sum| sum.gamma(skewed)));
    let is_same = plain.iter().zip(skewed).all(|(plain, skewed)| (plain[0] / skewed[0] - 1.0).abs() < 1e-9);
    if is_same { bound(plain) } else { bound(plain).min(bound(skewed)) }
}

fn beta_quantile(a: f64, b: f64, probability: f64) -> f64 {
    let total = a + b;
    if a.min(b) >= LARGE_SHAPE {
        // Cornish and Fisher's expansion.
        let z = Normal::standard().inverse_cdf(probability);
        let skew = 2.0 * (b - a) * (total + 1.0).sqrt() / ((total + 2.0) * (a * b).sqrt());
        return a / total + (z + skew * (z * z - 1.0) / 6.0) * (a * b / (total + 1.0)).sqrt() / total;
    }
    // Past this, the larger shape only scales the odds.
    let most = 1e3 * LARGE_SHAPE;
    let part = exact_beta_quantile(a.min(most), b.min(most), probability);
    let (ours, theirs) = (part * (a / most).max(1.0), (1.0 - part) * (b / most).max(1.0));
    ours / (ours + theirs)
}

/// The library's inverse is only good to 10⁻⁸ or so, which is no use for rates near zero. The logarithm of the
/// distribution is concave in the log-odds, so Newton's method cannot go astray there.
fn exact_beta_quantile(a: f64, b: f64, probability: f64) -> f64 {
    let share = |log_odds: f64| 1.0 / (1.0 + (-log_odds).exp());
    let (spread, normalizer) = ((1.0 / a + 1.0 / b).sqrt(), ln_beta(a, b));
    let mut log_odds = (a / b).ln() - 2.0 * spread;
    for _ in 0..100 {
        let (part, rest) = (share(log_odds), share(-log_odds));
        let below = beta_reg(a, b, part).ln();
        let slope = (a * part.ln() + b * rest.ln() - normalizer - below).exp();
        let step = ((probability.ln() - below) / slope).clamp(-spread, spread);
        log_odds += step;
        // The next step would be about the square of this one.
        if step.abs() < 1e-5 * spread {
            break;
        }
    }
    share(log_odds)
}

#[cfg(test)]
mod tests {
    use statrs::distribution::{Binomial, Discrete, DiscreteCDF};

    use super::*;

    fn plain(hits: u64, count: u64) -> Rate {
        let stratum = Stratum::new(1 << 60, count);
        share(Sum::of(hits, stratum), Sum::of(count - hits, stratum), Some(stratum), 0.95)
    }

    #[test]
    fn equal_weights_give_the_exact_binomial_tails() {
        for (hits, count) in
            [(1, 1), (0, 10), (3, 10), (1, 9604), (5000, 9604), (12_000, 30_000), (7, 2_000_000)]
        {
            let Rate { low, high, .. } = plain(hits, count);
            let binomial = |rate| Binomial::new(rate, count).unwrap();
            assert!(if hits == 0 { low == 0.0 } else { (binomial(low).sf(hits - 1) - 0.025).abs() < 1e-5 });
            assert!(if hits == count {
                high == 1.0
            } else {
                (binomial(high).cdf(hits) - 0.025).abs() < 1e-5
            });
        }
        let Rate { low, high, .. } = plain(3, 10);
        assert_eq!(format!("{low:.4} {high:.4}"), "0.0667 0.6525");
        assert!((plain(0, 100_000_000).high * 1e8 - 3.6889).abs() < 1e-3);
    }

    #[test]
    fn intervals_are_finite_and_ordered_and_widen_with_the_confidence() {
        let sample = |drawn: u64, weight: u128| Stratum::new(u128::from(drawn) * weight, drawn);
        let sizes = [1, 2, 19, 300, 20_001, 4_000_000_000];
        let results: Vec<(u64, u64)> = sizes
            .into_iter()
            .flat_map(|drawn| [0, 1, drawn / 2, drawn - 1, drawn].map(|hits| (hits, drawn)))
            .collect();
        // A weight of 1 is a stratum that was run whole.
        for weights in [[1, 2], [1, 1_000_000], [3, 3], [2, 77], [2, 1 << 50]] {
            for pair in results.iter().flat_map(|&light| results.iter().map(move |&heavy| [light, heavy])) {
                let strata = [0, 1].map(|side| sample(pair[side].1, weights[side]));
                let sum = |count: fn((u64, u64)) -> u64| {
                    (0..2).map(|side| Sum::of(count(pair[side]), strata[side])).sum::<Sum>()
                };
                let (these, others) = (sum(|(hits, _)| hits), sum(|(hits, drawn)| drawn - hits));
                let mut inner = share(these, others, None, 0.0);
                for confidence in [0.01, 0.5, 0.95, 0.999_999] {
                    let rate = share(these, others, Some(strata[1]), confidence);
                    // `share` would take the estimate in place of a bound that is not a number.
                    let one = Sum::of(1, strata[1]);
                    let bounds = [(these, others), (others, these)]
                        .map(|(ours, theirs)| least_share(ours, theirs + one, (1.0 - confidence) / 2.0));
                    let ends = [0.0, rate.low, inner.low + 1e-12, inner.high + 1e-12, rate.high + 2e-12];
                    assert!(
                        bounds.iter().all(|bound| (0.0..=1.0).contains(bound))
                            && ends.is_sorted()
                            && rate.high <= 1.0,
                        "{rate:?} around {inner:?}: {pair:?}, {weights:?}, {confidence}"
                    );
                    inner = rate;
                }
            }
        }
    }

    /// The chance that the interval holds the truth, summed over every result that two strata can give.
    fn coverage(strata: [Stratum; 2], rates: [f64; 2]) -> f64 {
        let truth =
            (strata[0].size * rates[0] + strata[1].size * rates[1]) / (strata[0].size + strata[1].size);
        let results = |side: usize| -> Vec<(u64, f64)> {
            let Stratum { drawn, is_whole, .. } = strata[side];
            if is_whole {
                return vec![((drawn as f64 * rates[side]).round() as u64, 1.0)];
            }
            let binomial = Binomial::new(rates[side], drawn).unwrap();
            (0..=drawn).map(|hits| (hits, binomial.pmf(hits))).filter(|&(_, chance)| chance > 1e-5).collect()
        };
        let mut covered = 0.0;
        for (first, chance) in results(0) {
            for (second, other_chance) in results(1) {
                let these = Sum::of(first, strata[0]) + Sum::of(second, strata[1]);
                let others = Sum::of(strata[0].drawn - first, strata[0])
                    + Sum::of(strata[1].drawn - second, strata[1]);
                let Rate { low, high, .. } = share(these, others, Some(strata[1]), 0.95);
                covered += if (low..=high).contains(&truth) { chance * other_chance } else { 0.0 };
            }
        }
        covered
    }

    #[test]
    fn unequal_weights_are_covered_at_every_rate() {
        for light in [100, 1_000, 20_000, 90_000] {
            for light_rate in [0.0, 0.01, 0.3, 1.0] {
                for heavy_rate in [0.0, 0.003, 0.01, 0.031, 0.038, 0.05, 0.057, 0.1, 0.5, 0.96] {
                    let strata = [Stratum::new(light, 100), Stratum::new(100_000, 100)];
                    let covered = coverage(strata, [light_rate, heavy_rate]);
                    assert!(covered >= 0.95, "{covered} with {light}, {light_rate}, {heavy_rate}");
                }
            }
        }
    }
}
