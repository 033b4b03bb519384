//! Real bitstreams, and the paper's Table II. Synthesis, placement and routing take many minutes.

use std::path::Path;

use crate::fpga_tools::{logic_cells, original_cells, path_with_ecp5};
use crate::measure::{flipsieve, shared};
use crate::picorv32::install;
use crate::table::{begin, whole};
use crate::yardsticks::{make_case, root, succeed};

/// The paper's name, the netlist, `make-case`'s options and the paper's overhead in per cent.
const CIRCUITS: [(&str, &str, &str, f64); 4] = [
    ("b14", "b14s", "", 42.8),
    ("b15", "b15s", "", 20.0),
    ("b14_TMR", "b14s", "--tmr", 27.3),
    ("b17", "b17s", "", 10.0),
];

/// The cells of a build's row, from what `build` printed.
fn cells(printed: &str) -> String {
    let between = |start: &str, end: &str| {
        printed
            .split_once(start)
            .and_then(|(_, rest)| rest.split_once(end))
            .map_or("", |(cell, _)| cell.trim())
    };
    let (cells, rams) = (between("logic cells", "("), between("block RAMs", "("));
    let (depth, clock) = (between("autonomous with", "cycles"), between(":", ","));
    format!("{cells} | {rams} | {depth} | {clock} | {}", between("top clock rate", "\n"))
}

pub fn run() {
    let scratch = tempfile::tempdir().unwrap();
    let folder = scratch.path();
    let build = |name: &str, board: &str, options: &str, design: &Path| {
        let mut command = flipsieve(folder, &format!("build --out build --board {board} {options}"));
        let printed = succeed(command.arg(design).env("PATH", path_with_ecp5()));
        println!("| {name} | `{board}` | {} |", cells(&printed));
    };
    install(folder);
    begin(
        "boards.md, Size",
        "design | board | logic cells | block RAMs | workload depth | clock | top clock rate",
    );
    build("The framer example", "icebreaker", "", &root().join("examples/framer/framer.bench"));
    build("The PicoRV32 example", "ulx3s-85f", "--config", Path::new("campaign.toml"));
    let Some(shared) = shared("the ITC'99 bitstreams") else { return };
    let circuits = shared.join("data/itc99/v1");
    build("b14s", "hx8k", "", &circuits.join("b14s.bench"));
    build(
        "b17s, host-paced",
        "ulx3s-85f",
        "--mode host-paced --clock-mhz 12.5",
        &circuits.join("b17s.bench"),
    );
}

pub fn table_two() {
    let Some(shared) = shared("Table II") else { return };
    let scratch = tempfile::tempdir().unwrap();
    begin(
        "boards.md, The paper's Table II",
        "circuit | flip-flops | original | with the mask chain | added for a flip-flop | host-paced | autonomous | the paper",
    );
    for (name, file, options, paper) in CIRCUITS {
        let folder = scratch.path().join(name);
        make_case(&shared, &format!("itc99/v1/{file}.bench"), &format!("--faults 1 {options}"), &folder);
        let [paced, autonomous] = ["host-paced", "autonomous"].map(|mode| {
            succeed(&mut flipsieve(&folder, &format!("instrument design.bench --mode {mode} --out {mode}")));
            folder.join(mode)
        });
        let flip_flops =
            std::fs::read_to_string(folder.join("design.bench")).unwrap().matches("DFF(").count();
        let (original, chained) = (original_cells(&paced), logic_cells(&paced, "flipsieve_circuit"));
        let each = (chained - original) as f64 / flip_flops as f64;
        let [paced, autonomous] = [paced, autonomous].map(|folder| {
            let cells = logic_cells(&folder, "flipsieve_top");
            format!("{} (+{:.0} %)", whole(cells as f64), 100.0 * (cells - original) as f64 / original as f64)
        });
        let [flip_flops, original, chained] = [flip_flops as f64, original as f64, chained as f64].map(whole);
        println!(
            "| {name} | {flip_flops} | {original} | {chained} | {each:.2} | {paced} | {autonomous} | +{paper:.1} % |"
        );
    }
}
