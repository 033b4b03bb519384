//! The checksum by which a file that flipsieve wrote is told from one that has been edited.

use std::fs::File;
use std::io::{self, BufReader, Read, Write};
use std::path::Path;
use std::sync::atomic::Ordering::Relaxed;

use crate::INTERRUPTED;

/// A writer that sums up what passes through it, and fails once a signal is waiting.
///
/// It guards against accidents, in files of gigabytes, so it takes a CRC and not a slower hash.
#[derive(Debug)]
pub struct Tally<W> {
    writer: W,
    bytes: u64,
    crc: crc32fast::Hasher,
}

impl<W> Tally<W> {
    /// One that passes all on to `writer`.
    pub fn new(writer: W) -> Self {
        Self { writer, bytes: 0, crc: crc32fast::Hasher::new() }
    }

    /// The length and the CRC-32 of what has been written.
    pub fn checksum(&self) -> String {
        format!("{}-{:08x}", self.bytes, self.crc.clone().finalize())
    }
}

impl<W: Write> Write for Tally<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if INTERRUPTED.load(Relaxed) {
            return Err(io::Error::other("a signal has come"));
        }
        let written = self.writer.write(bytes)?;
        self.bytes += written as u64;
        self.crc.update(&bytes[..written]);
        Ok(written)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.writer.flush()
    }
}

/// The [`Tally::checksum`] of all that `reader` gives, unless it fails.
pub fn checksum(reader: impl Read) -> Option<String> {
    let mut tally = Tally::new(io::sink());
    io::copy(&mut BufReader::with_capacity(1 << 16, reader), &mut tally).ok()?;
    Some(tally.checksum())
}

/// The checksum of the regular file at `path`.
pub fn file_checksum(path: &Path) -> Option<String> {
    path.is_file().then(|| checksum(File::open(path).ok()?))?
}
