//! The programs of one run. Once the reset is over, many inputs never change, and the logic behind them can go.

use std::ops::Range;
use std::sync::OnceLock;

use flipsieve_campaign::bit_of;
use flipsieve_netlist::{Netlist, Simplifier};

use super::{Machines, Program};
use crate::Simd;

/// A run of fewer cycles is over before more than one program would have paid.
const CYCLES_FOR_MORE_PROGRAMS: u32 = 256;

/// The inputs that keep one value from early in a run to its end.
#[derive(Debug, Clone, Default)]
struct SteadyInputs {
    /// The cycles in which they have it.
    cycles: Range<u32>,
    /// The place and the value of each.
    values: Vec<(usize, bool)>,
}

impl SteadyInputs {
    /// Those of so many `inputs` that are steady for all but the first few of these `cycles`.
    fn find<'v>(inputs: usize, cycles: u32, vector: impl Fn(u32) -> &'v [u32]) -> Self {
        let (last, latest_start) = (vector(cycles - 1), cycles / 16);
        let mut changing = vec![0; last.len()];
        for cycle in latest_start..cycles {
            changing.iter_mut().zip(last).zip(vector(cycle)).for_each(|((bits, a), b)| *bits |= a ^ b);
        }
        let values: Vec<_> = (0..inputs)
            .filter(|&input| !bit_of(&changing, input))
            .map(|input| (input, bit_of(last, input)))
            .collect();
        let differs = |&cycle: &u32| {
            changing.iter().zip(last).zip(vector(cycle)).any(|((bits, a), b)| (a ^ b) & !bits != 0)
        };
        let start = (0..latest_start).rfind(differs).map_or(0, |cycle| cycle + 1);
        Self { cycles: if values.is_empty() { 0..0 } else { start..cycles }, values }
    }
}

/// Each program is compiled when it is first asked for. All have their inputs and registers in the same slots.
#[derive(Debug)]
pub struct Phases {
    pub netlist: Netlist,
    pub simd: Simd,
    steady: SteadyInputs,
    is_short: bool,
    steady_netlist: OnceLock<Netlist>,
    /// By whether the inputs are steady, and by the machines.
    programs: [[OnceLock<Program>; 2]; 2],
}

impl Phases {
    /// The programs for a short run of a `netlist` that has been simplified.
    pub fn new(netlist: Netlist, simd: Simd) -> Self {
        let (steady, steady_netlist, programs) = Default::default();
        Self { netlist, simd, steady, is_short: true, steady_netlist, programs }
    }

    /// Those for a run of so many `cycles`.
    pub fn for_run<'v>(self, cycles: u32, vector: impl Fn(u32) -> &'v [u32]) -> Self {
        if cycles < CYCLES_FOR_MORE_PROGRAMS {
            return self;
        }
        Self {
            steady: SteadyInputs::find(self.netlist.inputs.len(), cycles, vector),
            is_short: false,
            ..self
        }
    }

    /// The program for `cycle`. It may have room for more `machines` than are asked for.
    #[inline]
    pub fn program(&self, cycle: u32, machines: Machines) -> &Program {
        let (is_steady, machines) =
            (self.steady.cycles.contains(&cycle), if self.is_short { Machines::Many } else { machines });
        self.programs[usize::from(is_steady)][machines as usize].get_or_init(|| {
            let fold = || Simplifier::new(&self.netlist, &self.steady.values, |_| false).finish().0;
            let netlist = if is_steady { self.steady_netlist.get_or_init(fold) } else { &self.netlist };
            Program::compile(netlist, None, self.simd, machines)
        })
    }
}
