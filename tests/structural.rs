//! Structural Verilog and Liberty, against Icarus, Yosys and the `.bench` reader.

mod icarus;
mod libraries;

use std::path::Path;

use flipsieve_netlist::{Design, ReadOptions};

use crate::support::{Dice, Workspace, read_design, shared};

const NANGATE: &str = "opensta/nangate45_typ.notiming.lib";
const SKY130: &str = "opensta/sky130hd_tt.notiming.lib";
const IHP: &str = "openroad/sg13g2_stdcell_typ_1p20V_25C.lib";

fn read_mapped(netlist: &Path, library: &Path, top: &str) -> Result<Design, String> {
    let (files, liberty) = (vec![netlist.into()], vec![library.into()]);
    flipsieve_frontends::read(&ReadOptions {
        files,
        liberty,
        top: Some(top.into()),
        ..ReadOptions::default()
    })
    .map_err(|error| error.to_string())
}

#[test]
#[cfg_attr(feature = "no-public-data", ignore = "needs FLIPSIEVE_SHARED")]
fn mapped_netlists_run_as_yosys_and_icarus_say() {
    compare_mapped(&[
        ("openroad/gcd_ihp.v", IHP, "gcd", 200),
        ("openroad/gcd_nangate45.v", NANGATE, "gcd", 200),
        ("openroad/register_bank_top.v", SKY130, "top", 100),
        ("opensta/gcd_sky130hd.v", SKY130, "gcd", 200),
    ]);
}

#[test]
#[ignore = "slow: tests/run --all"]
fn so_do_the_large_ones() {
    compare_mapped(&[
        ("r4ves/darkriscv-rv32e-nangate.v", NANGATE, "darkriscv", 60),
        ("opentimer/aes_core.v", NANGATE, "aes_core", 12),
    ]);
}

fn compare_mapped(cases: &[(&str, &str, &str, usize)]) {
    let data = shared().join("data");
    for &(netlist, library, top, cycles) in cases {
        let (netlist, library) = (data.join(netlist), data.join(library));
        let design = read_mapped(&netlist, &library, top).unwrap_or_else(|error| panic!("{error}"));
        icarus::compare_mapped(&design, &netlist, &library, cycles);
    }
}

#[test]
#[cfg_attr(feature = "no-public-data", ignore = "needs FLIPSIEVE_SHARED")]
fn the_scan_netlist_is_refused_until_its_open_pins_are_tied() {
    let data = shared().join("data");
    let (original, library) = (data.join("openroad/scan_inserted_design_sky130.v"), data.join(SKY130));
    let error = read_mapped(&original, &library, "scan_inserted_design").unwrap_err();
    assert!(error.contains("nothing drives `ff2_clk2_falling.RESET_B`"), "{error}");

    let tie = |line: &str| match line {
        _ if line.contains("__sdfbbn_") => line.replacen('(', "(.RESET_B(1'b1), ", 1),
        _ if line.contains("__lpflow_") => line.replacen('(', "(.SLEEP_B(1'b1), ", 1),
        _ => line.to_owned(),
    };
    let text: String = std::fs::read_to_string(original).unwrap().split_inclusive('\n').map(tie).collect();
    let workspace = Workspace::new();
    let tied = workspace.write("tied.v", text).join("tied.v");
    icarus::compare_mapped(
        &read_mapped(&tied, &library, "scan_inserted_design").unwrap(),
        &tied,
        &library,
        200,
    );
}

#[test]
#[cfg_attr(feature = "no-public-data", ignore = "needs FLIPSIEVE_SHARED")]
fn vivado_netlists_run_as_icarus_says() {
    let shared = shared();
    for name in ["b13.v", "basic_clock_crossing.v"] {
        let netlist = shared.join("data/spydrnet/verilog").join(name);
        let workspace = Workspace::new();
        let models = Path::new("/usr/share/yosys/xilinx/cells_sim.v");
        icarus::compare(&read_design(&netlist), &workspace, &[&netlist, models], 400);
    }
}

#[test]
#[cfg_attr(feature = "no-public-data", ignore = "needs FLIPSIEVE_SHARED")]
fn cells_that_nothing_defines_are_named() {
    let shared = shared();
    for (netlist, cell) in
        [("kyupy/b01.v", "`SDFFARX1` (used 5 times)"), ("circuitgraph/s27.v", "`ff` (used 3 times)")]
    {
        let workspace = Workspace::new();
        std::fs::copy(shared.join("data").join(netlist), workspace.join("design.v")).unwrap();
        workspace.run("inspect design.v").failed(2, &[cell, "design.v:", "--liberty"]);
    }
}

#[test]
#[cfg_attr(feature = "no-public-data", ignore = "needs FLIPSIEVE_SHARED")]
fn iscas_verilog_gives_the_results_of_its_bench() {
    let data = shared().join("data");
    for name in ["s27", "s298", "s400", "s820", "s1196", "s5378"] {
        let workspace = Workspace::new();
        let [bench, verilog] = [("bench", "bench"), ("verilog", "v")].map(|(folder, ending)| {
            let copy = workspace.join(&format!("{name}.{ending}"));
            std::fs::copy(data.join(format!("iscas89/{folder}/{name}.{ending}")), &copy).unwrap();
            read_design(copy)
        });
        // The `.bench` of s400 has one more gate, on an undriven net.
        assert_eq!(
            verilog.circuit.source_cells() + usize::from(name == "s400"),
            bench.circuit.source_cells()
        );

        // The two list their inputs in different orders.
        let mut dice = Dice(1);
        let rows: Vec<Vec<char>> =
            (0..40).map(|_| bench.input_names().iter().map(|_| dice.pick(&['0', '1'])).collect()).collect();
        let faults: String = (bench.circuit.flip_flops().iter())
            .flat_map(|bit| [3, 17, 30].map(|cycle| format!("{cycle},{}\n", bit.name)))
            .collect();
        workspace.write("faults.csv", format!("cycle,flops\n{faults}"));
        let [expected, found] = [(&bench, "bench"), (&verilog, "v")].map(|(design, ending)| {
            let names = bench.input_names();
            let column = |name: &String| names.iter().position(|known| known == name).unwrap();
            let columns: Vec<usize> = design.input_names().iter().map(column).collect();
            let line = |row: &Vec<char>| columns.iter().map(|&at| row[at]).chain(['\n']).collect::<String>();
            workspace.write("vectors.txt", rows.iter().map(line).collect::<String>());
            let options = format!("--vectors vectors.txt --faults faults.csv --out {ending}");
            workspace.run(&format!("run {name}.{ending} {options}")).succeeded();
            let outcome = |line: &str| line.splitn(3, ',').last().unwrap().to_owned();
            workspace.read(&format!("{ending}/results.csv")).lines().map(outcome).collect::<Vec<_>>()
        });
        assert_eq!(found, expected, "{name}");
    }
    for name in ["c17", "c432"] {
        let bench = read_design(data.join(format!("iscas85/bench/{name}.bench")));
        let verilog = read_design(data.join(format!("iscas85/verilog/{name}.v")));
        let mut dice = Dice(2);
        let vectors: Vec<Vec<bool>> =
            (0..500).map(|_| bench.input_names().iter().map(|_| dice.one_in(2)).collect()).collect();
        assert_eq!(icarus::run(&verilog, &vectors), icarus::run(&bench, &vectors), "{name}");
    }
}

#[test]
fn every_construct_runs_as_icarus_says() {
    let workspace = Workspace::new();
    let netlist = workspace.write("tour.v", include_str!("structural/tour.v")).join("tour.v");
    icarus::compare(&read_design(&netlist), &workspace, &[&netlist], 300);
}

/// Operators of all kinds on operands of all widths, with few parentheses.
fn expression(dice: &mut Dice, depth: usize) -> String {
    let inner = |dice: &mut Dice| expression(dice, depth - 1);
    match if depth == 0 { 0 } else { dice.below(9) } {
        0 => dice
            .pick(&["a", "b", "c", "a[2:1]", "b[1:3]", "a[0]", "b[4]", "3'b101", "1'b1", "6'o12"])
            .to_owned(),
        1 => format!("~({})", inner(dice)),
        2 => format!("({}({}))", dice.pick(&["!", "&", "|", "^", "~&", "~|", "~^"]), inner(dice)),
        3 => format!("{} ? {} : {}", inner(dice), inner(dice), inner(dice)),
        4 => format!("{{{}, {}}}", inner(dice), inner(dice)),
        5 => format!("{{2{{{}}}}}", inner(dice)),
        _ => format!(
            "{} {} {}",
            inner(dice),
            dice.pick(&["&", "|", "^", "~^", "&", "|", "&&", "||"]),
            inner(dice)
        ),
    }
}

#[test]
fn random_expressions_have_the_widths_and_precedence_that_icarus_gives_them() {
    let mut dice = Dice(7);
    let mut text = "module mix(input [3:0] a, input [0:4] b, input c, output [2399:0] y);\n".to_owned();
    for low in (0..2400).step_by(8) {
        text += &format!("assign y[{}:{low}] = {};\n", low + 7, expression(&mut dice, 3));
    }
    let workspace = Workspace::new();
    let netlist = workspace.write("mix.v", text + "endmodule\n").join("mix.v");
    icarus::compare(&read_design(&netlist), &workspace, &[&netlist], 100);
}
