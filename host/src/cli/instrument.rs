//! `flipsieve instrument`.

use std::path::PathBuf;

use anyhow::Result;
use clap::{Args, ValueEnum};
use flipsieve_arguments::{DesignArguments, ForceArgument};
use flipsieve_diagnostics::{counted, printable};
use flipsieve_hdl_templates::{Hdl, Mode};
use flipsieve_instrumenter::FileSet;
use flipsieve_results::{Destination, FolderKind};
use flipsieve_runner::builds::ModeOptions;

use super::arguments::{ModeArguments, PulseArgument, read_checked_design};
use super::terminal;

/// Write the design as HDL with injection cells and a fault-injection interface
#[derive(Args)]
#[command(
    after_help = "Example:\n  flipsieve instrument examples/framer/framer.bench --hdl vhdl --out framer-hdl"
)]
pub struct Instrument {
    #[command(flatten)]
    design: DesignArguments,
    /// The language to write
    #[arg(long, value_enum, default_value = "verilog")]
    hdl: HdlName,
    #[command(flatten)]
    mode: ModeArguments,
    #[command(flatten)]
    pulses: PulseArgument,
    /// The folder for the HDL and manifest.json
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
    #[command(flatten)]
    force: ForceArgument,
}

#[derive(Clone, Copy, ValueEnum)]
pub enum HdlName {
    /// Verilog-2005
    Verilog,
    /// VHDL-93
    Vhdl,
}

impl From<HdlName> for Hdl {
    fn from(name: HdlName) -> Self {
        match name {
            HdlName::Verilog => Self::Verilog,
            HdlName::Vhdl => Self::Vhdl,
        }
    }
}

impl Instrument {
    pub fn execute(self) -> Result<()> {
        let design = read_checked_design(&self.design)?;
        let design = design.with_pulses(self.pulses.pulse_steps);
        let hdl = self.hdl.into();
        let FileSet { files, manifest } = ModeOptions::from(self.mode).instrument(design)?.emit(hdl);

        let names = manifest.files.iter().map(String::as_str);
        let mut staging =
            Destination::check(FolderKind::BUILD, Some(&self.out), names, self.force.force)?.stage()?;
        files.iter().try_for_each(|file| staging.add_bytes(&file.name, file.text.as_bytes()))?;
        let folder = staging.commit(&manifest.to_json())?;
        terminal::print(&printable(&format!(
            "{}: {} {}\nwrote {} and manifest.json to {}; instantiate `{}`\n",
            manifest.design,
            counted(manifest.chain.len(), "flip-flop"),
            if manifest.mode == Mode::HostPaced { "in the mask chain" } else { "beside a fault-free twin" },
            counted(files.len(), "HDL file"),
            folder.display(),
            manifest.top,
        )))
    }
}
