//! A netlist and its faults, collapsed and compiled.

use std::borrow::Cow;
use std::sync::Arc;

use flipsieve_campaign::parallel;
use flipsieve_netlist::{Netlist, StuckFaults};

use super::collapse::{Classes, untestable};
use super::tracing::Regions;
use super::unknowns::RailModel;
use super::{GraderOptions, StuckModel, Untestable};

#[derive(Debug)]
#[expect(clippy::large_enum_variant, reason = "there is one")]
pub(super) enum Method<'a> {
    FaultParallel(StuckModel<'a>),
    OnRails(RailModel<'a>),
    PatternParallel(Arc<Regions>),
}

/// A netlist and its faults, ready to be graded.
#[derive(Debug)]
pub struct Grader<'a> {
    pub(super) netlist: &'a Netlist,
    class_of: Vec<u32>,
    /// A fault for each class.
    pub(super) classes: StuckFaults,
    untestable: Vec<Option<Untestable>>,
    pub(super) method: Method<'a>,
    pub(super) options: GraderOptions,
}

impl<'a> Grader<'a> {
    /// Collapses `faults`, and compiles `netlist` for them.
    pub fn new(netlist: &'a Netlist, faults: &StuckFaults, options: GraderOptions) -> Self {
        let collapse = || {
            let classes = Classes::new(netlist, faults, options.collapse);
            (untestable(netlist, &classes.faults, &options.observed), classes)
        };
        let is_plain = netlist.state_bits() == 0 && faults.iter().all(|forces| forces.len() < 2);
        let compile = || match options.three_valued {
            Some(three_valued) => Method::OnRails(RailModel::new(netlist, faults, three_valued, &options)),
            None if options.pattern_parallel && is_plain => {
                Method::PatternParallel(Regions::new(netlist).into())
            }
            None => Method::FaultParallel(StuckModel::new(Cow::Borrowed(netlist), options.simd)),
        };
        let (mut method, (untestable, Classes { of_fault, faults: classes })) =
            parallel::both(compile, collapse);
        if let Method::OnRails(rails) = &mut method {
            rails.collapse(&of_fault, classes.len());
        }
        Self { netlist, class_of: of_fault, classes, untestable, method, options }
    }

    /// How many classes of equivalent faults there are.
    pub fn class_count(&self) -> usize {
        self.classes.len()
    }

    /// The class of the fault with this number.
    #[inline]
    pub fn class_of(&self, fault: usize) -> u32 {
        self.class_of[fault]
    }

    /// Why no test can show the faults of `class`, if that is evident.
    #[inline]
    pub fn untestable(&self, class: u32) -> Option<Untestable> {
        self.untestable[class as usize]
    }

    /// Whether some cell is known more often than its gates would make it.
    pub fn has_exact_cells(&self) -> bool {
        matches!(&self.method, Method::OnRails(rails) if rails.has_exact_cells)
    }
}
