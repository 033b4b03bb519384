//! The options that say what goes onto a board or a stand-in, and the build that a board holds.

use std::path::Path;

use anyhow::Result;
use clap::builder::RangedU64ValueParser;
use clap::{Args, ValueEnum};
use flipsieve_board::BoardError;
use flipsieve_campaign::MOST_PULSE_STEPS;
use flipsieve_hdl_templates::autonomous::{DEFAULT_DEPTH, DEPTHS};
use flipsieve_hdl_templates::{Manifest, Mode};
use flipsieve_instrumenter::Build;
use flipsieve_netlist::{Design, Diagnostic, hex};
use serde::Serialize;

/// The recorded options that say which board ran a campaign. They change no result, so a board may come
/// back elsewhere, or be replaced.
pub const OF_THE_BOARD: [&str; 5] = ["mode", "workload-depth", "build", "link", "verify"];

#[derive(Debug, Clone, Copy, Default, Args, Serialize)]
#[serde(rename_all = "kebab-case")]
pub struct ModeOptions {
    /// Who paces the experiments on a board or a stand-in [default: autonomous]
    #[arg(long, value_enum)]
    pub mode: Option<ModeName>,
    /// How many cycles of workload an autonomous build holds at a time, a power of two. Longer
    /// workloads run in windows [default: 1024, or what suits the board]
    #[arg(long, value_name = "CYCLES", value_parser = parse_depth)]
    pub workload_depth: Option<u32>,
}

/// `--pulse-steps`, which a campaign takes from its workload and a build must be told.
#[derive(Debug, Clone, Copy, Args)]
pub struct PulseOption {
    /// Room for waveforms with pulses on a reset between two edges; `run` says how many steps one needs
    #[arg(long, value_name = "N", default_value_t = 0, value_parser = RangedU64ValueParser::<usize>::new().range(..=MOST_PULSE_STEPS as u64))]
    pub pulse_steps: usize,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, ValueEnum, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum ModeName {
    /// The board holds the workload, and runs whole experiments
    #[default]
    Autonomous,
    /// The host sends every vector and reads every output: small, and slow
    HostPaced,
}

fn is_depth(depth: &u32) -> bool {
    depth.is_power_of_two() && DEPTHS.contains(depth)
}

fn parse_depth(text: &str) -> Result<u32, String> {
    let depth = text.parse().ok().filter(is_depth);
    depth.ok_or_else(|| format!("give a power of two from {} to {}", DEPTHS.start(), DEPTHS.end()))
}

impl ModeOptions {
    /// The options that made the build of `manifest`.
    pub fn of(manifest: &Manifest) -> Self {
        let mode = match manifest.mode {
            Mode::Autonomous => ModeName::Autonomous,
            Mode::HostPaced => ModeName::HostPaced,
        };
        Self { mode: Some(mode), workload_depth: manifest.workload_depth }
    }

    /// Instruments `design` as they say.
    pub fn instrument(self, design: &Design) -> Result<Build<'_>, Diagnostic> {
        match (self.mode.unwrap_or_default(), self.workload_depth) {
            (ModeName::Autonomous, depth) => Build::autonomous(design, depth.unwrap_or(DEFAULT_DEPTH)),
            (ModeName::HostPaced, None) => Ok(Build::new(design, Mode::HostPaced)),
            (ModeName::HostPaced, Some(_)) => Err(Diagnostic::new("a host-paced build holds no workload")
                .help("leave out --workload-depth or `--mode host-paced`")),
        }
    }
}

/// The manifest in the `folder` of a build.
pub fn read_manifest(folder: &Path) -> Result<Manifest, Diagnostic> {
    let path = folder.join(Manifest::FILE);
    let unusable = |problem: String| {
        Diagnostic::new(format!("cannot use `{}`: {problem}", path.display()))
            .help("name the folder that `flipsieve build` or `flipsieve instrument` wrote")
    };
    let text = std::fs::read_to_string(&path).map_err(|error| unusable(error.to_string()))?;
    let value: serde_json::Value = serde_json::from_str(text.trim_start_matches('\u{feff}'))
        .map_err(|error| unusable(error.to_string()))?;
    match value["format"].as_u64() {
        Some(format) if format > Manifest::FORMAT.into() => {
            Err(unusable(format!("it has format {format}, from a later flipsieve")))
        }
        _ => serde_json::from_value(value).map_err(|error| unusable(error.to_string())),
    }
}

/// The build in `folder`, which must be of `design`, agree with those `options` that are given, and have at
/// least the workload's `pulse_steps`.
pub fn stored_build<'a>(
    folder: &Path,
    design: &'a Design,
    options: ModeOptions,
    pulse_steps: usize,
) -> Result<Build<'a>> {
    let stored = read_manifest(folder)?;
    let design = design.with_pulses(stored.pulse_steps.unwrap_or(0).min(MOST_PULSE_STEPS));
    if stored.design_hash != hex(&design.hash()) {
        return Err(BoardError::OtherBuild { folder: folder.to_owned(), design: stored.design }.into());
    }
    if design.lowered.pulse_steps < pulse_steps {
        let message = format!(
            "the waveform has pulses between edges, and the build in `{}` has too few steps for them",
            folder.display()
        );
        return Err(Diagnostic::new(message)
            .help(format!("build it again with `--pulse-steps {pulse_steps}`"))
            .into());
    }
    let built = ModeOptions::of(&stored);
    let is_depth_right = options.workload_depth.is_none_or(|depth| Some(depth) == built.workload_depth);
    if options.mode.is_some_and(|mode| Some(mode) != built.mode) || !is_depth_right {
        return Err(Diagnostic::new(format!(
            "the build in `{}` was made with other options",
            folder.display()
        ))
        .help("leave out --mode and --workload-depth, which only `flipsieve build` can change")
        .into());
    }
    // The driver relies on the design's own layout, and not on a file that may have been edited.
    let depth = built.workload_depth.filter(is_depth);
    let mut build = ModeOptions { workload_depth: depth, ..built }.instrument(design)?;
    build.manifest.board = stored.board;
    Ok(build)
}
