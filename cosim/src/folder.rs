//! A cosimulation's campaign folder, and its summary for the terminal.

#[cfg(test)]
mod tests;

use std::path::Path;
use std::time::Duration;

use flipsieve_campaign::spec::{CampaignSpec, Record, Thresholds, given};
use flipsieve_diagnostics::{counted, printable, significant};
use flipsieve_models::timed::fault_terms;
use flipsieve_report::Page;
use flipsieve_results::analysis::{Analysis, Term};
use flipsieve_results::copies::{self, Originals};
use flipsieve_results::{PAGE_FILE, RESULTS_FILE, RawRates, Summary, command, commit, write_csv};
use serde::{Serialize, Serializer};
use serde_json::json;

use crate::design::{Chosen, DesignUnderTest};
use crate::figures::SystemFigures;
use crate::finding::{Class, Finding};
use crate::options::Options;
use crate::report::Report;
use crate::table::SystemTable;

/// Writes the folder of a campaign with a finding for each of the `chosen` faults.
pub fn write(
    options: &Options,
    dut: &DesignUnderTest,
    chosen: &Chosen,
    findings: &[Finding],
    effort: &Effort,
    warnings: &[String],
) -> anyhow::Result<Report> {
    let circuit = &dut.source.circuit;
    let faults = chosen.among(dut);
    let analysis = Analysis {
        two_input_gates: Some(circuit.two_input_gates() as u64),
        terms: terms(options, effort),
        ..SystemFigures { faults, findings, selection: &chosen.selection }.analyse()
    };

    let mut staging = dut.destination.stage()?;
    staging.add(RESULTS_FILE, |file| write_csv(&SystemTable { faults, findings }, file, 1))?;
    let originals = Originals {
        checked: None,
        design: &dut.source,
        elaborated: flipsieve_frontends::elaborated,
        vectors: None,
        faults: dut.list.as_ref(),
        keeps_list: chosen.spec.faults.is_narrowed(),
    };
    let mut inputs = copies::describe(originals);
    copies::add(&mut staging, originals, &mut inputs)?;

    let warnings = [&chosen.warnings, warnings].concat();
    let recorded: Record = chosen.spec.record().into_iter().chain(given(options)).collect();
    let program = std::env::args_os().next().unwrap_or_default().to_string_lossy().into_owned();
    // The command runs among the copies, where a relative path leads nowhere.
    let called = std::env::current_exe().map_or_else(|_| program.clone(), |path| path.display().to_string());
    let mut summary = Summary {
        program: Some(program),
        effort: Some(json!(effort)),
        command: [vec![called], command::arguments(command::with_copies(recorded.clone(), &inputs))].concat(),
        options: recorded,
        inputs,
        warnings: warnings.clone(),
        ..Summary::new(circuit, chosen.cycles, &chosen.spec, &analysis)
    };
    let files = Page::new(&analysis, &summary, Thresholds::default(), None).files();
    let folder = commit(staging, &mut summary, files, serde_json::to_string(&analysis)?)?;
    Ok(Report {
        text: text(dut, &analysis, effort, &folder),
        counts: Class::ALL.map(|class| analysis.classes[class as usize].portion.count),
        folder,
        warnings,
    })
}

/// What two cosimulations must share to be compared. A changed core may take other cycles.
fn terms(options: &Options, effort: &Effort) -> Vec<Term> {
    let CampaignSpec { start, faults, three_valued, .. } = &options.spec;
    let is_unknown = *three_valued && start.init.is_none();
    let terms = [
        Term::new("the number of transactions", effort.transactions),
        Term::new("the number of checkpoints", effort.checkpoints),
        Term::new(
            "--init",
            if is_unknown {
                "unknown".to_owned()
            } else {
                start.init.unwrap_or_default().in_words(options.spec.seed())
            },
        ),
        Term::of_list("--hold", &start.hold),
        Term::new("--timeout", options.timeout),
        Term::of_option("--window", faults.window),
    ];
    terms.into_iter().chain(fault_terms(faults)).collect()
}

fn text(dut: &DesignUnderTest, analysis: &Analysis, effort: &Effort, folder: &Path) -> String {
    let circuit = &dut.source.circuit;
    let [gate_level, propagating] =
        [effort.gate_level, effort.propagating].map(|time| significant(time.as_secs_f64()));
    printable(&format!(
        "{}: {}, {}, {}\n{}time: {gate_level} s at gate level, {propagating} s in {}\nresults: {}\nreport: {}\n",
        circuit.top(),
        counted(circuit.state_count(), "state bit"),
        counted(effort.cycles, "cycle"),
        counted(effort.transactions, "transaction"),
        flipsieve_report::findings(analysis, &RawRates::default()),
        counted(effort.propagations, "propagation"),
        folder.join(RESULTS_FILE).display(),
        folder.join(PAGE_FILE).display(),
    ))
    .to_string()
}

/// What a cosimulation took.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize)]
pub struct Effort {
    /// The cycles of the fault-free run.
    pub cycles: u64,
    /// Its transactions.
    pub transactions: u64,
    /// Its checkpoints.
    pub checkpoints: u64,
    /// How many copies of the system followed an error.
    pub propagations: u64,
    /// The time at gate level.
    #[serde(rename = "gate_level_seconds", serialize_with = "as_seconds")]
    pub gate_level: Duration,
    /// The time in those copies.
    #[serde(rename = "propagating_seconds", serialize_with = "as_seconds")]
    pub propagating: Duration,
}

fn as_seconds<S: Serializer>(time: &Duration, serializer: S) -> Result<S::Ok, S::Error> {
    serializer.serialize_f64(time.as_secs_f64())
}
