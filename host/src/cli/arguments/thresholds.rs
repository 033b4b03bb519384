//! The raw rates and the thresholds.

use clap::Args;
use flipsieve_arguments::parse_fraction;
use flipsieve_campaign::spec::Thresholds;

#[derive(Clone, Copy, Args)]
#[command(next_help_heading = "Judging the results")]
pub struct ThresholdArguments {
    /// The raw upset rate of one flip-flop, in FIT (upsets in 10⁹ hours), such as 1e-3
    #[arg(long, value_name = "FIT", value_parser = parse_fit)]
    fit_per_flip_flop: Option<f64>,
    /// The raw upset rate of one memory bit, in FIT
    #[arg(long, value_name = "FIT", value_parser = parse_fit)]
    fit_per_memory_bit: Option<f64>,
    /// Exit with status 1 if the failure rate may be above this, such as 0.01 or 1%
    #[arg(long, value_name = "RATE", value_parser = parse_ceiling)]
    fail_above: Option<f64>,
    /// Exit with status 1 if the diagnostic coverage may be below this
    #[arg(long, value_name = "RATE", value_parser = parse_fraction)]
    min_coverage: Option<f64>,
}

impl From<ThresholdArguments> for Thresholds {
    fn from(
        ThresholdArguments { fit_per_flip_flop, fit_per_memory_bit, fail_above, min_coverage }: ThresholdArguments,
    ) -> Self {
        Self { fit_per_flip_flop, fit_per_memory_bit, fail_above, min_coverage }
    }
}

fn parse_fit(text: &str) -> Result<f64, &'static str> {
    text.parse()
        .ok()
        .filter(|fit: &f64| fit.is_finite() && *fit >= 0.0)
        .ok_or("give a number, such as 0.001 or 1e-3")
}

/// Whoever writes 1 means 1 %, and would have a check that always passes.
fn parse_ceiling(text: &str) -> Result<f64, &'static str> {
    Some(parse_fraction(text)?)
        .filter(|&share| share < 1.0)
        .ok_or("that is 100 %, which no rate is above; for one in a hundred, write 0.01 or 1%")
}
