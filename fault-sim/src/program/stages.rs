//! Cutting the logic into stages, any of which can be replaced by a faulty version of itself.

use flipsieve_netlist::{Driver, GateKind, Net, Netlist};

/// Fewer make more values pass through memory. More make a fault slow down more gates.
const GATES_PER_STAGE: usize = 160;

/// An order of the nets, in stages. Each read port starts one.
#[derive(Debug)]
pub struct StageOrder {
    pub order: Vec<Net>,
    /// Where each stage starts in the order, and then the order's length.
    pub starts: Vec<usize>,
    /// For each stage, the read port that is served before it.
    pub reads: Vec<Option<usize>>,
    /// Each net's place in the order.
    pub places: Vec<u32>,
    /// Whether anything outside its stage reads a net, which then has a slot to itself.
    pub is_kept: Vec<bool>,
}

/// The nets that something other than a gate reads.
pub fn ends(netlist: &Netlist) -> impl Iterator<Item = Net> {
    netlist.sinks().chain(netlist.reads.iter().flat_map(|port| port.address.iter().copied()))
}

pub fn pins(netlist: &Netlist, net: Net) -> &[Net] {
    if let Driver::Gate(_, pins) = netlist.logic.driver(net) { pins } else { &[] }
}

/// For each net, whether one pin of a gate is all that reads it.
pub fn has_one_reader(netlist: &Netlist) -> Vec<bool> {
    let mut readers = vec![0_u8; netlist.logic.net_count()];
    for pin in netlist.logic.nets().flat_map(|net| pins(netlist, net)) {
        readers[pin.index()] = readers[pin.index()].saturating_add(1);
    }
    ends(netlist).chain([Net::ZERO, Net::ONE]).for_each(|net| readers[net.index()] = 2);
    readers.into_iter().map(|readers| readers == 1).collect()
}

impl StageOrder {
    pub fn new(netlist: &Netlist, has_one_reader: &[bool]) -> Self {
        let count = netlist.logic.net_count();
        // A buffer or an inverter costs nothing beside its reader, and a slot away from it.
        let waits = |net: Net| {
            has_one_reader[net.index()]
                && matches!(netlist.logic.driver(net), Driver::Gate(GateKind::Buf | GateKind::Not, _))
        };
        let (mut order, mut starts, mut reads) = (Vec::with_capacity(count), vec![0], vec![None]);
        let (mut gates, mut ports) = (0, 0);
        for net in netlist.logic.nets().filter(|&net| !waits(net)) {
            let starts_read = netlist.logic.driver(net) == Driver::Read(ports);
            if starts_read || gates == GATES_PER_STAGE {
                starts.push(order.len());
                reads.push(starts_read.then_some(ports as usize));
                (gates, ports) = (0, ports + u32::from(starts_read));
            }
            for &(mut pin) in pins(netlist, net) {
                let start = order.len();
                while waits(pin) {
                    order.push(pin);
                    pin = pins(netlist, pin)[0];
                }
                order[start..].reverse();
            }
            order.push(net);
            gates += usize::from(!pins(netlist, net).is_empty());
        }
        starts.push(order.len());

        let (mut places, mut is_kept) = (vec![0; count], vec![false; count]);
        for stage in starts.windows(2) {
            for (place, &net) in (stage[0]..).zip(&order[stage[0]..stage[1]]) {
                places[net.index()] = place as u32;
                is_kept[net.index()] = pins(netlist, net).is_empty();
                for pin in pins(netlist, net) {
                    is_kept[pin.index()] |= (places[pin.index()] as usize) < stage[0];
                }
            }
        }
        ends(netlist).for_each(|net| is_kept[net.index()] = true);
        Self { order, starts, reads, places, is_kept }
    }

    pub fn stage_of(&self, net: Net) -> usize {
        self.starts.partition_point(|&start| start <= self.places[net.index()] as usize) - 1
    }
}
