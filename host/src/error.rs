//! The library's error, and the command's exit status.

use std::fmt;

/// Why a design could not be read or a campaign not be run. Its text ends with the next step.
#[derive(Debug)]
pub struct Error(pub(crate) anyhow::Error);

impl Error {
    /// Whether the input is at fault, and not a tool, a link, a board or the disk.
    pub fn is_bad_input(&self) -> bool {
        flipsieve_results::is_bad_input(&self.0)
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

impl std::error::Error for Error {}
