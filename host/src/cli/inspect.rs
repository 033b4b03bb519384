//! `flipsieve inspect`.

use std::collections::{BTreeMap, HashMap};

use anyhow::Result;
use clap::Args;
use flipsieve_arguments::DesignArguments;
use flipsieve_diagnostics::{counted, grouped, printable};
use flipsieve_netlist::{AsyncReset, ClockDomain, Design, Edge, Memory, Port, Reach, pattern};
use serde_json::{Value, json};

use super::arguments::read_design;
use super::terminal;

/// Lists for people stop here. `--json` has everything.
const MOST_LISTED: usize = 40;
const LABEL_WIDTH: usize = 17;
const LINE_LENGTH: usize = 80;

/// Show what flipsieve understands of a design
#[derive(Args)]
#[command(after_help = "Example:\n  flipsieve inspect examples/framer/framer.bench")]
pub struct Inspect {
    #[command(flatten)]
    design: DesignArguments,
    /// Print JSON, with the name of every state bit
    #[arg(long)]
    json: bool,
}

impl Inspect {
    pub fn execute(self) -> Result<()> {
        let design = read_design(&self.design)?;
        terminal::print(&if self.json {
            format!("{:#}\n", as_json(&design))
        } else {
            printable(&as_text(&design))
        })
    }
}

fn as_json(design: &Design) -> Value {
    let circuit = &design.circuit;
    let ports = |ports: &[Port]| {
        ports.iter().map(|port| json!({ "name": port.name, "width": port.nets.len() })).collect::<Value>()
    };
    let reset = |reset: AsyncReset| json!({ "name": reset.name, "active": level(&reset), "flip_flops": reset.flip_flops });
    let memory =
        |memory: &Memory| json!({ "name": memory.name, "width": memory.width, "depth": memory.depth });
    json!({
        "top": circuit.top(),
        "inputs": ports(&design.lowered.inputs),
        "outputs": ports(circuit.outputs()),
        "clocks": design.clock_names(),
        "resets": design.async_resets().into_iter().map(reset).collect::<Value>(),
        "state": circuit.state_bits().map(|bit| circuit.state_name(bit)).collect::<Value>(),
        "latches": circuit.flip_flops().iter().filter(|bit| bit.is_latch()).map(|bit| &*bit.name).collect::<Value>(),
        "memories": circuit.memories().iter().map(memory).collect::<Value>(),
        "unobservable": storage(design).into_iter().filter(|part| !part.is_observable).map(|part| part.name).collect::<Value>(),
        "gates": circuit.two_input_gates(),
        "source_cells": circuit.source_cells(),
    })
}

fn level(reset: &AsyncReset) -> &'static str {
    if reset.is_active_high { "high" } else { "low" }
}

/// A flip-flop, or a whole memory.
struct Storage<'a> {
    name: &'a str,
    /// Flip-flops and memory bits.
    bits: [usize; 2],
    is_observable: bool,
}

fn storage(design: &Design) -> Vec<Storage<'_>> {
    let Reach { flip_flops, memories } = design.reach();
    let circuit = &design.circuit;
    let parts = (circuit.flip_flops().iter().map(|bit| (&bit.name, [1, 0])))
        .chain(circuit.memories().iter().map(|memory| (&memory.name, [0, memory.width * memory.depth])));
    parts
        .zip(flip_flops.into_iter().chain(memories))
        .map(|((name, bits), is_observable)| Storage { name, bits, is_observable })
        .collect()
}

/// Each register or bus once, with its number of bits if it has several.
fn by_bus<'a>(bits: impl Iterator<Item = (&'a str, usize)>) -> Vec<String> {
    let (mut buses, mut places) = (Vec::<(&str, usize, &str)>::new(), HashMap::new());
    for (name, count) in bits {
        let bus = pattern::with_buses(name).last().unwrap_or(name);
        let place = *places.entry(bus).or_insert(buses.len());
        buses.resize(buses.len().max(place + 1), (bus, 0, name));
        buses[place].1 += count;
    }
    let describe = |(bus, count, first): (&str, usize, &str)| match count {
        0 | 1 => first.to_owned(),
        _ => format!("{bus} ({})", grouped(count)),
    };
    buses.into_iter().map(describe).collect()
}

/// `label`, and `items` wrapped beside it.
fn paragraph(label: &str, items: Vec<String>) -> String {
    let more =
        (items.len() > MOST_LISTED).then(|| format!("and {} more", grouped(items.len() - MOST_LISTED)));
    let mut lines = vec![String::new()];
    for item in items.into_iter().take(MOST_LISTED).chain(more) {
        let line = lines.last_mut().expect("there is one");
        line.push_str(if line.is_empty() { "" } else { ", " });
        if !line.is_empty() && line.len() + item.len() > LINE_LENGTH {
            line.pop();
            lines.push(item);
        } else {
            line.push_str(&item);
        }
    }
    let text = lines.join(&format!("\n{:LABEL_WIDTH$}", ""));
    format!("{label:<LABEL_WIDTH$}{}\n", if text.is_empty() { "none" } else { &text })
}

fn as_text(design: &Design) -> String {
    let circuit = &design.circuit;
    let ports = |names: Vec<String>| by_bus(names.iter().map(|name| (name.as_str(), 1)));
    let clock = |domain: &ClockDomain| {
        format!(
            "{} ({})",
            design.clock_name(domain).unwrap_or("implicit"),
            if domain.edge == Edge::Rising { "rising" } else { "falling" }
        )
    };
    let reset = |reset: AsyncReset| {
        format!("{} (active {}, {})", reset.name, level(&reset), counted(reset.flip_flops, "flip-flop"))
    };
    let memory = |memory: &Memory| format!("{} ({} × {})", memory.name, grouped(memory.depth), memory.width);
    let stored = |is_latch| {
        by_bus(
            circuit
                .flip_flops()
                .iter()
                .filter(|bit| bit.is_latch() == is_latch)
                .map(|bit| (bit.name.as_str(), 1)),
        )
    };
    let mut text = [
        paragraph("top", vec![circuit.top().to_owned()]),
        paragraph("inputs", ports(design.input_names())),
        paragraph("outputs", ports(design.output_names())),
        paragraph("clocks", design.lowered.domains.iter().map(clock).collect()),
        paragraph("async resets", design.async_resets().into_iter().map(reset).collect()),
        paragraph("two-input gates", vec![grouped(circuit.two_input_gates())]),
        paragraph("registers", stored(false)),
        if stored(true).is_empty() { String::new() } else { paragraph("latches", stored(true)) },
        paragraph("memories", circuit.memories().iter().map(memory).collect()),
    ]
    .concat();

    let storage = storage(design);
    text += &module_table(&storage);
    let hidden = by_bus(
        storage.iter().filter(|part| !part.is_observable).map(|part| (part.name, part.bits.iter().sum())),
    );
    if !hidden.is_empty() {
        text += &format!("\n{}", paragraph("reach no output", hidden));
    }
    text
}

/// The state bits of each module, not counting those of the modules in it.
fn module_table(storage: &[Storage<'_>]) -> String {
    let (mut modules, mut total) = (BTreeMap::<&str, [usize; 3]>::new(), [0; 3]);
    for part in storage {
        let [flip_flops, memory_bits] = part.bits;
        let counts = [flip_flops, memory_bits, if part.is_observable { 0 } else { flip_flops + memory_bits }];
        let module =
            modules.entry(part.name.rsplit_once('.').map_or("(top)", |(module, _)| module)).or_default();
        for sums in [module, &mut total] {
            sums.iter_mut().zip(counts).for_each(|(sum, count)| *sum += count);
        }
    }
    let mut rows: Vec<(String, [String; 3])> =
        vec![("module".into(), ["flip-flops", "memory bits", "reach no output"].map(String::from))];
    rows.extend(
        modules.iter().take(MOST_LISTED).map(|(&module, counts)| (module.to_owned(), counts.map(grouped))),
    );
    rows.extend(
        (modules.len() > MOST_LISTED)
            .then(|| (format!("and {} more", grouped(modules.len() - MOST_LISTED)), Default::default())),
    );
    rows.extend((modules.len() != 1).then(|| ("all".to_owned(), total.map(grouped))));
    let width = rows.iter().map(|(module, _)| module.chars().count()).fold(LABEL_WIDTH - 2, usize::max);
    let line = |(module, [flip_flops, memory_bits, hidden]): &(String, [String; 3])| {
        format!("{module:<width$}  {flip_flops:>10}  {memory_bits:>11}  {hidden:>15}").trim_end().to_owned()
            + "\n"
    };
    format!("\n{}", rows.iter().map(line).collect::<String>())
}
