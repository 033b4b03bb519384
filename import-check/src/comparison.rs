//! A circuit beside a simulator's dump of its source, cycle by cycle.

use std::collections::BTreeSet;

use flipsieve_campaign::Ghw;
use flipsieve_diagnostics::quoted;
use flipsieve_frontends::Simulation;
use flipsieve_netlist::{
    Circuit, Clock, Design, Driver, Edge, FlipFlop, Net, Netlist, Simulator, StateBit, WritePort,
};
use foldhash::{HashMap, HashSet};

/// After this many differences that an unknown value explains, the two runs have little in common.
const MOST_EXCUSES: usize = 200;

pub struct Compared {
    /// How many of the rows the simulator got through.
    pub cycles: usize,
    /// The bits that were known there, and so were compared.
    pub outputs: Vec<String>,
    pub register_bits: usize,
    /// The first cycle with one, and its words.
    pub difference: Option<(usize, String)>,
}

/// A bit of one of the dump's signals, counted from the right.
#[derive(Clone, Copy)]
struct Tap {
    signal: usize,
    bit: usize,
}

/// An output or a flip-flop.
struct Probe<'a> {
    name: String,
    tap: Tap,
    /// For an enumeration, the code of each position.
    codes: Option<&'a [(u64, String)]>,
    /// Its net in the circuit, and in the lowered one.
    source: Net,
    net: Net,
    flip_flop: Option<usize>,
    was_compared: bool,
}

/// The signals as the dump has them at one time.
#[derive(Default)]
struct Signals {
    taps: HashMap<String, Tap>,
    values: HashMap<usize, Vec<u8>>,
    /// The last cycle in which each bit was unknown.
    unknown_in: HashMap<(usize, usize), usize>,
    /// The variables that a reset or an edge may have changed while the signals settled, and that no row has reset.
    disturbed: HashSet<Net>,
}

/// The memories that are shared variables. Where two processes meet at a word, VHDL leaves their order open.
struct Races<'a> {
    /// A memory, one of its write ports, and the address of a port that is in another process.
    pairs: Vec<(usize, &'a WritePort, &'a [Net])>,
    raced: HashSet<usize>,
}

impl<'a> Races<'a> {
    fn new(netlist: &'a Netlist, shared: impl Iterator<Item = (usize, bool)>) -> Self {
        let sources = |address: &[Net]| {
            let (mut pending, mut seen) = (address.to_vec(), BTreeSet::new());
            while let Some(net) = pending.pop() {
                if let (true, Driver::Gate(_, pins)) = (seen.insert(net), netlist.logic.driver(net)) {
                    pending.extend(pins);
                }
            }
            seen.retain(|&net| !matches!(netlist.logic.driver(net), Driver::Gate(..) | Driver::Constant(_)));
            seen
        };
        let mut pairs = Vec::new();
        for (memory, has_reader) in shared {
            let writes = &netlist.memories[memory].writes;
            let reads = netlist.reads.iter().filter(|port| port.memory == memory).map(|port| &port.address);
            let ports = writes
                .iter()
                .map(|port| (&port.address, false))
                .chain(reads.map(|address| (address, has_reader)));
            for (address, is_apart) in ports {
                let others =
                    writes.iter().filter(|write| is_apart || sources(&write.address) != sources(address));
                pairs.extend(others.map(|write| (memory, write, &address[..])));
            }
        }
        Self { pairs, raced: HashSet::default() }
    }

    fn watch(&mut self, simulator: &Simulator<'_>) {
        let number = |nets: &[Net]| {
            nets.iter().rev().fold(0_u64, |number, &net| number << 1 | u64::from(simulator.value(net)))
        };
        for &(memory, write, address) in &self.pairs {
            if number(&write.address) == number(address)
                && write.enable.iter().any(|&net| simulator.value(net))
            {
                self.raced.insert(memory);
            }
        }
    }
}

fn level(character: u8) -> Option<bool> {
    match character.to_ascii_lowercase() {
        b'0' | b'l' => Some(false),
        b'1' | b'h' => Some(true),
        _ => None,
    }
}

/// There is no result if the dump cannot be read.
pub fn compare(
    design: &Design,
    simulation: &Simulation,
    dump: Ghw<'_>,
    rows: &[Vec<bool>],
) -> Option<Compared> {
    let (circuit, netlist) = (&design.circuit, design.netlist());
    let mut signals = Signals { taps: taps(circuit, simulation, &dump), ..Signals::default() };
    let mut probes = probes(design, &signals.taps);
    let sampled = |cycle: usize| cycle as u64 * Simulation::PERIOD + Simulation::PERIOD / 3;
    let (wanted, mut changes): (HashSet<usize>, _) =
        (signals.taps.values().map(|tap| tap.signal).collect(), Vec::new());
    let keep = |time, signal, value: &[u8]| {
        changes.push((time, signal, value.to_vec()));
        Ok(())
    };
    let end = dump.read(|signal| wanted.contains(&signal), keep).ok()?;
    let (mut cycles, mut changes) =
        ((0..rows.len()).take_while(|&cycle| sampled(cycle) <= end).count(), changes.into_iter().peekable());
    let shared = (0..circuit.memories().len())
        .filter_map(|at| Some((at, simulation.shared(&circuit.memories()[at].name)?)));
    let mut races = Races::new(netlist, shared);
    let (mut simulator, start) = (Simulator::new(netlist), super::circuit_start(design));
    circuit.state_bits().for_each(|bit| simulator.set_state(bit, start.get(bit.index())));
    let state_bits: Vec<StateBit> = circuit.state_bits().take(circuit.flip_flops().len()).collect();

    let is_hidden = |bit: &&FlipFlop| !signals.taps.contains_key(&bit.name.to_lowercase());
    let is_direct = |net: Net| matches!(circuit.logic().driver(net), Driver::Input | Driver::Constant(_));
    let has_falling_edge = design.lowered.domains.iter().any(|domain| domain.edge == Edge::Falling);
    let is_exposed = |bit: &&FlipFlop| {
        !is_direct(bit.set) || !is_direct(bit.reset) || has_falling_edge || design.lowered.events.is_some()
    };
    let hidden: Vec<&FlipFlop> = circuit.flip_flops().iter().filter(is_exposed).filter(is_hidden).collect();
    signals.disturbed = hidden.iter().map(|bit| bit.output).collect();

    let (mut difference, mut excuses, mut with_unknowns) = (None, 0, HashSet::default());
    'cycles: for (cycle, row) in rows.iter().enumerate().take(cycles) {
        while let Some((_, signal, value)) = changes.next_if(|&(time, ..)| time < sampled(cycle)) {
            with_unknowns.insert(signal);
            signals.values.insert(signal, value);
        }
        with_unknowns.retain(|&signal| signals.note_unknowns(signal, cycle));
        // While its signals settle, a simulator can see a reset or a falling edge that no row has.
        for probe in probes.iter().filter(|_| cycle == 0) {
            let Some((index, value)) = probe.flip_flop.zip(signals.value(probe)) else { continue };
            let bit = &circuit.flip_flops()[index];
            if bit.set != Net::ZERO
                || bit.reset != Net::ZERO
                || !matches!(bit.clock, Clock::Net(_, Edge::Rising))
                || design.lowered.domains.len() > 1
            {
                simulator.set_state(state_bits[index], value);
            }
        }
        // The inputs after the row's say that each clock ticks.
        (0..netlist.inputs.len())
            .for_each(|input| simulator.set_input(input, row.get(input).copied().unwrap_or(true)));
        simulator.settle();
        races.watch(&simulator);
        let is_high = |net| simulator.value(design.lowered.sampled(net));
        hidden
            .iter()
            .filter(|bit| is_high(bit.set) || is_high(bit.reset))
            .for_each(|bit| _ = signals.disturbed.remove(&bit.output));
        // Flip-flops come first, so that what differs is named where it begins.
        for probe in &mut probes {
            let Some(theirs) = signals.value(probe) else { continue };
            probe.was_compared = true;
            if simulator.value(probe.net) == theirs {
                continue;
            }
            // Delta cycles decide what a latch keeps, and what a derived clock stores, if the data changes with the edge.
            let may_race = probe.flip_flop.map(|index| &circuit.flip_flops()[index]).is_some_and(|bit| {
                match bit.clock {
                    Clock::Net(net, _) => design.lowered.events.is_some() && is_derived(circuit, net),
                    _ => bit.is_latch() && !simulator.value(design.lowered.sampled(bit.enable)),
                }
            });
            if !may_race && !signals.can_explain(circuit, probe.source, cycle, &races) {
                let (ours, theirs) = (u8::from(!theirs), u8::from(theirs));
                difference = Some((
                    cycle,
                    format!("{} is {ours} but the simulator has {theirs}", quoted(&probe.name)),
                ));
                break 'cycles;
            }
            excuses += 1;
            if excuses > MOST_EXCUSES {
                cycles = cycle;
                break 'cycles;
            }
            if let Some(index) = probe.flip_flop {
                simulator.set_state(state_bits[index], theirs);
                simulator.settle();
            }
        }
        simulator.clock();
    }
    let (registers, outputs): (Vec<_>, Vec<_>) =
        probes.into_iter().filter(|probe| probe.was_compared).partition(|probe| probe.flip_flop.is_some());
    let outputs = outputs.into_iter().map(|probe| probe.name).collect();
    Some(Compared { cycles, outputs, register_bits: registers.len(), difference })
}

/// Each bit of the design's signals by its name in the circuit, in lower case. Memories are left out.
fn taps(circuit: &Circuit, simulation: &Simulation, dump: &Ghw<'_>) -> HashMap<String, Tap> {
    let memories: Vec<String> =
        circuit.memories().iter().map(|memory| format!("{}[", memory.name.to_lowercase())).collect();
    let mut taps = HashMap::default();
    for (scope, variable) in &dump.variables {
        let Some(path) = scope.strip_prefix(Simulation::SCOPE) else { continue };
        let name =
            format!("{}.{}", path.replace('(', "[").replace(')', "]"), variable.name)[1..].to_lowercase();
        if memories.iter().any(|memory| name.starts_with(memory)) {
            continue;
        }
        for bit in 0..variable.width {
            let range =
                variable.range.filter(|_| simulation.has_declared_indices(&variable.name.to_lowercase()));
            let index = range.map_or(bit as i64, |range| range.index_at(variable.width - 1 - bit));
            taps.insert(format!("{name}[{index}]"), Tap { signal: variable.signal, bit });
        }
        taps.insert(name, Tap { signal: variable.signal, bit: 0 });
    }
    taps
}

fn probes<'a>(design: &'a Design, taps: &HashMap<String, Tap>) -> Vec<Probe<'a>> {
    let (circuit, netlist) = (&design.circuit, design.netlist());
    let flip_flops =
        circuit.flip_flops().iter().enumerate().map(|(index, bit)| {
            (bit.name.clone(), bit.output, design.lowered.sampled(bit.output), Some(index))
        });
    let sources = circuit.outputs().iter().flat_map(|port| &port.nets);
    let outputs = design
        .output_names()
        .into_iter()
        .zip(sources.zip(&netlist.outputs))
        .map(|(name, (&source, &net))| (name, source, net, None));
    let probe = |(name, source, net, flip_flop): (String, Net, Net, Option<usize>)| {
        let coded =
            name.strip_suffix(']').and_then(|name| name.rsplit_once('[')).filter(|_| flip_flop.is_some());
        let coded = coded
            .and_then(|(bus, bit)| Some((bus, bit.parse().ok()?, circuit.types().enumerations.get(bus)?)));
        let (tap, codes) = match coded {
            Some((bus, bit, codes)) => (Tap { bit, ..*taps.get(&bus.to_lowercase())? }, Some(&codes[..])),
            None => (*taps.get(&name.to_lowercase())?, None),
        };
        Some(Probe { name, tap, codes, source, net, flip_flop, was_compared: false })
    };
    // The dump has a pad as its drivers resolve it, and not the register behind it.
    let is_pad = |name: &str| circuit.pads().iter().any(|pad| name.split('[').next() == Some(&pad.name));
    flip_flops.filter(|(name, ..)| !is_pad(name)).chain(outputs).filter_map(probe).collect()
}

/// Whether the clock `net` is more than a copy of an input.
fn is_derived(circuit: &Circuit, net: Net) -> bool {
    match *circuit.pins(net) {
        [source] => is_derived(circuit, source),
        _ => circuit.logic().driver(net) != Driver::Input,
    }
}

impl Signals {
    fn value(&self, Probe { tap, codes, .. }: &Probe<'_>) -> Option<bool> {
        let value = self.values.get(&tap.signal)?;
        let Some(codes) = codes else { return level(*value.iter().nth_back(tap.bit)?) };
        let position =
            value.iter().try_fold(0, |number, &bit| Some(2 * number + usize::from(level(bit)?)))?;
        Some(codes.get(position)?.0 >> tap.bit & 1 == 1)
    }

    /// Notes the bits of `signal` that are unknown in `cycle`, and says whether there are any.
    fn note_unknowns(&mut self, signal: usize, cycle: usize) -> bool {
        let bits = self.values[&signal].iter().rev().enumerate().filter(|(_, bit)| level(**bit).is_none());
        bits.map(|(bit, _)| self.unknown_in.insert((signal, bit), cycle)).count() > 0
    }

    /// Whether `net` is computed from a signal that was unknown, or from a race. In VHDL an unknown can give a known value: `n = 0` is false for `U`.
    fn can_explain(&self, circuit: &Circuit, net: Net, cycle: usize, races: &Races<'_>) -> bool {
        let tap = |name: &str| self.taps.get(&name.to_lowercase());
        // Storage that the dump lacks may have taken an unknown value in at any time.
        let (mut pending, mut seen) = (vec![(net, cycle.saturating_sub(1))], HashSet::default());
        while let Some((at, since)) = pending.pop() {
            if !seen.insert((at, since)) {
                continue;
            }
            let stored = if let Driver::State(index) = circuit.logic().driver(at) {
                circuit.flip_flops().get(index as usize)
            } else {
                None
            };
            let own = tap(stored.map_or(circuit.net_name(at), |bit| &bit.name));
            if own
                .and_then(|tap| self.unknown_in.get(&(tap.signal, tap.bit)))
                .is_some_and(|&last| last >= since)
                || self.disturbed.contains(&at)
            {
                return true;
            }
            match (circuit.logic().driver(at), stored) {
                (Driver::Gate(_, pins), _) => pending.extend(pins.iter().map(|&pin| (pin, since))),
                (_, Some(bit)) if at == net || own.is_none() => {
                    let pins = [bit.data, bit.enable, bit.set, bit.reset].into_iter().chain(bit.clock.net());
                    pending.extend(pins.map(|pin| (pin, if at == net { since } else { 0 })));
                }
                (Driver::Read(port), _) => {
                    let port = &circuit.reads()[port as usize];
                    if races.raced.contains(&port.memory) {
                        return true;
                    }
                    let written =
                        circuit.memories()[port.memory].writes.iter().flat_map(|write| write.port.nets());
                    pending.extend(
                        port.address.iter().map(|&pin| (pin, since)).chain(written.map(|pin| (pin, 0))),
                    );
                }
                _ => pending.extend(
                    circuit
                        .latch(at)
                        .into_iter()
                        .flat_map(|latch| [(latch.data, since), (latch.open, since)]),
                ),
            }
        }
        false
    }
}
