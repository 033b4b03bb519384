//! The top module, which joins the interface and the circuit.

use flipsieve_hdl_templates::templates::{Instance, Module, Port};

use super::syntax::Syntax;
use super::{CIRCUIT, INTERFACE, connection};
use crate::Build;
use crate::build::TOP;

pub fn module(
    build: &Build<'_>,
    interface_ports: &[Port],
    circuit_wiring: Vec<(String, String)>,
    syntax: Syntax,
) -> Module {
    let about = vec![
        "The module to instantiate. Everything happens on the rising edge of clock; reset is synchronous."
            .to_owned(),
        "bus_address counts 32-bit words. A write takes the clock on which bus_write is high, and".to_owned(),
        "bus_read_data shows the word that was addressed one clock before. Reads have no effects.".to_owned(),
        format!("Design hash: {}", build.manifest.design_hash),
    ];
    let mut module = Module { name: TOP, about, ..Module::default() };
    let circuit = &build.circuit;
    for port in interface_ports {
        let Some(pins) = circuit.inputs.iter().chain(&circuit.outputs).find(|pins| pins.name == port.name)
        else {
            module.ports.push(port.clone());
            continue;
        };
        module.declarations.push(syntax.wire(&port.name, port.width, "std_logic_vector"));
        // The interface moves whole words, so its ports can be wider than the circuit's.
        let spare_bits = port.width - pins.nets.len();
        if spare_bits > 0 {
            let spare = syntax.slice(&port.name, pins.nets.len(), spare_bits);
            match (port.is_input, spare_bits) {
                (false, _) => module.unused.push(spare),
                (true, 1) => module.assignments.push(syntax.assign(&spare, &syntax.bit(false))),
                (true, _) => module
                    .assignments
                    .push(syntax.assign(&spare, syntax.pick(&format!("{spare_bits}'d0"), "(others => '0')"))),
            }
        }
    }
    let by_name = interface_ports.iter().map(|port| connection(&port.name, &port.name)).collect();
    module.instances = vec![
        Instance {
            module: INTERFACE,
            name: "controller".to_owned(),
            parameters: Vec::new(),
            connections: by_name,
        },
        Instance {
            module: CIRCUIT,
            name: "circuit".to_owned(),
            parameters: Vec::new(),
            connections: circuit_wiring,
        },
    ];
    module
}
