//! Which bits may be upset, and when.

use std::fmt;
use std::ops::Range;
use std::str::FromStr;

use flipsieve_diagnostics::{Diagnostic, Result, counted, diagnostic, quoted};
use flipsieve_netlist::{Circuit, StateBit};

use super::{Flip, Sites};
use crate::select_names;

/// Some cycles: `FROM:TO`, with `TO` excluded. Either end may be left out.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Window {
    /// The first cycle.
    pub from: u32,
    /// The cycle after the last, unless that is the workload's end.
    pub to: Option<u32>,
}

impl Window {
    /// Whether `cycle` is one of them.
    pub fn contains(self, cycle: u32) -> bool {
        cycle >= self.from && self.to.is_none_or(|to| cycle < to)
    }

    /// The cycles, which must all be among a workload's `cycles`.
    pub fn within(self, option: &str, cycles: u32) -> Result<Range<u32>> {
        let to = self.to.unwrap_or(cycles);
        if self.from >= cycles || to > cycles {
            let message =
                format!("{option} {self} reaches past the workload, which has {}", counted(cycles, "cycle"));
            return Err(Diagnostic::new(message).help(format!("keep it within 0:{cycles}")));
        }
        if self.from >= to {
            return Err(diagnostic!("{option} {self} has no cycle in it")
                .help("TO is excluded, so put it after FROM"));
        }
        Ok(self.from..to)
    }
}

impl From<Range<u32>> for Window {
    fn from(cycles: Range<u32>) -> Self {
        Self { from: cycles.start, to: Some(cycles.end) }
    }
}

impl FromStr for Window {
    type Err = String;

    fn from_str(text: &str) -> std::result::Result<Self, String> {
        let form = || "write two cycles as FROM:TO, such as 10:50".to_owned();
        let end = |end: &str| {
            Some(end.trim()).filter(|end| !end.is_empty()).map(str::parse).transpose().map_err(|_| form())
        };
        let (from, to) = text.split_once(':').ok_or_else(form)?;
        Ok(Self { from: end(from)?.unwrap_or(0), to: end(to)? })
    }
}

impl fmt::Display for Window {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:", self.from)?;
        self.to.map_or(Ok(()), |to| write!(f, "{to}"))
    }
}

/// The bits and cycles that `--only`, `--skip` and `--window` leave.
#[derive(Debug, Clone)]
pub struct Targets {
    /// The bits, sorted.
    pub bits: Vec<StateBit>,
    /// The cycles.
    pub cycles: Range<u32>,
}

impl Targets {
    /// Refuses a circuit with no state.
    pub fn check_any(circuit: &Circuit) -> Result<()> {
        if circuit.state_count() == 0 {
            return Err(diagnostic!(
                "{} has no flip-flop or memory, so there is nothing to upset",
                quoted(circuit.top())
            )
            .help("give a sequential design"));
        }
        Ok(())
    }

    /// Narrows all `sites` in all `cycles`.
    pub fn new(
        sites: &dyn Sites,
        only: &[String],
        skip: &[String],
        window: Window,
        cycles: u32,
    ) -> Result<Self> {
        let (mut bits, noun) = (sites.all(), sites.words().long);
        for (option, patterns, keep) in [("--only", only, true), ("--skip", skip, false)] {
            if !patterns.is_empty() {
                let names = sites.all().into_iter().map(|site| sites.name(site));
                let selected = select_names(option, patterns, noun, names, sites.types())?;
                bits.retain(|bit| selected.get(sites.position(*bit)) == keep);
            }
        }
        if bits.is_empty() {
            return Err(diagnostic!("--skip leaves no {noun} for a fault").help("skip less, or widen --only"));
        }
        Ok(Self { bits, cycles: window.within("--window", cycles)? })
    }

    pub(super) fn contains(&self, flip: Flip) -> bool {
        self.cycles.contains(&flip.cycle) && self.bits.binary_search(&flip.bit).is_ok()
    }
}
