//! A campaign's figures, for the terminal.

mod coverage;

use flipsieve_diagnostics::{counted, grouped, percent, significant};
use flipsieve_results::RawRates;
use flipsieve_results::analysis::{Analysis, ClassShare, Rate, Software};

pub use self::coverage::evidence;
use self::coverage::{formulas, worst_modules};
use crate::figures::{amount, level};
use crate::outlook::{mechanism_lines, outlook};

/// How many groups the ranking shows.
const WORST: usize = 5;

/// The paragraphs that follow the design's name.
pub fn findings(analysis: &Analysis, raw: &RawRates) -> String {
    let (collapsed, worst, totals) = match &analysis.coverage {
        None => (String::new(), worst(analysis), totals(analysis, raw)),
        Some(coverage) => {
            let totals = formulas(analysis, coverage).into_iter().chain(late_alarms(analysis, raw)).collect();
            (format!(" ({} collapsed)", grouped(coverage.collapsed)), worst_modules(analysis), totals)
        }
    };
    let proofs = analysis
        .coverage
        .iter()
        .flat_map(|coverage| &coverage.proofs)
        .flat_map(|rows| evidence(rows, "unseen"));
    let field = outlook(analysis, raw).into_iter().map(|(name, figure)| {
        let hint = if name.contains("two upsets") && !raw.has_scrub_interval() {
            "; --scrub-interval and --flip-flop-scrub-interval say how soon one is repaired"
        } else {
            ""
        };
        format!("{name}: {figure}{hint}")
    });
    let paragraphs = [
        classes(analysis),
        table(analysis),
        software(analysis),
        mechanism_lines(&analysis.mechanisms),
        worst,
        proofs.collect(),
        totals,
        field.collect(),
        analysis.caveats.clone(),
    ];
    let heading =
        format!("{}{collapsed}, {}\n", counted(analysis.whole.faults(), "fault"), analysis.selection);
    let paragraphs = paragraphs.into_iter().filter(|lines| !lines.is_empty());
    paragraphs.fold(heading, |text, lines| text + "\n" + &lines.join("\n") + "\n")
}

fn range(rate: Rate, show: fn(f64) -> String) -> String {
    format!("{} to {}", show(rate.low).trim_end_matches(" %"), show(rate.high))
}

/// A column for the interval, unless the figures are exact.
fn interval(analysis: &Analysis, rate: Option<Rate>) -> String {
    let heading = || format!("{} interval", level(analysis.confidence));
    let cell = rate.map_or_else(heading, |rate| range(rate, percent));
    if analysis.is_exact() { String::new() } else { format!("  {cell:>17}") }
}

fn with_interval(analysis: &Analysis, rate: Rate, show: fn(f64) -> String) -> String {
    if analysis.is_exact() {
        show(rate.value)
    } else {
        format!("{} ({})", show(rate.value), range(rate, show))
    }
}

fn count_width(analysis: &Analysis) -> usize {
    grouped(analysis.whole.faults()).len().max("no alarm".len())
}

fn shares(analysis: &Analysis, heading: &str, classes: &[ClassShare]) -> Vec<String> {
    let names = classes.iter().map(|class| class.name.len()).fold("wrong output".len(), usize::max);
    let width = count_width(analysis);
    let mut lines = vec![format!(
        "  {heading:<names$}  {:>width$}  {:>8}{}",
        "faults",
        "share",
        interval(analysis, None)
    )];
    for class in classes {
        let (count, rate) = (grouped(class.portion.count), class.portion.rate);
        let (share, interval) = (percent(rate.value), interval(analysis, Some(rate)));
        lines.push(format!(
            "  {:<names$}  {count:>width$}  {share:>8}{interval}  {}",
            class.name, class.meaning
        ));
    }
    lines
}

fn software(analysis: &Analysis) -> Vec<String> {
    let Some(Software { program, endings }) = &analysis.software else { return Vec::new() };
    [shares(analysis, "software", endings), vec![format!("  {program}")]].concat()
}

fn classes(analysis: &Analysis) -> Vec<String> {
    let mut lines = shares(analysis, "class", &analysis.classes);
    let plain_share = |count: u64| count as f64 / analysis.whole.faults() as f64;
    let mut portions = analysis.classes.iter().map(|class| class.portion);
    if portions.any(|portion| (portion.rate.value - plain_share(portion.count)).abs() > 1e-9) {
        lines.push("  the sample is in strata: shares are weighted, and counts of faults are not".into());
    }
    lines
}

fn table(analysis: &Analysis) -> Vec<String> {
    let width = count_width(analysis);
    let mut rows = vec![["", "no alarm", "alarm"].map(String::from)];
    for (label, [no_alarm, alarm]) in ["right output", "wrong output"].into_iter().zip(analysis.table) {
        rows.push([label.to_owned(), grouped(no_alarm.count), grouped(alarm.count)]);
    }
    let line =
        |[label, no_alarm, alarm]: [String; 3]| format!("  {label:<12}  {no_alarm:>width$}  {alarm:>width$}");
    rows.into_iter().filter(|_| analysis.has_alarms).map(line).collect()
}

fn worst(analysis: &Analysis) -> Vec<String> {
    let ranked = analysis.ranked().zip(analysis.cumulative_shares());
    let shown: Vec<_> = ranked.take(WORST).filter(|(part, _)| part.rate.value > 0.0).collect();
    let words = &analysis.words;
    let (heading, sites) = (format!("worst {}s", words.group), format!("{}s", words.site));
    let names = shown.iter().map(|(part, _)| part.label().chars().count()).fold(heading.len(), usize::max);
    let (bad, weight_name) = (format!("{} rate", words.bad), analysis.weight_name());
    let weight = weight_name.len();
    let mut lines = vec![format!(
        "  {heading:<names$}  {sites:>7}  {bad}{}  {}  cumulative",
        interval(analysis, None),
        weight_name
    )];
    for (part, cumulative) in &shown {
        lines.push(format!(
            "  {:<names$}  {:>7}  {:>rate$}{}  {:>weight$}  {:>10}",
            part.label(),
            grouped(part.sites),
            percent(part.rate.value),
            interval(analysis, Some(part.rate)),
            amount(analysis)(analysis.weight(part).value),
            percent(*cumulative),
            rate = bad.len(),
        ));
    }
    let is_one_module = !analysis.has_groups() && analysis.modules.len() < 2;
    if shown.is_empty() || is_one_module { Vec::new() } else { lines }
}

fn late_alarms(analysis: &Analysis, raw: &RawRates) -> Vec<String> {
    let mut lines = Vec::from_iter(analysis.cut_off_in_words());
    if let count @ 1.. = analysis.alarms_after_failure.count {
        let late = counted(count, "alarm");
        lines
            .push(format!("{late} came after the wrong output, to which a replayed workload does not react"));
    }
    let Some(prompt) = analysis.stricter() else { return lines };
    lines.push(
        "with no credit for late alarms, as thresholds are judged unless --alarm-deadline is given:".into(),
    );
    let mut add = |name: &str, rate: Option<Rate>, show| {
        lines.extend(rate.map(|rate| format!("  {name}: {}", with_interval(analysis, rate, show))));
    };
    if analysis.coverage.is_none() {
        add(&analysis.words.rate, Some(prompt.rate), percent as fn(f64) -> String);
        add(&analysis.weight_name(), Some(analysis.weight(&analysis.judged_whole())), amount(analysis));
        add("FIT", raw.judged_total(analysis), significant);
    }
    add("diagnostic coverage", prompt.coverage.map(|coverage| coverage.rate), percent);
    lines
}

fn totals(analysis: &Analysis, raw: &RawRates) -> Vec<String> {
    let Analysis { words, whole, .. } = analysis;
    let weight = with_interval(analysis, whole.weight(), significant);
    let mut lines = vec![match analysis.is_of_list_alone() {
        true => "the figures are of the list alone; if it is a uniform random sample, --uniform gives the design's".into(),
        false => format!("{}: {weight} of {}", words.weight, grouped(whole.sites)),
    }];
    lines.extend(analysis.critical.iter().map(|critical| critical.in_words(analysis)));
    if analysis.kinds.iter().filter(|kind| kind.sites > 0).count() > 1 {
        for kind in analysis.kinds.iter().filter(|kind| kind.faults() > 0) {
            let rate = with_interval(analysis, kind.rate, percent);
            lines.push(format!(
                "{} rate of the {}{}: {rate}, from {}",
                words.bad,
                if analysis.is_of_list_alone() { "listed " } else { "" },
                kind.name,
                counted(kind.faults(), "fault")
            ));
        }
    }
    lines
        .extend(raw.total(analysis).map(|fit| format!("FIT: {}", with_interval(analysis, fit, significant))));
    if let Some(coverage) = analysis.diagnostic_coverage {
        let share = with_interval(analysis, coverage.rate, percent);
        lines.push(format!("diagnostic coverage: {share} of the faults with a wrong output are detected"));
    }
    lines.extend(late_alarms(analysis, raw));
    lines.extend(analysis.system.iter().map(|system| system.in_words()));
    lines
}
