//! What the page says first.

use flipsieve_diagnostics::{capital, counted, grouped, percent};
use flipsieve_results::analysis::{Analysis, Coverage, Formula, Method};

use super::Page;
use crate::figures::{Figure, level};

/// The worst groups are counted until they carry this share of the weight.
const MOST: f64 = 0.8;
const MOST_NAMED: usize = 4;

/// A headline figure.
pub struct Tile {
    pub key: &'static str,
    pub label: String,
    pub figure: Figure,
    pub remark: String,
}

pub struct Headline {
    pub headline: String,
    pub sentences: Vec<String>,
    tiles: Vec<Tile>,
    /// The figures with no credit for late alarms, where they differ.
    prompt_tiles: Vec<Tile>,
}

impl Headline {
    pub fn new(page: &Page<'_>) -> Self {
        if let Some(coverage) = &page.analysis.coverage {
            return Self::of_grading(page, coverage);
        }
        let Analysis { words, whole, classes, bad_class, .. } = page.analysis;
        let bad = &classes[*bad_class];
        let headline = match bad.portion.count {
            0 => format!("No {} in {}", words.bad, counted(whole.faults(), &words.fault)),
            _ => {
                let which = if page.analysis.is_of_list_alone() { "the listed " } else { "" };
                format!("{} of {which}{}s are {}s", percent(whole.rate.value), words.fault, words.bad)
            }
        };
        let meaning = format!("{} means: {}.", capital(&words.bad), bad.meaning);
        let sentences = [meaning, certainty(page.analysis)].into_iter().chain(concentration(page.analysis));
        let critical =
            page.analysis.critical.iter().map(|critical| capital(&critical.in_words(page.analysis)) + ".");
        let sentences = sentences
            .chain(cut_off(page.analysis))
            .chain(critical)
            .chain(page.analysis.caveats.clone())
            .collect();
        Self { headline, sentences, tiles: tiles(page), prompt_tiles: prompt_tiles(page) }
    }

    pub fn rows_of_tiles(&self) -> impl Iterator<Item = &Vec<Tile>> {
        [&self.tiles, &self.prompt_tiles].into_iter().filter(|tiles| !tiles.is_empty())
    }

    fn of_grading(page: &Page<'_>, coverage: &Coverage) -> Self {
        let analysis = page.analysis;
        let tile = |(formula, key): (Formula, _)| Tile {
            key,
            label: capital(formula.name),
            figure: Figure::share(formula.rate),
            remark: formula.counts.map(grouped).join(" of "),
        };
        let keyed = coverage.formulas(analysis).into_iter().map(|formula| {
            let key = formula.name.trim_end_matches(" coverage");
            (formula, key)
        });
        let meaning = format!("Detected means: {}.", analysis.classes[Coverage::DETECTED].meaning);
        let failure = analysis.classes.iter().find(|class| class.name == "failure");
        let failures = failure.map(|class| Tile {
            key: "rate",
            label: capital(&analysis.words.rate),
            figure: Figure::share(class.portion.rate),
            remark: format!("{} with a {}", grouped(class.portion.count), class.meaning.replace(',', "")),
        });
        Self {
            headline: format!(
                "{} of {}s are detected",
                percent(coverage.fault.rate.value),
                analysis.words.fault
            ),
            sentences: [meaning, certainty(analysis)].into_iter().chain(cut_off(analysis)).collect(),
            tiles: keyed.map(tile).chain(failures).collect(),
            prompt_tiles: prompt_tiles(page),
        }
    }
}

fn certainty(analysis: &Analysis) -> String {
    let Analysis { words, whole, .. } = analysis;
    let run = counted(whole.faults(), &words.fault);
    let rate = analysis.coverage.as_ref().map_or(whole.rate, |coverage| coverage.fault.rate);
    let range = format!(
        "between {} and {}, at {} confidence",
        percent(rate.low),
        percent(rate.high),
        level(analysis.confidence)
    );
    match analysis.method {
        Method::Exhaustive => {
            format!(
                "Every {} in the campaign's scope was run, so the figures are exact for this workload.",
                words.fault
            )
        }
        Method::Sampled => format!("A random sample of {run} puts the rate for this workload {range}."),
        Method::Listed => {
            format!(
                "The figures are exact for this workload and a list of {run}, and are of that list alone."
            )
        }
    }
}

fn cut_off(analysis: &Analysis) -> Option<String> {
    Some(capital(&analysis.cut_off_in_words()?) + ".")
}

fn prompt_tiles(page: &Page<'_>) -> Vec<Tile> {
    let Some(prompt) = page.analysis.stricter() else { return Vec::new() };
    let tile = |key, label: &str, figure| Tile { key, label: capital(label), figure, remark: String::new() };
    let leads_with_a_rate = page.analysis.coverage.is_none();
    let rate =
        leads_with_a_rate.then(|| tile("prompt-rate", &page.analysis.words.rate, Figure::share(prompt.rate)));
    let coverage = prompt
        .coverage
        .map(|share| tile("prompt-coverage", "diagnostic coverage", Figure::share(share.rate)));
    let fit =
        page.raw_rates.judged_total(page.analysis).map(|fit| tile("prompt-fit", "FIT", Figure::amount(fit)));
    [rate, coverage, fit].into_iter().flatten().collect()
}

/// How few groups carry most of the weight.
fn concentration(analysis: &Analysis) -> Option<String> {
    let (words, groups) = (&analysis.words, analysis.ranked().collect::<Vec<_>>());
    let (count, share) = (1..).zip(analysis.cumulative_shares()).find(|&(_, share)| share >= MOST)?;
    let verb = if count == 1 { "holds" } else { "hold" };
    let sample = if analysis.is_exact() { "" } else { "estimated " };
    let mut names: Vec<&str> = groups[..count.min(MOST_NAMED)].iter().map(|part| part.label()).collect();
    names.extend((count > MOST_NAMED).then_some("…"));
    (count < groups.len()).then(|| {
        let (worst, all) = (grouped(count), counted(groups.len(), &words.group));
        format!(
            "{worst} of {all} ({}) {verb} {} of the {sample}{}.",
            names.join(", "),
            percent(share),
            analysis.weight_name()
        )
    })
}

fn tiles(page: &Page<'_>) -> Vec<Tile> {
    let Analysis { words, whole, diagnostic_coverage, .. } = page.analysis;
    let tile = |key, label: &str, figure, remark| Tile { key, label: capital(label), figure, remark };
    let sites = counted(whole.sites, &words.site);
    let coverage = diagnostic_coverage.map(|coverage| {
        let remark = "of wrong outputs are detected".to_owned();
        tile("coverage", "diagnostic coverage", Figure::share(coverage.rate), remark)
    });
    let fit = page
        .raw_rates
        .total(page.analysis)
        .map(|fit| tile("fit", "FIT", Figure::amount(fit), format!("{}s in 10⁹ hours", words.bad)));
    let sensitized = page.analysis.system.as_ref().map(|system| {
        tile("sensitized", "sensitized", Figure::share(system.sensitized.rate), "change an output pin".into())
    });
    let is_listed = page.analysis.is_of_list_alone();
    let among = format!(
        "{} {}",
        if is_listed { "of a list of" } else { "from" },
        counted(whole.faults(), &words.fault)
    );
    let rate = tile("rate", &words.rate, Figure::share(whole.rate), among);
    let weight = (!is_listed).then(|| {
        tile("weight", &words.weight, Figure::amount(whole.weight()), format!("the rate × {sites}"))
    });
    [rate].into_iter().chain(weight).chain(coverage).chain(sensitized).chain(fit).collect()
}
