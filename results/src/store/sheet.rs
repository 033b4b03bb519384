//! A sheet of outcomes, packed into a record.
//!
//! It starts with eight bytes of 0xff, where a batch has its clocks. Numbers follow, seven bits to a byte: the
//! first cycle and the one after the last; the effects, counted, each as a batch has it; and the bits, counted.
//! Each bit is its distance from the one before, and its runs, counted. A run is its distance from the one before
//! and its effect.

use std::io;

use flipsieve_campaign::{Run, Sheet};

use super::error::invalid;
use super::numbers::{effect_of, failure_number, output_number};

const MARK: [u8; 8] = [0xff; 8];

pub fn pack(sheet: &Sheet) -> Vec<u8> {
    let mut record = MARK.to_vec();
    let mut put = |mut number: u32| {
        while number >= 0x80 {
            record.push(number as u8 | 0x80);
            number >>= 7;
        }
        record.push(number as u8);
    };
    [sheet.cycles.start, sheet.cycles.end, sheet.effects.len() as u32].into_iter().for_each(&mut put);
    for &effect in &sheet.effects {
        [failure_number(effect), effect.flat(None).alarm, output_number(effect)]
            .into_iter()
            .for_each(&mut put);
    }
    put(sheet.bits.len() as u32);
    let mut last_bit = 0;
    for (&bit, runs) in sheet.bits.iter().zip(&sheet.runs) {
        put(bit - std::mem::replace(&mut last_bit, bit));
        put(runs.len() as u32);
        let mut last_start = sheet.cycles.start;
        for run in runs {
            put(run.start - std::mem::replace(&mut last_start, run.start));
            put(run.effect);
        }
    }
    record
}

/// The sheet in `record`, unless that is a batch.
pub fn unpack(record: &[u8]) -> Option<io::Result<Sheet>> {
    Some(read(record.strip_prefix(&MARK)?).ok_or_else(|| invalid("a sheet of outcomes is malformed")))
}

fn read(mut bytes: &[u8]) -> Option<Sheet> {
    let most = bytes.len();
    let mut take = || {
        let (mut number, mut shift) = (0, 0);
        loop {
            let byte = *bytes.split_off_first()?;
            (number, shift) = (number | u32::from(byte & 0x7f).checked_shl(shift)?, shift + 7);
            if byte < 0x80 {
                return Some(number);
            }
        }
    };
    let cycles = take()?..take()?;
    let effects =
        (0..take()?).map(|_| Some(effect_of([take()?, take()?, take()?]))).collect::<Option<_>>()?;
    let (mut bits, mut all_runs) = (Vec::<u32>::new(), Vec::new());
    for _ in 0..take()? {
        bits.push(take()?.checked_add(bits.last().copied().unwrap_or(0))?);
        let (count, mut start) = (take()? as usize, cycles.start);
        let mut runs = Vec::with_capacity(count.min(most));
        for _ in 0..count {
            start = start.checked_add(take()?)?;
            runs.push(Run { start, effect: take()? });
        }
        all_runs.push(runs);
    }
    Some(Sheet { bits, cycles, runs: all_runs, effects })
}
