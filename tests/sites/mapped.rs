//! Netlists of library cells.

use std::collections::BTreeSet;
use std::path::Path;

use flipsieve_netlist::{Design, ReadOptions, SiteIndex, StuckAtSites};

use super::{Rows, digits, names, random_rows, run, run_stuck, step};
use crate::support::{Dice, Workspace, shared, succeed};

const NANGATE: &str = "data/opensta/nangate45_typ.notiming.lib";
const INPUTS: [&str; 6] = ["clk", "rst_n", "a", "b", "e", "t"];
const OUTPUTS: [&str; 6] = ["y", "q1", "q2", "q3", "q4", "q5"];
const OUTPUT_PINS: [&str; 5] = ["Z", "ZN", "Q", "QN", "GCK"];

/// A clock tree with one gate behind another, both edges, a reset tree, a set, and two kinds of enable.
const CELLS: &str = "\
    CLKBUF_X1 root A=clk Z=c1
    CLKBUF_X1 leaf A=c1 Z=c2
    CLKGATETST_X1 outer CK=c1 E=e SE=t GCK=g1
    CLKBUF_X1 gated A=g1 Z=g2
    CLKGATE_X1 inner CK=g2 E=q0 GCK=g3
    BUF_X1 resets A=rst_n Z=r
    LOGIC1_X1 tie Z=one
    DFFR_X1 f0 CK=c2 D=n0 RN=r Q=q0 QN=p0
    XOR2_X1 u0 A=a B=q0 Z=n0
    DFFS_X1 f1 CK=g2 D=n1 SN=r Q=q1
    AOI21_X1 u1 A=b B1=p0 B2=q1 ZN=n1
    DFFR_X1 f2 CK=g3 D=b RN=one Q=q2
    MUX2_X1 u2 A=q3 B=a S=e Z=n3
    DFFR_X1 f3 CK=c2 D=n3 RN=rst_n Q=q3
    SDFF_X1 f4 CK=g1 D=q4 SI=q3 SE=b Q=q4
    NAND2_X1 u3 A1=p0 A2=p0 ZN=y
    INV_X1 u4 A=c2 ZN=c3
    DFFR_X1 f5 CK=c3 D=n1 RN=r Q=q5";

/// Written from the cells' data sheets. A clock that is high from the start has no edge there.
const MODELS: &str = "
    module CLKBUF_X1(input A, output Z); assign Z = A; endmodule
    module BUF_X1(input A, output Z); assign Z = A; endmodule
    module INV_X1(input A, output ZN); assign ZN = !A; endmodule
    module LOGIC1_X1(output Z); assign Z = 1; endmodule
    module XOR2_X1(input A, B, output Z); assign Z = A ^ B; endmodule
    module NAND2_X1(input A1, A2, output ZN); assign ZN = !(A1 & A2); endmodule
    module AOI21_X1(input A, B1, B2, output ZN); assign ZN = !(A | B1 & B2); endmodule
    module MUX2_X1(input A, B, S, output Z); assign Z = S ? B : A; endmodule
    module CLKGATE_X1(input CK, E, output GCK); CLKGATETST_X1 gate(CK, E, 1'b0, GCK); endmodule
    module CLKGATETST_X1(input CK, E, SE, output GCK);
      reg on = 0; always begin if (!CK) on = E | SE; @(CK, E, SE); end assign GCK = CK & on;
    endmodule
    module DFFR_X1(input CK, D, RN, output reg Q = 0, output QN); assign QN = !Q;
      always @(posedge CK) if ($time > 0 && RN) Q <= D;
      always begin wait (!RN) Q <= 0; wait (RN); end
    endmodule
    module DFFS_X1(input CK, D, SN, output reg Q = 0);
      always @(posedge CK) if ($time > 0 && SN) Q <= D;
      always begin wait (!SN) Q <= 1; wait (SN); end
    endmodule
    module SDFF_X1(input CK, D, SI, SE, output reg Q = 0);
      always @(posedge CK) if ($time > 0) Q <= SE ? SI : D;
    endmodule\n";

/// Each cell's kind, name, and pins with their nets.
fn cells(text: &str) -> impl Iterator<Item = (&str, &str, Vec<(&str, &str)>)> {
    text.lines().map(|line| {
        let words: Vec<&str> = line.split_whitespace().collect();
        (words[0], words[1], words[2..].iter().map(|word| word.split_once('=').unwrap()).collect())
    })
}

/// The netlist as Verilog, with what reads the site of `fault` rewired to a constant.
fn verilog(module: &str, text: &str, fault: Option<(&str, bool)>) -> String {
    let (mut site, constant) =
        fault.map_or(("", String::new()), |(site, stuck)| (site, format!("1'b{}", u8::from(stuck))));
    for (_, cell, pins) in cells(text) {
        let driven =
            pins.iter().find(|(pin, _)| OUTPUT_PINS.contains(pin) && site == format!("{cell}/{pin}"));
        site = driven.map_or(site, |&(_, net)| net);
    }
    let ports = OUTPUTS.map(|net| format!("out_{net}")).join(", ");
    let mut verilog = format!("module {module}(input {}, output {ports});\n", INPUTS.join(", "));
    for (kind, cell, pins) in cells(text) {
        let connection = |&(pin, net): &(&str, &str)| {
            let is_stuck = !OUTPUT_PINS.contains(&pin) && (net == site || site == format!("{cell}/{pin}"));
            format!(".{pin}({})", if is_stuck { &constant } else { net })
        };
        verilog +=
            &format!("{kind} {cell} ({});\n", pins.iter().map(connection).collect::<Vec<_>>().join(", "));
    }
    for net in OUTPUTS {
        verilog += &format!("assign out_{net} = {};\n", if net == site { &constant } else { net });
    }
    verilog + "endmodule\n"
}

fn read(netlist: &Path, library: &Path) -> Design {
    let options =
        ReadOptions { files: vec![netlist.into()], liberty: vec![library.into()], ..Default::default() };
    flipsieve_frontends::read(&options).unwrap_or_else(|error| panic!("{error}"))
}

fn read_cells(text: &str, library: &Path) -> Design {
    let workspace = Workspace::new();
    read(&workspace.write("top.v", verilog("top", text, None)).join("top.v"), library)
}

fn vectors(count: usize) -> Rows {
    let mut dice = Dice(4);
    let mut rows = random_rows(count, INPUTS.len() - 1);
    rows.iter_mut().for_each(|row| (row[0], row[4]) = (!dice.one_in(12), dice.one_in(5)));
    rows
}

#[test]
#[cfg_attr(feature = "no-public-data", ignore = "needs FLIPSIEVE_SHARED")]
fn each_fault_does_what_rewiring_the_source_does_under_icarus() {
    let shared = shared();
    let design = read_cells(CELLS, &shared.join(NANGATE));
    let sites = StuckAtSites::new(&design, false).unwrap();
    assert_eq!(sites.warnings(), [""; 0]);
    let ports = |of: &Design| (of.input_names(), of.tick_names(), of.output_names());
    assert_eq!(ports(&sites.design), ports(&design));
    let mut expected = BTreeSet::new();
    for (_, cell, pins) in cells(CELLS) {
        expected.extend(pins.iter().flat_map(|(pin, net)| [format!("{cell}/{pin}"), (*net).to_owned()]));
    }
    assert_eq!((sites.count(), BTreeSet::from_iter(names(&sites))), (expected.len(), expected.clone()));

    let faults: Vec<(&str, bool)> =
        expected.iter().flat_map(|site| [(&**site, false), (site, true)]).collect();
    let (vectors, width) = (vectors(150), OUTPUTS.len());
    let mut text = MODELS.to_owned();
    let mut bench =
        format!("module bench; reg clk = 0; reg [0:4] in = 16; wire [0:{}] out;\n", width * faults.len() - 1);
    for (number, &fault) in faults.iter().enumerate() {
        text += &verilog(&format!("m{number}"), CELLS, Some(fault));
        let outputs: String = (0..width).map(|bit| format!(", out[{}]", number * width + bit)).collect();
        bench += &format!("m{number} u{number} (clk, in[0], in[1], in[2], in[3], in[4]{outputs});\n");
    }
    let cycle = |row: &Vec<bool>| {
        format!("#1 in = 5'b{}; #1 $display(\"%b\", out); clk = 1; #1 clk = 0;\n", digits(row))
    };
    let cycles: String = vectors.iter().map(cycle).collect();
    let workspace = Workspace::new();
    workspace.write("all.v", format!("{text}{bench}initial begin\n{cycles}end\nendmodule\n"));
    succeed(workspace.tool("iverilog").args(["-g2012", "-s", "bench", "-o", "bench", "all.v"]));
    let printed = succeed(workspace.tool("vvp").args(["-n", "bench"]));

    let (good, mut unseen) = (run(design.netlist(), &[], &vectors), Vec::new());
    assert_eq!(run(sites.design.netlist(), &[], &vectors), good);
    for (number, &(site, stuck)) in faults.iter().enumerate() {
        let found = run_stuck(&sites, site, stuck, &vectors);
        let expected: Vec<&str> = printed.lines().map(|line| &line[number * width..][..width]).collect();
        assert_eq!(found.iter().map(|row| digits(row)).collect::<Vec<_>>(), expected, "{site} at {stuck}");
        unseen.extend((found == good).then_some((site, stuck)));
    }
    assert_eq!(unseen, ["f2/RN", "one", "tie/Z", "u3/A1", "u3/A2"].map(|site| (site, true)));
}

#[test]
#[cfg_attr(feature = "no-public-data", ignore = "needs FLIPSIEVE_SHARED")]
fn a_full_scan_vector_is_one_cycle_from_that_state() {
    let shared = shared();
    let error = StuckAtSites::new(&read_cells(CELLS, &shared.join(NANGATE)), true).unwrap_err().to_string();
    assert!(error.contains("the design uses 2 clock edges"), "{error}");

    let design = read_cells(&CELLS.replace("INV_X1 u4 A=c2 ZN", "BUF_X1 u4 A=c2 Z"), &shared.join(NANGATE));
    let [plain, scanned] = [false, true].map(|full_scan| StuckAtSites::new(&design, full_scan).unwrap());
    assert_eq!(names(&scanned), names(&plain));
    assert_eq!(
        scanned.design.input_names(),
        ["rst_n", "a", "b", "e", "t", "f0", "f1", "f2", "f3", "f4", "f5"]
    );
    let (plain_faults, scanned_faults) =
        (crate::support::every_fault(&plain), crate::support::every_fault(&scanned));
    for (number, (forces, scanned_forces)) in plain_faults.iter().zip(scanned_faults.iter()).enumerate() {
        for row in random_rows(100, 11) {
            let (vector, mut state) = (&row[..5], row[5..].to_vec());
            let expected = [step(plain.design.netlist(), forces, vector, &mut state), state].concat();
            let found = step(scanned.design.netlist(), scanned_forces, &row, &mut []);
            assert_eq!(found, expected, "{}", plain.name(number / 2));
        }
    }
}

#[test]
#[cfg_attr(feature = "no-public-data", ignore = "needs FLIPSIEVE_SHARED")]
fn faults_that_would_move_a_clocks_edges_are_left_out_and_refused() {
    let shared = shared();
    let workspace = Workspace::new();
    workspace.write(
        "a.v",
        "module a(input clk, other, e, d, output q); LOGIC0_X1 tie (.Z(zero));
         MUX2_X1 pick (.A(clk), .B(other), .S(zero), .Z(c)); DLL_X1 hold (.GN(c), .D(e), .Q(on));
         AND2_X1 gate (.A1(c), .A2(on), .ZN(g)); DFF_X1 f (.CK(g), .D(d), .Q(q)); endmodule",
    );
    let sites = StuckAtSites::new(&read(&workspace.join("a.v"), &shared.join(NANGATE)), false).unwrap();
    let listed = "5 sites (`zero`, `tie/Z`, `pick/S`, `hold/GN`, `gate/A1`)";
    assert!(sites.warnings()[0].contains(listed), "{:?}", sites.warnings());
    assert_eq!(SiteIndex::new(&sites).find("gate/A1"), None);
    let error = SiteIndex::new(&sites).missing("gate/A1", flipsieve_diagnostics::Diagnostic::new).to_string();
    assert!(error.contains("a fault on `gate/A1` cannot be modelled"), "{error}");

    let vectors = random_rows(30, 3);
    for (site, stuck) in [("c", true), ("pick/A", false), ("g", true), ("hold/Q", false), ("gate/A2", false)]
    {
        assert!(run_stuck(&sites, site, stuck, &vectors).iter().all(|row| !row[0]), "{site}");
    }
    let ungated = run_stuck(&sites, "on", true, &vectors);
    assert!(ungated[1..].iter().zip(&vectors).all(|(outputs, before)| outputs[0] == before[2]));
}

#[test]
#[cfg_attr(feature = "no-public-data", ignore = "needs FLIPSIEVE_SHARED")]
fn the_sites_of_real_netlists_are_the_pins_and_nets_that_yosys_finds() {
    let shared = shared();
    let sky130 = "data/opensta/sky130hd_tt.notiming.lib";
    for (netlist, library) in
        [("data/openroad/gcd_nangate45.v", NANGATE), ("data/opensta/gcd_sky130hd.v", sky130)]
    {
        let (workspace, netlist, library) = (Workspace::new(), shared.join(netlist), shared.join(library));
        std::fs::copy(&netlist, workspace.join("gcd.v")).unwrap();
        succeed(workspace.tool("yosys").args(["-q", "-p", "read_verilog gcd.v; write_json gcd.json"]));
        let json = workspace.json("gcd.json");
        let (mut pins, mut nets) = (BTreeSet::new(), BTreeSet::new());
        for (cell, contents) in json["modules"]["gcd"]["cells"].as_object().unwrap() {
            for (pin, bits) in contents["connections"].as_object().unwrap() {
                pins.extend(bits.get(0).map(|_| format!("{cell}/{pin}")));
                nets.extend(bits[0].as_u64());
            }
        }
        let ports = json["modules"]["gcd"]["ports"].as_object().unwrap().values();
        nets.extend(ports.flat_map(|port| port["bits"].as_array().unwrap()).filter_map(|bit| bit.as_u64()));

        let [verilog, json] = [netlist, workspace.join("gcd.json")]
            .map(|file| StuckAtSites::new(&read(&file, &library), false).unwrap());
        for sites in [&verilog, &json] {
            assert_eq!(sites.count(), pins.len() + nets.len());
            assert!(pins.is_subset(&names(sites).into_iter().collect()));
        }
        let vectors = random_rows(30, verilog.design.input_names().len());
        for pin in pins.iter().step_by(40) {
            assert_eq!(
                run_stuck(&json, pin, true, &vectors),
                run_stuck(&verilog, pin, true, &vectors),
                "{pin}"
            );
        }
    }
}

#[test]
#[cfg_attr(feature = "no-public-data", ignore = "needs FLIPSIEVE_SHARED")]
fn a_fault_on_an_observed_flip_flops_output_is_seen() {
    let shared = shared();
    let workspace = Workspace::new();
    workspace.write("a.v", "module a(input clk, d); DFF_X1 f (.CK(clk), .D(d), .Q(q)); endmodule");
    let (files, liberty) = (vec![workspace.join("a.v")], vec![shared.join(NANGATE)]);
    let design = flipsieve_frontends::read(&ReadOptions {
        files,
        liberty,
        observe: vec!["f".into()],
        ..Default::default()
    });
    let sites = StuckAtSites::new(&design.unwrap(), false).unwrap();
    assert_eq!(run_stuck(&sites, "f/Q", true, &vec![vec![false]]), [[true]]);
}
