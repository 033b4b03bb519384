//! A campaign from its options to its folder.

use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::OnceLock;

use anyhow::Result;
use flipsieve_campaign::{FaultSet, Outcomes, Share, Store, parallel};
use flipsieve_fault_sim::{Program, Simd, UpsetEngine};
use flipsieve_instrumenter::Build;
use flipsieve_netlist::{Design, Sited};
use flipsieve_results::analysis::Analysis;
use flipsieve_results::store::Shard;
use flipsieve_results::stuck::{Coverage, StuckTable, UndetectedTable};
use flipsieve_results::{Chosen, Destination, Inputs, Staging, Summary, UpsetFigures, UpsetTable, write_csv};
use flipsieve_setup::recorded::given;
use flipsieve_setup::{DesignOptions, RESULTS_FILE, copies};
use serde_json::{Map, Value, json};

use crate::backends::{self, Observer, Quiet};
use crate::boards;
use crate::options::CampaignOptions;
use crate::plan::{Model, Plan};
use crate::rows::Rows;
use crate::terms::terms;
use crate::verdict::DOUBT;
use crate::{reports, settling, stored};

/// A campaign, or a shard of one, whose input has all been checked.
pub struct Ready<'a> {
    /// With only its own faults, if it is a shard.
    pub plan: Plan<'a>,
    /// Those of all shards, if it is one.
    all_faults: Option<FaultSet>,
    build: Option<Build<'a>>,
    /// The compiled design, for upsets.
    program: Option<Program>,
    simd: Simd,
}

impl<'a> Ready<'a> {
    pub fn new(design: &'a Design, sited: Option<&'a Sited>, options: &CampaignOptions) -> Result<Self> {
        boards::check_options(options)?;
        let simd = flipsieve_fault_sim::Simd::chosen()?;
        let compile = |design: &Design| Program::compile_for(design.netlist(), simd);
        let (plan, mut program) =
            parallel::both(|| Plan::new(design, sited, options), || sited.is_none().then(|| compile(design)));
        let mut plan = plan?;
        let may_differ = plan.options.workload.allow_mismatch;
        plan.warnings.extend(flipsieve_setup::check_import(design, Some(&plan.workload), may_differ)?);
        let build = boards::prepare(&mut plan)?;
        if let Some(program) = program.as_mut().filter(|_| plan.workload.pulse_steps() > 0) {
            *program = compile(plan.campaign().design);
        }
        let reset_cycles = plan.options.workload.start.reset_cycles.unwrap_or(0);
        let unsettled = settling::check(plan.campaign(), reset_cycles, may_differ)?;
        plan.warnings.extend(unsettled);
        // Also for a shard, since `merge` holds them all.
        Outcomes::check_room(plan.faults.len())?;
        if program.is_some() || plan.has_expected_outputs() {
            plan.review(|plan, watch| {
                let campaign = plan.campaign();
                match (&program, plan.chip()) {
                    (Some(program), _) => program.fault_free(campaign, simd, watch),
                    (None, None) => compile(campaign.design).fault_free(campaign, simd, watch),
                    (None, Some(chip)) => {
                        let watch = &mut |cycle, outputs: &[u32]| watch(cycle, outputs, 0);
                        chip.fault_free(&mut options.cores.vendors(), campaign.workload, watch)?;
                    }
                }
                Ok(())
            })?;
        }
        let is_full_scan = options.stuck.is_some_and(|stuck| stuck.full_scan);
        let warnings = plan.grading().map(|grading| grading.warnings(plan.campaign(), is_full_scan));
        plan.warnings.extend(warnings.into_iter().flatten());
        let part = options.shard.map(|shard| plan.faults.part(&share_of(shard, &plan.faults)));
        let all_faults = part.map(|part| std::mem::replace(&mut plan.faults, part));
        Ok(Self { plan, all_faults, build, program, simd })
    }

    pub fn all_faults(&self) -> &FaultSet {
        self.all_faults.as_ref().unwrap_or(&self.plan.faults)
    }

    /// Runs some of its `faults` on the fast engine, whatever its back end is.
    pub fn run_fast(&self, faults: &FaultSet) -> Outcomes {
        let Self { plan, program, simd, .. } = self;
        match (plan.grading(), program) {
            (Some(grading), _) => {
                backends::run_fast(plan, faults, grading.engine(plan.campaign()), None, &Quiet)
            }
            (_, program) => {
                let engine =
                    UpsetEngine::new(plan.campaign(), program.as_ref().expect("upsets have one"), *simd);
                backends::run_fast(plan, faults, engine, None, &Quiet)
            }
        }
    }

    /// Returns the outcomes, and the board clocks that they took. A `store` can stop it with some left out.
    pub fn run(&self, store: Option<&dyn Store>, observer: &dyn Observer) -> Result<(Outcomes, Option<u64>)> {
        let Self { plan, build, program, simd, .. } = self;
        observer.planned(plan);
        if let Some(chip) = plan.chip() {
            let progress = &|faults| observer.advance(faults);
            return Ok((chip.grade(&mut plan.options.cores.vendors(), plan.campaign(), progress)?, None));
        }
        if let Some(grading) = plan.grading() {
            return Ok((
                backends::run_fast(plan, &plan.faults, grading.engine(plan.campaign()), store, observer),
                None,
            ));
        }
        let engine = UpsetEngine::new(plan.campaign(), program.as_ref().expect("upsets have one"), *simd);
        Ok(match build {
            None => (backends::run_fast(plan, &plan.faults, engine, store, observer), None),
            Some(_) if plan.faults.is_empty() => (Outcomes::new(0), Some(0)),
            Some(build) => {
                let in_software = |faults: &_| self.run_fast(faults);
                let (outcomes, clocks) = boards::run(plan, build, in_software, store, observer)?;
                (outcomes, Some(clocks))
            }
        })
    }
}

/// The bits whose `faults` are this `shard`'s.
pub fn share_of(shard: Shard, faults: &FaultSet) -> Share {
    faults.shard(usize::from(shard.number) - 1, shard.of.into())
}

/// A campaign that has run.
#[derive(Debug)]
pub struct Finished<'a> {
    pub plan: Plan<'a>,
    pub board_clocks: Option<u64>,
    outcomes: Outcomes,
    analysis: OnceLock<Analysis>,
}

impl<'a> Finished<'a> {
    pub fn new(plan: Plan<'a>, outcomes: Outcomes, board_clocks: Option<u64>) -> Self {
        Self { plan, board_clocks, outcomes, analysis: OnceLock::new() }
    }

    /// Runs a whole campaign, and saves no progress.
    pub fn run(
        design: &'a Design,
        sited: Option<&'a Sited>,
        options: &CampaignOptions,
        observer: &dyn Observer,
    ) -> Result<Self> {
        let ready = Ready::new(design, sited, options)?;
        let (outcomes, board_clocks) = ready.run(None, observer)?;
        Ok(Self::new(ready.plan, outcomes, board_clocks))
    }

    /// Its figures.
    pub fn analysis(&self) -> &Analysis {
        let Self { plan, outcomes, .. } = self;
        let figures = || match &plan.model {
            Model::StuckAt(grading) => grading.analyse(plan, outcomes),
            Model::Upsets(upsets) => {
                let scope = upsets.scope(&plan.design.circuit);
                let figures = UpsetFigures {
                    campaign: plan.campaign(),
                    faults: &plan.faults,
                    outcomes,
                    scope,
                    method: plan.selection.method,
                    selection: &plan.selection.words,
                    confidence: plan.options.confidence(),
                    terms: terms(plan, scope.targets),
                };
                figures.analyse()
            }
        };
        let doubts = || plan.warnings.iter().filter(|warning| warning.ends_with(DOUBT)).cloned().collect();
        self.analysis.get_or_init(|| Analysis { doubts: doubts(), ..figures() })
    }

    /// Checks that a campaign can be saved in `folder`, or else in a fresh numbered one.
    pub fn destination(folder: Option<&Path>, is_grading: bool, force: bool) -> Result<Destination> {
        let own: &[&str] =
            if is_grading { &[UndetectedTable::FILE, Coverage::FILE] } else { &["registers.csv"] };
        Ok(flipsieve_setup::destination(folder, own, force)?)
    }

    pub fn write_csv(&self, output: &mut (impl Write + Send)) -> io::Result<()> {
        let Plan { design, faults, rules, threads, .. } = &self.plan;
        if let Some(grading) = self.plan.grading() {
            let table =
                StuckTable { graded: grading.graded(&self.outcomes), has_alarms: rules.alarms().any() };
            return write_csv(&table, output, *threads);
        }
        let table = UpsetTable::new(&design.circuit, faults, &self.outcomes, rules.alarm_deadline());
        match self.plan.options.rows() {
            Rows::ALL => write_csv(&table, output, *threads),
            rows => {
                let keeps = |row| rows.contains(self.outcomes.get(row).class(rules.alarm_deadline()));
                write_csv(&Chosen { table, keeps }, output, *threads)
            }
        }
    }

    /// Writes the campaign's folder, and returns its path.
    pub fn save(&self, destination: &Destination, design_options: &DesignOptions) -> Result<PathBuf> {
        let recorded = recorded_options(design_options, &self.plan.options);
        let add_copies =
            |staging: &mut _, inputs: &mut _| copies::add(staging, self.plan.originals(), inputs).map(drop);
        self.save_with(destination, recorded, || copies::describe(self.plan.originals()), add_copies)
    }

    /// The same, with the options and the inputs that the summary is to record.
    pub fn save_with(
        &self,
        destination: &Destination,
        recorded: Map<String, Value>,
        inputs: impl FnOnce() -> Inputs + Send,
        add_copies: impl FnOnce(&mut Staging, &mut Inputs) -> Result<()>,
    ) -> Result<PathBuf> {
        let mut staging = destination.stage()?;
        let (written, (mut inputs, analysis)) = parallel::both(
            || self.add_rows(&mut staging),
            || (inputs(), serde_json::to_string(self.analysis())),
        );
        written?;
        add_copies(&mut staging, &mut inputs)?;
        let summary = self.summary(inputs, recorded);
        let files = reports::files(self.analysis(), &json!(summary), self.plan.options.verdict, None);
        Ok(flipsieve_setup::commit(staging, summary, files, analysis?)?)
    }

    fn add_rows(&self, staging: &mut Staging) -> Result<()> {
        if self.plan.options.rows() != Rows::NONE {
            staging.add(RESULTS_FILE, |file| self.write_csv(file))?;
        }
        if let Some(grading) = self.plan.grading() {
            let table = UndetectedTable(grading.graded(&self.outcomes));
            staging.add(UndetectedTable::FILE, |file| write_csv(&table, file, self.plan.threads))?;
        }
        Ok(())
    }

    fn summary(&self, inputs: Inputs, recorded: Map<String, Value>) -> Summary {
        let Plan { design, options, workload, warnings, .. } = &self.plan;
        let mut counts = Summary::counts(self.analysis());
        counts.extend(options.cores.to_json().map(|cores| ("cores".to_owned(), cores)));
        Summary {
            format: Summary::FORMAT,
            version: env!("CARGO_PKG_VERSION"),
            top: design.circuit.top().to_owned(),
            faults: self.analysis().whole.faults(),
            cycles: workload.cycles(),
            state_bits: design.circuit.state_count(),
            counts,
            estimates: Summary::estimates(self.analysis(), &options.verdict.raw_rates()),
            reports: self.plan.grading().map(|_| UndetectedTable::FILE.to_owned()).into_iter().collect(),
            board_clocks: self.board_clocks,
            system: None,
            seed: options.seed(),
            command: stored::command(&recorded, &inputs),
            options: recorded.into(),
            inputs,
            warnings: warnings.clone(),
        }
    }
}

/// The options as `summary.json` records them.
pub fn recorded_options(design: &DesignOptions, campaign: &CampaignOptions) -> Map<String, Value> {
    let mut options = given([json!(design), json!(campaign)]);
    // A grading has no choice of back end.
    options.retain(|key, _| key != "backend" || campaign.stuck.is_none());
    options
}
