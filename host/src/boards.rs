//! Running a plan on a board or on its stand-ins, and checking their results in software.

use anyhow::Result;
use flipsieve_board::links::LinkAddress;
use flipsieve_board::{BoardError, Job, Link};
use flipsieve_campaign::{FaultSet, Outcome, Outcomes, Sighting, Store};
use flipsieve_hdl_templates::Mode;
use flipsieve_instrumenter::Build;
use flipsieve_netlist::Diagnostic;
use flipsieve_sim_backend::{BusLink, Model, Verilated};
use flipsieve_tools::Cache;

use crate::backends::Observer;
use crate::hardware::{ModeOptions, stored_build};
use crate::options::{BackendName, CampaignOptions};
use crate::plan::Plan;

const VERIFIED_ON_A_BOARD: u64 = 100;
/// Beside a stand-in, the software takes no time.
const VERIFIED_ON_A_STAND_IN: u64 = 1_000_000;
/// Each part of an autonomous campaign loads the workload and makes the fault-free run anew.
const FAULTS_PER_PART: u64 = 4096;
const MOST_PARTS: u64 = 8;

/// Checks that the back end has a use for the options that are given.
pub fn check_options(options: &CampaignOptions) -> Result<()> {
    let (is_fast, is_board) = (options.backend == BackendName::Fast, options.backend == BackendName::Board);
    let any_board = "add `--backend model`, `--backend verilator` or `--backend board`";
    for (option, is_idle, purpose, advice) in [
        ("--mode", is_fast && options.mode.mode.is_some(), "says how a board is driven", any_board),
        (
            "--workload-depth",
            is_fast && options.mode.workload_depth.is_some(),
            "sizes a board's RAM",
            any_board,
        ),
        ("--verify", is_fast && options.verify.is_some(), "checks a board's results", any_board),
        (
            "--build",
            !is_board && options.build.is_some(),
            "says what a real board holds",
            "add `--backend board`",
        ),
        (
            "--link",
            !is_board && options.link.is_some(),
            "says where a real board is",
            "add `--backend board`",
        ),
    ] {
        if is_idle {
            let message = format!("{option} {purpose}, and the {} back end has none", options.backend.name());
            return Err(Diagnostic::new(message).help(format!("{advice}, or leave {option} out")).into());
        }
    }
    if is_board && options.build.is_none() {
        return Err(Diagnostic::new("`--backend board` has to know what the board holds")
            .help("add `--build DIR`, with the folder that `flipsieve build` wrote")
            .into());
    }
    Ok(())
}

/// Returns what the back end's boards hold, and fits the `plan`'s options and workload to that.
pub fn prepare<'a>(plan: &mut Plan<'a>) -> Result<Option<Build<'a>>> {
    let (options, steps) = (&mut plan.options, plan.workload.pulse_steps());
    let build = match &options.build {
        _ if options.backend == BackendName::Fast => return Ok(None),
        Some(folder) => {
            options.verify.get_or_insert(VERIFIED_ON_A_BOARD);
            stored_build(folder, plan.design, options.mode, steps)?
        }
        None => options.mode.instrument(plan.design.with_pulses(steps))?,
    };
    options.mode = ModeOptions::of(&build.manifest);
    if build.design.lowered.pulse_steps > steps {
        plan.workload = plan.workload.widened(build.design);
    }
    Ok(Some(build))
}

/// Returns the outcomes, and the board clocks that they took. `in_software` runs the faults to verify.
pub fn run(
    plan: &Plan<'_>,
    build: &Build<'_>,
    in_software: impl FnOnce(&FaultSet) -> Outcomes,
    store: Option<&dyn Store>,
    observer: &dyn Observer,
) -> Result<(Outcomes, u64)> {
    let (ordinals, sample) =
        plan.faults.sample(plan.options.verify.unwrap_or(VERIFIED_ON_A_STAND_IN), plan.options.seed());
    let verified = in_software(&sample);
    let known: Vec<_> = ordinals.iter().copied().zip(verified.iter()).collect();
    let parts = match (plan.options.backend, build.manifest.mode) {
        (BackendName::Board, _) => 1,
        (_, Mode::HostPaced) => plan.faults.len().min(plan.threads as u64),
        (_, Mode::Autonomous) => (plan.faults.len() / FAULTS_PER_PART).clamp(1, MOST_PARTS),
    } as usize;
    let links = connect(plan, build, parts.min(plan.threads), observer)?;
    let job = Job {
        manifest: &build.manifest,
        campaign: plan.campaign(),
        faults: &plan.faults,
        parts,
        known: &known,
        progress: &|faults| observer.advance(faults),
    };
    // An earlier run may have verified other faults.
    let check_saved = |(outcomes, clocks): (Outcomes, u64)| match known
        .iter()
        .find(|&&(ordinal, known)| outcomes.has(ordinal) && outcomes.get(ordinal) != known)
    {
        Some(&(ordinal, known)) => Err(BoardError::Differs { ordinal, found: outcomes.get(ordinal), known }),
        None => Ok((outcomes, clocks)),
    };
    let ran = job.run_with(links, store).and_then(check_saved);
    let (outcomes, clocks) = ran.map_err(|error| with_its_fault(error, plan))?;
    for (ordinal, place) in ordinals.into_iter().zip(0..) {
        outcomes.set_first_wrong_output(ordinal, verified.first_wrong_output(place));
    }
    Ok((outcomes, clocks))
}

/// The link to the real board, or to each of `count` stand-ins.
fn connect<'a>(
    plan: &Plan<'_>,
    build: &'a Build<'_>,
    count: usize,
    observer: &dyn Observer,
) -> Result<Vec<Box<dyn Link + 'a>>> {
    let boards = 0..count;
    Ok(match plan.options.backend {
        BackendName::Board => {
            let address = plan.options.link.clone().unwrap_or(LinkAddress::Usb(None));
            vec![address.open(build.manifest.board.as_ref())?]
        }
        BackendName::Verilator => {
            let on_compile =
                || observer.note("compiling the design with Verilator; later runs will reuse it");
            let program = Verilated::new(build, &Cache::of_user(), plan.threads, on_compile)?;
            boards.map(|_| Ok(Box::new(BusLink(program.start()?)) as _)).collect::<Result<_, BoardError>>()?
        }
        _ => boards.map(|_| Box::new(BusLink(Model::new(build))) as _).collect(),
    })
}

/// `error`, with the fault spelled out if the board and the software disagree on one.
fn with_its_fault(error: BoardError, plan: &Plan<'_>) -> anyhow::Error {
    let BoardError::Differs { ordinal, found, known } = error else { return error.into() };
    let message = format!(
        "the board and the software disagree on fault `{}`: the board says {}, and the software {}\n\
         help: check that the build meets timing and that the board's supply is steady, and load it again",
        plan.faults.get(ordinal).spelled(&plan.design.circuit),
        in_words(found),
        in_words(known),
    );
    anyhow::Error::from(error).context(message)
}

/// Whether `error` shows a board that gives wrong answers, as against none.
pub fn is_untrustworthy(error: &anyhow::Error) -> bool {
    matches!(
        error.downcast_ref(),
        Some(BoardError::Differs { .. } | BoardError::Unsteady { .. } | BoardError::LeftTwin)
    )
}

fn in_words(outcome: Outcome) -> String {
    let Sighting { failure_cycle, alarm_cycle } = outcome.sighting();
    let events = [("a wrong output", failure_cycle), ("an alarm", alarm_cycle)];
    let seen: Vec<_> =
        events.iter().filter_map(|&(event, at)| Some(format!("{event} in cycle {}", at?))).collect();
    if seen.is_empty() { outcome.class(None).name().to_owned() } else { seen.join(" and ") }
}
