//! Copying a circuit's logic and storage into a draft, protected as a plan says.

use flipsieve_netlist::{
    Circuit, Clock, Driver, Edge, FlipFlop, GateKind, Latch, Memory, MemoryWrite, Net, ReadPort, WritePort,
};

use super::draft::{Draft, clock_net, live_nets};
use super::plan::{Plan, Role, Storage};
use super::read_register::ReadSource;
use super::secded::parity;
use super::{Guard, Rebuilt, apart};

pub struct Replica<'a> {
    source: &'a Circuit,
    plan: &'a Plan,
    into: &'a mut Rebuilt,
    /// Which copy of the whole circuit this is, if there are several.
    copy: Option<usize>,
    /// For each of the source's nets, the net with its voted or corrected value.
    values: Vec<Net>,
    /// For each flip-flop, the outputs of its copies.
    outputs: Vec<Vec<Net>>,
    /// For each read port, the word that each copy of the memory gives.
    words: Vec<Vec<Vec<Net>>>,
    /// For each read port, the outputs of the register that holds its code word.
    code_words: Vec<Vec<Net>>,
}

impl<'a> Replica<'a> {
    /// Adds a copy of `source` to `into`, which has its inputs, and returns the copy of each net.
    pub fn add(source: &'a Circuit, plan: &'a Plan, into: &'a mut Rebuilt, copy: Option<usize>) -> Vec<Net> {
        let (values, ports) = (into.inputs.clone(), source.reads().len());
        let (words, code_words) = (vec![Vec::new(); ports], vec![Vec::new(); ports]);
        let mut this = Self { source, plan, into, copy, values, outputs: Vec::new(), words, code_words };
        this.vote_on_flip_flops();
        (0..ports).for_each(|port| this.decode_register(port));
        let order = live_nets(source);
        order.iter().for_each(|&net| this.copy_net(net));
        for latch in order.iter().filter_map(|&net| source.latch(net)) {
            let [output, data, open] = [latch.output, latch.data, latch.open].map(|net| this.of(net));
            let name = numbered(&latch.name, copy);
            this.into.draft.builder.latch(Latch::plain(&name, output, data, open));
        }
        (0..source.flip_flops().len()).for_each(|index| this.add_flip_flop(index));
        (0..ports).for_each(|port| this.add_check_register(port));
        for (index, is_bypassed) in apart::bypassed(source).into_iter().enumerate() {
            this.add_memory(&source.memories()[index], &plan.memories[index], is_bypassed);
        }
        this.values
    }

    fn of(&self, net: Net) -> Net {
        self.values[net.index()]
    }

    fn all_of(&self, nets: &[Net]) -> Vec<Net> {
        nets.iter().map(|&net| self.of(net)).collect()
    }

    fn clock(&self, clock: Clock) -> Clock {
        match clock {
            Clock::Net(net, edge) => self.into.draft.clock(self.of(net), edge),
            Clock::Implicit => Clock::Net(self.into.added_clock, Edge::Rising),
            Clock::Transparent => clock,
        }
    }

    fn vote_on_flip_flops(&mut self) {
        for (flip_flop, role) in self.source.flip_flops().iter().zip(&self.plan.flip_flops) {
            let Rebuilt { draft, alarms, .. } = &mut *self.into;
            let (value, outputs) = if matches!(role, Role::Voted | Role::BehindCopies(..)) {
                let copies = [(); 3].map(|()| draft.net(""));
                alarms.push((draft.disagree(copies), Vec::new()));
                (draft.vote(&flip_flop.name, copies), copies.to_vec())
            } else {
                let output = draft.net("");
                (output, vec![output])
            };
            self.values[flip_flop.output.index()] = value;
            self.outputs.push(outputs);
        }
    }

    fn decode_register(&mut self, port: usize) {
        let memory = self.source.reads()[port].memory;
        let bits: Vec<usize> = self.plan.registers[port].iter().flatten().map(|bit| bit.flip_flop).collect();
        let (Storage::Coded(code), false) = (&self.plan.memories[memory], bits.is_empty()) else { return };
        let mut word: Vec<Net> = bits.iter().map(|&bit| self.outputs[bit][0]).collect();
        word.resize_with(code.width, || self.into.draft.net(""));
        let (data, alarm) = code.decode(&mut self.into.draft, &self.source.memories()[memory].name, &word);
        for (bit, value) in bits.into_iter().zip(data) {
            self.values[self.source.flip_flops()[bit].output.index()] = value;
        }
        self.into.alarms.push((alarm, Vec::new()));
        self.code_words[port] = word;
    }

    fn copy_net(&mut self, net: Net) {
        self.values[net.index()] = match self.source.logic().driver(net) {
            Driver::Gate(kind, pins) => {
                let pins = self.all_of(pins);
                self.into.draft.named_gate(self.source.net_name(net), kind, &pins)
            }
            Driver::Read(port) if self.words[port as usize].is_empty() => {
                return self.add_read(port as usize);
            }
            Driver::Undriven if self.source.latch(net).is_some() => self.into.draft.net(""),
            _ => return,
        };
    }

    fn add_read(&mut self, number: usize) {
        let port = &self.source.reads()[number];
        let (storage, name) = (&self.plan.memories[port.memory], &self.source.memories()[port.memory].name);
        let before: usize = self.plan.memories[..port.memory].iter().map(Storage::copies).sum();
        let first = self.into.draft.builder.circuit().memories().len() + before;
        let width = if let Storage::Coded(code) = storage { code.width } else { port.data.len() };
        let is_apart = storage.copies() > 1 && self.plan.has_address_register(self.source, number);
        for copy in 0..storage.copies() {
            let address = port.address.iter().map(|&net| match self.source.logic().driver(net) {
                Driver::State(index) if is_apart => self.outputs[index as usize][copy],
                _ => self.of(net),
            });
            let address = address.collect();
            let data: Vec<Net> = (0..width).map(|_| self.into.draft.net("")).collect();
            self.into.draft.builder.read_port(ReadPort { memory: first + copy, address, data: data.clone() });
            self.words[number].push(data);
        }
        let (draft, words) = (&mut self.into.draft, &self.words[number]);
        let (data, alarm) = match storage {
            Storage::Plain => (words[0].clone(), Net::ZERO),
            Storage::Coded(code) => code.decode(draft, name, &words[0]),
            Storage::Tripled => {
                let (votes, alarms) = (0..width)
                    .map(|bit| (bit, [0, 1, 2].map(|copy| words[copy][bit])))
                    .map(|(bit, copies)| {
                        (draft.vote(&format!("{name} {bit}"), copies), draft.disagree(copies))
                    })
                    .unzip();
                (votes, draft.any(alarms))
            }
        };
        port.data.iter().zip(&data).for_each(|(net, &value)| self.values[net.index()] = value);
        self.into.alarms.push((alarm, data));
    }

    fn choice(&self, port: usize, bit: usize) -> &'a ReadSource {
        &self.plan.registers[port][bit].as_ref().expect("the plan has found it").choice
    }

    /// `flip_flop` with the draft's nets at its pins.
    fn rewired(&self, flip_flop: &FlipFlop) -> FlipFlop {
        let FlipFlop { data, enable, set, reset, .. } = *flip_flop;
        let [data, enable, set, reset] = [data, enable, set, reset].map(|net| self.of(net));
        FlipFlop { clock: self.clock(flip_flop.clock), data, enable, set, reset, ..flip_flop.clone() }
    }

    fn add_flip_flop(&mut self, index: usize) {
        let (original, role) = (&self.source.flip_flops()[index], self.plan.flip_flops[index]);
        let outputs = self.outputs[index].clone();
        for (copy, &output) in outputs.iter().enumerate() {
            let name = numbered(&original.name, self.copy.or((outputs.len() > 1).then_some(copy)));
            let mut bit = FlipFlop { name, output, ..self.rewired(original) };
            let guard = match role {
                Role::Plain => self.copy.map(|_| Guard::Apart),
                // A latch that loaded its vote would be a loop of gates.
                Role::Voted if bit.is_latch() => Some(Guard::Apart),
                Role::Voted => {
                    let pins = [bit.enable, self.of(original.output), bit.data];
                    (bit.data, bit.enable) = (self.into.draft.gate(GateKind::Mux, &pins), Net::ONE);
                    Some(Guard::Apart)
                }
                Role::BehindCopies(port, place) | Role::Coded(port, place) => {
                    let (choice, read) = (self.choice(port, place), self.words[port][copy][place]);
                    bit.data = ReadSource::build(&[choice], &mut self.into.draft, &self.values, read, output);
                    Some(Guard::InRam)
                }
            };
            let is_free_running = self.into.draft.driver(clock_net(bit.clock)) == Driver::Input;
            if guard.is_some() && !(role == Role::Voted && is_free_running && self.into.may_settle) {
                bit.init = Some(self.into.start(bit.init));
            }
            self.push(bit, guard);
        }
    }

    fn add_check_register(&mut self, port: usize) {
        let (source, plan) = (self.source, self.plan);
        let Storage::Coded(code) = &plan.memories[source.reads()[port].memory] else { return };
        let bits: Vec<&FlipFlop> =
            plan.registers[port].iter().flatten().map(|bit| &source.flip_flops()[bit.flip_flop]).collect();
        let Some(first) = bits.first() else { return };
        let start: Vec<bool> = bits.iter().map(|bit| self.into.start(bit.init)).collect();
        let start = code.encode(&start, parity);
        for (lane, check) in code.checks() {
            let choices: Vec<&ReadSource> = lane.covered(check).map(|bit| self.choice(port, bit)).collect();
            let (read, output) = (self.words[port][0][check], self.code_words[port][check]);
            let data = ReadSource::build(&choices, &mut self.into.draft, &self.values, read, output);
            let name = numbered(&first.name, Some(check));
            let bit =
                FlipFlop { name, output, data, init: Some(start[check]), ..self.rewired(bits[lane.bits[0]]) };
            self.push(bit, Some(Guard::InRam));
        }
    }

    /// Adds a flip-flop, with an enable where it chooses its own value, and no set during a reset.
    fn push(&mut self, mut bit: FlipFlop, guard: Option<Guard>) {
        let draft = &mut self.into.draft;
        while let Driver::Gate(GateKind::Mux, &[select, low, high]) = draft.driver(bit.data)
            && (low == bit.output || high == bit.output)
        {
            let (kind, data) = if low == bit.output { (GateKind::Buf, high) } else { (GateKind::Not, low) };
            let loads = draft.gate(kind, &[select]);
            (bit.enable, bit.data) = (draft.gate(GateKind::And, &[bit.enable, loads]), data);
        }
        if self.into.is_final {
            // HDL waits for edges, so a set that outlasts a reset needs one of its own.
            let is_free = draft.gate(GateKind::Not, &[bit.reset]);
            bit.set = draft.gate(GateKind::And, &[bit.set, is_free]);
        }
        draft.builder.flip_flop(bit);
        self.into.guards.push(guard);
    }

    fn add_memory(&mut self, original: &Memory, storage: &Storage, is_bypassed: bool) {
        let mut memory = original.clone();
        for MemoryWrite { clock, port } in &mut memory.writes {
            let [address, data, enable] =
                [&port.address, &port.data, &port.enable].map(|nets| self.all_of(nets));
            (*clock, *port) = (self.clock(*clock), WritePort { address, data, enable });
            self.into.draft.simplify_write(port);
        }
        let is_tripled = self.copy.is_some() || storage.copies() > 1;
        if is_tripled || matches!(storage, Storage::Coded(_)) {
            memory.init.resize(memory.width * memory.depth, None);
            memory.init.iter_mut().for_each(|bit| *bit = Some(self.into.start(*bit)));
        }
        let draft: &mut Draft = &mut self.into.draft;
        if let Storage::Coded(code) = storage {
            let start: Vec<bool> = memory.init.iter().flatten().copied().collect();
            memory.init =
                start.chunks(memory.width).flat_map(|word| code.encode(word, parity)).map(Some).collect();
            for MemoryWrite { port, .. } in &mut memory.writes {
                port.data = code.encode(&port.data, |bits| draft.gate(GateKind::Xor, &apart::unpaired(bits)));
                port.enable = code.encode(&port.enable, |of_one_lane| of_one_lane[0]);
                apart::vary_repeats(draft, port);
            }
            (memory.width, memory.shape.first_bit) = (code.width, memory.shape.first_bit.or(Some(0)));
        }
        for copy in 0..storage.copies() {
            let copy = self.copy.or(is_tripled.then_some(copy));
            let mut memory = Memory { name: numbered(&original.name, copy), ..memory.clone() };
            for MemoryWrite { port, .. } in memory.writes.iter_mut().filter(|_| copy > Some(0)) {
                apart::vary_copy(draft, port, copy == Some(2), is_bypassed);
            }
            draft.builder.memory(memory);
            self.into.memory_guards.push(is_tripled.then_some(Guard::InRam));
        }
    }
}

/// A copy's name has one more index, so patterns and reports take it for a part of the original.
fn numbered(name: &str, copy: Option<usize>) -> String {
    copy.map_or_else(|| name.to_owned(), |copy| format!("{name}[{copy}]"))
}
