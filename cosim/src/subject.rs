//! The design under test, and the faults that are chosen in it.

use flipsieve_campaign::{Bits, Fault, FaultSet, FixedInputs, Flip, Targets};
use flipsieve_netlist::wording::{counted, grouped};
use flipsieve_netlist::{Design, Diagnostic, Sited, Source, StuckFaults};
use flipsieve_results::Destination;
use flipsieve_results::store::Progress;
use flipsieve_results::stuck::Coverage;
use flipsieve_setup::{Choice, FaultOptions, Selection, StartOptions, Upsets};

use crate::options::Options;

/// Each is held in memory, with its flips and its finding.
const MOST_UPSETS: u64 = 20_000_000;

/// A design that has been read, with all that can be checked before the run.
#[derive(Debug)]
pub struct Subject {
    /// The design as it was read.
    pub source: Design,
    /// Its sites, for stuck-at faults.
    pub sited: Option<Sited>,
    /// With the defaults that were chosen filled in.
    pub start: StartOptions,
    pub list: Option<Source>,
    pub destination: Destination,
    fixed: FixedInputs,
    initial: Bits,
    unknown: Option<Bits>,
}

/// The faults of a campaign.
#[derive(Debug)]
pub struct Chosen {
    pub model: Model,
    pub selection: Selection,
    /// With the defaults that were chosen filled in.
    pub options: FaultOptions,
    /// What was assumed in reading the design and choosing them.
    pub warnings: Vec<String>,
    /// The length of the fault-free run.
    pub cycles: u32,
}

#[derive(Debug)]
pub enum Model {
    Stuck(Choice, StuckFaults),
    Upsets(FaultSet, Upsets),
}

/// An entry for each row of `results.csv`.
#[derive(Debug)]
pub enum Injections {
    Stuck(StuckFaults),
    Upsets(Vec<Vec<Flip>>),
}

impl Subject {
    pub fn read(options: &Options) -> anyhow::Result<Self> {
        let ranking = if options.upsets { "registers.csv" } else { Coverage::FILE };
        if let Some(folder) = &options.out {
            Progress::check_none(folder)?;
            flipsieve_setup::check_kind(folder, None)?;
        }
        let destination =
            flipsieve_setup::destination(options.out.as_deref(), &[ranking], options.force.force)?;
        let mut source = options.design.read()?;
        source.lowered.warnings.extend(flipsieve_setup::check_import(&source, None, false)?);
        let sited = (!options.upsets).then(|| Sited::new(&source, false)).transpose()?;
        let design = sited.as_ref().map_or(&source, |sited| &sited.design);

        let mut start = options.start.clone();
        if !options.three_valued {
            start.init.get_or_insert_default();
        }
        let fixed = start.fixed_inputs(design)?;
        let initial = start.initial(&design.circuit, options.seed());
        let unknown = options.three_valued.then(|| start.unknown(&design.circuit)).transpose()?;
        let list = options.faults.list()?;
        let subject = Self { source, sited, start, list, destination, fixed, initial, unknown };
        // A trial finds every mistake that does not depend on the run's length.
        subject.choose_within(options, subject.trial_cycles(&options.faults))?;
        Ok(subject)
    }

    /// A length that suits the `options`, if any does.
    fn trial_cycles(&self, options: &FaultOptions) -> u32 {
        match options.window {
            _ if self.list.is_some() => u32::MAX,
            Some(window) => window.to.unwrap_or(0).max(window.from.saturating_add(1)),
            None => self.fixed.reset_cycles().saturating_add(1),
        }
    }

    /// The design as the engine runs it.
    pub fn design(&self) -> &Design {
        self.sited.as_ref().map_or(&self.source, |sited| &sited.design)
    }

    pub fn initial(&self) -> Bits {
        self.initial.clone()
    }

    /// The state bits that start unknown, with `--three-valued`.
    pub fn unknown(&self) -> Option<Bits> {
        self.unknown.clone()
    }

    /// The input vector before an adapter drives any of it.
    pub fn fixed_inputs(&self, in_reset: bool) -> Bits {
        self.fixed.vector(self.design(), in_reset)
    }

    pub fn reset_cycles(&self) -> u64 {
        self.fixed.reset_cycles().into()
    }

    /// Chooses the faults for a fault-free run of `cycles`, those of the reset included.
    pub fn choose(&self, options: &Options, cycles: u64) -> anyhow::Result<Chosen> {
        if cycles <= self.reset_cycles() {
            let error = Diagnostic::new("the system never clocked the core, so no fault can show");
            return Err(error.help("send it a transaction before the campaign is finished").into());
        }
        let cycles = u32::try_from(cycles).map_err(|_| {
            Diagnostic::new(format!("a campaign cannot have {}", counted(cycles, "cycle")))
                .help(format!("keep the application to {}", grouped(u32::MAX)))
        })?;
        Ok(self.choose_within(options, cycles)?)
    }

    fn choose_within(&self, options: &Options, cycles: u32) -> Result<Chosen, Diagnostic> {
        let (circuit, seed) = (&self.source.circuit, options.seed());
        let (mut options, mut warnings) = (options.faults.clone(), self.source.lowered.warnings.clone());
        if let Some(sited) = &self.sited {
            warnings.extend_from_slice(sited.warnings());
            let (choice, selection) =
                Choice::new(sited, self.list.as_ref(), &mut options, seed, &mut warnings)?;
            let forces = choice.forces(sited);
            return Ok(Chosen { model: Model::Stuck(choice, forces), selection, options, warnings, cycles });
        }

        Targets::check_any(circuit)?;
        let targets = Upsets::targets(circuit, &options, self.fixed.reset_cycles(), cycles)?;
        let (faults, selection, upsets) = match &self.list {
            Some(list) => Upsets::read(list, circuit, targets, &options, cycles, 1)?,
            None => Upsets::generate(circuit, targets, &mut options, seed, &mut warnings)?,
        };
        if faults.len() > MOST_UPSETS {
            let (count, most) = (grouped(faults.len()), grouped(MOST_UPSETS));
            return Err(Diagnostic::new(format!(
                "these are {count} upsets, and a cosimulation takes {most}"
            ))
            .help("use --sample or --margin, or narrow them with --only or --window"));
        }
        let is_spread =
            |fault: Fault<'_>| fault.flips().iter().any(|flip| flip.cycle != fault.flips()[0].cycle);
        if options.spread.is_some() || self.list.is_some() && faults.iter().any(is_spread) {
            let message =
                "the bits of an upset must flip in one cycle, since a faulty system keeps its own time";
            return Err(Diagnostic::new(message).help("leave out --spread, and `@CYCLE` in a fault list"));
        }
        Ok(Chosen { model: Model::Upsets(faults, upsets), selection, options, warnings, cycles })
    }
}

impl Chosen {
    /// They are not collapsed.
    pub fn injections(&self) -> Injections {
        match &self.model {
            Model::Stuck(_, forces) => Injections::Stuck(forces.clone()),
            Model::Upsets(faults, _) => {
                Injections::Upsets(faults.iter().map(|fault| fault.flips().to_vec()).collect())
            }
        }
    }
}
