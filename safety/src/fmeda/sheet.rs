//! A finished FMEDA, which every file is written from.

use flipsieve_diagnostics::{Result, percent, significant};
use flipsieve_results::analysis::Mechanism;
use serde::Serialize;

use super::classes::Tally;
use super::layout::Layout;
use super::metrics::{Metrics, ROUNDING, Rates};
use super::plan::{Globs, Kind, Target, Waived};

/// A file or a folder that it was made from.
#[derive(Debug, Clone, Serialize)]
pub struct Input {
    /// As the user gave it.
    pub path: String,
    /// What it is, and what it assumes.
    pub about: String,
    /// That of the file, or of the folder's `summary.json`.
    pub sha256: String,
}

/// One kind of fault, in one part or in all that are safety-related.
#[derive(Debug, Clone, Serialize)]
pub struct Row {
    #[serde(skip_serializing_if = "Option::is_none")]
    pub part: Option<String>,
    pub faults: Kind,
    pub safety_related: bool,
    /// Its stuck-at faults, or else its sites.
    pub count: u64,
    pub fit: Rates,
    /// Those of 1 FIT, in a part.
    #[serde(skip)]
    pub shares: Rates,
    #[serde(flatten)]
    pub metrics: Metrics,
}

/// One metric against its target.
#[derive(Debug, Clone, Serialize)]
pub struct Gate {
    pub text: String,
    pub is_met: bool,
}

#[derive(Debug, Clone, Serialize)]
pub struct MechanismRow {
    pub faults: Kind,
    pub deadline: String,
    #[serde(flatten)]
    pub figures: Mechanism,
}

#[derive(Debug, Clone, Serialize)]
pub struct WaiverRow {
    pub sites: String,
    #[serde(rename = "as")]
    pub class: Waived,
    pub reason: String,
    /// Those that were run or counted, and whose class it has changed.
    pub faults: u64,
}

/// All its figures.
#[derive(Debug, Clone, Serialize)]
pub struct Sheet {
    pub(super) title: String,
    pub(super) target: Option<Target>,
    pub(super) lifetime_hours: f64,
    pub(super) confidence: f64,
    pub(super) outputs: String,
    pub(super) gates: Vec<Gate>,
    /// That of all kinds together, in FIT.
    pub(super) pmhf: flipsieve_results::analysis::Rate,
    pub(super) totals: Vec<Row>,
    pub(super) parts: Vec<Row>,
    pub(super) mechanisms: Vec<MechanismRow>,
    pub(super) waivers: Vec<WaiverRow>,
    pub(super) inputs: Vec<Input>,
    pub(super) tools: Vec<String>,
    pub(super) warnings: Vec<String>,
}

fn joined(globs: &Globs) -> String {
    Vec::from_iter(globs.iter().map(|glob| glob.get_ref().as_str())).join(", ")
}

/// The rows of each part for one kind of fault.
fn rows(layout: &Layout<'_>, tally: &mut Tally<'_>, confidence: f64) -> Result<Vec<Row>> {
    let (plan, kind, mut rows) = (layout.plan, tally.kind, Vec::new());
    for (place, (part, (count, shares))) in plan.parts.iter().zip(tally.finish(confidence)?).enumerate() {
        let Some(all) = layout.rate(place, kind)? else { continue };
        let safety_related = part.safety_related != Some(false);
        let (part, fit) = (Some(part.name.get_ref().clone()), Rates::new(all, shares));
        rows.push(Row {
            part,
            faults: kind,
            safety_related,
            count,
            fit,
            shares: Rates::new(1.0, shares),
            metrics: Metrics::new(&fit, plan.lifetime),
        });
    }
    Ok(rows)
}

impl Sheet {
    /// That of the design `top`, from the `tallies` of the kinds that there is evidence for.
    pub fn new(
        layout: &Layout<'_>,
        top: &str,
        tallies: Vec<Tally<'_>>,
        confidence: f64,
        (inputs, tools): (Vec<Input>, Vec<String>),
        warnings: Vec<String>,
    ) -> Result<Self> {
        let plan = layout.plan;
        let waiver = |waiver: &super::plan::Waiver| WaiverRow {
            sites: joined(&waiver.sites)
                + &waiver.stuck.as_ref().map(|stuck| format!(", stuck at {stuck}")).unwrap_or_default(),
            class: waiver.class,
            reason: waiver.reason.get_ref().clone(),
            faults: 0,
        };
        let mut sheet = Self {
            title: plan.title.clone().unwrap_or_else(|| top.to_owned()),
            target: plan.target,
            lifetime_hours: plan.lifetime.0,
            confidence,
            outputs: joined(&plan.outputs),
            gates: Vec::new(),
            pmhf: Default::default(),
            totals: Vec::new(),
            parts: Vec::new(),
            mechanisms: Vec::new(),
            waivers: plan.waivers.iter().map(waiver).collect(),
            inputs,
            tools,
            warnings,
        };
        for mut tally in tallies {
            let (rows, faults) = (rows(layout, &mut tally, confidence)?, tally.kind);
            let related = rows.iter().filter(|row| row.safety_related);
            let (fit, count) =
                (Rates::sum(related.clone().map(|row| &row.fit)), related.map(|row| row.count).sum());
            sheet.totals.push(Row {
                part: None,
                faults,
                safety_related: true,
                count,
                fit,
                shares: Rates::default(),
                metrics: Metrics::new(&fit, plan.lifetime),
            });
            sheet.parts.extend(rows);
            sheet.waivers.iter_mut().zip(&tally.waived).for_each(|(waiver, count)| waiver.faults += count);
            let figures = tally
                .mechanisms
                .finish(plan.mechanisms.iter().map(|each| each.name.get_ref().clone()), confidence);
            sheet.mechanisms.extend(figures.into_iter().zip(&plan.mechanisms).map(|(figures, mechanism)| {
                let deadline =
                    mechanism.deadline.cycles().map_or("none".to_owned(), |cycles| cycles.to_string());
                MechanismRow { faults, deadline, figures }
            }));
        }
        sheet.pmhf =
            Metrics::new(&Rates::sum(sheet.totals.iter().map(|total| &total.fit)), plan.lifetime).pmhf;
        sheet.gates = plan.target.map(|target| sheet.judge(layout, target)).unwrap_or_default();
        Ok(sheet)
    }

    /// Each metric that `target` has a limit for, at the pessimistic end of its interval.
    fn judge(&self, layout: &Layout<'_>, target: Target) -> Vec<Gate> {
        let ((least, most), name, mut gates) = (target.limits(), target.name(), Vec::new());
        for kind in Kind::ALL {
            let Some(total) = self.totals.iter().find(|total| total.faults == kind) else {
                // A design with no state has no upsets, but every design has permanent faults.
                let is_needed = match kind {
                    Kind::Permanent => true,
                    Kind::Transient => layout.names.count(kind) > 0,
                    Kind::LogicTransient | Kind::Lut => layout.has_rate(kind),
                };
                gates.extend(is_needed.then(|| Gate {
                    text: format!("there is no evidence on {} faults", kind.name()),
                    is_met: false,
                }));
                continue;
            };
            for ((metric, found), least) in total
                .metrics
                .shares()
                .into_iter()
                .zip(least)
                .filter_map(|(found, least)| Some((found, least?)))
            {
                let is = found.map_or("cannot be computed".to_owned(), |found| {
                    format!(
                        "{} {}",
                        if found.low < found.value { "may be as low as" } else { "is" },
                        percent(found.low)
                    )
                });
                let text = format!(
                    "the {metric} of {} faults {is}, and {name} needs {}",
                    kind.name(),
                    percent(least).replace(".00", "")
                );
                gates.push(Gate { text, is_met: found.is_some_and(|found| found.low + ROUNDING >= least) });
            }
        }
        let is = if self.pmhf.high > self.pmhf.value { "may be as high as" } else { "is" };
        let text = format!(
            "the PMHF {is} {} FIT, and {name} needs less than {}",
            significant(self.pmhf.high),
            significant(most)
        );
        gates.push(Gate { text, is_met: self.pmhf.high < most });
        gates
    }

    /// The gates that it misses, in words.
    pub fn missed(&self) -> Vec<String> {
        self.gates.iter().filter(|gate| !gate.is_met).map(|gate| gate.text.clone()).collect()
    }

    /// The parts in which a proof or a better workload would gain most, each with what that could add to its kind's SPFM.
    pub(super) fn gains(&self) -> Vec<(&Row, f64)> {
        let all =
            |kind| self.totals.iter().find(|total| total.faults == kind).map_or(0.0, |total| total.fit.all);
        let open = self.parts.iter().filter(|row| row.safety_related && row.fit.unproved.value > 0.0);
        let mut gains: Vec<_> = open.map(|row| (row, row.fit.unproved.value / all(row.faults))).collect();
        gains.sort_by(|a, b| b.1.total_cmp(&a.1));
        gains
    }
}

impl Row {
    pub(super) fn name(&self) -> &str {
        self.part.as_deref().unwrap_or("Total")
    }
}
