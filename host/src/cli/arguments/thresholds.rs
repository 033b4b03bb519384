//! The raw rates and the thresholds.

use clap::Args;
use flipsieve_arguments::parse_fraction;
use flipsieve_campaign::spec::{Hours, Thresholds};

#[derive(Clone, Copy, Args)]
#[command(next_help_heading = "Judging the results")]
pub struct ThresholdArguments {
    /// The raw upset rate of one flip-flop, in FIT (upsets in 10⁹ hours) such as 1e-3, or with a unit as in 2e-7/day or 1e-9/s
    #[arg(long, value_name = "FIT", value_parser = parse_fit)]
    fit_per_flip_flop: Option<f64>,
    /// The raw upset rate of one memory bit, likewise
    #[arg(long, value_name = "FIT", value_parser = parse_fit)]
    fit_per_memory_bit: Option<f64>,
    /// The raw rate of transients on one net, likewise
    #[arg(long, value_name = "FIT", value_parser = parse_fit)]
    fit_per_net: Option<f64>,
    /// How long a transient lasts, such as 200ps
    #[arg(long, value_name = "TIME")]
    pulse_width: Option<Hours>,
    /// How long a cycle lasts, such as 5ns. The pulse's share of it is its chance of being stored
    #[arg(long, value_name = "TIME")]
    clock_period: Option<Hours>,
    /// The raw upset rate of one bit of a LUT's table, in FIT or with a unit
    #[arg(long, value_name = "FIT", value_parser = parse_fit)]
    fit_per_lut_bit: Option<f64>,
    /// Give the chance of no failure in this time, such as 5y or 1000h
    #[arg(long, value_name = "TIME")]
    mission: Option<Hours>,
    /// How long an upset can stay in redundant state, until a second one joins it [default: the mission, or else a year]
    #[arg(long, value_name = "TIME")]
    scrub_interval: Option<Hours>,
    /// The same for flip-flops, such as the clock's period where they load their vote [default: --scrub-interval]
    #[arg(long, value_name = "TIME")]
    flip_flop_scrub_interval: Option<Hours>,
    /// Exit with status 1 if the failure rate may be above this, such as 0.01 or 1%
    #[arg(long, value_name = "RATE", value_parser = parse_ceiling)]
    fail_above: Option<f64>,
    /// Exit with status 1 if the diagnostic coverage may be below this
    #[arg(long, value_name = "RATE", value_parser = parse_fraction)]
    min_coverage: Option<f64>,
}

impl From<ThresholdArguments> for Thresholds {
    fn from(
        ThresholdArguments {
            fit_per_flip_flop,
            fit_per_memory_bit,
            fit_per_net,
            pulse_width,
            clock_period,
            fit_per_lut_bit,
            mission,
            scrub_interval,
            flip_flop_scrub_interval,
            fail_above,
            min_coverage,
        }: ThresholdArguments,
    ) -> Self {
        Self {
            fit_per_flip_flop,
            fit_per_memory_bit,
            fit_per_net,
            pulse_width,
            clock_period,
            fit_per_lut_bit,
            mission,
            scrub_interval,
            flip_flop_scrub_interval,
            fail_above,
            min_coverage,
        }
    }
}

fn parse_fit(text: &str) -> Result<f64, &'static str> {
    let (number, time) = text
        .split_once('/')
        .map_or((text, Ok(Hours(1e9))), |(number, unit)| (number, format!("1{unit}").parse()));
    let fit =
        number.trim().parse::<f64>().ok().zip(time.ok()).map(|(number, Hours(hours))| number * (1e9 / hours));
    fit.filter(|fit| fit.is_finite() && *fit >= 0.0)
        .ok_or("give a number of FIT, such as 0.001 or 1e-3, or a rate such as 2e-7/day")
}

/// Whoever writes 1 means 1 %, and would have a check that always passes.
fn parse_ceiling(text: &str) -> Result<f64, &'static str> {
    Some(parse_fraction(text)?)
        .filter(|&share| share < 1.0)
        .ok_or("that is 100 %, which no rate is above; for one in a hundred, write 0.01 or 1%")
}
