//! What a finished campaign tells the program.

use std::fmt;
use std::path::Path;

use flipsieve_results::system::SystemClass;

use crate::folder::Written;

/// What a fault does to the system.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Class {
    /// Nothing.
    Benign,
    /// The output is right, but the system had to recover, or the core took another time.
    Recoverable,
    /// The output is wrong, and nothing has noticed.
    Corruption,
    /// The system noticed and gave up, or it crashed or hung.
    Unrecoverable,
    /// The core gives unknown values, some of which make the system fail.
    PossiblyDetected,
}

/// A finished campaign. It prints as a summary for the user, warnings first.
#[derive(Debug)]
pub struct Report(pub(crate) Written);

impl Report {
    /// The campaign folder.
    pub fn folder(&self) -> &Path {
        &self.0.folder
    }

    /// How many faults are of `class`.
    pub fn count(&self, class: Class) -> u64 {
        self.0.counts[match class {
            Class::Benign => SystemClass::Benign,
            Class::Recoverable => SystemClass::Recoverable,
            Class::Corruption => SystemClass::Corruption,
            Class::Unrecoverable => SystemClass::Unrecoverable,
            Class::PossiblyDetected => SystemClass::PossiblyDetected,
        } as usize]
    }

    /// What was assumed, and what makes the figures mean less than they seem to.
    pub fn warnings(&self) -> &[String] {
        &self.0.warnings
    }
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.warnings().iter().try_for_each(|warning| writeln!(f, "warning: {warning}"))?;
        f.write_str(&self.0.text)
    }
}
