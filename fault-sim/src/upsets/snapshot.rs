//! A sweep between two cycles, as bytes from which another process can go on.

use std::borrow::Cow;

use serde::{Deserialize, Serialize};

use super::regroup::UnpackedStates;
use super::sleepers::Sleepers;
use super::tracks::{Track, Tracks};

/// Change the number with the meaning of anything in a [`Snapshot`].
const TAG: &[u8] = concat!("sweep 1 ", env!("CARGO_PKG_VERSION"), "\n").as_bytes();

#[derive(Serialize, Deserialize)]
pub struct Snapshot<'a> {
    /// The next cycle.
    pub cycle: u32,
    /// The indices in the unit of the sweep's first fault, and of the one after its last.
    pub first: usize,
    pub end: usize,
    /// The fault-free state, packed.
    pub state: Vec<u32>,
    pub injected: Cow<'a, [Track]>,
    pub tracks: Cow<'a, Tracks>,
    pub live: Cow<'a, UnpackedStates>,
    pub sleepers: Cow<'a, Sleepers>,
}

impl Snapshot<'_> {
    pub fn to_bytes(&self) -> Vec<u8> {
        postcard::to_extend(self, TAG.to_vec()).expect("it is plain data")
    }

    /// `None` for another version's. The unit then starts again.
    pub fn from_bytes(bytes: &[u8]) -> Option<Self> {
        postcard::from_bytes(bytes.strip_prefix(TAG)?).ok()
    }
}
