//! Opening a VCD or FST file. `wellen` panics on some malformed files, so all calls to it are guarded.

use std::cell::Cell;
use std::io::Cursor;
use std::panic::{self, AssertUnwindSafe};
use std::sync::Once;

use flipsieve_netlist::wording::{grouped, quoted};
use flipsieve_netlist::{Diagnostic, Result, Source};
use foldhash::{HashMap, HashSet};
use wellen::{Hierarchy, LoadOptions, Signal, SignalRef, SignalSource, viewers};

const MOST_BITS: u32 = 1 << 20;
const MOST_NESTED_SCOPES: usize = 1000;
/// An FST file starts with a header block of a fixed length, unless it is packed as a whole.
const FST_HEADER: &[u8] = &[0, 0, 0, 0, 0, 0, 0, 1, 0x49];
const FST_PACKED: &[u8] = &[0xfe, 0, 0, 0];
/// LZ4, applied twice, packs no tighter than this.
const MOST_PACKING: u64 = 1 << 16;
const DUMP_AGAIN: &str = "dump it again as VCD or FST, and let the simulation end by itself";

pub fn is_fst(head: &[u8]) -> bool {
    head.starts_with(FST_HEADER) || head.starts_with(FST_PACKED)
}

pub fn is_waveform(source: &Source) -> bool {
    let keywords = ["$date", "$version", "$timescale", "$comment", "$scope", "$var", "$attrbegin"];
    let first = source.text().split_ascii_whitespace().next();
    source.binary().is_some() || first.is_some_and(|word| keywords.contains(&word))
}

pub struct Dump {
    pub hierarchy: Hierarchy,
    /// The moments at which anything changes.
    pub times: Vec<u64>,
    signals: SignalSource,
}

impl Dump {
    pub fn open(source: &Source) -> Result<Self> {
        match source.binary() {
            Some(bytes) => check_fst(bytes).ok_or_else(|| malformed(source, "it is cut short or damaged"))?,
            None => check_vcd(source)?,
        }
        let bytes = source.binary().unwrap_or(source.text().as_bytes());
        // The last change of a VCD file counts only if a line end follows it.
        let bytes = [bytes, if source.binary().is_some() { b"" } else { b"\n" }].concat();
        let options = LoadOptions { multi_thread: false, remove_scopes_with_empty_name: true };
        let open = || -> wellen::Result<Self> {
            let header = viewers::read_header(Cursor::new(bytes), &options)?;
            let body = viewers::read_body(header.body, &header.hierarchy, None)?;
            Ok(Self { hierarchy: header.hierarchy, times: body.time_table, signals: body.source })
        };
        open().map_err(|error| malformed(source, &error.to_string()))
    }

    pub fn load(&mut self, wanted: &[SignalRef]) -> HashMap<SignalRef, Signal> {
        let signals = self.signals.load_signals(wanted, &self.hierarchy, false);
        signals.into_iter().map(|signal| (signal.signal_ref(), signal)).collect()
    }
}

fn malformed(source: &Source, problem: &str) -> Diagnostic {
    let problem = problem.lines().last().unwrap_or_default();
    Diagnostic::new(format!("cannot read the waveform `{}`: {}", source.path().display(), quoted(problem)))
        .help(DUMP_AGAIN)
}

thread_local! {
    static IS_GUARDED: Cell<bool> = const { Cell::new(false) };
}

/// Runs `read`, and turns a panic in it into an error about `source`.
pub fn guarded<T>(source: &Source, read: impl FnOnce() -> Result<T>) -> Result<T> {
    static HOOK: Once = Once::new();
    HOOK.call_once(|| {
        let earlier = panic::take_hook();
        panic::set_hook(Box::new(move |panic| {
            if !IS_GUARDED.get() {
                earlier(panic);
            }
        }));
    });
    IS_GUARDED.set(true);
    let result = panic::catch_unwind(AssertUnwindSafe(read));
    IS_GUARDED.set(false);
    result.unwrap_or_else(|panic| {
        let text = panic.downcast_ref::<String>().map(String::as_str).or(panic.downcast_ref().copied());
        Err(malformed(source, text.unwrap_or("it is damaged")))
    })
}

/// Checks that the blocks fill the file, and that the sizes they state, which `wellen` allocates, are possible.
fn check_fst(mut bytes: &[u8]) -> Option<()> {
    let number = |bytes: &[u8], at: usize| Some(u64::from_be_bytes(*bytes.get(at..)?.first_chunk()?));
    while let Some((&kind, rest)) = bytes.split_first() {
        let length = usize::try_from(number(rest, 0)?).ok().filter(|&length| length >= 8)?;
        let block;
        (block, bytes) = rest.split_at_checked(length)?;
        let sizes = match kind {
            // Value changes, which end with the sizes of their table of times.
            1 | 5 | 8 => vec![length.checked_sub(24)?, length - 16, length - 8],
            // The signals' widths.
            3 => vec![8, 16],
            // The hierarchy, or the whole file.
            4 | 6 | 7 | 0xfe => vec![8],
            _ => Vec::new(),
        };
        for at in sizes {
            number(block, at).filter(|size| size / MOST_PACKING <= length as u64)?;
        }
    }
    Some(())
}

/// Refuses, with its line, what `wellen` would skip in silence or spend all memory on.
fn check_vcd(source: &Source) -> Result<()> {
    let refuse = |word: &str, message: String| Err(source.error(word, message).help(DUMP_AGAIN));
    let mut words = source.text().split_ascii_whitespace();
    let (mut codes, mut depth, mut now) = (HashSet::default(), 0_usize, 0);
    while let Some(word) = words.next() {
        let code = match word.as_bytes()[0] {
            b'$' if word.starts_with("$dump") || word == "$end" => continue,
            b'$' => {
                if word == "$var" {
                    let width = words.nth(1).unwrap_or(word);
                    if !width.parse().is_ok_and(|width: u32| width <= MOST_BITS) {
                        return refuse(
                            width,
                            format!("a variable's width must be at most {}", grouped(MOST_BITS)),
                        );
                    }
                    codes.extend(words.next());
                }
                depth =
                    (depth + usize::from(word == "$scope")).saturating_sub(usize::from(word == "$upscope"));
                if depth > MOST_NESTED_SCOPES {
                    return refuse(
                        word,
                        format!("scopes nest more than {} deep", grouped(MOST_NESTED_SCOPES)),
                    );
                }
                if !words.any(|word| word.ends_with("$end")) {
                    return refuse(word, format!("{} has no `$end`", quoted(word)));
                }
                continue;
            }
            b'#' => {
                match word[1..].trim_end_matches(".0").parse::<u64>() {
                    Ok(time) if time >= now => now = time,
                    Ok(time) => return refuse(word, format!("time runs backwards, from {now} to {time}")),
                    Err(_) => return refuse(word, format!("{} is not a time", quoted(word))),
                }
                continue;
            }
            b'b' | b'B' | b'r' | b'R' | b's' | b'S' => words.next(),
            _ => word.get(1..),
        };
        if !code.is_some_and(|code| codes.contains(code)) {
            return refuse(word, format!("{} changes no variable that the file declares", quoted(word)));
        }
    }
    Ok(())
}
