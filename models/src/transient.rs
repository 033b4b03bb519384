//! Transients: nets that are inverted from a cycle's vector to its clocking.

use anyhow::Result;
use flipsieve_campaign::spec::{CampaignSpec, Thresholds};
use flipsieve_campaign::{Fault, Kind, LogicSites, Outcomes, Sites};
use flipsieve_diagnostics::{Diagnostic, diagnostic, quoted};
use flipsieve_explain::{Deviation, Temporary};
use flipsieve_fault_sim::{TransientEngine, TransientModel, UpsetEngine};
use flipsieve_netlist::{Design, Net, TimedSites};
use flipsieve_results::analysis::{Analysis, Words};

use crate::model::{FaultModel, Planned, Request};
use crate::setup::Setup;
use crate::timed::{self, Strike, TimedInjector, Trial};

const SCOPE: &str = "These figures are of logical masking alone: each transient lasts until the clock edge. \
    A FIT scales them by --pulse-width over --clock-period. Electrical masking is not modelled, and clock nets are no sites.";

/// The fault model of `flipsieve run --fault-model transient`.
pub struct Transient;

impl FaultModel for Transient {
    fn name(&self) -> &'static str {
        "transient"
    }

    fn files(&self) -> &'static [&'static str] {
        &["signals.csv"]
    }

    fn check(&self, spec: &CampaignSpec, has_alarms: bool) -> flipsieve_diagnostics::Result<()> {
        timed::check(self.name(), spec, has_alarms)?;
        let Thresholds { fit_per_net, pulse_width, clock_period, .. } = spec.thresholds;
        match (fit_per_net, pulse_width, clock_period) {
            (Some(_), Some(width), Some(period)) if width.0 > period.0 => {
                Err(diagnostic!("a pulse of {width} outlasts a cycle of {period}")
                    .help("a transient here lies within one cycle; check the units"))
            }
            (Some(_), Some(_), Some(_)) | (None, None, None) => Ok(()),
            _ => Err(Diagnostic::new(
                "a rate of transients takes --fit-per-net, --pulse-width and --clock-period together",
            )
            .help("give all three, as in `--fit-per-net 1e-4 --pulse-width 200ps --clock-period 5ns`")),
        }
    }

    fn site_names(&self, design: &Design, _: &CampaignSpec) -> Result<Vec<[String; 2]>> {
        Ok(TimedSites::of_nets(design)?.names())
    }

    fn plan<'a>(&self, Request { design, spec, .. }: Request<'a>) -> Result<Planned<'a>> {
        timed::check_backend("transients", &spec)?;
        let mut found = TimedSites::of_nets(design)?;
        if found.sites.is_empty() {
            return Err(diagnostic!("{} has no net but clocks", quoted(design.circuit.top()))
                .help("give a design with logic")
                .into());
        }
        let setup = timed::set_up("transients", &found.design, spec, &found.warnings)?;
        self.check(&setup.spec, setup.rules.alarms().any())?;
        let nets = found.place(setup.workload.pulse_steps());
        TimedInjector::plan(design, Pulses { sites: LogicSites::new(found, Kind::Net), nets }, setup)
    }
}

/// Inverts the nets of a design.
struct Pulses {
    sites: LogicSites,
    /// The netlist's nets for each site.
    nets: Vec<Vec<Net>>,
}

impl Strike for Pulses {
    fn words(&self) -> (&'static str, Words) {
        (Transient.name(), Words::of_failures("transient", "net", "signal", "failure rate"))
    }

    fn design(&self, _: &Setup) -> &Design {
        &self.sites.found.design
    }

    fn sites(&self) -> &dyn Sites {
        &self.sites
    }

    fn run(
        &self,
        Trial { setup, campaign, netlist, model, faults, simd, progress, store }: Trial<'_>,
    ) -> Outcomes {
        let (upsets, model) =
            (UpsetEngine::new(campaign, model), &TransientModel::new(netlist, &self.nets, simd));
        setup.run(faults, TransientEngine { model, upsets }, progress, store)
    }

    fn deviation(&self, _: &Setup, fault: Fault<'_>) -> Box<dyn Deviation> {
        let site = fault.flips()[0].bit;
        Box::new(Temporary {
            nets: self.nets[site.index()].clone(),
            steps: fault.cycle..fault.cycle + 1,
            words: format!("TRANSIENT: {} is inverted until the clocking", self.sites.name(site)),
        })
    }

    fn annotate(&self, _: &Setup, analysis: &mut Analysis) {
        analysis
            .caveats
            .extend([SCOPE.to_owned()].into_iter().chain(timed::left_out(&self.sites.found, "net")));
    }
}
