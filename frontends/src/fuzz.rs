//! Mutation fuzzing of the readers. It is quick and seeded, unless `FLIPSIEVE_FUZZ_SECONDS` is set.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::time::{Duration, Instant, SystemTime};

use flipsieve_diagnostics::Source;
use flipsieve_netlist::ReadOptions;

const QUICK_ROUNDS: u64 = 2000;
/// A small file that takes longer than this has found a hang or a missing limit.
const PATIENCE: Duration = Duration::from_secs(20);
const SCRAPS: &[&str] = &[
    "",
    " ",
    "\n",
    "(",
    ")",
    "[",
    "]",
    "{",
    "}",
    ",",
    ";",
    ":",
    ".",
    "\"",
    "'",
    "\\",
    "#",
    "=",
    "-",
    "-1",
    "0",
    "1",
    "65536",
    "4294967295",
    "4294967296",
    "9223372036854775807",
    "99999999999999999999999",
    "é",
    "/*",
    "\\\n",
];

struct Dice(u64);

impl Dice {
    fn below(&mut self, bound: usize) -> usize {
        self.0 = self.0.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
        (self.0 >> 33) as usize % bound.max(1)
    }

    /// A byte, a word or a line of `bytes`.
    fn stretch(&mut self, bytes: &[u8]) -> std::ops::Range<usize> {
        let at = self.below(bytes.len());
        let inside: fn(&u8) -> bool = match self.below(4) {
            0 => |_| false,
            1 => |byte| *byte != b'\n',
            _ => |byte| byte.is_ascii_alphanumeric() || *byte == b'_',
        };
        let start = at - bytes[..at].iter().rev().take_while(|byte| inside(byte)).count();
        let length = bytes[at..].iter().take_while(|byte| inside(byte)).count().max(self.below(2));
        start..bytes.len().min(at + length)
    }

    fn mutate(&mut self, original: &[u8]) -> Vec<u8> {
        let mut bytes = original.to_vec();
        for _ in 0..=self.below(4) {
            let (target, copied) = (self.stretch(&bytes), original[self.stretch(original)].to_vec());
            match self.below(12) {
                0 => bytes.truncate(target.start),
                1 => drop(bytes.splice(target.start..target.start, copied.repeat(1 << self.below(12)))),
                2 => drop(bytes.splice(target, [self.below(256) as u8])),
                3..7 => drop(bytes.splice(target, SCRAPS[self.below(SCRAPS.len())].bytes())),
                _ => drop(bytes.splice(target, copied)),
            }
        }
        bytes
    }
}

/// Calls `read` with many mutations of `files`, one file changed at a time. It must not panic or hang.
pub fn run_with(files: &[(&str, impl AsRef<[u8]>)], read: impl Fn(Vec<Source>)) {
    let seconds =
        std::env::var("FLIPSIEVE_FUZZ_SECONDS").ok().map(|seconds| seconds.parse().expect("whole seconds"));
    let mut dice = Dice(seconds.map_or(1, |_| SystemTime::UNIX_EPOCH.elapsed().unwrap().as_nanos() as u64));
    let (start, mut rounds) = (Instant::now(), 0);
    while seconds.map_or(rounds < QUICK_ROUNDS, |seconds| start.elapsed().as_secs() < seconds) {
        let victim = dice.below(files.len());
        let mutant = dice.mutate(files[victim].1.as_ref());
        let sources = files.iter().enumerate().map(|(index, (name, bytes))| {
            match if index == victim { &mutant } else { bytes.as_ref() } {
                bytes if bytes.starts_with(b"aig ") => Source::from_binary(name, bytes.to_vec()),
                bytes => Source::from_text(name, &String::from_utf8_lossy(bytes)),
            }
        });
        let began = Instant::now();
        let is_fine =
            catch_unwind(AssertUnwindSafe(|| read(sources.collect()))).is_ok() && began.elapsed() < PATIENCE;
        assert!(
            is_fine,
            "after {:?}, on this {}:\n{}",
            began.elapsed(),
            files[victim].0,
            mutant.escape_ascii()
        );
        rounds += 1;
    }
    println!("{rounds} mutations of {} in {:?}", files[0].0, start.elapsed());
}

/// Fuzzes the design that `files` make up together, through to its lowering and its message.
pub fn run(files: &[(&str, impl AsRef<[u8]>)]) {
    run_with(files, |sources| {
        if let Err(error) = crate::from_sources(sources, &ReadOptions::default()) {
            assert!(error.to_string().contains("help:"), "{error}");
        }
    });
}
