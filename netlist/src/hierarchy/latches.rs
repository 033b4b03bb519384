//! Which latches are state bits, and which loops of gates are latches.

use foldhash::{HashMap, HashSet};

use crate::lower::Cone;
use crate::sat::Prover;
use crate::{Circuit, Clock, Driver, FlipFlop, GateKind, Latch, Net};

/// Makes a state bit of each latch that something depends on, unless it is that of a clock gate.
pub fn find_state(circuit: &mut Circuit) {
    while cut_loops(circuit) {}
    if circuit.flip_flops.iter().any(|bit| bit.is_early) {
        let clocks = Cone::of_gates(circuit, circuit.clock_pins().filter_map(Clock::net));
        circuit.flip_flops.iter_mut().for_each(|bit| bit.is_early &= clocks.has(bit.output));
    }
    if circuit.latches.is_empty() {
        return;
    }
    let is_live = circuit.live_nets();
    let mut latches: Vec<&Latch> =
        circuit.latches.values().filter(|latch| is_live[latch.output.index()]).collect();
    latches.sort_by_key(|latch| latch.place);
    let mut gates = ClockGates::new(circuit, &latches);
    let outputs: Vec<Net> =
        latches.into_iter().filter(|latch| !gates.have(latch)).map(|latch| latch.output).collect();

    let mut latches = outputs.iter().filter_map(|output| circuit.latches.remove(output)).peekable();
    let mut all = Vec::new();
    for (index, flip_flop) in std::mem::take(&mut circuit.flip_flops).into_iter().enumerate() {
        all.extend(
            std::iter::from_fn(|| latches.next_if(|latch| latch.place[0] <= index))
                .map(|latch| FlipFlop::from(&latch)),
        );
        all.push(flip_flop);
    }
    all.extend(latches.map(|latch| FlipFlop::from(&latch)));
    (0..).zip(&all).for_each(|(index, bit)| circuit.logic.set(bit.output, Driver::State(index)));
    circuit.flip_flops = all;
}

/// Puts a latch that is always open on a named net of each loop that it finds, and says whether it has found any.
fn cut_loops(circuit: &mut Circuit) -> bool {
    const UNSEEN: u32 = u32::MAX;
    const DONE: u32 = u32::MAX - 1;
    // For a net on the path, its place there.
    let mut marks = vec![UNSEEN; circuit.logic.net_count()];
    let (mut path, mut cuts, mut is_cut) = (Vec::<(Net, usize)>::new(), Vec::new(), HashSet::default());
    // From the outputs first, so that a latch is named after the side that is used.
    for root in circuit.output_nets().chain(circuit.data_pins()).chain(circuit.logic.nets()) {
        let mut next = Some(root);
        while let Some(net) = next {
            match marks[net.index()] {
                DONE => {}
                UNSEEN => {
                    marks[net.index()] = path.len() as u32;
                    path.push((net, 0));
                }
                place => {
                    let members = path[place as usize..].iter().map(|&(member, _)| member);
                    let can_be_cut = |&net: &Net| matches!(circuit.logic.driver(net), Driver::Gate(..));
                    let cut = members
                        .clone()
                        .filter(can_be_cut)
                        .min_by_key(|&net| circuit.net_name(net).is_empty());
                    let is_open = !members.clone().any(|member| is_cut.contains(&member));
                    cuts.extend(cut.filter(|&cut| is_open && is_cut.insert(cut)));
                }
            }
            next = None;
            while let (None, Some((net, done))) = (next, path.last_mut()) {
                next = circuit.pins(*net).get(*done).copied();
                *done += 1;
                if next.is_none() {
                    marks[net.index()] = DONE;
                    path.pop();
                }
            }
        }
    }
    for &net in &cuts {
        let Driver::Gate(kind, pins) = circuit.logic.driver(net) else { unreachable!("only gates are cut") };
        let pins = pins.to_vec();
        let data = circuit.add_net(Driver::Gate(kind, &pins), net);
        circuit.logic.set(net, Driver::Undriven);
        let place = [circuit.flip_flops.len(), circuit.latches.len()];
        let name = match circuit.net_name(net) {
            "" => format!("$loop{}", place[1]),
            name => name.replace(char::is_whitespace, "_"),
        };
        circuit.latches.insert(net, Latch { place, ..Latch::plain(&name, net, data, Net::ONE) });
    }
    !cuts.is_empty()
}

/// Tells the latch of a clock gate: it leads only to clock pins, and is cut off from them whenever it is open.
struct ClockGates<'a> {
    circuit: &'a Circuit,
    data: Cone,
    clocks: Cone,
    /// The gates that read each net which leads to no data.
    readers: HashMap<Net, Vec<Net>>,
    ends: HashSet<Net>,
    prover: Prover,
}

impl<'a> ClockGates<'a> {
    fn new(circuit: &'a Circuit, latches: &[&Latch]) -> Self {
        let of_latches = latches.iter().flat_map(|latch| [latch.data, latch.set, latch.reset]);
        let data = Cone::of_gates(circuit, circuit.data_pins().chain(of_latches));
        let pins =
            || circuit.clock_pins().filter_map(Clock::net).chain(latches.iter().map(|latch| latch.open));
        let (clocks, ends) =
            (Cone::of_gates(circuit, pins()), pins().chain(circuit.output_nets()).collect::<HashSet<_>>());
        let (used, mut readers) =
            (Cone::of_gates(circuit, ends.iter().copied()), HashMap::<_, Vec<_>>::default());
        for net in circuit.logic.nets().filter(|&net| used.has(net)) {
            circuit
                .pins(net)
                .iter()
                .filter(|&&pin| !data.has(pin))
                .for_each(|&pin| readers.entry(pin).or_default().push(net));
        }
        Self { circuit, data, clocks, readers, ends, prover: Prover::default() }
    }

    fn have(&mut self, latch: &Latch) -> bool {
        let is_plain = [latch.set, latch.reset] == [Net::ZERO; 2] && latch.open != Net::ONE;
        if !is_plain || self.data.has(latch.output) || !self.clocks.has(latch.output) {
            return false;
        }
        let (logic, mut pending, mut seen) = (self.circuit.logic(), vec![latch.output], HashSet::default());
        while let Some(net) = pending.pop() {
            if self.ends.contains(&net) {
                return false;
            }
            for &reader in self.readers.get(&net).into_iter().flatten() {
                let Driver::Gate(kind, pins) = logic.driver(reader) else { return false };
                let mut is_always = |pin: Net, value: bool| {
                    pin != net && self.prover.excludes(logic, &[(latch.open, true), (pin, !value)])
                };
                let is_cut_off = match kind {
                    GateKind::And | GateKind::Nand => pins.iter().any(|&pin| is_always(pin, false)),
                    GateKind::Or | GateKind::Nor => pins.iter().any(|&pin| is_always(pin, true)),
                    GateKind::Mux => pins[1] != pins[2] && is_always(pins[0], pins[1] == net),
                    _ => false,
                };
                pending.extend((!is_cut_off && seen.insert(reader)).then_some(reader));
            }
        }
        true
    }
}
