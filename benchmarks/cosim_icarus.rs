//! The textbook method for the triple-DES study: an Icarus run of the gate netlist for each fault.

use std::collections::BTreeMap;
use std::fmt::Write;
use std::path::Path;
use std::time::Instant;

use crate::soc;
use crate::yardsticks::succeed;

const PORTS: &str = "input clock, reset, psel, penable, pwrite, input [7:0] paddr, input [31:0] pwdata, \
                     output [31:0] prdata, output pready, pslverr";

/// The primitive for a cover as Yosys writes it.
fn primitive(rows: &[&str]) -> &'static str {
    match rows.join(" ").replace(" 1 ", " ").trim_end_matches(" 1") {
        "0" => "not",
        "11" => "and",
        "00" => "nor",
        "1- -1" => "or",
        "0- -0" => "nand",
        "10 01" => "xor",
        "11 00" => "xnor",
        other => panic!("no primitive has the cover {other}"),
    }
}

/// The netlist as Verilog primitives, with `site` tied to `stuck`.
fn faulty_verilog(blif: &str, site: &str, stuck: &str) -> String {
    let commands: Vec<Vec<&str>> = blif.split("\n.").map(|command| command.lines().collect()).collect();
    let mut names = BTreeMap::new();
    let mut body = String::new();
    let constant = format!("1'b{stuck}");
    for (number, command) in commands.iter().enumerate() {
        let words: Vec<&str> = command[0].split(' ').collect();
        // Every net is a scalar, apart from the ports: Icarus is slow with parts of vectors.
        let mut name =
            |net: &str| names.entry(net.to_owned()).or_insert_with(|| format!("\\{net}$ ")).clone();
        let mut read = |net: &str, reader: &str, pin: &str| {
            if site == net || site == format!("{reader}/{pin}") { constant.clone() } else { name(net) }
        };
        let text = match words[..] {
            ["inputs", ref nets @ ..] => {
                nets.iter().map(|net| format!("assign {} = {net};", name(net))).collect()
            }
            ["outputs", ref nets @ ..] => {
                nets.iter().map(|net| format!("assign {net} = {};", read(net, "", ""))).collect()
            }
            ["latch", data, q, _, clock, _] => {
                let (data, clock) = (read(data, q, "0"), read(clock, q, "clock"));
                let update = if clock == constant {
                    String::new()
                } else {
                    format!("always @(posedge clock) q{number} <= {data};")
                };
                vec![format!("reg q{number} = 0; assign {} = q{number}; {update}", name(q))]
            }
            ["names", ref inputs @ .., output] if !inputs.is_empty() => {
                let pins: Vec<_> =
                    (0..).zip(inputs).map(|(pin, net)| read(net, output, &pin.to_string())).collect();
                vec![format!("{} ({}, {});", primitive(&command[1..]), name(output), pins.join(", "))]
            }
            _ => Vec::new(),
        };
        writeln!(body, "{}", text.join("\n")).unwrap();
    }
    format!(
        "module tdes ({PORTS});\nwire {};\n{body}endmodule\n",
        Vec::from_iter(names.into_values()).join(",\n")
    )
}

/// The seconds of one run of `script.hex`, without compiling, and whether a transfer was wrong.
pub fn simulate(folder: &Path, blif: &str, [site, stuck]: [&str; 2], stops_early: bool) -> (f64, bool) {
    std::fs::write(folder.join("faulty.v"), faulty_verilog(blif, site, stuck)).unwrap();
    let mut command = soc::icarus(folder, "tdes", Path::new("faulty.v"));
    let start = Instant::now();
    let printed = succeed(command.args(stops_early.then_some("+stop")));
    (start.elapsed().as_secs_f64(), !printed.ends_with(" 0 wrong\n"))
}
