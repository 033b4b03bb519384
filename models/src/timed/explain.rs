//! Following one fault, and finding it in `results.csv`.

use flipsieve_campaign::spec::Rows;
use flipsieve_campaign::{Class, FaultSet, Sighting, Sites, unguard_cell};
use flipsieve_diagnostics::{Diagnostic, Result};
use flipsieve_explain::{Story, as_fault_list, find_rows, sighting_in_words};

use super::Strike;
use super::table::{ALWAYS_THERE, columns};
use crate::model::{Explanation, Question};
use crate::setup::Setup;

pub fn follow<'a>(
    strike: &'a dyn Strike,
    setup: &'a Setup,
    question: &Question<'_>,
) -> Result<Explanation<'a>> {
    let (campaign, sites, kept) = (setup.campaign(strike.design(setup)), strike.sites(), setup.spec.rows());
    let faults = parse(question.row.trim(), sites, setup.workload.cycles())
        .map_err(|error| question.blame_release(error))?;
    let (deviation, spelled) = (strike.deviation(setup, faults.get(0)), faults.get(0).spelled(sites));
    let (cycle, bits) = spelled.split_once(',').unwrap_or_default();
    let is_it = |when: &str, flops: &str| when == cycle && sorted(unguard_cell(flops)) == sorted(bits);
    let rows = if kept == Rows::NONE {
        Vec::new()
    } else {
        find_rows(question.results, &columns(sites)[..ALWAYS_THERE], is_it)?
    };

    let story = Story::follow(campaign, &*deviation, question.has_waveform);
    let class = story.outcome.class(campaign.rules.alarm_deadline());
    let why = sighting_in_words(story.outcome, campaign.rules).unwrap_or_else(|| match class {
        Class::Latent => "no compared output goes wrong, but the final state differs".to_owned(),
        _ => "no compared output goes wrong, and the state recovers".to_owned(),
    });
    let Sighting { failure_cycle, alarm_cycle } = story.outcome.sighting();
    let cell = |cycle: Option<u32>| cycle.map(|cycle| cycle.to_string()).unwrap_or_default();
    let gap = format!("the campaign has no row to check this against, since --rows was {kept}");
    Ok(Explanation {
        headline: format!("{}: {why}", class.name()),
        cells: format!("{},{},{}", class.name(), cell(failure_cycle), cell(alarm_cycle)),
        gap: (!kept.contains(class)).then_some(gap),
        deviation,
        story,
        spelled,
        rows,
    })
}

fn parse(row: &str, sites: &dyn Sites, cycles: u32) -> Result<FaultSet> {
    let delimiter = row.chars().find(|c| ",;\t".contains(*c)).filter(|_| !row.contains(['\n', '\r']));
    let Some(delimiter) = delimiter.filter(|_| !row.starts_with('#')) else {
        return Err(Diagnostic::new("--fault takes one row of a fault list")
            .help("give a cycle and a site, as in --fault '17,core.pc[3]', or paste a row of results.csv"));
    };
    let list = as_fault_list(row, delimiter, &columns(sites), &Class::ALL.map(Class::name));
    sites.read_list(&list, cycles, 1)
}

/// An upset's bits may come in any order.
fn sorted(bits: &str) -> Vec<&str> {
    let mut names: Vec<&str> = bits.split(' ').collect();
    names.sort_unstable();
    names
}
