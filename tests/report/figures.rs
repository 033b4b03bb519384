//! The page's figures against a tally of `results.csv`, and against published intervals.

use std::collections::{BTreeMap, BTreeSet};

use flipsieve_diagnostics::{grouped, percent, significant};
use serde_json::json;

use super::FRAMER;
use super::browser::{Rows, column, eval, focus, key, rows, screen, show_all, text, visit};
use crate::support::Workspace;

const CLASSES: [&str; 4] = ["silent", "latent", "failure", "detected"];

struct Fault<'a> {
    cycle: u32,
    bit: &'a str,
    class: &'a str,
    failure: Option<u32>,
    alarm: Option<u32>,
}

impl Fault<'_> {
    fn register(&self) -> &str {
        self.bit.split('[').next().unwrap()
    }
}

struct Tally<'a>(Vec<Fault<'a>>);

impl<'a> Tally<'a> {
    fn new(results: &'a str) -> Self {
        let fault = |line: &'a str| {
            let [cycle, bit, class, failure, alarm] = line.split(',').collect::<Vec<_>>().try_into().unwrap();
            Fault {
                cycle: cycle.parse().unwrap(),
                bit,
                class,
                failure: failure.parse().ok(),
                alarm: alarm.parse().ok(),
            }
        };
        Self(results.lines().skip(1).map(fault).collect())
    }

    fn count(&self, is_wanted: impl Fn(&Fault<'_>) -> bool) -> usize {
        self.0.iter().filter(|fault| is_wanted(fault)).count()
    }

    fn failures(&self, is_wanted: impl Fn(&Fault<'_>) -> bool) -> usize {
        self.count(|fault| is_wanted(fault) && fault.class == "failure")
    }
}

fn share(part: usize, whole: usize) -> String {
    percent(part as f64 / whole as f64)
}

#[test]
fn every_figure_equals_a_tally_of_the_results() {
    let workspace = Workspace::with_framer();
    let results = workspace.results(&format!("{FRAMER} --fit-per-flip-flop 0.002"));
    let steps = [
        screen(1300),
        show_all(".ranking"),
        rows("#classes"),
        rows("#two-by-two"),
        rows("#groups"),
        rows("#sites"),
        rows("#chart-failure-latency"),
        rows("#chart-alarm-latency"),
        rows("#chart-first-output"),
        text("#verdict h2"),
        text("#fit .value"),
        text(".formula"),
        focus(".cells"),
        key("ArrowRight"),
        key("ArrowDown"),
        text(".chosen p"),
    ];
    type Seen = (Rows, Rows, Rows, Rows, Rows, Rows, Rows, String, String, String, String);
    let (
        classes,
        table,
        registers,
        bits,
        failure_bars,
        alarm_bars,
        output_bars,
        headline,
        fit,
        formula,
        cell,
    ): Seen = visit(&workspace, &steps);
    let tally = Tally::new(&results);
    let (all, failures) = (tally.0.len(), tally.failures(|_| true));

    assert_eq!(headline, format!("{} of upsets are failures", share(failures, all)));
    assert_eq!(fit, significant(0.002 * failures as f64 / 200.0));
    let counts = CLASSES.map(|class| tally.count(|fault| fault.class == class));
    assert_eq!(column(&classes, 0), CLASSES);
    assert_eq!(column(&classes, 2), counts.map(grouped));
    assert_eq!(column(&classes, 3), counts.map(|count| share(count, all)));
    for (wrong, alarm) in [(false, false), (false, true), (true, false), (true, true)] {
        let count = tally.count(|fault| (fault.failure.is_some(), fault.alarm.is_some()) == (wrong, alarm));
        let expected = format!("{}|{} upsets", share(count, all), grouped(count));
        assert_eq!(table[usize::from(wrong)][1 + usize::from(alarm)], expected);
    }
    let wrong = tally.count(|fault| fault.failure.is_some());
    let caught = wrong - failures;
    assert!(
        formula.ends_with(&format!("= {} / {} = {}", grouped(caught), grouped(wrong), share(caught, wrong))),
        "{formula}"
    );

    check_registers(&tally, &registers);
    check_bits(&tally, &bits);
    check_latencies(&tally, &failure_bars, |fault| fault.failure);
    check_latencies(&tally, &alarm_bars, |fault| fault.alarm);
    assert_eq!(output_bars.iter().map(|bar| number(&bar[2])).sum::<usize>(), wrong);
    let in_cell = tally.failures(|fault| fault.bit == tally.0[1].bit && (4..8).contains(&fault.cycle));
    assert!(cell.starts_with(&format!("{}, cycles 4 to 7: {in_cell} failure", tally.0[1].bit)), "{cell}");
}

#[test]
fn a_sample_in_strata_is_weighted_in_every_table() {
    let workspace = Workspace::new();
    workspace.write("design.v", crate::statistics::DESIGN);
    let printed = workspace.run("run design.v --random-vectors 500 --alarm alarm --sample 600 --out out");
    assert!(printed.succeeded().stdout.contains("shares are weighted"));
    let results = workspace.read("out/results.csv");
    let tally = Tally::new(&results);
    // 300 faults stand for 256 memory bits, and 300 for 10 flip-flops.
    let weigh = |is_wanted: &dyn Fn(&Fault<'_>) -> bool| -> usize {
        let weight = |fault: &Fault<'_>| if fault.register() == "ram.words" { 256 } else { 10 };
        tally.0.iter().filter(|fault| is_wanted(fault)).map(weight).sum()
    };
    let steps = [
        screen(1300),
        rows("#classes"),
        rows("#two-by-two"),
        rows("#modules"),
        text("#verdict h2"),
        text(".formula"),
    ];
    let (classes, table, modules, headline, formula): (Rows, Rows, Rows, String, String) =
        visit(&workspace, &steps);

    let (all, failing) = (weigh(&|_| true), weigh(&|fault| fault.class == "failure"));
    assert!(headline.contains(&share(failing, all)), "{headline}");
    assert_eq!(column(&classes, 3), CLASSES.map(|class| share(weigh(&|fault| fault.class == class), all)));
    for (wrong, alarm) in [(false, false), (false, true), (true, false), (true, true)] {
        let part = weigh(&|fault| (fault.failure.is_some(), fault.alarm.is_some()) == (wrong, alarm));
        let cell = &table[usize::from(wrong)][1 + usize::from(alarm)];
        assert!(cell.starts_with(&share(part, all)), "{cell}");
    }
    let wrong = weigh(&|fault| fault.failure.is_some());
    assert!(formula.contains(&share(wrong - failing, wrong)), "{formula}");

    assert_eq!(column(&modules, 1), ["ram", "top (top)"]);
    for (row, (is_in_ram, bits)) in modules.iter().zip([(true, 260), (false, 6)]) {
        let is_own = |fault: &Fault<'_>| fault.bit.starts_with("ram.") == is_in_ram;
        let counts = CLASSES.map(|class| tally.count(|fault| is_own(fault) && fault.class == class));
        assert_eq!(row[2..4], [bits, counts.iter().sum::<usize>()].map(grouped));
        assert_eq!(row[4..8], counts.map(grouped));
        let (bad, own) = (weigh(&|fault| is_own(fault) && fault.class == "failure"), weigh(&is_own));
        assert_eq!(row[8], share(bad, own));
        assert_eq!(row[10], significant((bad * bits) as f64 / own as f64));
    }
}

#[test]
fn ranks_that_a_sample_cannot_tell_apart_are_marked() {
    // `wide` is far ahead, `p` and `q` are alike, and nothing reads `spare`.
    let shown: Vec<_> =
        (0..8).map(|bit| format!("wide[{bit}]")).chain(["p", "q"].map(String::from)).collect();
    let design: String = shown.iter().map(|bit| format!("OUTPUT({bit})\n{bit} = DFF(d)\n")).collect();
    let workspace = Workspace::new();
    workspace.write("d.bench", format!("INPUT(d)\n{design}spare = DFF(d)\n"));
    let ranks = |faults: &str| {
        workspace.results(&format!("d.bench --random-vectors 1000 {faults}"));
        let tables: [Rows; 2] = visit(&workspace, &[screen(1300), rows("#groups"), rows("#sites")]);
        tables.map(|rows| {
            rows.iter().map(|row| format!("{} {}", row[0], row[row.len() - 1])).collect::<Vec<_>>()
        })
    };
    let [registers, bits] = ranks("--sample 600");
    assert_eq!(registers, ["1 certain", "≈2 2–3", "≈3 2–3", "4 certain"]);
    assert_eq!([&bits[0], &bits[9], &bits[10]], ["≈1 1–10", "≈10 1–10", "11 certain"]);
    assert!(!ranks("--exhaustive").concat().concat().contains('≈'));
}

fn number(text: &str) -> usize {
    text.replace(',', "").parse().unwrap()
}

fn check_registers(tally: &Tally<'_>, rows: &Rows) {
    let names: BTreeSet<&str> = tally.0.iter().map(Fault::register).collect();
    assert_eq!(rows.len(), names.len());
    assert_eq!(BTreeSet::from_iter(column(rows, 1)), names);
    assert!(rows.iter().map(|row| number(&row[6])).rev().is_sorted());
    let mut so_far = 0;
    for row in rows {
        let counts =
            CLASSES.map(|class| tally.count(|fault| fault.register() == row[1] && fault.class == class));
        let (faults, failures) = (counts.iter().sum::<usize>(), counts[2]);
        so_far += failures;
        assert_eq!(row[2..4], [faults / 200, faults].map(grouped));
        assert_eq!(row[4..8], counts.map(grouped));
        assert_eq!(row[8], share(failures, faults));
        // To three digits.
        for (cell, exact) in [(&row[9], failures as f64 / 200.0), (&row[10], failures as f64 / 200.0 * 0.002)]
        {
            assert!((cell.parse::<f64>().unwrap() - exact).abs() <= exact * 0.00501, "{row:?}");
        }
        assert_eq!(row[11], share(so_far, tally.failures(|_| true)));
    }
}

fn check_bits(tally: &Tally<'_>, rows: &Rows) {
    assert_eq!(BTreeSet::from_iter(column(rows, 1)).len(), 70);
    assert!(rows.iter().map(|row| number(&row[3])).rev().is_sorted());
    let mut so_far = 0;
    for row in rows {
        let failures = tally.failures(|fault| fault.bit == row[1]);
        so_far += failures;
        let cumulative = share(so_far, tally.failures(|_| true));
        assert_eq!(row[2..], ["200".to_owned(), grouped(failures), share(failures, 200), cumulative]);
    }
}

fn check_latencies(tally: &Tally<'_>, bars: &Rows, seen: fn(&Fault<'_>) -> Option<u32>) {
    let mut expected = BTreeMap::new();
    for fault in &tally.0 {
        let Some(cycle) = seen(fault) else { continue };
        *expected.entry((cycle - fault.cycle).next_power_of_two() as usize).or_insert(0) += 1;
    }
    let shown = bars.iter().map(|bar| (number(bar[0].rsplit('–').next().unwrap()), number(&bar[2])));
    assert_eq!(shown.filter(|&(_, count)| count > 0).collect::<BTreeMap<_, _>>(), expected);
}

#[test]
fn the_scripts_compute_known_intervals_and_print_as_the_command_does() {
    let workspace = Workspace::with_framer();
    workspace.results(&format!("{FRAMER} --sample 300"));
    // Newcombe's four examples (Statistics in Medicine 17, 1998), and two closed forms.
    let known = [
        ("81, 263, 0.95", [0.2527, 0.3676], 5e-5),
        ("15, 148, 0.95", [0.0578, 0.1617], 5e-5),
        ("0, 20, 0.95", [0.0, 0.1684], 5e-5),
        ("1, 29, 0.95", [0.0009, 0.1776], 5e-5),
        ("0, 1e6, 0.99", [0.0, 1.0 - 0.005_f64.powf(1e-6)], 1e-13),
        ("7, 7, 0.9", [0.05_f64.powf(1.0 / 7.0), 1.0], 1e-11),
    ];
    let shares = [0.0, 1e-9, 3.3e-5, 1.0 / 32.0, 3.0 / 32.0, 0.5, 0.99992, 1.0 - 1e-9, 1.0];
    let amounts = [0.0, 1.234e-7, 0.000_25, 0.03125, 1.125, 10.0, 10.25, 99.97, 100.5, 1_234_567.8];
    let calls = known.map(|(arguments, ..)| format!("clopperPearson({arguments})")).join(", ");
    let steps = [
        screen(1300),
        eval(&format!("[{calls}]")),
        eval(&format!("{}.map(percent)", json!(shares))),
        eval(&format!("{}.map(significant)", json!(amounts))),
        rows("#sites"),
        // The middle of each of the 50 columns, at the top of each row.
        eval(
            "((pen, { tops, map }) => map.faults.map((faults, cell) => [faults > 0, map.bad[cell] > 0,
                pen.getImageData(40 * (cell % 50) + 20, tops[Math.floor(cell / 50)], 1, 1).data.join()]))
              ((copy => (copy.drawImage(document.querySelector('canvas'), 0, 0), copy))
                 (new OffscreenCanvas(2000, 2000).getContext('2d', { willReadFrequently: true })), heatMap)",
        ),
    ];
    type Seen = (Vec<[f64; 2]>, Vec<String>, Vec<String>, Rows, BTreeSet<(bool, bool, String)>);
    let (intervals, percents, significants, bits, cells): Seen = visit(&workspace, &steps);
    for ((arguments, ends, tolerance), found) in known.iter().zip(intervals) {
        assert!((0..2).all(|end| (ends[end] - found[end]).abs() <= *tolerance), "{arguments}: {found:?}");
    }
    assert_eq!(percents, shares.map(percent));
    assert_eq!(significants, amounts.map(significant));

    let (worst, faults) = (&bits[0], number(&bits[0][2]));
    let low = percent(0.025_f64.powf(1.0 / faults as f64)).replace(" %", "");
    assert_eq!(worst[4..6], ["100.00 %".to_owned(), format!("{low} to 100.00 %")]);

    // No colour stands for two of: nothing run, no failure, some failure.
    let kinds: BTreeSet<_> = cells.iter().map(|(is_run, fails, _)| (is_run, fails)).collect();
    let colours: BTreeSet<_> = cells.iter().map(|(.., colour)| colour).collect();
    assert_eq!((kinds.len(), colours.len()), (3, cells.len()));
}
