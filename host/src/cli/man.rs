//! `flipsieve man`.

use std::path::PathBuf;

use anyhow::Result;
use clap::{Args, Command};
use clap_mangen::Man as Page;
use flipsieve_arguments::ForceArgument;
use flipsieve_diagnostics::printable;
use flipsieve_results::{Seal, write_files};

use super::terminal;

/// Write a man page for flipsieve and for each of its commands
#[derive(Args)]
#[command(after_help = "Example:\n  flipsieve man --out man/man1")]
pub struct Man {
    /// The folder for flipsieve.1 and flipsieve-*.1
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
    #[command(flatten)]
    force: ForceArgument,
}

impl Man {
    pub fn execute(self, command: Command) -> Result<()> {
        let mut command = command.disable_help_subcommand(true);
        command.build();
        let (mut pending, mut pages) = (vec![&command], Vec::new());
        while let Some(command) = pending.pop() {
            let (page, mut text) = (Page::new(command.clone()), Vec::new());
            page.render(&mut text)?;
            pages.push((page.get_filename(), text));
            pending.extend(command.get_subcommands());
        }
        write_files(&self.out, &pages, Seal::Comment(".\\\" ", ""), self.force.force)?;
        let folder = self.out.display();
        terminal::print(&printable(&format!("wrote flipsieve.1 and a page for each command to {folder}\n")))
    }
}
