//! Upsets: state bits that flip after a cycle's clocking.

mod proofs;
mod redundancy;

use anyhow::Result;
use flipsieve_campaign::spec::CampaignSpec;
use flipsieve_campaign::{Fault, Outcomes, Sites, Targets, parallel};
use flipsieve_explain::Deviation;
use flipsieve_fault_sim::{Prepared, Simd, UpsetEngine, UpsetModel};
use flipsieve_netlist::{Design, StateBit};
use flipsieve_results::analysis::Words;

pub use self::proofs::{BitFinding, StoredWitness, UpsetAnswer, UpsetQuestion};
pub use self::redundancy::redundant_pairs;
use crate::model::{FaultModel, Planned, Request};
use crate::setup::Setup;
use crate::timed::{self, Strike, TimedInjector, TimedList, Trial};

/// The default fault model of `flipsieve run`.
pub struct Upset;

impl FaultModel for Upset {
    fn name(&self) -> &'static str {
        "upset"
    }

    fn files(&self) -> &'static [&'static str] {
        &["registers.csv"]
    }

    fn check(&self, spec: &CampaignSpec, has_alarms: bool) -> flipsieve_diagnostics::Result<()> {
        timed::check(self.name(), spec, has_alarms)
    }

    fn site_names(&self, design: &Design, _: &CampaignSpec) -> Result<Vec<[String; 2]>> {
        Ok(design.circuit.state_bits().map(|bit| [(); 2].map(|()| design.circuit.state_name(bit))).collect())
    }

    fn plan<'a>(&self, Request { design, spec, will_run, .. }: Request<'a>) -> Result<Planned<'a>> {
        let choose = || -> Result<_> {
            if spec.cores.core.is_empty() {
                Targets::check_any(&design.circuit)?;
            }
            let mut setup = timed::set_up("upsets", design, spec, &[])?;
            self.check(&setup.spec, setup.rules.alarms().any())?;
            let chosen = TimedInjector::choose(design, Box::new(Flips(design)), &mut setup)?;
            // The second thread is still at work, and counting takes about as long.
            Ok((setup, chosen, will_run.then(|| design.circuit.two_input_gates())))
        };
        let simd = Simd::chosen()?;
        let (chosen, prepared) =
            parallel::both(choose, || will_run.then(|| Prepared::new(design.netlist(), simd)));
        let (setup, (injector, selection), gates) = chosen?;
        let prepared = prepared.filter(|_| setup.workload.pulse_steps() == 0);
        Ok((setup, selection, Box::new(injector.with_head_start(gates, prepared))))
    }
}

impl Upset {
    /// What its figures are called.
    pub fn words() -> Words {
        Words::of_failures("upset", "bit", "register", "failure rate (AVF)")
    }
}

/// Inverts the state bits of this design.
struct Flips<'a>(&'a Design);

impl Strike for Flips<'_> {
    fn words(&self) -> (&'static str, Words) {
        (Upset.name(), Upset::words())
    }

    fn design(&self, setup: &Setup) -> &Design {
        self.0.with_pulses(setup.workload.pulse_steps())
    }

    fn sites(&self) -> &dyn Sites {
        &self.0.circuit
    }

    fn most_runs(&self, list: &TimedList, model: &UpsetModel, setup: &Setup) -> u64 {
        model.most_runs(list.scope(self.sites()).targets, setup.workload.cycles())
    }

    fn run(
        &self,
        Trial { setup, campaign, netlist, model, faults, progress, store, .. }: Trial<'_>,
    ) -> Outcomes {
        // Registers that have been added come before all memories.
        let first = self.0.netlist().registers.len();
        let added = (netlist.registers.len() - first) as u32;
        let moved = (added > 0)
            .then(|| faults.moved(|bit| if bit.index() < first { bit } else { StateBit(bit.0 + added) }));
        setup.run(moved.as_ref().unwrap_or(faults), UpsetEngine::new(campaign, model), progress, store)
    }

    fn deviation(&self, _: &Setup, fault: Fault<'_>) -> Box<dyn Deviation> {
        Box::new(fault.flips().to_vec())
    }
}
