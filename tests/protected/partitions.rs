//! Random circuits, cut into cores at random, grade as they do whole.

use std::collections::BTreeSet;
use std::fmt::Write;
use std::sync::Arc;

use flipsieve_campaign::{Bits, Campaign, PermanentFaults, RuleOptions, Rules, Workload};
use flipsieve_diagnostics::Source;
use flipsieve_fault_sim::{Grader, GraderOptions, Simd};
use flipsieve_netlist::{Design, Protected, ReadOptions, StuckAtSites};
use flipsieve_protected::{Chip, ChipOptions, CoreService, Vendor};
use proptest::prelude::*;

use super::in_process::InProcess;
use super::matching::{Names, assert_each_once};
use crate::properties::config;
use crate::support::{Dice, execute};

/// What drives the net `n<number>`. Part 0 is the designer's.
struct Node {
    part: usize,
    statement: String,
    reads: Vec<usize>,
}

const INPUTS: usize = 7;
/// The two inputs that are no data.
const CLOCK: usize = 0;
const RESET: usize = 1;

fn random_nodes(dice: &mut Dice, cores: usize) -> Vec<Node> {
    let (count, has_state, mut part) = (INPUTS + 5 + dice.below(50), dice.one_in(2), 0);
    let node = |net: usize| {
        if net < INPUTS {
            return Node { part: 0, statement: String::new(), reads: Vec::new() };
        }
        if dice.one_in(3) {
            part = dice.below(cores + 1);
        }
        let (statement, reads) = if has_state && dice.one_in(6) {
            let [data, enable] = [(); 2].map(|()| RESET + dice.below(count - RESET));
            let (kind, pin, more) = dice.pick(&[
                ("DFF_P", String::new(), None),
                ("DFFE_PP", format!(", .E(n{enable})"), Some(enable)),
                ("DFF_PP1", format!(", .R(n{RESET})"), Some(RESET)),
            ]);
            let statement = format!("\\$_{kind}_ bit{net} (.C(n{CLOCK}), .D(n{data}), .Q(n{net}){pin});");
            (statement, [CLOCK, data].into_iter().chain(more).collect())
        } else {
            let kind = dice.pick(&["and", "nand", "or", "nor", "xor", "xnor", "xor", "not", "buf"]);
            let pins = if ["not", "buf"].contains(&kind) { 1 } else { 2 + dice.below(2) };
            let reach = (net - RESET).min(dice.pick(&[4, 12, 100]));
            let reads: Vec<usize> = (0..pins).map(|_| net - 1 - dice.below(reach)).collect();
            let pins: String = reads.iter().map(|pin| format!(", n{pin}")).collect();
            (format!("{kind} (n{net}{pins});"), reads)
        };
        Node { part, statement, reads }
    };
    (0..count).map(node).collect()
}

/// The top module, and each core's. Cores get outputs that they read themselves, that nothing reads,
/// that repeat another, and that repeat an input.
fn random_chip(dice: &mut Dice) -> (String, Vec<String>) {
    let parts = 1 + dice.below(3);
    let nodes = random_nodes(dice, parts);
    let mut seen: Vec<String> = (0..nodes.len()).rev().take(2).map(|net| format!("n{net}")).collect();
    seen.extend((INPUTS..nodes.len()).filter(|_| dice.one_in(8)).map(|net| format!("n{net}")));
    let of_part = |part| (INPUTS..nodes.len()).filter(|&net| nodes[net].part == part).collect::<Vec<_>>();
    let statements =
        |nets: &[usize]| nets.iter().map(|&net| nodes[net].statement.clone() + "\n").collect::<String>();
    let wires = |nets: &[usize]| nets.iter().map(|net| format!("wire n{net};\n")).collect::<String>();
    let (mut top, mut cores) =
        (wires(&(INPUTS..nodes.len()).collect::<Vec<_>>()) + &statements(&of_part(0)), Vec::new());
    for part in 1..=parts {
        let own = of_part(part);
        let read: BTreeSet<usize> =
            own.iter().flat_map(|&net| nodes[net].reads.clone()).chain([RESET]).collect();
        let inputs: Vec<usize> = read.into_iter().filter(|net| !own.contains(net)).collect();
        let is_needed = |net: usize| {
            seen.contains(&format!("n{net}"))
                || nodes.iter().any(|node| node.part != part && node.reads.contains(&net))
        };
        let (outputs, hidden): (Vec<usize>, Vec<usize>) =
            own.iter().partition(|&&net| is_needed(net) || dice.one_in(8));
        let data: Vec<usize> = inputs.iter().chain(&own).copied().filter(|&net| net != CLOCK).collect();
        let ports = inputs
            .iter()
            .map(|net| format!("input n{net}, "))
            .chain(outputs.iter().map(|net| format!("output n{net}, ")));
        let body = format!("{}{}assign again = n{};", wires(&hidden), statements(&own), dice.pick(&data));
        cores.push(format!(
            "module core{part}({}output again);\n{body}\nendmodule\n",
            ports.collect::<String>()
        ));
        let pins: String = inputs.iter().chain(&outputs).map(|net| format!(".n{net}(n{net}), ")).collect();
        writeln!(top, "wire again{part};\ncore{part} u{part} ({pins}.again(again{part}));").unwrap();
        seen.extend(dice.one_in(2).then(|| format!("again{part}")));
    }
    let inputs: String = (0..INPUTS).map(|net| format!("input n{net}, ")).collect();
    (
        format!(
            "module top({inputs}output [{}:0] y);\n{top}assign y = {{{}}};\nendmodule\n",
            seen.len() - 1,
            seen.join(", ")
        ),
        cores,
    )
}

pub fn read(text: &str, protected: Vec<Protected>) -> Design {
    let options = ReadOptions { protected, ..ReadOptions::default() };
    flipsieve_frontends::from_sources(vec![Source::from_text("design.v", text)], &options)
        .unwrap_or_else(|error| panic!("{error}"))
}

fn grades_as_a_whole(seed: u64) {
    let mut dice = Dice(seed);
    let (top, cores) = random_chip(&mut dice);
    let (mut vendors, mut names) = (Vec::new(), Names::default());
    for (text, part) in cores.iter().zip(1..) {
        let (service, mut map) =
            (CoreService::new(&read(text, Vec::new()), &seed.to_le_bytes()).unwrap(), Vec::new());
        service.write_map(&mut map).unwrap();
        names.add(&format!("u{part}"), str::from_utf8(&map).unwrap());
        vendors.push(Vendor::new(&format!("u{part}"), Box::new(InProcess::new(Arc::new(service)))).unwrap());
    }
    let text = top.clone() + &cores.concat();
    let flat = StuckAtSites::new(&read(&text, Vec::new()), true).unwrap();
    let sites =
        StuckAtSites::new(&read(&top, vendors.iter().map(Vendor::protected).collect()), true).unwrap();
    let numbers =
        names.numbers(&flat, (0..2 * sites.count()).map(|number| (sites.name(number / 2), number % 2)));
    assert_each_once(&flat, &numbers);

    let cycles = dice.pick(&[1, 9, 70, 70, 530]);
    let mut rules = RuleOptions::default();
    rules.alarm.extend(dice.one_in(3).then(|| "y[0]".to_owned()));
    rules.valid.extend(dice.one_in(4).then(|| "*=y[1]".to_owned()));
    let rules = Rules::new(&rules, &flat.design.output_names(), cycles, &mut Vec::new()).unwrap();
    let (workload, initial) = (Workload::random(&flat.design, cycles.into(), seed).unwrap(), Bits::zeros(0));
    let campaign = Campaign { design: &flat.design, initial: &initial, workload: &workload, rules: &rules };

    // A fault in each lane and no collapsing, so that nothing is shared with what is under test.
    let (simd, observed) = (dice.pick(&Simd::available()), rules.compared().clone());
    let options = GraderOptions {
        simd,
        observed: observed.clone(),
        three_valued: None,
        collapse: false,
        screen: false,
        pattern_parallel: false,
    };
    let grader = Grader::new(flat.design.netlist(), &crate::support::every_fault(&flat), options);
    let classes = PermanentFaults((0..grader.class_count() as u32).collect());
    let Ok(expected_outcomes) = execute(&classes, &mut [grader.engine(campaign, None)], &|_| ());

    let options = ChipOptions { simd, observed, drops_at_vendors: dice.one_in(2) };
    let is_sample = dice.one_in(4);
    let chosen: Vec<u32> = (0..numbers.len() as u32).filter(|_| !is_sample || dice.one_in(5)).collect();
    let chip = Chip::new(&sites, &vendors, &chosen, options).unwrap();
    let found = chip.grade(&mut vendors, Campaign { design: &sites.design, ..campaign }, &|_| ()).unwrap();
    for (&fault, &class) in chosen.iter().zip(chip.classes()) {
        let number = numbers[fault as usize];
        let (expected, name) = (grader.class_of(number), flat.name(number / 2));
        assert_eq!(
            found.get(class.into()),
            expected_outcomes.get(expected.into()),
            "{name} at {} in\n{text}",
            number % 2
        );
        assert!(
            chip.untestable(class).is_none() || grader.untestable(expected).is_some(),
            "{name} in\n{text}"
        );
    }
}

proptest! {
    #![proptest_config(config(150))]

    #[test]
    fn random_partitions_grade_as_the_whole_does(seed: u64) {
        grades_as_a_whole(seed);
    }
}
