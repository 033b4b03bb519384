//! What a grading does not know, and what the user should hear of that.

use flipsieve_campaign::Campaign;
use flipsieve_diagnostics::{Diagnostic, Result, listed, quoted};
use flipsieve_fault_sim::{Survey, Unknowns};
use flipsieve_netlist::StuckAtSites;
use flipsieve_results::DOUBT;

use crate::setup::Setup;

/// What is unknown, if anything is.
pub fn find(sites: &StuckAtSites, setup: &mut Setup) -> Result<Option<Unknowns>> {
    let inputs = setup.unknown_inputs.take().unwrap_or_else(|| setup.workload.unmarked());
    let unknowns = Unknowns { initial: setup.spec.start.unset(&sites.design.circuit), inputs };
    if unknowns.any() && !setup.spec.cores.core.is_empty() && !unknowns.initial.any() {
        return Err(Diagnostic::new("some inputs are x, and a protected core takes only 0 and 1")
            .help("give them values in the file, or have them read as 0 with `--init zero`"));
    }
    Ok(unknowns.any().then_some(unknowns))
}

/// Where the fault-free run of `campaign` is too unknown for faults to show.
pub fn warnings(campaign: Campaign<'_>, unknowns: &Unknowns, survey: &Survey) -> Vec<String> {
    let (design, cycles) = (campaign.design, campaign.workload.cycles());
    let mut warnings = Vec::new();
    for (index, (memory, wipe)) in design.circuit.memories().iter().zip(&survey.first_wipes).enumerate() {
        let mut bits = (design.netlist().memory_start(index)..).take(memory.width * memory.depth);
        // Before the reset has acted, a memory with no contents loses nothing.
        let had_contents = bits.any(|bit| !unknowns.initial.get(bit));
        warnings.extend(wipe.filter(|&cycle| had_contents || cycle > 0).map(|cycle| {
            format!(
                "in cycle {cycle} the memory {} may be written at an unknown address, which makes all of it \
                 unknown; block its writes until the reset has acted, or give --init",
                quoted(&memory.name)
            )
        }));
    }
    let names = design.output_names();
    let outputs = |is_so: &dyn Fn(u32) -> bool| {
        listed(
            names
                .iter()
                .zip(&survey.unknown_cycles)
                .filter(|&(_, &count)| is_so(count))
                .map(|(name, _)| name),
        )
    };
    let never = outputs(&|count| count == cycles);
    let seldom = outputs(&|count| count < cycles && count > cycles / 2);
    for (outputs, faults, when) in [(never, "no fault", "every cycle"), (seldom, "few faults", "most cycles")]
    {
        warnings.extend((!outputs.is_empty()).then(|| {
            format!("{faults} can show at {outputs}, whose fault-free value is unknown in {when}; reset the state behind it, or give --init")
        }));
    }
    let rules = campaign.rules;
    let is_blind = |(output, &count): (usize, &u32)| count > cycles / 2 && !rules.alarms().get(output);
    if rules.alarms().any() && survey.unknown_cycles.iter().enumerate().any(is_blind) {
        warnings.push(format!("faults behind an unknown output are missing from the diagnostic coverage, which flatters it: {DOUBT}"));
    }
    warnings
}
