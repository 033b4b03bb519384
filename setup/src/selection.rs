//! Where a campaign's faults come from, for any fault model.

use flipsieve_netlist::Source;
use flipsieve_netlist::wording::{counted, grouped};
use flipsieve_results::analysis::Method;

use crate::options::FaultOptions;

/// Where a campaign's faults come from.
#[derive(Debug, Clone)]
pub struct Selection {
    /// How they were chosen.
    pub method: Method,
    /// The same in words.
    pub words: String,
}

impl Selection {
    /// That of a `list` of `count` faults.
    pub(crate) fn listed(list: &Source, count: u64, options: &FaultOptions) -> Self {
        let among =
            if options.is_narrowed() { format!("of the {} in", grouped(count)) } else { "from".to_owned() };
        Self { method: Method::Listed, words: format!("{among} {}", list.path().display()) }
    }
}

pub fn oversized_sample(count: u64, size: u128) -> String {
    format!("--sample {count} is more than the {} there are, so each is run once", counted(size, "fault"))
}
