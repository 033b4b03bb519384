//! `flipsieve report`.

use std::path::{Path, PathBuf};

use anyhow::Result;
use clap::Args;
use flipsieve_netlist::Diagnostic;
use flipsieve_netlist::wording::{counted, printable};
use flipsieve_results::analysis::Analysis;
use flipsieve_results::terminal::findings;
use flipsieve_results::{Compared, Comparison, Page, replace_files};
use flipsieve_setup::ForceOption;
use flipsieve_setup::recorded::given;
use serde::Deserialize;
use serde_json::json;

use super::terminal;
use crate::reports;
use crate::stored::Stored;
use crate::verdict::VerdictOptions;

/// Make a campaign's report again, or compare it with an earlier campaign
#[derive(Args)]
#[command(
    after_help = "Raw rates and thresholds that are not given are those that the campaign was run with.\n\n\
    Example:\n  flipsieve report campaign-002 --against campaign-001"
)]
pub struct Report {
    /// A folder that `flipsieve run`, `grade` or a cosimulation has written
    #[arg(value_name = "DIR")]
    campaign: PathBuf,
    /// The campaign from before the design was changed
    #[arg(long, value_name = "DIR")]
    against: Option<PathBuf>,
    #[command(flatten)]
    force: ForceOption,
    #[command(flatten)]
    verdict: VerdictOptions,
}

/// A finished campaign and its figures.
struct Opened {
    name: String,
    stored: Stored,
    analysis: Analysis,
    /// Why its gates are not counted, if they are not.
    uncounted: Option<String>,
}

impl Opened {
    fn new(folder: &Path) -> Result<Self> {
        let stored = Stored::open_for_report(folder)?;
        let (mut analysis, mut uncounted) = (reports::analysis(folder, &stored)?, None);
        // A folder of format 1 has the cells of its source, which do not compare between formats.
        if analysis.two_input_gates.is_none() {
            match stored.design() {
                Ok(design) => analysis.two_input_gates = Some(design.circuit.two_input_gates() as u64),
                Err(error) => uncounted = error.to_string().lines().next().map(str::to_owned),
            }
        }
        Ok(Self { name: folder.display().to_string(), stored, analysis, uncounted })
    }

    fn count(&self, key: &str) -> u64 {
        self.stored.summary()[key].as_u64().unwrap_or(0)
    }

    fn compared(&self) -> Compared<'_> {
        Compared {
            folder: &self.name,
            analysis: &self.analysis,
            state_bits: self.count("state_bits"),
            warnings: self.warnings().len(),
        }
    }

    fn warnings(&self) -> Vec<String> {
        Vec::deserialize(&self.stored.summary()["warnings"]).unwrap_or_default()
    }

    /// `given`, with the campaign's own options for those that it lacks.
    fn verdict(&self, given: VerdictOptions) -> Result<VerdictOptions, Diagnostic> {
        let own = VerdictOptions::deserialize(&self.stored.summary()["options"]).map_err(|error| {
            Diagnostic::new(format!("cannot use the options in the summary of `{}`: {error}", self.name))
                .help("run the campaign again")
        })?;
        Ok(VerdictOptions {
            fit_per_flip_flop: given.fit_per_flip_flop.or(own.fit_per_flip_flop),
            fit_per_memory_bit: given.fit_per_memory_bit.or(own.fit_per_memory_bit),
            fail_above: given.fail_above.or(own.fail_above),
            min_coverage: given.min_coverage.or(own.min_coverage),
        })
    }
}

impl Report {
    pub fn execute(self) -> Result<()> {
        let after = Opened::new(&self.campaign)?;
        let Opened { stored, analysis, .. } = &after;
        let verdict = after.verdict(self.verdict)?;
        if stored.is_of_a_system() {
            verdict.check_for_system(analysis)?;
        }
        verdict.check(stored.is_grading(), analysis.has_alarms)?;
        let comparison = self
            .against
            .as_deref()
            .map(|folder| compare(folder, &after, verdict, self.command(folder)?))
            .transpose()?;

        let files = reports::files(analysis, stored.summary(), verdict, comparison.as_ref());
        replace_files(&self.campaign, files, self.force.force)?;
        terminal::warn(&after.warnings());
        terminal::warn(verdict.warning(analysis).as_slice());
        terminal::print(&printable(&format!(
            "{}: {}, {}\n{}{}report: {}\n",
            stored.summary()["top"].as_str().unwrap_or_default(),
            counted(after.count("state_bits"), "state bit"),
            counted(after.count("cycles"), "cycle"),
            findings(analysis, &verdict.raw_rates()),
            comparison.map(|comparison| format!("\n{comparison}\n")).unwrap_or_default(),
            self.campaign.join(Page::FILE).display(),
        )))?;
        Ok(verdict.judge(analysis)?)
    }

    /// This command for a shell, with `before` as the earlier campaign.
    fn command(&self, before: &Path) -> Result<String> {
        let [after, before] = [&self.campaign, before].map(|folder| match folder.display().to_string() {
            name if name.starts_with('-') => format!("./{name}"),
            name => name,
        });
        let mut command = shlex::try_join(["flipsieve", "report", &after, "--against", &before])?;
        for (option, value) in given([json!(self.verdict), json!({})]) {
            command += &format!(" --{option} {value}");
        }
        Ok(command)
    }
}

fn compare(folder: &Path, after: &Opened, verdict: VerdictOptions, command: String) -> Result<Comparison> {
    let before = Opened::new(folder)?;
    if let Some(grading) = [after, &before].into_iter().find(|side| side.stored.is_grading()) {
        let message = format!("--against compares upset campaigns, and `{}` holds a grading", grading.name);
        return Err(Diagnostic::new(message).help("compare the two modules.csv or results.csv").into());
    }
    let comparison =
        Comparison::new(before.compared(), after.compared(), &verdict.raw_rates(), command).map_err(|error| {
            Diagnostic::new(error.to_string()).help(
                "run both with the same workload, rules and kind of fault, and name an added alarm with --alarm; \
                 each summary.json has its options",
            )
        })?;
    for Opened { name, uncounted, .. } in [&before, after] {
        let warning = uncounted.as_ref().map(|why| format!("the gates of `{name}` are not counted: {why}"));
        terminal::warn(warning.as_slice());
    }
    let warnings = before.warnings().into_iter().chain(verdict.warning(&before.analysis));
    terminal::warn(&warnings.map(|warning| format!("in `{}`: {warning}", before.name)).collect::<Vec<_>>());
    Ok(comparison)
}
