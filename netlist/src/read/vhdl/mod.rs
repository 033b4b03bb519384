//! VHDL, through GHDL.
//!
//! GHDL's Verilog and VHDL netlists lose case defaults, signs and names, so this reads the dump of its
//! own netlist, taken before it removes unread registers and looks for memories. That has no types:
//! declared indices and record fields come from a second dump, of the elaborated design.

mod cells;
mod declarations;
mod dump;
mod ghdl;
mod import;
mod memory;
mod repair;
mod shape;
mod storage;

use crate::hierarchy::Module;
use crate::{ReadError, ReadOptions, Source};

/// Reads those of `sources` that `files` number.
pub fn read(sources: &[Source], files: &[u32], options: &ReadOptions) -> Result<Vec<Module>, ReadError> {
    let mut ghdl = ghdl::Ghdl::new(sources, files, options)?;
    let netlist = ghdl.synthesize()?;
    let mut units = dump::parse(&netlist, &|place| ghdl.span(place))?;
    let repairs = repair::Repairs::find(&ghdl.syntax_tree()?, sources, &|place| ghdl.span(place))?;
    units.iter_mut().for_each(|unit| repairs.apply(unit));
    let elaborated = ghdl.elaborate(&units[0].name)?;
    Ok(import::import(&units, &declarations::parse(&elaborated), sources)?)
}
