//! The one place where users' text files are read and decoded.

use std::fs::File;
use std::io::Read;
use std::ops::Range;
use std::path::{Path, PathBuf};

use flate2::read::MultiGzDecoder;
use sha2::{Digest, Sha256};

use serde::{Deserialize, Serialize};

use crate::{Diagnostic, Result};

/// Offsets into a file are 32 bits wide.
const LARGEST_FILE_BYTES: u64 = u32::MAX as u64 / 2;
/// This much is looked at before the rest is read, so that a huge binary file is refused at once.
const HEAD_BYTES: u64 = 4096;
/// How a gzipped file starts.
pub const GZIP_MAGIC: &[u8] = &[0x1f, 0x8b];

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
    /// An error that points here, among `sources`.
    pub fn error(self, sources: &[Source], message: impl Into<String>) -> Diagnostic {
        let error = Diagnostic::new(message);
        match sources.get(self.file as usize) {
            Some(source) => error.at(source, self.start as usize..self.end as usize),
            None => error,
        }
    }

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
    path: PathBuf,
    text: String,
    binary: Option<Vec<u8>>,
    /// The bytes on disk, where they are not those of `text` or `binary`.
    encoded: Option<Vec<u8>>,
}

impl Source {
    /// Reads UTF-8, UTF-16 or Latin-1 text with any line endings, gzipped or not. `role` says what
    /// the file should be, such as "a fault list".
    pub fn read(path: &Path, role: &str) -> Result<Self> {
        Self::read_or_binary(path, role, |_| false)
    }

    /// As [`Self::read`], but a file whose first bytes pass `is_known_binary` is kept as it is, with no
    /// text: see [`Self::binary`].
    pub fn read_or_binary(path: &Path, role: &str, is_known_binary: fn(&[u8]) -> bool) -> Result<Self> {
        let (file, size) = Self::open(path, role)?;
        Self::read_from(file, size, path, role, is_known_binary)
    }

    /// Opens the file at `path`, and tells its size. A pipe has none.
    pub fn open(path: &Path, role: &str) -> Result<(File, u64)> {
        let opened = File::open(path).and_then(|file| Ok((file.metadata()?.len(), file)));
        opened.map(|(size, file)| (file, size)).map_err(|error| Self::unreadable(path, role, &error))
    }

    /// The error for a file that cannot be read.
    pub fn unreadable(path: &Path, role: &str, error: &std::io::Error) -> Diagnostic {
        Diagnostic::new(format!("cannot read `{}`: {error}", path.display()))
            .help(format!("give the path of {role}"))
    }

    /// As [`Self::read_or_binary`], for a `file` of `size` bytes that is open already.
    pub fn read_from(
        mut file: impl Read,
        size: u64,
        path: &Path,
        role: &str,
        is_known_binary: fn(&[u8]) -> bool,
    ) -> Result<Self> {
        let shown = path.display();
        let unreadable = |error| Self::unreadable(path, role, &error);
        let binary = || {
            Diagnostic::new(format!("`{shown}` is a binary file"))
                .at(&Self::from_text(path, ""), 0..0)
                .help(format!("give {role} as plain text"))
        };
        let too_large = || {
            Diagnostic::new(format!("`{shown}` is larger than 2 GiB, the limit for {role}"))
                .help("split the work into smaller files")
        };
        let read_all = |reader: &mut dyn Read, size: u64| {
            let mut bytes = Vec::with_capacity(HEAD_BYTES as usize);
            reader.take(HEAD_BYTES).read_to_end(&mut bytes).map_err(unreadable)?;
            let is_text = utf16_order(&bytes).is_some() || !bytes.iter().any(is_binary);
            if !is_text && !bytes.starts_with(GZIP_MAGIC) && !is_known_binary(&bytes) {
                return Err(binary());
            }
            if size <= LARGEST_FILE_BYTES {
                bytes.reserve_exact(size as usize);
                reader.take(LARGEST_FILE_BYTES).read_to_end(&mut bytes).map_err(unreadable)?;
            }
            if size.max(bytes.len() as u64) > LARGEST_FILE_BYTES { Err(too_large()) } else { Ok(bytes) }
        };

        let (mut bytes, mut zipped) = (read_all(&mut file, size)?, None);
        if bytes.starts_with(GZIP_MAGIC) {
            // Measured first, so that a small file that unpacks to a huge one costs no memory.
            let size = std::io::copy(
                &mut MultiGzDecoder::new(&bytes[..]).take(LARGEST_FILE_BYTES + 1),
                &mut std::io::sink(),
            );
            let unzipped = read_all(&mut MultiGzDecoder::new(&bytes[..]), size.map_err(unreadable)?)?;
            zipped = Some(std::mem::replace(&mut bytes, unzipped));
        }
        if is_known_binary(&bytes) {
            return Ok(Self {
                path: path.to_owned(),
                text: String::new(),
                binary: Some(bytes),
                encoded: zipped,
            });
        }

        let mut source = Self::decode(path, bytes).ok_or_else(binary)?;
        source.encoded = zipped.or(source.encoded);
        if source.text.trim_start().is_empty() {
            let empty = Diagnostic::new(format!("`{shown}` is empty")).at(&source, 0..0);
            return Err(
                empty.help(format!("give {role}, and check the step that should have written this one"))
            );
        }
        Ok(source)
    }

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

    fn decode(path: &Path, bytes: Vec<u8>) -> Option<Self> {
        let (mut text, mut encoded) = match utf16_order(&bytes) {
            Some(unit) => {
                let units: Vec<u16> = bytes.as_chunks().0.iter().map(|pair| unit(*pair)).collect();
                (String::from_utf16(&units).ok()?, Some(bytes))
            }
            None => match String::from_utf8(bytes) {
                Ok(text) => (text, None),
                Err(error) => {
                    let bytes = error.into_bytes();
                    (bytes.iter().copied().map(char::from).collect(), Some(bytes))
                }
            },
        };
        if memchr::memchr(0, text.as_bytes()).is_some() {
            return None;
        }
        // Readers then see only `\n` line ends, no byte-order mark and no DOS end-of-file mark.
        if text.starts_with('\u{feff}')
            || text.ends_with('\x1a')
            || memchr::memchr(b'\r', text.as_bytes()).is_some()
        {
            let bare = text.trim_start_matches('\u{feff}').trim_end_matches('\x1a');
            let clean = bare.replace("\r\n", "\n").replace('\r', "\n");
            let original = std::mem::replace(&mut text, clean);
            encoded.get_or_insert(original.into_bytes());
        }
        Some(Self { path: path.to_owned(), text, binary: None, encoded })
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

    /// The same, for keeping.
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

    /// An error that underlines `part`, a slice of [`Self::text`].
    pub fn error(&self, part: &str, message: impl Into<String>) -> Diagnostic {
        Diagnostic::new(message).at(self, self.range_of(part))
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

fn utf16_order(bytes: &[u8]) -> Option<fn([u8; 2]) -> u16> {
    match bytes {
        [0xff, 0xfe, ..] => Some(u16::from_le_bytes),
        [0xfe, 0xff, ..] => Some(u16::from_be_bytes),
        _ => None,
    }
}

fn is_binary(byte: &u8) -> bool {
    matches!(byte, 0..=8 | 0x0e..=0x19 | 0x1c..=0x1f)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_encoding_gives_the_same_text_and_keeps_its_bytes() {
        let utf16: Vec<u8> = "\u{feff}é\r\nb\r\n".encode_utf16().flat_map(u16::to_le_bytes).collect();
        for bytes in ["é\nb\n".as_bytes(), "\u{feff}é\r\nb\r\n".as_bytes(), b"\xe9\rb\r", &utf16] {
            let source = Source::decode(Path::new("x"), bytes.to_vec()).unwrap();
            assert_eq!(source.text(), "é\nb\n");
            assert_eq!(source.bytes(), bytes);
        }
    }
}
