//! What each faulty state has shown, and which other state it has merged into.

use std::hash::BuildHasher;

use flipsieve_campaign::{Effect, Outcome, Sighting};
use foldhash::fast::FixedState;
use serde::{Deserialize, Serialize};

/// The history of a faulty state. Every fault has one, and many may share it.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Track(pub u32);

impl Track {
    /// Those of the faults that never needed a lane.
    pub const VANISHED: Self = Self(0);
    pub const LINGERING: Self = Self(1);
}

/// Who a live state is. States may merge only if they have shown the same kinds of difference.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub struct Identity {
    pub track: Track,
    pub failed: bool,
    pub alarmed: bool,
}

impl Identity {
    pub fn fresh(track: Track) -> Self {
        Self { track, failed: false, alarmed: false }
    }

    pub fn shown(self) -> u8 {
        u8::from(self.failed) | u8::from(self.alarmed) << 1
    }
}

const NEVER: u32 = u32::MAX;
/// Equal pasts come close together, so a small table finds nearly all.
const KNOWN_PASTS: usize = 4096;

#[derive(Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
struct Record {
    failure_cycle: u32,
    alarm_cycle: u32,
    /// An older track that has this one's future, or itself. One that is known to be over has [`Track::VANISHED`].
    heir: Track,
    /// The first output that is wrong in the failure cycle, as far as 16 bits go.
    output: u16,
    lingers: bool,
}

impl Record {
    const BLANK: Self =
        Self { failure_cycle: NEVER, alarm_cycle: NEVER, heir: Track::VANISHED, output: 0, lingers: false };

    #[inline]
    fn has_shown(self) -> bool {
        self.failure_cycle & self.alarm_cycle != NEVER
    }

    /// It takes from its `heir` what it had not shown itself.
    #[inline]
    fn followed_by(self, heir: Self) -> Self {
        let failed = if self.failure_cycle == NEVER { heir } else { self };
        let alarm_cycle = if self.alarm_cycle == NEVER { heir.alarm_cycle } else { self.alarm_cycle };
        Self { alarm_cycle, heir: heir.heir, lingers: self.lingers || heir.lingers, ..failed }
    }
}

#[derive(Serialize, Deserialize)]
pub struct Tracks {
    records: Vec<Record>,
    /// So many have been through [`Self::compact`], and keep their numbers.
    old: usize,
}

impl Default for Tracks {
    fn default() -> Self {
        Self { records: vec![Record::BLANK, Record { lingers: true, ..Record::BLANK }], old: 2 }
    }
}

impl Tracks {
    #[inline]
    pub fn start(&mut self) -> Track {
        let track = Track(self.records.len() as u32);
        self.records.push(Record { heir: track, ..Record::BLANK });
        track
    }

    #[inline]
    pub fn fail(&mut self, track: Track, cycle: u32, output: usize) {
        let record = &mut self.records[track.0 as usize];
        (record.failure_cycle, record.output) = (cycle, output.min(u16::MAX.into()) as u16);
    }

    #[inline]
    pub fn alarm(&mut self, track: Track, cycle: u32) {
        self.records[track.0 as usize].alarm_cycle = cycle;
    }

    /// Notes that the state still differs after the last cycle.
    pub fn linger(&mut self, track: Track) {
        self.records[track.0 as usize].lingers = true;
    }

    /// Joins two live tracks and returns the one that goes on.
    #[inline]
    pub fn merge(&mut self, a: Track, b: Track) -> Track {
        self.records[a.max(b).0 as usize].heir = a.min(b);
        a.min(b)
    }

    /// Keeps of the new tracks those that are `live`, and one for each different past. Returns how they are numbered now.
    pub fn compact(&mut self, live: &[Track]) -> impl Fn(Track) -> Track + use<> {
        let old = self.old;
        let mut numbers = vec![Track::VANISHED; self.records.len() - old];
        live.iter()
            .filter_map(|track| (track.0 as usize).checked_sub(old))
            .for_each(|at| numbers[at] = Track::LINGERING);
        let (mut known, mut end) = (vec![Track::VANISHED; KNOWN_PASTS], old);
        for at in 0..numbers.len() {
            let (mut record, next) = (self.records[old + at], Track(end as u32));
            let is_live = numbers[at] == Track::LINGERING;
            record.heir = match (record.heir.0 as usize).checked_sub(old) {
                _ if is_live => next,
                Some(heir) if heir == at => Track::VANISHED,
                Some(heir) => numbers[heir],
                None => record.heir,
            };
            numbers[at] = if is_live {
                next
            } else if !record.has_shown() {
                if record.lingers { Track::LINGERING } else { record.heir }
            } else {
                let heir = self.records[record.heir.0 as usize];
                if heir.heir == Track::VANISHED {
                    record = Record { lingers: false, ..record.followed_by(heir) };
                }
                let twin = &mut known[FixedState::default().hash_one(record) as usize % KNOWN_PASTS];
                if self.records[twin.0 as usize] != record {
                    *twin = next;
                }
                *twin
            };
            if numbers[at] == next {
                self.records[end] = record;
                end += 1;
            }
        }
        self.records.truncate(end);
        self.old = end;
        move |track| (track.0 as usize).checked_sub(old).map_or(track, |at| numbers[at])
    }

    /// The effect of each track, once none is live.
    pub fn effects(mut self) -> Vec<Effect> {
        for index in 0..self.records.len() {
            let record = self.records[index];
            self.records[index] = record.followed_by(self.records[record.heir.0 as usize]);
        }
        let effect = |record: Record| {
            let seen = |cycle| (cycle != NEVER).then_some(cycle);
            let sighting =
                Sighting { failure_cycle: seen(record.failure_cycle), alarm_cycle: seen(record.alarm_cycle) };
            Effect::new(
                Outcome::new(sighting, record.lingers),
                sighting.failure_cycle.map(|_| record.output.into()),
            )
        };
        self.records.into_iter().map(effect).collect()
    }
}
