//! Following one stuck-at fault, and finding it in `results.csv`.

use flipsieve_campaign::{Campaign, Outcome, PermanentFaults, Rules, execute, read_stuck_list, unguard_cell};
use flipsieve_diagnostics::{Diagnostic, Result, quoted};
use flipsieve_explain::{Permanent, Story, as_fault_list, find_rows, sighting_in_words};
use flipsieve_fault_sim::Untestable;
use flipsieve_netlist::{Design, StateIndex, StuckAtSites};

use super::classes::StuckClass;
use super::grading::Grading;
use super::table::StuckTable;
use crate::model::{Explanation, Question};

/// `design` is the one that was read, and `campaign` has the one with the sites.
pub fn follow<'a>(
    design: &Design,
    grading: &Grading<'_>,
    campaign: Campaign<'a>,
    question: &Question<'_>,
) -> Result<Explanation<'a>> {
    let number = parse(question.row.trim(), grading.sites).map_err(|error| question.blame_release(error))?;
    let (site, value) = (grading.sites.name(number as usize / 2), (number % 2).to_string());
    let spelled = format!("{site},{value}");
    // A gate's number says nothing of which gate it is.
    if question.is_elaborated_anew && is_of_a_made_up_gate(&site, design) {
        let message = format!("{} is on a gate that an earlier Yosys made up", quoted(&spelled));
        return Err(question.blame_release(Diagnostic::new(message)));
    }
    let forces = grading.sites.forces(number as usize / 2, number % 2 == 1).collect();
    let fault = Permanent { forces, entries: grading.sites.entries(number as usize / 2) };
    let story = Story::follow(campaign, &fault, question.has_waveform);

    let (collapsed, has_alarms) = (grading.collapsed[number as usize], campaign.rules.alarms().any());
    let two_valued = Outcome::new(story.outcome.sighting(), false);
    let (outcome, unknown) = grading.unknowns.as_ref().map_or((two_valued, None), |_| {
        let Ok(outcomes) =
            execute(&PermanentFaults(vec![collapsed]), 1, &mut [grading.engine(campaign)], &|_| (), None);
        (outcomes.get(0), outcomes.first_unknown(0))
    });
    let mut headline = in_words(grading, outcome, unknown, campaign.rules);
    headline += match grading.untestable(collapsed).filter(|_| outcome == Outcome::Vanished) {
        Some(Untestable::Unobservable) => "\nuntestable: it cannot reach a compared output",
        Some(Untestable::Constant) => "\nuntestable: it sits on a constant",
        None => "",
    };
    if grading.unknowns.is_some() {
        let example = in_words(grading, two_valued, None, campaign.rules);
        headline += &format!("\nwhat follows is the case in which each unknown value is 0 ({example})");
    }
    let mut cells = Vec::new();
    StuckTable::write_outcome(grading.detector.class(outcome, unknown), outcome, has_alarms, &mut cells);
    let is_it = |name: &str, stuck: &str| stuck == value && unguard_cell(name) == site;
    let rows = find_rows(question.results, StuckTable::header(has_alarms), is_it)?;
    let cells = String::from_utf8_lossy(&cells).into_owned();
    Ok(Explanation { deviation: Box::new(fault), story, spelled, headline, cells, rows, gap: None })
}

/// The number of the fault in `row`.
fn parse(row: &str, sites: &StuckAtSites) -> Result<u32> {
    let wrong_form = || {
        Diagnostic::new("--fault takes one row of a fault list")
            .help("give a site and a value, as in --fault 'G10/0,1', or paste a row of results.csv")
    };
    let delimiter = row.chars().rfind(|c| ",;\t".contains(*c)).ok_or_else(wrong_form)?;
    let list =
        as_fault_list(row, delimiter, StuckTable::header(true), &StuckClass::ALL.map(StuckClass::name));
    let [number] = read_stuck_list(&list, sites)?[..] else { return Err(wrong_form()) };
    Ok(number)
}

/// Whether `site` is a net with no name, or a numbered pin that is no flip-flop's.
fn is_of_a_made_up_gate(site: &str, design: &Design) -> bool {
    let is_number = |text: &str| text.parse::<u32>().is_ok();
    let (net, pin) = site.rsplit_once('/').unwrap_or((site, ""));
    net.rsplit_once('$').is_some_and(|(_, number)| is_number(number))
        || is_number(pin) && StateIndex::new(&design.circuit).exact(net).is_none()
}

/// The class of `outcome`, and why. An output was first `unknown` in that cycle.
fn in_words(grading: &Grading<'_>, outcome: Outcome, unknown: Option<u32>, rules: &Rules) -> String {
    let why = sighting_in_words(outcome, rules).unwrap_or_else(|| match outcome {
        Outcome::Lingering => "a compared output becomes unknown, but none is surely wrong".to_owned(),
        _ => "no compared output goes wrong".to_owned(),
    });
    let doubt = unknown.map(|cycle| format!("; an output is first unknown in cycle {cycle}"));
    format!("{}: {why}{}", grading.detector.class(outcome, unknown).name(), doubt.unwrap_or_default())
}
