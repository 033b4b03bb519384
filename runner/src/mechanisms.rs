//! Running a campaign again for each safety mechanism, with that one's alarms alone.

use anyhow::Result;
use flipsieve_campaign::spec::CampaignSpec;
use flipsieve_campaign::{Deadline, Outcomes, RuleOptions, Stratum};
use flipsieve_diagnostics::quoted;
use flipsieve_netlist::pattern;
use flipsieve_results::analysis::Mechanism;
use flipsieve_results::statistics::{Effects, MechanismCounts};

use crate::design::LoadedDesign;
use crate::observer::Observer;
use crate::plan::Plan;

/// A mechanism's alarms.
pub struct Watch<'a> {
    pub name: &'a str,
    pub alarms: &'a [String],
    /// How late they may be, unless any counts.
    pub deadline: Option<u32>,
}

/// One campaign's faults, with their outcomes under each mechanism.
pub struct Trials<'a> {
    runs: Vec<(Plan<'a>, Outcomes)>,
    deadlines: Vec<Option<u32>>,
}

impl<'a> Trials<'a> {
    /// Runs the faults of `spec` in software. Its `outputs` are named, and only those that are `functional` count as that.
    pub fn run(
        design: &'a LoadedDesign,
        spec: &CampaignSpec,
        (outputs, functional): (&[String], &[bool]),
        watches: &[Watch<'_>],
        observer: &dyn Observer,
    ) -> Result<Self> {
        let qualifiers: Vec<_> =
            spec.rules.valid.iter().filter_map(|pair| Some(pair.rsplit_once('=')?.1)).collect();
        let unwatched = [Watch { name: "", alarms: &[], deadline: None }];
        let run = |watch: &Watch<'_>| -> Result<_> {
            let is_needed = |name: &str| {
                watch
                    .alarms
                    .iter()
                    .map(String::as_str)
                    .chain(qualifiers.iter().copied())
                    .any(|glob| pattern::matches(glob, name))
            };
            let ignored = outputs
                .iter()
                .zip(functional)
                .filter(|&(name, &is_functional)| !is_functional && !is_needed(name));
            let ignore = ignored.map(|(name, _)| name.clone()).collect();
            let rules = RuleOptions {
                alarm: watch.alarms.to_vec(),
                alarm_deadline: None,
                ignore,
                ..spec.rules.clone()
            };
            let (thresholds, software) = Default::default();
            let spec = CampaignSpec { rules, thresholds, software, by_alarm: false, ..in_software(spec) };
            if !watch.alarms.is_empty() {
                observer.note(&format!("running the faults with only the alarms of {}", quoted(watch.name)));
            }
            let plan = Plan::new(design, &spec, false)?;
            let outcomes = plan.injector.run(&plan.setup, &|_| (), None)?;
            Ok((plan, outcomes))
        };
        let runs =
            if watches.is_empty() { &unwatched } else { watches }.iter().map(run).collect::<Result<_>>()?;
        Ok(Self { runs, deadlines: watches.iter().map(|watch| watch.deadline).collect() })
    }

    pub fn plan(&self) -> &Plan<'a> {
        &self.runs[0].0
    }

    /// Gives each fault's place, its stratum and its effects.
    pub fn each_fault(&self, mut visit: impl FnMut(u32, Stratum, &Effects<'_>)) {
        let mut traces = Vec::new();
        self.plan().injector.each_fault(&mut |place, ordinal, stratum| {
            traces.clear();
            traces.extend(self.runs.iter().map(|(plan, outcomes)| plan.injector.trace(outcomes, ordinal)));
            visit(place, stratum, &Effects { traces: &traces, deadlines: &self.deadlines });
        });
    }
}

/// What each `--alarm` of `plan` catches. With no stated deadline, a late alarm gets no credit.
pub fn by_alarm(plan: &Plan<'_>, observer: &dyn Observer) -> Result<Vec<Mechanism>> {
    let (spec, rules) = (&plan.setup.spec, &plan.setup.rules);
    let deadline = spec.rules.alarm_deadline.map_or(Some(0), Deadline::cycles);
    let watches: Vec<_> =
        spec.rules.alarm.chunks(1).map(|alarms| Watch { name: &alarms[0], alarms, deadline }).collect();
    let outputs = plan.injector.design(&plan.setup).output_names();
    let functional: Vec<bool> =
        (0..outputs.len()).map(|at| rules.compared().get(at) && !rules.alarms().get(at)).collect();
    let mut counts = MechanismCounts::new(watches.len());
    Trials::run(plan.loaded, spec, (&outputs, &functional), &watches, observer)?
        .each_fault(|_, stratum, effects| counts.add(effects, stratum));
    Ok(counts.finish(spec.rules.alarm.iter().cloned(), plan.selection.confidence))
}

/// `spec` as the fast engine runs it, whole.
fn in_software(spec: &CampaignSpec) -> CampaignSpec {
    let (backend, mode, workload_depth, lanes, no_pruning, build, link, verify, shard) = Default::default();
    CampaignSpec {
        backend,
        mode,
        workload_depth,
        lanes,
        no_pruning,
        build,
        link,
        verify,
        shard,
        ..spec.clone()
    }
}
