//! Netlists of cells, which come back as those.

use std::collections::BTreeMap;

use flipsieve_netlist::ReadOptions;

use super::schemes::failing_sites;
use super::{classes, outputs, with_design};
use crate::support::{Workspace, read_design, root, shared, succeed};

const FLOWS: [&str; 3] = ["synth_ice40 -dsp", "synth_ecp5", "synth_xilinx -flatten"];

fn map(workspace: &Workspace, file: &str, flow: &str) {
    let script =
        format!("read_verilog {file}; {flow}; write_json cells.json; write_edif -pvector bra cells.edf");
    succeed(workspace.pinned_yosys().args(["-q", "-p", &script]));
}

/// How many cells of each kind Yosys finds in `file`, with the family's own models to check pins and parameters.
fn kinds(workspace: &Workspace, file: &str, flow: &str) -> BTreeMap<String, u64> {
    let read = if file.ends_with(".json") { "read_json" } else { "read_verilog" };
    let script = format!("{read} {file}; {flow} -run :coarse; tee -q -o kinds.json stat -json");
    succeed(workspace.pinned_yosys().args(["-q", "-p", &script]));
    let mut kinds: BTreeMap<String, u64> =
        serde_json::from_value(workspace.json("kinds.json")["design"]["num_cells_by_type"].clone()).unwrap();
    kinds.remove("$scopeinfo");
    kinds
}

/// Checks that only the inputs and the outputs' voters fail in `file`.
#[track_caller]
fn check_only_the_ends_fail(workspace: &Workspace, file: &str) {
    let design = read_design(workspace.join("design.v"));
    let ports =
        Vec::from_iter(design.circuit.inputs().iter().chain(design.circuit.outputs()).map(|port| &port.name));
    let is_last_voter = |name: &String| name.contains("vote") && !name.contains("voted");
    let nets = failing_sites(workspace, file, "transient");
    assert!(nets.len() > 3 && nets.iter().all(|net| ports.contains(&net) || is_last_voter(net)), "{nets:?}");
    let cells = failing_sites(workspace, file, "lut");

    assert!(cells.len() > 3 && cells.iter().all(is_last_voter), "{cells:?}");
}

#[test]
fn under_distributed_tmr_only_the_ends_fail_whether_it_comes_before_or_after_mapping() {
    let workspace = with_design("instances.v");
    map(&workspace, "design.v", FLOWS[0]);
    workspace.run("harden cells.json --distributed * --out hard.v").succeeded();
    check_only_the_ends_fail(&workspace, "hard.v");
    workspace.run("harden design.v --distributed * --out hard.v").succeeded();
    for flow in &FLOWS[..2] {
        map(&workspace, "hard.v", flow);
        check_only_the_ends_fail(&workspace, "cells.json");
    }
}

fn check_family(flow: &str, design: &str) {
    let workspace = Workspace::new();
    std::fs::copy(root().join(design), workspace.join("design.v")).unwrap();
    map(&workspace, "design.v", flow);
    let before = kinds(&workspace, "cells.json", flow);
    for (file, protection) in [("cells.json", "--distributed"), ("cells.edf", "--tmr")] {
        let printed = workspace.run(&format!("harden {file} {protection} * --out hard.v")).succeeded().stdout;
        let after = kinds(&workspace, "hard.v", flow);
        for (kind, &count) in before.iter().filter(|_| protection == "--distributed") {
            let copies = if kind.contains("BUF") { 1 } else { 3 };
            assert!(
                after[kind] == copies * count || kind.contains("LUT") && after[kind] > 3 * count,
                "{before:?} {after:?}"
            );
        }
        assert!(!after.keys().any(|kind| kind.starts_with('$')), "{after:?}");
        assert!(
            printed.replace(',', "").contains(&format!("→ {} (", after.values().sum::<u64>())),
            "{printed}{after:?}"
        );
        let expected = outputs(&read_design(workspace.join(file)));
        assert!(outputs(&read_design(workspace.join("hard.v"))) == expected, "{flow} {file}");
        assert_eq!(
            classes(&workspace, "hard.v --random-vectors 40 --exhaustive --rows none", ["failure"]),
            [0],
            "{flow} {file}"
        );
    }
}

#[test]
fn a_netlist_comes_back_as_the_same_cells_tripled() {
    FLOWS.iter().for_each(|flow| check_family(flow, "tests/harden/instances.v"));
}

#[test]
#[ignore = "slow: tests/run --all"]
fn so_do_block_rams_and_dsps() {
    FLOWS.iter().for_each(|flow| check_family(&format!("{flow} -top blocks"), "tests/vendor/blocks.v"));
}

#[test]
fn a_flip_flop_with_an_enable_loads_its_vote_while_it_holds() {
    let workspace = Workspace::new();
    let design = "module top(input clk, en, clear, d, output q); SB_DFFESR held(.C(clk), .E(en), .R(clear), .D(d), .Q(q)); endmodule";
    workspace.write("design.v", design).run("harden design.v --tmr * --out hard.v").succeeded();
    assert!(
        outputs(&read_design(workspace.join("hard.v"))) == outputs(&read_design(workspace.join("design.v")))
    );
    let printed = workspace.run("prove hard.v --require safe --out out").succeeded().stdout;
    assert!(printed.contains("flushed within 1 cycle: 3 safe bits"), "{printed}");
    assert!(workspace.read("out/proofs.csv").contains("held[2],safe"));
}

#[test]
#[cfg_attr(feature = "no-public-data", ignore = "needs the public data")]
fn the_cells_of_a_liberty_file_stay_too() {
    let workspace = with_design("instances.v");
    std::fs::copy(shared().join("data/opensta/sky130hd_tt.notiming.lib"), workspace.join("cells.lib"))
        .unwrap();
    let flow = "synth -flatten; setattr -unset init; dfflibmap -liberty cells.lib; abc -liberty cells.lib; opt_clean";
    succeed(workspace.tool("yosys").args([
        "-q",
        "-p",
        &format!("read_verilog design.v; {flow}; write_verilog -noattr cells.v"),
    ]));
    let read = |file: &str| {
        let options = ReadOptions {
            files: vec![workspace.join(file)],
            liberty: vec![workspace.join("cells.lib")],
            ..ReadOptions::default()
        };
        outputs(&flipsieve_frontends::read(&options).unwrap())
    };
    workspace.run("harden cells.v --liberty cells.lib --distributed * --out hard.v").succeeded();
    let [before, after] = ["cells.v", "hard.v"].map(|file| workspace.read(file).matches(" sky130_").count());
    assert!(after == 3 * before && read("hard.v") == read("cells.v"), "{before} cells became {after}");
    assert_eq!(
        classes(&workspace, "hard.v --liberty cells.lib --random-vectors 40 --exhaustive", ["failure"]),
        [0]
    );
}
