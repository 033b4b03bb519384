//! Writing a single file so that it is whole or as it was, and never over the user's own work.

use std::ffi::OsStr;
use std::fs::{self, File};
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::os::unix::fs::OpenOptionsExt;
use std::path::{Path, PathBuf};

use anyhow::{Result, anyhow};
use flipsieve_diagnostics::Diagnostic;
use flipsieve_tools::{Scratch, Tally, checksum, file_checksum, is_of_the_disk};

use crate::folder::FolderError;

const MARK: &str = "flipsieve checksum ";
/// More than the line of a [`Seal::Comment`] takes.
const TAIL_BYTES: u64 = 200;

/// Where a file keeps the checksum that shows it to be as flipsieve wrote it.
#[derive(Debug, Clone, Copy)]
pub enum Seal {
    /// In its last line, between these two.
    Comment(&'static str, &'static str),
    /// In a hidden file beside it. Only their owner can read the two.
    Private,
    /// Nowhere, so it is replaced only by the same bytes.
    None,
}

/// A file to write.
#[derive(Debug, Clone, Copy)]
pub struct OutFile<'a> {
    /// Where it goes. A link is followed, and a device or a pipe is written to directly.
    pub path: &'a Path,
    /// How a later run knows it.
    pub seal: Seal,
    /// Whether it replaces any file.
    pub force: bool,
}

/// A file that is complete under a temporary name. Dropping it leaves its place as it was.
#[derive(Debug)]
#[must_use]
pub struct Staged {
    renames: Vec<(PathBuf, PathBuf)>,
    _folder: Option<Scratch>,
}

impl OutFile<'_> {
    /// Writes these `bytes`.
    pub fn write(self, bytes: &[u8]) -> Result<()> {
        self.stage(|file| file.write_all(bytes))?.commit()
    }

    /// Has `fill` write the contents, and checks that nothing is in their way.
    pub fn stage(self, fill: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<Staged> {
        let failed = |cause| unwritable(self.path, &cause);
        if fs::metadata(self.path).is_ok_and(|found| !found.is_file()) {
            File::create(self.path).and_then(|mut file| fill(&mut file)).map_err(failed)?;
            return Ok(Staged { renames: Vec::new(), _folder: None });
        }
        let path = self.path.canonicalize().unwrap_or_else(|_| self.path.to_owned());
        let folder = Scratch::within(path.parent().unwrap_or(&path), ".flipsieve-new-").map_err(failed)?;
        let mut renames = vec![(folder.path().join("file"), path.clone())];
        let mode = if matches!(self.seal, Seal::Private) { 0o600 } else { 0o666 };
        let create = |path: &Path| File::options().write(true).create_new(true).mode(mode).open(path);

        let mut file = Tally::new(create(&renames[0].0).map_err(failed)?);
        fill(&mut file).map_err(failed)?;
        let sum = file.checksum();
        match self.seal {
            Seal::Comment(..) => file.write_all(self.last_line(&sum).as_bytes()).map_err(failed)?,
            Seal::Private => {
                renames.push((folder.path().join("seal"), beside(&path)));
                create(&renames[1].0).and_then(|mut file| file.write_all(sum.as_bytes())).map_err(failed)?;
            }
            Seal::None => {}
        }
        let is_taken = fs::metadata(&path).is_ok_and(|found| found.len() > 0);
        if is_taken && !self.force && !self.is_sealed(&path) && file_checksum(&path) != Some(sum) {
            return Err(FolderError::InTheWay { path: self.path.to_owned() }.into());
        }
        Ok(Staged { renames, _folder: Some(folder) })
    }

    fn last_line(&self, sum: &str) -> String {
        match self.seal {
            Seal::Comment(open, close) => format!("{open}{MARK}{sum}{close}\n"),
            Seal::Private | Seal::None => String::new(),
        }
    }

    fn is_sealed(&self, path: &Path) -> bool {
        let ends_in_its_checksum = || {
            let (mut file, mut tail) = (File::open(path).ok()?, Vec::new());
            let length = file.metadata().ok()?.len();
            file.seek(SeekFrom::Start(length.saturating_sub(TAIL_BYTES))).ok()?;
            file.read_to_end(&mut tail).ok()?;
            let line = tail.split_inclusive(|&byte| byte == b'\n').next_back()?;
            file.rewind().ok()?;
            let sum = checksum(file.take(length.checked_sub(line.len() as u64)?))?;
            Some(line == self.last_line(&sum).as_bytes())
        };
        match self.seal {
            Seal::Comment(..) => ends_in_its_checksum() == Some(true),
            Seal::Private => {
                fs::read_to_string(beside(path)).is_ok_and(|sum| file_checksum(path) == Some(sum))
            }
            Seal::None => false,
        }
    }
}

impl Staged {
    /// Puts the file in its place.
    pub fn commit(self) -> Result<()> {
        self.renames
            .iter()
            .try_for_each(|(from, to)| fs::rename(from, to).map_err(|cause| unwritable(to, &cause)))
    }
}

/// Writes `files` into `folder`, which it makes. If one cannot be written, none is.
pub fn write_files(
    folder: &Path,
    files: &[(impl AsRef<Path>, impl AsRef<[u8]>)],
    seal: Seal,
    force: bool,
) -> Result<()> {
    fs::create_dir_all(folder).map_err(|cause| unwritable(folder, &cause))?;
    let mut staged = Vec::new();
    for (name, bytes) in files {
        let file = OutFile { path: &folder.join(name), seal, force };
        staged.push(file.stage(|file| file.write_all(bytes.as_ref()))?);
    }
    staged.into_iter().try_for_each(Staged::commit)
}

fn beside(path: &Path) -> PathBuf {
    let name = [OsStr::new("."), path.file_name().unwrap_or_default(), OsStr::new(".checksum")];
    path.with_file_name(name.join(OsStr::new("")))
}

fn unwritable(path: &Path, cause: &io::Error) -> anyhow::Error {
    let message = format!("cannot write `{}`: {cause}", path.display());
    match is_of_the_disk(cause) {
        true => anyhow!("{message}\nhelp: free some space and run again"),
        false => {
            Diagnostic::new(message).help("name a place in a folder that exists and can be written").into()
        }
    }
}
