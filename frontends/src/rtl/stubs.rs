//! Empty modules that tell slang the ports of cells which no Verilog file defines.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Write;

use flipsieve_netlist::hierarchy::Direction;
use flipsieve_netlist::{IndexRange, Protected};

use super::slang::Complaint;
use super::tree::Tree;
use crate::elaborator::Cells;

pub const FILE: &str = "stubs.sv";
/// The default of a stub's parameters, which stands for the cell's own.
pub const UNSET: &str = "flipsieve: unset";

#[derive(Default)]
struct Stub {
    ports: Vec<(Direction, String, Option<IndexRange>)>,
    parameters: BTreeSet<String>,
}

#[derive(Default)]
pub struct Stubs(BTreeMap<String, Stub>);

impl Stubs {
    pub fn has(&self, name: &str) -> bool {
        self.0.contains_key(name)
    }

    /// Adds one for the cell of an `instance` that slang does not know, if its ports are known here.
    pub fn add(&mut self, instance: Tree<'_>, cells: &Cells<'_>, protected: &[Protected]) -> bool {
        let name = instance["definitionName"].text();
        let pins: Vec<&str> = instance["ports"].list().iter().map(|pin| pin.name()).collect();
        let is_this = |core: &&Protected| core.instance.rsplit('.').next() == Some(instance.name());
        let ports = if let Some(cell) = cells.find(name) {
            cell.ports().iter().map(|(direction, port)| (*direction, port.name.clone(), port.range)).collect()
        } else if let Some(core) = protected.iter().find(is_this).filter(|_| !pins.contains(&"")) {
            let sides =
                [(Direction::Input, &core.outline.inputs), (Direction::Output, &core.outline.outputs)];
            let each = sides
                .into_iter()
                .flat_map(|(direction, ports)| ports.iter().map(move |port| (direction, port)));
            each.map(|(direction, (name, range))| (direction, name.clone(), *range)).collect()
        } else {
            return false;
        };
        let is_new = !self.has(name);
        let stub = self.0.entry(name.to_owned()).or_insert(Stub { ports, ..Stub::default() });
        // Power pins are passed over later, and others are refused there.
        for pin in pins.into_iter().filter(|pin| !pin.is_empty()) {
            if stub.ports.iter().all(|(_, name, _)| name != pin) {
                stub.ports.push((Direction::Input, pin.to_owned(), None));
            }
        }
        is_new
    }

    /// Adds the parameter that `error` misses in a stub. That of a `defparam` may be any stub's.
    pub fn add_parameter(&mut self, error: &Complaint) -> bool {
        let (parameter, cell) = match (&*error.code, &error.names()[..]) {
            ("ParameterDoesNotExist", &[parameter, cell]) => (parameter, Some(cell)),
            ("CouldNotResolveHierarchicalPath", &[parameter, ..]) => (parameter, None),
            _ => return false,
        };
        let stubs = self.0.iter_mut().filter(|(name, _)| cell.is_none_or(|cell| cell == *name));
        stubs.map(|(_, stub)| stub.parameters.insert(parameter.to_owned())).filter(|&is_new| is_new).count()
            > 0
    }

    pub fn text(&self) -> String {
        let mut text = String::new();
        for (name, Stub { ports, parameters }) in &self.0 {
            let port = |(direction, name, range): &(Direction, String, Option<IndexRange>)| {
                let range =
                    range.map(|range| format!("[{}:{}]", range.left, range.right)).unwrap_or_default();
                format!("{} wire {range} \\{name} ", format!("{direction:?}").to_lowercase())
            };
            let ports = ports.iter().map(port).collect::<Vec<_>>().join(", ");
            let parameters: String =
                parameters.iter().map(|name| format!("parameter \\{name} = \"{UNSET}\"; ")).collect();
            writeln!(text, "module \\{name} ({ports}); {parameters}endmodule")
                .expect("a string takes any text");
        }
        text
    }
}
