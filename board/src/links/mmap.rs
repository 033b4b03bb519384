//! The memory-mapped link: a PCIe BAR through sysfs, XDMA or UIO, or a file that a simulator serves.

mod device;
#[cfg(test)]
mod tests;
mod window;

use std::path::{Path, PathBuf};
use std::sync::atomic::{Ordering, fence};
use std::time::{Duration, Instant};

use flipsieve_hdl_templates::registers::WINDOW_BYTES;
use flipsieve_hdl_templates::{ManifestBoard, registers as map};

use crate::error::MapError;
use crate::{BoardError, Link, Transfer};

/// What a read gives when nothing answers it. It can also be data.
const ALL_ONES: u32 = u32::MAX;
/// The upper half of the first word of the XDMA engine's own BAR.
const XDMA_ENGINE_ID: u32 = 0x1fc0;
/// How long a file's server may take to notice a new session.
const ECHO_PATIENCE: Duration = Duration::from_secs(3);
/// A shorter sleep overshoots by more than it saves.
const SHORTEST_SLEEP: Duration = Duration::from_micros(200);
/// A card may be clocked faster than its build says, so sleeps are kept short.
const LONGEST_SLEEP: Duration = Duration::from_millis(10);

/// The register map, a word at a time.
trait Words: Send {
    fn read(&mut self, offset: u32) -> Result<u32, MapError>;
    fn write(&mut self, offset: u32, word: u32) -> Result<(), MapError>;
}

struct MappedLink<W> {
    words: W,
    path: PathBuf,
    clock_hz: Option<u64>,
}

pub fn open(path: &Path, board: Option<&ManifestBoard>) -> Result<Box<dyn Link>, BoardError> {
    let window = device::open(path, Path::new("/sys")).map_err(|problem| failure(path, problem))?;
    Ok(Box::new(MappedLink::new(window, path, board.map(|board| board.clock_hz))?))
}

fn failure(path: &Path, problem: MapError) -> BoardError {
    BoardError::Map { path: path.to_owned(), problem }
}

impl<W: Words> MappedLink<W> {
    /// Reads one word and no more, since another device's registers may act on any access.
    fn new(mut words: W, path: &Path, clock_hz: Option<u64>) -> Result<Self, BoardError> {
        match words.read(map::MAGIC.offset).map_err(|problem| failure(path, problem))? {
            map::MAGIC_VALUE => Ok(Self { words, path: path.to_owned(), clock_hz }),
            ALL_ONES => Err(failure(path, MapError::AllOnes)),
            found if found >> 16 == XDMA_ENGINE_ID => Err(failure(path, MapError::XdmaEngineBar)),
            found => Err(BoardError::NotFlipsieve { found }),
        }
    }

    fn read(&mut self, offset: u32, words: &mut [u32]) -> Result<(), MapError> {
        for (word, offset) in words.iter_mut().zip((offset..).step_by(4)) {
            *word = self.words.read(offset)?;
        }
        // A read that failed looks like data. Believe all ones only when a live board repeats it.
        if words.contains(&ALL_ONES) {
            self.check_alive()?;
            for (word, offset) in words.iter_mut().zip((offset..).step_by(4)) {
                if *word == ALL_ONES {
                    *word = self.words.read(offset)?;
                }
            }
            self.check_alive()?;
        }
        Ok(())
    }

    fn check_alive(&mut self) -> Result<(), MapError> {
        if self.words.read(map::MAGIC.offset)? == ALL_ONES { Err(MapError::AllOnes) } else { Ok(()) }
    }

    fn write(&mut self, offset: u32, words: &[u32]) -> Result<(), MapError> {
        for (&word, offset) in words.iter().zip((offset..).step_by(4)) {
            self.words.write(offset, word)?;
            if offset == map::SESSION.offset {
                self.await_echo(word)?;
            }
        }
        Ok(())
    }

    /// A bus delivers a write before a later read, but a file's server takes its time, and the
    /// driver would take the old echo for a reset.
    fn await_echo(&mut self, session: u32) -> Result<(), MapError> {
        let (deadline, mut echo) = (Instant::now() + ECHO_PATIENCE, [0]);
        loop {
            let is_late = Instant::now() > deadline;
            fence(Ordering::SeqCst);
            self.read(map::SESSION_ECHO.offset, &mut echo)?;
            if echo == [session] {
                return Ok(());
            } else if is_late {
                return Err(MapError::Deaf { seconds: ECHO_PATIENCE.as_secs() });
            }
            std::thread::sleep(SHORTEST_SLEEP);
        }
    }
}

/// How long to sleep while the board runs `clocks`, if that is worth it.
fn sleep_for(clocks: u64, clock_hz: Option<u64>) -> Option<Duration> {
    let busy = Duration::try_from_secs_f64(clocks as f64 / clock_hz? as f64).ok()?;
    (busy >= SHORTEST_SLEEP).then(|| busy.min(LONGEST_SLEEP))
}

impl<W: Words> Link for MappedLink<W> {
    fn transfer(&mut self, batch: &mut [Transfer<'_>]) -> Result<(), BoardError> {
        for transfer in batch {
            // The window keeps writes in order, and reads; this keeps a read behind a write.
            fence(Ordering::SeqCst);
            let done = match transfer {
                Transfer::Write { offset, words } => self.write(*offset, words),
                Transfer::Read { offset, words } => self.read(*offset, words),
                Transfer::Wait { clocks } => {
                    sleep_for(*clocks, self.clock_hz).map_or_else(std::thread::yield_now, std::thread::sleep);
                    Ok(())
                }
            };
            done.map_err(|problem| failure(&self.path, problem))?;
        }
        Ok(())
    }
}
