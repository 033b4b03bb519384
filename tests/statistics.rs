//! Samples, their weights and their intervals, and the thresholds that are judged on them.

use std::collections::BTreeMap;

use flipsieve_campaign::*;
use flipsieve_fault_sim::{Simd, UpsetEngine};
use flipsieve_models::timed::{TimedFigures, TimedScope};
use flipsieve_models::upset::Upset;
use flipsieve_results::Selection;
use flipsieve_results::analysis::{Analysis, Method, Rate};
use serde_json::Value;

use crate::support::{Workspace, execute, read_design};

/// Ten flip-flops in two modules beside 256 memory bits, of which a quarter are ever read.
pub const DESIGN: &str = "
module store(input clk, input we, input [3:0] address, input [3:0] d, output reg [3:0] q);
  reg [3:0] words [0:63];
  always @(posedge clk) begin
    if (we) words[address] <= d;
    q <= words[address];
  end
endmodule
module top(input clk, input we, input [3:0] address, input [3:0] d, output [3:0] y, output z, output alarm);
  reg [4:0] count;
  reg parity;
  always @(posedge clk) begin
    count <= {d, we};
    parity <= ^{d[2:0], we};
  end
  store ram(clk, we, address, d, y);
  assign z = count[4] & count[3];
  assign alarm = ^count[3:0] ^ parity;
endmodule";

fn workspace() -> Workspace {
    let workspace = Workspace::new();
    workspace.write("design.v", DESIGN);
    workspace
}

/// The headline rates, and those of each kind, module and register.
fn rates(analysis: &Analysis) -> BTreeMap<String, Rate> {
    let groups = analysis.groups.iter().map(|group| ("register", &group.part));
    let parts = groups.chain(analysis.modules.iter().map(|part| ("module", part)));
    let parts = parts.chain(analysis.kinds.iter().map(|part| ("kind", part)));
    let classes = analysis.classes.iter().map(|class| (class.name.clone(), class.portion.rate));
    let coverage = analysis.diagnostic_coverage.map(|coverage| ("coverage".to_owned(), coverage.rate));
    parts
        .map(|(scope, part)| (format!("{scope} {}", part.name), part.rate))
        .chain(classes)
        .chain(coverage)
        .collect()
}

#[test]
fn over_many_seeds_the_intervals_cover_the_exhaustive_truth() {
    const SEEDS: u64 = 300;
    let design = read_design(workspace().join("design.v"));
    let circuit = &design.circuit;
    let (workload, initial) =
        (Workload::random(&design, 100, 1).unwrap(), initial_state(circuit, Init::Zero, 1));
    let (targets, registers) =
        (Targets::new(circuit, &[], &[], Window::default(), 100).unwrap(), Registers::of(circuit));
    let sites = UpsetSites::new(circuit, &targets, &registers, 1).unwrap();
    // With one cycle compared, few upsets fail.
    for (strobe, most_failures) in [(None, 0.5), (Some("50:51"), 0.01)] {
        let options = RuleOptions {
            alarm: vec!["alarm".into()],
            strobe: strobe.map(|text| text.parse().unwrap()),
            ..Default::default()
        };
        let rules = Rules::new(&options, &design.output_names(), 100, &mut Vec::new()).unwrap();
        let campaign = Campaign { design: &design, initial: &initial, workload: &workload, rules: &rules };
        let model = crate::properties::model(campaign, Simd::chosen().unwrap());
        let run = |counts: &[u64], least, seed| {
            let (faults, strata) = sites.draw(counts, least, seed).unwrap();
            let Ok(outcomes) = execute(&faults, &mut [UpsetEngine::new(campaign, &model)], &|_| {});
            let figures = TimedFigures {
                campaign,
                faults: &faults,
                outcomes: &outcomes,
                scope: TimedScope {
                    sites: &design.circuit,
                    targets: &targets,
                    registers: &registers,
                    strata: &strata,
                },
                selection: &Selection { method: Method::Sampled, words: String::new(), confidence: 0.95 },
            };
            rates(&figures.analyse(("upset", Upset::words())))
        };
        let truth = run(&sites.sizes(), None, 1);
        assert!(truth.values().all(|rate| rate.low == rate.high));
        assert!((1e-4..most_failures).contains(&truth["failure"].value), "{truth:?}");

        for (counts, least) in
            [(&[200, 200][..], None), (&[400], None), (&[1000, 100], None), (&[200], Some(30))]
        {
            let (mut missed, mut total) = (BTreeMap::new(), 0.0);
            for seed in 0..SEEDS {
                let found = run(counts, least, seed);
                total += found["failure"].value;
                for (name, Rate { low, high, .. }) in found {
                    let is_covered = (low - 1e-12..=high + 1e-12).contains(&truth[&name].value);
                    *missed.entry(name).or_insert(0) += u64::from(!is_covered);
                }
            }
            let (worst, mean) = (missed.values().max().unwrap(), total / SEEDS as f64);
            let wanted = truth["failure"].value;
            println!(
                "{strobe:?} {counts:?} {least:?}: at worst {worst} of {SEEDS} missed; mean {mean:.5}, truth {wanted:.5}"
            );
            // At exactly 95 %, more than 25 would be one case in two hundred.
            assert!(
                *worst <= 25 && missed.values().sum::<u64>() * 20 <= SEEDS * missed.len() as u64,
                "{missed:?}"
            );
            // Four standard errors of the mean of the smallest sample.
            assert!((mean - wanted).abs() < 4.0 * (wanted / (100 * SEEDS) as f64).sqrt());
        }
    }
}

fn rows(text: &str) -> Vec<BTreeMap<&str, &str>> {
    let mut lines = text.lines().map(|line| line.split(','));
    let header: Vec<&str> = lines.next().unwrap().collect();
    lines.map(|cells| header.iter().copied().zip(cells).collect()).collect()
}

#[track_caller]
fn assert_near(found: &Value, wanted: f64) {
    assert!((found.as_f64().unwrap() - wanted).abs() < 1e-9, "{found} is not {wanted}");
}

#[test]
fn the_estimates_and_the_ranking_are_a_weighted_tally_of_the_rows() {
    let workspace = workspace();
    let rates = "--fit-per-flip-flop 2e-3 --fit-per-memory-bit 1e-3";
    let results =
        workspace.results(&format!("design.v --random-vectors 500 --alarm alarm --sample 601 {rates}"));
    let (results, estimates) = (rows(&results), &workspace.json("out/summary.json")["estimates"]);
    let share = |prefix: &str, is_inside: bool| {
        let own: Vec<_> =
            results.iter().filter(|row| row["flops"].starts_with(prefix) == is_inside).collect();
        (own.len(), own.iter().filter(|row| row["class"] == "failure").count() as f64 / own.len() as f64)
    };
    let [(in_flip_flops, flip_flops), (in_memory, memory)] =
        [false, true].map(|inside| share("ram.words", inside));
    assert_eq!((in_flip_flops, in_memory), (301, 300));
    assert_near(&estimates["classes"]["failure"]["value"], (10.0 * flip_flops + 256.0 * memory) / 266.0);
    assert_near(&estimates["failing_bits"]["value"], 10.0 * flip_flops + 256.0 * memory);
    assert_near(&estimates["fit"]["value"], 2e-3 * 10.0 * flip_flops + 1e-3 * 256.0 * memory);

    let ranking = workspace.read("out/registers.csv");
    let ranking = rows(&ranking);
    let places: Vec<_> = ranking.iter().map(|row| [row["register"], row["module"], row["bits"]]).collect();
    assert_eq!(
        places,
        [["ram.words", "ram", "256"], ["ram.q", "ram", "4"], ["count", "", "5"], ["parity", "", "1"]]
    );
    for row in ranking {
        assert_eq!(row["faults"], share(row["register"], true).0.to_string());
        assert_near(&row["rate"].parse().unwrap(), share(row["register"], true).1);
    }
}

#[test]
fn each_register_gets_its_minimum_and_a_uniform_sample_has_no_strata() {
    let workspace = workspace();
    let count = |options: &str, name: &str| {
        workspace
            .results(&format!("design.v --random-vectors 60 {options}"))
            .matches(&format!(",{name}"))
            .count()
    };
    assert!(count("--sample 300 --uniform", "ram.words") > 270);
    assert_eq!(count("--sample 20 --min-per-register 40", "count"), 40);
    assert_eq!(count("--sample 20 --min-per-register 100", "parity"), 60);
    // Each stratum meets the margin by itself: 83 of 600, and 96 of 15,360.
    assert_eq!(
        (count("--margin 0.1", "ram.words"), workspace.json("out/summary.json")["faults"].as_u64()),
        (96, Some(179))
    );
}

#[test]
fn neighbouring_and_accumulating_upsets_are_the_same_on_every_back_end() {
    let workspace = workspace();
    let campaign = "design.v --random-vectors 30 --alarm alarm --multiplicity 3";
    let all = workspace.results(&format!("{campaign} --adjacent --exhaustive --window 0:1"));
    // Three runs in `count`, and two in `ram.q` and in each word.
    assert_eq!(rows(&all).len(), 3 + 2 + 2 * 64);
    for row in rows(&all) {
        let mut bits: Vec<_> = row["flops"].split(' ').map(|name| split_any_index(name).unwrap()).collect();
        bits.sort_unstable();
        assert!(bits.windows(2).all(|pair| pair[1] == (pair[0].0, pair[0].1 + 1)), "{row:?}");
    }

    for pattern in ["--adjacent", "--spread 5", "--adjacent --spread 20"] {
        let campaign = format!("{campaign} {pattern} --sample 60");
        let expected = workspace.results(&campaign);
        assert_eq!(expected.contains('@'), pattern.contains("spread"));
        for row in rows(&expected).iter().filter(|_| pattern == "--spread 5") {
            let cycle: u32 = row["cycle"].parse().unwrap();
            let later: Vec<u32> =
                row["flops"].split(' ').filter_map(|flip| flip.split_once('@')?.1.parse().ok()).collect();
            assert!(
                later.len() == if cycle < 29 { 2 } else { 0 }
                    && later.iter().all(|at| (cycle + 1..=cycle + 5).contains(at))
            );
        }
        for backend in ["model --workload-depth 8", "model --mode host-paced", "verilator"] {
            assert_eq!(workspace.results(&format!("{campaign} --backend {backend} --verify 0")), expected);
        }
        // A fault counts once in a register, however many of its bits it has there.
        let ranking = workspace.read("out/registers.csv");
        for row in rows(&ranking) {
            let touching =
                rows(&expected).iter().filter(|fault| fault["flops"].contains(row["register"])).count();
            assert_eq!(row["faults"], touching.to_string());
        }
    }
}

#[test]
fn copies_count_with_their_register_and_are_neighbours_only_within_a_row() {
    let workspace = workspace();
    workspace.run("run design.v --random-vectors 9 --init one --out before").succeeded();
    let chosen = workspace.run("harden design.v --from before --remove 1% --out some.v").succeeded();
    assert!(chosen.stderr.contains("the campaign's --init is not zero"), "{}", chosen.stderr);

    workspace.run("harden design.v --tmr count ram.words --out hard.v").succeeded();
    let pairs = workspace.results("hard.v --random-vectors 1 --multiplicity 2 --adjacent");
    // Two pairs in the copies of each of 9 flip-flops, and three in each word of each copy of the memory.
    assert_eq!(rows(&pairs).len(), 9 * 2 + 3 * 64 * 3);
    for row in rows(&pairs) {
        let (first, second) = row["flops"].split_once(' ').unwrap();
        assert_eq!(split_any_index(first).unwrap().0, split_any_index(second).unwrap().0);
    }
    let ranking = workspace.read("out/registers.csv");
    let sizes: BTreeMap<_, _> = rows(&ranking).iter().map(|row| (row["register"], row["bits"])).collect();
    assert_eq!(sizes, [("count", "15"), ("parity", "1"), ("ram.q", "12"), ("ram.words", "768")].into());
}

#[test]
fn thresholds_are_judged_on_the_pessimistic_end() {
    let workspace = Workspace::with_framer();
    let run =
        |options: &str| workspace.run(&format!("run design.bench --random-vectors 1000 --out out {options}"));
    // Of all faults 22.57 % fail, and the coverage is 66.22 %.
    for (options, status, message) in [
        ("--fail-above 22.6% --min-coverage 0.66", 0, ""),
        ("--fail-above 0.225", 1, "is 22.57 %, and --fail-above is 22.50 %"),
        ("--min-coverage 0.67", 1, "coverage is 66.22 %"),
        ("--sample 100 --fail-above 0.28", 1, "may be as high as"),
        ("--sample 100 --min-coverage 0.6", 1, "may be as low as"),
        ("--sample 20000 --fail-above 0.28 --min-coverage 0.6", 0, ""),
        ("--sample 50 --window 999: --fail-above 0", 1, "too small to tell"),
        ("--sample 50 --window 999: --min-coverage 0.5", 1, "nothing shows the diagnostic coverage"),
        ("--window 999: --fail-above 0 --min-coverage 1", 0, ""),
    ] {
        let finished = run(&format!("--alarm alarm --alarm-deadline none {options}"));
        assert!(finished.status == status && finished.stderr.contains(message), "{options}: {finished:?}");
        assert!(finished.stdout.contains("results: "), "a missed threshold still gives the results");
    }
    for (options, message) in [
        ("--min-coverage 0.9", "needs an alarm"),
        ("--fail-above 5", "from 0 to 1"),
        ("--fail-above 1", "no rate is above"),
        ("--fit-per-flip-flop nan", "give a number"),
        ("--adjacent", "add `--multiplicity 2`"),
        ("--spread 3", "add `--multiplicity 2`"),
        ("--multiplicity 2 --spread 3 --exhaustive", "cannot be used with"),
        ("--multiplicity 2 --min-per-register 3", "add --adjacent"),
        ("--multiplicity 20 --adjacent", "no register or memory word has 20"),
    ] {
        run(options).failed(2, &[message]);
    }
}

#[test]
fn names_stay_text_in_the_ranking() {
    let workspace = Workspace::new();
    let latches =
        ["=cmd()", "a,\"b\"", "</script>"].map(|name| format!(".outputs {name}\n.latch d {name} 0\n"));
    workspace.write("design.blif", format!(".model top\n.inputs d\n{}.end\n", latches.concat()));
    let results = workspace.results("design.blif --random-vectors 4");
    let ranking = workspace.read("out/registers.csv");
    for start in ["\n'=cmd(),,", "\n\"a,\"\"b\"\"\",,", "\n</script>,"] {
        assert!(ranking.contains(start), "{ranking}");
    }
    workspace.write("list.csv", &results);
    assert_eq!(workspace.results("design.blif --random-vectors 4 --faults list.csv"), results);
}
