//! VHDL, through GHDL.
//!
//! GHDL's Verilog and VHDL netlists lose case defaults, signs and names, so this reads the dump of its
//! own netlist, taken before it removes unread registers and looks for memories. That has no types:
//! declared indices and record fields come from a second dump, of the elaborated design.

mod cells;
mod declarations;
mod dump;
mod gates;
mod ghdl;
mod import;
mod memory;
mod repair;
mod shape;
mod storage;

use crate::ReadError;
use crate::elaborator::{Elaborator, Job};
use flipsieve_netlist::hierarchy::Module;
use flipsieve_netlist::{ReadOptions, Source};
use flipsieve_tools::{Tool, ToolError};

const UNCHECKED: &str = "GHDL 2.0 synthesises some VHDL otherwise than it simulates it, and not every case may be known: \
    use a waveform from your own simulation, whose outputs are then checked";

/// The one on the `PATH`.
pub struct Ghdl;

impl Elaborator for Ghdl {
    fn version(&self) -> Result<String, ToolError> {
        let printed = Tool::GHDL.run(".".as_ref(), ["--version"])?;
        Ok(printed.split_whitespace().take(2).collect::<Vec<_>>().join(" "))
    }

    fn elaborate(&self, sources: &mut Vec<Source>, job: Job<'_>) -> Result<Vec<Module>, ReadError> {
        read(sources, job.files, job.options)
    }
}

fn read(sources: &[Source], files: &[u32], options: &ReadOptions) -> Result<Vec<Module>, ReadError> {
    let mut ghdl = ghdl::Ghdl::new(sources, files, options)?;
    let netlist = ghdl.synthesize()?;
    let mut units = dump::parse(&netlist, &|place| ghdl.span(place))?;
    let repairs = repair::Repairs::find(&ghdl.syntax_tree()?, sources, &|place| ghdl.span(place))?;
    units.iter_mut().for_each(|unit| repairs.apply(unit));
    let elaborated = ghdl.elaborate(&units[0].name)?;
    let mut modules = import::import(&units, &declarations::parse(&elaborated), sources)?;
    let doubt = repairs.doubtful_resize(&units).map(|span| {
        format!("if the `resize` at {} narrows a widened `unsigned`, GHDL 2.0 gets its sign bit wrong: take a slice instead", span.place(sources))
    });
    for module in &mut modules {
        module.warnings.extend(doubt.iter().cloned().chain([UNCHECKED.to_owned()]));
    }
    Ok(modules)
}

#[cfg(test)]
mod tests {
    use std::cell::Cell;

    use flipsieve_netlist::ReadOptions;

    const SAMPLE: &str = "
        entity e is port (clk, d : in bit; n : in natural range 0 to 15; q : out bit_vector(1 to 2)); end;
        architecture a of e is
          type words is array (0 to 15) of bit_vector(1 downto 0);
          signal m : words;
        begin
          process (clk) variable v : bit := '1'; begin
            if clk'event and clk = '1' then m(n) <= d & v; v := not v; q <= m(15 - n); end if;
          end process;
        end;";

    #[test]
    fn fuzz() {
        // Each mutation starts GHDL, so the quick run takes only some of them.
        let (round, is_long) = (Cell::new(0u32), std::env::var_os("FLIPSIEVE_FUZZ_SECONDS").is_some());
        crate::fuzz::run_with(&[("a.vhd", SAMPLE)], |sources| {
            if (is_long || round.replace(round.get() + 1).is_multiple_of(25))
                && let Err(error) = crate::from_sources(sources, &ReadOptions::default())
            {
                assert!(error.to_string().contains("help:"), "{error}");
            }
        });
    }
}
