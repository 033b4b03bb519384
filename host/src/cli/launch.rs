//! What `run` and `grade` both do: from a campaign's options to its folder and its figures.

use std::ffi::OsString;
use std::path::{Path, PathBuf};

use anyhow::Result;
use clap::{ArgMatches, Args};
use flipsieve_netlist::Diagnostic;
use flipsieve_netlist::wording::{counted, grouped, printable};
use flipsieve_results::analysis::Analysis;
use flipsieve_results::store::{Progress, Shard};
use flipsieve_results::stuck::UndetectedTable;
use flipsieve_results::terminal::findings;
use flipsieve_results::{Destination, Page, Summary};
use flipsieve_setup::RESULTS_FILE;

use super::progress::Watcher;
use super::slurm::{self, SlurmOptions};
use super::{DesignOptions, terminal};
use crate::finished::{Finished, Ready};
use crate::long_runs::slurm::{Request, SHARDS_FOLDER, SLURM_FOLDER};
use crate::long_runs::{self, Scope, Session};
use crate::options::CampaignOptions;
use crate::plan::Plan;
use crate::reports;
use crate::rows::Rows;
use crate::stored::Stored;

#[derive(Args)]
pub struct LongRunOptions {
    /// Go on with the campaign in --out, or else in the last campaign-NNN that has not finished
    #[arg(long, help_heading = "Long runs")]
    resume: bool,
    #[command(flatten)]
    batch: SlurmOptions,
}

/// A campaign of either fault model.
pub struct Launch {
    pub design: DesignOptions,
    pub out: Option<PathBuf>,
    pub force: bool,
    pub campaign: CampaignOptions,
    pub long_run: LongRunOptions,
}

impl Launch {
    /// `matches` are those of the subcommand `S`.
    pub fn execute<S: Args>(self, matches: &ArgMatches) -> Result<()> {
        if self.campaign.cores.any() && (self.long_run.resume || self.long_run.batch.slurm.is_some()) {
            let error = Diagnostic::new(
                "--resume and --slurm need saved progress, and a grading with --core has none",
            );
            return Err(error.help("leave them out; to grade in parts, use --only or --faults").into());
        }
        let is_resumable = |folder: &Path| match self.long_run.batch.slurm {
            Some(_) => folder.join(SLURM_FOLDER).is_dir(),
            None => Progress::is_in(folder),
        };
        let out = self
            .out
            .clone()
            .or_else(|| self.long_run.resume.then(|| long_runs::newest_folder(is_resumable))?);
        let submission =
            self.long_run.batch.submitted.as_deref().and_then(|record| record.parent()?.parent());
        let earlier = out.as_deref().filter(|_| self.long_run.resume).into_iter().chain(submission);
        let stored = earlier
            .filter_map(long_runs::elaborated_in)
            .next()
            .map(|path| flipsieve_netlist::Stored { path, copies: None });
        let design = DesignOptions { stored, ..self.design.clone() }
            .read_around(self.campaign.cores.connect(terminal::note, terminal::warn)?)?;
        let check = |force| {
            long_runs::destination(out.as_deref(), self.campaign.shard, self.campaign.stuck.is_some(), force)
        };
        // A campaign that turns out to be finished replaces nothing.
        let destination = check(self.force || self.long_run.resume)?;
        if let Some(folder) =
            out.as_deref().filter(|_| !self.long_run.resume || self.long_run.batch.slurm.is_some())
        {
            Progress::check_none(folder)?;
        }
        let sited = self.campaign.sited(&design)?;
        let ready = Ready::new(&design, sited.as_ref(), &self.campaign)?;
        if let Some(shards) = self.long_run.batch.slurm {
            return self.submit(&ready, &destination, shards, slurm::shared_arguments::<S>(matches));
        }
        if let Some(record) = &self.long_run.batch.submitted {
            let identity = long_runs::identity(&ready.plan, ready.all_faults(), &self.design, Scope::Folder);
            long_runs::slurm::check_submitted(record, identity)?;
        }
        let mut session = Session::new(destination, &self.design);
        if self.long_run.resume {
            if !session.resume(&ready)? {
                return recall(&ready.plan, out.as_deref().expect("only a named folder can be finished"));
            }
            session.destination = check(self.force)?;
        }
        self.carry_out(ready, &session).inspect_err(|_| {
            if let Some(folder) = session.saved_in() {
                let folder = folder.display().to_string();
                let word = shlex::try_quote(&folder).unwrap_or_default();
                terminal::note(&format!(
                    "the progress is saved: go on with the same command and `--resume --out {word}`"
                ));
            }
        })
    }

    fn carry_out(&self, mut ready: Ready<'_>, session: &Session<'_>) -> Result<()> {
        let mut found = session.run(&ready, &Watcher::default())?;
        if session.is_from_earlier_release {
            found.0 = long_runs::confirm(&mut ready, Some(found.0));
            terminal::warn(&ready.plan.warnings[ready.plan.warnings.len() - 1..]);
        }
        if let Some(shard) = self.campaign.shard {
            let folder = long_runs::save_shard(&ready, shard, found, &session.destination, &self.design)?;
            session.close()?;
            return conclude_shard(&ready.plan, shard, &folder);
        }
        let finished = Finished::new(ready.plan, found.0, found.1);
        let folder = finished.save(&session.destination, &self.design)?;
        session.close()?;
        conclude(&finished.plan, finished.analysis(), finished.board_clocks, &folder)
    }

    fn submit(
        &self,
        ready: &Ready<'_>,
        destination: &Destination,
        shards: u16,
        arguments: Vec<OsString>,
    ) -> Result<()> {
        let identity = long_runs::identity(&ready.plan, ready.all_faults(), &self.design, Scope::Folder);
        if let Some(folder) = destination.folder().filter(|_| self.long_run.resume) {
            match long_runs::is_finished(folder, &identity, &ready.plan) {
                Ok(true) => return recall(&ready.plan, folder),
                // With shards there, it is an older campaign that their merge is to replace.
                Err(error) if !folder.join(SHARDS_FOLDER).exists() => return Err(error),
                _ => {}
            }
        }
        // The merge would refuse only after the jobs have run.
        long_runs::destination(destination.folder(), None, self.campaign.stuck.is_some(), self.force)?;
        terminal::warn(&ready.plan.warnings);
        let request = Request {
            subcommand: self.campaign.subcommand(),
            shards,
            resume: self.long_run.resume,
            force: self.force,
            identity,
            circuit: flipsieve_frontends::elaborated(&ready.plan.design.circuit),
            arguments,
            sbatch: &self.long_run.batch.sbatch,
        };
        slurm::report(long_runs::slurm::submit(destination, request)?)
    }
}

/// Shows again what an earlier run of `plan` has left in `folder`.
fn recall(plan: &Plan<'_>, folder: &Path) -> Result<()> {
    terminal::warn(&plan.warnings);
    terminal::note(&format!("the run in `{}` has finished, so there is nothing to do", folder.display()));
    if let Some(shard) = plan.options.shard {
        return conclude_shard(plan, shard, folder);
    }
    let stored = Stored::open(folder)?;
    conclude(plan, &reports::analysis(folder, &stored)?, stored.summary()["board_clocks"].as_u64(), folder)
}

fn heading(Plan { design, workload, .. }: &Plan<'_>) -> String {
    let bits = counted(design.circuit.state_count(), "state bit");
    format!("{}: {bits}, {}", design.circuit.top(), counted(workload.cycles(), "cycle"))
}

/// Prints a campaign's figures, and holds them against its thresholds.
pub fn conclude(
    plan: &Plan<'_>,
    analysis: &Analysis,
    board_clocks: Option<u64>,
    folder: &Path,
) -> Result<()> {
    let verdict = plan.options.verdict;
    let results = match plan.options.rows() {
        Rows::ALL => folder.join(RESULTS_FILE).display().to_string(),
        Rows::NONE => format!("{}, with no rows", folder.join(Summary::FILE).display()),
        rows => format!("{}, with only the rows of {rows}", folder.join(RESULTS_FILE).display()),
    };
    let undetected =
        plan.grading().map(|_| format!("undetected: {}\n", folder.join(UndetectedTable::FILE).display()));
    terminal::warn(verdict.warning(analysis).as_slice());
    terminal::print(&printable(&format!(
        "{}\n{}{}{}results: {results}\n{}report: {}\n",
        heading(plan),
        findings(analysis, &verdict.raw_rates()),
        board_clocks.map(|clocks| format!("board clocks: {}\n", grouped(clocks))).unwrap_or_default(),
        plan.options.cores.traffic().unwrap_or_default(),
        undetected.unwrap_or_default(),
        folder.join(Page::FILE).display(),
    )))?;
    Ok(verdict.judge(analysis)?)
}

/// A shard's bits are no sample, so it shows no rates.
fn conclude_shard(plan: &Plan<'_>, shard: Shard, folder: &Path) -> Result<()> {
    terminal::print(&printable(&format!(
        "{}\nshard {shard}: {} in {}\n`flipsieve merge` makes the results of all shards, and judges them\n",
        heading(plan),
        counted(plan.faults.len(), if plan.grading().is_some() { "collapsed fault" } else { "fault" }),
        folder.display(),
    )))
}
