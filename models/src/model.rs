//! What a fault model supplies. Planning, shards, resuming, the report and `explain` use nothing else.

use std::path::Path;

use anyhow::Result;
use flipsieve_campaign::spec::CampaignSpec;
use flipsieve_campaign::{FaultSet, Faults, Outcomes, PermanentFaults, Progress, Share, Store, Stratum};
use flipsieve_diagnostics::Diagnostic;
use flipsieve_explain::{Deviation, Story};
use flipsieve_fault_sim::{Simd, StuckEngine, UpsetEngine, run_fault_free};
use flipsieve_netlist::{Design, StuckAtSites};
use flipsieve_protected::Vendors;
use flipsieve_prove::Budget;
use flipsieve_results::analysis::Analysis;
use flipsieve_results::statistics::Trace;
use flipsieve_results::{Selection, Table};

use crate::proofs::Files;
use crate::setup::Setup;

/// A kind of fault.
pub trait FaultModel: Sync {
    /// Its name in specs and results.
    fn name(&self) -> &'static str;

    /// The subcommand that runs it.
    fn subcommand(&self) -> &'static str {
        "run"
    }

    /// The files that its campaigns write besides those of every campaign.
    fn files(&self) -> &'static [&'static str];

    /// Refuses options for the results that mean nothing for its faults.
    fn check(&self, spec: &CampaignSpec, has_alarms: bool) -> flipsieve_diagnostics::Result<()>;

    /// The name of each of its sites in `design`, with that of its net or its cell, in the order of [`Injector::population`].
    fn site_names(&self, design: &Design, spec: &CampaignSpec) -> Result<Vec<[String; 2]>>;

    /// Checks the spec against the design, and chooses the faults.
    fn plan<'a>(&self, request: Request<'a>) -> Result<Planned<'a>>;
}

/// A campaign that is to be planned.
pub struct Request<'a> {
    /// The design under test.
    pub design: &'a Design,
    /// The connections to the vendors of its protected cores.
    pub vendors: &'a Vendors,
    /// What the user asks for.
    pub spec: CampaignSpec,
    /// Whether the faults will be run, so that slow preparations may start at once.
    pub will_run: bool,
}

/// The files with a row for each fault, by name. The first is `results.csv`.
pub type Tables<'a> = Vec<(&'static str, Box<dyn Table + 'a>)>;

/// The workload and rules of a campaign, where its faults come from, and what runs them.
pub type Planned<'a> = (Setup, Selection, Box<dyn Injector + 'a>);

/// The chosen faults of one campaign. Each method takes the [`Setup`] that they were planned with.
pub trait Injector: Send + Sync {
    /// The design as the engine runs it.
    fn design(&self, setup: &Setup) -> &Design;

    /// The faults that are run. Equivalent ones may have been collapsed.
    fn faults(&self) -> &dyn Faults;

    /// What one of those is called.
    fn noun(&self) -> &'static str {
        "fault"
    }

    /// Drops the faults that are not in a shard's `share`.
    fn keep_share(&mut self, share: &Share);

    /// Bytes that change if another release or other files choose other faults. Shards and progress store
    /// their hash, so they must stay the same from release to release.
    fn fingerprint(&self, setup: &Setup) -> Vec<u8>;

    /// Checks the fault-free run, and returns the warnings about it.
    fn review(&self, setup: &Setup) -> Result<Vec<String>>;

    /// Runs the faults in software. A `store` can stop the run with some left out.
    fn run(&self, setup: &Setup, progress: Progress<'_>, store: Option<&dyn Store>) -> Result<Outcomes>;

    /// The faults as flips of state bits, if they are that, with their fast engine.
    fn as_upsets<'b>(&'b self, _setup: &'b Setup) -> Option<(&'b FaultSet, UpsetEngine<'b>)> {
        None
    }

    /// The faults as sites that are held at 0 or 1, if they are that. A board can inject only these two kinds.
    fn as_stuck_at<'b>(&'b self, _setup: &'b Setup) -> Option<StuckAtFaults<'b>> {
        None
    }

    /// The words of the fault-free outputs, cycle by cycle, which a board needs where the rules depend on them.
    fn fault_free_outputs(&self, setup: &Setup) -> Result<Vec<u32>> {
        let mut outputs = Vec::new();
        run_fault_free(setup.campaign(self.design(setup)), Simd::chosen()?, &mut |step| {
            outputs.extend(step.outputs)
        });
        Ok(outputs)
    }

    /// Decides the faults that these `outcomes` leave unseen, for the figures and the rows. `begin` hears how many
    /// there are. Returns the files that tell of them.
    fn prove(
        &self,
        _: &Setup,
        _outcomes: &Outcomes,
        _: Budget,
        _begin: Progress<'_>,
        _: Progress<'_>,
    ) -> Result<Files> {
        Err(Diagnostic::new("--prove is for stuck-at faults")
            .help("for upsets, use `flipsieve prove`")
            .into())
    }

    /// The figures of these `outcomes`.
    fn analyse(&self, setup: &Setup, selection: &Selection, outcomes: &Outcomes) -> Analysis;

    /// The places that its faults were chosen from. A stuck-at fault's is its number, and any other's its site's position.
    fn population(&self) -> Vec<u32>;

    /// Gives each chosen fault's place, its ordinal among the outcomes, and its stratum.
    fn each_fault(&self, visit: &mut dyn FnMut(u32, u64, Stratum));

    /// What the fault with this `ordinal` has shown.
    fn trace(&self, outcomes: &Outcomes, ordinal: u64) -> Trace {
        Trace::of(outcomes.get(ordinal))
    }

    /// Whether its faults stay for good, so that one which the workload does not show is not thereby safe.
    fn is_permanent(&self, _setup: &Setup) -> bool {
        true
    }

    /// Finds what each fault does to the software, if the spec names its results.
    fn follow_software(&self, _setup: &Setup) -> Result<()> {
        Ok(())
    }

    /// The files for other tools that the spec asks for.
    fn exports(&self, _setup: &Setup, _outcomes: &Outcomes) -> Result<Files> {
        Ok(Files::new())
    }

    /// The rows of these `outcomes`.
    fn tables<'b>(&'b self, setup: &'b Setup, outcomes: &'b Outcomes) -> Tables<'b>;

    /// Follows one fault, which need not be among those that were chosen.
    fn explain<'b>(&'b self, setup: &'b Setup, question: &Question<'_>) -> Result<Explanation<'b>>;
}

/// Stuck-at faults with two values, in a design that has no protected core.
pub struct StuckAtFaults<'a> {
    /// The design's sites.
    pub sites: &'a StuckAtSites,
    /// The classes of equivalent faults that are run.
    pub classes: &'a PermanentFaults,
    /// The chosen faults, each as twice its site plus its value.
    pub numbers: &'a [u32],
    /// The class of each of those.
    pub class_of: &'a [u32],
    /// Their fast engine.
    pub engine: StuckEngine<'a>,
}

/// What `explain` is asked.
pub struct Question<'a> {
    /// The fault, as a row of a fault list or of `results.csv`.
    pub row: &'a str,
    /// The campaign's `results.csv`.
    pub results: &'a Path,
    /// Whether the campaign ran on other gates than its RTL gives today.
    pub is_elaborated_anew: bool,
    /// Whether a waveform is to be written.
    pub has_waveform: bool,
}

impl Question<'_> {
    /// Adds to `error` that an earlier release read the design, if one did.
    pub fn blame_release(&self, error: Diagnostic) -> Diagnostic {
        let help = "an earlier flipsieve made this folder, and read RTL otherwise; if the fault is one of its \
                    rows, run the campaign again with the summary's `command`";
        if self.is_elaborated_anew { error.help(help) } else { error }
    }
}

/// A fault that has been followed.
pub struct Explanation<'a> {
    /// How the faulty run departs from the fault-free one.
    pub deviation: Box<dyn Deviation>,
    /// What happened in the faulty run.
    pub story: Story<'a>,
    /// The fault as a fault list has it.
    pub spelled: String,
    /// Its class, and why it has that.
    pub headline: String,
    /// The cells that should follow it in `results.csv`, with their commas.
    pub cells: String,
    /// The line and the cells of each row of `results.csv` that has it.
    pub rows: Vec<(u64, String)>,
    /// Why there may be no such row although the fault was run.
    pub gap: Option<String>,
}

/// The ordinals that a fingerprint of `count` faults covers. Options and files decide the faults, so 4,096
/// are enough to notice that they were drawn otherwise.
pub fn fingerprinted(count: u64) -> impl Iterator<Item = u64> {
    (0..count).step_by((count / 4096 + 1) as usize)
}
