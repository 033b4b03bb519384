//! The value of a circuit's net at one moment of a cycle, as a net of the netlist. It is made when it is asked for.

use foldhash::HashMap;

use super::folder::Folder;
use super::model::EventCircuit;
use crate::{Driver, GateKind, Net, Netlist, Ram, ReadPort, Register};

pub struct Values<'a> {
    pub model: &'a EventCircuit<'a>,
    pub gates: Folder,
    /// It has no logic yet.
    pub netlist: Netlist,
    pub origins: HashMap<Net, Net>,
    /// What each of the model's storage holds.
    pub state: Vec<Net>,
    /// The levels of the inputs. One that has none is as in the cycle before.
    pub levels: HashMap<Net, Net>,
    /// The inputs of this cycle, and the registers that keep those of the last.
    pub applied: HashMap<Net, Net>,
    previous: HashMap<Net, Net>,
    /// It is low in the first cycle alone.
    pub has_started: Net,
    /// Whether faults act at this moment.
    pub has_sites: bool,
    ports: HashMap<(usize, Vec<Net>), usize>,
    /// Each net's value, which holds if its stamp is the present one.
    known: Vec<(u32, Net)>,
    stamp: u32,
}

impl<'a> Values<'a> {
    pub fn new(model: &'a EventCircuit<'a>) -> Self {
        let circuit = model.circuit;
        let memories = circuit
            .memories()
            .iter()
            .map(|of| Ram { width: of.width, depth: of.depth, writes: Vec::new() })
            .collect();
        let (origins, state, levels, applied, previous, ports) = Default::default();
        let mut this = Self {
            model,
            gates: Folder::new(),
            netlist: Netlist { memories, ..Netlist::default() },
            origins,
            state,
            levels,
            applied,
            previous,
            has_started: Net::ZERO,
            has_sites: circuit.is_sited(),
            ports,
            known: vec![(0, Net::ZERO); circuit.logic().net_count()],
            stamp: 1,
        };
        for (index, bit) in model.storage.iter().enumerate() {
            let output = this.register(Net::ZERO);
            this.netlist.registers[index].init = bit.init == Some(true) && index < circuit.flip_flops().len();
            this.origins.extend((!circuit.is_sited()).then_some((output, bit.output)));
            this.state.push(output);
        }
        this.has_started = this.register(Net::ONE);
        this
    }

    pub fn input(&mut self) -> Net {
        let net = self.gates.source(Driver::Input);
        self.netlist.inputs.push(net);
        net
    }

    pub fn register(&mut self, next: Net) -> Net {
        let output = self.gates.source(Driver::State(self.netlist.registers.len() as u32));
        self.netlist.registers.push(Register { output, next, init: false });
        output
    }

    pub fn set_next(&mut self, register: Net, next: Net) {
        let Driver::State(index) = self.gates.logic.driver(register) else {
            unreachable!("it is a register")
        };
        self.netlist.registers[index as usize].next = next;
    }

    /// To be called when the state, a memory or a level has changed.
    pub fn forget(&mut self) {
        self.stamp += 1;
    }

    pub fn all_of(&mut self, nets: &[Net]) -> Vec<Net> {
        nets.iter().map(|&net| self.of(net)).collect()
    }

    pub fn of(&mut self, root: Net) -> Net {
        if root <= Net::ONE {
            return root;
        }
        let circuit = self.model.circuit;
        // Chains of gates can be too long for recursion.
        let mut pending = vec![(root, false)];
        while let Some((net, has_pins)) = pending.pop() {
            let pins = circuit.pins(net);
            if self.known[net.index()].0 == self.stamp {
            } else if has_pins || pins.is_empty() {
                self.make(net, pins.iter().map(|pin| self.known[pin.index()].1).collect());
            } else {
                pending.push((net, true));
                pending.extend(pins.iter().map(|&pin| (pin, false)));
            }
        }
        self.known[root.index()].1
    }

    fn make(&mut self, net: Net, pins: Vec<Net>) {
        let value = match self.model.circuit.logic().driver(net) {
            Driver::Constant(value) => return self.known[net.index()] = (self.stamp, Net::constant(value)),
            Driver::Gate(kind, _) => return self.bind(net, kind, pins),
            Driver::Read(port) => return self.read(&self.model.circuit.reads()[port as usize], &pins),
            Driver::Input => self.levels.get(&net).copied().unwrap_or_else(|| self.previous(net)),
            Driver::State(_) | Driver::Undriven => {
                self.state[self.model.stored(net).expect("the rest is refused")]
            }
        };
        self.bind(net, GateKind::Buf, vec![value]);
    }

    fn bind(&mut self, net: Net, kind: GateKind, pins: Vec<Net>) {
        let circuit = self.model.circuit;
        let is_site = self.has_sites && (circuit.can_be_stuck() || !self.model.clock_cone.has(net));
        let value = match is_site || circuit.open_value == Some(net) {
            true => self.gates.apart(net, kind, pins),
            false => self.gates.gate(kind, &pins),
        };
        if value > Net::ONE && is_site == circuit.is_sited() {
            self.origins.entry(value).or_insert(net);
        }
        self.known[net.index()] = (self.stamp, value);
    }

    /// The first cycle has no change of inputs.
    fn previous(&mut self, input: Net) -> Net {
        let now = self.applied[&input];
        let before = self.previous.get(&input).copied().unwrap_or_else(|| self.register(now));
        self.previous.insert(input, before);
        self.gates.mux(self.has_started, now, before)
    }

    fn read(&mut self, port: &ReadPort, address: &[Net]) {
        let (gates, Netlist { memories, reads, .. }) = (&mut self.gates, &mut self.netlist);
        let number = *self.ports.entry((port.memory, address.to_vec())).or_insert_with(|| {
            let data = port.data.iter().map(|_| gates.source(Driver::Read(reads.len() as u32))).collect();
            reads.push(ReadPort { memory: port.memory, address: address.to_vec(), data });
            reads.len() - 1
        });
        // The memory itself changes only at the cycle's end, so the writes so far are forwarded.
        let (mut data, ram) = (reads[number].data.clone(), &memories[port.memory]);
        let bit = |word: &[Net], place: usize| word.get(place).copied().unwrap_or(Net::ZERO);
        for write in &ram.writes {
            let mut hit = Net::ZERO;
            for place in 0..address.len().max(ram.depth.ilog2() as usize + 1) {
                let limit = ram.depth.checked_shr(place as u32).unwrap_or(0) & 1 == 1;
                let [low, high] = if limit { [Net::ONE, hit] } else { [hit, Net::ZERO] };
                hit = gates.mux(bit(address, place), low, high);
            }
            for place in 0..address.len().max(write.address.len()) {
                let differs = gates.xor(bit(address, place), bit(&write.address, place));
                hit = gates.but(hit, differs);
            }
            for ((value, &written), &enable) in data.iter_mut().zip(&write.data).zip(&write.enable) {
                let forward = gates.and(hit, enable);
                *value = gates.mux(forward, *value, written);
            }
        }
        port.data.iter().zip(data).for_each(|(&net, value)| self.bind(net, GateKind::Buf, vec![value]));
    }
}
