//! Reading a mapped netlist of a million cells.

use std::fs::File;
use std::io::{BufWriter, Write};

use crate::measure::{flipsieve, measure, shared};
use crate::table::{begin, time};

const CELLS: usize = 1_000_000;
const INPUTS: usize = 64;
/// A mix of sky130 cells like that of a synthesized design: each with its inputs and its output.
const MIX: [(&str, &[&str], &str); 10] = [
    ("nand2_1", &["A", "B"], "Y"),
    ("nor2_1", &["A", "B"], "Y"),
    ("a21oi_1", &["A1", "A2", "B1"], "Y"),
    ("mux2_1", &["A0", "A1", "S"], "X"),
    ("inv_1", &["A"], "Y"),
    ("o21ai_0", &["A1", "A2", "B1"], "Y"),
    ("xor2_1", &["A", "B"], "X"),
    ("a22oi_1", &["A1", "A2", "B1", "B2"], "Y"),
    ("nand3_1", &["A", "B", "C"], "Y"),
    ("dfxtp_1", &["D"], "Q"),
];

fn write_netlist(file: &mut impl Write) -> std::io::Result<()> {
    let net = |index: usize| if index < INPUTS { format!("in[{index}]") } else { format!("_{index:07}_") };
    writeln!(
        file,
        "module large(clk, in, out);\n  input clk;\n  input [{}:0] in;\n  output out;",
        INPUTS - 1
    )?;
    (INPUTS..INPUTS + CELLS).try_for_each(|index| writeln!(file, "  wire {};", net(index)))?;
    let mut random = 1u64;
    for index in INPUTS..INPUTS + CELLS {
        let (cell, inputs, output) = MIX[index % MIX.len()];
        writeln!(file, "  sky130_fd_sc_hd__{cell} _{:07}_ (", index + CELLS)?;
        for (place, pin) in inputs.iter().enumerate() {
            random = random.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
            // The first pin reads the cell before, so that no cell is unused.
            let back = if place == 0 { 0 } else { (random >> 33) as usize % index.min(20_000) };
            writeln!(file, "    .{pin}({}),", net(index - 1 - back))?;
        }
        writeln!(
            file,
            "{}    .{output}({})\n  );",
            if output == "Q" { "    .CLK(clk),\n" } else { "" },
            net(index)
        )?;
    }
    writeln!(file, "  assign out = {};\nendmodule", net(INPUTS + CELLS - 1))?;
    file.flush()
}

pub fn run() {
    let Some(shared) = shared("the netlist of a million cells") else { return };
    let scratch = tempfile::tempdir().unwrap();
    let netlist = scratch.path().join("large.v");
    write_netlist(&mut BufWriter::new(File::create(&netlist).unwrap())).unwrap();
    let cost = measure(3, &scratch.path().join("printed.txt"), |_| {
        let mut command = flipsieve(scratch.path(), "inspect large.v --liberty");
        command.arg(shared.join("data/opensta/sky130hd_tt.notiming.lib"));
        command
    });
    let megabytes = netlist.metadata().unwrap().len() / 1_000_000;
    begin("performance.md, Real designs", "work | time | peak memory");
    println!(
        "| `inspect` on a generated netlist of a million sky130 cells, {megabytes} MB of Verilog | {} | {:.0} MB |",
        time(cost.seconds),
        cost.peak_megabytes
    );
}
