//! A checkpointing, early-stopping Verilator loop on the original circuit, beside the fast engine.

use std::fmt::Write;
use std::process::Command;

use serde_json::Value;

use crate::measure::{flipsieve, measure, shared};
use crate::table::{begin, time, whole};
use crate::yardsticks::{make_case, root, succeed};

/// The loop runs this many of the faults, spread evenly, and its time is scaled.
const FAULTS_IN_THE_LOOP: usize = 3000;

/// The gates of a `.bench` file as Verilog with the state as a port, and the flip-flops' names.
fn plain_verilog(bench: &str) -> (String, Vec<&str>) {
    let (mut body, mut flip_flops, mut inputs, mut outputs, mut next) =
        (String::new(), Vec::new(), 0, Vec::new(), Vec::new());
    for line in bench.lines().filter(|line| !line.starts_with('#')) {
        let words: Vec<&str> =
            line.split([' ', '=', '(', ')', ',']).filter(|word| !word.is_empty()).collect();
        let (name, value) = match words[..] {
            [] => continue,
            ["OUTPUT", name] => {
                outputs.push(format!("n_{name}"));
                continue;
            }
            ["INPUT", name] => {
                inputs += 1;
                (name, format!("inputs[{}]", inputs - 1))
            }
            [name, "DFF", data] => {
                flip_flops.push(name);
                next.insert(0, format!("n_{data}"));
                (name, format!("state[{}]", flip_flops.len() - 1))
            }
            [name, kind, ref pins @ ..] => {
                let operator = if kind.starts_with('X') {
                    "^"
                } else if kind.ends_with("OR") {
                    "|"
                } else {
                    "&"
                };
                let inversion = if kind.contains('N') && kind != "AND" { "~" } else { "" };
                (name, format!("{inversion}(n_{})", pins.join(&format!(" {operator} n_"))))
            }
            _ => panic!("cannot convert `{line}`"),
        };
        writeln!(body, "assign n_{name} = {value};").unwrap();
    }
    let [inputs, outputs_end, state] = [inputs, outputs.len(), next.len()].map(|width| width - 1);
    let ports = format!(
        "input [{inputs}:0] inputs, input [{state}:0] state, output [{outputs_end}:0] outputs, output [{state}:0] next"
    );
    let ends =
        format!("assign outputs = {{{}}};\nassign next = {{{}}};", outputs.join(",\n"), next.join(",\n"));
    (format!("module plain({ports});\n{body}{ends}\nendmodule\n"), flip_flops)
}

pub fn run() {
    let Some(shared) = shared("the Verilator loop") else { return };
    begin(
        "performance.md, Against a Verilator loop",
        "campaign | the loop | its compiling | flipsieve | ratio | with compiling",
    );
    for (design, name, options) in [
        ("b14s", "100,000 faults, 100 vectors", ""),
        ("b22s", "all faults, 1,000 vectors", "--cycles 1000 --faults 0"),
    ] {
        let scratch = tempfile::tempdir().unwrap();
        let (folder, printed) = (scratch.path(), scratch.path().join("printed.txt"));
        make_case(&shared, &format!("itc99/v1/{design}.bench"), options, folder);
        let faults = if options.is_empty() { "--faults faults.csv" } else { "--exhaustive" };
        let campaign = format!("run design.bench --vectors vectors.txt {faults}");
        let ours = measure(9, &printed, |_| flipsieve(folder, &campaign)).seconds;

        let read = |name: &str| std::fs::read_to_string(folder.join(name)).unwrap();
        let (bench, results) = (read("design.bench"), read("campaign-001/results.csv"));
        let (verilog, flip_flops) = plain_verilog(&bench);
        let summary: Value = serde_json::from_str(&read("campaign-001/summary.json")).unwrap();
        let count = summary["faults"].as_u64().unwrap() as usize;
        // A step with no factor of the flip-flops' count reaches them all.
        let is_coprime = |step: &usize| {
            (2..=*step).all(|factor| !step.is_multiple_of(factor) || !flip_flops.len().is_multiple_of(factor))
        };
        let step = (count / FAULTS_IN_THE_LOOP..).find(is_coprime).unwrap();
        let rows: Vec<Vec<&str>> =
            results.lines().skip(1).step_by(step).map(|row| row.split(',').collect()).collect();
        let line = |row: &Vec<&str>| {
            format!("{} {}\n", row[0], flip_flops.iter().position(|name| *name == row[1]).unwrap())
        };
        std::fs::write(folder.join("numbered.txt"), rows.iter().map(line).collect::<String>()).unwrap();
        std::fs::write(folder.join("plain.v"), verilog).unwrap();

        let in_folder = |program: &str, arguments: &str| {
            let mut command = Command::new(program);
            command.current_dir(folder).args(arguments.split(' '));
            command
        };
        let compile = |_| {
            let options = "--cc --exe --build -j 2 -O3 -Wno-fatal -Wno-lint --output-split-cfuncs 2000 -MAKEFLAGS OPT_FAST=-O2";
            let mut command = in_folder("verilator", &format!("{options} -o loop plain.v"));
            command.arg(root().join("benchmarks/checkpointing.cpp"));
            command
        };
        let compiling = measure(1, &printed, compile).seconds;
        let program = folder.join("obj_dir/loop");
        let run_loop = |_| in_folder(program.to_str().unwrap(), "vectors.txt numbered.txt");
        // It is given the benefit of a perfect split over two cores.
        let theirs = measure(3, &printed, run_loop).seconds * count as f64 / rows.len() as f64 / 2.0;
        let failures = rows.iter().filter(|row| row[2] == "failure").count();
        assert_eq!(succeed(&mut run_loop(0)).trim(), failures.to_string(), "the loop and flipsieve disagree");
        println!(
            "| {design}, {name} | {} | {} | {} | {}× | {}× |",
            time(theirs),
            time(compiling),
            time(ours),
            whole(theirs / ours),
            whole((theirs + compiling) / ours)
        );
    }
}
