//! Sampling every scope that could be the design's, in one pass over a waveform.

use std::path::Path;

use flipsieve_diagnostics::{Diagnostic, Result, counted, diagnostic, listed, quoted};

use super::hierarchy::Hierarchy;
use super::sampler::Sampler;
use super::scope::{self, Binding};
use crate::workload::Recording;
use crate::workload::expected::TimeUnit;
use crate::workload::recording::Ports;

/// The most scopes that fit equally well and are compared before the user is asked.
const MOST_RIVALS: usize = 16;

pub struct Samplers<'a> {
    /// The first is the one that counts. A testbench or a wrapper has the same ports, and which is taken
    /// matters only if their values differ.
    each: Vec<Result<Sampler<'a>>>,
    ambiguous: Diagnostic,
    /// The width of each signal that is sampled, and 0 for the others.
    widths: Vec<u32>,
    unit: TimeUnit,
    is_of_format_1: bool,
    now: Option<u64>,
}

impl<'a> Samplers<'a> {
    pub fn new(path: &'a Path, mut hierarchy: Hierarchy, ports: &'a Ports<'a>) -> Result<Self> {
        if ports.inputs.names.iter().chain(&ports.outputs.names).any(|name| name.contains('.')) {
            hierarchy.hoist_members(|name| ports.inputs.is_port(name) || ports.outputs.is_port(name));
        }
        let mut bindings = scope::find(path, &hierarchy, ports)?;
        let (file, paths) = (path.display(), listed(bindings.iter().map(|binding| &binding.path)));
        let ambiguous = diagnostic!("several scopes of `{file}` have the design's ports: {paths}")
            .help("name the design's instance with `--scope PATH`");
        if bindings.len() > MOST_RIVALS {
            return Err(ambiguous);
        }
        bindings
            .dedup_by(|later, earlier| (&later.inputs, &later.clocks) == (&earlier.inputs, &earlier.clocks));
        bindings[1..].iter_mut().for_each(|rival| rival.outputs.fill(None));

        let mut widths = Vec::new();
        for tap in bindings.iter().flat_map(Binding::taps) {
            widths.resize(widths.len().max(tap.signal + 1), 0);
            widths[tap.signal] = tap.width as u32;
        }
        let unit = hierarchy.unit;
        let each = bindings.iter().map(|binding| Ok(Sampler::new(path, ports, binding, unit))).collect();
        Ok(Self { each, ambiguous, widths, unit, is_of_format_1: ports.reader.is_of_format_1(), now: None })
    }

    /// The signals that are sampled.
    pub fn signals(&self) -> impl Iterator<Item = usize> {
        (0..self.widths.len()).filter(|&signal| self.widths[signal] > 0)
    }

    pub fn is_of_format_1(&self) -> bool {
        self.is_of_format_1
    }

    pub fn spell(&self, time: u64) -> String {
        self.unit.spell(time)
    }

    /// The changes that follow happen at `time`.
    #[inline]
    pub fn move_to(&mut self, time: u64) -> Result<()> {
        match self.now.replace(time) {
            Some(ended) if ended != time => self.settle(ended),
            _ => Ok(()),
        }
    }

    fn settle(&mut self, time: u64) -> Result<()> {
        for entry in &mut self.each {
            if let Some(error) = entry.as_mut().ok().and_then(|sampler| sampler.settle(time).err()) {
                *entry = Err(error);
            }
        }
        match &self.each[0] {
            Err(error) if self.each.iter().all(Result::is_err) => Err(error.clone()),
            _ => Ok(()),
        }
    }

    /// Gives `signal` a `value`: a character for each bit, of which those on the left may be left out.
    #[inline]
    pub fn change(&mut self, signal: usize, value: &[u8]) -> std::result::Result<(), String> {
        self.now.get_or_insert(0);
        match self.widths.get(signal) {
            Some(&width @ 1..) => self.sample(signal, width as usize, value),
            _ => Ok(()),
        }
    }

    fn sample(&mut self, signal: usize, width: usize, value: &[u8]) -> std::result::Result<(), String> {
        let is_bit =
            |bit: &u8| matches!(bit | 0x20, b'0' | b'1' | b'x' | b'z' | b'u' | b'w' | b'l' | b'h' | b'-');
        let is_binary = value.iter().fold(true, |all, bit| all & (bit | 1 == b'1'));
        if !(1..=width).contains(&value.len()) || !is_binary && !value.iter().all(is_bit) {
            let value = quoted(&String::from_utf8_lossy(value));
            return Err(format!("{value} is no value for a variable of {}", counted(width, "bit")));
        }
        self.each.iter_mut().flatten().for_each(|sampler| sampler.change(signal, value));
        Ok(())
    }

    /// Makes every signal unknown, as `$dumpoff` does whether or not the file spells that out.
    pub fn lose_all(&mut self) {
        for signal in self.signals().filter(|_| !self.is_of_format_1).collect::<Vec<_>>() {
            self.each.iter_mut().flatten().for_each(|sampler| sampler.change(signal, b"x"));
        }
    }

    pub fn finish(mut self) -> Result<Recording> {
        self.settle(self.now.unwrap_or(0))?;
        let mut each = self.each.into_iter().map(|sampler| sampler?.finish());
        let first = each.next().expect("there is a scope");
        let workload = first.as_ref().ok().map(|sampled| &sampled.recording.workload);
        if each.any(|rival| rival.ok().map(|rival| rival.recording.workload).as_ref() != workload) {
            return Err(self.ambiguous);
        }
        Ok(first?.decide())
    }
}
