//! The design under test, and the faults that are chosen in it.

use flipsieve_campaign::spec::CampaignSpec;
use flipsieve_campaign::{Bits, Fault, FaultSet, FixedInputs, Targets, initial_state};
use flipsieve_diagnostics::{Diagnostic, Source, counted, diagnostic, grouped, quoted};
use flipsieve_import_check::check_import;
use flipsieve_models::stuck_at::StuckAtList;
use flipsieve_models::timed::{TimedList, TimedScope};
use flipsieve_netlist::{Design, StuckAtSites};
use flipsieve_results::analysis::Coverage;
use flipsieve_results::store::Progress;
use flipsieve_results::{Destination, Selection, check_kind, destination};

use crate::options::Options;

/// Each is held in memory, with its flips and its finding.
const MOST_UPSETS: u64 = 20_000_000;

/// A design that has been read, with all that can be checked before the run.
#[derive(Debug)]
pub struct DesignUnderTest {
    /// The design as it was read.
    pub source: Design,
    /// Its sites, for stuck-at faults.
    pub sites: Option<StuckAtSites>,
    /// With the defaults that were chosen filled in.
    spec: CampaignSpec,
    pub list: Option<Source>,
    pub destination: Destination,
    fixed: FixedInputs,
    initial: Bits,
    unknown: Option<Bits>,
}

/// The faults of a campaign.
#[derive(Debug)]
pub struct Chosen {
    pub faults: ChosenFaults,
    pub selection: Selection,
    /// With the defaults that were chosen filled in.
    pub spec: CampaignSpec,
    /// What was assumed in reading the design and choosing them.
    pub warnings: Vec<String>,
    /// The length of the fault-free run.
    pub cycles: u32,
}

#[derive(Debug)]
pub enum ChosenFaults {
    Stuck(StuckAtList),
    Upsets(TimedList),
}

impl DesignUnderTest {
    pub fn read(options: &Options) -> anyhow::Result<Self> {
        let ranking = if options.upsets { "registers.csv" } else { Coverage::FILE };
        if let Some(folder) = &options.out {
            Progress::check_none(folder)?;
            check_kind(folder, None)?;
        }
        let destination = destination(options.out.as_deref(), &[ranking], options.force.force)?;
        let (mut source, mut spec) = (flipsieve_frontends::read(&options.spec.design)?, options.spec.clone());
        source.lowered.warnings.extend(check_import(&source, None, false)?);
        let sites = (!options.upsets).then(|| StuckAtSites::new(&source, false)).transpose()?;
        let design = sites.as_ref().map_or(&source, |sites| &sites.design);

        if !spec.three_valued {
            spec.start.init.get_or_insert_default();
        } else if let Some(memory) = design.circuit.memories().first() {
            let error = diagnostic!("--three-valued cannot model the memory {}", quoted(&memory.name));
            return Err(error
                .help("leave the option out, or give a netlist in which the memory is made of flip-flops")
                .into());
        }
        let fixed = spec.start.fixed_inputs(design)?;
        let initial = initial_state(&design.circuit, spec.start.init.unwrap_or_default(), spec.seed());
        let (unknown, list) =
            (spec.three_valued.then(|| spec.start.unset(&design.circuit)), spec.faults.list()?);
        let dut = Self { source, sites, spec, list, destination, fixed, initial, unknown };
        // A trial finds every mistake that does not depend on the run's length.
        dut.choose_within(dut.trial_cycles())?;
        Ok(dut)
    }

    /// A length that suits the options, if any does.
    fn trial_cycles(&self) -> u32 {
        match self.spec.faults.window {
            _ if self.list.is_some() => u32::MAX,
            Some(window) => window.to.unwrap_or(0).max(window.from.saturating_add(1)),
            None => self.fixed.reset_cycles().saturating_add(1),
        }
    }

    /// The design as the engine runs it.
    pub fn design(&self) -> &Design {
        self.sites.as_ref().map_or(&self.source, |sites| &sites.design)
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
    pub fn choose(&self, cycles: u64) -> anyhow::Result<Chosen> {
        if cycles <= self.reset_cycles() {
            let error = Diagnostic::new("the system never clocked the core, so no fault can show");
            return Err(error.help("send it a transaction before the campaign is finished").into());
        }
        let cycles = u32::try_from(cycles).map_err(|_| {
            diagnostic!("a campaign cannot have {}", counted(cycles, "cycle"))
                .help(format!("keep the application to {}", grouped(u32::MAX)))
        })?;
        Ok(self.choose_within(cycles)?)
    }

    fn choose_within(&self, cycles: u32) -> Result<Chosen, Diagnostic> {
        let (mut spec, mut warnings) = (self.spec.clone(), self.source.lowered.warnings.clone());
        let (circuit, list) = (&self.source.circuit, self.list.as_ref());
        if let Some(sites) = &self.sites {
            warnings.extend_from_slice(sites.warnings());
            let (chosen, selection) = StuckAtList::choose(sites, &mut spec, list, &mut warnings)?;
            return Ok(Chosen { faults: ChosenFaults::Stuck(chosen), selection, spec, warnings, cycles });
        }

        Targets::check_any(circuit)?;
        let (upsets, selection) = TimedList::choose(circuit, &mut spec, list, cycles, &mut warnings)?;
        let faults = &upsets.faults;
        if faults.len() > MOST_UPSETS {
            let (count, most) = (grouped(faults.len()), grouped(MOST_UPSETS));
            return Err(diagnostic!("these are {count} upsets, and a cosimulation takes {most}")
                .help("use --sample or --margin, or narrow them with --only or --window"));
        }
        let is_spread =
            |fault: Fault<'_>| fault.flips().iter().any(|flip| flip.cycle != fault.flips()[0].cycle);
        if spec.faults.spread.is_some() || self.list.is_some() && faults.iter().any(is_spread) {
            let message =
                "the bits of an upset must flip in one cycle, since a faulty system keeps its own time";
            return Err(Diagnostic::new(message).help("leave out --spread, and `@CYCLE` in a fault list"));
        }
        Ok(Chosen { faults: ChosenFaults::Upsets(upsets), selection, spec, warnings, cycles })
    }
}

/// The faults of a cosimulation, one for each row.
#[derive(Clone, Copy)]
pub enum SystemFaults<'a> {
    Stuck(&'a StuckAtList, &'a StuckAtSites),
    Upsets(&'a FaultSet, TimedScope<'a>),
}

impl Chosen {
    /// The faults, which are not collapsed, with the sites that they were chosen among.
    pub fn among<'a>(&'a self, dut: &'a DesignUnderTest) -> SystemFaults<'a> {
        match &self.faults {
            ChosenFaults::Stuck(list) => SystemFaults::Stuck(list, dut.sites.as_ref().expect("it has sites")),
            ChosenFaults::Upsets(list) => SystemFaults::Upsets(&list.faults, list.scope(&dut.source.circuit)),
        }
    }
}
