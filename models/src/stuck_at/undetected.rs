//! The faults that a grading leaves, as far as a page has room for them.

use flipsieve_netlist::StuckAtSites;
use flipsieve_results::analysis::Undetected;

const MOST_FAULTS: usize = 20_000;
const MOST_BYTES: usize = 2_000_000;

/// Why a fault is not detected. The most pressing comes first.
#[derive(Debug, Clone, Copy)]
pub enum Reason {
    Failure,
    PossiblyDetected,
    Undetected,
    Unobservable,
    Constant,
}

const LABELS: [&str; 5] = [
    "failure",
    "possibly-detected",
    "undetected",
    "untestable: reaches no output",
    "untestable: on a constant",
];

/// For each reason, how many faults have it, and the numbers of the first.
#[derive(Default)]
pub struct Gathered([(usize, Vec<u32>); LABELS.len()]);

impl Gathered {
    #[inline]
    pub fn add(&mut self, reason: Reason, number: u32) {
        let (count, numbers) = &mut self.0[reason as usize];
        *count += 1;
        numbers.extend((*count <= MOST_FAULTS).then_some(number));
    }

    pub fn finish(self, sites: &StuckAtSites) -> Vec<Undetected> {
        let (mut faults, mut bytes) = (0, 0);
        let mut has_room = |(site, _): &(String, u8)| {
            (faults, bytes) = (faults + 1, bytes + site.len());
            faults <= MOST_FAULTS && bytes <= MOST_BYTES
        };
        let occurring = LABELS.into_iter().zip(self.0).filter(|(_, (count, _))| *count > 0);
        let list = |(label, (count, numbers)): (&str, (usize, Vec<u32>))| {
            let named =
                numbers.into_iter().map(|number| (sites.name(number as usize / 2), (number % 2) as u8));
            Undetected { label: label.to_owned(), count, faults: named.take_while(&mut has_room).collect() }
        };
        occurring.map(list).collect()
    }
}
