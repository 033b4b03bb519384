//! What a finished campaign tells the program.

use std::fmt;
use std::path::{Path, PathBuf};

use crate::finding::Class;

/// A finished campaign. It prints as a summary for the user, warnings first.
#[derive(Debug)]
pub struct Report {
    pub(crate) folder: PathBuf,
    /// The summary for the terminal, without the warnings.
    pub(crate) text: String,
    pub(crate) counts: [u64; Class::ALL.len()],
    pub(crate) warnings: Vec<String>,
}

impl Report {
    /// The campaign folder.
    pub fn folder(&self) -> &Path {
        &self.folder
    }

    /// How many faults are of `class`.
    pub fn count(&self, class: Class) -> u64 {
        self.counts[class as usize]
    }

    /// What was assumed, and what makes the figures mean less than they seem to.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.warnings().iter().try_for_each(|warning| writeln!(f, "warning: {warning}"))?;
        f.write_str(&self.text)
    }
}
