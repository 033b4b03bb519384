//! A cosimulation's campaign folder, and its summary for the terminal.

#[cfg(test)]
mod tests;

use std::path::{Path, PathBuf};

use anyhow::anyhow;
use flipsieve_netlist::wording::{counted, printable, significant};
use flipsieve_results::analysis::{Analysis, Term};
use flipsieve_results::system::{
    Effort, Finding, SystemClass, SystemFaults, SystemFigures, SystemRun, SystemTable,
};
use flipsieve_results::{Inputs, Page, RawRates, Summary, terminal, write_csv};
use flipsieve_setup::copies::{self, Originals};
use flipsieve_setup::{RESULTS_FILE, Upsets, recorded};
use serde_json::json;

use crate::options::Options;
use crate::subject::{Chosen, Model, Subject};

/// A folder that has been written.
#[derive(Debug)]
pub struct Written {
    pub folder: PathBuf,
    /// The summary for the terminal.
    pub text: String,
    /// The faults in each of [`SystemClass::ALL`].
    pub counts: [u64; SystemClass::ALL.len()],
    /// Those of the design and the choice of faults, and then the run's own. `text` does not have them.
    pub warnings: Vec<String>,
}

/// Writes the folder of a campaign with a finding for each of the `chosen` faults.
pub fn write(
    options: &Options,
    subject: &Subject,
    chosen: &Chosen,
    findings: &[Finding],
    effort: &Effort,
    warnings: &[String],
) -> anyhow::Result<Written> {
    let circuit = &subject.source.circuit;
    let (faults, count) = match (&chosen.model, &subject.sited) {
        (Model::Stuck(choice, _), Some(sited)) => {
            let numbers = choice.numbers();
            (SystemFaults::Stuck { sited, numbers, population: &choice.population }, numbers.len())
        }
        (Model::Upsets(faults, upsets), _) => {
            (SystemFaults::Upsets(faults, upsets.scope(circuit)), faults.len() as usize)
        }
        (Model::Stuck(..), None) => unreachable!("stuck-at faults are chosen among sites"),
    };
    if findings.len() != count {
        return Err(anyhow!(
            "there are {} for {}\nhelp: report this as a bug",
            counted(findings.len(), "finding"),
            counted(count, "fault")
        ));
    }
    let figures = SystemFigures {
        faults,
        findings,
        gates: circuit.two_input_gates() as u64,
        method: chosen.selection.method,
        selection: &chosen.selection.words,
        confidence: chosen.options.confidence(),
        terms: terms(options, effort),
    };
    let analysis = figures.analyse();

    let mut staging = subject.destination.stage()?;
    staging.add(RESULTS_FILE, |file| write_csv(&SystemTable { faults, findings }, file, 1))?;
    let originals = Originals {
        checked: None,
        design: &subject.source,
        vectors: None,
        faults: subject.list.as_ref(),
        keeps_list: chosen.options.is_narrowed(),
    };
    let mut inputs = copies::describe(originals);
    copies::add(&mut staging, originals, &mut inputs)?;

    let warnings = [&chosen.warnings, warnings].concat();
    let summary = Summary {
        warnings: warnings.clone(),
        ..summary(options, subject, chosen, &analysis, effort, inputs)
    };
    let raw_rates = &RawRates::default();
    let page =
        Page { analysis: &analysis, summary: &json!(summary), raw_rates, checks: &[], comparison: None };
    let folder = flipsieve_setup::commit(staging, summary, page.files(), serde_json::to_string(&analysis)?)?;
    Ok(Written {
        text: text(subject, &analysis, effort, &folder),
        counts: SystemClass::ALL.map(|class| analysis.classes[class as usize].portion.count),
        folder,
        warnings,
    })
}

/// What two cosimulations must share to be compared. A changed core may take other cycles.
fn terms(options: &Options, effort: &Effort) -> Vec<Term> {
    let Options { start, faults, three_valued, .. } = options;
    let is_unknown = *three_valued && start.init.is_none();
    let terms = [
        Term::new("the number of transactions", effort.transactions),
        Term::new("the number of checkpoints", effort.checkpoints),
        Term::new(
            "--init",
            if is_unknown { "unknown".to_owned() } else { start.init_in_words(options.seed()) },
        ),
        Term::of_list("--hold", &start.hold),
        Term::new("--timeout", options.timeout),
        Term::of_option("--window", faults.window),
    ];
    terms.into_iter().chain(Upsets::terms(faults)).collect()
}

/// The summary, as yet without warnings.
fn summary(
    options: &Options,
    subject: &Subject,
    chosen: &Chosen,
    analysis: &Analysis,
    effort: &Effort,
    inputs: Inputs,
) -> Summary {
    let mut resolved = options.clone();
    (resolved.start, resolved.faults) = (subject.start.clone(), chosen.options.clone());
    let given = recorded::given([json!(options.design), json!(resolved)]);
    let program = std::env::args_os().next().unwrap_or_default().to_string_lossy().into_owned();
    // The command runs among the copies, where a relative path leads nowhere.
    let called = std::env::current_exe().map_or_else(|_| program.clone(), |path| path.display().to_string());
    let circuit = &subject.source.circuit;
    Summary {
        format: Summary::FORMAT,
        version: env!("CARGO_PKG_VERSION"),
        top: circuit.top().to_owned(),
        faults: analysis.whole.faults(),
        cycles: chosen.cycles,
        state_bits: circuit.state_count(),
        counts: Summary::counts(analysis),
        estimates: Summary::estimates(analysis, &RawRates::default()),
        reports: Vec::new(),
        board_clocks: None,
        system: Some(SystemRun { program, effort: *effort }),
        seed: options.seed(),
        command: [called].into_iter().chain(recorded::arguments(given.clone(), &inputs)).collect(),
        options: given.into(),
        inputs,
        warnings: Vec::new(),
    }
}

fn text(subject: &Subject, analysis: &Analysis, effort: &Effort, folder: &Path) -> String {
    let circuit = &subject.source.circuit;
    let [gate_level, propagating] =
        [effort.gate_level, effort.propagating].map(|time| significant(time.as_secs_f64()));
    printable(&format!(
        "{}: {}, {}, {}\n{}time: {gate_level} s at gate level, {propagating} s in {}\nresults: {}\nreport: {}\n",
        circuit.top(),
        counted(circuit.state_count(), "state bit"),
        counted(effort.cycles, "cycle"),
        counted(effort.transactions, "transaction"),
        terminal::findings(analysis, &RawRates::default()),
        counted(effort.propagations, "propagation"),
        folder.join(RESULTS_FILE).display(),
        folder.join(Page::FILE).display(),
    ))
    .to_string()
}
