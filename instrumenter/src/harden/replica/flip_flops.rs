//! Flip-flops and their copies.

use flipsieve_netlist::{Driver, FlipFlop, GateKind, Net};

use super::{Replica, Stored};
use crate::harden::Protection;
use crate::harden::draft::clock_net;
use crate::harden::plan::Role;
use crate::harden::read_register::ReadSource;
use crate::harden::structure::{Guard, Tag};

impl<'a> Replica<'a> {
    pub(super) fn declare_flip_flops(&mut self) {
        for (bit, role) in self.source.flip_flops().iter().zip(&self.plan.flip_flops) {
            if *role != Role::InCell {
                let (protection, scope) = (role.protection(), self.structure.scopes.split(&bit.name).0);
                let copies = self.draft.at(scope, 0).nets(protection.map_or(1, Protection::copies));
                self.stored.insert(bit.output, Stored { protection, copies, owner: bit.name.clone() });
            }
        }
    }

    /// `bit` with the nets of `lane` at its controls, and no data yet. Logic is then made beside it.
    pub(super) fn rewired(&mut self, lane: usize, bit: &FlipFlop, output: Net) -> FlipFlop {
        let [enable, set, reset] = [bit.enable, bit.set, bit.reset].map(|net| self.value(lane, net));
        let (clock, [mut set, reset]) =
            (self.clock(lane, bit.clock), [set, reset].map(|net| self.draft.bare(net)));
        let draft = self.draft.at(self.structure.scopes.split(&bit.name).0, lane);
        if self.plan.is_final {
            // HDL waits for edges, so a set that outlasts a reset needs one of its own.
            let is_free = draft.gate(GateKind::Not, &[reset]);
            set = draft.gate(GateKind::And, &[set, is_free]);
        }
        FlipFlop { output, clock, data: Net::ZERO, enable, set, reset, ..bit.clone() }
    }

    pub(super) fn add_flip_flop(&mut self, index: usize) {
        let (original, role) = (&self.source.flip_flops()[index], self.plan.flip_flops[index]);
        let outputs = match role {
            Role::InCell => return,
            Role::Read(protection, port, bit) if protection.is_code() => vec![self.code_words[port].0[bit]],
            _ => self.stored[&original.output].copies.clone(),
        };
        // Its copies are compared even if nothing reads them.
        self.value(0, original.output);
        let protection = role.protection();
        for (copy, &output) in outputs.iter().enumerate() {
            let lane = protection.map_or(0, |how| how.lane_of(copy));
            let mut bit = self.rewired(lane, original, output);
            // A latch that loaded its vote would be a loop of gates.
            let is_voted = matches!(role, Role::Own(Some(how)) if how.votes()) && !bit.is_latch();
            bit.data = match role {
                Role::Read(_, port, place) => {
                    let read = self.words(port)[copy][place];
                    self.loaded(port, copy, &[self.choice(port, place)], read, output)
                }
                _ if is_voted => {
                    let [held, data] = [original.output, original.data].map(|net| self.value(lane, net));
                    self.draft
                        .gate(GateKind::Mux, &[std::mem::replace(&mut bit.enable, Net::ONE), held, data])
                }
                _ => self.value(lane, original.data),
            };
            let is_free_running = self.draft.driver(clock_net(bit.clock)) == Driver::Input;
            let is_loaded = matches!(role, Role::Read(how, port, place) if how.votes() && bit.enable == Net::ONE && !self.choice(port, place).can_hold());
            let settles = (is_voted || is_loaded) && is_free_running && self.plan.may_settle;
            // An FPGA starts its flip-flops at 0 in any case.
            if protection.is_some()
                && !settles
                && (self.plan.start || !self.plan.address_bits.contains(&index))
            {
                bit.init = Some(self.start(bit.init));
            }
            // Where a block RAM's register has no initial value, a flip-flop tells whether it has been loaded.
            if let Role::Read(_, port, _) = role
                && bit.init.is_some()
            {
                bit.enable = self.disguised(self.source.reads()[port].memory, copy, bit.enable);
            }
            let guard = match role {
                Role::Read(..) => Some(Guard::InRam),
                // An upset of two bits that have become one would keep the parity.
                Role::Own(Some(Protection::Parity)) => Some(Guard::EachBit),
                _ => protection.map(|_| Guard::Apart),
            };
            self.draft.flip_flop(bit, Tag { copy: (outputs.len() > 1).then_some(copy), guard });
        }
    }

    pub(super) fn choice(&self, port: usize, bit: usize) -> &'a ReadSource {
        &self.plan.registers[port][bit].as_ref().expect("the plan has found it").choice
    }

    /// The logic of a `copy` of a register of `port` that holds the parity of those with these `choices`, which have one shape.
    pub(super) fn loaded(
        &mut self,
        port: usize,
        copy: usize,
        choices: &[&ReadSource],
        read: Net,
        held: Net,
    ) -> Net {
        let (memory, lane) = (self.source.reads()[port].memory, self.draft.place.lane);
        let (mut others, mut arms) = (Vec::new(), [Vec::new(), Vec::new()]);
        for choice in choices {
            match choice {
                ReadSource::Read => return read,
                ReadSource::Held => return held,
                ReadSource::Other(net) => others.push(match self.value(lane, *net) {
                    net @ (Net::ZERO | Net::ONE) => net,
                    net => self.disguised(memory, copy, net),
                }),
                ReadSource::Mux(_, own) => arms.iter_mut().zip(&**own).for_each(|(all, arm)| all.push(arm)),
            }
        }
        let Some(ReadSource::Mux(select, _)) = choices.first() else {
            return self.draft.wide(GateKind::Xor, others);
        };
        let [low, high] = arms.map(|arms| self.loaded(port, copy, &arms, read, held));
        let select = self.value(lane, *select);
        let select = self.own_select(memory, copy, select);
        self.draft.gate(GateKind::Mux, &[select, low, high])
    }
}
