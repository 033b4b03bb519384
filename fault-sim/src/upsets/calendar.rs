//! Things that are due in some cycle to come.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

const NEAR: u32 = 256;

#[derive(Serialize, Deserialize)]
pub struct Calendar<T> {
    /// The stretch of `NEAR` cycles that has come, and what is due in each of those.
    stretch: u32,
    near: Vec<Vec<T>>,
    far: BTreeMap<u32, Vec<(u32, T)>>,
    count: usize,
}

impl<T> Default for Calendar<T> {
    fn default() -> Self {
        Self { stretch: 0, near: (0..NEAR).map(|_| Vec::new()).collect(), far: BTreeMap::new(), count: 0 }
    }
}

impl<T> Calendar<T> {
    pub fn len(&self) -> usize {
        self.count
    }

    #[inline]
    pub fn add(&mut self, cycle: u32, item: T) {
        self.count += 1;
        if cycle / NEAR == self.stretch {
            self.near[(cycle % NEAR) as usize].push(item);
        } else {
            self.far.entry(cycle / NEAR).or_default().push((cycle, item));
        }
    }

    /// The first cycle in which something is due. Nothing is before `now`.
    pub fn next(&self, now: u32) -> Option<u32> {
        let near =
            (now..(self.stretch + 1) * NEAR).find(|cycle| !self.near[(cycle % NEAR) as usize].is_empty());
        near.or_else(|| self.far.values().next()?.iter().map(|&(cycle, _)| cycle).min())
    }

    /// Swaps what is due in `cycle` with the empty `due`. Nothing is before that.
    #[inline]
    pub fn take(&mut self, cycle: u32, due: &mut Vec<T>) {
        if cycle / NEAR != self.stretch {
            self.stretch = cycle / NEAR;
            for (cycle, item) in self.far.remove(&self.stretch).unwrap_or_default() {
                self.near[(cycle % NEAR) as usize].push(item);
            }
        }
        std::mem::swap(&mut self.near[(cycle % NEAR) as usize], due);
        self.count -= due.len();
    }

    pub fn iter_mut(&mut self) -> impl Iterator<Item = &mut T> {
        self.near.iter_mut().flatten().chain(self.far.values_mut().flatten().map(|(_, item)| item))
    }
}
