//! What is done to a circuit whatever its format: `--undriven`, `--clock`, `--observe`, finding its latches, and checking its names.

use flipsieve_diagnostics::{Result, diagnostic, did_you_mean, listed, quoted};
use foldhash::HashSet;

use crate::origin::Level;
use crate::{Circuit, Clock, Driver, Edge, GateKind, Net, Port, ReadOptions, pattern};

/// `infers_clock` is false for a format in which every input is data unless the user says otherwise.
pub fn finish(mut circuit: Circuit, options: &ReadOptions, infers_clock: bool) -> Result<Circuit> {
    if let Some(value) = options.undriven.map(|level| level == Level::One) {
        tie_undriven(&mut circuit, value);
    }
    name_clocks(&mut circuit, &options.clocks, infers_clock)?;
    observe(&mut circuit, &options.observe)?;
    super::latches::find_state(&mut circuit);
    check_state_names(&circuit)?;
    Ok(circuit)
}

/// Gives `value` to the nets that are read and have no driver, not even one that cannot be modelled.
fn tie_undriven(circuit: &mut Circuit, value: bool) {
    let is_read = circuit.read_nets();
    let is_open = |net: &Net| {
        is_read[net.index()]
            && circuit.logic.driver(*net) == Driver::Undriven
            && !circuit.latches.contains_key(net)
            && !circuit.refusals.contains_key(net)
    };
    let open: Vec<Net> = circuit.logic.nets().filter(is_open).collect();
    let Some(&first) = open.first() else { return };
    circuit.warnings.push(format!(
        "nothing drives {} ({}): taken as {}, as --undriven says",
        listed(open.iter().map(|&net| circuit.net_name(net))),
        circuit.place(circuit.net_span(first)),
        u8::from(value),
    ));
    for net in open {
        circuit.logic.set(net, Driver::Gate(GateKind::Buf, &[Net::constant(value)]));
    }
}

fn clock_pins(circuit: &mut Circuit) -> impl Iterator<Item = &mut Clock> {
    let writes = circuit.memories.iter_mut().flat_map(|memory| &mut memory.writes);
    circuit.flip_flops.iter_mut().map(|bit| &mut bit.clock).chain(writes.map(|write| &mut write.clock))
}

/// Takes the named inputs out of the vectors, and gives the implicit clock the first name.
fn name_clocks(circuit: &mut Circuit, names: &[String], infers_clock: bool) -> Result<()> {
    let has_implicit = clock_pins(circuit).any(|clock| *clock == Clock::Implicit);
    let inputs: Vec<(String, Net)> = circuit.inputs.iter().flat_map(Port::bits).collect();
    let mut implicit = None;
    for (position, name) in names.iter().enumerate() {
        match inputs.iter().find(|(input, _)| input == name) {
            Some(&(_, net)) => {
                circuit.declared_clocks.push(net);
                implicit = implicit.or((position == 0).then_some(net));
            }
            // It can still be a signal of a waveform.
            None if has_implicit && position == 0 => circuit.implicit_clock = Some(name.clone()),
            None => {
                let guess = did_you_mean(name, inputs.iter().map(|(input, _)| input));
                return Err(diagnostic!("--clock {} names no input of one bit", quoted(name)).help(format!(
                    "{guess}the inputs are {}",
                    listed(inputs.iter().map(|(input, _)| input))
                )));
            }
        }
    }
    if has_implicit && infers_clock && names.is_empty() {
        let is_read = circuit.read_nets();
        let sounds_like_one =
            |name: &str| ["clk", "clock", "ck"].iter().any(|clock| clock.eq_ignore_ascii_case(name));
        let mut evident = inputs.iter().filter(|(name, net)| sounds_like_one(name) && !is_read[net.index()]);
        if let (Some((name, net)), None) = (evident.next(), evident.next()) {
            circuit.warnings.push(format!(
                "nothing reads the input {}: taken for the clock of the flip-flops that have none",
                quoted(name)
            ));
            implicit = Some(*net);
        }
    }
    if let Some(net) = implicit {
        clock_pins(circuit)
            .filter(|clock| **clock == Clock::Implicit)
            .for_each(|clock| *clock = Clock::Net(net, Edge::Rising));
    }
    Ok(())
}

/// Adds an output for each net or flip-flop that `patterns` select.
fn observe(circuit: &mut Circuit, patterns: &[String]) -> Result<()> {
    let mut taken: HashSet<String> =
        circuit.outputs.iter().flat_map(Port::bits).map(|(name, _)| name).collect();
    for wanted in patterns {
        let flip_flops = circuit.flip_flops.iter().map(|bit| (bit.name.as_str(), bit.output));
        let driven = circuit.logic.nets().filter(|&net| {
            !matches!(circuit.logic.driver(net), Driver::Undriven | Driver::Input)
                || circuit.latch(net).is_some()
        });
        let candidates: Vec<_> = flip_flops
            .chain(driven.map(|net| (circuit.net_name(net), net)))
            .filter(|(name, _)| !name.is_empty())
            .collect();
        let selected: Vec<_> = candidates
            .iter()
            .filter(|(name, _)| circuit.types.with_records(name).any(|name| pattern::matches(wanted, name)))
            .collect();
        if selected.is_empty() {
            let names = candidates.iter().map(|(name, _)| name);
            return Err(pattern::no_match(
                "--observe",
                wanted,
                "inner net",
                names,
                "give a path below the top, such as `core.pc`",
            ));
        }
        let ports: Vec<Port> = selected
            .into_iter()
            .filter(|(name, _)| taken.insert((*name).to_owned()))
            .map(|&(name, net)| Port::scalar(name, net))
            .collect();
        circuit.outputs.extend(ports);
    }
    Ok(())
}

/// A row of `results.csv` must read back as the fault that it was.
fn check_state_names(circuit: &Circuit) -> Result<()> {
    let flip_flops =
        || circuit.flip_flops.iter().map(|bit| (bit.name.as_str(), circuit.net_span(bit.output)));
    let all =
        || flip_flops().chain(circuit.memories.iter().map(|memory| (memory.name.as_str(), memory.span)));
    let refuse = |name, span, problem| {
        Err(circuit
            .error(span, format!("the name {} {problem}", quoted(name)))
            .help("rename it, so that a fault list can name each state bit"))
    };
    let mut names = HashSet::default();
    for (name, span) in all() {
        if name.is_empty() || name.contains(char::is_whitespace) {
            return refuse(name, span, "is empty or has a space in it");
        }
        if !names.insert(name) {
            return refuse(name, span, "is that of two flip-flops or memories");
        }
    }
    let reads_as_later_flip = |name: &str| {
        name.rsplit_once('@').is_some_and(|(bit, cycle)| cycle.parse::<u32>().is_ok() && names.contains(bit))
    };
    match all().find(|(name, _)| reads_as_later_flip(name)) {
        Some((name, span)) => refuse(name, span, "also reads as another bit in a later cycle"),
        None => Ok(()),
    }
}
