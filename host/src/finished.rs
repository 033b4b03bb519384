//! A campaign from its options to its folder.

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use anyhow::Result;
use flipsieve_campaign::{Outcomes, Tally, parallel};
use flipsieve_fault_sim::Program;
use flipsieve_netlist::{Design, Source};
use flipsieve_results::{Destination, FolderKind, InputFile, Inputs, Summary, UpsetTable, write_csv};
use serde_json::Value;

use crate::backends::{self, Observer};
use crate::options::{BackendName, CampaignOptions};
use crate::plan::Plan;

const RESULTS_FILE: &str = "results.csv";

/// A campaign that has run.
#[derive(Debug)]
pub struct Finished<'a> {
    pub plan: Plan<'a>,
    pub tally: Tally,
    pub board_clocks: Option<u64>,
    outcomes: Outcomes,
}

impl<'a> Finished<'a> {
    pub fn run(design: &'a Design, options: &CampaignOptions, observer: &dyn Observer) -> Result<Self> {
        let compile = || (options.backend == BackendName::Fast).then(|| Program::compile(design.netlist()));
        let (plan, program) = parallel::both(|| Plan::new(design, options), compile);
        let plan = plan?;
        observer.planned(&plan);
        let (outcomes, board_clocks) = match &program {
            Some(program) => (backends::run_fast(&plan, program, observer)?, None),
            None => {
                backends::run_stand_ins(&plan, observer).map(|(outcomes, clocks)| (outcomes, Some(clocks)))?
            }
        };
        let tally = Tally::of(outcomes.iter(), plan.rules.alarm_deadline());
        Ok(Self { plan, tally, board_clocks, outcomes })
    }

    /// Checks that a campaign can be saved in `folder`, or else in a fresh numbered one.
    pub fn destination(folder: Option<&Path>) -> Result<Destination> {
        Ok(Destination::check(FolderKind::CAMPAIGN, folder, [RESULTS_FILE])?)
    }

    pub fn write_csv(&self, output: &mut (impl Write + Send)) -> io::Result<()> {
        let Plan { design, faults, rules, threads, .. } = &self.plan;
        write_csv(
            &UpsetTable::new(&design.circuit, faults, &self.outcomes, rules.alarm_deadline()),
            output,
            *threads,
        )
    }

    /// Writes the campaign's folder, and returns its path.
    pub fn save(&self, destination: &Destination) -> Result<PathBuf> {
        let mut staging = destination.stage()?;
        let (written, inputs) =
            parallel::both(|| staging.add(RESULTS_FILE, |file| self.write_csv(file)), || self.inputs());
        written?;
        let sources = self.plan.design.circuit.sources().iter().chain(&self.plan.vector_file);
        for (source, file) in sources.zip(inputs.design.iter().chain(&inputs.vectors)) {
            staging.add_bytes(file.copy.as_deref().expect("these are all copied"), source.bytes())?;
        }
        Ok(staging.commit(&self.summary(inputs).to_json())?)
    }

    /// The files that were read. The fault list needs no copy, since `results.csv` is one.
    fn inputs(&self) -> Inputs {
        let mut copies = Vec::new();
        let describe = |source: &Source, copy| InputFile {
            path: source.path().display().to_string(),
            sha256: source.sha256(),
            copy,
        };
        let mut copied = |source: &Source| {
            let name = source.path().file_name().unwrap_or_default().to_string_lossy();
            let numbered = (2..).map(|number| format!("inputs/{number}-{name}"));
            let copy =
                [format!("inputs/{name}")].into_iter().chain(numbered).find(|copy| !copies.contains(copy));
            copies.extend(copy.clone());
            describe(source, copy)
        };
        Inputs {
            design: self.plan.design.circuit.sources().iter().map(&mut copied).collect(),
            vectors: self.plan.vector_file.as_ref().map(copied),
            faults: self.plan.fault_file.as_ref().map(|source| describe(source, None)),
        }
    }

    fn summary(&self, inputs: Inputs) -> Summary {
        let Plan { design, options, workload, warnings, .. } = &self.plan;
        let mut recorded = serde_json::to_value(options).expect("options are plain data");
        if let Value::Object(options) = &mut recorded {
            options.retain(|_, value| {
                !matches!(value, Value::Null | Value::Bool(false))
                    && value.as_array().is_none_or(|list| !list.is_empty())
            });
        }
        Summary {
            format: Summary::FORMAT,
            version: env!("CARGO_PKG_VERSION"),
            top: design.circuit.top().to_owned(),
            faults: self.tally.total(),
            cycles: workload.cycles(),
            state_bits: design.circuit.state_count(),
            counts: Summary::upset_counts(&self.tally),
            board_clocks: self.board_clocks,
            seed: options.seed(),
            options: recorded,
            inputs,
            warnings: warnings.clone(),
        }
    }
}
