//! What two campaigns must share to be compared.

use std::collections::BTreeSet;

use flipsieve_campaign::{Deadline, Targets, bit_of};
use flipsieve_netlist::pattern::with_buses;
use flipsieve_netlist::sha256;
use flipsieve_netlist::wording::counted;
use flipsieve_results::analysis::{Method, Term};
use flipsieve_setup::Upsets;

use crate::plan::Plan;

const MOST_PORTS_NAMED: usize = 40;
const FAULTS_HASHED: u64 = 100_000;

/// An alarm output that hardening adds changes none of them.
pub fn terms(plan: &Plan<'_>, targets: &Targets) -> Vec<Term> {
    let Plan { design, options, rules, .. } = plan;
    let outputs = design.output_names().into_iter().enumerate();
    let functional = outputs.filter(|&(at, _)| rules.compared().get(at) && !rules.alarms().get(at));
    let deadline = match options.rules.alarm_deadline {
        None => "none".to_owned(),
        Some(Deadline::Unlimited) => "none, so that any alarm counts".to_owned(),
        Some(Deadline::Cycles(cycles)) => cycles.to_string(),
    };
    let list = plan.fault_file.as_ref().filter(|_| plan.selection.method == Method::Listed);
    let terms = [
        Term::new("the workload's length", plan.workload.cycles()),
        Term::new("the workload", workload_hash(plan)),
        Term::new("--init", options.workload.start.init_in_words(options.seed())),
        Term::new("the functional outputs", described(functional.map(|(_, name)| name).collect())),
        Term::of_list("--valid", &options.rules.valid),
        Term::of_option("--strobe", options.rules.strobe),
        Term::new("--alarm-deadline", deadline),
        Term::new("the cycles with upsets", format!("{}:{}", targets.cycles.start, targets.cycles.end)),
    ];
    // With no alarm there is no deadline to differ in.
    let applies = |term: &Term| term.name != "--alarm-deadline" || rules.alarms().any();
    let list = list.map(|_| Term::new("the length of the fault list", plan.faults.len()));
    let faults = list.is_some().then(|| Term::new("the listed faults", list_hash(plan)));
    terms
        .into_iter()
        .filter(applies)
        .chain(Upsets::terms(&options.faults))
        .chain(list)
        .chain(faults)
        .collect()
}

/// It goes by cycles and registers, since hardening renames bits.
fn list_hash(Plan { design, faults, .. }: &Plan<'_>) -> String {
    let step = (faults.len() / FAULTS_HASHED + 1) as usize;
    let mut text = String::new();
    for fault in (0..faults.len()).step_by(step).map(|ordinal| faults.get(ordinal)) {
        for flip in fault.flips() {
            let name = design.circuit.state_name(flip.bit);
            text += &format!(
                "{} {}\n",
                flip.cycle,
                with_buses(&name).last().unwrap_or_default().trim_end_matches("_reg")
            );
        }
    }
    sha256(text.as_bytes())[..16].to_owned()
}

/// The ports of some output `bits` for the reader, and a hash that tells any two sets of bits apart.
fn described(mut bits: Vec<String>) -> String {
    bits.sort();
    let ports: BTreeSet<&str> = bits.iter().filter_map(|bit| with_buses(bit).last()).collect();
    let more = (ports.len() > MOST_PORTS_NAMED).then_some("...");
    let named: Vec<&str> = ports.into_iter().take(MOST_PORTS_NAMED).chain(more).collect();
    let hash = sha256(bits.join(" ").as_bytes());
    format!("{} ({}, hash {})", named.join(" "), counted(bits.len(), "bit"), &hash[..16])
}

/// It does not depend on the order in which the inputs are declared.
fn workload_hash(Plan { design, workload, .. }: &Plan<'_>) -> String {
    let mut inputs: Vec<(String, usize)> =
        design.vector_names(workload.pulse_steps()).into_iter().zip(0..).collect();
    inputs.sort();
    let mut bytes: Vec<u8> = inputs.iter().flat_map(|(name, _)| name.bytes().chain([0])).collect();
    for vector in (0..workload.cycles()).map(|cycle| workload.vector(cycle)) {
        let pack = |eight: &[(String, usize)]| {
            eight.iter().fold(0, |byte, &(_, at)| byte << 1 | u8::from(bit_of(vector, at)))
        };
        bytes.extend(inputs.chunks(8).map(pack));
    }
    sha256(&bytes)
}
