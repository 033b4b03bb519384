//! Giving each copy of a memory nets of its own, so that synthesis merges none.

use flipsieve_netlist::{Driver, Net, WritePort};
use foldhash::HashMap;

use super::Replica;
use crate::harden::{Protection, apart};

/// A write's enable is looked for this many gates before a read register's multiplexer.
const DEEPEST: usize = 40;

impl Replica<'_> {
    /// Whether isolators already stand between the lanes of the memory at `index`.
    fn has_isolated_lanes(&self, index: usize) -> bool {
        matches!(
            self.plan.memories[index].protection,
            Some(Protection::Distributed | Protection::Duplication)
        )
    }

    /// Makes `port` differ from that of the other copies of the memory at `index`.
    pub(super) fn vary(&mut self, index: usize, copy: usize, port: &mut WritePort) {
        let has_idle_data = !self.plan.memories[index].keeps_idle_data;
        if has_idle_data && !self.has_isolated_lanes(index) {
            apart::vary_idle_data(&mut self.draft, port, copy == 2);
        }
        for net in port.data.iter_mut().filter(|net| !has_idle_data && **net > Net::ONE) {
            *net = self.disguised(index, copy, *net);
        }
        let isolated = self.isolated(index, copy);
        for net in port.address.iter_mut().chain(&mut port.enable).filter(|net| **net > Net::ONE) {
            *net = isolated.get(net).copied().unwrap_or_else(|| self.disguised(index, copy, *net));
        }
    }

    /// A net with the value of `net`, which only this `copy` of the memory at `index` has.
    pub(super) fn disguised(&mut self, index: usize, copy: usize, net: Net) -> Net {
        if copy == 0 {
            return net;
        }
        let (source, lane) = (self.source, self.draft.place.lane);
        let addresses = source
            .reads()
            .iter()
            .filter(|port| port.memory == index)
            .flat_map(|port| port.address.iter().copied());
        let nets =
            addresses.chain(source.memories()[index].writes.iter().flat_map(|write| write.port.nets()));
        let free = self.word(lane, &Vec::from_iter(nets.filter(|&net| net > Net::ONE).take(2)));
        apart::disguised(&mut self.draft, net, &free, copy == 2)
    }

    /// What a `copy` of the memory at `index` gets in place of the nets that decide which words are written.
    /// Where flip-flops are still Yosys's own after mapping, only an isolator keeps them apart.
    fn isolated(&mut self, index: usize, copy: usize) -> HashMap<Net, Net> {
        if let Some(known) = self.isolated.get(&(index, copy)) {
            return known.clone();
        }
        let (lane, mut isolated) = (self.draft.place.lane, HashMap::default());
        let is_needed = copy > 0 && !self.plan.is_mapped && !self.has_isolated_lanes(index);
        for write in self.source.memories()[index].writes.iter().filter(|_| is_needed) {
            let address = write.port.address.iter().filter(|_| write.port.enable.contains(&Net::ONE));
            for &net in write.port.enable.iter().chain(address).filter(|&&net| net > Net::ONE) {
                let net = self.value(lane, net);
                let disguised = self.disguised(index, copy, net);
                isolated.entry(net).or_insert_with(|| self.draft.buffer(disguised));
            }
        }
        self.isolated.entry((index, copy)).or_insert(isolated).clone()
    }

    /// What a read register of that `copy` gets for the `select` of a multiplexer. Synthesis must still see that
    /// it follows from the write.
    pub(super) fn own_select(&mut self, index: usize, copy: usize, select: Net) -> Net {
        let mut isolated = self.isolated(index, copy);
        let select =
            if isolated.is_empty() { select } else { self.substituted(select, &mut isolated, DEEPEST) };
        self.disguised(index, copy, select)
    }

    /// `net`, computed from what is `known` in place of some nets. It adds what it finds to that.
    fn substituted(&mut self, net: Net, known: &mut HashMap<Net, Net>, depth: usize) -> Net {
        let (kind, old) = match (known.get(&net), self.draft.driver(net)) {
            (Some(&found), _) => return found,
            (None, Driver::Gate(kind, pins)) if depth > 0 => (kind, pins.to_vec()),
            _ => return net,
        };
        let new = Vec::from_iter(old.iter().map(|&pin| self.substituted(pin, known, depth - 1)));
        *known.entry(net).or_insert(if new == old { net } else { self.draft.gate(kind, &new) })
    }
}
