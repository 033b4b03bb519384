//! Packing the errors at a core's inputs into few probes.
//!
//! Many faults make the same pins wrong in a pattern, and late in a grading each is excited in few
//! patterns. So errors share a probe wherever they agree or have no pattern in common.

use flipsieve_fault_sim::packets::Lanes;

use super::vendor::Probe;
use crate::payload::{Entry, union};

/// How many probes an error is held against. More save bytes, and cost time.
const CANDIDATES: usize = 6;

#[derive(Default)]
pub struct Layers {
    pub probes: Vec<Probe>,
    /// The patterns that each probe uses.
    used: Vec<Lanes>,
    /// For each pin, the probes made for errors that are most often at that pin.
    by_pin: Vec<Vec<u32>>,
}

impl Layers {
    /// Adds an error that comes from a fault of the core's own `class`, and returns its probe.
    pub fn add_alone(&mut self, class: u32, wrong: &[Entry]) -> Entry {
        let lanes = union(wrong);
        self.probes.push(Probe { fault: Some(Entry::new(class, lanes)), wrong: wrong.to_vec() });
        self.used.push(lanes);
        Entry::new(self.probes.len() as u32 - 1, lanes)
    }

    /// Adds the error with these rising `wrong` pins, and tells which probes have which of its patterns.
    #[inline(always)]
    pub fn add(&mut self, wrong: &[Entry], mut part: impl FnMut(Entry)) {
        let (mut left, mut likeliest) = (union(wrong), (0, 0));
        for pin in wrong {
            likeliest = likeliest.max((pin.lanes().count(), pin.number as usize));
        }
        if self.by_pin.len() <= likeliest.1 {
            self.by_pin.resize(likeliest.1 + 1, Vec::new());
        }
        let alike = &mut self.by_pin[likeliest.1];
        let candidates = &alike[alike.len().saturating_sub(CANDIDATES)..];
        for &probe in candidates {
            let same = agreeing(left & self.used[probe as usize], wrong, &self.probes[probe as usize].wrong);
            if same.any() {
                part(Entry::new(probe, same));
                left &= !same;
            }
        }
        if !left.any() {
            return;
        }
        let free = candidates.iter().copied().find(|&probe| !(left & self.used[probe as usize]).any());
        let probe = free.unwrap_or_else(|| {
            alike.push(self.probes.len() as u32);
            self.probes.push(Probe { fault: None, wrong: Vec::new() });
            self.used.push(Lanes::NONE);
            self.probes.len() as u32 - 1
        });
        self.used[probe as usize] |= left;
        add_within(&mut self.probes[probe as usize].wrong, wrong, left);
        part(Entry::new(probe, left));
    }
}

/// The `lanes` in which two rising lists have the same pins.
#[inline(always)]
fn agreeing(mut lanes: Lanes, mut ours: &[Entry], mut theirs: &[Entry]) -> Lanes {
    while lanes.any() {
        let Some(pin) = ours.first().into_iter().chain(theirs.first()).map(|entry| entry.number).min() else {
            break;
        };
        lanes &= !(take(&mut ours, pin) ^ take(&mut theirs, pin));
    }
    lanes
}

/// Takes the first of `entries` if it is that of `pin`.
#[inline(always)]
fn take(entries: &mut &[Entry], pin: u32) -> Lanes {
    match entries.split_first() {
        Some((first, rest)) if first.number == pin => {
            *entries = rest;
            first.lanes()
        }
        _ => Lanes::NONE,
    }
}

/// Adds to the rising list `sum` what `more` has in `lanes`.
#[inline(always)]
pub fn add_within(sum: &mut Vec<Entry>, more: &[Entry], lanes: Lanes) {
    sum.reserve(more.len().saturating_sub(sum.len()));
    let mut place = 0;
    for entry in more {
        let Some(entry) = entry.within(lanes) else { continue };
        while sum.get(place).is_some_and(|known| known.number < entry.number) {
            place += 1;
        }
        match sum.get_mut(place) {
            Some(known) if known.number == entry.number => {
                *known = Entry::new(entry.number, known.lanes() | entry.lanes())
            }
            _ => sum.insert(place, entry),
        }
    }
}
