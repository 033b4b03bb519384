//! Each built-in cell, with random parameters, against Yosys's model of it under Icarus.

use std::fmt::Write;
use std::path::PathBuf;

use serde_json::Value;

use super::{noise, trace};
use crate::support::{Dice, Workspace, read_design, succeed};

const INPUTS: usize = 24;
const CYCLES: usize = 200;

pub fn models(file: &str) -> PathBuf {
    let folders = std::env::split_paths(&std::env::var_os("PATH").unwrap()).collect::<Vec<_>>();
    let yosys = folders.iter().find_map(|folder| folder.join("yosys").canonicalize().ok());
    yosys.expect("`tests/run` installs Yosys").parent().unwrap().join("../share/yosys").join(file)
}

/// A random value for a parameter, as BLIF and as Verilog write it.
fn parameter(name: &str, default: &str, dice: &mut Dice) -> Option<(String, String)> {
    let words: &[&str] = match name {
        "INJECT1_0" | "INJECT1_1" => &["YES", "NO"],
        "CEMUX" => &["0", "1", "CE", "CE", "INV"],
        "CLKMUX" => &["CLK", "INV"],
        "LSRMUX" => &["LSR", "INV"],
        "SRMODE" => &["LSR_OVER_CE", "ASYNC"],
        "REGSET" => &["SET", "RESET"],
        _ if name.contains("INIT") || name.ends_with("_INVERTED") => {
            let bits: String = default.chars().map(|_| dice.pick(&['0', '1'])).collect();
            return Some((bits.clone(), format!("{}'b{bits}", bits.len())));
        }
        _ => return None,
    };
    let word = format!("\"{}\"", dice.pick(words));
    Some((word.clone(), word))
}

/// Equal instances in both languages.
#[derive(Default)]
struct Instances {
    blif: String,
    verilog: String,
    /// The instance behind each output.
    outputs: Vec<String>,
}

impl Instances {
    fn add(&mut self, name: &str, model: &Value, has_parameters: bool, dice: &mut Dice) {
        let defaults = model["parameter_default_values"].as_object().filter(|_| has_parameters);
        let (mut blif_parameters, mut parameters) = (String::new(), Vec::new());
        for (name, default) in defaults.into_iter().flatten() {
            if let Some((blif, verilog)) = parameter(name, default.as_str().unwrap(), dice) {
                writeln!(blif_parameters, ".param {name} {blif}").unwrap();
                parameters.push(format!(".{name}({verilog})"));
            }
        }
        let parameters =
            if parameters.is_empty() { String::new() } else { format!("#({})", parameters.join(", ")) };
        let (mut input, mut pins) = (dice.below(INPUTS), Vec::new());
        write!(self.blif, ".subckt {name}").unwrap();
        for (pin, port) in model["ports"].as_object().unwrap() {
            let is_clock =
                model["ports"].get("Q").is_some() && ["C", "CK", "CLK", "SCLK"].contains(&pin.as_str());
            let (width, mut nets) = (port["bits"].as_array().unwrap().len(), Vec::new());
            for bit in (0..width).rev() {
                let net = if port["direction"] == "output" {
                    self.outputs.push(format!("{pin} of {name} {parameters}"));
                    format!("o[{}]", self.outputs.len() - 1)
                } else if is_clock {
                    "clock".to_owned()
                } else {
                    input += 1;
                    format!("i[{}]", input % INPUTS)
                };
                let index = if width > 1 { format!("[{bit}]") } else { String::new() };
                write!(self.blif, " {pin}{index}={net}").unwrap();
                nets.push(net);
            }
            pins.push(format!(".{pin}({{{}}})", nets.join(", ")));
        }
        write!(self.blif, "\n{blif_parameters}").unwrap();
        writeln!(self.verilog, "\\{name} {parameters} u{} ({});", self.outputs.len(), pins.join(", "))
            .unwrap();
    }
}

/// Checks the `count` cells of `file` that are `wanted`. Each vector is held for `hold` cycles, and
/// only the last of them is compared.
fn check(file: &str, count: usize, hold: usize, wanted: impl Fn(&str) -> bool) {
    let (workspace, file) = (Workspace::new(), models(file));
    succeed(
        workspace
            .tool("yosys")
            .args(["-q", "-f", "verilog -lib", "-p", "blackbox =*", "-o", "models.json"])
            .arg(&file),
    );
    let library = workspace.json("models.json");
    let cells: Vec<_> = library["modules"]
        .as_object()
        .unwrap()
        .iter()
        .filter(|(name, _)| wanted(name.trim_start_matches('\\')))
        .collect();
    assert!(cells.len() >= count, "only {} cells", cells.len());
    let (mut instances, mut dice) = (Instances::default(), Dice(1));
    for (name, model) in cells {
        let variants = if model.get("parameter_default_values").is_some() { 16 } else { 1 };
        (0..variants)
            .for_each(|variant| instances.add(name.trim_start_matches('\\'), model, variant > 0, &mut dice));
    }
    let Instances { blif, verilog, outputs } = instances;
    let bus = |name: &str, width: usize| (0..width).map(|bit| format!("{name}[{bit}]")).collect::<Vec<_>>();
    let (inputs, ports) = (bus("i", INPUTS), bus("o", outputs.len()).join(" "));
    let header = format!(".model cells\n.inputs clock {}\n.outputs {ports}\n", inputs.join(" "));
    workspace.write("cells.blif", format!("{header}{blif}.end\n"));

    // The clock starts unknown, since a start at 0 would be a falling edge.
    let (last_input, last_output) = (INPUTS - 1, outputs.len() - 1);
    let mut bench = format!("module bench; reg clock; reg [0:{last_input}] vector;\n");
    writeln!(bench, "wire [0:{last_input}] i = vector; wire [0:{last_output}] o;").unwrap();
    writeln!(bench, "{verilog}initial begin").unwrap();
    for cycle in 0..CYCLES {
        let vector: String =
            inputs.iter().map(|name| if noise(cycle / hold, name) { '1' } else { '0' }).collect();
        writeln!(bench, "#1 vector = {INPUTS}'b{vector}; #1 $display(\"%b\", o); clock = 1; #1 clock = 0;")
            .unwrap();
    }
    workspace.write("bench.v", bench + "end endmodule\n");
    let options = ["-g2012", "-DNO_ICE40_DEFAULT_ASSIGNMENTS", "-s", "bench", "-o", "bench", "-I"];
    succeed(workspace.tool("iverilog").args(options).arg(file.parent().unwrap()).arg(&file).arg("bench.v"));
    let expected = succeed(workspace.tool("vvp").args(["-n", "bench"]));
    assert_eq!(expected.lines().count(), CYCLES);

    let found =
        trace(&read_design(workspace.join("cells.blif")), CYCLES, |cycle, name| noise(cycle / hold, name));
    for (cycle, (expected, found)) in expected.lines().zip(&found).enumerate().skip(hold - 1).step_by(hold) {
        for ((expected, found), output) in expected.chars().zip(found.chars()).zip(&outputs) {
            // Yosys's own flip-flops have no initial value.
            let is_unset = expected == 'x' && output.contains("$_") && cycle < CYCLES / 4;
            assert!(expected == found || is_unset, "cycle {cycle}: {output} is {found}, not {expected}");
        }
    }
}

fn starts(name: &str, beginnings: &str) -> bool {
    beginnings.split_whitespace().any(|beginning| name.starts_with(beginning))
}

#[test]
fn yosys_cells_equal_their_models() {
    check("simcells.v", 80, 1, |name| !starts(name, "$_TBUF $_SR $_DLATCH $_FF $_DFFSR $_ALDFF"));
}

/// Their models miss a set that outlasts a reset, until the next edge.
#[test]
fn cells_with_both_set_and_reset_equal_their_models_after_an_edge() {
    check("simcells.v", 36, 2, |name| starts(name, "$_DFFSR $_ALDFF"));
    check("xilinx/cells_sim.v", 2, 2, |name| starts(name, "FDCPE"));
}

#[test]
fn xilinx_cells_equal_their_models() {
    check("xilinx/cells_sim.v", 36, 1, |name| {
        starts(name, "VCC GND IBUF INV LUT MUX XORCY CARRY4 ORCY MULT_AND FDR FDS FDCE FDPE")
            || ["OBUF", "BUFG", "SRL16E", "SRLC16E", "SRLC32E"].contains(&name)
    });
}

#[test]
fn ice40_cells_equal_their_models() {
    check("ice40/cells_sim.v", 23, 1, |name| starts(name, "SB_LUT4 SB_CARRY SB_DFF") || name == "SB_GB");
}

#[test]
fn ecp5_cells_equal_their_models() {
    check("ecp5/cells_sim.v", 30, 1, |name| {
        starts(name, "LUT CCU2C PFUMX L6MUX21 INV TRELLIS_FF FD1 IFS1P OFS1P IB") || name == "OB"
    });
}
