//! What a folder keeps of a large waveform: the vectors that were sampled from it.
//!
//! Three lines of text give the format, the numbers of cycles and of steps for pulses, and the names of a
//! vector's bits with tabs between them. The vectors follow as little-endian words of 32 bits, and then, if
//! any input is unknown, as many words of marks.

use std::io::{BufRead, BufReader, Read};
use std::path::Path;

use flipsieve_diagnostics::{Result, diagnostic};
use flipsieve_netlist::Design;

use super::{MOST_PULSE_STEPS, Recording, Workload};

const FORMAT: &str = "flipsieve samples 1";
/// What is added to the waveform's name.
pub const EXTENSION: &str = "samples";

/// Whether a file that starts with `head` is one.
pub fn is_samples(head: &[u8]) -> bool {
    head.starts_with(FORMAT.as_bytes())
}

pub fn write(Recording { workload, unknown, .. }: &Recording, design: &Design) -> Vec<u8> {
    let (cycles, steps) = (workload.cycles, workload.pulse_steps);
    let mut bytes =
        format!("{FORMAT}\n{cycles} {steps}\n{}\n", design.vector_names(steps).join("\t")).into_bytes();
    for vectors in [workload].into_iter().chain(unknown) {
        bytes.extend(vectors.words.iter().flat_map(|word| word.to_le_bytes()));
    }
    bytes
}

pub fn read(path: &Path, input: &mut dyn Read, design: &Design) -> Result<Recording> {
    parse(&mut BufReader::new(input), design).ok_or_else(|| {
        diagnostic!("`{}` is damaged, or was sampled for other inputs or clocks", path.display())
            .help("give the waveform that it was sampled from")
    })
}

fn parse(input: &mut impl BufRead, design: &Design) -> Option<Recording> {
    let lines: Vec<String> = input.by_ref().lines().take(3).collect::<std::io::Result<_>>().ok()?;
    let [format, counts, names] = &lines[..] else { return None };
    let (cycles, steps) = counts.split_once(' ')?;
    let (cycles, steps) =
        (cycles.parse().ok()?, steps.parse().ok().filter(|&steps| steps <= MOST_PULSE_STEPS)?);
    let wanted =
        Some(design.vector_names(steps)).filter(|wanted| format == FORMAT && wanted.join("\t") == *names)?;

    let mut workload = Workload::zeros(design, cycles).ok()?;
    workload.set_pulse_steps(steps, wanted.len());
    fill(&mut workload, input)?;
    let mut unknown = (!input.fill_buf().ok()?.is_empty()).then(|| workload.unmarked());
    unknown.iter_mut().try_for_each(|marks| fill(marks, input))?;
    let is_all = input.fill_buf().ok()?.is_empty();
    is_all.then_some(Recording { has_odd_events: steps > 0, ..Recording::new(unknown, workload) })
}

fn fill(vectors: &mut Workload, input: &mut impl Read) -> Option<()> {
    input.read_exact(bytemuck::cast_slice_mut(&mut vectors.words)).ok()?;
    vectors.words.iter_mut().for_each(|word| *word = u32::from_le(*word));
    Some(())
}
