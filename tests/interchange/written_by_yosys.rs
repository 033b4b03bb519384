//! The example, written out by Yosys in each format, against its `.bench` netlist.

use super::waves;
use crate::support::{Workspace, framer, read_design, root, succeed};

fn check(script: &str, files: &[&str]) {
    let workspace = Workspace::new();
    std::fs::copy(root().join("examples/framer/framer.v"), workspace.join("framer.v")).unwrap();
    succeed(workspace.tool("yosys").args(["-q", "-p", script, "framer.v"]));
    let expected = waves(&read_design(framer()));
    assert!(expected["line"].contains("01") && expected["full"].contains("01"));
    for file in files {
        assert_eq!(waves(&read_design(workspace.join(file))), expected, "{file}");
    }
}

#[test]
fn as_gates() {
    check(
        "synth -top framer; write_blif cells.blif; write_edif cells.edf; dffunmap; write_blif -conn plain.blif; \
         aigmap; opt_clean; write_aiger -symbols binary.aig; write_aiger -ascii -symbols text.aag",
        &["cells.blif", "cells.edf", "plain.blif", "binary.aig", "text.aag"],
    );
}

fn check_mapped(family: &str) {
    let write = "write_blif -param -attr -cname mapped.eblif; write_edif -pvector bra mapped.edf";
    check(&format!("synth_{family} -top framer; {write}"), &["mapped.eblif", "mapped.edf"]);
}

#[test]
fn mapped_to_xilinx() {
    check_mapped("xilinx");
}

#[test]
fn mapped_to_ice40() {
    check_mapped("ice40");
}

#[test]
fn mapped_to_ecp5() {
    check_mapped("ecp5");
}
