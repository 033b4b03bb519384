//! Folders that are written from made-up findings.

use std::fs;
use std::time::Duration;

use serde_json::Value;
use tempfile::TempDir;

use super::*;
use crate::design::SystemFaults;
use crate::finding::{Event, TransactionError};

const CORE: &str = "INPUT(rst_n)\nINPUT(mode)\nINPUT(d)\nOUTPUT(q)\n\
    a.next = AND(d, rst_n)\na.r = DFF(a.next)\nb.next = XOR(a.r, mode)\nb.r = DFF(b.next)\n\
    corruption = DFF(b.r)\nq = NOT(corruption)\n";
const CYCLES: u64 = 10;

/// Rows get these in turn, and should be spelled so.
const FINDINGS: [(Finding, &str); 6] = {
    use Class::{Benign, Corruption, PossiblyDetected, Recoverable, Unrecoverable};
    const fn lifted(class: Class, cycle: u64, error: TransactionError, event: Option<Event>) -> Finding {
        Finding { class, sensitized: true, error: Some((cycle, error)), event }
    }
    [
        (Finding { class: Benign, sensitized: false, error: None, event: None }, "benign,,,"),
        (Finding { class: Benign, sensitized: true, error: None, event: None }, "benign,,masked,"),
        (
            lifted(Corruption, 4, TransactionError::Data, Some(Event::Checkpoint)),
            "corruption,4,data,checkpoint",
        ),
        (
            lifted(Unrecoverable, 0, TransactionError::Timeout, Some(Event::Crash)),
            "unrecoverable,0,timeout,crash",
        ),
        (
            lifted(Recoverable, 7, TransactionError::Delay, Some(Event::Assertion)),
            "recoverable,7,delay,assertion",
        ),
        (lifted(PossiblyDetected, 9, TransactionError::Data, None), "possibly-detected,9,data,"),
    ]
};

struct Bench(TempDir);

impl Bench {
    fn new() -> Self {
        let bench = Self(TempDir::new().unwrap());
        fs::write(bench.0.path().join("core.bench"), CORE).unwrap();
        bench
    }

    /// `./` stands for the bench's folder.
    fn open(&self, arguments: &str) -> anyhow::Result<(Options, DesignUnderTest)> {
        let words = ["./core.bench"].into_iter().chain(arguments.split_whitespace());
        let place = |word: &str| word.strip_prefix("./").map_or(word.into(), |name| self.0.path().join(name));
        let options = Options::parse(words.map(place))?;
        DesignUnderTest::read(&options).map(|dut| (options, dut))
    }

    fn run(&self, arguments: &str) -> Report {
        let (options, dut) = self.open(arguments).unwrap();
        let chosen = dut.choose(CYCLES).unwrap();
        let count = match chosen.among(&dut) {
            SystemFaults::Stuck(list, _) => list.numbers().len(),
            SystemFaults::Upsets(faults, _) => faults.len() as usize,
        };
        let findings: Vec<_> = FINDINGS.iter().map(|&(finding, _)| finding).cycle().take(count).collect();
        let gate_level = Duration::from_millis(1500);
        let effort =
            Effort { cycles: CYCLES, transactions: 3, propagations: 2, gate_level, ..Effort::default() };
        write(&options, &dut, &chosen, &findings, &effort, &["made up".to_owned()]).unwrap()
    }

    fn read(&self, name: &str) -> String {
        fs::read_to_string(self.0.path().join(name)).unwrap()
    }

    fn summary(&self, folder: &str) -> Value {
        serde_json::from_str(&self.read(&format!("{folder}/summary.json"))).unwrap()
    }
}

#[test]
fn the_figures_are_a_tally_of_the_rows() {
    for (model, header, ranking) in [
        ("", "site,stuck,class,cycle,error,event", "modules.csv"),
        ("--upsets", "cycle,flops,class,error_cycle,error,event", "registers.csv"),
    ] {
        let bench = Bench::new();
        let written = bench.run(&format!("{model} --out ./out"));
        let (results, summary) = (bench.read("out/results.csv"), bench.summary("out"));
        assert_eq!(results.lines().next(), Some(header));
        let rows: Vec<Vec<&str>> = results.lines().skip(1).map(|row| row.split(',').collect()).collect();
        for (row, (_, cells)) in rows.iter().zip(FINDINGS.iter().cycle()) {
            assert_eq!(row[2..].join(","), *cells);
        }
        let count = |column: usize, cell: &str| rows.iter().filter(|row| row[column] == cell).count();
        for (key, column, kinds) in [("classes", 2, 5), ("errors", 4, 9), ("events", 5, 5)] {
            let counts = summary[key].as_object().unwrap();
            assert_eq!(counts.len(), kinds);
            counts.iter().for_each(|(cell, found)| assert_eq!(*found, count(column, cell), "{cell}"));
        }
        assert_eq!(summary["faults"], rows.len());
        assert_eq!(summary["sensitized"], rows.len() - count(4, ""));
        assert_eq!(summary["effort"]["gate_level_seconds"], 1.5);
        assert_eq!(summary["warnings"], json!(["made up"]));
        assert_eq!(written.counts, Class::ALL.map(|class| count(2, class.name()) as u64));

        let ranking = bench.read(&format!("out/{ranking}"));
        let mut ranked = ranking.lines().map(|row| row.split(',').collect::<Vec<_>>());
        let header = ranked.next().unwrap();
        let column = header.iter().position(|&name| name == "corruption").unwrap();
        let (mut total, mut last) = (0, usize::MAX);
        for row in ranked {
            let corruptions: usize = row[column].parse().unwrap();
            assert!(row.len() == header.len() && corruptions <= last, "{ranking}");
            (total, last) = (total + corruptions, corruptions);
        }
        assert_eq!(total, count(2, "corruption"));
        assert!(bench.read("out/report.html").contains("s are corruptions"));
        assert!(written.text.contains("corruption rate"), "{}", written.text);
    }
}

#[test]
fn the_results_are_a_fault_list() {
    for (model, extent) in [("", "--sample 20"), ("--upsets", "--sample 20 --multiplicity 2")] {
        let bench = Bench::new();
        assert!(bench.run(&format!("{model} {extent} --out ./first")).text.contains("95 % interval"));
        bench.run(&format!("{model} --faults ./first/results.csv --out ./again"));
        assert_eq!(bench.read("first/results.csv").lines().count(), 21);
        assert_eq!(bench.read("again/results.csv"), bench.read("first/results.csv"));
    }
}

#[test]
fn the_recorded_command_chooses_the_same_faults() {
    for arguments in
        ["--margin 0.2 --three-valued --hang-seconds 0.5", "--upsets --reset rst_n:low --seed 4 --skip a.r"]
    {
        let bench = Bench::new();
        bench.run(&format!("{arguments} --out ./first"));
        let summary = bench.summary("first");
        let words: Vec<String> = serde_json::from_value(summary["command"].clone()).unwrap();
        assert_eq!(words[1], "core.bench");
        bench.run(&format!("{} --out ./again", words[2..].join(" ")));
        assert_eq!(bench.read("again/results.csv"), bench.read("first/results.csv"));
        assert_eq!(bench.summary("again")["options"], summary["options"]);
    }
}

#[test]
fn a_reset_drives_its_pin_and_gets_no_upsets() {
    let bench = Bench::new();
    let arguments = "--upsets --reset rst_n:low --reset-cycles 3 --hold mode=1 --three-valued --out ./out";
    let (_, dut) = bench.open(arguments).unwrap();
    assert_eq!([true, false].map(|in_reset| dut.fixed_inputs(in_reset).words()[0]), [0b010, 0b011]);
    assert_eq!((dut.reset_cycles(), dut.unknown().unwrap().words()[0]), (3, 0b111));
    let chosen = dut.choose(5).unwrap();
    let SystemFaults::Upsets(faults, _) = chosen.among(&dut) else { panic!() };
    assert_eq!(faults.iter().map(|fault| fault.flips()[0].cycle).collect::<Vec<_>>(), [3, 3, 3, 4, 4, 4]);
    for cycles in [3, 100_000_000, 1 << 32] {
        let (_, dut) = bench.open(&format!("{arguments} --exhaustive")).unwrap();
        assert!(flipsieve_results::is_bad_input(&dut.choose(cycles).unwrap_err()));
    }
    assert!(!bench.0.path().join("out").exists());
}

#[test]
fn mistakes_are_found_before_the_run() {
    let bench = Bench::new();
    fs::write(bench.0.path().join("upsets.csv"), "cycle,flops\n1,a.rr\n").unwrap();
    fs::write(bench.0.path().join("results.csv"), "site,stuck\nnowhere,0\n").unwrap();
    for (arguments, message) in [
        ("--help", "--hang-seconds <SECONDS>"),
        ("--window 1:2", "--upsets"),
        ("--multiplicity 2", "--upsets"),
        ("--uniform", "--upsets"),
        ("--confidence 0.9", "is for a sample"),
        ("--timeout 0", "--timeout"),
        ("--threads 0", "--threads"),
        ("--hang-seconds nan", "above 0"),
        ("--sample 5 --exhaustive", "cannot be used with"),
        ("--sample 0", "help:"),
        ("--reset rst", "is not an input"),
        ("--only nothing", "nothing"),
        ("--upsets --only nothing", "nothing"),
        ("--upsets --window 5:5", "has no cycle"),
        ("--upsets --multiplicity 4", "help:"),
        ("--upsets --faults ./upsets.csv", "did you mean `a.r`?"),
        ("--faults ./results.csv", "nowhere"),
        ("--out ./core.bench", "cannot use"),
        ("--upsets --multiplicity 2 --spread 3", "in one cycle"),
        ("--out ./", "is in the way"),
    ] {
        let error = bench.open(arguments).map(drop).expect_err(arguments);
        assert!(
            flipsieve_results::is_bad_input(&error) && error.to_string().contains(message),
            "{arguments}: {error}"
        );
    }
}
