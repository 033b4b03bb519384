//! The outcomes of a whole campaign.

use std::ops::Range;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicU16, AtomicU32, AtomicU64};
use std::sync::{Arc, OnceLock, RwLock, RwLockReadGuard};

use bytemuck::zeroed_vec;
use flipsieve_diagnostics::{Result, counted, diagnostic, grouped};

use crate::{Effect, Outcome, Sheet};

const BYTES_PER_ENTRY: u64 = 10;

/// The outcome of each fault of a set, by ordinal. Threads fill it in any order, one by one or a [`Sheet`] at a time.
#[derive(Debug)]
pub struct Outcomes {
    count: u64,
    /// The bits and cycles of a set that is each of the one in each of the other.
    grid: (Vec<u32>, Range<u32>),
    sheets: RwLock<Vec<Arc<Sheet>>>,
    /// The two halves of each [`Effect`]. They take no memory until one is given by itself.
    singles: OnceLock<(Vec<AtomicU64>, Vec<AtomicU16>)>,
    /// One more than the first cycle with an unknown output, or 0. Few campaigns have any.
    first_unknowns: OnceLock<Vec<AtomicU32>>,
}

impl Outcomes {
    /// Refuses so many `faults`, if the system has no memory for so many `entries`: one for each, or for each run.
    pub fn check_room(faults: u64, entries: u64) -> Result<()> {
        Vec::<u8>::new().try_reserve_exact(entries.saturating_mul(BYTES_PER_ENTRY) as usize).map_err(|_| {
            let megabytes = grouped(entries / (1_000_000 / BYTES_PER_ENTRY));
            diagnostic!(
                "the outcomes of {} take up to {megabytes} MB, which is not to be had",
                counted(faults, "fault")
            )
            .help("sample them with --margin 0.01, or run them in parts with --only or --window")
        })
    }

    /// Room for so many, with none known.
    pub fn new(count: u64) -> Self {
        let (grid, sheets, singles, first_unknowns) = Default::default();
        Self { count, grid, sheets, singles, first_unknowns }
    }

    pub(crate) fn of_grid(bits: Vec<u32>, cycles: Range<u32>) -> Self {
        let count = bits.len() as u64 * cycles.len() as u64;
        Self { grid: (bits, cycles), ..Self::new(count) }
    }

    /// How many faults there are.
    pub fn count(&self) -> u64 {
        self.count
    }

    #[inline]
    fn singles(&self) -> &(Vec<AtomicU64>, Vec<AtomicU16>) {
        // Zeroed pages come from the system untouched, so the workers share the cost of first using them.
        self.singles.get_or_init(|| (zeroed_vec(self.count as usize), zeroed_vec(self.count as usize)))
    }

    /// Whether any outcome has been given by itself.
    pub fn has_singles(&self) -> bool {
        self.singles.get().is_some()
    }

    fn sheets(&self) -> RwLockReadGuard<'_, Vec<Arc<Sheet>>> {
        self.sheets.read().expect("no thread panics while it adds a sheet")
    }

    /// Takes the outcome of the fault with this ordinal.
    #[inline]
    pub fn set(&self, ordinal: u64, outcome: Outcome) {
        self.singles().0[ordinal as usize].store(Effect::new(outcome, None).outcome, Relaxed);
    }

    /// Takes that outcome with its first wrong output.
    #[inline]
    pub fn set_effect(&self, ordinal: u64, effect: Effect) {
        let (outcomes, outputs) = self.singles();
        outcomes[ordinal as usize].store(effect.outcome, Relaxed);
        outputs[ordinal as usize].store(effect.output, Relaxed);
    }

    /// Takes a whole `sheet`, unless it has faults that are not the set's or that another has.
    pub fn add_sheet(&self, sheet: Sheet) -> Option<()> {
        let (bits, cycles) = &self.grid;
        let is_inside = cycles.start <= sheet.cycles.start
            && sheet.cycles.end <= cycles.end
            && sheet.bits.iter().all(|bit| bits.binary_search(bit).is_ok());
        (is_inside && sheet.is_whole()).then_some(())?;
        let mut sheets = self.sheets.write().expect("no thread panics while it adds a sheet");
        (!sheets.iter().any(|other| sheet.overlaps(other))).then(|| sheets.push(sheet.into()))
    }

    /// The first sheet that `is_it`.
    pub fn find_sheet(&self, is_it: impl Fn(&Sheet) -> bool) -> Option<Arc<Sheet>> {
        self.sheets().iter().find(|sheet| is_it(sheet)).cloned()
    }

    /// The sheets, if they have every fault.
    pub fn as_sheets(&self) -> Option<Vec<Arc<Sheet>>> {
        let sheets = self.sheets();
        (!sheets.is_empty() && sheets.iter().map(|sheet| sheet.count()).sum::<u64>() == self.count)
            .then(|| sheets.clone())
    }

    /// Its only sheet, if it has one.
    pub fn into_sheet(self) -> Option<Sheet> {
        self.sheets.into_inner().ok()?.pop().map(Arc::unwrap_or_clone)
    }

    #[inline]
    fn find(&self, ordinal: u64) -> Option<Effect> {
        if let Some((outcomes, outputs)) = self.singles.get()
            && let outcome @ 1.. = outcomes[ordinal as usize].load(Relaxed)
        {
            return Some(Effect { outcome, output: outputs[ordinal as usize].load(Relaxed) });
        }
        self.find_in_sheets(ordinal)
    }

    fn find_in_sheets(&self, ordinal: u64) -> Option<Effect> {
        let (bits, cycles) = &self.grid;
        let cycle = cycles.start + ordinal.checked_div(bits.len() as u64)? as u32;
        let bit = bits[(ordinal % bits.len() as u64) as usize];
        let find = |sheet: &Arc<Sheet>| {
            sheet.effects_in(sheet.bits.binary_search(&bit).ok()?, cycle..cycle + 1).next()
        };
        self.sheets().iter().filter(|sheet| sheet.cycles.contains(&cycle)).find_map(find)
    }

    /// Whether the fault with this ordinal has an outcome yet.
    #[inline]
    pub fn has(&self, ordinal: u64) -> bool {
        self.find(ordinal).is_some()
    }

    /// Whether every fault has one.
    pub fn is_complete(&self) -> bool {
        self.as_sheets().is_some() || (0..self.count).all(|ordinal| self.has(ordinal))
    }

    /// The effect of the fault with this ordinal.
    ///
    /// # Panics
    /// If the back end gave none: a gap must never pass for a result.
    #[inline]
    pub fn effect(&self, ordinal: u64) -> Effect {
        self.find(ordinal).unwrap_or_else(|| panic!("the back end gave no outcome for fault {ordinal}"))
    }

    /// Its outcome.
    #[inline]
    pub fn get(&self, ordinal: u64) -> Outcome {
        self.effect(ordinal).outcome()
    }

    /// The effects of the faults with these `ordinals`, at less cost than one by one.
    pub fn effects(&self, ordinals: Range<u64>) -> Vec<Effect> {
        let Some(sheets) = self.as_sheets().filter(|_| !ordinals.is_empty()) else {
            return ordinals.map(|ordinal| self.effect(ordinal)).collect();
        };
        let ((bits, cycles), mut effects) =
            (&self.grid, vec![Effect::default(); (ordinals.end - ordinals.start) as usize]);
        let width = bits.len() as u64;
        let (first_row, last_row) = (ordinals.start / width, (ordinals.end - 1) / width);
        let (first_column, last_column) =
            ((ordinals.start % width) as usize, ((ordinals.end - 1) % width) as usize);
        let columns = if first_row == last_row { first_column..last_column + 1 } else { 0..bits.len() };
        for sheet in sheets {
            let mut place = sheet.bits.partition_point(|&bit| bit < bits[columns.start]);
            for column in columns.clone() {
                if sheet.bits.get(place) != Some(&bits[column]) {
                    continue;
                }
                let start = cycles.start + first_row as u32 + u32::from(column < first_column);
                let end = cycles.start + last_row as u32 + u32::from(column <= last_column);
                let own = start.max(sheet.cycles.start)..end.min(sheet.cycles.end);
                if !own.is_empty() {
                    let first = (u64::from(own.start - cycles.start) * width + column as u64 - ordinals.start)
                        as usize;
                    let places = effects[first..].iter_mut().step_by(bits.len());
                    sheet.effects_in(place, own).zip(places).for_each(|(effect, place)| *place = effect);
                }
                place += 1;
            }
        }
        effects
    }

    /// Notes the first `cycle` in which a fault made a functional output unknown, before any was surely wrong.
    pub fn set_first_unknown(&self, ordinal: u64, cycle: u32) {
        let cycles = self.first_unknowns.get_or_init(|| zeroed_vec(self.count as usize));
        cycles[ordinal as usize].store(cycle + 1, Relaxed);
    }

    /// That cycle, if there is one. It is noted only where an alarm's deadline counts from it.
    #[inline]
    pub fn first_unknown(&self, ordinal: u64) -> Option<u32> {
        self.first_unknowns.get()?[ordinal as usize].load(Relaxed).checked_sub(1)
    }

    /// Whether any fault has such a cycle.
    pub fn has_unknowns(&self) -> bool {
        self.first_unknowns.get().is_some()
    }

    /// Every outcome, by ordinal.
    pub fn iter(&self) -> impl Iterator<Item = Outcome> {
        (0..self.count).map(|ordinal| self.get(ordinal))
    }
}
