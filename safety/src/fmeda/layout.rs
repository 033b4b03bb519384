//! Which part, mechanism and waivers each site and state bit of the design belongs to.

use flipsieve_diagnostics::{Result, Source, counted, diagnostic, did_you_mean, listed, quoted};
use flipsieve_netlist::pattern;
use toml::Spanned;

use super::plan::{Globs, Kind, Plan, error};

/// The design's names.
pub struct Names {
    /// For each kind of fault, each site's and that of its cell or net. Only state bits are there without evidence.
    pub sites: [Vec<[String; 2]>; 4],
    /// Each output's.
    pub outputs: Vec<String>,
}

impl Names {
    pub(super) fn count(&self, kind: Kind) -> usize {
        self.sites[kind as usize].len()
    }

    pub(super) fn get(&self, kind: Kind, place: usize) -> &str {
        &self.sites[kind as usize][place][0]
    }

    /// For each site of each kind, whether one of the `globs` selects it. Each must select some.
    fn select(&self, source: &Source, globs: &Globs) -> Result<[Vec<bool>; 4]> {
        let mut selected = Kind::ALL.map(|kind| vec![false; self.count(kind)]);
        for glob in globs {
            let matches = |name: &String| pattern::matches(glob.get_ref(), name);
            let found = self.sites.iter().flatten().map(|names| names.iter().any(matches));
            let count = found
                .zip(selected.iter_mut().flatten())
                .filter(|(is_found, _)| *is_found)
                .map(|(_, is_selected)| *is_selected = true)
                .count();
            if count == 0 {
                let names = self.sites.iter().flatten().map(|[name, _]| name);
                return Err(pattern::no_match(
                    "the pattern",
                    glob.get_ref(),
                    "site or state bit",
                    names,
                    "results.csv lists the names",
                )
                .at(source, glob.span()));
            }
        }
        Ok(selected)
    }

    fn outputs(&self, source: &Source, globs: &Globs) -> Result<Vec<bool>> {
        let selects = |glob: &Spanned<String>, name: &String| pattern::matches(glob.get_ref(), name);
        match globs.iter().find(|glob| !self.outputs.iter().any(|name| selects(glob, name))) {
            Some(glob) => {
                let help = format!(
                    "{}the outputs are {}",
                    did_you_mean(glob.get_ref(), &self.outputs),
                    listed(&self.outputs)
                );
                Err(error(source, glob.span(), "this matches no output").help(help))
            }
            None => {
                Ok(self.outputs.iter().map(|name| globs.iter().any(|glob| selects(glob, name))).collect())
            }
        }
    }
}

/// The plan, laid over the design. Its arrays go by the kinds of fault.
pub struct Layout<'a> {
    pub(super) source: &'a Source,
    pub(super) plan: &'a Plan,
    pub(super) names: &'a Names,
    /// For each output, whether it is safety-related. An alarm is not.
    pub functional: Vec<bool>,
    pub(super) parts: [Vec<usize>; 4],
    pub(super) in_mechanism: [Vec<bool>; 4],
    pub(super) waivers: Vec<[Vec<bool>; 4]>,
}

impl<'a> Layout<'a> {
    /// Refuses parts that overlap or leave something out.
    pub fn new(source: &'a Source, plan: &'a Plan, names: &'a Names) -> Result<Self> {
        let mut owners = Kind::ALL.map(|kind| vec![None; names.count(kind)]);
        for (place, part) in plan.parts.iter().enumerate() {
            let [chosen, excepted] =
                [names.select(source, &part.sites)?, names.select(source, &part.except)?];
            for kind in Kind::ALL {
                for at in (0..names.count(kind))
                    .filter(|&at| chosen[kind as usize][at] && !excepted[kind as usize][at])
                {
                    if let Some(other) = owners[kind as usize][at].replace(place) {
                        let [name, other, own] =
                            [names.get(kind, at), plan.parts[other].name.get_ref(), part.name.get_ref()]
                                .map(quoted);
                        let help = "narrow one part's `sites`, or add the other's to its `except`";
                        return Err(error(
                            source,
                            part.name.span(),
                            format!("{name} is in both {other} and {own}"),
                        )
                        .help(help));
                    }
                }
            }
        }
        for (kind, noun) in Kind::ALL.into_iter().zip(["site", "state bit", "net", "LUT bit"]) {
            let left: Vec<_> = (0..names.count(kind))
                .filter(|&at| owners[kind as usize][at].is_none())
                .map(|at| names.get(kind, at))
                .collect();
            if !left.is_empty() {
                let help = "add them to a part, which may have `safety-related = false`";
                return Err(diagnostic!(
                    "the parts leave out {}: {}",
                    counted(left.len(), noun),
                    listed(left)
                )
                .help(help));
            }
        }
        let mut functional = names.outputs(source, &plan.outputs)?;
        for mechanism in &plan.mechanisms {
            functional
                .iter_mut()
                .zip(names.outputs(source, &mechanism.alarms)?)
                .for_each(|(is_functional, is_alarm)| *is_functional &= !is_alarm);
        }
        if !functional.contains(&true) {
            return Err(error(source, plan.outputs[0].span(), "these outputs are all alarms")
                .help("name the outputs whose being wrong is dangerous"));
        }
        Ok(Self {
            source,
            plan,
            names,
            functional,
            parts: owners.map(|owners| owners.into_iter().flatten().collect()),
            in_mechanism: names
                .select(source, &plan.mechanisms.iter().flat_map(|each| each.sites.clone()).collect())?,
            waivers: plan
                .waivers
                .iter()
                .map(|waiver| names.select(source, &waiver.sites))
                .collect::<Result<_>>()?,
        })
    }

    /// Refuses a plan that lacks a raw rate for this `kind` of fault.
    pub fn check_rates(&self, kind: Kind) -> Result<()> {
        (0..self.plan.parts.len()).try_for_each(|part| self.rate(part, kind).map(drop))
    }

    /// Whether the plan gives a raw rate for this `kind` of fault.
    pub(super) fn has_rate(&self, kind: Kind) -> bool {
        let mut rates = self.plan.parts.iter().map(|part| part.rates()).chain([self.plan.rates()]);
        rates.any(|rates| rates[kind as usize].is_some())
    }

    /// The FIT of the part at `place`, unless it has no faults of this `kind`.
    pub(super) fn rate(&self, place: usize, kind: Kind) -> Result<Option<f64>> {
        let (Self { source, plan, .. }, part, name) = (self, &self.plan.parts[place], kind.name());
        let (own, each, noun) = (part.rates()[kind as usize], plan.rates()[kind as usize], kind.noun());
        match (self.parts[kind as usize].iter().filter(|&&owner| owner == place).count(), own, each) {
            (0, Some(own), _) if *own.get_ref() > 0.0 => {
                Err(error(source, own.span(), format!("this part has no {noun} to share this rate"))
                    .help("leave it out"))
            }
            (0, ..) => Ok(None),
            (_, Some(own), _) => Ok(Some(*own.get_ref())),
            (count, None, Some(each)) => Ok(Some(each.get_ref() * count as f64)),
            _ if part.safety_related == Some(false) => Ok(Some(0.0)),
            _ => {
                let help = format!("give it `{name}-fit`, or the plan `{name}-fit-per-{noun}`");
                Err(error(source, part.name.span(), format!("this part has no rate for its {name} faults"))
                    .help(help))
            }
        }
    }
}
