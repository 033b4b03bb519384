//! What a system has done so far, in a form that compares with the fault-free run.

use std::time::Duration;

use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

use crate::Transaction;

type Checksum = [u8; 16];

fn checksum(hash: Sha256) -> Checksum {
    *hash.finalize().first_chunk().expect("SHA-256 has 32 bytes")
}

/// Where a system stands, as far as the core can tell.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub struct Position {
    requests: Checksum,
    pub cycles: u64,
    pub recoveries: u64,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub struct Checkpoint {
    pub output: Checksum,
    pub position: Position,
}

/// A time when the system's kernel was not running.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub struct Pause {
    /// How many had been passed.
    pub checkpoints: usize,
    /// The processes that had not ended.
    pub waiting: u64,
}

/// A whole fault-free run.
#[derive(Debug, Serialize, Deserialize)]
pub struct Record {
    pub checkpoints: Vec<Checkpoint>,
    pub pauses: Vec<Pause>,
    pub end: Position,
    /// What the system took, without the core.
    pub time: Duration,
}

#[derive(Default)]
pub struct Trail {
    requests: Sha256,
    pub cycles: u64,
    pub recoveries: u64,
    pub transactions: u64,
    pub checkpoints: usize,
}

impl Trail {
    /// Notes a request, and the inputs that were held during it.
    pub fn request(&mut self, request: &Transaction, held: &[u32]) {
        self.requests.update(postcard::to_allocvec(&(request, held)).expect("a vector grows"));
    }

    pub fn position(&self) -> Position {
        Position {
            requests: checksum(self.requests.clone()),
            cycles: self.cycles,
            recoveries: self.recoveries,
        }
    }

    /// Passes a checkpoint, and returns its number too.
    pub fn checkpoint(&mut self, output: &[u8]) -> (usize, Checkpoint) {
        self.checkpoints += 1;
        let output = checksum(Sha256::new_with_prefix(output));
        (self.checkpoints - 1, Checkpoint { output, position: self.position() })
    }
}
