//! Parity bits for flip-flops.

use flipsieve_netlist::pattern::with_buses;
use flipsieve_netlist::{Circuit, FlipFlop, GateKind, Net};
use foldhash::HashMap;

use super::Replica;
use crate::harden::code::parity;
use crate::harden::plan::Role;
use crate::harden::structure::{Guard, Tag};
use crate::harden::{Protection, unused_name};

/// A register with this many bits has a parity bit of its own for each `WIDEST`. Smaller ones share one for each `POOL`.
const NARROWEST: usize = 4;
const WIDEST: usize = 32;
const POOL: usize = 8;

impl Replica<'_> {
    pub(super) fn add_parity_bits(&mut self) {
        let mut taken = crate::harden::state_names(self.source);
        for (name, group) in self.parity_groups(self.source) {
            let first = group[0];
            let output = self.draft.at(self.structure.scopes.split(&first.name).0, 0).net();
            let mut check = self.rewired(0, first, output);
            let has_one_enable = group.iter().all(|bit| bit.enable == first.enable);
            let (mut nexts, mut values) = (Vec::new(), Vec::new());
            for bit in &group {
                let [enable, value, data] = [bit.enable, bit.output, bit.data].map(|net| self.value(0, net));
                nexts.push(if has_one_enable {
                    data
                } else {
                    self.draft.gate(GateKind::Mux, &[enable, value, data])
                });
                values.push(value);
            }
            check.data = self.draft.wide(GateKind::Xor, nexts);
            check.enable = if has_one_enable { check.enable } else { Net::ONE };
            if group.len() > 1 {
                let control = check.set.max(check.reset);
                let is_odd = parity(&Vec::from_iter(group.iter().map(|bit| bit.set != Net::ZERO)));
                (check.set, check.reset) = if is_odd { (control, Net::ZERO) } else { (Net::ZERO, control) };
            }
            check.init = Some(parity(&Vec::from_iter(group.iter().map(|bit| self.start(bit.init)))));
            check.name = unused_name(&name, &mut taken);
            values.push(output);
            let is_odd = self.draft.wide(GateKind::Xor, values);
            self.raise(self.draft.place.scope, &check.name, is_odd);
            self.draft.flip_flop(check, Tag { copy: None, guard: Some(Guard::Apart) });
        }
    }

    /// The flip-flops that share each parity bit, and its name. They change on one edge, and are forced by one net.
    fn parity_groups<'c>(&self, source: &'c Circuit) -> Vec<(String, Vec<&'c FlipFlop>)> {
        let is_chosen = |(_, role): &(_, &Role)| **role == Role::Own(Some(Protection::Parity));
        let bits =
            || source.flip_flops().iter().zip(&self.plan.flip_flops).filter(is_chosen).map(|(bit, _)| bit);
        let register = |bit: &'c FlipFlop| with_buses(&bit.name).take(2).last().unwrap_or_default();
        let mut widths = HashMap::<_, usize>::default();
        bits().for_each(|bit| *widths.entry(register(bit)).or_default() += 1);
        let (mut groups, mut open) = (Vec::<(String, Vec<_>)>::new(), HashMap::default());
        for bit in bits() {
            let is_alone = bit.is_latch() || bit.is_early || bit.set.min(bit.reset) != Net::ZERO;
            let path = &self.structure.scopes.all[self.structure.scopes.split(&bit.name).0].path;
            let (name, most) = match widths[register(bit)] >= NARROWEST {
                true => (format!("{}_parity", register(bit)), WIDEST),
                false => (format!("{path}parity"), POOL),
            };
            let key = (name.clone(), bit.clock, bit.set.max(bit.reset), is_alone.then_some(bit.output));
            let group = open.entry(key).or_insert(groups.len());
            if groups.get(*group).is_none_or(|(_, bits)| bits.len() == most) {
                *group = groups.len();
                groups.push((name, Vec::new()));
            }
            groups[*group].1.push(bit);
        }
        groups
    }
}
