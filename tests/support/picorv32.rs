//! The PicoRV32 example, and its campaign on the RTL itself under Icarus, one run for each fault.

use std::fmt::Write;
use std::path::{Path, PathBuf};
use std::process::Command;

use serde_json::Value;

use super::yardsticks::{root, succeed};

/// Puts the example and its core into `folder`.
pub fn install(folder: &Path) {
    let (example, cache) = (root().join("examples/picorv32"), Path::new(env!("CARGO_TARGET_TMPDIR")));
    succeed(Command::new(example.join("install")).arg(cache));
    std::fs::copy(cache.join("picorv32.v"), folder.join("picorv32.v")).unwrap();
    for name in ["soc.v", "firmware.hex", "campaign.toml"] {
        std::fs::copy(example.join(name), folder.join(name)).unwrap();
    }
}

/// The target and the operator of the assignment that ends `line`, if one does.
fn assignment(line: &str) -> Option<(&str, &str)> {
    let statement =
        line.split("//").next()?.trim().strip_suffix(';').filter(|statement| !statement.starts_with('`'))?;
    let words: Vec<&str> = statement.split_whitespace().collect();
    let mut depth = 0;
    let operator = words.iter().position(|word| {
        depth += word.matches('(').count() as i32 - word.matches(')').count() as i32;
        depth == 0 && matches!(*word, "=" | "<=")
    })?;
    Some((words[operator - 1], words[operator]))
}

/// The core with what it leaves open spelt out: an `x` is 0, and so is all that a `full_case` assigns
/// when no arm matches. A simulator takes the first matching arm anyway.
fn as_defined(source: &str) -> String {
    // For each open case statement that is full and has no default so far, what it assigns.
    let (mut text, mut open, mut is_full) = (String::new(), Vec::<Option<Vec<(&str, &str)>>>::new(), false);
    for line in source.lines() {
        match line.split([' ', '\t', ':', '(']).find(|word| !word.is_empty()) {
            Some("case" | "casez") => open.push(std::mem::take(&mut is_full).then(Vec::new)),
            Some("default") => *open.last_mut().unwrap() = None,
            Some("endcase") => {
                if let Some(targets) = open.pop().unwrap() {
                    let zeros: String =
                        targets.iter().map(|(target, operator)| format!("{target} {operator} 0; ")).collect();
                    writeln!(text, "default: begin {zeros}end").unwrap();
                }
            }
            _ => is_full |= line.contains("full_case"),
        }
        open.iter_mut().flatten().for_each(|targets| targets.extend(assignment(line)));
        writeln!(text, "{}", line.replace("'bx", "'b0")).unwrap();
    }
    text
}

/// A compiled testbench that can inject each of some faults.
pub struct Icarus {
    folder: PathBuf,
    /// Each fault's cycle and bit.
    faults: Vec<(String, String)>,
}

impl Icarus {
    /// `design` is what `inspect --json` printed, and the faults are those of `results`.
    pub fn compile(folder: &Path, design: &Value, results: &str, cycles: u32, reset_cycles: u32) -> Self {
        let cells = |row: &str| row.split(',').map(String::from).collect::<Vec<_>>();
        let faults: Vec<(String, String)> =
            results.lines().skip(1).map(cells).map(|row| (row[0].clone(), row[1].clone())).collect();
        let (mut clear, mut show, mut flips) = (String::new(), String::new(), String::new());
        let mut storage: Vec<String> = Vec::new();
        for bit in design["state"].as_array().unwrap().iter().map(|name| name.as_str().unwrap()) {
            // Memories go by the word.
            let name = if bit.contains("][") { bit.rsplit_once('[').unwrap().0 } else { bit };
            if storage.last().is_none_or(|last| last != name) {
                writeln!(clear, "if (^dut.{name} === 1'bx) dut.{name} = 0;").unwrap();
                writeln!(show, "$write(\"%h\", dut.{name});").unwrap();
                storage.push(name.to_owned());
            }
        }
        for (number, (cycle, bit)) in faults.iter().enumerate() {
            writeln!(flips, "{number}: if (cycle == {cycle}) dut.{bit} = ~dut.{bit};").unwrap();
        }
        let testbench = format!(
            "module testbench;
                reg clock = 0, reset_n = 0;
                wire out_valid, trap;
                wire [31:0] out_data;
                integer cycle, fault;
                soc dut(clock, reset_n, out_valid, out_data, trap);
                initial begin
                    if (!$value$plusargs(\"fault=%d\", fault)) fault = -1;
                    #1 {clear}
                    for (cycle = 0; cycle < {cycles}; cycle = cycle + 1) begin
                        reset_n = cycle >= {reset_cycles};
                        #1 $display(\"%b %h %b\", out_valid, out_data, trap);
                        clock = 1;
                        #1 clock = 0;
                        #1 case (fault) {flips} endcase
                    end
                    {show}
                end
            endmodule"
        );
        std::fs::write(folder.join("testbench.v"), testbench).unwrap();
        std::fs::write(
            folder.join("as-defined.v"),
            as_defined(&std::fs::read_to_string(folder.join("picorv32.v")).unwrap()),
        )
        .unwrap();
        succeed(Command::new("iverilog").current_dir(folder).args([
            "-s",
            "testbench",
            "-o",
            "soc.vvp",
            "as-defined.v",
            "soc.v",
            "testbench.v",
        ]));
        Self { folder: folder.to_owned(), faults }
    }

    /// A line for each cycle with `out_valid`, `out_data` and `trap`, and then the final state.
    pub fn run(&self, fault: Option<usize>) -> String {
        let text = succeed(
            Command::new("vvp")
                .current_dir(&self.folder)
                .args(["-n", "soc.vvp"])
                .args(fault.map(|number| format!("+fault={number}"))),
        );
        assert!(!text.contains(['x', 'X', 'z', 'Z']), "unknown values under Icarus, with fault {fault:?}");
        text
    }

    /// What `results.csv` should be.
    pub fn results(&self) -> String {
        let fault_free = self.run(None);
        let (good, good_state) = fault_free.rsplit_once('\n').unwrap();
        let mut text = "cycle,flops,class,failure_cycle,alarm_cycle\n".to_owned();
        for (number, (cycle, bit)) in self.faults.iter().enumerate() {
            let faulty = self.run(Some(number));
            let (bad, bad_state) = faulty.rsplit_once('\n').unwrap();
            let first = |differs: fn(&str, &str) -> bool| {
                good.lines()
                    .zip(bad.lines())
                    .position(|(good, bad)| differs(good, bad))
                    .map(|cycle| cycle.to_string())
                    .unwrap_or_default()
            };
            let failure =
                first(|good, bad| good[..1] != bad[..1] || good.starts_with('1') && good[..10] != bad[..10]);
            let alarm = first(|good, bad| good[10..] != bad[10..]);
            let class = match () {
                () if !alarm.is_empty() => "detected",
                () if !failure.is_empty() => "failure",
                () if good_state != bad_state => "latent",
                () => "silent",
            };
            writeln!(text, "{cycle},{bit},{class},{failure},{alarm}").unwrap();
        }
        text
    }
}
