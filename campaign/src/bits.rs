//! Rows of bits, packed as boards take them: bit 0 of word 0 first.

/// Bit `index` of `words`.
#[inline]
pub fn bit_of(words: &[u32], index: usize) -> bool {
    words[index / 32] >> (index % 32) & 1 == 1
}

/// A row of bits. Those past its end in the last word are 0.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Bits(Vec<u32>);

impl Bits {
    /// `count` zeros.
    pub fn zeros(count: usize) -> Self {
        Self(vec![0; count.div_ceil(32)])
    }

    /// Bit `index`.
    #[inline]
    pub fn get(&self, index: usize) -> bool {
        bit_of(&self.0, index)
    }

    /// The `count` bits from `first` on, which are 1 to 64.
    #[inline]
    pub fn field(&self, first: usize, count: usize) -> u64 {
        let words = self.0[first / 32..].iter().take(3);
        let around = words.rev().fold(0, |around, &word| around << 32 | u128::from(word));
        (around >> (first % 32)) as u64 & u64::MAX >> (64 - count)
    }

    /// Inverts those of the 64 bits from `first` on that are set in `bits`.
    #[inline]
    pub fn toggle(&mut self, first: usize, bits: u64) {
        let around = u128::from(bits) << (first % 32);
        for (word, shift) in self.0[first / 32..].iter_mut().zip([0, 32, 64]) {
            *word ^= (around >> shift) as u32;
        }
    }

    /// Overwrites bit `index`.
    #[inline]
    pub fn set(&mut self, index: usize, value: bool) {
        let word = &mut self.0[index / 32];
        *word = *word & !(1 << (index % 32)) | u32::from(value) << (index % 32);
    }

    /// Whether any bit is 1.
    pub fn any(&self) -> bool {
        self.0.iter().any(|&word| word != 0)
    }

    /// The packed words.
    pub fn words(&self) -> &[u32] {
        &self.0
    }
}

impl FromIterator<bool> for Bits {
    fn from_iter<I: IntoIterator<Item = bool>>(bits: I) -> Self {
        let mut words = Vec::new();
        for (index, bit) in bits.into_iter().enumerate() {
            if index % 32 == 0 {
                words.push(0);
            }
            words[index / 32] |= u32::from(bit) << (index % 32);
        }
        Self(words)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_field_has_its_bits_wherever_it_lies() {
        let bits: Bits = (0..160_u32).map(|bit| bit.wrapping_mul(2_654_435_761) >> 31 == 1).collect();
        for first in 0..160 {
            for count in 1..=64.min(160 - first) {
                let expected = (0..count).map(|bit| u64::from(bits.get(first + bit)) << bit).sum::<u64>();
                assert_eq!(bits.field(first, count), expected);
            }
        }
    }
}
