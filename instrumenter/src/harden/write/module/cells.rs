//! Instances of library cells, and added logic as LUTs. Only Verilog has them.

use flipsieve_hdl_templates::Hdl;
use flipsieve_netlist::Net;
use flipsieve_netlist::hierarchy::{Parameter, Value};

use super::Module;
use super::verilog;
use crate::harden::cells::Family;
use crate::harden::write::names::Identifiers;
use crate::harden::write::put;
use crate::harden::write::terms::Term;

/// For Yosys, Vivado and Synplify.
const KEPT: &str = "(* keep, dont_touch = \"true\", syn_noprune = 1, syn_preserve = 1 *) ";

impl Module<'_, '_> {
    pub fn name_cell(&mut self, index: usize) {
        let cell = &self.layout.structure.cells[index];
        let name =
            cell.tag.copy.map_or_else(|| cell.name.to_string(), |copy| format!("{}[{copy}]", cell.name));
        self.cells.insert(index, self.names.keep(&name, "_reg").0);
    }

    pub fn cell(&mut self, index: usize) {
        let cell = &self.layout.structure.cells[index];
        let escaped = |name: &str| Identifiers::new(Hdl::Verilog).keep(name, "_").0;
        let parameter = |Parameter { name, value }: &Parameter| {
            let value = match value {
                Value::Text(text) => verilog::string(text),
                Value::Bits(bits) if bits.is_empty() => "1'bx".to_owned(),
                Value::Bits(bits) => {
                    verilog::literal(&Vec::from_iter(bits.iter().map(|&bit| Net::constant(bit))))
                }
            };
            format!(".{}({value})", escaped(name))
        };
        let parameters = Vec::from_iter(cell.kind.parameters.iter().map(parameter)).join(", ");
        let parameters = if parameters.is_empty() { parameters } else { format!("#({parameters}) ") };
        let pins = Vec::from_iter(
            cell.ports.iter().map(|port| format!(".{}({})", escaped(&port.name), self.word(&port.nets))),
        );
        let attributes = if cell.tag.guard.is_some() { KEPT } else { "" };
        put!(
            self.body,
            "  {attributes}{} {parameters}{} ({});",
            escaped(&cell.kind.name),
            self.cells[&index],
            pins.join(", ")
        );
    }

    /// Drives `net` with a LUT that has its term.
    pub fn lut(&mut self, net: Net) {
        let (term, family) = (&self.layout.terms[&net], self.layout.job.family.expect("it is mapped"));
        let support = term.support();
        let size = if family == Family::Xilinx { support.len().max(1) } else { Family::PINS };
        let (kind, parameter, inputs, output) = match family {
            Family::Ice40 => ("SB_LUT4".to_owned(), "LUT_INIT", ["I0", "I1", "I2", "I3"], "O"),
            Family::Ecp5 => ("LUT4".to_owned(), self.ecp5_parameter(), ["A", "B", "C", "D"], "Z"),
            Family::Xilinx => (format!("LUT{size}"), "INIT", ["I0", "I1", "I2", "I3"], "O"),
        };
        let row = |row: usize| {
            let value = |net: Net| {
                support.iter().position(|&pin| pin == net).map_or(net == Net::ONE, |at| row >> at & 1 == 1)
            };
            Net::constant(term.evaluate(&value))
        };
        let table = verilog::literal(&Vec::from_iter((0..1 << size).map(row)));
        let pin = |place: usize| {
            format!(".{}({}), ", inputs[place], self.bit(support.get(place).copied().unwrap_or(Net::ZERO)))
        };
        let (pins, target): (String, _) = ((0..size).map(pin).collect(), self.bit(net));
        let role = if let Term::Voter(_) = term { "voter" } else { "lut" };
        let label = self.names.plain(&format!("{target}_{role}"), "");
        put!(self.body, "  {KEPT}{kind} #(.{parameter}({table})) {label} ({pins}.{output}({target}));");
    }

    /// Diamond spells it in lower case, and Yosys in capitals.
    fn ecp5_parameter(&self) -> &'static str {
        let lut = self.layout.structure.cells.iter().find(|cell| cell.kind.name == "LUT4");
        if lut.is_some_and(|cell| cell.kind.parameters.iter().any(|it| it.name == "init")) {
            "init"
        } else {
            "INIT"
        }
    }
}
