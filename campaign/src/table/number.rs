//! Whole numbers as spreadsheets save them.

use std::borrow::Cow;

/// A spreadsheet keeps no more digits of a number than this.
const MOST_DIGITS: usize = 15;

/// `7.0`, `7,00` or `7.00E+00` as `7`, and any other cell as it is. `7.000` stays, since some write seven
/// thousand so, and so does a number whose last digits may have been rounded away, such as `1E+05`.
#[inline]
pub fn plain_number(cell: &str) -> Cow<'_, str> {
    let whole = [".0", ".00", ",0", ",00"].iter().find_map(|zeros| cell.strip_suffix(zeros));
    whole.map(Cow::Borrowed).or_else(|| in_full(cell).map(Cow::Owned)).unwrap_or(Cow::Borrowed(cell))
}

/// Whether `cell` has the form of `1.5E+03`.
pub fn is_scientific(cell: &str) -> bool {
    split_scientific(cell).is_some()
}

/// What stands before the point, after it, and after `E+`.
fn split_scientific(cell: &str) -> Option<(&str, &str, usize)> {
    let (mantissa, exponent) = cell.split_once('+')?;
    let mantissa = mantissa.strip_suffix(['E', 'e'])?;
    let (units, fraction) = mantissa.split_once(['.', ',']).unwrap_or((mantissa, ""));
    let is_number = matches!(units.as_bytes(), [b'0'..=b'9'] | [b'-', b'0'..=b'9'])
        && fraction.bytes().all(|byte| byte.is_ascii_digit());
    is_number.then_some((units, fraction, exponent.parse().ok()?))
}

fn in_full(cell: &str) -> Option<String> {
    let (units, fraction, exponent) = split_scientific(cell)?;
    let (whole, rest) = fraction.split_at_checked(exponent)?;
    (exponent < MOST_DIGITS && rest.bytes().all(|digit| digit == b'0')).then(|| [units, whole].concat())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_number_is_taken_only_with_all_its_digits() {
        for (cell, plain) in [("1E+00", "1"), ("1.20E+01", "12"), ("-1,00e+02", "-100"), ("7,0", "7")] {
            assert_eq!(plain_number(cell), plain);
        }
        for cell in ["1E+01", "1.23457E+11", "1.5E+00", "1.000", "1E0", "1.0101010101010101E+16"] {
            assert_eq!(plain_number(cell), cell);
        }
    }
}
