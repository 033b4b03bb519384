//! The top's ports as they are declared. A pad is one of them, though a circuit has its value, its enable and its input apart.

use flipsieve_netlist::hierarchy::Direction;
use flipsieve_netlist::{Circuit, Port};
use foldhash::HashMap;

pub struct Declared<'a> {
    /// The name in the source, and the identifier for it.
    pub original: &'a str,
    pub name: String,
    pub direction: Direction,
    pub input: Option<&'a Port>,
    pub value: Option<&'a Port>,
    pub enable: Option<&'a Port>,
}

impl<'a> Declared<'a> {
    /// One of its parts, which all have its range.
    pub fn shape(&self) -> &'a Port {
        self.input.or(self.value).expect("a port has one of them")
    }
}

/// Those of `circuit` in the order of the `original`'s, with added ones last, so that an instance that connects by
/// position still fits. `identifier` is given a name, and a suffix for where that is taken.
pub fn declare<'a>(
    circuit: &'a Circuit,
    original: &Circuit,
    mut identifier: impl FnMut(&str, &'static str) -> String,
) -> Vec<Declared<'a>> {
    let mut plain = |original: &'a str, direction, port| {
        let (input, value, suffix) = if direction == Direction::Input {
            (Some(port), None, "_in")
        } else {
            (None, Some(port), "_out")
        };
        Declared { original, name: identifier(original, suffix), direction, input, value, enable: None }
    };
    let mut ports: Vec<Declared<'a>> =
        circuit.inputs().iter().map(|port| plain(&port.name, Direction::Input, port)).collect();
    let mut outputs = circuit.outputs().iter().enumerate();
    while let Some((index, value)) = outputs.next() {
        let pad = original.pads().iter().find(|pad| pad.value == index);
        let enable = pad.and_then(|_| outputs.next()).map(|(_, enable)| enable);
        match pad
            .filter(|pad| pad.input.is_some())
            .and_then(|pad| ports.iter_mut().find(|port| port.original == pad.name))
        {
            Some(port) => (port.direction, port.value, port.enable) = (Direction::Inout, Some(value), enable),
            None => ports.push(Declared { enable, ..plain(&value.name, Direction::Output, value) }),
        }
    }
    let positions: HashMap<&str, usize> = original.port_order().iter().map(String::as_str).zip(0..).collect();
    ports.sort_by_key(|port| positions.get(port.original).copied().unwrap_or(usize::MAX));
    ports
}
