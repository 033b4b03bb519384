//! Making copies of the system, and learning how they ended.

use std::fs::File;
use std::io;
use std::os::fd::AsRawFd;
use std::os::unix::fs::FileExt;
use std::time::Duration;

use flipsieve_diagnostics::{counted, printable};

use crate::error::{Error, Result};
use crate::journal::{Entry, Journal};
use crate::options::Options;
use crate::outcomes::SystemOutcome;
use crate::process::{self, Copies, Ending};
use crate::trail::Record;

/// How much of what a failed reference run printed is shown.
const CONSOLE_BYTES: u64 = 2000;

pub fn system_error(error: io::Error) -> Error {
    Error::failed(format!("cannot fork and isolate a copy of the system: {error}"))
}

pub struct Forker {
    pub journal: Journal,
    at_once: usize,
    allows_threads: bool,
    /// The processor time after which a copy that does not clock the core has hung.
    pub patience: Option<Duration>,
}

impl Forker {
    pub fn new(options: &Options) -> Result<Self> {
        Ok(Self {
            journal: Journal::new().map_err(system_error)?,
            at_once: options.spec.threads(),
            allows_threads: options.allow_threads,
            patience: options.hang_seconds.map(Duration::from_secs_f64),
        })
    }

    fn fork(
        &mut self,
        count: usize,
        console: Option<&File>,
        ended: impl Fn(usize, Ending) -> Entry,
    ) -> Result<Option<usize>> {
        let threads = if self.allows_threads { 0 } else { process::other_threads().map_err(system_error)? };
        if threads > 0 {
            return Err(Error::with_help(
                format!(
                    "the program has {}, which a forked copy of it would lack",
                    counted(threads, "other thread")
                ),
                "run the system on one thread, or add --allow-threads if it needs neither them nor a lock that they take",
            ));
        }
        let report = |number, ending: io::Result<Ending>| {
            self.journal.add(&match ending {
                Err(error) => Entry::Failed(system_error(error)),
                Ok(Ending::Killed) => Entry::Failed(Error::failed(
                    "a copy of the system was killed from outside\nhelp: if memory ran out, lower --threads",
                )),
                Ok(Ending::ReadBack) => Entry::Failed(Error::with_help(
                    "the system reads back a file that it writes, and a forked copy's writes are thrown away",
                    "keep the data in memory, or open the file once, for both reading and writing",
                )),
                Ok(ending) => ended(number, ending),
            });
        };
        let (shared, console) = (self.journal.descriptor(), console.map(File::as_raw_fd));
        let copies = Copies {
            count,
            at_once: self.at_once,
            patience: self.patience,
            shared,
            console,
            report: &report,
        };
        #[expect(unsafe_code, reason = "a fork leaves other threads behind")]
        // SAFETY: there is no other thread, or the user has vouched for their locks with `--allow-threads`.
        let copy = unsafe { copies.fork() }.map_err(system_error)?;
        if copy.is_some() {
            (self.at_once, self.allows_threads) = (1, true);
        }
        Ok(copy)
    }

    /// Has a copy run the fault-free system to its end. Returns nothing in that copy.
    pub fn run_reference(&mut self) -> Result<Option<Record>> {
        let console = process::shared_log().map_err(system_error)?;
        let unfinished = |_, ending| {
            let how = match ending {
                Ending::Hung => "ran for longer than --hang-seconds",
                Ending::Exited => "ended with the campaign unfinished",
                _ => "crashed",
            };
            Entry::Failed(Error::with_help(
                format!("the fault-free system {how}{}", last_words(&console)),
                "it must get to `finish` in a forked copy, which has no pipes or sockets and can start no program",
            ))
        };
        if self.fork(1, Some(&console), unfinished)?.is_some() {
            return Ok(None);
        }
        match self.journal.take().map_err(system_error)?.into_iter().next() {
            Some(Entry::ReferenceRan(record)) => {
                self.patience.get_or_insert(Duration::from_secs(1) + 10 * record.time);
                Ok(Some(record))
            }
            Some(Entry::Failed(error)) => Err(error),
            _ => Err(unreported()),
        }
    }

    /// Makes a copy for each of the `groups` of machines. Returns its number in each copy.
    pub fn propagate(&mut self, groups: &[&[u32]]) -> Result<Option<usize>> {
        self.journal.add(&Entry::Forked(groups.len()));
        self.fork(groups.len(), None, |number, ending| {
            let verdict = match ending {
                Ending::Aborted => SystemOutcome::Assertion,
                Ending::Hung => SystemOutcome::Hang,
                _ => SystemOutcome::Crash,
            };
            Entry::Decided(groups[number].to_vec(), verdict)
        })
    }
}

pub fn unreported() -> Error {
    Error::failed("a copy of the system vanished with no result\nhelp: if memory ran out, lower --threads")
}

fn last_words(console: &File) -> String {
    let length = console.metadata().map_or(0, |about| about.len());
    let mut bytes = vec![0; length.min(CONSOLE_BYTES) as usize];
    match console.read_exact_at(&mut bytes, length.saturating_sub(CONSOLE_BYTES)) {
        Ok(()) if length > 0 => {
            format!(", and printed:\n{}", printable(String::from_utf8_lossy(&bytes).trim()))
        }
        _ => String::new(),
    }
}
