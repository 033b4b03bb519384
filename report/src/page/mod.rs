//! `report.html`: one page that needs nothing else.
//!
//! The headline figures and the top of each ranking are in the HTML, so they read and print without
//! scripts. The scripts add the other rows, sorting, filtering and the heat map, from [`data`].

mod charts;
mod data;
mod headline;
mod prose;
mod provenance;
mod ranking;

use askama::Template;
use flipsieve_campaign::spec::Thresholds;
use flipsieve_diagnostics::{capital, counted, grouped, significant};
use flipsieve_results::analysis::{Analysis, Critical, Part, Words};
use flipsieve_results::{Check, PAGE_FILE, RawRates, Summary};

use self::charts::ChartView;
use self::data::Data;
use self::headline::Headline;
pub use self::prose::prose;
use self::provenance::Provenance;
use self::ranking::Ranking;
use crate::comparison::Comparison;
use crate::figures::{Figure, level};
use crate::outlook::{mechanism_cells, outlook};

/// The style sheet, which other pages share.
pub const STYLE: &str = include_str!("../../templates/report.css");
const SCRIPT: &str = concat!(
    "\"use strict\";\n",
    include_str!("../../templates/figures.js"),
    include_str!("../../templates/interval.js"),
    include_str!("../../templates/table.js"),
    include_str!("../../templates/rankings.js"),
    include_str!("../../templates/commands.js"),
    include_str!("../../templates/undetected.js"),
    include_str!("../../templates/heat_rows.js"),
    include_str!("../../templates/heat_map.js"),
    include_str!("../../templates/start.js"),
);
/// How many colours the style sheet has for classes other than the bad one.
const COLOURS: usize = 6;

/// What a page is made from.
#[derive(Debug)]
pub struct Page<'a> {
    analysis: &'a Analysis,
    summary: &'a Summary,
    raw_rates: RawRates,
    checks: Vec<Check>,
    comparison: Option<&'a Comparison>,
}

impl<'a> Page<'a> {
    /// The page of a campaign, judged by `thresholds` and perhaps beside an earlier campaign.
    pub fn new(
        analysis: &'a Analysis,
        summary: &'a Summary,
        thresholds: Thresholds,
        comparison: Option<&'a Comparison>,
    ) -> Self {
        let checks = analysis.checks(thresholds);
        Self { analysis, summary, raw_rates: thresholds.into(), checks, comparison }
    }

    fn has_fit(&self) -> bool {
        self.analysis.has_fit() && self.raw_rates.any()
    }

    /// The page and the ranking that goes with it, each with its file's name.
    pub fn files(&self) -> Vec<(String, String)> {
        let ranking = (self.analysis.ranking_file(), self.analysis.ranking(&self.raw_rates));
        let critical = self
            .analysis
            .critical
            .iter()
            .map(|critical| (Critical::FILE.to_owned(), critical.table(self.analysis)));
        [(PAGE_FILE.to_owned(), self.html()), ranking].into_iter().chain(critical).collect()
    }

    /// The file's text.
    pub(crate) fn html(&self) -> String {
        let Self { analysis, summary, .. } = *self;
        let provenance = Provenance::new(summary);
        let rankings = Ranking::all(self, provenance.top);
        let view = View {
            page: self,
            analysis,
            words: &analysis.words,
            has_intervals: !analysis.is_exact(),
            level: level(analysis.confidence),
            verdict: Headline::new(self),
            charts: analysis.charts.iter().map(ChartView::new).collect(),
            data: Data::new(self, &rankings),
            rankings,
            provenance,
        };
        view.render().expect("writing to a string cannot fail")
    }
}

#[derive(Template)]
#[template(path = "report.html")]
struct View<'a> {
    page: &'a Page<'a>,
    analysis: &'a Analysis,
    words: &'a Words,
    has_intervals: bool,
    level: String,
    verdict: Headline,
    rankings: Vec<Ranking<'a>>,
    charts: Vec<ChartView<'a>>,
    provenance: Provenance<'a>,
    data: Data,
}

/// A row of the table of kinds.
struct Kind<'a> {
    part: &'a Part,
    raw_rate: String,
    fit: Figure,
}

impl View<'_> {
    /// The style of the class in this place.
    fn colour(&self, class: usize) -> String {
        match class.cmp(&self.analysis.bad_class) {
            std::cmp::Ordering::Equal => "bad".to_owned(),
            order => format!("c{}", (class - usize::from(order.is_gt())) % COLOURS),
        }
    }

    fn kinds(&self) -> Vec<Kind<'_>> {
        let rates = &self.page.raw_rates;
        let present = self.analysis.kinds.iter().enumerate().filter(|(_, part)| part.sites > 0);
        present
            .map(|(kind, part)| Kind {
                part,
                raw_rate: rates.of(kind).map_or("not given".to_owned(), significant),
                fit: rates.fit(part, kind).map(Figure::amount).unwrap_or_default(),
            })
            .collect()
    }

    /// Whether shares are other than the plain ratios of the counts.
    fn is_weighted(&self) -> bool {
        let Analysis { classes, whole, diagnostic_coverage, .. } = self.analysis;
        let shares = classes.iter().map(|class| (class.portion, whole.faults()));
        let mut shares =
            shares.chain(diagnostic_coverage.map(|coverage| (coverage, self.analysis.covered_among())));
        shares.any(|(portion, all)| (portion.count as f64 / all as f64 - portion.rate.value).abs() > 1e-9)
    }
}
