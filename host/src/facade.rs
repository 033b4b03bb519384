//! The supported Rust interface.

use std::io::{self, Write};
use std::path::Path;

use flipsieve_campaign::Class;
use flipsieve_netlist::Diagnostic;
use flipsieve_setup::DesignOptions;

use crate::Error;
use crate::backends::Quiet;
use crate::finished::Finished;
use crate::options::CampaignOptions;

/// A design that is yet to be read. Each method is the option of `flipsieve run` with its name.
#[derive(Debug, Clone)]
#[must_use]
pub struct DesignFiles(DesignOptions);

impl DesignFiles {
    /// The design in `files`, of any format that the command reads.
    pub fn new(files: impl IntoIterator<Item = impl AsRef<Path>>) -> Self {
        let design = files.into_iter().map(|file| file.as_ref().to_owned()).collect();
        Self(DesignOptions { design, ..DesignOptions::default() })
    }

    /// Names the top module, where it is not evident.
    pub fn top(mut self, name: &str) -> Self {
        self.0.top = Some(name.to_owned());
        self
    }

    /// Adds a cell library.
    pub fn liberty(mut self, file: impl AsRef<Path>) -> Self {
        self.0.liberty.push(file.as_ref().to_owned());
        self
    }

    /// Reads and checks the design.
    pub fn read(&self) -> Result<Design, Error> {
        Ok(Design { read: self.0.read().map_err(Error)?, options: self.0.clone() })
    }
}

/// A design that has been read and checked.
#[derive(Debug)]
pub struct Design {
    read: flipsieve_netlist::Design,
    options: DesignOptions,
}

impl Design {
    /// Reads the design in `files`. [`DesignFiles`] also takes a top module and cell libraries.
    pub fn read(files: impl IntoIterator<Item = impl AsRef<Path>>) -> Result<Self, Error> {
        DesignFiles::new(files).read()
    }

    /// The name of each state bit, in the order of `flipsieve inspect --json`.
    pub fn state_bits(&self) -> impl Iterator<Item = String> {
        self.read.circuit.state_bits().map(|bit| self.read.circuit.state_name(bit))
    }
}

/// An upset campaign on the fast engine. Each method is the option of `flipsieve run` with its name,
/// and the defaults are the command's, but samples are always `--uniform`.
#[derive(Debug, Clone)]
#[must_use]
pub struct Campaign<'a> {
    design: &'a Design,
    options: CampaignOptions,
}

impl<'a> Campaign<'a> {
    /// A campaign on `design`. It needs a workload: [`Self::vectors`], [`Self::random_vectors`] or
    /// [`Self::cycles`].
    pub fn new(design: &'a Design) -> Self {
        Self { design, options: CampaignOptions::default() }
    }

    fn with(mut self, change: impl FnOnce(&mut CampaignOptions)) -> Self {
        change(&mut self.options);
        self
    }

    /// Takes the workload from a file.
    pub fn vectors(self, file: impl AsRef<Path>) -> Self {
        self.with(|options| options.workload.clear_source().vectors = Some(file.as_ref().into()))
    }

    /// Draws a workload of `cycles` from the seed.
    pub fn random_vectors(self, cycles: u64) -> Self {
        self.with(|options| options.workload.clear_source().random_vectors = Some(cycles))
    }

    /// Runs for `cycles` a design whose inputs, if any, [`Self::reset`] and [`Self::hold`] drive.
    pub fn cycles(self, cycles: u64) -> Self {
        self.with(|options| options.workload.clear_source().cycles = Some(cycles))
    }

    /// Adds an input to assert in the first cycles, which get no upsets: `rst`, or `rst_n:low`.
    pub fn reset(self, input: &str) -> Self {
        self.with(|options| options.workload.start.reset.push(input.to_owned()))
    }

    /// Sets how many cycles [`Self::reset`] lasts, in place of one.
    pub fn reset_cycles(self, cycles: u32) -> Self {
        self.with(|options| options.workload.start.reset_cycles = Some(cycles))
    }

    /// Keeps an input at one `value`, such as `1` or `0x1f`.
    pub fn hold(self, input: &str, value: &str) -> Self {
        self.with(|options| options.workload.start.hold.push(format!("{input}={value}")))
    }

    /// Takes the faults from a fault list.
    pub fn faults(self, file: impl AsRef<Path>) -> Self {
        self.with(|options| options.faults.clear_extent().faults = Some(file.as_ref().into()))
    }

    /// Upsets every bit in every cycle.
    pub fn exhaustive(self) -> Self {
        self.with(|options| options.faults.clear_extent().exhaustive = true)
    }

    /// Draws `count` different faults from the seed.
    pub fn sample(self, count: u64) -> Self {
        self.with(|options| options.faults.clear_extent().sample = Some(count))
    }

    /// Adds a pattern for outputs that signal a detected error.
    pub fn alarm(self, glob: &str) -> Self {
        self.with(|options| options.rules.alarm.push(glob.to_owned()))
    }

    /// Sets the seed of all that is drawn at random.
    pub fn seed(self, seed: u64) -> Self {
        self.with(|options| options.seed = Some(seed))
    }

    /// Runs the campaign, on all cores.
    pub fn run(&self) -> Result<Results<'a>, Error> {
        let (design, mut options) = (self.design, self.options.clone());
        if options.workload.start.reset.is_empty() && options.workload.start.reset_cycles.is_some() {
            let error = Diagnostic::new("`reset_cycles` is set, and the campaign has no reset");
            return Err(Error(error.help("name the input with `reset`").into()));
        }
        // `Results` has counts and no weights, so those that are drawn must be fair shares.
        options.faults.uniform = options.faults.faults.is_none();
        let finished = Finished::run(&design.read, None, &options, &Quiet).map_err(Error)?;
        Ok(Results { finished, design })
    }
}

/// What a campaign found.
#[derive(Debug)]
pub struct Results<'a> {
    finished: Finished<'a>,
    design: &'a Design,
}

impl Results<'_> {
    /// How many faults were run.
    pub fn faults(&self) -> u64 {
        self.finished.plan.faults.len()
    }

    /// How many of them are in `class`.
    pub fn count(&self, class: Class) -> u64 {
        self.finished.analysis().classes[class as usize].portion.count
    }

    /// What was assumed. Read these before you rely on the counts.
    pub fn warnings(&self) -> impl Iterator<Item = &str> {
        self.finished.plan.warnings.iter().map(String::as_str)
    }

    /// Writes what `results.csv` would hold.
    pub fn write_csv(&self, mut output: impl Write + Send) -> io::Result<()> {
        self.finished.write_csv(&mut output)?;
        output.flush()
    }

    /// Writes a campaign folder, as `--out` does.
    pub fn save(&self, folder: impl AsRef<Path>) -> Result<(), Error> {
        let destination = Finished::destination(Some(folder.as_ref()), false, false).map_err(Error)?;
        self.finished.save(&destination, &self.design.options).map(drop).map_err(Error)
    }
}
