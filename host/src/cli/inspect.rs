//! `flipsieve inspect`.

use anyhow::Result;
use clap::Args;
use flipsieve_netlist::wording::{grouped, listed, printable};
use flipsieve_netlist::{Design, Port};
use serde_json::{Value, json};

use super::{DesignOptions, terminal};

/// Show what flipsieve understands of a design
#[derive(Args)]
#[command(after_help = "Example:\n  flipsieve inspect examples/framer/framer.bench")]
pub struct Inspect {
    #[command(flatten)]
    design: DesignOptions,
    /// Print JSON, with the name of every state bit
    #[arg(long)]
    json: bool,
}

impl Inspect {
    pub fn execute(self) -> Result<()> {
        let design = self.design.read()?;
        terminal::warn(&design.lowered.warnings);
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
    json!({
        "top": circuit.top(),
        "inputs": ports(&design.lowered.inputs),
        "outputs": ports(circuit.outputs()),
        "clocks": design.clock_names(),
        "state": circuit.state_bits().map(|bit| circuit.state_name(bit)).collect::<Value>(),
        "gates": circuit.gate_count(),
    })
}

fn as_text(design: &Design) -> String {
    let circuit = &design.circuit;
    let row = |label: &str, names: Vec<String>| {
        format!("{label:<11}{:>9}  {}", grouped(names.len()), listed(names)).trim_end().to_owned()
    };
    let rows = [
        circuit.top().to_owned(),
        row("inputs", design.input_names()),
        row("outputs", design.output_names()),
        row("state bits", circuit.state_bits().map(|bit| circuit.state_name(bit)).collect()),
        format!("{:<11}{:>9}", "gates", grouped(circuit.gate_count())),
    ];
    rows.join("\n") + "\n"
}
