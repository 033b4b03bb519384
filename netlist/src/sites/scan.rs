//! Full scan: each flip-flop's state becomes an input, and its next state an output.

use flipsieve_diagnostics::{Result, counted, diagnostic, quoted};

use crate::lower::Clocking;
use crate::{Circuit, Driver, FlipFlop, GateKind, Net, Port};

/// Leaves `circuit` with no storage.
pub fn open_flip_flops(circuit: &mut Circuit) -> Result<()> {
    let clocking = Clocking::trace(circuit, &mut Vec::new()).expect("it is a plain circuit");
    if let Some(memory) = circuit.memories.first() {
        let message = format!("--full-scan cannot load the memory {}", quoted(&memory.name));
        return Err(circuit
            .error(memory.span, message)
            .help("leave out --full-scan, or give a netlist in which the memory is flip-flops"));
    }
    if clocking.domains.len() > 1 {
        let edges = counted(clocking.domains.len(), "clock edge");
        return Err(diagnostic!("--full-scan captures on one edge, and the design uses {edges}")
            .help("leave out --full-scan, or give a part with one clock and one edge with --top"));
    }
    circuit.declared_clocks.extend(clocking.domains.iter().filter_map(|domain| domain.input));
    // The latch of a clock gate is open just before the edge.
    for latch in clocking.latches.iter().filter_map(|output| circuit.latches.remove(output)) {
        circuit.logic.set(latch.output, Driver::Gate(GateKind::Buf, &[latch.data]));
    }

    for flip_flop in std::mem::take(&mut circuit.flip_flops) {
        let FlipFlop { output, clock, data, enable, set, reset, .. } = flip_flop;
        let choose = |circuit: &mut Circuit, select: Net, low: Net, high: Net| match select {
            Net::ZERO => low,
            Net::ONE => high,
            _ => circuit.add_net(Driver::Gate(GateKind::Mux, &[select, low, high]), output),
        };
        let forced = |circuit: &mut Circuit, value: Net| {
            let value = choose(circuit, set, value, Net::ONE);
            choose(circuit, reset, value, Net::ZERO)
        };
        let state = if [set, reset] == [Net::ZERO; 2] {
            circuit.logic.set(output, Driver::Input);
            output
        } else {
            let state = circuit.add_net(Driver::Input, output);
            let seen = forced(circuit, state);
            circuit.logic.set(output, Driver::Gate(GateKind::Buf, &[seen]));
            state
        };
        let load = clocking.tick(clock).map_or(Net::ZERO, |tick| {
            tick.enables.iter().fold(enable, |load, &(side, passes)| {
                let [low, high] = if passes { [Net::ZERO, load] } else { [load, Net::ZERO] };
                choose(circuit, side, low, high)
            })
        });
        let stored = choose(circuit, load, state, data);
        let next = forced(circuit, stored);
        circuit.inputs.push(Port::scalar(&flip_flop.name, state));
        circuit.outputs.push(Port::scalar(&format!("{}:next", flip_flop.name), next));
    }
    Ok(())
}
