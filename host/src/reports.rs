//! The files of a campaign's folder that are made from its analysis.

use std::path::Path;

use anyhow::Result;
use flipsieve_netlist::Diagnostic;
use flipsieve_netlist::wording::percent;
use flipsieve_results::analysis::Analysis;
use flipsieve_results::{Check, Comparison, Page, Summary, upgrade};
use serde_json::Value;

use crate::backends::Quiet;
use crate::finished::Finished;
use crate::stored::Stored;
use crate::verdict::{VerdictOptions, judged_coverage};

/// The files that `report` can make again, each with its text.
pub fn files(
    analysis: &Analysis,
    summary: &Value,
    verdict: VerdictOptions,
    comparison: Option<&Comparison>,
) -> Vec<(String, String)> {
    let (raw_rates, checks) = (&verdict.raw_rates(), &checks(analysis, verdict));
    Page { analysis, summary, raw_rates, checks, comparison }.files()
}

/// Each threshold, judged alone.
fn checks(analysis: &Analysis, verdict: VerdictOptions) -> Vec<Check> {
    let VerdictOptions { fail_above, min_coverage, .. } = verdict;
    let rate = fail_above.map(|most| {
        let met = format!("the {} is not above {} (--fail-above)", analysis.words.rate, percent(most));
        (VerdictOptions { fail_above, ..VerdictOptions::default() }, met)
    });
    let coverage = min_coverage.map(|least| {
        let met =
            format!("the {} is not below {} (--min-coverage)", judged_coverage(analysis).0, percent(least));
        (VerdictOptions { min_coverage, ..VerdictOptions::default() }, met)
    });
    let judge = |(alone, met): (VerdictOptions, String)| match alone.judge(analysis) {
        Ok(()) => Check { text: met, is_met: true },
        Err(missed) => Check { text: missed.to_string().replace("\nhelp:", ":"), is_met: false },
    };
    rate.into_iter().chain(coverage).map(judge).collect()
}

/// The analysis of the campaign in `folder`. One that has none stored is run again.
pub fn analysis(folder: &Path, stored: &Stored) -> Result<Analysis> {
    let path = folder.join(Analysis::FILE);
    let unusable = |problem: String| {
        let help = match stored.is_of_a_system() {
            true => "restore it, or run the system's program again",
            false => "delete it, and the campaign is run again from the folder's copies",
        };
        Diagnostic::new(format!("cannot use `{}`: {problem}", path.display())).help(help)
    };
    let analysis: Analysis = match std::fs::read(&path) {
        Ok(bytes) => serde_json::from_slice(&bytes)
            .and_then(|analysis| upgrade::analysis(analysis, stored.options()))
            .map_err(|error| unusable(error.to_string()))?,
        Err(error) if error.kind() == std::io::ErrorKind::NotFound && !stored.is_of_a_system() => {
            let (design, options) = (stored.design()?, stored.campaign_options()?);
            let sited = options.sited(&design)?;
            Finished::run(&design, sited.as_ref(), &options, &Quiet)?.analysis().clone()
        }
        Err(error) => return Err(unusable(error.to_string()).into()),
    };
    analysis.check().map_err(unusable)?;
    if Summary::counts(&analysis).iter().any(|(key, counts)| stored.summary()[key] != *counts) {
        let message =
            format!("the counts in `{}` are not those of its campaign", folder.join(Summary::FILE).display());
        return Err(Diagnostic::new(message).help("run the campaign again").into());
    }
    Ok(analysis)
}
