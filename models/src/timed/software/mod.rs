//! What a fault does to a program: its results count in their order, whenever they come.

mod checker;

use flipsieve_campaign::spec::SoftwareSpec;
use flipsieve_campaign::{
    Bits, Campaign, Deadline, FaultSet, Outcomes, RuleOptions, Rules, Sighting, bit_of, named, select_names,
};
use flipsieve_diagnostics::{Diagnostic, Result, counted, diagnostic, grouped, listed, quoted};
use flipsieve_fault_sim::{Prepared, Simd, Step, UpsetModel, run_fault_free};
use flipsieve_netlist::{Design, Types};
use flipsieve_results::analysis::{ClassShare, Software};
use flipsieve_results::statistics::Weights;

use super::{Strike, Trial};
use crate::setup::Setup;

named! {
    /// How the program ends. The first thing that happens decides.
    Ending {
        Correct = "correct",
        Late = "late",
        Wrong = "wrong",
        Trap = "trap",
        Hang = "hang",
    }
}

const MEANINGS: [&str; 5] = [
    "the same results, and no later",
    "the same results, and the program ends later",
    "a result is wrong, extra or missing",
    "it traps before any result is wrong",
    "it has not ended at the time-out",
];

/// The outputs that tell of a program, by their places, and what they show with no fault.
pub struct Program {
    data: Vec<usize>,
    valid: usize,
    trap: Option<usize>,
    done: Option<usize>,
    /// The bits of each result, one result after another.
    results: Vec<bool>,
    /// The cycle in which `done` rises or, without that, the last result comes.
    end: u32,
    timeout: u32,
}

impl Program {
    /// Makes the fault-free run, if the spec names results.
    pub fn record(design: &Design, setup: &Setup, simd: Simd) -> Result<Option<Self>> {
        let SoftwareSpec { result: Some(stream), trap, done, timeout } = &setup.spec.software else {
            return Ok(None);
        };
        if design.clock_names().len() > 1 {
            let error = diagnostic!(
                "--result needs a design with one clock, and this has {}",
                listed(design.clock_names())
            );
            return Err(error.help("compare its outputs in each cycle instead, with --valid"));
        }
        let names = design.output_names();
        let select = |option, glob: &str| -> Result<Vec<usize>> {
            let chosen = select_names(option, &[glob.to_owned()], "output", names.iter(), &Types::default())?;
            Ok((0..names.len()).filter(|&at| chosen.get(at)).collect())
        };
        let one = |option, glob: &str| match select(option, glob)?[..] {
            [only] => Ok(only),
            ref several => Err(diagnostic!("{option} needs one bit, and {} is several", quoted(glob))
                .help(format!("name one of {}", listed(several.iter().map(|&at| &names[at]))))),
        };
        let (data, valid) = stream.rsplit_once('=').ok_or_else(|| {
            Diagnostic::new("--result needs the data and its valid signal")
                .help("give both, as in --result out_data=out_valid")
        })?;
        let (data, valid) = (select("--result", data)?, one("--result", valid)?);
        let trap = trap.as_deref().map(|glob| one("--trap", glob)).transpose()?;
        let done = done.as_deref().map(|glob| one("--done", glob)).transpose()?;

        let (mut results, mut last, mut finished, mut trapped) = (Vec::new(), None, None, None);
        run_fault_free(setup.campaign(design), simd, &mut |Step { cycle, outputs, .. }| {
            let is_high = |output: Option<usize>| output.is_some_and(|output| bit_of(outputs, output));
            if finished.is_none() {
                if is_high(Some(valid)) {
                    results.extend(data.iter().map(|&output| bit_of(outputs, output)));
                    last = Some(cycle);
                }
                (finished, trapped) =
                    (is_high(done).then_some(cycle), trapped.or(is_high(trap).then_some(cycle)));
            }
        });
        let name = |output: usize| quoted(&names[output]);
        let help = "lengthen the workload, or check that the signal is active high";
        let end = match (last, done, finished) {
            (None, Some(done), Some(cycle)) => {
                Err(diagnostic!("{} is high in cycle {cycle}, before any result", name(done))
                    .help("name a signal that is low until the program has ended"))
            }
            (None, ..) => Err(diagnostic!("{} is never high in the fault-free run", name(valid)).help(help)),
            (_, Some(done), None) => {
                Err(diagnostic!("{} is never high in the fault-free run", name(done)).help(help))
            }
            (Some(last), _, finished) => Ok(finished.unwrap_or(last)),
        }?;
        if let Some((trap, cycle)) = trap.zip(trapped).filter(|&(_, cycle)| cycle <= end) {
            let error = diagnostic!("{} is high in cycle {cycle} of the fault-free run", name(trap));
            return Err(error.help("name a signal that is low for as long as all is well"));
        }
        let timeout = timeout.unwrap_or(end + 1);
        setup.workload.check_length(u64::from(end) + u64::from(timeout) + 2)?;
        Ok(Some(Self { data, valid, trap, done, results, end, timeout }))
    }

    /// Says so if over a tenth of the `faults` come too late to matter.
    pub fn warning(&self, faults: &FaultSet) -> Option<String> {
        let (_, sample) = faults.sample(1000, 1);
        (10 * sample.iter().filter(|fault| fault.cycle >= self.end).count() as u64 > sample.len()).then(|| {
            let end = self.end;
            format!("the program ends in cycle {}, and each later fault counts as correct; add `--window :{end}`", grouped(end))
        })
    }

    /// The first cycle that is too late.
    fn deadline(&self) -> u32 {
        self.end + self.timeout + 1
    }

    /// Runs the `faults` on the design with a checker beside it.
    pub fn follow(
        self,
        strike: &dyn Strike,
        setup: &Setup,
        faults: &FaultSet,
        simd: Simd,
    ) -> Result<Endings> {
        let design = strike.design(setup);
        let (plain, netlist) = (design.netlist(), checker::attach(design.netlist(), &self));
        // The checker's registers come before all memories, and its table after them.
        let (first, added) = (plain.registers.len(), netlist.registers.len() - plain.registers.len());
        let own = |bits: std::ops::Range<usize>| bits.map(|bit| setup.initial.get(bit));
        let initial: Bits = (own(0..first).chain(std::iter::repeat_n(false, added)))
            .chain(own(first..plain.state_bits()).chain(self.results.iter().copied()))
            .collect();
        let workload = setup.workload.extended(self.deadline() + 1, plain.inputs.len(), |cycle| {
            [cycle > self.end, cycle == self.deadline()]
        });

        let outputs = checker::OUTPUTS.map(String::from);
        let options = RuleOptions {
            alarm: vec![outputs[1].clone()],
            alarm_deadline: Some(Deadline::Cycles(0)),
            ..RuleOptions::default()
        };
        let rules = Rules::new(&options, &outputs, workload.cycles(), &mut Vec::new())?;
        let campaign = Campaign { design, initial: &initial, workload: &workload, rules: &rules };
        let model = UpsetModel::new(campaign, Prepared::new(&netlist, simd), &mut |_| ());
        let outcomes = strike.run(Trial {
            setup,
            campaign,
            netlist: &netlist,
            model: &model,
            faults,
            simd,
            progress: &|_| (),
            store: None,
        });
        Ok(Endings { program: self, outcomes })
    }
}

/// How the program ends with each fault.
pub struct Endings {
    program: Program,
    outcomes: Outcomes,
}

impl Endings {
    /// Those of the faults with these `ordinals`.
    pub fn get(&self, ordinals: std::ops::Range<u64>) -> Vec<Ending> {
        let ending = |Sighting { failure_cycle, alarm_cycle }| match (failure_cycle, alarm_cycle) {
            (None, None) => Ending::Correct,
            (None, Some(_)) => Ending::Late,
            (Some(_), Some(_)) => Ending::Trap,
            (Some(cycle), None) if cycle == self.program.deadline() => Ending::Hang,
            (Some(_), None) => Ending::Wrong,
        };
        self.outcomes
            .effects(ordinals)
            .into_iter()
            .map(|effect| ending(effect.outcome().sighting()))
            .collect()
    }

    /// The figures, from the faults' `weights` by ending.
    pub fn figures(&self, weights: &Weights<5>, confidence: f64) -> Software {
        let Program { data, results, end, timeout, .. } = &self.program;
        let share = |ending: Ending| ClassShare {
            name: ending.name().to_owned(),
            meaning: MEANINGS[ending as usize].to_owned(),
            portion: weights.portion(|bin| bin == ending as usize, confidence),
        };
        let program = format!(
            "with no fault the program gives {} and ends in cycle {}; the time-out is {} later",
            counted(results.len() / data.len(), "result"),
            grouped(*end),
            counted(*timeout, "cycle")
        );
        Software { program, endings: Ending::ALL.map(share).into() }
    }
}
