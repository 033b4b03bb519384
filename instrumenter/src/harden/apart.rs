//! Keeping synthesis from merging the bits of a protected memory.
//!
//! A small memory becomes flip-flops, which inherit none of its attributes, and those that load the same
//! net under the same enable are merged. So no two such bits are written by the same nets.

use flipsieve_netlist::{Circuit, GateKind, Net, WritePort};
use foldhash::HashMap;

use super::draft::Draft;
use super::read_register;

/// For each memory, whether a read register can load what is being written. It fits a block RAM only
/// while the register and the memory get the very same data.
pub fn bypassed(circuit: &Circuit) -> Vec<bool> {
    let mut memories = vec![false; circuit.memories().len()];
    for (port, registers) in circuit.reads().iter().zip(read_register::find(circuit)) {
        memories[port.memory] |= registers.iter().flatten().any(|register| register.choice.has_bypass());
    }
    memories
}

/// Makes `port` that of the second or third copy of a memory. If it `keeps_word`, only its enables change.
pub fn vary_copy(draft: &mut Draft, port: &mut WritePort, is_third: bool, keeps_word: bool) {
    let Some(other) = free_nets(port).last() else { return };
    // While nothing is written the data can be anything, and no optimiser finds such copies equal.
    for (data, &enable) in port.data.iter_mut().zip(&port.enable).filter(|_| !keeps_word) {
        let idle = match *data {
            Net::ZERO | Net::ONE => {
                draft.gate(if is_third { GateKind::Not } else { GateKind::Buf }, &[other])
            }
            _ => Net::constant(is_third),
        };
        if enable > Net::ONE {
            *data = draft.gate(GateKind::Mux, &[enable, idle, *data]);
        }
    }
    let is_always_written = port.enable.contains(&Net::ONE);
    // So can the address. Synthesis may put a register on it, which the copies would share.
    if !keeps_word && !is_always_written {
        let mut enables = port.enable.clone();
        enables.dedup();
        let writes = draft.wide(GateKind::Or, enables);
        for net in port.address.iter_mut().filter(|net| **net > Net::ONE) {
            *net = draft.gate(GateKind::Mux, &[writes, Net::constant(is_third), *net]);
        }
    }
    let free: Vec<Net> = free_nets(port).collect();
    let address = port.address.iter_mut().filter(|&&mut net| is_always_written && net > Net::ONE).take(1);
    for net in port.enable.iter_mut().filter(|&&mut net| net > Net::ONE).chain(address) {
        *net = disguised(draft, *net, &free, is_third);
    }
}

/// Gives each bit of a code word a net of its own. A check bit may cover one bit alone, and data may repeat.
pub fn vary_repeats(draft: &mut Draft, port: &mut WritePort) {
    let free: Vec<Net> = free_nets(port).collect();
    let mut latest = HashMap::default();
    for (data, &enable) in port.data.iter_mut().zip(&port.enable) {
        let again = |before: &mut Net| *before = disguised(draft, *before, &free, false);
        *data = *latest.entry((*data, enable)).and_modify(again).or_insert(*data);
    }
}

/// The pins of a parity gate without those that cancel, so that equal check bits come out as one net.
pub fn unpaired(pins: &[Net]) -> Vec<Net> {
    let mut pins = pins.to_vec();
    pins.sort_unstable();
    let odd = pins.chunk_by(|a, b| a == b).filter(|same| same.len() % 2 == 1);
    odd.map(|same| same[0]).collect()
}

/// The port's nets that are no constants, the enables first and the address last.
fn free_nets(port: &WritePort) -> impl Iterator<Item = Net> {
    port.enable.iter().chain(&port.data).chain(&port.address).copied().filter(|&net| net > Net::ONE)
}

/// Another net with the value of `net`, in one of two forms. Mapping to an FPGA's cells takes the gates
/// out again, by when the flip-flops are cells too. An unknown one of the `free` nets does not show through.
fn disguised(draft: &mut Draft, net: Net, free: &[Net], is_dual: bool) -> Net {
    use GateKind::{And, Not, Or};
    let Some(&other) = free.iter().find(|&&other| other != net).or(free.first()) else { return net };
    if net <= Net::ONE {
        // Yosys sees through a net and its plain inverse.
        let same = disguised(draft, other, free, is_dual);
        let inverse = draft.gate(Not, &[same]);
        return draft.gate(if net == Net::ONE { Or } else { And }, &[other, inverse]);
    }
    let [outer, inner] = if is_dual { [And, Or] } else { [Or, And] };
    let absorbed = draft.gate(inner, &[net, other]);
    draft.gate(outer, &[net, absorbed])
}
