//! Constants, as words of nets with the least significant bit first.

use flipsieve_netlist::Net;

use super::types::{Kind, Type};

/// An unknown bit. It stays one while it is only moved, so that patterns can be told from values.
pub const X: Net = Net::from_index(2);
/// A floating bit.
pub const Z: Net = Net::from_index(3);

pub fn is_known(word: &[Net]) -> bool {
    word.iter().all(|&net| net <= Net::ONE)
}

pub fn from_integer(value: i128, width: usize) -> Vec<Net> {
    (0..width).map(|place| Net::constant(value >> place.min(127) & 1 == 1)).collect()
}

/// The value of `word` if it is constant, with `x` as 0. One that is too large is cut down, and stays huge.
pub fn to_integer(word: &[Net], is_signed: bool) -> Option<i128> {
    const HUGE: i128 = 1 << 100;
    let start = -i128::from(is_signed && word.last() == Some(&Net::ONE));
    let append = |high: i128, &bit: &Net| {
        (bit <= X).then(|| (2 * high + i128::from(bit == Net::ONE)).clamp(-HUGE, HUGE))
    };
    word.iter().rev().try_fold(start, append)
}

pub fn from_real(value: f64) -> Vec<Net> {
    from_integer(value.to_bits().into(), 64)
}

pub fn to_real(word: &[Net]) -> Option<f64> {
    to_integer(word, false).map(|bits| f64::from_bits(bits as u64))
}

pub fn from_text(text: &[u8], width: usize) -> Option<Vec<Net>> {
    let mut word: Vec<Net> = text.iter().rev().flat_map(|&byte| from_integer(byte.into(), 8)).collect();
    (word.len() <= width).then(|| word.resize(width, Net::ZERO))?;
    Some(word)
}

pub fn to_text(word: &[Net]) -> Option<Vec<u8>> {
    let bytes = word.chunks(8).rev().map(|byte| to_integer(byte, false).map(|byte| byte as u8));
    bytes.filter(|&byte| byte != Some(0)).collect()
}

/// The string that slang prints as this number.
pub fn packed_text(number: &str) -> Option<String> {
    let width = number.split_once('\'')?.0.parse().ok()?;
    String::from_utf8(to_text(&integer(number, width)?)?).ok()
}

/// The bits of digits that stand for `digit_bits` each.
pub fn from_digits(digits: &str, digit_bits: usize) -> Option<Vec<Net>> {
    let mut word = Vec::with_capacity(digits.len() * digit_bits);
    for digit in digits.chars().rev().filter(|&digit| digit != '_') {
        match digit.to_ascii_lowercase() {
            'x' => word.extend(std::iter::repeat_n(X, digit_bits)),
            'z' => word.extend(std::iter::repeat_n(Z, digit_bits)),
            _ => {
                let value = digit.to_digit(1 << digit_bits)?;
                word.extend((0..digit_bits).map(|place| Net::constant(value >> place & 1 == 1)));
            }
        }
    }
    Some(word)
}

/// A value of type `of`, as slang prints it.
pub fn parse(text: &str, of: &Type) -> Option<Vec<Net>> {
    if of.kind == Kind::Text {
        return from_text(text.strip_prefix('"')?.strip_suffix('"')?.as_bytes(), of.width);
    }
    let (mut rest, mut parts) = (text, Vec::new());
    take(&mut rest, of, &mut parts).filter(|()| rest.is_empty())?;
    Some(parts.into_iter().rev().flatten().collect())
}

/// Adds the words of the value that `rest` starts with, from the left.
fn take(rest: &mut &str, of: &Type, parts: &mut Vec<Vec<Net>>) -> Option<()> {
    let elements: Vec<&Type> = match &of.kind {
        Kind::Array { range, element, is_packed: false } => vec![element; range.width()],
        Kind::Record { fields, is_packed: false } => fields.iter().map(|field| &*field.of).collect(),
        kind => {
            let text;
            (text, *rest) = rest.split_at(rest.find([',', '}']).unwrap_or(rest.len()));
            parts.push(match kind {
                Kind::Real => from_real(text.parse().ok()?),
                Kind::Text => parse(text, of)?,
                Kind::Other => return None,
                _ => integer(text, of.width)?,
            });
            return Some(());
        }
    };
    for (number, element) in elements.into_iter().enumerate() {
        *rest = rest.strip_prefix(if number == 0 { "'{" } else { "," })?;
        take(rest, element, parts)?;
    }
    *rest = rest.strip_prefix('}')?;
    Some(())
}

fn integer(text: &str, width: usize) -> Option<Vec<Net>> {
    let based = text.split_once('\'').map(|(_, based)| based.trim_start_matches('s'));
    let mut word = match based.and_then(|based| based.split_at_checked(1)) {
        Some(("b", digits)) => from_digits(digits, 1)?,
        Some(("o", digits)) => from_digits(digits, 3)?,
        Some(("h", digits)) => from_digits(digits, 4)?,
        Some((_, digits)) => from_integer(digits.parse().ok()?, width),
        None => from_integer(text.trim_start_matches('-').parse().ok()?, width),
    };
    word.resize(width, Net::ZERO);
    if text.starts_with('-') {
        let above_lowest_one = word.iter_mut().skip_while(|bit| **bit == Net::ZERO).skip(1);
        above_lowest_one.for_each(|bit| *bit = Net::constant(*bit == Net::ZERO));
    }
    Some(word)
}
