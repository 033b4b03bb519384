//! A transaction has no unknown bits, so with three values each fault has four machines, whose unknown
//! outputs are read as zeros, ones, random values, and the inverse of the fault-free ones.

/// How many machines a fault has.
pub fn machines_per_fault(is_three_valued: bool) -> usize {
    if is_three_valued { 4 } else { 1 }
}

/// The values of unknown outputs in one request. They are the same in every process, and for every fault.
#[derive(Clone, Copy)]
pub struct Fills(u64);

impl Fills {
    pub fn new(seed: u64, request: u64) -> Self {
        Self(mix(mix(seed) ^ request))
    }

    pub fn value(self, machine: u32, cycle: u64, output: usize, fault_free: Option<bool>) -> bool {
        match machine % 4 {
            0 => false,
            1 => true,
            2 => mix(mix(self.0 ^ cycle) ^ output as u64) & 1 == 1,
            _ => fault_free != Some(true),
        }
    }
}

/// One step of SplitMix64.
fn mix(value: u64) -> u64 {
    let value = value.wrapping_add(0x9e37_79b9_7f4a_7c15);
    let value = (value ^ value >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let value = (value ^ value >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
    value ^ value >> 31
}
