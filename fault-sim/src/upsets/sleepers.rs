//! Faulty states that need no lane until the fault-free run reads a bit in which they differ.

use flipsieve_netlist::StateBit;
use serde::{Deserialize, Serialize};

use super::calendar::Calendar;
use super::tracks::{Identity, Track, Tracks};
use super::uses::{Fate, Uses};
use crate::layout::Difference;

#[derive(Serialize, Deserialize)]
pub struct Sleeper {
    pub differences: Box<[Difference]>,
    pub identity: Identity,
    /// The index of its fault, if that has flips to come.
    pub waiting: Option<usize>,
}

#[derive(Serialize, Deserialize)]
pub struct Sleepers {
    /// For each bit, the track of the state that differs in it alone when it is next read, and has shown nothing.
    /// Any number of faults come to that state.
    lone: Vec<Track>,
    pub lone_bits: Calendar<u32>,
    pub others: Calendar<Sleeper>,
    /// What the others take.
    pub bytes: usize,
}

impl Sleeper {
    pub fn bytes(&self) -> usize {
        2 * size_of::<Self>() + size_of_val(&*self.differences)
    }
}

impl Sleepers {
    /// None, in a design of so many state `bits`.
    pub fn new(bits: usize) -> Self {
        Self {
            lone: vec![Track::VANISHED; bits],
            lone_bits: Calendar::default(),
            others: Calendar::default(),
            bytes: 0,
        }
    }

    pub fn len(&self) -> usize {
        self.lone_bits.len() + self.others.len()
    }

    /// The first cycle from `now` on in which one wakes.
    pub fn next(&self, now: u32) -> Option<u32> {
        self.lone_bits.next(now).into_iter().chain(self.others.next(now)).min()
    }

    /// The track of the state that differs in `bit` alone when that is next read, in cycle `wake`.
    #[inline]
    pub fn lone(&mut self, bit: StateBit, wake: u32, start: impl FnOnce() -> Track) -> &mut Track {
        let track = &mut self.lone[bit.index()];
        if *track == Track::VANISHED {
            *track = start();
            self.lone_bits.add(wake, bit.0);
        }
        track
    }

    /// Takes that track, once its bit has been due.
    #[inline]
    pub fn wake_lone(&mut self, bit: StateBit) -> Track {
        std::mem::replace(&mut self.lone[bit.index()], Track::VANISHED)
    }

    pub fn add(&mut self, wake: u32, sleeper: Sleeper) {
        self.bytes += sleeper.bytes();
        self.others.add(wake, sleeper);
    }

    /// Settles a state or puts it to sleep, if it is not needed for `patience` cycles from `now`. One that differs
    /// in one bit always is. Returns its fate.
    #[inline]
    pub fn offer(
        &mut self,
        (differences, identity): (&mut [Difference], Identity),
        (now, patience): (u32, u32),
        uses: &Uses,
        tracks: &mut Tracks,
    ) -> Option<Fate> {
        let only_bit = uses.layout.only_bit(differences).filter(|_| identity.shown() == 0);
        let fate =
            only_bit.map_or_else(|| uses.fate(differences, now, patience), |bit| uses.fate_of_bit(bit, now));
        match (fate, only_bit) {
            (Fate::Vanishes, _) => {}
            (Fate::Lingers, _) => tracks.linger(identity.track),
            (Fate::Wakes(wake), Some(bit)) => {
                let track = self.lone(bit, wake, || identity.track);
                *track = tracks.merge(*track, identity.track);
            }
            (Fate::Wakes(wake), None) if wake - now < patience => return None,
            (Fate::Wakes(wake), None) => {
                let differences =
                    differences.iter().copied().filter(|difference| difference.bits != 0).collect();
                self.add(wake, Sleeper { differences, identity, waiting: None });
            }
        }
        Some(fate)
    }

    pub fn for_each_track(&mut self, mut visit: impl FnMut(&mut Track)) {
        self.lone_bits.iter_mut().for_each(|&mut bit| visit(&mut self.lone[bit as usize]));
        self.others.iter_mut().for_each(|sleeper| visit(&mut sleeper.identity.track));
    }
}
