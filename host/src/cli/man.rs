//! `flipsieve man`.

use std::path::PathBuf;

use anyhow::Result;
use clap::{Args, Command};
use flipsieve_netlist::Diagnostic;
use flipsieve_netlist::wording::printable;

use super::terminal;

/// Write a man page for flipsieve and for each of its commands
#[derive(Args)]
#[command(after_help = "Example:\n  flipsieve man --out man/man1")]
pub struct Man {
    /// The folder for flipsieve.1 and flipsieve-*.1
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
}

impl Man {
    pub fn execute(self, command: Command) -> Result<()> {
        let folder = self.out.display();
        let written =
            std::fs::create_dir_all(&self.out).and_then(|()| clap_mangen::generate_to(command, &self.out));
        written.map_err(|error| {
            Diagnostic::new(format!("cannot write to `{folder}`: {error}")).help("give --out another place")
        })?;
        terminal::print(&printable(&format!("wrote flipsieve.1 and a page for each command to {folder}\n")))
    }
}
