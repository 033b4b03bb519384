//! What can be told of a circuit's storage and clocks before anything happens.

use flipsieve_diagnostics::{Diagnostic, Result, listed};
use foldhash::{HashMap, HashSet};

use super::super::order::{self, Cone};
use super::super::tracer::Tracer;
use crate::{Circuit, Clock, Driver, Edge, FlipFlop, GateKind, Net};

/// The bits of what a net's logic reads: a clock without and with inversion, storage, and other inputs.
pub const CLOCK: u8 = 1;
pub const INVERTED_CLOCK: u8 = 2;
pub const STORAGE: u8 = 4;
const DATA: u8 = 8;

pub struct EventCircuit<'a> {
    pub circuit: &'a Circuit,
    /// The circuit's flip-flops and latches, and then the latches of its clock gates.
    pub storage: Vec<FlipFlop>,
    /// The place there of each of the last, by its output.
    pub gate_latches: HashMap<Net, usize>,
    /// For each of the storage, whether it can go on changing itself while no clock input moves.
    pub is_cyclic: Vec<bool>,
    /// The clock inputs, sorted, each with whether more than its rising edge matters.
    pub clocks: Vec<(Net, bool)>,
    /// The nets whose edges matter.
    pub roots: Vec<Net>,
    /// For each clock pin, one of those and its edge.
    pub edges: HashMap<Clock, (usize, Edge)>,
    /// For each net, what it reads.
    pub reads: Vec<u8>,
    pub is_live: Vec<bool>,
    pub clock_cone: Cone,
    pub has_implicit_clock: bool,
}

impl<'a> EventCircuit<'a> {
    pub fn new(circuit: &'a Circuit, warnings: &mut Vec<String>) -> Result<Self> {
        let is_live = circuit.live_nets();
        let is_open =
            |net: &Net| circuit.logic().driver(*net) == Driver::Undriven && circuit.latch(*net).is_none();
        if let Some(net) = circuit.logic().nets().filter(is_open).find(|net| is_live[net.index()]) {
            return Err(order::undriven(circuit, net));
        }
        let settling = order::of_gates(circuit)?;
        order::note_unused(circuit, |net| is_live[net.index()], &settling, warnings);
        let mut latches: Vec<_> =
            circuit.latches.values().filter(|latch| is_live[latch.output.index()]).collect();
        latches.sort_by_key(|latch| latch.place);
        let gate_latches =
            latches.iter().map(|latch| latch.output).zip(circuit.flip_flops().len()..).collect();
        let storage =
            circuit.flip_flops().iter().cloned().chain(latches.into_iter().map(FlipFlop::from)).collect();
        let (is_cyclic, clocks, roots, edges, reads) = Default::default();
        let has_implicit_clock = circuit.clock_pins().any(|clock| clock == Clock::Implicit);
        let mut this = Self {
            circuit,
            storage,
            gate_latches,
            is_cyclic,
            clocks,
            roots,
            edges,
            reads,
            is_live,
            clock_cone: Cone::of_clocks(circuit),
            has_implicit_clock,
        };
        this.find_clocks(warnings);
        if has_implicit_clock && !this.clocks.is_empty() {
            return Err(Diagnostic::new("some flip-flops have no clock pin, and others do")
                .help("say which clock the first kind is on, with --clock"));
        }
        this.find_roots();
        this.find_reads(&settling);
        this.find_cycles();
        Ok(this)
    }

    /// The place among the storage of what drives `net`.
    pub fn stored(&self, net: Net) -> Option<usize> {
        match self.circuit.logic().driver(net) {
            Driver::State(index) => Some(index as usize),
            _ => self.gate_latches.get(&net).copied(),
        }
    }

    pub fn is_clock(&self, net: Net) -> bool {
        self.clocks.iter().any(|&(clock, _)| clock == net) || self.circuit.declared_clocks.contains(&net)
    }

    fn latches(&self) -> impl Iterator<Item = &FlipFlop> {
        self.storage.iter().filter(|bit| bit.is_latch())
    }

    /// An input is a clock if it is declared, if it reaches a clock pin through nothing but buffers and clock gates,
    /// or if it reaches a clock pin or opens a latch and is named as clocks are.
    fn find_clocks(&mut self, warnings: &mut Vec<String>) {
        let circuit = self.circuit;
        let (mut tracer, mut clocks, mut odd_pins) =
            (Tracer::new(circuit, None), HashSet::default(), Vec::new());
        for clock in circuit.clock_pins().collect::<HashSet<_>>() {
            clocks.extend(clock.net().and_then(|net| tracer.input_behind(net)));
            let is_plain =
                tracer.tick(clock).is_ok_and(|tick| tick.is_none_or(|tick| tick.domain.edge == Edge::Rising));
            odd_pins.extend(clock.net().filter(|_| !is_plain));
        }
        let inputs = || circuit.inputs().iter().flat_map(|port| port.nets.iter().copied());
        let at_edges = Cone::of_gates(circuit, circuit.clock_pins().filter_map(Clock::net));
        let at_latches = Cone::of_gates(circuit, self.latches().map(|latch| latch.enable));
        let controls: Vec<Net> = inputs().filter(|&net| at_edges.has(net) || at_latches.has(net)).collect();
        clocks.extend(controls.iter().filter(|&&net| is_named_as_clock(circuit.net_name(net))));
        clocks.extend(circuit.declared_clocks.iter().filter(|net| self.is_live[net.index()]));
        if clocks.is_empty() && !self.has_implicit_clock {
            match controls.iter().filter(|&&net| at_edges.has(net)).collect::<Vec<_>>()[..] {
                [&only] => drop(clocks.insert(only)),
                _ if controls.is_empty() => {}
                _ => warnings.push(format!(
                    "no input is evidently a clock, so the workload gives the levels of {}; name a clock with --clock",
                    listed(controls.iter().map(|&net| circuit.net_name(net)))
                )),
            }
        }

        let state_latches =
            circuit.flip_flops().iter().filter(|bit| bit.is_latch()).map(|latch| latch.enable);
        let as_levels = Cone::of_gates(
            circuit,
            circuit.data_pins().chain(circuit.output_nets()).chain(odd_pins).chain(state_latches),
        );
        self.clocks = clocks.into_iter().map(|clock| (clock, as_levels.has(clock))).collect();
        self.clocks.sort_unstable();
    }

    fn find_roots(&mut self) {
        let (circuit, mut places) = (self.circuit, HashMap::default());
        for clock in circuit.clock_pins() {
            let Clock::Net(mut net, mut edge) = clock else { continue };
            // Each buffer of a clock tree can be stuck on its own.
            while let Driver::Gate(kind @ (GateKind::Buf | GateKind::Not), &[source]) =
                circuit.logic().driver(net)
                && !circuit.can_be_stuck()
            {
                (net, edge) = (source, if kind.inverts() { edge.opposite() } else { edge });
            }
            let place = *places.entry(net).or_insert(self.roots.len());
            self.roots.extend((place == self.roots.len()).then_some(net));
            self.edges.insert(clock, (place, edge));
        }
    }

    fn find_reads(&mut self, settling: &[Net]) {
        let logic = self.circuit.logic();
        let inverted =
            |reads: u8| reads & (STORAGE | DATA) | (reads & CLOCK) << 1 | (reads & INVERTED_CLOCK) >> 1;
        self.reads = vec![0; logic.net_count()];
        for &net in settling {
            let both_ways = |pin: &Net| self.reads[pin.index()] | inverted(self.reads[pin.index()]);
            self.reads[net.index()] = match logic.driver(net) {
                Driver::Constant(_) => 0,
                Driver::Input if self.is_clock(net) => CLOCK,
                Driver::Input => DATA,
                Driver::State(_) | Driver::Undriven => STORAGE,
                Driver::Read(port) => self.circuit.reads()[port as usize]
                    .address
                    .iter()
                    .fold(STORAGE, |all, pin| all | both_ways(pin)),
                Driver::Gate(kind, pins) => {
                    let all = pins.iter().enumerate().fold(0, |all, (at, pin)| match (kind, at) {
                        (GateKind::Xor | GateKind::Xnor, _) | (GateKind::Mux, 0) => all | both_ways(pin),
                        _ => all | self.reads[pin.index()],
                    });
                    if kind.inverts() { inverted(all) } else { all }
                }
            };
        }
    }

    /// The nets that can make `net` change at once.
    fn causes(&self, net: Net) -> Vec<Net> {
        let circuit = self.circuit;
        match (self.stored(net).map(|at| &self.storage[at]), circuit.logic().driver(net)) {
            (Some(bit), _) if bit.is_latch() => vec![bit.enable, bit.data, bit.set, bit.reset],
            (Some(bit), _) => [bit.set, bit.reset].into_iter().chain(bit.clock.net()).collect(),
            (_, Driver::Gate(_, pins)) => pins.to_vec(),
            (_, Driver::Read(port)) => {
                let port = &circuit.reads()[port as usize];
                let clocks =
                    circuit.memories()[port.memory].writes.iter().filter_map(|write| write.clock.net());
                port.address.iter().copied().chain(clocks).collect()
            }
            _ => Vec::new(),
        }
    }

    /// Takes away the nets that have no causes left, and then those with no effects. The rest is on or between cycles.
    fn find_cycles(&mut self) {
        let nets = || self.circuit.logic().nets();
        let causes: Vec<Vec<Net>> = nets().map(|net| self.causes(net)).collect();
        let mut effects = vec![Vec::new(); causes.len()];
        nets().for_each(|net| causes[net.index()].iter().for_each(|cause| effects[cause.index()].push(net)));
        let remainder = |before: &[Vec<Net>], after: &[Vec<Net>]| {
            let mut counts: Vec<usize> = before.iter().map(Vec::len).collect();
            let mut free: Vec<Net> = nets().filter(|net| counts[net.index()] == 0).collect();
            while let Some(net) = free.pop() {
                for &next in &after[net.index()] {
                    counts[next.index()] -= 1;
                    free.extend((counts[next.index()] == 0).then_some(next));
                }
            }
            counts
        };
        let both = [remainder(&causes, &effects), remainder(&effects, &causes)];
        self.is_cyclic =
            self.storage.iter().map(|bit| both.iter().all(|counts| counts[bit.output.index()] > 0)).collect();
    }

    /// The places among `inputs` of those whose changes between two edges can be stored.
    pub fn sensitive(&self, inputs: &[Net]) -> Vec<usize> {
        let circuit = self.circuit;
        let is_by_input = |clock: Clock| clock.net().is_some_and(|net| self.reads[net.index()] & DATA != 0);
        let mut pins: Vec<Net> = circuit.clock_pins().filter_map(Clock::net).collect();
        for bit in circuit.flip_flops() {
            pins.extend([bit.set, bit.reset]);
            pins.extend(
                [bit.data, bit.enable].into_iter().filter(|_| bit.is_latch() || is_by_input(bit.clock)),
            );
        }
        let writes = circuit.memories().iter().flat_map(|memory| &memory.writes);
        pins.extend(writes.filter(|write| is_by_input(write.clock)).flat_map(|write| write.port.nets()));
        let cone = Cone::of_gates(circuit, pins);
        (0..inputs.len()).filter(|&at| cone.has(inputs[at])).collect()
    }
}

/// `clk`, `i_clk`, `sys_clock`, `clk_b` and `phi1` are such names. `clk_en` and `clksel` are not.
fn is_named_as_clock(name: &str) -> bool {
    const OTHERS: &str = "in sys core cpu bus fast slow main ref alt ext test scan rx tx wb axi mem rd wr";
    let is_minor = |word: &str| {
        word.trim_end_matches(|c: char| c.is_ascii_digit()).len() <= 1
            || OTHERS.split(' ').any(|other| other == word)
    };
    let name = name.to_lowercase();
    let parts = ["clock", "clk"].iter().find_map(|clock| name.split_once(clock));
    let is_phase =
        |start| name.strip_prefix(start).is_some_and(|number: &str| matches!(number, "0" | "1" | "2"));
    is_phase("phi")
        || is_phase("ph")
        || name == "ck"
        || parts.is_some_and(|(before, after)| {
            before.split('_').chain(after.split('_')).all(is_minor) && after.trim_start_matches('_') != "e"
        })
}

#[cfg(test)]
mod tests {
    #[test]
    fn clocks_are_told_from_their_controls_by_name() {
        let clocks = [
            "clk",
            "CK",
            "clk_i",
            "i_clk",
            "sys_clock",
            "clkb",
            "clk2",
            "hclk",
            "wb_clk_i",
            "clk_test",
            "clk_ext",
        ];
        let others = ["clk_en", "clke", "clksel", "clk_div[0]", "g", "block", "stop_clk"];
        assert_eq!(
            clocks.iter().chain(&others).filter(|name| super::is_named_as_clock(name)).count(),
            clocks.len()
        );
        assert!(clocks.into_iter().all(super::is_named_as_clock));
    }
}
