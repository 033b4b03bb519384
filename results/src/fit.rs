//! Failures in time, from the user's raw upset rates.

use flipsieve_campaign::spec::Thresholds;

use crate::analysis::{Analysis, Part, Rate};

/// For each kind of site, the upsets of one site in 10⁹ hours, if the user has said.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct RawRates(pub Vec<Option<f64>>);

impl From<Thresholds> for RawRates {
    fn from(thresholds: Thresholds) -> Self {
        Self(vec![thresholds.fit_per_flip_flop, thresholds.fit_per_memory_bit])
    }
}

impl RawRates {
    /// The raw rate of `kind`.
    pub fn of(&self, kind: usize) -> Option<f64> {
        self.0.get(kind).copied().flatten()
    }

    /// The FIT of `part`, whose sites are of `kind`.
    pub fn fit(&self, part: &Part, kind: usize) -> Option<Rate> {
        Some(part.weight().times(self.of(kind)?))
    }

    /// The FIT of the whole design, if each kind that it has has a raw rate. The ends of the kinds'
    /// intervals are added, which errs on the wide side.
    pub fn total(&self, analysis: &Analysis) -> Option<Rate> {
        self.sum(&analysis.kinds).filter(|_| analysis.has_fit())
    }

    /// The FIT of the whole design, from the rates that thresholds and comparisons are judged on.
    pub fn judged_total(&self, analysis: &Analysis) -> Option<Rate> {
        self.sum(&analysis.judged_kinds()?).filter(|_| analysis.has_fit())
    }

    fn sum(&self, kinds: &[Part]) -> Option<Rate> {
        let mut present = kinds.iter().enumerate().filter(|(_, part)| part.sites > 0);
        present.try_fold(Rate::default(), |sum, (kind, part)| {
            let Rate { value, low, high } = self.fit(part, kind)?;
            Some(Rate { value: sum.value + value, low: sum.low + low, high: sum.high + high })
        })
    }
}
