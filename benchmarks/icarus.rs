//! The PicoRV32 example, beside one Icarus run for each fault.

use std::time::Instant;

use serde_json::Value;

use crate::measure::{flipsieve, measure};
use crate::picorv32::{icarus, install};
use crate::table::{begin, time, whole};
use crate::yardsticks::succeed;

const CAMPAIGN: &str = "run --config campaign.toml --reset-cycles 4 --out out";

pub fn run() {
    let scratch = tempfile::tempdir().unwrap();
    let (folder, printed) = (scratch.path(), scratch.path().join("printed.txt"));
    install(folder);
    let import = measure(3, &printed, |_| flipsieve(folder, "inspect --config campaign.toml --json"));
    let design: Value = serde_json::from_slice(&std::fs::read(&printed).unwrap()).unwrap();
    let campaign =
        measure(3, &printed, |_| flipsieve(folder, &format!("{CAMPAIGN} --margin 0.01 --uniform")));
    let results = || std::fs::read_to_string(folder.join("out/results.csv")).unwrap();
    let faults = results().lines().count() - 1;

    // A uniform sample would be nearly all RAM that the firmware never uses.
    let (mut seconds, mut runs) = (0.0, 0);
    for choice in ["--sample 100", "--sample 100 --skip ram.words"] {
        succeed(&mut flipsieve(folder, &format!("{CAMPAIGN} {choice}")));
        let icarus = icarus(folder, &design, &results(), 10_000);
        let start = Instant::now();
        assert_eq!(icarus.results(), results());
        (seconds, runs) = (seconds + start.elapsed().as_secs_f64(), runs + 101);
    }
    let icarus = seconds / f64::from(runs) * faults as f64;
    begin("performance.md, Real designs", "work | time | peak memory");
    for (work, cost) in [
        ("`inspect` on the PicoRV32 example", import),
        (
            &format!(
                "Its `--margin 0.01 --uniform` campaign: {} faults over 10,000 cycles",
                whole(faults as f64)
            ),
            campaign,
        ),
    ] {
        println!("| {work}, Yosys included | {} | {:.0} MB |", time(cost.seconds), cost.peak_megabytes);
    }
    println!(
        "| The same faults with one whole Icarus run each, scaled from {runs} runs | {}, or {}× | |",
        time(icarus),
        whole(icarus / campaign.seconds)
    );
}
