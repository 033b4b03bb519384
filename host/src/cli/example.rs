//! `flipsieve example`.

use std::path::PathBuf;

use anyhow::Result;
use clap::Args;
use flipsieve_arguments::ForceArgument;
use flipsieve_diagnostics::printable;
use flipsieve_results::{Seal, write_files};

use super::terminal;

const CONFIG: &str = "campaign.toml";
/// `starter` is a link to `examples/framer`, which puts these into the package.
const FILES: [(&str, &str); 4] = [
    ("framer.v", include_str!("../../starter/framer.v")),
    ("framer.bench", include_str!("../../starter/framer.bench")),
    ("workload.csv", include_str!("../../starter/workload.csv")),
    (CONFIG, include_str!("../../starter/campaign.toml")),
];

/// Write a small design with a workload and a config file, to start from
#[derive(Args)]
#[command(after_help = "Example:\n  flipsieve example examples/framer")]
pub struct Example {
    /// The folder for the files
    #[arg(value_name = "DIR")]
    folder: PathBuf,
    #[command(flatten)]
    force: ForceArgument,
}

impl Example {
    pub fn execute(self) -> Result<()> {
        write_files(&self.folder, &FILES, Seal::None, self.force.force)?;

        let folder = self.folder.display();
        let config = self.folder.join(CONFIG).display().to_string();
        let config = if config.starts_with('-') { format!("./{config}") } else { config };
        terminal::print(&printable(&format!(
            "wrote {} to {folder}; next:\n  flipsieve run --config {}\n",
            FILES.map(|(name, _)| name).join(", "),
            shlex::try_quote(&config)?,
        )))
    }
}
