//! Gathering the terms of single bits into assignments of words.

use std::collections::VecDeque;

use flipsieve_netlist::Net;
use foldhash::{HashMap, HashSet};

use super::{Layout, Statement};
use crate::harden::write::order::live_nets;
use crate::harden::write::signals::{Bus, buses};

impl Layout<'_> {
    fn add_wire(&mut self, scope: usize, bus: Bus) {
        self.house(scope, &bus);
        self.scopes[scope].wires.push(bus);
    }

    /// Puts each of the `live` nets that has a term, and each output of a cell, into a bus: that of its name, or
    /// else one for a word that is read. Returns the runs in them whose terms have one shape.
    pub(super) fn gather(&mut self, live: &[Net]) -> Vec<Vec<Net>> {
        let cells =
            self.scopes.iter().flat_map(|scope| &scope.statements).filter_map(|statement| match statement {
                Statement::Cell(index) => Some(&self.structure.cells[*index]),
                _ => None,
            });
        let ports: Vec<_> = cells.flat_map(|cell| &cell.ports).filter(|port| port.is_output).collect();
        let mut named = vec![Vec::new(); self.scopes.len()];
        for &net in live
            .iter()
            .filter(|net| self.terms.contains_key(net))
            .chain(ports.iter().flat_map(|port| &port.nets))
        {
            let scope = self.structure.home(net);
            named[scope].extend(self.labels.get(scope, net).map(|(rank, label)| (*rank, label.clone(), net)));
        }
        let (mut groups, mut words) = (Vec::new(), VecDeque::new());
        let outputs = self
            .circuit
            .outputs()
            .iter()
            .map(|port| (port.name.clone(), port.nets.iter().rev().copied().collect()));
        words.extend(self.all_reads().into_iter().map(|(_, name, word)| (name, word)).chain(outputs));
        for (scope, mut named) in named.into_iter().enumerate() {
            named.sort_by_key(|&(rank, ..)| rank);
            for bus in buses(named.into_iter().map(|(_, label, net)| (label, net))) {
                for run in bus
                    .nets
                    .chunk_by(|&a, &b| self.are_alike(a, b))
                    .filter(|run| self.terms.contains_key(&run[0]))
                {
                    words.extend(self.columns(run).into_iter().map(|word| (bus.name.clone(), word)));
                    groups.push(run.to_vec());
                }
                self.add_wire(scope, bus);
            }
        }
        for port in ports {
            let rest: Vec<Net> =
                port.nets.iter().copied().filter(|net| !self.homes.contains_key(net)).collect();
            if let Some(&first) = rest.first() {
                self.add_wire(self.structure.home(first), Bus::plain("", rest));
            }
        }
        // A bit that is read alone waits, since it may turn up in a word.
        let mut lone = VecDeque::new();
        while let Some(((name, mut word), is_lone)) =
            words.pop_front().map(|it| (it, false)).or_else(|| Some((lone.pop_front()?, true)))
        {
            let mut seen = HashSet::default();
            word.retain(|&net| {
                self.terms.contains_key(&net) && !self.homes.contains_key(&net) && seen.insert(net)
            });
            for run in Vec::from_iter(word.chunk_by(|&a, &b| self.are_alike(a, b))) {
                if run.len() == 1 && !is_lone {
                    lone.push_back((name.clone(), run.to_vec()));
                    continue;
                }
                words.extend(self.columns(run).into_iter().map(|word| (name.clone(), word)));
                groups.push(run.to_vec());
                self.add_wire(self.structure.home(run[0]), Bus::plain(&name, run.to_vec()));
            }
        }
        groups
    }

    fn are_alike(&self, a: Net, b: Net) -> bool {
        let terms = self.terms.get(&a).zip(self.terms.get(&b));
        self.structure.home(a) == self.structure.home(b) && terms.is_some_and(|(a, b)| a.has_shape_of(b))
    }

    /// Splits the `groups` where they would read their own results, and puts each scope's logic in order.
    pub(super) fn add_assignments(&mut self, groups: Vec<Vec<Net>>, roots: Vec<Net>) {
        let members =
            groups.iter().enumerate().flat_map(|(index, nets)| nets.iter().map(move |&net| (net, index)));
        let mut group_of: HashMap<Net, usize> = members.collect();
        let order = live_nets(
            roots,
            &mut group_of,
            |group| self.columns(&groups[group]).concat(),
            |net| self.pins(net),
        );
        let ranks: HashMap<Net, usize> = order.into_iter().zip(0..).collect();
        for run in groups
            .iter()
            .flat_map(|nets| nets.chunk_by(|a, b| group_of.contains_key(a) && group_of.contains_key(b)))
        {
            self.scopes[self.structure.home(run[0])].statements.push(Statement::Assign(run.to_vec()));
        }
        let first =
            |nets: &mut dyn Iterator<Item = Net>| nets.filter_map(|net| ranks.get(&net).copied()).min();
        for scope in &mut self.scopes {
            scope.statements.sort_by_cached_key(|statement| {
                let rank = match statement {
                    Statement::Assign(nets)
                    | Statement::Operator(_, Bus { nets, .. })
                    | Statement::Read(_, Bus { nets, .. }) => first(&mut nets.iter().copied()),
                    Statement::Cell(index) => first(&mut self.structure.cells[*index].pins(true)),
                    Statement::Latch(_) | Statement::Register(_) | Statement::Memory(_) => None,
                };
                rank.unwrap_or(usize::MAX)
            });
        }
    }
}
