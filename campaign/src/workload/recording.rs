//! A workload from a file: rows of bits, a table or a waveform.

use std::collections::BTreeSet;
use std::path::Path;

use flipsieve_netlist::wording::{counted, grouped, listed};
use flipsieve_netlist::{Design, Diagnostic, Result, Source};

use super::pins::Pins;
use super::{Expected, FixedInputs, Workload, rows, table, waveform};

/// The most runs of cycles that a warning lists.
const MOST_RUNS: usize = 4;

/// What a file of vectors holds.
#[derive(Debug)]
pub struct Recording {
    /// The inputs. Those that are fixed are still 0.
    pub workload: Workload,
    /// The outputs, if the file has any.
    pub expected: Option<Expected>,
    /// What was assumed.
    pub warnings: Vec<String>,
}

impl Recording {
    /// Opens a file for [`Self::read`].
    pub fn open(path: &Path) -> Result<Source> {
        Source::read_or_binary(path, "a file of vectors", waveform::is_fst)
    }

    /// Reads `source`, which must give all inputs but the `fixed` ones. In a waveform, the design is
    /// at `scope`, or else where its ports are.
    pub fn read(source: &Source, design: &Design, fixed: &FixedInputs, scope: Option<&str>) -> Result<Self> {
        let ports = Ports::new(design, fixed);
        if waveform::is_waveform(source) {
            return waveform::read(source, &ports, scope);
        }
        if scope.is_some() {
            return Err(Diagnostic::new(format!(
                "--scope is for waveforms, and `{}` is none",
                source.path().display()
            ))
            .help("leave --scope out, or give a VCD or FST file"));
        }
        if let Some(recording) = table::read(source, &ports)? {
            return Ok(recording);
        }
        let workload = rows::read(source, design)?;
        ports.check_given(&format!("`{}`", source.path().display()), |_| true)?;
        Ok(Self { workload, expected: None, warnings: Vec::new() })
    }
}

/// What a file's names can stand for.
pub struct Ports<'a> {
    pub design: &'a Design,
    pub inputs: Pins,
    pub outputs: Pins,
    fixed: &'a FixedInputs,
}

impl<'a> Ports<'a> {
    fn new(design: &'a Design, fixed: &'a FixedInputs) -> Self {
        Self {
            design,
            inputs: Pins::new(&design.lowered.inputs),
            outputs: Pins::new(design.circuit.outputs()),
            fixed,
        }
    }

    /// Whether an input, output or clock is named exactly so.
    pub fn has(&self, name: &str) -> bool {
        self.inputs.find(name, false).or_else(|| self.outputs.find(name, false)).is_some()
            || self.design.clock_names().contains(&name)
    }

    /// Checks that each input has its values from `place` or from an option, and not from both.
    pub fn check_given(&self, place: &str, is_given: impl Fn(usize) -> bool) -> Result<()> {
        let missing = self.inputs.describe(|bit| !is_given(bit) && !self.fixed.contains(bit));
        if !missing.is_empty() {
            return Err(Diagnostic::new(format!("{place} has no values for {}", listed(missing)))
                .help("add each input to the file, or give it one value with `--hold PIN=VALUE`"));
        }
        let twice = self.inputs.describe(|bit| is_given(bit) && self.fixed.contains(bit));
        if !twice.is_empty() {
            let message =
                format!("{place} has values for {}, which --hold or --reset drives too", listed(twice));
            return Err(Diagnostic::new(message).help(
                "leave the option out; to spare the file's reset cycles from upsets, use `--window FROM:`",
            ));
        }
        Ok(())
    }
}

/// The inputs that were unknown, and when.
#[derive(Default)]
pub struct Unknowns {
    inputs: BTreeSet<usize>,
    cycles: BTreeSet<u32>,
}

impl Unknowns {
    pub fn note(&mut self, input: usize, cycle: u32) {
        self.inputs.insert(input);
        self.cycles.insert(cycle);
    }

    pub fn warning(&self, inputs: &Pins) -> Option<String> {
        let cycles: Vec<u32> = self.cycles.iter().copied().collect();
        let spell = |run: &[u32]| match run {
            [first, .., last] => format!("{first} to {last}"),
            _ => run[0].to_string(),
        };
        let mut runs = cycles.chunk_by(|a, b| a + 1 == *b);
        let mut when = runs.by_ref().take(MOST_RUNS).map(spell).collect::<Vec<_>>().join(", ");
        if let more @ 1.. = runs.map(<[u32]>::len).sum() {
            when = format!("{when} and {} more", grouped(more));
        }
        (!cycles.is_empty()).then(|| {
            let names = listed(inputs.describe(|bit| self.inputs.contains(&bit)));
            format!("x, z or U on {names} is read as 0, in {}: {when}", counted(cycles.len(), "cycle"))
        })
    }
}
