//! Choosing against faults in the logic. Copies and voters are such logic too, so each try runs the campaign again.

use anyhow::Result;
use flipsieve_campaign::spec::{CampaignSpec, Rows};
use flipsieve_hdl_templates::Hdl;
use flipsieve_instrumenter::harden::Hardening;
use flipsieve_netlist::pattern::with_buses;
use flipsieve_netlist::{Circuit, Driver, Net, ReadOptions, TimedSites};
use flipsieve_runner::{Finished, LoadedDesign, Quiet};
use flipsieve_tools::{Scratch, write_file};
use std::collections::{HashMap, HashSet};

use super::campaign::{Campaign, Parts};

/// The registers and the memories, those first whose logic has the most failures for its size.
pub fn rank(Campaign { design, spec, analysis }: &Campaign<'_>) -> Result<Vec<Parts>> {
    let found = if spec.fault_model.as_deref() == Some("lut") {
        TimedSites::of_tables(design)?
    } else {
        TimedSites::of_nets(design)?
    };
    let nets: HashMap<&str, Net> = found.sites.iter().map(|site| (site.name.as_str(), site.net)).collect();
    let mut rates = HashMap::new();
    for group in &analysis.groups {
        for (suffix, faults, failures) in &group.hit {
            let net = nets.get(format!("{}{suffix}", group.part.name).as_str());
            rates.extend(net.map(|&net| (net, f64::from(*failures) / f64::from(*faults))));
        }
    }
    let circuit = &found.design.circuit;
    let density = |cone: &HashSet<Net>| {
        let mut rates = Vec::from_iter(cone.iter().filter_map(|net| rates.get(net).copied()));
        rates.sort_by(f64::total_cmp);
        rates.iter().sum::<f64>() / rates.len().max(1) as f64
    };
    // An output's logic is tripled with the storage that it reads.
    let outputs = circuit.outputs().iter().map(|port| cone(circuit, port.nets.clone()));
    let outputs = Vec::from_iter(outputs.map(|cone| (density(&cone), cone)));
    let score = |parts: Parts| {
        let bits = || parts.flip_flops.iter().map(|&bit| &circuit.flip_flops()[bit]);
        let writes = parts.memories.iter().flat_map(|&index| &circuit.memories()[index].writes);
        let pins =
            bits().flat_map(|bit| [bit.data, bit.enable]).chain(writes.flat_map(|write| write.port.nets()));
        let fed = outputs.iter().filter(|(_, cone)| bits().any(|bit| cone.contains(&bit.output)));
        (fed.map(|&(density, _)| density).fold(density(&cone(circuit, pins.collect())), f64::max), parts)
    };
    let mut ranked = Vec::from_iter(parts(circuit).into_iter().map(score));
    ranked.sort_by(|a, b| b.0.total_cmp(&a.0));
    Ok(ranked.into_iter().map(|(_, parts)| parts).collect())
}

fn parts(circuit: &Circuit) -> Vec<Parts> {
    let (mut all, mut places) = (Vec::<Parts>::new(), HashMap::new());
    for (index, bit) in circuit.flip_flops().iter().enumerate() {
        let place = *places.entry(with_buses(&bit.name).last()).or_insert(all.len());
        all.resize_with(all.len().max(place + 1), Parts::default);
        all[place].flip_flops.push(index);
    }
    all.extend(
        (0..circuit.memories().len()).map(|index| Parts { memories: vec![index], ..Parts::default() }),
    );
    all
}

/// These nets, and all that they are computed from in one cycle.
fn cone(circuit: &Circuit, mut pending: Vec<Net>) -> HashSet<Net> {
    let mut cone = HashSet::new();
    while let Some(net) = pending.pop() {
        if cone.insert(net) && !matches!(circuit.logic().driver(net), Driver::Read(_)) {
            pending.extend(circuit.pins(net));
        }
    }
    cone
}

/// The failing sites that the `campaign` finds in the design after this `hardening`.
pub fn measure(campaign: &Campaign<'_>, hardening: &Hardening) -> Result<f64> {
    // The workload has no columns for separate inputs.
    let hardening = Hardening { hdl: Hdl::Verilog, separate_inputs: Vec::new(), ..hardening.clone() };
    let scratch = Scratch::new()?;
    let (file, ReadOptions { liberty, clocks, .. }) =
        (scratch.path().join("hardened.v"), campaign.spec.design.clone());
    write_file(&file, hardening.apply(campaign.design)?.text)?;
    let CampaignSpec { workload, start, faults, mut rules, fault_model, scrub, seed, .. } =
        campaign.spec.clone();
    if let Some(alarm) = hardening.alarm {
        if rules.alarm.is_empty() {
            rules.alarm_deadline = "0".parse().ok();
        }
        rules.alarm.push(alarm);
    }
    let design = ReadOptions { files: vec![file], liberty, clocks, ..ReadOptions::default() };
    let spec = CampaignSpec {
        design,
        workload,
        start,
        faults,
        rules,
        fault_model,
        scrub,
        seed,
        rows: Some(Rows::NONE),
        ..CampaignSpec::default()
    };
    let loaded = LoadedDesign::read(&spec, &Quiet, |_| ())?;
    Ok(Finished::run(&loaded, &spec)?.analysis().whole.weight().value)
}
