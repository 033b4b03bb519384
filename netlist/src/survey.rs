//! What can be told of a design without running it.

use std::collections::BTreeMap;

use crate::{Design, Driver, GateKind, Net};

/// A net that sets or resets flip-flops asynchronously.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct AsyncReset {
    /// Its name, or its place if it has none.
    pub name: String,
    /// Whether it acts while it is high.
    pub is_active_high: bool,
    /// How many flip-flops it acts on.
    pub flip_flops: usize,
}

/// Which storage has a path to an output, over any number of cycles.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Reach {
    /// For each flip-flop.
    pub flip_flops: Vec<bool>,
    /// For each memory as a whole.
    pub memories: Vec<bool>,
}

impl Design {
    /// The asynchronous sets and resets, traced back through buffers and inverters.
    pub fn async_resets(&self) -> Vec<AsyncReset> {
        let circuit = &self.circuit;
        let mut counts = BTreeMap::new();
        for mut net in circuit.flip_flops().iter().flat_map(|bit| [bit.set, bit.reset]) {
            let mut is_active_high = true;
            while let Driver::Gate(kind @ (GateKind::Buf | GateKind::Not), &[source]) =
                circuit.logic().driver(net)
            {
                (net, is_active_high) = (source, is_active_high ^ kind.inverts());
            }
            if net > Net::ONE {
                *counts.entry((net, is_active_high)).or_insert(0) += 1;
            }
        }
        let name = |net: Net| match (circuit.logic().driver(net), circuit.net_name(net)) {
            (Driver::State(index), _) => circuit.flip_flops()[index as usize].name.clone(),
            (_, "") => format!("logic at {}", circuit.place(circuit.net_span(net))),
            (_, name) => name.to_owned(),
        };
        counts
            .into_iter()
            .map(|((net, is_active_high), flip_flops)| AsyncReset {
                name: name(net),
                is_active_high,
                flip_flops,
            })
            .collect()
    }

    /// Follows the netlist back from its outputs. An upset in what is not reached can only be silent
    /// or latent, whatever the workload.
    pub fn reach(&self) -> Reach {
        let netlist = self.netlist();
        let mut reach = Reach {
            flip_flops: vec![false; netlist.registers.len()],
            memories: vec![false; netlist.memories.len()],
        };
        let (mut seen, mut stack) = (vec![false; netlist.logic.net_count()], netlist.outputs.clone());
        while let Some(net) = stack.pop() {
            match netlist.logic.driver(net) {
                _ if std::mem::replace(&mut seen[net.index()], true) => {}
                Driver::Gate(_, pins) => stack.extend(pins),
                Driver::State(index) => {
                    reach.flip_flops[index as usize] = true;
                    stack.push(netlist.registers[index as usize].next);
                }
                Driver::Read(port) => {
                    let port = &netlist.reads[port as usize];
                    stack.extend(&port.address);
                    if !std::mem::replace(&mut reach.memories[port.memory], true) {
                        stack.extend(
                            netlist.memories[port.memory].writes.iter().flat_map(|write| write.nets()),
                        );
                    }
                }
                _ => {}
            }
        }
        reach.flip_flops.truncate(self.circuit.flip_flops().len());
        reach
    }
}
