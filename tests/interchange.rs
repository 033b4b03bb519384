//! BLIF, EDIF, AIGER and the built-in cells.

mod case_tables;
pub mod cells;
mod public;
mod small;
mod written_by_yosys;

use flipsieve_netlist::{Design, Simulator};

use crate::support::Dice;

/// The outputs in each of `cycles` cycles, as `0` and `1`. `input` gives an input's value by cycle and name.
pub fn trace(design: &Design, cycles: usize, input: impl Fn(usize, &str) -> bool) -> Vec<String> {
    let (netlist, names) = (design.netlist(), design.input_names());
    let (mut simulator, circuit) = (Simulator::new(netlist), &design.circuit);
    circuit
        .state_bits()
        .filter(|&bit| circuit.state_init(bit) == Some(true))
        .for_each(|bit| simulator.set_state(bit, true));
    let cycle = |cycle| {
        // The inputs after the named ones say which clock edges happen.
        for index in 0..netlist.inputs.len() {
            simulator.set_input(index, names.get(index).is_none_or(|name| input(cycle, name)));
        }
        simulator.settle();
        let outputs =
            netlist.outputs.iter().map(|&net| if simulator.value(net) { '1' } else { '0' }).collect();
        simulator.clock();
        outputs
    };
    (0..cycles).map(cycle).collect()
}

/// `name` without what formats spell differently: `data[3]` and `DATA_3_` are both `data3`.
fn plain_name(name: &str) -> String {
    name.to_lowercase().replace(|letter: char| !letter.is_alphanumeric(), "")
}

/// A random value that depends only on the cycle and the input's name. A reset stays low.
pub fn noise(cycle: usize, name: &str) -> bool {
    let name = plain_name(name);
    let seed = name.bytes().fold(cycle as u64, |seed, byte| Dice(seed).next() ^ u64::from(byte));
    name != "reset" && Dice(seed).one_in(2)
}

/// What each output does under [`noise`], by its plain name.
fn waves(design: &Design) -> std::collections::BTreeMap<String, String> {
    let rows = trace(design, 300, noise);
    let column = |place: usize| rows.iter().map(|row| &row[place..=place]).collect();
    design.output_names().iter().enumerate().map(|(place, name)| (plain_name(name), column(place))).collect()
}
