//! The words of a text of any length, read through a buffer of a fixed size.

use std::io::{self, Read};
use std::ops::Range;

use super::hierarchy::MOST_BITS;

/// Room for two of the longest words.
const CAPACITY: usize = 4 * MOST_BITS;
/// Little enough to stay in the cache.
const READ_BYTES: usize = 1 << 17;
/// The end of a word is looked for this many bytes at a time.
const STRIDE: usize = 8;

pub struct Words<'a> {
    input: &'a mut dyn Read,
    buffer: Vec<u8>,
    previous: Range<usize>,
    current: Range<usize>,
    /// Words that start before this also end before it.
    whole: usize,
    filled: usize,
    lines_before: usize,
    /// Whether the text ends with the current word, and not even a line end follows.
    pub is_cut: bool,
}

impl<'a> Words<'a> {
    pub fn new(input: &'a mut dyn Read) -> Self {
        let buffer = vec![0; CAPACITY + STRIDE];
        Self {
            input,
            buffer,
            previous: 0..0,
            current: 0..0,
            whole: 0,
            filled: 0,
            lines_before: 0,
            is_cut: false,
        }
    }

    #[inline]
    pub fn current(&self) -> &[u8] {
        &self.buffer[self.current.clone()]
    }

    #[inline]
    pub fn previous(&self) -> &[u8] {
        &self.buffer[self.previous.clone()]
    }

    /// The line of the current word, counted from 1.
    pub fn line(&self) -> usize {
        self.lines_before + memchr::memchr_iter(b'\n', &self.buffer[..self.current.start]).count() + 1
    }

    /// Goes on to the next word, if there is one.
    #[inline(always)]
    pub fn advance(&mut self) -> io::Result<bool> {
        let mut start = self.current.end + 1;
        if start >= self.whole || self.buffer[start] <= b' ' || self.current.is_empty() {
            let Some(later) = self.find_start()? else { return Ok(false) };
            start = later;
        }
        let mut end = start;
        loop {
            const ONES: u64 = u64::MAX / 0xff;
            let bytes = u64::from_le_bytes(*self.buffer[end..].first_chunk().expect("the buffer is padded"));
            // The lowest bit that is set is the top one of the first byte that is a space or less.
            let spaces = bytes.wrapping_sub(ONES * 0x21) & !bytes & (ONES * 0x80);
            if spaces != 0 {
                end += spaces.trailing_zeros() as usize / 8;
                break;
            }
            end += STRIDE;
        }
        self.previous = std::mem::replace(&mut self.current, start..end);
        Ok(true)
    }

    fn find_start(&mut self) -> io::Result<Option<usize>> {
        loop {
            for at in self.current.end..self.whole {
                match self.buffer[at] {
                    b'!'.. => return Ok(Some(at)),
                    0 => {
                        return Err(io::Error::other(
                            "it holds zero bytes, as a full disk or a crash leaves them",
                        ));
                    }
                    _ => {}
                }
            }
            if !self.refill()? {
                return Ok(None);
            }
        }
    }

    /// Drops all that has been read but the current word, and reads on.
    #[cold]
    fn refill(&mut self) -> io::Result<bool> {
        let Range { start, end } = self.current;
        self.lines_before += memchr::memchr_iter(b'\n', &self.buffer[..start]).count();
        self.buffer.copy_within(start..self.filled, 0);
        (self.current, self.whole, self.filled) = (0..end - start, self.whole - start, self.filled - start);
        if self.filled == CAPACITY {
            return Err(io::Error::other("a word or a gap is megabytes long"));
        }
        let fresh = &mut self.buffer[self.filled..CAPACITY.min(self.filled + READ_BYTES)];
        let mut count = self.input.read(fresh)?;
        if count == 0 && self.whole < self.filled {
            (fresh[0], count, self.is_cut) = (b'\n', 1, true);
        }
        if let Some(space) = fresh[..count].iter().rposition(|&byte| byte <= b' ') {
            self.whole = self.filled + space + 1;
        }
        self.filled += count;
        Ok(count > 0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn words_do_not_depend_on_where_reads_end() {
        let text = "a  bc\r\n\n0123456789abcdef\té $end\nlast";
        for split in 0..=text.len() {
            let (first, second) = text.as_bytes().split_at(split);
            let mut input = first.chain(second);
            let (mut words, mut found) = (Words::new(&mut input), vec![Vec::new()]);
            while words.advance().unwrap() {
                assert_eq!(words.previous(), found.last().unwrap());
                assert_eq!(words.is_cut, words.current() == b"last");
                found.push(words.current().to_vec());
            }
            assert!(found[1..].iter().eq(text.split_whitespace().map(str::as_bytes)));
            assert_eq!(words.line(), 4);
        }
    }
}
