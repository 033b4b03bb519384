//! What a campaign's outcomes add up to: `analysis.json`, from which every report is made.
//!
//! It is the same for each fault model, which supplies its words and its classes as data. A *site* is
//! where a fault sits, such as a state bit, and a *group* is some sites with one name, such as a register.

mod coverage;
mod critical;
mod system;
mod timing;

use std::fmt::Display;

use flipsieve_campaign::Kind;
use serde::{Deserialize, Serialize};

pub use self::coverage::{Coverage, Evidence, Formula, Undetected};
pub use self::critical::Critical;
pub use self::system::SystemErrors;
pub(crate) use self::timing::are_most_cut_off;
pub use self::timing::{Prompt, Timing, Trial};

/// The note on the figures of listed upsets.
pub const LIST_NOTE: &str =
    "The faults come from a list. Every figure is exact and of that list alone, and none is the design's.";

/// An estimated share. Where every fault was run, the three numbers are equal.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub struct Rate {
    /// The estimate, with each fault weighted by how many it stands for.
    pub value: f64,
    /// The ends of its two-sided interval at [`Analysis::confidence`].
    pub low: f64,
    /// See `low`.
    pub high: f64,
}

impl Rate {
    /// The three numbers, each multiplied by `factor`.
    #[must_use]
    pub fn times(self, factor: f64) -> Self {
        Self { value: self.value * factor, low: self.low * factor, high: self.high * factor }
    }
}

/// The ends of the intervals are added, which errs on the wide side.
impl std::iter::Sum for Rate {
    fn sum<I: Iterator<Item = Self>>(rates: I) -> Self {
        rates.fold(Self::default(), |a, b| Self {
            value: a.value + b.value,
            low: a.low + b.low,
            high: a.high + b.high,
        })
    }
}

/// Some of the faults that were run, and the share of all possible ones that they stand for.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub struct Portion {
    /// How many were run.
    pub count: u64,
    /// The share.
    pub rate: Rate,
}

/// How the faults were chosen.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Method {
    /// All were run, so rates are exact.
    #[default]
    Exhaustive,
    /// They were drawn at random, or the user says so of a list.
    Sampled,
    /// The user listed them. The figures are exact, and of the list alone.
    Listed,
}

/// A fault model's words, in the singular and in lower case.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Words {
    /// Such as `upset`.
    pub fault: String,
    /// Such as `bit`.
    pub site: String,
    /// Such as `register`.
    pub group: String,
    /// What the rankings count, such as `failure`.
    pub bad: String,
    /// Its share, such as `failure rate (AVF)`.
    pub rate: String,
    /// That share times the sites, such as `failing bits`.
    pub weight: String,
}

impl Words {
    /// Those of a fault model whose bad faults are failures.
    pub fn of_failures(fault: &str, site: &str, group: &str, rate: &str) -> Self {
        let [fault, group, bad, rate] = [fault, group, "failure", rate].map(String::from);
        Self { fault, site: site.to_owned(), group, bad, rate, weight: format!("failing {site}s") }
    }
}

/// One class of outcome.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct ClassShare {
    /// As `results.csv` has it.
    pub name: String,
    /// A few words on what it means.
    pub meaning: String,
    /// Its faults.
    #[serde(flatten)]
    pub portion: Portion,
}

/// The faults in some sites. One with several sites counts once in each part that it touches.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Part {
    /// Its name. That of the top module is empty.
    pub name: String,
    /// How many of its sites the campaign could hit.
    pub sites: u64,
    /// How many faults were run in it, for each of [`Analysis::classes`].
    pub counts: Vec<u64>,
    /// The share of its faults that are bad. With none run, it is 0 and the interval 0 to 1.
    pub rate: Rate,
}

impl Part {
    /// Its name for a reader.
    pub fn label(&self) -> &str {
        if self.name.is_empty() { "(top)" } else { &self.name }
    }

    /// How many faults were run in it.
    pub fn faults(&self) -> u64 {
        self.counts.iter().sum()
    }

    /// Its rate times its sites. Of a list, that means nothing: see [`Analysis::weight`].
    pub fn weight(&self) -> Rate {
        self.rate.times(self.sites as f64)
    }
}

/// A register, a memory, or the like.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Group {
    /// Its name and its faults.
    #[serde(flatten)]
    pub part: Part,
    /// Its place in [`Analysis::modules`].
    pub module: usize,
    /// Its place in [`Analysis::kinds`].
    pub kind: usize,
    /// Whether every fault in it was run.
    pub is_exact: bool,
    /// For each site in which a fault was run: what follows the group's name in the site's, how many
    /// faults were run, and how many of them are bad. A site's faults weigh the same, so its interval
    /// is Clopper and Pearson's.
    pub hit: Vec<(String, u32, u32)>,
}

/// Bad faults by site and by time. Counts are of faults that were run, and are not weighted.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct HeatMap {
    /// The first and the last site of each row.
    pub rows: Vec<(String, String)>,
    /// The first cycle of each column, and then the one after the last.
    pub cycles: Vec<u32>,
    /// How many faults were run in each cell, row by row.
    pub faults: Vec<u64>,
    /// How many of them are bad.
    pub bad: Vec<u64>,
    /// A bad fault for each cell. A folder of format 1 has none.
    #[serde(default)]
    pub examples: Option<Examples>,
}

/// The first bad fault in each cell of a heat map.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Examples {
    /// What faults hit, as the cell of a fault list.
    pub sites: Vec<String>,
    /// For each cell that has one, its cycle and its place in `sites`.
    pub cells: Vec<Option<(u32, usize)>>,
}

/// What one safety mechanism does for the faults that have a wrong output.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Mechanism {
    /// Its name, or its alarm's.
    pub name: String,
    /// Those for which its alarm comes in time.
    pub catches: Portion,
    /// Those for which no other's does.
    pub catches_alone: Portion,
    /// The cycles from the wrong output to its alarm, on average and at most, among those that it catches. An earlier alarm counts as 0.
    pub mean_latency: f64,
    /// See `mean_latency`.
    pub most_latency: u32,
}

/// What the faults do to a program.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Software {
    /// What it does with no fault, and its time-out, in words.
    pub program: String,
    /// The ways in which it can end.
    pub endings: Vec<ClassShare>,
}

/// A bar of a chart.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Bar {
    /// Such as `5–8`, or an output's name.
    pub label: String,
    /// Its faults, and their share of the chart's.
    #[serde(flatten)]
    pub portion: Portion,
}

/// A chart of some faults, such as those with a wrong output by their latency.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Chart {
    /// What programs know it by, such as `failure-latency`.
    pub key: String,
    /// Its heading.
    pub title: String,
    /// A sentence on what is counted.
    pub caption: String,
    /// The bars, in order. There can be thousands where they are names, the largest first.
    pub bars: Vec<Bar>,
}

impl Chart {
    /// A chart of these `bars`.
    pub fn new(key: &str, title: &str, caption: &str, bars: Vec<Bar>) -> Self {
        Self { key: key.into(), title: title.into(), caption: caption.into(), bars }
    }
}

/// What must be equal for two campaigns to be compared.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Term {
    /// Such as `the workload`.
    pub name: String,
    /// Its value, or a hash of it.
    pub value: String,
}

impl Term {
    /// One with this `value`.
    pub fn new(name: &str, value: impl Display) -> Self {
        Self { name: name.to_owned(), value: value.to_string() }
    }

    /// One that may have no value.
    pub fn of_option(name: &str, value: Option<impl Display>) -> Self {
        value.map_or_else(|| Self::new(name, "none"), |value| Self::new(name, value))
    }

    /// One with `values` whose order does not matter.
    pub fn of_list(name: &str, values: &[String]) -> Self {
        let mut sorted = values.to_vec();
        sorted.sort();
        Self::new(name, sorted.join(" "))
    }
}

/// All the figures of a campaign.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Analysis {
    /// The version of this file's format.
    pub format: u32,
    /// The name of the fault model.
    #[serde(default)]
    pub fault_model: String,
    /// The fault model's words.
    pub words: Words,
    /// How the faults were chosen.
    pub method: Method,
    /// How the faults were chosen, in words, such as `exhaustive: 70 bits × 1,000 cycles`.
    pub selection: String,
    /// The confidence of each interval.
    pub confidence: f64,
    /// The design's two-input gates, unless some are a vendor's secret or the folder has format 1.
    #[serde(default)]
    pub two_input_gates: Option<u64>,
    /// The classes, in the order of the reports.
    pub classes: Vec<ClassShare>,
    /// The place among them of the bad one.
    pub bad_class: usize,
    /// Whether any output is an alarm.
    pub has_alarms: bool,
    /// The faults by `[wrong output][alarm]`, whenever the alarm came.
    pub table: [[Portion; 2]; 2],
    /// The faults whose first alarm came after their first wrong output, as a share of those with one.
    pub alarms_after_failure: Portion,
    /// The share of the faults with a wrong output that are detected, if there are alarms and any such
    /// fault is not cut off.
    pub diagnostic_coverage: Option<Portion>,
    /// How those figures depend on when the alarms came.
    #[serde(default)]
    pub timing: Timing,
    /// Why its figures may flatter the design so much that no threshold counts as met.
    #[serde(default)]
    pub doubts: Vec<String>,
    /// Whether each fault has one site.
    pub has_single_sites: bool,
    /// The whole design.
    pub whole: Part,
    /// The kinds of site, such as `flip-flops` and `memories`. A kind can have no site.
    pub kinds: Vec<Part>,
    /// The modules, each without those inside it.
    pub modules: Vec<Part>,
    /// The groups, by falling [`Analysis::weight`].
    pub groups: Vec<Group>,
    /// Sites against time, if faults have a time.
    pub heat_map: Option<HeatMap>,
    /// Latencies, first wrong outputs and the like.
    pub charts: Vec<Chart>,
    /// What a reader has to know to read the figures right, a sentence or two each.
    pub notes: Vec<String>,
    /// What the fault model leaves out, which stands beside the figures.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub caveats: Vec<String>,
    /// The sites at which any fault is bad, if the fault model counts those.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub critical: Option<Critical>,
    /// What another campaign must share with this one to be compared with it.
    pub terms: Vec<Term>,
    /// For each kind of site, the pairs that could defeat the design's redundancy together. They are counted only for raw rates.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub redundant_pairs: Option<[u64; 2]>,
    /// What the faults do to the program, with `--result`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub software: Option<Software>,
    /// What each alarm catches, with `--by-alarm`.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub mechanisms: Vec<Mechanism>,
    /// What a grading of stuck-at faults adds. It ranks modules alone, and has no groups.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub coverage: Option<Coverage>,
    /// What a cosimulation adds. It has no alarms, and so no `table`.
    #[serde(default, skip_serializing_if = "Option::is_none", rename = "lifting")]
    pub system: Option<SystemErrors>,
}

impl Analysis {
    /// The file's name.
    pub const FILE: &str = "analysis.json";
    /// The format that this release writes.
    pub const FORMAT: u32 = 2;

    /// Whether the figures have no intervals.
    pub fn is_exact(&self) -> bool {
        self.method != Method::Sampled
    }

    /// Whether its faults are a list of moments, which says nothing of a site's other moments.
    pub fn is_of_list_alone(&self) -> bool {
        self.method == Method::Listed && self.has_groups()
    }

    /// What parts are ranked and campaigns compared by: the rate times the sites, or in a list of
    /// upsets the bad ones.
    pub fn weight(&self, part: &Part) -> Rate {
        if self.is_of_list_alone() { part.rate.times(part.faults() as f64) } else { part.weight() }
    }

    /// What that weight is called.
    pub fn weight_name(&self) -> String {
        if self.is_of_list_alone() { format!("{}s", self.words.bad) } else { self.words.weight.clone() }
    }

    /// Puts the groups of a list in the order of their weights. Those of other campaigns are in it.
    pub(crate) fn ranked_anew(mut self) -> Self {
        if self.is_of_list_alone() {
            self.groups
                .sort_by_key(|group| std::cmp::Reverse(group.part.counts.get(self.bad_class).copied()));
        }
        self
    }

    /// Whether raw rates give a FIT.
    pub fn has_fit(&self) -> bool {
        self.has_single_sites && self.method != Method::Listed
    }

    /// Whether its sites are state bits.
    pub fn is_of_state(&self) -> bool {
        self.has_groups() && self.kinds.len() <= Kind::Net as usize
    }

    /// Whether its sites lie in groups. Otherwise they are ranked by module alone.
    pub fn has_groups(&self) -> bool {
        !self.groups.is_empty()
    }

    /// Says what is wrong with one that was read from a file, if anything is.
    pub fn check(&self) -> Result<(), String> {
        if self.format > Self::FORMAT {
            return Err(format!("it has format {}, from a later flipsieve", self.format));
        }
        let groups = self.groups.iter().map(|group| &group.part);
        let mut parts = groups.chain(&self.modules).chain(&self.kinds).chain([&self.whole]);
        let is_whole_map = |map: &HeatMap| {
            let cells = map.rows.len() * map.cycles.len().saturating_sub(1);
            let are_known = |Examples { sites, cells }: &Examples| {
                cells.iter().flatten().all(|&(_, place)| place < sites.len())
            };
            map.faults.len() == cells && map.bad.len() == cells && map.examples.as_ref().is_none_or(are_known)
        };
        let is_whole = self.bad_class < self.classes.len()
            && parts.all(|part| part.counts.len() == self.classes.len())
            && self
                .groups
                .iter()
                .all(|group| group.module < self.modules.len() && group.kind < self.kinds.len())
            && self.critical.as_ref().is_none_or(|critical| critical.by_module.len() == self.modules.len())
            && self.heat_map.as_ref().is_none_or(is_whole_map)
            && self.coverage.as_ref().is_none_or(|coverage| {
                coverage.untestable_by_module.len() == self.modules.len()
                    && coverage.untestable().max(coverage.fault.count) <= self.whole.faults()
            });
        if is_whole { Ok(()) } else { Err("its parts do not fit together".to_owned()) }
    }
}

/// The `notes` whose condition holds.
pub fn notes_that_hold(notes: impl IntoIterator<Item = (bool, &'static str)>) -> Vec<String> {
    notes.into_iter().filter(|&(holds, _)| holds).map(|(_, note)| note.to_owned()).collect()
}
