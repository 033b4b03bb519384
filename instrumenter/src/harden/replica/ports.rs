//! The inputs, the outputs with their voters, and the alarm.

use flipsieve_netlist::{Driver, GateKind, Net, Port};

use super::{Replica, Stored};
use crate::harden::Protection;
use crate::harden::structure::{Isolator, TOP};

impl Replica<'_> {
    pub(super) fn add_inputs(&mut self, clock: Option<&str>) {
        if let Some(name) = clock {
            self.added_clock = self.draft.net();
            self.draft.named(name, self.added_clock);
            self.draft.builder.input(Port::scalar(name, self.added_clock));
        }
        for lane in 0..self.values.len() {
            let ports = self.source.inputs().iter().zip(&self.plan.separate_inputs);
            for (port, _) in ports.filter(|&(_, &is_separate)| lane == 0 || is_separate) {
                let nets = self.draft.nets(port.nets.len());
                for (&old, &new) in port.nets.iter().zip(&nets) {
                    let empty = || Stored { protection: None, copies: Vec::new(), owner: String::new() };
                    self.stored.entry(old).or_insert_with(empty).copies.push(new);
                }
                let name =
                    if lane == 0 { port.name.clone() } else { crate::harden::copy_name(&port.name, lane) };
                self.draft.builder.input(Port { name, range: port.range, nets });
            }
        }
    }

    pub(super) fn add_outputs(&mut self) {
        for port in self.source.outputs() {
            let nets = port.nets.iter().map(|&net| self.joined(TOP, &port.name, net)).collect();
            self.draft.builder.output(Port { nets, ..port.clone() });
        }
    }

    /// One net in `scope` for all the lanes of `net`, which leads to what is called `reader`.
    pub(super) fn joined(&mut self, scope: usize, reader: &str, net: Net) -> Net {
        let lanes =
            self.reach(net).into_iter().chain(self.plan.logic).map(Protection::lanes).max().unwrap_or(1);
        let copies: Vec<Net> = (0..lanes).map(|lane| self.value(lane, net)).collect();
        let mut copies: Vec<Net> = copies.into_iter().map(|net| self.draft.bare(net)).collect();
        if copies.iter().all(|&copy| copy == copies[0]) {
            return copies[0];
        }
        // A register's own voters would add nothing.
        if let Some(Isolator::Voter(pins)) = self.draft.structure.isolators.get(&copies[0]) {
            copies = pins.to_vec();
        } else {
            let disagree = self.draft.at(scope, 0).disagree(&copies);
            self.raise(scope, reader, disagree);
        }
        match copies[..] {
            [a, b, c] if self.plan.logic == Some(Protection::WholeCircuit) => {
                self.draft.at(scope, 0).vote([a, b, c])
            }
            // A lane of its own, and mapping cannot blend it with the logic of the others.
            [a, b, c] => self.draft.at(scope, lanes).isolate(Isolator::Voter([a, b, c])),
            _ => copies[0],
        }
    }

    /// The protection with the most lanes among the storage that leads to `root`.
    fn reach(&mut self, root: Net) -> Option<Protection> {
        let mut pending = vec![(root, false)];
        while let Some((net, has_pins_done)) = pending.pop() {
            if !has_pins_done && self.reach[net.index()].is_some() {
                continue;
            }
            let (own, pins): (_, Vec<Net>) = match (self.cell_of.get(&net), self.source.logic().driver(net)) {
                (Some(&cell), _) if self.structure.cells[cell].kind.state_bits > 0 => {
                    (self.plan.cells[cell], Vec::new())
                }
                (Some(&cell), _) => (None, self.structure.cells[cell].pins(false).collect()),
                (_, Driver::State(bit)) => (self.plan.flip_flops[bit as usize].protection(), Vec::new()),
                (_, Driver::Read(port)) => {
                    (self.plan.memories[self.source.reads()[port as usize].memory].protection, Vec::new())
                }
                _ => (None, self.source.pins(net).to_vec()),
            };
            let found = pins.iter().filter_map(|pin| self.reach[pin.index()].flatten());
            self.reach[net.index()] = Some(found.chain(own).max_by_key(|how| how.lanes()));
            if !has_pins_done {
                pending.push((net, true));
                pending.extend(pins.into_iter().map(|pin| (pin, false)));
            }
        }
        self.reach[root.index()].flatten()
    }

    /// Adds the output `name`, to which each instance passes on the alarms of all that is in it.
    pub fn add_alarm(&mut self, name: &str) {
        let scopes = &self.structure.scopes.all;
        let mut by_scope = vec![Vec::new(); scopes.len()];
        for ((scope, watched), nets) in std::mem::take(&mut self.alarms) {
            let any = self.draft.at(scope, 0).wide(GateKind::Or, nets);
            by_scope[scope]
                .extend((any != Net::ZERO).then(|| self.draft.named(&format!("{watched}_alarm"), any)));
        }
        let mut alarm = Net::ZERO;
        for (index, scope) in scopes.iter().enumerate().rev() {
            alarm = self.draft.at(index, 0).wide(GateKind::Or, std::mem::take(&mut by_scope[index]));
            by_scope[scope.parent].extend((alarm != Net::ZERO).then(|| self.draft.named(name, alarm)));
        }
        self.draft.builder.output(Port::scalar(name, alarm));
    }
}
