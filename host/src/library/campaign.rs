//! Describing a campaign, and running it.

use std::marker::PhantomData;
use std::num::NonZeroU32;
use std::ops::Range;
use std::path::Path;

use flipsieve_campaign::spec::{
    BackendName, CampaignSpec, FaultSpec, Hours, ModeName, Rows, Shard, WorkloadSpec, given,
};
use flipsieve_campaign::{Deadline, Strobe};
use flipsieve_diagnostics::Diagnostic;
use flipsieve_models::{FaultModel, lut, stuck_at, transient};
use flipsieve_runner::slurm::{Submission, parse_option};
use flipsieve_runner::{Ended, Launch, Quiet};

use super::{Class, Design, Figures, Results};
use crate::Error;

/// The faults of `flipsieve run`: state bits that flip.
#[derive(Debug, Clone, Copy)]
pub struct Upsets;

/// The faults of `flipsieve grade`: nets and pins that keep one value.
#[derive(Debug, Clone, Copy)]
pub struct StuckAt;

/// The first value of state bits that the design gives none.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
#[expect(missing_docs, reason = "they are the values of --init")]
pub enum Init {
    Zero,
    One,
    Random,
}

/// What runs a campaign. All give the same results.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
#[expect(missing_docs, reason = "they are the values of --backend")]
pub enum Backend {
    Fast,
    Model,
    Verilator,
    Board,
    VerilatorVhdl,
}

/// Who paces the experiments on a board or a stand-in.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
#[expect(missing_docs, reason = "they are the values of --mode")]
pub enum Mode {
    Autonomous,
    HostPaced,
}

/// A campaign of [`Upsets`] or [`StuckAt`] faults. Each method is the option of `flipsieve run` or `grade` with
/// its name. The defaults are the command's, but samples of upsets are [uniform](Self::uniform).
#[derive(Debug, Clone)]
#[must_use]
pub struct Campaign<'a, Faults = Upsets> {
    design: &'a Design,
    spec: CampaignSpec,
    uniform: Option<bool>,
    force: bool,
    resume: bool,
    faults: PhantomData<Faults>,
}

impl<'a> Campaign<'a> {
    /// A campaign of upsets on `design`. It needs a workload: [`Self::vectors`], [`Self::random_vectors`] or
    /// [`Self::cycles`].
    pub fn new(design: &'a Design) -> Self {
        Self::of(design, None)
    }

    /// Has transients on nets strike, in the place of upsets.
    pub fn transients(mut self) -> Self {
        (self.spec.fault_model, self.spec.scrub) = (Some(transient::Transient.name().to_owned()), None);
        self
    }

    /// Has upsets strike the tables of a mapped netlist's LUTs, which are put right after every `scrub` cycles.
    pub fn lut_upsets(mut self, scrub: Option<u32>) -> Self {
        (self.spec.fault_model, self.spec.scrub) = (Some(lut::LutUpset.name().to_owned()), scrub);
        self
    }

    /// Sets whether all upsets are drawn with the same chance. Without that, flip-flops and memories are drawn
    /// apart, as the command does: [`Figures::share`] is then weighted, and counts are not. For a fault list it
    /// says that the list was drawn uniformly.
    pub fn uniform(self, is_uniform: bool) -> Self {
        Self { uniform: Some(is_uniform), ..self }
    }

    setters! { spec;
        /// Adds to a sample until each register and memory has this many faults.
        fn min_per_register(faults: u64) { spec.faults.min_per_register = Some(faults) }
        /// Upsets this many bits in each fault.
        fn multiplicity(bits: usize) { spec.faults.multiplicity = Some(bits) }
        /// Makes the bits of a fault neighbours in one register or memory word.
        fn adjacent() { spec.faults.adjacent = true }
        /// Has each further bit of a fault flip up to this many cycles after the first.
        fn spread(cycles: u32) { spec.faults.spread = Some(cycles) }
        /// Upsets bits only in these cycles.
        fn window(cycles: Range<u32>) { spec.faults.window = Some(cycles.into()) }
        /// Sets the raw upset rate of one flip-flop, in FIT.
        fn fit_per_flip_flop(fit: f64) { spec.thresholds.fit_per_flip_flop = Some(fit) }
        /// Sets the raw upset rate of one memory bit, in FIT.
        fn fit_per_memory_bit(fit: f64) { spec.thresholds.fit_per_memory_bit = Some(fit) }
        /// Sets the raw rate of transients on one net in FIT, and the pulse's width and the clock's period in seconds.
        fn fit_per_net(fit: f64, pulse_width: f64, clock_period: f64) {
            let [width, period] = [pulse_width, clock_period].map(|seconds| Some(Hours(seconds / 3600.0)));
            (spec.thresholds.fit_per_net, spec.thresholds.pulse_width, spec.thresholds.clock_period) = (Some(fit), width, period)
        }
        /// Sets the raw upset rate of one bit of a LUT's table, in FIT.
        fn fit_per_lut_bit(fit: f64) { spec.thresholds.fit_per_lut_bit = Some(fit) }
        /// Sets the highest failure rate that [`Figures::missed`] accepts.
        fn fail_above(rate: f64) { spec.thresholds.fail_above = Some(rate) }
        /// Gives rows in `results.csv` only to these classes.
        fn rows(classes: &[Class]) { spec.rows = Some(Rows::named(|name| classes.iter().any(|class| class.name() == name))) }
        /// Chooses who paces the experiments on a board or a stand-in.
        fn mode(mode: Mode) { spec.mode = Some([ModeName::Autonomous, ModeName::HostPaced][mode as usize]) }
    }
}

impl<'a> Campaign<'a, StuckAt> {
    /// A grading of the stuck-at faults of `design`. It needs a workload, as [`Campaign::new`] does.
    pub fn stuck_at(design: &'a Design) -> Self {
        Self { uniform: Some(false), ..Self::of(design, Some(stuck_at::StuckAt.name())) }
    }

    setters! { spec;
        /// Takes each vector's inputs to be followed by the state bits, and observes every next state.
        fn full_scan() { spec.full_scan = true }
        /// Makes each bit of each memory a site too.
        fn memory_cells() { spec.memory_cells = true }
        /// Keeps inputs that are x unknown, although [`Self::init`] is given.
        fn three_valued() { spec.three_valued = true }
        /// Passes unknown values through a cell gate by gate.
        fn pessimistic() { spec.pessimistic = true }
        /// Tells the vendors of protected cores which of their faults are still undetected.
        fn drop_at_vendors() { spec.cores.drop_at_vendors = true }
    }
}

impl<'a, Faults> Campaign<'a, Faults> {
    fn of(design: &'a Design, model: Option<&str>) -> Self {
        let spec = CampaignSpec { fault_model: model.map(String::from), ..design.spec.clone() };
        Self { design, spec, uniform: None, force: false, resume: false, faults: PhantomData }
    }

    setters! { spec;
        /// Chooses what runs the campaign.
        fn backend(backend: Backend) {
            spec.backend = Some([BackendName::Fast, BackendName::Model, BackendName::Verilator, BackendName::Board, BackendName::VerilatorVhdl][backend as usize])
        }
        /// Sets how many cycles of workload an autonomous build holds at a time.
        fn workload_depth(cycles: u32) { spec.workload_depth = Some(cycles) }
        /// Sets how many faulty copies of the design a stand-in runs at once.
        fn lanes(lanes: u32) { spec.lanes = Some(lanes) }
        /// Runs every fault on the board, even where the fault-free run tells its outcome.
        fn no_pruning() { spec.no_pruning = true }
        /// Names the folder that `flipsieve build` wrote, for [`Backend::Board`].
        fn build(folder: impl AsRef<Path>) { spec.build = Some(folder.as_ref().into()) }
        /// Says where the board is: `usb`, `usb:SERIAL`, `serial:PATH` or `mmap:PATH`.
        fn link(address: &str) { spec.link = Some(address.into()) }
        /// Also runs this many of a board's faults in software, and stops at a difference.
        fn verify(faults: u64) { spec.verify = Some(faults) }
        /// Takes the workload from a file.
        fn vectors(file: impl AsRef<Path>) { without_source(spec).vectors = Some(file.as_ref().into()) }
        /// Draws a workload of `cycles` from the seed.
        fn random_vectors(cycles: u64) { without_source(spec).random_vectors = Some(cycles) }
        /// Runs for `cycles` a design whose inputs, if any, [`Self::reset`] and [`Self::hold`] drive.
        fn cycles(cycles: u64) { without_source(spec).cycles = Some(cycles) }
        /// Names the design's instance in a waveform, such as `tb.dut`.
        fn scope(path: &str) { spec.workload.scope = Some(path.into()) }
        /// Goes on even if the fault-free outputs differ from those in the workload's file.
        fn allow_mismatch() { spec.workload.allow_mismatch = true }
        /// Adds an input to assert in the first cycles, which get no upsets: `rst`, or `rst_n:low`.
        fn reset(input: &str) { spec.start.reset.push(input.into()) }
        /// Sets how many cycles [`Self::reset`] lasts, in place of one.
        fn reset_cycles(cycles: u32) { spec.start.reset_cycles = Some(cycles) }
        /// Keeps an input at one `value`, such as `1` or `0x1f`.
        fn hold(input: &str, value: &str) { spec.start.hold.push(format!("{input}={value}")) }
        /// Sets the first value of state bits that the design gives none.
        fn init(init: Init) {
            use flipsieve_campaign::Init::{One, Random, Zero};
            spec.start.init = Some([Zero, One, Random][init as usize])
        }
        /// Takes the faults from a fault list.
        fn faults(file: impl AsRef<Path>) { without_extent(spec).faults = Some(file.as_ref().into()) }
        /// Runs every fault.
        fn exhaustive() { without_extent(spec).exhaustive = true }
        /// Draws `count` different faults from the seed.
        fn sample(count: u64) { without_extent(spec).sample = Some(count) }
        /// Draws a sample large enough to give rates to within `share`, such as 0.01.
        fn margin(share: f64) { without_extent(spec).margin = Some(share) }
        /// Sets the confidence of the margin and of every interval, in place of 0.95.
        fn confidence(share: f64) { spec.faults.confidence = Some(share) }
        /// Adds a pattern for the only sites that get faults.
        fn only(glob: &str) { spec.faults.only.push(glob.into()) }
        /// Adds a pattern for sites that get no faults.
        fn skip(glob: &str) { spec.faults.skip.push(glob.into()) }
        /// Adds a pattern for outputs that signal a detected error.
        fn alarm(glob: &str) { spec.rules.alarm.push(glob.into()) }
        /// Counts an alarm up to so many cycles after the wrong output or, with `None`, however late.
        fn alarm_deadline(cycles: Option<u32>) { spec.rules.alarm_deadline = Some(cycles.map_or(Deadline::Unlimited, Deadline::Cycles)) }
        /// Adds a pattern for outputs that are never compared.
        fn ignore(glob: &str) { spec.rules.ignore.push(glob.into()) }
        /// Compares the outputs of a pattern only while the fault-free output `signal` is high.
        fn valid(glob: &str, signal: &str) { spec.rules.valid.push(format!("{glob}={signal}")) }
        /// Compares outputs only in every `step`-th of these cycles.
        fn strobe(cycles: Range<u32>, step: NonZeroU32) { spec.rules.strobe = Some(Strobe { window: cycles.into(), step: step.get() }) }
        /// Sets the lowest coverage that [`Figures::missed`] accepts.
        fn min_coverage(rate: f64) { spec.thresholds.min_coverage = Some(rate) }
        /// Sets the seed of all that is drawn at random.
        fn seed(seed: u64) { spec.seed = Some(seed) }
        /// Sets how many threads to use, in place of one for each core.
        fn threads(count: u16) { spec.threads = Some(count) }
    }

    /// Lets it replace files that flipsieve did not write, or that have been edited since.
    pub fn force(self) -> Self {
        Self { force: true, ..self }
    }

    /// Has it go on with what its folder holds, and run nothing if that is finished.
    pub fn resume(self) -> Self {
        Self { resume: true, ..self }
    }

    /// Runs the campaign in memory.
    pub fn run(&self) -> Result<Results<'a>, Error> {
        Results::run(self.design, &self.resolved(), self.force).map_err(Error)
    }

    /// Runs the campaign into `folder`, as `--out` does. It saves its progress as it goes, and once it has
    /// some, SIGINT and SIGTERM stop it with an error.
    pub fn run_in(&self, folder: impl AsRef<Path>) -> Result<Figures, Error> {
        let Ended::Campaign(saved) = self.launch(folder.as_ref(), None, None)? else {
            unreachable!("it is whole")
        };
        Ok(Figures::of(*saved))
    }

    /// Runs the `number`-th, from 1, `of` so many parts into `folder`. [`merge`](crate::merge) joins them.
    pub fn run_shard(&self, number: u16, of: u16, folder: impl AsRef<Path>) -> Result<(), Error> {
        self.launch(folder.as_ref(), Some(Shard { number, of }), None).map(drop)
    }

    /// Submits the campaign to Slurm as `shards` jobs of the `flipsieve` command at `program`, each with the
    /// options in `sbatch`. Returns the number of the job that merges them into `folder`.
    pub fn slurm(
        &self,
        shards: u16,
        program: impl AsRef<Path>,
        sbatch: &[&str],
        folder: impl AsRef<Path>,
    ) -> Result<u64, Error> {
        let sbatch: Result<_, _> = sbatch.iter().map(|option| parse_option(option)).collect();
        let sbatch = sbatch.map_err(|problem| Error(Diagnostic::new(problem).into()))?;
        let mut options = flipsieve_models::for_subcommand(given(self.resolved()));
        // The first is Slurm's to choose, and the second would mean nothing.
        let is_exhaustive = self.spec.faults.exhaustive;
        options.retain(|key, _| !(key == "threads" || key == "uniform" && is_exhaustive));
        let arguments = flipsieve_results::command::arguments(options).into_iter().map(Into::into).collect();
        let submission =
            Submission { shards: shards.max(1), program: program.as_ref().into(), arguments, sbatch };
        let Ended::Submitted(jobs) = self.launch(folder.as_ref(), None, Some(submission))? else {
            let error = Diagnostic::new("the campaign has finished, so there is nothing to submit");
            return Err(Error(error.into()));
        };
        Ok(jobs.merge)
    }

    fn resolved(&self) -> CampaignSpec {
        let mut spec = self.spec.clone();
        spec.faults.uniform = self.uniform.unwrap_or(spec.faults.faults.is_none());
        spec
    }

    fn launch(&self, folder: &Path, shard: Option<Shard>, slurm: Option<Submission>) -> Result<Ended, Error> {
        let (spec, out) = (CampaignSpec { shard, ..self.resolved() }, Some(folder.to_owned()));
        let mut launch = Launch { spec, out, force: self.force, resume: self.resume, slurm, submitted: None };
        launch.locate().and_then(|()| launch.execute(&self.design.loaded, &Quiet)).map_err(Error)
    }
}

/// Forgets where the vectors were to come from.
fn without_source(CampaignSpec { workload, .. }: &mut CampaignSpec) -> &mut WorkloadSpec {
    (workload.vectors, workload.random_vectors, workload.cycles) = (None, None, None);
    workload
}

/// Forgets which faults were asked for.
fn without_extent(CampaignSpec { faults, .. }: &mut CampaignSpec) -> &mut FaultSpec {
    (faults.faults, faults.exhaustive, faults.sample, faults.margin) = (None, false, None, None);
    faults
}
