//! Campaigns on Ibex and PicoRV32, from their RTL.

use std::path::Path;

use flipsieve_diagnostics::grouped;
use serde_json::Value;

use crate::measure::{Cost, afresh, flipsieve, measure, medians_in_turns, on_one_core};
use crate::table::{begin, time, whole};
use crate::yardsticks::succeed;
use crate::{ibex, picorv32, rtl_loop};

const RUNS: usize = 5;
const RULES: &str = "--reset-cycles 4 --valid out_data=out_valid";
const ALL: &str = "--exhaustive --rows none";
const ALARMS: &str = "--alarm alert_* --alarm trap";

/// An example as flipsieve takes it, and as Verilator does.
struct Processor {
    name: &'static str,
    options: &'static str,
    rtl: (&'static str, &'static str),
}

const IBEX: Processor = Processor {
    name: "Ibex",
    options: "-f ibex.f --top ibex_soc --reset rst_n:low",
    rtl: (
        "-f ibex.f",
        "ibex_soc dut(clock, reset_n, out_valid, out_data, alarms[0], alarms[1], alarms[2], alarms[3]);",
    ),
};
const PICORV32: Processor = Processor {
    name: "PicoRV32",
    options: "soc.v picorv32.v --top soc --reset reset_n:low",
    rtl: ("as-defined.v soc.v", "soc dut(clock, reset_n, out_valid, out_data, alarms[0]);"),
};

impl Processor {
    fn command(&self, subcommand: &str, cycles: u32, options: &str) -> String {
        format!("{subcommand} {} {RULES} --cycles {cycles} {options}", self.options)
    }
}

fn examples() -> tempfile::TempDir {
    let scratch = tempfile::tempdir().unwrap();
    ibex::install(scratch.path());
    picorv32::install(scratch.path());
    scratch
}

/// Runs a campaign so many times. Returns its faults too.
fn campaign(folder: &Path, runs: usize, arguments: &str) -> (Cost, u64) {
    let cost = afresh(flipsieve, folder, runs, arguments);
    let summary: Value =
        serde_json::from_slice(&std::fs::read(folder.join("out/summary.json")).unwrap()).unwrap();
    (cost, summary["faults"].as_u64().unwrap())
}

pub fn run() {
    let scratch = examples();
    let folder = scratch.path();
    begin(
        "performance.md, Processors",
        "upsets | cycles | flipsieve | peak memory | the loop | ratio | the loop's compiling | its fault-free run",
    );
    for (processor, cycles, faults, for_the_loop) in [
        (&IBEX, 5000, ALL, "--sample 500 --uniform"),
        (&PICORV32, 5000, ALL, "--sample 500 --uniform"),
        (&IBEX, 100_000, "--margin 0.01", "--sample 200"),
    ] {
        let (ours, count) = campaign(folder, RUNS, &processor.command("run", cycles, faults));
        succeed(&mut flipsieve(
            folder,
            &processor.command("run", cycles, &format!("{for_the_loop} --out out")),
        ));
        let results = std::fs::read_to_string(folder.join("out/results.csv")).unwrap();
        let theirs = rtl_loop::run(folder, processor.rtl, &results, cycles);
        // It is given the benefit of a perfect split over two cores.
        let seconds = theirs.per_fault * count as f64 / 2.0;
        println!(
            "| {}, {} {} | {} | {} | {} MB | {} | {}× | {} | {} |",
            processor.name,
            if faults == ALL { "all" } else { "a sample of" },
            grouped(count),
            grouped(cycles),
            time(ours.seconds),
            whole(ours.peak_megabytes),
            time(seconds),
            whole(seconds / ours.seconds),
            time(theirs.compiling),
            time(theirs.fault_free),
        );
    }

    begin("performance.md, Processors", "other work on Ibex | cycles | time | peak memory");
    let row = |name: &str, cycles: u32, cost: Cost| {
        println!(
            "| {name} | {} | {} | {} MB |",
            grouped(cycles),
            time(cost.seconds),
            whole(cost.peak_megabytes)
        );
    };
    for (name, subcommand, cycles, options) in [
        ("One upset, which is reading the RTL", "run", 10, "--sample 1"),
        ("One upset, which is that and the fault-free run", "run", 100_000, "--sample 1"),
        ("All upsets, with alarms", "run", 5000, &*format!("{ALL} {ALARMS}")),
        ("`grade`, from an unknown start", "grade", 3000, ""),
        ("`grade --init zero --memory-cells`", "grade", 3000, "--init zero --memory-cells"),
        ("`grade --init zero`", "grade", 3000, "--init zero"),
    ] {
        row(name, cycles, campaign(folder, RUNS, &IBEX.command(subcommand, cycles, options)).0);
    }
    let undetected = std::fs::read_to_string(folder.join("out/undetected.csv")).unwrap();
    let fault = undetected.lines().nth(1).unwrap().splitn(3, ',').take(2).collect::<Vec<_>>().join(",");
    let explain = |_| flipsieve(folder, &format!("explain out --fault {fault}"));
    row("`explain` of its first undetected fault", 3000, measure(RUNS, &folder.join("printed.txt"), explain));

    begin("performance.md, Processors", "campaign | one core | two cores | ratio");
    for (name, arguments) in [
        ("Ibex, all upsets, 20,000 cycles", IBEX.command("run", 20_000, ALL)),
        ("PicoRV32, the same", PICORV32.command("run", 20_000, ALL)),
        ("Ibex, `--margin 0.01`, 100,000 cycles", IBEX.command("run", 100_000, "--margin 0.01")),
        ("Ibex, `grade --init zero`, 10,000 cycles", IBEX.command("grade", 10_000, "--init zero")),
    ] {
        let [one, two] = medians_in_turns(3, || {
            [
                afresh(on_one_core, folder, 1, &format!("{arguments} --threads 1")),
                afresh(flipsieve, folder, 1, &arguments),
            ]
            .map(|cost| cost.seconds)
        });
        println!("| {name} | {} | {} | {:.2}× |", time(one), time(two), one / two);
    }
}

pub fn long_programs() {
    let scratch = examples();
    let folder = scratch.path();
    begin("performance.md, Long programs", "all upsets | cycles | time | peak memory");
    for (processor, cycles, runs) in [
        (&PICORV32, 10_000, RUNS),
        (&PICORV32, 100_000, 1),
        (&PICORV32, 1_000_000, 1),
        (&IBEX, 10_000, RUNS),
        (&IBEX, 100_000, 1),
        (&IBEX, 1_000_000, 1),
    ] {
        let (cost, count) = campaign(folder, runs, &processor.command("run", cycles, ALL));
        println!(
            "| {}, {} | {} | {} | {} MB |",
            processor.name,
            grouped(count),
            grouped(cycles),
            time(cost.seconds),
            whole(cost.peak_megabytes)
        );
    }
}

pub fn shards() {
    let scratch = examples();
    let folder = scratch.path();
    let seconds =
        |arguments: &str| afresh(on_one_core, folder, 1, &format!("{arguments} --threads 1")).seconds;
    begin("performance.md, Shards", "campaign | whole | 16 shards | ratio | merging");
    for (name, arguments) in [
        ("Ibex, all upsets, 20,000 cycles", IBEX.command("run", 20_000, ALL)),
        ("The same with alarms, 5,000 cycles", IBEX.command("run", 5000, &format!("{ALL} {ALARMS}"))),
    ] {
        let (unsplit, mut running, mut merge) = (seconds(&arguments), 0.0, "merge".to_owned());
        for number in 1..=16 {
            running += seconds(&format!("{arguments} --shard {number}/16"));
            let _ = std::fs::remove_dir_all(folder.join(number.to_string()));
            std::fs::rename(folder.join("out"), folder.join(number.to_string())).unwrap();
            merge += &format!(" {number}");
        }
        println!(
            "| {name} | {} | {} | {:.2}× | {} |",
            time(unsplit),
            time(running),
            running / unsplit,
            time(seconds(&merge))
        );
    }
}

/// The time for each transient and each LUT upset, beside that for each upset of the same design.
pub fn logic_faults() {
    let scratch = examples();
    let folder = scratch.path();
    let script = "read_verilog soc.v picorv32.v; synth_ice40 -top soc -json cells.json";
    succeed(std::process::Command::new("yosys").current_dir(folder).args(["-q", "-p", script]));
    let mapped = format!("run cells.json --reset reset_n:low {RULES} --cycles 1000 {ALL}");
    let b14s = crate::measure::shared("b14s").map(|shared| {
        let design = shared.join("data/itc99/v1/b14s.bench");
        ("b14s", format!("run {} --random-vectors 1000 {ALL}", design.display()), &["transient"][..])
    });
    let others = [
        ("Ibex", IBEX.command("run", 1000, ALL), &["transient"][..]),
        ("PicoRV32 on iCE40", mapped, &["transient", "lut", "lut --scrub 100"][..]),
    ];
    begin(
        "performance.md, Faults in the logic",
        "design | fault model | faults | time | peak memory | for each fault, against an upset",
    );
    for (name, command, models) in b14s.into_iter().chain(others) {
        let mut each_upset = None;
        for model in ["upset"].iter().chain(models) {
            let (cost, faults) = campaign(folder, 3, &format!("{command} --fault-model {model}"));
            let each = cost.seconds / faults as f64;
            let ratio = each / *each_upset.get_or_insert(each);
            println!(
                "| {name} | `{model}` | {} | {} | {} MB | {ratio:.2} |",
                grouped(faults),
                time(cost.seconds),
                whole(cost.peak_megabytes)
            );
        }
    }
}
