//! What requests and answers hold. `docs/protected.md` specifies it, and it is released: a change
//! needs a new [`FORMAT`].

mod bytes;
mod description;

use flipsieve_fault_sim::packets::{LANES, Lanes};

pub use self::bytes::{Malformed, Reader, Writer, extend_runs};
pub use self::description::Description;

/// The first byte of every request.
pub const FORMAT: u8 = 1;

/// An answer that has passed this size ends, and the designer asks again for the rest.
pub const FULL_ANSWER_BYTES: usize = 1 << 20;

/// The core's ports, dependencies and faults.
pub const DESCRIPTION: &str = "description";
/// The fault-free outputs for a packet.
pub const RESPONSES: &str = "responses";
/// Which faults make which outputs wrong.
pub const TABLES: &str = "tables";
/// What wrong inputs do to the outputs.
pub const PROBES: &str = "probes";

/// In a packet, what follows the number of patterns: their bits, or the [`digest`] of those of an earlier one.
pub const WITH_BITS: u8 = 0;
pub const BY_DIGEST: u8 = 1;

pub type Digest = [u8; 32];

pub fn digest(bits: &[u8]) -> Digest {
    ring::digest::digest(&ring::digest::SHA256, bits).as_ref().try_into().expect("SHA-256 has 32 bytes")
}

/// A pin, or a class of faults, with some patterns of a packet.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Entry {
    pub number: u32,
    /// Not `Lanes`, whose alignment would nearly double the size.
    words: [u64; LANES / 64],
}

impl Entry {
    #[inline(always)]
    pub fn new(number: u32, lanes: Lanes) -> Self {
        Self { number, words: lanes.0 }
    }

    #[inline(always)]
    pub fn lanes(&self) -> Lanes {
        Lanes(self.words)
    }

    /// The part within `lanes`, if anything is left.
    #[inline(always)]
    pub fn within(&self, lanes: Lanes) -> Option<Self> {
        let left = self.lanes() & lanes;
        left.any().then(|| Self::new(self.number, left))
    }
}

/// The patterns that any of `entries` has.
#[inline(always)]
pub fn union(entries: &[Entry]) -> Lanes {
    let mut lanes = Lanes::NONE;
    for entry in entries {
        lanes |= entry.lanes();
    }
    lanes
}

/// The lanes of a packet of this many patterns.
pub fn first_lanes(patterns: usize) -> Lanes {
    Lanes(std::array::from_fn(|word| {
        u64::MAX.unbounded_shr(64 - patterns.saturating_sub(64 * word).min(64) as u32)
    }))
}
