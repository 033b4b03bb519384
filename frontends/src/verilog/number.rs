//! Number literals.

use super::WIDEST_BUS;

const UNSIZED_WIDTH: usize = 32;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Level {
    Low,
    High,
    Unknown,
    Floating,
}

pub struct Number {
    /// Least significant first.
    pub bits: Vec<Level>,
    /// What a wider context puts above them, unless the number is negative.
    pub fill: Level,
    pub is_negative: bool,
}

impl Number {
    /// The value of a number token, unless it is a real, malformed or too wide.
    pub fn parse(text: &str) -> Option<Self> {
        let (size, based) = text.split_once('\'').unwrap_or(("", text));
        let is_signed = based.len() == text.len() || based.starts_with(['s', 'S']);
        let (base, digits) = match based.trim_start_matches(['s', 'S']) {
            _ if based.len() == text.len() => ("d", text),
            based => based.split_at_checked(1)?,
        };
        let digits = digits.trim_start();
        let mut bits = match base {
            "b" | "B" => digit_bits(digits, 1)?,
            "o" | "O" => digit_bits(digits, 3)?,
            "h" | "H" => digit_bits(digits, 4)?,
            _ if matches!(digits, "x" | "X" | "z" | "Z" | "?") => digit_bits(digits, 1)?,
            _ => {
                let value = decimal(digits)?;
                (0..=value.max(1).ilog2()).map(|place| level(value >> place & 1 == 1)).collect()
            }
        };
        let padding = Some(*bits.last()?).filter(|&top| top != Level::High).unwrap_or(Level::Low);
        let (width, fill) = match size.trim_end() {
            "" => (bits.len().max(UNSIZED_WIDTH), padding),
            size => (usize::try_from(decimal(size)?).ok()?, Level::Low),
        };
        if !(1..=WIDEST_BUS).contains(&width) {
            return None;
        }
        bits.resize(width, padding);
        Some(Self { is_negative: is_signed && bits[width - 1] != Level::Low, bits, fill })
    }

    /// The value as an index or a count.
    pub fn small(&self) -> Option<i32> {
        self.bits.iter().rev().try_fold(0i32, |value, bit| match bit {
            Level::Low | Level::High if !self.is_negative => {
                Some(value.checked_mul(2)? + i32::from(*bit == Level::High))
            }
            _ => None,
        })
    }
}

fn level(is_high: bool) -> Level {
    if is_high { Level::High } else { Level::Low }
}

fn decimal(digits: &str) -> Option<u128> {
    let mut digits = digits.chars().filter(|&digit| digit != '_').peekable();
    digits.peek()?;
    digits.try_fold(0u128, |value, digit| value.checked_mul(10)?.checked_add(digit.to_digit(10)?.into()))
}

fn digit_bits(digits: &str, bits_each: u32) -> Option<Vec<Level>> {
    let mut bits = Vec::new();
    for digit in digits.chars().rev().filter(|&digit| digit != '_').take(WIDEST_BUS + 1) {
        for place in 0..bits_each {
            bits.push(match digit {
                'x' | 'X' => Level::Unknown,
                'z' | 'Z' | '?' => Level::Floating,
                _ => level(digit.to_digit(1 << bits_each)? >> place & 1 == 1),
            });
        }
    }
    Some(bits)
}
