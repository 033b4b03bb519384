//! The case studies of docs/case-studies.md, on two cores.

use std::path::Path;
use std::process::{Command, Stdio};
use std::time::Duration;

use flipsieve_diagnostics::grouped;

use crate::cosim_icarus::simulate;
use crate::measure::measure;
use crate::soc::{self, TDES_KEY};
use crate::yardsticks::succeed;

const TEXTS: [(&str, &str); 3] =
    [("English 3.5 KB", "english"), ("Words 21 KB", "long"), ("Random 8 KB", "random")];
const PICTURES: [(&str, &str); 4] =
    [("White 8×8", "white"), ("Black 8×8", "black"), ("Noise 8×8", "noise"), ("Picture 64×48", "picture")];

fn study(folder: &Path, arguments: &str) -> Command {
    let _ = std::fs::remove_dir_all(folder.join("out"));
    soc::run(folder, &format!("{arguments} --threads 2 --out out"))
}

fn seconds(folder: &Path, runs: usize, arguments: &str) -> f64 {
    // This builds what is not built yet.
    succeed(&mut study(folder, &format!("{arguments} --sample 1")));
    measure(runs, &folder.join("printed.txt"), |_| study(folder, arguments)).seconds
}

fn read(path: impl AsRef<Path>) -> String {
    std::fs::read_to_string(path).unwrap_or_default()
}

fn rows(results: &str) -> Vec<Vec<&str>> {
    results.lines().skip(1).map(|row| row.split(',').collect()).collect()
}

/// The proportional set size of a process and its descendants, in which a shared page counts once.
fn tree_kibibytes(process: &str) -> u64 {
    let memory = read(format!("/proc/{process}/smaps_rollup"));
    let own =
        memory.lines().find_map(|line| line.strip_prefix("Pss:")?.trim_end_matches("kB").trim().parse().ok());
    let children = read(format!("/proc/{process}/task/{process}/children"));
    own.unwrap_or(0) + children.split_whitespace().map(tree_kibibytes).sum::<u64>()
}

fn peak_megabytes(mut command: Command) -> f64 {
    assert!(Path::new("/proc/thread-self/children").exists(), "this kernel does not list children");
    let (mut child, mut peak) = (command.stdout(Stdio::null()).spawn().unwrap(), 0);
    while child.try_wait().unwrap().is_none() {
        peak = peak.max(tree_kibibytes(&child.id().to_string()));
        std::thread::sleep(Duration::from_millis(10));
    }
    assert!(child.wait().unwrap().success());
    peak as f64 * 1024.0 / 1e6
}

fn table(folder: &Path, title: &str, cases: &[(&str, &str)], inputs: &[(&str, &str)]) {
    println!(
        "\n{title}\n\n| scenario | faults | sensitized | corruption | unrecoverable | recoverable | \
         sensitized, benign | propagations | gate level | propagating | overall |\n|---|{}",
        "--:|".repeat(10)
    );
    for (prefix, case) in cases {
        for (scenario, input) in inputs {
            let overall = seconds(folder, 1, &format!("{case} --input {input}"));
            let results = read(folder.join("out/results.csv"));
            let summary: serde_json::Value =
                serde_json::from_str(&read(folder.join("out/summary.json"))).unwrap();
            let (rows, effort) = (rows(&results), &summary["effort"]);
            let sensitized: Vec<&str> =
                rows.iter().filter(|row| !row[4].is_empty()).map(|row| row[2]).collect();
            let classes = ["corruption", "unrecoverable", "recoverable", "benign"]
                .map(|class| sensitized.iter().filter(|&&found| found == class).count());
            let counts = [rows.len(), sensitized.len()].into_iter().chain(classes).map(|count| count as u64);
            let counts: Vec<String> =
                counts.chain([effort["propagations"].as_u64().unwrap()]).map(grouped).collect();
            let [gate_level, propagating] =
                ["gate_level_seconds", "propagating_seconds"].map(|key| effort[key].as_f64().unwrap());
            println!(
                "| {prefix}{scenario} | {} | {gate_level:.1} s | {propagating:.1} s | {overall:.1} s |",
                counts.join(" | ")
            );
        }
    }
}

pub fn run() {
    let scratch = tempfile::tempdir().unwrap();
    let folder = scratch.path();
    let (time, memory) = (seconds(folder, 1, "tdes"), peak_megabytes(study(folder, "tdes")));
    println!("\nAll faults of triple DES over 3.5 KB: {time:.1} s, {memory:.0} MB in all processes together");
    table(folder, "case-studies.md, Table 1", &[("", "tdes")], &TEXTS);
    table(folder, "case-studies.md, Table 3", &[("", "aes"), ("BIST, ", "aes-bist")], &TEXTS);
    table(folder, "case-studies.md, Table 5", &[("", "jpeg")], &PICTURES);
    against_icarus(folder);
}

/// The seconds for all of `rows`, from those for `count` that are evenly spread.
fn scaled(rows: &[Vec<&str>], count: usize, seconds: impl Fn(&[&str]) -> f64) -> f64 {
    let times = (0..count).map(|index| seconds(&rows[(2 * index + 1) * rows.len() / (2 * count)]));
    times.sum::<f64>() / count as f64 * rows.len() as f64
}

fn against_icarus(folder: &Path) {
    let ours = seconds(folder, 1, &format!("tdes --key {TDES_KEY}"));
    let (plain, results) = (soc::english(), read(folder.join("out/results.csv")));
    let encrypted = soc::openssl(folder, "tdes", TDES_KEY, &plain);
    let blif = read(concat!(env!("CARGO_TARGET_TMPDIR"), "/soc/tdes.blif"));
    let icarus = |row: &[&str], bytes: usize, stops_early: bool| {
        let script = soc::cipher_script("tdes", 1, TDES_KEY, &plain[..bytes], &encrypted);
        std::fs::write(folder.join("script.hex"), script).unwrap();
        simulate(folder, &blif, [row[0], row[1]], stops_early)
    };
    let until_wrong = |row: &[&str]| {
        let (seconds, is_wrong) = icarus(row, plain.len(), true);
        assert_eq!(is_wrong, row[2] != "benign", "Icarus differs on {row:?}");
        seconds
    };
    // Blocks take alike, so the first 16 stand for all.
    let to_the_end = |row: &[&str]| {
        let [start, part] = [0, 16 * 8].map(|bytes| icarus(row, bytes, false).0);
        start + (part - start) * plain.len() as f64 / (16.0 * 8.0)
    };

    let all = rows(&results);
    let print = |method: &str, total: f64| {
        let (each, hours, ratio) = (total / all.len() as f64, total / 3600.0, grouped((total / ours) as u64));
        println!("| {method} | {each:.1} s | {hours:.0} h | {ours:.1} s | {ratio}× |");
    };
    println!("\n| an Icarus run | for a fault | for all | flipsieve | speed-up |\n|---|--:|--:|--:|--:|");
    print("goes through the whole text", scaled(&all, 30, to_the_end));
    // The few benign faults take most of the time, so they are scaled apart.
    let (benign, harmful): (Vec<_>, Vec<_>) = all.iter().cloned().partition(|row| row[2] == "benign");
    print(
        "stops at the first wrong word",
        scaled(&benign, 3, until_wrong) + scaled(&harmful, 30, until_wrong),
    );
}
