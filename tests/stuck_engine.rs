//! On random circuits, every way of grading stuck-at faults agrees with one fault at a time, gate by gate.

use flipsieve_campaign::*;
use flipsieve_fault_sim::{Grader, GraderOptions, Simd, ThreeValued, Unknowns};
use flipsieve_netlist::{Design, Driver, Force, GateKind, Net, Netlist, StuckFaults};
use proptest::prelude::*;

use crate::long_workloads::workload;
use crate::properties::config;
use crate::support::circuits::{Shape, quiet_design, random_design};
use crate::support::{Dice, execute};

type Value = Option<bool>;

fn gate(kind: GateKind, pins: &[Value]) -> Value {
    let deciding = match kind {
        GateKind::Mux => {
            return pins[0]
                .map_or(pins[1].filter(|_| pins[1] == pins[2]), |select| pins[1 + usize::from(select)]);
        }
        GateKind::And | GateKind::Nand => Some(false),
        GateKind::Or | GateKind::Nor => Some(true),
        _ => None,
    };
    match deciding.filter(|&value| pins.contains(&Some(value))) {
        Some(value) => Some(value ^ kind.inverts()),
        None => pins.iter().all(Option::is_some).then(|| kind.evaluate(pins.iter().flatten().copied())),
    }
}

/// The outputs in each cycle.
fn simulate(campaign: Campaign<'_>, unknowns: Option<&Unknowns>, forces: &[Force]) -> Vec<Vec<Value>> {
    let netlist = campaign.design.netlist();
    let initial = |bit| {
        Some(campaign.initial.get(bit))
            .filter(|_| !unknowns.is_some_and(|unknowns| unknowns.initial.get(bit)))
    };
    let mut state: Vec<Value> = (0..netlist.state_bits()).map(initial).collect();
    let cycle = |cycle| {
        let mut values: Vec<Value> = Vec::new();
        // The first bit of the lowest word that the address can mean, and whether it can mean no other.
        let start = |memory: usize, address: &[Net], values: &[Value]| {
            let bits = || address.iter().rev().map(|net| values[net.index()]);
            let word = bits().fold(0, |word, bit| 2 * word + usize::from(bit == Some(true)));
            let ram = &netlist.memories[memory];
            (word < ram.depth)
                .then(|| (netlist.memory_start(memory) + word * ram.width, bits().all(|bit| bit.is_some())))
        };
        for net in netlist.logic.nets() {
            let value = match netlist.logic.driver(net) {
                Driver::Constant(value) => Some(value),
                Driver::Undriven => Some(false),
                Driver::State(bit) => state[bit as usize],
                Driver::Gate(kind, pins) => {
                    gate(kind, &pins.iter().map(|pin| values[pin.index()]).collect::<Vec<_>>())
                }
                Driver::Input => {
                    let input = netlist.inputs.iter().position(|&input| input == net).unwrap();
                    let is_unknown =
                        unknowns.is_some_and(|unknowns| bit_of(unknowns.inputs.vector(cycle), input));
                    (!is_unknown).then(|| bit_of(campaign.workload.vector(cycle), input))
                }
                Driver::Read(port) => {
                    let port = &netlist.reads[port as usize];
                    let column = port.data.iter().position(|&data| data == net).unwrap();
                    start(port.memory, &port.address, &values)
                        .map_or(Some(false), |(start, is_known)| state[start + column].filter(|_| is_known))
                }
            };
            values.push(forces.iter().find(|force| force.net == net).map(|force| force.value).or(value));
        }
        netlist
            .registers
            .iter()
            .enumerate()
            .for_each(|(bit, register)| state[bit] = values[register.next.index()]);
        for (memory, ram) in netlist.memories.iter().enumerate() {
            let mut is_wiped = false;
            for write in &ram.writes {
                let Some((start, is_known)) = start(memory, &write.address, &values) else { continue };
                for column in 0..ram.width {
                    let [enable, data] =
                        [&write.enable, &write.data].map(|nets| values[nets[column].index()]);
                    state[start + column] = gate(GateKind::Mux, &[enable, state[start + column], data]);
                    is_wiped |= !is_known && enable != Some(false);
                }
            }
            if is_wiped {
                state[netlist.memory_start(memory)..netlist.memory_start(memory + 1)].fill(None);
            }
        }
        netlist.outputs.iter().map(|net| values[net.index()]).collect()
    };
    (0..campaign.workload.cycles()).map(cycle).collect()
}

fn outcome(rules: &Rules, good: &[Vec<Value>], bad: &[Vec<Value>]) -> Outcome {
    let (mut seen, mut is_possible) = (Sighting::default(), false);
    for ((good, bad), cycle) in good.iter().zip(bad).zip(0..) {
        let high: Bits = good.iter().map(|&value| value == Some(true)).collect();
        let mut care = high.words().to_vec();
        rules.care(cycle, high.words(), &mut care);
        for output in
            (0..good.len()).filter(|&at| bit_of(&care, at) && good[at].is_some() && good[at] != bad[at])
        {
            match (bad[output], rules.alarms().get(output)) {
                (None, is_alarm) => is_possible |= !is_alarm,
                (_, true) => _ = seen.alarm_cycle.get_or_insert(cycle),
                (_, false) => _ = seen.failure_cycle.get_or_insert(cycle),
            }
        }
    }
    Outcome::new(seen, is_possible)
}

/// Both values on every net, and perhaps some faults of several nets or none.
fn all_faults(netlist: &Netlist, dice: &mut Dice) -> StuckFaults {
    let nets: Vec<Net> = netlist.logic.nets().skip(2).collect();
    let mut faults = StuckFaults::default();
    nets.iter()
        .for_each(|&net| [false, true].into_iter().for_each(|value| faults.push([Force { net, value }])));
    for _ in 0..dice.pick(&[0, 0, 20]) {
        let chosen: Vec<Net> = nets.iter().copied().filter(|_| dice.one_in(nets.len() / 2 + 1)).collect();
        faults.push(chosen.into_iter().map(|net| Force { net, value: dice.one_in(2) }));
    }
    faults
}

fn agree(shape: Shape, cycles: u64, three_valued: bool, seed: u64) -> Result<(), TestCaseError> {
    let (is_quiet, mut dice) = (shape.flip_flops > 0 && cycles > 20 && !seed.is_multiple_of(3), Dice(!seed));
    let design = if is_quiet { quiet_design(shape, seed) } else { random_design(shape, seed) };
    let workload = if is_quiet {
        workload(&design, cycles, &mut dice)
    } else {
        Workload::random(&design, cycles, seed).unwrap()
    };
    let netlist = design.netlist();
    let initial = initial_state(&design.circuit, Init::Random, seed);
    let options = RuleOptions {
        alarm: dice.one_in(2).then(|| "out0".into()).into_iter().collect(),
        ignore: dice.one_in(3).then(|| "out1".into()).into_iter().collect(),
        valid: dice.one_in(3).then(|| "out3=out2".into()).into_iter().collect(),
        strobe: dice.one_in(4).then(|| "0::3".parse().unwrap()),
        alarm_deadline: None,
    };
    let rules = Rules::new(&options, &design.output_names(), cycles as u32, &mut Vec::new()).unwrap();
    let campaign = Campaign { design: &design, initial: &initial, workload: &workload, rules: &rules };
    let unknowns = three_valued.then(|| unknowns(&design, cycles, &mut dice));
    let three_valued = three_valued.then_some(ThreeValued { cycles: cycles as u32, pessimistic: false });
    let faults = all_faults(netlist, &mut dice);

    // Naive simulation is slow, so it takes some of the faults, and the engines must agree on all.
    let good = simulate(campaign, unknowns.as_ref(), &[]);
    let judged =
        |fault| (fault, outcome(&rules, &good, &simulate(campaign, unknowns.as_ref(), faults.get(fault))));
    let expected: Vec<_> = (0..faults.len())
        .rev()
        .step_by(1 + faults.len() / if cycles > 100 && is_quiet { 8 } else { 40 })
        .map(judged)
        .collect();
    let mut first: Option<Vec<Outcome>> = None;
    for simd in Simd::available() {
        for (collapse, pattern_parallel, threads) in [(true, true, 1), (false, false, 1), (true, false, 3)] {
            let observed = rules.compared().clone();
            let grader = Grader::new(
                netlist,
                &faults,
                GraderOptions { simd, observed, three_valued, collapse, pattern_parallel, screen: collapse },
            );
            let classes = PermanentFaults((0..grader.class_count() as u32).collect());
            let Ok(outcomes) =
                execute(&classes, &mut vec![grader.engine(campaign, unknowns.as_ref()); threads], &|_| {});
            let found: Vec<Outcome> =
                (0..faults.len()).map(|fault| outcomes.get(grader.class_of(fault).into())).collect();
            for &(fault, wanted) in &expected {
                prop_assert_eq!(
                    found[fault],
                    wanted,
                    "{:?}, {:?}, {} {}",
                    faults.get(fault),
                    simd,
                    collapse,
                    pattern_parallel
                );
            }
            prop_assert!(
                *first.get_or_insert(found.clone()) == found,
                "{:?}, {} {}",
                simd,
                collapse,
                pattern_parallel
            );
        }
    }
    Ok(())
}

fn unknowns(design: &Design, cycles: u64, dice: &mut Dice) -> Unknowns {
    // With few, the state mostly becomes known, and machines go on with two values.
    let rarity = dice.pick(&[3, 30, 300]);
    let initial = (0..design.circuit.state_count()).map(|_| dice.one_in(rarity)).collect();
    let marks = Workload::random(design, cycles, dice.next()).unwrap();
    Unknowns { initial, inputs: if dice.one_in(3) { marks } else { marks.unmarked() } }
}

prop_compose! {
    fn shapes(flip_flops: std::ops::Range<usize>, real_state: bool, memories: usize)(
        inputs in 1..12usize, outputs in 4..40usize, flip_flops in flip_flops, gates in prop_oneof![0..60usize, 300..900usize],
    ) -> Shape {
        Shape { inputs, outputs, flip_flops, gates, real_state, memories }
    }
}

proptest! {
    #![proptest_config(config(30))]

    #[test]
    fn on_sequential_circuits(shape in shapes(1..90, true, 0), cycles in 1..80u64, seed: u64) {
        agree(shape, cycles, false, seed)?;
    }

    #[test]
    fn with_memories(shape in shapes(0..20, true, 2), cycles in 1..60u64, seed: u64) {
        agree(shape, cycles, false, seed)?;
    }

    #[test]
    fn over_several_windows(shape in shapes(1..30, true, 1), cycles in 500..1200u64, three_valued: bool, seed: u64) {
        agree(Shape { outputs: 4, gates: shape.gates % 100, ..shape }, cycles, three_valued, seed)?;
    }

    #[test]
    fn on_combinational_circuits(shape in shapes(0..1, false, 0), cycles in prop_oneof![1..20u64, 500..600u64], seed: u64) {
        agree(shape, cycles, false, seed)?;
    }

    #[test]
    fn with_unknown_values(shape in shapes(0..20, false, 0), cycles in 1..40u64, seed: u64) {
        agree(shape, cycles, true, seed)?;
    }

    #[test]
    fn with_unknown_values_in_memories(shape in shapes(0..12, true, 2), cycles in 1..60u64, seed: u64) {
        agree(shape, cycles, true, seed)?;
    }
}
