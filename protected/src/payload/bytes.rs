//! Numbers, runs and sets of patterns as bytes.

use std::ops::Range;

use flipsieve_fault_sim::packets::{LANES, Lanes};

use super::{Entry, first_lanes};

/// In the place of a count of patterns: a bit for each follows.
const AS_BITS: u8 = 255;

/// What is wrong with a payload.
#[derive(Debug, Clone, Copy, thiserror::Error)]
#[error("{0}")]
pub struct Malformed(pub &'static str);

type Result<T> = std::result::Result<T, Malformed>;

#[derive(Debug, Clone)]
pub struct Writer {
    pub bytes: Vec<u8>,
    patterns: usize,
    all: Lanes,
}

impl Writer {
    /// One for a packet of this many `patterns`.
    pub fn new(patterns: usize) -> Self {
        Self { bytes: Vec::new(), patterns, all: first_lanes(patterns) }
    }

    /// Seven bits to a byte, the lowest first. The top bit says that more follow.
    #[inline(always)]
    pub fn number(&mut self, mut number: usize) {
        while number >= 0x80 {
            self.bytes.push(number as u8 | 0x80);
            number >>= 7;
        }
        self.bytes.push(number as u8);
    }

    pub fn text(&mut self, text: &str) {
        self.number(text.len());
        self.bytes.extend(text.as_bytes());
    }

    /// Rising `numbers`, as runs.
    pub fn runs(&mut self, runs: &[Range<u32>]) {
        self.number(runs.len());
        let mut end = 0;
        for run in runs {
            self.number((run.start - end) as usize);
            self.number(run.len());
            end = run.end;
        }
    }

    /// A bit for each pattern.
    #[inline(always)]
    pub fn bits(&mut self, lanes: Lanes) {
        let end = self.bytes.len() + self.patterns.div_ceil(8);
        self.bytes.extend_from_slice((lanes & self.all).0.map(u64::to_le_bytes).as_flattened());
        self.bytes.truncate(end);
    }

    /// Rising `entries`, each with its patterns as a list or as bits.
    #[inline(always)]
    pub fn entries(&mut self, entries: &[Entry]) {
        self.number(entries.len());
        let mut next = 0;
        for entry in entries {
            self.number((entry.number - next) as usize);
            next = entry.number + 1;
            let (lanes, count) = (entry.lanes(), entry.lanes().count());
            // A longer list would save few bytes, and take much longer to read.
            if count > self.patterns / 24 {
                self.bytes.push(AS_BITS);
                self.bits(lanes);
                continue;
            }
            self.bytes.push(count as u8);
            let mut next = 0;
            for lane in lanes.iter() {
                self.number(lane - next);
                next = lane + 1;
            }
        }
    }
}

/// Adds `number`, which is above them all, to `runs`.
#[inline]
pub fn extend_runs(runs: &mut Vec<Range<u32>>, number: u32) {
    match runs.last_mut() {
        Some(run) if run.end == number => run.end += 1,
        _ => runs.push(number..number + 1),
    }
}

/// Reads what a [`Writer`] wrote, and trusts none of it.
#[derive(Debug)]
pub struct Reader<'a> {
    bytes: &'a [u8],
    patterns: usize,
    all: Lanes,
}

impl<'a> Reader<'a> {
    pub fn new(bytes: &'a [u8], patterns: usize) -> Self {
        Self { bytes, patterns, all: first_lanes(patterns) }
    }

    /// Reads how many patterns the packet has.
    pub fn start_packet(&mut self) -> Result<usize> {
        let patterns = self.below(LANES + 1)?;
        *self = Self::new(self.bytes, patterns);
        if patterns == 0 { Err(Malformed("a packet has no pattern")) } else { Ok(patterns) }
    }

    #[inline(always)]
    pub fn take(&mut self, count: usize) -> Result<&'a [u8]> {
        self.bytes.split_off(..count).ok_or(Malformed("the payload ends early"))
    }

    pub fn is_at_end(&self) -> bool {
        self.bytes.is_empty()
    }

    pub fn finish(&self) -> Result<()> {
        if self.is_at_end() { Ok(()) } else { Err(Malformed("the payload goes on after its end")) }
    }

    /// A number, which must be below `limit`.
    #[inline(always)]
    pub fn below(&mut self, limit: usize) -> Result<usize> {
        let mut number = 0;
        for shift in [0, 7, 14, 21, 28] {
            let byte = self.take(1)?[0];
            number |= u64::from(byte & 0x7f) << shift;
            if byte < 0x80 && number < limit as u64 {
                return Ok(number as usize);
            } else if byte < 0x80 {
                break;
            }
        }
        Err(Malformed("a number is out of range"))
    }

    /// The length of a list, each item of which takes a byte or more.
    #[inline(always)]
    pub fn count(&mut self) -> Result<usize> {
        self.below(self.bytes.len())
    }

    pub fn list<T>(&mut self, mut item: impl FnMut(&mut Self) -> Result<T>) -> Result<Vec<T>> {
        (0..self.count()?).map(|_| item(self)).collect()
    }

    pub fn text(&mut self) -> Result<&'a str> {
        let length = self.count()?;
        str::from_utf8(self.take(length)?).map_err(|_| Malformed("a name is not UTF-8"))
    }

    /// Runs of numbers below `limit`.
    pub fn runs(&mut self, limit: usize) -> Result<Vec<Range<u32>>> {
        let mut end = 0;
        self.list(|this| {
            let start = end + this.below(limit - end)?;
            end = start + this.below(limit - start + 1)?;
            Ok(start as u32..end as u32)
        })
    }

    #[inline(always)]
    pub fn bits(&mut self) -> Result<Lanes> {
        let (given, mut bytes) = (self.take(self.patterns.div_ceil(8))?, [[0; 8]; LANES / 64]);
        if given.len() == LANES / 8 {
            bytes.as_flattened_mut().copy_from_slice(given);
        } else {
            bytes.as_flattened_mut()[..given.len()].copy_from_slice(given);
        }
        Ok(Lanes(bytes.map(u64::from_le_bytes)) & self.all)
    }

    /// Appends entries whose numbers are below `limit`.
    #[inline(always)]
    pub fn entries(&mut self, limit: usize, entries: &mut Vec<Entry>) -> Result<()> {
        let (count, mut next) = (self.count()?, 0);
        entries.reserve(count.min(limit));
        for _ in 0..count {
            let number = next + self.below(limit - next)?;
            next = number + 1;
            let mut lanes = Lanes::NONE;
            match self.take(1)?[0] {
                AS_BITS => lanes = self.bits()?,
                count => {
                    let mut next = 0;
                    for _ in 0..count {
                        next += self.below(self.patterns - next)? + 1;
                        lanes.toggle(next - 1);
                    }
                }
            }
            entries.push(Entry::new(number as u32, lanes));
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_bytes_are_those_that_the_manual_gives() {
        let entries = [Entry::new(2, Lanes::only(3) | Lanes::only(40)), Entry::new(300, first_lanes(12))];
        let mut writer = Writer::new(48);
        writer.runs(&[1..3, 7..8]);
        writer.entries(&entries);
        assert_eq!(writer.bytes, [2, 1, 2, 4, 1, 2, 2, 2, 3, 36, 0xa9, 2, 255, 0xff, 0x0f, 0, 0, 0, 0]);

        let (mut reader, mut read) = (Reader::new(&writer.bytes, 48), Vec::new());
        assert_eq!(reader.runs(8).unwrap(), [1..3, 7..8]);
        reader.entries(301, &mut read).unwrap();
        assert_eq!(read, entries);
        assert!(Reader::new(&writer.bytes, 48).runs(7).is_err());
    }
}
