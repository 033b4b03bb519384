//! From the faults of a unit to sleeping states, and from their tracks back to the faults.

use std::ops::Range;

use flipsieve_campaign::{Effect, Fault, Outcomes, Run, Sheet, Unit};
use flipsieve_netlist::StateBit;
use serde::{Deserialize, Serialize};

use super::sleepers::{Sleeper, Sleepers};
use super::tracks::{Identity, Track, Tracks};
use super::uses::{Fate, NEVER, Uses};
use crate::layout::Difference;

/// Faulty states, in the order of the cycles whose clocking leaves them.
#[derive(Default)]
pub struct States {
    /// Each one's cycle, and which of the differences are its own.
    pub all: Vec<(u32, Range<usize>)>,
    pub differences: Vec<Difference>,
}

/// What a sweep follows.
#[derive(Clone, Copy)]
pub enum Load<'a> {
    Upsets(&'a Unit<'a>),
    States(&'a States),
}

impl Load<'_> {
    #[inline]
    pub fn len(self) -> usize {
        match self {
            Self::Upsets(unit) => unit.len(),
            Self::States(states) => states.all.len(),
        }
    }

    #[inline]
    fn cycle(self, index: usize) -> u32 {
        match self {
            Self::Upsets(unit) => unit.fault(index).cycle,
            Self::States(states) => states.all[index].0,
        }
    }
}

/// Where new upsets go.
pub struct Intake<'a> {
    pub uses: &'a Uses,
    pub sleepers: &'a mut Sleepers,
    pub tracks: &'a mut Tracks,
}

#[derive(Serialize, Deserialize)]
pub enum Feed {
    Grid(Grid),
    List(List),
}

/// Some bits in some cycles. All upsets of a bit from one use of it to the next have one outcome, and make one run.
#[derive(Serialize, Deserialize)]
pub struct Grid {
    bits: Vec<u32>,
    /// For each state bit, one more than its place among `bits`, or 0.
    places: Vec<u32>,
    all_cycles: Range<u32>,
    /// Those that this sweep takes.
    cycles: Range<u32>,
    /// The runs whose tracks have not been compacted, each with its bit's place. A run's effect is its track.
    pub recent: Vec<(u32, Run)>,
    runs: Vec<Vec<Run>>,
}

/// Faults one by one, in the order of their cycles.
#[derive(Serialize, Deserialize)]
pub struct List {
    /// The track of each so far.
    injected: Vec<Track>,
    /// The index after the last that this sweep takes.
    end: usize,
}

impl Feed {
    /// One for `load`, in a design of so many `state_bits`. It has yet to [`Self::start_sweep`].
    pub fn new(load: Load<'_>, state_bits: usize) -> Self {
        let Some((bits, all_cycles)) = (if let Load::Upsets(unit) = load { unit.grid() } else { None })
        else {
            return Self::List(List { injected: Vec::with_capacity(load.len()), end: 0 });
        };
        let (bits, mut places): (Vec<u32>, _) = (bits.map(|bit| bit.0).collect(), vec![0; state_bits]);
        bits.iter().zip(1..).for_each(|(&bit, place)| places[bit as usize] = place);
        let (cycles, runs) = (all_cycles.start..all_cycles.start, vec![Vec::new(); bits.len()]);
        Self::Grid(Grid { bits, places, all_cycles, cycles, recent: Vec::new(), runs })
    }

    /// Turns to the faults that no sweep has taken, and says whether there are any.
    pub fn start_sweep(&mut self, load: Load<'_>, intake: &mut Intake<'_>) -> bool {
        match self {
            Self::List(list) => std::mem::replace(&mut list.end, load.len()) < load.len(),
            Self::Grid(grid) if grid.cycles.end == grid.all_cycles.end => false,
            Self::Grid(grid) => {
                grid.cycles = grid.cycles.end..grid.all_cycles.end;
                for place in 0..grid.bits.len() {
                    while grid.runs[place].pop_if(|run| run.start >= grid.cycles.start).is_some() {}
                    grid.add_runs(StateBit(grid.bits[place]), grid.cycles.start, intake);
                }
                true
            }
        }
    }

    /// Leaves to another sweep the faults that have not struck when cycle `now` starts. This one takes some.
    pub fn cut(&mut self, now: u32) {
        match self {
            Self::List(list) => list.end = list.injected.len(),
            Self::Grid(Grid { cycles, .. }) => cycles.end = now.clamp(cycles.start + 1, cycles.end),
        }
    }

    /// How many faults have struck when cycle `now` starts, in this sweep and those before.
    pub fn struck(&self, now: u32) -> u64 {
        match self {
            Self::List(list) => list.injected.len() as u64,
            Self::Grid(Grid { bits, all_cycles, cycles, .. }) => {
                bits.len() as u64 * u64::from(now.clamp(cycles.start, cycles.end) - all_cycles.start)
            }
        }
    }

    /// The effect of each of some [`States`].
    pub fn effects(self, tracks: Tracks) -> Vec<Effect> {
        let (Self::List(list), effects) = (self, tracks.effects()) else {
            unreachable!("states come one by one")
        };
        list.injected.into_iter().map(|track| effects[track.0 as usize]).collect()
    }

    /// Gives `outcomes` those of the whole `unit`.
    pub fn finish(self, unit: &Unit<'_>, tracks: Tracks, outcomes: &Outcomes) {
        let effects = tracks.effects();
        match self {
            Self::List(list) => {
                for (index, track) in list.injected.into_iter().enumerate() {
                    outcomes.set_effect(unit.ordinal(index), effects[track.0 as usize]);
                }
            }
            Self::Grid(Grid { bits, all_cycles, runs, .. }) => {
                let sheet = Sheet { bits, cycles: all_cycles, runs, effects };
                outcomes.add_sheet(sheet).expect("the units of a run lie side by side");
            }
        }
    }
}

impl Grid {
    /// Gives the recent runs their tracks' new numbers, and joins neighbours that then have the same.
    pub fn renumber(&mut self, number: impl Fn(Track) -> Track) {
        for (place, run) in self.recent.drain(..) {
            let (runs, effect) = (&mut self.runs[place as usize], number(Track(run.effect)).0);
            if runs.last().is_none_or(|last| last.effect != effect) {
                runs.push(Run { effect, ..run });
            }
        }
    }

    /// Adds the upsets of `bit` from `cycle` until it is next read, if they are among its own.
    #[inline(always)]
    pub fn add_runs(&mut self, bit: StateBit, cycle: u32, intake: &mut Intake<'_>) {
        let Some(place) = self.places[bit.index()].checked_sub(1).filter(|_| cycle < self.cycles.end) else {
            return;
        };
        let (read, overwritten) = intake.uses.next_read(bit, cycle + 1);
        if overwritten.is_some() {
            self.recent.push((place, Run { start: cycle, effect: Track::VANISHED.0 }));
        }
        let start = overwritten.unwrap_or(cycle);
        if start < self.cycles.end {
            let track = if read == NEVER {
                Track::LINGERING
            } else {
                *intake.sleepers.lone(bit, read, || intake.tracks.start())
            };
            self.recent.push((place, Run { start, effect: track.0 }));
        }
    }
}

impl List {
    /// The cycle at whose start the next fault has struck.
    pub fn next(&self, load: Load<'_>) -> Option<u32> {
        (self.injected.len() < self.end).then(|| load.cycle(self.injected.len()) + 1)
    }

    /// Takes the faults that have struck when cycle `now` starts, but no `more` states than so many.
    #[inline]
    pub fn inject(&mut self, load: Load<'_>, now: u32, more: usize, intake: &mut Intake<'_>) {
        let most = intake.sleepers.others.len().saturating_add(more);
        for index in self.injected.len()..self.end {
            let cycle = load.cycle(index);
            if cycle >= now {
                break;
            } else if intake.sleepers.others.len() == most {
                return self.end = index;
            }
            self.injected.push(match load {
                Load::Upsets(unit) => match unit.fault(index).only_bit() {
                    Some(bit) => inject_one(bit, cycle, intake),
                    None => inject_several(&unit.fault(index), index, intake),
                },
                Load::States(states) => {
                    inject_state(&states.differences[states.all[index].1.clone()], cycle, intake)
                }
            });
        }
    }
}

#[inline(always)]
fn inject_one(bit: StateBit, cycle: u32, intake: &mut Intake<'_>) -> Track {
    match intake.uses.fate_of_bit(bit, cycle + 1) {
        Fate::Wakes(wake) => *intake.sleepers.lone(bit, wake, || intake.tracks.start()),
        Fate::Vanishes => Track::VANISHED,
        Fate::Lingers => Track::LINGERING,
    }
}

fn inject_state(differences: &[Difference], cycle: u32, intake: &mut Intake<'_>) -> Track {
    if let Some(bit) = intake.uses.layout.only_bit(differences) {
        return inject_one(bit, cycle, intake);
    }
    let identity = Identity::fresh(intake.tracks.start());
    intake.sleepers.offer((&mut differences.to_vec(), identity), (cycle + 1, 0), intake.uses, intake.tracks);
    identity.track
}

fn inject_several(
    fault: &Fault<'_>,
    index: usize,
    Intake { uses, sleepers, tracks }: &mut Intake<'_>,
) -> Track {
    let mut differences = uses.layout.differences(fault.bits_in(fault.cycle));
    let (identity, now) = (Identity::fresh(tracks.start()), fault.cycle + 1);
    if fault.last_cycle() > fault.cycle {
        sleepers.add(now, Sleeper { differences: differences.into(), identity, waiting: Some(index) });
    } else {
        sleepers.offer((&mut differences, identity), (now, 0), uses, tracks);
    }
    identity.track
}
