//! The cycles in which each register is read or overwritten.

use std::ops::Range;

use foldhash::HashMap;

use super::NEVER;
use crate::fault_free::WINDOW;
use crate::lanes::{LANES, Lanes};

/// Past this many different rows, a register that is used in a window counts as read throughout it.
const MOST_ROWS: usize = (128 << 20) / size_of::<Row>();

/// The cycles of one window. The bits of a word often have the same.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
struct Row {
    read: Lanes,
    /// Those in which it is read or overwritten.
    used: Lanes,
}

/// The first window in which a register is used, from some window on, and its row there.
#[derive(Debug, Clone, Copy)]
struct Entry {
    window: u32,
    row: u32,
}

const UNUSED: Entry = Entry { window: NEVER, row: 0 };

#[derive(Debug)]
pub struct RegisterUses {
    count: usize,
    cycles: Range<u32>,
    /// For each window and register.
    entries: Vec<Entry>,
    rows: Vec<Row>,
    places: HashMap<Row, u32>,
    /// For each register, the cycle after the last in which it is overwritten, even if it is read too.
    kept_from: Vec<u32>,
    /// For each register, in how many cycles it is read.
    pub reads: Vec<u32>,
}

impl RegisterUses {
    pub fn new(count: usize) -> Self {
        let rows = vec![Row { read: Lanes::ALL, used: Lanes::ALL }];
        Self {
            count,
            cycles: 0..0,
            entries: Vec::new(),
            rows,
            places: HashMap::default(),
            kept_from: vec![0; count],
            reads: vec![0; count],
        }
    }

    pub fn start_window(&mut self, cycles: Range<u32>) {
        self.cycles = cycles;
        self.places.clear();
    }

    /// Adds the next register of the window.
    #[inline(always)]
    pub fn add(&mut self, read: Lanes, overwritten: Lanes) {
        let register = self.entries.len() % self.count;
        self.reads[register] += read.count() as u32;
        if let Some(last) = overwritten.last_before(LANES) {
            self.kept_from[register] = self.cycles.start + last as u32 + 1;
        }
        let (row, window) = (Row { read, used: read | overwritten }, self.cycles.start / WINDOW);
        self.entries.push(if !row.used.any() {
            UNUSED
        } else if read == Lanes::ALL || self.rows.len() == MOST_ROWS {
            Entry { window, row: 0 }
        } else {
            let row = *self.places.entry(row).or_insert_with(|| {
                self.rows.push(row);
                self.rows.len() as u32 - 1
            });
            Entry { window, row }
        });
    }

    pub fn finish(mut self) -> Self {
        self.entries.extend(std::iter::repeat_n(UNUSED, self.count));
        for at in (0..self.entries.len() - self.count).rev() {
            if self.entries[at].window == NEVER {
                self.entries[at] = self.entries[at + self.count];
            }
        }
        Self { places: HashMap::default(), ..self }
    }

    #[inline]
    pub fn is_kept_from(&self, register: usize, cycle: u32) -> bool {
        self.kept_from[register] <= cycle
    }

    /// The first row of `register` from cycle `from` on, the cycle of its lane 0, and the first lane that counts.
    #[inline(always)]
    fn row_from(&self, register: usize, from: u32) -> Option<(&Row, u32, usize)> {
        let Entry { window, row } = self.entries[(from / WINDOW) as usize * self.count + register];
        (window != NEVER && from < self.cycles.end).then(|| {
            (&self.rows[row as usize], window * WINDOW, from.saturating_sub(window * WINDOW) as usize)
        })
    }

    /// The first cycle from `from` on in which `register` is used, and whether it is read then.
    #[inline(always)]
    pub fn next_use(&self, register: usize, mut from: u32) -> (u32, bool) {
        while let Some((row, start, first)) = self.row_from(register, from) {
            if row.read.get(first) {
                return (start + first as u32, true);
            }
            match row.used.next_from(first) {
                Some(lane) => return (start + lane as u32, row.read.get(lane)),
                None => from = start + WINDOW,
            }
        }
        (NEVER, false)
    }

    /// See [`super::Uses::next_read`].
    #[inline(always)]
    pub fn next_read(&self, register: usize, mut from: u32) -> (u32, Option<u32>) {
        let mut overwritten = None;
        while let Some((row, start, first)) = self.row_from(register, from) {
            if row.read.get(first) {
                return (start + first as u32, overwritten);
            }
            let read = row.read.next_from(first);
            let last = row.used.last_before(read.unwrap_or(LANES)).filter(|&lane| lane >= first);
            overwritten = last.map(|lane| start + lane as u32).or(overwritten);
            match read {
                Some(lane) => return (start + lane as u32, overwritten),
                None => from = start + WINDOW,
            }
        }
        (NEVER, overwritten)
    }
}
