//! `flipsieve example`.

use std::fs::File;
use std::io::Write;
use std::path::PathBuf;

use anyhow::Result;
use clap::Args;
use flipsieve_netlist::Diagnostic;
use flipsieve_netlist::wording::printable;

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
    /// The folder for the files. None that is there is replaced
    #[arg(value_name = "DIR")]
    folder: PathBuf,
}

impl Example {
    pub fn execute(self) -> Result<()> {
        let refuse = |message| Diagnostic::new(message).help("name another folder");
        let mut paths = FILES.iter().map(|(name, _)| self.folder.join(name));
        if let Some(taken) = paths.find(|path| path.symlink_metadata().is_ok()) {
            return Err(refuse(format!("`{}` exists, so nothing was written", taken.display())).into());
        }
        let folder = self.folder.display();
        self.write().map_err(|error| refuse(format!("cannot write to `{folder}`: {error}")))?;

        let config = self.folder.join(CONFIG).display().to_string();
        let config = if config.starts_with('-') { format!("./{config}") } else { config };
        terminal::print(&printable(&format!(
            "wrote {} to {folder}; next:\n  flipsieve run --config {}\n",
            FILES.map(|(name, _)| name).join(", "),
            shlex::try_quote(&config)?,
        )))
    }

    fn write(&self) -> std::io::Result<()> {
        std::fs::create_dir_all(&self.folder)?;
        FILES
            .iter()
            .try_for_each(|(name, text)| File::create_new(self.folder.join(name))?.write_all(text.as_bytes()))
    }
}
