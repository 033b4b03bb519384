//! Failures by site and by time.

use std::ops::Range;

use flipsieve_campaign::{FaultSet, Registers, Sites, Targets, guard_cell};
use flipsieve_netlist::StateBit;
use flipsieve_results::analysis::{Examples, HeatMap};
use foldhash::HashMap;

/// Flip-flops and memories have rows of their own, or the one would vanish beside the other.
const MOST_ROWS: [usize; 2] = [96, 32];
const MOST_COLUMNS: u32 = 64;
/// For the examples' names. Only upsets of many bits at once come near it.
const MOST_BYTES: usize = 1_000_000;

pub struct Heat {
    map: HeatMap,
    /// The ordinal of each cell's first bad fault, if it has one.
    first_bad: Vec<u64>,
    row_of_bit: Vec<u8>,
    cycles: Range<u32>,
    /// A column has 2 to the power of this many cycles.
    shift: u32,
}

impl Heat {
    pub fn new(sites: &dyn Sites, registers: &Registers, Targets { bits, cycles }: &Targets) -> Self {
        let (mut rows, mut row_of_bit) = (Vec::new(), vec![0; registers.of_bit.len()]);
        let (flip_flops, memories) =
            bits.split_at(bits.partition_point(|bit| bit.index() < sites.before_memories()));
        for (mut bits, most) in [flip_flops, memories].into_iter().zip(MOST_ROWS) {
            let runs = bits.chunk_by(|&a, &b| registers.place(a) == registers.place(b));
            for length in row_lengths(&runs.map(<[_]>::len).collect::<Vec<_>>(), most) {
                let row = bits.split_off(..length).expect("the rows add up to the bits");
                row.iter().for_each(|bit| row_of_bit[bit.index()] = rows.len() as u8);
                rows.push((sites.name(row[0]), sites.name(row[length - 1])));
            }
        }
        let shift = (cycles.len() as u32).div_ceil(MOST_COLUMNS).next_power_of_two().ilog2();
        let starts: Vec<u32> = cycles.clone().step_by(1 << shift).chain([cycles.end]).collect();
        let cells = vec![0; rows.len() * (starts.len() - 1)];
        let first_bad = vec![u64::MAX; cells.len()];
        let map = HeatMap { rows, cycles: starts, faults: cells.clone(), bad: cells, examples: None };
        Self { map, first_bad, row_of_bit, cycles: cycles.clone(), shift }
    }

    /// Counts a flip of `bit` in each of the `cycles`, whose faults have the ordinals that `ordinal` gives.
    #[inline(always)]
    pub fn add(&mut self, bit: StateBit, mut cycles: Range<u32>, is_bad: bool, ordinal: impl Fn(u32) -> u64) {
        let row = usize::from(self.row_of_bit[bit.index()]) * (self.map.cycles.len() - 1);
        loop {
            let column = cycles.start.saturating_sub(self.cycles.start) >> self.shift;
            let (cell, end) =
                (row + column as usize, cycles.end.min(self.cycles.start + ((column + 1) << self.shift)));
            self.first_bad[cell] =
                self.first_bad[cell].min(ordinal(cycles.start) | u64::from(!is_bad).wrapping_neg());
            self.map.faults[cell] += u64::from(end - cycles.start);
            self.map.bad[cell] += u64::from(end - cycles.start) * u64::from(is_bad);
            cycles.start = end;
            if cycles.is_empty() {
                return;
            }
        }
    }

    pub fn finish(self, sites: &dyn Sites, faults: &FaultSet) -> HeatMap {
        let (mut names, mut places, mut bytes) = (Vec::new(), HashMap::default(), 0);
        let mut example = |ordinal| {
            let fault = faults.get(ordinal);
            let spelled = fault.spelled(sites);
            let name = guard_cell(spelled.split_once(',')?.1).into_owned();
            if !places.contains_key(&name) && bytes + name.len() <= MOST_BYTES {
                bytes += name.len();
                places.insert(name.clone(), names.len());
                names.push(name.clone());
            }
            Some((fault.cycle, *places.get(&name)?))
        };
        let cells = self.map.bad.iter().zip(self.first_bad);
        let cells = cells.map(|(&bad, first)| (bad > 0).then(|| example(first)).flatten()).collect();
        HeatMap { examples: Some(Examples { sites: names, cells }), ..self.map }
    }
}

/// How many bits each of up to `most` rows has, for registers of these `widths`. A row is part of one
/// register or, only if there are more registers than rows, several whole ones.
fn row_lengths(widths: &[usize], most: usize) -> Vec<usize> {
    let mut longest = widths.iter().sum::<usize>().div_ceil(most);
    loop {
        let (mut rows, mut room) = (Vec::new(), 0);
        for &width in widths {
            match rows.last_mut() {
                Some(last) if width <= room && widths.len() > most => {
                    *last += width;
                    room -= width;
                }
                _ => {
                    let parts = width.div_ceil(longest);
                    rows.extend((0..parts).map(|part| (width + parts - 1 - part) / parts));
                    room = longest.saturating_sub(width);
                }
            }
        }
        if rows.len() <= most {
            return rows;
        }
        longest += longest.div_ceil(16);
    }
}

#[cfg(test)]
mod tests {
    use super::row_lengths;

    #[test]
    fn no_row_has_part_of_a_register_and_more() {
        assert_eq!(row_lengths(&[], 4), [0; 0]);
        assert_eq!(row_lengths(&[2, 1], 4), [1, 1, 1]);
        assert_eq!(row_lengths(&[1, 9, 1], 4), [1, 5, 4, 1]);
        assert_eq!(row_lengths(&[1, 1, 8, 1, 2], 4), [2, 4, 4, 3]);
    }
}
