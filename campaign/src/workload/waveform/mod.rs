//! Vectors from a waveform. It is sampled as it is read, so only its ports and cycles cost memory.

mod clock;
mod first_edge;
mod fst;
mod ghw;
mod hierarchy;
mod pulses;
mod sampler;
mod samplers;
mod scope;
mod vcd;
mod words;

use std::io::Read;
use std::path::Path;

use flipsieve_diagnostics::{Diagnostic, Result, diagnostic, quoted};

pub use self::fst::{is_fst, read_fst};
pub use self::ghw::{Ghw, is_ghw, read_ghw};
use self::samplers::Samplers;
use self::vcd::Vcd;
pub use self::vcd::is_vcd;
use super::Recording;
use super::recording::Ports;
use super::value::Level;

const DUMP_AGAIN: &str = "dump it again as VCD, FST or GHW, and let the simulation end by itself";

/// Reads all of `text`, which is that of the file at `path`.
pub fn read_vcd(path: &Path, text: &mut dyn Read, ports: &Ports<'_>) -> Result<Recording> {
    let mut vcd = Vcd::new(path, text);
    let mut samplers = Samplers::new(path, vcd.header()?, ports)?;
    let cut = vcd.body(&mut samplers)?;
    let mut recording = samplers.finish()?;
    recording.warnings.extend(cut);
    Ok(recording)
}

#[cold]
fn malformed(path: &Path, problem: &str) -> Diagnostic {
    let problem = problem.lines().last().unwrap_or_default();
    diagnostic!("cannot read the waveform `{}`: {}", path.display(), quoted(problem)).help(DUMP_AGAIN)
}

#[inline]
fn level_of(value: u8) -> Level {
    // Random data would defeat a branch between 0 and 1.
    if value | 1 == b'1' {
        return Some(value == b'1');
    }
    match value | 0x20 {
        b'l' => Some(false),
        b'h' => Some(true),
        _ => None,
    }
}
