//! The fault-free run of a grading, which all its passes share.

use std::ops::Range;

use flipsieve_campaign::{Bits, Campaign, bit_of};
use flipsieve_netlist::{Cell, Netlist, StuckFaults};

use super::rails::{OnRails, state_on_rails, values_on_rails};
use super::screen::Screen;
use super::slice::{Feed, Slice};
use super::unknowns::{Survey, Unknowns};
use crate::Simd;
use crate::fault_free::{Rows, Step, WINDOW, Window, record, simplified};
use crate::lanes::ones;
use crate::program::phases::Phases;

/// Past this, the state in each cycle is not kept. All faults are then run, with every register that they depend on.
const MOST_STATE_BYTES: usize = 1 << 30;

#[derive(Debug)]
pub struct Reference {
    pub has_state: bool,
    windows: Vec<Window>,
    /// How many nets each value has in the windows.
    rails: usize,
    /// For each class, whether it has to be simulated.
    pub may_show: Vec<bool>,
    pub survey: Option<Survey>,
    /// For the inputs, and for the registers.
    known_from: [Vec<u32>; 2],
}

/// What is graded, for the fault-free run to screen.
#[derive(Clone, Copy)]
pub struct Subject<'a> {
    pub campaign: Campaign<'a>,
    pub netlist: &'a Netlist,
    pub classes: &'a StuckFaults,
    /// The classes that are a stuck cell of a memory, each with that and its value.
    pub cells: &'a [(u32, Cell, bool)],
    pub simd: Simd,
    pub may_screen: bool,
}

impl Subject<'_> {
    /// Whether to keep the state of `netlist` in each cycle.
    fn keeps_state(&self, netlist: &Netlist) -> bool {
        let bits =
            netlist.registers.len() + netlist.reads.iter().map(|port| 64 + port.data.len()).sum::<usize>();
        self.may_screen && bits / 8 * self.campaign.workload.cycles() as usize <= MOST_STATE_BYTES
    }
}

/// What a slice is given in some cycles, each of which has a row.
pub struct Stimulus {
    pub cycles: Range<u32>,
    pub vectors: Rows,
    pub care: Rows,
}

impl Reference {
    pub fn of_two_values(subject: Subject<'_>) -> Self {
        let Subject { campaign, netlist, classes, .. } = subject;
        let Campaign { initial, workload, rules, .. } = campaign;
        let mut watch = |step: Step<'_>, care: &mut [u32]| rules.care(step.cycle, step.outputs, care);
        let windows =
            run(subject, (netlist, initial), |cycle| workload.vector(cycle), &mut watch, &mut |_| ());
        Self::screened(subject, netlist, classes, windows, None)
    }

    pub fn on_rails(subject: Subject<'_>, rails: &OnRails, unknowns: &Unknowns) -> Self {
        let Subject { campaign: Campaign { initial, workload, rules, .. }, netlist, .. } = subject;
        let (outputs, mut vectors) = (netlist.outputs.len(), Rows::default());
        for cycle in 0..workload.cycles() {
            vectors.push(
                values_on_rails(netlist.inputs.len(), workload.vector(cycle), unknowns.inputs.vector(cycle))
                    .words(),
            );
        }
        let mut unknown_cycles = vec![0; outputs];
        let mut watch = |step: Step<'_>, care: &mut [u32]| {
            let ones: Bits = (0..outputs).map(|output| bit_of(step.outputs, 2 * output + 1)).collect();
            rules.care(step.cycle, ones.words(), &mut care[..ones.words().len()]);
            for (output, count) in unknown_cycles.iter_mut().enumerate() {
                if bit_of(care, output) && !ones.get(output) && !bit_of(step.outputs, 2 * output) {
                    // Nothing is held against a value that is unknown itself.
                    care[output / 32] ^= 1 << (output % 32);
                    *count += 1;
                }
            }
        };
        let initial = state_on_rails(netlist, &rails.netlist, initial, &unknowns.initial);
        let vector = |cycle| vectors.get(cycle as usize);
        let (mut first_wipes, mut known_from) = (vec![None; rails.tags.len()], [Vec::new(), Vec::new()]);
        let mut inspect = |window: &Window| {
            note_unknowns(&mut known_from[0], &window.inputs, &window.cycles);
            note_unknowns(&mut known_from[1], &window.registers, &window.cycles);
            for (first, tags) in first_wipes.iter_mut().zip(&rails.tags).filter(|(first, _)| first.is_none())
            {
                let has_counted = |cycle: &u32| {
                    let registers = window.registers.get((cycle % WINDOW) as usize);
                    tags.as_ref().is_some_and(|(_, counter)| bit_of(registers, counter.start))
                };
                *first = window.cycles.clone().find(has_counted).map(|after| after - 1);
            }
        };
        let windows = run(subject, (&rails.netlist, &initial), vector, &mut watch, &mut inspect);
        let survey = Survey { unknown_cycles, first_wipes };
        Self { known_from, ..Self::screened(subject, &rails.netlist, &rails.faults, windows, Some(survey)) }
    }

    /// The `windows` are of `netlist`, which has these `faults` for the classes of `subject`.
    fn screened(
        subject: Subject<'_>,
        netlist: &Netlist,
        faults: &StuckFaults,
        windows: Vec<Window>,
        survey: Option<Survey>,
    ) -> Self {
        let rails = 1 + usize::from(survey.is_some());
        let (has_state, mut may_show) = (subject.keeps_state(netlist), vec![true; faults.len()]);
        if has_state {
            let screen = Screen::new(netlist, &windows, rails, !subject.cells.is_empty(), subject.simd);
            may_show = faults.iter().map(|forces| screen.passes(forces)).collect();
            for &(class, cell, value) in subject.cells {
                may_show[class as usize] &= screen.passes_cell(cell, value);
            }
        }
        Self { has_state, windows, rails, may_show, survey, known_from: Default::default() }
    }

    /// What `slice` is given in `cycles`.
    pub fn stimulus(&self, slice: &Slice, cycles: Range<u32>) -> Stimulus {
        let mut stimulus =
            Stimulus { cycles: cycles.clone(), vectors: Rows::default(), care: Rows::default() };
        for cycle in cycles {
            let (window, row) = (&self.windows[(cycle / WINDOW) as usize], (cycle % WINDOW) as usize);
            let values = |&feed: &Feed| {
                let (words, at) = match feed {
                    Feed::Input(at) => (window.inputs.get(row), at),
                    Feed::Register(at) => (window.registers.get(row), at),
                };
                (at * self.rails..(at + 1) * self.rails).map(move |bit| bit_of(words, bit))
            };
            stimulus.vectors.push(slice.feeds.iter().flat_map(values).collect::<Bits>().words());
            stimulus.care.push(
                slice
                    .outputs
                    .iter()
                    .map(|&output| bit_of(window.care.get(row), output))
                    .collect::<Bits>()
                    .words(),
            );
        }
        stimulus
    }

    /// On rails, the cycle from which on an input or a register is known for good.
    pub fn known_from(&self, source: Feed) -> u32 {
        match source {
            Feed::Input(at) => self.known_from[0][at],
            Feed::Register(at) => self.known_from[1][at],
        }
    }
}

/// Gives each value on rails in these `rows` the cycle after the last of the `cycles` in which it is unknown, if it is in any.
fn note_unknowns(known_from: &mut Vec<u32>, rows: &Rows, cycles: &Range<u32>) {
    let mut unseen = vec![0x5555_5555_u32; rows.get(0).len()];
    known_from.resize(16 * unseen.len(), 0);
    for cycle in cycles.clone().rev() {
        for (word, (unseen, rails)) in unseen.iter_mut().zip(rows.get((cycle % WINDOW) as usize)).enumerate()
        {
            let unknown = *unseen & !(rails | rails >> 1);
            ones(unknown.into()).for_each(|bit| known_from[16 * word + bit / 2] = cycle + 1);
            *unseen ^= unknown;
        }
    }
}

/// Records the run of a netlist from its initial state. `inspect` sees each window whole.
fn run<'v>(
    subject: Subject<'_>,
    (netlist, initial): (&Netlist, &Bits),
    vector: impl Fn(u32) -> &'v [u32] + Copy,
    watch: &mut dyn FnMut(Step<'_>, &mut [u32]),
    inspect: &mut dyn FnMut(&Window),
) -> Vec<Window> {
    let (cycles, keeps_state) = (subject.campaign.workload.cycles(), subject.keeps_state(netlist));
    let (phases, mut windows) =
        (Phases::new(simplified(netlist), subject.simd).for_run(cycles, vector), Vec::new());
    record(&phases, initial, cycles, vector, watch, &mut |mut window| {
        inspect(&window);
        if !keeps_state {
            (window.registers, window.traffic) = Default::default();
        }
        windows.push(window);
    });
    windows
}
