//! `flipsieve build`.

use std::fs::Permissions;
use std::io::Write;
use std::os::unix::fs::PermissionsExt;
use std::path::PathBuf;

use anyhow::Result;
use clap::Args;
use flipsieve_arguments::{DesignArguments, ForceArgument};
use flipsieve_board::bitstream::{self, BuildOutcome, Report, Target, megahertz};
use flipsieve_board::catalog::Catalog;
use flipsieve_campaign::spec::ModeName;
use flipsieve_diagnostics::{grouped, printable};
use flipsieve_hdl_templates::Manifest;
use flipsieve_hdl_templates::board_templates::SCRIPT;
use flipsieve_instrumenter::FileSet;
use flipsieve_results::{Destination, FolderKind};
use flipsieve_runner::builds::ModeOptions;

use super::arguments::{ModeArguments, PulseArgument, read_checked_design};
use super::instrument::HdlName;
use super::terminal;

/// How often a build that misses timing is tried, each time with a slower clock.
const MOST_ATTEMPTS: u32 = 3;

/// Make a bitstream of the instrumented design for a board
#[derive(Args)]
#[command(
    after_help = "Example:\n  flipsieve build examples/framer/framer.bench --board icebreaker --out framer-build"
)]
pub struct Build {
    #[command(flatten)]
    design: DesignArguments,
    /// A name from `flipsieve boards`, or a board file
    #[arg(long, value_name = "NAME|FILE.toml")]
    board: PathBuf,
    #[command(flatten)]
    mode: ModeArguments,
    #[command(flatten)]
    pulses: PulseArgument,
    /// The language to write. Only Vivado takes VHDL
    #[arg(long, value_enum, default_value = "verilog")]
    hdl: HdlName,
    /// Divide the board's clock to at most this rate [default: one that meets timing]. For an AXI4-Lite
    /// core, the rate of s_axi_aclk
    #[arg(long, value_name = "MHZ", value_parser = parse_megahertz)]
    clock_mhz: Option<u64>,
    /// The serial line's highest rate [default: the board's]
    #[arg(long, value_name = "RATE")]
    baud: Option<u32>,
    /// Write the HDL, the constraints and the script, and run no tool
    #[arg(long)]
    sources_only: bool,
    /// The folder for the sources, manifest.json and the bitstream
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
    #[command(flatten)]
    force: ForceArgument,
}

/// Gives hertz.
fn parse_megahertz(text: &str) -> Result<u64, &'static str> {
    match text.parse() {
        Ok(mhz @ 0.1..=1000.0_f64) => Ok((mhz * 1e6).round() as u64),
        _ => Err("give a number from 0.1 to 1000, such as 12.5"),
    }
}

impl Build {
    pub fn execute(self) -> Result<()> {
        let catalog = Catalog::of_user()?;
        let board = catalog.find(&self.board)?;
        let mut target = Target::new(&board, self.hdl.into(), self.clock_mhz, self.baud)?;
        let design = read_checked_design(&self.design)?;
        let design = design.with_pulses(self.pulses.pulse_steps);
        let runs_script =
            !self.sources_only && board.standalone.is_some() && bitstream::has_tools(board.family)?;

        let is_autonomous = self.mode.mode != Some(ModeName::HostPaced);
        let at_depth =
            |depth| ModeOptions { workload_depth: is_autonomous.then_some(depth), mode: self.mode.mode };
        let rams = |depth| at_depth(depth).instrument(design).map(|build| build.ram_shapes());
        let mode = match self.mode.workload_depth {
            Some(_) => self.mode.into(),
            None => at_depth(bitstream::choose_depth(&board, rams)?),
        };
        let core = mode.instrument(design)?.emit(self.hdl.into());
        let mut attempts = 1..=MOST_ATTEMPTS;
        loop {
            let manifest = self.write_sources(&target, core.clone())?;
            if !runs_script {
                return terminal::print(&printable(
                    &(heading(&target, &manifest) + &self.next_step(&manifest)),
                ));
            }
            let (script, clock) = (self.out.join(SCRIPT), megahertz(target.clock_hz));
            terminal::note(&format!(
                "running {} for {clock} MHz, which can take minutes; the tools' logs grow beside it",
                script.display()
            ));
            let top_hz = match bitstream::run_script(board.family, &self.out)? {
                BuildOutcome::Built(report) => return self.announce(&target, &manifest, &report),
                BuildOutcome::TooLarge(report) => {
                    return Err(bitstream::too_large(&board, &catalog, &manifest, &report, rams).into());
                }
                BuildOutcome::TooSlow(top_hz) => top_hz,
            };
            let may_retry = self.clock_mhz.is_none() && attempts.next() != Some(MOST_ATTEMPTS);
            match target.slowed_to(top_hz).filter(|_| may_retry) {
                Some(slower) => target = slower,
                None => return Err(bitstream::misses_timing(&target, &manifest, top_hz).into()),
            }
            terminal::note(&format!(
                "the top clock rate is only {} MHz; next time, `--clock-mhz {}` saves this attempt",
                megahertz(top_hz),
                megahertz(target.clock_hz)
            ));
        }
    }

    /// Replaces an earlier build in the folder, and so removes its bitstream.
    fn write_sources(&self, target: &Target<'_>, core: FileSet) -> Result<Manifest> {
        let FileSet { mut files, mut manifest } = core;
        target.complete(&mut files, &mut manifest);
        let products = manifest.board.iter().flat_map(|board| &board.products);
        let names = manifest.file_hashes.keys().chain(products).map(String::as_str);
        let mut staging =
            Destination::check(FolderKind::BUILD, Some(&self.out), names, self.force.force)?.stage()?;
        for file in &files {
            staging.add_unsummed(&file.name, |written| {
                if file.name == SCRIPT {
                    // It also runs as `sh build.sh`, where a file system has no modes.
                    let _ = written.set_permissions(Permissions::from_mode(0o755));
                }
                written.write_all(file.text.as_bytes())
            })?;
        }
        staging.commit(&manifest.to_json())?;
        Ok(manifest)
    }

    fn next_step(&self, manifest: &Manifest) -> String {
        let (folder, script) = (self.out.display(), self.out.join(SCRIPT));
        let next = match bitstream_of(manifest) {
            None => format!(
                "add them to a Vivado project with `source {}`",
                self.out.join("add_core.tcl").display()
            ),
            Some(name) if self.sources_only => format!("{} makes {name}", script.display()),
            Some(name) => format!(
                "`vivado` is not on the PATH, so run {} where it is, to make {name}",
                script.display()
            ),
        };
        format!("wrote the sources to {folder}; {next}\n")
    }

    fn announce(&self, target: &Target<'_>, manifest: &Manifest, report: &Report) -> Result<()> {
        let (heading, folder) = (heading(target, manifest), self.out.display());
        let bitstream = self.out.join(bitstream_of(manifest).unwrap_or_default());
        let text =
            format!("{heading}{report}wrote {}; next, `flipsieve load {folder}`\n", bitstream.display());
        terminal::print(&printable(&text))
    }
}

fn bitstream_of(manifest: &Manifest) -> Option<&str> {
    manifest.board.as_ref()?.bitstream.as_deref()
}

fn heading(target: &Target<'_>, manifest: &Manifest) -> String {
    let (design, board, clock) = (&manifest.design, &target.board.name, megahertz(target.clock_hz));
    let line = target.standalone.map(|(_, clocking)| format!(", {} baud", grouped(clocking.baud)));
    let mode = match manifest.workload_depth {
        Some(depth) => format!("autonomous with {} cycles of workload at a time", grouped(depth)),
        None => "host-paced".to_owned(),
    };
    format!("{design} for {board}: {clock} MHz{}, {mode}\n", line.unwrap_or_default())
}
