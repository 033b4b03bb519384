//! A window of the workload in block RAM, the pacing of its cycles, and the comparison of outputs.
//!
//! The lanes are the words of a vector, then those of the outputs' care mask, and then those of the
//! alarm mask, which is the same in every cycle.

use flipsieve_hdl_templates::Manifest;
use flipsieve_hdl_templates::autonomous::Order;

use super::{Flags, Sequencer, States};
use crate::instrumented::block_ram::index_bits;
use crate::rtl::{Expr, Ram, number, when};

pub struct Workload {
    /// The cycle of the window that the circuit is in, and that of the checkpoint.
    pub position: Expr,
    pub checkpoint_position: Expr,
    pub at_end: Expr,
    /// Another window follows this one.
    pub continues: Expr,
    /// The flip-flops are being restored, and the workload is set back with them.
    pub restoring: Expr,
    /// The last clock of a cycle.
    pub tick: Expr,
    /// The memories are being written, in one of the last clocks of a cycle.
    pub writing: Expr,
    /// An output that is compared differs from the twin's: a functional one, or an alarm.
    pub fails: Expr,
    pub alarms: Expr,
    pub has_alarms: Expr,
}

pub fn describe(
    sequencer: &mut Sequencer<'_>,
    manifest: &Manifest,
    states: &States,
    flags: &Flags,
) -> Workload {
    let address_bits = manifest.workload_depth.expect("an autonomous build has one").ilog2();
    let mut counter = |name, note| sequencer.module.register(name, address_bits + 1, note);
    let position = counter("position", "the cycle of the window that the circuit is in");
    let checkpoint_position = counter("checkpoint_position", "");
    let length = counter("window_length", "");
    let continues = sequencer.module.register("continues", 1, "another window follows");
    let at_end = sequencer.module.wire("at_end", position.equals(&length));
    let (count, flag) = (sequencer.count.clone(), sequencer.flag.clone());
    sequencer.order(
        Order::Window,
        [
            length.takes(&count.bits(0, length.width())),
            continues.takes(&flag),
            position.set(0),
            checkpoint_position.set(0),
        ],
    );

    let running = sequencer.is_in_any([&states.run, &states.watch]).and(&at_end.inverse());
    let (tick, writing) = pace(sequencer, running);
    // A sweep starts its next experiment while it reports the last.
    let overlapped = sequencer.is_in(&states.report).and(&flags.sweeping).and(&flags.listing.inverse());
    let restoring = sequencer.is_in(&states.load).or(&overlapped);
    let restoring = sequencer.module.wire("restoring", restoring);

    let write = sequencer.new_state("WRITE_LANE");
    let moves = tick.or(&sequencer.is_in(&write));
    let choices = vec![(restoring.clone(), checkpoint_position.clone()), (moves, position.plus_one())];
    let next_position = sequencer.module.select("next_position", choices, position.clone());
    sequencer.on_each_clock.push(position.takes(&next_position));

    let (inputs, outputs) = (lane_widths(manifest.inputs.len()), lane_widths(manifest.outputs.len()));
    let lane = sequencer.module.register("lane", index_bits(inputs.len() + 2 * outputs.len()) as u32, "");
    let filling = sequencer.module.register("filling", 1, "one word goes to many cycles");
    sequencer.order(Order::SelectLane, [lane.takes(&count.bits(0, lane.width())), position.set(0)]);
    sequencer.order(Order::WriteLane, [filling.takes(&flag), sequencer.start_counted(&write)]);
    let is_used_up = filling.inverse().or(&sequencer.remaining.is(1));
    sequencer.consumers.push(sequencer.is_in(&write).and(&is_used_up));

    let word = sequencer.mailbox.word.clone();
    let mut lanes = (0..).map(|number| lane.is(number));
    let [vector, care] = [("vector", &inputs), ("care", &outputs)].map(|(name, widths)| {
        let add = |((index, &width), is_selected): ((usize, &u32), Expr)| {
            let read_data = sequencer.module.ram_data(&format!("{name}_{index}"), width, "");
            sequencer.module.ram(Ram {
                name: format!("{name}s_{index}"),
                write: sequencer.is_in(&write).and(&is_selected),
                write_address: position.bits(0, address_bits),
                write_data: word.bits(0, width),
                read_address: next_position.bits(0, address_bits),
                read_data: read_data.clone(),
            });
            read_data
        };
        widths.iter().enumerate().zip(&mut lanes).map(add).collect::<Vec<Expr>>()
    });
    sequencer.module.output("circuit_inputs", vector.iter().map(|word| word.widened(32)).collect::<Vec<_>>());

    let (mut alarm_mask, mut writes) = (Vec::new(), Vec::new());
    for ((index, &width), is_selected) in outputs.iter().enumerate().zip(lanes) {
        let mask = sequencer.module.register(&format!("alarm_mask_{index}"), width, "");
        writes.push(when(is_selected, [mask.takes(&word.bits(0, width))]));
        alarm_mask.push(mask);
    }
    sequencer.states.push((write, sequencer.counting(writes)));

    let [fails, alarms] = compare(sequencer, &care, &alarm_mask);
    let has_alarms = sequencer.module.register("has_alarms", 1, "");
    let any_alarm = sequencer.any_bit("any_alarm", alarm_mask);
    sequencer.on_each_clock.push(has_alarms.takes(&any_alarm));
    Workload {
        position,
        checkpoint_position,
        at_end,
        continues,
        restoring,
        tick,
        writing,
        fails,
        alarms,
        has_alarms,
    }
}

/// The widths of the lanes for `bits`. There is always one, and each is a vector.
fn lane_widths(bits: usize) -> Vec<u32> {
    (0..bits.max(1)).step_by(32).map(|low| (bits - low).clamp(2, 32) as u32).collect()
}

/// Spreads a cycle over the clocks that the memories need. Returns when it ends, and when they are written.
fn pace(sequencer: &mut Sequencer<'_>, running: Expr) -> (Expr, Expr) {
    let timing = sequencer.circuit.timing;
    let running = sequencer.module.wire("running", running);
    let (mut turns, mut tick, mut writing) = (vec![running.clone()], running.clone(), running.clone());
    if timing.cycle_clocks() > 1 {
        let phase = sequencer.module.register("phase", index_bits(timing.cycle_clocks() as usize) as u32, "");
        let phases = timing.settle_clocks..timing.cycle_clocks();
        turns = phases.map(|number| running.and(&phase.is(number.into()))).collect();
        // The flip-flops advance last, so that every write port sees the same cycle.
        tick = sequencer.module.wire("tick", turns[turns.len() - 1].clone());
        if let Some(last_read) = timing.settle_clocks.checked_sub(1) {
            writing = running.and(&phase.exceeds(&number(phase.width(), last_read.into())));
        }
        let next = when(running.and(&tick.inverse()), [phase.count_up()]).otherwise([phase.set(0)]);
        sequencer.on_each_clock.push(next);
    }
    sequencer.module.output("circuit_step", [tick.clone()]);
    if sequencer.circuit.input_width("memory_turn").is_some() {
        sequencer.module.output("memory_turn", turns);
    }
    (tick, writing)
}

/// Whether a functional output differs from the twin's, and whether an alarm does.
fn compare(sequencer: &mut Sequencer<'_>, care: &[Expr], alarm_mask: &[Expr]) -> [Expr; 2] {
    let own = sequencer.module.wide_input("circuit_outputs", care.len(), 32);
    let twins = sequencer.module.wide_input("circuit_twin_outputs", care.len(), 32);
    let (mut functional, mut alarms) = (Vec::new(), Vec::new());
    for (index, (care, mask)) in care.iter().zip(alarm_mask).enumerate() {
        let wrong = own[index].xor(&twins[index]).and(&care.widened(32));
        let wrong = sequencer.module.wire(&format!("wrong_{index}"), wrong);
        functional.push(wrong.and(&mask.widened(32).inverse()));
        alarms.push(wrong.and(&mask.widened(32)));
    }
    [sequencer.any_bit("fails", functional), sequencer.any_bit("alarms", alarms)]
}
