//! How the fast engine's time grows with cycles, faults and gates.

use flipsieve_diagnostics::grouped;

use crate::engine::B22;
use crate::measure::{afresh, flipsieve, shared};
use crate::table::{begin, time, whole};
use crate::yardsticks::make_case;

const RUNS: usize = 5;
const RUN: &str = "run design.bench --random-vectors";

pub fn run() {
    let Some(shared) = shared("the engine's scaling") else { return };
    let scratch = tempfile::tempdir().unwrap();
    let folder = scratch.path();
    make_case(&shared, B22, "--faults 1", folder);
    begin("performance.md, Scaling", "faults of b22s | cycles | time | peak memory");
    for (name, cycles, faults, runs) in [
        ("All 735,000", 1000, "--exhaustive", RUNS),
        ("All 7,350,000", 10_000, "--exhaustive", RUNS),
        ("All 100,033,500, with `--rows none`", 136_100, "--exhaustive --rows none", 1),
        ("9,604", 100_000, "--sample 9604", RUNS),
        ("9,604", 10_000, "--sample 9604", RUNS),
        ("96,040", 10_000, "--sample 96040", RUNS),
        ("960,400", 10_000, "--sample 960400", RUNS),
    ] {
        let cost = afresh(flipsieve, folder, runs, &format!("{RUN} {cycles} {faults}"));
        println!(
            "| {name} | {} | {} | {} MB |",
            grouped(cycles),
            time(cost.seconds),
            whole(cost.peak_megabytes)
        );
    }

    begin("performance.md, Scaling", "work | the design | ten times that | time | memory");
    let b22 = std::fs::read_to_string(folder.join("design.bench")).unwrap();
    for (name, design) in [
        ("7 copies of b22s", &(|times: usize| copies(&b22, 7 * times)) as &dyn Fn(usize) -> String),
        ("2,500 shift registers", &|times: usize| chains(2500 * times)),
    ] {
        for (work, options) in [("run", "1000"), ("grade", "200 --init zero")] {
            let [small, large] = [(1, RUNS), (10, 3)].map(|(times, runs)| {
                std::fs::write(folder.join("large.bench"), design(times)).unwrap();
                afresh(flipsieve, folder, runs, &format!("{work} large.bench --random-vectors {options}"))
            });
            let [a, b] = [small, large]
                .map(|cost| format!("{}, {} MB", time(cost.seconds), whole(cost.peak_megabytes)));
            let (slower, larger) =
                (large.seconds / small.seconds, large.peak_megabytes / small.peak_megabytes);
            println!("| `{work}`, {name} | {a} | {b} | {slower:.1}× | {larger:.1}× |");
        }
    }
}

/// So many copies of a `.bench` file, side by side.
fn copies(bench: &str, count: usize) -> String {
    let lines = || bench.lines().filter(|line| !line.is_empty() && !line.starts_with('#'));
    let renamed = |copy: usize, line: &str| {
        let line =
            line.replace(' ', "").replace('(', &format!("(c{copy}_")).replace(',', &format!(",c{copy}_"));
        if line.contains('=') { format!("c{copy}_{line}\n") } else { line + "\n" }
    };
    (0..count).flat_map(|copy| lines().map(move |line| renamed(copy, line))).collect()
}

/// So many gated shift registers of 8 bits, each bit of which is an output.
fn chains(count: usize) -> String {
    let stage = |bit: usize| {
        let source = if bit.is_multiple_of(8) { "data".to_owned() } else { format!("q{}", bit - 1) };
        format!("OUTPUT(q{bit})\nq{bit} = DFF(d{bit})\nd{bit} = AND(gate, {source})\n")
    };
    "INPUT(gate)\nINPUT(data)\n".to_owned() + &(0..8 * count).map(stage).collect::<String>()
}
