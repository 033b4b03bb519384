//! `flipsieve load`.

use std::path::PathBuf;

use anyhow::Result;
use clap::Args;
use flipsieve_board::bitstream::Loading;
use flipsieve_board::links::LinkAddress;
use flipsieve_diagnostics::{Diagnostic, printable, quoted};
use flipsieve_hdl_templates::LoadInto;
use flipsieve_runner::builds::read_manifest;
use flipsieve_tools::Tool;

use super::terminal;

/// Program a board with the bitstream that `build` made
#[derive(Args)]
#[command(after_help = "Example:\n  flipsieve load framer-build")]
pub struct Load {
    /// The folder that `build` wrote
    #[arg(value_name = "DIR")]
    build: PathBuf,
    /// Which of several boards, from `flipsieve boards` [default: the only one]
    #[arg(long, value_name = "usb:SERIAL")]
    link: Option<LinkAddress>,
}

impl Load {
    pub fn execute(self) -> Result<()> {
        let serial_number = match &self.link {
            None => None,
            Some(LinkAddress::Usb(number)) => number.as_deref(),
            Some(link) => {
                let message = format!("a board cannot be loaded through {}", quoted(&link.to_string()));
                return Err(Diagnostic::new(message)
                    .help("give `--link usb:SERIAL`, or `--link usb`")
                    .into());
            }
        };
        let manifest = read_manifest(&self.build)?;
        let mut loading = Loading::of(&self.build, &manifest)?;
        Tool::OPEN_FPGA_LOADER.require()?;
        loading.choose(serial_number)?;

        let name = &loading.board.name;
        let place = match loading.memory {
            LoadInto::Sram => format!("the SRAM of {name}, where it lasts until the power goes"),
            LoadInto::Flash => {
                terminal::note(&format!(
                    "writing the flash of {name}, which replaces the bitstream that is there"
                ));
                format!("the flash of {name}")
            }
        };
        loading.run()?;
        terminal::print(&printable(&format!("loaded {} into {place}\n", manifest.design)))
    }
}
