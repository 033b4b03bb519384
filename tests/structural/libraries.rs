//! Every cell of the public libraries.

use super::{IHP, NANGATE, SKY130, icarus, read_mapped};
use crate::support::{Dice, Workspace, shared, succeed};

/// The name and the text, without white space or quotes, of each cell.
fn cells(library: &str) -> Vec<(String, String)> {
    let packed = library.replace([' ', '\t', '"'], "");
    let cell = |text: &str| (text.split(')').next().unwrap().to_owned(), text.to_owned());
    packed.split("\ncell(").skip(1).map(cell).collect()
}

#[test]
#[cfg_attr(feature = "no-public-data", ignore = "needs FLIPSIEVE_SHARED")]
fn every_gate_and_flip_flop_runs_as_yosys_and_icarus_say() {
    let shared = shared();
    for (library, fewest) in [(NANGATE, 100), (SKY130, 350), (IHP, 50)] {
        let (workspace, library) = (Workspace::new(), shared.join("data").join(library));
        std::fs::copy(&library, workspace.join("cells.lib")).unwrap();
        succeed(workspace.tool("yosys").args([
            "-q",
            "-p",
            "read_liberty -lib cells.lib; write_json pins.json",
        ]));
        let pins = workspace.json("pins.json");

        let (mut outputs, mut body, mut count) = (Vec::new(), String::new(), 0);
        for (name, text) in cells(&workspace.read("cells.lib")) {
            let is_other_kind =
                ["three_state:", "\nlatch(", "statetable("].iter().any(|word| text.contains(word));
            if is_other_kind || !text.contains("\nfunction:") {
                continue;
            }
            let mut connections = Vec::new();
            for (number, (pin, port)) in
                pins["modules"][&name]["ports"].as_object().unwrap().iter().enumerate()
            {
                let net = match pin.as_str() {
                    _ if port["direction"] == "output" => {
                        outputs.push(format!("{name}_{pin}"));
                        format!("{name}_{pin}")
                    }
                    "CK" | "CLK" | "CLK_N" => "clock".to_owned(),
                    // Never both at once: Yosys does not read what the library says of that.
                    "RN" | "RESET_B" => "in[13] | in[14] | in[15]".to_owned(),
                    "SN" | "SET_B" => "in[13] | in[14] | ~in[15]".to_owned(),
                    _ => format!("in[{number}]"),
                };
                connections.push(format!(".{pin}({net})"));
            }
            body += &format!("{name} u{count} ({});\n", connections.join(", "));
            count += 1;
        }
        assert!(count >= fewest, "only {count} cells");
        let header = format!("module every(input clock, input [15:0] in, output {});", outputs.join(", "));
        let netlist = workspace.write("every.v", format!("{header}\n{body}endmodule\n")).join("every.v");
        let design = read_mapped(&netlist, &library, "every").unwrap_or_else(|error| panic!("{error}"));
        icarus::compare_mapped(&design, &netlist, &library, 600);
    }
}

#[test]
#[cfg_attr(feature = "no-public-data", ignore = "needs FLIPSIEVE_SHARED")]
fn a_flip_flop_behind_a_clock_gate_loads_only_when_it_is_enabled() {
    let shared = shared();
    let nangate = "DFF_X1 bit0 (.CK(gated), .D(d), .Q(q));";
    let sky130 = "sky130_fd_sc_hd__dfxtp_1 bit0 (.CLK(gated), .D(d), .Q(q));";
    let ihp = "sg13g2_dfrbp_1 bit0 (.CLK(gated), .D(d), .Q(q), .RESET_B(1'b1));";
    for (library, gate, flip_flop) in [
        (NANGATE, "CLKGATE_X1 gate (.CK(clock), .E(e | t), .GCK(gated));", nangate),
        (NANGATE, "CLKGATETST_X1 gate (.CK(clock), .E(e), .SE(t), .GCK(gated));", nangate),
        (SKY130, "sky130_fd_sc_hd__dlclkp_1 gate (.CLK(clock), .GATE(e | t), .GCLK(gated));", sky130),
        (SKY130, "sky130_fd_sc_hd__sdlclkp_1 gate (.CLK(clock), .GATE(e), .SCE(t), .GCLK(gated));", sky130),
        (IHP, "sg13g2_lgcp_1 gate (.CLK(clock), .GATE(e | t), .GCLK(gated));", ihp),
        (IHP, "sg13g2_slgcp_1 gate (.CLK(clock), .GATE(e), .SCE(t), .GCLK(gated));", ihp),
    ] {
        let workspace = Workspace::new();
        workspace
            .write("a.v", format!("module a(input clock, e, t, d, output q); {gate} {flip_flop} endmodule"));
        let design = read_mapped(&workspace.join("a.v"), &shared.join("data").join(library), "a");
        let design = design.unwrap_or_else(|error| panic!("{error}"));
        let mut dice = Dice(5);
        let vectors: Vec<Vec<bool>> =
            (0..100).map(|_| [3, 3, 2].map(|times| dice.one_in(times)).into()).collect();
        let mut stored = false;
        for (vector, found) in vectors.iter().zip(icarus::run(&design, &vectors)) {
            assert_eq!(found == "1", stored, "{gate}");
            stored = if vector[0] || vector[1] { vector[2] } else { stored };
        }
    }
}
