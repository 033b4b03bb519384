//! Memories, with their copies or check bits.

use flipsieve_netlist::{Driver, FlipFlop, GateKind, Memory, MemoryWrite, Net, ReadPort, WritePort};

use super::{Replica, Stored, Task};
use crate::harden::code::{Code, parity};
use crate::harden::plan::MemoryPlan;
use crate::harden::scrubber::Scrubber;
use crate::harden::structure::{Guard, Tag};
use crate::harden::{Protection, apart};

impl<'a> Replica<'a> {
    /// The memory that `port` reads, what becomes of it, and its scope.
    fn read_by(&self, port: usize) -> (&'a Memory, &'a MemoryPlan, usize) {
        let index = self.source.reads()[port].memory;
        let memory = &self.source.memories()[index];
        (memory, &self.plan.memories[index], self.structure.scopes.split(&memory.name).0)
    }

    /// The word that each copy of the memory gives at `port`.
    pub(super) fn words(&mut self, port: usize) -> &[Vec<Net>] {
        if self.words[port].is_empty() {
            let ((memory, plan, scope), place) = (self.read_by(port), self.draft.place);
            let width = plan.code.as_ref().map_or(memory.width, |code| code.width);
            let copies = 0..plan.protection.map_or(1, Protection::copies);
            self.words[port] = copies.map(|_| self.draft.at(scope, 0).nets(width)).collect();
            self.tasks.push(Task::Read(port));
            self.draft.place = place;
        }
        &self.words[port]
    }

    /// Gives copies to the data of a `port` that logic reads.
    pub(super) fn store_read(&mut self, port: usize) {
        let ((memory, plan, scope), mut words) = (self.read_by(port), self.words(port).to_vec());
        // A simulator reads `x` past the last word, which would reach the alarm even where the design does not use it.
        let read = &self.source.reads()[port];
        if let Some(how) = plan
            .protection
            .filter(|_| self.plan.has_alarm && read.address.len() > memory.depth.ilog2() as usize)
        {
            for (copy, word) in words.iter_mut().enumerate() {
                let address = self.word(how.lane_of(copy), &read.address);
                let is_there = self.draft.at(scope, how.lane_of(copy)).is_below(&address, memory.depth);
                word.iter_mut().for_each(|net| *net = self.draft.gate(GateKind::And, &[is_there, *net]));
            }
        }
        if let Some(code) = &plan.code {
            words = vec![self.decode(port, code, &words[0]).0];
        }
        for (bit, &net) in self.source.reads()[port].data.iter().enumerate() {
            let copies = words.iter().map(|word| word[bit]).collect();
            self.stored
                .insert(net, Stored { protection: plan.protection, copies, owner: memory.name.clone() });
        }
    }

    fn decode(&mut self, port: usize, code: &Code, word: &[Net]) -> (Vec<Net>, Net) {
        let (memory, _, scope) = self.read_by(port);
        let name = self.structure.scopes.split(&memory.name).1;
        let (data, is_wrong) = code.decode(self.draft.at(scope, 0), name, word);
        self.raise(scope, &memory.name, is_wrong);
        (data, is_wrong)
    }

    /// The flip-flops that are protected together with `port`.
    fn register(&self, port: usize) -> Vec<&'a FlipFlop> {
        self.plan.registers[port]
            .iter()
            .flatten()
            .map(|bit| &self.source.flip_flops()[bit.flip_flop])
            .collect()
    }

    /// Puts the decoder behind the register of `port`, if that holds a code word.
    pub(super) fn decode_register(&mut self, port: usize) {
        let ((_, plan, _), bits) = (self.read_by(port), self.register(port));
        let (Some(code), Some(first)) = (&plan.code, bits.first()) else { return };
        let mut word: Vec<Net> = bits.iter().map(|bit| self.stored[&bit.output].copies[0]).collect();
        word.extend(
            self.draft.at(self.structure.scopes.split(&first.name).0, 0).nets(code.width - word.len()),
        );
        let (data, is_wrong) = self.decode(port, code, &word);
        for (bit, value) in bits.iter().zip(data) {
            self.stored.entry(bit.output).and_modify(|stored| stored.copies = vec![value]);
        }
        self.code_words[port] = (word, is_wrong);
    }

    pub(super) fn add_check_register(&mut self, port: usize) {
        let ((_, plan, _), bits) = (self.read_by(port), self.register(port));
        let (Some(code), Some(first)) = (&plan.code, bits.first()) else { return };
        let start: Vec<bool> = bits.iter().map(|bit| self.start(bit.init)).collect();
        let start = code.encode(&start, parity);
        for (lane, check) in code.checks() {
            let choices = Vec::from_iter(lane.covered(check).map(|bit| self.choice(port, bit)));
            let (read, output) = (self.words(port)[0][check], self.code_words[port].0[check]);
            let bit = self.rewired(0, bits[lane.bits[0]], output);
            let (name, data) =
                (format!("{}[{check}]", first.name), self.loaded(port, 0, &choices, read, output));
            let tag = Tag { copy: None, guard: Some(Guard::InRam) };
            self.draft.flip_flop(FlipFlop { name, data, init: Some(start[check]), ..bit }, tag);
        }
    }

    pub(super) fn connect_read(&mut self, number: usize) {
        let (port, (_, plan, _)) = (&self.source.reads()[number], self.read_by(number));
        let before = self.plan.memories[..port.memory].iter().filter(|plan| !plan.is_in_cell);
        let first: usize = before.map(|plan| plan.protection.map_or(1, Protection::copies)).sum();
        let is_apart = plan.protection.is_some_and(Protection::votes)
            && self.plan.has_address_register(self.source, number);
        for (copy, data) in self.words[number].clone().into_iter().enumerate() {
            let pin = |&net: &Net| match self.source.logic().driver(net) {
                Driver::State(_) if is_apart => self.stored[&net].copies[copy],
                _ => self.memory_pin(port.memory, copy, net),
            };
            let address = port.address.iter().map(pin).collect();
            self.draft.builder.read_port(ReadPort { memory: first + copy, address, data });
        }
    }

    /// What a `copy` of the memory at `index` gets for `net`.
    fn memory_pin(&mut self, index: usize, copy: usize, net: Net) -> Net {
        let name = &self.source.memories()[index].name;
        match self.plan.memories[index].protection {
            // Check bits would agree with the data of a lane that is wrong.
            Some(Protection::Secded) => self.joined(self.structure.scopes.split(name).0, name, net),
            protection => self.value(protection.map_or(0, |how| how.lane_of(copy)), net),
        }
    }

    pub(super) fn add_memories(&mut self) {
        for (index, plan) in self.plan.memories.iter().enumerate() {
            let copies = if plan.is_in_cell { 0 } else { plan.protection.map_or(1, Protection::copies) };
            for copy in 0..copies {
                let mut memory = self.rewired_memory(index, copy);
                for MemoryWrite { port, .. } in memory.writes.iter_mut().filter(|_| copy > 0) {
                    self.vary(index, copy, port);
                }
                if plan.gets_scrubber {
                    self.scrubbers.push(Scrubber::add(&mut self.draft, &mut memory, self.source));
                }
                self.draft.builder.memory(memory);
                let is_copy = copies > 1;
                self.draft
                    .structure
                    .memories
                    .push(Tag { copy: is_copy.then_some(copy), guard: is_copy.then_some(Guard::InRam) });
            }
        }
    }

    /// A `copy` of the memory at `index`, with its check bits. Logic is then made beside it.
    fn rewired_memory(&mut self, index: usize, copy: usize) -> Memory {
        let (mut memory, plan) = (self.source.memories()[index].clone(), &self.plan.memories[index]);
        let lane = plan.protection.map_or(0, |how| how.lane_of(copy));
        for MemoryWrite { clock, port } in &mut memory.writes {
            let [address, data, enable] = [&port.address, &port.data, &port.enable]
                .map(|nets| nets.iter().map(|&net| self.memory_pin(index, copy, net)).collect());
            (*clock, *port) = (self.clock(lane, *clock), WritePort { address, data, enable });
            self.draft.simplify_write(port);
        }
        if plan.protection.is_some() {
            memory.init.resize(memory.width * memory.depth, None);
            memory.init.iter_mut().for_each(|bit| *bit = Some(self.start(*bit)));
        }
        let draft = self.draft.at(self.structure.scopes.split(&memory.name).0, lane);
        if let Some(code) = &plan.code {
            let start: Vec<bool> = memory.init.iter().flatten().copied().collect();
            memory.init =
                start.chunks(memory.width).flat_map(|word| code.encode(word, parity)).map(Some).collect();
            for MemoryWrite { port, .. } in &mut memory.writes {
                port.data = code.encode(&port.data, |bits| draft.wide(GateKind::Xor, apart::unpaired(bits)));
                port.enable = code.encode(&port.enable, |of_one_lane| of_one_lane[0]);
                apart::vary_repeats(draft, port);
                if !plan.has_bypass && !self.plan.is_mapped {
                    port.data.iter_mut().for_each(|data| *data = draft.buffer(*data));
                }
            }
            (memory.width, memory.shape.first_bit) = (code.width, memory.shape.first_bit.or(Some(0)));
        }
        memory
    }
}
