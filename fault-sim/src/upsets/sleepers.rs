//! States that differ in one chunk of memory and nowhere else. Until the fault-free machine reads
//! that word they behave as it does, so they need no lane.

use foldhash::HashMap;
use serde::{Deserialize, Serialize};

use super::layout::{Chunk, Difference};
use super::tracks::{Identity, Track, Tracks};

#[derive(Clone, Serialize, Deserialize)]
struct Sleeper {
    bits: u64,
    identity: Identity,
}

#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Sleepers(HashMap<Chunk, Vec<Sleeper>>);

impl Sleepers {
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    fn twin(&mut self, difference: Difference, shown: u8) -> Option<&mut Identity> {
        let same = |sleeper: &Sleeper| sleeper.bits == difference.bits && sleeper.identity.shown() == shown;
        let sleepers = self.0.get_mut(&difference.chunk)?;
        // An exhaustive campaign puts a word's bits to sleep in their order.
        let likely = difference.bits.trailing_zeros() as usize;
        let place =
            if sleepers.get(likely).is_some_and(same) { likely } else { sleepers.iter().position(same)? };
        Some(&mut sleepers[place].identity)
    }

    /// Takes a state out of its lane.
    pub fn add(&mut self, difference: Difference, identity: Identity, tracks: &mut Tracks) {
        match self.twin(difference, identity.shown()) {
            Some(twin) => twin.track = tracks.merge(twin.track, identity.track),
            None => {
                self.0.entry(difference.chunk).or_default().push(Sleeper { bits: difference.bits, identity })
            }
        }
    }

    /// Takes a new upset, and returns its track.
    pub fn inject(&mut self, difference: Difference, tracks: &mut Tracks) -> Track {
        if let Some(twin) = self.twin(difference, 0) {
            return twin.track;
        }
        let track = tracks.start();
        self.add(difference, Identity::fresh(track), tracks);
        track
    }

    #[inline]
    pub fn any_in(&self, chunk: Chunk) -> bool {
        self.0.contains_key(&chunk)
    }

    /// Removes one of the sleepers in `chunk`.
    pub fn wake(&mut self, chunk: Chunk) -> Option<(Difference, Identity)> {
        let sleepers = self.0.get_mut(&chunk)?;
        let sleeper = sleepers.pop()?;
        if sleepers.is_empty() {
            self.0.remove(&chunk);
        }
        Some((Difference { chunk, bits: sleeper.bits }, sleeper.identity))
    }

    /// Applies a write of the fault-free machine, which the sleepers make too.
    pub fn overwrite(&mut self, chunk: Chunk, written: u64) {
        let Some(sleepers) = self.0.get_mut(&chunk) else { return };
        sleepers.retain_mut(|sleeper| {
            sleeper.bits &= !written;
            sleeper.bits != 0
        });
        if sleepers.is_empty() {
            self.0.remove(&chunk);
        }
    }

    pub fn tracks(&self) -> impl Iterator<Item = Track> {
        self.0.values().flatten().map(|sleeper| sleeper.identity.track)
    }
}
