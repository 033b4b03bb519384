//! A memory's check bits: parity, or Hsiao's code, which corrects one wrong bit and detects two.

use flipsieve_netlist::{GateKind, Memory, Net};

use super::draft::Draft;

/// Bits of a word that are always written together. Each lane has check bits of its own, so that a
/// partial write need not read the rest of the word.
pub struct Lane {
    /// The places of its bits in the word.
    pub bits: Vec<usize>,
    /// The places of its check bits, which follow all the data.
    pub checks: std::ops::Range<usize>,
    /// For each of its bits, the check bits that cover it: in Hsiao's code an odd number, and at least three.
    columns: Vec<u64>,
}

impl Lane {
    /// The places of the bits that the check bit at `check` covers.
    pub fn covered(&self, check: usize) -> impl Iterator<Item = usize> {
        let is_covered = move |column: u64| column >> (check - self.checks.start) & 1 == 1;
        self.bits
            .iter()
            .zip(&self.columns)
            .filter(move |&(_, &column)| is_covered(column))
            .map(|(&bit, _)| bit)
    }
}

/// The code of one memory.
pub struct Code {
    pub lanes: Vec<Lane>,
    data_width: usize,
    /// The bits of a stored word.
    pub width: usize,
}

impl Code {
    pub fn new(memory: &Memory, corrects: bool) -> Self {
        let mut groups: Vec<Vec<usize>> = Vec::new();
        for bit in 0..memory.width {
            let goes_with = |other: usize| {
                memory.writes.iter().all(|write| write.port.enable[other] == write.port.enable[bit])
            };
            match groups.iter_mut().find(|group| goes_with(group[0])) {
                Some(group) => group.push(bit),
                None => groups.push(vec![bit]),
            }
        }
        let (mut lanes, mut width) = (Vec::new(), memory.width);
        for bits in groups {
            let (count, columns) = if corrects { hsiao(bits.len()) } else { (1, vec![1; bits.len()]) };
            lanes.push(Lane { bits, checks: width..width + count, columns });
            width += count;
        }
        Self { lanes, data_width: memory.width, width }
    }

    /// Each check bit's lane and place.
    pub fn checks(&self) -> impl Iterator<Item = (&Lane, usize)> {
        self.lanes.iter().flat_map(|lane| lane.checks.clone().map(move |check| (lane, check)))
    }

    /// `data` and then its check bits, each of which is the `parity` of some of the data.
    pub fn encode<T: Copy>(&self, data: &[T], mut parity: impl FnMut(&[T]) -> T) -> Vec<T> {
        let checks = self
            .checks()
            .map(|(lane, check)| parity(&lane.covered(check).map(|bit| data[bit]).collect::<Vec<_>>()));
        data.iter().copied().chain(checks).collect()
    }

    /// The corrected data of a `stored` word, and whether a lane has an error that stays.
    pub fn decode(&self, draft: &mut Draft, name: &str, stored: &[Net]) -> (Vec<Net>, Net) {
        let (mut data, mut errors) = (stored[..self.data_width].to_vec(), Vec::new());
        for lane in &self.lanes {
            let mut syndrome = Vec::new();
            for check in lane.checks.clone() {
                let pins: Vec<Net> = lane.covered(check).chain([check]).map(|bit| stored[bit]).collect();
                let is_odd = draft.wide(GateKind::Xor, pins);
                syndrome.push(draft.named(&format!("{name}_syndrome[{}]", check - self.data_width), is_odd));
            }
            if let [is_odd] = syndrome[..] {
                errors.push(is_odd);
                continue;
            }
            for (&bit, column) in lane.bits.iter().zip(&lane.columns) {
                let kind =
                    |place: usize| if column >> place & 1 == 1 { GateKind::Buf } else { GateKind::Not };
                let matches: Vec<Net> = syndrome
                    .iter()
                    .enumerate()
                    .map(|(place, &net)| draft.gate(kind(place), &[net]))
                    .collect();
                let is_wrong = draft.wide(GateKind::And, matches);
                data[bit] = draft.gate(GateKind::Xor, &[stored[bit], is_wrong]);
            }
            let [is_odd, is_any] =
                [GateKind::Xor, GateKind::Or].map(|kind| draft.wide(kind, syndrome.clone()));
            let is_even = draft.gate(GateKind::Not, &[is_odd]);
            errors.push(draft.gate(GateKind::And, &[is_even, is_any]));
        }
        (data, draft.wide(GateKind::Or, errors))
    }
}

/// How many check bits a lane of this `width` takes, and its columns.
fn hsiao(width: usize) -> (usize, Vec<u64>) {
    let count = (3..).find(|count| (1 << (count - 1)) - count >= width).expect("it grows");
    let mut columns: Vec<u64> = (0..1 << count)
        .filter(|column: &u64| column.count_ones() % 2 == 1 && column.count_ones() > 1)
        .collect();
    columns.sort_by_key(|column| column.count_ones());
    columns.truncate(width);
    (count, columns)
}

pub fn parity(bits: &[bool]) -> bool {
    GateKind::Xor.evaluate(bits.iter().copied())
}
