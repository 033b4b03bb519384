//! How forked copies report. They share no memory with the fault-free process, which a wild write could reach.

use std::fs::File;
use std::io::{self, Write};
use std::os::fd::{AsRawFd, RawFd};
use std::os::unix::fs::FileExt;

use serde::{Deserialize, Serialize};

use crate::outcomes::SystemOutcome;
use crate::trail::Record;
use crate::{Error, process};

#[derive(Debug, Serialize, Deserialize)]
pub enum Entry {
    ReferenceRan(Record),
    /// The first for a machine counts: whoever waits for a copy adds how it died, whatever it has said.
    Decided(Vec<u32>, SystemOutcome),
    SawUnknown(Vec<u32>),
    Forked(usize),
    Failed(#[serde(with = "ErrorFields")] Error),
}

/// Keeps serde out of the public type.
#[derive(Serialize, Deserialize)]
#[serde(remote = "Error")]
struct ErrorFields {
    message: String,
    is_bad_input: bool,
}

/// A file in memory, to which every process appends.
pub struct Journal(File);

impl Journal {
    pub fn new() -> io::Result<Self> {
        process::shared_log().map(Self)
    }

    pub fn descriptor(&self) -> RawFd {
        self.0.as_raw_fd()
    }

    /// A copy that cannot report dies as if it had been killed, which is never taken for a verdict.
    pub fn add(&self, entry: &Entry) {
        let bytes = postcard::to_allocvec(entry).expect("a vector grows");
        if (&self.0).write(&bytes).ok() != Some(bytes.len()) {
            process::give_up();
        }
    }

    /// Empties it. No copy may be running.
    pub fn take(&self) -> io::Result<Vec<Entry>> {
        let mut bytes = vec![0; self.0.metadata()?.len() as usize];
        self.0.read_exact_at(&mut bytes, 0)?;
        self.0.set_len(0)?;
        let (mut entries, mut rest) = (Vec::new(), &bytes[..]);
        while !rest.is_empty() {
            let entry;
            (entry, rest) = postcard::take_from_bytes(rest).map_err(io::Error::other)?;
            entries.push(entry);
        }
        Ok(entries)
    }
}
