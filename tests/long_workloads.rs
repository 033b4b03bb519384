//! Over thousands of cycles most upsets sleep, and the engine skips ahead and splits time. On random circuits,
//! it still agrees with a simulator that runs each fault to the end.

use flipsieve_campaign::*;
use flipsieve_diagnostics::Source;
use flipsieve_netlist::{Design, Simulator, StateBit};
use proptest::prelude::*;

use crate::properties::{config, every_upset, fault_rows, on_every_engine};
use crate::support::Dice;
use crate::support::circuits::{Shape, quiet_design};

/// The outputs in each cycle, and the final state.
fn simulate(
    Campaign { design, initial, workload, .. }: Campaign<'_>,
    fault: Option<Fault<'_>>,
) -> (Vec<Bits>, Bits) {
    let (netlist, mut outputs) = (design.netlist(), Vec::new());
    let (mut simulator, bits) = (Simulator::new(netlist), (0..netlist.state_bits() as u32).map(StateBit));
    bits.clone().for_each(|bit| simulator.set_state(bit, initial.get(bit.index())));
    for step in 0..workload.steps() {
        (0..netlist.inputs.len())
            .for_each(|input| simulator.set_input(input, bit_of(workload.vector(step), input)));
        simulator.settle();
        outputs.push(netlist.outputs.iter().map(|&net| simulator.value(net)).collect());
        simulator.clock();
        for bit in fault.iter().flat_map(|fault| fault.bits_in(step)) {
            simulator.set_state(bit, !simulator.state(bit));
        }
    }
    (outputs, bits.map(|bit| simulator.state(bit)).collect())
}

/// Random vectors, with some inputs held and one that is a reset.
pub fn workload(design: &Design, cycles: u64, dice: &mut Dice) -> Workload {
    let (mut workload, inputs) =
        (Workload::random(design, cycles, dice.next()).unwrap(), design.input_names());
    let held: Vec<&String> = inputs[1..].iter().filter(|_| dice.one_in(5)).collect();
    let holds: Vec<String> = held.iter().map(|name| format!("{name}={}", dice.below(2))).collect();
    FixedInputs::new(design, &holds, &inputs[..1], 1 + dice.below(9) as u32)
        .unwrap()
        .apply(&mut workload)
        .unwrap();
    workload
}

/// Returns the effects of all single upsets. The first output may be an alarm.
pub fn agree(design: &Design, cycles: u32, dice: &mut Dice) -> Vec<Effect> {
    let (workload, outputs) = (workload(design, cycles.into(), dice), design.output_names());
    let initial = initial_state(&design.circuit, Init::Random, dice.next());
    let has_alarm = dice.one_in(3);
    let options = RuleOptions { alarm: outputs[..has_alarm.into()].to_vec(), ..RuleOptions::default() };
    let rules = Rules::new(&options, &outputs, cycles, &mut Vec::new()).unwrap();
    let campaign = Campaign { design, initial: &initial, workload: &workload, rules: &rules };
    let (right, right_state) = simulate(campaign, None);
    let judge = |fault: Fault<'_>| {
        let (found, state) = simulate(campaign, Some(fault));
        let first = |among: std::ops::Range<usize>| {
            let differing = (0..cycles).zip(right.iter().zip(&found)).filter(|(_, (a, b))| a != b);
            differing
                .flat_map(|(cycle, (a, b))| {
                    among.clone().filter(|&at| a.get(at) != b.get(at)).map(move |at| (cycle, at))
                })
                .next()
        };
        let (alarm, failure) = (first(0..has_alarm.into()), first(has_alarm.into()..outputs.len()));
        let seen = Sighting { failure_cycle: failure.unzip().0, alarm_cycle: alarm.unzip().0 };
        Effect::new(Outcome::new(seen, state != right_state), failure.unzip().1)
    };

    // The grid is short, and the others are few and far between.
    let from = dice.below(cycles as usize) as u32;
    let window = if design.circuit.state_count() < 100 {
        Window::default()
    } else {
        (from..cycles.min(from + 100)).into()
    };
    let rows = Source::from_text("faults", &fault_rows(design, cycles as usize, 40, dice).concat());
    let (list, grid) =
        (read_fault_list(&rows, &design.circuit, cycles, 1).unwrap(), every_upset(design, window, cycles));
    let [_, effects] = [list, grid].map(|faults| {
        let effects = on_every_engine(campaign, &faults, dice);
        for ordinal in faults.sample(40, dice.next()).0 {
            let fault = faults.get(ordinal);
            assert_eq!(effects[ordinal as usize], judge(fault), "{}", fault.spelled(&design.circuit));
        }
        effects
    });
    effects
}

proptest! {
    #![proptest_config(config(16))]

    #[test]
    fn with_counters_enables_and_memories(
        flip_flops in 1..40_usize, gates in 10..120_usize, memories in 0..3_usize, real_state: bool,
        cycles in prop_oneof![250..270_u32, 510..515_u32, 2000..2100_u32], seed: u64,
    ) {
        let shape = Shape { inputs: 12, outputs: 3, flip_flops, gates, real_state, memories };
        agree(&quiet_design(shape, seed), cycles, &mut Dice(!seed));
    }
}
