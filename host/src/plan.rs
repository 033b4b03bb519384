//! From options to the workload, faults and rules that they mean.

use flipsieve_campaign::{
    Activity, Bits, Campaign, Expected, FaultSet, Glob, Rules, Targets, VectorFile, Workload, bit_of,
};
use flipsieve_netlist::wording::{counted, grouped, quoted};
use flipsieve_netlist::{Design, Diagnostic, Result, Sited, Source};
use flipsieve_protected::Chip;
use flipsieve_results::Checked;
use flipsieve_setup::copies::Originals;
use flipsieve_setup::{Choice, Selection, Upsets, all_cores};

use crate::alarms::unnamed_alarm;
use crate::grading::{self, Grading};
use crate::options::CampaignOptions;
use crate::verdict::DOUBT;
use crate::workload::Stimulus;

/// What a campaign has of its fault model.
#[derive(Debug)]
pub enum Model<'a> {
    Upsets(Upsets),
    StuckAt(Box<Grading<'a>>),
}

/// A campaign that is ready to run. All of the user's input has been checked.
#[derive(Debug)]
pub struct Plan<'a> {
    /// The design as it was read.
    pub design: &'a Design,
    /// The options, with the defaults that were chosen filled in.
    pub options: CampaignOptions,
    pub threads: usize,
    pub initial: Bits,
    pub workload: Workload,
    pub rules: Rules,
    /// What the engine runs. In a grading, they stand for the collapsed faults.
    pub faults: FaultSet,
    pub selection: Selection,
    pub model: Model<'a>,
    pub vector_file: Option<VectorFile>,
    /// Whether that has pulses between edges or an edge at its start, which earlier releases left out.
    pub has_odd_events: bool,
    pub fault_file: Option<Source>,
    pub warnings: Vec<String>,
    /// The outputs that the file of vectors holds.
    expected: Option<Expected>,
}

impl<'a> Plan<'a> {
    /// A grading needs the design's sites, and upsets need none: see [`CampaignOptions::sited`].
    pub fn new(design: &'a Design, sited: Option<&'a Sited>, options: &CampaignOptions) -> Result<Self> {
        let mut options = CampaignOptions { seed: Some(options.seed()), ..options.clone() };
        let (simulated, seed) = (sited.map_or(design, |sited| &sited.design), options.seed());
        let threads = options.threads.map_or_else(all_cores, usize::from);
        let mut warnings = design.lowered.warnings.clone();
        match sited {
            Some(sited) => warnings.extend_from_slice(sited.warnings()),
            None => Targets::check_any(&design.circuit)?,
        }
        if options.stuck.is_none() {
            options.workload.start.init.get_or_insert_default();
        }

        let Stimulus { mut workload, unknown, fixed, expected, file: vector_file, has_odd_events } =
            Stimulus::new(simulated, &mut options, &mut warnings)?;
        let mut initial = options.workload.start.initial(&simulated.circuit, seed);
        if sited.is_none() {
            workload.fold_early_pulses(design, &mut initial);
        }
        let sited = sited.map(|sited| sited.with_pulses(workload.pulse_steps()));
        let cycles = workload.cycles();
        let rules = Rules::new(&options.rules.rules(), &simulated.output_names(), cycles, &mut warnings)?;
        options.verdict.check(sited.is_some(), rules.alarms().any())?;

        let fault_file = options.faults.list()?;
        let (faults, selection, model) = if let Some(sited) = sited {
            let unknowns = grading::unknowns(sited, &options, &workload, unknown)?;
            let (choice, selection) =
                Choice::new(sited, fault_file.as_ref(), &mut options.faults, seed, &mut warnings)?;
            let grading = Grading::new(sited, choice, &rules, unknowns, &options)?;
            (grading.faults()?, selection, Model::StuckAt(Box::new(grading)))
        } else {
            let circuit = &design.circuit;
            let targets = Upsets::targets(circuit, &options.faults, fixed.reset_cycles(), cycles)?;
            if fault_file.is_some() && options.faults.confidence.is_some() && !options.faults.uniform {
                warnings.push("--confidence changes nothing: a list has no intervals unless --uniform says that it is a sample".to_owned());
            }
            let (faults, selection, upsets) = match &fault_file {
                Some(source) => Upsets::read(source, circuit, targets, &options.faults, cycles, threads)?,
                None => Upsets::generate(circuit, targets, &mut options.faults, seed, &mut warnings)?,
            };
            (faults, selection, Model::Upsets(upsets))
        };

        Ok(Self {
            design,
            options,
            threads,
            initial,
            workload,
            rules,
            faults,
            selection,
            model,
            vector_file,
            has_odd_events,
            fault_file,
            warnings,
            expected,
        })
    }

    /// Checks the fault-free run against the outputs in the file of vectors, and adds warnings about
    /// the workload. `run` runs the campaign, and tells each cycle, its outputs and how many state bits it changed.
    pub fn review(
        &mut self,
        run: impl FnOnce(&Self, &mut dyn FnMut(u32, &[u32], usize)) -> anyhow::Result<()>,
    ) -> anyhow::Result<()> {
        // Faults that are drawn go by cycle.
        let leading = if self.fault_file.is_some() { usize::MAX } else { 1 };
        let first_upset = self.faults.iter().take(leading).map(|fault| fault.cycle).min().unwrap_or(0);
        let design = self.simulated();
        let mut activity = Activity::new(design, &self.rules, first_upset);
        let (mut first_mismatch, mut mismatches) = (None, 0_u32);
        let mut alarm = unnamed_alarm(design, &self.rules);
        run(self, &mut |cycle, outputs, state_changes| {
            alarm.take_if(|(output, _)| bit_of(outputs, *output));
            activity.watch(cycle, outputs, state_changes);
            if let Some(output) =
                self.expected.as_ref().and_then(|expected| expected.mismatch(cycle, outputs))
            {
                first_mismatch.get_or_insert((cycle, output, bit_of(outputs, output)));
                mismatches += 1;
            }
        })?;

        let names = design.output_names();
        if let (Some((cycle, output, value)), Some(expected), Some(file)) =
            (first_mismatch, &self.expected, &self.vector_file)
        {
            let message = format!(
                "the fault-free run differs from `{}` in {} of {}: first in {}, where {} is {} but the file has {}",
                file.path.display(),
                grouped(mismatches),
                counted(self.workload.cycles(), "cycle"),
                expected.moment(cycle),
                quoted(&names[output]),
                u8::from(value),
                u8::from(!value),
            );
            if !self.options.workload.allow_mismatch {
                let race = match design.lowered.events {
                    Some(_) => {
                        " that its inputs do not change with a clock edge, which latches and derived clocks race against, and"
                    }
                    None => "",
                };
                let help = format!(
                    "check{race} that the file is of this design and starts from its initial state (see --init), or go on with --allow-mismatch"
                );
                return Err(Diagnostic::new(message).help(help).into());
            }
            self.warnings.push(message);
        }
        // An idle workload hides the risk of upsets. In a grading, it shows as a low coverage.
        if self.grading().is_none() {
            let ignored = Glob::select("--ignore", &self.options.rules.ignore, "output", names.iter())?;
            self.warnings.extend(activity.warnings(design, &ignored));
            self.warnings.extend(
                activity.is_blind().then(|| format!("no upset can show at a functional output: {DOUBT}")),
            );
            self.warnings.extend(alarm.map(|(_, warning)| warning));
        }
        Ok(())
    }

    /// The files that it has read.
    pub fn originals(&self) -> Originals<'_> {
        Originals {
            design: self.design,
            vectors: self.vector_file.as_ref(),
            checked: self.expected.as_ref().map(|expected| {
                let of = self.simulated().netlist().outputs.len();
                let (outputs, cycles) = expected.extent(of);
                Checked { outputs, of, cycles }
            }),
            faults: self.fault_file.as_ref(),
            keeps_list: self.options.keeps_list(),
        }
    }

    /// Whether the file of vectors holds outputs.
    pub fn has_expected_outputs(&self) -> bool {
        self.expected.is_some()
    }

    pub fn grading(&self) -> Option<&Grading<'a>> {
        match &self.model {
            Model::Upsets(_) => None,
            Model::StuckAt(grading) => Some(grading),
        }
    }

    /// What runs it, if it has protected cores.
    pub fn chip(&self) -> Option<&Chip<'a>> {
        self.grading()?.chip()
    }

    /// The design as the engine runs it.
    fn simulated(&self) -> &'a Design {
        self.grading().map_or_else(
            || self.design.with_pulses(self.workload.pulse_steps()),
            |grading| &grading.sited.design,
        )
    }

    pub fn campaign(&self) -> Campaign<'_> {
        Campaign {
            design: self.simulated(),
            initial: &self.initial,
            workload: &self.workload,
            rules: &self.rules,
        }
    }
}
