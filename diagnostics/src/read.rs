//! The one place where users' text files are read and decoded.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use encoding_rs::{Encoding, UTF_8};
use flate2::read::MultiGzDecoder;

use crate::Result;
use crate::diagnostic::Diagnostic;
use crate::source::Source;

/// Offsets into a file are 32 bits wide.
const LARGEST_FILE_BYTES: u64 = u32::MAX as u64 / 2;
/// This much is looked at before the rest is read, so that a huge binary file is refused at once.
const HEAD_BYTES: u64 = 4096;
/// How a gzipped file starts.
pub const GZIP_MAGIC: &[u8] = &[0x1f, 0x8b];

impl Source {
    /// Reads UTF-8, UTF-16 or Latin-1 text with any line endings, gzipped or not. `role` says what
    /// the file should be, such as "a fault list".
    pub fn read(path: &Path, role: &str) -> Result<Self> {
        Self::read_or_binary(path, role, |_| false)
    }

    /// Reads text, but a file whose first bytes pass `is_known_binary` is kept as it is, with no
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

    /// Reads text or a known binary format from a `file` of `size` bytes that is open already.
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
            let is_text = Encoding::for_bom(&bytes).is_some() || !bytes.iter().any(is_binary);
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

    fn decode(path: &Path, bytes: Vec<u8>) -> Option<Self> {
        let (mut text, encoding, is_malformed) = UTF_8.decode(&bytes);
        if is_malformed && encoding == UTF_8 {
            // VHDL is Latin-1 by its standard, and a replaced letter could make two names one.
            text = encoding_rs::mem::decode_latin1(&bytes);
        }
        if memchr::memchr(0, text.as_bytes()).is_some() {
            return None;
        }
        // Readers then see only `\n` line ends, and no DOS end-of-file mark or stray byte after UTF-16.
        let trimmed = text.trim_start_matches('\u{feff}').trim_end_matches(['\x1a', '\u{fffd}']);
        if trimmed.len() < text.len() || memchr::memchr(b'\r', text.as_bytes()).is_some() {
            text = trimmed.replace("\r\n", "\n").replace('\r', "\n").into();
        }
        let (text, encoded) = match text.as_bytes() == bytes {
            true => (String::from_utf8(bytes).ok()?, None),
            false => (text.into_owned(), Some(bytes)),
        };
        Some(Self { path: path.to_owned(), text, binary: None, encoded })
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
        let (odd, twice) = ([&utf16[..], b"\n"].concat(), "\u{feff}\u{feff}é\nb\n".as_bytes());
        for bytes in [&odd, twice, "é\nb\n".as_bytes(), "\u{feff}é\r\nb\r\n".as_bytes(), b"\xe9\rb\r", &utf16]
        {
            let source = Source::decode(Path::new("x"), bytes.to_vec()).unwrap();
            assert_eq!(source.text(), "é\nb\n");
            assert_eq!(source.bytes(), bytes);
        }
    }
}
