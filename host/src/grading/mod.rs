//! What a campaign has of its own when its faults are stuck-at faults.

mod cores;
mod options;
mod unknowns;

use flipsieve_campaign::{Campaign, Extent, FaultSet, Outcome, Outcomes, Rules, execute};
use flipsieve_fault_sim::{Grader, GraderOptions, Simd, StuckEngine, ThreeValued, Unknowns, Untestable};
use flipsieve_netlist::{Diagnostic, Result, Sited};
use flipsieve_protected::{Chip, ChipOptions};
use flipsieve_results::analysis::Analysis;
use flipsieve_results::stuck::{Detector, Graded, StuckClass, StuckFigures};
use flipsieve_setup::{Choice, as_set};

pub use self::cores::{CORE_KEY, CoreOptions};
pub use self::options::{GradeOptions, MODEL_KEY, StuckOptions};
pub use self::unknowns::unknowns;
use crate::options::CampaignOptions;
use crate::plan::Plan;

/// Stuck-at faults, collapsed and ready to run.
#[derive(Debug)]
pub struct Grading<'a> {
    pub sited: &'a Sited,
    pub choice: Choice,
    /// For each of the chosen faults, the collapsed one that is run in its place.
    pub collapsed: Vec<u32>,
    method: Method<'a>,
    pub unknowns: Option<Unknowns>,
    detector: Detector,
}

#[derive(Debug)]
#[expect(clippy::large_enum_variant, reason = "there is one")]
enum Method<'a> {
    Open(Grader<'a>),
    Protected(Chip<'a>),
}

impl<'a> Grading<'a> {
    pub fn new(
        sited: &'a Sited,
        choice: Choice,
        rules: &Rules,
        unknowns: Option<Unknowns>,
        options: &CampaignOptions,
    ) -> Result<Self> {
        let (cores, stuck) = (&options.cores, options.stuck.expect("it is a grading"));
        let detector = if stuck.detects_at_any_output { Detector::Tester } else { Detector::of(rules) };
        let (simd, observed) = (Simd::chosen()?, rules.compared().clone());
        if cores.any() && sited.design.lowered.pulse_steps > 0 {
            return Err(Diagnostic::new(
                "the waveform has pulses between edges, and a protected core takes only whole cycles",
            )
            .help("hold each reset over a clock edge in the testbench"));
        }
        if cores.any() {
            let options = ChipOptions { simd, observed, drops_at_vendors: cores.drop_at_vendors };
            let chip = Chip::new(sited, &cores.vendors(), choice.numbers(), options)?;
            let collapsed = chip.classes().to_vec();
            return Ok(Self {
                sited,
                choice,
                collapsed,
                method: Method::Protected(chip),
                unknowns,
                detector,
            });
        }
        let faults = choice.forces(sited);
        let options = GraderOptions {
            simd,
            observed,
            three_valued: unknowns.as_ref().map(|unknowns| ThreeValued {
                cycles: unknowns.inputs.cycles(),
                pessimistic: stuck.pessimistic,
            }),
            collapse: true,
            pattern_parallel: true,
        };
        let grader = Grader::new(sited.design.netlist(), &faults, options);
        let collapsed = (0..faults.len()).map(|fault| grader.class_of(fault)).collect();
        Ok(Self { sited, choice, collapsed, method: Method::Open(grader), unknowns, detector })
    }

    /// The collapsed faults, as the engine takes them.
    pub fn faults(&self) -> Result<FaultSet> {
        let count = match &self.method {
            Method::Open(grader) => grader.class_count(),
            Method::Protected(chip) => chip.class_count(),
        };
        as_set(0..count as u32, Extent::Exhaustive, 0)
    }

    /// What runs it, if it has protected cores.
    pub fn chip(&self) -> Option<&Chip<'a>> {
        if let Method::Protected(chip) = &self.method { Some(chip) } else { None }
    }

    /// What runs it otherwise.
    pub fn engine<'b>(&'b self, campaign: Campaign<'b>) -> StuckEngine<'b> {
        let Method::Open(grader) = &self.method else { panic!("protected cores need their vendors") };
        grader.engine(campaign, self.unknowns.as_ref())
    }

    /// What makes the figures of `campaign` mean less than they seem to.
    pub fn warnings(&self, campaign: Campaign<'_>, is_full_scan: bool) -> Vec<String> {
        let unknown = self.unknowns.iter().flat_map(|unknowns| {
            let survey = self.engine(campaign).survey().expect("it has three values");
            unknowns::warnings(campaign, unknowns, &survey)
        });
        let one_cycle = (is_full_scan && campaign.rules.alarms().any()).then(|| {
            "with --full-scan each vector is one cycle, and every next state that --alarm does not name is a \
             functional output, so the diagnostic coverage is not that of the running design"
                .to_owned()
        });
        unknown.chain(one_cycle).collect()
    }

    /// Runs one `collapsed` fault by itself. Returns its first cycle with an unknown output too.
    pub fn run_one(&self, campaign: Campaign<'_>, collapsed: u32) -> Result<(Outcome, Option<u32>)> {
        let fault = as_set([collapsed].into_iter(), Extent::Exhaustive, 0)?;
        let Ok(outcomes) = execute(&fault, &mut [self.engine(campaign)], &|_| ());
        Ok((outcomes.get(0), outcomes.first_unknown(0)))
    }

    /// The class of a fault with this `outcome`, whose first `unknown` output came in that cycle.
    pub fn class(&self, outcome: Outcome, unknown: Option<u32>) -> StuckClass {
        self.detector.class(outcome, unknown)
    }

    /// Whether its outcomes may differ from those that `--pessimistic` gives.
    pub fn has_exact_cells(&self) -> bool {
        matches!(&self.method, Method::Open(grader) if grader.has_exact_cells())
    }

    pub fn untestable(&self, collapsed: u32) -> Option<Untestable> {
        match &self.method {
            Method::Open(grader) => grader.untestable(collapsed),
            Method::Protected(chip) => chip.untestable(collapsed),
        }
    }

    pub fn graded<'b>(&'b self, outcomes: &'b Outcomes) -> Graded<'b> {
        Graded {
            sited: self.sited,
            numbers: self.choice.numbers(),
            collapsed: &self.collapsed,
            outcomes,
            detector: self.detector,
        }
    }

    pub fn analyse(&self, plan: &Plan<'_>, outcomes: &Outcomes) -> Analysis {
        let untestable = |collapsed| {
            let why = self.untestable(collapsed);
            [Untestable::Unobservable, Untestable::Constant].map(|reason| why == Some(reason))
        };
        let figures = StuckFigures {
            graded: self.graded(outcomes),
            population: &self.choice.population,
            untestable: &untestable,
            rules: &plan.rules,
            cycles: plan.workload.cycles(),
            gates: plan.chip().is_none().then(|| plan.design.circuit.two_input_gates() as u64),
            is_three_valued: self.unknowns.is_some()
                || plan.options.stuck.is_some_and(|stuck| stuck.three_valued),
            method: plan.selection.method,
            selection: &plan.selection.words,
            confidence: plan.options.confidence(),
        };
        figures.analyse()
    }
}
