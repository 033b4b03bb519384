//! Lowering a circuit with latches or derived clocks, by unrolling the rounds in which it settles.
//!
//! A cycle settles after the upset that ended the last one, after its inputs, after the rising edge and after the
//! falling one. The netlist gets registers that are no state bits, for what an edge is told from: each derived
//! clock and some inputs as they were, and the latches of clock gates.

mod folder;
mod model;
mod races;
mod rounds;
mod sweep;
mod values;

use flipsieve_diagnostics::{Result, listed};

use self::model::{EventCircuit, STORAGE};
use self::rounds::Rounds;
use super::order::Cone;
use super::{ClockDomain, Events, Lowered, data_inputs};
use crate::circuit::Siting;
use crate::{Circuit, Edge, Net};

/// What a clock input does in a cycle.
struct Wave {
    input: Net,
    rises: Net,
    falls: Net,
    /// Its level at the start, and after the rising edges.
    start: Net,
    peak: Net,
}

struct Cycle<'a> {
    model: &'a EventCircuit<'a>,
    waves: Vec<Wave>,
    /// The levels of the other inputs in each step. The last is the cycle's own.
    steps: Vec<Vec<(Net, Net)>>,
    /// It is low in the step after the last cycle.
    runs: Net,
    /// For each of the model's roots that an upset can change, the register that keeps it.
    kept: Vec<Option<Net>>,
    /// The outputs, and the other nets that are sampled with them.
    probes: Vec<Net>,
}

pub fn lower(circuit: &Circuit, pulse_steps: usize) -> Result<Lowered> {
    let mut warnings = circuit.warnings.clone();
    let model = EventCircuit::new(circuit, &mut warnings)?;
    warnings.extend(races::warnings(&model));
    let inputs = data_inputs(circuit, |net| model.is_clock(net));
    let nets: Vec<Net> = inputs.iter().flat_map(|port| &port.nets).copied().collect();
    if model.is_cyclic.contains(&true) {
        try_loops(&model, &nets)?;
    }
    let (domains, sensitive) = (domains(&model, &nets)?, model.sensitive(&nets));
    let probes = probes(&model);

    let mut rounds = Rounds::new(&model, probes.len());
    let cycle = Cycle::new(&mut rounds, &nets, &domains, (&sensitive, pulse_steps), probes);
    cycle.lower(&mut rounds)?;
    let Rounds { mut values, clocks, mut samples, race, mut racers, .. } = rounds;
    values.netlist.registers.iter_mut().zip(&values.state).for_each(|(register, &next)| register.next = next);
    cycle
        .kept
        .iter()
        .zip(clocks)
        .for_each(|(register, next)| register.iter().for_each(|&own| values.set_next(own, next)));
    // At the end only state bits may differ.
    for at in circuit.flip_flops().len()..values.netlist.registers.len() {
        values.netlist.registers[at].next = values.gates.and(cycle.runs, values.netlist.registers[at].next);
    }

    samples.push(race);
    let (mut netlist, origins) = sweep::sweep(values, &mut samples);
    let race = samples.pop().filter(|&race| race != Net::ZERO).map(|race| {
        racers.sort_unstable();
        racers.dedup();
        (race, listed(racers.iter().map(|&at| &model.storage[at].name)))
    });
    warnings.extend(race.iter().map(|(_, names)| {
        format!("a loop runs through the latches {names}: where a fault opens all of it, the race is cut off after a few rounds")
    }));
    netlist.outputs = samples[..circuit.output_nets().count()].to_vec();
    let mut sampled = vec![Net::ZERO; circuit.logic().net_count()];
    cycle.probes.iter().zip(samples).for_each(|(net, sample)| sampled[net.index()] = sample);
    let events = Some(Events { race, sensitive });
    Ok(Lowered {
        netlist,
        inputs,
        domains,
        pulse_steps,
        after_pulses: Vec::new(),
        events,
        warnings,
        origins,
        sampled,
    })
}

/// Most loops that do not settle show it on random values, where proofs about the others would take minutes.
fn try_loops(model: &EventCircuit<'_>, inputs: &[Net]) -> Result<()> {
    let domains: Vec<_> = model
        .clocks
        .iter()
        .map(|&(clock, _)| ClockDomain { input: Some(clock), edge: Edge::Rising })
        .collect();
    let mut rounds = Rounds::new(model, 0);
    rounds.values.gates.prover = None;
    Cycle::new(&mut rounds, inputs, &domains, (&[], 0), Vec::new()).lower(&mut rounds)
}

fn probes(model: &EventCircuit<'_>) -> Vec<Net> {
    let circuit = model.circuit;
    let buses =
        circuit.buses().iter().filter(|bus| model.is_live[bus.value.index()]).map(|bus| bus.is_unknown);
    let checked =
        circuit.flip_flops().iter().filter(|_| circuit.origin().simulation.is_some() && !circuit.is_sited());
    circuit
        .output_nets()
        .chain(buses)
        .chain(checked.flat_map(|bit| [bit.output, bit.set, bit.reset, bit.enable]))
        .collect()
}

/// A falling edge is a cycle of a waveform only where the time between the edges matters.
fn domains(model: &EventCircuit<'_>, inputs: &[Net]) -> Result<Vec<ClockDomain>> {
    if model.has_implicit_clock {
        return Ok(vec![ClockDomain { input: None, edge: Edge::Rising }]);
    }
    let mut domains = Vec::new();
    for &(clock, is_level) in &model.clocks {
        let has_both =
            is_level && (model.clocks.len() > 1 || inputs_matter_while_high(model, clock, inputs)?);
        let edges = [Edge::Rising].into_iter().chain(has_both.then_some(Edge::Falling));
        domains.extend(edges.map(|edge| ClockDomain { input: Some(clock), edge }));
    }
    Ok(domains)
}

/// Whether the levels that `inputs` have while the only `clock` is high can outlast their next change.
fn inputs_matter_while_high(model: &EventCircuit<'_>, clock: Net, inputs: &[Net]) -> Result<bool> {
    let circuit = model.circuit;
    // A pulse on a set or a reset has steps of its own.
    let resets = Cone::of_gates(circuit, circuit.flip_flops().iter().flat_map(|bit| [bit.set, bit.reset]));
    let mut rounds = Rounds::new(model, 0);
    let [early, own, late] =
        [(); 3].map(|()| inputs.iter().map(|&net| (net, rounds.values.input())).collect::<Vec<_>>());
    let others = |levels: &[(Net, Net)]| {
        levels.iter().copied().filter(|&(net, _)| !resets.has(net)).collect::<Vec<_>>()
    };
    if others(&own).is_empty() {
        return Ok(false);
    }
    rounds.set_levels(early.into_iter().chain([(clock, Net::ONE)]));
    rounds.rest();
    for (levels, moved) in
        [(others(&own), None), (vec![(clock, Net::ZERO)], Some(Edge::Falling)), (others(&late), None)]
    {
        rounds.set_levels(levels);
        rounds.settle(moved)?;
    }
    let (state, writes) = (
        &rounds.values.state[..circuit.flip_flops().len()],
        rounds.values.netlist.memories.iter().flat_map(|ram| &ram.writes),
    );
    let is_read =
        sweep::behind(&rounds.values, state.iter().copied().chain(writes.flat_map(crate::WritePort::nets)));
    Ok(own.iter().any(|(_, level)| is_read[level.index()]))
}

impl<'a> Cycle<'a> {
    /// Adds the netlist's inputs, in the order of a vector.
    fn new(
        rounds: &mut Rounds<'a>,
        inputs: &[Net],
        domains: &[ClockDomain],
        (sensitive, pulse_steps): (&[usize], usize),
        probes: Vec<Net>,
    ) -> Self {
        let (values, mut steps) = (&mut rounds.values, Vec::new());
        let model = values.model;
        let own: Vec<(Net, Net)> = inputs.iter().map(|&net| (net, values.input())).collect();
        values.applied.extend(own.iter().copied());
        values
            .origins
            .extend(own.iter().filter(|_| !model.circuit.is_sited()).map(|&(net, level)| (level, net)));
        let ticks: Vec<Net> =
            domains.iter().map(|_| if domains.len() > 1 { values.input() } else { Net::ONE }).collect();
        let runs = values.input();
        for _ in 0..pulse_steps {
            let mut levels = own.clone();
            for &at in sensitive {
                let is_inverted = values.input();
                levels[at].1 = values.gates.xor(own[at].1, is_inverted);
            }
            steps.push(levels);
        }
        steps.push(own);

        let wave = |&(input, _): &(Net, bool)| {
            let tick = |edge| {
                domains.binary_search(&ClockDomain { input: Some(input), edge }).ok().map(|at| ticks[at])
            };
            let rises = tick(Edge::Rising).expect("each clock has that");
            let Some(falls) = tick(Edge::Falling) else {
                return Wave { input, rises, falls: Net::ONE, start: Net::ZERO, peak: rises };
            };
            let was_high = values.register(Net::ZERO);
            let seems_high = values.gates.or(was_high, falls);
            let start = values.gates.but(seems_high, rises);
            // A clock that only falls does so as the others rise.
            let stays_high = values.gates.but(start, falls);
            let peak = values.gates.or(stays_high, rises);
            let end = values.gates.but(peak, falls);
            values.set_next(was_high, end);
            Wave { input, rises, falls, start, peak }
        };
        let waves = model.clocks.iter().map(wave).collect();
        let is_kept = |root: &Net| model.reads[root.index()] & STORAGE != 0 && !model.circuit.can_be_stuck();
        let kept = model.roots.iter().map(|root| is_kept(root).then(|| values.register(Net::ZERO))).collect();
        Self {
            model,
            waves,
            steps,
            runs: if model.circuit.can_be_stuck() { Net::ONE } else { runs },
            kept,
            probes,
        }
    }

    fn lower(&self, rounds: &mut Rounds<'_>) -> Result<()> {
        let each = |level: fn(&Wave) -> Net| self.waves.iter().map(move |wave| (wave.input, level(wave)));
        match self.waves[..] {
            // With constant levels, half of the latches are closed and cost nothing.
            [Wave { input, rises, falls, start, .. }] if start != Net::ZERO => {
                rounds.branch(start, |rounds, is_high| {
                    self.begin(rounds, [(input, Net::constant(is_high))])?;
                    rounds.when(self.runs, |rounds| {
                        self.sample(rounds)?;
                        rounds.when(if is_high { Net::ZERO } else { rises }, |rounds| {
                            rounds.set_levels([(input, Net::ONE)]);
                            rounds.settle(Some(Edge::Rising))
                        })
                    })
                })?;
                rounds.when(falls, |rounds| {
                    rounds.set_levels([(input, Net::ONE)]);
                    rounds.rest();
                    rounds.set_levels([(input, Net::ZERO)]);
                    rounds.settle(Some(Edge::Falling))
                })
            }
            _ => {
                self.begin(rounds, each(|wave| wave.start))?;
                rounds.when(self.runs, |rounds| {
                    self.sample(rounds)?;
                    rounds.set_levels(each(|wave| wave.peak));
                    rounds.settle(
                        self.waves.iter().all(|wave| wave.start == Net::ZERO).then_some(Edge::Rising),
                    )?;
                    let ends: Vec<_> = self
                        .waves
                        .iter()
                        .map(|wave| (wave.input, rounds.values.gates.but(wave.peak, wave.falls)))
                        .collect();
                    rounds.set_levels(ends);
                    rounds.settle(Some(Edge::Falling))
                })
            }
        }
    }

    /// Lets an upset or the end of a transient settle, with the clocks at these `levels` and the inputs of the cycle before.
    fn begin(&self, rounds: &mut Rounds<'_>, levels: impl IntoIterator<Item = (Net, Net)>) -> Result<()> {
        rounds.values.levels.clear();
        rounds.set_levels(levels);
        rounds.rest_clocks();
        for (clock, kept) in rounds.clocks.iter_mut().zip(&self.kept) {
            *clock =
                kept.map_or(*clock, |kept| rounds.values.gates.mux(rounds.values.has_started, *clock, kept));
        }
        if self.model.circuit.can_be_stuck() {
            return Ok(());
        }
        rounds.values.has_sites = self.model.circuit.siting == Some(Siting::Lasting);
        rounds.values.forget();
        rounds.settle(None)?;
        rounds.values.has_sites = self.model.circuit.is_sited();
        Ok(())
    }

    /// Applies the inputs, and samples the outputs.
    fn sample(&self, rounds: &mut Rounds<'_>) -> Result<()> {
        for levels in &self.steps {
            rounds.set_levels(levels.iter().copied());
            rounds.settle(None)?;
        }
        rounds.samples = rounds.values.all_of(&self.probes);
        Ok(())
    }
}
