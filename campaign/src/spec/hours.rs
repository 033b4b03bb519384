//! A stretch of a product's life.

use std::fmt;
use std::str::FromStr;

use flipsieve_diagnostics::significant;
use serde::{Deserialize, Serialize};

/// Each unit's sign, its name and its hours.
const UNITS: [(&str, &str, f64); 9] = [
    ("y", "years", 8766.0),
    ("d", "days", 24.0),
    ("h", "hours", 1.0),
    ("min", "minutes", 1.0 / 60.0),
    ("s", "seconds", 1.0 / 3600.0),
    ("ms", "milliseconds", 1e-3 / 3600.0),
    ("us", "microseconds", 1e-6 / 3600.0),
    ("ns", "nanoseconds", 1e-9 / 3600.0),
    ("ps", "picoseconds", 1e-12 / 3600.0),
];

/// A time, which the user writes with its unit.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub struct Hours(pub f64);

impl FromStr for Hours {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let number = text.trim().trim_end_matches(char::is_alphabetic);
        let unit = text.trim()[number.len()..].replace('µ', "u");
        let unit = UNITS
            .iter()
            .find(|&&(sign, name, _)| unit == sign || unit == name || unit == name[..name.len() - 1]);
        let hours = number.trim().parse::<f64>().ok().zip(unit).map(|(number, unit)| number * unit.2);
        hours
            .filter(|hours| hours.is_finite() && *hours > 0.0)
            .map(Self)
            .ok_or("give a time with its unit, such as 5y, 30d, 1000h, 10min, 1s or 20ns")
    }
}

impl TryFrom<String> for Hours {
    type Error = &'static str;

    fn try_from(text: String) -> Result<Self, Self::Error> {
        text.parse()
    }
}

impl From<Hours> for String {
    fn from(Hours(hours): Hours) -> Self {
        format!("{hours}h")
    }
}

impl fmt::Display for Hours {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (_, name, hours) =
            UNITS.into_iter().find(|unit| self.0 >= 0.9995 * unit.2).unwrap_or(UNITS[UNITS.len() - 1]);
        let count = self.0 / hours;
        let number = if count < 1e7 { significant(count) } else { format!("{count:.2e}") };
        write!(f, "{number} {}", if number == "1" { &name[..name.len() - 1] } else { name })
    }
}
