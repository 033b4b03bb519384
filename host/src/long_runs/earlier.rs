//! Outcomes that an earlier release found in RTL. It made other gates of that, so no hash vouches for them.

use flipsieve_campaign::Outcomes;
use flipsieve_netlist::wording::{counted, quoted};

use crate::finished::Ready;

const FAULTS_CHECKED: u64 = 100_000;

/// Keeps the `outcomes` if a sample of them comes out the same today, and otherwise finds them all again.
/// There are none where the faults themselves differ. Adds a warning that says which it was.
pub fn confirm(ready: &mut Ready<'_>, outcomes: Option<Outcomes>) -> Outcomes {
    let plan = &ready.plan;
    let why = match &outcomes {
        None if plan.grading().is_some() => {
            "its faults were on gates that an earlier Yosys made up".to_owned()
        }
        None => "its faults were on other state bits".to_owned(),
        Some(stored) => {
            let (ordinals, sample) = plan.faults.sample(FAULTS_CHECKED, plan.options.seed());
            let today = ready.run_fast(&sample);
            let Some((ordinal, _)) =
                ordinals.into_iter().zip(today.iter()).find(|&(ordinal, found)| stored.get(ordinal) != found)
            else {
                let checked = counted(sample.len(), "fault");
                ready.plan.warnings.push(format!("an earlier release found some of the outcomes, and read RTL otherwise; {checked} were run again, and agree"));
                return outcomes.expect("it has some");
            };
            format!(
                "{} comes out otherwise today",
                quoted(&plan.faults.get(ordinal).spelled(&plan.design.circuit))
            )
        }
    };
    ready
        .plan
        .warnings
        .push(format!("all faults were run again, since an earlier release read the RTL otherwise: {why}"));
    ready.run_fast(&ready.plan.faults)
}
