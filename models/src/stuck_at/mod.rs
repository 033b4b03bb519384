//! Stuck-at faults: nets and pins that keep one value.

mod classes;
mod explain;
mod figures;
mod grading;
mod list;
mod modules;
mod proofs;
mod sff;
mod table;
mod undetected;
mod unknowns;

use std::sync::OnceLock;

use anyhow::Result;
use flipsieve_campaign::spec::{BackendName, CampaignSpec, Thresholds};
use flipsieve_campaign::{Faults, Init, Outcomes, PermanentFaults, Progress, Share, Store, Stratum};
use flipsieve_diagnostics::{Diagnostic, diagnostic};
use flipsieve_fault_sim::{Simd, run_fault_free};
use flipsieve_netlist::{Design, StuckAtSites};
use flipsieve_protected::Vendors;
use flipsieve_prove::{Budget, Finding};
use flipsieve_results::analysis::{Analysis, Coverage};
use flipsieve_results::statistics::Trace;
use flipsieve_results::{RESULTS_FILE, Selection};

use self::grading::{Engine, Graded, Grading};
pub use self::list::StuckAtList;
pub use self::modules::Modules;
pub use self::sff::SFF_FILE;
pub use self::table::{Speller, UNDETECTED_FILE};
use self::table::{StuckTable, UndetectedTable};
use crate::model::{
    Explanation, FaultModel, Injector, Planned, Question, Request, StuckAtFaults, Tables, fingerprinted,
};
use crate::proofs::Files;
use crate::setup::Setup;

/// The fault model of `flipsieve grade`.
pub struct StuckAt;

impl FaultModel for StuckAt {
    fn name(&self) -> &'static str {
        "stuck-at"
    }

    fn subcommand(&self) -> &'static str {
        "grade"
    }

    fn files(&self) -> &'static [&'static str] {
        &[UNDETECTED_FILE, Coverage::FILE]
    }

    fn check(&self, spec: &CampaignSpec, _: bool) -> flipsieve_diagnostics::Result<()> {
        if spec.faults.confidence.is_some() && spec.faults.sample.is_none() && spec.faults.margin.is_none() {
            return Err(Diagnostic::new("--confidence is for a sample, and these faults are none")
                .help("add --sample or --margin, or leave it out"));
        }
        let Thresholds { fail_above, fit_per_flip_flop, fit_per_memory_bit, mission, .. } = spec.thresholds;
        let (message, help) = if fail_above.or(fit_per_flip_flop).or(fit_per_memory_bit).is_some()
            || mission.is_some()
        {
            ("--fail-above and the raw rates are", "leave them out; a grading's threshold is --min-coverage")
        } else if spec.rows.is_some() {
            ("--rows is", "leave it out; undetected.csv has the faults that are left")
        } else {
            return crate::timed::check_options(self.name(), spec);
        };
        Err(diagnostic!("{message} for upsets, and these are stuck-at faults").help(help))
    }

    fn site_names(&self, design: &Design, spec: &CampaignSpec) -> Result<Vec<[String; 2]>> {
        let sites = StuckAtSites::find(design, spec.full_scan, spec.memory_cells)?;
        Ok((0..sites.count()).map(|site| [sites.name(site), sites.group(site).to_owned()]).collect())
    }

    fn plan<'a>(&self, Request { design, vendors, spec, .. }: Request<'a>) -> Result<Planned<'a>> {
        self.check(&spec, true)?;
        if spec.full_scan && spec.start.init.unwrap_or_default() != Init::Zero {
            let error = Diagnostic::new(
                "--init one or random cannot be used with --full-scan, whose vectors give the state",
            );
            return Err(error.help("leave it out; `--init zero` has x in the vectors read as 0").into());
        }
        let sites = StuckAtSites::find(design, spec.full_scan, spec.memory_cells)?;
        let mut warnings = [&design.lowered.warnings, sites.warnings()].concat();
        if spec.memory_cells && design.circuit.memories().is_empty() {
            warnings.push("--memory-cells changes nothing: the design has no memory".to_owned());
        }
        // Under full scan, each vector loads a state of its own.
        let harm = (!spec.full_scan).then_some("keeps the design from its later states");
        let is_three_valued = spec.three_valued || spec.start.init.is_none();
        let mut setup = Setup::new(&sites.design, spec, warnings, harm, is_three_valued)?;
        let unknowns = is_three_valued.then(|| unknowns::find(&sites, &mut setup)).transpose()?.flatten();
        if let Some(unknowns) =
            unknowns.as_ref().filter(|_| setup.spec.backend.unwrap_or_default() != BackendName::Fast)
        {
            let what =
                if unknowns.initial.any() { "some state has no initial value" } else { "some inputs are x" };
            let way = if setup.spec.three_valued {
                "leave out --three-valued"
            } else {
                "add `--init zero`, `one` or `random`"
            };
            return Err(diagnostic!("{what}, and a board has only 0 and 1")
                .help(format!("{way}, or leave out --backend"))
                .into());
        }
        let Setup { spec, fault_file, warnings, workload, .. } = &mut setup;
        let steps = workload.pulse_steps();
        let (list, selection) =
            StuckAtList::choose(sites.with_pulses(steps), spec, fault_file.as_ref(), warnings)?;
        let grading = OwnedGrading::try_new(sites, |sites| {
            Grading::new(sites.with_pulses(steps), vendors, list, unknowns, &setup)
        })?;
        let faults = PermanentFaults((0..grading.borrow_dependent().class_count() as u32).collect());
        Ok((
            setup,
            selection,
            Box::new(StuckAtInjector { design, vendors, grading, faults, findings: OnceLock::new() }),
        ))
    }
}

self_cell::self_cell!(
    struct OwnedGrading {
        owner: StuckAtSites,
        #[covariant]
        dependent: Grading,
    }
);

struct StuckAtInjector<'a> {
    design: &'a Design,
    vendors: &'a Vendors,
    grading: OwnedGrading,
    /// The collapsed faults to run.
    faults: PermanentFaults,
    /// What `--prove` has found of each of those.
    findings: OnceLock<Vec<Option<Finding>>>,
}

impl StuckAtInjector<'_> {
    fn graded<'b>(&'b self, outcomes: &'b Outcomes) -> Graded<'b> {
        Graded {
            grading: self.grading.borrow_dependent(),
            outcomes,
            findings: self.findings.get().map(Vec::as_slice),
        }
    }
}

impl Injector for StuckAtInjector<'_> {
    fn design(&self, _: &Setup) -> &Design {
        &self.grading.borrow_dependent().sites.design
    }

    fn faults(&self) -> &dyn Faults {
        &self.faults
    }

    fn noun(&self) -> &'static str {
        "collapsed fault"
    }

    fn keep_share(&mut self, share: &Share) {
        self.faults.0.retain(|&class| share.contains(class));
    }

    fn fingerprint(&self, setup: &Setup) -> Vec<u8> {
        let (grading, count) = (self.grading.borrow_dependent(), self.faults.count());
        let mut bytes = count.to_le_bytes().to_vec();
        bytes.extend(fingerprinted(count).flat_map(|class| (class << 32).to_le_bytes()));
        bytes.extend(setup.has_odd_events.then_some(2));
        // Another release might collapse the faults otherwise.
        bytes.extend(
            grading.list.numbers().iter().chain(&grading.collapsed).flat_map(|number| number.to_le_bytes()),
        );
        bytes
            .extend(matches!(&grading.engine, Engine::Open(grader) if grader.has_exact_cells()).then_some(1));
        bytes
    }

    fn review(&self, setup: &Setup) -> Result<Vec<String>> {
        let (grading, campaign) = (self.grading.borrow_dependent(), setup.campaign(self.design(setup)));
        let mismatch = setup.check_outputs(campaign.design, |check| {
            match &grading.engine {
                _ if setup.expected.is_none() => {}
                Engine::Protected(chip) => {
                    chip.fault_free(&mut self.vendors.lock(), campaign.workload, check)?
                }
                Engine::Open(_) => {
                    run_fault_free(campaign, Simd::chosen()?, &mut |step| check(step.cycle, step.outputs))
                }
            }
            Ok(())
        })?;
        let unknown = grading.unknowns.iter().flat_map(|unknowns| {
            unknowns::warnings(
                campaign,
                unknowns,
                grading.engine(campaign).survey().expect("it has three values"),
            )
        });
        let one_cycle = (setup.spec.full_scan && campaign.rules.alarms().any()).then(|| {
            "with --full-scan each vector is one cycle, and every next state that --alarm does not name is a \
             functional output, so the diagnostic coverage is not that of the running design"
                .to_owned()
        });
        Ok(mismatch.into_iter().chain(unknown).chain(one_cycle).collect())
    }

    fn run(&self, setup: &Setup, progress: Progress<'_>, store: Option<&dyn Store>) -> Result<Outcomes> {
        let (grading, campaign) = (self.grading.borrow_dependent(), setup.campaign(self.design(setup)));
        Ok(match &grading.engine {
            Engine::Open(_) => setup.run(&self.faults, grading.engine(campaign), progress, store),
            Engine::Protected(chip) => chip.grade(&mut self.vendors.lock(), campaign, progress)?,
        })
    }

    fn as_stuck_at<'b>(&'b self, setup: &'b Setup) -> Option<StuckAtFaults<'b>> {
        let grading @ Grading { sites, list, collapsed, engine, unknowns, .. } =
            self.grading.borrow_dependent();
        (matches!(engine, Engine::Open(_)) && unknowns.is_none()).then(|| StuckAtFaults {
            sites,
            classes: &self.faults,
            numbers: list.numbers(),
            class_of: collapsed,
            engine: grading.engine(setup.campaign(self.design(setup))),
        })
    }

    fn prove(
        &self,
        setup: &Setup,
        outcomes: &Outcomes,
        budget: Budget,
        begin: Progress<'_>,
        progress: Progress<'_>,
    ) -> Result<Files> {
        let (findings, files) = proofs::prove(self.graded(outcomes), setup, budget, begin, progress)?;
        self.findings.get_or_init(|| findings);
        Ok(files)
    }

    fn analyse(&self, setup: &Setup, selection: &Selection, outcomes: &Outcomes) -> Analysis {
        let grading = self.grading.borrow_dependent();
        let gates =
            matches!(grading.engine, Engine::Open(_)).then(|| self.design.circuit.two_input_gates() as u64);
        Analysis { two_input_gates: gates, ..figures::analyse(self.graded(outcomes), setup, selection) }
    }

    fn population(&self) -> Vec<u32> {
        self.grading.borrow_dependent().list.population.clone()
    }

    fn each_fault(&self, visit: &mut dyn FnMut(u32, u64, Stratum)) {
        let Grading { list, collapsed, .. } = self.grading.borrow_dependent();
        let stratum = Stratum::new(list.population.len() as u128, collapsed.len() as u64);
        list.numbers()
            .iter()
            .zip(collapsed)
            .for_each(|(&number, &class)| visit(number, class.into(), stratum));
    }

    fn trace(&self, outcomes: &Outcomes, ordinal: u64) -> Trace {
        let trace = Trace::of(outcomes.get(ordinal));
        let is_untestable = self.grading.borrow_dependent().untestable(ordinal as u32).is_some();
        // An output that is unknown may be wrong.
        Trace { wrong: outcomes.first_unknown(ordinal).or(trace.wrong), is_untestable, ..trace }
    }

    fn tables<'b>(&'b self, setup: &'b Setup, outcomes: &'b Outcomes) -> Tables<'b> {
        let graded = self.graded(outcomes);
        let results = StuckTable { graded, has_alarms: setup.rules.alarms().any() };
        vec![(RESULTS_FILE, Box::new(results)), (UNDETECTED_FILE, Box::new(UndetectedTable(graded)))]
    }

    fn exports(&self, setup: &Setup, outcomes: &Outcomes) -> Result<Files> {
        let text = setup.spec.write_sff.then(|| sff::text(self.graded(outcomes), setup)).transpose()?;
        Ok(text.map(|text| (SFF_FILE.to_owned(), text)).into_iter().collect())
    }

    fn explain<'b>(&'b self, setup: &'b Setup, question: &Question<'_>) -> Result<Explanation<'b>> {
        let campaign = setup.campaign(self.design(setup));
        Ok(explain::follow(self.design, self.grading.borrow_dependent(), campaign, question)?)
    }
}
