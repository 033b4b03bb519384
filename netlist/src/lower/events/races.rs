//! What a simulation with no delays decides, and hardware decides by its timing.

use std::collections::{BTreeMap, BTreeSet};

use flipsieve_diagnostics::listed;
use foldhash::HashSet;

use super::model::{CLOCK, EventCircuit, INVERTED_CLOCK, STORAGE};
use crate::{FlipFlop, Net};

pub fn warnings(model: &EventCircuit<'_>) -> Vec<String> {
    let follows_clock = |net: Net| model.reads[net.index()] & (CLOCK | INVERTED_CLOCK) != 0;
    let those = |test: &dyn Fn(&FlipFlop) -> bool| {
        let names: Vec<_> = model.storage.iter().filter(|bit| test(bit)).map(|bit| &bit.name).collect();
        (!names.is_empty()).then(|| listed(names))
    };
    let loops = those(&FlipFlop::is_loop_of_gates);
    let of_clocks = those(&|bit| bit.clock.net().is_some_and(follows_clock) && follows_clock(bit.data));
    let crossings = crossings(model);
    let of_crossings = those(&|bit| crossings.contains(&bit.output));
    [
        loops.map(|names| format!("gates form a loop through {names}: each is taken for a latch, and is a state bit")),
        of_clocks.map(|names| format!("a clock is data for {names}: each stores its level after the edge, where hardware has a race")),
        of_crossings.map(|names| {
            format!("one edge changes both the data and the derived clock of {names}: delays decide which value hardware stores, and here there are none")
        }),
    ]
    .into_iter()
    .flatten()
    .collect()
}

/// The flip-flops that `nets` read within a round.
fn behind(
    model: &EventCircuit<'_>,
    nets: impl IntoIterator<Item = Net>,
    seen: &mut HashSet<Net>,
) -> Vec<usize> {
    let (mut pending, mut found) = (Vec::from_iter(nets), Vec::new());
    while let Some(net) = pending.pop() {
        if model.reads[net.index()] & STORAGE != 0 && seen.insert(net) {
            found.extend(model.stored(net).filter(|&at| !model.storage[at].is_latch()));
            pending.extend(model.circuit.pins(net));
        }
    }
    found
}

/// For each derived clock, the first flip-flop on it whose data comes from the edge that makes that clock.
fn crossings(model: &EventCircuit<'_>) -> HashSet<Net> {
    let edge = |at: usize| model.edges.get(&model.storage[at].clock).copied();
    let mut by_root = BTreeMap::<usize, Vec<&FlipFlop>>::new();
    for (at, bit) in model.storage.iter().enumerate() {
        edge(at).into_iter().for_each(|(root, _)| by_root.entry(root).or_default().push(bit));
    }
    let first = |(root, bits): (usize, Vec<&FlipFlop>)| {
        let makers = behind(model, [model.roots[root]], &mut HashSet::default());
        let (edges, mut seen): (BTreeSet<_>, _) =
            (makers.into_iter().filter_map(edge).collect(), HashSet::default());
        let is_of_one = |at: usize| edge(at).is_some_and(|edge| edge.0 != root && edges.contains(&edge));
        let mut races =
            |bit: &&FlipFlop| behind(model, [bit.data, bit.enable], &mut seen).into_iter().any(is_of_one);
        bits.into_iter().filter(|_| !edges.is_empty()).find(|bit| races(bit)).map(|bit| bit.output)
    };
    by_root.into_iter().filter_map(first).collect()
}
