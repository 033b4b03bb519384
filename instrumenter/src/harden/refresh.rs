//! Finding out how a flip-flop of a library can be made to load its vote.

use flipsieve_netlist::hierarchy::{CellOutline, CellPort};
use flipsieve_netlist::{Circuit, Driver, FlipFlop, Net};
use foldhash::HashMap;

/// A flip-flop with more pins than this that decide its next value is not probed.
const MOST_PINS: usize = 6;

/// A port's place among a cell's, and a bit's in it.
pub type PinPlace = (usize, usize);

/// How a flip-flop that can hold its value is made to load its vote then.
pub struct Refresh {
    /// The pins that decide its next value, each with the level at which it loads `data` on every clock edge.
    pub pins: Vec<(PinPlace, bool)>,
    pub data: PinPlace,
    pub output: PinPlace,
    /// Its next value for each value of the `pins` and then the `output`, least significant first.
    pub table: Vec<bool>,
}

impl Refresh {
    /// Tries each level on the pins of the `cell` that has `bit`.
    pub fn probe(circuit: &Circuit, cell: &CellOutline, bit: &FlipFlop) -> Option<Self> {
        let pins = |are_outputs: bool| {
            let ports = cell.ports.iter().enumerate().filter(move |(_, port)| port.is_output == are_outputs);
            ports.flat_map(|(port, CellPort { nets, .. })| {
                (0..).zip(nets).map(move |(bit, &net)| (net, (port, bit)))
            })
        };
        let free: HashMap<Net, PinPlace> = pins(false).filter(|&(net, _)| !is_tied(circuit, net)).collect();
        let support = |roots: &[Net]| {
            let (mut pending, mut found) = (roots.to_vec(), Vec::new());
            while let Some(net) = pending.pop() {
                if free.contains_key(&net) { found.push(net) } else { pending.extend(circuit.pins(net)) }
            }
            found.sort_unstable();
            found.dedup();
            found
        };
        let (nets, controls) =
            (support(&[bit.data, bit.enable]), support(&[bit.clock.net()?, bit.set, bit.reset]));
        if nets.len() > MOST_PINS || nets.iter().any(|net| controls.contains(net)) {
            return None;
        }
        let at = |net: Net, row: usize, state: bool| {
            let leaf = |net: Net| nets.iter().position(|&pin| pin == net).map(|place| row >> place & 1 == 1);
            evaluate(circuit, net, &|net| if net == bit.output { Some(state) } else { leaf(net) })
        };
        let (net, output) = pins(true)
            .find(|&(net, _)| support(&[net]).is_empty() && at(net, 0, false) != at(net, 0, true))?;
        let (rows, inverts) = (1 << nets.len(), at(net, 0, false));
        let next = |row: usize| {
            let state = (row >= rows) ^ inverts;
            if at(bit.enable, row, state) { at(bit.data, row, state) } else { state }
        };
        let table: Vec<bool> = (0..2 * rows).map(next).collect();
        let passes = |&(data, row): &(usize, usize)| {
            [0, rows]
                .iter()
                .all(|held| !table[held + (row & !(1 << data))] && table[held + (row | 1 << data)])
        };
        let (data, row) =
            (0..nets.len()).flat_map(|data| (0..rows).map(move |row| (data, row))).find(passes)?;
        let pins = nets.iter().enumerate().map(|(place, net)| (free[net], row >> place & 1 == 1)).collect();
        (table[..rows] != table[rows..]).then(|| Self { pins, data: free[&nets[data]], output, table })
    }
}

fn is_tied(circuit: &Circuit, mut net: Net) -> bool {
    while let (Driver::Gate(..), &[pin]) = (circuit.logic().driver(net), circuit.pins(net)) {
        net = pin;
    }
    net <= Net::ONE
}

fn evaluate(circuit: &Circuit, net: Net, leaf: &dyn Fn(Net) -> Option<bool>) -> bool {
    leaf(net).unwrap_or_else(|| match circuit.logic().driver(net) {
        Driver::Gate(kind, pins) => kind.evaluate(pins.iter().map(|&pin| evaluate(circuit, pin, leaf))),
        _ => net == Net::ONE,
    })
}
