//! What the fault models share whose faults each have a cycle: choosing them, their classes, rows and figures.

mod alarms;
mod charts;
mod explain;
mod figures;
mod heat_map;
mod injector;
mod list;
mod scope;
mod software;
mod table;
mod terms;

use flipsieve_campaign::spec::{BackendName, CampaignSpec, given};
use flipsieve_campaign::{Campaign, Fault, FaultSet, Outcomes, Progress, Sites, Store};
use flipsieve_diagnostics::{Diagnostic, Result, counted, diagnostic, listed};
use flipsieve_explain::Deviation;
use flipsieve_fault_sim::{Simd, UpsetModel};
use flipsieve_netlist::{Design, Netlist, TimedSites};
use flipsieve_results::analysis::{Analysis, Words};

pub use self::figures::TimedFigures;
pub(crate) use self::injector::TimedInjector;
pub use self::list::TimedList;
pub use self::scope::{Tally, TimedScope};
pub use self::terms::fault_terms;
use crate::setup::Setup;

/// The options that only one fault model has, by its name.
const OWN_OPTIONS: [(&str, &str); 3] = [
    (
        "upset",
        "multiplicity adjacent spread fit-per-flip-flop fit-per-memory-bit scrub-interval flip-flop-scrub-interval",
    ),
    ("transient", "fit-per-net pulse-width clock-period"),
    ("lut", "scrub fit-per-lut-bit"),
];

/// How the faults of one such model act on a design.
pub(crate) trait Strike: Send + Sync {
    /// The model's name, and its words.
    fn words(&self) -> (&'static str, Words);

    /// The design as the engine runs it.
    fn design(&self, setup: &Setup) -> &Design;

    fn sites(&self) -> &dyn Sites;

    /// At most how many runs of equal outcomes the `list` has, if it is of every site in every cycle.
    fn most_runs(&self, list: &TimedList, _: &UpsetModel, _: &Setup) -> u64 {
        list.faults.len() / 4
    }

    fn run(&self, trial: Trial<'_>) -> Outcomes;

    /// Whether a fault stays for good, so that another workload could show it where this one has not.
    fn outlasts(&self, _setup: &Setup) -> bool {
        false
    }

    /// What `fault` does to the design, for `explain`.
    fn deviation(&self, setup: &Setup, fault: Fault<'_>) -> Box<dyn Deviation>;

    /// Adds what a reader has to know of this model's figures.
    fn annotate(&self, _setup: &Setup, _analysis: &mut Analysis) {}
}

/// Faults, and what they are to be run on.
pub(crate) struct Trial<'a> {
    pub setup: &'a Setup,
    pub campaign: Campaign<'a>,
    /// That of the design, perhaps with more nets, inputs, registers and memories after its own.
    pub netlist: &'a Netlist,
    /// Its fault-free run.
    pub model: &'a UpsetModel,
    pub faults: &'a FaultSet,
    pub simd: Simd,
    pub progress: Progress<'a>,
    pub store: Option<&'a dyn Store>,
}

/// Refuses the options that mean nothing for the `model` of this name.
pub(crate) fn check(model: &str, spec: &CampaignSpec, has_alarms: bool) -> Result<()> {
    if spec.thresholds.min_coverage.is_some() && !has_alarms {
        return Err(Diagnostic::new("--min-coverage needs an alarm, and the campaign has none")
            .help("name the alarm outputs with --alarm"));
    }
    check_options(model, spec)
}

/// Refuses the options of other fault models than the `model` of this name.
pub(crate) fn check_options(model: &str, spec: &CampaignSpec) -> Result<()> {
    let mut set = given(spec);
    set.retain(|key, value| key != "multiplicity" || *value != 1);
    for (other, options) in OWN_OPTIONS.into_iter().filter(|&(other, _)| other != model) {
        if let Some(option) = options.split(' ').find(|&option| set.contains_key(option)) {
            let error = diagnostic!("--{option} is for the fault model `{other}`, and this is `{model}`");
            return Err(error.help(format!("leave it out, or run with `--fault-model {other}`")));
        }
    }
    Ok(())
}

/// Reads the workload of a campaign whose `faults` are called so, on the `design` with their sites.
pub(crate) fn set_up(
    faults: &str,
    design: &Design,
    mut spec: CampaignSpec,
    warnings: &[String],
) -> Result<Setup> {
    if !spec.cores.core.is_empty() {
        return Err(diagnostic!("{faults} cannot be followed through a protected core")
            .help("grade its stuck-at faults"));
    }
    spec.start.init.get_or_insert_default();
    spec.backend.get_or_insert_default();
    let harm = format!("wipes {faults} out and understates the risk");
    let mut setup =
        Setup::new(design, spec, [&design.lowered.warnings, warnings].concat(), Some(&harm), false)?;
    setup.workload.fold_early_pulses(design, &mut setup.initial);
    Ok(setup)
}

/// Refuses a back end that is not the software, for these `faults` in the logic.
pub(crate) fn check_backend(faults: &str, spec: &CampaignSpec) -> Result<()> {
    if spec.backend.unwrap_or_default() == BackendName::Fast {
        return Ok(());
    }
    Err(diagnostic!("a board and its stand-ins cannot inject {faults}").help("leave out --backend"))
}

/// Says which of what is called `noun` carry a clock, if any does.
pub(crate) fn left_out(sites: &TimedSites, noun: &str) -> Option<String> {
    let (count, names) = (counted(sites.left_out.len(), noun), listed(&sites.left_out));
    (!sites.left_out.is_empty()).then(|| format!("Left out for carrying a clock: {count} ({names})."))
}
