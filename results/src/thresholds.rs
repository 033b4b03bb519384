//! Holding a campaign's figures against the user's thresholds.

use flipsieve_campaign::spec::Thresholds;
use flipsieve_diagnostics::percent;

use crate::analysis::{Analysis, Method, Portion};
use crate::fit::RawRates;

/// The thresholds that the user set and the campaign missed. The results have been written.
#[derive(Debug, thiserror::Error)]
#[error("{}", .0.join("\n"))]
pub struct Missed(pub Vec<String>);

/// How a warning ends if it keeps every threshold from being met.
pub const DOUBT: &str = "no threshold can be met like this";

/// A threshold that the user set.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Check {
    /// What was asked and what was found.
    pub text: String,
    /// Whether the campaign passes.
    pub is_met: bool,
}

impl Analysis {
    /// The coverage that `--min-coverage` is about, and its name.
    fn judged_coverage(&self) -> (&'static str, Option<Portion>) {
        match &self.coverage {
            Some(coverage) if !self.has_alarms => ("fault coverage", Some(coverage.fault)),
            _ => ("diagnostic coverage", self.judged_diagnostic_coverage()),
        }
    }

    /// Each of the thresholds, judged alone.
    pub fn checks(&self, Thresholds { fail_above, min_coverage, .. }: Thresholds) -> Vec<Check> {
        let rate = fail_above.map(|most| {
            let met = format!("the {} is not above {} (--fail-above)", self.words.rate, percent(most));
            (Thresholds { fail_above, ..Thresholds::default() }, met)
        });
        let coverage = min_coverage.map(|least| {
            let met =
                format!("the {} is not below {} (--min-coverage)", self.judged_coverage().0, percent(least));
            (Thresholds { min_coverage, ..Thresholds::default() }, met)
        });
        let judge = |(alone, met)| match self.judge(alone) {
            Ok(()) => Check { text: met, is_met: true },
            Err(missed) => Check { text: missed.to_string().replace("\nhelp:", ":"), is_met: false },
        };
        rate.into_iter().chain(coverage).map(judge).collect()
    }

    /// Why there is no total FIT, although a `raw` rate is given.
    pub fn fit_warning(&self, raw: &RawRates) -> Option<String> {
        let reason = if self.is_of_list_alone() {
            "a fault list says nothing of the design's other faults, unless --uniform says that it is a sample of them"
        } else if self.has_single_sites {
            "it needs both --fit-per-flip-flop and --fit-per-memory-bit where the design has both kinds of bit"
        } else {
            "raw rates are of single upsets, and these faults have several bits"
        };
        if raw.mission().is_some() && !raw.any() {
            return Some(
                "--mission changes nothing without a raw rate, such as --fit-per-flip-flop".to_owned(),
            );
        }
        (raw.any() && raw.total(self).is_none()).then(|| format!("there is no total FIT: {reason}"))
    }

    /// Holds the pessimistic end of each interval against its threshold.
    pub fn judge(&self, thresholds: Thresholds) -> Result<(), Missed> {
        let (is_exact, is_whole_design) =
            (self.is_exact(), self.method == Method::Exhaustive && self.coverage.is_none());
        let (mut missed, mut is_near) = (Vec::new(), false);
        let is_strict = self.prompt().is_some() && self.alarms_after_failure.count > 0;
        let credit = if is_strict { " with no credit for late alarms" } else { "" };
        let rate = self.judged_whole().rate;
        if let Some(most) = thresholds.fail_above.filter(|&most| rate.high > most) {
            let verb = if is_exact { "is" } else { "may be as high as" };
            let ([found, limit], name) = ([rate.high, most].map(percent), &self.words.rate);
            missed.push(format!("the {name} {verb} {found}{credit}, and --fail-above is {limit}"));
            is_near |= rate.value <= most;
        }
        let (name, coverage) = self.judged_coverage();
        match (thresholds.min_coverage, coverage) {
            (Some(least), Some(coverage)) if coverage.rate.low < least => {
                let verb = if is_exact { "is" } else { "may be as low as" };
                let [found, limit] = [coverage.rate.low, least].map(percent);
                missed.push(format!("the {name} {verb} {found}{credit}, and --min-coverage is {limit}"));
                is_near |= coverage.rate.value >= least;
            }
            (Some(_), None) if self.timing.cut_off > 0 => missed.push(
                "every wrong output has its deadline after the workload's end, so nothing shows the diagnostic \
                 coverage: give a longer workload, or an earlier --window"
                    .into(),
            ),
            // With no wrong output a design can be safe from upsets, but a list or a grading has shown nothing.
            (Some(least), None) if !is_whole_design && least > 0.0 => {
                missed.push(
                    "no fault that was run has a wrong output, so nothing shows the diagnostic coverage"
                        .into(),
                );
                is_near |= !is_exact;
            }
            _ => {}
        }
        if let Some(least) = thresholds.min_coverage.filter(|_| missed.is_empty())
            && self.coverage_with_cut_off().is_some_and(|all| all < least)
        {
            missed.push(
                "most wrong outputs have their deadline after the workload's end and no alarm so far, so the diagnostic \
                 coverage says too little: give a longer workload"
                    .into(),
            );
        }
        if thresholds.fail_above.or(thresholds.min_coverage).is_some() && !self.doubts.is_empty() {
            missed.extend_from_slice(&self.doubts);
            return Err(Missed(missed));
        }
        if missed.is_empty() {
            return Ok(());
        }
        if thresholds.fail_above.is_some_and(|most| rate.high > most) && self.timing.cut_off > 0 {
            missed.push(
                "help: the workload ends before some alarms are due; --window can leave out its last cycles"
                    .into(),
            );
        }
        missed.extend(self.passing_deadline(thresholds).map(|deadline| {
            format!("help: it passes with `--alarm-deadline {deadline}`, if the system can wait so long for an alarm")
        }));
        if is_near {
            missed.push("help: the sample is too small to tell; run more faults, or --exhaustive".into());
        }
        Err(Missed(missed))
    }

    /// The shortest deadline with which every threshold is met, if there is one.
    fn passing_deadline(&self, thresholds: Thresholds) -> Option<String> {
        let passes = |rate: f64, coverage: Option<f64>| {
            thresholds.fail_above.is_none_or(|most| rate <= most)
                && thresholds
                    .min_coverage
                    .is_none_or(|least| coverage.is_some_and(|coverage| coverage >= least))
        };
        let trial = self.timing.trials.iter().find(|trial| passes(trial.rate, trial.coverage));
        let with_any_alarm = self.prompt().is_some()
            && passes(self.whole.rate.high, self.diagnostic_coverage.map(|share| share.rate.low));
        trial.map(|trial| trial.deadline.to_string()).or(with_any_alarm.then(|| "none".to_owned()))
    }
}
