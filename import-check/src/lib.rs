//! Checking a circuit that was read from VHDL against GHDL's simulation of its source.
//!
//! This crate is internal to flipsieve and has no stable API.

mod comparison;

use std::collections::HashSet;

use anyhow::Result;
use flipsieve_campaign::{Ghw, Workload, bit_of};
use flipsieve_diagnostics::{Diagnostic, counted, grouped, hex, listed};
use flipsieve_frontends::{Simulation, simulation};
use flipsieve_netlist::hierarchy::{ImportCheck, Language};
use flipsieve_netlist::{Design, Net};
use flipsieve_tools::{Cache, Scratch, write_file};

use self::comparison::{Compared, compare};

const WORKLOAD_CYCLES: u32 = 500;
const RANDOM_CYCLES: u32 = 400;
/// For this many random cycles, an input of one bit keeps its leaning.
const PHASE: u32 = 20;
const MOST_RUNS: usize = 10;
/// The simulator takes about 400 bytes for each.
const MOST_STATE_BITS: usize = 1 << 21;

/// Runs the check unless it has been run, on the start of `workload` and on random inputs. A difference is
/// an error unless the circuit `may_differ`. Returns the warning if the check fell short.
pub fn check_import(
    design: &Design,
    workload: Option<&Workload>,
    may_differ: bool,
) -> Result<Option<String>> {
    let circuit = &design.circuit;
    let elaboration = circuit.elaborations().iter().find(|made| made.language == Language::Vhdl);
    let Some(record) = elaboration.map(|made| &made.check).filter(|_| !circuit.read_with().as_format_1)
    else {
        return Ok(None);
    };
    if record.get().is_none() {
        let check = match simulation(circuit) {
            None => unchecked("it cannot run all of this design, or drive all of its inputs"),
            Some(_) if circuit.state_bits().count() > MOST_STATE_BITS => {
                unchecked(&format!("the design has over {} state bits", grouped(MOST_STATE_BITS)))
            }
            Some(simulation) => cached(design, simulation, workload, may_differ)?,
        };
        record.get_or_init(|| check);
    }
    Ok(record.get().and_then(|check| check.warning.clone()))
}

fn unchecked(why: &str) -> ImportCheck {
    let warning = format!(
        "the VHDL was not checked against GHDL's simulator, since {why}; give a waveform of your own simulation, whose outputs are checked"
    );
    ImportCheck { warning: Some(warning), ..ImportCheck::default() }
}

fn cached(
    design: &Design,
    simulation: &Simulation,
    workload: Option<&Workload>,
    may_differ: bool,
) -> Result<ImportCheck> {
    let names = design.input_names();
    let given =
        workload.map(|workload| rows(workload, WORKLOAD_CYCLES, names.len())).filter(|rows| !rows.is_empty());
    let from_workload = given.as_ref().map_or(0, Vec::len);
    let mut all = [given.unwrap_or_default(), random_rows(design)?].concat();
    simulation.legalize(&names, &mut all);

    let (cache, own) = (
        Cache::of_user(),
        [
            env!("CARGO_PKG_VERSION").to_owned(),
            hex(&design.hash()),
            format!("{all:?} {:?}", circuit_start(design)),
        ],
    );
    let ingredients: Vec<_> = simulation.ingredients().collect();
    let entry = cache
        .entry("import-check", own.iter().map(String::as_str).chain(ingredients.iter().map(AsRef::as_ref)));
    if let Some(known) = std::fs::read(&entry).ok().and_then(|bytes| serde_json::from_slice(&bytes).ok()) {
        return Ok(known);
    }
    let (scratch, mut check, mut start, mut reason) = (Scratch::new()?, ImportCheck::default(), 0, None);
    let mut known = HashSet::new();
    // A range check can end a run, so the next starts anew with the rows that are left.
    for attempt in 0..MOST_RUNS {
        let dump = std::path::absolute(scratch.path().join(format!("{attempt}.ghw")))?;
        let ended = simulation.run(&names, &all[start..], &dump)?;
        let opened = std::fs::File::open(&dump).ok().and_then(|file| Ghw::new(&dump, file).ok());
        let compared = opened.and_then(|ghw| compare(design, simulation, ghw, &all[start..]));
        reason = reason.or(ended);
        let Some(Compared { cycles, outputs, register_bits, difference }) = compared else { break };
        if let Some((cycle, what)) = difference {
            let moment = match start + cycle < from_workload {
                true => format!("cycle {} of the workload", grouped(start + cycle)),
                false => {
                    format!("cycle {} of the check's random inputs", grouped(start + cycle - from_workload))
                }
            };
            let message =
                format!("the circuit differs from GHDL's simulation of the VHDL: in {moment}, {what}");
            if may_differ {
                return Ok(ImportCheck { warning: Some(message), ..check });
            }
            return Err(Diagnostic::new(message)
                .help("look for a signal that a sensitivity list lacks, or a glitch on a clock or a reset; otherwise GHDL has synthesised the source wrongly, so write that part in another way or give a netlist")
                .into());
        }
        check.cycles += cycles as u64;
        known.extend(outputs);
        (check.output_bits, check.register_bits) = (known.len(), check.register_bits.max(register_bits));
        start = from_workload
            + (start + cycles + 1).saturating_sub(from_workload).next_multiple_of(PHASE as usize);
        if start >= all.len() {
            break;
        }
    }
    let why = reason.map_or("its dump cannot be read".to_owned(), |reason| format!("it stopped: {reason}"));
    if check.cycles == 0 {
        return Ok(unchecked(&why));
    }
    // An output that nothing drives is unknown there, and has its own warning.
    let sources = design.circuit.outputs().iter().flat_map(|port| &port.nets);
    let mut unknown = design
        .output_names()
        .into_iter()
        .zip(sources)
        .filter(|(name, net)| **net > Net::ONE && !known.contains(name))
        .peekable();
    if unknown.peek().is_some() {
        check.warning = Some(format!(
            "these outputs were not checked, since GHDL's simulator never gave them a known value: {}",
            listed(unknown.map(|(name, _)| name))
        ));
    }
    if check.cycles < u64::from(PHASE) {
        check.warning = Some(format!(
            "GHDL's simulator checked the VHDL for only {}, since {why}",
            counted(check.cycles, "cycle")
        ));
    }
    // Without a cache, the next run checks again.
    let file = scratch.path().join("check.json");
    let _ = write_file(&file, serde_json::to_string(&check)?).and_then(|()| cache.keep(&file, &entry));
    Ok(check)
}

fn circuit_start(design: &Design) -> flipsieve_campaign::Bits {
    flipsieve_campaign::initial_state(&design.circuit, flipsieve_campaign::Init::Zero, 0)
}

fn rows(workload: &Workload, most: u32, inputs: usize) -> Vec<Vec<bool>> {
    let row = |cycle| {
        (0..inputs)
            .map(|input| input < 32 * workload.vector(cycle).len() && bit_of(workload.vector(cycle), input))
            .collect()
    };
    (0..workload.cycles().min(most)).map(row).collect()
}

/// In each phase, an input of one bit is random, always 0 or always 1. So resets and enables leave a design time to act.
fn random_rows(design: &Design) -> Result<Vec<Vec<bool>>> {
    let count = design.input_names().len();
    let draw = |seed| {
        Workload::random(design, RANDOM_CYCLES.into(), seed).map(|drawn| rows(&drawn, RANDOM_CYCLES, count))
    };
    let (mut all, leanings) = (draw(1)?, draw(2)?);
    let widths = design.lowered.inputs.iter().flat_map(|port| port.nets.iter().map(|_| port.nets.len()));
    for (input, _) in widths.enumerate().filter(|&(_, width)| width == 1) {
        for (cycle, row) in all.iter_mut().enumerate() {
            let [a, b, c, d] = [0, 1, 2, 3].map(|nth| leanings[cycle - cycle % PHASE as usize + nth][input]);
            // Every other phase is quieter, since a design may stop the simulator where a protocol is broken.
            let is_quiet = (cycle / PHASE as usize).is_multiple_of(2);
            row[input] = if is_quiet {
                a && b && c
            } else if a || b {
                d
            } else {
                row[input]
            };
        }
    }
    Ok(all)
}
