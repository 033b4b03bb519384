//! A campaign that has run, and the writing of its folder.

use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::OnceLock;

use anyhow::Result;
use flipsieve_campaign::spec::{BOARD_OPTIONS, CampaignSpec, Record, Rows, Shard, Thresholds};
use flipsieve_campaign::{BoardWork, Outcomes, parallel};
use flipsieve_models::proofs::{self, Files};
use flipsieve_models::stuck_at::SFF_FILE;
use flipsieve_models::upset::redundant_pairs;
use flipsieve_models::{FaultModel, Setup};
use flipsieve_report::Page;
use flipsieve_results::analysis::{Analysis, Mechanism};
use flipsieve_results::copies::{self, COPIES};
use flipsieve_results::store::{OUTCOMES_FILE, ShardIndex, write_shard_outcomes};
use flipsieve_results::{
    DOUBT, Destination, FolderKind, Inputs, RESULTS_FILE, RawRates, Staging, Summary, check_kind, command,
    upgrade, write_csv,
};

use crate::design::LoadedDesign;
use crate::identity::{Scope, identity};
use crate::mechanisms::by_alarm;
use crate::observer::{Observer, Quiet};
use crate::plan::Plan;
use crate::proving::{PutOff, within_budget};

/// A campaign that has run.
pub struct Finished<'a> {
    pub(crate) plan: Plan<'a>,
    board_work: Option<BoardWork>,
    outcomes: Outcomes,
    analysis: OnceLock<Analysis>,
    /// What tells of its proofs, and what is for other tools.
    files: Files,
    mechanisms: Vec<Mechanism>,
}

/// What a finished campaign's folder says.
#[derive(Debug)]
pub struct Saved {
    /// Where it is.
    pub folder: PathBuf,
    /// Its `summary.json`.
    pub summary: Summary,
    /// Its figures.
    pub analysis: Analysis,
    /// The thresholds to judge it by.
    pub thresholds: Thresholds,
    /// The classes that have rows in its `results.csv`.
    pub rows: Rows,
}

impl<'a> Finished<'a> {
    pub(crate) fn new(plan: Plan<'a>, (outcomes, board_work): (Outcomes, Option<BoardWork>)) -> Self {
        Self {
            plan,
            board_work,
            outcomes,
            analysis: OnceLock::new(),
            files: Files::new(),
            mechanisms: Vec::new(),
        }
    }

    /// Tells the alarms apart, follows the software and decides the unseen faults, as far as the spec asks for those.
    pub(crate) fn follow_up(&mut self, observer: &dyn Observer) -> Result<PutOff> {
        let Plan { setup, injector, .. } = &self.plan;
        let mut signal = PutOff::default();
        if setup.spec.shard.is_some() {
            return Ok(signal);
        }
        if setup.spec.by_alarm {
            self.mechanisms = by_alarm(&self.plan, observer)?;
        }
        if setup.spec.software.result.is_some() {
            observer.note("running the faults again, each until its program ends");
            injector.follow_software(setup)?;
        }
        if setup.spec.prove {
            (self.files, signal) = within_budget(&setup.spec, injector.noun(), observer, |budget, begin| {
                injector.prove(setup, &self.outcomes, budget, begin, &|faults| observer.advance(faults))
            })?;
        }
        self.files.extend(injector.exports(setup, &self.outcomes)?);
        Ok(signal)
    }

    /// Runs a whole campaign, and saves no progress.
    pub fn run(design: &'a LoadedDesign, spec: &CampaignSpec) -> Result<Self> {
        let plan = Plan::new(design, spec, true)?;
        let mut finished = plan.run(None, &Quiet).map(|found| Self::new(plan, found))?;
        finished.follow_up(&Quiet)?.raise();
        Ok(finished)
    }

    /// What was assumed.
    pub fn warnings(&self) -> &[String] {
        &self.plan.setup.warnings
    }

    /// Its figures.
    pub fn analysis(&self) -> &Analysis {
        let Plan { setup, selection, injector, .. } = &self.plan;
        let doubts = || setup.warnings.iter().filter(|warning| warning.ends_with(DOUBT)).cloned().collect();
        self.analysis.get_or_init(|| {
            let analysis = injector.analyse(setup, selection, &self.outcomes);
            let redundant_pairs = RawRates::from(setup.spec.thresholds)
                .can_accumulate(&analysis)
                .then(|| redundant_pairs(&self.plan.loaded.design));
            Analysis { doubts: doubts(), redundant_pairs, mechanisms: self.mechanisms.clone(), ..analysis }
        })
    }

    /// Writes what `results.csv` holds.
    pub fn write_csv(&self, output: &mut (impl Write + Send)) -> io::Result<()> {
        let Plan { setup, injector, .. } = &self.plan;
        write_csv(&*injector.tables(setup, &self.outcomes)[0].1, output, setup.spec.threads())
    }

    /// Writes the campaign's folder. With `force`, it replaces files that flipsieve did not write.
    pub fn save_in(&self, folder: &Path, force: bool) -> Result<Saved> {
        self.save(&destination(Some(folder), self.plan.model, &self.plan.setup.spec, force)?)
    }

    /// Writes the folder of the campaign.
    pub(crate) fn save(&self, destination: &Destination) -> Result<Saved> {
        let originals = self.plan.originals();
        let add_copies = |staging: &mut _, inputs: &mut _| copies::add(staging, originals, inputs).map(drop);
        self.save_with(destination, self.plan.setup.spec.record(), || copies::describe(originals), add_copies)
    }

    /// Writes the folder of a campaign whose summary is to record these `options` and `inputs`.
    pub(crate) fn save_with(
        &self,
        destination: &Destination,
        options: Record,
        inputs: impl FnOnce() -> Inputs + Send,
        add_copies: impl FnOnce(&mut Staging, &mut Inputs) -> Result<()>,
    ) -> Result<Saved> {
        let Plan { model, loaded, setup: setup @ Setup { spec, .. }, injector, .. } = &self.plan;
        let (mut staging, mut reports) = (destination.stage()?, Vec::new());
        let add_tables = || {
            for (name, table) in injector.tables(setup, &self.outcomes) {
                if name != RESULTS_FILE || spec.rows() != Rows::NONE {
                    staging.add(name, |file| write_csv(&*table, file, spec.threads()))?;
                }
                reports.extend((name != RESULTS_FILE).then(|| name.to_owned()));
            }
            for (name, text) in &self.files {
                staging.add_bytes(name, text.as_bytes())?;
                reports.push(name.clone());
            }
            anyhow::Ok(())
        };
        let (written, (mut inputs, text)) =
            parallel::both(add_tables, || parallel::both(inputs, || serde_json::to_string(self.analysis())));
        written?;
        add_copies(&mut staging, &mut inputs)?;
        let again = flipsieve_models::for_subcommand(command::with_copies(
            on_the_fast_engine(options.clone()),
            &inputs,
        ));
        let (analysis, thresholds) = (self.analysis(), spec.thresholds);
        let mut summary = Summary {
            cores: loaded.traffic(spec),
            reports,
            board_clocks: self.board_work.map(|work| work.clocks),
            board_experiments: self.board_work.map(|work| work.experiments),
            board_bytes: self.board_work.and_then(|work| work.bytes),
            command: [vec!["flipsieve".into(), model.subcommand().into()], command::arguments(again)]
                .concat(),
            options,
            inputs,
            warnings: setup.warnings.clone(),
            ..Summary::new(self.plan.circuit(), setup.workload.cycles(), spec, analysis)
        };
        summary.inferred_faults = self.board_work.map(|work| {
            // Shards that the fast engine ran are neither.
            let given = if work.faults == injector.faults().count() { summary.faults } else { work.faults };
            given.saturating_sub(work.experiments)
        });
        let files = Page::new(analysis, &summary, thresholds, None).files();
        let folder = flipsieve_results::commit(staging, &mut summary, files, text?)?;
        Ok(Saved { folder, summary, analysis: analysis.clone(), thresholds, rows: spec.rows() })
    }

    /// Writes the folder of a `shard`, and returns its path.
    pub(crate) fn save_shard(&self, shard: Shard, destination: &Destination) -> Result<PathBuf> {
        let plan @ Plan { setup, whole, .. } = &self.plan;
        let (mut staging, mut inputs) = (destination.stage()?, copies::describe(plan.originals()));
        let index = ShardIndex {
            format: upgrade::FORMAT,
            version: env!("CARGO_PKG_VERSION").to_owned(),
            shard,
            shard_faults: plan.injector.faults().count(),
            state_bits: plan.circuit().state_count(),
            board_clocks: self.board_work.map(|work| work.clocks),
            board_experiments: self.board_work.map(|work| work.experiments),
            board_bytes: self.board_work.and_then(|work| work.bytes),
            options: setup.spec.record(),
            copies: copies::add(&mut staging, plan.originals(), &mut inputs)?,
            inputs,
            selection: plan.selection.words.clone(),
            warnings: setup.warnings.clone(),
            identity: identity(plan, Scope::Campaign),
        };
        let (_, ordinals) = whole.as_ref().expect("a shard knows its place");
        staging.add_unsummed(OUTCOMES_FILE, |file| {
            write_shard_outcomes(file, &index, ordinals, &self.outcomes)
        })?;
        // Another shard may have been given the same folder, and have finished meanwhile.
        staging.commit_if(&serde_json::to_string(&index)?, |folder| Ok(check_kind(folder, Some(shard))?))
    }
}

/// The recorded `options` but for those that choose a back end.
pub fn on_the_fast_engine(mut options: Record) -> Record {
    options.retain(|key, _| key != "backend" && !BOARD_OPTIONS.contains(&key.as_str()));
    options
}

/// Checks that the campaign or the shard of `spec` can be saved in `folder`.
pub fn destination(
    folder: Option<&Path>,
    model: &dyn FaultModel,
    &CampaignSpec { shard, prove, write_sff, .. }: &CampaignSpec,
    force: bool,
) -> Result<Destination> {
    folder.map(|folder| check_kind(folder, shard)).transpose()?;
    Ok(match shard {
        None => flipsieve_results::destination(
            folder,
            &[
                model.files(),
                if prove { &proofs::FILES } else { &[] },
                if write_sff { &[SFF_FILE] } else { &[] },
            ]
            .concat(),
            force,
        )?,
        Some(_) => {
            Destination::check(FolderKind::SHARD, folder, [OUTCOMES_FILE, &format!("{COPIES}/.any")], force)?
        }
    })
}
