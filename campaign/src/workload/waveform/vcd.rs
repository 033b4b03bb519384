//! Reading a VCD file as it streams by.

use std::io::Read;
use std::path::Path;

use flipsieve_diagnostics::{Diagnostic, Result, grouped, quoted};
use foldhash::HashMap;

use super::hierarchy::Hierarchy;
use super::samplers::Samplers;
use super::words::Words;
use super::{DUMP_AGAIN, malformed};
use crate::workload::expected::TimeUnit;

const BYTE_ORDER_MARK: &[u8] = "\u{feff}".as_bytes();
const KEYWORDS: [&str; 7] = ["$date", "$version", "$timescale", "$comment", "$scope", "$var", "$attrbegin"];
const NO_BITS: [&str; 6] = ["real", "realtime", "shortreal", "real_parameter", "string", "event"];
/// Codes of up to this many characters, which is all of them in most files, are found without hashing.
const SHORT_CODE: usize = 3;

/// Whether a file that starts with `head` is one.
pub fn is_vcd(head: &[u8]) -> bool {
    let text = head.strip_prefix(BYTE_ORDER_MARK).unwrap_or(head).trim_ascii_start();
    let first = text.split(u8::is_ascii_whitespace).next().unwrap_or_default();
    KEYWORDS.iter().any(|keyword| keyword.as_bytes() == first)
}

/// The signal that each code stands for.
struct Codes {
    /// One more than the signal, or 0.
    short: Vec<u32>,
    long: HashMap<Vec<u8>, u32>,
    count: u32,
    longest: usize,
}

impl Codes {
    #[inline]
    fn short_index(code: &[u8]) -> Option<usize> {
        let is_short = code.len() <= SHORT_CODE && code.is_ascii();
        is_short.then(|| code.iter().fold(0, |index, &byte| index << 7 | usize::from(byte)))
    }

    #[inline]
    fn find(&self, code: &[u8]) -> Option<usize> {
        let number =
            Self::short_index(code).map_or_else(|| self.long.get(code), |index| self.short.get(index));
        (*number? as usize).checked_sub(1)
    }

    fn add(&mut self, code: &[u8]) -> usize {
        let number = match Self::short_index(code) {
            Some(index) => &mut self.short[index],
            None => self.long.entry(code.to_vec()).or_default(),
        };
        if *number == 0 {
            self.count += 1;
            *number = self.count;
        }
        self.longest = self.longest.max(code.len());
        *number as usize - 1
    }
}

pub struct Vcd<'a> {
    path: &'a Path,
    words: Words<'a>,
    codes: Codes,
}

impl<'a> Vcd<'a> {
    pub fn new(path: &'a Path, input: &'a mut dyn Read) -> Self {
        let codes =
            Codes { short: vec![0; 1 << (7 * SHORT_CODE)], long: HashMap::default(), count: 0, longest: 0 };
        Self { path, words: Words::new(input), codes }
    }

    #[inline(always)]
    fn advance(&mut self) -> Result<bool> {
        self.words.advance().map_err(|error| malformed(self.path, &error.to_string()))
    }

    #[cold]
    fn error(&self, message: impl Into<String>) -> Diagnostic {
        Diagnostic::new(message).at_line(self.path, self.words.line()).help(DUMP_AGAIN)
    }

    /// The words from here to `$end`, unless the file ends first.
    fn arguments(&mut self) -> Result<Option<Vec<String>>> {
        let mut arguments = Vec::new();
        while self.advance()? {
            let last = self.words.current().strip_suffix(b"$end");
            let word = last.unwrap_or(self.words.current());
            arguments.extend((!word.is_empty()).then(|| String::from_utf8_lossy(word).into_owned()));
            if last.is_some() {
                return Ok(Some(arguments));
            }
        }
        Ok(None)
    }

    /// Reads up to `$enddefinitions`.
    pub fn header(&mut self) -> Result<Hierarchy> {
        let mut hierarchy = Hierarchy::new();
        while self.advance()? {
            let word = self.words.current();
            let keyword =
                String::from_utf8_lossy(word.strip_prefix(BYTE_ORDER_MARK).unwrap_or(word)).into_owned();
            match &*keyword {
                "" => continue,
                _ if keyword.starts_with('$') && keyword != "$end" => {}
                _ => {
                    return Err(self.error(format!("{} stands where a declaration should", quoted(&keyword))));
                }
            }
            let Some(arguments) = self.arguments()? else { break };
            match (&*keyword, &arguments[..]) {
                ("$enddefinitions", _) => return Ok(hierarchy),
                ("$timescale", _) => hierarchy.unit = TimeUnit::parse(&arguments.concat()),
                ("$scope", [_, name @ ..]) => {
                    hierarchy
                        .enter(name.first().map_or("", |name| name))
                        .map_err(|problem| self.error(problem))?;
                }
                ("$upscope", _) => hierarchy.leave(),
                ("$var", [kind, width, code, name @ ..]) if !name.is_empty() => {
                    let signal = self.codes.add(code.as_bytes());
                    let width =
                        if NO_BITS.contains(&&**kind) { 0 } else { width.parse().unwrap_or(usize::MAX) };
                    hierarchy
                        .declare(&name.join(" "), width, signal)
                        .map_err(|problem| self.error(problem))?;
                }
                ("$scope" | "$var", _) => return Err(self.error(format!("this `{keyword}` is not complete"))),
                _ => {}
            }
        }
        Err(self.error("the waveform ends before `$enddefinitions`"))
    }

    /// Gives all changes to `samplers`. Returns a warning if the file stops in the middle of a line.
    pub fn body(&mut self, samplers: &mut Samplers<'_>) -> Result<Option<String>> {
        let mut now = 0;
        let is_whole = loop {
            if !self.advance()? {
                break true;
            }
            let kind = self.words.current()[0];
            let (value, code) = match kind {
                b'#' if self.words.is_cut => break false,
                b'#' => {
                    now = self.time(now)?;
                    samplers.move_to(now)?;
                    continue;
                }
                b'$' => {
                    let word = self.words.current();
                    let holds_changes = word == b"$end" || word.starts_with(b"$dump") && !self.words.is_cut;
                    if word == b"$dumpoff" {
                        samplers.lose_all();
                    }
                    if !holds_changes && self.arguments()?.is_none() {
                        break false;
                    }
                    continue;
                }
                b'b' | b'B' | b'r' | b'R' | b's' | b'S' => {
                    if !self.advance()? {
                        break false;
                    }
                    // A real or a string keeps its letter, and so is no value for a port.
                    (&self.words.previous()[usize::from(kind | 0x20 == b'b')..], self.words.current())
                }
                _ => self.words.current().split_at(1),
            };
            // What is left of a code may be another one.
            if self.words.is_cut && code.len() < self.codes.longest && !samplers.is_of_format_1() {
                break false;
            }
            let Some(signal) = self.codes.find(code) else {
                let word = String::from_utf8_lossy(self.words.current());
                return Err(
                    self.error(format!("{} changes no variable that the file declares", quoted(&word)))
                );
            };
            samplers.change(signal, value).map_err(|problem| self.error(problem))?;
            if self.words.is_cut {
                break false;
            }
        };
        Ok((!is_whole).then(|| {
            format!(
                "`{}` is cut short in the middle of line {}, so the workload ends at {}; let the simulation end \
                 by itself to have all of it",
                self.path.display(),
                grouped(self.words.line()),
                samplers.spell(now)
            )
        }))
    }

    /// The time in the current word, which must not be before `now`.
    #[inline]
    fn time(&self, now: u64) -> Result<u64> {
        let word = self.words.current();
        let digits = word[1..].strip_suffix(b".0").unwrap_or(&word[1..]);
        let append = |time: u64, digit: &u8| {
            time.checked_mul(10)?.checked_add(char::from(*digit).to_digit(10)?.into())
        };
        match digits.iter().try_fold(0, append).filter(|_| !digits.is_empty()) {
            Some(time) if time >= now => Ok(time),
            Some(time) => Err(self.error(format!("time runs backwards, from {now} to {time}"))),
            None => Err(self.error(format!("{} is not a time", quoted(&String::from_utf8_lossy(word))))),
        }
    }
}
