//! What a server keeps on disk: its secret, its log, and what has been spent.

use std::fs::{File, OpenOptions, TryLockError};
use std::io::{self, Read, Write};
use std::os::unix::fs::{FileExt, OpenOptionsExt};
use std::path::Path;

use flipsieve_diagnostics::{Diagnostic, Result, Source, diagnostic, hex};
use ring::digest::{SHA256, digest};
use ring::rand::{SecureRandom, SystemRandom};

const SHORTEST_SECRET: usize = 32;

/// The digits of the largest count, so that a count is always written over the last.
const DIGITS: usize = 20;

/// Options that make a file which only its owner can read.
fn private() -> OpenOptions {
    let mut options = OpenOptions::new();
    options.mode(0o600).create(true).write(true);
    options
}

fn unwritable(path: &Path, option: &str, error: &io::Error) -> Diagnostic {
    diagnostic!("cannot write `{}`: {error}", path.display())
        .help(format!("give `{option}` a file in a folder that exists and can be written"))
}

/// Refuses a file that holds anything but a log, since that is the user's own.
pub fn open_log(path: &Path) -> Result<File> {
    const START: &[u8] = b"{\"time\":";
    let mut first = Vec::new();
    if path.is_file() {
        // If it cannot be read, writing it will say why.
        let _ = File::open(path).and_then(|file| file.take(START.len() as u64).read_to_end(&mut first));
    }
    if !START.starts_with(&first) {
        return Err(diagnostic!("`{}` holds something else already", path.display())
            .help("give `--log` another file"));
    }
    private().append(true).open(path).map_err(|error| unwritable(path, "--log", &error))
}

/// The vendor's secret in `path`, and whether it had to be made.
pub fn vendor_secret(path: &Path) -> Result<([u8; 32], bool)> {
    let is_new = !path.exists() && make_secret(path).map_err(|error| unwritable(path, "--secret", &error))?;
    let source = Source::read(path, "the vendor's secret")?;
    let text = source.text().trim();
    if text.len() < SHORTEST_SECRET || text.contains(char::is_whitespace) {
        return Err(diagnostic!("`{}` is not a secret", path.display()).help(format!(
            "give a file with one word of {SHORTEST_SECRET} characters or more, or a path where one can be made"
        )));
    }
    Ok((digest(&SHA256, text.as_bytes()).as_ref().try_into().expect("SHA-256 has 32 bytes"), is_new))
}

/// It appears whole or not at all. Says false if another server was first.
fn make_secret(path: &Path) -> io::Result<bool> {
    let mut random = [0; 32];
    SystemRandom::new()
        .fill(&mut random)
        .map_err(|_| io::Error::other("the system has no random numbers"))?;
    let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty());
    let mut file = tempfile::NamedTempFile::new_in(folder.unwrap_or(Path::new(".")))?;
    writeln!(file, "{}", hex(&random))?;
    file.as_file().sync_all()?;
    match file.persist_noclobber(path).map_err(|failure| failure.error) {
        Err(error) if error.kind() == io::ErrorKind::AlreadyExists => Ok(false),
        other => other.map(|_| true),
    }
}

/// A line for each client: the patterns that it has spent, and its name.
pub struct Ledger {
    file: File,
    /// Where the count of each of the names stands.
    offsets: Vec<u64>,
}

impl Ledger {
    /// Also returns what each of `names` has spent.
    pub fn open(path: &Path, names: &[&str]) -> Result<(Self, Vec<u64>)> {
        let failed = |error| unwritable(path, "--ledger", &error);
        let mut file = private().read(true).open(path).map_err(failed)?;
        if let Err(TryLockError::WouldBlock) = file.try_lock() {
            return Err(diagnostic!("another server keeps its budgets in `{}`", path.display())
                .help("stop it, or give this one a `--ledger FILE` of its own"));
        }
        let mut text = String::new();
        file.read_to_string(&mut text).map_err(failed)?;
        let (mut entries, mut end) = (Vec::new(), 0);
        for (line, number) in text.split_inclusive('\n').zip(1..) {
            let (spent, name) = parse(line).ok_or_else(|| {
                diagnostic!("line {number} of the ledger `{}` is damaged", path.display()).help(format!(
                    "write {DIGITS} digits, a space and the name, or delete the line to refill it"
                ))
            })?;
            entries.push((name, end, spent));
            end += line.len() as u64;
        }
        let (mut offsets, mut counts) = (Vec::new(), Vec::new());
        for name in names {
            let found = entries.iter().find(|(known, ..)| known == name);
            offsets.push(found.map_or(end, |&(_, offset, _)| offset));
            counts.push(found.map_or(0, |&(.., spent)| spent));
            if found.is_none() {
                let line = format!("{:0DIGITS$} {name}\n", 0);
                file.write_all(line.as_bytes()).map_err(failed)?;
                end += line.len() as u64;
            }
        }
        Ok((Self { file, offsets }, counts))
    }

    /// Once this returns, killing the server loses nothing.
    pub fn record(&self, client: usize, spent: u64) -> io::Result<()> {
        self.file.write_all_at(format!("{spent:0DIGITS$}").as_bytes(), self.offsets[client])
    }
}

fn parse(line: &str) -> Option<(u64, &str)> {
    let (digits, name) = line.strip_suffix('\n')?.split_once(' ')?;
    Some((digits.parse().ok().filter(|_| digits.len() == DIGITS)?, name.trim()))
}
