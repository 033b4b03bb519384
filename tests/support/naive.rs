//! One fault at a time, one net at a time, straight from the definition of a campaign. It reads the
//! source circuit, so it shares neither the lowering nor any evaluation with the back ends.

use flipsieve_campaign::{Campaign, Fault, Outcome, Sighting, bit_of};
use flipsieve_netlist::{Circuit, Clock, Driver, Edge, GateKind, Net};

/// The outputs and the state in each cycle, and the final state.
pub struct Run {
    pub outputs: Vec<Vec<bool>>,
    pub states: Vec<Vec<bool>>,
    pub state: Vec<bool>,
}

/// The logic, settled on one state.
struct Settled<'a> {
    circuit: &'a Circuit,
    state: &'a [bool],
    values: Vec<Option<bool>>,
    inverted: Option<Net>,
}

impl Settled<'_> {
    fn value(&mut self, net: Net) -> bool {
        if let Some(value) = self.values[net.index()] {
            return value;
        }
        let circuit = self.circuit;
        let value = match circuit.logic().driver(net) {
            Driver::Constant(value) => value,
            Driver::State(index) => self.forced(index as usize, self.state[index as usize]),
            Driver::Read(port) => {
                let port = &circuit.reads()[port as usize];
                let column = port.data.iter().position(|&data| data == net).unwrap();
                self.word_start(port.memory, &port.address).is_some_and(|start| self.state[start + column])
            }
            Driver::Gate(GateKind::Mux, pins) => {
                let chosen = if self.value(pins[0]) { pins[2] } else { pins[1] };
                self.value(chosen)
            }
            Driver::Gate(kind, pins) => {
                let high = pins.iter().filter(|&&pin| self.value(pin)).count();
                match kind {
                    GateKind::Buf | GateKind::And => high == pins.len(),
                    GateKind::Not | GateKind::Nand => high != pins.len(),
                    GateKind::Or => high > 0,
                    GateKind::Nor => high == 0,
                    GateKind::Xor => high % 2 == 1,
                    _ => high % 2 == 0,
                }
            }
            Driver::Input | Driver::Undriven => panic!("a net with no value is read"),
        };
        *self.values[net.index()].insert(value ^ (self.inverted == Some(net)))
    }

    fn forced(&mut self, index: usize, otherwise: bool) -> bool {
        let flip_flop = &self.circuit.flip_flops()[index];
        !self.value(flip_flop.reset) && (self.value(flip_flop.set) || otherwise)
    }

    fn word_start(&mut self, memory: usize, address: &[Net]) -> Option<usize> {
        let memories = self.circuit.memories();
        let before: usize = memories[..memory].iter().map(|memory| memory.width * memory.depth).sum();
        let word: usize =
            address.iter().enumerate().map(|(place, &bit)| usize::from(self.value(bit)) << place).sum();
        (word < memories[memory].depth)
            .then(|| self.circuit.flip_flops().len() + before + word * memories[memory].width)
    }

    /// The state after `edge` of every clock.
    fn clock(&mut self, edge: Edge) -> Vec<bool> {
        let (circuit, mut next) = (self.circuit, self.state.to_vec());
        for (index, flip_flop) in circuit.flip_flops().iter().enumerate() {
            let loads = edge_of(flip_flop.clock) == edge && self.value(flip_flop.enable);
            let value = if loads { self.value(flip_flop.data) } else { next[index] };
            next[index] = self.forced(index, value);
        }
        for (index, memory) in circuit.memories().iter().enumerate() {
            for write in memory.writes.iter().filter(|write| edge_of(write.clock) == edge) {
                let Some(start) = self.word_start(index, &write.port.address) else { continue };
                for column in 0..memory.width {
                    if self.value(write.port.enable[column]) {
                        next[start + column] = self.value(write.port.data[column]);
                    }
                }
            }
        }
        next
    }
}

fn edge_of(clock: Clock) -> Edge {
    if let Clock::Net(_, edge) = clock { edge } else { Edge::Rising }
}

pub fn simulate(campaign: Campaign<'_>, fault: Option<&Fault<'_>>) -> Run {
    simulate_with(campaign, fault, None)
}

/// The same, perhaps with a `transient` in one cycle on one net.
pub fn simulate_with(
    campaign: Campaign<'_>,
    fault: Option<&Fault<'_>>,
    transient: Option<(u32, Net)>,
) -> Run {
    let circuit = &campaign.design.circuit;
    let writes = circuit.memories().iter().flat_map(|memory| &memory.writes).map(|write| write.clock);
    let used: Vec<Edge> =
        circuit.flip_flops().iter().map(|bit| bit.clock).chain(writes).map(edge_of).collect();
    let mut state: Vec<bool> = (0..circuit.state_count()).map(|bit| campaign.initial.get(bit)).collect();
    let (mut outputs, mut states) = (Vec::new(), Vec::new());
    for cycle in 0..campaign.workload.cycles() {
        states.push(state.clone());
        let inverted = transient.filter(|&(when, _)| when == cycle).map(|(_, net)| net);
        let mut inputs = vec![None; circuit.logic().net_count()];
        for (bit, net) in campaign.design.lowered.inputs.iter().flat_map(|port| &port.nets).enumerate() {
            inputs[net.index()] =
                Some(bit_of(campaign.workload.vector(cycle), bit) ^ (inverted == Some(*net)));
        }
        let mut settled = Settled { circuit, state: &state, values: inputs.clone(), inverted };
        outputs.push(
            circuit.outputs().iter().flat_map(|port| &port.nets).map(|&net| settled.value(net)).collect(),
        );
        for edge in [Edge::Rising, Edge::Falling].into_iter().filter(|edge| used.contains(edge)) {
            state = Settled { circuit, state: &state, values: inputs.clone(), inverted }.clock(edge);
        }
        for flip in fault.iter().flat_map(|fault| fault.flips()).filter(|flip| flip.cycle == cycle) {
            state[flip.bit.index()] ^= true;
        }
    }
    Run { outputs, states, state }
}

/// `compared` is told a cycle, an output, and the fault-free outputs in that cycle.
pub fn outcome(
    fault_free: &Run,
    faulty: &Run,
    is_alarm: impl Fn(usize) -> bool,
    compared: impl Fn(usize, usize, &[bool]) -> bool,
) -> Outcome {
    let first = |alarm: bool| {
        let differs = |(cycle, (good, bad)): (usize, (&Vec<bool>, &Vec<bool>))| {
            (0..good.len()).any(|output| {
                good[output] != bad[output] && is_alarm(output) == alarm && compared(cycle, output, good)
            })
        };
        fault_free.outputs.iter().zip(&faulty.outputs).enumerate().position(differs).map(|cycle| cycle as u32)
    };
    match (first(false), first(true)) {
        (None, None) if fault_free.state == faulty.state => Outcome::Vanished,
        (None, None) => Outcome::Lingering,
        (failure_cycle, alarm_cycle) => Outcome::Seen(Sighting { failure_cycle, alarm_cycle }),
    }
}

/// The first functional output that is compared and differs, in the cycle of the failure.
pub fn first_wrong_output(
    fault_free: &Run,
    faulty: &Run,
    cycle: u32,
    counts: impl Fn(usize, &[bool]) -> bool,
) -> Option<usize> {
    let [good, bad] = [fault_free, faulty].map(|run| &run.outputs[cycle as usize]);
    (0..good.len()).find(|&output| good[output] != bad[output] && counts(output, good))
}
