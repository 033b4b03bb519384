//! `flipsieve completions`.

use anyhow::Result;
use clap::{Args, Command};
use clap_complete::Shell;

use super::terminal;

/// Print a script that completes flipsieve's commands and options in a shell
#[derive(Args)]
#[command(after_help = "Example:\n  flipsieve completions bash > flipsieve.bash")]
pub struct Completions {
    /// The shell
    shell: Shell,
}

impl Completions {
    pub fn execute(self, mut command: Command) -> Result<()> {
        // Not straight to standard output: the generator panics if it cannot write.
        let mut script = Vec::new();
        clap_complete::generate(self.shell, &mut command, "flipsieve", &mut script);
        terminal::print(&String::from_utf8(script)?)
    }
}
