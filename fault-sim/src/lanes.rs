//! One bit of 512 machines at once.

use std::ops::{BitAnd, BitAndAssign, BitOr, BitOrAssign, BitXor, BitXorAssign, Not};

/// How many machines are simulated side by side. It is the same on every processor.
pub const LANES: usize = 512;
const WORDS: usize = LANES / 64;

/// A bit for each lane. The compiler turns its loops into vector instructions.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[repr(C, align(64))]
pub struct Lanes(pub [u64; WORDS]);

// SAFETY: it is an array of integers, with no padding.
#[expect(unsafe_code, reason = "deriving it would take a procedural macro")]
unsafe impl bytemuck::Zeroable for Lanes {}
// SAFETY: as above.
#[expect(unsafe_code, reason = "deriving it would take a procedural macro")]
unsafe impl bytemuck::Pod for Lanes {}

/// Which lanes are in use. Half of them take half the time, where vectors have 256 bits or fewer.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Width {
    LowerHalf,
    Whole,
}

impl Width {
    /// The least that holds `lanes`.
    #[inline(always)]
    pub fn of(lanes: Lanes) -> Self {
        if (lanes & !Self::LowerHalf.lanes()).any() { Self::Whole } else { Self::LowerHalf }
    }

    #[inline(always)]
    pub fn lanes(self) -> Lanes {
        if self == Self::Whole { Lanes::ALL } else { Lanes([!0, !0, !0, !0, 0, 0, 0, 0]) }
    }

    pub fn halves(self) -> usize {
        self as usize + 1
    }
}

impl Default for Lanes {
    // A derived one is a call, which stops truth tables from folding.
    #[inline(always)]
    fn default() -> Self {
        Self::NONE
    }
}

impl Lanes {
    /// No lane.
    pub const NONE: Self = Self([0; WORDS]);
    /// Every lane.
    pub const ALL: Self = Self([!0; WORDS]);
    /// Lane 0 alone.
    pub const FIRST: Self = Self([1, 0, 0, 0, 0, 0, 0, 0]);

    /// That lane alone.
    pub fn only(lane: usize) -> Self {
        let mut lanes = Self::NONE;
        lanes.toggle(lane);
        lanes
    }

    /// The lanes before lane `count`.
    pub fn first(count: usize) -> Self {
        Self(std::array::from_fn(|word| {
            (1_u64.unbounded_shl(count.saturating_sub(64 * word) as u32)).wrapping_sub(1)
        }))
    }

    /// The lowest lane from `lane` on that is set.
    #[inline(always)]
    pub fn next_from(&self, lane: usize) -> Option<usize> {
        let (mut word, mut bits) = (lane / 64, self.0[lane / 64 % WORDS] & u64::MAX << (lane % 64));
        while bits == 0 {
            word += 1;
            bits = *self.0.get(word)?;
        }
        Some(64 * word + bits.trailing_zeros() as usize)
    }

    /// The highest lane before `lane` that is set.
    #[inline(always)]
    pub fn last_before(&self, lane: usize) -> Option<usize> {
        let last = lane.checked_sub(1)?;
        let (mut word, mut bits) = (last / 64, self.0[last / 64 % WORDS] & u64::MAX >> (63 - last % 64));
        while bits == 0 {
            word = word.checked_sub(1)?;
            bits = self.0[word % WORDS];
        }
        Some(64 * word + bits.ilog2() as usize)
    }

    /// `value` in every lane.
    #[inline(always)]
    pub fn splat(value: bool) -> Self {
        Self([u64::from(value).wrapping_neg(); WORDS])
    }

    /// The bit of `lane`.
    #[inline(always)]
    pub fn get(&self, lane: usize) -> bool {
        self.0[lane / 64 % WORDS] >> (lane % 64) & 1 == 1
    }

    /// Inverts the bit of `lane`.
    #[inline(always)]
    pub fn toggle(&mut self, lane: usize) {
        self.0[lane / 64 % WORDS] ^= 1 << (lane % 64);
    }

    /// Gives `lane` its bit.
    #[inline(always)]
    pub fn set(&mut self, lane: usize, value: bool) {
        let word = &mut self.0[lane / 64 % WORDS];
        *word = *word & !(1 << (lane % 64)) | u64::from(value) << (lane % 64);
    }

    /// Whether any lane is set.
    #[inline(always)]
    pub fn any(self) -> bool {
        self.0.iter().fold(0, |any, word| any | word) != 0
    }

    /// How many lanes are set.
    #[inline(always)]
    pub fn count(self) -> usize {
        self.0.iter().map(|word| word.count_ones() as usize).sum()
    }

    /// The lanes that differ from lane 0.
    #[inline(always)]
    pub fn unlike_first(&self) -> Self {
        *self ^ Self::splat(self.get(0))
    }

    /// `high` in the lanes that are set here, and `low` in the others.
    #[inline(always)]
    pub fn choose(self, low: Self, high: Self) -> Self {
        low ^ (self & (low ^ high))
    }

    /// The lanes that are set, lowest first.
    #[inline(always)]
    pub fn iter(self) -> SetLanes {
        SetLanes { lanes: self, word: 0, left: self.0[0] }
    }
}

pub struct SetLanes {
    lanes: Lanes,
    word: usize,
    left: u64,
}

impl Iterator for SetLanes {
    type Item = usize;

    #[inline(always)]
    fn next(&mut self) -> Option<usize> {
        while self.left == 0 {
            self.word += 1;
            self.left = *self.lanes.0.get(self.word)?;
        }
        let lane = self.word * 64 + self.left.trailing_zeros() as usize;
        self.left &= self.left - 1;
        Some(lane)
    }
}

/// The positions of the ones in `bits`.
#[inline(always)]
pub fn ones(mut bits: u64) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let position = (bits != 0).then(|| bits.trailing_zeros() as usize)?;
        bits &= bits - 1;
        Some(position)
    })
}

/// The positions of the ones in packed `words`.
#[inline(always)]
pub fn set_bits(words: &[u32]) -> impl Iterator<Item = usize> {
    words.iter().enumerate().flat_map(|(word, &bits)| ones(bits.into()).map(move |bit| 32 * word + bit))
}

/// 64 rows of lanes or, once transposed, a 64-bit word for each lane.
#[derive(Clone)]
pub struct Tile(pub [Lanes; 64]);

impl Tile {
    pub const EMPTY: Self = Self([Lanes::NONE; 64]);

    /// In a transposed tile, the word of `lane`.
    #[inline(always)]
    pub fn word(&mut self, lane: usize) -> &mut u64 {
        &mut self.0[lane % 64].0[lane / 64 % WORDS]
    }

    /// Transposes its eight 64×64 squares side by side, by swapping ever smaller quarters.
    #[inline(always)]
    pub fn transpose(&mut self) {
        self.swap_quarters::<32>(0x0000_0000_ffff_ffff);
        self.swap_quarters::<16>(0x0000_ffff_0000_ffff);
        self.swap_quarters::<8>(0x00ff_00ff_00ff_00ff);
        self.swap_quarters::<4>(0x0f0f_0f0f_0f0f_0f0f);
        self.swap_quarters::<2>(0x3333_3333_3333_3333);
        self.swap_quarters::<1>(0x5555_5555_5555_5555);
    }

    #[inline(always)]
    fn swap_quarters<const SIZE: usize>(&mut self, low_columns: u64) {
        for pair in 0..32 {
            let row = pair / SIZE * 2 * SIZE + pair % SIZE;
            let (mut upper, mut lower) = (self.0[row], self.0[row + SIZE]);
            for word in 0..WORDS {
                let swapped = (upper.0[word] >> SIZE ^ lower.0[word]) & low_columns;
                upper.0[word] ^= swapped << SIZE;
                lower.0[word] ^= swapped;
            }
            (self.0[row], self.0[row + SIZE]) = (upper, lower);
            keep_rows_whole();
        }
    }
}

/// Turns up to 512 packed `rows` of so many `bits` on their side: `take` gets each bit's place, with a row in
/// each lane. Further lanes are 0.
#[inline(always)]
pub fn by_lane<'r>(
    rows: impl Iterator<Item = &'r [u32]> + Clone,
    bits: usize,
    mut take: impl FnMut(usize, Lanes),
) {
    let mut tile = Box::new(Tile::EMPTY);
    for first in (0..bits).step_by(64) {
        tile.0.fill(Lanes::NONE);
        for (lane, row) in rows.clone().enumerate() {
            let words = &row[first / 32..];
            *tile.word(lane) = u64::from(words[0]) | words.get(1).map_or(0, |&high| u64::from(high) << 32);
        }
        tile.transpose();
        for (bit, &lanes) in (first..bits).zip(&tile.0) {
            take(bit, lanes);
        }
    }
}

/// Stops the compiler from vectorising a loop across its rounds, with gathers, when each round is
/// already one vector. It emits no instruction.
#[inline(always)]
pub fn keep_rows_whole() {
    std::hint::black_box(());
}

macro_rules! lane_wise {
    ($($operator:ident $method:ident $assign_operator:ident $assign:ident),*) => {$(
        impl $assign_operator for Lanes {
            #[inline(always)]
            fn $assign(&mut self, other: Self) {
                *self = self.$method(other);
            }
        }

        impl $operator for Lanes {
            type Output = Self;

            #[inline(always)]
            fn $method(mut self, other: Self) -> Self {
                for word in 0..WORDS {
                    self.0[word].$assign(other.0[word]);
                }
                self
            }
        }
    )*};
}

lane_wise!(BitAnd bitand BitAndAssign bitand_assign, BitOr bitor BitOrAssign bitor_assign, BitXor bitxor BitXorAssign bitxor_assign);

impl Not for Lanes {
    type Output = Self;

    #[inline(always)]
    fn not(self) -> Self {
        self ^ Self::ALL
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_transposed_tile_has_a_word_for_each_lane() {
        let mut tile = Tile::EMPTY;
        for (row, lane) in [(0, 0), (63, 1), (5, 300), (40, 300), (17, 511)] {
            tile.0[row].toggle(lane);
        }
        tile.transpose();
        let words: Vec<_> =
            (0..LANES).map(|lane| (lane, *tile.word(lane))).filter(|&(_, word)| word != 0).collect();
        assert_eq!(words, [(0, 1), (1, 1 << 63), (300, 1 << 5 | 1 << 40), (511, 1 << 17)]);
    }
}
