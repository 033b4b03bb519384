//! The options that turn a campaign's figures into a decision: raw rates and thresholds.

use std::fmt;

use clap::Args;
use flipsieve_netlist::Diagnostic;
use flipsieve_netlist::wording::percent;
use flipsieve_results::RawRates;
use flipsieve_results::analysis::{Analysis, Method, Portion};
use flipsieve_setup::parse_fraction;
use serde::{Deserialize, Serialize};

#[derive(Debug, Clone, Copy, Default, Args, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[command(next_help_heading = "Judging the results")]
pub struct VerdictOptions {
    /// The raw upset rate of one flip-flop, in FIT (upsets in 10⁹ hours), such as 1e-3
    #[arg(long, value_name = "FIT", value_parser = parse_fit)]
    pub fit_per_flip_flop: Option<f64>,
    /// The raw upset rate of one memory bit, in FIT
    #[arg(long, value_name = "FIT", value_parser = parse_fit)]
    pub fit_per_memory_bit: Option<f64>,
    /// Exit with status 1 if the failure rate may be above this, such as 0.01 or 1%
    #[arg(long, value_name = "RATE", value_parser = parse_ceiling)]
    pub fail_above: Option<f64>,
    /// Exit with status 1 if the diagnostic coverage may be below this
    #[arg(long, value_name = "RATE", value_parser = parse_threshold)]
    pub min_coverage: Option<f64>,
}

fn parse_fit(text: &str) -> Result<f64, &'static str> {
    text.parse()
        .ok()
        .filter(|fit: &f64| fit.is_finite() && *fit >= 0.0)
        .ok_or("give a number, such as 0.001 or 1e-3")
}

pub fn parse_threshold(text: &str) -> Result<f64, &'static str> {
    parse_fraction(text).ok_or("give a share from 0 to 1, such as 0.01 or 1%")
}

/// Whoever writes 1 means 1 %, and would have a check that always passes.
fn parse_ceiling(text: &str) -> Result<f64, &'static str> {
    Some(parse_threshold(text)?)
        .filter(|&share| share < 1.0)
        .ok_or("that is 100 %, which no rate is above; for one in a hundred, write 0.01 or 1%")
}

/// The thresholds that the user set and the campaign missed. The results have been written.
#[derive(Debug)]
pub struct Missed(Vec<String>);

impl fmt::Display for Missed {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0.join("\n"))
    }
}

impl std::error::Error for Missed {}

/// How a warning ends if it keeps every threshold from being met.
pub const DOUBT: &str = "no threshold can be met like this";

/// The coverage that `--min-coverage` is about, and its name.
pub fn judged_coverage(analysis: &Analysis) -> (&'static str, Option<Portion>) {
    match &analysis.coverage {
        Some(coverage) if !analysis.has_alarms => ("fault coverage", Some(coverage.fault)),
        _ => ("diagnostic coverage", analysis.judged_diagnostic_coverage()),
    }
}

impl VerdictOptions {
    /// The raw rates, in the order of [`Analysis::kinds`].
    pub fn raw_rates(self) -> RawRates {
        RawRates(vec![self.fit_per_flip_flop, self.fit_per_memory_bit])
    }

    /// Refuses a threshold that cannot be judged.
    pub fn check(self, is_grading: bool, has_alarms: bool) -> Result<(), Diagnostic> {
        if is_grading && self.fail_above.or(self.fit_per_flip_flop).or(self.fit_per_memory_bit).is_some() {
            return Err(Diagnostic::new(
                "--fail-above and the raw rates are for upsets, and these are stuck-at faults",
            )
            .help("leave them out; a grading's threshold is --min-coverage"));
        }
        if self.min_coverage.is_some() && !has_alarms && !is_grading {
            return Err(Diagnostic::new("--min-coverage needs an alarm, and the campaign has none")
                .help("name the alarm outputs with --alarm"));
        }
        Ok(())
    }

    /// Refuses what the `analysis` of a cosimulation has no figure for.
    pub fn check_for_system(self, analysis: &Analysis) -> Result<(), Diagnostic> {
        if self.min_coverage.is_some() {
            return Err(Diagnostic::new("a cosimulation has no coverage for --min-coverage to judge")
                .help("limit its corruption rate with --fail-above"));
        }
        if analysis.is_of_stuck_faults() && self.fit_per_flip_flop.or(self.fit_per_memory_bit).is_some() {
            return Err(Diagnostic::new("the raw rates are for upsets, and these are stuck-at faults")
                .help("leave them out"));
        }
        Ok(())
    }

    /// Why there is no total FIT, although a raw rate is given.
    pub fn warning(self, analysis: &Analysis) -> Option<String> {
        let raw = self.raw_rates();
        let reason = if analysis.is_of_listed_upsets() {
            "a fault list says nothing of the design's other upsets, unless --uniform says that it is a sample of them"
        } else if analysis.has_single_sites {
            "it needs both --fit-per-flip-flop and --fit-per-memory-bit where the design has both kinds of bit"
        } else {
            "raw rates are of single upsets, and these faults have several bits"
        };
        (raw.0.iter().any(Option::is_some) && raw.total(analysis).is_none())
            .then(|| format!("there is no total FIT: {reason}"))
    }

    /// Holds the pessimistic end of each interval against its threshold.
    pub fn judge(self, analysis: &Analysis) -> Result<(), Missed> {
        let is_exact = analysis.is_exact();
        let (mut missed, mut is_near) = (Vec::new(), false);
        let is_strict = analysis.prompt().is_some() && analysis.alarms_after_failure.count > 0;
        let credit = if is_strict { " with no credit for late alarms" } else { "" };
        let rate = analysis.judged_whole().rate;
        if let Some(most) = self.fail_above.filter(|&most| rate.high > most) {
            let verb = if is_exact { "is" } else { "may be as high as" };
            let ([found, limit], name) = ([rate.high, most].map(percent), &analysis.words.rate);
            missed.push(format!("the {name} {verb} {found}{credit}, and --fail-above is {limit}"));
            is_near |= rate.value <= most;
        }
        let (name, coverage) = judged_coverage(analysis);
        match (self.min_coverage, coverage) {
            (Some(least), Some(coverage)) if coverage.rate.low < least => {
                let verb = if is_exact { "is" } else { "may be as low as" };
                let [found, limit] = [coverage.rate.low, least].map(percent);
                missed.push(format!("the {name} {verb} {found}{credit}, and --min-coverage is {limit}"));
                is_near |= coverage.rate.value >= least;
            }
            (Some(_), None) if analysis.timing.cut_off > 0 => missed.push(
                "every wrong output has its deadline after the workload's end, so nothing shows the diagnostic \
                 coverage: give a longer workload, or an earlier --window"
                    .into(),
            ),
            // With no wrong output a design can be safe from upsets, but a list or a grading has shown nothing.
            (Some(least), None) if !is_whole_design(analysis) && least > 0.0 => {
                missed.push(
                    "no fault that was run has a wrong output, so nothing shows the diagnostic coverage"
                        .into(),
                );
                is_near |= !is_exact;
            }
            _ => {}
        }
        if let Some(least) = self.min_coverage.filter(|_| missed.is_empty())
            && analysis.coverage_with_cut_off().is_some_and(|all| all < least)
        {
            missed.push(
                "most wrong outputs have their deadline after the workload's end and no alarm so far, so the diagnostic \
                 coverage says too little: give a longer workload"
                    .into(),
            );
        }
        if self.fail_above.or(self.min_coverage).is_some() && !analysis.doubts.is_empty() {
            missed.extend_from_slice(&analysis.doubts);
            return Err(Missed(missed));
        }
        if missed.is_empty() {
            return Ok(());
        }
        if self.fail_above.is_some_and(|most| rate.high > most) && analysis.timing.cut_off > 0 {
            missed.push(
                "help: the workload ends before some alarms are due; --window can leave out its last cycles"
                    .into(),
            );
        }
        missed.extend(self.passing_deadline(analysis).map(|deadline| {
            format!("help: it passes with `--alarm-deadline {deadline}`, if the system can wait so long for an alarm")
        }));
        if is_near {
            missed.push("help: the sample is too small to tell; run more faults, or --exhaustive".into());
        }
        Err(Missed(missed))
    }

    /// The shortest deadline with which every threshold is met, if there is one.
    fn passing_deadline(self, analysis: &Analysis) -> Option<String> {
        let passes = |rate: f64, coverage: Option<f64>| {
            self.fail_above.is_none_or(|most| rate <= most)
                && self.min_coverage.is_none_or(|least| coverage.is_some_and(|coverage| coverage >= least))
        };
        let trial = analysis.timing.trials.iter().find(|trial| passes(trial.rate, trial.coverage));
        let with_any_alarm = analysis.prompt().is_some()
            && passes(analysis.whole.rate.high, analysis.diagnostic_coverage.map(|share| share.rate.low));
        trial.map(|trial| trial.deadline.to_string()).or(with_any_alarm.then(|| "none".to_owned()))
    }
}

/// Whether every upset was run.
fn is_whole_design(analysis: &Analysis) -> bool {
    analysis.method == Method::Exhaustive && analysis.coverage.is_none()
}
