//! Connecting to a board, and exchanging batches with it.

use std::hash::{BuildHasher, RandomState};
use std::time::{Duration, Instant};

use flipsieve_hdl_templates::Manifest;
use flipsieve_hdl_templates::registers::{self as map, Register, Status};

use crate::{BoardError, Link, Transfer};

/// How long a board may take beyond the clocks that a batch needs.
const PATIENCE: Duration = Duration::from_secs(3);
/// A command and one word of data must fit a buffer.
const SMALLEST_BUFFER_WORDS: u32 = 2;

pub struct Mailbox<L> {
    link: L,
    session: u32,
    sequence: u16,
    pub buffer_words: usize,
}

/// Where `register` is in a block of words that was read from `first` on.
const fn place(register: Register, first: Register) -> usize {
    ((register.offset - first.offset) / 4) as usize
}

impl<L: Link> Mailbox<L> {
    /// Checks that the board holds the build of `manifest`, and claims it.
    pub fn connect(mut link: L, manifest: &Manifest) -> Result<Self, BoardError> {
        let mut words = [0; place(map::ACKNOWLEDGE, map::MAGIC) + 1];
        link.transfer(&mut [Transfer::Read { offset: map::MAGIC.offset, words: &mut words }])?;
        let word = |register| words[place(register, map::MAGIC)];
        if word(map::MAGIC) != map::MAGIC_VALUE {
            return Err(BoardError::NotFlipsieve { found: word(map::MAGIC) });
        }
        if word(map::VERSION) != map::PROTOCOL_VERSION {
            return Err(BoardError::Version { found: word(map::VERSION), expected: map::PROTOCOL_VERSION });
        }
        let buffer_words = word(map::BUFFER_WORDS);
        if word(map::MODES) & map::MODE_HOST_PACED == 0
            || !(SMALLEST_BUFFER_WORDS..=map::REQUEST.words).contains(&buffer_words)
        {
            return Err(BoardError::Mode);
        }
        let (found, expected) = (&words[place(map::DESIGN_HASH, map::MAGIC)..][..4], manifest.hash_words());
        if found != expected {
            let digits =
                |words: &[u32]| words.iter().map(|word| format!("{:08x}", word.swap_bytes())).collect();
            return Err(BoardError::OtherDesign { found: digits(found), expected: digits(&expected) });
        }

        // Never 0, which a reset leaves, nor all ones, which a dead bus reads.
        let session = RandomState::new().hash_one(std::process::id()) as u32 >> 1 | 1;
        link.transfer(&mut [Transfer::Write { offset: map::SESSION.offset, words: &[session] }])?;
        Ok(Self {
            link,
            session,
            sequence: word(map::ACKNOWLEDGE) as u16,
            buffer_words: buffer_words as usize,
        })
    }

    /// Runs `request`, which takes `clocks`, and fills `reply`.
    pub fn exchange(&mut self, request: &[u32], clocks: u64, reply: &mut [u32]) -> Result<(), BoardError> {
        const { assert!(place(map::DOORBELL, map::REQUEST_LENGTH) == 1) };
        self.sequence = self.sequence.wrapping_add(1);
        let ring = [request.len() as u32, self.sequence.into()];
        let mut start = vec![
            Transfer::Write { offset: map::REQUEST.offset, words: request },
            Transfer::Write { offset: map::REQUEST_LENGTH.offset, words: &ring },
            // The doorbell takes a clock to be noticed.
            Transfer::Wait { clocks: clocks + 1 },
        ];
        let mut deadline = None;
        loop {
            // The reply counts only if the acknowledgement before it and the session after it are ours.
            let (mut outcome, mut session) = ([0; place(map::REPLY_LENGTH, map::ACKNOWLEDGE) + 1], [0]);
            let mut batch: Vec<Transfer<'_>> = std::mem::take(&mut start);
            batch.extend([
                Transfer::Read { offset: map::ACKNOWLEDGE.offset, words: &mut outcome },
                Transfer::Read { offset: map::REPLY.offset, words: reply },
                Transfer::Read { offset: map::SESSION_ECHO.offset, words: &mut session },
            ]);
            self.link.transfer(&mut batch)?;
            if session != [self.session] {
                return Err(BoardError::SessionLost);
            }
            let word = |register| outcome[place(register, map::ACKNOWLEDGE)];
            if word(map::ACKNOWLEDGE) == u32::from(self.sequence) {
                let (status, replied) = (word(map::STATUS), word(map::REPLY_LENGTH));
                let is_whole = status == Status::Done as u32 && replied as usize == reply.len();
                return if is_whole {
                    Ok(())
                } else {
                    Err(BoardError::Rejected { status, replied, expected: reply.len() })
                };
            }
            if Instant::now() > *deadline.get_or_insert_with(|| Instant::now() + PATIENCE) {
                return Err(BoardError::Silent { seconds: PATIENCE.as_secs() });
            }
            std::thread::yield_now();
        }
    }

    /// The board's count of the clocks that it has spent on batches.
    pub fn clocks(&mut self) -> Result<u64, BoardError> {
        let (mut halves, mut session) = ([0; 2], [0]);
        self.link.transfer(&mut [
            Transfer::Read { offset: map::CLOCKS.offset, words: &mut halves },
            Transfer::Read { offset: map::SESSION_ECHO.offset, words: &mut session },
        ])?;
        let clocks = u64::from(halves[1]) << 32 | u64::from(halves[0]);
        if session == [self.session] { Ok(clocks) } else { Err(BoardError::SessionLost) }
    }
}
