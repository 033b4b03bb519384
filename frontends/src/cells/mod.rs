//! Cells that need no library: Yosys's gates, and the logic primitives of three FPGA families.

mod cell;
mod lattice;
mod parameters;
mod unmodelled;
mod xilinx;
mod yosys;

use cell::Cell;
pub use parameters::is_parameter;

use flipsieve_netlist::hierarchy::{CellLibrary, Module, Parameter};

/// The built-in cells. Yosys's flip-flops also take an `INIT` parameter, for their initial value.
pub struct Primitives;

impl CellLibrary for Primitives {
    fn knows(&self, name: &str) -> bool {
        define(name, &[]).is_some() || unmodelled::reason(name).is_some()
    }

    fn cell(&self, name: &str, parameters: &[Parameter]) -> Result<Module, String> {
        match define(name, parameters) {
            Some(cell) => cell.finish(),
            None => Err(format!("it is {}", unmodelled::reason(name).unwrap_or("not built in"))),
        }
    }
}

fn define<'a>(name: &str, parameters: &'a [Parameter]) -> Option<Cell<'a>> {
    [yosys::define, xilinx::define, lattice::ice40, lattice::ecp5].into_iter().find_map(|family| {
        let mut cell = Cell::new(name, parameters);
        family(&mut cell, name).map(|()| cell)
    })
}
