//! Gathering the evidence that an FMEDA's plan names, and writing its folder.
//!
//! A folder has one cycle for all alarms and one for all outputs, so each campaign is run again, from its folder's copies,
//! with the plan's outputs and each mechanism's alarms.

use std::collections::{BTreeSet, HashMap};
use std::path::{Path, PathBuf};

use anyhow::Result;
use flipsieve_campaign::spec::{CampaignSpec, DEFAULT_CONFIDENCE, Record};
use flipsieve_campaign::{Rules, unguard_cell};
use flipsieve_diagnostics::{Diagnostic, Source, diagnostic, listed, quoted, sha256_of_file};
use flipsieve_models::proofs::EVIDENCE_FILE;
use flipsieve_results::analysis::Method;
use flipsieve_results::{DOUBT, Destination, FolderKind, Summary, command, upgrade};
use flipsieve_safety::fmeda::{self, FILES, Input, Kind, Layout, Names, Plan, Sheet, Tally};
use serde_json::json;

use crate::design::LoadedDesign;
use crate::identity::in_words;
use crate::mechanisms::{Trials, Watch};
use crate::observer::Observer;
use crate::stored::Stored;

/// The options that all the evidence must share, since they say what a difference and a site are.
const SHARED: [&str; 3] = ["valid", "strobe", "hold"];
/// Those that the page gives for each folder.
const SHOWN: &str = "vectors random-vectors cycles reset reset-cycles hold init valid strobe exhaustive sample margin faults only skip window scrub memory-cells prove";

/// One folder of evidence.
struct Folder {
    name: String,
    path: PathBuf,
    stored: Stored,
    kind: Kind,
}

/// The folders, which are of one design.
struct Evidence {
    folders: Vec<Folder>,
    design: LoadedDesign,
    names: Names,
}

impl Folder {
    fn open(name: String, path: PathBuf) -> Result<Self> {
        Stored::refuse_system(&path)?;
        let stored = Stored::open(&path)?;
        if stored.spec.full_scan {
            let error = diagnostic!(
                "{} is a grading under full scan, which says nothing of the running design",
                quoted(&name)
            );
            return Err(error.help("grade it with the application's workload").into());
        }
        let model = flipsieve_models::find(stored.spec.fault_model.as_deref())?.name();
        let kind =
            Kind::ALL.into_iter().find(|kind| kind.model() == model).expect("each fault model has a kind");
        Ok(Self { name, path, stored, kind })
    }

    /// Its own, and what it leaves out of a design that perhaps `has_memories`.
    fn warnings(&self, has_memories: bool) -> Vec<String> {
        let (Stored { spec, summary, .. }, name) = (&self.stored, quoted(&self.name));
        let window = spec.faults.window.map(|window| {
            format!(
                "{name} has faults only in the cycles {window}, and they are taken to stand for all cycles"
            )
        });
        let cells = (self.kind == Kind::Permanent && has_memories && !spec.memory_cells)
            .then(|| format!("{name} has no stuck cells of memories, so the permanent figures leave those out; grade with --memory-cells"));
        let caveats = self.stored.analysis().map(|analysis| analysis.caveats).unwrap_or_default();
        let caveats = caveats.into_iter().map(|caveat| format!("{name}: {caveat}"));
        summary.warnings.iter().cloned().chain(window).chain(cells).chain(caveats).collect()
    }

    fn input(&self) -> Result<Input> {
        let Summary { options, version, .. } = &self.stored.summary;
        let what = match self.kind {
            Kind::Permanent => "a grading",
            Kind::Transient if self.stored.summary.is_of_proofs() => "proofs about upsets",
            Kind::Transient => "an upset campaign",
            Kind::LogicTransient => "a campaign of transients",
            Kind::Lut => "a campaign of LUT upsets",
        };
        let shown: Record = options
            .clone()
            .into_iter()
            .filter(|(key, _)| SHOWN.split(' ').any(|shown| shown == key))
            .collect();
        let about = format!("{what} by flipsieve {version}: {}", command::arguments(shown).join(" "));
        Ok(Input { path: self.name.clone(), about, sha256: sha256_of_file(&self.path.join(Summary::FILE))? })
    }

    /// Tells `tally` what it has proved safe. `places` has the number of each site or bit.
    fn add_proofs(
        &self,
        tally: &mut Tally<'_>,
        layout: &Layout<'_>,
        outputs: &[String],
        places: &HashMap<&str, usize>,
    ) -> Result<()> {
        if !self.stored.summary.counts.contains_key("proofs") {
            return Ok(());
        }
        let rules = Rules::new(&self.stored.spec.rules, outputs, u32::MAX, &mut Vec::new())?;
        let is_covered =
            |at: usize| rules.compared().get(at) && (self.kind == Kind::Permanent || !rules.alarms().get(at));
        let missing = listed(
            (0..outputs.len()).filter(|&at| layout.functional[at] && !is_covered(at)).map(|at| &outputs[at]),
        );
        if !missing.is_empty() {
            let error = diagnostic!(
                "the proofs in {} say nothing of {missing}, which the plan calls safety-related",
                quoted(&self.name)
            );
            return Err(error.help("prove again, with those as functional outputs").into());
        }
        let path = self.path.join(EVIDENCE_FILE);
        let damaged = || {
            diagnostic!("`{}` is not as flipsieve wrote it", path.display())
                .help("restore it, or prove again")
        };
        let counts = self.stored.summary.counts["proofs"]["safe"].as_object().into_iter().flatten();
        let mut left: i64 = counts.filter_map(|(_, count)| count.as_i64()).sum();
        for row in csv::Reader::from_path(&path).map_err(|_| damaged())?.into_records() {
            let row = row.map_err(|_| damaged())?;
            let cell = |column| row.get(column).unwrap_or_default();
            if cell(if self.kind == Kind::Permanent { 2 } else { 1 }) == "safe" {
                let place = *places.get(unguard_cell(cell(0))).ok_or_else(damaged)?;
                match self.kind {
                    Kind::Permanent => tally.prove(2 * place + usize::from(cell(1) == "1")),
                    _ if cell(3).is_empty() => tally.prove_harmless_alone(place),
                    _ => tally.prove(place),
                }
                left -= 1;
            }
        }
        if left == 0 { Ok(()) } else { Err(damaged().into()) }
    }
}

impl Evidence {
    fn open(folders: impl Iterator<Item = (String, PathBuf)>) -> Result<Self> {
        let folders: Vec<Folder> =
            folders.map(|(name, path)| Folder::open(name, path)).collect::<Result<_>>()?;
        let gradings = || folders.iter().filter(|folder| folder.kind == Kind::Permanent);
        let differing = |first: &Folder, other: &Folder, key: &str| -> Result<(), Diagnostic> {
            let values = [first, other]
                .map(|folder| in_words(folder.stored.summary.options.get(key).unwrap_or(&json!(null))));
            let message = format!(
                "--{key} is {} in {} and {} in {}",
                values[0],
                quoted(&first.name),
                values[1],
                quoted(&other.name)
            );
            if values[0] == values[1] {
                Ok(())
            } else {
                Err(Diagnostic::new(message).help("give all the evidence the same"))
            }
        };
        for other in &folders {
            if other.stored.summary.inputs.design_hash != folders[0].stored.summary.inputs.design_hash {
                let error = diagnostic!(
                    "{} and {} are of different designs",
                    quoted(&folders[0].name),
                    quoted(&other.name)
                );
                return Err(error
                    .help("run them on the same files, with the same --top, -D, -G and --observe")
                    .into());
            }
            SHARED.into_iter().try_for_each(|key| differing(&folders[0], other, key))?;
        }
        gradings()
            .zip(gradings().skip(1))
            .try_for_each(|(first, other)| differing(first, other, "memory-cells"))?;
        let design = folders[0].stored.design()?;
        let mut names = Names { sites: Default::default(), outputs: design.design.output_names() };
        for (kind, sites) in Kind::ALL.into_iter().zip(&mut names.sites) {
            let evidence = folders.iter().find(|folder| folder.kind == kind);
            if let Some(Folder { stored, .. }) =
                evidence.or(folders.first().filter(|_| kind == Kind::Transient))
            {
                *sites =
                    flipsieve_models::find(Some(kind.model()))?.site_names(&design.design, &stored.spec)?;
            }
        }
        Ok(Self { folders, design, names })
    }

    fn tally<'a>(
        &self,
        kind: Kind,
        plan: &Plan,
        layout: &'a Layout<'a>,
        threads: Option<u16>,
        observer: &dyn Observer,
    ) -> Result<Tally<'a>> {
        let (mut tally, Names { sites, outputs }) = (Tally::new(layout, kind), &self.names);
        let names = sites[kind as usize].iter().map(|[name, _]| name.as_str());
        let (places, folders) =
            (names.zip(0..).collect(), || self.folders.iter().filter(|folder| folder.kind == kind));
        folders().try_for_each(|folder| folder.add_proofs(&mut tally, layout, outputs, &places))?;

        let alarms: Vec<Vec<String>> = plan
            .mechanisms
            .iter()
            .map(|each| each.alarms.iter().map(|glob| glob.get_ref().clone()).collect())
            .collect();
        let watches = plan.mechanisms.iter().zip(&alarms).map(|(mechanism, alarms)| Watch {
            name: mechanism.name.get_ref(),
            alarms,
            deadline: mechanism.deadline.cycles(),
        });
        let watches: Vec<_> = watches.collect();
        for Folder { name, stored, .. } in folders().filter(|folder| !folder.stored.summary.is_of_proofs()) {
            let analysis = stored.analysis()?;
            if kind != Kind::Permanent && !analysis.has_fit() {
                let error =
                    diagnostic!("{} is of a list or of multiple upsets, and gives no rate", quoted(name));
                return Err(error.help("give an exhaustive campaign or a sample of single faults").into());
            }
            observer.note(&format!("running {} again, with the plan's outputs and mechanisms", quoted(name)));
            let spec = CampaignSpec { threads, ..stored.checked_spec()? };
            let trials = Trials::run(&self.design, &spec, (outputs, &layout.functional), &watches, observer)?;
            let (injector, is_sample) = (&trials.plan().injector, analysis.method == Method::Sampled);
            tally.begin(
                name,
                &injector.population(),
                is_sample,
                injector.is_permanent(&trials.plan().setup),
            )?;
            trials.each_fault(|place, stratum, effects| tally.add(place as usize, stratum, effects));
        }
        Ok(tally)
    }
}

/// The text of a first plan for these `folders`, each with its path from the plan's.
pub fn first_plan(folders: &[(String, PathBuf)]) -> Result<String> {
    let Evidence { folders, design, names } = Evidence::open(folders.iter().cloned())?;
    let evidence: Vec<String> = folders.iter().map(|folder| folder.name.clone()).collect();
    Ok(fmeda::first_plan(design.design.circuit.top(), &evidence, &names, &folders[0].stored.spec))
}

/// Works out the FMEDA of the plan at `path`, and writes it into `out`.
pub fn fmeda(
    path: &Path,
    out: &Path,
    force: bool,
    threads: Option<u16>,
    observer: &dyn Observer,
) -> Result<Sheet> {
    let source = Source::read(path, "a plan of an FMEDA")?;
    let (plan, destination) =
        (Plan::read(&source)?, Destination::check(FolderKind::FMEDA, Some(out), FILES, force)?);
    let evidence =
        Evidence::open(plan.evidence.iter().map(|name| (name.clone(), path.with_file_name("").join(name))))?;
    let (layout, folders) = (Layout::new(&source, &plan, &evidence.names)?, &evidence.folders);
    let kinds = Kind::ALL.into_iter().filter(|&kind| folders.iter().any(|folder| folder.kind == kind));
    kinds.clone().try_for_each(|kind| layout.check_rates(kind))?;

    let mut inputs = vec![Input {
        path: path.display().to_string(),
        about: "the plan".to_owned(),
        sha256: source.sha256(),
    }];
    inputs.extend(folders.iter().map(Folder::input).collect::<Result<Vec<_>>>()?);
    let files = &folders[0].stored.summary.inputs;
    inputs.extend(files.design.iter().map(|file| Input {
        path: file.path.clone(),
        about: "a file of the design".to_owned(),
        sha256: file.sha256.clone(),
    }));
    let tools = [format!("flipsieve {}", env!("CARGO_PKG_VERSION"))]
        .into_iter()
        .chain(files.tools.iter().cloned())
        .collect();
    let has_memories = !evidence.design.design.circuit.memories().is_empty();
    let warnings = BTreeSet::from_iter(folders.iter().flat_map(|folder| folder.warnings(has_memories)));
    if let Some(doubt) = warnings.iter().find(|warning| warning.ends_with(DOUBT)) {
        return Err(diagnostic!("the evidence would flatter the design: {doubt}")
            .help("mend the workload, and run it again")
            .into());
    }
    let warnings = Vec::from_iter(warnings);
    observer.warn(&warnings);
    let confidence = folders
        .iter()
        .filter_map(|folder| folder.stored.spec.faults.confidence)
        .fold(DEFAULT_CONFIDENCE, f64::max);
    let tallies =
        kinds.map(|kind| evidence.tally(kind, &plan, &layout, threads, observer)).collect::<Result<_>>()?;
    let sheet = Sheet::new(
        &layout,
        evidence.design.design.circuit.top(),
        tallies,
        confidence,
        (inputs, tools),
        warnings,
    )?;

    let (mut staging, mut index) = (destination.stage()?, json!(sheet));
    FILES.into_iter().zip(sheet.files()).try_for_each(|(name, bytes)| staging.add_bytes(name, &bytes))?;
    (index["format"], index["reports"]) = (upgrade::FORMAT.into(), json!(FILES));
    staging.commit(&index.to_string())?;
    Ok(sheet)
}
