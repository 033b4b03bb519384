//! Running a plan on a board or on its stand-ins, and checking their results in software.

use anyhow::Result;
use flipsieve_board::links::LinkAddress;
use flipsieve_board::{BoardError, Job, Link};
use flipsieve_campaign::spec::{BackendName, CampaignSpec};
use flipsieve_campaign::{Outcome, Outcomes, Sighting, Store};
use flipsieve_diagnostics::Diagnostic;
use flipsieve_hdl_templates::Mode;
use flipsieve_instrumenter::Build;
use flipsieve_models::{Injector, Setup};
use flipsieve_netlist::Design;
use flipsieve_sim_backend::{BoardModel, BusLink, Verilated};
use flipsieve_tools::Cache;
use serde_json::json;

use crate::builds::{ModeOptions, stored_build};
use crate::observer::Observer;

const VERIFIED_ON_A_BOARD: u64 = 100;
/// Beside a stand-in, the software takes no time.
const VERIFIED_ON_A_STAND_IN: u64 = 1_000_000;
/// Each part of an autonomous campaign loads the workload and makes the fault-free run anew.
const FAULTS_PER_PART: u64 = 4096;
const MOST_PARTS: u64 = 8;

/// Checks that the back end has a use for the options that are given.
pub fn check_options(spec: &CampaignSpec) -> Result<()> {
    let backend = spec.backend.unwrap_or_default();
    let (is_fast, is_board) = (backend == BackendName::Fast, backend == BackendName::Board);
    let any_board = "add `--backend model`, `--backend verilator` or `--backend board`";
    let real_board = "add `--backend board`";
    for (option, is_idle, purpose, advice) in [
        ("--mode", is_fast && spec.mode.is_some(), "says how a board is driven", any_board),
        ("--workload-depth", is_fast && spec.workload_depth.is_some(), "sizes a board's RAM", any_board),
        ("--verify", is_fast && spec.verify.is_some(), "checks a board's results", any_board),
        ("--build", !is_board && spec.build.is_some(), "says what a real board holds", real_board),
        ("--link", !is_board && spec.link.is_some(), "says where a real board is", real_board),
    ] {
        if is_idle {
            let message = format!(
                "{option} {purpose}, and the {} back end has none",
                json!(backend).as_str().unwrap_or_default()
            );
            return Err(Diagnostic::new(message).help(format!("{advice}, or leave {option} out")).into());
        }
    }
    if is_board && spec.build.is_none() {
        return Err(Diagnostic::new("`--backend board` has to know what the board holds")
            .help("add `--build DIR`, with the folder that `flipsieve build` wrote")
            .into());
    }
    Ok(())
}

/// Returns what the back end's boards hold, and fits the spec and the workload to that.
pub fn prepare<'a>(
    design: &'a Design,
    Setup { spec, workload, .. }: &mut Setup,
) -> Result<Option<Build<'a>>> {
    let (wanted, steps) =
        (ModeOptions { mode: spec.mode, workload_depth: spec.workload_depth }, workload.pulse_steps());
    let build = match &spec.build {
        _ if spec.backend.unwrap_or_default() == BackendName::Fast => return Ok(None),
        Some(folder) => {
            spec.verify.get_or_insert(VERIFIED_ON_A_BOARD);
            stored_build(folder, design, wanted, steps)?
        }
        None => wanted.instrument(design.with_pulses(steps))?,
    };
    ModeOptions { mode: spec.mode, workload_depth: spec.workload_depth } = ModeOptions::of(&build.manifest);
    if build.design.lowered.pulse_steps > steps {
        *workload = workload.widened(build.design);
    }
    Ok(Some(build))
}

/// Returns the outcomes, and the board clocks that they took.
pub fn run(
    setup @ Setup { spec, .. }: &Setup,
    injector: &dyn Injector,
    build: &Build<'_>,
    store: Option<&dyn Store>,
    observer: &dyn Observer,
) -> Result<(Outcomes, u64)> {
    let only_upsets = || Diagnostic::new("a board can inject only upsets").help("leave out --backend");
    let (faults, engine) = injector.as_upsets(setup).ok_or_else(only_upsets)?;
    if faults.is_empty() {
        return Ok((Outcomes::new(0), 0));
    }
    let (ordinals, verified) =
        setup.run_sample(faults, engine, spec.verify.unwrap_or(VERIFIED_ON_A_STAND_IN));
    let known: Vec<_> = ordinals.iter().copied().zip(verified.iter()).collect();
    let parts = match (spec.backend, build.manifest.mode) {
        (Some(BackendName::Board), _) => 1,
        (_, Mode::HostPaced) => faults.len().min(spec.threads() as u64),
        (_, Mode::Autonomous) => (faults.len() / FAULTS_PER_PART).clamp(1, MOST_PARTS),
    } as usize;
    let links = connect(spec, build, parts.min(spec.threads()), observer)?;
    let job = Job {
        manifest: &build.manifest,
        campaign: setup.campaign(injector.design(setup)),
        faults,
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
    let ran = job.run(links, store).and_then(check_saved);
    let (outcomes, clocks) = ran.map_err(|error| with_its_fault(error, &job))?;
    for (ordinal, place) in ordinals.into_iter().zip(0..) {
        outcomes.set_effect(ordinal, verified.effect(place));
    }
    Ok((outcomes, clocks))
}

/// The link to the real board, or to each of `count` stand-ins.
fn connect<'a>(
    spec: &CampaignSpec,
    build: &'a Build<'_>,
    count: usize,
    observer: &dyn Observer,
) -> Result<Vec<Box<dyn Link + 'a>>> {
    let boards = 0..count;
    Ok(match spec.backend.unwrap_or_default() {
        BackendName::Board => {
            let address = spec
                .link
                .as_deref()
                .map_or(Ok(LinkAddress::Usb(None)), str::parse)
                .map_err(Diagnostic::new)?;
            vec![address.open(build.manifest.board.as_ref())?]
        }
        BackendName::Verilator => {
            let on_compile =
                || observer.note("compiling the design with Verilator; later runs will reuse it");
            let program = Verilated::new(build, &Cache::of_user(), spec.threads(), on_compile)?;
            boards.map(|_| Ok(Box::new(BusLink(program.start()?)) as _)).collect::<Result<_, BoardError>>()?
        }
        _ => boards.map(|_| Box::new(BusLink(BoardModel::new(build))) as _).collect(),
    })
}

/// `error`, with the fault spelled out if the board and the software disagree on one.
fn with_its_fault(error: BoardError, job: &Job<'_>) -> anyhow::Error {
    let BoardError::Differs { ordinal, found, known } = error else { return error.into() };
    let message = format!(
        "the board and the software disagree on fault `{}`: the board says {}, and the software {}\n\
         help: check that the build meets timing and that the board's supply is steady, and load it again",
        job.faults.get(ordinal).spelled(&job.campaign.design.circuit),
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
