//! The PicoRV32 example, and its RTL under Icarus.

use std::fmt::Write;
use std::path::Path;
use std::process::Command;

use serde_json::Value;

use super::serial::Serial;
use super::yardsticks::{root, succeed};

/// Puts the example and its core into `folder`, and the core [`as_defined`] into `as-defined.v`.
pub fn install(folder: &Path) {
    let (example, cache) = (root().join("examples/picorv32"), Path::new(env!("CARGO_TARGET_TMPDIR")));
    succeed(Command::new(example.join("install")).arg(cache));
    std::fs::copy(cache.join("picorv32.v"), folder.join("picorv32.v")).unwrap();
    let core = std::fs::read_to_string(folder.join("picorv32.v")).unwrap();
    std::fs::write(folder.join("as-defined.v"), as_defined(&core)).unwrap();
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

/// The example in `folder`, ready for the faults of `results`. `design` is what `inspect --json` printed.
pub fn icarus(folder: &Path, design: &Value, results: &str, cycles: u32) -> Serial {
    let serial = Serial::new(
        folder,
        "soc dut(clock, reset_n, out_valid, out_data, alarms[0]);",
        design,
        results,
        cycles,
    );
    let options = "-s testbench -o testbench as-defined.v soc.v testbench.v";
    succeed(Command::new("iverilog").current_dir(folder).args(options.split(' ')));
    serial
}
