//! Leaving out the gates and read ports that later rounds have made pointless.

use super::values::Values;
use crate::{Driver, Logic, Net, Netlist, ReadPort};

/// For each net that has been made, whether one of `roots` depends on it within the cycle.
pub fn behind(values: &Values<'_>, roots: impl Iterator<Item = Net>) -> Vec<bool> {
    let logic = &values.gates.logic;
    let (mut is_needed, mut pending) = (vec![false; logic.net_count()], Vec::from_iter(roots));
    while let Some(net) = pending.pop() {
        match logic.driver(net) {
            _ if std::mem::replace(&mut is_needed[net.index()], true) => {}
            Driver::Gate(_, pins) => pending.extend(pins),
            Driver::Read(port) => {
                let ReadPort { address, data, .. } = &values.netlist.reads[port as usize];
                pending.extend(address.iter().chain(data));
            }
            _ => {}
        }
    }
    is_needed
}

/// The netlist with the logic that it and the nets to `keep` need, and the origin of each net. It renumbers those too.
pub fn sweep(values: Values<'_>, keep: &mut [Net]) -> (Netlist, Vec<Option<Net>>) {
    let is_needed = behind(&values, values.netlist.sinks().chain(keep.iter().copied()));
    let Values { gates, mut netlist, origins: old_origins, .. } = values;
    let (mut logic, mut origins) = (Logic::default(), vec![None; 2]);
    let mut new: Vec<Net> = (0..is_needed.len()).map(|index| Net::constant(index == 1)).collect();
    let (mut ports, mut count) = (Vec::new(), 0);
    for port in &netlist.reads {
        ports.push(count);
        count += u32::from(is_needed[port.data[0].index()]);
    }
    for net in gates.logic.nets().skip(2) {
        new[net.index()] = match gates.logic.driver(net) {
            source @ (Driver::Input | Driver::State(_)) => logic.add(source),
            Driver::Read(port) if is_needed[net.index()] => logic.add(Driver::Read(ports[port as usize])),
            Driver::Gate(kind, pins) if is_needed[net.index()] => {
                logic.gate(kind, &pins.iter().map(|pin| new[pin.index()]).collect::<Vec<_>>())
            }
            _ => continue,
        };
        origins.push(old_origins.get(&net).copied());
    }
    netlist.reads.retain(|port| is_needed[port.data[0].index()]);
    let Netlist { inputs, registers, memories, reads, .. } = &mut netlist;
    let writes = memories.iter_mut().flat_map(|ram| &mut ram.writes);
    (inputs.iter_mut().chain(keep))
        .chain(registers.iter_mut().flat_map(|register| [&mut register.output, &mut register.next]))
        .chain(reads.iter_mut().flat_map(|port| port.address.iter_mut().chain(&mut port.data)))
        .chain(writes.flat_map(|port| port.address.iter_mut().chain(&mut port.data).chain(&mut port.enable)))
        .for_each(|net| *net = new[net.index()]);
    (Netlist { logic, ..netlist }, origins)
}
