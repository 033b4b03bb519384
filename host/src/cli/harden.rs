//! `flipsieve harden`.

mod forecast;

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use anyhow::Result;
use clap::{ArgGroup, Args};
use flipsieve_arguments::{DesignArguments, ForceArgument, one_of};
use flipsieve_campaign::select_names;
use flipsieve_diagnostics::{Diagnostic, counted, diagnostic, grouped, listed, printable, quoted};
use flipsieve_hdl_templates::Hdl;
use flipsieve_instrumenter::harden::{Hardened, Hardening, MemoryProtection, Scheme, Selection};
use flipsieve_netlist::pattern::with_buses;
use flipsieve_netlist::{Circuit, Level, ReadOptions, StatePlace};
use flipsieve_results::{Seal, write_files};

use super::arguments::read_checked_design;
use super::terminal;
use forecast::Forecast;

/// Write the design again, protected against upsets
#[derive(Args)]
#[command(
    after_help = "Example:\n  flipsieve harden examples/framer/framer.v --tmr '*' --out framer-tmr.v",
    group(ArgGroup::new("what").required(true).multiple(true).args(["tmr", "secded", "from", "whole_circuit"]))
)]
pub struct Harden {
    #[command(flatten)]
    design: DesignArguments,
    /// Flip-flops and memories to triplicate and vote on; '*' is all state
    #[arg(long, value_name = "GLOB", num_args = 1.., help_heading = "Protection")]
    tmr: Vec<String>,
    /// Memories to give check bits, in place of copies
    #[arg(long, value_name = "GLOB", num_args = 1.., help_heading = "Protection")]
    secded: Vec<String>,
    /// A finished campaign on this design, by which to choose the bits and predict the gain
    #[arg(long, value_name = "DIR", requires = "remove", help_heading = "Protection")]
    from: Option<PathBuf>,
    /// Triplicate the fewest bits that remove this share of its failures, such as 0.9 or 90%
    #[arg(long, value_name = "SHARE", requires = "from", value_parser = parse_share, help_heading = "Protection")]
    remove: Option<f64>,
    /// Triplicate all logic and state, and vote only on the outputs
    #[arg(long, conflicts_with_all = ["tmr", "secded", "from"], help_heading = "Protection")]
    whole_circuit: bool,
    /// Add an output that is high while copies disagree or a word cannot be corrected
    #[arg(long, value_name = "NAME", help_heading = "Protection")]
    alarm_output: Option<String>,
    /// The initial value of protected bits that need one and have none
    #[arg(long, value_parser = one_of::<Level>(["zero", "one"]), default_value = "zero", help_heading = "Protection")]
    init: Level,
    /// The file to write: FILE.v for Verilog-2005, FILE.vhd for VHDL-93
    #[arg(long, value_name = "FILE")]
    out: PathBuf,
    #[command(flatten)]
    force: ForceArgument,
}

impl Harden {
    pub fn execute(self) -> Result<()> {
        let hdl = language(&self.out)?;
        let design = read_checked_design(&self.design)?;
        let circuit = &design.circuit;
        let options = ReadOptions::from(self.design.clone());
        let inputs = circuit.sources().iter().map(|source| source.path());
        check_is_no_input(&self.out, inputs.chain(options.file_lists.iter().map(PathBuf::as_path)))?;

        let mut selection = self.selection(circuit)?;
        let start = self.init == Level::One;
        let forecast =
            self.from.as_ref().map(|folder| Forecast::load(folder, &design, &options, start)).transpose()?;
        if let (Some(forecast), Some(share)) = (&forecast, self.remove) {
            terminal::warn(&forecast.warnings);
            forecast.choose(circuit, share, &mut selection);
        }
        let scheme =
            if self.whole_circuit { Scheme::WholeCircuit } else { Scheme::Storage(selection.clone()) };
        let hardening = Hardening { scheme, alarm: self.alarm_output.clone(), start };
        let hardened = hardening.apply(&design)?;
        let (text, renamed) = hardened.emit(hdl)?;
        terminal::warn(&hardened.warnings);
        terminal::warn(&renamed);
        let seal = Seal::Comment(if hdl == Hdl::Verilog { "// " } else { "-- " }, "");
        let (folder, name) = self.out.parent().zip(self.out.file_name()).expect("it has an extension");
        write_files(folder, &[(name, text)], seal, self.force.force)?;

        let memories = selection.memories.iter().filter(|how| self.whole_circuit || how.is_some()).count();
        let cost = cost(circuit, &hardened, memories);
        let gain = forecast
            .map(|forecast| gain(&forecast, &hardened, &selection) + &choice(circuit, &selection))
            .unwrap_or_default();
        terminal::print(&printable(&format!("{cost}{gain}wrote {}\n", self.out.display())))
    }

    fn selection(&self, circuit: &Circuit) -> Result<Selection> {
        let mut selection = Selection {
            flip_flops: vec![false; circuit.flip_flops().len()],
            memories: vec![None; circuit.memories().len()],
        };
        let options = [
            ("--tmr", &self.tmr, "state bit", 0, MemoryProtection::Tmr),
            ("--secded", &self.secded, "memory", circuit.flip_flops().len(), MemoryProtection::Secded),
        ];
        for (option, patterns, kind, first, protection) in options {
            if patterns.is_empty() {
                continue;
            }
            let bits = circuit.state_bits().skip(first);
            let names = bits.clone().map(|bit| circuit.state_name(bit));
            let selected = select_names(option, patterns, kind, names, circuit.types())?;
            for (_, bit) in bits.enumerate().filter(|&(place, _)| selected.get(place)) {
                match circuit.state_place(bit) {
                    StatePlace::FlipFlop(index) => selection.flip_flops[index] = true,
                    StatePlace::Memory { memory, .. } => selection.memories[memory] = Some(protection),
                }
            }
        }
        Ok(selection)
    }
}

fn parse_share(text: &str) -> Result<f64, String> {
    let (number, whole) = text.strip_suffix('%').map_or((text, 1.0), |number| (number, 100.0));
    let share = number.trim().parse::<f64>().ok().map(|number| number / whole);
    share
        .filter(|&share| share > 0.0 && share <= 1.0)
        .ok_or_else(|| "write a share above 0 and up to 1, such as 0.9 or 90%".to_owned())
}

fn language(out: &Path) -> Result<Hdl, Diagnostic> {
    match out.extension().map(|extension| extension.to_string_lossy().to_lowercase()).as_deref() {
        Some("v" | "sv") => Ok(Hdl::Verilog),
        Some("vhd" | "vhdl") => Ok(Hdl::Vhdl),
        _ => Err(diagnostic!("--out {} does not say which language to write", shown(out))
            .help("end it in .v for Verilog or .vhd for VHDL")),
    }
}

fn shown(path: &Path) -> String {
    quoted(&path.display().to_string())
}

fn check_is_no_input<'a>(out: &Path, mut inputs: impl Iterator<Item = &'a Path>) -> Result<(), Diagnostic> {
    match out.canonicalize() {
        Ok(real) if inputs.any(|input| input.canonicalize().is_ok_and(|input| input == real)) => {
            Err(diagnostic!("--out {} is one of the design's files", shown(out))
                .help("give the hardened design a name of its own"))
        }
        _ => Ok(()),
    }
}

fn cost(circuit: &Circuit, hardened: &Hardened, memories: usize) -> String {
    let flip_flops = hardened.is_protected.iter().filter(|&&is_protected| is_protected).count();
    let (before, after) = (hardened.before, hardened.after);
    let mut text = format!(
        "{}: protected {} of {}",
        circuit.top(),
        grouped(flip_flops),
        counted(before.flip_flops, "flip-flop")
    );
    match circuit.memories().len() {
        0 => {}
        1 => text += &format!(" and {memories} of 1 memory"),
        all => text += &format!(" and {memories} of {all} memories"),
    }
    let rows = [
        ("state bits", before.state_bits(), after.state_bits()),
        ("two-input gates", before.gates, after.gates),
    ];
    for (label, before, after) in rows {
        text += &format!("\n  {label:<15} {:>9} → {}", grouped(before), grouped(after));
        text.extend((before > 0).then(|| format!(" (× {:.2})", after as f64 / before as f64)));
    }
    text + "\n"
}

fn gain(forecast: &Forecast, hardened: &Hardened, selection: &Selection) -> String {
    let (before, after) = (forecast.total(), forecast.remaining(&hardened.is_protected, &selection.memories));
    let source = if forecast.is_exact { "exactly, for the campaign's workload" } else { "from a sample" };
    let removed = 100.0 * (1.0 - after / before);
    let mut text =
        format!("predicted {source}:\n  failing bits {before:>12.2} → {after:.2} ({removed:.1} % fewer)\n");
    if forecast.left_out == 0 {
        let [before, after] = [(before, hardened.before), (after, hardened.after)]
            .map(|(failing, size)| 100.0 * failing / size.state_bits() as f64);
        text += &format!("  failure rate {before:>10.2} % → {after:.2} %\n");
    }
    text
}

/// What a campaign has led to protecting, by registers and memories.
fn choice(circuit: &Circuit, selection: &Selection) -> String {
    let chosen = circuit.flip_flops().iter().zip(&selection.flip_flops).filter(|(_, is_chosen)| **is_chosen);
    let mut registers = BTreeMap::new();
    for (flip_flop, _) in chosen {
        *registers.entry(with_buses(&flip_flop.name).last().unwrap_or_default()).or_insert(0) += 1;
    }
    let mut registers = Vec::from_iter(registers);
    registers.sort_by_key(|&(_, bits)| Reverse(bits));
    let memories = circuit.memories().iter().zip(&selection.memories);
    let tripled: Vec<_> = memories.filter(|(_, how)| **how == Some(MemoryProtection::Tmr)).collect();

    let mut text = String::new();
    if !registers.is_empty() {
        text += &format!("tripled bits of {}\n", listed(registers.iter().map(|(name, _)| name)));
    }
    if !tripled.is_empty() {
        let names = listed(tripled.iter().map(|(memory, _)| &memory.name));
        text += &format!("tripled all of {names}; for wide words --secded takes fewer bits\n");
    }
    text
}
