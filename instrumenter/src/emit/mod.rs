//! Printing a build as Verilog or VHDL.

mod circuit;
pub mod identifiers;
mod interface;
pub mod syntax;
mod top;

use flipsieve_diagnostics::sha256;
use flipsieve_hdl_templates::templates::{HdlFile, Instance, Port, Primitive};
use flipsieve_hdl_templates::{Hdl, Manifest};

use crate::Build;
use crate::build::FileSet;
use syntax::Syntax;

const CIRCUIT: &str = "flipsieve_circuit";
const INTERFACE: &str = "flipsieve_interface";

/// The files, in compile order.
pub fn files(build: &Build<'_>, hdl: Hdl) -> Vec<HdlFile> {
    let syntax = Syntax(hdl);
    let (circuit, wiring) = circuit::module(build, syntax);
    let interface = interface::module(&build.interface, syntax);
    let top = top::module(build, &interface.ports, &wiring, syntax);
    let cell = (!build.circuit.cells.is_empty()).then(|| build.circuit.cell.render(hdl));
    cell.into_iter()
        .chain([Primitive::RAM.render(hdl), circuit.render(hdl), interface.render(hdl), top.render(hdl)])
        .collect()
}

fn port(name: &str, is_input: bool, width: usize) -> Port {
    Port { name: name.to_owned(), is_input, width }
}

fn connection(port: &str, signal: impl Into<String>) -> (String, String) {
    (port.to_owned(), signal.into())
}

fn ram_instance(
    name: String,
    [width, depth, address_bits]: [usize; 3],
    connections: Vec<(String, String)>,
) -> Instance {
    Instance {
        module: Primitive::RAM.name,
        name,
        parameters: vec![
            ("WIDTH", width.to_string()),
            ("DEPTH", depth.to_string()),
            ("ADDRESS_BITS", address_bits.to_string()),
        ],
        connections: [vec![connection("clock", "clock")], connections].concat(),
    }
}

impl Build<'_> {
    /// Prints the build in `hdl`.
    pub fn emit(&self, hdl: Hdl) -> FileSet {
        let files = files(self, hdl);
        let manifest = Manifest {
            files: files.iter().map(|file| file.name.clone()).collect(),
            file_hashes: files.iter().map(|file| (file.name.clone(), sha256(file.text.as_bytes()))).collect(),
            hdl,
            ..self.manifest.clone()
        };
        FileSet { files, manifest }
    }
}
