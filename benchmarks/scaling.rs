//! How the fast engine's time grows with cycles and faults, and how it divides over cores and shards.

use flipsieve_diagnostics::grouped;

use crate::engine::{B22, S38417};
use crate::measure::{afresh, flipsieve, medians_in_turns, on_one_core, shared};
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

    begin("performance.md, Scaling", "campaign | one core | two cores | ratio");
    for (name, design, options) in [
        ("b22s, all faults, 10,000 cycles", B22, "10000 --exhaustive"),
        ("s38417, all faults, 1,000 cycles", S38417, "1000 --exhaustive"),
        ("b22s, 9,604 faults, 10,000 cycles", B22, "10000 --sample 9604"),
    ] {
        make_case(&shared, design, "--faults 1", folder);
        let [one, two] = medians_in_turns(RUNS, || {
            let one = afresh(on_one_core, folder, 1, &format!("{RUN} {options} --threads 1"));
            [one.seconds, afresh(flipsieve, folder, 1, &format!("{RUN} {options} --threads 2")).seconds]
        });
        println!("| {name} | {} | {} | {:.2}× |", time(one), time(two), one / two);
    }
}

pub fn shards() {
    let Some(shared) = shared("the cost of shards") else { return };
    let scratch = tempfile::tempdir().unwrap();
    let folder = scratch.path();
    make_case(&shared, B22, "--faults 1", folder);
    let seconds =
        |arguments: &str| afresh(on_one_core, folder, 3, &format!("{arguments} --threads 1")).seconds;
    let campaign = format!("{RUN} 10000 --exhaustive");
    begin("performance.md, Shards", "shards | running them all | merging");
    println!("| none | {} | |", time(seconds(&campaign)));
    for count in [4, 16] {
        let (mut running, mut merge) = (0.0, "merge".to_owned());
        for number in 1..=count {
            running += seconds(&format!("{campaign} --shard {number}/{count}"));
            let name = format!("{number}-of-{count}");
            std::fs::rename(folder.join("out"), folder.join(&name)).unwrap();
            merge += &format!(" {name}");
        }
        println!("| {count} | {} | {} |", time(running), time(seconds(&merge)));
    }
}
