//! `flipsieve report`.

use std::path::{Path, PathBuf};

use anyhow::Result;
use clap::Args;
use flipsieve_arguments::ForceArgument;
use flipsieve_campaign::spec::{CampaignSpec, Thresholds, given};
use flipsieve_diagnostics::{Diagnostic, diagnostic, printable};
use flipsieve_report::{Compared, Comparison, Page, findings};
use flipsieve_results::analysis::Analysis;
use flipsieve_results::{PAGE_FILE, RawRates, Summary, replace_files};
use flipsieve_runner::Stored;

use super::arguments::ThresholdArguments;
use super::launch::heading;
use super::terminal;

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
    force: ForceArgument,
    #[command(flatten)]
    thresholds: ThresholdArguments,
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
        let stored = Stored::open(folder)?;
        let (mut analysis, mut uncounted) = (stored.analysis()?, None);
        // A folder of format 1 has the cells of its source, which do not compare between formats.
        if analysis.two_input_gates.is_none() {
            match stored.design() {
                Ok(loaded) => analysis.two_input_gates = Some(loaded.design.circuit.two_input_gates() as u64),
                Err(error) => uncounted = error.to_string().lines().next().map(str::to_owned),
            }
        }
        Ok(Self { name: folder.display().to_string(), stored, analysis, uncounted })
    }

    fn compared(&self) -> Compared<'_> {
        let Summary { state_bits, warnings, .. } = &self.stored.summary;
        let (state_bits, warnings) = (*state_bits as u64, warnings.len());
        Compared { folder: &self.name, analysis: &self.analysis, state_bits, warnings }
    }

    /// The thresholds that are `given`, with the campaign's own for the others.
    fn thresholds(&self, given: Thresholds) -> Result<Thresholds> {
        let own = self.stored.spec.thresholds;
        let thresholds = Thresholds {
            fit_per_flip_flop: given.fit_per_flip_flop.or(own.fit_per_flip_flop),
            fit_per_memory_bit: given.fit_per_memory_bit.or(own.fit_per_memory_bit),
            fit_per_net: given.fit_per_net.or(own.fit_per_net),
            pulse_width: given.pulse_width.or(own.pulse_width),
            clock_period: given.clock_period.or(own.clock_period),
            fit_per_lut_bit: given.fit_per_lut_bit.or(own.fit_per_lut_bit),
            mission: given.mission.or(own.mission),
            scrub_interval: given.scrub_interval.or(own.scrub_interval),
            flip_flop_scrub_interval: given.flip_flop_scrub_interval.or(own.flip_flop_scrub_interval),
            fail_above: given.fail_above.or(own.fail_above),
            min_coverage: given.min_coverage.or(own.min_coverage),
        };
        let Analysis { fault_model, has_alarms, system, words, .. } = &self.analysis;
        let model = flipsieve_models::find(Some(fault_model))?;
        let check =
            |thresholds| model.check(&CampaignSpec { thresholds, ..CampaignSpec::default() }, *has_alarms);
        if system.is_none() {
            check(thresholds)?;
        } else if thresholds.min_coverage.is_some() {
            let error = Diagnostic::new("a cosimulation has no coverage for --min-coverage to judge");
            return Err(error.help("limit its corruption rate with --fail-above").into());
        } else if check(Thresholds { fail_above: None, ..thresholds }).is_err() {
            let error = diagnostic!("the raw rates are for upsets, and these are {}s", words.fault);
            return Err(error.help("leave them out").into());
        }
        Ok(thresholds)
    }
}

impl Report {
    pub fn execute(self) -> Result<()> {
        let mut after = Opened::new(&self.campaign)?;
        let thresholds = after.thresholds(self.thresholds.into())?;
        after.stored.add_redundancy(&mut after.analysis, thresholds)?;
        let Opened { stored: Stored { summary, .. }, analysis, .. } = &after;
        let raw_rates = &thresholds.into();
        let against = |folder| compare(folder, &after, thresholds, self.command(folder)?);
        let comparison = self.against.as_deref().map(against).transpose()?;

        let files = Page::new(analysis, summary, thresholds, comparison.as_ref()).files();
        replace_files(&self.campaign, files, self.force.force)?;
        terminal::warn(&summary.warnings);
        terminal::warn(analysis.fit_warning(raw_rates).as_slice());
        terminal::print(&printable(&format!(
            "{}\n{}{}report: {}\n",
            heading(&summary.top, summary.state_bits, summary.cycles),
            findings(analysis, raw_rates),
            comparison.map(|comparison| format!("\n{comparison}\n")).unwrap_or_default(),
            self.campaign.join(PAGE_FILE).display(),
        )))?;
        Ok(analysis.judge(thresholds)?)
    }

    /// This command for a shell, with `before` as the earlier campaign.
    fn command(&self, before: &Path) -> Result<String> {
        let [after, before] = [&self.campaign, before].map(|folder| match folder.display().to_string() {
            name if name.starts_with('-') => format!("./{name}"),
            name => name,
        });
        let mut command = shlex::try_join(["flipsieve", "report", &after, "--against", &before])?;
        for (option, value) in given(Thresholds::from(self.thresholds)) {
            command += &format!(" --{option} {value}");
        }
        Ok(command)
    }
}

fn compare(folder: &Path, after: &Opened, thresholds: Thresholds, command: String) -> Result<Comparison> {
    let (mut before, raw_rates) = (Opened::new(folder)?, &RawRates::from(thresholds));
    before.stored.add_redundancy(&mut before.analysis, thresholds)?;
    if let Some(grading) = [after, &before].into_iter().find(|side| side.analysis.coverage.is_some()) {
        let message = format!("--against compares upset campaigns, and `{}` holds a grading", grading.name);
        return Err(Diagnostic::new(message).help("compare the two modules.csv or results.csv").into());
    }
    let has_system = [after, &before].iter().any(|side| side.analysis.system.is_some());
    if before.analysis.fault_model != after.analysis.fault_model && !has_system {
        let [old, new] =
            [&before, after].map(|side| format!("`{}` has {}s", side.name, side.analysis.words.fault));
        return Err(diagnostic!("{old}, and {new}").help("run both with the same --fault-model").into());
    }
    let comparison =
        Comparison::new(before.compared(), after.compared(), raw_rates, command).map_err(|error| {
            Diagnostic::new(error.to_string()).help(
                "run both with the same workload, rules and kind of fault, and name an added alarm with --alarm; \
                 each summary.json has its options",
            )
        })?;
    for Opened { name, uncounted, .. } in [&before, after] {
        let warning = uncounted.as_ref().map(|why| format!("the gates of `{name}` are not counted: {why}"));
        terminal::warn(warning.as_slice());
    }
    let warnings =
        before.stored.summary.warnings.iter().cloned().chain(before.analysis.fit_warning(raw_rates));
    terminal::warn(&warnings.map(|warning| format!("in `{}`: {warning}", before.name)).collect::<Vec<_>>());
    Ok(comparison)
}
