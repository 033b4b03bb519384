//! The redundancy of a campaign's design, for the rate at which two upsets defeat it.

use std::sync::atomic::AtomicBool;
use std::time::{Duration, Instant};

use flipsieve_campaign::{Bits, FixedInputs, RuleOptions, Rules, initial_state};
use flipsieve_netlist::Design;
use flipsieve_prove::{Budget, Setting};

const TIME_LIMIT: Duration = Duration::from_secs(120);

/// For flip-flops and for memories, the pairs of bits that could defeat it together.
pub fn redundant_pairs(design: &Design) -> [u64; 2] {
    pairs_within(design, TIME_LIMIT)
}

fn pairs_within(design: &Design, limit: Duration) -> [u64; 2] {
    static NEVER: AtomicBool = AtomicBool::new(false);
    // With every input free, only what is redundant by design is found.
    let fixed = &FixedInputs::new(design, &[], &[], 0).expect("it names no input");
    let rules = &Rules::new(&RuleOptions::default(), &design.output_names(), 1, &mut Vec::new())
        .expect("it names no output");
    let (initial, unset) =
        (&initial_state(&design.circuit, Default::default(), 1), &Bits::zeros(design.circuit.state_end()));
    let budget = Budget { deadline: Instant::now() + limit, interrupted: &NEVER, threads: 1 };
    flipsieve_prove::redundant_pairs(Setting { design, fixed, initial, unset, rules, seed: 1 }, budget)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_search_that_is_cut_short_counts_all_pairs() {
        let text = "INPUT(i)\nOUTPUT(o)\na = DFF(i)\nb = DFF(i)\nc = DFF(a)\no = AND(b, c)\n";
        let design = flipsieve_frontends::from_bench(text).unwrap();
        assert_eq!(redundant_pairs(&design), [1, 0]);
        assert_eq!(pairs_within(&design, Duration::ZERO), [3, 0]);
    }
}
