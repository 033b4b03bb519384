//! Cells that need no library: Yosys's gates, and the primitives of three FPGA families.

mod blocks;
mod cell;
mod ecp5;
mod ice40;
mod parameters;
mod ram;
mod unmodelled;
mod xilinx;
mod yosys;

use std::sync::LazyLock;

use cell::Cell;
use foldhash::HashSet;

use flipsieve_netlist::hierarchy::{CellLibrary, Module, Parameter};

/// The built-in cells. Yosys's flip-flops also take an `INIT` parameter, for their initial value.
#[derive(Default)]
pub struct Primitives {
    /// Whether each table has a buffer behind it, and a note.
    pub keeps_tables: bool,
}

impl CellLibrary for Primitives {
    fn knows(&self, name: &str) -> bool {
        define(name, &[], false).is_some() || unmodelled::reason(name).is_some()
    }

    fn cell(&self, name: &str, parameters: &[Parameter]) -> Result<Module, String> {
        match define(name, parameters, self.keeps_tables) {
            Some(cell) => cell.finish(),
            None => Err(format!("it is {}", unmodelled::reason(name).unwrap_or("not built in"))),
        }
    }
}

/// Whether `name`, in capitals, is that of a parameter that can change what some built-in cell does.
pub fn is_parameter(name: &str) -> bool {
    /// Together they have every such parameter.
    const CELLS: &str = "BUFGCE BUFGCTRL BUFGMUX BUFR DSP48E1 RAM32M RAMB36E1 CCU2C DP16KD MULT18X18D PDPW16KD \
                         TRELLIS_DPR16X4 TRELLIS_FF TRELLIS_IO FD SB_IO SB_LUT4 SB_MAC16 SB_RAM40_4K";
    static NAMES: LazyLock<HashSet<String>> = LazyLock::new(|| {
        let cells = CELLS.split_whitespace().map(|name| define(name, &[], false).expect("it is built in"));
        cells.flat_map(|cell| cell.parameters.asked).map(|name| name.to_uppercase()).collect()
    });
    NAMES.contains(name) || name.starts_with("IS_") && name.ends_with("_INVERTED")
}

fn define<'a>(name: &str, parameters: &'a [Parameter], keeps_tables: bool) -> Option<Cell<'a>> {
    [yosys::define, xilinx::define, ice40::define, ecp5::define].into_iter().find_map(|family| {
        let mut cell = Cell::new(name, parameters);
        cell.keeps_tables = keeps_tables;
        family(&mut cell, name).map(|()| cell)
    })
}
