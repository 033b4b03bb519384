//! Logic that holds a program's results against the fault-free ones, so that the engine needs to know nothing of programs.

use flipsieve_netlist::{Driver, Net, Netlist, Ram, ReadPort, Register};

use super::Program;

/// They rise once at most. A wrong result or a hang raises the first, a late end the second, and a trap both.
pub const OUTPUTS: [&str; 2] = ["fails", "notes"];

/// `netlist` with only the checker's outputs, and two more inputs: that the fault-free program has ended, and that the time is out.
pub fn attach(netlist: &Netlist, program: &Program) -> Netlist {
    let Netlist { mut logic, mut inputs, outputs, mut registers, mut memories, mut reads } = netlist.clone();
    let (width, depth) = (program.data.len(), program.results.len() / program.data.len());
    let [is_behind, is_out] = [(); 2].map(|()| logic.add(Driver::Input));
    inputs.extend([is_behind, is_out]);
    let state: Vec<Net> =
        (0..depth.ilog2() + 2).map(|at| logic.add(Driver::State(registers.len() as u32 + at))).collect();
    let (has_ended, count) = (state[0], &state[1..]);
    let expected: Vec<Net> = (0..width).map(|_| logic.add(Driver::Read(reads.len() as u32))).collect();
    reads.push(ReadPort { memory: memories.len(), address: count.to_vec(), data: expected.clone() });
    memories.push(Ram { width, depth, writes: Vec::new() });

    let (data, valid) = (Vec::from_iter(program.data.iter().map(|&at| outputs[at])), outputs[program.valid]);
    let [is_same, is_due] = [logic.is_same(&data, &expected), logic.is_below(count, depth)];
    let is_right = logic.both(is_same, is_due);
    let is_wrong = logic.choose(is_right, valid, Net::ZERO);
    let counted = logic.add_words(count, &[valid]);
    let has_all = logic.is_equal(&counted, depth);
    let stops = program.done.map_or(has_all, |done| outputs[done]);
    let is_short = logic.choose(has_all, stops, Net::ZERO);
    let trap = program.trap.map_or(Net::ZERO, |trap| outputs[trap]);

    let fails = logic.reduce_or(&[is_out, trap, is_wrong, is_short]);
    let is_late = logic.both(stops, is_behind);
    let notes = logic.choose(fails, is_late, trap);
    let notes = logic.choose(is_out, notes, Net::ZERO);
    let ends = logic.reduce_or(&[has_ended, fails, stops]);
    // The count goes to 0, so that all runs that have ended agree.
    let next = logic.choose_word(ends, &counted, &vec![Net::ZERO; count.len()]);
    let next = [ends].into_iter().chain(next);
    registers.extend(state.iter().zip(next).map(|(&output, next)| Register { output, next, init: false }));
    let outputs = [fails, notes].map(|net| logic.choose(has_ended, net, Net::ZERO)).into();
    Netlist { logic, inputs, outputs, registers, memories, reads }
}
