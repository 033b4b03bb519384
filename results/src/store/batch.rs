//! Outcomes, packed into a record.
//!
//! A batch is a count of board clocks and six columns of numbers: three for runs of ordinals, and three
//! for their outcomes. A seventh follows if some fault made an output unknown. A column takes only as many
//! bytes a number as its largest needs.

use std::io;
use std::ops::Range;

use flipsieve_campaign::Outcomes;

use super::error::invalid;
use super::numbers::{effect_of, failure_number, output_number};
use super::sheet;

/// A batch of this many stays in the cache.
const MOST_OUTCOMES: usize = 1 << 14;

/// Gathers outcomes, and hands each full batch to `write`.
pub struct Packer<W> {
    /// The high and low halves of each run's first ordinal, and how many follow that.
    runs: [Vec<u32>; 3],
    /// The failure's cycle, the alarm's, and the first wrong output.
    values: [Vec<u32>; 3],
    /// The first cycle with an unknown output. It is empty until a fault has one.
    unknowns: Vec<u32>,
    record: Vec<u8>,
    write: W,
}

impl<W: FnMut(&[u8]) -> io::Result<()>> Packer<W> {
    pub fn new(write: W) -> Self {
        Self {
            runs: Default::default(),
            values: Default::default(),
            unknowns: Vec::new(),
            record: Vec::new(),
            write,
        }
    }

    /// Adds the `outcomes` that start at `from`, under these `ordinals`.
    pub fn add(&mut self, mut ordinals: Range<u64>, outcomes: &Outcomes, mut from: u64) -> io::Result<()> {
        while !ordinals.is_empty() {
            let count = (ordinals.end - ordinals.start).min((MOST_OUTCOMES - self.values[0].len()) as u64);
            let run = [ordinals.start >> 32, ordinals.start, count - 1];
            self.runs.iter_mut().zip(run).for_each(|(column, number)| column.push(number as u32));
            let [failures, alarms, outputs] = &mut self.values;
            let places = from..from + count;
            let effects = outcomes.effects(places.clone());
            failures.extend(effects.iter().map(|&effect| failure_number(effect)));
            alarms.extend(effects.iter().map(|effect| effect.flat(None).alarm));
            if outcomes.has_unknowns() {
                self.unknowns.resize(outputs.len(), 0);
                self.unknowns
                    .extend(places.map(|at| outcomes.first_unknown(at).map_or(0, |cycle| cycle + 1)));
            }
            outputs.extend(effects.iter().map(|&effect| output_number(effect)));
            (ordinals.start, from) = (ordinals.start + count, from + count);
            if failures.len() == MOST_OUTCOMES {
                self.flush(0)?;
            }
        }
        Ok(())
    }

    /// Writes what is left, with the `clocks` that a board spent on all.
    pub fn finish(mut self, clocks: u64) -> io::Result<()> {
        if clocks == 0 && self.values[0].is_empty() { Ok(()) } else { self.flush(clocks) }
    }

    fn flush(&mut self, clocks: u64) -> io::Result<()> {
        self.record.clear();
        self.record.extend(clocks.to_le_bytes());
        let unknowns = Some(&mut self.unknowns).filter(|column| !column.is_empty());
        for column in self.runs.iter_mut().chain(&mut self.values).chain(unknowns) {
            let width = 4 - column.iter().fold(0, |all, number| all | number).leading_zeros() / 8;
            self.record.extend((column.len() as u32).to_le_bytes());
            self.record.push(width as u8);
            for byte in 0..width {
                self.record.extend(column.iter().map(|number| (number >> (8 * byte)) as u8));
            }
            column.clear();
        }
        (self.write)(&self.record)
    }
}

/// What batches have held.
#[derive(Debug, Clone, Copy, Default)]
pub struct Unpacked {
    pub outcomes: u64,
    pub clocks: u64,
}

impl Unpacked {
    /// Puts the batch or the sheet in `record` among the `outcomes`, none of which may come twice.
    pub fn add(&mut self, mut record: &[u8], outcomes: &Outcomes) -> io::Result<()> {
        if let Some(sheet) = sheet::unpack(record).transpose()? {
            self.outcomes += sheet.count();
            return outcomes
                .add_sheet(sheet)
                .ok_or_else(|| invalid("some faults are not the campaign's, or come twice"));
        }
        if self.outcomes == 0 {
            Outcomes::check_room(outcomes.count(), outcomes.count())
                .map_err(|error| io::Error::other(error.to_string()))?;
        }
        let malformed = || invalid("a batch of outcomes is malformed");
        let clocks = u64::from_le_bytes(take(&mut record).ok_or_else(malformed)?);
        let mut columns: [Vec<u32>; 6] = Default::default();
        for place in &mut columns {
            *place = column(&mut record).ok_or_else(malformed)?;
        }
        let [highs, lows, more, failures, alarms, outputs] = columns;
        let unknowns =
            if record.is_empty() { Vec::new() } else { column(&mut record).ok_or_else(malformed)? };
        let mut unknowns = unknowns.into_iter();
        let mut values = failures.into_iter().zip(alarms).zip(outputs);
        for ((high, low), more) in highs.into_iter().zip(lows).zip(more) {
            let first = u64::from(high) << 32 | u64::from(low);
            for ordinal in first..first.saturating_add(u64::from(more) + 1) {
                let ((failure, alarm), output) = values.next().ok_or_else(malformed)?;
                if ordinal >= outcomes.count() || outcomes.has(ordinal) {
                    return Err(invalid(format!("fault {ordinal} is not the campaign's, or comes twice")));
                }
                if let Some(after @ 1..) = unknowns.next() {
                    outcomes.set_first_unknown(ordinal, after - 1);
                }
                outcomes.set_effect(ordinal, effect_of([failure, alarm, output]));
                self.outcomes += 1;
            }
        }
        self.clocks += clocks;
        Ok(())
    }
}

/// How many outcomes the batch or the sheet in `record` has.
pub fn outcomes_in(mut record: &[u8]) -> Option<u64> {
    if let Some(sheet) = sheet::unpack(record) {
        return Some(sheet.ok()?.count());
    }
    take::<8>(&mut record)?;
    let [.., failures] = [(); 4].map(|()| column(&mut record));
    Some(failures?.len() as u64)
}

fn take<const N: usize>(record: &mut &[u8]) -> Option<[u8; N]> {
    record.split_off(..N)?.try_into().ok()
}

fn column(record: &mut &[u8]) -> Option<Vec<u32>> {
    let (length, [width]) = (u32::from_le_bytes(take(record)?) as usize, take(record)?);
    let mut numbers = (length <= MOST_OUTCOMES && width <= 4).then(|| vec![0; length])?;
    for byte in 0..width {
        let plane = record.split_off(..length)?;
        numbers.iter_mut().zip(plane).for_each(|(number, &part)| *number |= u32::from(part) << (8 * byte));
    }
    Some(numbers)
}

#[cfg(test)]
mod tests {
    use flipsieve_campaign::{Effect, Outcome, Sighting};

    use super::*;

    #[test]
    fn outcomes_come_back_under_their_ordinals_and_only_once() {
        const COUNT: u64 = 40_000;
        let outcomes = Outcomes::new(COUNT);
        for at in 0..COUNT {
            let cycle = |every: u64| (at % every == 0).then_some((at * at) as u32);
            let seen = Sighting { failure_cycle: cycle(3), alarm_cycle: cycle(5) };
            outcomes.set_effect(
                at,
                Effect::new(Outcome::new(seen, at % 2 == 0), seen.failure_cycle.map(|_| at as usize % 700)),
            );
        }
        let mut records = Vec::new();
        let mut packer = Packer::new(|record: &[u8]| {
            records.push(record.to_vec());
            Ok(())
        });
        packer.add(7..8, &outcomes, 0).unwrap();
        packer.add(11..10 + COUNT, &outcomes, 1).unwrap();
        packer.finish(99).unwrap();

        let (back, mut unpacked) = (Outcomes::new(10 + COUNT), Unpacked::default());
        records.iter().for_each(|record| unpacked.add(record, &back).unwrap());
        assert_eq!((unpacked.outcomes, unpacked.clocks, back.has(8)), (COUNT, 99, false));
        for (ordinal, at) in [7].into_iter().chain(11..).zip(0..COUNT) {
            assert_eq!(back.effect(ordinal), outcomes.effect(at));
        }
        assert!(unpacked.add(&records[0], &back).is_err());
        assert!(unpacked.add(&records[0], &Outcomes::new(9)).is_err());
    }
}
