//! The supported Rust interface.

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use flipsieve_campaign::Class;
use flipsieve_netlist::ReadOptions;
use flipsieve_setup::read_design;

use crate::Error;
use crate::backends::Quiet;
use crate::finished::Finished;
use crate::options::CampaignOptions;

/// A design that has been read and checked.
#[derive(Debug)]
pub struct Design(flipsieve_netlist::Design);

impl Design {
    /// Reads the design in `files`.
    pub fn read(files: impl IntoIterator<Item = impl AsRef<Path>>) -> Result<Self, Error> {
        let files: Vec<PathBuf> = files.into_iter().map(|file| file.as_ref().to_owned()).collect();
        read_design(&ReadOptions { files, ..ReadOptions::default() }).map(Self).map_err(Error)
    }

    /// The name of each state bit, in the order of `flipsieve inspect --json`.
    pub fn state_bits(&self) -> impl Iterator<Item = String> {
        self.0.circuit.state_bits().map(|bit| self.0.circuit.state_name(bit))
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
    /// A campaign on `design`. It needs a workload: [`Self::vectors`] or [`Self::random_vectors`].
    pub fn new(design: &'a Design) -> Self {
        // `Results` has counts and no weights, so they must be fair shares.
        Self { design, options: CampaignOptions::default() }.with(|options| options.faults.uniform = true)
    }

    fn with(mut self, change: impl FnOnce(&mut CampaignOptions)) -> Self {
        change(&mut self.options);
        self
    }

    /// Takes the workload from a file.
    pub fn vectors(self, file: impl AsRef<Path>) -> Self {
        self.with(|options| {
            (options.workload.vectors, options.workload.random_vectors) = (Some(file.as_ref().into()), None)
        })
    }

    /// Draws a workload of `cycles` from the seed.
    pub fn random_vectors(self, cycles: u64) -> Self {
        self.with(|options| {
            (options.workload.vectors, options.workload.random_vectors) = (None, Some(cycles))
        })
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
        Finished::run(&self.design.0, None, &self.options, &Quiet).map(Results).map_err(Error)
    }
}

/// What a campaign found.
#[derive(Debug)]
pub struct Results<'a>(Finished<'a>);

impl Results<'_> {
    /// How many faults were run.
    pub fn faults(&self) -> u64 {
        self.0.plan.faults.len()
    }

    /// How many of them are in `class`.
    pub fn count(&self, class: Class) -> u64 {
        self.0.analysis().classes[class as usize].portion.count
    }

    /// What was assumed. Read these before you rely on the counts.
    pub fn warnings(&self) -> impl Iterator<Item = &str> {
        self.0.plan.warnings.iter().map(String::as_str)
    }

    /// Writes what `results.csv` would hold.
    pub fn write_csv(&self, mut output: impl Write + Send) -> io::Result<()> {
        self.0.write_csv(&mut output)?;
        output.flush()
    }

    /// Writes a campaign folder, as `--out` does.
    pub fn save(&self, folder: impl AsRef<Path>) -> Result<(), Error> {
        let destination = Finished::destination(Some(folder.as_ref()), false).map_err(Error)?;
        self.0.save(&destination, &Default::default()).map(drop).map_err(Error)
    }
}
