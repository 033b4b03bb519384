//! What passes between the system and the core.

use serde::{Deserialize, Serialize};

/// What a [`Transaction`] asks for.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Command {
    /// Fetches bytes.
    Read,
    /// Delivers bytes.
    Write,
    /// Delivers the bytes for a read that the core issued.
    Answer,
    /// Only lets cycles pass.
    Idle,
}

/// A request of the system's, or one that the core issues.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Transaction {
    command: Command,
    address: u64,
    length: u64,
    data: Vec<u8>,
}

impl Transaction {
    /// Reads `length` bytes from `address`.
    pub fn read(address: u64, length: usize) -> Self {
        Self { command: Command::Read, address, length: length as u64, data: Vec::new() }
    }

    /// Writes `data` to `address`.
    pub fn write(address: u64, data: &[u8]) -> Self {
        Self { command: Command::Write, address, length: data.len() as u64, data: data.to_vec() }
    }

    /// Gives the core the `data` that it asked for at `address`.
    pub fn answer(address: u64, data: &[u8]) -> Self {
        Self { command: Command::Answer, ..Self::write(address, data) }
    }

    /// Clocks the core `cycles` times, unless the adapter completes it sooner.
    pub fn idle(cycles: u64) -> Self {
        Self { command: Command::Idle, address: 0, length: cycles, data: Vec::new() }
    }

    /// What it asks for.
    pub fn command(&self) -> Command {
        self.command
    }

    /// The address of its first byte.
    pub fn address(&self) -> u64 {
        self.address
    }

    /// In bytes, or for an idle in cycles.
    pub fn length(&self) -> u64 {
        self.length
    }

    /// The bytes of a write or an answer.
    pub fn data(&self) -> &[u8] {
        &self.data
    }
}

/// How a request ended.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Response {
    /// As asked.
    Ok,
    /// The core or the adapter refused it.
    Error,
    /// It was not complete after `--timeout` cycles.
    Timeout,
}

/// What the core did with a request.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Reply {
    pub(crate) response: Response,
    pub(crate) cycles: u64,
    pub(crate) data: Vec<u8>,
    pub(crate) issued: Vec<Transaction>,
}

impl Reply {
    /// How the request ended.
    pub fn response(&self) -> Response {
        self.response
    }

    /// How many cycles it took.
    pub fn cycles(&self) -> u64 {
        self.cycles
    }

    /// For a read, as many bytes as were asked for: zeros where none came.
    pub fn data(&self) -> &[u8] {
        &self.data
    }

    /// What the core sent of its own accord meanwhile.
    pub fn issued(&self) -> &[Transaction] {
        &self.issued
    }
}
