//! The user's plan of an FMEDA.

use std::ops::Range;

use flipsieve_campaign::Deadline;
use flipsieve_campaign::spec::Hours;
use flipsieve_diagnostics::{Diagnostic, Result, Source, diagnostic, did_you_mean, quoted};
use serde::{Deserialize, Serialize};
use toml::Spanned;

const SEE_DOCS: &str = "`flipsieve fmeda PLAN.toml --from DIR` writes a plan that explains its keys";

/// The kinds of fault, whose figures are kept apart.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Kind {
    /// Stuck-at faults.
    Permanent,
    /// Upsets.
    Transient,
    /// Transients on nets.
    LogicTransient,
    /// Upsets in LUTs' tables.
    Lut,
}

impl Kind {
    /// All of them.
    pub const ALL: [Self; 4] = [Self::Permanent, Self::Transient, Self::LogicTransient, Self::Lut];

    /// As the files spell it.
    pub fn name(self) -> &'static str {
        ["permanent", "transient", "logic-transient", "lut"][self as usize]
    }

    /// The name of its fault model.
    pub fn model(self) -> &'static str {
        ["stuck-at", "upset", "transient", "lut"][self as usize]
    }

    /// What its raw rate is given for.
    pub(super) fn noun(self) -> &'static str {
        ["site", "bit", "net", "bit"][self as usize]
    }
}

/// The integrity level that the design is held against.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub enum Target {
    #[serde(rename = "ASIL B")]
    AsilB,
    #[serde(rename = "ASIL C")]
    AsilC,
    #[serde(rename = "ASIL D")]
    AsilD,
    #[serde(rename = "SIL 1")]
    Sil1,
    #[serde(rename = "SIL 2")]
    Sil2,
    #[serde(rename = "SIL 3")]
    Sil3,
}

impl Target {
    pub fn name(self) -> &'static str {
        ["ASIL B", "ASIL C", "ASIL D", "SIL 1", "SIL 2", "SIL 3"][self as usize]
    }
}

pub type Globs = Vec<Spanned<String>>;

/// A plan as its file has it. Paths start from the file's folder.
#[derive(Debug, Deserialize)]
#[serde(rename_all = "kebab-case", deny_unknown_fields)]
pub struct Plan {
    pub(super) title: Option<String>,
    pub(super) target: Option<Target>,
    pub(super) lifetime: Hours,
    /// The folders of gradings, campaigns and proofs.
    pub evidence: Vec<String>,
    pub(super) outputs: Globs,
    permanent_fit_per_site: Option<Spanned<f64>>,
    transient_fit_per_bit: Option<Spanned<f64>>,
    logic_transient_fit_per_net: Option<Spanned<f64>>,
    lut_fit_per_bit: Option<Spanned<f64>>,
    #[serde(rename = "part")]
    pub(super) parts: Vec<Part>,
    /// The safety mechanisms.
    #[serde(default, rename = "mechanism")]
    pub mechanisms: Vec<Mechanism>,
    #[serde(default, rename = "waiver")]
    pub(super) waivers: Vec<Waiver>,
}

#[derive(Debug, Deserialize)]
#[serde(rename_all = "kebab-case", deny_unknown_fields)]
pub struct Part {
    pub name: Spanned<String>,
    pub sites: Globs,
    #[serde(default)]
    pub except: Globs,
    permanent_fit: Option<Spanned<f64>>,
    transient_fit: Option<Spanned<f64>>,
    logic_transient_fit: Option<Spanned<f64>>,
    lut_fit: Option<Spanned<f64>>,
    pub safety_related: Option<bool>,
}

impl Part {
    /// Its own raw rate for each kind of fault.
    pub fn rates(&self) -> [&Option<Spanned<f64>>; 4] {
        [&self.permanent_fit, &self.transient_fit, &self.logic_transient_fit, &self.lut_fit]
    }
}

fn at_once() -> Deadline {
    Deadline::Cycles(0)
}

/// A safety mechanism.
#[derive(Debug, Deserialize)]
#[serde(rename_all = "kebab-case", deny_unknown_fields)]
pub struct Mechanism {
    pub name: Spanned<String>,
    /// One that only masks faults, as TMR does, has none.
    pub alarms: Globs,
    #[serde(default = "at_once")]
    pub deadline: Deadline,
    /// Its own logic.
    pub sites: Globs,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Waived {
    Safe,
    Detected,
}

#[derive(Debug, Deserialize)]
#[serde(rename_all = "kebab-case", deny_unknown_fields)]
pub struct Waiver {
    pub sites: Globs,
    pub faults: Option<Kind>,
    pub stuck: Option<Spanned<u8>>,
    #[serde(rename = "as")]
    pub class: Waived,
    pub reason: Spanned<String>,
}

pub fn error(source: &Source, span: Range<usize>, message: impl Into<String>) -> Diagnostic {
    Diagnostic::new(message).at(source, span)
}

impl Plan {
    /// Reads it, and checks all that needs no design.
    pub fn read(source: &Source) -> Result<Self> {
        let plan: Self = toml::from_str(source.text()).map_err(|found| {
            let mut names = found.message().split('`').skip(1).step_by(2);
            let guess = names
                .next()
                .filter(|_| found.message().starts_with("unknown"))
                .map(|name| did_you_mean(name, names));
            error(
                source,
                found.span().unwrap_or(0..0),
                format!("this plan is not valid: {}", found.message()),
            )
            .help(guess.unwrap_or_default() + SEE_DOCS)
        })?;
        plan.check(source).map(|()| plan)
    }

    /// The raw rate of one site, for each kind of fault.
    pub(super) fn rates(&self) -> [&Option<Spanned<f64>>; 4] {
        [
            &self.permanent_fit_per_site,
            &self.transient_fit_per_bit,
            &self.logic_transient_fit_per_net,
            &self.lut_fit_per_bit,
        ]
    }

    fn check(&self, source: &Source) -> Result<()> {
        let mut rates = self.parts.iter().flat_map(Part::rates).chain(self.rates()).flatten();
        if let Some(rate) = rates.find(|rate| !(0.0..1e15).contains(rate.get_ref())) {
            return Err(
                error(source, rate.span(), "this is no failure rate").help("give a number of FIT, 0 or more")
            );
        }
        for names in [
            Vec::from_iter(self.parts.iter().map(|part| &part.name)),
            self.mechanisms.iter().map(|each| &each.name).collect(),
        ] {
            if let Some((_, name)) = names.iter().enumerate().find(|(at, name)| names[..*at].contains(name)) {
                return Err(error(source, name.span(), format!("{} is there twice", quoted(name.get_ref())))
                    .help("give each a name of its own"));
            }
        }
        if let Some(mechanism) = self.mechanisms.iter().find(|each| each.sites.is_empty()) {
            let help = "name its own logic in `sites`, whose faults can be latent";
            return Err(error(source, mechanism.name.span(), "this mechanism has no sites").help(help));
        }
        for Waiver { stuck, reason, faults, .. } in &self.waivers {
            if reason.get_ref().trim().is_empty() {
                return Err(error(source, reason.span(), "a waiver needs a reason")
                    .help("write what an assessor can check"));
            }
            if let Some(stuck) = stuck
                .as_ref()
                .filter(|stuck| *stuck.get_ref() > 1 || faults.is_some_and(|kind| kind != Kind::Permanent))
            {
                return Err(error(source, stuck.span(), "this selects no fault")
                    .help("`stuck` is 0 or 1, and is for permanent faults"));
            }
        }
        if self.evidence.is_empty() || self.outputs.is_empty() {
            return Err(
                diagnostic!("`{}` has no `evidence` or no `outputs`", source.path().display()).help(SEE_DOCS)
            );
        }
        Ok(())
    }
}
