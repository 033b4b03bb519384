//! A file that the user gave, and places in it.

use std::fs::File;
use std::io::Read;
use std::ops::Range;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

/// Some bytes of one of a circuit's source files.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(from = "[u32; 3]", into = "[u32; 3]")]
pub struct Span {
    /// The file's place among the circuit's sources.
    pub file: u32,
    /// The offset of the first byte.
    pub start: u32,
    /// The offset after the last byte.
    pub end: u32,
}

impl From<[u32; 3]> for Span {
    fn from([file, start, end]: [u32; 3]) -> Self {
        Self { file, start, end }
    }
}

impl From<Span> for [u32; 3] {
    fn from(span: Span) -> Self {
        [span.file, span.start, span.end]
    }
}

impl Span {
    /// `file:line`, among `sources`.
    pub fn place(self, sources: &[Source]) -> String {
        let place = |source: &Source| {
            format!("{}:{}", source.path().display(), source.line_around(self.start as usize).0)
        };
        sources.get(self.file as usize).map_or_else(|| "the design".to_owned(), place)
    }
}

/// A file that the user gave.
#[derive(Debug, Clone)]
pub struct Source {
    pub(crate) path: PathBuf,
    pub(crate) text: String,
    pub(crate) binary: Option<Vec<u8>>,
    /// The bytes on disk, where they are not those of `text` or `binary`.
    pub(crate) encoded: Option<Vec<u8>>,
}

impl Source {
    /// A binary source that is not on disk.
    pub fn from_binary(path: impl Into<PathBuf>, bytes: Vec<u8>) -> Self {
        Self { path: path.into(), text: String::new(), binary: Some(bytes), encoded: None }
    }

    /// The contents, unzipped, if the file is of a binary format.
    pub fn binary(&self) -> Option<&[u8]> {
        self.binary.as_deref()
    }

    /// Where `part`, a slice of [`Self::text`], lies, if this is source number `file`.
    pub fn span(&self, file: u32, part: &str) -> Span {
        let range = self.range_of(part);
        Span { file, start: range.start as u32, end: range.end as u32 }
    }

    /// A source that is not on disk.
    pub fn from_text(path: impl Into<PathBuf>, text: &str) -> Self {
        Self { path: path.into(), text: text.to_owned(), binary: None, encoded: None }
    }

    /// The path as the user gave it.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// The decoded text.
    pub fn text(&self) -> &str {
        &self.text
    }

    /// The file as it is on disk.
    pub fn bytes(&self) -> &[u8] {
        self.encoded.as_deref().or(self.binary()).unwrap_or(self.text.as_bytes())
    }

    /// The file as it is on disk, for keeping.
    pub fn into_bytes(self) -> Vec<u8> {
        self.encoded.or(self.binary).unwrap_or(self.text.into_bytes())
    }

    /// What `sha256sum` prints for the file.
    pub fn sha256(&self) -> String {
        sha256(self.bytes())
    }

    /// Where `part`, a slice of [`Self::text`], lies in it.
    pub fn range_of(&self, part: &str) -> Range<usize> {
        let start = part.as_ptr().addr().wrapping_sub(self.text.as_ptr().addr());
        debug_assert!(start <= self.text.len(), "the slice is not from this source");
        start..start + part.len()
    }

    /// The number, from 1, and the extent of the line that holds `offset`.
    pub fn line_around(&self, offset: usize) -> (usize, Range<usize>) {
        let (before, after) = self.text.as_bytes().split_at(offset.min(self.text.len()));
        let start = memchr::memrchr(b'\n', before).map_or(0, |newline| newline + 1);
        let end = before.len() + memchr::memchr(b'\n', after).unwrap_or(after.len());
        (memchr::memchr_iter(b'\n', before).count() + 1, start..end)
    }
}

/// What `sha256sum` prints for `bytes`.
pub fn sha256(bytes: &[u8]) -> String {
    hex(&Sha256::digest(bytes))
}

/// What `sha256sum` prints for the file at `path`, which may be of any size.
pub fn sha256_of_file(path: &Path) -> std::io::Result<String> {
    let (mut file, mut hash, mut buffer) = (File::open(path)?, Sha256::new(), vec![0; 1 << 16]);
    while let count @ 1.. = file.read(&mut buffer)? {
        hash.update(&buffer[..count]);
    }
    Ok(hex(&hash.finalize()))
}

/// `bytes` as lower-case hexadecimal digits.
pub fn hex(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02x}")).collect()
}
