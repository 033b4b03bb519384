//! A checkpointing, early-stopping Verilator loop on a processor's RTL.

use std::path::Path;
use std::process::Command;

use crate::ibex::VERILATOR_OPTIONS;
use crate::measure::measure;
use crate::yardsticks::root;

/// What the loop has taken.
pub struct Loop {
    pub compiling: f64,
    pub fault_free: f64,
    pub per_fault: f64,
}

/// Runs the upsets of `results` on the `instance` of a design in these `files`. It must find as many failures.
pub fn run(folder: &Path, (files, instance): (&str, &str), results: &str, cycles: u32) -> Loop {
    let rows: Vec<Vec<&str>> = results.lines().skip(1).map(|row| row.split(',').collect()).collect();
    let flips: String =
        rows.iter().zip(0..).map(|(row, upset)| format!("{upset}: dut.{0} = ~dut.{0};\n", row[1])).collect();
    let harness = format!(
        "module harness(input clock, reset_n, strike, input int upset, output [36:0] seen);
            wire out_valid;
            wire [31:0] out_data;
            tri0 [3:0] alarms;
            {instance}
            assign seen = {{alarms, out_valid, out_valid ? out_data : 32'd0}};
            always @(posedge strike) case (upset) {flips} endcase
        endmodule"
    );
    std::fs::write(folder.join("harness.sv"), harness).unwrap();
    let _ = std::fs::remove_dir_all(folder.join("obj_dir"));
    let printed = folder.join("printed.txt");
    let compiling = measure(1, &printed, |_| {
        let options =
            "--cc --exe --build -j 2 -O3 --no-timing -MAKEFLAGS OPT_FAST=-O2 --top-module harness -o loop";
        let mut command = Command::new("verilator");
        command
            .current_dir(folder)
            .args(format!("{VERILATOR_OPTIONS} {options} {files} harness.sv").split(' '));
        command.arg(root().join("benchmarks/rtl_loop.cpp"));
        command
    });
    let the_loop = |rows: &[Vec<&str>]| {
        let mut command = Command::new(folder.join("obj_dir/loop"));
        command.current_dir(folder).arg(cycles.to_string()).args(rows.iter().map(|row| row[0]));
        command
    };
    let fault_free = measure(5, &printed, |_| the_loop(&[])).seconds;
    let all = measure(1, &printed, |_| the_loop(&rows)).seconds;
    let (failures, found) =
        (rows.iter().filter(|row| row[2] == "failure").count(), std::fs::read_to_string(printed).unwrap());
    assert_eq!(found.trim(), failures.to_string(), "the loop and flipsieve disagree");
    Loop { compiling: compiling.seconds, fault_free, per_fault: (all - fault_free) / rows.len() as f64 }
}
