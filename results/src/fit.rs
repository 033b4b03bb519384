//! Failures in time, from the user's raw upset rates.

use flipsieve_campaign::Kind;
use flipsieve_campaign::spec::{Hours, Thresholds};
use serde::Serialize;

use crate::analysis::{Analysis, Part, Rate};

const FIT_HOURS: f64 = 1e9;
const A_YEAR: Hours = Hours(8766.0);

/// The user's raw rates, with the times that they act over.
#[derive(Debug, Clone, Default)]
pub struct RawRates(Thresholds);

impl From<Thresholds> for RawRates {
    fn from(thresholds: Thresholds) -> Self {
        Self(thresholds)
    }
}

/// What a FIT means for one unit in the field.
#[derive(Debug, Clone, Copy, Serialize)]
pub struct Outlook {
    /// The failures in a day.
    pub failures_per_day: Rate,
    /// The mean time between them, which JSON has as `null` if it is infinite.
    pub hours_between_failures: Rate,
    /// The chance of none in the mission, if that is given.
    pub survival: Option<Rate>,
    /// The part of the FIT that is from two upsets which accumulate.
    pub accumulation_fit: f64,
}

impl RawRates {
    /// The faults of one site of `kind` in 10⁹ hours, if the user has said. A transient counts if it meets a clock edge.
    pub fn of(&self, kind: usize) -> Option<f64> {
        let Thresholds {
            fit_per_flip_flop,
            fit_per_memory_bit,
            fit_per_net,
            pulse_width,
            clock_period,
            fit_per_lut_bit,
            ..
        } = self.0;
        let per_net = || Some(fit_per_net? * pulse_width?.0 / clock_period?.0);
        match Kind::ALL.get(kind)? {
            Kind::FlipFlop => fit_per_flip_flop,
            Kind::MemoryBit => fit_per_memory_bit,
            Kind::Net => per_net(),
            Kind::LutBit => fit_per_lut_bit,
        }
    }

    /// Whether any is given.
    pub fn any(&self) -> bool {
        (0..Kind::ALL.len()).any(|kind| self.of(kind).is_some())
    }

    /// Whether the FIT of `analysis` has a term for upsets that accumulate in its state.
    pub fn can_accumulate(&self, analysis: &Analysis) -> bool {
        analysis.is_of_state() && self.total(analysis).is_some()
    }

    /// The length of the mission.
    pub fn mission(&self) -> Option<Hours> {
        self.0.mission
    }

    /// How long an upset stays in a site of each kind.
    pub fn scrub_intervals(&self) -> [Hours; 2] {
        let interval = self.0.scrub_interval.or(self.0.mission).unwrap_or(A_YEAR);
        [self.0.flip_flop_scrub_interval.unwrap_or(interval), interval]
    }

    /// Whether the user has stated either.
    pub fn has_scrub_interval(&self) -> bool {
        self.0.scrub_interval.or(self.0.flip_flop_scrub_interval).is_some()
    }

    /// The FIT of two upsets in one scrub interval. A design in which none fails and no redundancy is known has all its pairs counted.
    fn accumulation(&self, analysis: &Analysis) -> f64 {
        let Some(pairs) = analysis.redundant_pairs else { return 0.0 };
        let is_opaque = pairs == [0; 2] && analysis.judged_whole().rate.value == 0.0;
        let of_kind = |(kind, (part, Hours(interval))): (usize, (&Part, Hours))| {
            let pairs = if is_opaque {
                part.sites as f64 * (part.sites as f64 - 1.0) / 2.0
            } else {
                pairs[kind] as f64
            };
            // A pair fails no more often than one of its bits is hit, however long the interval.
            let fit = self.of(kind).unwrap_or(0.0);
            pairs * fit * (fit * interval / FIT_HOURS).min(1.0)
        };
        analysis.kinds.iter().zip(self.scrub_intervals()).enumerate().map(of_kind).sum()
    }

    /// What follows from the FIT that thresholds are judged on.
    pub fn outlook(&self, analysis: &Analysis) -> Option<Outlook> {
        let fit = self.judged_total(analysis)?;
        let falling =
            |of: &dyn Fn(f64) -> f64| Rate { value: of(fit.value), low: of(fit.high), high: of(fit.low) };
        Some(Outlook {
            failures_per_day: fit.times(24.0 / FIT_HOURS),
            hours_between_failures: falling(&|fit| FIT_HOURS / fit),
            survival: self.mission().map(|Hours(hours)| falling(&|fit| (-fit * hours / FIT_HOURS).exp())),
            accumulation_fit: self.accumulation(analysis),
        })
    }

    /// The FIT of `part`, whose sites are of `kind`.
    pub fn fit(&self, part: &Part, kind: usize) -> Option<Rate> {
        Some(part.weight().times(self.of(kind)?))
    }

    /// The FIT of the whole design, if each kind that it has has a raw rate. The ends of the kinds'
    /// intervals are added, which errs on the wide side.
    pub fn total(&self, analysis: &Analysis) -> Option<Rate> {
        self.sum(analysis, &analysis.kinds).filter(|_| analysis.has_fit())
    }

    /// The FIT of the whole design, from the rates that thresholds and comparisons are judged on.
    pub fn judged_total(&self, analysis: &Analysis) -> Option<Rate> {
        self.sum(analysis, &analysis.judged_kinds()?).filter(|_| analysis.has_fit())
    }

    fn sum(&self, analysis: &Analysis, kinds: &[Part]) -> Option<Rate> {
        let (present, pairs) =
            (kinds.iter().enumerate().filter(|(_, part)| part.sites > 0), self.accumulation(analysis));
        present
            .map(|(kind, part)| self.fit(part, kind))
            .chain([Some(Rate { value: pairs, low: pairs, high: pairs })])
            .sum()
    }
}
