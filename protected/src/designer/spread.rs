//! Following errors from their stems to the chip's outputs, through the designer's logic and the cores.
//!
//! The chip has no loop, so an error never changes the region that it comes from. All faults of a
//! region therefore share one error, even where it comes back into their core.

use flipsieve_campaign::Sighting;
use flipsieve_fault_sim::packets::{Lanes, Tracer, Watch};
use flipsieve_netlist::Net;

use super::layers::{Layers, add_within};
use super::schedule::Step;
use super::vendor::Row;
use super::{Chip, CoreError, Vendor};
use crate::payload::{Entry, union};

/// One stem, inverted in the patterns in which any of its faults reaches it.
#[derive(Default)]
pub struct Error {
    /// The core that it is in, and that core's wrong outputs while its inputs are right.
    core: Option<usize>,
    table: Vec<Entry>,
    /// The classes, as their owner numbers them, with the patterns in which each reaches the stem.
    faults: Vec<Entry>,
    /// The wrong nets that the designer's logic starts from: the stem, and the cores' outputs so far.
    sources: Vec<(Net, Entry)>,
    /// The cores' wrong input pins, and what is seen of the sources. Both hold if no later step adds one.
    pins: Vec<Entry>,
    seen: [Lanes; 2],
    /// What is seen at cores' outputs that lead nowhere else, such as next states.
    seen_directly: [Lanes; 2],
}

impl Error {
    pub fn at_stem(stem: Net, faults: Vec<Entry>) -> Self {
        Self { sources: vec![(stem, Entry::new(0, union(&faults)))], faults, ..Self::default() }
    }

    pub fn in_core(core: usize, Row { faults, wrong }: Row) -> Self {
        Self { core: Some(core), table: wrong, faults, ..Self::default() }
    }
}

pub struct Spread<'a> {
    pub chip: &'a Chip<'a>,
    pub tracer: Tracer,
    pub watch: Watch<'a>,
    /// Those that are yet to be followed.
    pub errors: Vec<Error>,
    pub sightings: Vec<Sighting>,
    /// For each core and each of its vendor's classes, whether it is graded and not yet settled.
    pub is_wanted: Vec<Vec<bool>>,
}

impl Spread<'_> {
    /// Follows all errors side by side, so that each step takes few requests, and notes what they show.
    pub fn follow(&mut self, vendors: &mut [Vendor]) -> Result<(), CoreError> {
        let (chip, mut errors) = (self.chip, std::mem::take(&mut self.errors));
        chip.options.simd.run(
            #[inline(always)]
            || {
                for error in errors.iter_mut().filter(|error| error.core.is_none()) {
                    self.through_glue(error);
                }
                for step in &chip.steps {
                    self.through_core(step, &mut vendors[step.core], &mut errors)?;
                }
                for error in errors.drain(..) {
                    let seen = [0, 1].map(|kind| error.seen[kind] | error.seen_directly[kind]);
                    if !(seen[0] | seen[1]).any() {
                        continue;
                    }
                    for fault in &error.faults {
                        self.note(error.core, fault, seen);
                    }
                }
                self.errors = errors;
                Ok(())
            },
        )
    }

    /// Notes what `fault`, of `core` or of the designer's, shows if its stem's error is `seen`.
    #[inline(always)]
    fn note(&mut self, core: Option<usize>, fault: &Entry, seen: [Lanes; 2]) {
        let number = fault.number as usize;
        let Some(class) = core.map_or(Some(fault.number), |core| self.chip.core_classes[core][number]) else {
            return;
        };
        let sighting = &mut self.sightings[class as usize];
        self.watch.note(fault.lanes(), seen, sighting);
        if let Some(core) = core.filter(|_| self.watch.is_settled(*sighting)) {
            self.is_wanted[core][number] = false;
        }
    }

    #[inline(always)]
    fn through_glue(&mut self, Error { sources, pins, seen, .. }: &mut Error) {
        pins.clear();
        *seen = [Lanes::NONE; 2];
        self.tracer.invert(
            sources.iter().map(|(net, wrong)| (*net, wrong.lanes())),
            #[inline(always)]
            |net, lanes| {
                self.watch.see(net, lanes, seen);
                for pin in self.chip.pins.of(net) {
                    pins.push(Entry::new(pin, lanes));
                }
            },
        );
    }

    #[inline(always)]
    fn through_core(
        &mut self,
        step: &Step,
        vendor: &mut Vendor,
        errors: &mut [Error],
    ) -> Result<(), CoreError> {
        let (mut layers, mut wrong) = (Layers::default(), Vec::new());
        // The probes that each error has a part in.
        let (mut parts, mut ends) = (Vec::new(), Vec::with_capacity(errors.len()));
        for error in &*errors {
            wrong.clear();
            for entry in &error.pins {
                let pin = entry.number.wrapping_sub(self.chip.first_pins[step.core]);
                if step.reads.get(pin as usize) == Some(&true) {
                    wrong.push(Entry::new(pin, entry.lanes()));
                }
            }
            wrong.sort_unstable_by_key(|entry| entry.number);
            match error.core {
                _ if wrong.is_empty() => {}
                Some(core) if core == step.core => {
                    parts.push(layers.add_alone(error.faults[0].number, &wrong))
                }
                _ => layers.add(&wrong, |part| parts.push(part)),
            }
            ends.push(parts.len());
        }
        let (answers, mut start) = (vendor.probe(&layers.probes)?, 0);
        for (error, end) in errors.iter_mut().zip(ends) {
            let parts = &parts[std::mem::replace(&mut start, end)..end];
            wrong.clear();
            if error.core == Some(step.core) {
                add_within(&mut wrong, &error.table, !union(parts));
            }
            for part in parts {
                add_within(&mut wrong, &answers[part.number as usize], part.lanes());
            }
            let known = error.sources.len();
            for entry in &wrong {
                match step.settles[entry.number as usize] {
                    Some(net) if self.chip.leads_on[net.index()] => error.sources.push((net, *entry)),
                    Some(net) => self.watch.see(net, entry.lanes(), &mut error.seen_directly),
                    None => {}
                }
            }
            if error.sources.len() > known {
                self.through_glue(error);
            }
        }
        Ok(())
    }
}
