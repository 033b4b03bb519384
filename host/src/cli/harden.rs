//! `flipsieve harden`.

mod campaign;
mod choice;
mod cost;
mod forecast;
mod trials;

use std::cmp::Reverse;
use std::path::{Path, PathBuf};

use anyhow::Result;
use clap::{ArgGroup, Args};
use flipsieve_arguments::{DesignArguments, ForceArgument, one_of};
use flipsieve_campaign::select_names;
use flipsieve_diagnostics::{Diagnostic, diagnostic, printable, quoted};
use flipsieve_hdl_templates::Hdl;
use flipsieve_instrumenter::harden::{Hardening, Protection, Selection};
use flipsieve_netlist::{Circuit, Level, ReadOptions, StatePlace};
use flipsieve_results::{Seal, write_files};

use super::arguments::read_checked_design;
use super::terminal;
use campaign::Campaign;
use choice::Scheme;
use cost::{Meter, Target};

/// The alarm of a protection that only detects, unless the user names it.
const ALARM: &str = "upset_alarm";

/// Write the design again, protected against upsets and faults in its logic
#[derive(Args)]
#[command(
    after_help = "Example:\n  flipsieve harden examples/framer/framer.v --tmr '*' --out framer-tmr.v",
    group(ArgGroup::new("what").required(true).multiple(true).args(["tmr", "distributed", "secded", "dwc", "parity", "from", "whole_circuit"]))
)]
pub struct Harden {
    #[command(flatten)]
    design: DesignArguments,
    /// Flip-flops and memories to triplicate and vote on; '*' is all state
    #[arg(long, value_name = "GLOB", num_args = 1.., help_heading = "Protection")]
    tmr: Vec<String>,
    /// Those to triplicate together with their voters and the logic before them
    #[arg(long, value_name = "GLOB", num_args = 1.., help_heading = "Protection")]
    distributed: Vec<String>,
    /// Memories to give check bits, in place of copies
    #[arg(long, value_name = "GLOB", num_args = 1.., help_heading = "Protection")]
    secded: Vec<String>,
    /// Flip-flops and memories to duplicate with the logic before them, and to compare
    #[arg(long, value_name = "GLOB", num_args = 1.., help_heading = "Protection")]
    dwc: Vec<String>,
    /// Those to give a parity bit for each register or word
    #[arg(long, value_name = "GLOB", num_args = 1.., help_heading = "Protection")]
    parity: Vec<String>,
    /// Triplicate all logic and state, and vote only on the outputs
    #[arg(long, conflicts_with_all = ["tmr", "distributed", "secded", "dwc", "parity", "from", "scrubber"], help_heading = "Protection")]
    whole_circuit: bool,
    /// Rewrite each word of the tripled and SECDED memories in turn, while nothing else is written
    #[arg(long, help_heading = "Protection")]
    scrubber: bool,
    /// Inputs, such as clocks and resets, of which each copy of the logic gets its own
    #[arg(long, value_name = "GLOB", num_args = 1.., help_heading = "Protection")]
    separate_inputs: Vec<String>,
    /// Add an output that is high while copies disagree or a word has an error that stays [default with --dwc or --parity: upset_alarm]
    #[arg(long, value_name = "NAME", help_heading = "Protection")]
    alarm_output: Option<String>,
    /// The initial value of protected bits that need one and have none
    #[arg(long, value_parser = one_of::<Level>(["zero", "one"]), default_value = "zero", help_heading = "Protection")]
    init: Level,
    /// A finished campaign on this design, of any fault model of `run`, by which to choose what is protected
    #[arg(long, value_name = "DIR", requires = "remove", help_heading = "Choosing")]
    from: Option<PathBuf>,
    /// Protect as little as removes this share of its failures, such as 0.9 or 90%
    #[arg(long, value_name = "SHARE", requires = "from", value_parser = parse_share, help_heading = "Choosing")]
    remove: Option<f64>,
    /// The schemes to take the cheapest of, with commas [default: tmr for upsets, and else distributed]
    #[arg(long, value_name = "SCHEMES", requires = "from", value_delimiter = ',', help_heading = "Choosing")]
    among: Vec<Scheme>,
    /// Measure the cost by synthesis for this target, with Yosys
    #[arg(long, conflicts_with = "liberty", help_heading = "Choosing")]
    target: Option<Target>,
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

        let asked = Hardening {
            selection: self.selection(circuit)?,
            scrubber: self.scrubber,
            separate_inputs: self.separate_inputs.clone(),
            alarm: self.alarm_output.clone(),
            start: self.init == Level::One,
            hdl,
        };
        let meter = Meter::new(&design, self.target)?;
        let (hardening, choice) = match self.from.as_ref().zip(self.remove) {
            Some((folder, share)) => {
                let campaign = Campaign::open(folder, &design, &options)?;
                choice::choose(&campaign, &asked, share, &self.among, &meter)?
            }
            None => (with_alarm(asked), String::new()),
        };
        let hardened = hardening.apply(&design)?;
        terminal::warn(&hardened.warnings);
        let cost = meter.report(&hardening, &hardened)?;
        let seal = Seal::Comment(if hdl == Hdl::Verilog { "// " } else { "-- " }, "");
        let (folder, name) = self.out.parent().zip(self.out.file_name()).expect("it has an extension");
        write_files(folder, &[(name, hardened.text)], seal, self.force.force)?;

        let alarm = hardening.alarm.filter(|_| self.alarm_output.is_none());
        let alarm = alarm
            .map(|name| format!(", with the output {}; name it with --alarm in a campaign", quoted(&name)));
        terminal::print(&printable(&format!(
            "{cost}{choice}wrote {}{}\n",
            self.out.display(),
            alarm.unwrap_or_default()
        )))
    }

    /// Where options overlap, the one that selects fewer bits wins, and `--secded` always does.
    fn selection(&self, circuit: &Circuit) -> Result<Selection> {
        let mut selection = Selection::all(circuit, self.whole_circuit.then_some(Protection::WholeCircuit));
        let options = [
            ("--parity", &self.parity, Protection::Parity),
            ("--dwc", &self.dwc, Protection::Duplication),
            ("--tmr", &self.tmr, Protection::Tmr),
            ("--distributed", &self.distributed, Protection::Distributed),
            ("--secded", &self.secded, Protection::Secded),
        ];
        let mut wanted = Vec::new();
        for (option, patterns, protection) in
            options.into_iter().filter(|(_, patterns, _)| !patterns.is_empty())
        {
            let is_secded = protection == Protection::Secded;
            let (kind, first) =
                if is_secded { ("memory", circuit.flip_flops().len()) } else { ("state bit", 0) };
            let bits = circuit.state_bits().skip(first);
            let selected = select_names(
                option,
                patterns,
                kind,
                bits.clone().map(|bit| circuit.state_name(bit)),
                circuit.types(),
            )?;
            let bits = Vec::from_iter(
                bits.enumerate().filter(|&(place, _)| selected.get(place)).map(|(_, bit)| bit),
            );
            if bits.len() == circuit.state_count() && protection.lanes() > 1 {
                selection.logic = Some(protection);
            }
            wanted.push((is_secded, bits, protection));
        }
        wanted.sort_by_key(|(is_secded, bits, _)| (*is_secded, Reverse(bits.len())));
        for (_, bits, protection) in wanted {
            bits.into_iter().for_each(|bit| match circuit.state_place(bit) {
                StatePlace::FlipFlop(index) => selection.flip_flops[index] = Some(protection),
                StatePlace::Memory { memory, .. } => selection.memories[memory] = Some(protection),
            });
        }
        Ok(selection)
    }
}

/// A protection that only detects is nothing without an alarm.
fn with_alarm(mut hardening: Hardening) -> Hardening {
    if hardening.selection.protections().any(|protection| !protection.corrects()) {
        hardening.alarm.get_or_insert_with(|| ALARM.to_owned());
    }
    hardening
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
