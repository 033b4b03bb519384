//! A campaign's folder, opened again. Nothing outside the folder is needed.

use std::collections::BTreeSet;
use std::path::{Component, Path, PathBuf};
use std::{fs, io};

use anyhow::Result;
use flipsieve_campaign::spec::{CampaignSpec, Record, Thresholds};
use flipsieve_diagnostics::{Diagnostic, Source, counted, diagnostic, hex, quoted, sha256_of_file};
use flipsieve_models::upset::redundant_pairs;
use flipsieve_netlist::{ReadOptions, StoredElaboration};
use flipsieve_protected::Vendors;
use flipsieve_results::analysis::Analysis;
use flipsieve_results::store::{Progress, ShardIndex};
use flipsieve_results::{InputFile, Inputs, RawRates, Role, Summary, command, is_inside, upgrade};
use serde_json::json;

use crate::design::LoadedDesign;
use crate::finished::{Finished, Saved, on_the_fast_engine};

const RUN_AGAIN: &str = "restore the folder as `flipsieve run` wrote it, or run the campaign again";

/// A finished campaign.
#[derive(Debug)]
pub struct Stored {
    folder: PathBuf,
    /// Its `summary.json`.
    pub summary: Summary,
    /// What repeats it on the fast engine, from the folder's copies. Of a cosimulation it has only the design.
    pub spec: CampaignSpec,
}

impl Stored {
    /// Reads the summary in `folder`. The copies are checked when they are asked for.
    pub fn open(folder: &Path) -> Result<Self> {
        if !folder.join(Summary::FILE).exists() {
            let refuse =
                |holds: &str, help| Err(diagnostic!("`{}` holds {holds}", folder.display()).help(help));
            if let Ok(index) = ShardIndex::read(folder) {
                refuse(&format!("only shard {}", index.shard), "join all the shards with `flipsieve merge`")?
            } else if Progress::is_in(folder) {
                refuse("an unfinished run", "finish it with `flipsieve run --resume`, or `grade --resume`")?
            } else if folder.join("fmeda.json").exists() {
                refuse(
                    "an FMEDA, and no campaign",
                    "open its fmeda.html, or make it again with `flipsieve fmeda`",
                )?
            }
        }
        let mut stored = Self::new(folder, Summary::FILE, Summary::read(folder)?)?;
        upgrade::classes(stored.summary.format, &mut stored.spec);
        Ok(stored)
    }

    /// The campaign that the shard in `folder` is of, with these `options`.
    pub(crate) fn of_shard(folder: &Path, index: &ShardIndex, options: Record) -> Result<Self> {
        let ShardIndex { format, version, state_bits, inputs, .. } = index.clone();
        let summary = Summary { format, version, state_bits, options, inputs, ..Summary::default() };
        Self::new(folder, ShardIndex::FILE, summary)
    }

    fn new(folder: &Path, file: &str, summary: Summary) -> Result<Self> {
        let (path, inputs, reading) = (folder.join(file), &summary.inputs, &summary.inputs.reading);
        let folders = reading.include.iter().chain([&reading.folder]);
        if let Some(outside) = inputs.copies().chain(folders).find(|path| !is_inside(path)) {
            let message =
                format!("`{}` has a copy outside its folder, at {}", path.display(), quoted(outside));
            return Err(Diagnostic::new(message).help(RUN_AGAIN).into());
        }
        let mut options = on_the_fast_engine(summary.options.clone());
        upgrade::options(summary.format, &mut options);
        let of_the_design = json!(ReadOptions::default());
        options.retain(|key, _| summary.program.is_none() || of_the_design.get(key).is_some());
        let mut spec =
            CampaignSpec::from_record(command::with_copies(options, inputs)).map_err(|reason| {
                diagnostic!("cannot use the options in `{}`: {reason}", path.display())
                    .help("use the version of flipsieve that wrote it, or run the campaign again")
            })?;

        let CampaignSpec { design, workload, faults, .. } = &mut spec;
        let files =
            [&mut design.files, &mut design.liberty, &mut design.include_folders, &mut design.library_files];
        let libraries = design.vhdl_libraries.iter_mut().map(|(_, path)| path);
        let others = [workload.vectors.as_mut(), faults.faults.as_mut(), Some(&mut design.working_folder)];
        for path in files.into_iter().flatten().chain(libraries).chain(others.into_iter().flatten()) {
            *path = folder.join(locate(&reading.folder, path));
        }
        let copy = |file: &InputFile| folder.join(file.copy.as_deref().unwrap_or_default());
        let included = inputs.design.iter().filter(|file| file.role == Some(Role::Included));
        let copies = Some(included.map(copy).collect());
        design.stored = inputs.elaborated.as_ref().map(|file| StoredElaboration { path: copy(file), copies });
        design.moved = command::moved(inputs);
        Ok(Self { folder: folder.to_owned(), summary, spec })
    }

    /// Refuses the folder of a cosimulation, which cannot be run again without its program.
    pub fn refuse_system(folder: &Path) -> Result<()> {
        if Summary::read(folder).is_ok_and(|summary| summary.program.is_some()) {
            let message =
                format!("`{}` holds a cosimulation, which only its own program can run", folder.display());
            let help = "`flipsieve report` works on it; to run some of its faults again, give their rows to that program with --faults";
            return Err(Diagnostic::new(message).help(help).into());
        }
        Ok(())
    }

    /// The summary and the figures in `folder`.
    pub fn saved(folder: &Path) -> Result<Saved> {
        let stored = Self::open(folder)?;
        let (analysis, Self { folder, summary, spec }) = (stored.analysis()?, stored);
        Ok(Saved { folder, summary, analysis, thresholds: spec.thresholds, rows: spec.rows() })
    }

    /// The figures. A campaign that has none stored is run again.
    pub fn analysis(&self) -> Result<Analysis> {
        if self.summary.is_of_proofs() {
            let error = diagnostic!(
                "`{}` holds what `flipsieve prove` found, and no campaign",
                self.folder.display()
            );
            return Err(error.help("read its proofs.csv, or give the folder of a `run` or `grade`").into());
        }
        let (path, is_of_a_system) = (self.folder.join(Analysis::FILE), self.summary.program.is_some());
        let unusable = |problem: String| {
            diagnostic!("cannot use `{}`: {problem}", path.display()).help(match is_of_a_system {
                true => "restore it, or run the system's program again",
                false => "delete it, and the campaign is run again from the folder's copies",
            })
        };
        let analysis = match fs::read(&path) {
            Ok(bytes) => serde_json::from_slice(&bytes)
                .and_then(|analysis| upgrade::analysis(analysis, &self.summary.options))
                .map_err(|error| unusable(error.to_string()))?,
            Err(error) if error.kind() == io::ErrorKind::NotFound && !is_of_a_system => {
                Finished::run(&self.design()?, &self.checked_spec()?)?.analysis().clone()
            }
            Err(error) => return Err(unusable(error.to_string()).into()),
        };
        analysis.check().map_err(unusable)?;
        if Summary::counts(&analysis).iter().any(|(key, counts)| self.summary.counts.get(key) != Some(counts))
        {
            let message = format!(
                "the counts in `{}` are not those of its campaign",
                self.folder.join(Summary::FILE).display()
            );
            return Err(Diagnostic::new(message).help("run the campaign again").into());
        }
        Ok(analysis)
    }

    /// Gives its `analysis` what the raw rates among these `thresholds` need, if the run had none.
    pub fn add_redundancy(&self, analysis: &mut Analysis, thresholds: Thresholds) -> Result<()> {
        if analysis.redundant_pairs.is_none()
            && analysis.system.is_none()
            && RawRates::from(thresholds).can_accumulate(analysis)
        {
            analysis.redundant_pairs = Some(redundant_pairs(&self.design()?.design));
        }
        Ok(())
    }

    /// The options that read the design, once its copies are known to be as they were.
    pub fn read_options(&self) -> Result<&ReadOptions> {
        let inputs = &self.summary.inputs;
        inputs.design.iter().chain(&inputs.elaborated).try_for_each(|file| self.check(file))?;
        Ok(&self.spec.design)
    }

    /// The design, read from its copies and held against what the summary says of it.
    pub fn design(&self) -> Result<LoadedDesign> {
        let (shown, Summary { inputs, state_bits, version, .. }) = (self.folder.display(), &self.summary);
        if !self.spec.cores.core.is_empty() {
            let message = format!(
                "`{shown}` holds a grading with protected cores, and no fault can be followed without their netlists"
            );
            let help = "a vendor can look up its faults' names in its map; to grade again, use the summary's `command`";
            return Err(Diagnostic::new(message).help(help).into());
        }
        let design = flipsieve_frontends::read(self.read_options()?)?;
        let read: BTreeSet<String> = design.circuit.sources().iter().map(Source::sha256).collect();
        let bits = design.circuit.state_count();
        let differences = [
            (bits != *state_bits).then(|| format!("it has {}, not {state_bits}", counted(bits, "state bit"))),
            (read != inputs.design.iter().map(|file| file.sha256.clone()).collect())
                .then(|| "it reads other files".into()),
            (inputs.design_hash != hex(&design.hash())).then(|| "its hash differs".into()),
        ];
        match differences.into_iter().flatten().next() {
            Some(difference) if !upgrade::is_elaborated_anew(inputs, &design.circuit) => {
                let message =
                    format!("the copies in `{shown}` do not give the campaign's design: {difference}");
                let help =
                    format!("run the campaign again, or use what it was run with: flipsieve {version}");
                Err(Diagnostic::new(message).help(help).into())
            }
            _ => Ok(LoadedDesign { design, vendors: Vendors::default() }),
        }
    }

    /// The spec, once the copies of the workload and the fault list are known to be as they were.
    pub fn checked_spec(&self) -> Result<CampaignSpec> {
        let Inputs { vectors, faults, .. } = &self.summary.inputs;
        vectors
            .iter()
            .chain(faults.iter().filter(|file| file.copy.is_some()))
            .try_for_each(|file| self.check(file))?;
        Ok(self.spec.clone())
    }

    fn check(&self, file: &InputFile) -> Result<(), Diagnostic> {
        let original = quoted(&file.path);
        let Some(copy) = file.copy.as_ref().map(|copy| self.folder.join(copy)) else {
            let message = format!("`{}` holds no copy of {original}", self.folder.display());
            return Err(Diagnostic::new(message).help(RUN_AGAIN));
        };
        let problem = match sha256_of_file(&copy) {
            Ok(hash) if hash == *file.copy_sha256.as_ref().unwrap_or(&file.sha256) => return Ok(()),
            Ok(_) => "has changed since the campaign ran".to_owned(),
            Err(error) => format!("cannot be read: {error}"),
        };
        let help = match file.copy_sha256 {
            Some(_) => RUN_AGAIN.to_owned(),
            None => format!(
                "put {original} there as it was (its SHA-256 is {}), or run the campaign again",
                file.sha256
            ),
        };
        Err(diagnostic!("the copy `{}` {problem}", copy.display()).help(help))
    }
}

/// Where `path` leads from `start`, by its words alone. The copies have no links.
fn locate(start: &str, path: &Path) -> PathBuf {
    let mut inside = PathBuf::from(start);
    for part in path.components().filter(|part| *part != Component::CurDir) {
        if part != Component::ParentDir || !inside.pop() {
            inside.push(part);
        }
    }
    inside
}
