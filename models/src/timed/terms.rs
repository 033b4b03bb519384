//! What two campaigns must share to be compared.

use std::collections::BTreeSet;

use flipsieve_campaign::spec::FaultSpec;
use flipsieve_campaign::{Deadline, FaultSet, Sites, Workload, bit_of};
use flipsieve_diagnostics::{counted, sha256};
use flipsieve_netlist::Design;
use flipsieve_netlist::pattern::with_buses;
use flipsieve_results::analysis::Term;
use foldhash::HashMap;

use super::TimedScope;
use crate::setup::Setup;

const MOST_PORTS_NAMED: usize = 40;

/// An alarm output that hardening adds changes none of them.
pub fn terms(
    design: &Design,
    setup: &Setup,
    TimedScope { sites, targets, .. }: TimedScope<'_>,
    listed: Option<&FaultSet>,
) -> Vec<Term> {
    let Setup { spec: options, rules, workload, .. } = setup;
    let outputs = design.output_names().into_iter().enumerate();
    let functional = outputs.filter(|&(at, _)| rules.compared().get(at) && !rules.alarms().get(at));
    let deadline = match options.rules.alarm_deadline {
        None => "none".to_owned(),
        Some(Deadline::Unlimited) => "none, so that any alarm counts".to_owned(),
        Some(Deadline::Cycles(cycles)) => cycles.to_string(),
    };
    let terms = [
        Term::new("the workload's length", workload.cycles()),
        Term::new("the workload", workload_hash(design, workload)),
        Term::new("--init", options.start.init.unwrap_or_default().in_words(options.seed())),
        Term::new("the functional outputs", described(functional.map(|(_, name)| name).collect())),
        Term::of_list("--valid", &options.rules.valid),
        Term::of_option("--strobe", options.rules.strobe),
        Term::new("--alarm-deadline", deadline),
        Term::new("the cycles with upsets", format!("{}:{}", targets.cycles.start, targets.cycles.end)),
    ];
    // With no alarm there is no deadline to differ in.
    let applies = |term: &Term| term.name != "--alarm-deadline" || rules.alarms().any();
    let list = listed.into_iter().flat_map(|faults| {
        [
            Term::new("the length of the fault list", faults.len()),
            Term::new("the listed faults", list_hash(sites, faults)),
        ]
    });
    let scrub = sites.as_state().is_none().then(|| Term::of_option("--scrub", options.scrub));
    terms.into_iter().filter(applies).chain(fault_terms(&options.faults)).chain(list).chain(scrub).collect()
}

/// It goes by cycles and registers, since hardening renames bits. It tells lists apart, and guards against nobody.
fn list_hash(sites: &dyn Sites, faults: &FaultSet) -> String {
    let mix = |hash: u64, number: u64| (hash ^ number).wrapping_mul(0x9e37_79b9_7f4a_7c15).rotate_left(29);
    let (mut hash, mut registers) = (0, HashMap::default());
    for fault in faults.iter() {
        for flip in fault.flips() {
            let register = registers.entry(flip.bit).or_insert_with(|| {
                let name = sites.name(flip.bit);
                with_buses(&name)
                    .last()
                    .unwrap_or_default()
                    .trim_end_matches("_reg")
                    .bytes()
                    .map(u64::from)
                    .fold(1, mix)
            });
            hash = mix(mix(hash, *register), flip.cycle.into());
        }
    }
    format!("{hash:016x}")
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
fn workload_hash(design: &Design, workload: &Workload) -> String {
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

/// What two campaigns must share of the `options` that chose their upsets.
pub fn fault_terms(options: &FaultSpec) -> [Term; 5] {
    [
        Term::of_list("--only", &options.only),
        Term::of_list("--skip", &options.skip),
        Term::new("--multiplicity", options.multiplicity.unwrap_or(1)),
        Term::new("--adjacent", options.adjacent),
        Term::of_option("--spread", options.spread),
    ]
}
