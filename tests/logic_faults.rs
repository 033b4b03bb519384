//! Transients and LUT upsets.

#[path = "logic_faults/command.rs"]
mod command;
#[path = "logic_faults/icarus.rs"]
mod icarus;

use flipsieve_campaign::{
    Campaign, Effect, Extent, Init, Kind, LogicSites, Population, RuleOptions, Rules, Targets, Window,
    Workload, initial_state,
};
use flipsieve_fault_sim::{Simd, TransientEngine, TransientModel, UpsetEngine};
use flipsieve_netlist::TimedSites;

use crate::support::circuits::{Shape, quiet_design, random_design};
use crate::support::{Dice, execute, naive, seeds};

#[test]
fn transients_equal_a_naive_simulator_on_random_circuits() {
    let mut kinds = std::collections::BTreeSet::new();
    for seed in seeds(60) {
        let dice = &mut Dice(seed);
        let (flip_flops, gates) = (dice.pick(&[0, 3, 12, 70]), dice.pick(&[10, 40, 120]));
        let shape = Shape {
            inputs: 5,
            outputs: 4,
            flip_flops,
            gates,
            real_state: dice.one_in(2),
            memories: dice.below(3),
        };
        let design = if dice.one_in(2) { quiet_design(shape, seed) } else { random_design(shape, seed) };
        // The naive simulator has every clock tick in every cycle.
        let cycles = dice.pick(&[1, 20, 60, 530, 1100]);
        let mut workload = Workload::random(&design, cycles.into(), seed).unwrap();
        let ticks = design.input_names().len()..design.netlist().inputs.len();
        (0..cycles).for_each(|cycle| ticks.clone().for_each(|tick| workload.set(cycle, tick, true)));
        let has_alarm = dice.one_in(2);
        let options = RuleOptions {
            alarm: Vec::from_iter(has_alarm.then(|| "out0".to_owned())),
            valid: vec!["out1=out2".to_owned()],
            ..RuleOptions::default()
        };
        let rules = Rules::new(&options, &design.output_names(), cycles, &mut Vec::new()).unwrap();
        let initial = initial_state(&design.circuit, Init::Random, seed);
        let campaign = Campaign { design: &design, initial: &initial, workload: &workload, rules: &rules };

        let mut found = TimedSites::of_nets(&design).unwrap();
        let (nets, simd) = (found.place(0), Simd::chosen().unwrap());
        let sites = LogicSites::new(found, Kind::Net);
        let sited = Campaign { design: &sites.found.design, ..campaign };
        let (model, fault_free) =
            (TransientModel::new(sited.design.netlist(), &nets, simd), crate::properties::model(sited, simd));
        let engine = TransientEngine { model: &model, upsets: UpsetEngine::new(sited, &fault_free) };
        let targets = Targets::new(&sites, &[], &[], Window::default(), cycles).unwrap();
        let all = Population::new(&targets, 1).unwrap().draw(Extent::Exhaustive, 1).unwrap();
        let (ordinals, some) = all.sample(20_000 / u64::from(cycles), seed);
        let [Ok(of_all), Ok(of_some)] =
            [&all, &some].map(|faults| execute(faults, &mut [engine; 3], &|_| ()));

        let good = naive::simulate(campaign, None);
        let (is_alarm, is_compared) =
            (|output| has_alarm && output == 0, |output, good: &[bool]| output != 1 || good[2]);
        for ((ordinal, fault), at) in ordinals.into_iter().zip(some.iter()).zip(0..) {
            let net = sites.found.sites[fault.flips()[0].bit.index()].net;
            let bad = naive::simulate_with(campaign, None, Some((fault.cycle, net)));
            let outcome = naive::outcome(&good, &bad, is_alarm, |_, output, good| is_compared(output, good));
            let counts = |output, good: &[bool]| !is_alarm(output) && is_compared(output, good);
            let output = outcome
                .sighting()
                .failure_cycle
                .and_then(|cycle| naive::first_wrong_output(&good, &bad, cycle, counts));
            let expected = Effect::new(outcome, output);
            assert_eq!(
                [of_all.effect(ordinal), of_some.effect(at)],
                [expected; 2],
                "seed {seed}: {net:?} in cycle {}",
                fault.cycle
            );
            kinds.insert(outcome.class(None).name());
        }
    }
    assert_eq!(kinds.len(), 4);
}
