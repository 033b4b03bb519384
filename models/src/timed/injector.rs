//! A campaign of faults that each have a cycle, from its review to its rows.

use std::sync::{Mutex, OnceLock};

use anyhow::Result;
use flipsieve_campaign::spec::BackendName;
use flipsieve_campaign::{Activity, FaultSet, Faults, Outcomes, Progress, Share, Store, Stratum, bit_of};
use flipsieve_diagnostics::{counted, diagnostic};
use flipsieve_fault_sim::{Prepared, Simd, Step, UpsetEngine, UpsetModel};
use flipsieve_netlist::Design;
use flipsieve_results::analysis::{Analysis, Method, Software};
use flipsieve_results::statistics::Weights;
use flipsieve_results::{DOUBT, RESULTS_FILE, Selection};

use super::alarms::unnamed_alarm;
use super::software::{Endings, Program};
use super::table::TimedTable;
use super::{Strike, TimedFigures, TimedList, TimedScope, Trial, explain, terms};
use crate::model::{Explanation, Injector, Planned, Question, Tables, fingerprinted};
use crate::setup::Setup;

/// They take about 100 GB.
const MOST_ROWS_BY_DEFAULT: u64 = 2_000_000_000;

/// The faults of one campaign.
pub struct TimedInjector<'a> {
    /// The design as it was read.
    source: &'a Design,
    strike: Box<dyn Strike + 'a>,
    list: TimedList,
    /// The design's two-input gates, if they have been counted.
    gates: Option<usize>,
    simd: Simd,
    /// The netlist, if it was simplified while the faults were chosen, until the model takes it.
    prepared: Mutex<Option<Prepared>>,
    model: OnceLock<UpsetModel>,
    /// The fault-free outputs, if the review has kept them for a board.
    outputs: OnceLock<Vec<u32>>,
    endings: OnceLock<Endings>,
}

impl<'a> TimedInjector<'a> {
    /// Chooses the faults of `strike`, which is on the design `source`.
    pub fn choose(
        source: &'a Design,
        strike: Box<dyn Strike + 'a>,
        setup: &mut Setup,
    ) -> Result<(Self, Selection)> {
        let Setup { spec, workload, fault_file, warnings, .. } = setup;
        let (list, selection) =
            TimedList::choose(strike.sites(), spec, fault_file.as_ref(), workload.cycles(), warnings)?;
        if list.faults.len() > MOST_ROWS_BY_DEFAULT && spec.rows.is_none() {
            let error = diagnostic!("{RESULTS_FILE} would have {}", counted(list.faults.len(), "row"));
            return Err(error.help("add `--rows failure` or `--rows none`, which still count every fault, or else `--rows all`").into());
        }
        let (gates, prepared, model, outputs, endings) = Default::default();
        Ok((
            Self { source, strike, list, gates, simd: Simd::chosen()?, prepared, model, outputs, endings },
            selection,
        ))
    }

    /// The plan of a campaign of `strike`.
    pub fn plan(source: &'a Design, strike: impl Strike + 'a, mut setup: Setup) -> Result<Planned<'a>> {
        let (injector, selection) = Self::choose(source, Box::new(strike), &mut setup)?;
        Ok((setup, selection, Box::new(injector)))
    }

    /// This one, with what has been made of its design meanwhile.
    pub fn with_head_start(self, gates: Option<usize>, prepared: Option<Prepared>) -> Self {
        Self { gates, prepared: prepared.into(), ..self }
    }

    fn scope(&self) -> TimedScope<'_> {
        self.list.scope(self.strike.sites())
    }

    /// The first to ask has the fault-free run made, and `watch` sees that.
    fn model(&self, setup: &Setup, watch: &mut dyn FnMut(Step<'_>)) -> &UpsetModel {
        self.model.get_or_init(|| {
            let (design, prepared) =
                (self.design(setup), self.prepared.lock().ok().and_then(|mut it| it.take()));
            UpsetModel::new(
                setup.campaign(design),
                prepared
                    .unwrap_or_else(|| Prepared::new(design.netlist(), self.simd))
                    .needing_uses(setup.spec.backend != Some(BackendName::Fast)),
                watch,
            )
        })
    }

    fn software(&self, endings: &Endings, confidence: f64) -> Software {
        const AT_ONCE: u64 = 1 << 16;
        let (mut weights, mut some, count) = (Weights::default(), Vec::new(), self.list.faults.len());
        self.each_fault(&mut |_, ordinal, stratum| {
            if ordinal % AT_ONCE == 0 {
                some = endings.get(ordinal..count.min(ordinal + AT_ONCE));
            }
            weights.add(some[(ordinal % AT_ONCE) as usize] as usize, stratum);
        });
        endings.figures(&weights, confidence)
    }
}

impl Injector for TimedInjector<'_> {
    fn design(&self, setup: &Setup) -> &Design {
        self.strike.design(setup)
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
        let mut kept =
            (setup.spec.backend != Some(BackendName::Fast) && setup.rules.depend_on_outputs()).then(Vec::new);
        let mismatch = setup.check_outputs(design, |check| {
            assert!(self.model.get().is_none(), "the review comes before the run");
            self.model(setup, &mut |Step { cycle, outputs, changes_state }| {
                alarm.take_if(|(output, _)| bit_of(outputs, *output));
                activity.watch(cycle, outputs, changes_state);
                kept.iter_mut().for_each(|kept| kept.extend(outputs));
                check(cycle, outputs);
            });
            Ok(())
        })?;
        self.outputs.get_or_init(|| kept.unwrap_or_default());
        let count = self.list.faults.len();
        let runs = self
            .list
            .faults
            .is_grid()
            .then(|| self.strike.most_runs(&self.list, self.model(setup, &mut |_| ()), setup));
        // With a program to follow, each fault has two outcomes.
        let sets = 1 + u64::from(setup.spec.software.result.is_some());
        Outcomes::check_room(count, sets * runs.map_or(count, |runs| runs.min(count)))?;
        // An idle workload hides the risk of upsets.
        let blind = (activity.is_blind() && self.strike.sites().as_state().is_some())
            .then(|| format!("no upset can show at a functional output: {DOUBT}"));
        let warnings = mismatch.into_iter().chain(activity.warnings(design)).chain(blind);
        let program = Program::record(design, setup, self.simd)?;
        let warnings = warnings.chain(program.and_then(|program| program.warning(&self.list.faults)));
        Ok(warnings.chain(alarm.map(|(_, warning)| warning)).collect())
    }

    fn run(&self, setup: &Setup, progress: Progress<'_>, store: Option<&dyn Store>) -> Result<Outcomes> {
        let (design, model, faults) = (self.design(setup), self.model(setup, &mut |_| ()), &self.list.faults);
        let (campaign, netlist) = (setup.campaign(design), design.netlist());
        Ok(self.strike.run(Trial {
            setup,
            campaign,
            netlist,
            model,
            faults,
            simd: self.simd,
            progress,
            store,
        }))
    }

    fn as_upsets<'b>(&'b self, setup: &'b Setup) -> Option<(&'b FaultSet, UpsetEngine<'b>)> {
        self.strike.sites().as_state()?;
        Some((
            &self.list.faults,
            UpsetEngine::new(setup.campaign(self.design(setup)), self.model(setup, &mut |_| ())),
        ))
    }

    fn fault_free_outputs(&self, _: &Setup) -> Result<Vec<u32>> {
        Ok(self.outputs.get().expect("the review comes before the run").clone())
    }

    fn analyse(&self, setup: &Setup, selection: &Selection, outcomes: &Outcomes) -> Analysis {
        let (campaign, scope) = (setup.campaign(self.design(setup)), self.scope());
        let figures = TimedFigures { campaign, faults: &self.list.faults, outcomes, scope, selection };
        let listed = (selection.method == Method::Listed).then_some(&self.list.faults);
        let gates = self.gates.unwrap_or_else(|| self.source.circuit.two_input_gates());
        let mut analysis = Analysis {
            two_input_gates: Some(gates as u64),
            software: self.endings.get().map(|endings| self.software(endings, selection.confidence)),
            terms: terms::terms(self.source, setup, scope, listed),
            ..figures.analyse(self.strike.words())
        };
        self.strike.annotate(setup, &mut analysis);
        analysis
    }

    fn population(&self) -> Vec<u32> {
        let TimedScope { sites, targets, .. } = self.scope();
        targets.bits.iter().map(|&bit| sites.position(bit) as u32).collect()
    }

    fn each_fault(&self, visit: &mut dyn FnMut(u32, u64, Stratum)) {
        let TimedScope { sites, registers, strata, .. } = self.scope();
        for (fault, ordinal) in self.list.faults.iter().zip(0..) {
            let bit = fault.flips()[0].bit;
            visit(sites.position(bit) as u32, ordinal, strata[registers.place(bit)]);
        }
    }

    fn is_permanent(&self, setup: &Setup) -> bool {
        self.strike.outlasts(setup)
    }

    fn follow_software(&self, setup: &Setup) -> Result<()> {
        let design = self.design(setup);
        if let Some(program) = Program::record(design, setup, self.simd)? {
            let endings = program.follow(&*self.strike, setup, &self.list.faults, self.simd)?;
            self.endings.get_or_init(|| endings);
        }
        Ok(())
    }

    fn tables<'b>(&'b self, setup: &'b Setup, outcomes: &'b Outcomes) -> Tables<'b> {
        let (rows, deadline) = (setup.spec.rows(), setup.rules.alarm_deadline());
        vec![(
            RESULTS_FILE,
            Box::new(TimedTable::new(
                self.strike.sites(),
                &self.list.faults,
                outcomes,
                self.endings.get(),
                deadline,
                rows,
            )),
        )]
    }

    fn explain<'b>(&'b self, setup: &'b Setup, question: &Question<'_>) -> Result<Explanation<'b>> {
        Ok(explain::follow(&*self.strike, setup, question)?)
    }
}
