//! Instrumenting a design for a board or a stand-in, and opening the build that a board holds.

use std::path::Path;

use anyhow::Result;
use flipsieve_board::BoardError;
use flipsieve_campaign::MOST_PULSE_STEPS;
use flipsieve_campaign::spec::ModeName;
use flipsieve_diagnostics::{Diagnostic, diagnostic, hex};
use flipsieve_hdl_templates::autonomous::{DEFAULT_DEPTH, DEPTHS};
use flipsieve_hdl_templates::{Manifest, Mode};
use flipsieve_instrumenter::Build;
use flipsieve_netlist::Design;

/// How a design is instrumented. Each field is the option with its name.
#[derive(Debug, Clone, Copy)]
#[expect(missing_docs, reason = "the commands' help describes them")]
pub struct ModeOptions {
    pub mode: Option<ModeName>,
    pub workload_depth: Option<u32>,
}

/// Checks a value of `--workload-depth`.
pub fn check_depth(depth: u32) -> Result<u32, String> {
    let depth = Some(depth).filter(|depth| depth.is_power_of_two() && DEPTHS.contains(depth));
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
        match (self.mode.unwrap_or(ModeName::Autonomous), self.workload_depth) {
            (ModeName::Autonomous, depth) => {
                let wrong = |help| Diagnostic::new("--workload-depth is out of range").help(help);
                Build::autonomous(design, check_depth(depth.unwrap_or(DEFAULT_DEPTH)).map_err(wrong)?)
            }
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
        diagnostic!("cannot use `{}`: {problem}", path.display())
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
pub(crate) fn stored_build<'a>(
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
        return Err(diagnostic!("the build in `{}` was made with other options", folder.display())
            .help("leave out --mode and --workload-depth, which only `flipsieve build` can change")
            .into());
    }
    // The driver relies on the design's own layout, and not on a file that may have been edited.
    let depth = built.workload_depth.and_then(|depth| check_depth(depth).ok());
    let mut build = ModeOptions { workload_depth: depth, ..built }.instrument(design)?;
    build.manifest.board = stored.board;
    Ok(build)
}
