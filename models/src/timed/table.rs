//! The rows of a campaign.

use std::fmt::Write;
use std::ops::Range;

use flipsieve_campaign::spec::Rows;
use flipsieve_campaign::{Class, Fault, FaultSet, Outcomes, Sites, guard_cell};
use flipsieve_netlist::StateBit;
use flipsieve_results::Table;

use super::software::Endings;

/// A campaign's results.
pub struct TimedTable<'a> {
    sites: &'a dyn Sites,
    columns: [&'static str; ALWAYS_THERE + 1],
    faults: &'a FaultSet,
    outcomes: &'a Outcomes,
    endings: Option<&'a Endings>,
    alarm_deadline: Option<u32>,
    /// The classes that have rows.
    rows: Rows,
    /// The cell for a fault on each site alone but those of memories, which is what most rows are.
    cells: Vec<Option<Padded<NAME_BYTES>>>,
    /// The cell for no cycle, and those for the first cycles.
    cycles: Vec<Padded<8>>,
    classes: Vec<Padded<16>>,
}

/// The columns for faults on these `sites`. The last is there only with `--result`.
pub fn columns(sites: &dyn Sites) -> [&'static str; ALWAYS_THERE + 1] {
    ["cycle", sites.words().column, "class", "failure_cycle", "alarm_cycle", "software"]
}

pub const ALWAYS_THERE: usize = 5;
const NAME_BYTES: usize = 48;
const MOST_SPELLED_CYCLES: u64 = 100_000;

/// A cell and its comma. Copying a fixed number of bytes needs no call and no branch.
#[derive(Clone, Copy)]
struct Padded<const BYTES: usize>([u8; BYTES], u8);

impl<const BYTES: usize> Padded<BYTES> {
    fn new(cell: &str) -> Option<Self> {
        let mut bytes = [b','; BYTES];
        bytes[..BYTES - 1].get_mut(..cell.len())?.copy_from_slice(cell.as_bytes());
        Some(Self(bytes, cell.len() as u8 + 1))
    }

    #[inline]
    fn write(&self, text: &mut Vec<u8>) {
        let end = text.len() + usize::from(self.1);
        text.extend_from_slice(&self.0);
        text.truncate(end);
    }
}

impl<'a> TimedTable<'a> {
    /// The table of `faults` and their `outcomes`.
    pub fn new(
        sites: &'a dyn Sites,
        faults: &'a FaultSet,
        outcomes: &'a Outcomes,
        endings: Option<&'a Endings>,
        alarm_deadline: Option<u32>,
        rows: Rows,
    ) -> Self {
        let cell = |site| Padded::new(&guard_cell(&sites.name(StateBit(site))));
        let cells = (0..sites.before_memories() as u32).map(cell).collect();
        let mut digits = itoa::Buffer::new();
        let spelled =
            (0..MOST_SPELLED_CYCLES.min(faults.len() / 32)).map(|cycle| Padded::new(digits.format(cycle)));
        let cycles = [Padded::new("")].into_iter().chain(spelled).flatten().collect();
        let classes = Class::ALL.iter().filter_map(|class| Padded::new(class.name())).collect();
        Self {
            sites,
            columns: columns(sites),
            faults,
            outcomes,
            endings,
            alarm_deadline,
            rows,
            cells,
            cycles,
            classes,
        }
    }

    /// Writes the cell for the cycle before `next`, which is 0 for none.
    #[inline(always)]
    fn write_cycle(&self, next: u32, text: &mut Vec<u8>) {
        match self.cycles.get(next as usize) {
            Some(cell) => cell.write(text),
            None => {
                text.extend_from_slice(itoa::Buffer::new().format(next - 1).as_bytes());
                text.push(b',');
            }
        }
    }

    /// The bits of `fault`, as a fault list has them.
    fn write_bits(&self, fault: &Fault<'_>, names: &mut String) {
        for (index, flip) in fault.flips().iter().enumerate() {
            if index > 0 {
                names.push(' ');
            }
            self.sites.write_name(flip.bit, names);
            if flip.cycle != fault.cycle {
                write!(names, "@{}", flip.cycle).expect("a string takes any text");
            }
        }
    }
}

impl Table for TimedTable<'_> {
    fn columns(&self) -> &[&str] {
        &self.columns[..ALWAYS_THERE + usize::from(self.endings.is_some())]
    }

    fn rows(&self) -> u64 {
        self.faults.len()
    }

    fn format(&self, rows: Range<u64>, text: &mut Vec<u8>) {
        let (mut names, first) = (String::new(), rows.start);
        let endings = self.endings.map(|endings| endings.get(rows.clone()));
        for (ordinal, effect) in rows.clone().zip(self.outcomes.effects(rows)) {
            let outcome = effect.flat(self.alarm_deadline);
            if !self.rows.contains(outcome.class) {
                continue;
            }
            let fault = self.faults.get(ordinal);
            self.write_cycle(fault.cycle + 1, text);
            if let Some(Some(cell)) = fault.only_bit().and_then(|bit| self.cells.get(bit.index())) {
                cell.write(text);
            } else {
                names.clear();
                self.write_bits(&self.faults.get(ordinal), &mut names);
                text.extend_from_slice(guard_cell(&names).as_bytes());
                text.push(b',');
            }
            self.classes[outcome.class as usize].write(text);
            self.write_cycle(outcome.failure, text);
            self.write_cycle(outcome.alarm, text);
            if let Some(endings) = &endings {
                text.extend(endings[(ordinal - first) as usize].name().bytes().chain([b',']));
            }
            *text.last_mut().expect("a comma has just been written") = b'\n';
        }
    }
}
