//! Letting a circuit settle, as a simulator with no delays does, for all values of its inputs and state at once.
//!
//! In a round the logic settles, and then all storage that sees an edge, is open or is forced takes its value together.

use std::collections::BTreeMap;

use flipsieve_diagnostics::{Diagnostic, Result, listed};
use foldhash::HashSet;

use super::model::{CLOCK, EventCircuit, INVERTED_CLOCK};
use super::values::Values;
use crate::{Clock, Edge, FlipFlop, Net, WritePort};

const MOST_ROUNDS: usize = 300;
const MOST_GATES: usize = 50_000_000;
/// How many rounds a loop gets once no clock or enable moves any more. One with several enables settles at
/// once or, if they overlap, may never do.
const MOST_QUIET_ROUNDS: usize = 40;
const QUIET_ROUNDS_OF_PHASES: usize = 4;

pub struct Rounds<'a> {
    pub values: Values<'a>,
    /// Each of the model's roots, as the last round has seen it.
    pub clocks: Vec<Net>,
    /// What is taken while the outputs are sampled.
    pub samples: Vec<Net>,
    /// For each of the storage, the enable, data, set and reset that it has last followed.
    followed: Vec<Option<[Net; 4]>>,
    /// What waits for the flip-flops that change early, and for all that those set off.
    waiting: BTreeMap<usize, Net>,
    /// It is high in the cycles in which what is being lowered happens.
    guard: Net,
    /// It is high where a loop has been cut off before it settled, and those are its latches.
    pub race: Net,
    pub racers: Vec<usize>,
}

/// What a round would do.
#[derive(Default)]
struct Round {
    changes: Vec<(usize, Net)>,
    writes: Vec<(usize, WritePort)>,
    /// Whether a clock or an enable has moved.
    is_stirred: bool,
}

impl<'a> Rounds<'a> {
    pub fn new(model: &'a EventCircuit<'a>, samples: usize) -> Self {
        Self {
            values: Values::new(model),
            clocks: vec![Net::ZERO; model.roots.len()],
            samples: vec![Net::ZERO; samples],
            followed: vec![None; model.storage.len()],
            waiting: BTreeMap::new(),
            guard: Net::ONE,
            race: Net::ZERO,
            racers: Vec::new(),
        }
    }

    pub fn set_levels(&mut self, levels: impl IntoIterator<Item = (Net, Net)>) {
        self.values.levels.extend(levels);
        self.values.forget();
    }

    /// Takes the clock pins to have been as they are now, so that they have no edge.
    pub fn rest_clocks(&mut self) {
        self.clocks = self.values.all_of(&self.values.model.roots);
    }

    /// Takes all storage to have settled already.
    pub fn rest(&mut self) {
        self.rest_clocks();
        self.followed = self.values.model.storage.iter().map(|bit| Some(self.levels_at(bit))).collect();
    }

    /// Has `run` lower what happens where `condition` is high and where it is low, and joins the two.
    pub fn branch(
        &mut self,
        condition: Net,
        mut run: impl FnMut(&mut Self, bool) -> Result<()>,
    ) -> Result<()> {
        let now = |this: &Self| [this.values.state.clone(), this.clocks.clone(), this.samples.clone()];
        let (start, followed, guard, mut ends) = (now(self), self.followed.clone(), self.guard, Vec::new());
        for side in [false, true] {
            let holds = self.values.gates.xor(condition, Net::constant(!side));
            self.guard = self.values.gates.and(guard, holds);
            ([self.values.state, self.clocks, self.samples], self.followed) =
                (start.clone(), followed.clone());
            self.values.forget();
            if holds != Net::ZERO {
                run(self, side)?;
            }
            ends.push(now(self));
        }
        [self.values.state, self.clocks, self.samples] = [0, 1, 2].map(|part| {
            let sides = ends[0][part].iter().zip(&ends[1][part]);
            sides.map(|(&low, &high)| self.values.gates.mux(condition, low, high)).collect()
        });
        self.followed.fill(None);
        self.values.forget();
        self.guard = guard;
        Ok(())
    }

    /// Has `run` lower what happens only where `condition` is high.
    pub fn when(&mut self, condition: Net, mut run: impl FnMut(&mut Self) -> Result<()>) -> Result<()> {
        self.branch(condition, |this, holds| if holds { run(this) } else { Ok(()) })
    }

    /// Runs rounds until nothing changes. `moved` is the edge of the clock inputs, if that is all that has happened.
    pub fn settle(&mut self, mut moved: Option<Edge>) -> Result<()> {
        let model = self.values.model;
        let (mut counts, mut quiet) = (vec![0; model.storage.len()], 0);
        let (mut earlier, mut enables) = (Vec::new(), HashSet::<Net>::default());
        for number in 0.. {
            let before = self.values.state.clone();
            let Round { mut changes, writes, is_stirred } = self.round(moved.take(), &counts);
            self.hold_back(&mut changes);
            self.follow_loops_of_gates(&counts, &mut changes);
            if changes.is_empty() && writes.is_empty() {
                break;
            }
            quiet = if is_stirred { 0 } else { quiet + 1 };
            let cyclic: Vec<usize> =
                changes.iter().map(|&(at, _)| at).filter(|&at| model.is_cyclic[at]).collect();
            enables.retain(|_| !is_stirred);
            enables.extend(
                cyclic
                    .iter()
                    .map(|&at| &model.storage[at])
                    .filter(|bit| bit.is_latch())
                    .map(|bit| bit.enable),
            );
            let is_of_gates =
                writes.is_empty() && changes.iter().all(|&(at, _)| model.storage[at].is_loop_of_gates());
            let swings = quiet > 1
                && is_of_gates
                && self.values.gates.swing(self.guard, [&earlier, &before, &self.values.state]);
            earlier.clone_from(&before);
            if swings {
                return Err(self.unsettled(cyclic));
            } else if quiet >= QUIET_ROUNDS_OF_PHASES && enables.len() > 1 {
                for (at, new) in changes.extract_if(.., |&mut (at, _)| model.is_cyclic[at]) {
                    let gates = &mut self.values.gates;
                    let differs = gates.xor(before[at], new);
                    let races = gates.and(self.guard, differs);
                    (self.race, self.values.state[at]) = (gates.or(self.race, races), before[at]);
                }
                self.racers.extend(cyclic);
            } else if quiet > MOST_QUIET_ROUNDS && !cyclic.is_empty()
                || number > MOST_ROUNDS
                || self.values.gates.logic.net_count() > MOST_GATES
            {
                return Err(self.unsettled(if cyclic.is_empty() {
                    changes.iter().map(|&(at, _)| at).collect()
                } else {
                    cyclic
                }));
            }
            for (at, new) in changes {
                (self.values.state[at], counts[at]) = (new, counts[at] + 1);
            }
            writes
                .into_iter()
                .for_each(|(memory, port)| self.values.netlist.memories[memory].writes.push(port));
            self.values.forget();
        }
        Ok(())
    }

    /// Adds what has waited to `changes`, and has all wait but the early ones if there are any.
    fn hold_back(&mut self, changes: &mut Vec<(usize, Net)>) {
        let is_early = |at: usize| self.values.model.storage[at].is_early;
        let has_early = changes.iter().any(|&(at, _)| is_early(at));
        if has_early || !self.waiting.is_empty() {
            self.waiting.extend(changes.drain(..));
            let all = std::mem::take(&mut self.waiting).into_iter();
            let (due, later): (Vec<_>, _) = all.partition(|&(at, _)| !has_early || is_early(at));
            (*changes, self.waiting) = (due, BTreeMap::from_iter(later));
        }
    }

    fn unsettled(&self, storage: Vec<usize>) -> Diagnostic {
        let EventCircuit { circuit, storage: all, is_cyclic, .. } = self.values.model;
        let span = storage.first().map(|&at| circuit.net_span(all[at].output)).unwrap_or_default();
        let names = listed(storage.iter().map(|&at| &all[at].name));
        match storage.iter().any(|&at| is_cyclic[at]) {
            true => circuit
                .error(span, format!("a loop that does not settle runs through {names}"))
                .help("break the loop with a flip-flop; an oscillator's clock has to come from an input"),
            false => circuit
                .error(
                    span,
                    format!("an edge ripples through over {MOST_ROUNDS} flip-flops or latches, to {names}"),
                )
                .help("that is the limit; give a part of the design with --top"),
        }
    }

    /// The enable, data, set and reset that `bit` follows without an edge.
    fn levels_at(&mut self, bit: &FlipFlop) -> [Net; 4] {
        let open = if bit.is_latch() { self.values.of(bit.enable) } else { Net::ZERO };
        let is_closed =
            open == Net::ZERO || !self.values.model.circuit.is_sited() && self.values.gates.is_never(open);
        let [open, data] = if is_closed { [Net::ZERO; 2] } else { [open, self.values.of(bit.data)] };
        [open, data, self.values.of(bit.set), self.values.of(bit.reset)]
    }

    /// Whether the storage `at`, which has changed `count` times, is proved to be `new` already. A fault can undo a
    /// proof, so in a grading the first changes are kept in any case.
    fn has_settled(&mut self, at: usize, count: usize, new: Net) -> bool {
        let (model, old) = (self.values.model, self.values.state[at]);
        let least = 1 + usize::from(model.circuit.is_sited());
        new == old || model.is_cyclic[at] && count >= least && self.values.gates.are_equal(old, new)
    }

    fn round(&mut self, moved: Option<Edge>, counts: &[usize]) -> Round {
        let (model, before, mut round) = (self.values.model, self.clocks.clone(), Round::default());
        self.rest_clocks();
        let mut ticks = foldhash::HashMap::default();
        let mut tick = |this: &mut Self, clock: Clock| match model.edges.get(&clock) {
            Some(&(root, edge)) => {
                *ticks.entry((root, edge)).or_insert_with(|| this.edge(root, edge, before[root], moved))
            }
            None => Net::constant(clock == Clock::Implicit && moved == Some(Edge::Rising)),
        };
        for (at, bit) in model.storage.iter().enumerate().filter(|(_, bit)| !bit.is_loop_of_gates()) {
            let (tick, levels @ [open, data, set, reset]) = (tick(self, bit.clock), self.levels_at(bit));
            let followed = self.followed[at].replace(levels);
            let [load, data] = match tick {
                Net::ZERO if followed == Some(levels) => continue,
                Net::ZERO => [open, data],
                _ => {
                    let enable = self.values.of(bit.enable);
                    [self.values.gates.and(tick, enable), self.values.of(bit.data)]
                }
            };
            let choices = [(load, data), (set, Net::ONE), (reset, Net::ZERO)].into_iter();
            let waiting = self.waiting.get(&at).copied();
            let new = choices.fold(waiting.unwrap_or(self.values.state[at]), |old, (select, new)| {
                self.values.gates.mux(select, old, new)
            });
            if waiting.is_some() || !self.has_settled(at, counts[at], new) {
                round.is_stirred |=
                    tick != Net::ZERO || followed.is_none_or(|[was_open, ..]| was_open != open);
                round.changes.push((at, new));
            }
        }
        for (memory, write) in model
            .circuit
            .memories()
            .iter()
            .enumerate()
            .flat_map(|(at, of)| of.writes.iter().map(move |write| (at, write)))
        {
            let tick = tick(self, write.clock);
            if tick != Net::ZERO {
                let [address, data, mut enable] = [&write.port.address, &write.port.data, &write.port.enable]
                    .map(|nets| self.values.all_of(nets));
                let tick = self.values.gates.and(self.guard, tick);
                enable.iter_mut().for_each(|enable| *enable = self.values.gates.and(tick, *enable));
                round.writes.push((memory, WritePort { address, data, enable }));
            }
        }
        round
    }

    /// Whether the model's `root`, which was `before`, has this `edge` now.
    fn edge(&mut self, root: usize, edge: Edge, before: Net, moved: Option<Edge>) -> Net {
        let (model, now, gates) = (self.values.model, self.clocks[root], &mut self.values.gates);
        let needs = moved.map(|moved| if moved == edge { CLOCK } else { INVERTED_CLOCK });
        if needs.is_some_and(|needs| model.reads[model.roots[root].index()] & needs == 0) {
            return Net::ZERO;
        }
        let tick = if edge == Edge::Rising { gates.but(now, before) } else { gates.but(before, now) };
        if !model.circuit.is_sited() && gates.is_never(tick) { Net::ZERO } else { tick }
    }

    /// Gates have no delay, so each loop of them sees at once what the others have become.
    fn follow_loops_of_gates(&mut self, counts: &[usize], changes: &mut Vec<(usize, Net)>) {
        for (at, bit) in
            self.values.model.storage.iter().enumerate().filter(|(_, bit)| bit.is_loop_of_gates())
        {
            let levels @ [_, new, ..] = self.levels_at(bit);
            if self.followed[at].replace(levels) != Some(levels) && !self.has_settled(at, counts[at], new) {
                self.values.state[at] = new;
                self.values.forget();
                changes.push((at, new));
            }
        }
    }
}
