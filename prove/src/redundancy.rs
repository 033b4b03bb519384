//! How many pairs of bits could defeat a design's copies and check bits together.

use std::collections::BTreeMap;

use crate::budget::Budget;
use crate::phases;
use crate::subject::{Element, Setting, Subject};

/// The pairs of flip-flops that are copies of each other, and the pairs of bits of a word that copies or check bits
/// tie together. If time runs out, all pairs of each kind count, so that no rate is too low.
pub fn redundant_pairs(setting: Setting<'_>, budget: Budget) -> [u64; 2] {
    let (subject, pairs) =
        (Subject::new(setting, setting.design), |size: usize| (size * size.saturating_sub(1) / 2) as u64);
    let Some(phase) = phases::find(&subject, budget).and_then(|mut phases| phases.pop()) else {
        let circuit = &setting.design.circuit;
        return [circuit.flip_flops().len(), circuit.state_count() - circuit.flip_flops().len()].map(pairs);
    };
    let mut groups = Vec::<Vec<Element>>::new();
    for (&column, relation) in BTreeMap::from_iter(&phase.invariant.columns.relations) {
        let mut group = [&[column], &relation.others[..]].concat();
        let touched: Vec<_> = groups
            .extract_if(.., |other| other.iter().any(|column| relation.others.contains(column)))
            .collect();
        group.extend(touched.into_iter().flatten());
        group.sort_unstable();
        group.dedup();
        groups.push(group);
    }
    let depth = |group: &[Element]| {
        subject.as_column(group[0]).map_or(0, |(memory, _)| subject.netlist.memories[memory].depth as u64)
    };
    [
        phase.copies(setting).iter().map(|set| pairs(set.len())).sum(),
        groups.iter().map(|group| depth(group) * pairs(group.len())).sum(),
    ]
}
