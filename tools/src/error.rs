//! How outside programs fail.

use std::io;
use std::path::PathBuf;
use std::process::ExitStatus;

/// An outside program could not do its job.
#[derive(Debug, thiserror::Error)]
#[expect(missing_docs, reason = "the messages say it")]
pub enum ToolError {
    #[error(
        "`{program}` is not installed, or not on the PATH\nhelp: install it, on Debian or Ubuntu with `sudo apt-get install {packages}`"
    )]
    Missing { program: &'static str, packages: &'static str },
    #[error("cannot start `{program}`: {cause}\nhelp: check that it runs from a terminal")]
    Start { program: &'static str, cause: io::Error },
    #[error(
        "`{program}` failed ({status}). Its last words were:\n{}\nhelp: check that all of `{packages}` are installed and work",
        last_lines(log)
    )]
    Failed { program: &'static str, packages: &'static str, status: ExitStatus, log: String },
    #[error(
        "{need}, and {found}\nhelp: run `flipsieve tools install`, which needs no root; with no network, put one on the PATH or in {variable}"
    )]
    NotRecent { need: &'static str, found: String, variable: &'static str },
    #[error("cannot install `{program}`:\n{}\nhelp: {help}", last_lines(log))]
    Install { program: &'static str, log: String, help: &'static str },
    #[error("`{program}` was interrupted")]
    Interrupted { program: &'static str },
    #[error(
        "`{program}` could not write all of its files\nhelp: free some space, or point TMPDIR at a folder that has more"
    )]
    OutOfSpace { program: &'static str },
    #[error("cannot write `{}`: {cause}\nhelp: free some space, or point {variable} at a folder that can be written", path.display())]
    Folder { path: PathBuf, variable: &'static str, cause: io::Error },
}

/// The end of a tool's log, indented.
pub fn last_lines(log: &str) -> String {
    let lines: Vec<&str> = log.lines().collect();
    lines[lines.len().saturating_sub(20)..]
        .iter()
        .map(|line| format!("  {line}"))
        .collect::<Vec<_>>()
        .join("\n")
}

/// Whether a write failed for lack of space or a broken disk, and not for the place that the user named.
pub fn is_of_the_disk(error: &io::Error) -> bool {
    matches!(error.raw_os_error(), Some(libc::ENOSPC | libc::EDQUOT | libc::EFBIG | libc::EIO))
}
