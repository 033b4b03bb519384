//! Parsers of values.

use clap::builder::{PossibleValue, PossibleValuesParser, TypedValueParser};
use serde::de::DeserializeOwned;
use serde_json::Value;

/// `0.01` or `1%`, from 0 to 1.
pub fn parse_fraction(text: &str) -> Result<f64, &'static str> {
    let share = match text.strip_suffix('%') {
        Some(percent) => percent.trim().parse::<f64>().map(|percent| percent / 100.0),
        None => text.parse(),
    };
    share
        .ok()
        .filter(|share| (0.0..=1.0).contains(share))
        .ok_or("give a share from 0 to 1, such as 0.01 or 1%")
}

/// A fraction that is neither 0 nor 1.
pub fn parse_share(text: &str) -> Result<f64, &'static str> {
    let share = parse_fraction(text).ok().filter(|&share| share > 0.0 && share < 1.0);
    share.ok_or("give a share between 0 and 1, such as 0.01 or 1%")
}

/// `NAME=VALUE`.
pub fn parse_pair(text: &str) -> Result<String, String> {
    match text.rsplit_once('=') {
        Some((left, right)) if !left.is_empty() && !right.is_empty() => Ok(text.to_owned()),
        _ => Err("give two parts, joined by `=`".into()),
    }
}

/// One of these `choices`, which are named as a spec stores them.
pub fn one_of<T: DeserializeOwned + Clone + Send + Sync + 'static>(
    choices: impl IntoIterator<Item = impl Into<PossibleValue>>,
) -> impl TypedValueParser<Value = T> {
    PossibleValuesParser::new(choices).try_map(|name| T::deserialize(Value::from(name)))
}
