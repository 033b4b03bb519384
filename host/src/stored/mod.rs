//! A campaign's folder, opened again. Nothing outside the folder is needed.

mod command;
mod flat;

use std::collections::BTreeSet;
use std::fs;
use std::path::{Component, Path, PathBuf};

use clap::Parser;
use flipsieve_netlist::wording::{counted, quoted};
use flipsieve_netlist::{Design, Diagnostic, Result, Source, hex, sha256_of_file};
use flipsieve_results::store::{Progress, ShardIndex};
use flipsieve_results::{InputFile, Inputs, Role, Summary, is_inside, upgrade};
use flipsieve_setup::{DesignOptions, RESULTS_FILE, recorded};
use serde::Deserialize;
use serde_json::{Map, Value, json};

pub use self::command::command;
use crate::grading::{CORE_KEY, GradeOptions, MODEL_KEY};
use crate::options::CampaignOptions;

const RUN_AGAIN: &str = "restore the folder as `flipsieve run` wrote it, or run the campaign again";

/// A finished campaign.
#[derive(Debug)]
pub struct Stored {
    folder: PathBuf,
    summary: Value,
    options: Map<String, Value>,
    inputs: Inputs,
    /// Paths that the design spells out, each with that of its copy.
    moved: Vec<(String, String)>,
}

/// The options of `flipsieve run` that decide its results.
#[derive(Parser)]
struct Recorded {
    #[command(flatten)]
    design: DesignOptions,
    #[command(flatten)]
    campaign: CampaignOptions,
}

/// Those of `flipsieve grade`.
#[derive(Parser)]
struct RecordedGrading {
    #[command(flatten)]
    design: DesignOptions,
    #[command(flatten)]
    grading: GradeOptions,
}

impl Stored {
    /// Reads the summary in `folder`. The copies are checked when they are asked for.
    pub fn open(folder: &Path) -> Result<Self> {
        Self::refuse_system(folder)?;
        Self::open_for_report(folder)
    }

    /// Refuses the folder of a cosimulation, which cannot be run again without its program.
    pub fn refuse_system(folder: &Path) -> Result<()> {
        if Self::read(folder, Summary::FILE).is_ok_and(|stored| stored.is_of_a_system()) {
            let message =
                format!("`{}` holds a cosimulation, which only its own program can run", folder.display());
            return Err(Diagnostic::new(message).help(
                "`flipsieve report` works on it; to run some of its faults again, give their rows to that program with --faults",
            ));
        }
        Ok(())
    }

    /// As [`Self::open`], but it may hold a cosimulation.
    pub fn open_for_report(folder: &Path) -> Result<Self> {
        let (holds, next_step) = match ShardIndex::read(folder) {
            _ if folder.join(Summary::FILE).exists() => return Self::read(folder, Summary::FILE),
            Ok(index) => {
                (format!("only shard {}", index.shard), "join all the shards with `flipsieve merge`")
            }
            _ if Progress::is_in(folder) => (
                "an unfinished run".to_owned(),
                "finish it with `flipsieve run --resume`, or `grade --resume`",
            ),
            _ => return Self::read(folder, Summary::FILE),
        };
        Err(Diagnostic::new(format!("`{}` holds {holds}", folder.display())).help(next_step))
    }

    /// The campaign that the shard in `folder` is of, with these `options`.
    pub fn open_shard(folder: &Path, options: Map<String, Value>) -> Result<Self> {
        Ok(Self { options, ..Self::read(folder, ShardIndex::FILE)? })
    }

    fn read(folder: &Path, index: &str) -> Result<Self> {
        let path = folder.join(index);
        let shown = path.display();
        let bytes = fs::read(&path).map_err(|error| {
            Diagnostic::new(format!("cannot read `{shown}`: {error}"))
                .help("give a folder that `flipsieve run` has written")
        })?;
        let damaged = |error: serde_json::Error| {
            Diagnostic::new(format!("`{shown}` is not a campaign's summary: {error}")).help(RUN_AGAIN)
        };
        let summary: Value =
            serde_json::from_slice(bytes.strip_prefix("\u{feff}".as_bytes()).unwrap_or(&bytes))
                .map_err(damaged)?;
        if let Some(format) = summary["format"].as_u64().filter(|&format| !Summary::is_readable(format)) {
            let known = Summary::FORMAT;
            let message =
                format!("`{shown}` has format {format}, and this flipsieve reads formats up to {known}");
            return Err(Diagnostic::new(message).help("use the version that wrote it, or a later one"));
        }
        #[derive(Deserialize)]
        struct Needed {
            options: Map<String, Value>,
            inputs: Inputs,
        }
        let Needed { options, mut inputs } = Needed::deserialize(&summary).map_err(damaged)?;

        let folders =
            inputs.reading.iter().flat_map(|reading| reading.include.iter().chain([&reading.folder]));
        if let Some(outside) = inputs.copies().chain(folders).find(|path| !is_inside(path)) {
            let message = format!("`{shown}` has a copy outside its folder, at {}", quoted(outside));
            return Err(Diagnostic::new(message).help(RUN_AGAIN));
        }
        let moved = match inputs.reading {
            Some(_) => recorded::moved(&inputs),
            None => flat::complete(folder, &summary, &mut inputs),
        };
        Ok(Self { folder: folder.to_owned(), summary, options, inputs, moved })
    }

    /// `summary.json`.
    pub fn summary(&self) -> &Value {
        &self.summary
    }

    /// The version of its format.
    pub fn format(&self) -> u64 {
        self.summary["format"].as_u64().unwrap_or(1)
    }

    /// The options that it records.
    pub fn options(&self) -> &Map<String, Value> {
        &self.options
    }

    /// Whether its faults are stuck-at faults.
    pub fn is_grading(&self) -> bool {
        self.options.contains_key(MODEL_KEY)
    }

    /// Whether a program ran it, with the design inside a transaction-level system.
    pub fn is_of_a_system(&self) -> bool {
        self.summary.get("program").is_some()
    }

    /// The files that it records.
    pub fn inputs(&self) -> &Inputs {
        &self.inputs
    }

    /// The path of `results.csv`.
    pub fn results_file(&self) -> PathBuf {
        self.folder.join(RESULTS_FILE)
    }

    /// Whether it has the minimal layout, which records neither the design's hash nor what file lists said.
    pub fn is_from_first_release(&self) -> bool {
        self.inputs.design_hash.is_none()
    }

    /// The options that read the design from its copies, which are as they were.
    pub fn design_options(&self) -> Result<DesignOptions> {
        self.inputs.design.iter().chain(&self.inputs.elaborated).try_for_each(|file| self.check(file))?;
        let mut options = self.recorded()?.design;
        let copy = |file: &InputFile| self.folder.join(file.copy.as_deref().expect("it has been checked"));
        let included = self.inputs.design.iter().filter(|file| file.role == Some(Role::Included));
        options.stored = self.inputs.elaborated.as_ref().map(|file| flipsieve_netlist::Stored {
            path: copy(file),
            copies: Some(included.map(copy).collect()),
        });
        let paths = options
            .design
            .iter_mut()
            .chain(&mut options.liberty)
            .chain(&mut options.include)
            .chain(&mut options.library_file);
        paths.for_each(|path| *path = self.locate(path));
        for pair in options.define.iter_mut().chain(&mut options.parameter) {
            *pair = recorded::with_moved(pair, &self.moved);
        }
        Ok(DesignOptions { working_folder: self.locate(Path::new("")), moved: self.moved.clone(), ..options })
    }

    /// The design, read from its copies and held against what the summary says of it.
    pub fn design(&self) -> anyhow::Result<Design> {
        if self.options.contains_key(CORE_KEY) {
            let message = format!(
                "`{}` holds a grading with protected cores, and no fault can be followed without their netlists",
                self.folder.display()
            );
            let help = "a vendor can look up its faults' names in its map; to grade again, use the summary's `command`";
            return Err(Diagnostic::new(message).help(help).into());
        }
        let design = self.design_options()?.read()?;
        let (circuit, summary) = (&design.circuit, &self.summary);
        let read: BTreeSet<String> = circuit.sources().iter().map(Source::sha256).collect();
        let difference = if self.is_elaborated_anew(&design) {
            return Ok(design);
        } else if summary["state_bits"] != circuit.state_count() {
            format!("it has {}, not {}", counted(circuit.state_count(), "state bit"), summary["state_bits"])
        } else if read != self.inputs.design.iter().map(|file| file.sha256.clone()).collect() {
            "it reads other files".to_owned()
        } else if self.inputs.design_hash.as_ref().is_some_and(|hash| *hash != hex(&design.hash())) {
            "its hash differs".to_owned()
        } else {
            return Ok(design);
        };
        let message = format!(
            "the copies in `{}` do not give the campaign's design: {difference}",
            self.folder.display()
        );
        let help = format!(
            "run the campaign again, or use what it was run with: flipsieve {}",
            summary["version"].as_str().unwrap_or_default()
        );
        Err(Diagnostic::new(message).help(help).into())
    }

    /// Whether `design`, which it has given, has been through today's tools and not those of its run.
    /// Its gates then differ, so only its outcomes can show that it is the same.
    pub fn is_elaborated_anew(&self, design: &Design) -> bool {
        self.inputs.elaborated.is_none() && !design.circuit.elaborations().is_empty()
    }

    /// The options that give the same workload, rules, initial state and faults, on the fast engine.
    pub fn campaign_options(&self) -> Result<CampaignOptions> {
        let copied_list = self.inputs.faults.iter().filter(|file| file.copy.is_some());
        self.inputs.vectors.iter().chain(copied_list).try_for_each(|file| self.check(file))?;
        let mut options = self.recorded()?.campaign;
        // Samples in strata came with the estimates.
        let is_shard = self.summary.get("shard").is_some();
        options.faults.uniform |=
            !is_shard && self.summary.get("estimates").is_none() && options.faults.faults.is_none();
        if let Some(stuck) = &mut options.stuck {
            // A shard has no classes yet.
            stuck.detects_at_any_output = !is_shard && upgrade::detects_at_any_output(self.format());
        }
        let paths = options.workload.vectors.iter_mut().chain(&mut options.faults.faults);
        paths.for_each(|path| *path = self.locate(path));
        Ok(options)
    }

    fn recorded(&self) -> Result<Recorded> {
        let mut options = self.options.clone();
        upgrade::options(self.format(), &mut options);
        if self.is_of_a_system() {
            let of_the_design = json!(DesignOptions::default());
            options.retain(|key, _| of_the_design.get(key).is_some());
        }
        // The subcommand stands where the parser expects the program's name.
        let words = &command(&options, &self.inputs)[1..];
        let parsed = if self.is_grading() {
            let parsed = RecordedGrading::try_parse_from(words);
            parsed.map(|RecordedGrading { design, grading }| Recorded { design, campaign: grading.into() })
        } else {
            Recorded::try_parse_from(words)
        };
        parsed.map_err(|error| {
            let error = error.to_string();
            let reason = error.lines().next().unwrap_or_default().trim_start_matches("error: ");
            let path = self.folder.join(Summary::FILE);
            Diagnostic::new(format!("cannot use the options in `{}`: {reason}", path.display()))
                .help("use the version of flipsieve that wrote it, or run the campaign again")
        })
    }

    /// Where a path of the recorded command leads.
    fn locate(&self, path: &Path) -> PathBuf {
        let mut inside = PathBuf::from(self.inputs.reading.as_ref().map_or("", |reading| &reading.folder));
        for part in path.components().filter(|part| *part != Component::CurDir) {
            if part != Component::ParentDir || !inside.pop() {
                inside.push(part);
            }
        }
        self.folder.join(inside)
    }

    fn check(&self, file: &InputFile) -> Result<()> {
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
        Err(Diagnostic::new(format!("the copy `{}` {problem}", copy.display())).help(help))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::backends::Quiet;
    use crate::finished::Finished;

    #[test]
    fn the_first_releases_folders_give_their_results_again() {
        for name in ["alarms", "memory"] {
            let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("../tests/stored").join(name);
            let stored = Stored::open(&folder).unwrap();
            let (design, options) = (stored.design().unwrap(), stored.campaign_options().unwrap());
            let mut results = Vec::new();
            Finished::run(&design, None, &options, &Quiet).unwrap().write_csv(&mut results).unwrap();
            assert_eq!(
                String::from_utf8(results).unwrap(),
                fs::read_to_string(stored.results_file()).unwrap()
            );
        }
    }
}
