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

#[derive(Debug)]
pub struct Reference {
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
}

/// What a slice is given in some cycles, each of which has a row.
pub struct Stimulus {
    pub cycles: Range<u32>,
    pub vectors: Rows,
    pub care: Rows,
}

impl Reference {
    pub fn of_two_values(subject: Subject<'_>) -> Self {
        let Subject { campaign, netlist, classes, simd, .. } = subject;
        let Campaign { initial, workload, rules, .. } = campaign;
        let mut watch = |step: Step<'_>, care: &mut [u32]| rules.care(step.cycle, step.outputs, care);
        let windows =
            run(netlist, initial, workload.cycles(), |cycle| workload.vector(cycle), simd, &mut watch);
        Self::screened(subject, netlist, classes, windows, None)
    }

    pub fn on_rails(subject: Subject<'_>, rails: &OnRails, unknowns: &Unknowns) -> Self {
        let Subject { campaign: Campaign { initial, workload, rules, .. }, netlist, simd, .. } = subject;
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
        let windows = run(&rails.netlist, &initial, workload.cycles(), vector, simd, &mut watch);
        let first_wipe = |tags: &Option<(usize, Range<usize>)>| {
            let lowest = tags.as_ref()?.1.start;
            let has_counted = |&cycle: &u32| bit_of(registers_in(&windows, cycle), lowest);
            (1..workload.cycles()).find(has_counted).map(|after| after - 1)
        };
        let survey = Survey { unknown_cycles, first_wipes: rails.tags.iter().map(first_wipe).collect() };
        let known_from =
            [known_from(&windows, |window| &window.inputs), known_from(&windows, |window| &window.registers)];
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
        let screen = Screen::new(netlist, &windows, rails, !subject.cells.is_empty(), subject.simd);
        let mut may_show: Vec<bool> = faults.iter().map(|forces| screen.passes(forces)).collect();
        subject
            .cells
            .iter()
            .for_each(|&(class, cell, value)| may_show[class as usize] &= screen.passes_cell(cell, value));
        Self { windows, rails, may_show, survey, known_from: Default::default() }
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

/// For each value on rails in some `rows` of the windows, the cycle after the last in which it is unknown.
fn known_from(windows: &[Window], rows: impl Fn(&Window) -> &Rows) -> Vec<u32> {
    let mut unseen = vec![0x5555_5555_u32; rows(&windows[0]).get(0).len()];
    let mut cycles = vec![0; 16 * unseen.len()];
    for (window, cycle) in
        windows.iter().flat_map(|window| window.cycles.clone().map(move |cycle| (window, cycle))).rev()
    {
        for (word, (unseen, rails)) in
            unseen.iter_mut().zip(rows(window).get((cycle % WINDOW) as usize)).enumerate()
        {
            let unknown = *unseen & !(rails | rails >> 1);
            ones(unknown.into()).for_each(|bit| cycles[16 * word + bit / 2] = cycle + 1);
            *unseen ^= unknown;
        }
    }
    cycles
}

fn registers_in(windows: &[Window], cycle: u32) -> &[u32] {
    windows[(cycle / WINDOW) as usize].registers.get((cycle % WINDOW) as usize)
}

fn run<'v>(
    netlist: &Netlist,
    initial: &Bits,
    cycles: u32,
    vector: impl Fn(u32) -> &'v [u32] + Copy,
    simd: Simd,
    watch: &mut dyn FnMut(Step<'_>, &mut [u32]),
) -> Vec<Window> {
    let (phases, mut windows) = (Phases::new(simplified(netlist), simd).for_run(cycles, vector), Vec::new());
    record(&phases, initial, cycles, vector, watch, &mut |window| windows.push(window));
    windows
}
