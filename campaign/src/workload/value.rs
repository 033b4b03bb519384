//! Numbers as users write them: `0x1f`, `0b101`, `5'h1f` or decimal.

use flipsieve_diagnostics::{counted, quoted};

/// Far more than any bus needs, and few enough for the conversion from decimal to be quick.
const MOST_DECIMAL_DIGITS: usize = 2000;

/// A bit of a value, unless it is unknown.
pub type Level = Option<bool>;

/// Why a text is no value for a pin.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Problem {
    NoNumber,
    TooWide,
}

impl Problem {
    /// The message for `text` as a value of `pin`, which has `width` bits.
    pub fn message(self, text: &str, pin: &str, width: usize) -> String {
        let (text, pin) = (quoted(text), quoted(pin));
        match self {
            Self::NoNumber => format!("{text} is not a value for {pin}"),
            Self::TooWide => format!("{text} does not fit in {pin}, which has {}", counted(width, "bit")),
        }
    }

    pub fn help(self) -> &'static str {
        match self {
            Self::NoNumber => "write a whole number as `0x1f`, `0b101`, `5'h1f` or `31`",
            Self::TooWide => "give a smaller value; if this one is binary, start it with `0b`",
        }
    }
}

/// Whether `text` is a number whose value depends on whether it is binary or decimal.
pub fn reads_two_ways(text: &str) -> bool {
    text.trim_start_matches(['0', '_']).len() > 1 && is_bare_binary(text)
}

pub fn is_bare_binary(text: &str) -> bool {
    text.bytes().all(|byte| matches!(byte, b'0' | b'1' | b'_'))
}

/// Reads `text` into `levels`, the least significant first. `radix` is that of a number that states none.
pub fn parse(text: &str, radix: u32, levels: &mut [Level]) -> Result<(), Problem> {
    levels.fill(Some(false));
    if let Some(truth) = ["false", "true"].iter().position(|word| text.eq_ignore_ascii_case(word)) {
        return parse(["0", "1"][truth], radix, levels);
    }
    if let Some(magnitude) = text.strip_prefix('-').filter(|rest| !rest.is_empty() && radix == 10) {
        read_decimal(magnitude, levels)?;
        return negate(levels);
    }
    // A simulator prints `0x11` for four bits of which one is unknown.
    let is_level = |digit| matches!(digit, b'0' | b'1') || is_unknown(digit);
    let (size, radix, digits) = match radix == 2 && text.len() == levels.len() && text.bytes().all(is_level) {
        true => (usize::MAX, radix, text),
        false => split_radix(text, radix).ok_or(Problem::NoNumber)?,
    };
    let size = size.min(levels.len());
    let levels = &mut levels[..size];
    match digits.as_bytes() {
        [digit] if is_unknown(*digit) => levels.fill(None),
        _ if radix == 10 => read_decimal(digits, levels)?,
        _ => read_power_of_two(digits, radix, levels)?,
    }
    Ok(())
}

fn is_unknown(digit: u8) -> bool {
    matches!(digit.to_ascii_lowercase(), b'x' | b'z' | b'u' | b'?' | b'-')
}

/// The size, radix and digits of `text`.
fn split_radix(text: &str, otherwise: u32) -> Option<(usize, u32, &str)> {
    let radix_of = |letter: u8| match letter.to_ascii_lowercase() {
        b'b' => Some(2),
        b'o' => Some(8),
        b'd' => Some(10),
        b'h' | b'x' => Some(16),
        _ => None,
    };
    if let Some((size, rest)) = text.split_once('\'') {
        let size = if size.is_empty() { usize::MAX } else { size.parse().ok().filter(|&size| size > 0)? };
        return Some((size, radix_of(*rest.as_bytes().first()?)?, &rest[1..]));
    }
    let stated = match *text.as_bytes() {
        // Among hexadecimal numbers, `0b10` is one too.
        [b'0', letter, _, ..] if !char::from(letter).is_digit(otherwise) => radix_of(letter),
        _ => None,
    };
    Some(stated.map_or((usize::MAX, otherwise, text), |radix| (usize::MAX, radix, &text[2..])))
}

fn read_power_of_two(digits: &str, radix: u32, levels: &mut [Level]) -> Result<(), Problem> {
    let (mut place, mut fits) = (0, true);
    for digit in digits.bytes().rev().filter(|&digit| digit != b'_') {
        let value = match is_unknown(digit) {
            true => None,
            false => Some(char::from(digit).to_digit(radix).ok_or(Problem::NoNumber)?),
        };
        for bit in 0..radix.ilog2() {
            let level = value.map(|value| value >> bit & 1 == 1);
            match levels.get_mut(place) {
                Some(slot) => *slot = level,
                None => fits &= level != Some(true),
            }
            place += 1;
        }
    }
    match (place, fits) {
        (0, _) => Err(Problem::NoNumber),
        (_, false) => Err(Problem::TooWide),
        _ => Ok(()),
    }
}

fn read_decimal(digits: &str, levels: &mut [Level]) -> Result<(), Problem> {
    let is_digit = |c: char| c.is_ascii_digit();
    if !digits.starts_with(is_digit) || digits.contains(|c| !is_digit(c) && c != '_') {
        return Err(Problem::NoNumber);
    }
    if digits.len() > MOST_DECIMAL_DIGITS {
        return Err(Problem::TooWide);
    }
    let mut used = 0;
    for digit in digits.bytes().filter(|&digit| digit != b'_') {
        let (mut carry, mut place) = (digit - b'0', 0);
        while place < used || carry > 0 {
            let level = levels.get_mut(place).ok_or(Problem::TooWide)?;
            carry += 10 * u8::from(*level == Some(true));
            *level = Some(carry & 1 == 1);
            (carry, place) = (carry >> 1, place + 1);
        }
        used = place;
    }
    Ok(())
}

/// Two's complement.
fn negate(levels: &mut [Level]) -> Result<(), Problem> {
    let Some(lowest) = levels.iter().position(|&level| level == Some(true)) else { return Ok(()) };
    levels[lowest + 1..].iter_mut().for_each(|level| *level = level.map(|bit| !bit));
    if levels.last() == Some(&Some(true)) { Ok(()) } else { Err(Problem::TooWide) }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(text: &str, radix: u32, width: usize) -> Result<String, Problem> {
        let mut levels = vec![None; width];
        parse(text, radix, &mut levels)?;
        Ok(levels.iter().rev().map(|level| level.map_or('x', |bit| if bit { '1' } else { '0' })).collect())
    }

    #[test]
    fn every_spelling_gives_its_bits() {
        for text in ["0x1d", "0X1D", "0b1_1101", "5'h1d", "8'd29", "'o35", "29", "029", "0d29", "-3"] {
            assert_eq!(read(text, 10, 5).as_deref(), Ok("11101"), "{text}");
        }
        assert_eq!(read("0b1", 16, 8).as_deref(), Ok("10110001"));
        assert_eq!(read("0x11", 2, 4).as_deref(), Ok("0x11"));
        assert_eq!(read("4'b1xz0", 10, 5).as_deref(), Ok("01xx0"));
        assert_eq!(read(&u128::MAX.to_string(), 10, 129), Ok(format!("0{:b}", u128::MAX)));
    }

    #[test]
    fn what_is_no_number_or_too_wide_is_refused() {
        for text in ["32", "0x20", "2'd4", "-17"] {
            assert_eq!(read(text, 10, 5), Err(Problem::TooWide), "{text}");
        }
        for text in ["", "1f", "1.0", "1E+05", "0x", "0b2", "5'", "5'é", "--1", "#N/A", "_"] {
            assert_eq!(read(text, 10, 5), Err(Problem::NoNumber), "{text}");
        }
    }
}
