//! Lowering a circuit whose storage is all clocked from inputs, and has no latches but those of clock gates.
//!
//! A cycle is a rising edge followed by a falling one, and the logic settles once before each edge
//! that anything uses. So a design that uses both edges gets two copies of its logic, the second
//! reading what the first has stored.
//!
//! For pulses between two edges, a cycle can begin with some steps. In each, the logic that leads to
//! asynchronous sets and resets settles on other inputs, and what it forces is stored.

use flipsieve_diagnostics::quoted;

use super::{Clocking, Lowered, data_inputs, order, pulses, reset_inputs};
use crate::{Circuit, Clock, Driver, Edge, GateKind, Net, Netlist, Port, Ram, ReadPort, Register, WritePort};

/// There is no result for any other circuit.
pub fn lower(circuit: &Circuit, pulse_steps: usize) -> Option<Lowered> {
    let mut warnings = circuit.warnings.clone();
    let clocking = Clocking::trace(circuit, &mut warnings).filter(|_| !circuit.is_sited())?;
    let order = order::settling_order(circuit, &clocking, &mut warnings)?;
    if stores_a_clock(circuit, &clocking, &order, &mut warnings) {
        return None;
    }
    let inputs = data_inputs(circuit, |net| clocking.is_clock(net));

    let mut lowering = Lowering::new(circuit, &clocking, &inputs);
    let mut edges: Vec<Edge> = clocking.domains.iter().map(|domain| domain.edge).collect();
    // With no clock at all, asynchronous sets and resets are still stored.
    edges.extend(edges.is_empty().then_some(Edge::Rising));
    edges.sort();
    edges.dedup();
    let after_pulses = if pulse_steps > 0 { lowering.pulse(&inputs, pulse_steps) } else { Vec::new() };
    lowering.settle(&order);
    let sampled = lowering.settled.clone();
    lowering.netlist.outputs = circuit.output_nets().map(|net| lowering.of(net)).collect();
    for (phase, &edge) in edges.iter().enumerate() {
        if phase > 0 {
            lowering.settle(&order);
        }
        lowering.clock(edge);
    }

    let (Lowering { netlist, origins, .. }, domains) = (lowering, clocking.domains.clone());
    Some(Lowered {
        netlist,
        inputs,
        domains,
        pulse_steps,
        after_pulses,
        events: None,
        warnings,
        origins,
        sampled,
    })
}

/// Whether storage reads a clock as data. An output may, since it is sampled between edges.
fn stores_a_clock(circuit: &Circuit, clocking: &Clocking, order: &[Net], warnings: &mut Vec<String>) -> bool {
    let is_clock = |net: Net| circuit.logic().driver(net) == Driver::Input && clocking.is_clock(net);
    let Some(&first) = order.iter().find(|&&net| is_clock(net)) else { return false };
    let mut follows = vec![false; circuit.logic().net_count()];
    for &net in order {
        let mut pins = (0..).map_while(|index| order::pin(circuit, net, index));
        follows[net.index()] = is_clock(net) || pins.any(|pin| follows[pin.index()]);
    }
    warnings.push(format!(
        "an output reads the clock {}, which is taken as 0 when outputs are sampled",
        quoted(circuit.net_name(first))
    ));
    order::storage_inputs(circuit, clocking).chain(clocking.enables()).any(|net| follows[net.index()])
}

struct Lowering<'a> {
    circuit: &'a Circuit,
    clocking: &'a Clocking,
    netlist: Netlist,
    origins: Vec<Option<Net>>,
    /// For each of the circuit's nets, its value since the logic last settled.
    settled: Vec<Net>,
    /// For each clock domain, whether its edge happens.
    ticks: Vec<Net>,
    /// For each clock pin so far, whether its edge happens and gets through the clock gates.
    pin_ticks: foldhash::HashMap<Clock, Net>,
}

impl<'a> Lowering<'a> {
    fn new(circuit: &'a Circuit, clocking: &'a Clocking, inputs: &[Port]) -> Self {
        let settled = vec![Net::ZERO; circuit.logic().net_count()];
        let mut this = Self {
            circuit,
            clocking,
            netlist: Netlist::default(),
            origins: Vec::new(),
            settled,
            ticks: Vec::new(),
            pin_ticks: Default::default(),
        };
        for &net in inputs.iter().flat_map(|port| &port.nets) {
            let input = this.input();
            this.bind(net, input);
        }
        this.ticks = match clocking.domains.len() {
            1 => vec![Net::ONE],
            several => (0..several).map(|_| this.input()).collect(),
        };
        for (index, flip_flop) in circuit.flip_flops().iter().enumerate() {
            let output = this.netlist.logic.add(Driver::State(index as u32));
            this.netlist.registers.push(Register {
                output,
                next: output,
                init: flip_flop.init == Some(true),
            });
        }
        let rams =
            circuit.memories().iter().map(|of| Ram { width: of.width, depth: of.depth, writes: Vec::new() });
        this.netlist.memories = rams.collect();
        this
    }

    fn input(&mut self) -> Net {
        let net = self.netlist.logic.add(Driver::Input);
        self.netlist.inputs.push(net);
        net
    }

    fn of(&self, net: Net) -> Net {
        self.settled[net.index()]
    }

    fn all_of(&self, nets: &[Net]) -> Vec<Net> {
        nets.iter().map(|&net| self.of(net)).collect()
    }

    fn bind(&mut self, source: Net, lowered: Net) {
        self.settled[source.index()] = lowered;
        self.origins.resize(self.netlist.logic.net_count(), None);
        self.origins[lowered.index()].get_or_insert(source);
    }

    /// Adds a copy of the logic, reading the state as the edges so far have left it.
    fn settle(&mut self, order: &[Net]) {
        let circuit = self.circuit;
        let mut ports_done = vec![false; circuit.reads().len()];
        let mut pins = Vec::new();
        for &net in order {
            let lowered = match circuit.logic().driver(net) {
                Driver::Constant(value) => Net::constant(value),
                Driver::Gate(kind, sources) => {
                    pins.clear();
                    pins.extend(sources.iter().map(|&source| self.of(source)));
                    self.netlist.logic.gate(kind, &pins)
                }
                Driver::State(index) => {
                    self.forced(index as usize, self.netlist.registers[index as usize].next)
                }
                Driver::Read(port) if !std::mem::replace(&mut ports_done[port as usize], true) => {
                    self.read(&circuit.reads()[port as usize]);
                    continue;
                }
                // The latch of a clock gate is open just before its edge.
                Driver::Undriven => self.of(circuit.latches[&net].data),
                Driver::Read(_) | Driver::Input => continue,
            };
            self.bind(net, lowered);
        }
    }

    /// Adds the `steps` that a cycle begins with. Returns what the registers hold then.
    fn pulse(&mut self, inputs: &[Port], steps: usize) -> Vec<Net> {
        let nets: Vec<Net> = inputs.iter().flat_map(|port| &port.nets).copied().collect();
        let resets = reset_inputs(self.circuit, inputs, None);
        let resets: Vec<_> =
            resets.iter().map(|reset| (nets[reset.input], self.of(nets[reset.input]))).collect();
        let (cone, inverted) = (pulses::cone(self.circuit), self.netlist.inputs.len());
        (0..steps * resets.len()).for_each(|_| _ = self.input());
        for step in 0..steps {
            for (at, &(source, own)) in resets.iter().enumerate() {
                let is_inverted = self.netlist.inputs[inverted + step * resets.len() + at];
                let level = self.netlist.logic.gate(GateKind::Xor, &[own, is_inverted]);
                self.bind(source, level);
            }
            self.settle(&cone);
            for index in 0..self.netlist.registers.len() {
                self.netlist.registers[index].next = self.forced(index, self.netlist.registers[index].next);
            }
        }
        resets.into_iter().for_each(|(source, own)| self.bind(source, own));
        self.netlist.registers.iter().map(|register| register.next).collect()
    }

    /// `value`, unless the asynchronous set or reset of flip-flop `index` overrides it.
    fn forced(&mut self, index: usize, value: Net) -> Net {
        let flip_flop = &self.circuit.flip_flops()[index];
        let (set, reset) = (self.of(flip_flop.set), self.of(flip_flop.reset));
        let value = self.netlist.logic.choose(set, value, Net::ONE);
        self.netlist.logic.choose(reset, value, Net::ZERO)
    }

    fn read(&mut self, port: &ReadPort) {
        let address = self.all_of(&port.address);
        let Netlist { logic, memories, reads, .. } = &mut self.netlist;
        let stored: Vec<Net> =
            port.data.iter().map(|_| logic.add(Driver::Read(reads.len() as u32))).collect();
        reads.push(ReadPort { memory: port.memory, address: address.clone(), data: stored.clone() });

        // The memory itself changes only at the cycle's end, so writes on the first edge are forwarded.
        let mut data = stored;
        let ram = &memories[port.memory];
        for write in &ram.writes {
            let (same, in_range) =
                (logic.is_same(&address, &write.address), logic.is_below(&address, ram.depth));
            let hit = logic.both(same, in_range);
            for ((value, &written), &enable) in data.iter_mut().zip(&write.data).zip(&write.enable) {
                let forward = logic.both(hit, enable);
                *value = logic.choose(forward, *value, written);
            }
        }
        for (&source, lowered) in port.data.iter().zip(data) {
            self.bind(source, lowered);
        }
    }

    /// Whether storage on `clock` is clocked by `edge` in this cycle.
    fn tick(&mut self, clock: Clock, edge: Edge) -> Net {
        let Some(tick) = self.clocking.tick(clock).filter(|tick| tick.domain.edge == edge) else {
            return Net::ZERO;
        };
        if let Some(&known) = self.pin_ticks.get(&clock) {
            return known;
        }
        let mut ticks =
            self.ticks[self.clocking.domains.binary_search(&tick.domain).expect("it is a domain in use")];
        for &(side, passes) in &tick.enables {
            let (side, [low, high]) =
                (self.of(side), if passes { [Net::ZERO, ticks] } else { [ticks, Net::ZERO] });
            ticks = self.netlist.logic.choose(side, low, high);
        }
        *self.pin_ticks.entry(clock).or_insert(ticks)
    }

    /// Applies one edge to all storage.
    fn clock(&mut self, edge: Edge) {
        let circuit = self.circuit;
        for (index, flip_flop) in circuit.flip_flops().iter().enumerate() {
            let (tick, enable, data) =
                (self.tick(flip_flop.clock, edge), self.of(flip_flop.enable), self.of(flip_flop.data));
            let load = self.netlist.logic.both(tick, enable);
            let value = self.netlist.logic.choose(load, self.netlist.registers[index].next, data);
            self.netlist.registers[index].next = self.forced(index, value);
        }
        for (index, memory) in circuit.memories().iter().enumerate() {
            for write in &memory.writes {
                let tick = self.tick(write.clock, edge);
                if tick == Net::ZERO {
                    continue;
                }
                let (address, data) = (self.all_of(&write.port.address), self.all_of(&write.port.data));
                let mut enable = Vec::new();
                // Bits that share an enable go on sharing one, which is how byte lanes are told later.
                for lane in self.all_of(&write.port.enable).chunk_by(Net::eq) {
                    enable.extend(std::iter::repeat_n(self.netlist.logic.both(tick, lane[0]), lane.len()));
                }
                self.netlist.memories[index].writes.push(WritePort { address, data, enable });
            }
        }
    }
}
