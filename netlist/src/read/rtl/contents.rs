//! Files of `$readmemh` and `$readmemb` that do not fit their memory. Yosys drops the rest without a word.

use crate::wording::{counted, quoted};
use crate::{Memory, Source};

/// A warning if `memory` starts as `file` says, and the file has further words that are not 0.
///
/// Yosys does not tell which file a memory was loaded from, so the contents have to.
pub fn cut_short(memory: &Memory, file: &Source) -> Option<String> {
    let lost = [4, 1].into_iter().find_map(|digit_bits| lost_words(memory, file.text(), digit_bits))?;
    (lost > 0).then(|| {
        format!(
            "{} does not fit the {} of the memory {}, which leaves out {} other than 0",
            quoted(&file.path().file_name().unwrap_or_default().to_string_lossy()),
            counted(memory.depth, "word"),
            quoted(&memory.name),
            counted(lost, "word"),
        )
    })
}

/// How many words other than 0 lie outside `memory`, if those inside are its own.
fn lost_words(memory: &Memory, text: &str, digit_bits: usize) -> Option<usize> {
    let (mut address, mut kept, mut lost) = (memory.first_word, 0, 0);
    for token in tokens(text) {
        if let Some(digits) = token.strip_prefix('@') {
            address = i64::from(u32::from_str_radix(digits, 16).ok()?);
            continue;
        }
        let bits = bits(token, digit_bits, memory.width)?;
        match usize::try_from(address - memory.first_word).ok().filter(|&word| word < memory.depth) {
            Some(word) => {
                let start = |bit: usize| memory.init.get(word * memory.width + bit) == Some(&Some(true));
                let held = (0..memory.width).map(start);
                // The source may number a word's bits either way.
                (held.clone().eq(bits.iter().copied()) || held.rev().eq(bits)).then_some(())?;
                kept += 1;
            }
            None => lost += usize::from(bits.contains(&true)),
        }
        address += 1;
    }
    (kept > 0).then_some(lost)
}

fn tokens(text: &str) -> impl Iterator<Item = &str> {
    let outside = text.split("/*").enumerate().map(|(number, piece)| match number {
        0 => piece,
        _ => piece.split_once("*/").map_or("", |(_, after)| after),
    });
    outside.flat_map(str::lines).flat_map(|line| line.split("//").next().unwrap_or(line).split_whitespace())
}

/// The lowest `width` bits of a word, from bit 0. Unknown ones are 0.
fn bits(word: &str, digit_bits: usize, width: usize) -> Option<Vec<bool>> {
    let mut bits = Vec::with_capacity(width);
    for digit in word.chars().rev().filter(|&digit| digit != '_') {
        let value = if "xXzZ".contains(digit) { 0 } else { digit.to_digit(1 << digit_bits)? };
        bits.extend((0..digit_bits).map(|bit| value >> bit & 1 == 1));
    }
    bits.resize(width, false);
    Some(bits)
}
