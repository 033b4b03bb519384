//! Ctrl-C, and the SIGTERM with which a batch system ends a job.

use std::fmt;

use flipsieve_tools::Signal;

/// A signal has stopped the run.
#[derive(Debug)]
pub struct Interrupted(pub Signal);

impl fmt::Display for Interrupted {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("the run was interrupted")
    }
}

impl std::error::Error for Interrupted {}
