//! Reading a file that may be far larger than memory.

use std::io::{self, Cursor, Read};
use std::sync::mpsc::{Receiver, sync_channel};

use flipsieve_diagnostics::hex;
use sha2::{Digest, Sha256};

use crate::parallel;

/// A larger file is not kept.
const MOST_KEPT_BYTES: usize = 16 << 20;
const CHUNK_BYTES: usize = 1 << 20;
const CHUNKS_AHEAD: usize = 4;

/// Hashes what is read through it, and keeps it while it is little.
pub struct Tally<R> {
    input: R,
    hash: Sha256,
    kept: Option<Vec<u8>>,
}

impl<R: Read> Tally<R> {
    /// For a file of at least `size` bytes.
    pub fn new(input: R, size: u64) -> Self {
        Self { input, hash: Sha256::new(), kept: (size <= MOST_KEPT_BYTES as u64).then(Vec::new) }
    }

    /// Reads the rest. Returns what `sha256sum` prints, and the bytes if they were kept.
    pub fn finish(mut self) -> io::Result<(String, Option<Vec<u8>>)> {
        io::copy(&mut self, &mut io::sink())?;
        Ok((hex(&self.hash.finalize()), self.kept))
    }
}

impl<R: Read> Read for Tally<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.input.read(buffer)?;
        self.hash.update(&buffer[..count]);
        self.kept.take_if(|kept| kept.len() + count > MOST_KEPT_BYTES);
        self.kept.iter_mut().for_each(|kept| kept.extend_from_slice(&buffer[..count]));
        Ok(count)
    }
}

/// Lets `consume` read `input`, which another thread reads, hashes and unpacks ahead of it.
pub fn read_ahead<T>(mut input: impl Read + Send, consume: impl FnOnce(&mut dyn Read) -> T) -> T {
    let (sender, chunks) = sync_channel(CHUNKS_AHEAD);
    let produce = move || {
        loop {
            let mut chunk = Vec::with_capacity(CHUNK_BYTES);
            let read = input.by_ref().take(CHUNK_BYTES as u64).read_to_end(&mut chunk);
            let is_last = !matches!(read, Ok(CHUNK_BYTES));
            if sender.send(read.map(|_| chunk)).is_err() || is_last {
                return;
            }
        }
    };
    parallel::both(|| consume(&mut Ahead { chunks, chunk: Cursor::default() }), produce).0
}

struct Ahead {
    chunks: Receiver<io::Result<Vec<u8>>>,
    chunk: Cursor<Vec<u8>>,
}

impl Read for Ahead {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.chunk.position() == self.chunk.get_ref().len() as u64 {
            self.chunk = Cursor::new(self.chunks.recv().unwrap_or(Ok(Vec::new()))?);
        }
        self.chunk.read(buffer)
    }
}
