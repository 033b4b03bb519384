//! A `case` that gives only constants is logic, although Yosys's `proc` makes a memory of it.

use crate::support::{Workspace, succeed};

const DESIGN: &str = "module table_of(input logic clk, input logic [2:0] a, output logic [3:0] q);
      logic [3:0] n;
      always_comb case (a) 0: n = 3; 1: n = 9; 2: n = 4; 3: n = 1; 4: n = 7; 5: n = 12; 6: n = 6; 7: n = 10; endcase
      always_ff @(posedge clk) q <= n;
    endmodule
    module top(input logic clk, input logic [2:0] a, output logic [3:0] q, output logic [1:0] word);
      table_of inner(clk, a, q);
      logic [1:0] rom [0:1];
      initial begin rom[0] = 1; rom[1] = 2; end
      assign word = rom[a[0]];
    endmodule";

#[test]
fn it_has_no_state_bits_and_a_declared_rom_has() {
    let workspace = Workspace::new();
    // The outputs are checked against these.
    let rows = [3, 9, 4, 1, 7, 12, 6, 10].into_iter().zip(1..).map(|(q, a)| format!("{:#x},{q:#x}\n", a % 8));
    workspace.write("d.sv", DESIGN).write("v.csv", format!("a,q\n0x0,0x0\n{}", rows.collect::<String>()));
    let campaign = |file: &str| {
        workspace.run(&format!("run {file} --vectors v.csv --exhaustive --out out")).succeeded();
        let summary = workspace.json("out/summary.json");
        assert_eq!(summary["state_bits"], 4 + 4, "{file}");
        summary["classes"].clone()
    };
    let from_rtl = campaign("d.sv");
    for passes in ["", "flatten; memory_collect;", "flatten; opt; memory -nomap; opt_clean;"] {
        let script = format!("read_verilog -sv d.sv; hierarchy -top top; proc; {passes} write_json d.json");
        succeed(workspace.tool("yosys").args(["-q", "-p", &script]));
        assert!(workspace.read("d.json").contains("$proc_rom"));
        assert_eq!(campaign("d.json"), from_rtl, "{passes}");
    }
}
