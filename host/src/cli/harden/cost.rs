//! What a hardening costs: counted in the file, or measured by synthesis.

use std::cell::RefCell;
use std::collections::HashMap;

use anyhow::{Context, Result};
use clap::ValueEnum;
use flipsieve_campaign::parallel;
use flipsieve_diagnostics::{counted, grouped};
use flipsieve_hdl_templates::Hdl;
use flipsieve_instrumenter::harden::{Hardened, Hardening, Size};
use flipsieve_netlist::Design;
use flipsieve_tools::{Cache, Program, Scratch, Yosys, write_file};

use crate::cli::terminal;

/// What synthesis maps to.
#[derive(Clone, Copy, ValueEnum)]
pub enum Target {
    Ice40,
    Ecp5,
    /// The 7 series
    Xilinx,
    /// Yosys's own gates, as a guide to an ASIC
    Generic,
}

impl Target {
    fn command(self) -> &'static str {
        match self {
            Self::Ice40 => "synth_ice40 -dsp",
            Self::Ecp5 => "synth_ecp5",
            Self::Xilinx => "synth_xilinx -flatten -noiopad -noclkbuf",
            Self::Generic => "synth -auto-top -flatten",
        }
    }
}

/// The kinds of cell, each with how their names start, and how many cells one weighs in a choice.
/// An FPGA has about one block RAM or DSP for every 200 LUTs.
const KINDS: [(&str, &[&str], usize); 6] = [
    ("LUTs", &["SB_LUT", "LUT", "INV"], 1),
    ("carry cells", &["SB_CARRY", "CCU2", "CARRY"], 1),
    ("flip-flops", &["SB_DFF", "TRELLIS_FF", "FD", "LD", "$_DFF", "$_SDFF", "$_DLATCH"], 1),
    ("block RAMs", &["SB_RAM", "SB_SPRAM", "DP16KD", "PDPW16KD", "RAMB"], 200),
    ("LUT RAMs", &["TRELLIS_DPR", "RAM", "SRL"], 4),
    ("DSPs", &["SB_MAC", "MULT18", "DSP"], 200),
];

const BLOCK_RAMS: usize = 3;

/// How many cells there are of each kind, and then of the others.
type Cells = [usize; KINDS.len() + 1];

pub struct Meter<'a> {
    design: &'a Design,
    synthesis: Option<(Program, Target)>,
    /// The cells of each text that has been synthesized.
    known: RefCell<HashMap<String, Cells>>,
}

impl<'a> Meter<'a> {
    pub fn new(design: &'a Design, target: Option<Target>) -> Result<Self> {
        let yosys = target.map(|_| Yosys::of_any_version(&Cache::of_user())).transpose()?;
        Ok(Self { design, synthesis: yosys.zip(target), known: RefCell::default() })
    }

    /// Yosys reads only Verilog, so costs are of that form.
    fn in_verilog(&self, hardening: &Hardening) -> Result<Hardened> {
        Ok(Hardening { hdl: Hdl::Verilog, ..hardening.clone() }.apply(self.design)?)
    }

    /// The number by which hardenings are compared, and what it counts.
    pub fn price(&self, hardening: &Hardening) -> Result<(usize, &'static str)> {
        let Hardened { text, size, .. } = self.in_verilog(hardening)?;
        let Some(synthesis) = &self.synthesis else {
            return Ok(match size {
                Size { gates: 0, cells, .. } if cells > 0 => (cells, "cells"),
                Size { state_bits, cells, gates } => (state_bits + cells + gates, "gates and state bits"),
            });
        };
        let cells = synthesize(synthesis, &text)?;
        self.known.borrow_mut().insert(text, cells);
        let weights = KINDS.iter().map(|&(.., weight)| weight).chain([1]);
        Ok((
            cells.iter().zip(weights).map(|(count, weight)| count * weight).sum(),
            "cells, with RAM and DSPs by their weight",
        ))
    }

    /// What is protected, and the sizes before and after.
    pub fn report(&self, hardening: &Hardening, hardened: &Hardened) -> Result<String> {
        let (circuit, after) = (&self.design.circuit, hardened.size);
        let [flip_flops, memories] = [&hardened.protected.flip_flops, &hardened.protected.memories]
            .map(|all| all.iter().flatten().count());
        let all = counted(circuit.flip_flops().len(), "flip-flop");
        let mut text = format!("{}: protected {} of {all}", circuit.top(), grouped(flip_flops));
        match circuit.memories().len() {
            0 => {}
            1 => text += &format!(" and {memories} of 1 memory"),
            all => text += &format!(" and {memories} of {all} memories"),
        }
        text += &row("state bits", circuit.state_count(), after.state_bits);
        let plain = || Hardening::none(circuit).apply(self.design);
        let Some(synthesis @ (yosys, target)) = &self.synthesis else {
            let before = if after.cells > 0 {
                plain()?.size
            } else {
                Size { gates: circuit.two_input_gates(), ..Size::default() }
            };
            text += &(row("cells", before.cells, after.cells)
                + &row("two-input gates", before.gates, after.gates));
            return Ok(text
                + if after.gates > 0 {
                    "\n  those are before synthesis; --target measures the cells\n"
                } else {
                    "\n"
                });
        };
        let plain = plain()?.text;
        let own = match hardening.hdl {
            Hdl::Verilog => &hardened.text,
            Hdl::Vhdl => &self.in_verilog(hardening)?.text,
        };
        let known = self.known.borrow().get(own).copied();
        terminal::note("synthesizing the design, with and without its protection");
        let (before, after) = parallel::both(
            || synthesize(synthesis, &plain),
            || known.map_or_else(|| synthesize(synthesis, own), Ok),
        );
        let (before, after) = (before?, after?);
        let has_codes = hardened.protected.memories.iter().flatten().any(|how| how.is_code());
        if has_codes && matches!(target, Target::Ice40 | Target::Ecp5) && after[BLOCK_RAMS] > 0 {
            terminal::warn(&["around a block RAM with check bits, synthesis may add a few registers that nothing protects; --tmr and --dwc on the memory copy those too".to_owned()]);
        }
        text += &format!("\nafter `{}` in Yosys {}:", target.command(), yosys.version);
        text += &row("cells", before.iter().sum(), after.iter().sum());
        text.extend(
            KINDS
                .iter()
                .zip(before)
                .zip(after)
                .map(|(((label, ..), before), after)| row(&format!("  {label}"), before, after)),
        );
        Ok(text + "\n")
    }
}

/// It is empty if there is nothing to count.
fn row(label: &str, before: usize, after: usize) -> String {
    let ratio = if before > 0 { format!(" (× {:.2})", after as f64 / before as f64) } else { String::new() };
    if before + after == 0 {
        String::new()
    } else {
        format!("\n  {label:<15} {:>9} → {}{ratio}", grouped(before), grouped(after))
    }
}

fn synthesize((yosys, target): &(Program, Target), verilog: &str) -> Result<Cells> {
    let scratch = Scratch::new()?;
    write_file(&scratch.path().join("design.v"), verilog)?;
    let script = format!("read_verilog design.v; {}; tee -q -o cells.json stat -json", target.command());
    yosys.attempt(scratch.path(), ["-q", "-p", &script])?.failure.map_or(Ok(()), Err)?;
    let statistics: serde_json::Value =
        serde_json::from_slice(&std::fs::read(scratch.path().join("cells.json"))?)?;
    let counts = statistics["design"]["num_cells_by_type"]
        .as_object()
        .context("this Yosys does not count cells by their type")?;
    let mut cells = Cells::default();
    for (name, count) in
        counts.iter().filter(|(name, _)| *name != "$scopeinfo" && !name.contains("_isolator_"))
    {
        let kind = KINDS.iter().position(|(_, starts, _)| starts.iter().any(|start| name.starts_with(start)));
        cells[kind.unwrap_or(KINDS.len())] += count.as_u64().unwrap_or(0) as usize;
    }
    Ok(cells)
}
