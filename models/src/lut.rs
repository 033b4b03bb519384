//! LUT upsets: bits of look-up tables that are inverted after a cycle's clocking, until the next scrub.

use anyhow::Result;
use flipsieve_campaign::spec::CampaignSpec;
use flipsieve_campaign::{Fault, Kind, LogicSites, Outcomes, Sites};
use flipsieve_diagnostics::{counted, diagnostic, quoted};
use flipsieve_explain::{Deviation, Temporary};
use flipsieve_fault_sim::LutEngine;
use flipsieve_netlist::{Design, Net, TimedSites};
use flipsieve_results::analysis::{Analysis, Critical, Words};

use crate::model::{FaultModel, Planned, Request};
use crate::setup::Setup;
use crate::timed::{self, Strike, TimedInjector, Trial};

const SCOPE: &str = "These figures are of single upsets in the LUTs' tables alone. Routing bits are not modelled, \
    and they are most of an FPGA's configuration.";

/// The fault model of `flipsieve run --fault-model lut`.
pub struct LutUpset;

fn find(design: &Design) -> Result<TimedSites> {
    let found = TimedSites::of_tables(design)?;
    if found.sites.is_empty() {
        let error =
            diagnostic!("{} has no LUT of iCE40, ECP5 or Xilinx to upset", quoted(design.circuit.top()));
        return Err(error
            .help("give a mapped netlist, such as Yosys writes after `synth_ice40` or `synth_ecp5`")
            .into());
    }
    Ok(found)
}

impl FaultModel for LutUpset {
    fn name(&self) -> &'static str {
        "lut"
    }

    fn files(&self) -> &'static [&'static str] {
        &["cells.csv", Critical::FILE]
    }

    fn check(&self, spec: &CampaignSpec, has_alarms: bool) -> flipsieve_diagnostics::Result<()> {
        timed::check(self.name(), spec, has_alarms)
    }

    fn site_names(&self, design: &Design, _: &CampaignSpec) -> Result<Vec<[String; 2]>> {
        Ok(find(design)?.names())
    }

    fn plan<'a>(&self, Request { design, spec, .. }: Request<'a>) -> Result<Planned<'a>> {
        timed::check_backend("LUT upsets", &spec)?;
        let mut found = find(design)?;
        let mut setup = timed::set_up("LUT upsets", &found.design, spec, &found.warnings)?;
        self.check(&setup.spec, setup.rules.alarms().any())?;
        if let Some(period) = setup.spec.scrub.filter(|&period| period >= setup.workload.cycles()) {
            setup
                .warnings
                .push(format!("--scrub {period} changes nothing: the workload ends before the first scrub"));
        }
        let nets = found.place(setup.workload.pulse_steps());
        TimedInjector::plan(design, Tables { sites: LogicSites::new(found, Kind::LutBit), nets }, setup)
    }
}

/// Inverts the bits of a design's tables.
struct Tables {
    sites: LogicSites,
    /// The netlist's nets that invert each.
    nets: Vec<Vec<Net>>,
}

/// The last cycle in which the upset of `cycle` acts, if a scrub ends it within the workload.
fn scrubbed_after(setup: &Setup, cycle: u32) -> Option<u32> {
    let end = (cycle + 2).checked_next_multiple_of(setup.spec.scrub?)?;
    (end <= setup.workload.cycles()).then(|| end - 1)
}

impl Strike for Tables {
    fn words(&self) -> (&'static str, Words) {
        (LutUpset.name(), Words::of_failures("LUT upset", "bit", "cell", "failure rate"))
    }

    fn design(&self, _: &Setup) -> &Design {
        &self.sites.found.design
    }

    fn sites(&self) -> &dyn Sites {
        &self.sites
    }

    fn run(
        &self,
        Trial { setup, campaign, netlist, faults, simd, progress, store, .. }: Trial<'_>,
    ) -> Outcomes {
        setup.run(
            faults,
            LutEngine { campaign, netlist, sites: &self.nets, scrub: setup.spec.scrub, simd },
            progress,
            store,
        )
    }

    fn outlasts(&self, setup: &Setup) -> bool {
        setup.spec.scrub.is_none_or(|period| period >= setup.workload.cycles())
    }

    fn deviation(&self, setup: &Setup, fault: Fault<'_>) -> Box<dyn Deviation> {
        let (site, last) = (fault.flips()[0].bit, scrubbed_after(setup, fault.cycle));
        let until =
            last.map_or("to the end".to_owned(), |last| format!("until the scrub after cycle {last}"));
        Box::new(Temporary {
            nets: self.nets[site.index()].clone(),
            steps: fault.cycle + 1..last.map_or(setup.workload.steps(), |last| last + 1),
            words: format!("LUT UPSET: {} is inverted from here {until}", self.sites.name(site)),
        })
    }

    fn annotate(&self, setup: &Setup, analysis: &mut Analysis) {
        let lasts = setup.spec.scrub.map_or("to the workload's end".to_owned(), |period| {
            format!("until the next scrub, which follows every {}", counted(period, "cycle"))
        });
        analysis
            .caveats
            .extend([SCOPE.to_owned()].into_iter().chain(timed::left_out(&self.sites.found, "LUT")));
        analysis.notes.push(format!(
            "An upset lasts {lasts}. A wrong table is no state, so it does not make a fault latent."
        ));
        analysis.count_critical();
    }
}
