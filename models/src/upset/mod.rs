//! Upsets: state bits that flip after a cycle's clocking.

mod alarms;
mod charts;
mod explain;
mod figures;
mod heat_map;
mod list;
mod scope;
mod table;
mod terms;

use std::sync::OnceLock;

use anyhow::Result;
use flipsieve_campaign::spec::{CampaignSpec, Rows};
use flipsieve_campaign::{
    Activity, FaultSet, Faults, Outcomes, Progress, Share, Store, Targets, bit_of, parallel,
};
use flipsieve_diagnostics::Diagnostic;
use flipsieve_fault_sim::{Program, Simd, UpsetEngine};
use flipsieve_netlist::Design;
use flipsieve_results::analysis::{Analysis, Method};
use flipsieve_results::{Chosen, DOUBT, RESULTS_FILE, Selection};

use self::alarms::unnamed_alarm;
pub use self::figures::UpsetFigures;
pub use self::list::UpsetList;
pub use self::scope::{Tally, UpsetScope};
use self::table::UpsetTable;
pub use self::terms::fault_terms;
use crate::model::{Explanation, FaultModel, Injector, Planned, Question, Request, Tables, fingerprinted};
use crate::setup::Setup;

/// The fault model of `flipsieve run`.
pub struct Upset;

impl FaultModel for Upset {
    fn name(&self) -> &'static str {
        "upset"
    }

    fn subcommand(&self) -> &'static str {
        "run"
    }

    fn files(&self) -> &'static [&'static str] {
        &["registers.csv"]
    }

    fn check(&self, spec: &CampaignSpec, has_alarms: bool) -> flipsieve_diagnostics::Result<()> {
        if spec.thresholds.min_coverage.is_some() && !has_alarms {
            return Err(Diagnostic::new("--min-coverage needs an alarm, and the campaign has none")
                .help("name the alarm outputs with --alarm"));
        }
        Ok(())
    }

    fn plan<'a>(&self, Request { design, mut spec, will_run, .. }: Request<'a>) -> Result<Planned<'a>> {
        if !spec.cores.core.is_empty() {
            let error = Diagnostic::new("upsets cannot be followed through a protected core");
            return Err(error.help("grade its stuck-at faults").into());
        }
        Targets::check_any(&design.circuit)?;
        spec.start.init.get_or_insert_default();
        spec.backend.get_or_insert_default();
        let choose = || -> Result<_> {
            let harm = "wipes upsets out and understates the risk";
            let mut setup = Setup::new(design, spec, design.lowered.warnings.clone(), Some(harm), false)?;
            let Setup { spec, workload, initial, rules, fault_file, warnings, .. } = &mut setup;
            workload.fold_early_pulses(design, initial);
            self.check(spec, rules.alarms().any())?;
            let chosen =
                UpsetList::choose(&design.circuit, spec, fault_file.as_ref(), workload.cycles(), warnings)?;
            Ok((setup, chosen))
        };
        let (simd, programs) = (Simd::chosen()?, <[OnceLock<Program>; 2]>::default());
        let compile = || will_run.then(|| _ = programs[0].set(Program::compile(design.netlist(), simd)));
        let (setup, (list, selection)) = parallel::both(choose, compile).0?;
        Ok((setup, selection, Box::new(UpsetInjector { design, list, simd, programs })))
    }
}

/// The upsets of one campaign.
struct UpsetInjector<'a> {
    design: &'a Design,
    list: UpsetList,
    simd: Simd,
    /// The compiled design, without steps for pulses between edges and with them.
    programs: [OnceLock<Program>; 2],
}

impl UpsetInjector<'_> {
    fn program(&self, setup: &Setup) -> &Program {
        let program = &self.programs[usize::from(setup.workload.pulse_steps() > 0)];
        program.get_or_init(|| Program::compile(self.design(setup).netlist(), self.simd))
    }

    fn engine<'b>(&'b self, setup: &'b Setup) -> UpsetEngine<'b> {
        UpsetEngine::new(setup.campaign(self.design(setup)), self.program(setup), self.simd)
    }
}

impl Injector for UpsetInjector<'_> {
    fn design(&self, setup: &Setup) -> &Design {
        self.design.with_pulses(setup.workload.pulse_steps())
    }

    fn faults(&self) -> &dyn Faults {
        &self.list.faults
    }

    fn keep_share(&mut self, share: &Share) {
        self.list.faults = self.list.faults.part(share);
    }

    fn fingerprint(&self, setup: &Setup) -> Vec<u8> {
        let faults = &self.list.faults;
        let mut bytes = faults.len().to_le_bytes().to_vec();
        for ordinal in fingerprinted(faults.len()) {
            for flip in faults.get(ordinal).flips() {
                bytes.extend([flip.cycle, flip.bit.0].map(u32::to_le_bytes).as_flattened());
            }
        }
        bytes.extend(setup.has_odd_events.then_some(2));
        bytes
    }

    fn review(&self, setup: &Setup) -> Result<Vec<String>> {
        // Faults that are drawn go by cycle.
        let leading = if setup.fault_file.is_some() { usize::MAX } else { 1 };
        let first_upset = self.list.faults.iter().take(leading).map(|fault| fault.cycle).min().unwrap_or(0);
        let design = self.design(setup);
        let mut activity = Activity::new(design, &setup.rules, first_upset);
        let mut alarm = unnamed_alarm(design, &setup.rules);
        let mismatch = setup.check_outputs(design, |check| {
            self.program(setup).fault_free(
                setup.campaign(design),
                self.simd,
                &mut |cycle, outputs: &[u32], changes| {
                    alarm.take_if(|(output, _)| bit_of(outputs, *output));
                    activity.watch(cycle, outputs, changes);
                    check(cycle, outputs);
                },
            );
            Ok(())
        })?;
        // An idle workload hides the risk of upsets.
        let blind = activity.is_blind().then(|| format!("no upset can show at a functional output: {DOUBT}"));
        let warnings = mismatch.into_iter().chain(activity.warnings(design)).chain(blind);
        Ok(warnings.chain(alarm.map(|(_, warning)| warning)).collect())
    }

    fn run(&self, setup: &Setup, progress: Progress<'_>, store: Option<&dyn Store>) -> Result<Outcomes> {
        Ok(setup.run(&self.list.faults, self.engine(setup), progress, store))
    }

    fn as_upsets<'b>(&'b self, setup: &'b Setup) -> Option<(&'b FaultSet, UpsetEngine<'b>)> {
        Some((&self.list.faults, self.engine(setup)))
    }

    fn analyse(&self, setup: &Setup, selection: &Selection, outcomes: &Outcomes) -> Analysis {
        let (campaign, scope) = (setup.campaign(self.design(setup)), self.list.scope(&self.design.circuit));
        let figures = UpsetFigures { campaign, faults: &self.list.faults, outcomes, scope, selection };
        let listed = (selection.method == Method::Listed).then_some(&self.list.faults);
        Analysis { terms: terms::terms(self.design, setup, scope.targets, listed), ..figures.analyse() }
    }

    fn tables<'b>(&'b self, setup: &'b Setup, outcomes: &'b Outcomes) -> Tables<'b> {
        let (rows, deadline) = (setup.spec.rows(), setup.rules.alarm_deadline());
        let table = UpsetTable::new(&self.design.circuit, &self.list.faults, outcomes, deadline);
        let keeps = move |row| rows.contains(outcomes.get(row).class(deadline));
        vec![(
            RESULTS_FILE,
            if rows == Rows::ALL { Box::new(table) } else { Box::new(Chosen { table, keeps }) },
        )]
    }

    fn explain<'b>(&'b self, setup: &'b Setup, question: &Question<'_>) -> Result<Explanation<'b>> {
        Ok(explain::follow(setup.campaign(self.design(setup)), setup.spec.rows(), question)?)
    }
}
